"""`error_bound`: finds a rule's numbers to enough digits, and rounds its kernel's integrals."""

import math
from dataclasses import dataclass
from functools import cached_property

from flint import fmpq_poly
from gmpy2 import mpq

from hpquad.bounds.peano import PeanoKernel
from hpquad.errors import InputError, SolveError, quoted
from hpquad.families.certify import certify, member_of
from hpquad.limits import check_bound_work, whole_number
from hpquad.numerics.balls import Ball, ball_precision, midpoint, to_ball
from hpquad.numerics.digits import (
    DOUBLE_DIGITS,
    TIE_DIGITS,
    brief,
    power_of_ten,
    round_significant,
    significant,
    zero_digits,
)
from hpquad.numerics.exact import Exact, bits_for, log10, to_mpf
from hpquad.numerics.mpf import Mpf
from hpquad.rule import Rule, check_rule, exact_values, is_computed, resolved, weight_function_of
from hpquad.space import SplineSpace, is_rational, mesh_near, without_remark
from hpquad.weights import Weight
from hpquad.weights.polynomial import coefficients_of

_LOSSES = (1, 2, 4)  # times the digits that are expected to cancel, tried in turn


@dataclass(frozen=True, repr=False, eq=False)
class ErrorBound:
    """The outcome of `error_bound`.

    The error is the integral minus the rule. It equals the integral of K * f^(order), where K is
    Peano's kernel.

    Attributes:
        rule: What the bound is for. Its numbers are right to this rule's ``dps`` digits.
        order: Of the derivative.
        definite: Whether K keeps one sign. If so, the error is `signed` times the
            derivative at some point.

    >>> import hpquad
    >>> cubics = hpquad.SplineSpace.uniform(3, 1)
    >>> simpson = hpquad.Rule(cubics, [0, "1/2", 1], ["1/6", "2/3", "1/6"], dps=5)
    >>> hpquad.error_bound(simpson)
    |error| <= 3.4722e-04 * max|f^(4)|; the kernel keeps its sign, and has the integral -3.4722e-04
    """

    rule: Rule
    order: int
    definite: bool
    _integrals: tuple[Exact, Exact]
    _kernel: PeanoKernel

    @cached_property
    def constant(self) -> Mpf:
        """The least C with |error| <= C * max|f^(order)|, which is the integral of |K|."""
        return to_mpf(self._integrals[0], bits_for(_known_digits(self.rule)))

    @cached_property
    def signed(self) -> Mpf:
        """The integral of K, which is the error on x**order / order!."""
        return to_mpf(self._integrals[1], bits_for(_known_digits(self.rule)))

    def __repr__(self) -> str:
        return sentence(self, self.rule.dps)


def error_bound(rule: Rule, order: int | None = None) -> ErrorBound:
    """Return the least constant that bounds a rule's error by a derivative of the integrand.

    It is proved to the rule's digits, or `SolveError` says why it cannot be.

    Args:
        rule: On an open space, with a polynomial weight function or none. If it holds given
            numbers, they must be exact, or be digits that `certify` proves.
        order: Of the derivative: from 1 to the default, the space's degree plus one.

    >>> import hpquad, mpmath
    >>> bound = hpquad.error_bound(hpquad.gauss(hpquad.SplineSpace.uniform(3, 11)))
    >>> mpmath.nstr(bound.constant, 16), mpmath.nstr(bound.signed, 16), bound.definite
    ('6.528196648564184e-7', '-6.757251346550129e-8', False)
    """
    weight = polynomial_weight(check_rule(rule).space, weight_function_of(rule))
    mesh = mesh_near(rule.space)
    most = mesh.degree + 1
    order = most if order is None else whole_number(order, "for this rule, the order", 1, most)
    degree = order + len(weight) - 1  # of the kernel
    gap = mesh.shortest / most**2  # about the least between two nodes
    loss = (degree + 1) * log10(mesh.length / gap) + mesh.spread
    zero = zero_digits(max(rule.dps, DOUBLE_DIGITS))
    attempts = [zero + math.ceil(loss * times) + 10 for times in _LOSSES]
    check_bound_work(len(rule) + len(mesh.breaks), degree, attempts[0])
    source = _source(rule, weight, order)
    for digits in attempts:
        numbers = exact_values(_longer(source, digits))
        breaks = mesh_near(rule.space, digits).breaks
        kernel = PeanoKernel(order, breaks, *numbers, weight, power_of_ten(2 - digits))
        _check_inside(kernel)
        with ball_precision(kernel.bits):
            areas = kernel.areas()
            is_zero = abs(areas.signed) < areas.absolute * to_ball(power_of_ten(-zero))
            constant = _rounded(areas.absolute, _known_digits(rule))
            signed = mpq(0) if is_zero else _rounded(areas.signed, _known_digits(rule))
        definite = len(areas.signs) == 1
        is_clear = not definite or areas.accuracy > bits_for(TIE_DIGITS)
        if constant and signed is not None and is_clear:
            return ErrorBound(rule, order, definite, (constant, signed), kernel)
    raise SolveError(f"the error bound was still uncertain when worked out with {digits:,} digits")


