"""Arrays of long fixed-point numbers, on which one NumPy call works for all entries at once.

A number is 2**exponent times a sum of doubles, its limbs. Limb i is a whole multiple of 2**(-24 i).
The limbs are kept so short that every sum and product of doubles below is exact. So only two things
round: the way in, and a product, which drops its last limbs. ``docs/proof.md`` has the bounds.

On a long mesh the kernel runs several times faster on these than on gmpy2's numbers.
"""

import math
from collections.abc import Callable, Sequence
from functools import cache
from itertools import repeat
from typing import Any

import gmpy2
import numpy as np
from gmpy2 import mpfr, mpq, mpz

from hpquad.numerics.exact import Array, objects

BITS = 24
MOST_LIMBS = 31

# A load bounds the size of every limb, in that limb's own units.
_TIDY = 2.0 ** (BITS - 1) + 64
_PRODUCT_LOAD = 2.0**51
_SUM_LOAD = 2.0**52
_LARGEST = 2.0 ** (BITS - 1)  # of the first limb
_UNITS = 2.0 ** (-BITS * np.arange(MOST_LIMBS))
_ROUNDERS = 1.5 * 2.0**52 * _UNITS  # adding one of these rounds a double to a multiple of its unit


def limbs_for(bits: float) -> int:
    """Return how many limbs keep a product's error below 2**-bits."""
    return max(math.ceil((bits + 52) / BITS), 3)


def product_error(count: int) -> float:
    """Bound what a product of so many limbs drops, before its exponent is applied."""
    return 2.0 ** (52 - BITS * count)


