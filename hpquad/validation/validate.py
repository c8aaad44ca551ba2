"""`validate`: puts the separate checks together."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from gmpy2 import mpq

from hpquad import progress
from hpquad.checking.judge import slips
from hpquad.checking.readings import AVERAGING, AVERAGING_TEXT, Reading
from hpquad.checking.slips import EDIT, lost_digits
from hpquad.checking.user_table import UserTable
from hpquad.errors import InputError
from hpquad.families.certify import gauss_rule_beyond
from hpquad.families.member import CENTRED, Member
from hpquad.numerics.digits import TIE_DIGITS
from hpquad.numerics.exact import to_mpf
from hpquad.problem import Fixed, check_fixed, pose
from hpquad.rule import paired
from hpquad.space import (
    SplineSpace,
    check_space,
    is_rational,
    mesh_near,
    remark_on_knots,
    unbounded_ends,
)
from hpquad.validation.diagnosis import (
    is_single_precision,
    last_resort,
    mismatch,
    other_rule,
    plain_fault,
    resembles,
    wrong_factor,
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
from hpquad.validation.stage import Stage
from hpquad.weights import as_weight
from hpquad.weights.weight import remark_on_samples, remark_on_weight

_DENSITY = ". If the weight function is meant as a density, name it with its constant factor"


def validate_columns(
    nodes: Iterable[Any],
    weights: Iterable[Any],
    space: SplineSpace | None = None,
    *,
    fixed: Fixed = None,
    weight: Any = None,
    half: bool = False,
    tolerance: Any = None,
    member: Member | None = None,
) -> Report:
    """Do the work of `hpquad.validate`. ``member`` is the rule that the table says it is."""
    fixed = check_fixed(fixed)
    given_weight, weight = weight, as_weight(weight)
    taken_as = reading = None
    nodes, weights = paired(nodes, weights)
    if space is None:
        progress.report("comparing with the known rules", 0)
        taken_as, space, fixed, weight, half, reading = infer(
            nodes, weights, fixed, weight, bool(half)
        )
    progress.report("checking", 0)
    space = check_space(space, may_be_infinite=True)
    member = reading.member if reading else member or gauss_rule_beyond(space, fixed, weight)
    if member and member.weight and member.recorded(space):  # whose moments only it knows
        stage = Stage.of_member(member, space, nodes, weights, tolerance)
    else:
        stage = Stage.of_space(space, fixed, weight, nodes, weights, tolerance, half=bool(half))
    mesh, scales, table, model = stage
    rows = len(table)
    digits = table.finest()
    fewest = pose(mesh, fixed).node_count
    telling = min(digits, 14) if table.digits == 17 else digits
    remark_on_knots(space, telling)
    remark_on_weight(given_weight, telling)
    if not is_rational(space) and not any(unbounded_ends(space)):
        check = partial(validate_columns, nodes, weights, fixed=fixed, half=half, member=member)
        return on_stand_in(partial(check, tolerance=tolerance), space, weight, digits)

    equations = Equations(mesh, weight, 2 * digits + TIE_DIGITS, model)
    given = _whole(equations, table, member.points if member else fewest) if half else table
    if member and member.points != len(given):
        raise InputError(f"the table has {len(given)} nodes, and so is not the {member.title}")
    is_named = member is not None and reading is None
    if member and not reading:
        reading = Reading(member, mesh_near(space).interval)
    averages = reading.averages if reading else _averages(equations, given)
    factor = AVERAGING if averages else mpq(1)
    table = replace(given, weights=given.weights.mapped(1 / factor))
    if averages and not taken_as:
        taken_as = f"a rule on [-1, 1]{AVERAGING_TEXT}"
    exactness = equations.check(table)
    if reading and (is_named or model):
        known = member_reference(space, equations, table, reading)
        reference, cause = _only(known, equations, table, exactness)
    else:
        reference, cause = _stands_for(space, equations, table, fixed, exactness, reading)
    if reference is None:
        cause = cause or plain_fault(equations, table, fixed, len(table) - fewest)
        cause = cause or last_resort(equations, table, exactness)
    elif is_single_precision(table, reference, scales):
        cause = "it has been through single precision (float32)"
    if cause and weight is not None and 10**6 * abs(table.weights.values.sum() - 1) < 1:
        cause += _DENSITY * ("add up to 1," in cause)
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


def _only(
    known: Reference, equations: Equations, table: UserTable, exactness: Exactness
) -> tuple[Reference | None, str | None]:
    """Do what `_stands_for` does, if the table must be this rule and no other."""
    if not known.wrong or _is_near(table, known):
        return known, None
    may_be_guessed = not exactness.exact and equations.model is None
    cause = mismatch(equations, table, exactness) if may_be_guessed else None
    cause = cause or wrong_factor(table, known)
    if not cause and resembles(table, known):
        return known, None
    return None, cause or other_rule(table)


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
        known: Reference | None = member_reference(space, equations, table, reading)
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
    if weights.all() and wrong_factor(table, known):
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
