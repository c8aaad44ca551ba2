"""Tables as text, Markdown and CSV."""

import csv
import io
import json
import re
from collections.abc import Sequence
from typing import Any

from hpquad.formats.record import PERIODIC_ELEMENTS, RECORD_COLUMN
from hpquad.formats.writing.document import Document, Item
from hpquad.irrational.constant import is_formula
from hpquad.rule import aligned, sampled_because


def _header(document: Document) -> tuple[str, str, str]:
    return document.first_column, "node", "weight"


def text(document: Document) -> str:
    lines = [f"# {line}" for line in document.provenance()]
    for item in document.items:
        lines += [""] * document.several
        lines += [f"# {line}" for line in document.record_lines(item) + document.heading(item)]
        lines += _text_rows(document, item)
        lines += ["# Exactly, as checked in exact arithmetic:"] * bool(item.exact)
        lines += [f"#   {kind} {i} = {number}" for kind, i, number in document.closed_forms(item)]
    return "\n".join(lines) + "\n"


def _text_rows(document: Document, item: Item) -> list[str]:
    """The header is a comment, so that numpy.loadtxt and gnuplot take the file as it is.

    They would take each group of digits for a column. So above groups the header is no comment,
    which stops numpy.loadtxt with an error.
    """
    if document.style.group:
        remark = "# The spaces inside the numbers are for the eye. For programs, leave out --group"
        return [remark, *aligned([_header(document), *document.rows(item)])]
    return below_comment(_header(document), document.rows(item))


def below_comment(header: Sequence[str], rows: Sequence[tuple[str, ...]]) -> list[str]:
    first, *rest = aligned([(f"# {header[0]}", *header[1:]), *rows])
    return [re.sub(r"^( *)#", r"#\1", first), *rest]


def markdown(document: Document) -> str:
    caption = document.style.caption
    lines = [f"Table: {_escaped(caption)}", ""] if caption else []
    for item in document.items:
        lines += [f"<!-- {line} -->" for line in document.record_lines(item)]
        lines += ["", _escaped(". ".join(document.heading(item))) + ".", ""]
        rows = [_header(document), ("--:", ":--", ":--"), *document.rows(item)]
        lines += [*(f"| {' | '.join(row)} |" for row in rows), ""]
    return "\n".join(lines + [f"    # {line}" for line in document.provenance()]) + "\n"


def comma_separated(document: Document) -> str:
    """CSV has no comments, so whatever must be said of a rule is a column."""
    columns = [_other_columns(document, item) for item in document.items]
    file = io.StringIO()
    writer = csv.writer(file, lineterminator="\n")
    has_record = document.version > 2 or any(item.local or item.place for item in document.items)
    writer.writerow(
        [*columns[0][0], *_header(document), *columns[0][1], *[RECORD_COLUMN] * has_record]
    )
    for item, (before, after) in zip(document.items, columns, strict=True):
        record = json.dumps({"format_version": document.version} | document.record(item))
        for row in document.rows(item):
            writer.writerow([*before.values(), *row, *after.values(), *[record] * has_record])
            record = ""
    return file.getvalue()


def _other_columns(document: Document, item: Item) -> tuple[dict[str, Any], dict[str, Any]]:
    record = document.record(item)
    before: dict[str, Any] = item.place._asdict() if item.place else {}
    before = {key: _as_text(value) for key, value in before.items()}
    if document.sweep:
        before = {key: record[key] for key in ("degree", "continuity", "elements")}
        if "periodic" in record:
            before[PERIODIC_ELEMENTS] = before.pop("elements")
        if record["interval"] != ["0", "1"]:
            ends = (_as_text(end) if is_formula(end) else end for end in record["interval"])
            before |= dict(zip(("start", "end"), ends, strict=True))
    after = {key: record.get(key) for key in ("fixed", "weight_function", "branch", "half")}
    if isinstance(after["weight_function"], dict):  # pieces are in the record alone
        del after["weight_function"]
    if any(sampled_because(other.rule) for other in document.items):
        after["sampled"] = record.get("sampled", False)
    if any(other.rule.branch is not None for other in document.items):
        after["branch"] = record.get("branch", "")
    after |= {"proved": item.proved, "caption": document.style.caption}
    after = {key: _as_text(value) for key, value in after.items() if value is not None}
    bound = document.bound_fields(item)
    return before, after | {f"error_{key}": str(value).lower() for key, value in bound.items()}


def _as_text(value: str | int) -> str:
    """A spreadsheet would run a cell that starts like a formula."""
    if isinstance(value, int):
        return str(value).lower()
    return "'" + value if value.startswith(tuple("=+-@")) else value


def _escaped(words: str) -> str:
    return re.sub(r"[\\`*_\[\]<>|&#~$^!]", r"\\\g<0>", words)
