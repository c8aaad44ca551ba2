"""Compares the tables of one text with their rules at full precision."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from operator import ne
from typing import NamedTuple

import gmpy2
from gmpy2 import mpfr, mpq

from hpquad.auditing.known import Spline
from hpquad.auditing.literals import Literal, Literals
from hpquad.auditing.noise import Deviation, is_outlier, outliers
from hpquad.auditing.recognition import Table
from hpquad.auditing.results import Finding, FoundRule
from hpquad.auditing.sightings import Sighting
from hpquad.auditing.spline_tables import is_fragment
from hpquad.numerics.digits import brief, leading_exponent
from hpquad.numerics.exact import Array, Exact

_GUARD_DIGITS = 14
_MOST_DIGITS = 1_000  # to which a table is checked
_SURE_DIGITS = 10  # a number that agrees in so many was meant to be the entry, hole or no hole


class Verdict(NamedTuple):
    rule: FoundRule
    findings: list[Finding]
    positions: set[int]  # of the numbers that the table explains


class _Reading(NamedTuple):
    """What the number at one position is taken to be."""

    sighting: Sighting
    group: int
    deviation: Deviation  # from the nearest entry of the group


@dataclass(eq=False)
class _Checked:
    """A table, with each of its hits read against the exact rule."""

    table: Table
    literals: Literals

    @cached_property
    def exact(self) -> dict[Sighting, Array]:
        digits = max(len(self.literals[position].figures) for position in self.table.positions)
        dps = min(digits, _MOST_DIGITS) + _GUARD_DIGITS
        return {sighting: sighting.column.exact(dps) for sighting in self.table.sightings}

    @cached_property
    def hits(self) -> dict[int, _Reading]:
        readings = [
            (p, self.read(s, p, g)) for s in self.table.sightings for p, g in s.hits.items()
        ]
        return dict(sorted(readings, key=lambda pair: pair[1].deviation.error, reverse=True))

    @cached_property
    def suspects(self) -> dict[int, _Reading]:
        pairs = zip(self.table.sightings, self.table.suspects, strict=True)
        return {p: self.read(s, p, g) for s, found in pairs for p, g in found.items()}

    def read(self, sighting: Sighting, position: int, group: int) -> _Reading:
        literal = self.literals[position]
        if len(literal.figures) > _MOST_DIGITS:
            literal = Literal(
                f"0.{literal.figures[:_MOST_DIGITS]}e{literal.place + len(literal.figures)}"
            )
        true = min(self.magnitudes(sighting, group), key=lambda value: abs(value - literal.value))
        return _Reading(sighting, group, Deviation(literal, true))

    def magnitudes(self, sighting: Sighting, group: int) -> list[Exact]:
        return [abs(self.exact[sighting][entry]) for entry in sighting.column.members[group]]


def judge(path: str, literals: Literals, tables: list[Table]) -> Iterator[Verdict]:
    checked = [_Checked(table, literals) for table in tables]
    least_error: dict[int, Exact] = {}
    for one in checked:
        for position, reading in one.hits.items():
            if position not in least_error or reading.deviation.error < least_error[position]:
                least_error[position] = reading.deviation.error
    explained = set[int]().union(*(table.positions for table in tables))
    blamed: set[int] = set()
    for one in checked:
        right, wrong = _sorted_out(one, least_error)
        if not right or _is_another_rule(one, right, wrong, explained):
            continue
        # A number can be in two rules, as a Gauss node in Kronrod's is. It is reported once.
        findings = [_finding(path, one, p, wrong[p], right) for p in sorted(wrong.keys() - blamed)]
        blamed |= wrong.keys()
        yield Verdict(_found_rule(path, one, right, wrong), findings, right.keys() | wrong.keys())


def _sorted_out(
    one: _Checked, least_error: dict[int, Exact]
) -> tuple[dict[int, _Reading], dict[int, _Reading]]:
    """Return the right and the wrong readings. One that fits another table better is neither."""
    own = {
        position: reading
        for position, reading in one.hits.items()
        if reading.deviation.error <= 2 * least_error[position] + reading.deviation.literal.unit / 4
    }
    if not own:
        return {}, {}
    scale = max(map(abs, one.table.sightings[0].column.interval))
    deviations = {reading.deviation for reading in own.values()}
    far_out = outliers(deviations, scale)
    right = {p: reading for p, reading in own.items() if reading.deviation not in far_out}
    if not right:
        return {}, {}
    wrong = {p: r for p, r in own.items() if p not in right and _was_meant(r, right)}
    for position, reading in one.suspects.items():
        if position not in least_error:
            is_wrong = is_outlier(reading.deviation, deviations - far_out, scale)
            (wrong if is_wrong else right)[position] = reading
    return right, wrong


def _was_meant(reading: _Reading, right: dict[int, _Reading]) -> bool:
    """A stranger can be near an entry by chance, but then the entry stands there as well."""
    sighting, group, deviation = reading
    if deviation.error * 10**_SURE_DIGITS < deviation.true:
        return True
    others = {p: r.group for p, r in right.items() if r.sighting is sighting}
    without = Sighting(sighting.literals, sighting.column, others)
    return group in without.holes or len(sighting.column.members) <= 2


def _is_another_rule(
    one: _Checked, right: dict[int, _Reading], wrong: dict[int, _Reading], explained: set[int]
) -> bool:
    """Tell a spline rule with typos from a look-alike, such as the start of a longer one.

    That one shares only some stretches with this rule, or is off in neighbouring entries, and not
    by single digits.
    """
    if not wrong or not isinstance(one.table.rule, Spline):
        return False
    nodes = one.table.sightings[0]
    nodes = replace(nodes, hits=nodes.hits | one.table.suspects[0])
    if is_fragment(nodes, one.table.positions, explained):
        return True
    unlike = {
        reading.deviation
        for position, reading in wrong.items()
        if not _is_typo(one.literals[position].text, _correction(one, position, reading, right))
    }
    return len(unlike) > 1 + len(right) // 100


def _correction(one: _Checked, position: int, reading: _Reading, right: dict[int, _Reading]) -> str:
    """Write the entry as the table's right ones are written: rounded, cut, or through a double."""
    literal = reading.deviation.literal
    if literal.text != one.literals[position].text:  # it is longer than what is checked
        return literal.holding(reading.deviation.true)
    deviations = {other.deviation for other in right.values()}
    ways = [
        way for way in _WAYS if all(way(other, true) == other.text for other, true in deviations)
    ]
    options = [
        way(literal, true)
        for way in ways or _WAYS[:1]
        for true in one.magnitudes(reading.sighting, reading.group)
    ]
    return min(
        options,
        key=lambda text: (_differing(literal.text, text), abs(Literal(text).value - literal.value)),
    )


