"""Has a table of a source file judged, and writes each correction as the table would have it."""

import math
from collections.abc import Callable
from statistics import median_high
from typing import NamedTuple

import gmpy2
import numpy as np
from gmpy2 import mpfr, mpq

from hpquad.auditing.anchors import NEAR
from hpquad.auditing.literals import Literal
from hpquad.auditing.results import Finding, FoundRule
from hpquad.auditing.runs import EARLY
from hpquad.auditing.tables import COMMONEST, SourceTable
from hpquad.checking.judge import slips
from hpquad.checking.readings import ROUGH, TELLING, worth
from hpquad.checking.slips import mended_error
from hpquad.numerics.digits import leading_exponent
from hpquad.numerics.exact import Exact, objects, to_floats

_GUARD_DIGITS = 14
_KINDS = ("node", "weight")
_UNMAPPED = "its weights add up to 2, not 1, as they were not mapped along with its nodes"

Way = Callable[[Literal, Exact], str]


class Verdict(NamedTuple):
    rule: FoundRule
    findings: list[Finding]


class _Number(NamedTuple):
    position: int
    kind: str
    row: int
    literal: Literal
    true: Exact  # with its sign
    error: Exact
    passes: bool
    is_slip: bool


def verdict_on(path: str, found: SourceTable) -> Verdict | None:
    """Return None for a look-alike."""
    table = found.table
    values = found.reading.exact(table.finest() + _GUARD_DIGITS)
    signed = [column[rows] for column, rows in zip(values, found.rows, strict=True)]
    right = list(map(abs, signed))
    marks = slips(table.columns, right)
    numbers = []
    for k, column in enumerate(table.columns):
        errors = abs(column.values - right[k])
        passing = errors < np.maximum(column.allowed, column.own_units())
        for i, position in enumerate(found.columns[k].tolist()):
            entry = position, _KINDS[k], int(found.rows[k][i]), found.literals[position]
            numbers.append(_Number(*entry, signed[k][i], errors[i], passing[i], marks[k][i]))
    if _is_a_look_alike(found, numbers):
        return None
    sound = [number for number in numbers if not number.is_slip]
    wrong = [number for number in numbers if number.is_slip]
    way = _way_of(sound) if wrong else Literal.holding
    findings = [_finding(path, found, number, way) for number in wrong]
    return Verdict(_found_rule(path, found, sound, len(wrong)), findings)


def _is_a_look_alike(found: SourceTable, numbers: list[_Number]) -> bool:
    """Two kinds of rule have look-alikes, which differ from them by more than a hand would.

    A spline rule is much like those on other meshes, above all far from its ends. And a mesh is
    full of numbers that are near the one or two values of a tiny rule.
    """
    off = [number for number in numbers if not number.passes]
    far = [number for number in off if number.is_slip or number.error > NEAR * abs(number.true)]
    unlike = [number for number in far if not _is_mistyped(number)]
    member = found.reading.member
    if member.DISTINCTIVE:
        right = {abs(number.true) for number in numbers if number.passes}
        # Square roots differ by round numbers, as √2 does from 2 + √2.
        is_whole = all(map(len, found.columns)) or (member, found.reading.interval) in COMMONEST
        unlike += [number for number in far if number.error > (0.99 if is_whole else EARLY)]
        strangers = [n for n in unlike if n.position in found.slips and abs(n.true) not in right]
        is_rough = (not n.is_slip and n.error > 100 * _unit(n) for n in numbers)
        entries = len({abs(number.true) for number in numbers})
        is_faint = (n.is_slip and n.error < 3_000 * n.literal.unit for n in numbers)
        return (entries < 4 and (bool(strangers) or all(is_rough))) or (
            entries < 3 and any(is_faint)
        )
    shifted = [n for n in far if n.kind == "node" and n.error > EARLY and n not in unlike]
    if len(shifted) > 1:  # as the points of another element are
        return True
    if len(unlike) == 2:  # they must have changed places
        pairs = zip(unlike, unlike[::-1], strict=True)
        return any(abs(one.literal.value - abs(other.true)) > _unit(one) for one, other in pairs)
    inner_rows = np.unique(np.concatenate(found.rows))[2:-2]
    return len(unlike) > 1 or any(number.row not in inner_rows for number in unlike)


def _is_mistyped(number: _Number) -> bool:
    """Tell whether one edit mends it. A simple fraction is one edit from many others."""
    given, unit = objects([number.literal.value]), _unit(number)
    is_edit = mended_error(given, objects([number.true])) < 2 * unit
    return bool(is_edit and worth(to_floats(given), max(float(unit), ROUGH)) > TELLING)


def _unit(number: _Number) -> Exact:
    """Return its last place, or a double's if that is coarser."""
    return number.literal.unit + abs(number.true) / 10**15


def _through_a_double(literal: Literal, true: Exact) -> str:
    with gmpy2.context(precision=53):
        return literal.holding(mpq(mpfr(true)))


def _cut_off(literal: Literal, true: Exact) -> str:
    return literal.holding(true, math.floor)


def _way_of(sound: list[_Number]) -> Way:
    """Return how the table's entries were written: rounded, through a double, or cut off."""
    entries = {(number.literal, abs(number.true)) for number in sound}
    ways: list[Way] = [Literal.holding, _through_a_double, _cut_off]
    fitting = [way for way in ways if all(way(*entry) == entry[0].text for entry in entries)]

    def nearest(literal: Literal, true: Exact) -> str:
        texts = [way(literal, true) for way in fitting or ways[:1]]
        return min(texts, key=lambda text: sum(map(str.__ne__, text, literal.text)))

    return nearest


def _finding(path: str, found: SourceTable, number: _Number, way: Way) -> Finding:
    literals = found.literals
    line, column = literals.line_and_column(number.position)
    given, correct = number.literal.text, way(number.literal, abs(number.true))
    if number.kind == "node" and number.position not in found.slips and _has_signs(found):
        sign = literals.sign_before(number.position)  # it has moved, and its sign with it
        if literals.seems_negative(number.position) == (sign == "-") != (number.true < 0):
            given, correct = sign + given, "-" * (number.true < 0) + correct
            column -= len(sign)
    return Finding(
        path=path,
        line=line,
        column=column,
        given=given,
        correct=correct,
        rule=found.reading.name,
        entry=f"{number.kind} {number.row + 1}",
    )


def _has_signs(found: SourceTable) -> bool:
    """Tell whether as many of the nodes are negative as should be."""
    negative = sum(map(found.literals.seems_negative, found.columns[0].tolist()))
    return bool(0 < negative == np.count_nonzero(found.reading.exact(1).nodes[found.rows[0]] < 0))


def _found_rule(path: str, found: SourceTable, sound: list[_Number], wrong: int) -> FoundRule:
    literals, reading = found.literals, found.reading
    line, column = literals.line_and_column(int(found.positions[0]))
    positions = [number.position for number in sound] or found.positions.tolist()
    printed = int(median_high(literals.digits[positions]))
    noisy = (number for number in sound if number.true and number.error > number.literal.unit)
    right = [max(leading_exponent(n.true) - leading_exponent(n.error), 0) for n in noisy]
    kinds = (kind for kind, own in zip(_KINDS, found.columns, strict=True) if len(own))
    return FoundRule(
        path=path,
        line=line,
        column=column,
        rule=reading.name,
        parts=" and ".join(f"{kind}s" for kind in kinds),
        printed_digits=printed,
        digits=min([printed, *right]),
        wrong=wrong,
        missing=found.missing,
        cause=_UNMAPPED if reading.factor != 1 and not reading.averages else None,
    )
