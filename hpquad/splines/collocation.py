"""The weights that make given nodes a rule for a space, in exact fractions."""

import numpy as np
from gmpy2 import mpq

from hpquad import progress
from hpquad.errors import InputError, counted
from hpquad.numerics.digits import brief
from hpquad.numerics.exact import Array, Exact, objects
from hpquad.splines.basis import evaluate, spline_indices, spline_integrals
from hpquad.splines.mesh import Mesh

_INTEGRAL = -1  # the key of an equation's right-hand side; the others are nodes

_Equation = dict[int, Exact]


def greville_points(mesh: Mesh) -> Array:
    """Return the mean of each B-spline's inner knots, ascending. Degree 0 has the midpoints."""
    degree, knots = mesh.degree, mesh.knots
    inner = range(1, degree + 1) if degree else range(2)
    points = sum(knots[k : k + mesh.dimension] for k in inner) / mpq(len(inner))
    return np.sort(mesh.start + (points - mesh.start) % mesh.length if mesh.periodic else points)


def exact_weights(mesh: Mesh, nodes: Array) -> Array:
    """Solve for the weights of ascending nodes, or say why they determine no rule.

    There may be fewer nodes than B-splines, as in Simpson's rule for cubics.
    """
    _check_nodes(mesh, nodes)
    solved: dict[int, _Equation] = {}  # by its first node, whose factor is 1
    for spline, equation in enumerate(_equations(mesh, nodes)):
        progress.report("refining", spline / mesh.dimension)
        while (first := min(equation.keys() - {_INTEGRAL}, default=None)) in solved:
            factor = equation[first]
            for key, value in solved[first].items():
                equation[key] = equation.get(key, 0) - factor * value
            equation = {key: value for key, value in equation.items() if value}
        if first is not None:
            solved[first] = {key: value / equation[first] for key, value in equation.items()}
        elif equation:
            low, high = mesh.knots[[spline, spline + mesh.degree + 1]]
            raise InputError(
                f"no rule on these nodes is exact: too few of them lie under B-spline {spline + 1},"
                f" on [{brief(low)}, {brief(high)}], and those before it"
            )
    weights = np.zeros(len(nodes), dtype=object)
    for i in reversed(range(len(nodes))):
        if i not in solved:
            raise InputError(
                f"these nodes do not determine a rule: the weight of {brief(nodes[i])} can be any"
            )
        others = (value * weights[key] for key, value in solved[i].items() if key > i)
        weights[i] = solved[i].get(_INTEGRAL, mpq(0)) - sum(others)
    return weights


def _check_nodes(mesh: Mesh, nodes: Array) -> None:
    if not 0 < len(nodes) <= mesh.dimension:
        raise InputError(
            f"{counted(len(nodes), 'node')} cannot determine a rule: this space has"
            f" {counted(mesh.dimension, 'B-spline')}, so it takes from 1 to that many"
        )
    for node in nodes[[0, -1]]:
        if not mesh.start <= node <= mesh.end:
            raise InputError(f"the node {brief(node)} is outside the interval")
    for node in nodes[1:][nodes[1:] == nodes[:-1]][:1]:
        raise InputError(f"the node {brief(node)} stands twice, so its weights are not determined")


def _equations(mesh: Mesh, nodes: Array) -> list[_Equation]:
    integrals = spline_integrals(mesh.degree, mesh.knots)[: mesh.dimension]
    equations = [{_INTEGRAL: integral} for integral in integrals]
    spans = mesh.spans(nodes)
    values = evaluate(mesh.degree, mesh.knots, spans, nodes, objects([mpq(1)] * len(nodes)))
    splines = mesh.wrapped(spline_indices(mesh.degree, spans))
    for k, node in zip(*np.nonzero(values), strict=True):
        equation = equations[splines[k, node]]
        equation[int(node)] = equation.get(int(node), 0) + values[k, node]
    return equations
