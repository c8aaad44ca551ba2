"""The proof itself. It takes a proposed centre, and believes nothing about it.

Write the unknowns as centre + scale * y, and F(y) for the relative residuals. Let A be a matrix
whose singular values are at least sigma, and let every Jacobian over the box |y| <= r be within
delta < sigma of A. If |F(0)| <= (sigma - delta) r, then y - F(y)/A contracts and the box holds
exactly one root. Norms are Euclidean.
"""

from dataclasses import dataclass
from typing import Any

import gmpy2
import numpy as np
from gmpy2 import mpfr, mpq

from hpquad import progress
from hpquad.numerics.exact import Array, Exact, Real, objects
from hpquad.numerics.intervals import Intervals, down, stacked, up
from hpquad.problem import Problem
from hpquad.proof.singular import as_columns, singular_value_bound
from hpquad.splines.basis import (
    batches,
    kernel,
    local_knots,
    spline_indices,
    spline_integrals,
)
from hpquad.splines.periodic import folded_places

NO_MOMENTS = "the weight is known only by samples, so its moments have no rigorous bounds"


class NoProofError(Exception):
    """One of the theorem's conditions could not be shown. The message says which."""


@dataclass(frozen=True, eq=False)
class Proposal:
    """Where to look, and what to hope for. A poor proposal fails; it cannot mislead."""

    nodes: Array
    weights: Array
    scales: Array  # of the free nodes; each weight is its own scale
    radius: Exact
    sigma: Exact


def enclose(problem: Problem, proposal: Proposal) -> tuple[Intervals, Intervals]:
    """Return boxes of nodes and weights that hold exactly one root, or raise `NoProofError`."""
    equations = _Equations(problem)
    centre = equations.box(proposal, mpq(0))
    box = equations.box(proposal, proposal.radius)
    equations.check_domain(*box)

    unit = 2 ** (2 * int(1 / proposal.sigma).bit_length() + 24)  # A is a matrix of integers / unit
    columns, starts, deviation = equations.jacobian(*box, proposal.scales, unit)
    sigma = mpq(singular_value_bound(columns, starts, int(proposal.sigma * unit)), unit)
    if not sigma:
        raise NoProofError("the Jacobian could not be shown to be regular")
    # No row or column has more than 2d + 1 entries, which bounds the norm by the largest entry.
    delta = (2 * problem.layout.degree + 1) * (mpq(deviation) + mpq(1, unit))
    if delta >= sigma:
        raise NoProofError("the Jacobian varies too much over the box")
    if mpq(equations.residual_norm(proposal.nodes, *centre)) > (sigma - delta) * proposal.radius:
        raise NoProofError("the residual at the centre is too large for the box")
    return box


def _moments(problem: Problem) -> Intervals:
    mesh = problem.mesh
    if problem.weight is None:
        enclosure: Intervals | None = Intervals.around(spline_integrals(mesh.degree, mesh.knots))
    else:
        enclosure = problem.weight.integrals(mesh, gmpy2.get_context().precision).enclosure()
    if enclosure is None:
        raise NoProofError(NO_MOMENTS)
    return enclosure[problem.in_order(np.arange(mesh.dimension))]


