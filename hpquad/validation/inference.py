"""Works out which problem a table solves, when no space is named."""

import shlex
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from gmpy2 import mpq

from hpquad.checking.readings import AVERAGING_TEXT, Reading, fitted_interval, is_by_chance
from hpquad.checking.recognise import Clues, recognise
from hpquad.checking.tolerances import with_tolerances
from hpquad.errors import InputError
from hpquad.families.member import Interval, shown
from hpquad.families.splines import Splines
from hpquad.limits import MAX_DEGREE
from hpquad.numerics.digits import brief
from hpquad.numerics.exact import exact_array
from hpquad.numerics.floats import formula_of
from hpquad.problem import Fixed
from hpquad.space import SplineSpace, mesh_of, space_on
from hpquad.splines.mesh import uniform_mesh
from hpquad.validation.residual import Equations
from hpquad.weights import Weight


class Inferred(NamedTuple):
    name: str
    space: SplineSpace
    fixed: Fixed
    weight: Weight | None = None
    half: bool = False
    reading: Reading | None = None  # None for a table that is exact, but no known rule


def infer(
    nodes: list[Any], weights: list[Any], fixed: Fixed, weight: Weight | None, half: bool
) -> Inferred:
    """Return what the table is for. ``fixed``, ``weight`` and ``half`` are what is known of it."""
    reach = max(abs(exact_array(nodes, "node")).max(), exact_array(weights, "weight").sum())
    table = with_tolerances(nodes, weights, None, (reach or mpq(1),) * 2)
    clues = Clues(table, fixed, weight, half or None)
    match = recognise(clues)
    is_doubtful = match is None or match.far > 1
    if is_doubtful and weight is None and not half and (exact := _by_exactness(clues)):
        return exact
    if match is None:
        raise InputError(f"cannot tell which space this table is for: {_advice(weight)}")
    reading = match.reading
    member, interval = reading.member, reading.interval
    name = "half of " * match.half + member.described(interval) + AVERAGING_TEXT * reading.averages
    return Inferred(name, member.space(interval), member.fixed, member.weight, match.half, reading)


def _advice(weight: Weight | None) -> str:
    spaces = "on the command line that is --degree with --elements, --knots or --breakpoints"
    if weight is not None:
        return (
            f"it is near no Gauss rule for the weight {weight.text} on [-1, 1], [0, 1], [0, inf) or"
            f" the whole line. Check the weight, or leave it out. Else name the space; {spaces}"
        )
    return (
        f"it is near no rule that is known by its values alone. Name the space; {spaces}. A"
        " weighted rule needs --weight, or --family jacobi or laguerre with --alpha and --beta. In"
        " Python, give a SplineSpace, or a rule from hpquad.classical, as the third argument"
    )


def _by_exactness(clues: Clues) -> Inferred | None:
    """Find the space of a table that is right, but is no family's member."""
    if not np.isfinite(clues.given).all():
        return None
    interval = fitted_interval(clues.ascending, clues.unit)
    if interval and is_by_chance(interval, clues.unit):
        _ask_for_the_interval(clues, interval)
        return None
    for name, space in _spaces(clues, interval) if interval else ():
        if Equations(mesh_of(space), None, 2 * clues.table.finest()).check(clues.table).exact:
            return Inferred(name, space, clues.fixed)
    return None


def _ask_for_the_interval(clues: Clues, interval: Interval) -> None:
    """A rule on ends such as 2*pi must not be mended to the digits of a rounded one."""
    if (degree := _polynomial_degree(clues, interval)) > 1:
        unit = mpq(len(clues.table) * clues.unit)
        ends = ((end and formula_of(end, unit)) or brief(end) for end in interval)
        raise InputError(
            f"this table has degree {degree}, on an interval whose ends are no simple fractions."
            f" Name its space, as in --degree {degree} --interval {shlex.join(ends)}"
        )


def _spaces(clues: Clues, interval: Interval) -> Iterator[tuple[str, SplineSpace]]:
    """Yield the spaces that so many nodes would suit, of the degree that the table has."""
    count = len(clues.table)
    degree = _polynomial_degree(clues, interval)
    for member in Splines.with_points(count):
        if member.fixed == clues.fixed and 0 <= degree - member.degree <= degree % 2:
            yield member.described(interval), member.space(interval)
    if degree >= max(count - 1, 2):
        name = f"a rule for the polynomials of degree {degree} on {shown(interval)}"
        yield name, space_on(uniform_mesh(degree, 1, 1, *interval))


def _polynomial_degree(clues: Clues, interval: Interval) -> int:
    """Return the degree up to which the table gives 0 for Legendre's polynomials."""
    nodes, weights = clues.ascending.mapped(list(map(float, interval)), [-1, 1])
    tolerance = 80 * len(nodes) * clues.unit / float(interval[1] - interval[0])
    if abs(nodes).max() > 1 + tolerance or tolerance > 1e-4:
        return -1
    most = min(2 * len(nodes) - 1, MAX_DEGREE)
    moments = weights @ np.polynomial.legendre.legvander(nodes, most)
    wrong = np.flatnonzero(abs(moments[1:]) > tolerance * np.arange(1, most + 1))
    return int(wrong[0]) if len(wrong) else most
