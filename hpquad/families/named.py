"""`classical` and `interpolatory`: the members that a user asks for."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from hpquad.errors import InputError
from hpquad.families import member_for
from hpquad.families.given_nodes import GivenNodes
from hpquad.families.member import Member, Wish, as_ends
from hpquad.irrational.moved import moved_weight, shifted_weight
from hpquad.irrational.unbounded import BOUNDED, finite_among, read_frame
from hpquad.limits import MAX_KNOTS, check_classical_work, check_digits, whole_number
from hpquad.numerics.exact import as_list
from hpquad.rule import Rule
from hpquad.solver.gauss import gauss
from hpquad.space import SplineSpace, check_space, remark_on_ends, remark_on_knots
from hpquad.weights import Weight, as_weight

NOT_EMBEDDING = "only the rules of kronrod and patterson have an embedded one"


class Placement(NamedTuple):
    """A member on an interval, with the weight function that it has there."""

    member: Member
    space: SplineSpace
    weight: Weight | None

    @classmethod
    def of(cls, wish: Wish) -> "Placement":
        member = member_for(wish)
        home = as_ends(member.home)
        ends = wish.ends or as_ends(member.intervals[0])
        weight = wish.weight
        if weight is None and member.weight is not None:
            move = shifted_weight if any(member.unbounded) else moved_weight
            weight = member.weight if ends == home else move(member.weight, home, ends)
        return cls(member, member.space_between(ends), weight)

    def rule(self, dps: int) -> Rule:
        member, space, weight = self
        if not member.recorded(space):
            return gauss(space, dps, fixed=member.fixed, weight=weight)
        check_classical_work(member.points, dps)
        return member.solve(space, dps, weight)


def classical(
    name: str,
    points: int,
    dps: int = 16,
    *,
    interval: Iterable[Any] | None = None,
    weight: Any = None,
    alpha: Any = None,
    beta: Any = None,
    digits: int | None = None,
) -> Rule:
    """Return a rule on one interval, by its name. It meets the same contract as those of `gauss`.

    Args:
        name: "gauss" (or "legendre"), "radau", "radau-right", "lobatto", "jacobi", "chebyshev1",
            "chebyshev2", "hermite", "hermite-e", "laguerre", "kronrod", "patterson",
            "clenshaw-curtis" or "newton-cotes".
        points: The number of nodes, all counted.
        dps: The number of significant decimal digits.
        interval: By default [-1, 1], or the family's infinite one. An end can be "inf" or "-inf".
            The family's own weight function moves with the interval, as in `Rule.mapped`.
        weight: For the first four names, as for `gauss`.
        alpha: The exponent of 1 - x for "jacobi", and of x for "laguerre"; 0 by default.
        beta: The exponent of 1 + x for "jacobi".
        digits: Another name for ``dps``.

    >>> import hpquad, mpmath
    >>> mpmath.nstr(hpquad.classical("hermite", 2, dps=30).nodes[1], 30)
    '0.707106781186547524400844362105'
    """
    dps = check_digits(dps, digits)
    ends = None if interval is None else as_list(interval, "the interval's ends")
    plan = planned(name, points, ends, as_weight(weight, dps), alpha, beta)
    remark_on_ends([*finite_among(ends or []), alpha, beta], plan.space, dps)
    return plan.rule(dps)


def planned(name: Any, points: Any, interval: Any, weight: Any, alpha: Any, beta: Any) -> Placement:
    if not isinstance(name, str):
        raise InputError('a rule\'s name comes first, as in classical("gauss", 5)')
    points = whole_number(points, "the number of points", 1, MAX_KNOTS)
    ends, unbounded = (None, BOUNDED) if interval is None else read_frame(interval)
    parameters = {"weight": as_weight(weight), "alpha": alpha, "beta": beta}
    return Placement.of(Wish(name.lower().replace("_", "-"), points, ends, unbounded, parameters))


def interpolatory(space: SplineSpace, nodes: Iterable[Any] | str, dps: int = 16) -> Rule:
    """Return the rule on given nodes that is exact on a space. Its weights may be negative.

    Args:
        space: The splines to integrate.
        nodes: Rational numbers, at most one for each B-spline; or "greville" for Greville's points.
        dps: The number of significant decimal digits.

    >>> import hpquad
    >>> simpson = hpquad.interpolatory(hpquad.SplineSpace.uniform(2, 2, 0, (0, 12)), "greville")
    >>> simpson.to_numpy()[1]
    array([1., 4., 2., 4., 1.])
    """
    space, dps = check_space(space), check_digits(dps)
    nodes = nodes if isinstance(nodes, str) else as_list(nodes, "the nodes")
    member = GivenNodes.on(space, nodes)
    if not remark_on_knots(space, dps):
        remark_on_ends(list(nodes), space, dps)
    return member.solve(space, dps, None)


def embedded_in(rule: Rule) -> Rule:
    if rule.embedded is None:
        raise InputError(NOT_EMBEDDING)
    return rule.embedded
