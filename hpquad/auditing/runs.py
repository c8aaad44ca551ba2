"""Finds the stretches of a text in which one column of a rule may stand."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hpquad.auditing.anchors import NEAR
from hpquad.auditing.literals import Literals
from hpquad.checking.readings import ROUGH, TELLING, worth
from hpquad.checking.slips import EDIT, digits_in, is_among, lost_digits
from hpquad.checking.user_table import LEAST_DIGITS
from hpquad.numerics.exact import Array

WIDEST_STRIDE = 12
"""So many numbers apart may the neighbours in a column stand, as in a table of several rules."""

EARLY = 0.009
"""A slip as large as this is in the first two decimals."""

_WIDEST_GAP = 1_500  # characters
_SURROUNDINGS = 64  # numbers before and after a run, among which other elements' nodes are sought
_MOST_PAIRS = 10**5  # of a stranger and an entry, that are compared

# Digits of evidence, that:
_SURE = 6.5  # an unlike number is an entry with a slip in it
_LIKELY = 2  # the same, if the column lacks that entry


@dataclass(frozen=True, eq=False)
class Sought:
    """The nodes or the weights of a reading, as doubles, against the numbers of a text."""

    literals: Literals
    signed: Array
    is_nodes: bool

    @cached_property
    def true(self) -> Array:
        return np.abs(self.signed)

    @cached_property
    def distinct(self) -> Array:
        ascending = np.sort(self.true[self.true > 0])
        return ascending.compress(np.diff(ascending, prepend=-1) > ROUGH * ascending)

    @cached_property
    def is_telling(self) -> Array:
        return np.asarray(worth(self.true, ROUGH * self.true) > TELLING)

    @cached_property
    def telling_values(self) -> Array:
        return np.unique(self.true[self.is_telling].round(13))

    def is_short(self, unit: float) -> Array:
        """Mark the entries that a table may well give as no long number, such as 0 or 0.25."""
        last_place = 10 ** np.floor(np.log10(self.true + 1e-200) - LEAST_DIGITS + 2)
        rest = abs(self.true - np.rint(self.true / last_place) * last_place)
        result: Array = (rest <= unit / 2 + ROUGH * self.true) | (self.true < 100 * unit)
        return result

    def allowed(self, positions: Array) -> Array:
        floor = ROUGH * self.true.max() / 100 * self.is_nodes
        own = self.literals.units[positions] + ROUGH * self.literals.values[positions]
        return np.asarray(own + floor)

    def seen(self, positions: Array, true: Array) -> Array:
        """Return the digits that each number has of a value, if a slip is allowed for."""
        given, allowed = self.literals.values[positions], self.allowed(positions)
        shown = digits_in(np.minimum(given, 10 * true) / allowed)
        return np.asarray(shown - lost_digits(given, true, allowed))

    def worth(self, positions: Array) -> Array:
        return worth(self.literals.values[positions], self.allowed(positions))

    def is_entry(self, positions: Array) -> Array:
        return is_among(self.literals.values[positions], self.true, self.allowed(positions))

    def hits(self) -> Array:
        """Return the positions of the numbers that are near an entry."""
        values = self.distinct
        reach = 2 * NEAR * values + np.minimum(values / 100, 10.0**-LEAST_DIGITS)
        positions, which = self.literals.between(values - reach, values + reach)
        errors = abs(self.literals.values[positions] - values[which])
        return np.unique(positions[errors <= NEAR * values[which] + self.literals.units[positions]])

    def lone_slips(self) -> Array:
        """Return the numbers that are an entry with a late slip, wherever they stand."""
        positions, which = self.literals.between(self.distinct - EARLY, self.distinct + EARLY)
        positions = positions[self.seen(positions, self.distinct[which]) > _SURE]
        positions = positions[~self.is_entry(positions)]
        positions = positions[self.worth(positions) > _SURE + EDIT]
        return np.array([p for p in positions if not self.is_in_a_mesh(p, p)], dtype=int)

    def is_in_a_mesh(self, first: int, last: int) -> bool:
        """The nodes of other elements look like this one's, mistyped in a leading digit.

        But there are more of them than a hand would slip.
        """
        stop = min(last, first + 10 * _SURROUNDINGS) + _SURROUNDINGS
        around = np.arange(max(first - _SURROUNDINGS, 0), min(stop, len(self.literals)))
        around = around[self.worth(around) > TELLING]
        nodes = self.telling_values
        given = self.literals.values[around, None]
        hundredths = 100 * (given - np.concatenate([nodes, -nodes]))
        is_shifted = abs(hundredths - np.rint(hundredths)) < 100 * self.allowed(around)[:, None]
        is_alike = is_shifted.any(axis=1) | (self.seen(around[:, None], nodes) > _SURE).any(axis=1)
        is_far = (abs(given - nodes) > EARLY).all(axis=1)
        return len(np.unique(given[is_alike & is_far].round(7))) > 1 + (len(nodes) > 3)


@dataclass(frozen=True, eq=False)
class Run:
    sought: Sought
    positions: Array  # in the order of the column
    is_like: Array  # an entry, beyond doubt. The others belong only if they fill a hole
    is_bound: Array  # to this column: it is neither a simple fraction nor in the other one too

    @property
    def first(self) -> int:
        return int(self.positions.min())

    @property
    def last(self) -> int:
        return int(self.positions.max())


def runs(
    sought: Sought, hits: Array, strangers: Array, shared: Array, *, complete: bool
) -> Iterator[Run]:
    """Cut the hits into runs, and add to each those of the ``strangers`` that may be entries.

    A ``shared`` hit is one of the other column too. A ``complete`` column is at least a half, but
    for two slips. Any other has half of that.
    """
    long = np.unique(sought.true[~sought.is_short(0)].round(6))
    least = len(long) // 2 - 2 if complete else (len(long) - 3) // 5
    is_cut = (np.diff(hits) > 2 * WIDEST_STRIDE) | (sought.literals.gaps(hits) > _WIDEST_GAP)
    for stretch in np.split(hits, np.flatnonzero(is_cut) + 1) if len(hits) else ():
        if len(set(sought.literals.values[stretch].tolist())) < least:
            continue
        for piece in filter(len, (_trimmed(sought, piece) for piece in _pieces(sought, stretch))):
            sure, possible = _slips_near(sought, piece, strangers)
            positions = _by_index(sought.literals, np.union1d(piece, possible))
            is_like = np.isin(positions, np.append(piece, sure))
            is_bound = is_like & (sought.worth(positions) > TELLING) & ~np.isin(positions, shared)
            yield Run(sought, positions, is_like, is_bound)


def _pieces(sought: Sought, hits: Array) -> list[Array]:
    """Cut a stretch that is longer than the column where one array ends and another begins."""
    if sought.literals.is_telling[hits].sum() <= max(int(np.count_nonzero(sought.true)), 2):
        return [hits]
    words = sought.literals.words(hits)
    return np.split(hits, np.flatnonzero(words > np.median(words)) + 1)


def _trimmed(sought: Sought, hits: Array) -> Array:
    """Simple fractions are in many tables. Keep those that are near the column's other values."""
    simple = np.count_nonzero(~sought.is_telling)
    if simple in (0, len(sought.true)):
        return hits
    telling = hits[sought.worth(hits) > TELLING]
    if not len(telling):
        return telling
    margin = (simple + 2) * _stride(telling)
    return hits.compress((telling[0] - margin <= hits) & (hits <= telling[-1] + margin))


