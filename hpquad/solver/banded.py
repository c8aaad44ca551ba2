"""LU factorisation of a banded matrix: by LAPACK for doubles, in Python for any other number."""

import math
from collections.abc import Callable
from operator import mul
from typing import NamedTuple

import numpy as np

from hpquad.numerics.exact import Array, objects
from hpquad.numerics.vectors import collect
from hpquad.splines.periodic import folded_places

Solve = Callable[[Array], Array]


class SingularError(ArithmeticError):
    """A pivot is zero, at the precision in use."""


class NegativeDeterminantError(SingularError):
    """A cyclic Jacobian belongs to the other branch: a singular one lies between."""


class _Factors(NamedTuple):
    solve: Solve
    determinant_sign: Callable[[], int]


def factor(size: int, rows: Array, columns: Array, entries: Array) -> Solve:
    """Factor the matrix with these entries, repeated ones added up, and return its solver."""
    return _factor(size, rows, columns, entries).solve


def factor_cyclic(size: int, rows: Array, columns: Array, entries: Array) -> Solve:
    """Do the same for a band with two corners, whose determinant must be positive."""
    places = folded_places(size)
    order = np.argsort(places)
    factors = _factor(size, places[rows], places[columns], entries)
    if factors.determinant_sign() < 0:
        raise NegativeDeterminantError
    return lambda right: factors.solve(right[order])[places]


def _factor(size: int, rows: Array, columns: Array, entries: Array) -> _Factors:
    offsets = rows - columns
    below, above = max(int(offsets.max()), 0), max(-int(offsets.min()), 0)
    if entries.dtype != object:
        height = 2 * below + above + 1
        band = collect(size * height, columns * height + (below + above) + offsets, entries)
        return _factor_doubles(band.reshape(size, height).T, below, above)
    width = below + above + 1
    band = collect(size * width, rows * width + below - offsets, entries)
    return _factor_objects(band.reshape(size, width), below)


def _factor_doubles(band: Array, below: int, above: int) -> _Factors:
    from scipy.linalg import lapack

    factors, pivots, info = lapack.dgbtrf(band, below, above, overwrite_ab=True)
    if info:
        raise SingularError

    def solve(right: Array) -> Array:
        solution: Array = lapack.dgbtrs(factors, below, above, right, pivots)[0]
        return solution

    def determinant_sign() -> int:
        swaps = np.count_nonzero(pivots != np.arange(len(pivots)))
        return -1 if (swaps + np.count_nonzero(factors[below + above] < 0)) % 2 else 1

    return _Factors(solve, determinant_sign)


def _factor_objects(band: Array, below: int) -> _Factors:
    """Eliminate with row pivoting. Row i of ``band`` starts at column i - below."""
    size = len(band)
    # From here on, a row that takes part in step k starts at column k, and has no trailing zeros.
    rows = [row[max(below - i, 0) :] for i, row in enumerate(band.tolist())]
    for row in rows:
        while row and not row[-1]:
            row.pop()
    steps = []
    for k in range(size):
        active = range(k, min(k + below + 1, size))
        heads = [abs(rows[i][0]) if rows[i] else 0 for i in active]
        best = k + heads.index(max(heads))
        rows[k], rows[best] = rows[best], rows[k]
        if not rows[k] or not rows[k][0]:
            raise SingularError
        pivot, *tail = rows[k]
        ratios = []
        for i in active[1:]:
            head, *rest = rows[i] or [0]
            if head:
                ratio = head / pivot
                rest += [0] * (len(tail) - len(rest))
                rest[: len(tail)] = [a - ratio * b for a, b in zip(rest, tail, strict=False)]
                ratios.append((i, ratio))
            rows[i] = rest
        steps.append((best, ratios, pivot, tail))

    def solve(right: Array) -> Array:
        x = right.tolist()
        for k, (best, ratios, _, _) in enumerate(steps):
            x[k], x[best] = x[best], x[k]
            for i, ratio in ratios:
                x[i] = x[i] - ratio * x[k]
        for k in reversed(range(size)):
            _, _, pivot, tail = steps[k]
            x[k] = (x[k] - sum(map(mul, tail, x[k + 1 : k + 1 + len(tail)]))) / pivot
        return objects(x)

    def determinant_sign() -> int:
        flips = ((best != k) != (pivot < 0) for k, (best, _, pivot, _) in enumerate(steps))
        return math.prod(-1 if flip else 1 for flip in flips)

    return _Factors(solve, determinant_sign)
