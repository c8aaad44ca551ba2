"""Gives each number of a run its row of the rule, so that a value in a wrong place shows."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from hpquad.auditing.anchors import NEAR
from hpquad.auditing.runs import Run
from hpquad.checking.readings import usual_orders
from hpquad.checking.slips import EDIT, digits_in
from hpquad.families.member import Member
from hpquad.numerics.exact import Array

OTHER_SIGN = 0.01
"""What a sign counts, in digits. Signs are only guessed, so they just tell mirror images apart."""

_LEFT_OVER = EDIT + 0.5  # for a simple fraction that has no place in the column
_NEVER = 1e6


class Placed(NamedTuple):
    """The numbers of one column, each with its row."""

    positions: Array
    rows: Array


NOWHERE = Placed(np.zeros(0, dtype=int), np.zeros(0, dtype=int))


class _Aligned(NamedTuple):
    placed: Placed
    meant: Array  # for each place in the order, the row of the value that stands there
    loss: float
    misplaced: int


class Fitting:
    """What it costs to take each number of a run for each entry of its column."""

    def __init__(self, run: Run) -> None:
        self.run = run
        self.sought = run.sought
        self.is_short = run.sought.is_short(np.median(run.sought.literals.units[run.positions]))

    @cached_property
    def likeness(self) -> Array:
        """The digits that each number has of each entry. Of like entries, the nearest has most."""
        sought = self.sought
        values = sought.literals.values[self.run.positions]
        values, firsts, copies = np.unique(values, return_index=True, return_inverse=True)
        positions = self.run.positions[firsts, None]
        errors, allowed = abs(values[:, None] - sought.true), sought.allowed(positions)
        digits = digits_in(values[:, None] / np.maximum(errors, allowed))
        unlike = np.flatnonzero((errors > allowed).all(axis=1))
        digits[unlike] = np.maximum(digits[unlike], sought.seen(positions[unlike], sought.true))
        return np.asarray(digits - np.minimum(errors / values[:, None], 1) / 9)[copies]

    @cached_property
    def other_sign(self) -> Array:
        signs = map(self.sought.literals.seems_negative, self.run.positions.tolist())
        differs = np.fromiter(signs, bool)[:, None] != (self.sought.signed < 0)
        return np.asarray(differs & self.sought.is_nodes)

    @cached_property
    def nearest(self) -> Array:
        return np.asarray((self.likeness - OTHER_SIGN * self.other_sign).argmax(axis=1))

    @cached_property
    def shortfall(self) -> Array:
        return np.asarray(self.likeness.max(axis=1)[:, None] - self.likeness)

    @cached_property
    def costs(self) -> Array:
        """An entry can be anywhere, as a slip. A stranger that resembles one can be only there."""
        resembles = self.likeness.max(axis=1)[:, None] > 2
        of_strangers = np.where(resembles & (self.shortfall > 1), _NEVER, 2 / (2 + self.likeness))
        costs = np.where(self.run.is_like[:, None], np.minimum(self.shortfall, EDIT), of_strangers)
        costs[:, self.sought.true == 0] = _NEVER
        return np.asarray(costs + OTHER_SIGN * self.other_sign)

    def as_listed(self) -> Placed:
        """Give each number the row that it is most like, as in a tensor product."""
        return Placed(self.run.positions[self.run.is_like], self.nearest[self.run.is_like])

    def aligned(self, order: Array) -> _Aligned | None:
        """Match numbers and rows in turn. Only short entries and unbound numbers can be passed."""
        run, is_short = self.run, self.is_short[order]
        if not run.is_bound.sum() <= len(order) <= len(run.positions) + is_short.sum():
            return None
        costs = self.costs[:, order]
        if run.is_like.sum() != len(order):  # so a short entry may well be unseen
            is_unlike = (self.shortfall > EDIT) | (self.likeness < 1)
            costs[is_short & is_unlike[:, order]] = _NEVER
        tolls = np.where(run.is_bound, _NEVER, _LEFT_OVER * run.is_like)
        # A value can be short by chance, but a stranger like it is the better guess.
        absent = np.where(is_short, self.sought.is_telling[order], _NEVER)
        passed = np.append(0, np.cumsum(tolls))
        least = np.empty((len(order) + 1, len(passed)))  # of the first j rows and i numbers
        least[0] = passed
        for j in range(len(order)):
            step = least[j] + absent[j]
            step[1:] = np.minimum(step[1:], least[j, :-1] + costs[:, j])
            least[j + 1] = np.minimum.accumulate(step - passed) + passed
        pairs = []
        i, j = costs.shape
        last_bound = np.flatnonzero(run.is_bound).max(initial=-1)
        while i and j and least[-1, -1] < _NEVER:
            can_match = abs(least[j - 1, i - 1] + costs[i - 1, j - 1] - least[j, i]) < 1e-4
            can_pass = abs(least[j, i - 1] + tolls[i - 1] - least[j, i]) < 1e-4
            # Of two like fractions at either end, the outer one is another table's.
            if can_match and not (can_pass and i - 1 > last_bound >= 0):
                i, j = i - 1, j - 1
                pairs.append((i, j))
            elif can_pass:
                i -= 1
            else:
                j -= 1
        if 2 * len(pairs) <= run.is_like.sum():
            return None
        numbers, places = np.array(pairs[::-1]).T
        is_moved = run.is_like[numbers] & (self.shortfall[numbers, order[places]] > EDIT)
        if is_moved.any() and not run.is_like[numbers].all():
            return None
        meant = order.copy()
        meant[places[is_moved]] = self.nearest[numbers[is_moved]]
        placed = Placed(run.positions[numbers], order[places])
        return _Aligned(placed, meant, least[-1, -1], int(is_moved.sum()))


def in_order(member: Member, weights: Array, columns: list[Fitting]) -> list[Placed] | None:
    """Return the usual order that these columns have in step, if they are complete."""
    best: list[_Aligned] = []
    least = _NEVER
    for order in usual_orders(member.points, symmetric=member.symmetric):
        aligned = [found for column in columns if (found := column.aligned(order))]
        if len(aligned) == len(columns) and sum(found.loss for found in aligned) < least:
            best, least, usual = aligned, sum(found.loss for found in aligned), order
        if least < OTHER_SIGN:
            break
    if not best or (
        any(found.misplaced for found in best) and not _has_slipped(weights, columns, best, usual)
    ):
        return None
    return [found.placed for found in best]


def _has_slipped(
    weights: Array, columns: list[Fitting], aligned: list[_Aligned], order: Array
) -> bool:
    """Tell values in wrong places from another order, which is right if all stays in step."""
    meant = {column.sought.is_nodes: a.meant for column, a in zip(columns, aligned, strict=True)}
    x, w = meant.get(True, order), meant.get(False, order)
    counts = [found.misplaced for found in aligned]
    if len(columns) == 1:  # its order can be any, but no value may stand for another
        run = columns[0].run
        seen = aligned[0].meant[run.sought.is_telling[aligned[0].meant]]
        is_telling = len(np.unique(run.sought.true[seen].round(13))) > 2
        return counts[0] == 1 and is_telling and not run.sought.is_in_a_mesh(run.first, run.last)
    if np.allclose(weights[x], weights[w], rtol=NEAR, atol=0):
        return sum(counts) == 1  # one node stands twice, in place of its mirror image
    if min(counts):  # no one slip moves values in both
        return False
    # A row with a short entry shows in one column only, so its place is open.
    is_half_seen = columns[0].is_short | columns[1].is_short
    moved = (x != order) | (w != order)
    is_open = is_half_seen[[x[moved], w[moved], order[moved]]].any()
    x, w = (rows[~is_half_seen[rows]] for rows in (c.as_listed().rows for c in columns))
    if sum(counts) <= 2 and (is_open or len(x) != len(w)):
        return True
    return len(x) == len(w) and not np.allclose(weights[x], weights[w], rtol=NEAR, atol=0)
