"""Takes off what the consoles of R, MATLAB, Octave and Mathematica print around their numbers.

Each step keeps every line in its place, so that a later message names the right one.
"""

import re

from hpquad.errors import InputError

_PROMPT = re.compile(r"(?m)^(?:>>?>? [A-Za-z\[(]|octave:[0-9]+> |julia> |In ?\[[0-9]+\]:).*")
_OUTPUT_LABEL = re.compile(r"(?m)^Out ?\[[0-9]+\](?://\w+)? ?[=:]")

_BROKEN_NUMBER = re.compile(r"(?<=[0-9])\\\n ?([0-9]++(?:\\\n ?[0-9]++)*+)(\S*+)")
_PRECISION_MARK = re.compile(r"(?<=[0-9.])``?[0-9]*+\.?[0-9]*+(?![`\w])")
_POWER_OF_TEN = re.compile(r"(?<=[0-9.])\*\^(?=[+-]?[0-9])")

_R_PLACE = re.compile(r" *+\[([0-9]{1,9})\] ++(?=[-0-9.])")
_R_ROW = re.compile(r"(?m)^ *+\[([0-9]{1,9}),\]")
_R_LABELS = re.compile(r"(?m)^(?: *+\[,[0-9]{1,9}\])++ *+$")

_COLUMNS = re.compile(r" *+Columns? ([0-9]{1,9})(?: (?:through|and) ([0-9]{1,9}))?:? *+")
_COMMON_FACTOR = re.compile(r" *+1\.0++e([+-][0-9]{1,3}) ++\* *+")
_FIXED_POINT_ROW = re.compile(r"(?:\s*+-?[0-9]++(?:\.[0-9]++)?+(?!\S))++\s*+")


def without_console_marks(text: str) -> str:
    text = _OUTPUT_LABEL.sub("", _PROMPT.sub("", text))
    text = _BROKEN_NUMBER.sub(_rejoined, text)
    text = _POWER_OF_TEN.sub("e", _PRECISION_MARK.sub("", text))
    text = _R_LABELS.sub("", _R_ROW.sub(r"\1", text))
    if re.search(r"(?m)^ *+(?:\[[0-9]|Column|1\.0++e)", text):
        lines = _without_places(text.split("\n"))
        text = "\n".join(_with_columns_joined(_with_common_factor(lines)))
    return text


def _rejoined(match: re.Match[str]) -> str:
    """Mathematica breaks a long number with a backslash."""
    return re.sub(r"\D", "", match[1]) + match[2] + "\n" * match[0].count("\n")


def _without_places(lines: list[str]) -> list[str]:
    """R starts each line of a vector with the place of its first entry, as in "[5]"."""
    result = []
    count = 0
    for number, line in enumerate(lines, 1):
        if match := _R_PLACE.match(line):
            place = int(match[1])
            line = line[match.end() :]
            if place not in (1, count + 1):
                raise InputError(
                    f"line {number} starts with entry {place}, but {count} came before"
                )
            count = place - 1 + len(line.split())
        result.append(line)
    return result


def _with_common_factor(lines: list[str]) -> list[str]:
    """MATLAB prints "1.0e-03 *" above an array whose entries all have that factor."""
    result = []
    exponent = None
    for line in lines:
        if match := _COMMON_FACTOR.fullmatch(line):
            line = ""
            exponent = match[1]
        elif exponent and _FIXED_POINT_ROW.fullmatch(line):
            line = " ".join(f"{word}e{exponent}" for word in line.split())
        elif line.strip() and not _COLUMNS.fullmatch(line):
            exponent = None
        result.append(line)
    return result


def _with_columns_joined(lines: list[str]) -> list[str]:
    """MATLAB cuts a wide matrix into blocks under "Columns 1 through 4". Put its rows together."""
    parts = [[line] for line in lines]
    first_rows: list[int] = []  # the lines of the matrix's first block
    columns = range(0)
    row = 0
    for i, line in enumerate(lines):
        if match := _COLUMNS.fullmatch(line):
            start = int(match[1])
            if start not in (1, columns.stop):
                raise InputError(f"line {i + 1} goes on at column {start}, so some are missing")
            columns, row, parts[i] = range(start, int(match[2] or start) + 1), 0, []
            first_rows = [] if start == 1 else first_rows
        elif re.search(r"[=A-DF-Za-df-z]", line):
            columns = range(0)
        elif columns and line.strip():
            if len(line.split()) != len(columns) or (columns[0] > 1 and row == len(first_rows)):
                raise InputError(f"line {i + 1} does not fit the columns that are named above it")
            if columns[0] == 1:
                first_rows.append(i)
            else:
                parts[first_rows[row]].append(parts[i].pop())
            row += 1
    return [" ".join(part) for part in parts]
