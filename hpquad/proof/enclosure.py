"""The general proof, in Arb's balls. It takes a proposed centre, and believes nothing about it.

Write the unknowns as centre + scale * y, and F(y) for the relative residuals. Let A be a matrix
whose singular values are at least sigma, and let every Jacobian over the box |y| <= r be within
delta < sigma of A. If |F(0)| <= (sigma - delta) r, then y - F(y)/A contracts and the box holds
exactly one root. Norms are Euclidean.
"""

from dataclasses import dataclass

import numpy as np
from flint import arb
from gmpy2 import mpq

from hpquad import progress
from hpquad.numerics.balls import ball_precision, midpoint, precision, to_ball, to_balls
from hpquad.numerics.exact import Array, Exact, objects
from hpquad.numerics.vectors import collect
from hpquad.problem import Problem
from hpquad.proof.boxes import Boxes, NoProofError
from hpquad.proof.drift import STILL, Drift
from hpquad.proof.singular import as_columns, singular_value_bound
from hpquad.splines.basis import batches, evaluate, spline_integrals
from hpquad.splines.periodic import folded_places

NO_MOMENTS = "the weight is known only by samples, so its moments have no rigorous bounds"


@dataclass(frozen=True, eq=False)
class Proposal:
    """Where to look, and what to hope for. A poor proposal fails; it cannot mislead."""

    nodes: Array
    weights: Array
    scales: Array  # of the free nodes; each weight is its own scale
    radius: Exact
    sigma: Exact


def enclose(
    problem: Problem, proposal: Proposal, bits: int, drift: Drift = STILL
) -> tuple[Boxes, Boxes]:
    """Return boxes of nodes and weights that hold exactly one root, or raise `NoProofError`.

    That is so for all knots within the ``drift`` of the problem's.
    """
    with ball_precision(bits):
        equations = _BallSystem(problem, proposal, drift)
        equations.check_domain()
        unit = 2 ** (2 * int(1 / proposal.sigma).bit_length() + 24)  # A is integers over this
        columns, starts, deviation = equations.jacobian(unit)
        residual = equations.residual_norm()
        if drift.distance:
            change = equations.largest_change()
            deviation += change
            residual += change * problem.layout.size
    sigma = mpq(singular_value_bound(columns, starts, int(proposal.sigma * unit)), unit)
    if not sigma:
        raise NoProofError("the Jacobian could not be shown to be regular")
    # No row or column has more than 2d + 1 entries, which bounds the norm by the largest entry.
    delta = (2 * problem.layout.degree + 1) * deviation
    if delta >= sigma:
        raise NoProofError("the Jacobian varies too much over the box")
    if residual > (sigma - delta) * proposal.radius:
        raise NoProofError("the residual at the centre is too large for the box")
    return equations.node_boxes, equations.weight_boxes


