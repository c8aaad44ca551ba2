"""Decides which rules stand in a text: the readings that explain most, each number in one."""

import heapq
from collections.abc import Iterable
from dataclasses import replace
from itertools import count

import numpy as np

from hpquad.auditing.anchors import likely_shelves
from hpquad.auditing.literals import Literals
from hpquad.auditing.tables import COMMONEST, SourceTable, can_be_proven, tables_of
from hpquad.checking.readings import Reading, usual_readings
from hpquad.checking.recognise import RIVALRY
from hpquad.families import in_doubles
from hpquad.families.member import GLIMPSE, Interval, Member, Values
from hpquad.numerics.exact import Array

# Positions from a table:
_NEIGHBOURLY = 3  # for a tiny one to be believed
_NEARBY = 24  # for one to be sought


def tables_in(literals: Literals) -> list[SourceTable]:
    """Return the tables in the order of the text. Rarer rules are sought while numbers are left."""
    if not len(literals):
        return []
    search = _Search(literals)
    search.add(COMMONEST)
    for shelf in likely_shelves(search.count_left):
        search.add(shelf.candidates(literals))
    return sorted(search.chosen(), key=lambda table: table.positions[0])


class _Search:
    def __init__(self, literals: Literals) -> None:
        self.literals = literals
        self.values: dict[Reading, Values] = {}
        self.queue: list[tuple[bool, float, int, SourceTable]] = []
        self.tiny: list[Reading] = []  # which are sought only next to other tables
        self.tickets = count()
        self.free = np.ones(len(literals), dtype=bool)
        self.explained = ~self.free
        self.right = ~self.free  # as an entry of some table

    def count_left(self) -> int:
        return int(np.count_nonzero(self.literals.is_telling & ~self.explained))

    def add(self, candidates: list[tuple[Member, Interval]]) -> None:
        computed = in_doubles([member for member, _ in candidates])
        for (member, interval), at_home in zip(candidates, computed, strict=True):
            for reading in usual_readings(member, interval):
                if reading not in self.values:
                    self.values[reading] = reading.in_doubles(at_home)
                    if can_be_proven(reading, self.values[reading], self.literals):
                        self._look(reading, self.free)
                    elif member.DISTINCTIVE:
                        self.tiny.append(reading)

    def chosen(self) -> list[SourceTable]:
        """Let the best table take its numbers, and look again at those that wanted some of them.

        A number that is right in one table is no slip in another.
        """
        chosen: list[SourceTable] = []
        if self.explained.any():
            nearby = np.convolve(self.explained, np.ones(2 * _NEARBY + 1))[_NEARBY:-_NEARBY] > 0
            for reading in self.tiny:
                self._look(reading, nearby & ~self.explained)
        while self.queue:
            table = heapq.heappop(self.queue)[-1]
            left = table.positions[self.free[table.positions]]
            left = np.setdiff1d(left, table.slips[self.right[table.slips]], assume_unique=True)
            if len(left) == len(table.positions):
                if table.is_proven or _has_a_neighbour(table, chosen):
                    chosen.append(_best_of(table, (entry[-1] for entry in self.queue)))
                    self.free[left] = False
                    self._look_beside(table)
            elif len(left):
                among = self._around(table) & ~self.explained  # one may take a lost place
                among[left] = True
                self._look(table.reading, among)
        return chosen

    def _look_beside(self, table: SourceTable) -> None:
        """Seek the next smaller rules of a series. A tiny one may have no value to be found by."""
        larger = table.reading
        if larger.member.DISTINCTIVE or larger.member.points > GLIMPSE:
            return
        for member in larger.member.sought(larger.member.points - 1):
            if _precedes(reading := replace(larger, member=member), larger):
                self.values[reading] = reading.in_doubles(*in_doubles([member]))
                if not can_be_proven(reading, self.values[reading], self.literals):
                    self._look(reading, self._around(table))

    def _around(self, table: SourceTable) -> Array:
        """Mark the free numbers in and near a table."""
        near = slice(max(table.positions[0] - _NEARBY, 0), table.positions[-1] + _NEARBY)
        among = np.zeros_like(self.free)
        among[near] = self.free[near]
        return among

    def _look(self, reading: Reading, among: Array) -> None:
        for table in tables_of(reading, self.values[reading], self.literals, among):
            # With more slips it may be the beginning of a longer rule, which is yet to be sought.
            if table.is_proven and (reading.member.DISTINCTIVE or len(table.slips) <= 2):
                self.explained[table.positions] = True
                self.right[np.setdiff1d(table.positions, table.slips)] = True
            if table.is_proven or table.is_ordered:
                rank = not table.is_proven, -table.score, next(self.tickets)
                heapq.heappush(self.queue, (*rank, table))


def _has_a_neighbour(table: SourceTable, chosen: list[SourceTable]) -> bool:
    """A tiny rule proves little, but it is believed next to a larger one of its kind."""
    return any(
        _precedes(table.reading, other.reading)
        and abs(other.positions[:, None] - table.positions[[0, -1]]).min() <= _NEIGHBOURLY
        for other in chosen
    )


def _precedes(smaller: Reading, larger: Reading) -> bool:
    def kind(reading: Reading) -> object:
        member = reading.member
        return member.DISTINCTIVE or (type(member), member.degree), member.fixed, reading.interval

    return 0 < larger.member.points - smaller.member.points <= 2 and kind(smaller) == kind(larger)


def _best_of(table: SourceTable, others: Iterable[SourceTable]) -> SourceTable:
    """Tell apart the rules that differ only past a double's digits."""
    if table.reading.member.DISTINCTIVE:
        return table
    alike = (other for other in others if other.score > table.score - RIVALRY)
    rivals = [other for other in alike if np.array_equal(other.positions, table.positions)]
    if not rivals:
        return table
    return min([table, *rivals], key=lambda one: one.exact_loss(one.table, signs=False))
