"""An exactness check that shares no code and no arithmetic with hpquad.

It runs the textbook recurrence on `decimal.Decimal`. The tests use it too.
"""

from bisect import bisect_right
from collections.abc import Iterable, Sequence
from decimal import Decimal, localcontext
from fractions import Fraction
from typing import Any


def fraction(value: Any) -> Fraction:
    """Return the exact value of an mpf, a float, a rational or decimal text."""
    if hasattr(value, "man_exp"):
        mantissa, exponent = value.man_exp
        size = abs(int(mantissa)) * Fraction(2) ** int(exponent)
        return -size if value < 0 else size
    return Fraction(value)


def splines_at(degree: int, knots: Sequence[Any], x: Any) -> dict[int, Any]:
    """Return {i: B_i(x)} for the B-splines that do not vanish at x."""
    span = min(max(bisect_right(knots, x) - 1, degree), len(knots) - degree - 2)
    values = {span: x * 0 + 1}
    for k in range(1, degree + 1):
        lower, values = values, dict.fromkeys(range(span - k, span + 1), x * 0)
        for i, value in lower.items():
            width = knots[i + k] - knots[i]
            values[i] += (x - knots[i]) / width * value
            values[i - 1] += (knots[i + k] - x) / width * value
    return values


def worst_error(
    degree: int,
    knots: Iterable[Any],
    nodes: Iterable[Any],
    weights: Iterable[Any],
    digits: int,
    moments: Iterable[Any] = (),
) -> Decimal:
    """Return the largest relative error of a B-spline's integral, computed with ``digits``.

    ``moments`` are the true integrals. Without them the weight function is 1.
    """
    with localcontext(prec=digits):
        t, x, w, integrals = (
            [Decimal(q.numerator) / q.denominator for q in map(fraction, values)]
            for values in (knots, nodes, weights, moments)
        )
        sums = [Decimal(0)] * (len(t) - degree - 1)
        for node, weight in zip(x, w, strict=True):
            for i, value in splines_at(degree, t, node).items():
                sums[i] += weight * value
        plain = [(t[i + degree + 1] - t[i]) / (degree + 1) for i in range(len(sums))]
        return max(abs(a / b - 1) for a, b in zip(sums, integrals or plain, strict=True))


def periodic_error(
    degree: int,
    period: Sequence[Any],
    length: Any,
    nodes: Iterable[Any],
    weights: Iterable[Any],
    digits: int,
) -> Decimal:
    """Return `worst_error` on a circle. ``period`` holds the knots of one turn, from its start.

    The rule is repeated along the line, where it must integrate each B-spline of one turn.
    """
    turns = range(-(degree // len(period)) - 2, 2 * (degree // len(period)) + 5)
    with localcontext(prec=digits):
        line = [knot + turn * length for turn in turns for knot in period]
        t = [Decimal(q.numerator) / q.denominator for q in line]
        first = -turns[0] * len(period)
        sums = dict.fromkeys(range(first, first + len(period)), Decimal(0))
        for node, weight in zip(map(fraction, nodes), map(fraction, weights), strict=True):
            for x in (node + turn * length for turn in turns):
                if line[first] <= x < line[first + len(period) + degree]:
                    values = splines_at(degree, t, Decimal(x.numerator) / x.denominator)
                    for i in values.keys() & sums.keys():
                        sums[i] += values[i] * weight.numerator / weight.denominator
        return max(abs(s * (degree + 1) / (t[i + degree + 1] - t[i]) - 1) for i, s in sums.items())


def rule_error(rule: Any, spare: int = 150, moments: Iterable[Any] = ()) -> Decimal:
    """Return `worst_error` for an hpquad rule."""
    space = rule.space
    digits = rule.dps + spare
    if space.periodic:
        pairs = zip(space.breakpoints, space.multiplicities, strict=False)
        period = [point for point, count in pairs for _ in range(count)]
        length = space.breakpoints[-1] - space.breakpoints[0]
        return periodic_error(space.degree, period, length, rule.nodes, rule.weights, digits)
    return worst_error(space.degree, space.knots, rule.nodes, rule.weights, digits, moments)
