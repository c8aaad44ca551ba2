"""Finds the nodes and the weights in lines of cells. No line that may be data is ever skipped."""

import re
from collections import Counter
from itertools import groupby, pairwise

from hpquad.errors import InputError, quoted
from hpquad.exact import to_exact
from hpquad.formats.reading.lines import Line, numbers_in, words_in
from hpquad.formats.reading.numerals import is_whole, numeral
from hpquad.formats.reading.table import Role, Table, pick, role_of
from hpquad.formats.record import read_record

Rows = list[tuple[Line, list[str]]]

_RECORD_COLUMNS = [
    "degree",
    "continuity",
    "elements",
    "start",
    "end",
    "fixed",
    "weight_function",
    "half",
]
_NO_VALUE = re.compile(r"(?i)[+-]?(?:nan|inf|infinity)|n/?a|null|#.+")
_TOTAL = re.compile(r"(?i)(?:sum|total|summe|σ)\b")


def tables_in(lines: list[Line]) -> list[Table]:
    if labelled := _labelled_lists(lines):
        return [labelled]
    header = _header(lines)
    if header is not None:
        below = [line for line in lines if line.number >= header.number and not line.comment]
        below = [line for line in below if line.cells != header.cells]
        _check_skipped([line for line in lines if line.number < header.number], len(header.cells))
        if tables := _under_header(header, below):
            return tables
        lines = below
    nodes, weights = _two_columns(_number_rows(lines))
    names = header or next((line for line in lines if len(line.cells) > 1), lines[0])
    if _is_index(nodes) and role_of(names.cells[-1]) and not role_of(names.cells[0]):
        raise InputError(f"below line {names.number} there is only one column besides the index")
    roles = [role for word in (words_in(header) if header else []) if (role := role_of(word))]
    return [Table(weights, nodes) if roles[:1] == ["weights"] else Table(nodes, weights)]


def list_in(lines: list[Line], role: Role) -> list[str]:
    """Return one list of numbers: a column, a row, or wrapped over several lines."""
    lines = [_without_label(line) for line in _below_name(lines, role)]
    rows = _number_rows([line for line in lines if line.cells], role)
    columns = [list(column) for column in zip(*(row for _, row in rows), strict=False)]
    if len(rows) > 1 and all(len(row) == 2 for _, row in rows):
        if _is_index(columns[0]) and (role != "knots" or columns[0] != columns[1]):
            return columns[1]
        if role != "knots":
            raise InputError(
                f"line {rows[0][0].number} has two columns, but only the {role} belong here"
            )
    return [number for _, row in rows for number in row]


def _below_name(lines: list[Line], role: Role) -> list[Line]:
    """If the first line is a header, keep the named column, which must hold only numbers."""
    header, *rows = [line for line in lines if not line.comment] or [Line(0, [])]
    place = None if any(map(numeral, words_in(header))) else pick(header.cells, role)
    if place is not None and len(header.cells) == 1:
        column = rows
    elif place is not None and all(len(line.cells) == len(header.cells) for line in rows):
        column = [Line(line.number, [line.cells[place]]) for line in rows]
    else:
        return lines
    for line in column:
        if not numbers_in(line):
            raise InputError(f"line {line.number}: {quoted(' '.join(line.cells))} is not a number")
    return column


def _header(lines: list[Line]) -> Line | None:
    """Return the last line before the data that names both the nodes and the weights."""
    header = None
    for line in lines:
        numbers = [cell for cell in line.cells if numeral(cell)]
        if len(numbers) > 1 and not line.comment and not all(map(is_whole, numbers)):
            break
        named = {role_of(cell) for cell in line.cells if not numeral(cell)}
        named = named if len(line.cells) > 1 else set(map(role_of, words_in(line)))
        if {"nodes", "weights"} <= named and (not line.comment or len(line.cells) <= 4):
            header = line
    return header


def _under_header(header: Line, lines: list[Line]) -> list[Table]:
    """Read the named columns, whatever is beside them. Return nothing if they do not align."""
    if len(header.cells) < 2:
        return []
    try:
        places = [pick(header.cells, "nodes"), pick(header.cells, "weights")]
    except InputError as error:
        if any(len(line.cells) == len(header.cells) for line in lines):
            raise InputError(f"line {header.number}: {error}") from None
        return []
    width = max(i for i, cell in enumerate(header.cells) if cell) + 1

    def pair(line: Line) -> list[str] | None:
        cells = [line.cells[i] if i is not None and i < len(line.cells) else "" for i in places]
        numbers = [number for number in map(numeral, cells) if number]
        fits = len(line.cells) >= width and not any(line.cells[max(width, len(header.cells)) :])
        return numbers if len(numbers) == 2 and fits else None

    found = [pair(line) for line in lines]
    numeric = [line for line in lines if numbers_in(line) is not None]
    wider = any(any(line.cells[len(header.cells) :]) for line in numeric)  # as with digit groups
    if wider or 2 * sum(map(bool, found)) <= len(numeric):
        return []
    rows = _only_rows(lines, found, width)
    names = [cell.lower() for cell in header.cells]

    def fields(row: tuple[Line, list[str]]) -> dict[str, str]:
        cells = zip(names, row[0].cells, strict=False)
        return {name: cell.removeprefix("'") for name, cell in cells if name in _RECORD_COLUMNS}

    tables = []
    for record, group in groupby(rows, fields):
        nodes, weights = zip(*(numbers for _, numbers in group), strict=True)
        tables.append(Table(list(nodes), list(weights), read_record(record)))
    return tables


