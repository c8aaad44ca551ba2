"""Reads the degree and the knots off other libraries' spline objects, without importing them."""

from typing import Any, NamedTuple

import numpy as np

from hpquad.errors import InputError, warn
from hpquad.limits import whole_number
from hpquad.splines.mesh import Mesh, mesh_from_knots
from hpquad.splines.periodic import closed, periodic_from_knots

_SAME = 1e-8  # of the coefficients' spread; a periodic fit repeats them up to its roundings


class Basis(NamedTuple):
    """What another library says of one direction of a spline. None of it is checked yet."""

    degree: Any
    knots: Any
    declared_periodic: bool = False
    coefficients: Any = None  # one row for each B-spline, where only they show the periodicity


def read_basis(spline: Any, direction: Any) -> Basis:
    """Return one direction of a spline. That of a curve need not be named."""
    bases = next(filter(None, (read(spline) for read in _LIBRARIES)), None)
    if bases is None:
        raise InputError(
            f"cannot read a spline space from a {type(spline).__name__}. Give a spline of SciPy,"
            " splipy, geomdl, splinepy or ezdxf, a NurbsCurve or NurbsSurface of rhino3dm, or call"
            " SplineSpace(degree, knots)"
        )
    if direction is None and len(bases) > 1:
        raise InputError(
            f"this spline has more than one direction. Choose one with direction=0 to"
            f" direction={len(bases) - 1}"
        )
    direction = 0 if direction is None else direction
    return bases[whole_number(direction, "the direction", 0, len(bases) - 1)]


def _has(spline: Any, *names: str) -> bool:
    return all(hasattr(spline, name) for name in names)


def _as_rows(columns: list[Any]) -> Any:
    try:
        return np.transpose(columns)
    except ValueError:
        raise InputError("the spline's lists of coefficients differ in length") from None


def _scipy(spline: Any) -> list[Basis]:
    if isinstance(spline, tuple | list) and len(spline) == 3:  # splrep's (t, c, k)
        knots, coefficients, degree = spline
        rows = _as_rows(coefficients) if isinstance(coefficients, list) else coefficients
        return [Basis(degree, _without_surplus(knots, degree), coefficients=rows)]
    if isinstance(spline, tuple | list) and len(spline) == 5:  # bisplrep's (tx, ty, c, kx, ky)
        return _scipy_directions(spline[3:], spline[:2])
    if _has(spline, "tck", "degrees"):  # BivariateSpline
        return _scipy_directions(spline.degrees, spline.tck[:2])
    if _has(spline, "get_knots", "get_coeffs"):  # UnivariateSpline, which shows each end once
        knots = spline.get_knots()
        degree = len(spline.get_coeffs()) - len(knots) + 1
        return _scipy_directions([degree], [np.pad(knots, degree, "edge")])
    if not _has(spline, "t", "k"):
        return []
    if isinstance(spline.t, tuple):  # NdBSpline
        return _scipy_directions(spline.k, spline.t)
    basis = Basis(
        degree=spline.k,
        knots=_without_surplus(spline.t, spline.k),
        declared_periodic=getattr(spline, "extrapolate", None) == "periodic",
        coefficients=getattr(spline, "c", None),
    )
    return [basis]


def _scipy_directions(degrees: Any, vectors: Any) -> list[Basis]:
    return [Basis(k, _without_surplus(t, k)) for k, t in zip(degrees, vectors, strict=True)]


def _ezdxf(spline: Any) -> list[Basis]:
    if _has(spline, "construction_tool", "fit_points"):  # the entity SPLINE
        if len(spline.knots):
            return [Basis(spline.dxf.degree, list(spline.knots))]
        spline = _with_made_knots(spline)
    if _has(spline, "degree", "knots") and callable(spline.knots) and not _has(spline, "bases"):
        return [Basis(spline.degree, spline.knots())]
    return []


def _with_made_knots(entity: Any) -> Any:
    """A SPLINE may leave its knots to the program that reads it."""
    try:
        spline = entity.construction_tool()
    except Exception as error:  # too few points, or equal ones, fail in several ways
        raise InputError(f"this SPLINE has no knots, and ezdxf can make none: {error}") from None
    degrees = f", of degree {spline.degree} where the SPLINE says {entity.dxf.degree}"
    warn(
        "this SPLINE has no knots, so ezdxf made some from its"
        f" {'control' if entity.control_point_count() else 'fit'} points"
        f"{degrees * (spline.degree != entity.dxf.degree)}. Another program may choose others."
        " Pass its construction_tool() to accept them"
    )
    return spline


def _splipy(spline: Any) -> list[Basis]:
    """splipy counts the order, which is one more than the degree."""
    bases = getattr(spline, "bases", [spline])
    if not all(_has(basis, "order", "knots") for basis in bases):
        return []
    return [Basis(b.order - 1, b.knots, getattr(b, "periodic", -1) >= 0) for b in bases]


def _geomdl(spline: Any) -> list[Basis]:
    if not _has(spline, "degree", "knotvector"):
        return []
    if isinstance(spline.degree, list | tuple):
        return list(map(Basis, spline.degree, spline.knotvector))
    return [Basis(spline.degree, spline.knotvector)]


def _splinepy(spline: Any) -> list[Basis]:
    if not _has(spline, "degrees", "has_knot_vectors"):
        return []
    if spline.has_knot_vectors:
        return list(map(Basis, spline.degrees, map(list, spline.knot_vectors)))
    return [Basis(d, [0] * (d + 1) + [1] * (d + 1)) for d in spline.degrees]  # a Bézier patch


def _rhino(spline: Any) -> list[Basis]:
    if _has(spline, "Order", "Knots"):
        return [_with_outer_knots(spline.Order - 1, list(spline.Knots), spline.IsPeriodic)]
    if not _has(spline, "KnotsU", "KnotsV"):
        return []
    return [
        _with_outer_knots(spline.OrderU - 1, list(spline.KnotsU), spline.IsPeriodic(0)),
        _with_outer_knots(spline.OrderV - 1, list(spline.KnotsV), spline.IsPeriodic(1)),
    ]


def _with_outer_knots(degree: int, knots: list[float], periodic: bool) -> Basis:
    """Rhino leaves out the first and the last knot, which have no effect inside the interval."""
    if not periodic:
        return Basis(degree, knots[:1] + knots + knots[-1:])
    period = knots[-degree] - knots[degree - 1]
    per_turn = len(knots) - 2 * degree + 1
    first = min(knots[per_turn - 1] - period, knots[0])
    last = max(knots[-per_turn] + period, knots[-1])
    return Basis(degree, [first, *knots, last], declared_periodic=True)


# Each gives the directions of its own library's splines, and none for anything else.
_LIBRARIES = (_scipy, _ezdxf, _splipy, _geomdl, _splinepy, _rhino)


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
    spread = abs(coefficients - coefficients[0]).max(initial=0)
    misfits = abs(coefficients[:count] - coefficients[period : period + count])
    return bool((misfits <= _SAME * spread).all())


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
