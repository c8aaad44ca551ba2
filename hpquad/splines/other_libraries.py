"""Reads the degree and the knots off other libraries' spline objects, without importing them."""

from typing import Any

import numpy as np

from hpquad.errors import InputError


def degree_and_knots(spline: Any) -> tuple[Any, Any]:
    if isinstance(spline, tuple | list) and len(spline) == 3:  # FITPACK's (t, c, k)
        return spline[2], _without_surplus(spline[0], spline[2])
    if hasattr(spline, "t") and hasattr(spline, "k"):  # SciPy's BSpline
        if isinstance(spline.t, tuple):
            raise _several_directions("make a SplineSpace from each entry of its k and t")
        return spline.k, _without_surplus(spline.t, spline.k)
    if hasattr(spline, "bases"):  # a splipy curve, surface or volume
        if len(spline.bases) != 1:
            raise _several_directions("pass each entry of its bases")
        spline = spline.bases[0]
    if hasattr(spline, "order") and hasattr(spline, "knots"):  # splipy counts the order
        return spline.order - 1, spline.knots
    if hasattr(spline, "degree") and hasattr(spline, "knotvector"):  # geomdl
        if isinstance(spline.degree, list | tuple):
            raise _several_directions("make a SplineSpace from each degree and knot vector")
        return spline.degree, spline.knotvector
    raise InputError(
        f"cannot read a spline space from a {type(spline).__name__}. Give a SciPy BSpline, a tck"
        " tuple, a splipy basis or a geomdl curve, or call SplineSpace(degree, knots)"
    )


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
