"""Pictures of rules, error kernels, traces and reports. Needs matplotlib, the ``plot`` extra.

Each function draws on ``ax``, or on a new figure, and returns the Axes. The colours are Okabe and
Ito's, and no two things differ by colour alone.
"""

from collections.abc import Sequence
from itertools import cycle
from typing import TYPE_CHECKING, Any

import gmpy2
import numpy as np
from gmpy2 import mpfr, mpq

from hpquad.bounds.bound import ErrorBound, kernel_of, printed
from hpquad.errors import InputError
from hpquad.limits import MAX_DEGREE
from hpquad.numerics.digits import leading_exponent, power_of_ten
from hpquad.numerics.exact import Array, bits_for, objects, to_floats
from hpquad.rule import Rule, check_rule, name_of, weight_function_of
from hpquad.solver.trace import Trace
from hpquad.space import SplineSpace, mesh_near, unbounded_ends
from hpquad.splines.basis import evaluate
from hpquad.validation.report import Report

try:
    from matplotlib import pyplot
    from matplotlib.collections import LineCollection
    from matplotlib.ticker import MaxNLocator
except ImportError as error:
    raise ImportError(
        'pictures need matplotlib. Install it with "pip install matplotlib", or install hpquad'
        " with its plot extra"
    ) from error

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = ["digits", "kernel", "paths", "rule", "trace", "weights"]

_KNOT = "#0072B2"
_NODE = "#009E73"
_WEIGHT = "#D55E00"
_GREY = "#999999"
_SERIES = ["#000000", "#E69F00", "#56B4E9", "#009E73", "#CC79A7", "#D55E00"]
_DASHES: list[Any] = ["-", "--", "-.", ":", (0, (6, 1, 1, 1, 1, 1)), (0, (8, 3))]
_LONGEST_WEIGHT = 40  # characters that fit in a title
_MAX_ELEMENTS = 2_000


def rule(rule: Rule, ax: "Axes | None" = None) -> "Axes":
    """Draw a rule's weights at its nodes, over the knots and, up to degree 100, the B-splines.

    Args:
        rule: What to draw.
        ax: The Matplotlib axes to draw on, which are returned. By default those of a new figure.

    >>> import hpquad
    >>> ax = hpquad.plot.rule(hpquad.gauss(hpquad.SplineSpace.uniform(3, 11)))
    >>> ax.figure.savefig("rule.png")
    """
    mesh = mesh_near(check_rule(rule).space)
    _check_elements(rule.space)
    ax = ax or _new_axes(3.2)
    x, w = (np.array(column, dtype=float) for column in (rule.nodes, rule.weights))
    height = abs(w).max()
    infinite = unbounded_ends(rule.space)
    if mesh.degree <= MAX_DEGREE and not any(infinite):  # more would be one grey band
        splines = LineCollection(_spline_curves(rule, 0.75 * height), colors=_GREY, linewidths=0.7)
        splines.set_label("B-splines (scaled)")
        ax.add_collection(splines)
    size = 5 if len(x) < 50 else 2
    knots = np.delete(to_floats(mesh.breaks), np.flatnonzero(infinite))
    ax.plot(
        knots,
        0 * knots,
        "^",
        color=_KNOT,
        ms=size + 1,
        label="knots" * bool(len(knots)),
        clip_on=False,
        zorder=3,
    )
    ax.vlines(x, 0, w, color=_WEIGHT, linewidth=size / 4)
    ax.plot(x, w, "o", color=_WEIGHT, ms=size, label="weights at the nodes")
    ax.set(xlabel="$x$", ylabel=r"weight $\omega_i$", ylim=(min(1.1 * w.min(), 0), 1.1 * height))
    name, weight = name_of(rule), weight_function_of(rule)
    if name and weight and len(weight.text) <= _LONGEST_WEIGHT:
        name = f"{name.partition(' for ')[0]} for {weight.text}"
    return _finished(ax, name or str(rule.space))


def trace(run: Trace, ax: "Axes | None" = None) -> "Axes":
    """Draw the nodes and the knots over time, and mark where they cross.

    Args:
        run: What `hpquad.trace` returned.
        ax: As for `rule`.

    >>> import hpquad
    >>> ax = hpquad.plot.trace(hpquad.trace(hpquad.SplineSpace.uniform(3, 5)))
    >>> ax.figure.savefig("trace.png")
    """
    times, knots, nodes, _ = _history(run)
    ax = ax or _new_axes(4.2)
    _curves(ax, knots, times, color=_KNOT, linestyle="--", linewidth=1, label="knots")
    _curves(ax, nodes, times, color=_NODE, linewidth=1.8, label="nodes")
    if run.crossings:
        t = [float(crossing.t) for crossing in run.crossings]
        x = [np.interp(float(c.t), times, nodes[:, c.node - 1]) for c in run.crossings]
        ax.plot(x, t, "o", color="black", mfc="white", ms=6, label="crossings", clip_on=False)
    _time_runs_down(ax, run)
    return _finished(ax, f"{run.rule.space}; path {run.path}")


