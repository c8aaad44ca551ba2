"""Finds the exact rule with which a table is to be compared, row by row."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from gmpy2 import mpq

from hpquad.checking.readings import Reading, usual_orders
from hpquad.checking.recognise import Clues, placed, recognise
from hpquad.checking.user_table import UserTable
from hpquad.errors import SolveError
from hpquad.limits import MAX_CLASSICAL_DEGREE, MAX_DEGREE, check_classical_work
from hpquad.numerics.digits import TIE_DIGITS
from hpquad.numerics.exact import Array
from hpquad.problem import Fixed, pose
from hpquad.rule import Rule, exact_values, make_rule, nodes_of, weight_function_of, weights_of
from hpquad.solver import gauss
from hpquad.space import SplineSpace, mesh_near, mesh_of, space_on
from hpquad.splines.mesh import Mesh
from hpquad.validation import nearest
from hpquad.validation.residual import Equations
from hpquad.weights.jacobi import as_jacobi

Maker = Callable[[int], Rule]
"""Computes one exact rule to any number of digits."""


@dataclass(frozen=True, eq=False)
class Reference:
    make: Maker
    nodes: Array  # in the order of the table's rows
    weights: Array
    wrong: int  # how many of the table's entries do not pass against it
    fitted: bool = False  # so it is as near to the table as can be, whatever the table is

    @property
    def columns(self) -> tuple[Array, Array]:
        return self.nodes, self.weights


def member_reference(
    space: SplineSpace, equations: Equations, table: UserTable, reading: Reading
) -> Reference:
    """Return a family's member as a rule for the space, which may be smaller than its own."""
    own = reading.member.space(reading.interval)
    make: Maker = partial(reading.member.solve, own, weight=equations.weight)
    if own != space:
        make = partial(_relabelled, space, make)
    return _matched(make, make(table.finest() + TIE_DIGITS), table)


def recognised_reference(
    space: SplineSpace, equations: Equations, table: UserTable
) -> Reference | None:
    """Return the member that the table is, if that integrates the space."""
    mesh = equations.mesh
    match = recognise(Clues(table, None, equations.weight, half=False, interval=mesh.interval))
    if match is None or match.unexplained or match.reading.factor != 1:
        return None
    found = member_reference(space, equations, table, match.reading)
    pairs = zip(table.columns, found.columns, strict=True)
    nodes, weights = (replace(c, values=right, allowed=c.allowed / 10**9) for c, right in pairs)
    return found if equations.check(UserTable(nodes, weights, table.digits)).exact else None


def known_reference(
    space: SplineSpace, equations: Equations, table: UserTable, fixed: Fixed
) -> Reference | None:
    """Return the space's own rule, optimal or element-wise, that fits the most entries."""
    best = None
    digits = table.finest() + TIE_DIGITS
    for make in _known_rules(space, equations, len(table), fixed):
        found = _matched(make, make(digits), table)
        best = found if best is None or found.wrong < best.wrong else best
        if not best.wrong:
            break
    return best


def fitted_reference(
    space: SplineSpace, equations: Equations, table: UserTable, fixed: Fixed
) -> Reference | None:
    """Return the nearest exact rule, if the space has many with this number of nodes."""
    mesh = mesh_of(space)
    problem = pose(mesh_of(space), fixed)
    if mesh.degree > MAX_DEGREE or len(table) < problem.node_count + (not problem.enlarged):
        return None
    fit = nearest.nearest(equations, table, fixed)
    if fit is None:
        return None
    nodes, weights = fit.exact_values()
    if not mesh.periodic and (nodes.min() < mesh.start or nodes.max() > mesh.end):
        return None
    make = partial(_refitted, space, equations, fit, fixed)
    return Reference(make, nodes, weights, _count_wrong(table, nodes, weights), fitted=True)


def _known_rules(
    space: SplineSpace, equations: Equations, count: int, fixed: Fixed
) -> Iterator[Maker]:
    """Yield the well-known exact rules that have ``count`` nodes."""
    mesh = mesh_of(space)
    weight = equations.weight
    if mesh.periodic:
        yield from _periodic_rules(space, equations, count)
        return
    choices: list[Fixed] = [fixed] if fixed else [None, "both", "left", "right"]
    optimal = [ends for ends in choices if pose(mesh, ends).node_count == count]
    for ends in optimal:
        yield partial(gauss.solve, space, fixed=ends, weight=weight)
    tried = optimal if space.elements == 1 else []  # there, element-wise rules are the same ones
    highest = MAX_CLASSICAL_DEGREE if as_jacobi(weight, mesh) else MAX_DEGREE
    each, rest = divmod(count, space.elements)
    fits = not rest and mesh.degree < 2 * each <= highest + 1
    if fits and not fixed and None not in tried:  # element-wise Gauss
        broken = Mesh(2 * each - 1, mesh.breaks, np.full(len(mesh.breaks), 2 * each))
        yield partial(_borrowed, space, space_on(broken), equations)
    each, rest = divmod(count - 1, space.elements)
    continuous = (mesh.counts[1:-1] <= mesh.degree).all()
    fits = not rest and mesh.degree < 2 * each <= highest + 1
    if fits and weight is None and continuous and "both" not in tried:
        yield partial(_element_wise_lobatto, space, each, fixed)


