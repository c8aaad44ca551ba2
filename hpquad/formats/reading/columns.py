"""Finds the columns of nodes and of weights in lines of cells."""

from itertools import groupby

from hpquad.errors import InputError
from hpquad.formats.reading.lines import Line, numbers_in, words_in
from hpquad.formats.reading.lists import labelled_lists
from hpquad.formats.reading.numerals import is_whole, numeral
from hpquad.formats.reading.rows import (
    Rows,
    check_skipped,
    is_index,
    number_rows,
    only_rows,
)
from hpquad.formats.reading.table import TRY_AUDIT, RawTable, pick, role_of
from hpquad.formats.record import PERIODIC_ELEMENTS, RECORD_COLUMN, read_record
from hpquad.numerics.exact import to_exact

_RECORD_COLUMNS = [
    "degree",
    "continuity",
    "elements",
    PERIODIC_ELEMENTS,
    "branch",
    "start",
    "end",
    "fixed",
    "weight_function",
    "half",
]


def tables_in(lines: list[Line]) -> list[RawTable]:
    if labelled := labelled_lists(lines):
        return [labelled]
    header = _header(lines)
    if header is not None:
        below = [line for line in lines if line.number >= header.number and not line.comment]
        below = [line for line in below if line.cells != header.cells]
        check_skipped([line for line in lines if line.number < header.number], len(header.cells))
        if tables := _under_header(header, below):
            return tables
        lines = below
    nodes, weights = _two_columns(number_rows(lines))
    names = header or next((line for line in lines if len(line.cells) > 1), lines[0])
    if is_index(nodes) and role_of(names.cells[-1]) and not role_of(names.cells[0]):
        raise InputError(f"below line {names.number} there is only one column besides the index")
    roles = [role for word in (words_in(header) if header else []) if (role := role_of(word))]
    return [RawTable(weights, nodes) if roles[:1] == ["weights"] else RawTable(nodes, weights)]


def table_by_element(lines: list[Line]) -> RawTable:
    """Read hpquad's own rows of an element, a node and a weight."""
    header = _header(lines)
    below = [line for line in lines if not header or line.number > header.number]
    below = [line for line in below if not header or line.cells != header.cells]
    if header and header.cells[-1] == RECORD_COLUMN:
        place = header.cells.index("node")
        below = [line._replace(cells=line.cells[place - 1 : place + 2]) for line in below]
    rows = number_rows(below)
    if len(rows[0][1]) != 3:
        raise InputError(f"line {rows[0][0].number} needs an element, a node and a weight")
    elements, nodes, weights = map(list, zip(*(row for _, row in rows), strict=True))
    return RawTable(nodes, weights, elements=elements)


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


def _under_header(header: Line, lines: list[Line]) -> list[RawTable]:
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
    rows = only_rows(lines, found, width)
    names = [cell.lower() for cell in header.cells]

    def fields(row: tuple[Line, list[str]]) -> dict[str, str]:
        cells = zip(names, row[0].cells, strict=False)
        return {name: cell.removeprefix("'") for name, cell in cells if name in _RECORD_COLUMNS}

    tables = []
    for record, group in groupby(rows, fields):
        nodes, weights = zip(*(numbers for _, numbers in group), strict=True)
        tables.append(RawTable(list(nodes), list(weights), read_record(record)))
    return tables


def _two_columns(rows: Rows) -> tuple[list[str], list[str]]:
    line = rows[0][0]
    columns = [list(c) for c in zip(*(row for _, row in rows), strict=True)]
    if len(columns) == 3:
        for place in (0, 2):
            if is_index(columns[place]):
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
    if len(rows) == 2 and _are_nodes(rows[0][1]) and not is_index(columns[0]):
        return rows[0][1], rows[1][1]
    if len(columns) == 1:
        raise InputError(
            f"line {line.number} has one number, but a row needs a node and a weight. If the"
            " weights are in a second file, name both"
        )
    raise InputError(
        f"line {line.number} has {len(columns)} numbers, and no column counts the rows without a"
        f" gap. Add a header that says node and weight. {TRY_AUDIT}"
    )


def _are_nodes(row: list[str]) -> bool:
    """Tell a row of nodes, which is in order, from a row of two tables side by side."""
    values = [to_exact(number) for number in row]
    return len(row) > 2 and sorted(values) in (values, values[::-1])
