"""The equations that a rule solves, and their Jacobian.

    F(i) = sum over j of weight(j) * B(i)(node(j)) / moment(i) - 1

Each row is relative to its own B-spline. A weight is measured against itself, and a node against
the distance over which it changes some row by 1, or against its neighbours if they are far nearer
than that, as under a narrow peak. So every tolerance is relative and local.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, cast

import numpy as np

from hpquad.layout import Layout
from hpquad.numerics.exact import Array, Computed, log10
from hpquad.numerics.vectors import collect
from hpquad.solver import banded
from hpquad.solver.arithmetic import Arithmetic, FixedPoint
from hpquad.splines.basis import evaluate, spline_integrals
from hpquad.splines.limb_knots import LimbKnots
from hpquad.splines.mesh import Mesh

_LARGEST_SCALE = 10  # in distances to the nearest free node; plain rules stay below it


class Guess(NamedTuple):
    nodes: Array
    weights: Array


class Gaps(NamedTuple):
    """The distances around the free nodes, which are all positive inside the domain."""

    behind: Array  # to the wall that a node must stay above
    ahead: Array  # to the wall that it must stay below
    between: Array  # from each free node to the one before it, and from the last to the next


@dataclass(frozen=True, eq=False)
class Jacobian:
    """The scaled Jacobian at some guess, factored."""

    layout: Layout
    arithmetic: Arithmetic
    scales: Array  # the unit in which each free node is measured
    solve: banded.Solve

    @cached_property
    def condition(self) -> float:
        """Estimate log10 of the inverse's norm.

        The inverse of a collocation matrix has nearly the signs of a chessboard, so alternating
        signs are close to the worst right-hand side.
        """
        signs = self.arithmetic.array(1.0 - 2 * (np.arange(self.layout.size) % 2))
        return max(0.0, log10(abs(self.solve(signs)).max()))

    def step(self, residual: Array) -> Array:
        with self.arithmetic.nested():
            return self.solve(self.arithmetic.array(residual))

    def moved_nodes(self, nodes: Array, step: Array) -> Array:
        moves = step[self.layout.node_columns] * self.scales
        if not len(self.layout.pinned):
            return cast(Array, nodes - moves)
        nodes = nodes.copy()
        nodes[self.layout.free] -= moves
        return nodes

    def moved_weights(self, weights: Array, step: Array) -> Array:
        result: Array = weights - step[self.layout.rows] * self.arithmetic.array(weights)
        return result


@dataclass(frozen=True, eq=False)
class System:
    """Knots and moments in one arithmetic, which must be active while the system is used."""

    layout: Layout
    arithmetic: Arithmetic
    knots: Array
    moments: Array
    limb_knots: LimbKnots | None = None  # in fixed point, where the kernel needs more than knots

    @classmethod
    def on(
        cls, layout: Layout, arithmetic: Arithmetic, knots: Array, moments: Array | None = None
    ) -> "System":
        """Convert the knots and moments that the layout needs. By default the weight is 1."""
        knots = arithmetic.array(knots[: layout.knot_count])
        if moments is None:
            own = spline_integrals(layout.degree, knots[layout.lead :])[: layout.size]
        else:
            own = arithmetic.array(moments[: layout.size])
        return cls(layout, arithmetic, knots, own)

    @classmethod
    def in_limbs(cls, layout: Layout, arithmetic: FixedPoint, mesh: Mesh) -> "System":
        """Return the system of a mild mesh with the weight 1, in fixed point."""
        ranked = layout.ranked_knots_of(mesh)
        limb_knots = LimbKnots.of(layout.degree, *ranked, arithmetic.count, arithmetic.exponent)
        system = cls.on(layout, arithmetic, cast(Array, limb_knots.knots))
        return replace(system, limb_knots=limb_knots)

    def shortened(self, arithmetic: FixedPoint) -> "System":
        """Return a system in fixed point with fewer limbs."""
        assert self.limb_knots is not None
        shorter = self.limb_knots.resized(arithmetic.count)
        moments = arithmetic.array(self.moments)
        return System(self.layout, arithmetic, cast(Array, shorter.knots), moments, shorter)

    @cached_property
    def owned_moments(self) -> Array:
        """For each node, the sum of the moments of its equations: about the size of its weight."""
        result: Array = np.add.reduceat(self.moments, self.layout.rows)
        return result

    def pinned(self, nodes: Array) -> Array:
        """Put the nodes that may not move in their places."""
        if len(self.layout.pinned):
            nodes = nodes.copy()
            nodes[self.layout.pinned] = self.layout.pinned_nodes(self.knots)
        return nodes

    def spans(self, nodes: Array) -> Array:
        """Return each node's knot span: the nodal pattern, found anew on every call."""
        return self.layout.spans(self.knots, nodes)

    def admits(self, guess: Guess) -> bool:
        """Tell whether a guess is in the domain that holds the Gaussian rule and no other root.

        There the weights are positive, the nodes ascend, and a free node with the first equation
        r lies strictly between the knots r + 1 and r + d + 1. A cyclic system's other root can be
        there too, but its Jacobian has a negative determinant, which `linearise` refuses.
        """
        nodes = guess.nodes[self.layout.free_index]
        first, last = self._bounds
        conditions = [
            guess.weights > 0,
            nodes > first,
            nodes < last,
            guess.nodes[1:] >= guess.nodes[:-1],
            *([self._gap_at_ends(guess.nodes) > 0] if self.layout.cyclic else []),
        ]
        return bool(np.concatenate(conditions).all())

    def gaps(self, nodes: Array) -> Gaps:
        free = nodes[self.layout.free]
        first, last = self._bounds
        return Gaps(behind=free - first, ahead=last - free, between=self._between(nodes))

    def sums(self, guess: Guess) -> Array:
        """Return what the guess gives as each B-spline's integral."""
        rows, (values,) = self._terms(guess, slopes=False)
        return collect(self.layout.size, rows, values)

    def residual(self, guess: Guess) -> Array:
        return self._relative(self.sums(guess))

    def linearise(self, guess: Guess) -> tuple[Array, Jacobian]:
        """Return the residual and the factored Jacobian."""
        layout = self.layout
        linear = self.arithmetic.linear
        rows, (values, slopes) = self._terms(guess, slopes=True)
        residual = self._relative(collect(layout.size, rows, values))
        between = self._between(guess.nodes)
        with linear.nested():
            moments = self._linear_moments[rows]
            by_weight = linear.array(values) / moments
            by_node = (linear.array(slopes) / moments)[:, layout.free_index]
            scales = _within_clusters(1 / abs(by_node).max(axis=0), linear.array(between))
            columns = np.concatenate([layout.rows, layout.node_columns])
            factor = banded.factor_cyclic if layout.cyclic else banded.factor
            solve = factor(
                layout.size,
                np.concatenate([rows, rows[:, layout.free_index]], axis=1),
                columns,
                np.concatenate([by_weight, by_node * scales], axis=1),
            )
        return residual, Jacobian(layout, linear, scales, solve)

    def scale_of(self, guess: Guess, node: int) -> Computed:
        """Return the unit in which one node would be measured if it were free."""
        one = Guess(*(values[node : node + 1] for values in guess))
        spans = self.spans(guess.nodes)[node : node + 1]
        linear = self.arithmetic.linear
        slopes = self._evaluate(spans, one, slopes=True)[1]
        moments = self._linear_moments[self.layout.equations(spans)]
        steepest: Computed = abs(linear.array(slopes) / moments).max()
        return 1 / steepest

    def _terms(self, guess: Guess, slopes: bool) -> tuple[Array, list[Array]]:
        spans = self.spans(guess.nodes)
        return self.layout.equations(spans), self._evaluate(spans, guess, slopes)

    def _evaluate(self, spans: Array, guess: Guess, slopes: bool) -> list[Array]:
        """Return the kernel's values, and its slopes if asked."""
        if self.limb_knots is not None:
            return self.limb_knots.evaluate(spans, *guess, slopes)
        order = self.layout.degree + 1
        terms = evaluate(self.layout.degree, self.knots, spans, *guess, slopes)
        return [terms[:order], terms[order:]] if slopes else [terms]

    def _between(self, nodes: Array) -> Array:
        ends = self._gap_at_ends(nodes)
        free = nodes[self.layout.free_index]
        return np.concatenate([ends, free[1:] - free[:-1], ends])[: len(self.layout.free) + 1]

    def _gap_at_ends(self, nodes: Array) -> Array:
        """Return the distance from the last node round to the first, or else one that is large."""
        knots = self.knots
        size = self.layout.size
        if self.layout.cyclic:
            gap: Array = knots[size : size + 1] - knots[:1] - (nodes[-1:] - nodes[:1])
        else:
            gap = knots[-1:] - knots[:1]
        return gap

    def _relative(self, sums: Array) -> Array:
        errors = sums - self.moments
        linear = self.arithmetic.linear
        with linear.nested():
            result: Array = linear.array(errors) / self._linear_moments
        return result

    @cached_property
    def _linear_moments(self) -> Array:
        return self.arithmetic.linear.array(self.moments)

    @cached_property
    def _bounds(self) -> tuple[Array, Array]:
        """The two walls between which each free node lies."""
        layout = self.layout
        knots = self.knots
        rows = layout.rows[layout.free] + layout.lead
        first, last = knots[rows + 1], knots[rows + layout.degree + 1]
        if layout.folded:  # beyond the axis a node would stand for its own mirror image
            mirrored = layout.dimension + layout.degree - layout.size
            axis = (knots[layout.size : layout.size + 1] + knots[mirrored : mirrored + 1]) / 2
            last[np.flatnonzero(last > axis)] = axis
        return first, last


def _within_clusters(scales: Array, between: Array) -> Array:
    """Cut each node's scale down to the size of the cluster that the node is in."""
    result: Array = np.minimum(scales, np.minimum(between[:-1], between[1:]) * _LARGEST_SCALE)
    return result
