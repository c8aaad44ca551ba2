"""`gauss`: the tuned path from a space to its rule."""

from numbers import Integral
from typing import Any

from hpquad.errors import InputError
from hpquad.limits import (
    MAX_JACOBI_EXPONENT,
    MAX_SPREAD,
    check_classical_work,
    check_digits,
    check_spline_degree,
    check_work,
    most_degree,
    whole_number,
)
from hpquad.problem import Fixed, check_branch, check_fixed, pose
from hpquad.rule import Rule, make_rule, sampled_because, with_problem
from hpquad.solver.branches import rough_branches
from hpquad.solver.classical import classical_rule
from hpquad.solver.finish import finish
from hpquad.solver.moments import Moments
from hpquad.space import SplineSpace, check_space, remark_on_knots, stand_in
from hpquad.splines.mesh import Mesh
from hpquad.weights import Weight, as_weight
from hpquad.weights.jacobi import as_jacobi
from hpquad.weights.weight import remark_on_samples

_OTHER_WEIGHT = (
    "a weight other than a formula c*(b-x)^alpha*(x-a)^beta on [a, b], with c > 0 and rational"
    f" exponents above -1 and up to {MAX_JACOBI_EXPONENT:,}"
)


def gauss(
    space: SplineSpace | int,
    dps: int = 16,
    *,
    fixed: Fixed = None,
    weight: Any = None,
    branch: int = 0,
    digits: int | None = None,
) -> Rule:
    """Return the rule with the fewest nodes that is exact on a space.

    Each node and weight is right to ``dps`` significant digits, and each B-spline is integrated
    to a relative 10**-dps. If that cannot be had, `SolveError` says where the work stopped.

    Args:
        space: The splines to integrate. Or a number of nodes, for the polynomials on [-1, 1].
        dps: The number of significant decimal digits.
        fixed: "left", "right" or "both" puts nodes on those ends, for a Radau or Lobatto rule.
        weight: A function that multiplies the integrand: text such as "x**2", a sympy expression,
            a SciPy spline, or a callable on mpf.
        branch: Which of a periodic space's two rules. 0 has the first node, and 1 is the other.
        digits: Another name for ``dps``.

    >>> import hpquad, mpmath
    >>> rule = hpquad.gauss(hpquad.SplineSpace.uniform(3, 3), dps=30)
    >>> len(rule), mpmath.nstr(rule.nodes[0], 30)
    (3, '0.108626437068029680340601049418')
    """
    if isinstance(space, Integral):
        space = _polynomials(space, check_fixed(fixed))
    space, dps = check_space(space), check_digits(dps, digits)
    fixed, weight = check_fixed(fixed), as_weight(weight, dps)
    near = stand_in(space, dps, weight)
    branch = check_branch(branch, near.mesh, fixed)
    check_request(near.mesh, dps, near.weight, fixed)
    remark_on_knots(space, dps)
    rule = solve(space, dps, fixed, weight, branch)
    remark_on_samples(sampled_because(rule))
    return rule


def _polynomials(points: Any, fixed: Fixed) -> SplineSpace:
    ends = {None: 0, "both": 2}.get(fixed, 1)
    points = whole_number(points, "the number of points", max(ends, 1), most_degree(fixed) // 2 + 1)
    return SplineSpace.uniform(2 * points - 1 - ends, 1, interval=(-1, 1))


def solve(
    space: SplineSpace, dps: int, fixed: Fixed, weight: Weight | None, branch: int = 0
) -> Rule:
    """Do the work of `gauss`, for arguments that have been checked."""
    near = stand_in(space, dps, weight)
    problem = pose(near.mesh, fixed, near.weight)
    moments = Moments(problem, dps)
    if problem.classical:
        nodes, weights = classical_rule(problem.classical, problem.mesh, dps)
    else:
        moments, refined = rough_branches(moments)[branch]
        nodes, weights = finish(refined, moments, dps)
    if weight is not None:
        weight = weight.marked(moments.sampled_because)
    known_branch = branch if space.periodic else None
    rule = make_rule(space, dps, fixed, weight, near.zeroed(nodes), weights, gauss, known_branch)
    return with_problem(rule, problem) if weight is None else rule  # a marked weight is another


def check_request(mesh: Mesh, dps: int, weight: Weight | None, fixed: Fixed = None) -> None:
    """Refuse at once what `solve` cannot do, or would take too long for."""
    if as_jacobi(weight, mesh):
        whole_number(
            mesh.degree, "with a weight or a fixed end, the degree", 0, most_degree(fixed, weight)
        )
        check_classical_work(mesh.degree // 2 + 1, dps, is_legendre=not (fixed or weight))
        _check_spread(mesh)
    else:
        check_spline_degree(mesh.degree, _OTHER_WEIGHT)
        check_size(mesh, dps)


def check_size(mesh: Mesh, dps: int) -> None:
    """Refuse at once what would take the tracer too long."""
    check_spline_degree(mesh.degree, "a trace")
    check_work(mesh.degree, mesh.dimension, dps)
    _check_spread(mesh)


def _check_spread(mesh: Mesh) -> None:
    if mesh.spread > MAX_SPREAD:
        raise InputError(
            f"the shortest element is {mesh.spread:,.0f} decades below the largest knot,"
            f" and the limit is {MAX_SPREAD:,}"
        )
