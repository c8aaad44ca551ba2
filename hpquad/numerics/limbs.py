"""Arrays of long fixed-point numbers, on which one NumPy call works for all entries at once.

A number is 2**exponent times a sum of doubles, its limbs. Limb i is a whole multiple of 2**(-24 i).
The limbs are kept so short that every sum and product of doubles below is exact. So only two things
round: the way in, and a product, which drops its last limbs. ``docs/proof.md`` has the bounds.

On a long mesh the kernel runs several times faster on these than on gmpy2's numbers.
"""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import repeat
from typing import Any, Literal

import gmpy2
import numpy as np
from gmpy2 import mpq

from hpquad.numerics import raw_limbs as raw
from hpquad.numerics.exact import Array, Exact, objects, scaled_mpfs
from hpquad.numerics.mpf import Mpf
from hpquad.numerics.raw_limbs import BITS

# A load bounds the size of every limb, in that limb's own units.
_TIDY = 2.0 ** (BITS - 1) + 64
_PRODUCT_LOAD = 2.0**51
_SUM_LOAD = 2.0**52
_LIMBS_OF_A_DOUBLE = 4
_BITS_OF_A_DOUBLE = 51  # that are right in a reciprocal
_FEW = 100  # numbers, on which Python is quicker than a few calls of NumPy
_USUALLY_LOST = 45  # bits of a product; `product_error` is the worst case


def limbs_for(bits: float) -> int:
    """Return how many limbs keep `product_error` below 2**-bits."""
    return max(math.ceil((bits + 52) / BITS), _LIMBS_OF_A_DOUBLE)


def product_error(count: int) -> float:
    """Bound what a product of so many limbs drops, before its exponent is applied."""
    return 2.0 ** (52 - BITS * count)


