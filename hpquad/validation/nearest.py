"""The exact rule nearest to a table, where a space has many.

That is so for an odd dimension, and for any rule with nodes to spare. Least squares, each entry
weighed by its tolerance, would smear one mistyped entry over its neighbours. So, as a surveyor
looks for a blunder, the entry that best explains the misfit is set free and the fit is repeated.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from gmpy2 import mpfr, mpq

from hpquad.checking.user_table import UserTable
from hpquad.numerics.exact import Array, objects
from hpquad.numerics.vectors import collect
from hpquad.problem import Fixed
from hpquad.solver import banded
from hpquad.validation.residual import Equations

_MAX_FREED = 8
_SUSPECTS = 4
_ANCHORED_ITERATIONS = 12  # later ones no longer pull towards the table, and converge quadratically
_MAX_ITERATIONS = 32
_MAX_SEARCH = 20_000  # of nodes * (degree + 1)**2; past it, only the plain fit is tried


@dataclass(frozen=True, eq=False)
class Fit:
    """Nodes and then weights in one vector."""

    point: Array
    anchor: Array  # the table, with nodes on ends and kinks put exactly there
    spreads: Array  # how freely each entry may move; 0 pins it
    pinned_spans: Array  # -1 for a node that may move

    def exact_values(self) -> tuple[Array, Array]:
        values = np.where(self.spreads == 0, self.anchor, objects(map(mpq, self.point)))
        return values[: len(values) // 2], values[len(values) // 2 :]


def nearest(equations: Equations, table: UserTable, fixed: Fixed) -> Fit | None:
    """Return the exact rule that leaves the fewest entries beyond their tolerance."""
    with equations.active():
        values = np.concatenate([column.values for column in table.columns]) + mpfr(0)
        allowed = np.concatenate([column.allowed for column in table.columns]) + mpfr(0)
        start = _start(equations, table, fixed, allowed)
        best = fit = solve(equations, start)

        def misfit(fit: Fit) -> Array:
            result: Array = abs(fit.point - values) / allowed
            return result

        def cost(fit: Fit) -> Any:
            return (misfit(fit)[fit.spreads <= allowed] ** 2).sum()

        def blamed(fit: Fit | None) -> float:
            return np.inf if fit is None else int((misfit(fit) >= 1).sum())

        if fit and blamed(fit) and misfit(fit).max() < 4:
            best = _evened(equations, fit, values, allowed) or fit
        small = len(table) * (equations.mesh.degree + 1) ** 2 <= _MAX_SEARCH
        for freed in range(1, _MAX_FREED * small + 1):
            if blamed(best) <= freed:
                break
            trials = []
            for k in _suspects(equations, start, allowed):
                spreads = start.spreads.copy()
                spreads[k] = abs(values).max() * 10**6
                trials.append(solve(equations, replace(start, spreads=spreads)))
            if not any(trials):
                break
            fit = min(filter(None, trials), key=cost)
            start = replace(start, spreads=fit.spreads)
            best = min(best, fit, key=blamed)
        return best


def solve(equations: Equations, fit: Fit) -> Fit | None:
    """Run Gauss–Newton for the exact rule with the least sum of ((entry - anchor) / spread)**2."""
    point = fit.point
    anchor = fit.anchor + mpfr(0)
    goal = mpfr(10) ** -equations.digits
    point = np.where(fit.spreads == 0, anchor, point)
    for iteration in range(_MAX_ITERATIONS):
        linear = _Tangent(equations, replace(fit, point=point))
        worst = abs(linear.residual).max()
        if worst <= goal:
            return replace(fit, point=point)
        if not worst < 1e6 or (iteration > _ANCHORED_ITERATIONS + 2 and worst > 1e-6):
            break
        base = anchor if iteration < _ANCHORED_ITERATIONS else point
        try:
            point = base + linear.least_move(linear.apply(point - base) - linear.residual)
        except banded.SingularError:
            break
    return None


class _Tangent:
    """The equations near one point: a Jacobian J with more columns than rows."""

    def __init__(self, equations: Equations, fit: Fit) -> None:
        nodes, weights = np.split(fit.point, 2)
        spans = np.where(fit.pinned_spans < 0, equations.mesh.spans(nodes), fit.pinned_spans)
        rows, values, slopes = equations.terms(spans, nodes)
        self.size = equations.mesh.dimension
        self.variances = fit.spreads**2
        self.rows, self.entries = np.tile(rows, 2), np.concatenate([slopes * weights, values], 1)
        self.residual = collect(self.size, rows, values * weights) - mpfr(1)
        self._solve: banded.Solve | None = None
        self._cyclic = equations.mesh.periodic
        self._ridge = mpfr(10) ** -equations.digits

    def apply(self, move: Array) -> Array:
        return collect(self.size, self.rows, self.entries * move)

    def least_move(self, change: Array) -> Array:
        """Return the least move, against the spreads, that changes the residual by ``change``."""
        self._solve = self._solve or self._normal_equations()
        result: Array = (self.entries * self._solve(change)[self.rows]).sum(0) * self.variances
        return result

    def _normal_equations(self) -> banded.Solve:
        order = len(self.rows)
        weighted = self.entries * self.variances
        bands = np.zeros((2 * order - 1, self.size), dtype=object)
        for i in range(order):
            for k in range(order):
                np.add.at(bands[order - 1 + k - i], self.rows[i], weighted[i] * self.entries[k])
        bands[order - 1] *= 1 + self._ridge  # the equations of a degenerate rule can repeat
        rows = np.broadcast_to(np.arange(self.size), bands.shape)
        columns = rows + np.arange(1 - order, order)[:, None]
        if self._cyclic:
            return banded.factor_cyclic(self.size, rows, columns % self.size, bands)
        inside = (columns >= 0) & (columns < self.size)
        return banded.factor(self.size, rows[inside], columns[inside], bands[inside])


def _start(equations: Equations, table: UserTable, fixed: Fixed, allowed: Array) -> Fit:
    """Pin the nodes that are on an end, a kink or a jump: the equations are not smooth there."""
    mesh = equations.mesh
    nodes = table.nodes.values.copy()
    corners = mesh.breaks[mesh.counts >= mesh.degree]
    pinned = np.zeros(len(nodes), dtype=bool)
    if len(corners):  # a periodic mesh may have none
        following = np.searchsorted(corners, nodes - table.nodes.allowed)
        near = corners[np.minimum(following, len(corners) - 1)]
        pinned = abs(near - nodes) < table.nodes.allowed
        nodes[pinned] = near[pinned]
    if fixed in ("left", "both"):
        pinned[np.argmin(nodes)], nodes[np.argmin(nodes)] = True, mesh.start
    if fixed in ("right", "both"):
        pinned[np.argmax(nodes)], nodes[np.argmax(nodes)] = True, mesh.end
    spans = np.where(pinned, equations.spans(nodes, table.nodes.allowed), -1)
    anchor = np.concatenate([nodes, table.weights.values])
    spreads = allowed.copy()
    spreads[np.flatnonzero(pinned)] = mpfr(0)
    return Fit(anchor + mpfr(0), anchor, spreads, spans)


def _suspects(equations: Equations, start: Fit, allowed: Array) -> list[int]:
    """Rank entries by their share of the misfit, over the share of their own error that shows."""
    linear = _Tangent(equations, start)
    try:
        moves = linear.least_move(linear.residual)
    except banded.SingularError:
        return []
    shares = np.where(start.spreads <= allowed, abs(moves) / allowed, 0)

    def evidence(k: int) -> Any:
        unit = np.zeros(len(moves), dtype=object)
        unit[k] = mpfr(1)
        return shares[k] ** 2 / linear.least_move(linear.apply(unit))[k]

    likely = [k for k in np.argsort(-shares)[: 6 * _SUSPECTS].tolist() if shares[k]]
    return sorted(likely, key=evidence, reverse=True)[:_SUSPECTS]


def _evened(equations: Equations, fit: Fit, values: Array, allowed: Array) -> Fit | None:
    """Reweigh towards the least largest misfit (Lawson), in case every entry can pass."""
    for _ in range(12):
        misfit = abs(fit.point - values) / allowed
        if misfit.max() < 1:
            return fit
        spreads = fit.spreads / (misfit / misfit.max() + 0.1) ** 0.5
        following = solve(equations, replace(fit, point=fit.anchor + mpfr(0), spreads=spreads))
        if following is None:
            break
        fit = following
    return None