def weights(run: Trace, ax: Any = None) -> Any:
    """Draw the weights above the moving nodes, on 3D axes, as the paper does.

    Args:
        run: What `hpquad.trace` returned.
        ax: As for `rule`, but 3D.

    >>> import hpquad
    >>> ax = hpquad.plot.weights(hpquad.trace(hpquad.SplineSpace.uniform(3, 5)))
    >>> ax.name
    '3d'
    """
    times, knots, nodes, heights = _history(run)
    if ax is not None and ax.name != "3d":
        raise InputError('the weights need 3D axes: make them with projection="3d"')
    ax = ax or _new_axes(4.6, "3d")
    _curves(ax, knots, times, 0 * knots, color=_KNOT, linestyle="--", linewidth=1, label="knots")
    _curves(ax, nodes, times, 0 * nodes, color=_NODE, linewidth=1.2, label="nodes")
    _curves(ax, nodes, times, heights, color=_WEIGHT, linewidth=2.2, label="weights")
    for x, w in zip(nodes[-1], heights[-1], strict=True):
        ax.plot([x, x], [1, 1], [0, w], color=_WEIGHT, linewidth=0.8, marker="o", markevery=[1])
    _time_runs_down(ax, run)
    ax.set(zlabel=r"weight $\omega_i$", zlim=(0, 1.05 * heights.max()), yticks=[0, 0.5, 1])
    ax.zaxis.set_major_locator(MaxNLocator(4))
    ax.view_init(elev=22, azim=-68)
    ax.set_box_aspect((1.6, 1, 0.8), zoom=1.05)
    return _finished(ax, f"{run.rule.space}; path {run.path}")


def paths(runs: Sequence[Trace], ax: "Axes | None" = None) -> "Axes":
    """Draw the nodes of several traces, which arrive at one rule.

    Args:
        runs: Traces to the same space.
        ax: As for `rule`.

    >>> import hpquad
    >>> space = hpquad.SplineSpace.uniform(3, 3)
    >>> ax = hpquad.plot.paths([hpquad.trace(space, path=order) for order in [(1, 2), (2, 1)]])
    >>> ax.figure.savefig("paths.png")
    """
    if not isinstance(runs, Sequence) or not runs:
        raise InputError("paths needs a list of traces")
    histories = [_history(run) for run in runs]
    if any(run.rule.space != runs[0].rule.space for run in runs):
        raise InputError("the traces must end on the same space")
    ax = ax or _new_axes(4.4)
    for run, (times, _, nodes, _), color, dashes in zip(
        runs, histories, cycle(_SERIES), cycle(_DASHES)
    ):
        _curves(ax, nodes, times, color=color, linestyle=dashes, linewidth=1.3, label=str(run.path))
    end = runs[0].rule.to_numpy()[0]
    ax.plot(end, np.ones(len(end)), "o", color="black", label="the rule", clip_on=False, zorder=3)
    _time_runs_down(ax, runs[0])
    return _finished(ax, str(runs[0].rule.space))


def digits(report: Report, ax: "Axes | None" = None) -> "Axes":
    """Draw how many digits each entry of a validated rule has right.

    Args:
        report: What `hpquad.validate` returned.
        ax: As for `rule`.

    >>> import hpquad, numpy
    >>> ax = hpquad.plot.digits(hpquad.validate(*numpy.polynomial.legendre.leggauss(7)))
    >>> ax.figure.savefig("digits.png")
    """
    if not isinstance(report, Report):
        raise InputError(f"expected the report of hpquad.validate, not a {type(report).__name__}")
    if not report.entries:
        raise InputError(f"there are no digits to draw, since {report.cause}")
    ax = ax or _new_axes(3.2)
    groups: list[tuple[str, Any, dict[str, Any]]] = [
        (
            "nodes",
            [e for e in report.entries if e.kind == "node"],
            {"marker": "s", "color": _KNOT, "mfc": "none", "ms": 7},
        ),
        (
            "weights",
            [e for e in report.entries if e.kind == "weight"],
            {"marker": "o", "color": _NODE, "ms": 3.5},
        ),
        (
            "beyond tolerance",
            report.blamed,
            {"marker": "x", "color": _WEIGHT, "ms": 11, "mew": 1.8},
        ),
    ]
    for label, entries, look in groups:
        if entries:
            ax.plot(
                [e.row for e in entries], [e.digits for e in entries], ls="", label=label, **look
            )
    top = max(entry.digits for entry in report.entries)
    ax.set(xlabel="row", ylabel="right significant digits", ylim=(-0.5, 1.1 * top + 1))
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))
    ax.grid(axis="y", color="#DDDDDD")
    return _finished(ax, str(report.space))


