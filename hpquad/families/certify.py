"""`certify`: has a rule's family prove it."""

from hpquad import progress
from hpquad.families.jacobi import GaussJacobi
from hpquad.families.member import Member
from hpquad.families.optimal import Optimal
from hpquad.proof.certificate import Certificate
from hpquad.rule import Rule, check_rule, named_member, problem_of, weight_function_of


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
    family = GaussJacobi if problem_of(rule).classical else Optimal
    return family(len(rule), rule.fixed, weight_function_of(rule))
