"""Cuts text into lines of cells: comments off, LaTeX off, and the separator found."""

import csv
import re
from collections.abc import Iterator
from typing import NamedTuple

from hpquad.errors import InputError
from hpquad.formats.reading.numerals import joined_groups, numeral
from hpquad.formats.reading.table import role_of
from hpquad.formats.writing.latex import CONTINUED, FORMULA

_HASH = r"#(?!DIV/0|N/A|NAME\?|NULL!|NUM!|REF!|VALUE!)"  # a spreadsheet's error is no comment
_WHOLE_LINE_COMMENT = re.compile(rf'\s*"?(?:{_HASH}|%|!|//|<!--|sep=.$)')
_TRAILING_COMMENT = re.compile(rf"\s(?:{_HASH}|%|!|//)")
_ACCOUNTED = re.compile(r"\([0-9]*+\.[0-9]++\)")  # to a spreadsheet, (0.5) is -0.5
_HEADER = re.compile(r"[\w,;\t \"]++")
_NUMBERS_ONLY = re.compile(r"[-+0-9.,;|&\s\"'()\[\]{}/_=eEdD]*")
_MATHEMATICS = "sqrt|[dt]?frac|over|overline|bar|dot|pi|times|cdot|div|sin|cos|tan|exp|ln|log"
_LATEX = [
    (r"\\multirow(?:\[\w\])?\{[^{}]*\}\{[^{}]*\}\{(?:[^{}]|\{[^{}]*\})*+\}", ""),
    (r"\\(?:[hv]?phantom|hspace\*?|vspace\*?|cline|cmidrule(?:\(\w*\))?|rotatebox)\{[^{}]*\}", ""),
    (r"\\multicolumn\{1\}\{[^{}]*\}", ""),
    (r"\\[dt]?frac\{([^{}]*)\}\{([^{}]*)\}", r"\1/\2"),
    (r"\s?\$?\s?\\(?:times|cdot)\s*10\^\{?([+-]?[0-9]+)\}?", r"e\1"),
    (r"\\(tau|omega|xi)(?![A-Za-z])", r" \1"),
    (r"\\textminus\s*", "-"),
    (r"\\(?:pm|mp)(?![A-Za-z])\s*", "±"),
    (rf"\\({_MATHEMATICS})(?![A-Za-z])\s*", r"\1"),  # stays, so that the cell is no number
    (r"\\(?:[lcv]?dots|multicolumn|caption|begin|end|label)(?![A-Za-z]).*", " text "),
    (r"\\allowbreak\s*|\\[,;:! ]", ""),
    (r"\\[A-Za-z]+\*?|[${}]", ""),
    (r"~", " "),
]
_LATEX_STEPS = [(re.compile(pattern), replacement) for pattern, replacement in _LATEX]


class Line(NamedTuple):
    number: int
    cells: list[str]  # in their columns, so some may be empty
    comment: bool = False


def split_lines(text: str, first: int, *, one_list: bool = False) -> list[Line]:
    """Return the lines that hold anything. ``one_list`` says that no columns are expected."""
    numbered = list(enumerate(text.split("\n"), first))
    declared = declared_separator(text)
    if not declared and "&" in text and ("\\\\" in text or re.search(r"[0-9$] *&", text)):
        numbered = list(_without_latex(_with_continuations_joined(numbered)))
    bare = [
        (number, line[start.end() :] if start else _without_comment(line), bool(start))
        for number, line in numbered
        for start in [_WHOLE_LINE_COMMENT.match(line)]
    ]
    data = [(n, line) for n, line, comment in bare if not comment and re.search("[0-9]", line)]
    separator = declared or _separator(
        [(n, s) for n, s in data if _NUMBERS_ONLY.fullmatch(s)] or data, one_list
    )
    lines = [Line(n, _cells(n, line, separator), comment) for n, line, comment in bare]
    return [line for line in lines if any(line.cells)]


