"""The weights for one B-spline, by an exact linear solve.

They integrate the B-spline, or a derivative of it, times each function of a target space. In exact
arithmetic no basis is ill-conditioned, so the target's basis is the simplest: truncated powers.
"""

import math
from collections import Counter
from typing import NamedTuple

import numpy as np
from flint import fmpq_mat

from hpquad.numerics.balls import from_fmpq, to_fmpq
from hpquad.numerics.exact import Array, Exact, objects
from hpquad.splines.basis import evaluate

Knots = tuple[Exact, ...]  # the degree + 2 of one B-spline


class Target(NamedTuple):
    """The splines of a degree, together with so many of their derivatives."""

    degree: int
    derivatives: int

    def powers(self, knots: Knots) -> list[tuple[Exact, int]]:
        """Return a basis on the knots' range: (t, k) is (x - t)**k from t on, and 0 before."""
        lost = Counter(knot for knot in knots if knot < knots[-1])
        lost[knots[0]] = self.degree + 1
        return [
            (knot, k)
            for knot, count in lost.items()
            for k in range(max(self.degree + 1 - count - self.derivatives, 0), self.degree + 1)
        ]


def derivative_terms(knots: Knots) -> list[tuple[Exact, Knots]]:
    """Write a B-spline's derivative, between its knots, in B-splines of one degree less."""
    degree = len(knots) - 2
    parts = [(degree, knots[:-1]), (-degree, knots[1:])]  # of degree 0, both have no length
    return [(factor / (part[-1] - part[0]), part) for factor, part in parts if part[0] < part[-1]]


def row_weights(
    target: Target, knots: Knots, order: int, points: tuple[Exact, ...], cells: tuple[Exact, ...]
) -> list[Exact] | None:
    """Return the weights for a derivative of a B-spline, or None if the points allow none.

    A weight's natural size is the B-spline's value times the length of its point's cell. Of all
    exact rules, this one has the least sum of weight**2 / size. So its weights are those sizes
    times the values of one function of the target.
    """
    powers = target.powers(knots)
    if len(points) < len(powers):
        return None
    x = objects(points)
    sizes = _values(knots, x) * objects(cells)
    basis = np.array([(x - knot) ** k * (x >= knot).astype(int) for knot, k in powers])
    scaled = _matrix((basis * sizes).T)
    moments = _matrix(_moments(knots, order, powers)[:, None])
    try:
        function = (_matrix(basis) * scaled).solve(moments)
    except ZeroDivisionError:
        return None
    return list(map(from_fmpq, (scaled * function).entries()))


def _matrix(entries: Array) -> fmpq_mat:
    return fmpq_mat([list(map(to_fmpq, row)) for row in entries])


def _values(knots: Knots, points: Array) -> Array:
    """Evaluate the B-spline as the basis does, from the right except at its last knot."""
    degree = len(knots) - 2
    padded = objects([*knots[:1] * degree, *knots, *knots[-1:] * degree])
    last = knots.index(knots[-1])
    pieces = np.searchsorted(objects(knots[:last]), points, side="right") - 1
    values = evaluate(degree, padded, pieces + degree, points, 0 * points + 1)
    result: Array = values[degree - pieces, np.arange(len(points))]
    return result


def _moments(knots: Knots, order: int, powers: list[tuple[Exact, int]]) -> Array:
    """Integrate a derivative of the B-spline against each truncated power.

    A B-spline of degree d with the integral 1 / (d + 1)! takes a function's derivative of order
    d + 1 to that function's divided difference on the knots (Curry and Schoenberg).
    """
    if order:
        terms = (c * _moments(part, order - 1, powers) for c, part in derivative_terms(knots))
        return sum(terms, objects(0 * t for t, _ in powers))
    degree = len(knots) - 2

    def primitives(x: Exact, times: int) -> Array:
        return objects(
            max(x - t, 0 * t) ** (k + times) / math.perm(k + times, times) for t, k in powers
        )

    table = [primitives(knot, degree + 1) for knot in knots]
    for step in range(1, degree + 2):
        table = [
            (right - left) / (b - a)
            if a < b
            else primitives(a, degree + 1 - step) / math.factorial(step)
            for left, right, a, b in zip(table, table[1:], knots, knots[step:], strict=False)
        ]
    result: Array = table[0] * (math.factorial(degree) * (knots[-1] - knots[0]))
    return result
