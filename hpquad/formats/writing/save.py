"""Chooses the writer for a format, and saves one rule."""

import os
from collections.abc import Callable

from hpquad.assembly.rows import RowRules
from hpquad.errors import warn
from hpquad.families import family_named
from hpquad.formats.files import check_path, write_atomically
from hpquad.formats.record import problem_fields, space_fields
from hpquad.formats.writing import data, latex, plain, source
from hpquad.formats.writing.by_row import render_rows
from hpquad.formats.writing.document import (
    Document,
    Item,
    check_fit,
    command_line,
    layout_fields,
    unresolved,
)
from hpquad.formats.writing.style import Style
from hpquad.rule import Rule, check_rule, family_fields, is_computed
from hpquad.space import interval_texts

_WRITERS: dict[str | None, Callable[[Document], str | bytes]] = {
    "text": plain.text,
    "latex": latex.latex,
    "markdown": plain.markdown,
    "csv": plain.comma_separated,
    "json": data.as_json,
    "npz": data.as_npz,
    **dict.fromkeys(source.LANGUAGES, source.of_rules),
}


def save(rule: Rule | RowRules, path: str | os.PathLike[str], format: str | None = None) -> None:
    """Write a rule with all its digits. An older file is replaced only once the new one is whole.

    Args:
        rule: What to write. The exact weights of rules by rows are written as fractions.
        path: The file.
        format: "text", "latex", "markdown", "csv", "json", "npz", "c", "fortran", "python", "julia"
            or "matlab". By default the file's ending names it.

    >>> import hpquad
    >>> hpquad.save(hpquad.gauss(hpquad.SplineSpace.uniform(1, 1), dps=5), "rule.csv")
    >>> print(open("rule.csv").read(), end="")
    i,node,weight
    1,0.50000,1.0000
    """
    dps = rule.dps if isinstance(rule, RowRules) else check_rule(rule).dps
    check_path(path)
    style = Style(format).checked(path)
    if not style.binary:
        style = Style(style.format, dps)
    if isinstance(rule, RowRules):
        write_atomically(path, render_rows({None: rule}, style, command=None))
    else:
        write_atomically(path, render_rule(Item(rule), style))


def render(document: Document) -> bytes:
    content = _WRITERS[document.style.format](document)
    return content if isinstance(content, bytes) else content.encode()


def render_rule(item: Item, style: Style) -> bytes:
    rule = item.rule
    command = None
    if is_computed(rule) and not callable(rule.weight) and (fields := _flags_for(rule)):
        checks = {"certify": item.proved is not None, "exact": item.exact is not None}
        checks["error_bound"] = item.bound is not None
        command = command_line("rule", fields | layout_fields(item) | checks, style)
    return render_checked([item], style, command)


def _flags_for(rule: Rule) -> dict[str, object] | None:
    """Return the flags with which the command line makes a rule, if it can."""
    fields = family_fields(rule)
    if not fields:
        return space_fields(rule.space) | problem_fields(rule)
    takes = family_named(fields["family"]).TAKES
    if "interpolates_at" in takes:
        return None
    fields |= {"points": fields.pop("node_count"), "interval": tuple(interval_texts(rule.space))}
    return fields | ({"weight": rule.weight} if "weight" in takes else {})


def render_checked(items: list[Item], style: Style, command: str | None) -> bytes:
    """Write rules, if they have the digits for it. Warn if the digits are too few to be used."""
    for item in items:
        check_fit(item, style)
    remarks = (unresolved(item, style) for item in items)
    if remark := next(filter(None, remarks), None):
        warn(remark)
    return render(Document(items, style, command))
