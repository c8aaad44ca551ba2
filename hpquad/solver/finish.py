"""Enforces the accuracy contract: refines a root until every digit of the rule is decided."""

import math
from itertools import islice
from typing import Any

import gmpy2
import numpy as np
from gmpy2 import mpfr

from hpquad.errors import SolveError
from hpquad.numerics.digits import DOUBLE_DIGITS, TIE_DIGITS, zero_digits
from hpquad.numerics.exact import Array, log10, to_floats
from hpquad.numerics.vectors import as_sizes
from hpquad.problem import Problem
from hpquad.solver.branches import into_period, is_on_seam, seam_digits, seam_node
from hpquad.solver.moments import Moments
from hpquad.solver.refine import Refined, refined_to
from hpquad.solver.rounding import Uncertain
from hpquad.solver.unfolding import Unfolded, unfolded

_LEAST_GUARD = 2.5
_SECOND_GUARD = 4  # digits, once a first try has had too few
_MAX_ROUNDS = 7


def finish(refined: Refined, moments: Moments, dps: int) -> tuple[Any, Any]:
    """Return the whole rule's nodes and weights, right to ``dps`` digits, each a `Vector`."""
    problem = moments.problem
    digits = max(dps, DOUBLE_DIGITS)
    goal = first_goal(problem.layout.size, dps)
    checked = math.inf
    for _ in range(_MAX_ROUNDS):
        refined = refined_to(refined, moments, goal, checked)
        whole = _merged(problem, refined, dps)
        if whole is None:
            goal = max(goal, zero_digits(dps)) + 2
            checked = math.inf
            continue
        whole, small = _with_zeros(whole, refined.known, dps)
        if refined.known < digits + 1 + small:
            goal = digits + _SECOND_GUARD + min(small, zero_digits(dps))
            checked = math.inf
            continue
        entries = _entries(whole, refined.known)
        decimal_ties = entries.decimal_ties(dps)  # of which one may be enough to go on
        first = dict(islice(decimal_ties, 1))
        deciding = (digits if first else DOUBLE_DIGITS) + small + TIE_DIGITS
        if refined.known < deciding and (first or any(entries.double_ties())):
            goal = deciding
            checked = min(checked, refined.known)  # further digits only decide the ties
            continue
        double_ties = entries.double_ties() if refined.known >= deciding else ()
        values = entries.on_ties({**dict(double_ties), **first, **dict(decimal_ties)})
        return values[: len(whole.nodes)], values[len(whole.nodes) :]
    raise SolveError(f"the last of {dps} digits could not be decided with {goal:.0f} digits")


def first_goal(dimension: int, dps: int) -> float:
    """With these guard digits, at most about one rule in twenty has an entry too near a tie."""
    return max(dps, DOUBLE_DIGITS) + max(0.7 + math.log10(dimension), _LEAST_GUARD)


def undecided(whole: Unfolded, known: float, dps: int) -> Array:
    """Return the nodes at which `finish` would need more digits, on a mesh that fits doubles."""
    spare = known - max(dps, DOUBLE_DIGITS) - 1
    is_small = to_floats(whole.scales) * 10.0**-spare > abs(to_floats(whole.nodes))
    ties = np.array(list(_entries(whole, known).ties(dps)), dtype=int)
    return np.concatenate([np.flatnonzero(is_small), ties % len(whole.scales)])


def _entries(whole: Unfolded, known: float) -> Uncertain:
    """Return the nodes and then the weights. A weight's error is relative to itself."""
    values = np.concatenate([whole.nodes, whole.weights])
    return Uncertain(values, np.concatenate([whole.scales, as_sizes(whole.weights)]), known)


def _merged(problem: Problem, refined: Refined, dps: int) -> Unfolded | None:
    """Return the rule's own nodes. Return None if one could be on either side of a seam."""
    whole = unfolded(problem, refined)
    with gmpy2.context(precision=refined.arithmetic.bits):
        whole = whole.merged(problem)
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
    """Do what `small_nodes` does. Sizes show its answer, unless a node is nearly zero."""
    sizes, scales = as_sizes(whole.nodes), whole.scales
    depths = [log10(scales[i]) - log10(sizes[i]) for i in around_zero(sizes) if scales[i]]
    if (most := max([0.0, *depths])) < DOUBLE_DIGITS:
        return whole, most
    whole = whole.in_mpfr()
    return whole, small_nodes(whole.nodes, whole.scales, known, dps)


def small_nodes(nodes: Array, scales: Array, known: float, dps: int) -> float:
    """Return how many more digits the nodes nearest to zero need; set those that are zero."""
    most = 0.0
    for i in around_zero(nodes):
        if not scales[i]:
            continue
        depth = log10(scales[i]) - log10(nodes[i])
        if min(depth, known - 1) >= zero_digits(dps):
            nodes[i], scales[i] = mpfr(0), 0
        else:
            most = max(most, depth if depth < known - 1 else zero_digits(dps))
    return most


def around_zero(nodes: Array) -> range:
    """Return the indices of the nearest node on each side of zero, and of one that is zero."""
    middle = int(np.searchsorted(nodes, 0))
    return range(max(middle - 1, 0), min(middle + 2, len(nodes)))
