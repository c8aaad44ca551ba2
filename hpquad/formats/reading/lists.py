"""Finds plain lists of numbers in lines of cells: knots, or the nodes and then the weights."""

from hpquad.errors import InputError, quoted
from hpquad.formats.reading.lines import Line, numbers_in, words_in
from hpquad.formats.reading.numerals import numeral
from hpquad.formats.reading.rows import is_index, number_rows
from hpquad.formats.reading.table import RawTable, Role, pick, role_of


def list_in(lines: list[Line], role: Role) -> list[str]:
    """Return one list of numbers: a column, a row, or wrapped over several lines."""
    lines = [_without_label(line) for line in _below_name(lines, role)]
    rows = number_rows([line for line in lines if line.cells], role)
    columns = [list(column) for column in zip(*(row for _, row in rows), strict=False)]
    if len(rows) > 1 and all(len(row) == 2 for _, row in rows):
        if is_index(columns[0]) and (role != "knots" or columns[0] != columns[1]):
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


def labelled_lists(lines: list[Line]) -> RawTable | None:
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
    return RawTable(list_in(lists["nodes"], "nodes"), list_in(lists["weights"], "weights"))


def _without_label(line: Line) -> Line:
    """Return the line itself, unless it is a name such as "nodes:" and then only numbers."""
    first = next(filter(None, line.cells)).split()[0]
    if numeral(first) or not role_of(first):
        return line
    rest = Line(line.number, [word for word in words_in(line)[1:] if word not in ":="])
    return rest if numbers_in(rest) is not None and not (line.comment and rest.cells) else line
