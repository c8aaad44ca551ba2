"""Puts a rule that was written element by element back on its whole interval."""

from dataclasses import replace
from typing import Any

import numpy as np
from gmpy2 import mpq

from hpquad.by_element import Local, on_whole_interval
from hpquad.errors import InputError
from hpquad.formats.reading.table import RawTable
from hpquad.formats.record import Record
from hpquad.limits import MAX_DIGITS
from hpquad.numerics.digits import fixed_point, leading_exponent, power_of_ten, significant
from hpquad.numerics.exact import Array, decimal_parts, exact_array, objects, to_floats
from hpquad.space import mesh_near

_DOUBLE_DIGITS = 15
_QUAD_DIGITS = 34


def on_interval(table: RawTable) -> RawTable:
    """Return the table in global numbers, printed with the digits that the file's ones fix."""
    record = table.record
    if record.reference is None:
        return table
    if record.space is None:
        raise InputError("it is written by element, but does not say which space it is for")
    mesh = mesh_near(record.space, record.digits or record.decimals or _QUAD_DIGITS)
    start, end = record.reference
    offsets = _offsets(table, record.space.elements)
    given = exact_array(table.nodes, "node"), exact_array(table.weights, "weight")
    local = Local(offsets, *given, reference=record.reference, dps=0)
    exact = on_whole_interval(mesh, local)
    if record.digits is None and record.decimals is None and not _has_long_entries(table):
        nodes, weights = (to_floats(column).tolist() for column in exact)
        digits = _DOUBLE_DIGITS
    else:
        ratios = np.diff(mesh.breaks)[local.elements] / (end - start)
        units = [_units(table.record, column) * ratios for column in given]
        nodes, weights, digits = _printed(table.record, *map(np.concatenate, (exact, units)))
    return RawTable(nodes, weights, replace(record, digits=digits), exact=exact)


def _offsets(table: RawTable, elements: int) -> Array:
    """Check a list of offsets, or make one from a column of elements."""
    count = len(table.nodes)
    if table.offsets is not None:
        offsets = _ascending(table.offsets, "offset", count)
        if len(offsets) != elements + 1 or offsets[0] or offsets[-1] != count:
            raise InputError(f"{elements} elements need {elements + 1} offsets, from 0 to {count}")
        return offsets
    if table.elements is None:
        raise InputError("it is written by element, but has no offsets and no column of elements")
    column = _ascending(table.elements, "element", elements - 1)
    return np.searchsorted(column, np.arange(elements + 1))


def _ascending(entries: list[Any], name: str, most: int) -> Array:
    values = exact_array(entries, name)
    for i, value in enumerate(values):
        if value.denominator != 1 or not (values[i - 1] if i else 0) <= value <= most:
            raise InputError(
                f"the {name}s must be whole numbers that ascend from 0 to {most}, but entry {i + 1}"
                f" is {entries[i]}"
            )
    return values.astype(np.int64)


def _has_long_entries(table: RawTable) -> bool:
    """Tell quadruple precision from double."""
    parts = decimal_parts(str(table.weights[0]))
    return parts is not None and abs(parts[0]) > 10**30


def _units(record: Record, values: Array) -> Array:
    """Return the last place of each entry. That of a zero is as for a node of size 1."""
    if record.decimals is not None:
        return objects([power_of_ten(-record.decimals)] * len(values))
    digits = record.digits or _QUAD_DIGITS
    return objects(power_of_ten(leading_exponent(v or mpq(1)) + 1 - digits) for v in values)


def _printed(record: Record, values: Array, units: Array) -> tuple[list[str], list[str], int]:
    """Print the nodes and then the weights, each known to half of its unit, as one table.

    All get the same digits or the same decimals, whichever keeps more. Also return those digits.
    """
    units = np.where(values == 0, units, np.maximum(units, _units(record, values)))  # on a knot
    places = np.array([leading_exponent(1 / unit) for unit in units])
    sizes = np.array([leading_exponent(value) + 1 for value in values[values != 0]], dtype=int)
    decimals = max(int(places.min()), 0)
    digits = max(int((sizes + places[values != 0]).min(initial=MAX_DIGITS)), 1)
    if digits > decimals + sizes.sum() / len(values):
        texts = [significant(value, digits) for value in values]
    else:
        texts = [fixed_point(value, decimals) for value in values]
    return texts[: len(texts) // 2], texts[len(texts) // 2 :], digits
