"""Gauss, Radau and Lobatto rules of a Jacobi weight, from the three-term recurrence.

The work is done on [-1, 1], with each weight as its share of the weight function's integral.
``docs/classical.md`` has the method.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import gmpy2
import numpy as np
from gmpy2 import mpfr, mpq

from hpquad import progress
from hpquad.errors import SolveError
from hpquad.numerics import legendre
from hpquad.numerics.balls import midpoint
from hpquad.numerics.digits import DOUBLE_DIGITS, TIE_DIGITS
from hpquad.numerics.exact import Array, Exact, bits_for, log10, objects
from hpquad.numerics.recurrence import jacobi_recurrence
from hpquad.problem import Classical
from hpquad.solver.finish import small_nodes
from hpquad.solver.rounding import Uncertain
from hpquad.splines.mesh import Mesh

_MAX_DIRECT_DIGITS = 300  # past this, the first steps are made with a third of the digits
_MAX_STEPS = 30
_INSIDE = 1 - 2.0**-52  # the formula for the slope divides by the distance to each end


class UnitRule(NamedTuple):
    """The free nodes on [-1, 1], and the shares of all nodes."""

    roots: Array
    shares: Array
    bits: int  # the precision of both


def classical_rule(classical: Classical, mesh: Mesh, dps: int) -> tuple[Array, Array]:
    """Return the nodes and weights as mpfr, right to ``dps`` digits.

    More digits cost little here, so each pass has those that decide a tie. They are also the guard
    digits with which each B-spline is integrated.
    """
    enough = max(dps, DOUBLE_DIGITS) + TIE_DIGITS
    known = enough + 4.0  # which spares a second pass unless a node is very near zero
    while True:
        nodes, weights, scales = _placed(classical, mesh, unit_rule(classical, known))
        needed = enough + small_nodes(nodes, scales, known, dps)
        if known >= needed:
            break
        known = needed + 1
    nodes, weights = (
        column.on_ties(column.ties(dps))
        for column in (Uncertain(nodes, scales, known), Uncertain(weights, weights, known))
    )
    return nodes, weights


def unit_rule(classical: Classical, digits: float) -> UnitRule:
    """Return the rule on [-1, 1].

    Each share is right to ``digits`` digits, and so is each node's distance from the nearer end.
    """
    bits = bits_for(digits + _lost_digits(classical))
    with gmpy2.context(precision=bits):
        solve = _legendre_nodes if classical.is_legendre else _free_nodes
        roots, shares = solve(classical, digits) if classical.free else ([], [])
        left, right = ([mpfr(share) for share in end] for end in classical.end_shares())
        rule = UnitRule(roots=objects(roots), shares=objects([*left, *shares, *right]), bits=bits)
        ascending = (rule.roots[1:] > rule.roots[:-1]).all()
        if not (ascending and abs(rule.shares.sum() - 1) < mpfr(10) ** -digits):
            raise SolveError("the zeros of the Jacobi polynomial could not be told apart")
    return rule


@dataclass(frozen=True, eq=False)
class _Polynomial:
    """A monic Jacobi polynomial, at the precision of the context in which it was made."""

    alpha: Exact
    beta: Exact
    terms: list[tuple[mpfr, mpfr]]  # p(k + 1) = (t - shift) * p(k) - product * p(k - 1)
    last_product: mpfr

    @classmethod
    def of(cls, degree: int, alpha: Exact, beta: Exact) -> "_Polynomial":
        shifts, products = (column + mpfr(0) for column in jacobi_recurrence(degree, alpha, beta))
        terms = list(zip(shifts, products[:-1], strict=True))
        return cls(alpha=alpha, beta=beta, terms=terms, last_product=products[-1])

    def christoffel_constant(self) -> mpfr:
        """A zero's share of the Gauss rule is this over (1 - t**2) * slope**2."""
        norm = math.prod(product for _, product in self.terms) * self.last_product
        return (2 * len(self.terms) + self.alpha + self.beta + 1) * norm

    def derivatives(self, t: mpfr) -> tuple[mpfr, mpfr, mpfr]:
        """Return the value, the slope and the second derivative, from one run of the recurrence."""
        value, previous = mpfr(1), mpfr(0)
        for shift, product in self.terms:
            value, previous = (t - shift) * value - product * previous, value
        degree = len(self.terms)
        total = self.alpha + self.beta
        skew = self.alpha - self.beta
        gap = (1 - t) * (1 + t)
        slope = degree * (skew / (2 * degree + total) - t) * value
        slope = (slope + (2 * degree + total + 1) * self.last_product * previous) / gap
        bend = ((skew + (total + 2) * t) * slope - degree * (degree + total + 1) * value) / gap
        return value, slope, bend

    def zero_near(self, t: mpfr, tolerance: mpfr) -> tuple[mpfr, mpfr]:
        """Run Halley's method until the step at the returned zero is small. Give its slope too."""
        for _ in range(_MAX_STEPS):
            value, slope, bend = self.derivatives(t)
            step = value / slope
            if abs(step) <= tolerance * (1 - abs(t)):
                return t, slope
            t -= step / (1 - step * bend / (2 * slope))
        raise SolveError(f"refining stopped at a zero of the Jacobi polynomial near {float(t):.6g}")


