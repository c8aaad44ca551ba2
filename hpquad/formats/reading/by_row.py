"""Reads back the rules by rows that hpquad wrote as JSON."""

from itertools import pairwise
from typing import Any

import numpy as np

from hpquad.assembly.rows import Compressed, RowRules, check_points
from hpquad.errors import InputError
from hpquad.formats.record import check_version, read_record
from hpquad.limits import MAX_ROW_DEGREE, MAX_ROW_WEIGHTS, check_digits, whole_number
from hpquad.numerics.exact import Array, decimal_parts, exact_array
from hpquad.space import mesh_of


def row_rules_in(value: Any) -> list[RowRules]:
    """Return none if the parsed file is of another kind."""
    if not isinstance(value, dict) or value.get("by_row") is not True:
        return []
    head = value | {"by_row": False}
    check_version(head)
    parts = head.get("rules", [head])
    if not (parts and isinstance(parts, list) and all(isinstance(part, dict) for part in parts)):
        raise InputError("its rules are not a list of records")
    return list(map(_rules, parts))


def _rules(fields: dict[str, Any]) -> RowRules:
    record = read_record(fields)
    if record.space is None:
        raise InputError("it does not say which space it is for")
    derivatives = _index(fields.get("derivatives"), "derivatives", MAX_ROW_DEGREE)
    points = check_points(mesh_of(record.space, "rules by rows"), _list(fields, "exact_points"))
    offsets = _indices(fields, "offsets", record.space.dimension + 1, MAX_ROW_WEIGHTS)
    if offsets[0] or (np.diff(offsets) < 0).any():
        raise InputError("its offsets must rise from 0")
    columns = _indices(fields, "columns", offsets[-1], len(points) - 1)
    if any((np.diff(columns[start:end]) <= 0).any() for start, end in pairwise(offsets)):
        raise InputError("the columns of each row must increase")
    texts = [_list(fields, f"weights_{d}", len(columns)) for d in range(derivatives + 1)]
    weights = np.array([exact_array(entries, "weight") for entries in texts])
    dps = None if record.digits is None else check_digits(record.digits)
    if "decimals" in fields:
        printed = (decimal_parts(str(text)) for entries in texts for text in entries)
        dps = min(
            (len(abs(parts[0]).digits()) for parts in printed if parts and parts[0]), default=1
        )
    return RowRules(record.space, derivatives, dps, Compressed(points, offsets, columns, weights))


def _list(fields: dict[str, Any], name: str, length: int | None = None) -> list[Any]:
    entries = fields.get(name)
    if not isinstance(entries, list):
        raise InputError(f"it holds no list named {name}")
    if length not in (None, len(entries)):
        raise InputError(f"its list {name} has {len(entries):,} entries, and needs {length:,}")
    return entries


def _indices(fields: dict[str, Any], name: str, length: int, most: int) -> Array:
    entries = _list(fields, name, length)
    return np.array([_index(entry, f"each of its {name}", most) for entry in entries], dtype=int)


def _index(text: Any, name: str, most: int) -> int:
    is_whole = isinstance(text, str) and text.isdecimal() and len(text) < 20
    return whole_number(int(text) if is_whole else text, name, 0, most)
