"""Solves many small spaces as one, since jumps cut a space into independent parts.

A small rule costs a few thousand calls of NumPy, whatever its size. Laid end to end, with a jump
at each joint, hundreds of meshes share those calls.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import gmpy2
import numpy as np
from gmpy2 import mpq

from hpquad.numerics.exact import Array, objects, to_floats
from hpquad.numerics.vectors import like, shareable
from hpquad.problem import Fixed, Problem, pose
from hpquad.solver.finish import first_goal, undecided
from hpquad.solver.moments import Moments
from hpquad.solver.refine import Refined, refined_to
from hpquad.solver.scout import scout
from hpquad.solver.unfolding import Unfolded, unfolded
from hpquad.splines.mesh import Mesh


@dataclass(frozen=True, eq=False)
class Joined(Problem):
    """The problems of several open meshes of one degree, side by side."""

    joints: Array  # the breakpoint at which each mesh starts, and the last one

    @classmethod
    def on(cls, mesh: Mesh, joints: Array, fixed: Fixed) -> "Joined":
        problem = pose(mesh, fixed, joints=joints)
        return cls(problem.mesh, problem.layout, None, problem.enlarged, joints)

    @cached_property
    def twins(self) -> Array:
        """Two nodes on a joint belong to different rules."""
        return np.setdiff1d(super().twins, self._layout_edges, assume_unique=True)

    @cached_property
    def edges(self) -> Array:
        """Each rule's first node, once twins are merged, and the number of all nodes."""
        edges: Array = self._layout_edges - np.searchsorted(self.twins, self._layout_edges)
        return edges

    @cached_property
    def owners(self) -> Array:
        """The rule that each node belongs to."""
        return np.repeat(np.arange(len(self.edges) - 1), np.diff(self.edges))

    def split(self, nodes: Any, weights: Any) -> list[tuple[Any, Any]]:
        """Cut two `Vector`s into each rule's own."""
        x: Any = shareable(nodes)
        w: Any = shareable(weights)
        return [(x[a:b].copy(), w[a:b].copy()) for a, b in pairwise(self.edges.tolist())]

    def rough(self) -> Refined:
        return Refined.of(scout(self.mesh, self.layout, Moments(self)), self.mesh)

    @cached_property
    def _layout_edges(self) -> Array:
        places = np.searchsorted(self.mesh.breaks, self.joints)
        first_rows = np.cumsum(self.mesh.counts)[places] - self.mesh.degree - 1
        edges: Array = np.searchsorted(self.layout.rows, first_rows)
        return edges


def rough_rules(
    degree: int, parts: list[tuple[int, int]], fixed: Fixed
) -> list[tuple[Array, Array]]:
    """Return rules in doubles. Each part is a number of unit elements, and a multiplicity."""
    sizes, multiplicities = np.array(parts).T
    jumps = np.cumsum([0, *sizes])
    counts = np.append(np.repeat(multiplicities, sizes), 0)
    counts[jumps] = degree + 1
    breaks = objects(map(mpq, range(len(counts))))
    mesh = Mesh(degree, breaks, counts).with_floats(np.arange(len(counts), dtype=float))
    joined = Joined.on(mesh, breaks[jumps], fixed)
    nodes, weights = map(to_floats, joined.rough().guess)
    nodes = joined.merge_nodes(nodes) - jumps[joined.owners]
    return joined.split(nodes, joined.merge_weights(weights))


def finished_rules(meshes: Sequence[Mesh], dps: int, fixed: Fixed) -> list[tuple[Any, Any] | None]:
    """Return what `finish` would for each mesh, or None if a digit of its rule needs more work."""
    starts, ends = objects(mesh.start for mesh in meshes), objects(mesh.end for mesh in meshes)
    joints = np.cumsum(np.append(mpq(0), ends - starts))
    joints -= joints[len(joints) // 2]  # around 0, doubles hold the most of each knot
    shifts = joints[:-1] - starts
    joined = Joined.on(_end_to_end(meshes, shifts), joints, fixed)
    goal = first_goal(max(mesh.dimension for mesh in meshes), dps)
    refined = refined_to(joined.rough(), Moments(joined), goal)
    whole = unfolded(joined, refined)
    with gmpy2.context(precision=2 * refined.arithmetic.bits):  # wide enough not to round
        whole = _moved_back(joined, whole.merged(joined), shifts)
        if fixed in (None, "both"):
            _mirror(joined, whole, meshes)
    doubtful = set(joined.owners[undecided(whole, refined.known, dps)].tolist())
    rules = joined.split(whole.nodes, whole.weights)
    return [None if i in doubtful else rule for i, rule in enumerate(rules)]


def _end_to_end(meshes: Sequence[Mesh], shifts: Array) -> Mesh:
    degree = meshes[0].degree
    moves = np.repeat(shifts, [len(mesh.breaks) - 1 for mesh in meshes])
    breaks = np.concatenate([mesh.breaks[:-1] for mesh in meshes]) + moves
    counts = np.concatenate([mesh.counts[:-1] for mesh in meshes])
    return Mesh(
        degree, np.append(breaks, meshes[-1].end + shifts[-1]), np.append(counts, degree + 1)
    )


def _moved_back(joined: Joined, whole: Unfolded, shifts: Array) -> Unfolded:
    """Return the nodes on their own meshes."""
    whole = whole._replace(nodes=whole.nodes - like(whole.nodes, shifts)[joined.owners])
    layout = joined.layout
    if len(layout.pinned):
        pinned = layout.pinned - np.searchsorted(joined.twins, layout.pinned, side="right")
        exact = layout.pinned_nodes(joined.mesh.knots) - shifts[joined.owners[pinned]]
        _put(joined, whole, pinned, exact)
    return whole


def _mirror(joined: Joined, whole: Unfolded, meshes: Sequence[Mesh]) -> None:
    """Make each symmetric mesh's rule its own image in every digit, as a folded system does."""
    is_symmetric = np.array([mesh.symmetric for mesh in meshes])
    if not is_symmetric.any():
        return
    nodes, weights, _ = whole
    totals = objects(mesh.start + mesh.end for mesh in meshes)
    own = np.flatnonzero(is_symmetric[joined.owners])
    images = (joined.edges[:-1] + joined.edges[1:] - 1)[joined.owners[own]] - own
    left, right = own[own < images], images[own < images]
    nodes[right] = like(nodes, totals)[joined.owners[left]] - nodes[left]
    weights[right] = weights[left]
    if len(centres := own[own == images]):
        _put(joined, whole, centres, totals[joined.owners[centres]] / 2)


def _put(joined: Joined, whole: Unfolded, indices: Array, exact: Array) -> None:
    """Set nodes that are known exactly. Only 0 is sure to be held without an error."""
    whole.nodes[indices] = like(whole.nodes, exact)
    whole.scales[indices] = np.where(exact == 0, 0, np.maximum(abs(exact), joined.mesh.shortest))
