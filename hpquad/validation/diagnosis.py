"""Guesses why a table is wrong as a whole. A guess is made only if it makes the table exact."""

from collections.abc import Iterator
from dataclasses import replace

import gmpy2
import numpy as np
from gmpy2 import mpfr, mpq

from hpquad.checking.readings import fitted_interval
from hpquad.checking.recognise import Clues, recognise
from hpquad.checking.user_table import UserTable
from hpquad.errors import counted
from hpquad.families.member import CENTRED, UNIT, shown
from hpquad.limits import MAX_DEGREE, MAX_KNOTS, check_spline_degree
from hpquad.numerics.digits import brief, power_of_ten, round_significant
from hpquad.numerics.exact import Exact, log10, objects, to_fraction
from hpquad.problem import Fixed
from hpquad.splines.mesh import Mesh, uniform_mesh
from hpquad.validation.references import Reference
from hpquad.validation.residual import Equations, Exactness

_NEARLY_EXACT = 1e-6  # so that a guess still holds for a table with a typo in a late digit
_EACH = ": each is off by that factor"
_SINGLE_ULP = mpq(1, 2**23)
_LOG_CHANCE = -2  # below which a coincidence is not believed


def mismatch(equations: Equations, table: UserTable, exactness: Exactness) -> str | None:
    """Say which other problem the table solves, or how it was garbled."""
    for cause, other, changed in _guesses(equations, table):
        exact, worst, _ = other.check(changed)
        if (exact or worst < _NEARLY_EXACT) and 20 * mpq(worst) < mpq(exactness.worst):
            return cause
    return None


def is_single_precision(
    table: UserTable, reference: Reference, scales: tuple[Exact, Exact]
) -> bool:
    """Tell whether the wrong columns hold float32 numbers, with errors of that size."""
    pairs = list(zip(table.columns, reference.columns, scales, strict=True))
    errors = np.concatenate([abs(column.values - right) / scale for column, right, scale in pairs])
    if errors.max() > 8 * _SINGLE_ULP or reference.wrong < 2:
        return False
    log_chance = 0.0  # that so many numbers are within their last digit of a float32
    for column in (column for column, right, _ in pairs if not column.passes(right).all()):
        with gmpy2.context(precision=24):
            singles = objects(map(mpq, column.values + mpfr(0)))
        if (abs(singles - column.values) > column.units).any():
            return False
        distinct = dict(zip(abs(column.values), column.units, strict=True))
        shares = (unit / (size * _SINGLE_ULP) for size, unit in distinct.items() if size)
        log_chance += sum(min(log10(4 * share), 0) for share in shares)
    return log_chance < _LOG_CHANCE


def wrong_factor(table: UserTable, reference: Reference) -> str | None:
    """Say so, if the table is the reference but for one factor on its weights."""
    if (1000 * abs(table.nodes.values - reference.nodes) > abs(reference.nodes).max()).any():
        return None
    ours, theirs = table.weights.values, reference.weights
    if (1000 * abs(ours * theirs.sum() - theirs * ours.sum()) > abs(ours * theirs.sum())).any():
        return None
    wrong_sum = _wrong_sum(ours.sum(), theirs.sum(), table.digits)
    return wrong_sum + _EACH * ("add" in wrong_sum) or None


def other_rule(table: UserTable) -> str:
    """Say what a table is, if it is far from the rule that it was said to be."""
    match = recognise(Clues(table, half=False))
    if match is None or match.far or match.reading.factor != 1:
        return "it is not near the rule that was named"
    return f"it is the {match.reading.name}, and not the rule that was named"


def resembles(table: UserTable, reference: Reference) -> bool:
    """Tell whether most rows are within a hundredth of their weight from the reference."""
    sizes = abs(reference.weights)
    lengths = sizes * (reference.nodes.max() - reference.nodes.min() or 1) / sizes.sum()
    near = 100 * abs(table.weights.values - reference.weights) < sizes
    near &= 100 * abs(table.nodes.values - reference.nodes) < lengths
    return 2 * int(near.sum()) >= len(table)


def plain_fault(equations: Equations, table: UserTable, fixed: Fixed, spare: int) -> str | None:
    """Say what can be seen of a table that is near no exact rule."""
    mesh = equations.mesh
    nodes = table.nodes
    for name, end in (("left", mesh.start), ("right", mesh.end)):
        if fixed in (name, "both") and not (abs(nodes.values - end) < nodes.allowed).any():
            return f"the {name} end is to be fixed, but is not among its nodes"
    if outside := np.flatnonzero(~equations.inside(table)).tolist():
        return f"node {outside[0] + 1} is outside the interval"
    if spare < 0:
        return f"it has {counted(-spare, 'node')} too few for this space"
    return None


def last_resort(equations: Equations, table: UserTable, exactness: Exactness) -> str:
    """Say that nothing was found. Above the splines' degrees, only classical rules were sought."""
    degree = equations.mesh.degree
    if exactness.exact:  # so it may well be right
        check_spline_degree(degree, "a table that seems exact but is no classical rule")
    sought = "Gauss, Radau or Lobatto" if degree > MAX_DEGREE else "exact"
    wrong_sum = _wrong_sum(table.weights.values.sum(), _total(equations), table.digits)
    return (
        f"no {sought} rule is near it{', and ' * bool(wrong_sum)}{wrong_sum}; check the degree,"
        f" the {'interval' if degree > MAX_DEGREE else 'knots'} and the weight function"
    )


