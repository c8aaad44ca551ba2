"""Tables that list each pair of nodes once, with "±" before each number or in the heading."""

import re
from dataclasses import replace

from hpquad.errors import InputError
from hpquad.formats.reading.columns import tables_in
from hpquad.formats.reading.lines import Line
from hpquad.formats.reading.table import RawTable, role_of
from hpquad.numerics.exact import to_exact

_BEFORE_NUMBER = re.compile(r"±(?=\.?[0-9])")


def with_both_signs(lines: list[Line]) -> list[RawTable]:
    """Read the lines, and mark the table as a half if its nodes stand for both signs.

    A "±" before a number is read as "-", which shows afterwards where it stood.
    """
    marked = [line for line in lines if not line.comment and "±" in "".join(line.cells)]
    if not marked:
        return tables_in(lines)
    signs = sum(len(_BEFORE_NUMBER.findall(cell)) for line in marked for cell in line.cells)
    heading = any(
        role_of(cell.partition("±")[2]) == "nodes" for line in marked for cell in line.cells
    )
    table, *others = tables_in([_with_minus(line) for line in lines])
    if not signs and not heading:
        return [table, *others]
    unsigned = [node for node in table.nodes if node[0] != "-" and to_exact(node)]
    negative = sum(node[0] == "-" for node in table.nodes)
    if others or negative != signs or (unsigned and not heading):
        raise InputError(
            f"line {marked[0].number} has ±, which must stand before every node but 0, or in the"
            " heading of the nodes, and nowhere else"
        )
    nodes = [node.removeprefix("-") for node in table.nodes]
    return [RawTable(nodes, table.weights, replace(table.record, half=True))]


def _with_minus(line: Line) -> Line:
    return line._replace(cells=[_BEFORE_NUMBER.sub("-", cell) for cell in line.cells])
