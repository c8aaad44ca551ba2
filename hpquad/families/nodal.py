"""What the families share whose nodes are the zeros of a known polynomial.

Each weight is then the integral of its node's Lagrange polynomial. All of it is computed in Arb's
balls, so the same steps give a rule and prove it. ``docs/classical.md`` derives the bounds.
"""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise, product
from typing import NamedTuple

import gmpy2
import numpy as np
from flint import arb, arb_mat, arb_poly
from gmpy2 import mpfr

from hpquad import progress
from hpquad.errors import SolveError
from hpquad.families.member import Member
from hpquad.numerics.balls import Ball, ball_precision, ends_of, midpoint, precision, to_ball
from hpquad.numerics.digits import DOUBLE_DIGITS, TIE_DIGITS, power_of_ten, zero_digits
from hpquad.numerics.exact import Array, bits_for, objects
from hpquad.numerics.recurrence import Recurrence
from hpquad.proof.agreement import SPARE_DIGITS
from hpquad.proof.boxes import Boxes
from hpquad.proof.certificate import Certificate, certificate_of
from hpquad.rule import Rule, make_rule
from hpquad.solver.rounding import Uncertain
from hpquad.space import SplineSpace, mesh_near, stand_in
from hpquad.weights import Weight

_CANCELLED_BITS = (4, 8, 16, 32, 64)  # for each node, tried in turn
_MAX_STEPS = 60


class Factor(NamedTuple):
    """A polynomial whose zeros are nodes, and a rough value of each zero."""

    polynomial: arb_poly
    guesses: Sequence[float]


class TooWideError(ArithmeticError):
    """The balls have grown so wide that a step cannot be taken. More bits may mend that."""


