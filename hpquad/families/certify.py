"""`certify`: has a rule's family prove it."""

from hpquad import progress
from hpquad.errors import InputError
from hpquad.families import member_for
from hpquad.families.jacobi import GaussJacobi
from hpquad.families.member import Member, Wish
from hpquad.families.optimal import FIXED_ENDS, Optimal
from hpquad.families.weighted import RECORDED_NAMES
from hpquad.limits import MAX_DEGREE
from hpquad.problem import Fixed
from hpquad.proof.certificate import Certificate
from hpquad.rule import Rule, check_rule, named_member, problem_of, weight_function_of
from hpquad.space import SplineSpace, ends_of_space, unbounded_ends
from hpquad.weights import Weight


def certify(rule: Rule) -> Certificate:
    """Prove, with rigorous error bounds, how many digits of a rule are those of the true one.

    That is the rule that it was made or saved as, or else the Gaussian rule of its space.

    Args:
        rule: A computed rule, a loaded one, or one made from your own numbers.

    >>> import hpquad
    >>> hpquad.certify(hpquad.gauss(hpquad.SplineSpace.uniform(3, 39), dps=50))
    Proved to 50 digits
    """
    progress.report("proving", 0)
    return member_of(check_rule(rule)).prove(rule)


def member_of(rule: Rule) -> Member:
    if isinstance(member := named_member(rule), Member):
        return member
    if member := gauss_rule_beyond(rule.space, rule.fixed, weight_function_of(rule)):
        return member
    family = GaussJacobi if problem_of(rule).classical else Optimal
    return family(len(rule), rule.fixed, weight_function_of(rule))


def gauss_rule_beyond(space: SplineSpace, fixed: Fixed, weight: Weight | None) -> Member | None:
    """Return the rule of a space that `gauss` cannot solve, and `classical` can."""
    is_high = space.degree > MAX_DEGREE and space.elements == 1
    if not any(unbounded_ends(space)) and not (is_high and weight and weight.function is None):
        return None
    if weight is None:
        raise InputError(
            "a space on an infinite interval has no rule without a weight. Give weight=, or in"
            " validate give the rule in place of its space"
        )
    points = (space.degree + FIXED_ENDS[fixed]) // 2 + 1
    frame = ends_of_space(space), unbounded_ends(space)
    member = member_for(Wish(RECORDED_NAMES[fixed], points, *frame, {"weight": weight}))
    return member if member.recorded(space) else None
