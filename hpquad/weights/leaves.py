"""Encloses a formula's power moments on one leaf: a stretch so short that one series covers it.

Let f be analytic and at most M on the complex disc whose radius is q times the leaf's. By Cauchy's
estimate, its Taylor series after n terms is within M / q**n / (1 - 1/q) of f on the leaf.
"""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

from flint import arb, arb_mat, arb_poly, fmpq
from gmpy2 import mpq

from hpquad.numerics.balls import Ball, ball_precision, precision, to_ball
from hpquad.numerics.exact import Exact
from hpquad.weights import ranges, singularities, taylor
from hpquad.weights.cells import Cell
from hpquad.weights.formula import Node
from hpquad.weights.singularities import Term

_DISCS = (1024, 16, 3)  # the values of q that are tried
_SHORT_SERIES = 6  # bits a term; no smaller disc is tried once a series gains so many
_PRECISION_FACTORS = (1, 2, 4)  # for a series whose coefficients cancel
_ROUNDING_ALLOWANCE = 16  # times the tolerance of the truncation
_FEW_MOMENTS = 30  # for more, one product of polynomials is faster than one of matrices


class NotEnclosedError(Exception):
    """The moments have no rigorous bounds. The message says why."""


class LocalMoments(NamedTuple):
    """``values[k]`` encloses the integral of the weight times t**k, where x = origin + step * t."""

    origin: Exact
    step: Exact
    values: list[Ball]


class Demand(NamedTuple):
    """What is asked of a leaf."""

    moments: int  # how many
    bits: int
    mass: Ball  # found so far in its element; errors count against this, or the leaf's own

    def allows(self, error: Ball) -> bool:
        return bool(error <= self.mass * arb(2) ** -self.bits)


@dataclass(frozen=True)
class SingularEnd:
    """An end of a cell at which the formula is not analytic, with its terms there."""

    origin: Exact
    unit: int  # x = origin + unit * u, so it is negative at a right end
    terms: list[Term]

    @classmethod
    def at(cls, cell: Cell, origin: Exact) -> "SingularEnd | None":
        """Return None where the formula is analytic."""
        try:
            taylor.value(cell.tree, to_ball(origin))
            return None
        except taylor.NotAnalyticError:
            # A power of two adds no rounding errors, which would hide exact zeros.
            unit = 2 ** (math.ceil(cell.end - cell.start) - 1).bit_length()
        unit *= 1 if origin == cell.start else -1
        try:
            return cls(origin, unit, singularities.terms(cell.tree, origin, unit))
        except taylor.NotAnalyticError:  # an exponent has no value
            return None

    @property
    def integrable(self) -> bool:
        """Whether every term without a growth is known to be, if its factor is bounded."""
        return all(term.growth or term.power > -1 for term in self.terms)

    @property
    def divergent(self) -> bool:
        """Whether the integral is known to be infinite."""
        whole = singularities.as_one(self.terms)
        if not singularities.sign_at_end(whole):
            return False
        if whole.growth:
            growth = singularities.as_one(list(whole.growth))
            return not growth.growth and growth.power < 0 < singularities.sign_at_end(growth)
        return bool(whole.power < -1 or (whole.power == -1 and whole.logs >= -1))

    def is_nonnegative(self, width: Exact) -> bool:
        """Tell whether the weight is surely real and not negative, on this width at the end."""
        reach = width / abs(self.unit)
        tree = singularities.as_tree([singularities.as_one(self.terms)])
        try:
            return 2 * reach <= 1 and bool(ranges.over(tree, mpq(0), reach).low >= 0)
        except ranges.DomainError:
            return False

    def upper_mass(self, width: Exact) -> Ball:
        """Bound the integral of the weight over the leaf of this width at the end."""
        reach = width / abs(self.unit)
        if not self.integrable or 2 * reach > 1:
            return ranges.INFINITY
        total = sum((_upper_mass(term, reach) for term in self.terms), arb(0))
        return ranges.Range.around([total * abs(self.unit)]).high

    def moments(self, width: Exact, demand: Demand) -> LocalMoments | None:
        """Integrate each term's series on the leaf of this width at the end.

        A term with a growth has no series, and must be too small to matter.
        """
        reach = width / abs(self.unit)
        if not self.integrable or 2 * reach > 1:
            return None
        step = to_ball(reach)
        plain = [term for term in self.terms if not term.growth]
        masses = [_singular_integrals(term, step, 1)[0] * abs(self.unit) for term in plain]
        try:
            pairs = list(zip(plain, masses, strict=True))
            own = abs(sum((taylor.constant(term.factor) * mass for term, mass in pairs), arb(0)))
            flat = sum((_upper_mass(term, reach) for term in self.terms if term.growth), arb(0))
        except (taylor.NotAnalyticError, ranges.DomainError):
            return None
        if not flat * abs(self.unit) <= _tolerance(demand, own):
            return None
        totals = [arb(0, flat * abs(self.unit))] * demand.moments
        for term, mass in pairs:
            series = _series(
                term.factor, mpq(0), reach, _tolerance(demand, own) / mass, demand.bits
            )
            if series is None:
                return None
            integrals = _singular_integrals(term, step, len(series.balls) + demand.moments - 1)
            found = series.against(_Measure(integrals, demand.moments), abs(self.unit))
            totals = [a + b for a, b in zip(totals, found, strict=True)]
        return LocalMoments(self.origin, reach * self.unit, totals)


