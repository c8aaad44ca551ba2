"""Turns a request for a rule into a square system: which equations, and which nodes may move.

Discontinuities cut a space into parts. A free node brings two unknowns and a pinned node one, so a
part whose dimension does not fit is enlarged by one function:

- one more knot at the part's midpoint. If that cuts the part into two halves that again do not
  fit, each pins a node to the cut, and the two are merged in the finished rule;
- one more degree, if the space is a single element. This gives the classical rules.

A periodic space with a jump is an open one that starts there. Without a jump its system is cyclic,
and has two roots: one in which a node owns the B-splines 0 and 1, and one in which it owns 1 and 2.
"""

from bisect import bisect_left
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any, Literal, TypeAlias

import numpy as np
from gmpy2 import mpq

from hpquad.errors import InputError, quoted
from hpquad.layout import Layout, Pin
from hpquad.limits import whole_number
from hpquad.numerics.digits import brief
from hpquad.numerics.exact import Array, Exact, objects, to_floats
from hpquad.splines.mesh import Mesh
from hpquad.weights import Weight
from hpquad.weights.jacobi import Jacobi, as_jacobi

Fixed: TypeAlias = Literal["left", "right", "both"] | None


@dataclass(frozen=True)
class Classical:
    """The Gauss, Radau or Lobatto rule of a Jacobi weight on one element."""

    weight: Jacobi
    free: int  # the number of nodes that are on no end
    left: bool  # whether this end is a node
    right: bool

    @property
    def exponents(self) -> tuple[Exact, Exact]:
        """Alpha and beta of the Jacobi polynomial whose zeros are the free nodes."""
        return self.weight.alpha + self.right, self.weight.beta + self.left

    @property
    def is_legendre(self) -> bool:
        return not (self.left or self.right or any(self.exponents))

    @property
    def title(self) -> str:
        alpha, beta = self.weight.alpha, self.weight.beta
        is_chebyshev = alpha == beta and 2 * abs(alpha) == 1
        names = ["Chebyshev" if is_chebyshev else "Jacobi"] * bool(alpha or beta)
        names += [[], ["Radau"], ["Lobatto"]][self.left + self.right]
        points = self.free + self.left + self.right
        return f"{points}-point Gauss–{'–'.join(names) or 'Legendre'} rule"

    @property
    def sensitivity(self) -> Exact:
        """Bounds a weight's relative change, over that of its node's distance from an end."""
        return 8 * (sum(self.exponents, mpq(0)) + 4)

    def end_shares(self) -> tuple[list[Exact], list[Exact]]:
        """Return each end's weight over the sum of all weights: in a list, empty if it is free."""
        alpha, beta = self.weight.alpha, self.weight.beta
        left = [self._end_share(beta, alpha, self.right)] if self.left else []
        right = [self._end_share(alpha, beta, self.left)] if self.right else []
        return left, right

    def _end_share(self, near: Exact, far: Exact, far_fixed: bool) -> Exact:
        """The mean of the polynomial that is 1 at this end and 0 at every other node."""
        share = (far + 1) / (near + far + 2) if far_fixed else mpq(1)
        far += far_fixed
        for k in range(1, self.free + 1):
            share *= k * (far + k) / ((near + 1 + k) * (near + far + 1 + k))
        return share