def declared_separator(text: str) -> str | None:
    """Return the separator of a file that starts with a CSV header. Its cells may hold any text."""
    header, row, *_ = [*text[:10_000].split("\n", 2), ""]
    for separator in ",;\t" if _HEADER.fullmatch(header) else "":
        names = header.split(separator)
        if {"nodes", "weights"} <= set(map(role_of, names)) and separator in row:
            return separator if len(_cells(2, row, separator)) == len(names) else None
    return None


def numbers_in(line: Line, *, groups: bool = False) -> list[str] | None:
    """Return the line's numbers, or None if it holds anything else."""
    found = [numeral(word) for word in words_in(line, groups=groups)]
    numbers = [number for number in found if number is not None]
    return numbers if len(numbers) == len(found) and not line.comment else None


def words_in(line: Line, *, groups: bool = False) -> list[str]:
    words = [
        word
        for cell in line.cells
        for word in ([cell] if " " in cell and numeral(cell) else cell.split())
    ]
    return joined_groups(words) if groups else words


def _without_comment(line: str) -> str:
    comment = _TRAILING_COMMENT.search(line)
    return (
        line if not comment or line.count('"', 0, comment.start()) % 2 else line[: comment.start()]
    )


def _with_continuations_joined(numbered: list[tuple[int, str]]) -> list[tuple[int, str]]:
    """Put together the numbers that hpquad spread over several rows of a LaTeX table."""
    rows: list[tuple[int, list[str]]] = []
    for number, line in numbered:
        if rows and line.rstrip().endswith(rf"\\ {CONTINUED}"):
            rows[-1][1].append(line)
        else:
            rows.append((number, [line]))
    return [(number, _as_one_row(number, lines)) for number, lines in rows]


def _as_one_row(number: int, lines: list[str]) -> str:
    if len(lines) == 1:
        return lines[0]
    rows = [line.rpartition(r"\\")[0].split("&") for line in lines]
    if len(set(map(len, rows))) > 1:
        raise InputError(f"line {number + 1} continues a row, but line {number} is not one like it")
    cells = ("".join(map(str.strip, parts)) for parts in zip(*rows, strict=True))
    return " & ".join(cells) + r" \\"


def _without_latex(numbered: list[tuple[int, str]]) -> Iterator[tuple[int, str]]:
    pending = ""
    for number, line in numbered:
        line = "" if line.rstrip().endswith(FORMULA) else line
        line = pending + re.sub(r"(?<!\\)%.*", "", line)
        pending = line if line.rstrip().endswith("&") and len(line) < 10_000 else ""
        for row in [] if pending else re.split(r"\\\\\*?(?:\[[^\]]{0,20}\])?", line):
            for pattern, replacement in _LATEX_STEPS:
                row = pattern.sub(replacement, row)
            yield number, row
    yield numbered[-1][0], pending


def _separator(data: list[tuple[int, str]], one_list: bool) -> str | None:
    """Return the character between the columns, or None for white space."""
    sample = "\n".join(re.sub(r'"[^"]*"', "0", line) for _, line in data[:2000])
    for separator in "&|;":
        if separator in sample:
            return separator
    if "," in sample:
        words = sample.split()
        decimal = all(re.fullmatch(r"[^,.]*+(?:(?<=[0-9]),[0-9][^,.]*+)?", word) for word in words)
        if not decimal or len(words) == (1 if one_list else len(sample.splitlines())):
            return ","
    return "\t" if "\t" in sample else None


def _cells(number: int, line: str, separator: str | None) -> list[str]:
    line = line.strip(" ")
    if separator in (None, ",") and line[:1] in "([{}])" and not _ACCOUNTED.match(line):
        line = re.sub(r"[(\[{}\])]", " ", line).strip()
    if separator is None:
        return line.split()
    if separator == "|":
        line = "" if re.fullmatch(r"[-|:+= ]*", line) else line
    if '"' not in line:
        return [cell.strip() for cell in line.split(separator)]
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error as error:
        raise InputError(f"line {number}: {error}") from None
    return [cell.strip() for cell in cells]