def kernel(bound: ErrorBound, ax: "Axes | None" = None) -> "Axes":
    """Draw Peano's kernel over the knots and the nodes. The shaded area is the error constant.

    Args:
        bound: What `hpquad.error_bound` returned.
        ax: As for `rule`.

    >>> import hpquad
    >>> rule = hpquad.gauss(hpquad.SplineSpace.uniform(3, 11))
    >>> hpquad.plot.kernel(hpquad.error_bound(rule)).figure.savefig("kernel.png")
    """
    if not isinstance(bound, ErrorBound):
        raise InputError(f"expected the result of hpquad.error_bound, not a {type(bound).__name__}")
    space = bound.rule.space
    _check_elements(space)
    x, values = kernel_of(bound).samples(max(8, 600 // (space.elements + len(bound.rule))))
    exponent = leading_exponent(abs(values).max())  # a kernel can be too small for doubles
    x, y = to_floats(x), to_floats(values / power_of_ten(exponent))
    ax = ax or _new_axes(3.2)
    ax.plot(x, y, color="black", linewidth=1.2, label="kernel")
    ax.fill_between(
        x, y, color="#DDDDDD", label=f"area {printed(bound, min(bound.rule.dps, 4))[0]}"
    )
    knots, nodes = to_floats(mesh_near(space).breaks), bound.rule.to_numpy()[0]
    size = 5 if len(nodes) < 50 else 2
    ax.plot(knots, 0 * knots, "^", color=_KNOT, ms=size + 1, label="knots")
    ax.plot(nodes, 0 * nodes, "o", color=_WEIGHT, ms=size, label="nodes")
    ax.set(
        xlabel="$x$",
        ylabel=f"$K_{{{bound.order}}}(x)$" + f" / $10^{{{exponent}}}$" * bool(exponent),
    )
    return _finished(ax, str(space))


def _check_elements(space: SplineSpace) -> None:
    if space.elements > _MAX_ELEMENTS:
        raise InputError(f"a picture can show at most {_MAX_ELEMENTS:,} elements")


def _new_axes(height: float, projection: str | None = None) -> Any:
    return pyplot.figure(figsize=(6.5, height), layout="constrained").add_subplot(
        projection=projection
    )


def _finished(ax: "Axes", title: str) -> "Axes":
    """Put the legend between the title and the picture, where it hides nothing."""
    rows = (len(ax.get_legend_handles_labels()[0]) + 3) // 4
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=4, frameon=False, fontsize=9)
    ax.set_title(title[0].upper() + title[1:], fontsize=10, pad=12 + 15 * rows, wrap=True)
    return ax


def _time_runs_down(ax: "Axes", run: Trace) -> None:
    start, end = map(float, run.rule.space.interval)
    ax.set(xlabel="$x$", ylabel="time $t$", xlim=(start, end), ylim=(1, 0))


def _curves(ax: Any, x: Array, times: Array, z: Array | None = None, **look: Any) -> None:
    """Draw one curve for each column, with one entry in the legend."""
    for j in range(x.shape[1]):
        ax.plot(x[:, j], times, *([] if z is None else [z[:, j]]), **look)
        look.pop("label", None)


def _history(run: Trace) -> tuple[Array, Array, Array, Array]:
    """Return the times, and the interior knots, nodes and weights with one row a time."""
    if not isinstance(run, Trace):
        raise InputError(f"expected the result of hpquad.trace, not a {type(run).__name__}")
    order = run.rule.space.degree + 1
    knots = np.array([step.knots[order:-order] for step in run.steps], dtype=float)
    nodes, heights = np.array([step.rule.to_numpy() for step in run.steps]).transpose(1, 0, 2)
    return np.array([step.t for step in run.steps], dtype=float), knots, nodes, heights


def _spline_curves(rule: Rule, height: float) -> list[Array]:
    """Return each B-spline's piece on each element, as points."""
    mesh = mesh_near(rule.space)
    count = max(4, min(120, 600 // rule.space.elements))
    places = objects(mpq(k, count) for k in range(count + 1))
    points = (mesh.breaks[:-1, None] + np.outer(np.diff(mesh.breaks), places)).ravel()
    spans = np.repeat(mesh.element_spans, count + 1)
    with gmpy2.context(precision=bits_for(10 + mesh.spread)):
        knots = mesh.knots + mpfr(0)
        x = points + mpfr(0)
        values = to_floats(evaluate(mesh.degree, knots, spans, x, 0 * x + height))
    curves = np.stack(np.broadcast_arrays(to_floats(points), values), axis=-1)
    return list(curves.reshape(-1, count + 1, 2))
