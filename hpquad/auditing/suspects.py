"""Finds the numbers that are far from every entry, and yet were meant to be one.

Such a number is mistyped in an early digit, or is another number altogether. It is suspected only
where the table has room for the entry, and either its digits or its place point to that entry.
"""

import math
from dataclasses import replace
from functools import lru_cache
from itertools import pairwise

import numpy as np

from hpquad.auditing.columns import columns_of, is_simple
from hpquad.auditing.known import Spline
from hpquad.auditing.literals import Literal
from hpquad.auditing.sightings import DOUBLES_ERROR, Sighting, hits_between
from hpquad.numerics.digits import nearest_integer

_COMPARED_DIGITS = 10
_DOUBT = 4e-11  # relative; the small weights of a known rule in doubles are no better
_CONVINCING_DIGITS = 10  # so many with one slip are no chance, even without a hole
_REACH = 400  # characters from the nearest hit, in a table too small to have a usual gap
_SLACK = 80  # characters, as for a comment
_MESH_REACH = 64  # numbers before and after a table, among which other elements' nodes are sought
_FEW_GROUPS = 2  # so few cannot show whether a table is whole or a half
_MOST_STRANGERS = 2_000  # numbers in a stretch that belong to no column
_REMEMBERED = 2**14  # answers, since a program's output repeats its numbers


def suspects(sighting: Sighting, taken: set[int]) -> dict[int, int]:
    """Map positions to groups. ``taken`` are the hits of both of the rule's columns."""
    found = _by_place(sighting, taken)
    if not sighting.holes and len(sighting.column.members) > _FEW_GROUPS:
        return found
    for position in _strangers(sighting, taken)[:_MOST_STRANGERS]:
        if (group := _resembled(sighting, position)) is not None:
            found[position] = group
    return {} if found and _are_points_of_a_mesh(sighting, found, taken) else found


def _are_points_of_a_mesh(sighting: Sighting, found: dict[int, int], taken: set[int]) -> bool:
    """The nodes of the next element look like those of this one, mistyped in a leading digit.

    A typo stands alone in a table that is otherwise whole, and such nodes do not.
    """
    if sighting.column.kind != "node" or not _shifted_nodes(sighting, list(found)):
        return False
    reach = _MESH_REACH + max(taken) - min(taken)
    around = range(max(min(taken) - reach, 0), min(max(taken) + reach, len(sighting.literals)))
    shifted = _shifted_nodes(sighting, [position for position in around if position not in taken])
    mended = replace(sighting, hits=sighting.hits | found)
    return len(shifted) > 1 or bool(mended.missing() or mended.holes & sighting.column.telling)


def _shifted_nodes(sighting: Sighting, positions: list[int]) -> set[float]:
    """Return the numbers that are a node plus a round shift: some hundredths, but not none."""
    column = sighting.column
    literals = sighting.literals
    nodes = column.values[np.isin(column.group_of, list(column.long))]
    nodes = np.concatenate([nodes, -nodes])
    shifted = set()
    for position in positions:
        value = literals.values[position]
        unit = 10.0 ** literals[position].place
        hundredths = 100 * (value - nodes)
        is_round = abs(hundredths - np.rint(hundredths)) < 100 * (unit + DOUBLES_ERROR)
        if is_round.any() and np.rint(hundredths[is_round]).all():
            shifted.add(round(value, 7))
    return shifted


@lru_cache(maxsize=_REMEMBERED)
def is_slip(literal: Literal, value: float) -> bool:
    """Tell whether the literal is ``value`` but for one slip of the hand.

    That is a wrong, lost or added digit, two digits swapped, or a wrong exponent.
    """
    typed = literal.figures
    zeros = len(typed) - literal.digits
    length = min(len(typed) - 1, zeros + _COMPARED_DIGITS)
    digits = min(literal.digits - 1, _COMPARED_DIGITS)
    for bound, rounded in ((1 + _DOUBT, nearest_integer), (1 - _DOUBT, math.floor)):
        if _one_edit_apart(typed, literal.figures_of(value * bound, rounded), length):
            return True
        if f"{value * bound:.15e}".replace(".", "")[:digits] == typed[zeros:][:digits]:
            return True
    return False


