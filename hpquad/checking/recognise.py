"""Which member of which family is this table? All candidates are ranked, and then one is chosen.

A reading's score is the digits of the table that it explains, less those that it takes to name the
reading. So the plainer of two that fit alike wins.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby

import numpy as np
from gmpy2 import mpq

from hpquad import progress
from hpquad.checking.readings import (
    ROUGH,
    Reading,
    evidence,
    fitted_interval,
    is_by_chance,
    usual_orders,
    usual_readings,
)
from hpquad.checking.slips import EDIT, digits_in, is_among, lost_digits
from hpquad.checking.user_table import UserTable
from hpquad.errors import InputError, SolveError
from hpquad.families import families
from hpquad.families.member import GLIMPSE, Interval, Member, Values
from hpquad.families.weighted import Weighted
from hpquad.numerics.exact import Array, to_floats
from hpquad.problem import Fixed
from hpquad.weights import Weight

RIVALRY = 8
"""Readings whose scores in doubles are within so many digits are compared in exact numbers."""

_NEAR = 1e-5  # relative: such an entry is the rule's, whatever its last digits
_LONG_TABLE = 64  # rows, from which a glimpse of a member is worth taking before it is computed
_CONVINCING = 5  # digits of evidence, for a reading that leaves entries unexplained


@dataclass(frozen=True, eq=False)
class Match:
    """A reading, laid over a table. ``rows`` has the member's row for each node and each weight."""

    reading: Reading
    rows: tuple[Array, Array]
    score: float

    def exact_loss(self, table: UserTable, *, signs: bool = True) -> float:
        """Return its cost, and the digits of the table that it leaves unexplained."""
        loss = self.reading.cost
        values = self.reading.exact(table.finest() + 2)
        for column, true, rows in zip(table.columns, values, self.rows, strict=True):
            meant = true[rows] if signs else abs(true[rows])
            loss += lost_digits(column.values, meant, column.allowed).sum()
        return loss


@dataclass(frozen=True, eq=False)
class TableMatch(Match):
    far: int  # entries that are not near their values
    unexplained: int  # those of them that are not one slip away either

    @property
    def half(self) -> bool:
        return len(self.rows[0]) < self.reading.member.points


@dataclass(frozen=True, eq=False)
class Clues:
    """A table, and what its owner has said of it."""

    table: UserTable
    fixed: Fixed = None
    weight: Weight | None = None
    half: bool | None = None
    interval: Interval | None = None

    @cached_property
    def given(self) -> Array:
        return np.array([to_floats(column.values) for column in self.table.columns])

    @cached_property
    def allowed(self) -> Array:
        own = np.array([to_floats(column.allowed) for column in self.table.columns])
        result: Array = own + ROUGH * abs(self.given) + 1e-300
        result[0] += ROUGH * abs(self.given[0]).max() / 100
        return result

    @cached_property
    def ascending(self) -> Values:
        return Values(*self.given[:, np.argsort(self.given[0], kind="stable")])

    @cached_property
    def unit(self) -> float:
        """The last place of most entries, as far as doubles show it."""
        own = max(np.median(to_floats(column.allowed)) for column in self.table.columns)
        return float(own + 1e-15 * abs(self.given).max())


def recognise(clues: Clues) -> TableMatch | None:
    """Return the best reading. Rarer members are not computed once they cannot beat it."""
    if not np.isfinite(clues.given).all():
        return None
    ranked: dict[TableMatch, float] = {}  # with each one's exact loss
    for rarity, band in groupby(_members(clues), lambda member: math.floor(member.rarity)):
        best = min(ranked, key=ranked.__getitem__, default=None)
        if best and _is_unbeatable(best, ranked[best], rarity):
            break
        with np.errstate(all="ignore"), progress.listening(None):
            computed = _computed(clues, list(band))
            matches = [match for pair in computed for match in _laid(clues, *pair)]
        top = max((match.score for match in [*matches, *ranked]), default=0)
        rivals = (match for match in matches if match.score > top - RIVALRY)
        ranked |= {match: match.exact_loss(clues.table) for match in rivals}
    return min(ranked, key=ranked.__getitem__, default=None)


def _is_unbeatable(best: TableMatch, loss: float, rarity: float) -> bool:
    member = best.reading.member
    has_no_twin = member.DISTINCTIVE and not best.unexplained and member.points > GLIMPSE
    return has_no_twin or loss <= rarity + math.log10(len(best.rows[0]))


def _members(clues: Clues) -> list[Member]:
    count = len(clues.table)
    wholes = [count] * (not clues.half)
    halves = [2 * count - 1, 2 * count] * (clues.half is not False)
    members: list[Member] = []
    for points in dict.fromkeys(wholes + halves):
        if clues.weight is None:
            listed = [member for family in families() for member in family.with_points(points)]
        else:
            listed = Weighted.with_weight(points, clues.weight, clues.interval)
        can_be_halved = (m for m in listed if m.symmetric or (clues.weight and not m.fixed))
        members += listed if points in wholes else can_be_halved
    fitting = (member for member in members if clues.fixed in (None, member.fixed))
    return sorted(fitting, key=lambda member: member.rarity)


def _computed(clues: Clues, members: list[Member]) -> Iterator[tuple[Member, Values]]:
    for family in dict.fromkeys(type(member) for member in members):
        own = [member for member in members if type(member) is family]
        if len(clues.table) >= _LONG_TABLE and clues.weight is None:
            glimpses = zip(own, family.glimpses(own).weights, strict=True)
            own = [member for member, weights in glimpses if _begins_alike(clues, member, weights)]
        for batch in [own] if clues.weight is None else [[member] for member in own]:
            try:
                yield from zip(batch, family.in_doubles(batch), strict=True)
            except (InputError, SolveError):  # the weight function is none on this interval
                continue


