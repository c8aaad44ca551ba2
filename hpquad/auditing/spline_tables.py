"""Finds spline rules, which need more care than the others.

Rules on different numbers of elements begin alike and share most weights, and codes also hold the
beginnings alone. So a spline rule counts only if nodes and weights are complete and side by side.
"""

from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import count, islice
from statistics import median

from hpquad.auditing.columns import Column
from hpquad.auditing.literals import Literals
from hpquad.auditing.sightings import Sighting, hits_between, sightings

_STRAY = 1_000  # times the usual misfit
_IN_NUMBERS = set("0123456789.+-, ")


def spline_sightings(
    literals: Literals, node_columns: list[Column], weight_columns: list[Column]
) -> Iterator[tuple[Sighting, Sighting]]:
    for column in node_columns:
        for nodes in sightings(literals, column, ordered=column.interval[0] == 0):
            typos = 2 + column.wanted // 20  # the most that are believed
            if nodes.missing() > typos:
                continue
            for rows in _lengths(nodes, typos):
                for weights in _weights_beside(nodes, weight_columns, rows, typos):
                    if _strays(nodes, weights) + nodes.missing() + weights.missing() <= typos + 1:
                        yield nodes, weights


def is_fragment(nodes: Sighting, own: set[int], explained: set[int]) -> bool:
    """Tell whether the nodes are only stretches of another rule, which this one shares.

    Then some are absent, or their list goes on with unknown numbers where this rule does not end.
    ``own`` are the positions of the table, and ``explained`` those of all tables.
    """
    column = nodes.column
    present = set(nodes.hits.values())
    if column.long.intersection(range(min(present), max(present))) - present:
        return True
    long = [group for group in column.group_of.tolist() if group in column.long]
    ends = [(min(nodes.hits), -1), (max(nodes.hits), 1)]
    return any(
        _runs_on(nodes, end, step, own, explained)
        for end, step in ends
        if nodes.hits[end] not in long[:1] + long[-1:]
    )


def _runs_on(nodes: Sighting, end: int, step: int, own: set[int], explained: set[int]) -> bool:
    """Tell whether the next two numbers are unknown, and are set off as the nodes are."""
    literals = nodes.literals
    # A short middle node, such as 3.5, is no hit if a typo parts it from the others.
    next_row = end + step * nodes.stride
    own = own | hits_between(literals, nodes.column, next_row, next_row).hits.keys()
    beyond = list(islice((p for p in count(end, step) if p not in own), 2))
    if not 0 <= beyond[-1] < len(literals) or explained.intersection(beyond):
        return False
    punctuation = literals.characters_between(min(nodes.hits), max(nodes.hits)) | _IN_NUMBERS
    return literals.characters_between(end, beyond[-1]) <= punctuation


def _lengths(nodes: Sighting, typos: int) -> list[int]:
    """Return how many rows the table has: half of the rule's, all, or in a small rule either."""
    column = nodes.column
    size = len(column.values)
    half = (size + 1) // 2
    long = sum(len(column.members[group]) for group in column.long)
    found = sum(group in column.long for group in nodes.hits.values())
    is_whole = 3 * len(nodes.hits) > 2 * size
    return [size] if is_whole else [half, size] if found + typos >= long else [half]


def _strays(nodes: Sighting, weights: Sighting) -> int:
    """Count the values that are near their entries, but much less so than the others."""
    misfits = {
        (sighting.column.kind, sighting.literals.values[position]): misfit
        for sighting in (nodes, weights)
        for position, misfit in sighting.misfits.items()
    }
    usual = median(misfits.values())
    return sum(misfit > max(_STRAY * usual, 1) for misfit in misfits.values())


def _weights_beside(
    nodes: Sighting, columns: list[Column], rows: int, typos: int
) -> Iterator[Sighting]:
    """Yield the weights that stand between the nodes, or in a list after or before them."""
    first = min(nodes.hits)
    last = max(nodes.hits)
    further = rows - min(len(nodes.hits), rows)  # rows whose node is short or mistyped
    reach = (further + 1) * nodes.stride
    after, before = range(last + 1, last + reach), range(first - 1, first - reach, -1)
    searches: list[Iterable[int]] = [
        [*range(first, last), *after, *before],
        [*range(first, last), *before, *after],
        range(last + 1, last + 1 + rows + further),
        range(first - 1, first - 1 - rows - further, -1),
    ]
    for column in columns:
        around = hits_between(
            nodes.literals, column, first - reach - 2 * rows, last + reach + 2 * rows
        )
        room = Counter(column.group_of[:rows].tolist())
        wanted = sum(room[group] for group in column.long)
        found = [_filled(search, around.hits, room) for search in searches]
        for i, hits in enumerate(found):
            long = sum(group in column.long for group in hits.values())
            if hits not in found[:i] and long >= max(wanted - typos, wanted / 2):
                yield Sighting(nodes.literals, column, hits)


def _filled(search: Iterable[int], hits: dict[int, int], room: Counter[int]) -> dict[int, int]:
    """Take hits in the order of the search, each group only as often as the rule has it."""
    taken = {}
    left = room.copy()
    for position in search:
        if position in hits and left[hits[position]] > 0:
            taken[position] = hits[position]
            left[hits[position]] -= 1
    return dict(sorted(taken.items()))