@dataclass(frozen=True)
class Nodal(Member):
    @abstractmethod
    def factors(self) -> list[Factor]:
        """Return polynomials whose zeros are the nodes on `home`, at Arb's precision."""

    def moments(self, count: int) -> list[Ball]:
        """Return the weight function's integrals against 1, x, x**2, ... on `home`."""
        start, end = map(to_ball, self.home)
        return [(end**k - start**k) / k for k in range(1, count + 1)]

    def solve(self, space: SplineSpace, dps: int, weight: Weight | None) -> Rule:
        known = max(dps, DOUBLE_DIGITS) + TIE_DIGITS
        nodes, weights = (_decided(balls, dps, known) for balls in self._on(space, dps, known))
        nodes = stand_in(space, dps).zeroed(nodes)
        return make_rule(space, dps, self.fixed, weight, nodes, weights, self._again, None, self)

    def prove(self, rule: Rule) -> Certificate:
        digits = rule.dps + SPARE_DIGITS
        nodes, weights = self._on(rule.space, rule.dps, digits)
        with ball_precision(bits_for(digits + SPARE_DIGITS)):
            return certificate_of(rule, (Boxes(*ends_of(nodes)), Boxes(*ends_of(weights))))

    def _again(self, space: SplineSpace, dps: int, weight: Weight | None, **_: object) -> Rule:
        """Solve when called as `gauss` is. Saved pickles name this method."""
        return self.solve(space, dps, weight)

    def _on(self, space: SplineSpace, dps: int, digits: int) -> tuple[list[Ball], list[Ball]]:
        """Enclose the values to so many digits. A node can instead be zero, to far more."""
        start, end = mesh_near(space, dps).interval
        ratio = (end - start) / (self.home[1] - self.home[0])
        bits = bits_for(digits)
        for for_zero, cancelled in product([0, bits_for(zero_digits(dps))], _CANCELLED_BITS):
            with ball_precision(bits + for_zero + cancelled * self.points + 64):
                try:
                    x, w = self._at_home()
                except (TooWideError, ZeroDivisionError):
                    continue
                x = [node * to_ball(ratio) + to_ball(start - self.home[0] * ratio) for node in x]
                w = [weight * to_ball(ratio) for weight in w]
                tiny = to_ball(ratio * power_of_ten(-zero_digits(dps)))
                sizable = [node for node in x if not abs(node) < tiny]
                if all(ball.rel_accuracy_bits() > bits for ball in sizable + w):
                    return x, w
        raise SolveError(f"the {self.title} could not be enclosed to {dps} digits")

    def _at_home(self) -> tuple[list[Ball], list[Ball]]:
        """Of a rule that is symmetric about 0, only the right half is computed."""
        factors = self.factors()
        mirrored = self.symmetric and self.home[0] == -self.home[1]
        nodes: list[Ball] = []
        nodal = arb_poly([1])
        for polynomial, guesses in factors:
            nodal *= polynomial
            slope = polynomial.derivative()
            for guess in guesses[len(guesses) // 2 if mirrored else 0 :]:
                progress.report("refining", len(nodes) * (1 + mirrored) / self.points)
                nodes.append(_zero_near(polynomial, slope, guess))
        nodes.sort(key=arb.mid)
        # The integral of (nodal(t) - nodal(x)) / (t - x) over t is this polynomial in x.
        integrated = (arb_poly(self.moments(self.points)[::-1]) * nodal).right_shift(self.points)
        slope = nodal.derivative()
        weights = [integrated(node) / slope(node) for node in nodes]
        if mirrored:
            odd = self.points % 2
            nodes = [-node for node in nodes[odd:][::-1]] + [arb(0)] * odd + nodes[odd:]
            weights = weights[odd:][::-1] + weights
        if not (len(nodes) == nodal.degree() and all(a < b for a, b in pairwise(nodes))):
            raise TooWideError
        return nodes, weights


def orthogonal(moments: list[Ball]) -> Factor:
    """Return the n nodes of the Gauss rule for a weight function, from its first 2n moments."""
    recurrence = Recurrence.of_moments(objects(moments))
    if recurrence.products[-1].rel_accuracy_bits() < bits_for(DOUBLE_DIGITS):
        raise TooWideError
    return Factor(recurrence.polynomial(), recurrence.zeros().tolist())


def extension(nodal: arb_poly, moments: list[Ball], nodes: Sequence[float]) -> Factor:
    """Return the n + 1 nodes that raise a symmetric rule of n nodes to degree 3n + 1.

    Their polynomial, times the rule's own, is orthogonal to every degree up to n (Kronrod). They
    lie between the rule's nodes. ``moments`` must reach degree 3n + 1.
    """
    n = nodal.degree()
    mixed = (arb_poly(moments[: 3 * n + 2][::-1]) * nodal).coeffs()
    mixed += [arb(0)] * (3 * n + 2 - len(mixed))
    powers = range((n + 1) % 2, n + 1, 2)  # the others vanish by symmetry, as do these conditions
    conditions = range(1, n + 1, 2)
    matrix = arb_mat([[mixed[3 * n + 1 - k - power] for power in powers] for k in conditions])
    solution = matrix.solve(arb_mat([[-mixed[2 * n - k]] for k in conditions]))
    coefficients = [arb(0)] * (n + 1) + [arb(1)]
    coefficients[powers.start : n + 1 : 2] = solution.entries()
    angles = np.arcsin([-1, *nodes, 1])
    return Factor(arb_poly(coefficients), np.sin((angles[1:] + angles[:-1]) / 2).tolist())


def _zero_near(polynomial: arb_poly, slope: arb_poly, guess: float) -> Ball:
    """Run Newton's method until rounding stops it. Then prove the zero by an interval step."""
    centre = arb(guess)
    for _ in range(_MAX_STEPS):
        value = polynomial(centre)
        step = value / slope(centre)
        if value.contains(0) or abs(step) < abs(centre) * arb(2) ** (4 - precision()):
            break
        centre = (centre - step).mid()
    box = centre + 2 * step.abs_upper() * arb(0, 1)
    zero = centre - polynomial(centre) / slope(box)
    if not (zero.is_finite() and (polynomial(centre) / slope(box)).abs_upper() <= box.rad()):
        raise TooWideError
    return zero


def _decided(balls: list[Ball], dps: int, known: int) -> Array:
    """Return midpoints that round as the true values do."""
    with gmpy2.context(precision=bits_for(known + 2)):
        values = objects(mpfr(0) if ball.contains(0) else +midpoint(ball) for ball in balls)
        entries = Uncertain(values, abs(values), known)
    result: Array = entries.on_ties(entries.ties(dps))
    return result