@dataclass(frozen=True, eq=False)
class Problem:
    """The enlarged space on which the rule is unique, with the layout of its system."""

    mesh: Mesh
    layout: Layout
    weight: Weight | None
    enlarged: bool  # so the rule is one of a family on the space that was asked for

    @cached_property
    def twins(self) -> Array:
        """The nodes that are pinned to the same point as the node before them."""
        pins = self.layout.pins
        return np.flatnonzero((pins[:-1] == Pin.RIGHT.value) & (pins[1:] == Pin.LEFT.value)) + 1

    @property
    def node_count(self) -> int:
        return len(self.layout.rows) - len(self.twins)

    @cached_property
    def classical(self) -> Classical | None:
        """The problem as a classical one, if it has one element and a Jacobi weight or none."""
        jacobi = as_jacobi(self.weight, self.mesh)
        pins = self.layout.pins
        if jacobi is None:
            return None
        left, right = bool(pins[0] == Pin.LEFT), bool(pins[-1] == Pin.RIGHT)
        return Classical(weight=jacobi, free=len(self.layout.free), left=left, right=right)

    @cached_property
    def symmetric(self) -> bool:
        """Whether the rule is known to be its own mirror image."""
        if self.layout.cyclic and (self.mesh.degree - self.mesh.counts[0]) % 2 == 0:
            return False  # at best, each of the two rules is the other's image
        if classical := self.classical:
            even = classical.weight.alpha == classical.weight.beta
            return even and classical.left == classical.right
        pins = self.layout.pins[[0, -1]].tolist()
        return (
            (pins[0] == Pin.LEFT) == (pins[-1] == Pin.RIGHT)
            and self.mesh.symmetric
            and (self.weight is None or self.weight.is_even(self.mesh.start, self.mesh.end))
        )

    @property
    def has_exact_zero(self) -> bool:
        """Whether a node at 0 would be there by symmetry, or as a fixed end."""
        start, end = self.mesh.start, self.mesh.end
        if self.mesh.periodic:
            return 0 in (start, start + end) and self.symmetric
        return 0 in (start, end) or (start == -end and self.symmetric)

    @property
    def folds(self) -> bool:
        """Whether it is enough to solve the left half of the system."""
        return self.symmetric and not self.mesh.periodic

    def other_branch(self) -> "Problem":
        """Return the cyclic problem in which each node owns the next pair of B-splines."""
        return replace(self, layout=replace(self.layout, first=self.layout.first + 1))

    def in_order(self, moments: Array) -> Array:
        """Put the moments of the mesh's B-splines in the order of the equations."""
        return np.roll(moments, -self.layout.first) if self.mesh.periodic else moments

    def merge_nodes(self, values: Array) -> Array:
        """Keep one of each pair of twins."""
        if not len(self.twins):
            return values
        return values[np.delete(np.arange(len(values)), self.twins)]

    def merge_weights(self, values: Array) -> Array:
        if len(self.twins):
            values = values.copy()
            values[self.twins - 1] += values[self.twins]
        return self.merge_nodes(values)


def check_fixed(fixed: Any) -> Fixed:
    options: tuple[Fixed, ...] = (None, "left", "right", "both")
    if not isinstance(fixed, str | None) or fixed not in options:
        raise InputError(f'fixed must be "left", "right", "both" or None, not {quoted(fixed)}')
    return options[options.index(fixed)]


def check_branch(branch: Any, mesh: Mesh, fixed: Fixed) -> int:
    """Return the branch as 0 or 1, if the space has it and can have the fixed ends."""
    number = whole_number(branch, "the branch", 0, 1)
    check_ends(mesh, fixed)
    if number and not mesh.periodic:
        raise InputError("only a periodic space has a second rule, so the branch must be 0")
    if number and (mesh.counts > mesh.degree).any():
        jump = mesh.breaks[np.argmax(mesh.counts > mesh.degree)]
        raise InputError(
            f"the splines jump at {brief(jump)}, which opens the circle. So this periodic space has"
            " only one rule, and the branch must be 0"
        )
    return number


def check_ends(mesh: Mesh, fixed: Fixed) -> None:
    if fixed and mesh.periodic:
        raise InputError(
            "a periodic space has no ends to fix a node on. Use the open space, whose rules are"
            " exact for the periodic splines too"
        )


def pose(
    mesh: Mesh, fixed: Fixed = None, weight: Weight | None = None, *, joints: Array | None = None
) -> Problem:
    """Return the square system whose root is the rule with the fewest nodes.

    If the mesh is several laid end to end, ``joints`` are their ends, which are fixed alike.
    """
    if mesh.periodic:
        has_jump = (mesh.counts > mesh.degree).any()
        return _pose_from_jump(mesh, weight) if has_jump else _pose_cyclic(mesh, weight)
    ends = mesh.breaks[[0, -1]] if joints is None else joints
    left = set(ends[:-1]) if fixed in ("left", "both") else set()
    right = set(ends[1:]) if fixed in ("right", "both") else set()
    added = _missing_knots(mesh, left, right)
    if added and len(mesh.breaks) == 2:
        enlarged = Mesh(mesh.degree + 1, mesh.breaks, mesh.counts + 1)
    else:
        enlarged = _with_knots(mesh, added)
    return Problem(enlarged, _layout(enlarged, left, right, set(added)), weight, bool(added))