class Limbs:
    """Has the operators and the NumPy functions that the kernel and the system use, and no more.

    Numbers that are added must have the same exponent, as lengths must have the same unit. A result
    has the limbs of the shorter operand. A number above 2**(exponent + 23) is an `OverflowError`.
    """

    __slots__ = ("_load", "count", "exponent", "limbs")
    __array_ufunc__ = None  # so that an array leaves its operators with one of these to this class
    dtype = np.dtype(object)

    def __init__(self, limbs: Array, exponent: int, load: float) -> None:
        self.limbs = limbs  # along the first axis
        self.count = len(limbs)
        self.exponent = exponent
        self._load = load

    @classmethod
    def of(cls, values: "Array | Limbs", count: int, exponent: int) -> "Limbs":
        """Convert numbers of any kind, each within a unit of its last limb."""
        if not isinstance(values, Limbs):
            convert = cls.of_exact if values.dtype == object else cls.of_floats
            return convert(values, count, exponent)
        if values.exponent == exponent:
            return values.resized(count)
        return cls.of_exact(values.to_mpfr(), count, exponent)

    @classmethod
    def of_exact(cls, values: Array, count: int, exponent: int) -> "Limbs":
        """Round rationals or mpfr numbers down, by less than a unit of the last limb."""
        wholes = raw.scaled_down(values.tolist(), BITS * (count - 1) - exponent)
        return cls(raw.from_wholes(wholes, count), exponent, 2.0**BITS).tidied()

    @classmethod
    def of_floats(cls, values: Array, count: int, exponent: int) -> "Limbs":
        """Round doubles to the last limb."""
        return cls(raw.from_floats(np.ldexp(values, -exponent), count), exponent, _TIDY)

    @classmethod
    @raw.unbuffered()
    def from_runs(cls, runs: Sequence[slice], make: Callable[[slice], "Limbs"]) -> "Limbs":
        """Join the parts that are made for each run of the last axis, without holding them all."""
        first = make(runs[0]).tidied()
        if len(runs) == 1:
            return first
        limbs = np.empty((*first.limbs.shape[:-1], runs[-1].stop))
        limbs[..., runs[0]] = first.limbs
        for run in runs[1:]:
            limbs[..., run] = make(run).tidied().limbs
        return cls(limbs, first.exponent, _TIDY)

    def to_mpfr(self) -> Array:
        """Convert a vector without rounding."""
        with gmpy2.context(precision=BITS * self.count):
            return objects(
                map(gmpy2.mul_2exp, raw.to_wholes(self.tidied().limbs), repeat(self._last_exponent))
            )

    def to_mpf(self) -> tuple[Mpf, ...]:
        return scaled_mpfs(raw.to_wholes(self.tidied().limbs), self._last_exponent)

    def to_doubles(self) -> Array:
        """Round a vector to the nearest doubles."""
        if len(self) < _FEW:
            return self._summed()
        nearest, gaps = self.near_doubles()
        unsure = np.flatnonzero(gaps < abs(nearest) * 2.0**-88)
        if len(unsure):
            nearest[unsure] = self[unsure]._summed()
        return nearest

    def near_doubles(self) -> tuple[Array, Array]:
        """Return doubles, and each number's distance from a tie, to 2**-89 of the number.

        They are the nearest doubles, unless that distance is too small to tell.
        """
        rough = self.astype(float)
        rest = (self - rough).astype(float)
        nearest = rough + rest
        rest += rough - nearest
        steps = abs(np.nextafter(nearest, np.copysign(np.inf, rest)) - nearest)
        return nearest, steps / 2 - abs(rest)

    def fractions_of(self, factors: Sequence[Exact], index: Array) -> Array:
        """Return the fractional part of each number times ``factors[index]``, to 2**-35.

        Whole parts vanish where 64-bit integers wrap round.
        """
        wide = [int(whole) for whole in raw.scaled_down(list(factors), self.exponent + 64)]
        shifts = range(0, BITS * self.count, BITS)
        parts = np.array([[(w >> shift) % 2**64 for w in wide] for shift in shifts], np.uint64)
        total = (raw.digits_of(self.tidied().limbs).view(np.uint64) * parts[:, index]).sum(axis=0)
        result: Array = total * 2.0**-64
        return result

    def astype(self, _: type[float]) -> Array:
        """Convert to doubles, with the right sign and a relative error below 2**-47.

        From the first limb on, the sum is exact until it is far above all later limbs. NumPy adds
        in that order, except along the axis that is fastest in memory.
        """
        limbs = np.ascontiguousarray(self.limbs)
        total = np.add.reduce(limbs) if limbs[0].size > 1 else np.add.accumulate(limbs)[-1]
        result: Array = total * 2.0**self.exponent
        return result

    def resized(self, count: int) -> "Limbs":
        """Drop the last limbs, or add some that are zero."""
        missing = count - self.count
        if missing > 0:
            zeros = np.zeros((missing, *self.shape))
            return Limbs(np.concatenate([self.limbs, zeros]), self.exponent, self._load)
        return Limbs(self.tidied().limbs[:count], self.exponent, _TIDY) if missing else self

    def tidied(self) -> "Limbs":
        """Carry, in place, until each limb is at most about half a unit of the one before it."""
        if self._load > _TIDY:
            while self._load > _TIDY:
                raw.carry(self.limbs)
                self._load = 2.0 ** (BITS - 1) + self._load / 2.0**BITS + 1
            raw.check_overflow(self.limbs)
            self._load = _TIDY
        return self

    def reciprocal(self) -> "Limbs":
        """Run Newton's method from doubles. Each step doubles the bits, and takes more limbs."""
        counts = [self.count]
        while _BITS_OF_A_DOUBLE * 2 ** len(counts) < BITS * counts[0] - _USUALLY_LOST:
            counts.append(counts[-1] // 2 + 2)
        result = Limbs.of_floats(1 / self.astype(float), _LIMBS_OF_A_DOUBLE, -self.exponent)
        for count in reversed(counts):
            defect = self.resized(count).times_shorter(result).less_one()
            result = (result.resized(count) - defect.times_shorter(result)).tidied()
        return result

    def times_shorter(self, other: "Limbs") -> "Limbs":
        """Multiply by numbers that may have fewer limbs, and keep as many as these have."""
        count = self.count
        if other.count > count:
            other = other.resized(count)
        terms = other.count
        for factor in (self, other) if self._load > other._load else (other, self):
            if self._load * other._load * terms > _PRODUCT_LOAD:
                factor.tidied()
        limbs = raw.convolved(self.limbs, other.limbs)
        return Limbs(limbs, self.exponent + other.exponent, self._load * other._load * terms)

    def less_one(self) -> "Limbs":
        """Subtract 1 from numbers whose exponent is 0."""
        limbs = self.limbs.copy()
        limbs[0] -= 1
        return Limbs(limbs, 0, self._load + 1)

    def searchsorted(self, points: "Limbs", side: Literal["right"]) -> Array:
        """Search in doubles, and mend the result where a point is within a rounding of an entry."""
        rounded, nearby = self.astype(float), points.astype(float)
        slack = max(-rounded[0], rounded[-1]) * 2.0**-43  # less than distinct knots are apart
        fewest: Array = rounded.searchsorted(nearby - slack)
        most = rounded.searchsorted(nearby + slack)
        near = np.flatnonzero(fewest < most)
        if len(near):
            fewest[near] = np.where(points[near] < self[fewest[near]], fewest[near], most[near])
        return fewest

    def sums(self, size: int, indices: Array) -> "Limbs":
        """Add up the entries that share an index."""
        indices = indices.ravel()
        limbs = np.empty((self.count, size))
        for total, terms in zip(limbs, self.tidied().limbs, strict=True):
            total[:] = np.bincount(indices, terms.ravel(), size)
        return Limbs(limbs, self.exponent, _TIDY * len(indices))

    @property
    def shape(self) -> tuple[int, ...]:
        return self.limbs.shape[1:]

    def copy(self) -> "Limbs":
        return Limbs(self.limbs.copy(), self.exponent, self._load)

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, index: Any) -> "Limbs":
        """Take a slice, or an array of integers, along the first axis. None adds an axis."""
        limbs = self.limbs.take(index, 1) if type(index) is np.ndarray else self.limbs[:, index]
        return Limbs(limbs, self.exponent, self._load)

    def __setitem__(self, index: Any, other: "Limbs") -> None:
        self.limbs[:, index] = self._alike(other).resized(self.count).limbs
        self._load = max(self._load, other._load)

    def __add__(self, other: "Limbs | Array") -> "Limbs":
        return self._combined(np.add, other)

    def __sub__(self, other: "Limbs | Array") -> "Limbs":
        return self._combined(np.subtract, other)

    def __rmul__(self, factor: int) -> "Limbs":
        return Limbs(self.tidied().limbs * factor, self.exponent, _TIDY * abs(factor))

    def __mul__(self, other: "Limbs") -> "Limbs":
        return self.resized(min(self.count, other.count)).times_shorter(other)

    def __truediv__(self, divisor: int) -> "Limbs":
        return self * _reciprocal_of(divisor, self.count)

    def __gt__(self, other: "Limbs | Literal[0]") -> Array:
        return self._sign(other) > 0

    def __ge__(self, other: "Limbs | Literal[0]") -> Array:
        return self._sign(other) >= 0

    def __lt__(self, other: "Limbs | Literal[0]") -> Array:
        return self._sign(other) < 0

    def __array_function__(self, function: Any, _: Any, arguments: Any, options: Any) -> Any:
        is_known = function is np.concatenate
        return self._concatenate(*arguments, **options) if is_known else NotImplemented

    @property
    def _last_exponent(self) -> int:
        return self.exponent - BITS * (self.count - 1)

    def _summed(self) -> Array:
        """Round one number after the other: `math.fsum` adds exactly."""
        sums = np.fromiter(map(math.fsum, self.limbs.T.tolist()), float)
        result: Array = sums * 2.0**self.exponent
        return result

    def _sign(self, other: "Limbs | Literal[0]") -> Array:
        return (self - other if isinstance(other, Limbs) else self).astype(float)

    def _alike(self, other: "Limbs | Array") -> "Limbs":
        if not isinstance(other, Limbs):
            return Limbs.of_floats(other, self.count, self.exponent)
        if other.exponent != self.exponent:
            raise ValueError("numbers of different exponents are never added")
        return other

    def _combined(self, operation: Any, other: "Limbs | Array") -> "Limbs":
        a, b = self, self._alike(other)
        if a.count != b.count:
            count = min(a.count, b.count)
            a, b = a.resized(count), b.resized(count)
        if a._load + b._load > _SUM_LOAD:
            a, b = a.tidied(), b.tidied()
        return Limbs(operation(a.limbs, b.limbs), self.exponent, a._load + b._load)

    @staticmethod
    def _concatenate(parts: Sequence["Limbs"], axis: int = 0) -> "Limbs":
        arrays = [parts[0]._alike(part).limbs for part in parts]
        load = max([part._load for part in parts])
        return Limbs(np.concatenate(arrays, axis + 1), parts[0].exponent, load)


@lru_cache(maxsize=256)
def _reciprocal_of(whole: int, count: int) -> Limbs:
    return Limbs.of_exact(objects([mpq(1, whole)]), count, 0)
