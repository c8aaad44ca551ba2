"""Reads the degree and the knots off other libraries' spline objects, without importing them."""

from typing import Any

from hpquad.errors import InputError


def degree_and_knots(spline: Any) -> tuple[Any, Any]:
    if isinstance(spline, tuple | list) and len(spline) == 3:  # FITPACK's (t, c, k)
        return spline[2], spline[0]
    if hasattr(spline, "t") and hasattr(spline, "k"):  # SciPy's BSpline
        if isinstance(spline.t, tuple):
            raise _several_directions("make a SplineSpace from each entry of its k and t")
        return spline.k, spline.t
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


def _several_directions(advice: str) -> InputError:
    return InputError(
        f"this spline has more than one direction: {advice}, and join their rules with"
        " hpquad.tensor_product"
    )
