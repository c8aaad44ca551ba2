"""`row_rules`: weighted quadrature, with one rule for each row of a matrix on shared points."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from gmpy2 import mpq
from numpy.typing import NDArray

from hpquad import progress
from hpquad.assembly.one_row import Knots, Target, derivative_terms, row_weights
from hpquad.errors import InputError, counted
from hpquad.limits import MAX_ROW_DEGREE, check_digits, check_row_work, whole_number
from hpquad.numerics.digits import DOUBLE_DIGITS, TIE_DIGITS, brief
from hpquad.numerics.exact import (
    Array,
    Exact,
    as_list,
    bits_for,
    exact_array,
    objects,
    to_doubles,
    to_fraction,
    to_mpf,
)
from hpquad.space import SplineSpace, check_space, mesh_of, remark_on_knots
from hpquad.splines.mesh import Mesh

_REMEMBERED = 1_024  # rules, which neighbouring rows and equal stretches of the mesh share

SparseRow = dict[int, Exact]


class Compressed(NamedTuple):
    """Row i has the entries from ``offsets[i]`` up to ``offsets[i + 1]``, in every order."""

    points: Array
    offsets: Array
    columns: Array  # the point of each entry
    weights: Array  # with a row for each order


@dataclass(frozen=True, repr=False, eq=False)
class RowRules:
    """One rule for each B-spline, on points that all share. `row_rules` makes it.

    Attributes:
        space: The splines.
        derivatives: The highest order of a derivative that the rules are for.
        dps: None if the weights are exact. Those from a file of decimals have so many digits.

    >>> import hpquad
    >>> hpquad.row_rules(hpquad.SplineSpace.uniform(3, 10))
    <RowRules: 13 rows on 32 points, for derivatives up to order 1>
    """

    space: SplineSpace
    derivatives: int
    dps: int | None
    _rows: Compressed

    @cached_property
    def points(self) -> NDArray[np.float64]:
        """The points, ascending, as correctly rounded doubles."""
        return to_doubles(self._rows.points)

    @cached_property
    def exact_points(self) -> tuple[Fraction, ...]:
        """The points as fractions."""
        return tuple(map(to_fraction, self._rows.points))

    def weights(self, derivative: int = 0) -> Any:
        """Return a SciPy ``csr_array`` with a row for each B-spline and a column for each point.

        Each entry is the exact weight, rounded once to a double.

        Args:
            derivative: Row i integrates this derivative of B-spline i, times a function.

        >>> import hpquad
        >>> hpquad.row_rules(hpquad.SplineSpace.uniform(1, 1)).weights(1).toarray()
        array([[-0.5, -0.5],
               [ 0.5,  0.5]])
        """
        from scipy.sparse import csr_array

        arrays = to_doubles(self._of_order(derivative)), self._rows.columns, self._rows.offsets
        return csr_array(arrays, shape=(self.space.dimension, len(self._rows.points)), copy=True)

    def exact_weights(self, derivative: int = 0, dps: int | None = None) -> list[dict[int, Any]]:
        """Return {index of the point: its weight} for each B-spline.

        Args:
            derivative: As for `weights`.
            dps: Gives ``mpmath.mpf`` with so many digits and some guard digits, not fractions.

        >>> import hpquad
        >>> rules = hpquad.row_rules(hpquad.SplineSpace.uniform(1, 1), points=["1/4", "3/4"])
        >>> rules.exact_weights(0)[0]
        {0: Fraction(5, 12), 1: Fraction(1, 12)}
        """
        exact = self._of_order(derivative)
        if dps is None:
            values: list[Any] = list(map(to_fraction, exact))
        elif check_digits(dps) > (self.dps or dps):
            raise InputError(f"these weights were saved with {self.dps} digits, not with {dps}")
        else:
            bits = bits_for(max(dps, DOUBLE_DIGITS) + TIE_DIGITS)
            values = [to_mpf(weight, bits) for weight in exact]
        entries = list(zip(self._rows.columns.tolist(), values, strict=True))
        return [dict(entries[start:end]) for start, end in pairwise(self._rows.offsets)]

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, RowRules):
            return NotImplemented
        if (self.space, self.derivatives) != (other.space, other.derivatives):
            return False
        return all(map(np.array_equal, self._rows, other._rows))

    def __hash__(self) -> int:
        return hash((self.space, self.derivatives, *self._rows.points))

    def __repr__(self) -> str:
        return f"<RowRules: {summary(self)}>"

    def _of_order(self, derivative: int) -> Array:
        order = whole_number(derivative, "the derivative", 0, self.derivatives)
        weights: Array = self._rows.weights[order]
        return weights


def row_rules(
    space: SplineSpace, derivatives: int = 1, *, points: Iterable[Any] | None = None
) -> RowRules:
    """Return a rule for each B-spline and each of its derivatives, with exact weights.

    Row i of ``weights(a)`` integrates the a-th derivative of B-spline i times any spline of the
    space, or any derivative of one up to ``derivatives``. Derivatives are taken between the knots.

    Args:
        space: The splines.
        derivatives: The highest order: 0 for mass matrices alone, 1 for stiffness matrices, and
            2 for plates and shells.
        points: Your own, ascending. One on a knot belongs to the element on its right. By default
            smooth splines get ``derivatives + 2`` in each element, and more in the two at the ends.

    >>> import hpquad, numpy, scipy.interpolate
    >>> space = hpquad.SplineSpace.uniform(2, 4)
    >>> rules = hpquad.row_rules(space)
    >>> basis = scipy.interpolate.BSpline(numpy.array(space.knots, float), numpy.eye(6), 2)
    >>> stiffness = rules.weights(1) @ basis(rules.points, 1)
    >>> stiffness[0].round(4)
    array([ 5.3333, -4.    , -1.3333,  0.    ,  0.    ,  0.    ])
    """
    mesh = mesh_of(check_space(space), "rules by rows")
    whole_number(mesh.degree, "for rules by rows, the degree", 0, MAX_ROW_DEGREE)
    derivatives = whole_number(derivatives, "the number of derivatives", 0, MAX_ROW_DEGREE)
    x = _default_points(mesh, derivatives) if points is None else check_points(mesh, points)
    check_row_work(mesh.degree, len(x), derivatives)
    remark_on_knots(space, DOUBLE_DIGITS)
    offsets, columns = [0], []
    weights: list[list[Exact]] = [[] for _ in range(derivatives + 1)]
    for orders in _RowSolver(mesh, x, Target(mesh.degree, derivatives)).rows():
        used = sorted({column for row in orders for column, weight in row.items() if weight})
        columns += used
        offsets.append(len(columns))
        for row, entries in zip(orders, weights, strict=True):
            entries += [row.get(column, mpq(0)) for column in used]
    rows = Compressed(x, np.array(offsets), np.array(columns), np.array(weights, dtype=object))
    return RowRules(space, derivatives, None, rows)


def rows_of(rules: RowRules) -> Compressed:
    return rules._rows


def summary(rules: RowRules) -> str:
    size = f"{counted(rules.space.dimension, 'row')} on {counted(len(rules._rows.points), 'point')}"
    return f"{size}, for derivatives up to order {rules.derivatives}"


def check_points(mesh: Mesh, points: Any) -> Array:
    x = exact_array(as_list(points, "the points"), "point")
    for i, point in enumerate(x, 1):
        if i > 1 and point <= x[i - 2]:
            raise InputError(
                f"the points must increase, but point {i} ({brief(point)}) follows point {i - 1}"
                f" ({brief(x[i - 2])})"
            )
        if not mesh.start <= point <= mesh.end or (mesh.periodic and point == mesh.end):
            interval = f"[{brief(mesh.start)}, {brief(mesh.end)}{')' if mesh.periodic else ']'}"
            raise InputError(f"point {i} ({brief(point)}) is outside the interval {interval}")
    return x


def _default_points(mesh: Mesh, derivatives: int) -> Array:
    """With these counts, every B-spline and each of its `derivative_terms` has enough points."""
    counts = np.minimum(mesh.counts[:-1] + mesh.counts[1:] + derivatives, mesh.degree + 1).tolist()
    places = {count: _places(count, mesh.degree) for count in set(counts)}
    elements = zip(pairwise(mesh.breaks), counts, strict=True)
    return np.concatenate([a + (b - a) * places[count] for (a, b), count in elements])


def _places(count: int, degree: int) -> Array:
    """Return the centres of equal cells of [0, 1], or else Gauss's nodes to three decimals.

    On degree + 1 points a rule interpolates, and equal steps would cost it accuracy.
    """
    if count <= degree:
        return objects(mpq(2 * k + 1, 2 * count) for k in range(count))
    nodes, _ = np.polynomial.legendre.leggauss(count)
    return objects(mpq(round(500 * (1 + node)), 1000) for node in nodes.tolist())


class _RowSolver:
    """Finds the knots and the points under each B-spline. A periodic mesh is unrolled."""

    def __init__(self, mesh: Mesh, points: Array, target: Target) -> None:
        self.mesh = mesh
        self.target = target
        self.count = len(points)
        elements = np.searchsorted(mesh.breaks[1:-1], points, side="right")
        cells = np.diff(mesh.breaks)[elements] / np.bincount(elements)[elements].astype(object)
        if mesh.periodic:
            self.knots = mesh.unrolled(0, mesh.dimension + mesh.degree + 1)
            first, last = (self.knots[[0, -1]] - mesh.start) // mesh.length
            turns = range(first, last + 1)
        else:
            self.knots, turns = mesh.knots, range(1)
        self.points = np.concatenate([points + turn * mesh.length for turn in turns])
        self.cells = np.tile(cells, len(turns))
        self.row = lru_cache(_REMEMBERED)(self._row)
        self.solve = lru_cache(_REMEMBERED)(row_weights)

    def rows(self) -> Iterator[list[SparseRow]]:
        """Yield each B-spline's weights, for each order."""
        for i in range(self.mesh.dimension):
            progress.report("solving the rows", i / self.mesh.dimension)
            knots = tuple(self.knots[i : i + self.mesh.degree + 2])
            orders = [self.row(knots, order) for order in range(self.target.derivatives + 1)]
            if None in orders:
                raise InputError(self.lack(i, knots))
            yield [row for row in orders if row is not None]

    def _row(self, knots: Knots, order: int) -> SparseRow | None:
        """Take a derivative's rule as a difference of two rules, if the points allow that.

        One that is solved for directly is as exact, but less accurate with a varying coefficient.
        """
        if not order:
            return self.solved(knots, 0)
        total: SparseRow = defaultdict(mpq)
        for factor, part in derivative_terms(knots):
            if (row := self.row(part, order - 1)) is None:
                return self.solved(knots, order)
            for column, weight in row.items():
                total[column] += factor * weight
        return total

    def solved(self, knots: Knots, order: int) -> SparseRow | None:
        """Solve on [0, 1], where B-splines of one shape have one rule."""
        start, width = knots[0], knots[-1] - knots[0]
        under = self.under(knots)
        shape = tuple((knot - start) / width for knot in knots)
        points, cells = (self.points[under] - start) / width, self.cells[under] / width
        weights = self.solve(self.target, shape, order, tuple(points), tuple(cells))
        if weights is None:
            return None
        row: SparseRow = defaultdict(mpq)
        scale = width ** (1 - order)
        for place, weight in enumerate(weights, under.start):
            row[place % self.count] += scale * weight
        return row

    def under(self, knots: Knots) -> slice:
        start, end = np.searchsorted(self.points, objects([knots[0], knots[-1]])).tolist()
        is_closed = knots[-1] == self.mesh.end and not self.mesh.periodic
        return slice(start, self.count if is_closed else end)

    def lack(self, i: int, knots: Knots) -> str:
        return (
            f"there are too few points under B-spline {i}, counted from 0. On its support,"
            f" [{brief(knots[0])}, {brief(knots[-1])}], it needs"
            f" {len(self.target.powers(knots))} at which it is not zero, spread over its elements"
        )
