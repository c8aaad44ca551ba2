"""Periodic meshes: the checks on their input, and their moments from those of the open mesh."""

from collections.abc import Callable
from typing import Any

import numpy as np

from hpquad.errors import InputError
from hpquad.limits import check_spline_degree, whole_number
from hpquad.numerics.digits import brief
from hpquad.numerics.exact import Array, Exact, as_list, exact_array, objects
from hpquad.numerics.vectors import collect
from hpquad.splines.mesh import Mesh, check_multiplicities, mesh_from_breakpoints, mesh_from_knots

# The outer knots follow from the others, and are only compared. Libraries compute them in doubles.
_OUTER_TOLERANCE = 2.0**-46  # of the largest knot


def closed(mesh: Mesh, seam: int) -> Mesh:
    """Join the two ends of an open mesh into one knot, of multiplicity ``seam``."""
    check_spline_degree(mesh.degree, "a periodic space")
    counts = mesh.counts.copy()
    counts[[0, -1]] = seam
    return Mesh(mesh.degree, mesh.breaks, counts, periodic=True)


def periodic_from_breakpoints(degree: int, entries: list[Any], multiplicities: Any) -> Mesh:
    """Check breakpoints, with one multiplicity for all or one for each but the last."""
    if not hasattr(multiplicities, "__iter__"):
        seam = whole_number(multiplicities, "the multiplicity", 1, degree + 1)
        return closed(mesh_from_breakpoints(degree, entries, seam), seam)
    given = as_list(multiplicities, "the multiplicities")
    if len(entries) > 1 and len(given) != len(entries) - 1:
        raise InputError(
            f"{len(entries)} breakpoints of a periodic space need {len(entries) - 1}"
            " multiplicities, the seam's first and then one for each interior breakpoint, or a"
            f" single number; there are {len(given)}"
        )
    counts = check_multiplicities(degree, given)
    return closed(mesh_from_breakpoints(degree, entries, counts[1:]), counts[0])


def periodic_from_knots(degree: int, entries: list[Any]) -> Mesh:
    """Check a knot vector that runs on past both ends of its period, as SciPy's does."""
    opened = mesh_from_knots(degree, entries, from_spline=True)
    knots = exact_array(entries, "knot")
    seams = [int((knots == end).sum()) for end in (opened.start, opened.end)]
    if seams[0] != seams[1]:
        raise InputError(
            f"these knots are not periodic: the period's start, {brief(opened.start)}, has"
            f" multiplicity {seams[0]}, and its end, {brief(opened.end)}, has {seams[1]}"
        )
    mesh = closed(opened, seams[0])
    skipped = int(np.searchsorted(knots, mesh.start, side="right")) - degree - 1
    expected = mesh.unrolled(-skipped, len(knots))
    strays = abs(knots - expected) / abs(expected).max() > _OUTER_TOLERANCE
    if strays.any():
        i = int(np.argmax(strays))
        raise InputError(
            f"these knots are not periodic: with the period [{brief(mesh.start)},"
            f" {brief(mesh.end)}], knot {i + 1} would be {brief(expected[i])}, but it is"
            f" {brief(knots[i])}"
        )
    return mesh


def folded_places(size: int) -> Array:
    """Return each index's place in the order first, last, second, and so on.

    In that order a band with two corners is a plain band, of twice the width.
    """
    indices = np.arange(size)
    result: Array = np.minimum(2 * indices, 2 * (size - indices) - 1)
    return result


def periodic_moments(mesh: Mesh, moments: Array, number: Callable[[Exact], Any]) -> Array:
    """Return the moments of a periodic mesh's B-splines, from those of ``mesh.opened()``.

    On one period each periodic B-spline is a sum of open ones, with factors from 0 to 1. So
    nothing cancels. ``number`` converts such a factor to the type of the moments.
    """
    degree = mesh.degree
    knots = mesh.opened().knots.copy()
    moments = _unclamped(knots, mesh.knots[:degree], moments, number)
    knots[:degree] = mesh.knots[:degree]
    mirrored = _unclamped(-knots[::-1], -mesh.knots[::-1][:degree], moments[::-1], number)
    return collect(mesh.dimension, mesh.wrapped(np.arange(len(moments))), mirrored[::-1])


def _unclamped(knots: Array, outer: Array, moments: Array, number: Callable[[Exact], Any]) -> Array:
    """Return the moments once ``outer`` replaces the first knots, which are all at the start.

    Each step takes one copy of the start away and puts one outer knot in front. That undoes the
    insertion of a knot, so Boehm's formula gives the new B-splines from the old ones.
    """
    degree = len(outer)
    start = knots[0]
    near = list(knots[: 2 * degree + 1])
    moments = moments.copy()
    for knot in outer[outer < start][::-1]:
        del near[degree]
        near.insert(0, knot)
        shares = [(start - near[i]) / (near[i + degree] - near[i]) for i in range(1, degree + 1)]
        passed = objects(map(number, shares)) * moments[:degree]
        moments[:degree] *= objects(number(1 - share) for share in shares)
        moments[1 : degree + 1] += passed
    return moments
