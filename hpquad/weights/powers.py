"""Encloses a weight's integrals against 1, x, x**2, ..., on an interval that may be infinite.

The two sides of 0 are taken apart, so that nothing cancels on either. An infinite side is
integrated over stretches that double, until the tail beyond them has a series or is too small to
matter. With x = 1/u that tail is a leaf at a singular end. ``docs/weights.md`` derives its bound.
"""

from contextlib import suppress

from flint import arb
from gmpy2 import mpq

from hpquad import progress
from hpquad.errors import InputError, SolveError, quoted
from hpquad.numerics.balls import Ball, ball_precision, precision, to_ball
from hpquad.numerics.exact import Exact
from hpquad.weights import cells, piecewise, ranges, singularities, taylor
from hpquad.weights.enclosed import GUARD_BITS, PowerSums, cancelled_bits
from hpquad.weights.formula import Node, X, number, operation, substituted
from hpquad.weights.leaves import Demand, NotEnclosedError, SingularEnd
from hpquad.weights.polynomial import rational_value
from hpquad.weights.sign import check_sign
from hpquad.weights.weight import Weight

_FARTHEST = mpq(2**4_000)  # at which a tail may start


def power_moments(weight: Weight, start: Exact | None, end: Exact | None, count: int) -> list[Ball]:
    """Enclose the integrals of x**k times the weight, for k < count. An end of None is infinite.

    Each is right to about Arb's precision, relative to the integral of |x|**k times the weight.
    """
    if weight.function is not None:
        raise InputError("the weight must be a formula here, since samples bound no moments")
    if weight.pieces is None:
        totals = _of_formula(weight, start, end, count)
    elif start is None or end is None:
        raise InputError("a weight of polynomial pieces needs a finite interval")
    else:
        weight.pieces.check_sign(start, end)
        totals = piecewise.power_moments(list(weight.pieces.within(start, end)), count)
    if totals[0].is_zero():
        raise InputError("the weight is zero on the whole interval")
    return totals


def _of_formula(weight: Weight, start: Exact | None, end: Exact | None, count: int) -> list[Ball]:
    # The binomial theorem cancels up to a bit for each power, at a singular end.
    bits = precision() + GUARD_BITS + count
    totals = [arb(0)] * count
    for side, near, far in ((1, start, end), (-1, end, start)):
        inner = mpq(0) if near is None else max(side * near, mpq(0))
        outer = None if far is None else side * far
        if outer is None or inner < outer:
            sums = _on_side(weight, PowerSums(mpq(0), mpq(side), count, bits, 0, 0), inner, outer)
            totals = [total + side**k * sums[k] for k, total in enumerate(totals)]
    return totals


def _on_side(weight: Weight, sums: PowerSums, inner: Exact, outer: Exact | None) -> list[Ball]:
    """Return the moments of |x|, where it runs from ``inner`` to ``outer``."""
    try:
        with ball_precision(sums.bits + GUARD_BITS):
            if outer is None:
                _add_to_infinity(weight.tree, sums, inner)
            else:
                _add_stretch(weight.tree, sums, inner, outer)
    except NotEnclosedError as error:
        raise SolveError(
            f"the moments of the weight {quoted(weight.text)} cannot be proved, since {error}"
        ) from None
    return sums.totals


def _add_stretch(tree: Node, sums: PowerSums, inner: Exact, outer: Exact) -> None:
    parts = cells.cells_of(tree, *sorted([sums.unit * inner, sums.unit * outer]))
    sums.spare = max(map(cancelled_bits, parts))
    sums.deepest = sums.bits + sums.spare
    for part in parts:
        check_sign(part, outer - inner, sums.spare)
    sums.add_cells(parts)


def _add_to_infinity(tree: Node, sums: PowerSums, inner: Exact) -> None:
    outward = substituted(tree, operation("*", number(sums.unit), X))
    last = cells.decided(outward, _FARTHEST, None)
    infinity = "inf" if sums.unit > 0 else "-inf"
    tail = None if rational_value(last) == 0 else _tail(last, sums.count, infinity)
    outer = mpq(2) ** int(inner + 1).bit_length()
    while outer < _FARTHEST:
        progress.report("integrating the weight", 1 - 1 / int(outer).bit_length())
        _add_stretch(tree, sums, inner, outer)
        if cells.decided(outward, outer, None) == last and (
            tail is None or _add_tail(tail, sums, outer)
        ):
            return
        inner, outer = outer, 2 * outer
    raise NotEnclosedError(f"it falls too slowly towards {infinity}")


def _tail(tree: Node, count: int, infinity: str) -> SingularEnd:
    """Return the integrand of the last moment at u = 1/x = 0, if all the moments have bounds."""
    try:
        terms = singularities.terms(substituted(tree, operation("/", number(1), X)), mpq(0), mpq(1))
    except taylor.NotAnalyticError:
        raise NotEnclosedError("one of its exponents has no value") from None

    def integrand(k: int) -> SingularEnd:
        return SingularEnd(mpq(0), 1, [term._replace(power=term.power - k - 2) for term in terms])

    if singularities.sign_at_end(singularities.as_one(terms)) < 0:
        raise InputError(f"the weight is negative towards {infinity}")
    if _upper_mass(integrand(count - 1), _FARTHEST).is_finite():
        return integrand(count - 1)
    failing = next(k for k in range(count) if not _upper_mass(integrand(k), _FARTHEST).is_finite())
    moment = f"moment {failing}, the integral of x^{failing} times the weight,"
    if not integrand(failing).divergent:
        raise NotEnclosedError(f"{moment} has no bound that hpquad can find towards {infinity}")
    enough = f". Those before it are enough for n = {failing // 2}" if failing > 1 else ""
    raise InputError(
        f"{moment} does not exist: it diverges towards {infinity}."
        f" A Gauss rule of n nodes needs the moments 0 to 2n - 1{enough}"
    )


def _add_tail(tail: SingularEnd, sums: PowerSums, start: Exact) -> bool:
    """Add the moments from ``start`` on, if a bound or one series gives them.

    With t = start / x, the tail's moment of t**j is start**j times that of x**(count - 1 - j).
    """
    far = to_ball(start)
    demand = Demand(sums.count, sums.bits, sums.least_mass(far) * far ** (sums.count - 1))
    bound = _upper_mass(tail, start)
    if demand.allows(bound):
        values = [arb(0, bound)] * sums.count
    elif tail.is_nonnegative(1 / start) and (found := tail.moments(1 / start, demand)):
        values = found.values
    else:
        return False
    sums.add([value / far**j for j, value in enumerate(values)][::-1])
    return True


def _upper_mass(tail: SingularEnd, start: Exact) -> Ball:
    with suppress(ranges.DomainError):
        return tail.upper_mass(1 / start)
    return ranges.INFINITY
