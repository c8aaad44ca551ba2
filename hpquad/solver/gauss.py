"""`gauss`: the tuned path from a space to its rule."""

from typing import Any

from hpquad.errors import InputError
from hpquad.limits import MAX_SPREAD, check_digits, check_work
from hpquad.problem import Fixed, Layout, Problem, check_fixed, pose
from hpquad.rule import Rule, make_rule
from hpquad.solver.finish import Moments, finish
from hpquad.solver.scout import scout
from hpquad.space import SplineSpace, check_space, remark_on_knots
from hpquad.splines.mesh import Mesh
from hpquad.weights import Weight, as_weight

SCOUTING_BITS = 100  # of the moments of a weight function


def gauss(space: SplineSpace, dps: int = 16, *, fixed: Fixed = None, weight: Any = None) -> Rule:
    """Return the rule with the fewest nodes that is exact on ``space``.

    Each node and weight is right to ``dps`` significant digits, and each B-spline is integrated
    to a relative 10**-dps. If that cannot be had, `SolveError` says where the work stopped.

    ``fixed`` is "left", "right" or "both", for a Radau or Lobatto rule. ``weight`` is a function
    that multiplies the integrand: text such as "x**2", a sympy expression, or a callable on mpf.
    """
    request = check_space(space), check_digits(dps), check_fixed(fixed), as_weight(weight)
    check_size(space._mesh, dps)
    remark_on_knots(space, dps)
    return solve(*request)


def solve(space: SplineSpace, dps: int, fixed: Fixed, weight: Weight | None) -> Rule:
    """Do the work of `gauss`, for arguments that have been checked."""
    problem = pose(space._mesh, fixed, weight)
    moments = Moments(problem)
    root = scout(problem.mesh, working_layout(problem), moments(SCOUTING_BITS))
    return make_rule(space, dps, fixed, weight, *finish(problem, root, moments, dps), gauss)


def working_layout(problem: Problem) -> Layout:
    return problem.layout.fold() if problem.symmetric else problem.layout


def check_size(mesh: Mesh, dps: int) -> None:
    """Refuse at once what would take too long."""
    check_work(mesh.degree, mesh.dimension, dps)
    if mesh.spread > MAX_SPREAD:
        raise InputError(
            f"the shortest element is {mesh.spread:,.0f} decades below the largest knot,"
            f" and the limit is {MAX_SPREAD:,}"
        )
