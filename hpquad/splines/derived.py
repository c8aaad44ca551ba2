"""Meshes that are made from another one: refined, elevated, moved, and that of the products."""

from dataclasses import replace

import numpy as np

from hpquad.errors import InputError
from hpquad.limits import MAX_CLASSICAL_DEGREE, MAX_DEGREE, check_elements, check_knot_count
from hpquad.numerics.exact import Array, Exact, objects
from hpquad.splines.mesh import Mesh, mesh_from_knots
from hpquad.splines.periodic import closed


def refined(mesh: Mesh, parts: int) -> Mesh:
    elements = len(mesh.breaks) - 1
    check_elements(mesh.degree, elements * parts)
    check_knot_count(int(mesh.counts.sum()) + elements * (parts - 1))
    counts = np.ones(elements * parts + 1, dtype=int)
    counts[::parts] = mesh.counts
    return replace(mesh, breaks=_split(mesh.breaks, parts), counts=counts)


def elevated(mesh: Mesh, by: int) -> Mesh:
    return _with_degree(mesh, mesh.degree + by, mesh.counts + by, "the elevated space")


def products(mesh: Mesh, derivatives: int, reduced: int) -> Mesh:
    """A product has twice the degree, and each derivative costs one order of continuity."""
    degree = 2 * mesh.degree - reduced
    continuity = np.maximum(mesh.degree - mesh.counts - derivatives, -1)
    if continuity.max() >= degree:
        raise InputError(
            f"degree {mesh.degree} cannot be reduced by {reduced}: that leaves degree {degree},"
            f" which has no knots of continuity {continuity.max()}"
        )
    return _with_degree(mesh, degree, degree - continuity, "the Galerkin space")


def loses_rank(mesh: Mesh, products: Mesh) -> bool:
    """Tell whether some run of elements holds more B-splines than the rule has nodes there.

    A run holds as many B-splines as knots, less degree + 1. The rule has at most a node for every
    two B-splines of ``products`` that reach into the run, rounded up.
    """
    counts = products.counts.copy()
    jumps = np.flatnonzero(counts > products.degree)
    if mesh.periodic and not len(jumps) and 2 * mesh.dimension > products.dimension + 1:
        return True
    counts[jumps[1:]] += np.diff(np.cumsum(counts)[jumps]) % 2  # each part is rounded up by itself
    surplus = np.cumsum(2 * mesh.counts - counts)
    starts = np.minimum.accumulate(surplus - 2 * mesh.counts)[:-1]
    ends = (surplus + counts)[1:]
    return bool((ends - starts).max() - 2 * (mesh.degree + 1) - (products.degree + 1) > 1)


def moved(mesh: Mesh, targets: dict[Exact, Exact], parts: int) -> Mesh:
    """Move every ``parts``-th breakpoint to its target, and keep the equal splits between them."""
    given = objects(targets.get(point, point) for point in mesh.breaks[::parts])
    knots = np.repeat(_split(given, parts), mesh.opened().counts)
    try:
        result = mesh_from_knots(mesh.degree, list(knots))
    except InputError as error:
        raise InputError(f"these knots cannot be snapped, since then {error}") from None
    return closed(result, seam=mesh.counts[0]) if mesh.periodic else result


def _split(breaks: Array, parts: int) -> Array:
    steps = np.outer(np.diff(breaks) / parts, np.arange(parts).astype(object))
    return np.append(breaks[:-1, None] + steps, breaks[-1:])


def _with_degree(mesh: Mesh, degree: int, counts: Array, name: str) -> Mesh:
    limit = MAX_CLASSICAL_DEGREE if len(counts) == 2 and not mesh.periodic else MAX_DEGREE
    if degree > limit:
        raise InputError(f"{name} would have degree {degree}, and the limit is {limit:,}")
    check_knot_count(int(counts.sum()))
    return replace(mesh, degree=degree, counts=counts)
