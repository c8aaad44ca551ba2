"""`validate`: puts the separate checks together."""

from collections.abc import Iterable
from typing import Any

import gmpy2
from gmpy2 import mpq

from hpquad.errors import InputError
from hpquad.limits import MAX_DEGREE, check_classical_work, check_work
from hpquad.numerics.balls import midpoint
from hpquad.numerics.digits import TIE_DIGITS
from hpquad.numerics.exact import Exact, to_mpf
from hpquad.problem import Fixed, check_ends, check_fixed, pose
from hpquad.rule import paired
from hpquad.solver.gauss import check_request
from hpquad.space import SplineSpace, check_space, mesh_of, remark_on_knots
from hpquad.splines.mesh import Mesh
from hpquad.validation.diagnosis import (
    is_single_precision,
    last_resort,
    mismatch,
    plain_fault,
    resembles,
)
from hpquad.validation.inference import infer
from hpquad.validation.references import Reference, fitted_reference, known_reference
from hpquad.validation.report import Report
from hpquad.validation.residual import Equations, Exactness
from hpquad.checking.tolerances import with_tolerances
from hpquad.checking.user_table import UserTable
from hpquad.weights import Weight, as_weight
from hpquad.weights.jacobi import as_jacobi
from hpquad.weights.weight import remark_on_samples


def validate(
    nodes: Iterable[Any],
    weights: Iterable[Any],
    space: SplineSpace | None = None,
    *,
    fixed: Fixed = None,
    weight: Any = None,
    half: bool = False,
    tolerance: Any = None,
) -> Report:
    """Check a table of nodes and weights, down to the mistyped entry.

    Args:
        nodes: Floats, text or any exact numbers, in any order.
        weights: One for each node.
        space: What the table should integrate. Without it, the table is compared with the classical
            rules and with those for splines on equal elements, and the report says which it is.
        fixed: As for `gauss`.
        weight: As for `gauss`.
        half: The table is one half of a symmetric rule.
        tolerance: The absolute error that each entry may have. By default it follows from the
            digits given.

    >>> import hpquad
    >>> report = hpquad.validate(["-0.5773502692", "0.5773502962"], ["1", "1"])
    >>> report.taken_as
    'the 2-point Gauss–Legendre rule on [-1, 1]'
    >>> [(entry.given, entry.correct) for entry in report.blamed]
    [('0.5773502962', '0.5773502692')]
    """
    fixed = check_fixed(fixed)
    weight = as_weight(weight)
    taken_as = None
    nodes, weights = paired(nodes, weights)
    if space is None:
        found = infer(nodes, weights, fixed, weight, bool(half))
        space = found.space
        taken_as = str(found)
        fixed = found.fixed
        weight = found.weight
        half = found.half
    mesh = mesh_of(check_space(space))
    check_ends(mesh, fixed)
    if half and mesh.periodic:
        raise InputError("a table for a periodic space must be whole")
    check_request(mesh, 1, weight)
    scales = _scales(mesh, weight)
    table = with_tolerances(nodes, weights, mesh, scales, tolerance)
    rows = len(table)
    digits = table.finest()
    fewest = pose(mesh, fixed).node_count
    _check_table_size(mesh, rows * (1 + bool(half)), digits, weight)
    remark_on_knots(space, min(digits, 14) if table.digits == 17 else digits)

    equations = Equations(mesh, weight, 2 * digits + TIE_DIGITS)
    table = _whole(equations, table, fewest) if half else table
    exactness = equations.check(table)
    reference, cause = _judge(space, equations, table, fixed, exactness)
    if reference is None:
        cause = cause or plain_fault(equations, table, fixed, len(table) - fewest)
        cause = cause or last_resort(mesh, exactness)
    elif is_single_precision(table, reference, scales):
        cause = "it has been through single precision (float32)"
    ok = reference is not None and not reference.wrong
    weight = equations.marked_weight
    remark_on_samples(weight.sampled_because if weight else None)
    return Report(
        space=space,
        ok=ok,
        exact=exactness.exact or (ok and not exactness.gross),
        worst_error=to_mpf(exactness.worst),
        worst_spline=exactness.spline + 1,
        spare_nodes=len(table) - fewest,
        positive=bool((table.weights.values > 0).all()),
        inside=bool(equations.inside(table).all()),
        symmetric=table.is_symmetric(mesh),
        cause=cause,
        taken_as=taken_as,
        _given=table,
        _rows=rows,
        _reference=reference,
        _weight=weight,
    )


def _check_table_size(mesh: Mesh, nodes: int, digits: int, weight: Weight | None) -> None:
    check_request(mesh, digits, weight)
    if mesh.degree <= MAX_DEGREE:
        check_work(mesh.degree, max(nodes, mesh.dimension), digits)
    else:
        check_classical_work(nodes, digits)


def _scales(mesh: Mesh, weight: Weight | None) -> tuple[Exact, Exact]:
    """Return the size at which nodes, and weights, take on rounding errors."""
    if weight is None:
        return mesh.reach, mesh.reach
    jacobi = as_jacobi(weight, mesh)
    with gmpy2.context():  # not the caller's, which may have few bits or trap rounding
        mass = midpoint(jacobi.mass(30)) if jacobi else weight.moments(mesh, 30).sum()
    return mesh.reach, mesh.reach * mpq(mass) / (mesh.end - mesh.start)


def _whole(equations: Equations, half: UserTable, fewest: int) -> UserTable:
    """Mirror a half table, even if its middle node is mistyped."""
    mesh = equations.mesh
    if len(half) >= max(fewest, 2) and half.is_symmetric(mesh):
        raise InputError("this table is said to be a half, but is already whole and symmetric")
    whole = half.mirrored(mesh)
    mistyped = len(whole) == 2 * len(half) == fewest + 1 and not equations.check(whole).exact
    return half.mirrored(mesh, odd=True) if mistyped else whole


def _judge(
    space: SplineSpace, equations: Equations, table: UserTable, fixed: Fixed, exactness: Exactness
) -> tuple[Reference | None, str | None]:
    """Return the exact rule that the table stands for, or else what it may be instead."""
    few = max(len(table) // 2, 1) if len(table) > 1 else 0
    best = known_reference(space, equations, table, fixed)
    unavoidable = 0 if exactness.exact else min(few, 1)
    if best is not None and best.wrong <= unavoidable:
        return best, None
    unexplained = not exactness.exact and (best is None or best.wrong > few)
    if unexplained and (cause := mismatch(equations, table, exactness)):
        return None, cause
    fitted = fitted_reference(space, equations, table, fixed)
    # With few digits and nodes to spare, a fit would pass any table.
    if fitted and (fitted.wrong or not exactness.gross) and (not best or fitted.wrong < best.wrong):
        best = fitted
    return best if best and (best.wrong <= max(few, 1) or resembles(table, best)) else None, None