def _one_edit_apart(typed: str, true: str, length: int) -> bool:
    at = next((i for i in range(length) if typed[i] != true[i]), length)
    swapped = typed[at : at + 2] == true[at : at + 2][::-1]
    # After the slip, both go on alike from these places.
    for ours, theirs in [(1, 1), (1, 0), (0, 1), *[(2, 2)] * swapped]:
        rest = max(length - at - max(ours, theirs), 0)
        if typed[at + ours :][:rest] == true[at + theirs :][:rest]:
            return True
    return False


def _strangers(sighting: Sighting, taken: set[int]) -> list[int]:
    """Return the other numbers in the stretch, and those that would just continue it."""
    literals = sighting.literals
    own = sighting.hits or sorted(taken)
    first = min(own)
    last = max(own)
    margin = 2 * sighting.stride
    gaps = [literals.distance(*pair) for pair in pairwise(own)]
    reach = 3 * max(gaps) + _SLACK if len(gaps) > 2 else _REACH
    fitting = hits_between(literals, sighting.column, first - margin, last + margin).hits
    return [
        position
        for position in range(max(first - margin, 0), min(last + margin + 1, len(literals)))
        if position not in taken
        and position not in fitting
        and literals.distance(position, min(max(position, first), last)) <= reach
    ]


def _resembled(sighting: Sighting, position: int) -> int | None:
    column = sighting.column
    literal = sighting.literals[position]
    groups = sighting.holes
    if _is_simple(sighting.literals.values[position], 10.0**literal.place):
        groups = groups & _beyond_doubt(sighting)
    elif literal.digits > _CONVINCING_DIGITS and len(column.members) <= _FEW_GROUPS:
        groups = {g for g in sighting.listed if sighting.counts[g] < len(column.members[g])}
    for group in sorted(groups & (column.long if len(sighting.hits) >= 2 else column.telling)):
        values = {abs(column.values[entry]) for entry in column.members[group]}
        if any(is_slip(literal, value) for value in values):
            explained = len(sighting.hits) < 3 and _belongs_elsewhere(sighting, position)
            return None if explained else group
    return None


def _beyond_doubt(sighting: Sighting) -> set[int]:
    """Return the groups for which even a simple fraction is suspected.

    2/3 is no mistyped 7/15, though only one digit differs, unless 7/15 has a copy among telling
    values. Spline rules are excepted, since many hold simple fractions of all kinds.
    """
    present = set(sighting.counts)
    is_sure = present & sighting.column.telling and not isinstance(sighting.column.rule, Spline)
    return present if is_sure else set()


@lru_cache(maxsize=_REMEMBERED)
def _is_simple(value: float, unit: float) -> bool:
    return bool(is_simple(np.array(value), unit))


def _belongs_elsewhere(sighting: Sighting, position: int) -> bool:
    """On another interval an entry can differ in one digit, as 0.2886... and 0.7886... do."""
    nodes, weights = columns_of(sighting.column.rule)
    return any(hits_between(sighting.literals, c, position, position).hits for c in nodes + weights)


def _by_place(sighting: Sighting, taken: set[int]) -> dict[int, int]:
    """Find the numbers that stand where an entry is missing, between that entry's neighbours."""
    column = sighting.column
    stride = sighting.stride
    found = {}
    for (before, left), (after, right) in pairwise(sighting.hits.items()):
        if after - before != 2 * stride or before + stride in taken or len(sighting.hits) < 4:
            continue
        pairs = [(i, j) for i in column.members[left] for j in column.members[right]]
        between = {int(column.group_of[(i + j) // 2]) for i, j in pairs if abs(i - j) == 2}
        if len(between) == 1 and between <= sighting.holes & column.telling:
            found[before + stride] = between.pop()
    # A number that stands there many times is a part of some other column.
    values = sighting.literals.values
    stretch = values[min(sighting.hits, default=0) : max(sighting.hits, default=0)]
    return {p: g for p, g in found.items() if np.count_nonzero(stretch == values[p]) <= 2}
