"""Rules by rows as compressed rows. A style with neither digits nor decimals gives fractions."""

import csv
import io
import json
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from hpquad.assembly.rows import RowRules, rows_of, summary
from hpquad.errors import InputError, warn
from hpquad.formats.record import RECORD_COLUMN, space_fields
from hpquad.formats.writing import data, plain, source
from hpquad.formats.writing.document import Item, Place, provenance, record_lines, unresolved
from hpquad.formats.writing.style import Style
from hpquad.limits import MAX_DIGITS
from hpquad.numerics.digits import exact_text, fixed_point, significant
from hpquad.numerics.exact import Array, to_doubles, to_floats
from hpquad.rule import make_rule
from hpquad.space import mesh_of

_VERSION = 3
_MARK = {"format_version": _VERSION, "by_row": True}  # so that no reader takes it for one rule


class _Part(NamedTuple):
    """The rules of one space, in a style."""

    rules: RowRules
    place: Place | None
    style: Style

    def record(self) -> dict[str, Any]:
        precision = {"digits": self.style.digits, "decimals": self.style.decimals}
        return (
            space_fields(self.rules.space)
            | (self.place._asdict() if self.place else {})
            | {"derivatives": self.rules.derivatives}
            | {key: value for key, value in precision.items() if value}
        )

    def comments(self) -> list[str]:
        style = self.style
        precision = style.precision if _rounds(style) else "exact"
        if self.rules.dps and style.binary:  # only as right as the digits given
            precision = f"{self.rules.dps} digits rounded to {style.binary_precision}"
        return [
            *record_lines(_MARK | self.record()),
            *([str(self.place).capitalize()] if self.place else []),
            f"Rules by rows: {summary(self.rules)}, {precision}",
            f"Space: {self.rules.space}",
            "Rows are B-splines and columns are points, both counted from 0",
        ]

    def remark(self) -> str | None:
        """Judge the printed points as a rule's nodes are judged, whatever its weights."""
        points = rows_of(self.rules).points
        rule = make_rule(self.rules.space, 1, None, None, points, points)
        return unresolved(Item(rule), self.style)

    def integers(self) -> dict[str, Array]:
        rows = rows_of(self.rules)
        return {"offsets": rows.offsets.astype("<i8"), "columns": rows.columns.astype("<i8")}

    def reals(self) -> dict[str, Array]:
        rows = rows_of(self.rules)
        return {"points": rows.points} | {f"weights_{d}": w for d, w in enumerate(rows.weights)}

    def texts(self) -> dict[str, list[str]]:
        return {name: self._printed(values) for name, values in self.reals().items()}

    def header(self) -> list[str]:
        return ["row", "column", "point", *(f"weight_{d}" for d in range(len(self.reals()) - 1))]

    def lines(self) -> list[tuple[str, ...]]:
        """Return one line of a table for each entry."""
        _, offsets, columns, _ = rows_of(self.rules)
        points, *weights = self.texts().values()
        rows = np.repeat(np.arange(len(offsets) - 1), np.diff(offsets))
        entries = zip(rows, columns, *weights, strict=True)
        return [(str(i), str(q), points[q], *texts) for i, q, *texts in entries]

    def _printed(self, values: Array) -> list[str]:
        style = self.style
        if style.quad:
            return [source.quad_literal(value, MAX_DIGITS) for value in values]
        if style.binary:
            return list(map(repr, to_doubles(values).tolist()))
        if style.decimals:
            return [fixed_point(value, style.decimals) for value in values]
        return [significant(v, style.digits) if style.digits else str(v) for v in values]


def check_format(style: Style) -> None:
    formats = [*_WRITERS, *source.LANGUAGES]
    if style.format not in formats:
        raise InputError(
            f"rules by rows are written as {', '.join(formats)}; not as {style.format}"
        )


def render_rows(rules: dict[Place | None, RowRules], style: Style, command: str | None) -> bytes:
    """Write the rules of each place in a geometry, or those of one space under the key None."""
    check_format(style)
    parts = [_Part(one, place, style) for place, one in rules.items()]
    if _rounds(style) and (remark := next(filter(None, map(_Part.remark, parts)), None)):
        warn(remark)
    content = _WRITERS.get(str(style.format), _code)(parts, style, command)
    return content if isinstance(content, bytes) else content.encode()


def _rounds(style: Style) -> bool:
    return bool(style.binary or style.digits or style.decimals)


def _text(parts: list[_Part], style: Style, command: str | None) -> str:
    lines = [f"# {line}" for line in provenance(command, style)]
    for part in parts:
        lines += [""] * bool(part.place) + [f"# {line}" for line in part.comments()]
        lines += plain.below_comment(part.header(), part.lines())
    return "\n".join(lines) + "\n"


def _csv(parts: list[_Part], style: Style, command: str | None) -> str:
    file = io.StringIO()
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow([*Place._fields * bool(parts[0].place), *parts[0].header(), RECORD_COLUMN])
    for part in parts:
        record = json.dumps(data.head(_VERSION, None, style) | _MARK | part.record())
        for line in part.lines():
            writer.writerow([*(part.place or ()), *line, record])
            record = ""
    return file.getvalue()


def _json(parts: list[_Part], style: Style, command: str | None) -> str:
    def fields(part: _Part) -> dict[str, Any]:
        exact = {"exact_points": list(map(exact_text, rows_of(part.rules).points))}
        integers = {name: values.tolist() for name, values in part.integers().items()}
        return part.record() | exact | integers | part.texts()

    body = {"rules": list(map(fields, parts))} if parts[0].place else fields(parts[0])
    return json.dumps(data.head(_VERSION, command, style) | _MARK | body, indent=1) + "\n"


def _npz(parts: list[_Part], style: Style, command: str | None) -> bytes:
    arrays: dict[str, Array] = {}
    records = []
    for part in parts:
        prefix = f"{part.place.tag}_" if part.place else ""
        mesh = mesh_of(part.rules.space)
        own = part.integers() | {name: to_doubles(values) for name, values in part.reals().items()}
        own |= {"knots": to_floats(mesh.knots), "degree": np.array(mesh.degree, dtype="<i8")}
        arrays |= {prefix + name: values for name, values in own.items()}
        records.append({"prefix": prefix} | part.record())
    return data.archived(arrays, data.head(_VERSION, command, style) | _MARK | {"rules": records})


def _code(parts: list[_Part], style: Style, command: str | None) -> str:
    def listing(part: _Part) -> source.Listing:
        name = (style.name or "rule") + (f"_{part.place.tag}" if part.place else "")
        comments = [*part.comments(), "Each offset is the number of entries before a row"]
        sizes = {"size": len(rows_of(part.rules).points), "rows": part.rules.space.dimension}
        return source.Listing(name, comments, sizes, part.integers(), part.texts())

    return source.code(style, provenance(command, style), list(map(listing, parts)))


_WRITERS: dict[str, Callable[[list[_Part], Style, str | None], str | bytes]] = {
    "text": _text,
    "csv": _csv,
    "json": _json,
    "npz": _npz,
}
