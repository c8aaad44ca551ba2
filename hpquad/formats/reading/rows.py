"""Tells the rows of numbers from the text around them. No line that may be data is skipped."""

import re
from collections import Counter
from itertools import pairwise

from hpquad.errors import InputError, quoted
from hpquad.formats.reading.lines import Line, numbers_in, words_in
from hpquad.formats.reading.numerals import is_whole, numeral
from hpquad.formats.reading.table import TRY_AUDIT, Role

Rows = list[tuple[Line, list[str]]]
_NO_VALUE = re.compile(r"(?i)[+-]?(?:nan|inf|infinity)|n/?a|null|#.+")
_CODE = re.compile(r"[=(){}]|<<")
_TOTAL = re.compile(r"(?i)(?:sum|total|summe|σ)\b")


def number_rows(lines: list[Line], role: Role | None = None) -> Rows:
    """Return the rows of a table or, with a role, the lines of one list, which may be ragged."""
    lines = [line for line in lines if not line.comment]
    found = [numbers_in(line) for line in lines]
    if any(number.isdigit() for numbers in found if numbers for number in numbers[1:]):
        joined = [numbers_in(line, groups=True) for line in lines]
        if _in_groups(list(filter(None, found)), list(filter(None, joined)), role):
            found = joined
    widths = Counter(len(numbers) for numbers in found if numbers)
    width = widths.most_common(1)[0][0] if widths else 2
    rows = only_rows(lines, found, width)
    for line, numbers in rows:
        if len(numbers) != width and role is None:
            raise InputError(
                f"line {line.number} has {len(numbers)} number{'s' * (len(numbers) > 1)}, where"
                f" other lines have {width}"
            )
    return rows


def _in_groups(plain: list[list[str]], joined: list[list[str]], role: Role | None) -> bool:
    """Tell whether the spaces in "0.211 324" are inside one number, as the other lines suggest."""
    widths = {len(row) for row in joined}
    if role is None and {len(row) for row in plain} in ({2}, {3}):  # "0.500 100" is a row
        return False
    if len(joined) > 1 and len(widths) == 1 and max(widths) <= (1 if role else 3):
        return True
    return role != "knots" and any(
        word.isdigit() and len(word) == len(before.partition(".")[2]) > 2
        for row in plain
        for before, word in pairwise(row)
    )


def only_rows(lines: list[Line], found: list[list[str] | None], width: int) -> Rows:
    """Drop the titles above the rows and the notes below them."""
    places = [i for i, numbers in enumerate(found) if numbers]
    check_skipped([line for line, row in zip(lines, found, strict=True) if not row], width)
    if not places:
        raise InputError(f"it holds no rows of numbers. {TRY_AUDIT}")
    for line, numbers in list(zip(lines, found, strict=True))[places[0] : places[-1]]:
        if not numbers and re.search(r"\w", "".join(line.cells)):
            raise InputError(
                f"line {line.number} interrupts the table. Start remarks with #. {TRY_AUDIT}"
            )
    return [(line, numbers) for line, numbers in zip(lines, found, strict=True) if numbers]


def check_skipped(lines: list[Line], width: int) -> None:
    """Refuse to skip a line that looks like a damaged row."""
    for line in lines:
        words = words_in(line)
        if line.comment or _TOTAL.match(words[0]):
            continue
        numeric = [word for word in words if re.match(r"\W{0,2}[0-9]", word)]
        decimals = any(re.search(r"[0-9][.,][0-9]", word) for word in numeric)
        prose = sum(word.isalpha() for word in words) > 1 and not numeral(words[0])
        if (
            (decimals and not prose)
            or 2 * len(numeric) > len(words)
            or (len(words) == width > 1 and all(re.search("[0-9]", word) for word in words))
            or all(map(_NO_VALUE.fullmatch, words))
            or (numeric[:1] == words[:1] and len(words) == width)
        ):
            odd = next((word for word in words if not numeral(word)), None)
            odd = None if "" in line.cells[1:-1] else odd
            fault = (
                f"{quoted(odd)} is not a number" if odd else "a value is missing or one too many"
            )
            raise InputError(
                f"line {line.number}: {fault}. If the line is a remark, start it with #."
                + f" {TRY_AUDIT}" * bool(_CODE.search(" ".join(words)))
            )


def is_index(column: list[str]) -> bool:
    """Tell whether the column counts the rows from 0 or 1, in any order."""
    if not all(is_whole(number) and len(number) < 30 for number in column):
        return False
    counts = sorted(int(float(number)) for number in column)
    return counts[0] in (0, 1) and counts == list(range(counts[0], counts[0] + len(counts)))