def _stride(hits: Array) -> int:
    return int(np.median(np.diff(hits))) if len(hits) > 1 else 2


def _slips_near(sought: Sought, hits: Array, strangers: Array) -> tuple[Array, Array]:
    """Return the strangers that surely are mistyped entries, and all that may be."""
    literals = sought.literals
    stride = _stride(hits)
    start = max(hits[0] - 2 * stride - 1, 0)
    around = start + np.flatnonzero(strangers[start : hits[-1] + 2 * stride + 2])
    reach = 3 * int(literals.gaps(hits).max()) + 80 if len(hits) > 2 else 400
    is_close = literals.ends[around] > literals.starts[hits[0]] - reach
    around = around[is_close & (literals.starts[around] < literals.ends[hits[-1]] + reach)]
    if not len(around) or len(around) * len(sought.distinct) > _MOST_PAIRS:
        return hits[:0], hits[:0]
    likeness = sought.seen(around[:, None], sought.distinct) - np.log10(len(sought.distinct)) / 2
    is_early = abs(literals.values[around] - sought.distinct[likeness.argmax(axis=1)]) > EARLY
    likeness = likeness.max(axis=1)
    is_suspect = is_early & (likeness > _LIKELY)
    if sought.is_nodes and is_suspect.any() and sought.is_in_a_mesh(hits[0], hits[-1]):
        likeness[is_early] = 0
    is_inside = (hits[0] < around) & (around < hits[-1])
    sure = (np.minimum(likeness, sought.worth(around) - EDIT) > _SURE) & (is_inside | ~is_early)
    in_step = np.isin(around - stride, hits) & np.isin(around + stride, hits) & (len(hits) > 3)
    return around[sure], around[(likeness > _LIKELY) | in_step]


def _by_index(literals: Literals, positions: Array) -> Array:
    """Assignments such as ``x[3] = ...`` can stand in any order."""
    indices = []
    for position in positions.tolist():
        if (index := literals.index(position)) is None or index in indices:
            return positions
        indices.append(index)
    return positions.take(np.argsort(indices))
