"""``hpquad validate``"""

import json
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import click

from hpquad.cli import named, options
from hpquad.cli.display import check_destination, emit, note
from hpquad.cli.spaces import SpaceFlags
from hpquad.errors import InputError
from hpquad.formats.writing.style import Style

if TYPE_CHECKING:
    from hpquad.validation.report import Report

checking = options.together(
    options.space,
    click.option("--points", metavar="N", help="The number of nodes of a rule by name."),
    options.family,
    options.problem,
    click.option("--half", is_flag=True, help="The file holds one half of a symmetric rule."),
    click.option(
        "--tolerance", metavar="NUMBER", help="The absolute error that an entry may have."
    ),
)


@click.command("validate")
@click.argument("file")
@click.argument("weights_file", required=False)
@checking
@click.option("--json", "as_json", is_flag=True, help="Print the report as JSON.")
@click.option(
    "--fix", metavar="FILE", help="Write the corrected rule, in the format of its ending."
)
@click.option("--digits", type=int, help="Of the corrected rule.  [default: those of the table]")
def command(as_json: bool, fix: str | None, digits: int | None, **flags: Any) -> int:
    """Check the rule in FILE, down to the mistyped entry.

    FILE is text, CSV, JSON, a NumPy file, LaTeX rows or arrays in source code, or - for standard
    input. With WEIGHTS_FILE it holds only the nodes. If no space is named, it is the one that the
    file carries, or else it is worked out. The exit status is 0 if the rule is right, 1 if it is
    wrong, and 2 if it cannot be read.

    \b
    Examples:
      hpquad validate rule.csv
      hpquad validate rule.csv --degree 3 --elements 39 --fix lifted.json --digits 50
      hpquad validate lifted.json --json
    """
    if digits is not None and fix is None:
        raise InputError("--digits goes with --fix; the digits to check are those of the file")
    style = Style(digits=digits).checked(fix)
    check_destination(fix, style.format)
    reports = reports_on(flags)
    if fix is not None and len(reports) > 1:
        raise InputError(f"--fix takes one rule, and the file has {len(reports)}. Name its space")
    if as_json:
        found = [report.to_dict() for report in reports]
        whole = found[0] if len(found) == 1 else {"ok": all(reports), "rules": found}
        emit(json.dumps(whole, indent=1))
    else:
        emit("\n\n".join(map(str, reports)))
    if fix is not None and not reports[0].entries:
        note(f"note: {fix} was not written, since no exact rule is near this one")
    elif fix is not None:
        from hpquad.formats.writing.document import Item
        from hpquad.formats.writing.save import render_rule

        rule = reports[0].corrected(17 if style.binary else digits)
        emit(
            render_rule(Item(rule), style if style.binary else replace(style, digits=rule.dps)), fix
        )
    return int(not all(reports))


def reports_on(flags: dict[str, Any]) -> list["Report"]:
    """Validate each rule of the files. Flags overrule what a file says of itself."""
    from hpquad import validating
    from hpquad.formats.reading import RawTable, read_list, read_tables

    described = options.take(SpaceFlags, flags)
    is_named = named.is_wanted(flags)
    space = described.space() if described.given and not is_named else None
    if flags["weights_file"] is None:
        tables = read_tables(flags["file"])
    else:
        tables = [
            RawTable(read_list(flags["file"], "nodes"), read_list(flags["weights_file"], "weights"))
        ]
    if tables[0].record.reference:
        note("note: the file is written by element, and is checked on the whole interval")
    given = {name: flags[name] for name in ("fixed", "weight", "half", "tolerance")}
    if not is_named:
        return validating.reports_on(tables, flags["file"], space, given)
    reports = []
    for table in tables:
        is_half = flags["half"] or table.record.half
        rule = named.plan(flags, None if is_half else len(table.nodes)).rule(1)
        reports.append(validating.report_as(rule, table, given | {"weight": None}))
    return reports