class _Equations:
    """The system of a problem, in interval arithmetic, from the exact knots."""

    def __init__(self, problem: Problem) -> None:
        self.layout, self.degree = problem.layout, problem.mesh.degree
        self.exact_knots = problem.layout.knots_of(problem.mesh)
        self.knots = Intervals.around(self.exact_knots)
        self.moments = _moments(problem)

    def box(self, proposal: Proposal, radius: Exact) -> tuple[Intervals, Intervals]:
        layout, nodes = self.layout, proposal.nodes.copy()
        nodes[layout.pinned] = layout.pinned_nodes(self.exact_knots)
        scales = np.zeros(len(nodes), dtype=object)
        scales[layout.free] = proposal.scales

        def widened(centres: Array, sizes: Array) -> Intervals:
            if not radius:
                return Intervals.around(centres)
            with up():
                reach = abs(sizes) * mpfr(radius)
                return Intervals.around(centres) + Intervals(-reach, reach)

        return widened(nodes, scales), widened(proposal.weights, proposal.weights)

    def check_domain(self, nodes: Intervals, weights: Intervals) -> None:
        """In the domain every knot within a free node's reach is C1, and so is the system."""
        free, (first, last) = self.layout.free, self.layout.span_range
        if not (
            (weights.low > 0).all()
            and (nodes.low[free] > self.exact_knots[first[free]]).all()
            and (nodes.high[free] < self.exact_knots[last[free] + 1]).all()
        ):
            raise NoProofError("the box is not inside the domain of a Gaussian rule")

    def residual_norm(self, centres: Array, nodes: Intervals, weights: Intervals) -> Real:
        """Return an upper bound on |F(0)|."""
        size, spans = self.layout.size, self._spans(centres)
        sums = Intervals(np.zeros(size, dtype=object), np.zeros(size, dtype=object))
        for run in batches(self.degree, len(spans)):
            terms = self._terms(spans[run], nodes[run], weights[run], slopes=False)
            rows = self._rows(spans[run]).ravel()
            with down():
                np.add.at(sums.low, rows, terms.low.ravel())
            with up():
                np.add.at(sums.high, rows, terms.high.ravel())
        largest = ((sums - self.moments) / self.moments).largest()
        with up():
            return largest * gmpy2.sqrt(size)

    def jacobian(
        self, nodes: Intervals, weights: Intervals, scales: Array, unit: int
    ) -> tuple[list[list[int]], list[int], Real]:
        """Return the columns of unit * A and their first rows, and how far any entry can stray."""
        free = np.zeros(len(nodes.low), dtype=bool)
        free[self.layout.free] = True
        all_scales = np.zeros(len(free), dtype=object)
        all_scales[free] = scales
        first, last = self._spans(nodes.low), self._spans(nodes.high)
        integers: list[Any] = []
        deviation = mpfr(0)
        for run in batches(self.degree, len(free)):
            progress.report("proving", run.start / len(free))
            here = nodes[run], weights[run], Intervals.around(all_scales[run])
            entries = self._entries(first[run], *here)
            with up():
                deviation = max(deviation, (entries.high - entries.low).max())
            for shift in range(1, int((last[run] - first[run]).max()) + 1):
                strayed = self._beyond_knot(entries.low, first[run], last[run], shift, here)
                deviation = max(deviation, strayed)
            # A node's two columns follow each other; a pinned node has only the first.
            kept = np.stack([np.ones_like(free[run]), free[run]], axis=1)
            scaled = (entries.low * mpfr(unit, 2)).transpose(2, 0, 1)[kept]
            integers += map(gmpy2.mpz, scaled.ravel())
        size = self.layout.size
        places = folded_places(size) if self.layout.cyclic else np.arange(size)
        rows = places[self._rows(np.repeat(first, 1 + free)).T.ravel()]
        columns = np.repeat(places, self.degree + 1)
        return *as_columns(size, rows, columns, objects(integers)), deviation

    def _beyond_knot(
        self, base: Array, first: Array, last: Array, shift: int, here: tuple[Intervals, ...]
    ) -> Real:
        """Bound the distance from ``base`` of the entries where a box reaches into a later span."""
        spans = np.minimum(first + shift, last)
        wide = self.exact_knots[spans] < self.exact_knots[spans + 1]
        reaching = np.flatnonzero((first + shift <= last) & wide)
        if not len(reaching):
            return mpfr(0)
        entries = self._entries(spans[reaching], *(part[reaching] for part in here))
        zeros = np.full((2, shift, len(reaching)), mpfr(0), dtype=object)
        low, high = (np.concatenate([zeros, side], axis=1) for side in (entries.low, entries.high))
        base = np.concatenate([base[:, :, reaching], zeros], axis=1)
        return (Intervals(low, high) - Intervals(base, base)).largest()

    def _entries(
        self, spans: Array, nodes: Intervals, weights: Intervals, scales: Intervals
    ) -> Intervals:
        """Enclose the Jacobian over each box's part in its span, as [weight or node, row, j]."""
        inside = Intervals(
            np.maximum(nodes.low, self.knots.low[spans]),
            np.minimum(nodes.high, self.knots.high[spans + 1]),
        )
        terms, order = self._terms(spans, inside, weights, slopes=True), self.degree + 1
        moments = self.moments[self._rows(spans)]
        by_node = stacked([terms[order + i] * scales for i in range(order)])
        return stacked([terms[:order] / moments, by_node / moments])

    def _terms(self, spans: Array, nodes: Intervals, weights: Intervals, slopes: bool) -> Intervals:
        local = local_knots(self.degree, self.knots, spans)
        return stacked(kernel(self.degree, slopes)(weights, nodes, *local))

    def _rows(self, spans: Array) -> Array:
        return self.layout.equations(spline_indices(self.degree, spans))

    def _spans(self, points: Array) -> Array:
        found = np.searchsorted(self.exact_knots, points, side="right") - 1
        result: Array = np.clip(found, *self.layout.span_range)
        return result