def regular_moments(leaf: Cell, demand: Demand) -> LocalMoments | None:
    """Integrate the series about the leaf's middle. Return None if the leaf is too long for one."""
    middle = (leaf.start + leaf.end) / 2
    radius = (leaf.end - leaf.start) / 2
    step = to_ball(radius)
    try:
        own = abs(taylor.value(leaf.tree, to_ball(middle))) * step
    except taylor.NotAnalyticError:
        return None
    series = _series(leaf.tree, middle, radius, _tolerance(demand, own) / step, demand.bits)
    if series is None:
        return None
    measure = _regular_measure(len(series.balls), demand.moments, precision())
    return LocalMoments(middle, radius, series.against(measure, step))


def depth_of(leaf: Cell, whole: Cell) -> int:
    """Return the bits that tell the leaf's ends apart, at the scale of ``whole``."""
    return int(max(abs(whole.start), abs(whole.end)) / (leaf.end - leaf.start)).bit_length()


class _Measure:
    """A positive measure in t, known by its integrals of 1, t, t**2, ..."""

    def __init__(self, integrals: list[Ball], moments: int) -> None:
        self.integrals = integrals
        self.moments = moments

    def moments_of(self, coefficients: list[Ball]) -> list[Ball]:
        """Return the integrals of a polynomial times t**k."""
        if self.moments <= _FEW_MOMENTS:
            return list((arb_mat([coefficients]) * self._hankel).entries())
        product = arb_poly(coefficients[::-1]) * arb_poly(self.integrals)
        return [product[len(coefficients) - 1 + k] for k in range(self.moments)]

    @cached_property
    def _hankel(self) -> arb_mat:
        """The integral of t**(j + k), in row j and column k."""
        rows = range(len(self.integrals) - self.moments + 1)
        return arb_mat([self.integrals[j : j + self.moments] for j in rows])


class _Truncation(NamedTuple):
    """A polynomial in t that is within ``error`` of a function, for |t| <= 1."""

    balls: list[Ball]
    error: Ball

    def against(self, measure: _Measure, scale: Ball | int) -> list[Ball]:
        """Return the function's moments under the measure."""
        missed = arb(0, self.error * measure.integrals[0])
        return [(ball + missed) * scale for ball in measure.moments_of(self.balls)]


def _tolerance(demand: Demand, own: Ball) -> Ball:
    return max(demand.mass, own.lower()) * arb(2) ** -demand.bits


def _series(
    tree: Node, centre: Exact, radius: Exact, tolerance: Ball, bits: int
) -> _Truncation | None:
    """Return a series that is about within the tolerance, or None if it would be too long."""
    plan = _shortest_series(tree, to_ball(centre), to_ball(radius), tolerance, bits)
    # On the smallest disc, this many terms leave the function room to grow by half of the bits.
    if plan is None or plan[0] > bits:
        return None
    length, error = plan
    for factor in _PRECISION_FACTORS:
        with ball_precision(factor * precision()):
            try:
                balls = taylor.coefficients(tree, to_ball(centre), to_ball(radius), length)
            except taylor.NotAnalyticError:
                return None
        if max(ball.rad() for ball in balls) <= _ROUNDING_ALLOWANCE * tolerance:
            return _Truncation(balls, error)
    return None


def _shortest_series(
    tree: Node, centre: Ball, radius: Ball, tolerance: Ball, bits: int
) -> tuple[int, Ball] | None:
    """Return the number of terms and their error, for the disc that needs the fewest."""
    best = None
    for ratio in _DISCS if tolerance > 0 else ():
        try:
            tail = taylor.disc_bound(tree, centre, ratio * radius) * ratio / (ratio - 1)
        except taylor.NotAnalyticError:
            continue
        needed = float(max((tail / tolerance).upper(), ranges.ONE).log()) / math.log(ratio)
        if needed < (best[0] if best else 1e9):
            length = max(math.ceil(needed), 1)
            best = length, tail / arb(ratio) ** length
        if needed * _SHORT_SERIES < bits:
            break
    return best


@lru_cache(maxsize=16)
def _regular_measure(terms: int, moments: int, bits: int) -> _Measure:
    """Return dt from -1 to 1."""
    with ball_precision(bits):
        powers = range(terms + moments - 1)
        return _Measure([arb(fmpq(0 if n % 2 else 2, n + 1)) for n in powers], moments)


def _upper_mass(term: Term, reach: Exact) -> Ball:
    """Bound the integral of the term's absolute value, from 0 to ``reach``."""
    if term.growth:
        whole = singularities.as_tree([term])
        return ranges.over(whole, mpq(0), reach, defined=True).size * to_ball(reach)
    size = ranges.over(term.factor, mpq(0), reach, defined=True).size
    return size * _singular_integrals(term, to_ball(reach), 1)[0]


def _singular_integrals(term: Term, reach: Ball, count: int) -> list[Ball]:
    """Return the integrals of the term's monomial times (u / reach)**n, from 0 to ``reach``."""
    rates = [arb(term.power + n + 1) for n in range(count)]
    if term.logs == 0:
        whole = reach ** rates[0]
        return [whole / rate for rate in rates]
    order = arb(term.logs + 1)
    depth = -reach.log()
    return [
        (rate * depth).gamma_upper(order) / rate**order / reach**n for n, rate in enumerate(rates)
    ]
