"""Reads the degree and the knots off other libraries' spline objects, without importing them."""

from typing import Any, NamedTuple

import numpy as np

from hpquad.errors import InputError
from hpquad.splines.mesh import Mesh, mesh_from_knots
from hpquad.splines.periodic import closed, periodic_from_knots


class Basis(NamedTuple):
    """What another library says of one direction of a spline. None of it is checked yet."""

    degree: Any
    knots: Any
    declared_periodic: bool = False
    coefficients: Any = None  # one row for each B-spline, where only they show the periodicity


def read_basis(spline: Any) -> Basis:
    if isinstance(spline, tuple | list) and len(spline) == 3:  # FITPACK's (t, c, k)
        knots, coefficients, degree = spline
        rows = np.transpose(coefficients) if isinstance(coefficients, list) else coefficients
        return Basis(degree, _without_surplus(knots, degree), coefficients=rows)
    if hasattr(spline, "t") and hasattr(spline, "k"):  # SciPy's BSpline
        if isinstance(spline.t, tuple):
            raise _several_directions("make a SplineSpace from each entry of its k and t")
        return Basis(
            degree=spline.k,
            knots=_without_surplus(spline.t, spline.k),
            declared_periodic=getattr(spline, "extrapolate", None) == "periodic",
            coefficients=getattr(spline, "c", None),
        )
    if hasattr(spline, "bases"):  # a splipy curve, surface or volume
        if len(spline.bases) != 1:
            raise _several_directions("pass each entry of its bases")
        spline = spline.bases[0]
    if hasattr(spline, "order") and hasattr(spline, "knots"):  # splipy counts the order
        return Basis(spline.order - 1, spline.knots, getattr(spline, "periodic", -1) >= 0)
    if hasattr(spline, "degree") and hasattr(spline, "knotvector"):  # geomdl
        if isinstance(spline.degree, list | tuple):
            raise _several_directions("make a SplineSpace from each degree and knot vector")
        return Basis(spline.degree, spline.knotvector)
    raise InputError(
        f"cannot read a spline space from a {type(spline).__name__}. Give a SciPy BSpline, a tck"
        " tuple, a splipy basis or a geomdl curve, or call SplineSpace(degree, knots)"
    )


def periodic_mesh(basis: Basis, knots: list[Any]) -> Mesh:
    """Return the periodic mesh of a spline, or say why it has none."""
    if basis.degree == 1 and _repeats(basis.coefficients, len(knots) - 3, 1):
        # The outer knots of a polygon mean nothing, and SciPy repeats the ends.
        return closed(mesh_from_knots(1, knots, from_spline=True), seam=1)
    mesh = periodic_from_knots(basis.degree, knots)
    if mesh.degree and mesh.counts[0] > mesh.degree and not basis.declared_periodic:
        raise InputError(
            f"this spline is not periodic: each of its end knots stands {mesh.degree + 1} times."
            " Leave out periodic=True, or use SplineSpace.from_breakpoints to choose the seam"
        )
    return mesh


def is_periodic(basis: Basis, knots: list[Any]) -> bool:
    """Tell whether a spline lies in a periodic space that is smaller than its open one."""
    if not basis.declared_periodic and knots[0] == knots[basis.degree]:
        return False  # its knots are those of an open space, even if its curve is closed
    try:
        mesh = periodic_mesh(basis, knots)
    except InputError:
        return False
    overlap = mesh.degree + 1 - int(mesh.counts[0])
    if basis.declared_periodic:
        return overlap > 0
    # Equal coefficients are a stand-in, from a user who needs only the knots.
    is_constant = _repeats(basis.coefficients, 1, mesh.dimension)
    return overlap > 0 and not is_constant and _repeats(basis.coefficients, mesh.dimension, overlap)


def _repeats(coefficients: Any, period: int, count: int) -> bool:
    """Tell whether the first ``count`` coefficients come again after ``period`` of them."""
    if not isinstance(coefficients, np.ndarray) or len(coefficients) < period + count:
        return False
    return bool(np.allclose(coefficients[:count], coefficients[period : period + count]))


def _without_surplus(knots: Any, degree: Any) -> Any:
    """Keep at most degree + 1 copies of each of SciPy's knots.

    A further copy only adds a B-spline that is zero. SciPy makes such knots itself, as in
    ``make_interp_spline(x, y, k=0)``.
    """
    is_vector = isinstance(knots, np.ndarray) and knots.ndim == 1
    if not is_vector or not isinstance(degree, int | np.integer) or degree < 0:
        return knots  # and the usual checks say what is wrong
    if (knots[1:] < knots[:-1]).any():
        return knots
    keep = np.ones(len(knots), dtype=bool)
    keep[degree + 1 :] = knots[degree + 1 :] != knots[: -degree - 1]
    return knots[keep]


def _several_directions(advice: str) -> InputError:
    return InputError(
        f"this spline has more than one direction: {advice}, and join their rules with"
        " hpquad.tensor_product"
    )
