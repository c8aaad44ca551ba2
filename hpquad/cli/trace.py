"""``hpquad trace``"""

import json
from typing import TYPE_CHECKING, Any

import click

from hpquad.cli import options
from hpquad.cli.display import emit, emit_picture, plotting
from hpquad.cli.spaces import SpaceFlags
from hpquad.errors import InputError

if TYPE_CHECKING:
    from hpquad.solver.trace import Trace


@click.command("trace")
@options.space
@click.option("--digits", type=int, default=20, show_default=True, help="Significant digits.")
@click.option("--source", metavar="SOURCE", help="nikolov, legendre, or the file of a saved rule.")
@click.option(
    "--path",
    "paths",
    multiple=True,
    metavar="PATH",
    help="geodesic, or an order of the interior knots such as 4,1,3,2. May be repeated.",
)
@click.option("--steps", type=int, help="So many uniform steps, in place of adaptive ones.")
@click.option("--json", "as_json", is_flag=True, help="Print every step's rule as JSON.")
@click.option(
    "--plot", metavar="FILE", help="Draw the nodes and knots over time, or all the paths."
)
@click.option("--3d", "in_3d", is_flag=True, help="With --plot: draw the weights above the nodes.")
def command(
    digits: int,
    source: str | None,
    paths: tuple[str, ...],
    steps: int | None,
    as_json: bool,
    plot: str | None,
    in_3d: bool,
    **flags: Any,
) -> None:
    """Follow a known rule while its knots move: the paper's algorithm.

    \b
    Examples:
      hpquad trace --degree 3 --elements 5 --path 4,1,3,2
      hpquad trace --degree 3 --elements 9 --source legendre --plot trace.png
      hpquad trace --degree 3 --elements 5 --path geodesic --path 2,3,4,1 --plot paths.pdf
    """
    import hpquad

    if in_3d and (plot is None or len(paths) > 1):
        raise InputError("--3d goes with --plot and a single path")
    drawing = plotting(plot) if plot else None
    space = options.take(SpaceFlags, flags).space()
    start = hpquad.load(source) if source and "." in source else source
    orders = [
        path if path.isalpha() else options.whole_numbers(path, "--path", ranges=False)
        for path in paths or ["geodesic"]
    ]
    runs = [hpquad.trace(space, digits, source=start, path=order, steps=steps) for order in orders]
    if as_json:
        found = [_fields(run) for run in runs]
        emit(json.dumps(found[0] if len(runs) == 1 else {"traces": found}, indent=1))
    else:
        emit("\n\n".join(map(_text, runs)))
    if drawing and plot:
        single = drawing.weights if in_3d else drawing.trace
        emit_picture(drawing.paths(runs) if len(runs) > 1 else single(runs[0]), plot)


def _crossings(run: "Trace") -> list[dict[str, Any]]:
    from hpquad.numerics.digits import fixed_point
    from hpquad.numerics.exact import to_exact

    return [
        {"t": fixed_point(to_exact(c.t), run.rule.dps), "node": c.node, "knot": c.knot}
        for c in run.crossings
    ]


def _text(run: "Trace") -> str:
    from hpquad.rule import aligned

    crossings = [(str(c["node"]), str(c["knot"]), c["t"]) for c in _crossings(run)]
    steps = [
        (str(i), str(step.t), " ".join(map(str, step.rule.nodal_pattern)))
        for i, step in enumerate(run.steps)
    ]
    lines = [f"# Path {run.path}: {len(steps) - 1} steps"]
    lines += [
        *aligned([("step", "t", "nodal pattern"), *steps]),
        "",
        f"# Crossings: {len(crossings)}",
    ]
    lines += aligned([("node", "knot", "t"), *crossings]) if crossings else []
    return "\n".join([*lines, "", str(run.rule)])


def _fields(run: "Trace") -> dict[str, Any]:
    from hpquad.numerics.digits import exact_text
    from hpquad.rule import printed_rows

    crossings = _crossings(run)
    steps = []
    for step in run.steps:
        _, nodes, weights = zip(*printed_rows(step.rule), strict=True)
        knots = list(map(exact_text, step.knots))
        steps.append({"t": str(step.t), "knots": knots, "nodes": nodes, "weights": weights})
    head = {"degree": run.rule.space.degree, "digits": run.rule.dps, "path": run.path}
    return head | {"crossings": crossings, "steps": steps}
