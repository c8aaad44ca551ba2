"""Tells the kinds of file apart, and hands each to its reader."""

import json
import os
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import Any, TypeAlias

from hpquad.errors import InputError
from hpquad.formats.files import File, decode, naming, read_bytes
from hpquad.formats.reading import columns, lists, structured
from hpquad.formats.reading.arrays import (
    arrays_in,
    check_one_table,
    printed_arrays,
    without_comments,
)
from hpquad.formats.reading.by_element import on_interval
from hpquad.formats.reading.by_row import row_rules_in
from hpquad.formats.reading.consoles import without_console_marks
from hpquad.formats.reading.handbooks import with_both_signs
from hpquad.formats.reading.lines import declared_separator, split_lines, words_in
from hpquad.formats.reading.numerals import plain_characters
from hpquad.formats.reading.table import RawTable, Role, role_of
from hpquad.formats.reading.unused import check_single_rule, remark_on_unused
from hpquad.formats.record import MARKER, RECORD_COLUMN, Record, member_in, read_record
from hpquad.limits import MAX_KNOTS
from hpquad.numerics.exact import decimal_parts
from hpquad.rule import Rule, labelled
from hpquad.weights.tabulated import Pieces, joined

_RECORD_LINE = re.compile(rf"(?m)^[ \t]*+(?:#|%|!|//|<!--) {MARKER} (.*)")
_OWN_COLUMNS = re.compile(
    r"i,node,weight,(?:fixed|weight_function|branch|half|sampled|proved|caption)"
)
_WITH_RECORD_COLUMN = re.compile(rf"[\w,]*(?:node,weight|column,point),[\w,]*{RECORD_COLUMN} *\n")
_CAPTION_LINE = re.compile(r"(?m)^(?: *+(?:#|%|!|//) (?:Command|Caption): |Table: |\\caption\{).*")

Loaded: TypeAlias = Rule | Any  # or `RowRules`, which a program that loads rules need not rule out


def read_tables(path: File) -> list[RawTable]:
    """Return the rules in a file, or in standard input for "-"."""
    with naming(path):
        return tables_from(read_bytes(path))


def read_list(path: File, role: Role) -> list[Any]:
    """Return the one list of numbers that a file holds: its knots, nodes or weights."""
    with naming(path):
        return list_from(read_bytes(path), role)


def read_weight(path: File) -> Pieces:
    """Return the weight that joins the points in a file's two columns by straight lines."""
    with naming(path):
        value, text = _structure(read_bytes(path))
        first, *others = _tables_in_text(text) if value is None else structured.tables_in(value)
        if others or first.record.half:
            raise InputError("it must hold one table of x and the weight, with every row")
        if value is None and _names_x_second(text):
            return joined(first.weights, first.nodes)
        return joined(first.nodes, first.weights)


def _names_x_second(text: str) -> bool:
    """Tell a header such as "density, x". The columns under "weight, x" are put right already."""
    headers = (words_in(line) for line in split_lines(text, 1))
    return any(
        len(names) == 2 and names[1] in ("x", "X") and not role_of(names[0]) for names in headers
    )


def load(path: File) -> Loaded:
    """Read back a rule that hpquad saved, with its space, fixed ends and weight function.

    Args:
        path: A file with one rule, in any of hpquad's formats that records the space. A JSON
            file of rules by rows gives `RowRules`.

    >>> import hpquad
    >>> rule = hpquad.gauss(hpquad.SplineSpace.uniform(3, 5), dps=30)
    >>> hpquad.save(rule, "rule.json")
    >>> hpquad.load("rule.json") == rule
    True
    """
    rules = load_all(path)
    if len(rules) > 1:
        raise InputError(f"{os.fspath(path)} holds {len(rules)} rules; hpquad.load_all reads them")
    return rules[0]


def load_all(path: File) -> list[Loaded]:
    """Read back every rule of a table that hpquad saved.

    Args:
        path: A file with one rule or several.

    >>> import hpquad
    >>> _ = hpquad.table(degree=3, elements=[3, 5], output="rules.csv")
    >>> [len(rule) for rule in hpquad.load_all("rules.csv")]
    [3, 4]
    """
    with naming(path):
        value, text = _structure(read_bytes(path))
        return list(row_rules_in(value) or map(_rule, _tables(value, text)))


def tables_from(data: bytes) -> list[RawTable]:
    return _tables(*_structure(data))


def _tables(value: Any, text: str) -> list[RawTable]:
    tables = list(_tables_in_text(text)) if value is None else structured.tables_in(value)
    foreign = [table for table in tables if table.record.space is None]
    for table in foreign:
        check_single_rule(table)
    if foreign and not _OWN_COLUMNS.match(text):
        remark_on_unused(without_comments(text), tables)
    return list(map(on_interval, tables))


