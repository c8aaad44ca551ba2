"""Finds rules in nested lists and mappings: from JSON, NumPy files and source code."""

import io
import json
import math
import zipfile
from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np

from hpquad.errors import InputError, quoted
from hpquad.formats.files import check_file_size
from hpquad.formats.reading.numerals import numeral, plain_characters
from hpquad.formats.reading.table import TRY_AUDIT, RawTable, Role, pick, role_of
from hpquad.formats.record import check_version, read_record
from hpquad.limits import MAX_KNOTS
from hpquad.numerics.exact import entries_of

_MAX_NESTING = 8


def parse_json(text: str) -> Any:
    """Parse JSON, or one JSON value a line, and keep every number as its text."""
    decoder = json.JSONDecoder(
        parse_float=str, parse_int=str, parse_constant=str, object_pairs_hook=_mapping
    )
    values = []
    position = len(text) - len(text.lstrip())
    text = text.rstrip()
    try:
        while position < len(text):
            value, position = decoder.raw_decode(text, position)
            values.append(value)
            while position < len(text) and text[position].isspace():
                position += 1
    except RecursionError:
        raise InputError("it is nested too deeply") from None
    if len(values) > 1 and not all(isinstance(value, list | dict) for value in values):
        raise json.JSONDecodeError("Extra data", text, position)
    return values[0] if len(values) == 1 else values


def parse_numpy(data: bytes) -> Any:
    """Return an array as lists, or an archive as a mapping of them. Pickles are never loaded."""
    try:
        if not data.startswith(b"PK"):
            return _array(data)
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = archive.infolist()
            if not all(member.filename.endswith(".npy") for member in members):
                raise InputError(
                    "it is no NumPy archive. From a spreadsheet, save the table as CSV"
                )
            check_file_size(sum(member.file_size for member in members))
            arrays = {member.filename[:-4]: _array(archive.read(member)) for member in members}
    except InputError:
        raise
    except Exception as error:  # zipfile, zlib and NumPy each have several errors of their own
        raise InputError(f"it is a broken NumPy file ({quoted(str(error), 80)})") from None
    return _with_records(arrays) if isinstance(arrays.get("hpquad"), str) else arrays


def tables_in(value: Any, depth: int = 0) -> list[RawTable]:
    if depth > _MAX_NESTING:
        raise InputError("it is nested too deeply")
    if isinstance(value, dict):
        return _in_mapping({key.strip(): item for key, item in value.items()}, depth)
    if not isinstance(value, list) or not value:
        raise InputError("it holds no nodes and weights")
    if all(isinstance(item, dict) for item in value):
        if any(isinstance(field, list | dict) for field in value[0].values()):
            return [table for item in value for table in tables_in(item, depth + 1)]
        if odd := next((i for i, item in enumerate(value, 1) if item.keys() - value[0].keys()), 0):
            raise InputError(f"entry {odd} has other keys than the first")
        return tables_in({key: [item.get(key) for item in value] for key in value[0]}, depth + 1)
    widths = {len(item) if isinstance(item, list) else 0 for item in value}
    if widths == {2}:
        value = [list(column) for column in zip(*value, strict=True)]
    elif len(value) != 2 or 0 in widths:
        raise InputError(
            f"it must hold pairs of a node and a weight, or a list of each. {TRY_AUDIT}"
        )
    return [RawTable(_numbers(value[0], "node"), _numbers(value[1], "weight"))]


def list_in(value: Any, role: Role) -> list[Any]:
    if isinstance(value, dict):
        check_version(value)
        lists = {key: item for key, item in value.items() if isinstance(item, list)}
        place = 0 if len(lists) == 1 else pick(list(lists), role)
        if place is None:
            raise InputError(f"it holds no list named {role}")
        value = list(lists.values())[place]
    return _numbers(value, role[:-1])


def _in_mapping(fields: dict[str, Any], depth: int) -> list[RawTable]:
    lowered = {key.lower(): item for key, item in fields.items()}
    check_version(lowered)
    lists = {
        key: item
        for key, item in fields.items()
        if isinstance(item, list | dict) and role_of(key) != "knots" and key != "interval"
    }
    names = list(lists)
    items = list(lists.values())
    nodes, weights = pick(names, "nodes"), pick(names, "weights")
    if "rules" in lowered:
        return tables_in(lowered["rules"], depth + 1)
    if len(items) == 1:
        return tables_in(items[0], depth + 1)
    if len(items) == 2 and None in (nodes, weights):  # the unnamed one is the other
        nodes = 1 - weights if weights is not None else nodes or 0
        weights = 1 - nodes
    if nodes is None or weights is None:
        raise InputError(f"it holds no lists named nodes and weights. {TRY_AUDIT}")
    record = read_record(lowered)
    table = RawTable(_numbers(items[nodes], "node"), _numbers(items[weights], "weight"), record)
    offsets = next((item for name, item in lists.items() if name.endswith("offsets")), None)
    return [table if offsets is None else replace(table, offsets=_numbers(offsets, "offset"))]


def _numbers(items: Any, name: str) -> list[Any]:
    if not isinstance(items, list):
        raise InputError(f"the {name}s are not a list")
    if len(items) == 1 and isinstance(items[0], list):  # a matrix of one row
        items = items[0]
    numbers = []
    for i, item in enumerate(items, 1):
        entry = item[0] if isinstance(item, list) and len(item) == 1 else item
        number = numeral(plain_characters(entry)) if isinstance(entry, str) else entry
        if isinstance(number, bool) or not isinstance(number, str | int | float | np.floating):
            hint = f". {TRY_AUDIT}" * isinstance(entry, list)
            raise InputError(f"{name} {i} is {quoted(entry)}, which is not a number{hint}")
        numbers.append(number)
    return numbers


def _mapping(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields = dict(pairs)
    if len(fields) < len(pairs):
        repeated = Counter(key for key, _ in pairs).most_common(1)[0][0]
        raise InputError(f"the key {quoted(repeated)} stands twice")
    return fields


def _array(data: bytes) -> Any:
    file = io.BytesIO(data)
    old = np.lib.format.read_magic(file) == (1, 0)
    header = np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0
    shape, _, dtype = header(file)
    if dtype.hasobject:
        raise InputError("it holds Python objects, which are not loaded. Save floats or text")
    if max(math.prod(shape), *shape, 0) > 4 * MAX_KNOTS:
        raise InputError(f"it holds an array of more than {4 * MAX_KNOTS:,} entries")
    check_file_size(math.prod(shape) * dtype.itemsize)
    array = np.load(io.BytesIO(data), allow_pickle=False)
    if array.dtype.names:  # not those read above, which format 3.0 spells in another encoding
        return {name: entries_of(array[name]) for name in array.dtype.names}
    return entries_of(array.astype(str) if dtype.kind == "S" else array)


def _with_records(arrays: dict[str, Any]) -> Any:
    """Put the arrays of one of our own archives into the records that describe them."""
    try:
        document = parse_json(arrays["hpquad"])
        check_version(document)
        return [
            fields | {key: arrays[fields["prefix"] + key] for key in _columns(fields)}
            for fields in document["rules"]
        ]
    except (json.JSONDecodeError, AttributeError, KeyError, TypeError):
        raise InputError("its entry 'hpquad' does not describe its arrays") from None


def _columns(fields: dict[str, Any]) -> list[str]:
    return ["nodes", "weights", *["offsets"] * ("reference" in fields)]
