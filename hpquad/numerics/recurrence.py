"""The three-term recurrence of a weight's orthogonal polynomials, in any arithmetic.

See W. Gautschi, *Orthogonal Polynomials: Computation and Approximation* (2004), sections 2.1.7 and
3.1.1.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from flint import arb_poly
from gmpy2 import mpq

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

    def in_doubles(self) -> tuple[Array, Array]:
        """Return the Gauss rule. Christoffel's sum keeps the digits of its tiniest weights."""
        nodes = self.zeros()
        shifts, roots = to_floats(self.shifts), np.sqrt(to_floats(self.products))
        value, previous = np.full(len(nodes), 1 / roots[0]), 0 * nodes
        total = value**2
        for k in range(1, len(nodes)):
            following = ((nodes - shifts[k - 1]) * value - roots[k - 1] * previous) / roots[k]
            value, previous, total = following, value, total + following**2
        return nodes, np.nan_to_num(1 / total)

    def polynomials(self) -> tuple[arb_poly, arb_poly]:
        """Return the last polynomial, and the integral of its divided difference, in balls."""
        x = arb_poly([0, 1])
        return self._run(x, arb_poly([1]), 0)[0], self._run(x, arb_poly([]), -1)[0]

    def through(self, points: Sequence[Any]) -> "Recurrence":
        """Change the last term so that one or two points are zeros of the last polynomial."""
        shifts, products = self.shifts.copy(), self.products.copy()
        earlier = Recurrence(shifts[:-1], products[:-1])
        pairs = (earlier._run(point, 1, 0) for point in points)
        ratios = [previous / value for value, previous in pairs]
        if len(points) == 2:
            products[-1] = (points[1] - points[0]) / (ratios[1] - ratios[0])
        if points:
            shifts[-1] = points[0] - products[-1] * ratios[0]
        return Recurrence(shifts, products)

    def _run(self, x: Any, value: Any, previous: Any) -> tuple[Any, Any]:
        for shift, product in zip(self.shifts, self.products, strict=False):
            value, previous = value * (x - shift) - previous * product, value
        return value, previous


def jacobi_recurrence(degree: int, alpha: Any, beta: Any) -> Recurrence:
    """Return the shifts 0 ... degree - 1, and products 0 ... degree; the first of those is 1.

    The general formulas can be 0/0 at the first shift and the second product.
    """
    total = alpha + beta
    shifts = [(beta - alpha) / (total + 2)]
    products = [mpq(1), 4 * (alpha + 1) * (beta + 1) / ((total + 2) ** 2 * (total + 3))]
    for k in range(2, degree + 1):
        span = 2 * k + total
        shifts.append((beta - alpha) * total / ((span - 2) * span))
        products.append(4 * k * (k + alpha) * (k + beta) * (k + total) / (span**4 - span**2))
    return Recurrence(objects(shifts), objects(products))
