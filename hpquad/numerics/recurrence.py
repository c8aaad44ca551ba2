"""The three-term recurrence of a weight's orthogonal polynomials, in any arithmetic.

See W. Gautschi, *Orthogonal Polynomials: Computation and Approximation* (2004), sections 2.1.7 and
3.1.1.
"""

from typing import NamedTuple

import numpy as np
from flint import arb_poly

from hpquad.numerics.exact import Array, objects, to_floats

_MAX_DENSE = 400  # nodes; up to here a dense eigenvalue solver takes less than SciPy's import


class Recurrence(NamedTuple):
    """p(k + 1) = (x - shifts[k]) * p(k) - products[k] * p(k - 1), from p(0) = 1."""

    shifts: Array
    products: Array

    @classmethod
    def of_moments(cls, moments: Array) -> "Recurrence":
        """Run Chebyshev's algorithm on 2n moments. It loses about five bits a degree."""
        row = moments
        earlier = row * 0
        shifts = [row[1] / row[0]]
        products = [row[0]]
        while len(row) > 2:
            following = row[2:] - row[1:-1] * shifts[-1] - earlier[2 : len(row)] * products[-1]
            shifts.append(following[1] / following[0] - row[1] / row[0])
            products.append(following[0] / row[0])
            earlier, row = row, following
        return cls(objects(shifts), objects(products))

    def zeros(self) -> Array:
        """Return the last polynomial's zeros as doubles: the eigenvalues of Jacobi's matrix."""
        diagonal = to_floats(self.shifts)
        beside = np.sqrt(to_floats(self.products[1 : len(diagonal)]))
        if len(diagonal) <= _MAX_DENSE:
            return np.linalg.eigvalsh(np.diag(diagonal) + np.diag(beside, -1))
        from scipy.linalg import eigvalsh_tridiagonal

        zeros: Array = eigvalsh_tridiagonal(diagonal, beside)
        return zeros

    def polynomial(self) -> arb_poly:
        """Return the last polynomial, if the recurrence is in balls."""
        polynomial, previous = arb_poly([1]), arb_poly([])
        for shift, product in zip(self.shifts, self.products, strict=False):
            following = polynomial.left_shift(1) - polynomial * shift - previous * product
            polynomial, previous = following, polynomial
        return polynomial
