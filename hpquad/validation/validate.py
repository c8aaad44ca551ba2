"""`validate`: puts the separate checks together."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from gmpy2 import mpfr, mpq

from hpquad.digits import TIE_DIGITS
from hpquad.exact import Exact, to_mpf
from hpquad.limits import check_work
from hpquad.mesh import Mesh
from hpquad.problem import Fixed, check_fixed, pose
from hpquad.rule import paired
from hpquad.solver.gauss import check_size
from hpquad.space import SplineSpace, check_space, remark_on_knots
from hpquad.validation.diagnosis import is_single_precision, mismatch
from hpquad.validation.given import Given, read_given
from hpquad.validation.references import Reference, best_reference
from hpquad.validation.report import Report
from hpquad.validation.residual import Equations
from hpquad.weights import Weight, as_weight


def validate(
    nodes: Iterable[Any],
    weights: Iterable[Any],
    space: SplineSpace,
    *,
    fixed: Fixed = None,
    weight: Any = None,
    half: bool = False,
    tolerance: Any = None,
) -> Report:
    """Check a rule, given as floats, text or any exact numbers, against ``space``.

    ``fixed`` and ``weight`` are as for `gauss`. With ``half`` the table is one half of a symmetric
    rule. ``tolerance`` is the absolute error that each entry may have; by default it follows from
    the digits given.
    """
    mesh, fixed, weight = check_space(space)._mesh, check_fixed(fixed), as_weight(weight)
    check_size(mesh, 1)
    scales = _scales(mesh, weight)
    given = read_given(*paired(nodes, weights), scales, tolerance)
    rows, digits = len(given), given.finest()
    if half:
        given = given.mirrored(mesh.start, mesh.end)
    check_size(mesh, digits)
    check_work(mesh.degree, len(given), digits)
    remark_on_knots(space, min(digits, 14) if given.digits == 17 else digits)

    equations = Equations(mesh, weight, 2 * digits + TIE_DIGITS)
    exactness = equations.check(given)
    reference = best_reference(space, equations, given, fixed)
    ok = reference is not None and not reference.wrong
    spare = len(given) - pose(mesh, fixed).node_count
    cause = None
    if not ok:
        cause, reference = _explain(equations, given, reference, scales, spare)
    return Report(
        space,
        ok,
        ok or (exactness.exact and spare >= 0),
        to_mpf(mpfr(exactness.worst, 53)),
        exactness.spline + 1,
        spare,
        bool((given.weights.values > 0).all()),
        bool(equations.inside(given).all()),
        _is_symmetric(given, mesh),
        cause,
        _given=given,
        _rows=rows,
        _reference=reference,
    )


def _scales(mesh: Mesh, weight: Weight | None) -> tuple[Exact, Exact]:
    """Return the size at which nodes, and weights, take on rounding errors."""
    if weight is None:
        return mesh.reach, mesh.reach
    return mesh.reach, mesh.reach * mpq(weight.moments(mesh, 30).sum()) / (mesh.end - mesh.start)


def _explain(
    equations: Equations,
    given: Given,
    reference: Reference | None,
    scales: tuple[Exact, Exact],
    spare: int,
) -> tuple[str | None, Reference | None]:
    """Return why the table is wrong as a whole, and the reference if it is still worth showing."""
    if reference is not None and is_single_precision(given, reference, scales):
        return "it has been through single precision (float32)", reference
    few = reference is not None and reference.wrong <= max(len(given) // 2, 1)
    if few and len(given) > 1:
        return None, reference
    if cause := mismatch(equations, given):
        return cause, None
    if reference is not None and (few or _resembles(given, reference)):
        return None, reference
    if spare < 0:
        return f"it has {-spare} node{'s' * (spare < -1)} too few for this space", None
    return "no exact rule is near it; check the degree, the knots and the weight function", None


def _resembles(given: Given, reference: Reference) -> bool:
    """Tell whether most rows are within a hundredth of their weight from the reference."""
    close = abs(reference.weights) / 100
    lengths = close * (reference.nodes.max() - reference.nodes.min() or 1) / close.sum() / 100
    near = abs(given.weights.values - reference.weights) < close
    return 2 * int((near & (abs(given.nodes.values - reference.nodes) < lengths)).sum()) >= len(
        given
    )


def _is_symmetric(given: Given, mesh: Mesh) -> bool:
    order = np.argsort(given.nodes.values, kind="stable")
    x, w = given[order].columns
    return bool(
        (
            abs(x.values + x.values[::-1] - (mesh.start + mesh.end)) < x.allowed + x.allowed[::-1]
        ).all()
        and (abs(w.values - w.values[::-1]) < w.allowed + w.allowed[::-1]).all()
    )
