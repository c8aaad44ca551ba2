"""`Pieces`: a weight of exact polynomial pieces, from a table of points or from SciPy."""

import math
import sys
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import mpmath
import numpy as np
from flint import fmpq_poly
from gmpy2 import mpq

from hpquad.errors import InputError, counted
from hpquad.limits import MAX_DEGREE, MAX_KNOTS
from hpquad.numerics.balls import to_fmpq
from hpquad.numerics.digits import brief, exact_text, significant
from hpquad.numerics.exact import Exact, to_exact, to_mpf
from hpquad.splines.basis import kernel, local_knots
from hpquad.weights import polynomial
from hpquad.weights.cells import PolynomialCell

# Coefficients and ends that were doubles are not quite the ones that were meant.
_ROUNDED_DIP = mpq(1, 2**46)  # below zero, relative to a piece's coefficients
_ROUNDED_END = mpq(1, 2**40)  # short of the interval's, relative to the length

_T = fmpq_poly([0, 1])


@dataclass(frozen=True, repr=False)
class Pieces:
    """Saved pickles name this class, so it keeps its place and its fields."""

    breaks: tuple[Exact, ...]
    # A row for each piece, of the powers 1, t, t**2, ..., where t runs from 0 to 1 on that piece.
    coefficients: tuple[tuple[Exact, ...], ...]

    def __post_init__(self) -> None:
        if not 0 < len(self.coefficients) == len(self.breaks) - 1 <= MAX_KNOTS:
            raise InputError(
                f"a weight needs from 1 to {MAX_KNOTS:,} pieces, and one more breakpoint"
            )
        if not all(0 < len(row) <= MAX_DEGREE + 1 for row in self.coefficients):
            raise InputError(f"a weight's pieces must have a degree from 0 to {MAX_DEGREE}")
        if not all(a < b for a, b in pairwise(self.breaks)):
            raise InputError("the weight's breakpoints must ascend")

    def __repr__(self) -> str:
        degree = max(map(len, self.coefficients)) - 1
        kind = "straight line" if degree <= 1 else "polynomial piece"
        return counted(len(self.coefficients), kind) + f" of degree {degree}" * (degree > 1)

    def __call__(self, x: Any) -> Any:
        """Return the value as an mpf, at mpmath's precision."""
        point = to_exact(x, "x")
        self._check_covers(point, point)
        i = self._inside(bisect_right(self.breaks, point) - 1)
        t = (point - self.breaks[i]) / (self.breaks[i + 1] - self.breaks[i])
        value = sum((c * t**j for j, c in enumerate(self.coefficients[i])), mpq(0))
        return to_mpf(value, mpmath.mp.prec)

    def within(self, start: Exact, end: Exact) -> Iterator[PolynomialCell]:
        """Yield the parts of the pieces from start to end, as polynomials in x."""
        places = self._places(start, end)
        for i in places:
            a, b = self.breaks[i : i + 2]
            t = fmpq_poly([to_fmpq(-a), 1]) / to_fmpq(b - a)
            left, right = start if i == places[0] else a, end if i == places[-1] else b
            yield PolynomialCell(left, right, _polynomial(self.coefficients[i])(t))

    def check_sign(self, start: Exact, end: Exact) -> None:
        for i in self._places(start, end):
            row = self.coefficients[i]
            if row[0] + sum(c for c in row[1:] if c < 0) >= 0:
                continue
            a, b = self.breaks[i : i + 2]
            raised = _polynomial(row) + to_fmpq(_ROUNDED_DIP * sum(map(abs, row)))
            low, high = (min(max((x - a) / (b - a), mpq(0)), mpq(1)) for x in (start, end))
            if not polynomial.is_positive(raised, low, high):
                raise InputError(
                    f"the weight is negative somewhere between x = {significant(a, 6)} and"
                    f" {significant(b, 6)}. A cubic spline can overshoot its data, which"
                    " PchipInterpolator and straight lines never do"
                )

    def upper_mass(self, start: Exact, end: Exact) -> Exact:
        """Bound the integral of the absolute value, which a rounded dip makes the larger one."""
        total = mpq(0)
        for i in self._places(start, end):
            a, b = self.breaks[i : i + 2]
            low, high = max(a, start) if i else start, end if b == self.breaks[-1] else min(b, end)
            t = max(a - low, high - a) / (b - a)
            total += (high - low) * sum(abs(c) * t**j for j, c in enumerate(self.coefficients[i]))
        return total

    def composed(self, scale: Exact, shift: Exact) -> "Pieces":
        """Return the weight x -> w(scale * x + shift), for a positive scale."""
        return Pieces(tuple((x - shift) / scale for x in self.breaks), self.coefficients)

    @cached_property
    def fields(self) -> dict[str, Any]:
        """The weight as a file keeps it."""
        return {
            "breakpoints": list(map(exact_text, self.breaks)),
            "coefficients": [list(map(exact_text, row)) for row in self.coefficients],
        }

    def _places(self, start: Exact, end: Exact) -> range:
        self._check_covers(start, end)
        first, last = bisect_right(self.breaks, start) - 1, bisect_left(self.breaks, end) - 1
        return range(self._inside(first), self._inside(last) + 1)

    def _inside(self, place: int) -> int:
        return min(max(place, 0), len(self.coefficients) - 1)

    def _check_covers(self, start: Exact, end: Exact) -> None:
        low, high = self.breaks[0], self.breaks[-1]
        if max(low - start, end - high) > _ROUNDED_END * (high - low):
            raise InputError(
                f"the weight is given on [{brief(low)}, {brief(high)}], and is not extrapolated to"
                f" {brief(start if low - start > end - high else end)}"
            )