class _BallSystem:
    """The system of a problem over a proposal's box, in balls, from the exact knots."""

    def __init__(self, problem: Problem, proposal: Proposal, drift: Drift) -> None:
        self.drift = drift
        self.mesh = problem.mesh
        layout = self.layout = problem.layout
        self.exact_knots = layout.knots_of(problem.mesh)
        self.knots = to_balls(self.exact_knots)
        self.moments = drift.moments(problem, _moments(problem))
        self.nodes = objects(map(mpq, proposal.nodes))
        self.nodes[layout.pinned] = layout.pinned_nodes(self.exact_knots)
        self.weights = objects(map(mpq, proposal.weights))
        self.scales = np.zeros(len(self.nodes), dtype=object)
        self.scales[layout.free] = objects(map(mpq, proposal.scales))
        self.node_boxes = _boxes_around(self.nodes, self.scales * proposal.radius)
        self.weight_boxes = _boxes_around(self.weights, self.weights * proposal.radius)

    def check_domain(self) -> None:
        """In the domain every knot within a free node's reach is C1, and so is the system."""
        free = self.layout.free
        first, last = self.layout.span_range
        if not (
            (self.weight_boxes.low > 0).all()
            and (
                self.node_boxes.low[free] - self.drift.distance > self.exact_knots[first[free]]
            ).all()
            and (
                self.node_boxes.high[free] + self.drift.distance < self.exact_knots[last[free] + 1]
            ).all()
        ):
            raise NoProofError("the box is not inside the domain of a Gaussian rule")

    def largest_change(self) -> Exact:
        """Bound what the knots' drift does to an entry of F, or of its Jacobian, in the box."""
        value, slope = self.drift.of_splines(self.mesh)
        change = self.weight_boxes.high.sum() * max(value, slope * abs(self.scales).max())
        return _largest(objects([to_ball(change)]) / self.moments)

    def residual_norm(self) -> Exact:
        """Return an upper bound on |F(0)|."""
        degree = self.layout.degree
        size = self.layout.size
        spans = self.layout.spans(self.exact_knots, self.nodes)
        terms = evaluate(degree, self.knots, spans, to_balls(self.nodes), to_balls(self.weights))
        sums = collect(size, self.layout.equations(spans), terms)
        return _largest((sums / self.moments - 1) * objects([arb(size).sqrt()]))

    def jacobian(self, unit: int) -> tuple[list[list[int]], list[int], Exact]:
        """Return the columns of unit * A and their first rows, and how far any entry can stray."""
        layout = self.layout
        count = len(self.nodes)
        first = layout.spans(self.exact_knots, self.node_boxes.low)
        last = layout.spans(self.exact_knots, self.node_boxes.high)
        integers = np.empty((2, layout.degree + 1, count), dtype=object)
        deviation = mpq(0)
        for run in batches(layout.degree, count):
            progress.report("proving", run.start / count)
            nodes = np.arange(count)[run]
            entries = self._entries(nodes, first[run]) * unit
            integers[:, :, run] = _whole_parts(entries)
            deviation = max(deviation, _largest(entries - integers[:, :, run]))
            for shift in range(1, int((last[run] - first[run]).max()) + 1):
                reaching = nodes[first[run] + shift <= last[run]]
                strays = self._beyond_knot(reaching, first[reaching], shift, integers, unit)
                deviation = max(deviation, strays)
        # A node's two columns follow each other; a pinned node has only the first.
        has_column = np.zeros((count, 2), dtype=bool)
        has_column[:, 0] = has_column[layout.free, 1] = True
        places = folded_places(layout.size) if layout.cyclic else np.arange(layout.size)
        rows = places[layout.equations(np.repeat(first, has_column.sum(axis=1))).T.ravel()]
        columns = np.repeat(places, layout.degree + 1)
        entries = integers.transpose(2, 0, 1)[has_column].ravel()
        return *as_columns(layout.size, rows, columns, entries), deviation / unit

    def _beyond_knot(
        self, nodes: Array, first: Array, shift: int, integers: Array, unit: int
    ) -> Exact:
        """Bound the entries' distance from the integers where a box reaches into a later span."""
        spans = first + shift
        has_length = self.exact_knots[spans] < self.exact_knots[spans + 1]
        nodes, spans = nodes[has_length], spans[has_length]
        if not len(nodes):
            return mpq(0)
        zeros = np.full((2, shift, len(nodes)), arb(0), dtype=object)
        entries = np.concatenate([zeros, self._entries(nodes, spans) * unit], axis=1)
        return _largest(entries - np.concatenate([integers[:, :, nodes], zeros], axis=1))

    def _entries(self, nodes: Array, spans: Array) -> Array:
        """Enclose the Jacobian over each box's part in a span, as [weight or node, row, j]."""
        boxes = self.node_boxes[nodes]
        degree = self.layout.degree
        inside = Boxes(
            low=np.maximum(boxes.low, self.exact_knots[spans]),
            high=np.minimum(boxes.high, self.exact_knots[spans + 1]),
        )
        x, w = _balls_over(inside), _balls_over(self.weight_boxes[nodes])
        terms = evaluate(degree, self.knots, spans, x, w, slopes=True).reshape(2, degree + 1, -1)
        terms[1] *= to_balls(self.scales[nodes])
        entries: Array = terms / self.moments[self.layout.equations(spans)]
        return entries


def _moments(problem: Problem) -> Array:
    mesh = problem.mesh
    if problem.weight is None:
        enclosure: Array | None = to_balls(spline_integrals(mesh.degree, mesh.knots))
    else:
        enclosure = problem.weight.integrals(mesh, precision()).enclosure()
    if enclosure is None:
        raise NoProofError(NO_MOMENTS)
    return enclosure[problem.in_order(np.arange(mesh.dimension))]


def _boxes_around(centres: Array, radii: Array) -> Boxes:
    return Boxes(centres - abs(radii), centres + abs(radii))


def _balls_over(boxes: Boxes) -> Array:
    return objects(map(arb.union, map(to_ball, boxes.low), map(to_ball, boxes.high)))


def _whole_parts(balls: Array) -> Array:
    """Return an integer near each ball, or 0 if it is not finite."""
    wholes = (ball.mid().floor().unique_fmpz() for ball in balls.ravel())
    return objects(int(whole or 0) for whole in wholes).reshape(balls.shape)


def _largest(balls: Array) -> Exact:
    """Return an upper bound on every absolute value."""
    bounds = list(map(arb.abs_upper, balls.ravel()))
    if not all(map(arb.is_finite, bounds)):
        raise NoProofError("the system could not be bounded over the box")
    return mpq(midpoint(max(bounds)))
