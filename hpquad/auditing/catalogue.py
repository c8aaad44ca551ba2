"""Says which of the thousands of known rules could stand in a text, without computing them all.

A few neighbouring nodes and weights of each rule are its anchors. A rule is worth computing if two
anchors of one column stand close together in the text.
"""

from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from hpquad import progress
from hpquad.auditing.columns import NEAR, is_short, is_simple
from hpquad.auditing.known import (
    Known,
    Kronrod,
    Legendre,
    Logarithmic,
    Spline,
    legendre_entries,
    spline_rules,
)
from hpquad.auditing.literals import Literals, spread_out
from hpquad.auditing.sightings import WIDEST_STRIDE
from hpquad.numerics.exact import Array
from hpquad.problem import Fixed

_ANCHORS = 5  # in a column, so that two are left beside a typo and a short entry
_SMALL = 6  # nodes; such a rule has so few values that one anchor must do
_ENDS: tuple[Fixed, ...] = (None, "both", "left", "right")
_SPLINE_STAGES = (10, 20, 36, Spline.MOST_ELEMENTS)

_TINY = [Legendre(n, fixed) for n in range(2, 6) for fixed in _ENDS]
"""Always tried: one typo can take the only anchor of these."""


class _Group(NamedTuple):
    """Rules that share their intervals. Row i holds the anchors of rule i, padded with NaN."""

    rules: list[Known]
    nodes: Array
    weights: Array
    small: Array


class _Anchors(NamedTuple):
    """The anchors of all rules on all their intervals, ascending."""

    values: Array
    columns: Array  # numbered
    owners: Array  # indices into ``rules``
    alone: Array  # enough by itself
    rules: list[Known]


def candidates(literals: Literals) -> list[Known]:
    if not len(literals):
        return []
    anchors = _anchors()
    bounds = (np.searchsorted(anchors.values, literals.values * (1 + s * NEAR)) for s in (-1, 1))
    positions, found = spread_out(*bounds)
    order = np.argsort(anchors.columns[found], kind="stable")
    positions, found = positions[order], found[order]
    paired = np.diff(anchors.columns[found]) == 0
    paired &= np.diff(found) != 0
    paired &= np.diff(positions) <= _ANCHORS * WIDEST_STRIDE
    paired &= np.diff(positions) > 0
    chosen = np.concatenate([found[1:][paired], found[anchors.alone[found]]])
    return list(
        dict.fromkeys(_TINY + [anchors.rules[i] for i in np.unique(anchors.owners[chosen])])
    )


@cache
def _anchors() -> _Anchors:
    with progress.listening(None):
        groups = [*map(_legendre_group, _ENDS), *_other_groups(), *_spline_groups()]
    rules: list[Known] = []
    parts = []
    column_count = 0
    for group in groups:
        owners = len(rules) + np.arange(len(group.rules))[:, None]
        rules += group.rules
        telling = [~is_simple(group.nodes), ~is_simple(group.weights)]
        # Simple fractions occur everywhere, so they serve only where a rule has nothing else.
        plain = ((telling[0] & (group.nodes > 0)).sum(axis=1) < 2)[:, None]
        for kind, values in _scaled(group):
            columns = column_count + np.arange(len(values))[:, None]
            column_count += len(values)
            alone = telling[kind] & group.small[:, None]
            kept = (telling[kind] | plain) & (values > 0) & ~is_short(values)
            fields = np.broadcast_arrays(values, columns, owners, alone)
            parts.append([field[kept] for field in fields])
    values, columns, owners, alone = map(np.concatenate, zip(*parts, strict=True))
    order = np.argsort(values, kind="stable")
    return _Anchors(values[order], columns[order], owners[order], alone[order], rules)


def _scaled(group: _Group) -> Iterator[tuple[int, Array]]:
    """Yield the nodes, as kind 0, on each interval; and the weights, as kind 1, for each length."""
    first = group.rules[0]
    for start, end in first.intervals:
        offsets = group.nodes * (float(end - start) / first.length)
        yield 0, abs(float(start) + offsets)
        if first.symmetric and start != -end:  # for a table of the right half
            yield 0, float(end) - offsets
    if not isinstance(first, Spline):  # whose weights are never recognised without its nodes
        for length in {end - start for start, end in first.intervals}:
            yield 1, group.weights * float(length)


def _legendre_group(fixed: Fixed) -> _Group:
    """The anchors are a third of the way in, since near the ends all large rules look alike."""
    points = np.arange(_SMALL - 1, Legendre.MOST_POINTS + 1)[:, None]
    indices = np.maximum(points // 3 - _ANCHORS, 0) + np.arange(_ANCHORS)
    nodes, weights = legendre_entries(points + 0 * indices, indices, fixed)
    rules: list[Known] = [Legendre(n, fixed) for n in points.ravel().tolist()]
    return _Group(rules, nodes, weights, points.ravel() <= _SMALL)


def _other_groups() -> Iterator[_Group]:
    kronrod: list[Known] = list(map(Kronrod, Kronrod.USUAL_POINTS))
    logarithmic: list[Known] = list(map(Logarithmic, range(2, Logarithmic.MOST_POINTS + 1)))
    for rules in (kronrod, logarithmic):
        yield _group(rules, [rule.doubles() for rule in rules])


def _spline_groups() -> Iterator[_Group]:
    # With jumps, an even degree has the rule of the odd one above it.
    spaces = [(d, c) for d in range(1, Spline.MOST_DEGREE + 1) for c in range(-(d % 2), d)]
    starts = [_starts_of_spline_rules(*space) for space in spaces]
    for elements in range(2, Spline.MOST_ELEMENTS + 1):
        rules: list[Known] = [Spline(*space, elements) for space in spaces]
        yield _group(rules, [found[min(elements - 2, len(found) - 1)] for found in starts])


def _starts_of_spline_rules(degree: int, continuity: int) -> list[tuple[Array, Array]]:
    """Solve for 2, 3, ... elements, until more of them no longer move the anchors."""
    found: list[tuple[Array, Array]] = []
    for most in _SPLINE_STAGES:
        found += spline_rules(degree, continuity, list(range(len(found) + 2, most + 1)))
        last = np.array([_first(nodes) for nodes, _ in found[-4:]])
        if (abs(last / last[-1] - 1) < NEAR / 10).all():
            break
    return found


def _group(rules: list[Known], entries: list[tuple[Array, Array]]) -> _Group:
    nodes, weights = (np.array([_first(rule[kind]) for rule in entries]) for kind in (0, 1))
    return _Group(rules, nodes, weights, np.array([len(x) <= _SMALL for x, _ in entries]))


def _first(column: Array) -> Array:
    anchors = np.full(_ANCHORS, np.nan)
    anchors[: len(column)] = column[:_ANCHORS]
    return anchors
