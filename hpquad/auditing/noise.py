"""Tells a wrong entry from last digits that are merely noisy.

Noise is a fact about a whole table: it was computed in doubles, or with too few guard digits. An
entry is wrong if it is beyond its tolerance, and its error stands far out from those of the others.
"""

from typing import NamedTuple

import gmpy2
from gmpy2 import mpfr, mpq

from hpquad.auditing.literals import Literal
from hpquad.numerics.exact import Exact
from hpquad.checking.tolerances import DOUBLE_ULPS

_DOUBLE_DIGITS = range(15, 18)
_OTHER_BINARY = (24, 64, 113)  # the bits of a single, a long double and a quadruple

# How many times the largest error of the other entries an error must be, to stand out.
_OVER_ROUNDING = 3  # if those are correctly rounded; so it takes a last digit that is off by two
_OVER_TOLERANCE = 10  # if they are within their tolerance
_OVER_NOISE = 100  # if they are not, or are too few to tell
_FEW = 3


class Deviation(NamedTuple):
    """A number as it is written, and the true magnitude of its entry."""

    literal: Literal
    true: Exact

    @property
    def error(self) -> Exact:
        return abs(self.literal.value - self.true)


class _Error(NamedTuple):
    in_tolerances: Exact
    absolute: Exact
    relative: Exact
    is_double: bool


def outliers(deviations: set[Deviation], scale: Exact) -> set[Deviation]:
    """Return the wrong ones among a table's entries. ``scale`` is the size of its interval."""
    bits = binary_source(deviations)
    errors = {deviation: _error(deviation, bits, scale) for deviation in deviations}
    ranked = sorted(errors, key=errors.__getitem__, reverse=True)
    if len(ranked) == 1:  # with nothing to compare, only an error in the first half is sure
        lost = errors[ranked[0]].in_tolerances
        return set(ranked) if lost > _OVER_NOISE and errors[ranked[0]].relative > 1e-14 else set()
    for count in range(max(len(ranked) // 4, 1), 0, -1):
        least = errors[ranked[count - 1]]
        if least.in_tolerances > 1 and _stands_out(least, [errors[d] for d in ranked[count:]]):
            return set(ranked[:count])
    return set()


def is_outlier(deviation: Deviation, right: set[Deviation], scale: Exact) -> bool:
    """Judge one more entry by the noise of those that are right."""
    bits = binary_source(right)
    others = sorted((_error(other, bits, scale) for other in right), reverse=True)
    return _stands_out(_error(deviation, bits, scale), others)


def binary_source(deviations: set[Deviation]) -> int | None:
    """Return the bits of the binary numbers that nearly all the literals were printed from."""
    literals = [deviation.literal for deviation in deviations]
    for bits in sorted([53, *_OTHER_BINARY]):
        with gmpy2.context(precision=bits):
            printed = sum(2 * abs(mpq(mpfr(n.value)) - n.value) <= n.unit for n in literals)
        if 4 * printed >= 3 * len(literals):
            return bits
    return None


def _error(deviation: Deviation, bits: int | None, scale: Exact) -> _Error:
    literal, true = deviation
    tolerance = literal.unit
    is_double = bits == 53 or literal.digits in _DOUBLE_DIGITS or -literal.place in _DOUBLE_DIGITS
    if is_double:
        tolerance += DOUBLE_ULPS * max(scale, true) / 2**52
    elif bits is not None:
        tolerance += true / 2 ** (bits - 1)
    error = deviation.error
    return _Error(error / tolerance, error, error / true, is_double)


def _stands_out(error: _Error, others: list[_Error]) -> bool:
    worst = others[0].in_tolerances
    absolute, relative = max(e.absolute for e in others), max(e.relative for e in others)
    if worst > 1 or len(others) < _FEW:
        factor = _OVER_NOISE
        return bool(error.in_tolerances > factor * worst and error.absolute > factor * absolute)
    factor = _OVER_ROUNDING if 2 * worst <= 1 and not error.is_double else _OVER_TOLERANCE
    # A number with more digits than the others is not blamed for being only as good as they are.
    larger = error.absolute > absolute or error.relative > relative
    return bool(larger and error.in_tolerances > factor * worst)