def _number_rows(lines: list[Line], role: Role | None = None) -> Rows:
    """Return the rows of a table or, with a role, the lines of one list, which may be ragged."""
    lines = [line for line in lines if not line.comment]
    found = [numbers_in(line) for line in lines]
    if any(number.isdigit() for numbers in found if numbers for number in numbers[1:]):
        joined = [numbers_in(line, groups=True) for line in lines]
        if _in_groups(list(filter(None, found)), list(filter(None, joined)), role):
            found = joined
    widths = Counter(len(numbers) for numbers in found if numbers)
    width = widths.most_common(1)[0][0] if widths else 2
    rows = _only_rows(lines, found, width)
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


def _only_rows(lines: list[Line], found: list[list[str] | None], width: int) -> Rows:
    """Drop the titles above the rows and the notes below them."""
    places = [i for i, numbers in enumerate(found) if numbers]
    _check_skipped([line for line, row in zip(lines, found, strict=True) if not row], width)
    if not places:
        raise InputError("it holds no rows of numbers")
    for line, numbers in list(zip(lines, found, strict=True))[places[0] : places[-1]]:
        if not numbers and re.search(r"\w", "".join(line.cells)):
            raise InputError(
                f"line {line.number} interrupts the table. Give one rule a file, and start"
                " remarks with #"
            )
    return [(line, numbers) for line, numbers in zip(lines, found, strict=True) if numbers]


def _check_skipped(lines: list[Line], width: int) -> None:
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
                f"line {line.number}: {fault}. If the line is a remark, start it with #"
            )


def _two_columns(rows: Rows) -> tuple[list[str], list[str]]:
    line, columns = rows[0][0], [list(c) for c in zip(*(row for _, row in rows), strict=True)]
    if len(columns) == 3:
        for place in (0, 2):
            if _is_index(columns[place]):
                del columns[place]
                break
    if len(columns) == 2:
        counts = [sum(number.isdigit() for number in row) for _, row in rows]
        if len(rows) > 2 and counts[0] == sum(counts) == 2:
            raise InputError(
                f"line {line.number} alone holds whole numbers, so it may be a header. If it is,"
                " start it with #; if it is a row, write a number of it with a decimal point"
            )
        return columns[0], columns[1]
    if len(columns) > 3 and all(is_whole(column[0]) for column in columns):
        raise InputError(
            f"line {line.number} is ambiguous: its commas may be decimal commas. Separate the"
            " columns with semicolons"
        )
    if len(rows) == 2 and _are_nodes(rows[0][1]) and not _is_index(columns[0]):
        return rows[0][1], rows[1][1]
    if len(columns) == 1:
        raise InputError(
            f"line {line.number} has one number, but a row needs a node and a weight. If the"
            " weights are in a second file, name both"
        )
    raise InputError(
        f"line {line.number} has {len(columns)} numbers, and no column counts the rows without a"
        " gap. Add a header that says node and weight"
    )


def _are_nodes(row: list[str]) -> bool:
    """Tell a row of nodes, which is in order, from a row of two tables side by side."""
    values = [to_exact(number) for number in row]
    return len(row) > 2 and sorted(values) in (values, values[::-1])


def _is_index(column: list[str]) -> bool:
    """Tell whether the column counts the rows from 0 or 1, in any order."""
    if not all(is_whole(number) and len(number) < 30 for number in column):
        return False
    counts = sorted(int(float(number)) for number in column)
    return counts[0] in (0, 1) and counts == list(range(counts[0], counts[0] + len(counts)))


def _labelled_lists(lines: list[Line]) -> Table | None:
    """Read "nodes" and then its numbers, and "weights" and then its own, in rows or blocks."""
    lists: dict[Role, list[Line]] = {}
    current: list[Line] = []
    for line in lines:
        rest = _without_label(line)
        role = role_of(next(filter(None, line.cells)).split()[0]) if rest is not line else None
        if role in lists:
            return None
        if role:
            current = lists[role] = []
        if rest.cells:
            current.append(rest)
    if not all(any(map(numbers_in, lists.get(role, []))) for role in ("nodes", "weights")):
        return None
    return Table(list_in(lists["nodes"], "nodes"), list_in(lists["weights"], "weights"))


def _without_label(line: Line) -> Line:
    """Return the line itself, unless it is a name such as "nodes:" and then only numbers."""
    first = next(filter(None, line.cells)).split()[0]
    if numeral(first) or not role_of(first):
        return line
    rest = Line(line.number, [word for word in words_in(line)[1:] if word not in ":="])
    return rest if numbers_in(rest) is not None and not (line.comment and rest.cells) else line