def from_fields(fields: dict[str, Any]) -> Pieces:
    """Read `Pieces.fields`."""
    breaks, rows = fields.get("breakpoints"), fields.get("coefficients")
    if not (isinstance(rows, list) and all(isinstance(one, list) for one in [breaks, *rows])):
        raise InputError("weight_function needs a list of breakpoints and rows of coefficients")
    return Pieces(_exact(breaks, "breakpoint"), tuple(_exact(row, "coefficient") for row in rows))


def joined(points: Sequence[Any], values: Sequence[Any]) -> Pieces:
    """Join points by straight lines. Two rows with the same x make a jump."""
    x, y = _exact(points, "x"), _exact(values, "value")
    way = 1 if x[0] <= x[-1] else -1
    for row, (at, value) in enumerate(zip(x, y, strict=True), 1):
        if value < 0:
            raise InputError(f"the weight is negative in row {row}, at x = {brief(at)}")
        if row > 1 and way * at < way * x[row - 2]:
            raise InputError(f"x must be sorted, but row {row} ({brief(at)}) is out of order")
    if x[0] == x[-1]:
        raise InputError("a weight needs rows at two different x")
    return _from_polynomials(x, [fmpq_poly(list(map(to_fmpq, (a, b - a)))) for a, b in pairwise(y)])


def from_scipy(spline: Any) -> Pieces | None:
    """Read a BSpline, a PPoly or a BPoly. Its doubles are taken as their binary values."""
    scipy = sys.modules.get("scipy.interpolate")
    if scipy is None:
        return None
    kinds = {scipy.BSpline: _b_spline, scipy.PPoly: _power_form, scipy.BPoly: _bernstein_form}
    for kind, read in kinds.items():
        if isinstance(spline, kind) and type(spline).__call__ is kind.__call__:
            if np.ndim(spline.c) != (1 if kind is scipy.BSpline else 2):
                raise InputError("the weight must have one value at each x, not several")
            return read(spline)
    return None


def _b_spline(spline: Any) -> Pieces:
    degree = int(spline.k)
    points = _exact(spline.t.tolist(), "knot")
    knots = list(map(to_fmpq, points))
    coefficients = list(map(to_fmpq, _exact(spline.c.tolist(), "coefficient")))

    def piece(span: int) -> fmpq_poly:
        if knots[span] == knots[span + 1]:
            return fmpq_poly()
        x = knots[span] + (knots[span + 1] - knots[span]) * _T
        splines = kernel(degree)(fmpq_poly([1]), x, *local_knots(degree, knots, span))
        return sum((b * coefficients[i] for i, b in enumerate(splines, span - degree)), fmpq_poly())

    spans = range(degree, len(knots) - degree - 1)
    return _from_polynomials(points[spans.start : spans.stop + 1], list(map(piece, spans)))


def _power_form(spline: Any) -> Pieces:
    x = _exact(spline.x.tolist(), "breakpoint")
    rows = zip(spline.c[::-1].T.tolist(), pairwise(x), strict=True)
    pieces = [_polynomial(_exact(row, "coefficient"))(to_fmpq(b - a) * _T) for row, (a, b) in rows]
    return _from_polynomials(x, pieces)


def _bernstein_form(spline: Any) -> Pieces:
    degree = len(spline.c) - 1
    basis = [math.comb(degree, j) * _T**j * (1 - _T) ** (degree - j) for j in range(degree + 1)]
    rows = (zip(basis, _exact(row, "coefficient"), strict=True) for row in spline.c.T.tolist())
    pieces = [sum((b * to_fmpq(c) for b, c in row), fmpq_poly()) for row in rows]
    return _from_polynomials(_exact(spline.x.tolist(), "breakpoint"), pieces)


def _from_polynomials(x: Sequence[Exact], pieces: list[fmpq_poly]) -> Pieces:
    """Take polynomials in t between points that may descend or repeat."""
    if x[0] > x[-1]:
        x, pieces = x[::-1], [piece(1 - _T) for piece in pieces[::-1]]
    kept = [i for i in range(len(pieces)) if x[i] != x[i + 1]]
    rows = (tuple(polynomial.coefficients_of(pieces[i])) for i in kept)
    return Pieces((*(x[i] for i in kept), x[-1]), tuple(rows))


def _polynomial(coefficients: Sequence[Exact]) -> fmpq_poly:
    return fmpq_poly(list(map(to_fmpq, coefficients)))


def _exact(numbers: Any, name: str) -> tuple[Exact, ...]:
    return tuple(to_exact(number, f"the weight's {name}") for number in numbers)
