"""Enforces the accuracy contract: refines a root until every digit of the rule is decided."""

import math

import gmpy2
import numpy as np
from gmpy2 import mpfr

from hpquad.errors import SolveError
from hpquad.numerics.digits import TIE_DIGITS, zero_digits
from hpquad.numerics.exact import Array, log10
from hpquad.problem import Problem
from hpquad.solver.branches import into_period, is_on_seam, seam_digits, seam_node
from hpquad.solver.moments import Moments
from hpquad.solver.refine import Refined, refined_to, unfolded
from hpquad.solver.rounding import Uncertain

DOUBLE_DIGITS = 17
_MAX_ROUNDS = 6


def finish(refined: Refined, moments: Moments, dps: int) -> tuple[Array, Array]:
    """Return the whole rule's nodes and weights as mpfr, right to ``dps`` digits."""
    problem, digits = moments.problem, max(dps, DOUBLE_DIGITS)
    # With these guard digits, about one rule in a hundred has an entry too near a tie.
    goal = digits + 2 + math.log10(problem.layout.size)
    for _ in range(_MAX_ROUNDS):
        refined = refined_to(refined, moments, goal)
        nodes, weights, scales = unfolded(problem, refined)
        with gmpy2.context(precision=refined.arithmetic.bits):
            weights = problem.merge_weights(weights)
        nodes, scales = problem.merge_nodes(nodes), problem.merge_nodes(scales)
        if problem.mesh.periodic:
            with gmpy2.context(precision=refined.arithmetic.bits):
                placed = _within_period(problem, (nodes, weights, scales), refined.known, dps)
            if placed is None:
                goal = max(goal, zero_digits(dps)) + 2
                continue
            nodes, weights, scales = placed
        small = small_nodes(nodes, scales, refined.known, dps)
        if refined.known < digits + 1 + small:
            goal = min(digits + 4 + small, digits + 4 + zero_digits(dps))
            continue
        columns = [
            Uncertain(*pair, refined.known) for pair in ((nodes, scales), (weights, weights))
        ]
        doubles = [column.double_ties() for column in columns]
        decimals = [column.decimal_ties(dps) for column in columns]
        undecided = digits if any(decimals) else DOUBLE_DIGITS if any(doubles) else -math.inf
        if refined.known < undecided + small + TIE_DIGITS:
            goal = undecided + small + TIE_DIGITS
            continue
        for column, binary, decimal in zip(columns, doubles, decimals, strict=True):
            for i, tie in (binary | decimal).items():
                column.values[i] = tie
        return nodes, weights
    raise SolveError(f"the last of {dps} digits could not be decided with {goal:.0f} digits")


def _within_period(
    problem: Problem, columns: tuple[Array, Array, Array], known: float, dps: int
) -> tuple[Array, Array, Array] | None:
    """Move the nodes into [start, end). Return None if one could be on either side of the seam."""
    nodes, shift = into_period(problem.mesh, columns[0])
    weights, scales = (np.roll(column, shift) for column in columns[1:])
    nearest, depth = seam_digits(problem.mesh, nodes, scales)
    if not is_on_seam(problem, depth, known, zero_digits(dps)):
        return (nodes, weights, scales) if depth < known - 1 else None
    nodes[nearest] = seam_node(problem.mesh)
    scales[nearest] = abs(problem.mesh.start)
    return np.roll(nodes, -nearest), np.roll(weights, -nearest), np.roll(scales, -nearest)


def small_nodes(nodes: Array, scales: Array, known: float, dps: int) -> float:
    """Return how many more digits the nodes nearest to zero need; set those that are zero."""
    middle, most = int(np.searchsorted(nodes, 0)), 0.0
    for i in range(max(middle - 1, 0), min(middle + 1, len(nodes))):
        if not scales[i]:
            continue
        depth = log10(scales[i]) - log10(nodes[i])
        if min(depth, known - 1) >= zero_digits(dps):
            nodes[i], scales[i] = mpfr(0), 0
        else:
            most = max(most, depth if depth < known - 1 else zero_digits(dps))
    return most
