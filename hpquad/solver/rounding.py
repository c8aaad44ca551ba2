"""Finds the computed values that are too near a tie to be rounded correctly.

Two roundings are promised: to ``dps`` significant digits, and to the nearest double. Each search
first sifts out, in doubles, the many values that are plainly far from any tie.
"""

from dataclasses import dataclass
from functools import cached_property

import gmpy2
import numpy as np
from gmpy2 import mpfr, mpq

from hpquad.numerics.digits import power_of_ten, round_significant
from hpquad.numerics.exact import Array, Real, bits_for, objects, to_floats

Ties = dict[int, Real]
"""For each index, a number within that value's error which rounds as the tie itself does."""


@dataclass(frozen=True, eq=False)
class Uncertain:
    """Values, each of which is within its scale * 10**-known of the truth."""

    values: Array
    scales: Array
    known: float

    def decimal_ties(self, dps: int) -> Ties:
        ties = {}
        for i, error in zip(*self._with_errors(self._far_from_decimal_ties(dps)), strict=True):
            value = self.values[i]
            low, high = (round_significant(mpq(value) + side * mpq(error), dps) for side in (-1, 1))
            if low != high:
                tie = (low + high) / 2
                toward = gmpy2.RoundUp if round_significant(tie, dps) > tie else gmpy2.RoundDown
                with gmpy2.context(precision=value.precision + 64, round=toward):
                    ties[i] = mpfr(tie)
        return ties

    def double_ties(self) -> Ties:
        """A tie between two doubles is a number that needs exactly 54 bits."""
        with np.errstate(all="ignore"), gmpy2.context(precision=54):
            rounded = self.values + mpfr(0)
            gaps = self.values - rounded
            margin = self._relative_scales * 10.0 ** max(-self.known, -30)
            indices, errors = self._with_errors(abs(to_floats(gaps)) / self._sizes > margin)
            near = indices[abs(gaps[indices]) <= errors]
        with gmpy2.context(precision=53):
            ties = near[rounded[near] + mpfr(0) != rounded[near]]
        return dict(zip(ties.tolist(), rounded[ties], strict=True))

    def _far_from_decimal_ties(self, dps: int) -> Array:
        """In units of half the last digit, ties are the odd integers.

        If the exponent is taken one too low, which can happen just above a power of ten, they are
        the odd multiples of 10.
        """
        with np.errstate(all="ignore"), gmpy2.context(precision=bits_for(dps + 20)):
            logs = np.log10(np.where(np.isnan(self._sizes), 1, self._sizes))
            exponents, index = np.unique(np.floor(logs - 1e-9).astype(int), return_inverse=True)
            units = objects(mpfr(2 * power_of_ten(dps - 1 - int(e))) for e in exponents)
            halves = to_floats(self.values * units[index] % mpfr(20))
            margin = 20 * self._relative_scales * 10.0 ** max(dps - self.known, -300) + 1e-9
            far: Array = abs(halves % 2 - 1) > margin
            far &= (abs(logs - np.rint(logs)) > 2e-9) | (abs(halves - 10) > margin)
        return far

    def _with_errors(self, far: Array) -> tuple[Array, Array]:
        """Return the indices that the sieve has left, and their errors."""
        indices = np.flatnonzero(~far)
        if not len(indices):
            return indices, objects([])
        with gmpy2.context():
            return indices, self.scales[indices].astype(object) * mpfr(10) ** -self.known

    @cached_property
    def _sizes(self) -> Array:
        """NaN, which is never far from a tie, stands for a size that doubles cannot handle."""
        sizes = abs(to_floats(self.values))
        return np.where((sizes > 1e-250) & (sizes < 1e250), sizes, np.nan)

    @cached_property
    def _relative_scales(self) -> Array:
        scales = self._sizes if self.scales is self.values else to_floats(self.scales)
        result: Array = 2 * scales / self._sizes
        return result
