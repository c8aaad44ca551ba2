"""Finds the stretches of a text in which the entries of one column stand close together."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from statistics import median_high, mode

import numpy as np

from hpquad.auditing.columns import Column
from hpquad.auditing.literals import Literals

WIDEST_STRIDE = 16
"""Neighbours in a column are at most so many long numbers apart, as in a table of several rules."""

DOUBLES_ERROR = 1e-12
"""The error of a known rule in doubles, relative to its interval."""

_FARTHEST = 2_000  # characters between neighbours in a column
_NEW_TABLE = 200  # characters, past which an entry that comes again starts another table
_COPIES = 4  # of a column of simple fractions; more in a row are some program's output


@dataclass(frozen=True, eq=False)
class Sighting:
    """A hit is a number that stands for an entry. ``hits`` maps its position to its group."""

    literals: Literals
    column: Column
    hits: dict[int, int]

    @cached_property
    def counts(self) -> Counter[int]:
        return Counter(self.hits.values())

    @cached_property
    def misfits(self) -> dict[int, float]:
        """The error of each hit, over what its digits and the rule's doubles leave open."""
        values = abs(self.column.values)
        members = self.column.members
        slack = DOUBLES_ERROR * float(self.column.interval[1] - self.column.interval[0])
        return {
            position: abs(values[members[group]] - self.literals.values[position]).min()
            / (slack + 2 * 10.0 ** self.literals[position].place)
            for position, group in self.hits.items()
        }

    @cached_property
    def close(self) -> set[int]:
        """The hits that are right as far as doubles can tell."""
        return {position for position, misfit in self.misfits.items() if misfit <= 1}

    @cached_property
    def stride(self) -> int:
        """The usual step between the positions of neighbours."""
        return mode([b - a for a, b in pairwise(self.hits)] or [1])

    def missing(self, also: set[int] | frozenset[int] = frozenset()) -> int:
        """Count the expected values that stand nowhere here, nor among the groups ``also``."""
        twin = self.column.twin
        present = self.counts.keys() | also
        absent = {g for g in self.column.expected if g not in present and twin[g] not in present}
        return len({min(group, twin[group]) for group in absent})

    @cached_property
    def holes(self) -> set[int]:
        """The groups that stand here less often than the table's other entries suggest."""
        members = self.column.members
        long = self.column.long
        shares = [n / len(members[group]) for group, n in self.counts.items() if group in long]
        copies = median_high(shares or [1])
        return {g for g in self.listed if self.counts[g] < copies * len(members[g]) - 0.25}

    @cached_property
    def listed(self) -> set[int]:
        """The groups that the table means to list: all, or those of one half."""
        twin = self.column.twin
        lower = {group for group, other in enumerate(twin) if group < other}
        upper = {twin[group] for group in lower}
        fewer, more = sorted((lower, upper), key=lambda half: len(half & self.counts.keys()))
        is_half = 2 * len(fewer & self.counts.keys()) < len(more & self.counts.keys()) - 1
        return set(range(len(twin))) - (fewer if is_half else set())


def sightings(literals: Literals, column: Column, *, ordered: bool) -> Iterator[Sighting]:
    """Yield each stretch with at least half of the column. An ``ordered`` one is monotonic."""
    positions, groups = literals.between(*column.bounds)
    order = np.argsort(positions, kind="stable")
    order = order[np.isin(groups[order], list(column.long))]
    positions, groups = positions[order], groups[order]
    apart = np.diff(positions) > WIDEST_STRIDE
    apart |= literals.starts[positions[1:]] - literals.ends[positions[:-1]] > _FARTHEST
    least = max(column.wanted / 2, 1)
    telling = np.cumsum([0, *np.isin(groups, list(column.telling))]).tolist()
    for start, stop in pairwise([0, *(np.flatnonzero(apart) + 1).tolist(), len(positions)]):
        is_simple = telling[start] == telling[stop]
        if stop - start < least or (is_simple and stop - start > _COPIES * len(column.values)):
            continue
        hits = dict(zip(positions[start:stop].tolist(), groups[start:stop].tolist(), strict=True))
        for part in _monotonic(hits) if ordered else _tables(literals, hits, column):
            sighting = Sighting(literals, column, part)
            if len(part) >= least and 2 * sighting.missing() <= column.wanted:
                yield _with_short_entries(sighting, ordered=ordered)


def _with_short_entries(sighting: Sighting, *, ordered: bool) -> Sighting:
    """Add the likes of 0.5000000. They stand everywhere, so they count only right here."""
    literals = sighting.literals
    column = sighting.column
    reach = max(sighting.stride, 2)
    first, last = min(sighting.hits), max(sighting.hits)
    hits = sighting.hits
    counts = Counter[int]()
    around = hits_between(literals, column, first - reach, last + reach).hits
    for position in sorted(around, key=lambda p: max(first - p, p - last, 0)):
        group = around[position]
        has_room = first < position < last or counts[group] < len(column.members[group])
        if group in column.long or not has_room:
            continue
        longer = dict(sorted([*hits.items(), (position, group)]))
        if not ordered or len(list(_monotonic(longer))) == 1:
            hits = longer
            counts[group] += 1
    return Sighting(literals, column, hits)


def hits_between(literals: Literals, column: Column, first: int, last: int) -> Sighting:
    first = max(first, 0)
    lows, highs = column.bounds
    values = literals.values[first : max(last + 1, 0)]
    groups = np.minimum(np.searchsorted(highs, values), len(highs) - 1)
    found = np.flatnonzero((lows[groups] <= values) & (values <= highs[groups]))
    hits = dict(zip((found + first).tolist(), groups[found].tolist(), strict=True))
    return Sighting(literals, column, hits)


def _tables(literals: Literals, hits: dict[int, int], column: Column) -> Iterator[dict[int, int]]:
    """Part the copies of a table, such as those for each precision.

    An entry that merely comes again starts no copy, since a tensor product repeats them all.
    """
    table: dict[int, int] = {}
    seen: set[int] = set()
    widest = 0
    previous = None
    for position, group in hits.items():
        if previous is not None:
            gap = literals.distance(previous, position)
            lengths = sorted(literals[p].digits for p in (previous, position))
            differs = gap > max(3 * widest, _NEW_TABLE) or lengths[1] > 1.4 * lengths[0] + 3
            if (
                differs
                and group in seen
                and 4 * len(column.expected - seen) <= len(column.expected)
            ):
                yield table
                table = {}
                seen = set()
                gap = 0
                widest = 0
            widest = max(widest, gap)
        table[position], previous = group, position
        seen |= {group, column.twin[group]}
    yield table


def _monotonic(hits: dict[int, int]) -> Iterator[dict[int, int]]:
    """Part a run where it turns against its usual direction."""
    steps = np.sign(np.diff(list(hits.values())))
    turns = np.flatnonzero(steps == (-1 if steps.sum() >= 0 else 1)) + 1
    for part in np.split(np.array(list(hits)), turns):
        yield {position: hits[position] for position in part.tolist()}
