"""``hpquad audit``"""

import json

import click

from hpquad.cli.display import emit, note
from hpquad.errors import InputError


@click.command("audit")
@click.argument("paths", nargs=-1, required=True, metavar="PATH...")
@click.option("--json", "as_json", is_flag=True, help="Print the rules and findings as JSON.")
@click.option("--diff", is_flag=True, help="Print a patch that mends the findings, for git apply.")
@click.option("--all", "all_rules", is_flag=True, help="List the tables that are right too.")
def command(paths: tuple[str, ...], as_json: bool, diff: bool, all_rules: bool) -> int:
    """Find the quadrature tables in source code, and their wrong digits.

    Each PATH is a file in any language, or a folder. Rules are recognised by their values: the
    classical ones, and those for splines up to degree 16 on 64 equal elements. Signs, and numbers
    of fewer than 7 digits, are not checked. No file is written. The exit status is 0 if nothing is
    wrong, 1 if something is, and 2 if a file cannot be read.

    \b
    Examples:
      hpquad audit .
      hpquad audit rule.csv --json
    """
    from hpquad import audit

    if as_json and diff:
        raise InputError("--json does not go with --diff")
    result = audit(paths)
    if as_json:
        emit(json.dumps(result.to_dict(), indent=1))
    else:
        emit(result.diff() if diff else result.report(all_rules=all_rules))
    if as_json or diff:
        for path, why in result.unreadable.items():
            note(f"error: {path}: cannot be read: {why}")
    if diff:
        note(result.summary())
    return 2 if result.unreadable else int(not result)
