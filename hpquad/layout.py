"""The shape of a rule's system: which equations each node owns, and which nodes may not move."""

from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property

import numpy as np

from hpquad.numerics.exact import Array
from hpquad.splines.basis import spline_indices
from hpquad.splines.mesh import Mesh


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
    cyclic: bool = False  # the first equation follows the last
    first: int = 0  # the B-spline of a periodic mesh that the first equation is for

    @cached_property
    def size(self) -> int:
        return self.dimension // 2 if self.folded else self.dimension

    @property
    def lead(self) -> int:
        """How many knots come before those of the first equation's B-spline."""
        return self.degree if self.cyclic else 0

    @property
    def knot_count(self) -> int:
        """How many leading knots the system depends on."""
        if self.cyclic:
            return self.lead + self.size + 2 * self.degree + 1
        return min(self.size + 2 * self.degree + 1, self.dimension + self.degree + 1)

    def knots_of(self, mesh: Mesh) -> Array:
        """Return the knots that the spans of this layout are counted in."""
        if mesh.periodic:
            return mesh.unrolled(self.first - self.lead, self.knot_count)
        return mesh.knots

    def ranked_knots_of(self, mesh: Mesh) -> tuple[Array, Array]:
        """Return the distinct knots that the system depends on, and which of them each knot is."""
        if mesh.periodic:
            knots = self.knots_of(mesh)
            is_new = np.concatenate([[True], knots[1:] != knots[:-1]])
            return knots[is_new], np.cumsum(is_new) - 1
        ranks = np.repeat(np.arange(len(mesh.breaks)), mesh.counts)[: self.knot_count]
        return mesh.breaks[: ranks[-1] + 1], ranks

    def spans(self, knots: Array, nodes: Array) -> Array:
        """Return each node's knot span, within the range that it may have."""
        first, last = self.span_range
        found = knots.searchsorted(nodes, side="right") - 1
        result: Array = np.minimum(np.maximum(found, first), last)
        return result

    def equations(self, spans: Array) -> Array:
        """Return the equation that each B-spline on these spans counts for."""
        splines = spline_indices(self.degree, spans)
        if self.cyclic:
            splines = (splines - self.lead) % self.size
        elif self.folded:  # what a node adds beyond the middle, its mirror image adds before
            splines = np.minimum(splines, self.dimension - 1 - splines)
        return splines

    @cached_property
    def free(self) -> Array:
        return np.flatnonzero(self.pins == Pin.FREE.value)

    @cached_property
    def free_index(self) -> Array | slice:
        """Picks the free nodes from an array, without a copy if they are all."""
        return self.free if len(self.pinned) else slice(None)

    @cached_property
    def node_columns(self) -> Array:
        """The unknown that is each free node's position."""
        columns: Array = self.rows[self.free] + 1
        return columns

    @cached_property
    def pinned(self) -> Array:
        return np.flatnonzero(self.pins != Pin.FREE.value)

    @cached_property
    def span_range(self) -> tuple[Array, Array]:
        """The first and the last knot span in which each node can lie."""
        own = self.rows + self.lead
        first = own + np.array([1, self.degree, 0, 1])[self.pins]
        return first, np.where(self.pins == Pin.RIGHT.value, own, own + self.degree)

    def pinned_nodes(self, knots: Array) -> Array:
        if not len(self.pinned):
            return knots[:0]
        rows, pins = self.rows[self.pinned], self.pins[self.pinned]
        first = rows + (pins != Pin.LEFT.value)
        result: Array = (knots[first] + knots[first + self.degree]) / 2
        return result

    def fold(self) -> "Layout":
        half = self.dimension // 2
        rows, pins = self.rows[self.rows < half], self.pins[self.rows < half]
        if rows[-1] == half - 1 and pins[-1] == Pin.FREE:
            pins[-1] = Pin.CENTRE
        return replace(self, rows=rows, pins=pins, folded=True)
