"""From the root of a system, which can be half of a symmetric one, to all nodes and weights."""

from typing import Any, NamedTuple

import gmpy2
import numpy as np

from hpquad.layout import Pin
from hpquad.numerics.exact import Array, bits_for, log10, objects
from hpquad.numerics.vectors import as_objects, as_sizes, like
from hpquad.problem import Problem
from hpquad.solver.refine import Refined


class Unfolded(NamedTuple):
    nodes: Any  # a `Vector`, as the weights are
    weights: Any
    scales: Array  # the unit of each node's error

    def in_mpfr(self) -> "Unfolded":
        return Unfolded(as_objects(self.nodes), as_objects(self.weights), self.scales)

    def merged(self, problem: Problem) -> "Unfolded":
        """Make one node of each pair of twins, at gmpy2's precision."""
        nodes, scales = problem.merge_nodes(self.nodes), problem.merge_nodes(self.scales)
        return Unfolded(nodes, problem.merge_weights(self.weights), scales)


def unfolded(problem: Problem, refined: Refined) -> Unfolded:
    """Return the nodes and weights of the problem's whole layout."""
    arithmetic = refined.arithmetic
    jacobian = refined.jacobian
    nodes, weights = (arithmetic.export(values).copy() for values in refined.guess)
    scales = np.zeros(len(nodes), dtype=jacobian.scales.dtype)
    scales[jacobian.layout.free] = jacobian.arithmetic.export(jacobian.scales)
    whole = Unfolded(nodes, weights, scales)
    has_centre = jacobian.layout.pins[-1] == Pin.CENTRE
    if jacobian.layout.folded:
        with gmpy2.context(precision=2 * arithmetic.bits):  # wide enough not to round
            whole = _with_mirror_image(problem, whole, has_centre)
    if not has_centre and not len(problem.layout.pinned):
        return whole
    with gmpy2.context(precision=arithmetic.bits + _contrast_bits(refined)):
        return _with_pinned_nodes(problem, whole, has_centre)


def _contrast_bits(refined: Refined) -> int:
    """Rounded off its knot, a heavy node must still add nothing to the lightest B-spline."""
    moments = as_sizes(refined.system.moments)
    return bits_for(log10(moments.max()) - log10(moments.min()))


def _with_mirror_image(problem: Problem, half: Unfolded, has_centre: bool) -> Unfolded:
    nodes, weights, scales = half
    image = np.arange(len(nodes) - has_centre)[::-1]
    total = like(nodes, objects([problem.mesh.start + problem.mesh.end]))
    if has_centre:
        weights[-1:] = 2 * weights[-1:]
    return Unfolded(
        nodes=np.concatenate([nodes, total - nodes[image]]),
        weights=np.concatenate([weights, weights[image]]),
        scales=np.concatenate([scales, scales[image]]),
    )


def _with_pinned_nodes(problem: Problem, whole: Unfolded, has_centre: bool) -> Unfolded:
    """A pinned node is known exactly, but need not be a binary number."""
    layout = problem.layout
    mesh = problem.mesh
    pinned = layout.pinned
    exact = layout.pinned_nodes(layout.knots_of(mesh))
    if has_centre:
        pinned = np.append(pinned, len(whole.nodes) // 2)
        exact = np.append(exact, (mesh.start + mesh.end) / 2)
    if any(0 < abs(node) < mesh.shortest for node in exact):  # too small for limbs or doubles
        whole = whole.in_mpfr()._replace(scales=whole.scales.astype(object))
    whole.nodes[pinned], whole.scales[pinned] = like(whole.nodes, exact), abs(exact)
    return whole