def polynomial_weight(space: SplineSpace, weight: Weight | None) -> list[Exact]:
    """Return the weight's coefficients, or refuse a kind of rule that has no bound here."""
    expanded = fmpq_poly([1]) if weight is None else weight.expanded
    if expanded is None:
        raise InputError(
            "an error bound needs a weight that is a polynomial with rational coefficients, and"
            f" this rule's is {quoted(weight and weight.text)}"
        )
    if space.periodic:
        raise InputError(
            "an error bound needs a rule that is exact for polynomials, and a periodic one is not"
        )
    return coefficients_of(expanded)


def printed(bound: ErrorBound, digits: int) -> tuple[str, str]:
    """Return the constant and the signed integral."""
    constant, signed = (significant(value, digits, scientific=True) for value in bound._integrals)
    return constant, signed


def sentence(bound: ErrorBound, digits: int) -> str:
    constant, signed = printed(bound, digits)
    return (
        f"|error| <= {constant} * max|f^({bound.order})|; the kernel"
        f" {'keeps' if bound.definite else 'changes'} its sign, and has the integral {signed}"
    )


def kernel_of(bound: ErrorBound) -> PeanoKernel:
    return bound._kernel


def _source(rule: Rule, weight: list[Exact], order: int) -> Rule:
    """Return a rule that can be computed again, or else one whose given numbers are exact.

    Rounded numbers have no such bound of their own, since they miss even a constant's integral.
    """
    if is_computed(rule):
        return rule
    mesh = mesh_near(rule.space)
    nodes, weights = exact_values(rule)

    def is_exact(power: int) -> bool:
        terms = enumerate(weight, power + 1)
        integral = sum(c * (mesh.end**k - mesh.start**k) / k for k, c in terms)
        return is_rational(rule.space) and bool((weights * nodes**power).sum() == integral)

    missed = next((power for power in range(order) if not is_exact(power)), None)
    if missed is None:
        return rule
    if not (certificate := certify(rule)):
        raise SolveError(
            f"this rule has no error bound of order {order} that can be given. Its numbers do not"
            f" integrate x**{missed} exactly, nor are they proved digits: {certificate.reason}."
            " Give them as fractions, or compute the rule"
        )
    return member_of(rule).solve(without_remark(rule.space), rule.dps, weight_function_of(rule))


def _longer(rule: Rule, digits: int) -> Rule:
    if not is_computed(rule):
        return rule
    try:
        longer = resolved(rule, digits)
        reason = certify(longer).reason
    except InputError as error:
        reason = str(error)
    if reason:
        raise SolveError(f"the error bound needs the rule proved to {digits:,} digits: {reason}")
    return longer


def _check_inside(kernel: PeanoKernel) -> None:
    start, end = kernel.breaks[[0, -1]]
    for node in kernel.nodes[[0, -1]]:
        if max(start - node, node - end) > kernel.node_error / 2:
            raise InputError(
                f"the node {brief(node)} is outside the interval, which an error bound is for"
            )


def _known_digits(rule: Rule) -> int:
    return max(rule.dps, DOUBLE_DIGITS) + TIE_DIGITS


def _rounded(ball: Ball, digits: int) -> Exact | None:
    """Drop the digits that are noise, so that a tie is a tie."""
    is_known = ball.rel_accuracy_bits() > bits_for(digits + 1)
    return round_significant(midpoint(ball), digits) if is_known else None
