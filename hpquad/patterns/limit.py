"""`limit_rule`: the pattern that long rules on equal elements settle into."""

from hpquad.limits import check_degree, check_digits, whole_number
from hpquad.problem import pose
from hpquad.rule import Rule
from hpquad.solver.branches import rough_branches
from hpquad.solver.gauss import check_request, gauss
from hpquad.solver.moments import Moments
from hpquad.space import SplineSpace, mesh_of


def limit_rule(degree: int, continuity: int | None = None, dps: int = 16) -> Rule:
    """Return the periodic rule that long rules on unit elements approach from their left end.

    Its interval is the shortest period, of one or two elements.

    Args:
        degree: The degree of the splines.
        continuity: At each knot; degree - 1 by default.
        dps: The number of significant digits, as for `gauss`.

    >>> import hpquad
    >>> hpquad.limit_rule(5, 1, dps=10).to_numpy()[0]
    array([0. , 0.5])
    """
    space = limit_space(degree, continuity)
    dps = check_digits(dps)
    check_request(mesh_of(space), dps, None)
    return gauss(space, dps, branch=_branch_from_left(space))


def limit_space(degree: int, continuity: int | None) -> SplineSpace:
    """Return the periodic space on the fewest unit elements after which the rule repeats.

    A node serves two B-splines, so an element with an odd number of them shares a node with the
    next one. Across a jump it cannot.
    """
    degree = check_degree(degree)
    continuity = degree - 1 if continuity is None else continuity
    continuity = whole_number(continuity, f"the continuity of degree {degree}", -1, degree - 1)
    period = 2 if (degree - continuity) % 2 and continuity >= 0 else 1
    return SplineSpace.uniform(degree, period, continuity, (0, period), periodic=True)


def _branch_from_left(space: SplineSpace) -> int:
    """In an open rule the nodes pair the B-splines from the first on: 0 and 1, 2 and 3, and so on.

    A periodic space numbers its B-splines alike, so the limit is the branch with the same pairs.
    """
    branches = rough_branches(Moments(pose(mesh_of(space))))
    pairings = [branch.moments.problem.layout.first % 2 for branch in branches]
    return pairings.index(0)