def _total(equations: Equations) -> Exact:
    with equations.active():
        return mpq(equations.moments.sum())


def _guesses(equations: Equations, table: UserTable) -> Iterator[tuple[str, Equations, UserTable]]:
    mesh = equations.mesh
    total = _total(equations)
    swapped = UserTable(table.weights, table.nodes, table.digits)
    yield "the columns are swapped: the weights come first", equations, swapped
    if len(table) == 2:
        x, w = table.nodes.values, table.weights.values
        rows = (
            replace(table.nodes, values=objects([x[0], w[0]])),
            replace(table.weights, values=objects([x[1], w[1]])),
        )
        cause = 'its nodes are one row and its weights the next; start those with "x" and "w"'
        yield cause, equations, UserTable(*rows, table.digits)
    clues = Clues(table)
    implied = fitted_interval(clues.ascending, clues.unit)
    for start, end in dict.fromkeys([mesh.interval, CENTRED, UNIT, implied or UNIT]):
        for cause, changed in _from_interval(table, mesh, total, start, end):
            yield cause, equations, changed
    # Only now, since a whole rule for [0, 1] is also half of a wasteful one for [-1, 1].
    whole = table.mirrored(mesh)
    yield "it is half of a symmetric table (use --half, or half=True)", equations, whole
    for cause, other in [] if mesh.periodic else _smaller_spaces(mesh, len(table)):
        yield cause, replace(equations, mesh=other), table
    if equations.weight is not None:
        yield "it is a rule without the weight function", replace(equations, weight=None), table


def _from_interval(
    table: UserTable, mesh: Mesh, total: Exact, start: Exact, end: Exact
) -> Iterator[tuple[str, UserTable]]:
    """Move the table from [start, end] to the mesh, and scale its weights to their ``total``.

    The cause names that factor too, unless it is the one that the interval brings.
    """
    ratio = mesh.length / (end - start)
    moved = replace(table, nodes=table.nodes.mapped(ratio, mesh.start - start * ratio))
    name = f"a rule for the interval {shown((start, end))}, not {shown(mesh.interval)}"
    readings = [(f"it is {name}", moved), (f"it is half of {name}", moved.mirrored(mesh))]
    for place, changed in [("", table)] if (start, end) == (mesh.start, mesh.end) else readings:
        if added := changed.weights.values.sum():
            wrong_sum = _wrong_sum(added, total / ratio, table.digits)
            causes = [place, wrong_sum + _EACH * ("add" in wrong_sum)]
            if cause := ", and ".join(filter(None, causes)):
                yield cause, replace(changed, weights=changed.weights.mapped(total / added))


def _wrong_sum(added: Exact, right: Exact, digits: int | None) -> str:
    tolerance = abs(right) * power_of_ten(2 - min(digits or 8, 8))
    if abs(added - right) <= tolerance:
        return ""
    if abs(added + right) <= tolerance:
        return "the weights are negated"
    return f"the weights add up to {_in_short(added)}, not {_in_short(right)}"


def _in_short(value: Exact) -> str:
    fraction = mpq(to_fraction(value).limit_denominator(100))
    is_simple = abs(fraction - value) * 10**9 < abs(value)
    return brief(fraction if is_simple else round_significant(value, 7))


def _smaller_spaces(mesh: Mesh, nodes: int) -> Iterator[tuple[str, Mesh]]:
    """Yield the largest spaces like this one that so many nodes could integrate."""
    degree = mesh.degree
    elements = len(mesh.breaks) - 1
    if elements > 1:
        most = min((2 * nodes - degree - 1) // (elements - 1), int(mesh.counts[1:-1].max()) - 1)
        for count in dict.fromkeys([most, most - 1, 1] if most > 1 else [1] * (most == 1)):
            counts = np.array([degree + 1, *[count] * (elements - 1), degree + 1])
            cause = f"it is a rule for another continuity, C{degree - count}"
            yield cause, Mesh(degree, mesh.breaks, counts)
    for lower in range(degree - 1, max(degree - 3, 0), -1):
        for counts in (
            np.minimum(mesh.counts, lower + 1),
            np.maximum(mesh.counts - degree + lower, 1),
        ):
            yield f"it is a rule for degree {lower}", Mesh(lower, mesh.breaks, counts)
    count = int(mesh.counts[1]) if elements > 1 else 1
    optimal = [divmod(2 * nodes - k - degree - 1 + count, count) for k in range(3)]
    for other, rest in [*optimal, divmod(nodes, degree // 2 + 1)]:  # or element-wise Gauss
        possible = degree <= MAX_DEGREE and other * count + 2 * degree + 2 < MAX_KNOTS
        if not rest and other > 0 and possible:
            cause = f"it is a rule for {counted(other, 'equal element')}"
            yield cause, uniform_mesh(degree, other, count, mesh.start, mesh.end)
