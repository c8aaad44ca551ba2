"""Decides, from the way a table is written, how far off each of its entries may be."""

import math
from decimal import Decimal
from statistics import median_high
from typing import Any, NamedTuple

import gmpy2
import numpy as np
from gmpy2 import mpfr, mpq

from hpquad.checking.user_table import Column, UserTable
from hpquad.errors import InputError
from hpquad.numerics.binary import Binary, mantissa_bits
from hpquad.numerics.digits import leading_exponent, power_of_ten
from hpquad.numerics.exact import Array, Exact, decimal_parts, exact_array, objects, to_exact
from hpquad.splines.mesh import Mesh

DOUBLE_ULPS = 8
"""What a double may be off, in ulps at the interval's scale. Published rules use nearly all."""

_LOCAL_SHARE = mpq(1, 10**6)  # of a weight or an element: the most that those ulps may amount to
_TAIL_SHARE = mpq(1, 10**12)  # the same, of a weight on an infinite interval
_WIDE_ULPS = 2**12  # what a wider binary number may be off: its last bits are guard bits
_EXACT_DIGITS = 40  # a table of integers and fractions is held to this many digits
_DOUBLE_DIGITS = range(15, 18)
_OWN_LENGTH = 5  # a column with this many digits has a length of its own


Scales = tuple[Exact, Exact]
"""The sizes at which nodes, and weights, take on rounding errors."""


class Printed(NamedTuple):
    digits: int  # significant
    place: int  # the exponent of the last one
    zeros: int = 0  # at the end


def with_tolerances(
    nodes: list[Any],
    weights: list[Any],
    mesh: Mesh | None,
    scales: Scales,
    tolerance: Any = None,
    *,
    unbounded: bool = False,
) -> UserTable:
    """With no mesh, the columns need not be of one length."""
    entries = [list(map(_plain, column)) for column in (nodes, weights)]
    values = [exact_array(entries[0], "node"), exact_array(entries[1], "weight")]
    printed = _without_padding([[_printed(entry) for entry in column] for column in entries])
    decimals = [p for column in printed for p in column if p and p.digits]
    bits = _binary_precision(entries, values, printed)
    if bits:
        digits: int | None = 17 if bits == 53 else math.floor(math.log10(2**bits / _WIDE_ULPS))
    else:
        digits = _usual(decimals).digits if decimals else None
    if tolerance is not None and (tolerance := to_exact(tolerance, "the tolerance")) <= 0:
        raise InputError("the tolerance must be positive")
    slacks: list[Any] = list(_slacks(values[0], values[1], mesh, scales, bits)) if bits else [0, 0]
    if bits and unbounded:  # its weights fall over many decades, and each one counts
        slacks[1] = np.minimum(slacks[1], abs(values[1]) * _TAIL_SHARE)
    columns = []
    for column, exact, marks, scale, slack in zip(
        entries, values, printed, scales, slacks, strict=True
    ):
        short = None
        if decimals:
            usual = _usual_of_column(marks, decimals)
            units = _decimal_units(exact, marks, usual)
            short = usual.digits if max(usual.digits, -usual.place) < _DOUBLE_DIGITS[0] else None
        elif bits:
            units = objects(Binary(value or scale, bits).ulp for value in exact)
        else:
            units = objects((abs(v) or scale) * power_of_ten(-_EXACT_DIGITS) for v in exact)
        for i in (i for i, entry in enumerate(column) if decimals and isinstance(entry, float)):
            units[i] = Binary(exact[i] or scale, 53).ulp
        if exact is values[0] and len(exact) == len(values[1]):
            units = _with_zeros_coarsened(exact, values[1], units)
        allowed = np.minimum(units + slack, scale)
        if tolerance is not None:
            allowed[:] = tolerance
        columns.append(Column(column, exact, units, allowed, short))
    return UserTable(columns[0], columns[1], digits)


def _with_zeros_coarsened(nodes: Array, weights: Array, units: Array) -> Array:
    """Hold a computed zero, such as 4e-16, to the last place of the other nodes.

    A node that is truly small has a small weight too.
    """
    usual = median_high(units)
    is_zero = (abs(nodes) < 100 * usual) & (abs(nodes) * 10**4 < abs(weights))
    return np.where(is_zero, np.maximum(units, usual), units)


def _plain(entry: Any) -> Any:
    """Turn whatever a double holds into Python's own float, which prints as a bare number."""
    return float(entry) if isinstance(entry, float | np.float32 | np.float16) else entry