def _periodic_rules(space: SplineSpace, equations: Equations, count: int) -> Iterator[Maker]:
    """Yield the optimal rules, and those of the open space, which holds the periodic one."""
    problem = pose(mesh_of(space))
    opened = space_on(mesh_of(space).opened())
    for branch in range(1 + problem.layout.cyclic) if problem.node_count == count else ():
        yield partial(gauss.solve, space, fixed=None, weight=equations.weight, branch=branch)
    for make in _known_rules(opened, equations, count, None):
        yield partial(_relabelled, space, make)


def _relabelled(space: SplineSpace, make: Maker, dps: int) -> Rule:
    rule = make(dps)
    return make_rule(space, dps, None, weight_function_of(rule), nodes_of(rule), weights_of(rule))


def _borrowed(space: SplineSpace, larger: SplineSpace, equations: Equations, dps: int) -> Rule:
    _check_cost(larger, dps)
    return _relabelled(
        space, partial(gauss.solve, larger, fixed=None, weight=equations.weight), dps
    )


def _element_wise_lobatto(space: SplineSpace, each: int, fixed: Fixed, dps: int) -> Rule:
    """The trapezoidal rule, Simpson's and so on, with ``each`` + 1 nodes on every element."""
    mesh = mesh_of(space)
    element = SplineSpace.uniform(2 * each - 1, 1)
    _check_cost(element, dps)
    unit = gauss.solve(element, dps + TIE_DIGITS + int(mesh.spread), "both", None)
    x, w, lengths = *exact_values(unit), np.diff(mesh.breaks)
    nodes = np.append(mesh.breaks[:-1, None] + np.outer(lengths, x[:-1]), mesh.end)
    weights = np.append(np.outer(lengths, w[:-1]), mpq(0))
    weights[each::each] += lengths * w[-1]
    return make_rule(space, dps, fixed, None, nodes, weights)


def _check_cost(space: SplineSpace, dps: int) -> None:
    """A table with many nodes to spare can stand for a far costlier rule than its space has."""
    if space.degree > MAX_DEGREE:
        check_classical_work(space.degree // 2 + 1, dps)


def _refitted(
    space: SplineSpace, equations: Equations, fit: nearest.Fit, fixed: Fixed, dps: int
) -> Rule:
    finer = replace(equations, digits=max(equations.digits, dps + TIE_DIGITS))
    with finer.active():
        found = nearest.solve(finer, fit)
    if found is None:
        raise SolveError(f"the nearest exact rule could not be refined to {dps} digits")
    nodes, weights = found.exact_values()
    order = np.argsort(nodes, kind="stable")
    return make_rule(space, dps, fixed, equations.marked_weight, nodes[order], weights[order])


def _matched(make: Maker, rule: Rule, table: UserTable) -> Reference:
    """Pair the rule's nodes with the rows, which may be in any order and hold a mistyped node."""
    nodes, weights = exact_values(rule)
    mesh = mesh_near(rule.space)
    at_end = abs(table.nodes.values - mesh.end) < table.nodes.allowed
    if mesh.periodic and at_end.any() and nodes[-1] < mesh.end - table.nodes.allowed.max():
        # The table has the node of the seam on its other side.
        nodes, weights = np.append(nodes[1:], nodes[0] + mesh.length), np.roll(weights, -1)
    count = len(table)
    usual = [
        np.append(rows, np.setdiff1d(count - 1 - rows[::-1], rows, assume_unique=True))
        for rows in usual_orders(count, symmetric=True)  # a half is followed by its mirror image
    ]
    given = np.array([column.values for column in table.columns])
    allowed = np.array([column.allowed for column in table.columns])
    rows = placed(given, allowed, np.array([nodes, weights]), np.arange(count), usual)
    nodes, weights = nodes[rows], weights[rows]
    return Reference(make, nodes, weights, _count_wrong(table, nodes, weights))


def _count_wrong(table: UserTable, nodes: Array, weights: Array) -> int:
    return int((~table.nodes.passes(nodes)).sum() + (~table.weights.passes(weights)).sum())
