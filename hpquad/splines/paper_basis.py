"""The basis in which Bartoň and Calo state their integrals and their error norm.

It spans the same space as the usual one, but is not normalised, D(i) = B(i) / (t[i+d+1] - t[i]),
and its knots run on past both ends with the end element's length and the nearest multiplicity.
"""

import numpy as np
from gmpy2 import mpq

from hpquad.limits import check_spline_degree
from hpquad.numerics.exact import Array, objects
from hpquad.splines.basis import kernel, local_knots
from hpquad.splines.mesh import Mesh


def extended_knots(mesh: Mesh) -> Array:
    """Return the knot vector with the paper's outer knots in place of the repeated ends."""
    check_spline_degree(mesh.degree, "the paper's basis and its error norm")
    if mesh.periodic:
        return mesh.knots
    order = mesh.degree + 1
    breaks = mesh.breaks
    knots = mesh.knots.copy()
    left, right = (1, 1) if len(breaks) == 2 else (int(mesh.counts[1]), int(mesh.counts[-2]))
    for i in range(order):
        knots[order - 1 - i] -= i // left * (breaks[1] - breaks[0])
        knots[i - order] += i // right * (breaks[-1] - breaks[-2])
    return knots


def supports(degree: int, knots: Array) -> Array:
    result: Array = knots[degree + 1 :] - knots[: -degree - 1]
    return result


def integrals(mesh: Mesh) -> Array:
    """Return the integral of each D(i) over the interval.

    The integral of D(i) up to x is the sum of the B-splines of degree d + 1 from the i-th on,
    divided by d + 1.
    """
    degree = mesh.degree
    size = mesh.dimension
    knots = extended_knots(mesh)
    if mesh.periodic:
        return objects([mpq(1, degree + 1)] * size)

    def below(x: object, span: int) -> Array:
        pieces = kernel(degree + 1)(mpq(1), x, *local_knots(degree + 1, knots, span))
        tails = np.cumsum(objects(pieces[:0:-1]))[::-1]
        return objects([*[mpq(1)] * (span - degree), *tails, *[mpq(0)] * (size - 1 - span)])

    result: Array = (below(mesh.end, size - 1) - below(mesh.start, degree)) / (degree + 1)
    return result
