"""Prints seeded members of every family, spoils them, and has both commands judge them.

    PYTHONPATH=tests python -m oracle.members [--count 2000]

A new family is covered with no line here. The tests run a sample.
"""

import random
import sys
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

from helpers import rounded

import hpquad
from hpquad.checking.readings import Reading
from hpquad.families import families
from hpquad.validation.inference import infer
from oracle.source_tables import run_seeds

Table = list[list[str]]
Place = tuple[int, int]  # a column and a row


def random_reading(rng: random.Random) -> Reading:
    sought = [family for family in families() if family.MOST_SOUGHT]
    family = rng.choice([*sought, *(one for one in sought if not one.NAMES)])
    most = rng.choice([12, 40, 40, 60 if family.NAMES else 600])
    member = rng.choice([member for member in family.sought(most) if member.points > 3])
    return Reading(member, rng.choice(member.intervals))


def printed(rng: random.Random, reading: Reading, digits: int) -> Table:
    count = reading.member.points
    halves = [slice((count + 1) // 2), slice(count // 2, None)]
    rows = rng.choice([slice(None)] * 2 + halves * (reading.member.symmetric and count > 7))
    step = rng.choice([1, 1, -1])
    columns = (map(Fraction, map(str, column[rows][::step])) for column in reading.exact(50))
    return [[_text(value, digits) for value in column] for column in columns]


def _text(value: Fraction, digits: int) -> str:
    return f"{rounded(value, digits):.{digits - 1}e}" if value else "0.0"


def telling(table: Table) -> list[Place]:
    """Return the entries that are no simple fractions: an audit has only those to go by."""

    def is_telling(text: str) -> bool:
        value = Fraction(text) / Fraction(10) ** min(Decimal(text).adjusted() + 2, 0)
        return abs(value.limit_denominator(300) - value) * 10**6 > abs(value)

    return [(k, i) for k in range(2) for i, text in enumerate(table[k]) if is_telling(text)]


def spoiled(rng: random.Random, table: Table, digits: int) -> tuple[Table, set[Place]]:
    """Make one or two slips, or exchange two weights. The last digits are left to noise."""
    table = [list(column) for column in table]
    places = rng.sample(telling(table), rng.randint(1, 2))
    i, j = rng.sample(range(len(table[1])), 2)
    if rng.random() < 0.3 and abs(Fraction(table[1][i]) / Fraction(table[1][j]) - 1) > 0.01:
        table[1][i], table[1][j] = table[1][j], table[1][i]
        return table, {(1, i), (1, j)}
    for k, i in places:
        text = table[k][i]
        at = text.index(".") + rng.randint(1, 9 if 15 <= digits <= 17 else digits - 4)
        slip = rng.choice([digit for digit in "0123456789" if digit != text[at]]) + text[at + 1]
        if text[at] != text[at + 1] and rng.random() < 0.3:
            slip = text[at + 1] + text[at]
        table[k][i] = text[:at] + slip + text[at + 2 :]
    return table, set(places)


def noisy(rng: random.Random, table: Table) -> Table:
    def blurred(text: str) -> str:
        mantissa, mark, exponent = text.partition("e")
        return mantissa[:-1] + rng.choice("0123456789") + mark + exponent if mark else text

    return [list(map(blurred, column)) for column in table]


def audited(table: Table, path: Path) -> hpquad.Audit:
    path.write_text("".join(f"{x}\n" for x in [*table[0], "weights", *table[1]]))
    return hpquad.audit(path)


def fault(seed: int, path: Path) -> str | None:
    """Say what either command got wrong.

    Another name passes only for a plainer reading that has every printed digit too.
    """
    rng = random.Random(seed)
    while True:
        reading, digits = random_reading(rng), rng.randint(7, 40)
        table = printed(rng, reading, digits)
        if len({table[k][i].lstrip("-")[:7] for k, i in telling(table)}) > 3:
            break
    case = f"the {reading.name}, {len(table[0])} rows of {digits} digits"
    taken = infer(*table, None, None, half=False).reading
    if not (taken and taken.cost <= reading.cost and hpquad.validate(*table)):
        return f"{case}: {hpquad.validate(*table)}"
    found = audited(table, path)
    names = [rule.rule for rule in found.rules]
    if not found or names not in ([reading.name], [taken.name]):
        return f"{case}: {found.report(all_rules=True)}"
    if not (found := audited(noisy(rng, table), path)):
        return f"{case}, with noise: {found}"
    wrong, places = spoiled(rng, table, digits)
    found = audited(wrong, path)
    lines = {i + 1 + k * (len(table[0]) + 1) for k, i in places}
    if {finding.line for finding in found.findings} != lines:
        return f"{case}, wrong on lines {lines}: {found.report(all_rules=True)}"
    try:
        report = hpquad.validate(*wrong)
    except hpquad.InputError as error:
        return f"{case}, wrong at {places}: {error}"
    if {(int(entry.kind == "weight"), entry.row - 1) for entry in report.blamed} != places:
        return f"{case}, wrong at {places}: {report}"
    return None


if __name__ == "__main__":
    sys.exit(run_seeds(fault, __doc__))
