"""A table's errors on one element of high degree, where the sympy kernel is too large.

The B-splines are then Bernstein's polynomials, binomial(d, k) * u**k * (1 - u)**(d - k) on [0, 1].
"""

import math
from itertools import accumulate, repeat
from operator import mul
from typing import NamedTuple

import gmpy2
import numpy as np
from flint import arb, arb_mat
from gmpy2 import mpfr

from hpquad.checking.user_table import Column
from hpquad.numerics.balls import ball_precision, midpoint, to_ball
from hpquad.numerics.exact import Array, log10, objects, to_floats
from hpquad.splines.mesh import Mesh

_ROWS = 256  # B-splines at a time, to keep the arrays of doubles small
_NEGLIGIBLE = -100_000.0  # stands for the logarithm of zero


class Estimate(NamedTuple):
    """For each B-spline, over its moment, and to about ten digits."""

    sizes: Array  # the sum of its terms' sizes
    bounds: Array  # the most that the entries' tolerances can change its sum


def sums(mesh: Mesh, nodes: Array, weights: Array) -> Array:
    """Return what the rule gives as each B-spline's integral, at gmpy2's precision.

    With r = u / (1 - u), each is a sum over the nodes of c * r**k. Writing k = i * block + j makes
    all of them one product of matrices.
    """
    degree = mesh.degree
    block = math.isqrt(mesh.degree) + 1
    inner = nodes != mesh.end
    with ball_precision(gmpy2.get_context().precision + degree.bit_length()):
        totals = [arb(0)] * (degree + 1)
        coarse = []
        fine = []
        for x, w in zip(nodes[inner], weights[inner], strict=True):
            ratio = to_ball((x - mesh.start) / (mesh.end - x))
            first = to_ball(w) * to_ball((mesh.end - x) / (mesh.end - mesh.start)) ** degree
            coarse.append(list(accumulate(repeat(ratio**block, block - 1), mul, initial=first)))
            fine.append(list(accumulate(repeat(ratio, block - 1), mul, initial=arb(1))))
        if coarse:
            totals = (arb_mat(coarse).transpose() * arb_mat(fine)).entries()[: degree + 1]
    result = objects(map(midpoint, totals)) * _binomials(degree)
    result[-1] += weights[~inner].sum()
    return result


def estimate(mesh: Mesh, moments: Array, nodes: Column, weights: Column) -> Estimate:
    """Work in doubles, and in logarithms since the terms span thousands of decades."""
    degree = mesh.degree
    length = mesh.end - mesh.start
    u, v = (nodes.values - mesh.start) / length, (mesh.end - nodes.values) / length
    du = nodes.allowed / length
    # On an end, the slope is taken a little inside, where the formula for it holds.
    log_u, log_v = (_logs(np.where(side == 0, du / 2**64, side)) for side in (u, v))
    log_w, log_dw = _logs(weights.values), _logs(weights.allowed)
    log_shift = log_w + _logs(du) - log_u - log_v
    factors = _logs(_binomials(degree) / moments)
    u, v = to_floats(u), to_floats(v)
    sizes = []
    bounds = []
    for start in range(0, degree + 1, _ROWS):
        k = np.arange(start, min(start + _ROWS, degree + 1))[:, None]
        values = factors[k] + k * log_u + (degree - k) * log_v
        # B'/B = (k v - (d - k) u) / (u v). The first and the last row cancel an end's small u or v.
        with np.errstate(divide="ignore"):
            turning = np.log(abs(k * v - (degree - k) * u))
        turning[k[:, 0] == 0] = math.log(degree) + log_u
        turning[k[:, 0] == degree] = math.log(degree) + log_v
        sizes.append(_sum_of_exponentials(values + log_w))
        by_node = _sum_of_exponentials(values + turning + log_shift)
        bounds.append(_sum_of_exponentials(values + log_dw) + by_node)
    return Estimate(sizes=np.concatenate(sizes), bounds=np.concatenate(bounds))


def _binomials(degree: int) -> Array:
    ratios = (mpfr(degree - k) / (k + 1) for k in range(degree))
    return objects(accumulate(ratios, mul, initial=mpfr(1)))


def _logs(values: Array) -> Array:
    return np.array([log10(value) * math.log(10) if value else _NEGLIGIBLE for value in values])


def _sum_of_exponentials(logs: Array) -> Array:
    """Return each row's sum as an mpfr, which has the range for it."""
    largest = logs.max(axis=1, initial=_NEGLIGIBLE)
    rests = np.exp(np.maximum(logs - largest[:, None], -100)).sum(axis=1)
    with gmpy2.context():
        result: Array = objects(map(gmpy2.exp, largest.tolist())) * rests
    return result
