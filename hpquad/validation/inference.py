"""Works out which space a table is for, when none is named.

Each well-known rule with the table's number of nodes is computed, laid over the table, and its
entries that are far off are counted. Medians do the laying, so that a typo cannot move it.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from hpquad import progress
from hpquad.errors import InputError
from hpquad.limits import MAX_CLASSICAL_DEGREE, MAX_DEGREE
from hpquad.numerics.digits import brief
from hpquad.numerics.exact import Array, decimal_parts, exact_array, to_floats
from hpquad.numerics.vectors import collect
from hpquad.problem import Fixed, pose
from hpquad.solver.gauss import solve
from hpquad.space import SplineSpace, mesh_of
from hpquad.splines.basis import evaluate, spline_indices, spline_integrals
from hpquad.weights import Weight, as_weight
from hpquad.weights.jacobi import as_jacobi

Interval = tuple[Fraction, Fraction]

_MOST_SPLINE_DEGREE = 16
_USUAL_INTERVALS = [(Fraction(-1), Fraction(1)), (Fraction(0), Fraction(1))]
_LOGARITHM = as_weight("-log(x)")
_FIXED_ENDS = {None: 0, "left": 1, "right": 1, "both": 2}
_NAMES = {None: "Legendre", "left": "Radau", "right": "Radau", "both": "Lobatto"}

_NEAR = 1e-5  # of a row's weight: an entry within this is the rule's, whatever its last digits
_SHORT_MESH = 24  # elements, after which the first rows of a rule hardly change
_FIRST_ROWS = 6
_SMALL_TABLE = 50  # rows, up to which every classical rule is worth computing
_LARGEST_DENOMINATOR = 1_000  # of an end of the interval


@dataclass(frozen=True)
class Candidate:
    """A problem on equal elements that a table could solve."""

    degree: int
    continuity: int
    elements: int
    fixed: Fixed = None
    weight: Weight | None = None
    half: bool = False
    interval: Interval = _USUAL_INTERVALS[1]
    named: bool = True  # the table is the rule that `gauss` gives, or is meant to be

    @property
    def space(self) -> SplineSpace:
        return SplineSpace.uniform(self.degree, self.elements, self.continuity, self.interval)

    def __str__(self) -> str:
        ends = f"on [{brief(self.interval[0])}, {brief(self.interval[1])}]"
        ends += f", with the weight {self.weight.text}" if self.weight else ""
        if self.elements > 1:
            ends = f"on {self.elements} equal elements of{ends.removeprefix('on')}"
            name = f"a rule for C{self.continuity} splines of degree {self.degree} {ends}"
        elif self.named:
            points = (self.degree + 1 + _FIXED_ENDS[self.fixed]) // 2
            family = "" if self.weight and not self.fixed else f"–{_NAMES[self.fixed]}"
            name = f"the {points}-point Gauss{family} rule {ends}"
        else:
            name = f"a rule for the polynomials of degree {self.degree} {ends}"
        return "half of " * self.half + name


class _Rows(NamedTuple):
    """A table in doubles, by ascending node."""

    nodes: Array
    weights: Array
    unit: float  # of its last digit

    @property
    def tolerances(self) -> Array:
        result: Array = _NEAR * np.minimum(abs(self.weights), np.median(abs(self.weights)))
        return result + 2 * self.unit


class _Match(NamedTuple):
    doubts: int  # the entries that are far off, and the ends of the interval that were made to fit
    error: float  # of the other entries
    candidate: Candidate


def infer(
    nodes: list[Any], weights: list[Any], fixed: Fixed, weight: Weight | None, half: bool
) -> Candidate:
    """Return what the table is for. ``fixed``, ``weight`` and ``half`` are what is known of it."""
    rows = _in_doubles(nodes, weights)
    with np.errstate(all="ignore"), progress.listening(None):
        found = rows and _identified(rows, fixed, weight, half)
    if not found:
        raise InputError(
            "cannot tell which space this table is for: it is near no classical rule, and no rule"
            " for splines on equal elements. Name the space; on the command line that is --degree"
            " with --elements, --knots or --breakpoints"
        )
    return found


def _in_doubles(nodes: list[Any], weights: list[Any]) -> _Rows | None:
    x, w = to_floats(exact_array(nodes, "node")), to_floats(exact_array(weights, "weight"))
    if not np.isfinite([x, w]).all():
        return None
    printed = (decimal_parts(entry) for entry in nodes + weights if isinstance(entry, str))
    places = [parts[1] for parts in printed if parts and abs(parts[0]) > 99]  # longer than 0.25
    unit = 10.0 ** min(np.median(places), 0) if places else 0.0
    order = np.argsort(x, kind="stable")
    return _Rows(x[order], w[order], unit + 1e-15 * abs(x).max())


def _identified(rows: _Rows, fixed: Fixed, weight: Weight | None, half: bool) -> Candidate | None:
    """Prefer a table that is right as it stands to one that has a typo."""
    count = len(rows.nodes)
    best = None
    allowed = count // 2 if count > 1 else 1
    for candidates in _groups(rows, fixed, weight, half):
        matches = [match for candidate in candidates for match in _matches(rows, candidate)]
        best = min([*filter(None, [best]), *matches], key=lambda match: match[:2], default=None)
        if best and best.doubts <= min(count // 4, allowed):
            return best.candidate
    if weight is None and not half and (exact := _by_exactness(rows, fixed)):
        return exact
    return best.candidate if best and best.doubts <= allowed else None


def _groups(
    rows: _Rows, fixed: Fixed, weight: Weight | None, half: bool
) -> Iterator[list[Candidate]]:
    """Yield the candidates, the likelier and the cheaper ones first."""
    count = len(rows.nodes)
    wholes = [(count, False)]
    halves = [(2 * count, True), (2 * count - 1, True)]
    for sizes in [halves] if half else [wholes, halves]:
        choices: list[Fixed] = [fixed] if fixed else [None, "both", "left", "right"]
        symmetric = [ends for ends in choices if not sizes[0][1] or ends in (None, "both")]
        problems = [(size, ends, is_half) for size, is_half in sizes for ends in symmetric]
        if count <= _SMALL_TABLE or _crowds_at_an_end(rows):
            yield [one for problem in problems for one in _classical(*problem, weight)]
        for problem in problems if weight is None else []:
            yield [one for one in _splines(*problem) if _starts_alike(rows, one)]
    if weight is None and not half and not fixed and count <= _SMALL_TABLE:
        yield _classical(count, None, False, _LOGARITHM)


def _crowds_at_an_end(rows: _Rows) -> bool:
    """The nodes of a large classical rule do, and those of a spline rule do not."""
    gaps = np.sort(np.diff(rows.nodes))
    return bool(gaps[2] * len(gaps) < 40 * np.median(gaps))


def _classical(size: int, fixed: Fixed, half: bool, weight: Weight | None) -> list[Candidate]:
    degree = 2 * size - 1 - _FIXED_ENDS[fixed]
    if not 0 <= degree <= MAX_CLASSICAL_DEGREE:
        return []
    plain = Candidate(degree, degree - 1, 1, fixed, weight, half)
    if weight is None:
        return [plain]
    placed = (replace(plain, interval=interval) for interval in _USUAL_INTERVALS)
    return [one for one in placed if degree <= MAX_DEGREE or as_jacobi(weight, mesh_of(one.space))]


def _splines(size: int, fixed: Fixed, half: bool) -> Iterator[Candidate]:
    """Yield the spaces on two or more elements whose optimal rules have so many nodes."""
    unknowns = 2 * size - _FIXED_ENDS[fixed]
    for degree in range(1, _MOST_SPLINE_DEGREE + 1):
        # With jumps, an even degree has the rule of the odd one above it.
        for continuity in range(-(degree % 2) * (not fixed), degree):
            for dimension in (unknowns, unknowns - 1):
                elements, rest = divmod(dimension - continuity - 1, degree - continuity)
                if elements > 1 and not rest:
                    yield Candidate(degree, continuity, elements, fixed, half=half)


def _starts_alike(rows: _Rows, candidate: Candidate) -> bool:
    """Spare the work of a long rule if a short one begins and ends with other weights."""
    if candidate.elements <= _SHORT_MESH + 4:
        return True
    short = replace(candidate, elements=_SHORT_MESH + candidate.elements % 4)
    weights = _solved(short)[1]
    for ours, theirs in ((rows.weights, weights), (rows.weights[::-1], weights[::-1])):
        ratios = ours[:_FIRST_ROWS] / theirs[:_FIRST_ROWS]
        if np.count_nonzero(abs(ratios / np.median(ratios) - 1) > 0.01) <= 1:
            return True
    return False


@lru_cache(maxsize=64)
def _solved(candidate: Candidate) -> tuple[Array, Array]:
    return solve(candidate.space, 8, candidate.fixed, candidate.weight).to_numpy()


def _matches(rows: _Rows, candidate: Candidate) -> Iterator[_Match]:
    """Lay the candidate's rule, or each half of it, over the table on each likely interval."""
    try:
        nodes, weights = _solved(candidate)
    except InputError:  # the weight is none on this interval
        return
    count = len(rows.nodes)
    if count != ((len(nodes) + 1) // 2 if candidate.half else len(nodes)):
        return
    for part in (slice(count), slice(-count, None)) if candidate.half else (slice(None),):
        x, w = nodes[part], weights[part]
        if candidate.weight is not None:
            yield _Match(*_misfit(rows, x, w), candidate)
            continue
        usual = [*_USUAL_INTERVALS, (Fraction(0), Fraction(candidate.elements))]
        for interval in dict.fromkeys([*usual, *_fitted_interval(rows, x, w)]):
            start = float(interval[0])
            length = float(interval[1] - interval[0])
            far, error = _misfit(rows, start + length * x, length * w)
            doubts = far + (interval not in usual)
            yield _Match(doubts, error, replace(candidate, interval=interval))


def _misfit(rows: _Rows, nodes: Array, weights: Array) -> tuple[int, float]:
    """Count the entries that are far off. A mistyped node has moved its row, so seek each one."""
    above = np.minimum(np.searchsorted(nodes, rows.nodes), len(nodes) - 1)
    below = np.maximum(above - 1, 0)
    nearest = np.where(nodes[above] - rows.nodes < rows.nodes - nodes[below], above, below)
    placed = abs(nodes[nearest] - rows.nodes) <= rows.tolerances
    taken = np.unique(nearest[placed])
    if len(taken) == placed.sum():
        nearest[~placed] = np.setdiff1d(np.arange(len(nodes)), taken)
    else:
        nearest = np.arange(len(nodes))
    errors = abs(np.array([nodes[nearest] - rows.nodes, weights[nearest] - rows.weights]))
    near = errors <= rows.tolerances
    return int((~near).sum()), float(np.maximum(errors[near], 10 * rows.unit).sum())


def _fitted_interval(rows: _Rows, nodes: Array, weights: Array) -> list[Interval]:
    """Return the interval that takes a rule on [0, 1] to the table, if its ends are simple."""
    length = np.median(rows.weights / weights)
    start = np.median(rows.nodes - length * nodes)
    return _simple_interval(start, start + length, 4 * rows.unit * len(nodes) + 1e-9 * length)


def _simple_interval(start: float, end: float, error: float) -> list[Interval]:
    if not (start < end and math.isfinite(end - start)):
        return []
    ends = []
    for value in (start, end):
        sizes = (1, 2, 4, 10, 100, _LARGEST_DENOMINATOR)
        simple = (Fraction(value).limit_denominator(size) for size in sizes)
        # So many fractions have a small denominator that the error must be smaller still.
        ends += [q for q in simple if abs(q - value) <= error < 0.01 / q.denominator**2][:1]
    return [(ends[0], ends[1])] if len(ends) == 2 and ends[0] < ends[1] else []


def _by_exactness(rows: _Rows, fixed: Fixed) -> Candidate | None:
    """Find the space of a table that is right, but is not the rule that `gauss` gives."""
    length = rows.weights.sum()
    count = len(rows.nodes)
    middle = rows.nodes @ rows.weights / length
    error = 4 * count * rows.unit
    for interval in _simple_interval(middle - length / 2, middle + length / 2, error):
        start = float(interval[0])
        length = float(interval[1] - interval[0])
        x, w = (rows.nodes - start) / length, rows.weights / length
        tolerance = 20 * error / length
        if x[0] < -tolerance or x[-1] > 1 + tolerance or tolerance > 1e-4:
            return None
        degree = _polynomial_degree(x, w, tolerance)
        for candidate in _splines(count, fixed, half=False):
            if candidate.degree >= degree and _integrates_splines(candidate, x, w, tolerance):
                return replace(candidate, interval=interval, named=False)
        if degree >= max(count - 1, 2):
            return Candidate(degree, degree - 1, 1, fixed, interval=interval, named=False)
    return None


def _integrates_splines(candidate: Candidate, x: Array, w: Array, tolerance: float) -> bool:
    mesh = mesh_of(candidate.space)
    if pose(mesh, candidate.fixed).node_count != len(x):
        return False
    degree = mesh.degree
    knots = np.repeat(mesh.floats, mesh.counts)
    spans = np.clip(np.searchsorted(knots, x, side="right") - 1, degree, mesh.dimension - 1)
    terms = evaluate(degree, knots, spans, x, w)
    sums = collect(mesh.dimension, spline_indices(degree, spans), terms)
    return bool((abs(sums - spline_integrals(degree, knots)) < degree * tolerance).all())


def _polynomial_degree(x: Array, w: Array, tolerance: float) -> int:
    """Return the degree up to which the rule on [0, 1] gives 0 for Legendre's polynomials."""
    most = min(2 * len(x) - 1, MAX_DEGREE)
    moments = w @ np.polynomial.legendre.legvander(2 * x - 1, most)
    wrong = np.flatnonzero(abs(moments[1:]) > tolerance * np.arange(1, most + 1))
    return int(wrong[0]) if len(wrong) else most
