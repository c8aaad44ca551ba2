"""Finds the few members that a text may hold, by a glimpse of each member's values."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import cache
from itertools import groupby, product

import numpy as np

from hpquad import progress
from hpquad.auditing.literals import Literals, spread_out
from hpquad.checking.readings import ROUGH, worth
from hpquad.checking.user_table import LEAST_DIGITS
from hpquad.families import families
from hpquad.families.member import GLIMPSE, Interval, Member
from hpquad.numerics.exact import Array

NEAR = 1e-6
"""A number within this of an entry, relatively, is taken for it. Glimpses are as good."""

_SIZES = [9, 27, 81, 243, 729, 2187]  # the most nodes on a shelf
_RARITIES = range(5)
_WINDOW = 64  # numbers, among which a glimpse's values must stand
_CHUNK = 64 * _WINDOW

# Digits of evidence:
_AMPLE = 14  # more than two values can give
_SIMPLE = 2  # a fraction that takes fewer to name is in any program's output

_WEIGHTS = 2 * GLIMPSE  # the first slot after the nodes and their mirror images
_SLOTS = 3 * GLIMPSE


class Shelf:
    """Members of like size and rarity, with their glimpses on each usual interval, sorted."""

    def __init__(self, members: list[Member]) -> None:
        intervals = [member.intervals for member in members]
        self.placed = [
            (m, one) for m, usual in zip(members, intervals, strict=True) for one in usual
        ]
        self.owners = np.repeat(np.arange(len(members)), list(map(len, intervals)))
        self.distinctive = np.array([member.DISTINCTIVE for member in members])
        values = self._glimpses(members)
        worths = worth(values, NEAR / 10 * values)
        for k in range(_SLOTS):  # a value that a column holds twice counts once
            earlier = values[:, _WEIGHTS * (k >= _WEIGHTS) : k]
            worths[(abs(earlier / values[:, k, None] - 1) < NEAR).any(axis=1), k] = 0
        worths[worths < _SIMPLE * ~self.distinctive[self.owners, None]] = 0
        # A third is enough, since a table may be a half and have slips.
        self.needs = np.minimum(_AMPLE, 0.3 * np.add.reduceat(worths, [0, _WEIGHTS], axis=1))
        self.needs[:, 0] = np.minimum(self.needs[:, 0], worths[:, :GLIMPSE].sum(axis=1))
        self.slots = np.flatnonzero(worths)
        self.slots = self.slots[np.argsort(values.flat[self.slots])]
        self.values, self.worths = values.flat[self.slots], worths.flat[self.slots]

    def candidates(self, literals: Literals) -> list[tuple[Member, Interval]]:
        """Return the members of which enough values stand close together, and their intervals."""
        anchored = np.zeros(self.needs.shape, dtype=bool)
        unpadded = np.flatnonzero(literals.is_telling | (literals.digits < LEAST_DIGITS))
        for first in range(0, len(unpadded), _CHUNK):
            chunk = unpadded[first : first + _CHUNK + _WINDOW]
            anchored.flat[self._anchored_columns(literals, chunk)] = True
        if not anchored.any():
            return []
        columns = np.zeros((len(self.distinctive), 2), dtype=bool)
        np.logical_or.at(columns, self.owners, anchored | (self.needs == 0))
        enough = self.distinctive | columns.all(axis=1)
        return [self.placed[i] for i in np.flatnonzero(anchored.any(axis=1) & enough[self.owners])]

    def _glimpses(self, members: list[Member]) -> Array:
        """Return a row of slots for each member on each interval."""
        with progress.listening(None):
            groups = (list(group) for _, group in groupby(members, type))
            glimpses = np.hstack([type(group[0]).glimpses(group) for group in groups])
        nodes, weights = glimpses[:, self.owners]
        home = np.array([member.home for member in members], dtype=float)[self.owners].T[..., None]
        start, end = np.array([interval for _, interval in self.placed], dtype=float).T[..., None]
        ratio = (end - start) / (home[1] - home[0])
        nodes = (nodes - home[0]) * ratio + start
        symmetric = np.array([member.symmetric for member in members])[self.owners, None]
        nodes = abs(np.hstack([nodes, np.where(symmetric, start + end - nodes, np.nan)]))
        return np.hstack([np.where(nodes > ROUGH, nodes, np.nan), abs(weights) * ratio])

    def _anchored_columns(self, literals: Literals, positions: Array) -> Array:
        values = literals.values[positions]
        reach = literals.units[positions] + NEAR * values
        seen, ranks = spread_out(*np.searchsorted(self.values, [values - reach, values + reach]))
        if not len(seen):
            return seen
        worths = np.minimum(self.worths[ranks], np.log10(values / reach)[seen])
        rows, slots = np.divmod(self.slots[ranks], _SLOTS)
        columns = 2 * rows + (slots >= _WEIGHTS)
        found = []
        for shift in (0, _WINDOW // 2):
            windows = (seen + shift) // _WINDOW * self.needs.size + columns
            _, once = np.unique(windows * _SLOTS + slots, return_index=True)
            firsts = np.flatnonzero(np.diff(windows[once], prepend=-1))
            column = columns[once[firsts]]
            found.append(column[np.add.reduceat(worths[once], firsts) >= self.needs.flat[column]])
        return np.concatenate(found)


def likely_shelves(count_left: Callable[[], int]) -> Iterator[Shelf]:
    """Yield the shelves, the likeliest first, whose members the numbers left could make up."""
    pairs = sorted(product(_RARITIES, _SIZES), key=lambda pair: pair[0] + math.log10(pair[1]))
    for rarity, size in pairs:
        left = count_left()
        has_room = left > bool(rarity) and _fewest(size) <= 2 * left + 3
        if has_room and (shelf := _shelf(rarity, size)):
            yield shelf


@cache
def _shelf(rarity: int, size: int) -> Shelf | None:
    common = (family for family in families() if min(family.RARITY, _RARITIES[-1]) < rarity + 1)
    members = [member for family in common for member in _by_rarity(family, size)[rarity]]
    return Shelf(members) if members else None


@cache
def _by_rarity(family: type[Member], size: int) -> dict[int, list[Member]]:
    groups = defaultdict(list)
    for member in family.sought(size):
        if member.points >= _fewest(size):
            groups[min(math.floor(member.rarity), _RARITIES[-1])].append(member)
    return groups


def _fewest(size: int) -> int:
    return size // 3 + 1 if size > _SIZES[0] else 1