def _through_binary(bits: int) -> Callable[[Literal, Exact], str]:
    def way(literal: Literal, true: Exact) -> str:
        with gmpy2.context(precision=bits):
            return literal.holding(mpq(mpfr(true)))

    return way


_WAYS: list[Callable[[Literal, Exact], str]] = [
    Literal.holding,
    _through_binary(53),
    lambda literal, true: literal.holding(true, math.floor),
]


def _is_typo(given: str, correct: str) -> bool:
    """Tell whether one digit is wrong, or two are swapped."""
    return _differing(given, correct) <= 1 + (sorted(given) == sorted(correct))


def _differing(a: str, b: str) -> int:
    return sum(map(ne, a, b)) + abs(len(a) - len(b))


def _finding(
    path: str, one: _Checked, position: int, reading: _Reading, right: dict[int, _Reading]
) -> Finding:
    line, column = one.literals.line_and_column(position)
    correct = _correction(one, position, reading, right)
    return Finding(
        path=path,
        line=line,
        column=column,
        given=one.literals[position].text,
        correct=correct,
        rule=_name(one.table),
        entry=f"{reading.sighting.column.kind} {_index(one, position, reading, correct) + 1}",
    )


def _index(one: _Checked, position: int, reading: _Reading, correct: str) -> int:
    """Say which entry of its group a number is: by its sign if it has one, else by its place."""
    sighting, group, _ = reading
    exact = one.exact[sighting]
    value = Literal(correct).value
    errors = {entry: abs(abs(exact[entry]) - value) for entry in sighting.column.members[group]}
    entries = [e for e in errors if errors[e] <= min(errors.values()) + Literal(correct).unit / 2]
    if exact[entries[0]] < 0 < exact[entries[-1]]:
        return entries[0] if one.literals.seems_negative(position) else entries[-1]
    nodes = one.table.sightings[0]
    if nodes.column.interval[0] < 0 and not any(map(one.literals.seems_negative, nodes.hits)):
        return entries[-1]  # it is the right half
    before = sum(other < position for other in sighting.hits)
    return min(entries, key=lambda entry: abs(entry - before))


def _found_rule(
    path: str, one: _Checked, right: dict[int, _Reading], wrong: dict[int, _Reading]
) -> FoundRule:
    long = [r.deviation for r in right.values() if r.group in r.sighting.column.long]
    deviations = long or [reading.deviation for reading in right.values()]
    line, column = one.literals.line_and_column(min(right.keys() | wrong.keys()))
    noisy = [_right_digits(d) for d in deviations if d.error > d.literal.unit]
    printed = sorted(d.literal.digits for d in deviations)[len(deviations) // 2]
    return FoundRule(
        path=path,
        line=line,
        column=column,
        rule=_name(one.table),
        parts=" and ".join(f"{sighting.column.kind}s" for sighting in one.table.sightings),
        printed_digits=printed,
        digits=min([printed, *noisy]),
        wrong=len(wrong),
        missing=one.table.missing,
    )


def _right_digits(deviation: Deviation) -> int:
    """Count the significant digits down to the last that is within one unit."""
    return max(leading_exponent(deviation.true) - leading_exponent(deviation.error), 0)


def _name(table: Table) -> str:
    start, end = table.sightings[0].column.interval
    if table.sightings[0].column.kind == "weight":
        start, end = (mpq(0), mpq(1)) if end - start == 1 else (start, end)
    return f"{table.rule.title} on [{brief(start)}, {brief(end)}]"
