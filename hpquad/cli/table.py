"""``hpquad table``"""

from typing import TYPE_CHECKING, Any

import click

from hpquad.cli import options
from hpquad.cli.display import check_destination, emit, note
from hpquad.cli.spaces import spaces_in_file
from hpquad.errors import InputError, listed

if TYPE_CHECKING:
    from hpquad.space import SplineSpace


@click.command("table")
@click.option("--degree", metavar="LIST", help="As in 3, or 2,4,6, or 2..8.")
@click.option("--elements", metavar="LIST", help="As in 3,5,39, or 3..39:2.")
@click.option(
    "--continuity",
    metavar="LIST",
    help="Each is used with the degrees above it.  [default: degree - 1]",
)
@click.option(
    "--spaces",
    metavar="FILE",
    help="In place of --elements: one knot vector a line. Open ones need no --degree.",
)
@options.snap
@click.option("--points", metavar="LIST", help="The numbers of nodes of a family's rules.")
@options.family
@options.embedded
@options.interval
@options.periodic
@options.branch
@options.galerkin
@options.problem
@options.error_bound
@options.style
@click.option("-o", "--output", metavar="PATH", help="A file; or a folder/, for one file a rule.")
@click.option(
    "--jobs", type=click.IntRange(1, 1024), metavar="N", help="Processes.  [default: all cores]"
)
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")
def command(jobs: int | None, scheduler: str | None, snap: bool, **flags: Any) -> int:
    """Make a table of proved rules, on equal elements, on any meshes, or of a family.

    A sweep into a folder keeps each finished rule, and carries on when it is run again. If a space
    fails, the others are still written and the exit status is 1.

    \b
    Examples:
      hpquad table --degree 3 --elements 3,5,7,9,11,39 --digits 16 --half -o table.tex
      hpquad table --family hermite --points 2,3,10 --half -o hermite.tex
      hpquad table --degree 2..4 --continuity 0,1 --elements 1..6 --format json -o rules/
      hpquad table --degree 2 --elements 4,8 --galerkin --quad --name iga -o iga.f90
    """
    from hpquad import table
    from hpquad.cli import workers

    if jobs and scheduler:
        raise InputError("--jobs does not go with --scheduler")
    flags["continuity"] = flags["continuity"] and options.without_c(flags["continuity"])
    for name in ("degree", "elements", "continuity", "points"):
        if flags[name] is not None:
            flags[name] = options.whole_numbers(flags[name], f"--{name}")
    if flags["spaces"] is not None:
        flags |= {"spaces": _listed(flags, snap), "degree": None, "periodic": False}
    elif snap:
        raise InputError("--snap goes with --spaces. Write the ends of --interval as fractions")
    elif flags["points"] is None and None in (flags["degree"], flags["elements"]):
        raise InputError("give --degree and --elements, or --spaces, or a family's --points")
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


def _listed(flags: dict[str, Any], snap: bool) -> "list[SplineSpace]":
    for name in ("elements", "continuity", "interval"):
        if flags[name] is not None:
            raise InputError(f"--{name} does not go with --spaces")
    degree, *others = flags["degree"] or [None]
    if others or (flags["periodic"] and degree is None):
        raise InputError("these --spaces need one --degree")
    return spaces_in_file(flags["spaces"], degree, flags["periodic"], snap)


def _report_failures(failures: dict[str, str]) -> None:
    """Give each reason once, since a lost cluster fails thousands of spaces alike."""
    spaces: dict[str, list[str]] = {}
    for name, reason in failures.items():
        spaces.setdefault(reason, []).append(name)
    for reason, names in spaces.items():
        note(f"error: {listed(names)} failed: {reason}")
