"""``hpquad table``"""

from typing import Any

import click

from hpquad.cli import options
from hpquad.cli.display import check_destination, emit, note
from hpquad.errors import InputError

_NAMED = 20  # spaces that one message lists


@click.command("table")
@click.option("--degree", required=True, metavar="LIST", help="As in 3, or 2,4,6, or 2..8.")
@click.option("--elements", required=True, metavar="LIST", help="As in 3,5,39, or 3..39:2.")
@click.option(
    "--continuity",
    metavar="LIST",
    help="Each is used with the degrees above it.  [default: degree - 1]",
)
@options.interval
@options.periodic
@options.branch
@options.galerkin
@options.problem
@options.style
@click.option("-o", "--output", metavar="PATH", help="A file; or a folder/, for one file a rule.")
@click.option(
    "--jobs", type=click.IntRange(1, 1024), metavar="N", help="Processes.  [default: all cores]"
)
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")
def command(jobs: int | None, scheduler: str | None, **flags: Any) -> int:
    """Make a table of proved rules on equal elements.

    A sweep into a folder keeps each finished rule, and carries on when it is run again. If a space
    fails, the others are still written and the exit status is 1.

    \b
    Examples:
      hpquad table --degree 3 --elements 3,5,7,9,11,39 --digits 16 --half -o table.tex
      hpquad table --degree 2..4 --continuity 0,1 --elements 1..6 --format json -o rules/
      hpquad table --degree 2 --elements 4,8 --galerkin --quad --name iga -o iga.f90
    """
    from hpquad import table
    from hpquad.cli import workers

    if jobs and scheduler:
        raise InputError("--jobs does not go with --scheduler")
    for name in ("degree", "elements", "continuity"):
        if flags[name] is not None:
            flags[name] = options.whole_numbers(flags[name], f"--{name}")
    flags["interval"] = flags["interval"] or (0, 1)
    if flags["output"] is None:
        check_destination(None, flags["format"])
    with workers.cluster(scheduler) if scheduler else workers.local(jobs) as executor:
        result = table(**flags, executor=executor)
    if flags["output"] is None:
        emit(result.content)
    for name, reason in result.unproved.items():
        note(f"note: {name} is marked as not proved: {reason}")
    _report_failures(result.failures)
    return int(bool(result.failures))


def _report_failures(failures: dict[str, str]) -> None:
    """Give each reason once, since a lost cluster fails thousands of spaces alike."""
    spaces: dict[str, list[str]] = {}
    for name, reason in failures.items():
        spaces.setdefault(reason, []).append(name)
    for reason, names in spaces.items():
        more = f" and {len(names) - _NAMED:,} more" if len(names) > _NAMED else ""
        note(f"error: {', '.join(names[:_NAMED])}{more} failed: {reason}")
