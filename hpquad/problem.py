"""Turns a request for a rule into a square system: which equations, and which nodes may move.

Discontinuities cut a space into parts. A free node brings two unknowns and a pinned node one, so a
part whose dimension does not fit is enlarged by one function:

- one more knot at the part's midpoint. If that cuts the part into two halves that again do not
  fit, each pins a node to the cut, and the two are merged in the finished rule;
- one more degree, if the space is a single element. This gives the classical rules.
"""

from bisect import bisect_left
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property
from itertools import pairwise
from typing import Any, Literal, TypeAlias

import numpy as np
from gmpy2 import mpq

from hpquad.errors import InputError, quoted
from hpquad.numerics.exact import Array, Exact, objects
from hpquad.splines.mesh import Mesh
from hpquad.weights import Weight
from hpquad.weights.jacobi import Jacobi, recognise

Fixed: TypeAlias = Literal["left", "right", "both"] | None


class Pin(IntEnum):
    FREE = 0
    LEFT = 1  # on the left end of its part
    RIGHT = 2
    CENTRE = 3  # on the axis of a folded system, with half of its weight


@dataclass(frozen=True, eq=False)
class Layout:
    """The shape of the system, which stays the same while the knots move.

    Node j owns equation ``rows[j]`` and, if it is free, the next one. The unknowns are numbered
    alike: its weight, then its position. That makes the Jacobian banded.
    """

    degree: int
    dimension: int
    rows: Array
    pins: Array
    folded: bool = False  # only the left half of a symmetric system is kept

    @property
    def size(self) -> int:
        return self.dimension // 2 if self.folded else self.dimension

    @property
    def knot_count(self) -> int:
        """How many leading knots the system depends on."""
        return min(self.size + 2 * self.degree + 1, self.dimension + self.degree + 1)

    @cached_property
    def free(self) -> Array:
        return np.flatnonzero(self.pins == Pin.FREE)

    @cached_property
    def pinned(self) -> Array:
        return np.flatnonzero(self.pins != Pin.FREE)

    @cached_property
    def span_range(self) -> tuple[Array, Array]:
        """The first and the last knot span in which each node can lie."""
        first = self.rows + np.array([1, self.degree, 0, 1])[self.pins]
        return first, np.where(self.pins == Pin.RIGHT, self.rows, self.rows + self.degree)

    def pinned_nodes(self, knots: Array) -> Array:
        rows, pins = self.rows[self.pinned], self.pins[self.pinned]
        left = knots[rows + (pins != Pin.LEFT)]
        right = knots[rows + self.degree + (pins != Pin.LEFT)]
        result: Array = (left + right) / 2
        return result

    def fold(self) -> "Layout":
        half = self.dimension // 2
        rows, pins = self.rows[self.rows < half], self.pins[self.rows < half]
        if rows[-1] == half - 1 and pins[-1] == Pin.FREE:
            pins[-1] = Pin.CENTRE
        return replace(self, rows=rows, pins=pins, folded=True)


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
    def sensitivity(self) -> Exact:
        """Bounds a weight's relative change, over that of its node's distance from an end."""
        return 8 * (sum(self.exponents) + 4)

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
        return np.flatnonzero((pins[:-1] == Pin.RIGHT) & (pins[1:] == Pin.LEFT)) + 1

    @property
    def node_count(self) -> int:
        return len(self.layout.rows) - len(self.twins)

    @cached_property
    def classical(self) -> Classical | None:
        """The problem as a classical one, if it has one element and a Jacobi weight or none."""
        jacobi, pins = recognise(self.weight, self.mesh), self.layout.pins
        if jacobi is None:
            return None
        left, right = bool(pins[0] == Pin.LEFT), bool(pins[-1] == Pin.RIGHT)
        return Classical(weight=jacobi, free=len(self.layout.free), left=left, right=right)

    @cached_property
    def symmetric(self) -> bool:
        if classical := self.classical:
            even = classical.weight.alpha == classical.weight.beta
            return even and classical.left == classical.right
        pins = self.layout.pins
        return (
            (pins[0] == Pin.LEFT) == (pins[-1] == Pin.RIGHT)
            and self.mesh.symmetric
            and (self.weight is None or self.weight.is_even(self.mesh.start, self.mesh.end))
        )

    def merge_nodes(self, values: Array) -> Array:
        return np.delete(values, self.twins)

    def merge_weights(self, values: Array) -> Array:
        values = values.copy()
        values[self.twins - 1] += values[self.twins]
        return np.delete(values, self.twins)


def check_fixed(fixed: Any) -> Fixed:
    options: tuple[Fixed, ...] = (None, "left", "right", "both")
    if not isinstance(fixed, str | None) or fixed not in options:
        raise InputError(f'fixed must be "left", "right", "both" or None, not {quoted(fixed)}')
    return options[options.index(fixed)]


def pose(mesh: Mesh, fixed: Fixed = None, weight: Weight | None = None) -> Problem:
    """Return the square system whose root is the rule with the fewest nodes."""
    left, right = fixed in ("left", "both"), fixed in ("right", "both")
    enlarged, cuts = _enlarge(mesh, left, right)
    rows: list[int] = []
    pins: list[int] = []
    for first, last, start, stop in _parts(enlarged):
        pin_left, pin_right = left and start == 0, right and stop == enlarged.dimension
        if (stop - start + pin_left + pin_right) % 2:
            pin_left = pin_left or enlarged.breaks[first] in cuts
            pin_right = pin_right or enlarged.breaks[last] in cuts
        free = range(start + pin_left, stop - pin_right, 2)
        rows += [*[start] * pin_left, *free, *[stop - 1] * pin_right]
        pins += [Pin.LEFT] * pin_left + [Pin.FREE.value] * len(free) + [Pin.RIGHT] * pin_right
    layout = Layout(enlarged.degree, enlarged.dimension, np.array(rows), np.array(pins))
    return Problem(enlarged, layout, weight, enlarged is not mesh)


def _parts(mesh: Mesh) -> list[tuple[int, int, int, int]]:
    """Return each continuous part's first and last breakpoint, and its range of B-splines."""
    jumps = np.flatnonzero(mesh.counts == mesh.degree + 1)
    offsets = np.cumsum(mesh.counts)[jumps] - mesh.degree - 1
    ends = zip(jumps.tolist(), offsets.tolist(), strict=True)
    return [(first, last, start, stop) for (first, start), (last, stop) in pairwise(ends)]


def _enlarge(mesh: Mesh, left: bool, right: bool) -> tuple[Mesh, set[Any]]:
    """Return the mesh on which every part fits, and the knots that were added."""
    odd = [
        (first, last)
        for first, last, start, stop in _parts(mesh)
        if (stop - start + (left and start == 0) + (right and stop == mesh.dimension)) % 2
    ]
    if not odd:
        return mesh, set()
    if len(mesh.breaks) == 2:
        return Mesh(mesh.degree + 1, mesh.breaks, mesh.counts + 1), set()
    middles = objects((mesh.breaks[first] + mesh.breaks[last]) / 2 for first, last in odd)
    places = np.array(
        [bisect_left(mesh.breaks, x, *part) for x, part in zip(middles, odd, strict=True)]
    )
    new = mesh.breaks[places] != middles
    counts = mesh.counts.copy()
    counts[places[~new]] += 1
    breaks = np.insert(mesh.breaks, places[new], middles[new])
    return Mesh(mesh.degree, breaks, np.insert(counts, places[new], 1)), set(middles)
