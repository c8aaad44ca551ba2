"""A banded matrix of doubles. LAPACK does the work, and its results are checked afterwards."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hpquad.numerics.exact import Array

ROUNDING = 2.0**-42
"""Bounds the relative error of `Limbs` as doubles, and of some hundred roundings after that."""


@dataclass(frozen=True, eq=False)
class Band:
    """Entry (i, j) of the matrix is ``entries[reach + i - j, j]``, as in LAPACK."""

    entries: Array

    @property
    def reach(self) -> int:
        return len(self.entries) // 2

    def has_singular_values_above(self, sigma: float) -> bool:
        """Return True only if that is certain.

        A'A - 2 sigma**2 I = U'U + R, where U is whatever Cholesky's method gives. U'U is
        semidefinite, so it is enough that the norm of R is at most sigma**2.
        """
        from scipy.linalg import lapack

        shifted = self._gram.copy()
        shifted[-1] -= 2 * sigma**2
        factor, failure = lapack.dpbtrf(shifted)
        if failure:
            return False
        product = _gram(np.ascontiguousarray(factor))
        # No entry of |A|'|A| is above the largest one on its diagonal.
        rounding = ROUNDING * (self._gram[-1].max() + product[-1].max() + 2 * sigma**2)
        largest = abs(shifted - product).max() + rounding
        return bool(2 * len(self.entries) * largest <= sigma**2)

    def solve(self, right: Array) -> tuple[Array, float]:
        """Return an approximate solution x, and a bound on each entry of A x - ``right``."""
        from scipy.linalg import lapack

        reach = self.reach
        size = len(right)
        with_room = np.concatenate([np.zeros((reach, size)), self.entries])
        solution = lapack.dgbsv(reach, reach, with_room, right)[2]
        terms = self.entries * solution
        rows = np.arange(len(terms))[:, None] + np.arange(size)
        product = np.bincount(rows.ravel(), terms.ravel())[reach : reach + size]
        rounding = ROUNDING * (len(terms) * abs(terms).max() + abs(right).max())
        return solution, abs(product - right).max() + rounding

    @cached_property
    def _gram(self) -> Array:
        return _gram(self.entries)


def _gram(entries: Array) -> Array:
    """Return the upper half of A'A as a band, whose last row is the diagonal."""
    height, size = entries.shape
    result = np.zeros_like(entries)
    for offset in range(min(height, size)):
        earlier, later = entries[offset:, : size - offset], entries[: height - offset, offset:]
        np.einsum("kj,kj->j", earlier, later, out=result[-1 - offset, offset:])
    return result
