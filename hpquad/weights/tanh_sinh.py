"""Integrates the B-splines against a general weight, by the tanh-sinh rule on each element.

The error is estimated, not bounded: the step is halved until two sums agree, for each B-spline
piece relative to its own integral. What does not converge is refused. A peak that fits between two
samples is not seen.
"""

import math
from collections.abc import Callable
from functools import lru_cache
from itertools import count

import gmpy2
import numpy as np
from gmpy2 import mpfr

from hpquad import progress
from hpquad.errors import InputError
from hpquad.numerics.digits import brief, significant
from hpquad.numerics.exact import Array, Exact, bits_for, log10, objects
from hpquad.splines.basis import evaluate, local_knots
from hpquad.splines.mesh import Mesh

Function = Callable[[mpfr], mpfr]  # of an mpfr, at the precision of the current gmpy2 context

_GUARD_BITS = 30
_LEAST_SAMPLES = 1_000  # no gap between samples is wider than the interval over this
_MAX_BISECTIONS = 32  # in one element, besides those that a graded mesh calls for
_MAX_NEARNESS = 450  # samples come within 2**-(this * bits) of an end, enough for x**-0.99


def moments(function: Function, mesh: Mesh, bits: int) -> Array:
    """Return the integral of ``function`` times each B-spline, to about ``bits`` bits."""
    spans = mesh.element_spans
    totals = np.zeros(mesh.dimension, dtype=object)
    with gmpy2.context(precision=bits + _GUARD_BITS):
        for i, span in enumerate(spans):
            progress.report("integrating the weight", i / len(spans))
            totals[span - mesh.degree : span + 1] += _on_element(function, mesh, span, bits)
    return totals


def _on_element(function: Function, mesh: Mesh, span: int, bits: int) -> Array:
    """Halve what does not settle, as happens beside a tiny element with a singular end."""
    local = objects(local_knots(mesh.degree, mesh.knots, span))
    sums = np.zeros(mesh.degree + 1, dtype=object)
    gap = (mesh.end - mesh.start) / _LEAST_SAMPLES
    pending = [(mesh.knots[span], mesh.knots[span + 1])]
    bisections = 0
    while pending:
        start, end = pending.pop()
        pieces = _integrate(function, local, start, end, bits, gap)
        if pieces is not None:
            sums += pieces
        elif (bisections := bisections + 1) <= _MAX_BISECTIONS + 2 * bits_for(mesh.spread):
            pending += [(start, (start + end) / 2), ((start + end) / 2, end)]
        else:
            raise InputError(
                f"the weight cannot be integrated to the precision needed near x ="
                f" {significant(start, 6)}. It must be smooth inside each element, so put a knot on"
                " any kink or pole; and a callable must compute with mpmath, not with floats"
            )
    return sums


def _integrate(
    function: Function, local: Array, start: Exact, end: Exact, bits: int, gap: Exact
) -> Array | None:
    """Return the integrals of the d + 1 pieces from start to end, or None if they do not settle."""
    degree = len(local) // 2
    length = mpfr(end - start)
    offset_bits = bits_for(max(0.0, log10(max(abs(start), abs(end)) / (end - start))))
    tolerance = gmpy2.mul_2exp(mpfr(1), -bits)
    sums = np.zeros(degree + 1, dtype=object)
    previous = None
    least = max(3, int((end - start) / gap).bit_length())
    for level in range(max(math.ceil(math.log2(bits)), least) + 1):
        # Each half is measured from its own end, so that no distance to an end is lost.
        for origin, direction in ((start, 1), (end, -1)):
            nodes, weights = _samples(
                function, origin, length * direction, level, bits, offset_bits
            )
            spans = np.full(len(nodes), degree - 1)
            sums += evaluate(degree, local - origin + mpfr(0), spans, nodes, weights).sum(axis=1)
        estimate: Array = sums * (length / 2**level)
        if level >= least and (abs(estimate - previous) <= estimate * tolerance).all():
            return estimate
        previous = estimate
    return None


def _samples(
    function: Function, origin: Exact, length: mpfr, level: int, bits: int, offset_bits: int
) -> tuple[Array, Array]:
    """Return this level's new points, as offsets from ``origin``, and their weighted values."""
    working = bits + _GUARD_BITS
    nodes = []
    terms = []
    largest = mpfr(0)
    for k in count(1, 2) if level else count():
        distance, density = _point(k, level, working)
        nearness = -gmpy2.get_exp(distance)
        if nearness > _MAX_NEARNESS * working:
            raise InputError(
                f"the weight is not integrable at {brief(origin)}, or too nearly so to be computed"
            )
        nodes.append(distance * length)
        # Near an end, 1 - x or exp(x) - 1 cancels as many bits as the point is near.
        with gmpy2.context(precision=working + offset_bits + 2 * nearness):
            value = function(origin + nodes[-1])
        terms.append(value * density)
        largest = max(largest, terms[-1])
        if nearness > working and gmpy2.mul_2exp(terms[-1], working) <= largest:
            return objects(nodes), objects(terms)
    raise AssertionError("unreachable")


@lru_cache(maxsize=20_000)
def _point(k: int, level: int, bits: int) -> tuple[mpfr, mpfr]:
    """Return u and |du/dt| for u = 1 / (1 + exp(pi sinh t)) at t = k / 2**level."""
    with gmpy2.context(precision=bits + 20):
        sinh, cosh = gmpy2.sinh_cosh(mpfr(k) / 2**level)
        u = 1 / (1 + gmpy2.exp(gmpy2.const_pi() * sinh))
        density = gmpy2.const_pi() * cosh * u * (1 - u)
        return u, density if k else density / 2  # both halves visit the middle
