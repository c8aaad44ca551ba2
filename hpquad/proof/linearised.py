"""The system at a centre in limbs, with bounds on every error that is made on the way.

The bounds are known beforehand, and stand in for intervals. ``docs/proof.md`` derives them. In
them, lengths are in units of 2**exponent, so that no element is shorter than 1.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hpquad.layout import Layout
from hpquad.numerics.exact import Array
from hpquad.numerics.limbs import Limbs, product_error
from hpquad.numerics.raw_limbs import BITS
from hpquad.proof.band import ROUNDING, Band
from hpquad.proof.boxes import NoProofError
from hpquad.splines.basis import spline_indices
from hpquad.splines.limb_knots import LimbKnots


class Linearised(NamedTuple):
    """The residual and the Jacobian in doubles, and how far each exact entry can be from them."""

    residual: Array
    residual_error: float
    matrix: Band
    matrix_error: float
    growth: float  # of the matrix's error, for each unit of a box's radius
    scales: Array  # of the free nodes
    room: float  # the radius up to which a box is inside the domain


@dataclass(frozen=True, eq=False)
class Centre:
    """Nodes and weights for an open layout. A pinned node is its knot's limbs.

    The true centre has each node moved into its exact knot span, by less than `last_limb`.
    """

    layout: Layout
    limb_knots: LimbKnots
    nodes: Limbs
    weights: Limbs

    @property
    def unit(self) -> float:
        return 2.0**self.nodes.exponent

    @property
    def last_limb(self) -> float:
        return 2.0 ** (-BITS * (self.nodes.count - 1))

    def linearised(self) -> Linearised:
        layout = self.layout
        degree = self.layout.degree
        knots = self.limb_knots.knots
        order = degree + 1
        spans = self.spans()
        rows = spline_indices(degree, spans)
        values, slopes = self.limb_knots.evaluate(spans, self.nodes, self.weights, slopes=True)
        supports = knots[order:] - knots[:-order]
        lengths = supports.astype(float)
        residual = (order * values.sums(layout.size, rows) - supports).astype(float) / lengths

        moments = lengths[rows] / order
        by_node = (slopes / moments)[:, layout.free]
        scales = 1 / abs(by_node).max(axis=0)
        entries = np.zeros((2 * degree + 1, layout.size))
        entries[degree + rows - layout.rows, layout.rows] = values.astype(float) / moments
        columns = layout.node_columns
        entries[degree + rows[:, layout.free] - columns, columns] = by_node * scales

        weight = self._largest_weight()
        scale = scales.max(initial=0) / self.unit
        value_error = self.value_error()
        factor = order * (1 + 2 * degree * scale)
        sum_error = order * (2 * degree + 1) * value_error + self.last_limb
        return Linearised(
            residual=residual,
            residual_error=sum_error + ROUNDING * abs(residual).max(),
            matrix=Band(entries),
            matrix_error=factor * (value_error + ROUNDING * weight),
            growth=factor * degree * weight * scale,
            scales=scales,
            room=self._room(scales),
        )

    def spans(self) -> Array:
        """Find each node's span, and check that it has a length and holds the node."""
        knots = self.limb_knots.knots
        ranks = self.limb_knots.ranks
        found = knots.searchsorted(self.nodes, side="right") - 1
        spans: Array = np.clip(found, *self.layout.span_range)
        holds = (self.nodes >= knots[spans]) & (knots[spans + 1] >= self.nodes)
        if not (holds & (ranks[spans] < ranks[spans + 1])).all():
            raise NoProofError("a node is not inside the domain of a Gaussian rule")
        return spans

    def value_error(self) -> float:
        """Bound the sum of the errors in one node's values, of any degree."""
        degree = self.layout.degree
        product = product_error(self.nodes.count)
        ratio_error = self.limb_knots.largest_defect() + 2 * product + 3 * self.last_limb
        weight = self._largest_weight()
        error = degree * (degree + 1) * product + 4 * degree * ratio_error * weight
        if not error < weight / 2:
            raise NoProofError("the limbs are too few")
        return float(error)

    def _largest_weight(self) -> float:
        weights = self.weights.astype(float)
        if not (weights > 0).all():
            raise NoProofError("a weight is not positive")
        return float(weights.max()) / self.unit

    def _room(self, scales: Array) -> float:
        free = self.layout.free
        first, last = self.layout.span_range
        nodes = self.nodes[free]
        knots = self.limb_knots.knots
        behind, ahead = nodes - knots[first[free]], knots[last[free] + 1] - nodes
        gaps = np.minimum(behind.astype(float), ahead.astype(float))
        return float(((gaps / 2 - 2 * self.last_limb * self.unit) / scales).min(initial=0.5))
