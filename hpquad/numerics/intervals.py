"""Arrays of intervals, rounded outward at the precision of the current gmpy2 context."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import gmpy2
import numpy as np
from gmpy2 import mpfr

from hpquad.numerics.exact import Array, Real


def down() -> Any:
    return gmpy2.context(precision=gmpy2.get_context().precision, round=gmpy2.RoundDown)


def up() -> Any:
    return gmpy2.context(precision=gmpy2.get_context().precision, round=gmpy2.RoundUp)


@dataclass(frozen=True, eq=False)
class Intervals:
    """Has just the operators that the basis kernel uses."""

    low: Array
    high: Array

    @classmethod
    def around(cls, values: Array) -> "Intervals":
        """Enclose rationals, doubles or mpfr numbers."""
        with down():
            low = values + mpfr(0)
        with up():
            return cls(low, values + mpfr(0))

    def __getitem__(self, index: Any) -> "Intervals":
        return Intervals(self.low[index], self.high[index])

    def __neg__(self) -> "Intervals":
        with down():
            low = -self.high
        with up():
            return Intervals(low, -self.low)

    def __add__(self, other: "Intervals") -> "Intervals":
        with down():
            low = self.low + other.low
        with up():
            return Intervals(low, self.high + other.high)

    def __sub__(self, other: "Intervals") -> "Intervals":
        with down():
            low = self.low - other.high
        with up():
            return Intervals(low, self.high - other.low)

    def __rmul__(self, factor: int) -> "Intervals":
        if factor < 0:
            return -factor * -self
        with down():
            low = self.low * factor
        with up():
            return Intervals(low, self.high * factor)

    def __mul__(self, other: "Intervals") -> "Intervals":
        with down():
            low = self.low * other.low
        with up():
            high = self.high * other.high
        signed = self._has_negative | other._has_negative
        if signed.any():
            a, b = self[signed], other[signed]
            corners = [(x, y) for x in (a.low, a.high) for y in (b.low, b.high)]
            with down():
                low[signed] = np.minimum.reduce([x * y for x, y in corners])
            with up():
                high[signed] = np.maximum.reduce([x * y for x, y in corners])
        return Intervals(low, high)

    def __truediv__(self, other: "Intervals") -> "Intervals":
        if not (other.low > 0).all():
            raise ZeroDivisionError("an interval divisor must be positive")
        with down():
            low = self.low / np.where(self._has_negative, other.low, other.high)
        with up():
            return Intervals(low, self.high / np.where(self.high < 0, other.high, other.low))

    def largest(self) -> Real:
        """Return an upper bound on every absolute value."""
        with up():
            return max(self.high.max(), -self.low.min())

    @cached_property
    def _has_negative(self) -> Array:
        return self.low < 0


def stacked(rows: list[Intervals]) -> Intervals:
    return Intervals(np.stack([row.low for row in rows]), np.stack([row.high for row in rows]))
