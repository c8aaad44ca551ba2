"""Kronrod's extension of the Gauss–Legendre rule, enclosed in Arb's balls."""

from typing import Any

from flint import arb, arb_poly, fmpq, fmpq_mat, fmpq_poly, fmpz_poly
from gmpy2 import mpq

from hpquad.errors import SolveError
from hpquad.numerics.balls import ball_precision, midpoint
from hpquad.numerics.exact import Array, bits_for, objects


def kronrod_rule(gauss_points: int, dps: int) -> tuple[Array, Array]:
    """Return the 2n + 1 nodes on [-1, 1] and their weights, as rationals of ``dps`` digits."""
    legendre = fmpq_poly.legendre_p(gauss_points)
    nodal = legendre * _stieltjes(legendre)
    # A weight is the integral of nodal(x) / (x - node), over nodal'(node).
    coefficients = nodal.coeffs()
    integrated = fmpq_poly([_integral(fmpq_poly(coefficients[k + 1 :])) for k in range(len(nodal))])
    bits = bits_for(dps)
    with ball_precision(bits + 8 * gauss_points + 30):  # the powers of x cancel some bits a degree
        found: list[Any] = fmpz_poly(nodal.numer()).complex_roots()  # flint's stub is wrong here
        roots = [root.real for root, _ in found]
        nodes = sorted(roots, key=arb.mid)
        above, below = arb_poly(integrated), arb_poly(nodal.derivative())
        weights = [above(node) / below(node) for node in nodes]
    if any(ball.rel_accuracy_bits() < bits for ball in nodes + weights):
        raise SolveError(f"the Kronrod rule could not be enclosed to {dps} digits")
    x, w = (objects(mpq(midpoint(ball)) for ball in column) for column in (nodes, weights))
    return x, w


def _stieltjes(legendre: Any) -> Any:
    """Return the monic E of degree n + 1 for which P * E is orthogonal to every degree up to n."""
    size = legendre.degree() + 1
    moments = [_integral(legendre * fmpq_poly([0] * k + [1])) for k in range(2 * size)]
    matrix = fmpq_mat([moments[row : row + size] for row in range(size)])
    lower = matrix.solve(fmpq_mat([[-moment] for moment in moments[size:]]))
    return fmpq_poly([*lower.entries(), 1])


def _integral(polynomial: Any) -> Any:
    primitive = polynomial.integral()
    return primitive(fmpq(1)) - primitive(fmpq(-1))