def _begins_alike(clues: Clues, member: Member, glimpse: Array) -> bool:
    for weights in (clues.ascending.weights, clues.ascending.weights[::-1]):
        ours = weights[member.glimpsed_row :][:GLIMPSE]
        misfit = abs(ours - glimpse * np.median(ours / glimpse))
        if 2 * np.count_nonzero(misfit < 1e-3 * abs(ours) + 2 * clues.unit) >= GLIMPSE:
            return True
    return False


def _laid(clues: Clues, member: Member, at_home: Values) -> Iterator[TableMatch]:
    """Lay a member over the table on each likely interval, and yield what could be meant."""
    count = len(clues.table)
    whole = np.arange(member.points)
    parts = [whole] if count == member.points else [whole[:count], whole[-count:]]
    intervals = [clues.interval] if clues.interval else member.intervals
    if member.weight is not None:
        intervals = [interval for interval in intervals if interval == member.home]
    elif not clues.interval:
        nodes, weights = at_home.mapped(list(map(float, member.home)), [0, 1])
        for rule in (Values(nodes[part], weights[part]) for part in parts):
            ratios = clues.ascending.weights / rule.weights
            reach = clues.unit / abs(rule.weights) + _NEAR * abs(ratios)
            if 2 * is_among(ratios, np.sort(ratios)[[count // 2]], reach).sum() > count:
                fitted = fitted_interval(clues.ascending, clues.unit, rule)
                if fitted and not is_by_chance(fitted, clues.unit):
                    intervals = [*intervals, fitted]
    for interval in dict.fromkeys(intervals):
        values = Reading(member, interval).in_doubles(at_home)
        reach = clues.allowed + _NEAR * abs(clues.given)
        near = np.count_nonzero(list(map(is_among, clues.given, values, reach)))
        if 2 * near + 2 < count or not near:
            continue
        for part in parts:
            readings = usual_readings(member, interval)
            factor = np.median(clues.ascending.weights / values.weights[part])
            if count > 2 and math.isfinite(factor) and abs(factor - 1) > 0.01:
                readings.append(Reading(member, interval, mpq(factor)))
            matches = (_match(clues, one, one.in_doubles(at_home), part) for one in readings)
            yield from filter(None, matches)


def _match(clues: Clues, reading: Reading, values: Values, part: Array) -> TableMatch | None:
    given, allowed = clues.given, clues.allowed
    true = np.array(values)
    orders = usual_orders(reading.member.points, symmetric=reading.member.symmetric)
    usual = [order for order in orders if np.array_equal(np.sort(order), part)]
    rows = placed(given, allowed, true, part, usual)
    lost = lost_digits(given, true[:, rows], allowed)
    seen = np.maximum(digits_in(abs(given) / allowed) - lost, 0)
    is_near = abs(given - true[:, rows]) < allowed + _NEAR * abs(given)
    is_like = is_near | ((lost <= EDIT + 1) & (seen >= 1))
    is_moved = ~is_like & list(map(is_among, given, true, allowed))
    unexplained = int(np.count_nonzero(~is_like & ~is_moved))
    far_nodes, far_weights = np.count_nonzero(~is_near, axis=1)
    if 2 * far_nodes > max(len(rows), 4) or far_nodes + far_weights > max(len(rows), 2):
        return None
    if 2 * unexplained > len(rows):
        return None
    proved = sum(evidence(values, k, rows, seen[k] * is_like[k]) for k in range(2))
    seen = np.where(is_moved, digits_in(abs(given) / allowed) - EDIT, seen)
    is_plain = reading.interval in reading.member.intervals
    if (unexplained or not is_plain) and proved < reading.cost + _CONVINCING * bool(unexplained):
        return None
    score = float(seen.sum() - reading.cost)
    return TableMatch(reading, (rows, rows), score, far_nodes + far_weights, unexplained)


def placed(given: Array, allowed: Array, true: Array, part: Array, usual: list[Array]) -> Array:
    """Give each row of a table one of the ascending rows ``part`` of a rule.

    The arrays hold the nodes and then the weights. The order that leaves the fewest entries wrong
    wins, and a usual one if it is as good: two exchanged nodes are then blamed, not their weights.
    """
    if usual and (abs(given - true[:, usual[0]]) < allowed).all():
        return usual[0]
    ascending = np.argsort(given[0], kind="stable")
    order = np.full(len(part), -1)
    taken = np.zeros(len(part), dtype=bool)
    near = np.minimum(np.searchsorted(true[0, part], given[0] - allowed[0]), len(part) - 1)
    agrees = abs(given - true[:, part[near]]) < allowed
    for agreeing in (agrees.all(axis=0), agrees[0]):  # rows that agree in both columns choose first
        for row in np.flatnonzero(agreeing & (order < 0)):
            if not taken[near[row]]:
                order[row], taken[near[row]] = near[row], True
    order[ascending[order[ascending] < 0]] = np.flatnonzero(~taken)
    orders = [*usual, part[np.argsort(ascending)], part[order]]

    rough_given, rough_true, rough_allowed = (to_floats(a) for a in (given, true, allowed))
    reach = rough_allowed + _NEAR * abs(rough_given)
    with np.errstate(all="ignore"):
        far = [np.count_nonzero(abs(rough_given - rough_true[:, o]) > reach) for o in orders]
    nearest = (order for order, count in zip(orders, far, strict=True) if count == min(far))
    return min(nearest, key=lambda rows: np.count_nonzero(abs(given - true[:, rows]) >= allowed))
