"""A table to be checked: each entry's exact value, its last place, and how far off it may be."""

import math
import re
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any

import numpy as np
from gmpy2 import mpq

from hpquad.numerics.digits import (
    exact_text,
    fixed_point,
    leading_exponent,
    power_of_ten,
    significant,
)
from hpquad.numerics.exact import Array, Exact, decimal_parts, log10, objects
from hpquad.splines.mesh import Mesh

LEAST_DIGITS = 7
"""A long number has this many significant digits. With fewer, too many match a rule by chance."""


@dataclass(frozen=True, eq=False)
class Column:
    """The nodes or the weights."""

    entries: list[Any]
    values: Array
    units: Array  # of the last place to which each entry is held
    allowed: Array  # an entry passes if its error is below this
    short: int | None = None  # its digits, if it is text with fewer than a double has

    def __getitem__(self, rows: Array) -> "Column":
        entries = [self.entries[i] for i in rows]
        return Column(entries, self.values[rows], self.units[rows], self.allowed[rows], self.short)

    def mapped(self, scale: Exact, shift: Exact | int = 0) -> "Column":
        values = self.values * scale + shift
        allowed = self.allowed * abs(scale)
        return replace(self, values=values, allowed=allowed)

    def passes(self, reference: Array) -> Array:
        result: Array = abs(self.values - reference) < self.allowed
        return result

    def own_units(self) -> Array:
        """Return the last place of each long entry. A short one, such as 0.39, claims no place."""
        parts = (decimal_parts(entry) if isinstance(entry, str) else None for entry in self.entries)
        least = 10 ** (LEAST_DIGITS - 1)
        return objects(power_of_ten(p[1]) if p and abs(p[0]) >= least else mpq(0) for p in parts)

    def text(self, row: int, value: Exact | None = None) -> str:
        """Print an entry; or print ``value`` in that entry's manner, to the place it is held to."""
        entry, unit = self.entries[row], self.units[row]
        if isinstance(entry, float):
            return repr(entry if value is None else float(value))
        if value is None and isinstance(entry, str | Decimal):
            return str(entry).strip()
        if value is None and not hasattr(entry, "_mpf_"):
            return exact_text(self.values[row])
        value = self.values[row] if value is None else value
        place = leading_exponent(unit)
        written = str(entry).strip() if isinstance(entry, str | Decimal) else ""
        if exponent := re.search(r"[eE]([+-]?[0-9]+)$", written):
            power = int(exponent[1])
            mantissa = fixed_point(value / power_of_ten(power), max(power - place, 0))
            return _spelled_like(written, mantissa) + exponent[0]
        if place >= 0:
            digits = leading_exponent(value) - place + 1 if value else 1
            return significant(value, max(digits, 1), scientific=True)
        return _spelled_like(written, fixed_point(value, -place))

    def side_by_side(self, row: int, value: Exact) -> tuple[str, str]:
        """Print an entry and ``value`` in one notation, so that their digits can be compared."""
        entry = self.entries[row]
        texts = (self.text(row), self.text(row, value))
        if isinstance(entry, float) and "e" in "".join(texts):
            exponent = min(leading_exponent(number) for number in (entry, value) if number)
            scaled = (mpq(number) / power_of_ten(exponent) for number in (entry, value))
            given, correct = (f"{fixed_point(number, 16)}e{exponent:+03d}" for number in scaled)
            return given, correct
        if "/" in texts[0]:
            return self.text(row, self.values[row]), texts[1]
        return texts


def _spelled_like(written: str, text: str) -> str:
    """Leave out the zero before the point, if the entry does."""
    return re.sub(r"^(-?)0\.", r"\1.", text) if written.lstrip("+-").startswith(".") else text


@dataclass(frozen=True, eq=False)
class UserTable:
    nodes: Column
    weights: Column
    digits: int | None  # the table's length; None if all of its entries are exact

    def __len__(self) -> int:
        return len(self.nodes.values)

    def __getitem__(self, rows: Array) -> "UserTable":
        return UserTable(self.nodes[rows], self.weights[rows], self.digits)

    @property
    def columns(self) -> tuple[Column, Column]:
        return self.nodes, self.weights

    def finest(self) -> int:
        """Return how many significant digits it takes to judge every entry."""
        return max(
            math.ceil(log10((abs(c.values) / np.minimum(c.units, c.allowed)).max() + 1))
            for c in self.columns
            if len(c.values)
        )

    def mirrored(self, mesh: Mesh, *, odd: bool = False) -> "UserTable":
        """Complete half of a symmetric table. The given rows come first.

        A row on the axis has no image. With ``odd`` the innermost has none, wherever it is.
        """
        total = mesh.start + mesh.end
        x = self.nodes.values
        side = np.sign(2 * x - total).sum() or (2 * x - total).sum()  # that most rows are on
        inner = int(np.argmax(x) if side < 0 else np.argmin(x))
        alone = odd or abs(x[inner] - total / 2) < self.nodes.allowed[inner]
        images = [i for i in range(len(self))[::-1] if i != inner or not alone]
        whole = self[np.array([*range(len(self)), *images], dtype=int)]
        whole.nodes.values[len(self) :] = total - whole.nodes.values[len(self) :]
        return whole

    def is_symmetric(self, mesh: Mesh) -> bool:
        x, w = self[np.argsort(self.nodes.values, kind="stable")].columns
        gaps = x.values + x.values[::-1] - (mesh.start + mesh.end), w.values - w.values[::-1]
        pairs = zip(gaps, (x.allowed, w.allowed), strict=True)
        return all((abs(gap) < allowed + allowed[::-1]).all() for gap, allowed in pairs)
