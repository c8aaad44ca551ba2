"""Finds the computed values that are too near a tie to be rounded correctly.

Two roundings are promised: to ``dps`` significant digits, and to the nearest double. Each search
first sifts out, in doubles, the many values that are plainly far from any tie.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import Any, NamedTuple

import gmpy2
import numpy as np
from gmpy2 import mpfr, mpq

from hpquad.numerics.digits import leading_exponent, power_of_ten
from hpquad.numerics.exact import Array, Exact, bits_for, objects, to_floats
from hpquad.numerics.vectors import as_objects, fractional_parts, gaps_to_double_ties, just_beside

_HALF = mpq(1, 2)
_SIEVE_RANGE = 1e250  # up to here, and down to its reciprocal, doubles also hold a value's error
_GAP_ERROR = 1e-26  # relative, of a value's distance from a tie between doubles
_LOG_ERROR = 1e-9  # of a decimal logarithm in doubles
_HALVES_ERROR = 1e-9  # of `_last_half_digits`


class Tie(NamedTuple):
    value: Exact
    side: int  # 1 or -1: where the neighbour is that it rounds to


Ties = dict[int, Tie]


@dataclass(frozen=True, eq=False)
class Uncertain:
    """Values, each of which is within its scale * 10**-known of the truth."""

    values: Any  # a `Vector`
    scales: Array
    known: float

    def decimal_ties(self, dps: int) -> Iterator[tuple[int, Tie]]:
        """An error is far below the last digit, so only the nearest tie can be within it."""
        indices, values, errors = self._left_by(self._far_from_decimal_ties(dps))
        unit = low = high = mpq(0)
        for i, value, error in zip(indices.tolist(), map(mpq, values), errors, strict=True):
            if not value:
                continue
            if not low <= abs(value) < high:  # neighbours are mostly in one decade
                low = power_of_ten(leading_exponent(value))
                high = 10 * low
                unit = low / power_of_ten(dps - 1)
            below = value // unit
            tie = (below + _HALF) * unit
            if abs(value - tie) <= error:
                yield i, Tie(tie, side=1 if below % 2 else -1)

    def double_ties(self) -> Iterator[tuple[int, Tie]]:
        """A tie between two doubles is a number that needs exactly 54 bits."""
        indices, values, errors = self._left_by(self._far_from_double_ties())
        if not len(indices):
            return
        with gmpy2.context(precision=54):
            rounded = values + mpfr(0)
            is_near = abs(values - rounded) <= errors
        with gmpy2.context(precision=53):
            is_tie = is_near & (rounded + mpfr(0) != rounded)
        for i, tie in zip(indices[is_tie].tolist(), rounded[is_tie], strict=True):
            yield i, Tie(mpq(tie), side=1)  # it is held exactly, so the side does not matter

    def ties(self, dps: int) -> Ties:
        return dict(chain(self.double_ties(), self.decimal_ties(dps)))

    def on_ties(self, ties: Ties) -> Any:
        """Return the values, with some of them moved so that they round as their ties do."""
        if not ties:
            return self.values
        values = self.values.copy()
        for side in (-1, 1):
            indices = np.array([i for i, tie in ties.items() if tie.side == side], dtype=int)
            if len(indices):
                exact = objects(ties[i].value for i in indices.tolist())
                values[indices] = just_beside(values[indices], exact, side)
        return values

    def _far_from_double_ties(self) -> Array:
        with np.errstate(all="ignore"):
            margin = self._relative_scales * 10.0**-self.known + _GAP_ERROR
            far: Array = gaps_to_double_ties(self.values) / self._sizes > margin
        return far

    def _far_from_decimal_ties(self, dps: int) -> Array:
        """In units of half the last digit, ties are the odd integers.

        If the exponent is taken one too low, which can happen just above a power of ten, they are
        the odd multiples of 10.
        """
        with np.errstate(all="ignore"):
            logs = np.log10(np.where(np.isnan(self._sizes), 1, self._sizes))
            halves = self._last_half_digits(np.floor(logs - _LOG_ERROR).astype(int), dps)
            error = max(10.0 ** (dps - self.known), 1 / _SIEVE_RANGE)
            margin = 20 * self._relative_scales * error + _HALVES_ERROR
            far: Array = abs(halves % 2 - 1) > margin
            far &= (abs(logs - np.rint(logs)) > 2 * _LOG_ERROR) | (abs(halves - 10) > margin)
        return far

    def _last_half_digits(self, exponents: Array, dps: int) -> Array:
        """Return the values in units of half their last digit, modulo 20."""
        lowest = int(exponents.min())
        decades = range(lowest, int(exponents.max()) + 1)
        factors = [power_of_ten(dps - 2 - exponent) for exponent in decades]
        return 20 * fractional_parts(self.values, factors, exponents - lowest, bits_for(dps + 20))

    def _left_by(self, far: Array) -> tuple[Array, Array, Array]:
        """Return the indices that a sieve has left, their values, and their errors."""
        indices = np.flatnonzero(~far)
        if not len(indices):
            return indices, indices, indices
        scales = self.scales[indices].astype(object)
        with gmpy2.context():
            return indices, as_objects(self.values[indices]), scales * mpfr(10) ** -self.known

    @cached_property
    def _sizes(self) -> Array:
        """NaN, which is never far from a tie, stands for a size that doubles cannot handle."""
        sizes = abs(to_floats(self.values))
        return np.where((sizes > 1 / _SIEVE_RANGE) & (sizes < _SIEVE_RANGE), sizes, np.nan)

    @cached_property
    def _relative_scales(self) -> Array:
        scales = self._sizes if self.scales is self.values else to_floats(self.scales)
        result: Array = 2 * scales / self._sizes
        return result
