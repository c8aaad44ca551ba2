"""``hpquad plot``"""

from typing import Any

import click

from hpquad.cli import named, options
from hpquad.cli.display import emit_picture, plotting
from hpquad.cli.spaces import SpaceFlags
from hpquad.cli.validate import checking, reports_on
from hpquad.errors import InputError


@click.command("plot")
@click.argument("file", required=False)
@click.argument("weights_file", required=False)
@checking
@options.branch
@click.option("--error-bound", is_flag=True, help="Draw Peano's kernel of the space's rule.")
@click.option("-o", "--output", required=True, metavar="FILE", help="A .png, .pdf, .svg or .eps.")
def command(output: str, **flags: Any) -> None:
    """Draw a rule or its error kernel, or the right digits of the rule in FILE.

    \b
    Examples:
      hpquad plot --degree 3 --elements 11 -o rule.png
      hpquad plot --degree 3 --elements 11 --error-bound -o kernel.png
      hpquad plot --family hermite --points 9 -o hermite.png
      hpquad plot rule.csv --degree 3 --elements 39 -o digits.pdf
    """
    import hpquad

    drawing = plotting(output)
    if flags["file"] is None:
        if flags["half"] or flags["tolerance"]:
            raise InputError("--half and --tolerance go with a file")
        if named.is_wanted(flags):
            rule = named.plan(flags).rule(8)
        else:
            problem = {name: flags[name] for name in ("fixed", "weight", "branch")}
            rule = hpquad.gauss(options.take(SpaceFlags, flags).space(), 8, **problem)
        ax = (
            drawing.kernel(hpquad.error_bound(rule)) if flags["error_bound"] else drawing.rule(rule)
        )
    else:
        if flags["branch"]:
            raise InputError("--branch does not go with a file, which is compared with both")
        if flags["error_bound"]:
            raise InputError("--error-bound does not go with a file. Name the space")
        reports = reports_on(flags)
        if len(reports) > 1:
            raise InputError(f"the file has {len(reports)} rules. Name the space of one")
        ax = drawing.digits(reports[0])
    emit_picture(ax, output)