def _pose_cyclic(mesh: Mesh, weight: Weight | None) -> Problem:
    added = [_continuous_middle(mesh)] * (mesh.dimension % 2)
    enlarged = _with_knots(mesh, added)
    rows = np.arange(0, enlarged.dimension, 2)
    layout = Layout(
        degree=mesh.degree,
        dimension=enlarged.dimension,
        rows=rows,
        pins=np.full(len(rows), Pin.FREE.value),
        cyclic=True,
        first=(mesh.degree - int(mesh.counts[0])) // 2,  # whose node is near the seam
    )
    return Problem(enlarged, layout, weight, bool(added))


def _continuous_middle(mesh: Mesh) -> Exact:
    """Return the midpoint, or that of the next element if one more knot there makes a jump."""
    middle = (mesh.start + mesh.end) / 2
    i = bisect_left(mesh.breaks, middle)
    if mesh.breaks[i] == middle and mesh.counts[i] == mesh.degree:
        return (middle + mpq(mesh.breaks[i + 1])) / 2
    return middle


def _pose_from_jump(mesh: Mesh, weight: Weight | None) -> Problem:
    """Pose the open problem that runs once around the circle, from the first jump."""
    i = int(np.argmax(mesh.counts > mesh.degree))
    breaks = np.concatenate([mesh.breaks[i:], mesh.breaks[1 : i + 1] + mesh.length])
    opened = Mesh(mesh.degree, breaks, np.concatenate([mesh.counts[i:], mesh.counts[1 : i + 1]]))
    added = _missing_knots(opened, left=set(), right=set())
    layout = _layout(_with_knots(opened, added), left=set(), right=set(), cuts=set(added))
    enlarged = _with_knots(mesh, sorted(mesh.start + (x - mesh.start) % mesh.length for x in added))
    first = int(np.searchsorted(enlarged.knots, opened.start))
    return Problem(enlarged, replace(layout, first=first), weight, bool(added))


def _layout(enlarged: Mesh, left: set[Exact], right: set[Exact], cuts: set[Exact]) -> Layout:
    """Give each node its equations.

    A part that starts at a point of ``left``, or ends at one of ``right``, has a node there.
    ``cuts`` are the added knots, on which nodes may be pinned.
    """
    owners = np.full(enlarged.dimension, -1)  # the pin of the node whose first equation this is
    for first, last, start, stop in _parts(enlarged):
        pin_left = enlarged.breaks[first] in left
        pin_right = enlarged.breaks[last] in right
        if (stop - start + pin_left + pin_right) % 2:
            pin_left = pin_left or enlarged.breaks[first] in cuts
            pin_right = pin_right or enlarged.breaks[last] in cuts
        owners[start + pin_left : stop - pin_right : 2] = Pin.FREE.value
        if pin_left:
            owners[start] = Pin.LEFT.value
        if pin_right:
            owners[stop - 1] = Pin.RIGHT.value
    rows = np.flatnonzero(owners >= 0)
    return Layout(enlarged.degree, enlarged.dimension, rows, owners[rows])


def _parts(mesh: Mesh) -> list[tuple[int, int, int, int]]:
    """Return each continuous part's first and last breakpoint, and its range of B-splines."""
    jumps = np.flatnonzero(mesh.counts == mesh.degree + 1)
    offsets = np.cumsum(mesh.counts)[jumps] - mesh.degree - 1
    ends = zip(jumps.tolist(), offsets.tolist(), strict=True)
    return [(first, last, start, stop) for (first, start), (last, stop) in pairwise(ends)]


def _missing_knots(mesh: Mesh, left: set[Exact], right: set[Exact]) -> list[Exact]:
    """Return the midpoint of each part that has one unknown more than it has equations."""
    return [
        (mesh.breaks[first] + mesh.breaks[last]) / 2
        for first, last, start, stop in _parts(mesh)
        if (stop - start + (mesh.breaks[first] in left) + (mesh.breaks[last] in right)) % 2
    ]


def _with_knots(mesh: Mesh, added: list[Exact]) -> Mesh:
    """Return the mesh with one more knot at each of some ascending points."""
    if not added:
        return mesh
    points = objects(added)
    places = np.searchsorted(mesh.breaks, points)
    new = mesh.breaks[places] != points
    counts = mesh.counts.copy()
    counts[places[~new]] += 1
    counts[-1] = counts[0]  # a knot on the seam is on both ends
    places = places[new]
    breaks = np.insert(mesh.breaks, places, points[new])
    enlarged = replace(mesh, breaks=breaks, counts=np.insert(counts, places, 1))
    return enlarged.with_floats(np.insert(mesh.floats, places, to_floats(points[new])))