class Limbs:
    """Has the operators and the NumPy functions that the kernel and the system use, and no more.

    Numbers that are added must have the same exponent, as lengths must have the same unit. A result
    has the limbs of the shorter operand. A number above 2**(exponent + 23) is an `OverflowError`.
    """

    __slots__ = ("_load", "exponent", "limbs")
    __array_ufunc__ = None  # so that an array leaves its operators with one of these to this class
    dtype = np.dtype(object)

    def __init__(self, limbs: Array, exponent: int, load: float) -> None:
        self.limbs = limbs  # along the first axis
        self.exponent = exponent
        self._load = load

    @classmethod
    def of_exact(cls, values: Array, count: int, exponent: int) -> "Limbs":
        """Round rationals or mpfr numbers down, by less than a unit of the last limb."""
        shift = BITS * (count - 1) - exponent
        up, down, size = max(shift, 0), max(-shift, 0), BITS // 8 * count
        offset = mpz(1) << (BITS * count - 1)  # which makes every number positive
        ratios = (value.as_integer_ratio() for value in values.tolist())
        wholes = ((above << up) // (below << down) + offset for above, below in ratios)
        data = b"".join(map(mpz.to_bytes, wholes, repeat(size)))
        digits = np.frombuffer(data, np.uint8).reshape(-1, BITS // 8) @ [65536.0, 256.0, 1.0]
        limbs = np.multiply(digits.reshape(-1, count).T, _UNITS[:count, None], order="C")
        limbs[0] -= _LARGEST
        return cls(limbs, exponent, 2.0**BITS).tidied()

    @classmethod
    def of_floats(cls, values: Array, count: int, exponent: int) -> "Limbs":
        """Round doubles to the last limb."""
        units = _along_first_axis(_UNITS[:count], values.ndim)
        limbs = np.rint(np.ldexp(values, -exponent) / units) * units
        limbs[1:] -= limbs[:-1]
        _check_size(limbs)
        return cls(limbs, exponent, _TIDY)

    def to_mpfr(self) -> Array:
        """Convert a vector without rounding."""
        count = len(self.limbs)
        digits = (self.tidied().limbs / _UNITS[:count, None]).astype(np.int64)
        for i in range(count - 1, 0, -1):  # borrow, so that only the first digit can be negative
            digits[i - 1] += digits[i] >> BITS
        data = digits.T.astype(">i4", order="C").view(np.uint8).reshape(-1, count, 4)
        rows = data.reshape(len(data), -1)[:, _byte_columns(count)]
        texts = np.ascontiguousarray(rows).view(f"V{rows.shape[1]}").ravel().tolist()
        wholes = objects(int.from_bytes(text, signed=True) for text in texts)
        with gmpy2.context(precision=BITS * count):
            result: Array = wholes * gmpy2.mul_2exp(mpfr(1), self.exponent - BITS * (count - 1))
        return result

    def astype(self, _: type[float]) -> Array:
        """Convert to doubles, with the right sign and a relative error below 2**-45."""
        result: Array = np.ldexp(self.tidied().limbs[::-1].sum(axis=0), self.exponent)
        return result

    def resized(self, count: int) -> "Limbs":
        """Drop the last limbs, or add some that are zero."""
        missing = count - len(self.limbs)
        if missing > 0:
            zeros = np.zeros((missing, *self.shape))
            return Limbs(np.concatenate([self.limbs, zeros]), self.exponent, self._load)
        return Limbs(self.tidied().limbs[:count], self.exponent, _TIDY) if missing else self

    def tidied(self) -> "Limbs":
        """Carry, in place, until each limb is at most about half a unit of the one before it."""
        if self._load > _TIDY:
            limbs = self.limbs
            rounders = _along_first_axis(_ROUNDERS[: len(limbs) - 1], limbs.ndim - 1)
            while self._load > _TIDY:
                carries = limbs[1:] + rounders
                carries -= rounders
                limbs[1:] -= carries
                limbs[:-1] += carries
                self._load = 2.0 ** (BITS - 1) + self._load / 2.0**BITS + 1
            _check_size(limbs)
            self._load = _TIDY
        return self

    def reciprocal(self) -> "Limbs":
        """Run Newton's method from doubles. Each step doubles the bits, and takes more limbs."""
        counts = [len(self.limbs)]
        while counts[-1] > 5:
            counts.append(counts[-1] // 2 + 2 - (counts[-1] == 6))
        result = Limbs.of_floats(1 / self.astype(float), counts[-1], -self.exponent)
        for count in reversed(counts):
            result = result.resized(count)
            result = result - result * (result * self).less_one()
        return result.tidied()

    def less_one(self) -> "Limbs":
        """Subtract 1 from numbers whose exponent is 0."""
        return self - np.ones(1)

    def sums(self, size: int, indices: Array) -> "Limbs":
        """Add up the entries that share an index."""
        count, indices = len(self.tidied().limbs), indices.ravel()
        places = indices + size * np.arange(count)[:, None]
        limbs = np.bincount(places.ravel(), self.limbs.ravel(), size * count)
        return Limbs(limbs.reshape(count, size), self.exponent, _TIDY * len(indices))

    @property
    def shape(self) -> tuple[int, ...]:
        return self.limbs.shape[1:]

    def copy(self) -> "Limbs":
        return Limbs(self.limbs.copy(), self.exponent, self._load)

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, index: Any) -> "Limbs":
        """Take an integer, a slice, or an array of integers, along the first axis."""
        is_array = isinstance(index, np.ndarray)
        limbs = self.limbs.take(index, axis=1) if is_array else self.limbs[:, index]
        return Limbs(limbs, self.exponent, self._load)

    def __setitem__(self, index: Any, other: "Limbs") -> None:
        self.limbs[:, index] = self._alike(other).resized(len(self.limbs)).limbs
        self._load = max(self._load, other._load)

    def __add__(self, other: "Limbs | Array") -> "Limbs":
        return self._combined(np.add, other)

    def __sub__(self, other: "Limbs | Array") -> "Limbs":
        return self._combined(np.subtract, other)

    def __rmul__(self, factor: int) -> "Limbs":
        return Limbs(self.tidied().limbs * factor, self.exponent, _TIDY * abs(factor))

    def __mul__(self, other: "Limbs") -> "Limbs":
        """Limb k of a product is the sum of the products of the limbs j and k - j."""
        count = min(len(self.limbs), len(other.limbs))
        a, b = self.resized(count), other.resized(count)
        for factor in (a, b) if a._load > b._load else (b, a):
            if a._load * b._load * count > _PRODUCT_LOAD:
                factor.tidied()
        padded = np.zeros((2 * count - 1, *a.shape))
        padded[count - 1 :] = a.limbs
        step, *others = padded.strides
        layout = (count, count, *a.shape), float, padded, (count - 1) * step, (step, -step, *others)
        limbs = np.einsum("kj...,j...->k...", np.ndarray(*layout), b.limbs)
        return Limbs(limbs, a.exponent + b.exponent, a._load * b._load * count)

    def __truediv__(self, other: "int | Divisor") -> "Limbs":
        if isinstance(other, int):
            other = Divisor(Limbs.of_exact(objects([mpq(1, other)]), len(self.limbs), 0))
        return self * other.reciprocal

    def __gt__(self, other: "Limbs | int") -> Array:
        return self._sign(other) > 0

    def __ge__(self, other: "Limbs | int") -> Array:
        return self._sign(other) >= 0

    def __lt__(self, other: "Limbs | int") -> Array:
        return self._sign(other) < 0

    def __array_function__(self, function: Any, _: Any, arguments: Any, options: Any) -> Any:
        own = _FUNCTIONS.get(function)
        return NotImplemented if own is None else own(*arguments, **options)

    def _sign(self, other: "Limbs | int") -> Array:
        difference = self - np.full(1, float(other)) if isinstance(other, int) else self - other
        return difference.astype(float)

    def _alike(self, other: "Limbs | Array") -> "Limbs":
        if not isinstance(other, Limbs):
            return Limbs.of_floats(other, len(self.limbs), self.exponent)
        if other.exponent != self.exponent:
            raise ValueError("numbers of different exponents are never added")
        return other

    def _combined(self, operation: Any, other: "Limbs | Array") -> "Limbs":
        other = self._alike(other)
        count = min(len(self.limbs), len(other.limbs))
        a, b = self.resized(count), other.resized(count)
        if a._load + b._load > _SUM_LOAD:
            a, b = a.tidied(), b.tidied()
        extra = a.limbs.ndim - b.limbs.ndim  # a vector goes with each row of a matrix
        limbs = operation(a.limbs[:, *[None] * -extra], b.limbs[:, *[None] * extra])
        return Limbs(limbs, self.exponent, a._load + b._load)

    @staticmethod
    def _concatenate(parts: Sequence["Limbs"], axis: int = 0) -> "Limbs":
        limbs = np.concatenate([parts[0]._alike(part).limbs for part in parts], axis + 1)
        return Limbs(limbs, parts[0].exponent, max(part._load for part in parts))


class Divisor:
    """Numbers that are held as their reciprocals, so that dividing by them is a product."""

    def __init__(self, reciprocal: Limbs) -> None:
        self.reciprocal = reciprocal


def _searchsorted(knots: Limbs, points: Limbs, side: str) -> Array:
    """Search in doubles, and mend the result where a point is within a rounding of a knot."""
    assert side == "right"
    rounded = knots.astype(float)
    slack = abs(rounded).max() * 2.0**-43  # less than distinct knots are apart
    nearby = points.astype(float)
    fewest: Array = np.searchsorted(rounded, nearby - slack)
    most = np.searchsorted(rounded, nearby + slack)
    near = np.flatnonzero(fewest < most)
    if len(near):
        fewest[near] = np.where(points[near] < knots[fewest[near]], fewest[near], most[near])
    return fewest


_FUNCTIONS: dict[Any, Callable[..., Any]] = {
    np.concatenate: Limbs._concatenate,
    np.diff: lambda values: values[1:] - values[:-1],
    np.searchsorted: _searchsorted,
}


def _along_first_axis(values: Array, further_axes: int) -> Array:
    return values.reshape(-1, *[1] * further_axes)


def _check_size(limbs: Array) -> None:
    if not abs(limbs[0]).max(initial=0) <= _LARGEST:  # which NaN is not
        raise OverflowError("a number is too large for its limbs")


@cache
def _byte_columns(count: int) -> Array:
    """All four bytes of the first digit, which has the sign, and the last three of the others."""
    return np.flatnonzero((np.arange(4 * count) % 4 > 0) | (np.arange(4 * count) == 0))
