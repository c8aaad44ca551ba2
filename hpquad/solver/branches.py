"""The two rules of a periodic space, and how their nodes come to lie in one period.

The solver lets a node leave the period, since the seam is a knot like any other. The nodes of the
two rules alternate around the circle, and branch 0 is the rule that has the first one.
"""

import math
from typing import NamedTuple

import gmpy2
import numpy as np
from gmpy2 import mpfr, mpq

from hpquad.errors import SolveError
from hpquad.numerics.exact import Array, Exact, log10
from hpquad.problem import Problem
from hpquad.solver.moments import Moments
from hpquad.solver.refine import Refined, refined_to
from hpquad.solver.scout import scout
from hpquad.solver.unfolding import unfolded
from hpquad.splines.mesh import Mesh

# For the choice of a branch, a node this near to the seam is on it. The figure does not depend on
# the digits asked for, so that a branch is the same rule at every precision.
_SEAM_DIGITS = 50
_MAX_DIGITS = 10_000  # to tell the two rules' first nodes apart


class Branch(NamedTuple):
    """One rule of a problem, to a few digits."""

    moments: Moments  # which hold the problem
    refined: Refined


class Offset(NamedTuple):
    """How far a node is past the seam, give or take an error."""

    distance: Exact
    error: Exact


def rough_branch(moments: Moments) -> Branch:
    """Find the root to a few digits. Of a symmetric problem, only the left half is solved."""
    problem = moments.problem
    layout = problem.layout.fold() if problem.folds else problem.layout
    return Branch(moments, Refined.of(scout(problem.mesh, layout, moments), problem.mesh))


def rough_branches(moments: Moments) -> list[Branch]:
    """Return each rule of the problem, in the order of their first nodes."""
    one = rough_branch(moments)
    if not moments.problem.layout.cyclic:
        return [one]
    branches = [one, rough_branch(moments.of_other_branch())]
    while min(branch.refined.known for branch in branches) < _MAX_DIGITS:
        first, second = map(_first_offset, branches)
        if first and second and abs(first.distance - second.distance) > first.error + second.error:
            return branches if first.distance < second.distance else branches[::-1]
        branches = [_doubled(branch) for branch in branches]
    raise SolveError(f"the two rules could not be told apart with {_MAX_DIGITS:,} digits")


def into_period(mesh: Mesh, nodes: Array) -> tuple[Array, int]:
    """Move ascending nodes by whole periods into [start, end), at gmpy2's precision.

    Returns them in their new order, and the places by which other arrays must be rolled to match.
    """
    turns = math.floor((mpq(nodes[0]) - mesh.start) / mesh.length)
    cut = int(np.searchsorted(nodes, mesh.end + turns * mesh.length))
    parts = [(nodes[cut:], turns + 1), (nodes[:cut], turns)]
    moved = [part - count * mesh.length if count else part for part, count in parts]
    return np.concatenate(moved), -cut


def seam_digits(mesh: Mesh, nodes: Array, scales: Array) -> tuple[int, float]:
    """Return the node that is nearest to the seam, 0 or -1, and the digits to which it is on it."""
    depths = {
        i: log10(scales[i]) - log10(mpq(nodes[i]) - end) if scales[i] else -math.inf
        for i, end in ((0, mesh.start), (-1, mesh.end))
    }
    nearest = max(depths, key=depths.__getitem__)
    return nearest, depths[nearest]


def seam_node(mesh: Mesh) -> mpfr:
    """Return the period's start at gmpy2's precision, rounded into the period."""
    with gmpy2.context(precision=gmpy2.get_context().precision, round=gmpy2.RoundUp):
        return mpfr(mesh.start)


def is_on_seam(problem: Problem, depth: float, known: float, enough: float) -> bool:
    """Tell whether a node counts as on the seam, when it agrees with it to ``depth`` digits.

    In a symmetric rule a node beside the seam would have its mirror image just as near.
    """
    unresolved = depth >= known - 1
    return (unresolved and problem.symmetric) or min(depth, known - 1) >= enough


def _first_offset(branch: Branch) -> Offset | None:
    """Return the first node's offset, or None if a node could be on either side of the seam."""
    problem = branch.moments.problem
    known = branch.refined.known
    nodes, _, scales = unfolded(problem, branch.refined).in_mpfr()
    with gmpy2.context(precision=branch.refined.arithmetic.bits):
        nodes, shift = into_period(problem.mesh, nodes)
        scales = np.roll(scales, shift)
        _, depth = seam_digits(problem.mesh, nodes, scales)
        if is_on_seam(problem, depth, known, _SEAM_DIGITS):
            return Offset(distance=mpq(0), error=mpq(0))
        if depth >= known - 1:
            return None
        error = mpfr(scales[0]) * mpfr(10) ** (1 - known)
    return Offset(distance=mpq(nodes[0]) - problem.mesh.start, error=mpq(error))


def _doubled(branch: Branch) -> Branch:
    goal = 2 * branch.refined.known + 10
    return branch._replace(refined=refined_to(branch.refined, branch.moments, goal))
