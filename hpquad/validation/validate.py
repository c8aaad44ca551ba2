"""`validate`: puts the separate checks together."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import Any

import gmpy2
import numpy as np
from gmpy2 import mpq

from hpquad.checking.judge import slips
from hpquad.checking.readings import AVERAGING, AVERAGING_TEXT, Reading
from hpquad.checking.slips import EDIT, lost_digits
from hpquad.checking.tolerances import Scales, with_tolerances
from hpquad.checking.user_table import UserTable
from hpquad.errors import InputError
from hpquad.families.member import CENTRED
from hpquad.limits import MAX_DEGREE, check_classical_work, check_work
from hpquad.numerics.balls import midpoint
from hpquad.numerics.digits import DOUBLE_DIGITS, TIE_DIGITS
from hpquad.numerics.exact import to_mpf
from hpquad.problem import Fixed, check_ends, check_fixed, pose
from hpquad.rule import paired
from hpquad.solver.gauss import check_request
from hpquad.space import SplineSpace, check_space, is_rational, remark_on_knots, stand_in
from hpquad.splines.mesh import Mesh
from hpquad.validation.diagnosis import (
    is_single_precision,
    last_resort,
    mismatch,
    plain_fault,
    resembles,
)
from hpquad.validation.inference import infer
from hpquad.validation.irrational import on_stand_in
from hpquad.validation.references import (
    Reference,
    fitted_reference,
    known_reference,
    member_reference,
    recognised_reference,
)
from hpquad.validation.report import Report
from hpquad.validation.residual import Equations, Exactness
from hpquad.weights import Weight, as_weight
from hpquad.weights.jacobi import as_jacobi
from hpquad.weights.weight import remark_on_samples, remark_on_weight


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
        space: What the table should integrate. Without it, the table is compared with every rule
            that hpquad knows by name or for equal elements, and the report says which it is.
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
    given_weight, weight = weight, as_weight(weight)
    taken_as = reading = None
    nodes, weights = paired(nodes, weights)
    if space is None:
        taken_as, space, fixed, weight, half, reading = infer(
            nodes, weights, fixed, weight, bool(half)
        )
    near = stand_in(check_space(space), DOUBLE_DIGITS, weight)
    mesh = near.mesh
    check_ends(mesh, fixed)
    if half and mesh.periodic:
        raise InputError("a table for a periodic space must be whole")
    check_request(mesh, 1, near.weight)
    scales = _scales(mesh, near.weight)
    table = with_tolerances(nodes, weights, mesh, scales, tolerance)
    rows = len(table)
    digits = table.finest()
    fewest = pose(mesh, fixed).node_count
    _check_table_size(mesh, rows * (1 + bool(half)), digits, near.weight)
    telling = min(digits, 14) if table.digits == 17 else digits
    remark_on_knots(space, telling)
    remark_on_weight(given_weight, telling)
    if not is_rational(space):
        check = partial(validate, nodes, weights, fixed=fixed, half=half, tolerance=tolerance)
        return on_stand_in(check, space, weight, digits)

    equations = Equations(mesh, weight, 2 * digits + TIE_DIGITS)
    given = _whole(equations, table, fewest) if half else table
    averages = reading.averages if reading else _averages(equations, given)
    factor = AVERAGING if averages else mpq(1)
    table = replace(given, weights=given.weights.mapped(1 / factor))
    if averages and not taken_as:
        taken_as = f"a rule on [-1, 1]{AVERAGING_TEXT}"
    exactness = equations.check(table)
    reference, cause = _stands_for(space, equations, table, fixed, exactness, reading)
    if reference is None:
        cause = cause or plain_fault(equations, table, fixed, len(table) - fewest)
        cause = cause or last_resort(equations, table, exactness)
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
        _given=given,
        _rows=rows,
        _reference=reference and replace(reference, weights=reference.weights * factor),
        _strict=tolerance is not None,
        _weight=weight,
    )


def _check_table_size(mesh: Mesh, nodes: int, digits: int, weight: Weight | None) -> None:
    check_request(mesh, digits, weight)
    if mesh.degree <= MAX_DEGREE:
        check_work(mesh.degree, max(nodes, mesh.dimension), digits)
    else:
        check_classical_work(nodes, digits)


def _scales(mesh: Mesh, weight: Weight | None) -> Scales:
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


def _averages(equations: Equations, table: UserTable) -> bool:
    """Tell whether the weights add up to 1 on [-1, 1], and not because the table is a half."""
    nodes, weights = table.nodes.values, table.weights.values
    is_plain = equations.mesh.interval == CENTRED and equations.weight is None
    return bool(is_plain and nodes.min() < 0 < nodes.max() and 100 * abs(weights.sum() - 1) < 1)


def _stands_for(
    space: SplineSpace,
    equations: Equations,
    table: UserTable,
    fixed: Fixed,
    exactness: Exactness,
    reading: Reading | None,
) -> tuple[Reference | None, str | None]:
    """Return the exact rule that the table stands for, or else what it may be instead."""
    spare = len(table) - pose(equations.mesh, fixed).node_count
    if reading:
        known: Reference | None = member_reference(space, table, reading)
    else:
        known = known_reference(space, equations, table, fixed)
    if known and not known.wrong:
        return known, None
    is_near = known is not None and _is_near(table, known)
    may_be_a_member = not (is_near or reading or fixed) and spare > 0
    member = recognised_reference(space, equations, table) if may_be_a_member else None
    # With few digits and nodes to spare, any table would pass.
    if member and not (exactness.exact if member.wrong else exactness.gross):
        return member, None
    if is_near and not exactness.exact:
        return known, None
    if not exactness.exact and (cause := mismatch(equations, table, exactness)):
        return None, cause
    fitted = fitted_reference(space, equations, table, fixed)
    if fitted and not fitted.wrong and not exactness.gross:
        return fitted, None
    if known and (is_near or reading):
        return known, None
    if fitted and fitted.wrong and _is_determined(table, fitted, equations.mesh.degree):
        return fitted, None
    return known if known and resembles(table, known) else None, None


def _is_near(table: UserTable, known: Reference) -> bool:
    """Tell whether few entries are slips. Right nodes do too, unless the weights share a factor."""
    nodes, weights = slips(table.columns, known.columns)
    ratios = table.weights.values / known.weights
    if weights.all() and 1000 * np.ptp(ratios) <= abs(ratios).max():
        return False
    few = max(len(table) // 2, 1) if len(table) > 1 else 0
    return bool(nodes.sum() + weights.sum() <= few or (len(table) > 1 and not nodes.any()))


def _is_determined(table: UserTable, fitted: Reference, degree: int) -> bool:
    """A fit can mend any table by moving enough entries, to values that mean nothing.

    So each entry that it blames must be one edit from its value, or have two equations to itself.
    """
    arbitrary = 0
    blamed = slips(table.columns, fitted.columns)
    for column, right, rows in zip(table.columns, fitted.columns, blamed, strict=True):
        if rows.any():
            lost = lost_digits(column.values[rows], right[rows], column.allowed[rows])
            arbitrary += int(np.count_nonzero(lost > EDIT + 1))
    return 2 * arbitrary <= degree and (resembles(table, fitted) or fitted.wrong == 1)
