"""What the families share whose nodes are the zeros of a known polynomial.

Each weight is then the integral of its node's Lagrange polynomial. ``docs/classical.md`` derives
the bounds.
"""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from flint import arb, arb_mat, arb_poly

from hpquad import progress
from hpquad.families.enclosed import Balls, Enclosed, TooWideError
from hpquad.families.member import CENTRED, Interval
from hpquad.numerics.balls import Ball, precision, to_ball

_MAX_STEPS = 60
_BISECTIONS = 10


class Factor(NamedTuple):
    """A polynomial whose zeros are nodes, and a rough value of each zero."""

    polynomial: arb_poly
    guesses: Sequence[float]

    def bisected(self, fences: Sequence[float]) -> "Factor":
        """Return it with better guesses, if it is even and has a zero between any two fences."""
        zeros = []
        for low, high in pairwise(fences[len(fences) // 2 :]):
            is_rising = self.polynomial(arb(high)) > 0
            for _ in range(_BISECTIONS):
                middle = (low + high) / 2
                is_past = (self.polynomial(arb(middle)) > 0) == is_rising
                low, high = (low, middle) if is_past else (middle, high)
            zeros.append(low)
        return self._replace(guesses=[*(-zero for zero in reversed(zeros)), *zeros])


@dataclass(frozen=True)
class Nodal(Enclosed):
    home: Interval = CENTRED

    @abstractmethod
    def factors(self) -> list[Factor]:
        """Return polynomials whose zeros are the nodes on `home`, at Arb's precision."""

    def moments(self, count: int) -> list[Ball]:
        """Return the weight function's integrals against 1, x, x**2, ... on `home`."""
        start, end = map(to_ball, self.home)
        return [(end**k - start**k) / k for k in range(1, count + 1)]

    def enclose(self) -> Balls:
        factors = self.factors()
        nodal = arb_poly([1])
        for factor in factors:
            nodal *= factor.polynomial
        integrated = (arb_poly(self.moments(self.points)[::-1]) * nodal).right_shift(self.points)
        return from_polynomials(factors, nodal, integrated, mirrored=self.symmetric)


def from_polynomials(
    factors: list[Factor], nodal: arb_poly, integrated: arb_poly, *, mirrored: bool
) -> Balls:
    """Return a rule. Of one that is ``mirrored`` about 0, only the right half is computed.

    ``nodal`` is the factors' product, and ``integrated`` the integral of its divided difference
    (nodal(t) - nodal(x)) / (t - x) over t.
    """
    nodes: list[Ball] = []
    for polynomial, guesses in factors:
        slope = polynomial.derivative()
        for guess in guesses[len(guesses) // 2 if mirrored else 0 :]:
            progress.report("refining", len(nodes) * (1 + mirrored) / nodal.degree())
            nodes.append(_zero_near(polynomial, slope, guess))
    nodes.sort(key=arb.mid)
    slope = nodal.derivative()
    weights = [integrated(node) / slope(node) for node in nodes]
    if mirrored:
        odd = nodal.degree() % 2
        nodes = [-node for node in nodes[odd:][::-1]] + [arb(0)] * odd + nodes[odd:]
        weights = weights[odd:][::-1] + weights
    if not (len(nodes) == nodal.degree() and all(a < b for a, b in pairwise(nodes))):
        raise TooWideError
    return nodes, weights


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
