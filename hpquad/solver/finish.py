"""Enforces the accuracy contract: refines a root until every digit of the rule is decided."""

import math
from itertools import chain
from typing import Any

import gmpy2
import numpy as np
from gmpy2 import mpfr

from hpquad.errors import SolveError
from hpquad.numerics.digits import TIE_DIGITS, zero_digits
from hpquad.numerics.exact import Array, log10
from hpquad.numerics.limbs import Limbs, as_objects
from hpquad.problem import Problem
from hpquad.solver.branches import into_period, is_on_seam, seam_digits, seam_node
from hpquad.solver.moments import Moments
from hpquad.solver.refine import Refined, refined_to
from hpquad.solver.rounding import Uncertain
from hpquad.solver.unfolding import Unfolded, unfolded

DOUBLE_DIGITS = 17
_LEAST_GUARD = 2.5
_MAX_ROUNDS = 7


def finish(refined: Refined, moments: Moments, dps: int) -> tuple[Any, Any]:
    """Return the whole rule's nodes and weights, right to ``dps`` digits, as mpfr or `Limbs`."""
    problem, digits = moments.problem, max(dps, DOUBLE_DIGITS)
    # With these guard digits, at most about one rule in twenty has an entry too near a tie.
    goal = digits + max(0.7 + math.log10(problem.layout.size), _LEAST_GUARD)
    checked = math.inf
    for _ in range(_MAX_ROUNDS):
        refined = refined_to(refined, moments, goal, checked)
        whole = _merged(problem, refined, dps)
        if whole is None:
            goal = max(goal, zero_digits(dps)) + 2
            continue
        whole, small = _with_zeros(whole, refined.known, dps)
        if refined.known < digits + 1 + small:
            goal = digits + 4 + min(small, zero_digits(dps))
            continue
        nodes = Uncertain(whole.nodes, whole.scales, refined.known)
        weights = Uncertain(whole.weights, whole.weights, refined.known)
        if refined.known >= digits + small + TIE_DIGITS:
            return nodes.on_ties(nodes.ties(dps)), weights.on_ties(weights.ties(dps))
        checked = min(checked, refined.known)  # further digits only decide the ties
        if any(chain(nodes.decimal_ties(dps), weights.decimal_ties(dps))):
            goal = digits + small + TIE_DIGITS
            continue
        ties = dict(nodes.double_ties()), dict(weights.double_ties())
        if not any(ties) or refined.known >= DOUBLE_DIGITS + small + TIE_DIGITS:
            return nodes.on_ties(ties[0]), weights.on_ties(ties[1])
        goal = DOUBLE_DIGITS + small + TIE_DIGITS
    raise SolveError(f"the last of {dps} digits could not be decided with {goal:.0f} digits")


def _merged(problem: Problem, refined: Refined, dps: int) -> Unfolded | None:
    """Return the rule's own nodes. Return None if one could be on either side of a seam."""
    nodes, weights, scales = unfolded(problem, refined)
    with gmpy2.context(precision=refined.arithmetic.bits):
        whole = Unfolded(
            problem.merge_nodes(nodes), problem.merge_weights(weights), problem.merge_nodes(scales)
        )
        if problem.mesh.periodic:
            return _within_period(problem, whole.in_mpfr(), refined.known, dps)
    return whole


def _within_period(problem: Problem, whole: Unfolded, known: float, dps: int) -> Unfolded | None:
    """Move the nodes into [start, end)."""
    nodes, shift = into_period(problem.mesh, whole.nodes)
    weights, scales = np.roll(whole.weights, shift), np.roll(whole.scales, shift)
    nearest, depth = seam_digits(problem.mesh, nodes, scales)
    if not is_on_seam(problem, depth, known, zero_digits(dps)):
        return Unfolded(nodes, weights, scales) if depth < known - 1 else None
    nodes[nearest] = seam_node(problem.mesh)
    scales[nearest] = abs(problem.mesh.start)
    return Unfolded(*(np.roll(column, -nearest) for column in (nodes, weights, scales)))


def _with_zeros(whole: Unfolded, known: float, dps: int) -> tuple[Unfolded, float]:
    """Do what `small_nodes` does. Doubles show its answer, unless a node is nearly zero."""
    if isinstance(whole.nodes, Limbs):
        sizes, has_error = abs(whole.nodes.astype(float)), whole.scales > 0
        least = (sizes[has_error] / whole.scales[has_error]).min(initial=1)
        if least > 10.0**-DOUBLE_DIGITS:
            return whole, -math.log10(least)
        whole = whole._replace(nodes=as_objects(whole.nodes))
    return whole, small_nodes(whole.nodes, whole.scales, known, dps)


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