def _legendre_nodes(classical: Classical, digits: float) -> tuple[list[mpfr], list[mpfr]]:
    """Arb is faster at these, and takes far more of them."""
    count = classical.free
    half = legendre.right_half(count, bits_for(digits + 2 * math.log10(count) + 2))
    roots, shares = [-midpoint(x) for x, _ in half], [midpoint(w) / 2 for _, w in half]
    mirrored = count // 2
    return roots + [-t for t in roots[:mirrored][::-1]], shares + shares[:mirrored][::-1]


def _free_nodes(classical: Classical, digits: float) -> tuple[list[mpfr], list[mpfr]]:
    """Return the free nodes and their shares. Of a symmetric rule, one half is computed."""
    count = classical.free
    alpha, beta = classical.exponents
    if digits > _MAX_DIRECT_DIGITS:
        guesses = unit_rule(classical, digits / 3 + 10).roots + mpfr(0)
    else:
        rough = jacobi_recurrence(count, alpha, beta).zeros()
        guesses = objects(map(mpfr, rough.clip(-_INSIDE, _INSIDE)))
    mirrored = count // 2 if alpha == beta else 0
    if alpha == beta and count % 2:
        guesses[mirrored] = mpfr(0)
    polynomial = _Polynomial.of(count, alpha, beta)
    tolerance = mpfr(10) ** -digits / classical.sensitivity
    zeros: list[tuple[mpfr, mpfr]] = []
    for guess in guesses[: count - mirrored]:
        progress.report("refining", len(zeros) / (count - mirrored))
        zeros.append(polynomial.zero_near(guess, tolerance))
    zeros += [(-t, slope) for t, slope in reversed(zeros[:mirrored])]

    constant = polynomial.christoffel_constant() * _mean_of_end_factors(classical)
    shares = [
        constant / ((1 - t) ** (1 + classical.right) * (1 + t) ** (1 + classical.left) * slope**2)
        for t, slope in zeros
    ]
    return [t for t, _ in zeros], shares


def _mean_of_end_factors(classical: Classical) -> Exact:
    """Return the mean, under the weight, of the factors 1 - t and 1 + t that fixed ends bring."""
    alpha = classical.weight.alpha
    beta = classical.weight.beta
    mean = mpq(1)
    if classical.right:
        mean *= 2 * (alpha + 1) / (alpha + beta + 2)
    if classical.left:
        mean *= 2 * (beta + 1) / (alpha + classical.right + beta + 2)
    return mean


def _lost_digits(classical: Classical) -> float:
    """Estimate what rounding costs, with room to spare.

    The outermost node is about (exponent + 1) / nodes**2 from its end, and nearer if the other
    exponent is large. That distance is lost in the node, and again in its slope.
    """
    nearest = min(classical.weight.alpha + 1, classical.weight.beta + 1, mpq(1))
    distance = nearest / ((classical.free + 1) ** 2 * classical.sensitivity)
    return 5 - 2 * log10(distance)


def _placed(classical: Classical, mesh: Mesh, unit: UnitRule) -> tuple[Array, Array, Array]:
    """Return the nodes and weights on the mesh's interval, and the unit of each node's error."""
    centre, radius = (mesh.start + mesh.end) / 2, (mesh.end - mesh.start) / 2
    roots = objects([*[-1] * classical.left, *map(mpq, unit.roots), *[1] * classical.right])
    exact_nodes = centre + radius * roots
    scales = radius * (1 - abs(roots))
    # A node on an end or on the axis is known exactly, but need not be a binary number.
    on_axis = (roots == 0) & (classical.exponents[0] == classical.exponents[1])
    scales = np.where((scales == 0) | on_axis, abs(exact_nodes), scales)
    mass = midpoint(classical.weight.mass(unit.bits))
    with gmpy2.context(precision=unit.bits + bits_for(mesh.spread)):
        return exact_nodes + mpfr(0), unit.shares * mass, scales + mpfr(0)
