"""Enforces the accuracy contract: refines a root until every digit of the rule is decided."""

import math

import gmpy2
import numpy as np
from gmpy2 import mpfr

from hpquad.errors import SolveError
from hpquad.numerics.digits import TIE_DIGITS
from hpquad.numerics.exact import Array, log10
from hpquad.problem import Pin, Problem
from hpquad.rule import zero_digits
from hpquad.solver.arithmetic import Mpmath
from hpquad.solver.moments import Moments
from hpquad.solver.newton import Root
from hpquad.solver.refine import Refined, refine
from hpquad.solver.rounding import Uncertain
from hpquad.solver.scout import fits_doubles

DOUBLE_DIGITS = 17
_MAX_ROUNDS = 6


def refined_to(problem: Problem, start: Refined, moments: Moments, goal: float) -> Refined:
    lapack = not isinstance(start.arithmetic, Mpmath) and fits_doubles(problem.mesh, moments())
    return refine(start, problem.mesh, moments, goal, lapack)


def finish(problem: Problem, root: Root, moments: Moments, dps: int) -> tuple[Array, Array]:
    """Return the whole rule's nodes and weights as mpfr, right to ``dps`` digits."""
    digits = max(dps, DOUBLE_DIGITS)
    # With these guard digits, about one rule in a hundred has an entry too near a tie.
    goal = digits + 2 + math.log10(problem.layout.size)
    refined = Refined.of(root, problem.mesh)
    for _ in range(_MAX_ROUNDS):
        refined = refined_to(problem, refined, moments, goal)
        nodes, weights, scales = unfolded(problem, refined)
        with gmpy2.context(precision=refined.arithmetic.bits):
            weights = problem.merge_weights(weights)
        nodes, scales = problem.merge_nodes(nodes), problem.merge_nodes(scales)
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


def unfolded(problem: Problem, refined: Refined) -> tuple[Array, Array, Array]:
    """Return the nodes and weights of the whole layout, and the unit of each node's error."""
    arithmetic, jacobian = refined.arithmetic, refined.jacobian
    layout, mesh = jacobian.layout, problem.mesh
    nodes, weights = (arithmetic.export(values).copy() for values in refined.guess)
    scales = np.zeros(len(nodes), dtype=jacobian.scales.dtype)
    scales[layout.free] = jacobian.arithmetic.export(jacobian.scales)
    centre = layout.pins[-1] == Pin.CENTRE
    if layout.folded:
        image = np.arange(len(nodes) - centre)[::-1]
        with gmpy2.context(precision=2 * arithmetic.bits):  # wide enough not to round
            nodes = np.concatenate([nodes, mpfr(mesh.start + mesh.end) - nodes[image]])
            weights[-1] *= 2 if centre else 1
        weights, scales = (np.concatenate([v, v[image]]) for v in (weights, scales))
    # A pinned node is known exactly, but need not be a binary number.
    pinned, exact = problem.layout.pinned, problem.layout.pinned_nodes(mesh.knots)
    if centre:
        pinned = np.append(pinned, len(nodes) // 2)
        exact = np.append(exact, (mesh.start + mesh.end) / 2)
    with gmpy2.context(precision=arithmetic.bits):
        nodes[pinned], scales[pinned] = exact + mpfr(0), abs(exact)
    return nodes, weights, scales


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
