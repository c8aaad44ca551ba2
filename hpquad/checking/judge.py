"""Tells the slips of the hand in a table from noise and from lost precision.

A slip belongs to one entry, and shows in that entry's own digits or against the table's median
error. So slips cannot hide each other. Noise and lost precision belong to the whole table.
"""

import math
from collections.abc import Sequence
from statistics import median_low
from typing import NamedTuple

import numpy as np
from gmpy2 import mpq

from hpquad.checking.slips import agreeing_again, digits_in, mended_error
from hpquad.checking.user_table import Column
from hpquad.numerics.exact import Array, objects

# All of these count digits.
_SURE = 3.5  # that agree again after an edit; noise does that once in a few hundred entries
_FAR = 1.95  # by which an error exceeds the table's usual one, if an edit explains it
_VERY_FAR = 3  # the same, if none does
_APART = 1  # by which it exceeds every error that is left as noise
_FURTHER = 4  # by which a small entry may be worse than the others
_LEAST_RIGHT = 3  # an entry with fewer right digits was never the same number


class _Errors(NamedTuple):
    """The distinct entries of a table."""

    given: Array
    true: Array
    units: Array
    allowed: Array

    @property
    def sizes(self) -> Array:
        result: Array = abs(self.given - self.true)
        return result


def slips(columns: Sequence[Column], right: Sequence[Array]) -> list[Array]:
    """Say of each entry whether it is a slip. ``right`` has the true value of each."""
    found = [np.zeros(len(true), dtype=bool) for true in right]
    if all(column.passes(true).all() for column, true in zip(columns, right, strict=True)):
        return found
    places: dict[tuple[object, ...], list[tuple[int, int]]] = {}
    for k, (column, true) in enumerate(zip(columns, right, strict=True)):
        signs = np.where(true < 0, -1, 1)
        allowed = np.maximum(column.allowed, column.own_units())
        rows = zip(column.values * signs, abs(true), column.units, allowed, strict=True)
        for row, entry in enumerate(rows):
            places.setdefault(entry, []).append((k, row))
    errors = _Errors(*map(objects, zip(*places, strict=True)))
    plain = _plain_slips(errors, np.sort(abs(np.concatenate(right))))
    for is_slip, copies in zip(plain | _outliers(errors, plain), places.values(), strict=True):
        for k, row in copies:
            found[k][row] = is_slip
    return found


def _plain_slips(errors: _Errors, entries: Array) -> Array:
    """Find those that their own digits betray: an edit, another entry's value, or no likeness."""
    given, true, units, allowed = errors
    beyond = errors.sizes >= allowed
    above = np.minimum(np.searchsorted(entries, abs(given)), len(entries) - 1)
    nearest = np.minimum(abs(entries[above] - abs(given)), abs(entries[above - 1] - abs(given)))
    as_another = digits_in(errors.sizes / np.maximum(nearest, units))
    again = np.maximum(agreeing_again(given, true, units), as_another)
    unlike = (errors.sizes * 10**_LEAST_RIGHT > true) & (true != 0)
    unlike &= digits_in(errors.sizes / units) > _FAR
    result: Array = beyond & (unlike | (again >= _SURE + math.log10(max(beyond.sum(), 1))))
    return result


def _outliers(errors: _Errors, plain: Array) -> Array:
    """Find the other entries whose errors stand far out from the table's, and apart from them."""
    given, true, units, allowed = errors
    sizes = errors.sizes
    beyond = (sizes >= allowed) & ~plain
    excess = digits_in(sizes / units)
    left = mended_error(given, true)
    witnesses = ~plain & ~(beyond & (left < 2 * units)) & (sizes * 10**6 > units)  # not 0.5
    usual = others = units
    if witnesses.any():
        usual = units * mpq(10 ** min(median_low(excess[witnesses]), 300))
        # A small entry has further decimals, and some of those may be lost with no slip.
        others = np.clip(median_low(sizes[witnesses]), usual, usual * 10**_FURTHER)
    is_edit = left < usual
    is_clear = is_edit & (digits_in(sizes / usual) > _FAR + 1)
    excess = digits_in(sizes / np.where(is_clear, usual, others))
    vouching = len(set(true[~plain & ~(beyond & (excess >= _FAR))]))
    is_edit &= vouching > 0
    ranked = [i for i in np.argsort(-excess).tolist() if not plain[i]]
    noise = np.append(excess[ranked], 0)
    # Among many noisy entries, one will look like an edit.
    chance = math.log10(1 + np.count_nonzero(beyond & ~is_edit))
    found = np.zeros(len(given), dtype=bool)
    for count, i in enumerate(ranked, 1):
        unexplained = np.count_nonzero(~is_edit[ranked[:count]])
        least = _FAR + chance if is_edit[i] else _VERY_FAR
        if not beyond[i] or excess[i] < least or 3 * unexplained > vouching:
            break
        # Lost precision comes in steps too, but those grow from errors that are large already.
        if excess[i] - noise[count] >= (_VERY_FAR + noise[count] if unexplained else _APART):
            found[ranked[:count]] = True
    return found
