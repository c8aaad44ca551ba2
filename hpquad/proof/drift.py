"""Carries a proof from a stand-in's rational knots to the true ones.

The true problem is the shifted and scaled image of one on the stand-in's interval. That one has the
stand-in's knots, or knots within a `Drift` of them. ``docs/proof.md`` derives the bounds.
"""

from dataclasses import dataclass

import numpy as np
from flint import arb
from gmpy2 import mpq

from hpquad.errors import InputError
from hpquad.irrational.stand_in import StandIn
from hpquad.numerics.balls import Ball, to_ball
from hpquad.numerics.exact import Array, Exact, objects
from hpquad.problem import Problem
from hpquad.proof.boxes import Boxes, NoProofError
from hpquad.splines.mesh import Mesh, uniform_mesh
from hpquad.weights import Weight

_SLIVER_BITS = 8


@dataclass(frozen=True)
class Drift:
    """How far each true knot can be from its stand-in."""

    distance: Exact
    loose_ends: tuple[Exact, ...] = ()  # the other ends are exact

    @classmethod
    def of(cls, near: StandIn) -> "Drift":
        """Periodic knots run on for up to degree + 1 periods, each with both ends' errors."""
        return cls(near.error * (2 * near.mesh.degree + 5), near.loose_ends)

    def of_splines(self, mesh: Mesh) -> tuple[Exact, Exact]:
        """Bound the change in the B-splines' values, and in their slopes, where continuous."""
        assert 4 * self.distance < mesh.shortest
        rate = 4 * mesh.degree / mesh.shortest
        return self.distance * rate, self.distance * rate**2

    def moments(self, problem: Problem, balls: Array) -> Array:
        """Widen the stand-in's moments so that they hold the true ones."""
        if not self.distance:
            return balls
        mesh = problem.mesh
        jumps = mesh.breaks[1:-1][mesh.counts[1:-1] > mesh.degree]
        slivers = (self._mass_around(point, problem.weight) for point in (*jumps, *self.loose_ends))
        pieces = problem.weight and problem.weight.pieces
        mass = to_ball(pieces.upper_mass(*mesh.interval)) if pieces else balls.sum()
        change = sum(slivers, mass * to_ball(self.of_splines(mesh)[0]))
        widened: Array = balls + objects([arb(0, change.abs_upper())])
        return widened

    def _mass_around(self, point: Exact, weight: Weight | None) -> Ball:
        if weight is None:
            return to_ball(2 * self.distance)
        if weight.pieces is not None:
            return to_ball(weight.pieces.upper_mass(point - self.distance, point + self.distance))
        sliver = uniform_mesh(0, 1, 1, point - self.distance, point + self.distance)
        try:
            enclosure = weight.integrals(sliver, _SLIVER_BITS).enclosure()
        except InputError:
            enclosure = None
        if enclosure is None:
            raise NoProofError("the weight could not be bounded around a jump of the splines")
        mass: Ball = enclosure[0]
        return mass


STILL = Drift(mpq(0))


def in_true_place(near: StandIn, nodes: Boxes, weights: Boxes) -> tuple[Boxes, Boxes]:
    """Widen the boxes of a stand-in's rule so that they hold their images on the true interval."""
    if not near.error:
        return nodes, weights
    bits = int(near.mesh.reach / near.error).bit_length()
    sizes = np.maximum(*(abs(objects(map(mpq, ends))) for ends in (weights.low, weights.high)))
    distance = near.error + (0 if near.rigid else Drift.of(near).distance)  # for pinned nodes
    return nodes.widened(distance, bits), weights.widened(
        sizes * near.error / near.mesh.length, bits
    )
