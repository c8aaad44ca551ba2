"""What is done to computed numbers, whether an array holds them or `Limbs` do.

Code that meets both calls these functions, and never asks which of the two it has.
"""

from collections.abc import Sequence
from typing import Any, TypeAlias, cast

import gmpy2
import numpy as np
from gmpy2 import mpfr

from hpquad.numerics.exact import Array, Exact, objects, to_doubles, to_floats, to_mpf
from hpquad.numerics.limbs import Limbs
from hpquad.numerics.mpf import Mpf

Vector: TypeAlias = Array | Limbs


def as_objects(values: Vector) -> Array:
    """Return an array, without rounding."""
    return values.to_mpfr() if isinstance(values, Limbs) else values


def as_sizes(values: Vector) -> Array:
    """Return the cheapest array that has the numbers' signs, and their sizes to 14 digits."""
    return values.astype(float) if isinstance(values, Limbs) else values


def as_doubles(values: Vector) -> Array:
    """Round to the nearest doubles, and refuse what overflows or underflows."""
    return values.to_doubles() if isinstance(values, Limbs) else to_doubles(values)


def as_mpfs(values: Vector, bits: int) -> tuple[Mpf, ...]:
    """Convert binary numbers without rounding, and any other rational to ``bits``."""
    if isinstance(values, Limbs):
        return values.to_mpf()
    return tuple([to_mpf(value, bits) for value in values])


def shareable(values: Vector) -> Vector:
    """Return numbers that threads can read at once. Untidy limbs change when they are used."""
    return values.tidied() if isinstance(values, Limbs) else values


def like(model: Vector, exact: Array) -> Any:
    """Convert exact numbers to limbs if ``model`` is such, or else to mpfr at gmpy2's precision."""
    if isinstance(model, Limbs):
        return Limbs.of_exact(exact, model.count, model.exponent)
    return exact + mpfr(0)


def just_beside(model: Vector, exact: Array, side: int) -> Any:
    """Do what `like` does, but round up if ``side`` is 1, and down if it is -1."""
    if isinstance(model, Limbs):  # which round down
        return -side * like(model, -side * exact)
    bits = max(value.precision for value in model) + 64
    with gmpy2.context(precision=bits, round=gmpy2.RoundUp if side > 0 else gmpy2.RoundDown):
        return like(model, exact)


def gaps_to_double_ties(values: Vector) -> Array:
    """Return at most each number's distance from a tie between doubles, to 2**-89 of the number."""
    if isinstance(values, Limbs):
        return values.near_doubles()[1]
    with gmpy2.context(precision=54):
        return abs(to_floats(values - (values + mpfr(0))))


def fractional_parts(values: Vector, factors: Sequence[Exact], index: Array, bits: int) -> Array:
    """Return those of each number times ``factors[index]``, to 2**-35, if ``bits`` hold as much."""
    if isinstance(values, Limbs):
        return values.fractions_of(factors, index)
    with gmpy2.context(precision=bits):
        scaled = values * objects(map(mpfr, factors))[index]
        parts: Array = np.fromiter(map(gmpy2.frac, scaled), float) % 1
    return parts


def collect(size: int, indices: Array, terms: Any) -> Array:
    """Add up the terms that share an index."""
    if isinstance(terms, Limbs):
        return cast(Array, terms.sums(size, indices))
    if terms.dtype == float:
        return np.bincount(indices.ravel(), terms.ravel(), size)
    sums = np.zeros(size, dtype=terms.dtype)
    np.add.at(sums, indices.ravel(), terms.ravel())
    return sums