def _tables_in_text(text: str) -> Iterator[RawTable]:
    for record, section, first in _sections(text):
        arrays = _arrays(section, first)
        if any(role_of(name) != "knots" and name != "interval" for name in arrays):
            found = structured.tables_in(arrays)
        else:
            check_one_table(section, first)
            lines = split_lines(section, first)
            if record and record.reference:
                found = [columns.table_by_element(lines)]
            else:
                found = with_both_signs(lines)
        yield from (replace(table, record=record) if record else table for table in found)


def list_from(data: bytes, role: Role) -> list[Any]:
    value, text = _structure(data)
    if value is not None:
        return structured.list_in(value, role)
    if arrays := _arrays(text, 1):
        return structured.list_in(arrays, role)
    return lists.list_in(split_lines(text, 1, one_list=True), role)


def _structure(data: bytes) -> tuple[Any, str]:
    """Return the nested value in a NumPy file, JSON or printed arrays, and the file's text."""
    if data.startswith((b"\x93NUMPY", b"PK\x03\x04")):
        return structured.parse_numpy(data), ""
    text = decode(data)
    if not text.strip():
        raise InputError("it is empty")
    if text.count("\n") > 4 * MAX_KNOTS:
        raise InputError(f"it has more than {4 * MAX_KNOTS:,} lines, which is the limit")
    if text.lstrip()[0] in "[{" or re.search(r'(?m)^\{\s*+"\w++" ?:', text):
        try:
            return structured.parse_json(text), text
        except json.JSONDecodeError as error:
            if re.search(r'"\s*+:', text):
                raise InputError(f"line {error.lineno} is not valid JSON: {error.msg}") from None
    text = without_console_marks(plain_characters(text))
    return printed_arrays(text) or None, text


def _arrays(text: str, first: int) -> dict[str, list[Any]]:
    """A table's own words can look like source code."""
    latex = "\\\\" in text and "&" in text
    markdown = text.lstrip().startswith("|")
    return {} if latex or markdown or declared_separator(text) else arrays_in(text, first)


def _sections(text: str) -> Iterator[tuple[Record | None, str, int]]:
    """Cut our own text formats before each record, and yield (record, text, first line)."""
    if _WITH_RECORD_COLUMN.match(text):
        yield from _csv_sections(text)
        return
    starts: list[int] = []
    records: list[list[str]] = []
    for match in _RECORD_LINE.finditer(text):
        if match[1].startswith("{") or not records:
            starts.append(match.start() if starts else 0)
            records.append([])
        records[-1].append(match[1].strip().removesuffix("-->"))
    if not records:
        yield None, text, 1
    line = 1
    for start, end, parts in zip(starts, [*starts[1:], len(text)], records, strict=False):
        record = _record(
            " ".join(parts), f"the comment that starts with {MARKER!r} after line {line}"
        )
        yield record, _CAPTION_LINE.sub("", text[start:end]), line
        line += text.count("\n", start, end)


def _csv_sections(text: str) -> Iterator[tuple[Record, str, int]]:
    """Cut a CSV file whose last column holds the record, in the first row of each rule."""
    header, *rows = text.split("\n")
    starts = [i for i, row in enumerate(rows) if row.rstrip().endswith('}"')]
    if starts[:1] != [0]:
        raise InputError("the record on line 2 is missing")
    for start, end in pairwise([*starts, len(rows)]):
        cells, _, rest = rows[start].rstrip().rpartition(',"{"')
        record = _record(
            "{" + f'"{rest[:-1]}'.replace('""', '"'), f"the record on line {start + 2}"
        )
        yield record, "\n".join([header, cells + ",", *rows[start + 1 : end]]), start + 1


def _record(text: str, where: str) -> Record:
    try:
        fields = structured.parse_json(text)
    except json.JSONDecodeError:
        fields = None
    if not isinstance(fields, dict):
        raise InputError(f"{where} is damaged")
    return read_record(fields)


def _rule(table: RawTable) -> Rule:
    record = table.record
    nodes = table.nodes
    weights = table.weights
    if record.space is None or record.half:
        lack = (
            "holds only half of its rule" if record.half else "does not say which space it is for"
        )
        raise InputError(f"it {lack}. A rule saved as JSON can always be loaded")
    printed = (decimal_parts(entry) for entry in nodes + weights if isinstance(entry, str))
    lengths = [len(abs(parts[0]).digits()) for parts in printed if parts and parts[0]]
    dps = min(lengths, default=15) if record.digits is None else record.digits
    nodes, weights = (nodes, weights) if table.exact is None else map(list, table.exact)
    rule = Rule(record.space, nodes, weights, dps, fixed=record.fixed, weight=record.weight)
    member = member_in(record)
    if member and member.points != len(rule):
        raise InputError(f"it has {len(rule)} nodes, and so is not the {member.title}")
    return labelled(rule, record.branch, member)