def _slacks(
    nodes: Array, weights: Array, mesh: Mesh | None, scales: Scales, bits: int
) -> tuple[Array, Array]:
    """Return the rounding errors that are forgiven: a few ulps at the interval's scale.

    On a mesh graded towards zero, those could hide a wholly wrong entry, so there they are fewer.
    """
    ulps = mpq(DOUBLE_ULPS if bits == 53 else _WIDE_ULPS, 2 ** (bits - 1))
    if mesh is None:
        local = np.minimum(abs(weights) * _LOCAL_SHARE, ulps * scales[1])
        return np.full(len(nodes), ulps * scales[0], dtype=object), local
    spans = mesh.spans(nodes)
    place = abs(nodes) * (ulps / mesh.reach)
    sizes = mesh.knots[spans + 1] - mesh.knots[spans], abs(weights)
    x, w = (
        np.minimum(np.maximum(size * _LOCAL_SHARE, place * scale), ulps * scale)
        for size, scale in zip(sizes, scales, strict=True)
    )
    return x, w


def _printed(entry: Any) -> Printed | None:
    """Return the digits that decimal text shows. Whole numbers and fractions show none."""
    text = str(entry) if isinstance(entry, str | Decimal) else ""
    parts = decimal_parts(text)
    if parts is None or text.strip().lstrip("+-−").rstrip(".").isdigit():
        return None
    figures = abs(parts[0]).digits() if parts[0] else ""
    return Printed(len(figures), parts[1], len(figures) - len(figures.rstrip("0")))


def _without_padding(printed: list[list[Printed | None]]) -> list[list[Printed | None]]:
    """Leave out the zeros with which some programs fill up the shortest digits of a double."""
    marks = [mark for column in printed for mark in column if mark]
    true_length = max((mark.digits - mark.zeros for mark in marks), default=0)
    if true_length not in _DOUBLE_DIGITS or max(m.digits for m in marks) <= _DOUBLE_DIGITS[-1]:
        return printed

    def cut(mark: Printed) -> Printed:
        surplus = max(mark.digits - true_length, 0)
        return Printed(mark.digits - surplus, mark.place + surplus)

    return [[mark and cut(mark) for mark in column] for column in printed]


def _usual(marks: list[Printed]) -> Printed:
    """Return the usual length and last place, leaving out short entries such as 0.5."""
    longest = max(mark.digits for mark in marks)
    long = [mark for mark in marks if 2 * mark.digits > longest]
    return Printed(median_high(m.digits for m in long), -median_high(-m.place for m in long))


def _usual_of_column(marks: list[Printed | None], table: list[Printed]) -> Printed:
    own = [mark for mark in marks if mark and mark.digits]
    usual = _usual(table)
    return _usual(own) if own and _usual(own).digits >= min(_OWN_LENGTH, usual.digits) else usual


def _decimal_units(values: Array, marks: list[Printed | None], usual: Printed) -> Array:
    def place(value: Exact, mark: Printed | None) -> int:
        if mark and mark.digits >= usual.digits - 1 and mark.digits > 2:
            return mark.place
        # The table has either a fixed last place or a fixed length; the coarser one suits both.
        held = (
            max(usual.place, leading_exponent(value) - usual.digits + 1) if value else usual.place
        )
        return min(held, mark.place) if mark and value else held

    return objects(map(power_of_ten, map(place, values, marks)))


def _binary_precision(
    entries: list[list[Any]], values: list[Array], printed: list[list[Printed | None]]
) -> int:
    """Return the bits of the binary numbers that the table is, or was printed from; else 0."""
    if any(isinstance(entry, float) for column in entries for entry in column):
        return 53
    widths = [
        max((mantissa_bits(v) for e, v in zip(c, exact, strict=True) if _is_binary(e)), default=0)
        for c, exact in zip(entries, values, strict=True)
    ]
    if any(widths):
        return min((width for width in widths if width > 53), default=53)
    pairs = [
        (value, mark)
        for exact, marks in zip(values, printed, strict=True)
        for value, mark in zip(exact, marks, strict=True)
        if mark and mark.digits
    ]
    longest = max((mark.digits for _, mark in pairs), default=0)
    decimals = {-mark.place for _, mark in pairs}
    if longest in _DOUBLE_DIGITS or (longest < 15 and decimals <= {15, 16, 17} and decimals):
        return 53
    # numpy.savetxt prints 19 digits of a double. Numbers such as 0.5 are no sign of that.
    with gmpy2.context():
        rounded = all(2 * abs(mpq(mpfr(v)) - v) <= power_of_ten(m.place) for v, m in pairs)
        full = any(mantissa_bits(mpq(mpfr(value))) > 40 for value, _ in pairs)
    return 53 if longest > 17 and rounded and full else 0


def _is_binary(entry: Any) -> bool:
    return isinstance(entry, np.floating) or (hasattr(entry, "_mpf_") and not hasattr(entry, "q"))
