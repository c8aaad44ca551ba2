"""The ways in which people tabulate a rule, and how much it takes to believe in each.

Costs and evidence are both counted in digits, so that they can be set against each other.
"""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache

import numpy as np
from gmpy2 import mpq

from hpquad.families.member import CENTRED, UNIT, Interval, Member, Values
from hpquad.numerics.exact import Array, Exact

ROUGH = 1e-10
"""The relative error that a family's doubles are trusted to stay below."""

TELLING = 4
"""A value that takes more digits than this to name is no simple fraction."""

AVERAGING = mpq(1, 2)
"""The factor of weights that add up to 1 on [-1, 1]. It is a convention, and any other a fault."""

AVERAGING_TEXT = ", with weights that add up to 1"

_FACTOR_COSTS = {mpq(1): 0, AVERAGING: 1, mpq(2): 2}
_ANY_FACTOR = 6


@dataclass(frozen=True)
class Reading:
    """A member on an interval, with a common factor on its weights."""

    member: Member
    interval: Interval
    factor: Exact = mpq(1)  # noqa: RUF009

    @property
    def cost(self) -> float:
        usual = self.member.intervals
        if self.interval in usual:
            moved = usual.index(self.interval) / 4
        else:
            moved = 1 + sum(map(_length, self.interval))
        size = math.log10(self.member.points)
        return self.member.rarity + size + moved + _FACTOR_COSTS.get(self.factor, _ANY_FACTOR)

    @property
    def averages(self) -> bool:
        return self.factor == AVERAGING and self.interval == CENTRED and not self.member.weight

    @property
    def name(self) -> str:
        return (
            f"{self.member.title} on {self.member.shown(self.interval)}"
            + AVERAGING_TEXT * self.averages
        )

    def in_doubles(self, at_home: Values) -> Values:
        ends = (list(map(float, interval)) for interval in (self.member.home, self.interval))
        nodes, weights = at_home.mapped(*ends)
        nodes[abs(nodes) < ROUGH * abs(weights).max() * self.member.symmetric] = 0
        return Values(nodes, weights * float(self.factor))

    def exact(self, dps: int) -> Values:
        nodes, weights = self.member.exact(self.interval, dps)
        return Values(nodes, weights * self.factor)


def usual_readings(member: Member, interval: Interval) -> list[Reading]:
    """Besides the plain one: weights that were mapped without their nodes, or the reverse."""
    factors = {CENTRED: [AVERAGING], UNIT: [mpq(2)]}.get(interval, []) * (member.weight is None)
    return [Reading(member, interval, factor) for factor in (mpq(1), *factors)]


@lru_cache(maxsize=256)
def usual_orders(points: int, *, symmetric: bool) -> list[Array]:
    """Return a rule's rows as people list them: whole, in halves, or in mirrored pairs."""
    rows = np.arange(points)
    if not symmetric:
        return [rows, rows[::-1]]
    left, right = rows[: (points + 1) // 2], rows[points // 2 :]
    halves = [right, right[::-1], left, left[::-1]]
    pairs = [np.column_stack([half, rows[-1] - half]).ravel() for half in halves]
    return [rows, rows[::-1], *halves, *(p[np.append(True, p[1:] != p[:-1])] for p in pairs)]


def worth(values: Array, errors: Array | float) -> Array:
    """Return the digits that it takes to name each value. A simple fraction p/q takes few."""
    sizes = abs(values)
    result = np.zeros(sizes.shape)
    rest = sizes.copy()
    p, q, last_p, last_q = np.ones_like(sizes), np.zeros_like(sizes), 0.0, 1.0
    open_ = sizes > errors
    with np.errstate(all="ignore"):
        while open_.any():  # through the convergents of the continued fraction
            whole = np.floor(rest)
            p, last_p, q, last_q = whole * p + last_p, p, whole * q + last_q, q
            result[open_] = np.log10(np.minimum(p * q, sizes / errors))[open_]
            open_ &= (abs(sizes * q - p) > errors * q) & (rest > whole)
            rest = 1 / (rest - whole)
    return np.maximum(result, 0)


def evidence(values: Values, column: int, rows: Array, digits: Array) -> float:
    """Add up what it proves that so many digits were seen of the entry in each of these rows.

    A value counts once. Equally spaced points with equal weights count for nothing.
    """
    nodes, weights = values
    steps = np.diff(nodes, prepend=np.inf), np.diff(nodes, append=np.inf)
    is_even = np.any([abs(abs(step) - weights) < weights / 1000 for step in steps], axis=0)
    true = abs(values[column][rows])
    proved = np.minimum(digits, worth(true, true * np.maximum(10.0**-digits, ROUGH)))
    order = np.argsort(true)
    firsts = np.flatnonzero(np.diff(true[order], prepend=-1) > 1e-7 * true[order])
    return float(np.maximum.reduceat((proved * ~is_even[rows])[order], firsts).sum())


@np.errstate(all="ignore")
def fitted_interval(table: Values, unit: float, rule: Values | None = None) -> Interval | None:
    """Return the simplest interval that takes a rule on [0, 1] to a table, row by row.

    Medians do the fitting, so that a typo cannot move it. With no rule, it is the interval on which
    the table integrates 1 and x: that of the midpoint rule at its centre of mass.
    """
    nodes, weights = table
    error = 4 * unit * len(nodes)
    if rule is None:
        length = weights.sum()
        start = nodes @ weights / (length or 1) - length / 2
    else:
        length = np.median(weights / rule.weights)
        start = np.median(nodes - length * rule.nodes)
        error += 10 * ROUGH * length
    if not (length > 2 * error and math.isfinite(start + length)):
        return None
    return _simplest(start, error), _simplest(start + length, error)


def is_by_chance(interval: Interval, unit: float) -> bool:
    """Some fraction is near any number, but a rule's own ends are far simpler than that."""
    error = max(unit, ROUGH * float(interval[1] - interval[0]))
    return any(
        1_000 * float(end.denominator) * error > 1 for end in interval if end.denominator > 1
    )


def _simplest(value: float, error: float) -> Exact:
    """Return the shortest decimal or fraction within ``error``."""
    exact = Fraction(value)
    for digits in range(17):
        for simple in (round(exact, digits), exact.limit_denominator(math.isqrt(10**digits))):
            if abs(simple - exact) <= error:
                return mpq(simple)
    return mpq(exact)


def _length(end: Exact) -> float:
    return math.log10(int((abs(end.numerator) + 1) * end.denominator))
