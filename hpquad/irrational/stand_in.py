"""`StandIn`: the rational problem that is solved for a space whose knots are not rational.

Its knots have about three times the rule's digits. So the solver's own tests for ties and for zeros
decide as they would on the true knots. The proof takes the rest into account: see `proof.drift`.
"""

from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from gmpy2 import mpq

from hpquad.irrational.anchors import Anchors, Ends
from hpquad.irrational.constant import ROUGH_BITS, Constant
from hpquad.irrational.moved import FramedWeight
from hpquad.numerics.balls import ball_precision
from hpquad.numerics.digits import DOUBLE_DIGITS, TIE_DIGITS, power_of_ten, zero_digits
from hpquad.numerics.exact import Exact, bits_for
from hpquad.numerics.vectors import Vector, as_objects, as_sizes
from hpquad.splines.mesh import Mesh
from hpquad.weights import Weight, taylor
from hpquad.weights.cells import cells_of


@dataclass(frozen=True, eq=False)
class StandIn:
    """A rational space stands in for itself, with no error."""

    mesh: Mesh
    weight: Weight | None = None
    error: Exact = field(default_factory=mpq)  # no true knot is further from its stand-in
    noise: Exact = field(default_factory=mpq)  # a smaller node's digits may come from that error
    rigid: bool = True  # the true problem, weight and all, is this one shifted and scaled
    loose_ends: tuple[Exact, ...] = ()  # those that were rounded while the weight stayed in place

    @classmethod
    def of(cls, skeleton: Mesh, anchors: Anchors, dps: int) -> "StandIn":
        deciding = max(dps, DOUBLE_DIGITS) + TIE_DIGITS
        # Unless the knots move as one, the rule can move further than they do.
        lost = (
            0 if anchors.rigid else 2 * (skeleton.degree + anchors.rounded(skeleton, 2)[0].spread)
        )
        mesh, error = anchors.rounded(skeleton, zero_digits(dps) + deciding + lost)
        return cls(mesh, None, error, error * power_of_ten(deciding), anchors.rigid)

    def weighted(self, weight: Weight | None, ends: Ends) -> "StandIn":
        """Add a weight. It moves with the ends, so that a singular end stays one.

        But its rational kinks and coefficients would not stay rational. Such a weight stays put.
        """
        pairs = zip(ends, self.mesh.interval, strict=True)
        rounded = {point: end for end, point in pairs if end.rational is None}
        if weight is None or not rounded:
            return replace(self, weight=weight)
        if all(_can_stay(weight, self.mesh, end) for end in rounded.values()):
            return replace(self, weight=weight, rigid=False, loose_ends=tuple(rounded))
        return replace(self, weight=FramedWeight.of(weight, ends, self.mesh))

    def zeroed(self, nodes: Vector) -> Any:
        """Give as zero a node that differs from it only by the rounding of the knots."""
        if not self.error or not self.mesh.start < 0 < self.mesh.end:
            return nodes
        middle = int(np.searchsorted(as_sizes(nodes), 0))
        for i in range(max(middle - 1, 0), min(middle + 1, len(nodes))):
            if 0 < abs(mpq(as_objects(nodes[i : i + 1])[0])) < self.noise:
                nodes = as_objects(nodes).copy()
                nodes[i] = type(nodes[i])(0)
        return nodes


def _can_stay(weight: Weight, mesh: Mesh, end: Constant) -> bool:
    """Tell whether a weight gains by staying, and is analytic and positive around an end."""
    if not weight.is_formula:
        return weight.pieces is not None
    is_polynomial = weight.expanded is not None and len(mesh.breaks) > 2  # so no Jacobi weight
    if not is_polynomial and len(cells_of(weight.tree, *mesh.interval)) == 1:
        return False
    bits = ROUGH_BITS + bits_for(mesh.spread)
    with ball_precision(bits), suppress(taylor.NotAnalyticError):
        return bool(taylor.value(weight.tree, end.ball(bits)) > 0)
    return False
