"""The array work under `Limbs`. An array has the limbs along its first axis, and no exponent."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from itertools import pairwise
from typing import Any

import gmpy2
import numpy as np
from gmpy2 import mpfr, mpq, mpz

from hpquad.numerics.exact import Array

BITS = 24
MOST_LIMBS = 31  # a product adds up so many terms, which must stay exact

_LARGEST = 2.0 ** (BITS - 1)  # of the first limb
_LONG = 600  # entries; a shorter product is one call of NumPy, though that also multiplies zeros
_SHORT_ROW = 256  # entries
_UNITS = 2.0 ** (-BITS * np.arange(MOST_LIMBS))
_FIRST_THREE_BYTES = np.dtype({"names": ["digit"], "formats": ["V3"], "itemsize": 4})


@contextmanager
def unbuffered() -> Iterator[None]:
    """Keep NumPy from copying rows into a buffer to lengthen its loops, which costs more here."""
    usual = np.setbufsize(_SHORT_ROW)
    try:
        yield
    finally:
        np.setbufsize(usual)


def from_wholes(wholes: list[Any], count: int) -> Array:
    """Cut whole numbers of the last limb's unit into limbs, of which only the first has a sign."""
    least = min(wholes)
    offset = mpz(1) << (BITS * count - 1)
    if least < -offset or max(wholes) >= offset:
        raise OverflowError("a number is too large for its limbs")
    packed = gmpy2.pack([whole + offset for whole in wholes] if least < 0 else wholes, BITS * count)
    data = packed.to_bytes(BITS // 8 * count * len(wholes), "little") + bytes(1)
    # Read four bytes at every third, from the last limb to the first.
    words = np.ndarray((count, len(wholes)), "<u4", data, 0, (3, 3 * count))
    limbs: Array = np.multiply(words[::-1] & (2**BITS - 1), _UNITS[:count, None], order="C")
    if least < 0:
        limbs[0] -= _LARGEST
    return limbs


def to_wholes(limbs: Array) -> list[mpz]:
    """Return a vector of tidy limbs as whole numbers of the last limb's unit."""
    count, digits = len(limbs), digits_of(limbs)
    negative = np.flatnonzero(limbs.sum(axis=0) < 0)
    if len(negative):
        digits[:, negative] *= -1
    for lower, higher in pairwise(digits[::-1]):  # borrow, so that no digit is negative
        higher += lower >> BITS
    words = digits[::-1].T.astype("<i4", order="C").view(np.uint8).reshape(-1, 4)
    data = words.view(_FIRST_THREE_BYTES)["digit"].tobytes()
    packed = mpz.from_bytes(data + b"\1", "little")  # the 1 keeps zeros at the end
    wholes = gmpy2.unpack(packed, BITS * count)[:-1]
    for i in negative.tolist():
        wholes[i] = -wholes[i]
    return wholes


def from_floats(values: Array, count: int) -> Array:
    """Each limb is what rounding to its unit adds to rounding to the unit before."""
    units = _along_first_axis(_UNITS[:count], values.ndim)
    limbs: Array = np.rint(values / units) * units
    limbs[1:] -= limbs[:-1]
    check_overflow(limbs)
    return limbs


def digits_of(limbs: Array) -> Array:
    """Return each limb of a vector as a whole number of its units."""
    digits: Array = (limbs / _UNITS[: len(limbs), None]).astype(np.int64)
    return digits


def carry(limbs: Array) -> None:
    """Move each limb's whole multiples of the unit before it there, in place and all at once."""
    rounders = _rounders(len(limbs), limbs.ndim)
    higher = limbs[:-1]
    lower = limbs[1:]
    carries = lower + rounders
    carries -= rounders
    lower -= carries
    higher += carries


def convolved(a: Array, b: Array) -> Array:
    """Return, for each limb k of ``a``, the sum of a[k - j] * b[j]."""
    count, terms = len(a), len(b)
    result = np.empty(a.shape)
    if a[0].size >= _LONG:
        for k in range(count):
            np.einsum("j...,j...->...", a[k::-1][:terms], b[: k + 1], out=result[k])
    else:
        padded = np.zeros((terms - 1 + count, *a.shape[1:]))
        padded[terms - 1 :] = a
        step, *others = padded.strides
        shape, strides = (count, terms, *a.shape[1:]), (step, -step, *others)
        shifted = np.ndarray(shape, float, padded, (terms - 1) * step, strides)
        np.einsum("kj...,j...->k...", shifted, b, out=result)
    return result


def scaled_down(values: list[Any], shift: int) -> list[Any]:
    """Return the floor of each value times 2**shift."""
    kinds = set(map(type, values))
    if kinds == {mpfr}:
        pairs = map(mpfr.as_mantissa_exp, values)
        return [m << (e + shift) if e >= -shift else m >> -(e + shift) for m, e in pairs]
    exact = values if kinds == {mpq} else map(mpq, values)
    factor = mpz(1) << abs(shift)
    if shift < 0:
        return [value // factor for value in exact]
    return [value.numerator * factor // value.denominator for value in exact]


def _along_first_axis(values: Array, further_axes: int) -> Array:
    return values.reshape(-1, *[1] * further_axes)


@cache
def _rounders(count: int, axes: int) -> Array:
    """Adding one of these rounds a double to a multiple of its limb's unit."""
    return _along_first_axis(1.5 * 2.0**52 * _UNITS[: count - 1], axes - 1)


def check_overflow(limbs: Array) -> None:
    """The sum of the squares is quicker to take, and mostly settles it. NaN fails both tests."""
    first = limbs[0]
    if not (np.vdot(first, first) <= _LARGEST**2 or (abs(first) <= _LARGEST).all()):
        raise OverflowError("a number is too large for its limbs")
