"""Decides whether computed values are accurate enough to be rounded correctly.

Two roundings are promised: to ``dps`` significant digits, and to the nearest double.
"""

from collections.abc import Callable
from functools import partial

import gmpy2
import numpy as np
from gmpy2 import mpfr, mpq

from hpquad.digits import power_of_ten, round_significant
from hpquad.exact import Array, Exact, Real, bits_for, objects, to_floats


def doubtful(values: Array, scales: Array, known: float, dps: int) -> list[int]:
    """Return the indices of the values that an error of scale * 10**-known could round two ways."""
    return [
        i
        for i in _near_a_tie(values, scales, known, dps)
        if _tie(values[i], error_of(scales[i], known), dps)
    ]


def error_of(scale: Real, known: float) -> Exact:
    return mpq(scale) * mpq(10.0 ** (-known % 1)) * power_of_ten(int(-known // 1))


def as_tie(value: Real, error: Exact, dps: int) -> Real:
    """Move a doubtful value, within its error, so that it rounds as the tie itself does."""
    found = _tie(value, error, dps)
    assert found is not None
    tie, even = found
    toward = gmpy2.RoundUp if even > tie else gmpy2.RoundDown
    with gmpy2.context(precision=value.precision + 64, round=toward):
        return mpfr(tie)


def _tie(value: Real, error: Exact, dps: int) -> tuple[Exact, Exact] | None:
    """Return a tie within ``error`` of ``value`` and the way that it rounds, if there is one."""
    roundings: list[Callable[[Exact], Exact]] = [partial(round_significant, digits=dps), _double]
    for rounding in roundings:
        low, high = rounding(mpq(value) - error), rounding(mpq(value) + error)
        if low != high:
            return (low + high) / 2, rounding((low + high) / 2)
    return None


def _double(value: Exact) -> Exact:
    with gmpy2.context(precision=53):
        return mpq(mpfr(value))


def _near_a_tie(values: Array, scales: Array, known: float, dps: int) -> list[int]:
    """Sift out, quickly and in doubles, the many values that are plainly far from any tie."""
    with np.errstate(all="ignore"), gmpy2.context(precision=bits_for(dps + 20)):
        doubles = to_floats(values)
        sizes = abs(doubles)
        ordinary = (sizes > 1e-250) & (sizes < 1e250)
        sizes[~ordinary] = 1
        relative = 2 * to_floats(scales) / sizes

        # In units of half the last digit, ties are the odd integers. If the exponent is taken one
        # too low, which can happen just above a power of ten, they are the odd multiples of 10.
        logs = np.log10(sizes)
        exponents, index = np.unique(np.floor(logs - 1e-9).astype(int), return_inverse=True)
        units = objects(mpfr(2 * power_of_ten(dps - 1 - int(e))) for e in exponents)
        halves = to_floats(values * units[index] % mpfr(20))
        margin = 20 * relative * 10.0 ** max(dps - known, -300) + 1e-9
        clear = abs(halves % 2 - 1) > margin
        clear &= (abs(logs - np.rint(logs)) > 2e-9) | (abs(halves - 10) > margin)

        # Below a power of two, the doubles are twice as dense.
        rest = abs(to_floats(values - doubles)) / np.spacing(sizes)
        margin = 2.0**53 * relative * 10.0 ** max(-known, -300) + 1e-9
        clear &= (abs(rest - 0.5) > margin) & (abs(rest - 0.25) > margin)
    indices: list[int] = np.flatnonzero(~(clear & ordinary)).tolist()
    return indices
