"""A knot vector in the form that the numerical code works on, and the checks on its input."""

import numbers
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from hpquad.errors import InputError
from hpquad.limits import check_elements, check_knot_count, whole_number
from hpquad.numerics.digits import brief
from hpquad.numerics.exact import (
    Array,
    Exact,
    Runs,
    as_list,
    exact_array,
    log10,
    plain_runs,
    to_exact,
    to_floats,
)

INFINITIES = ("inf", "infinity", "oo", "∞")


@dataclass(frozen=True, eq=False)
class Mesh:
    """Distinct exact breakpoints, each with its multiplicity.

    In an open mesh both ends have the multiplicity degree + 1. In a periodic one they are the same
    point, the seam, and both have its multiplicity.
    """

    degree: int
    breaks: Array
    counts: Array
    periodic: bool = False

    @property
    def start(self) -> Exact:
        start: Exact = self.breaks[0]
        return start

    @property
    def end(self) -> Exact:
        end: Exact = self.breaks[-1]
        return end

    @property
    def interval(self) -> tuple[Exact, Exact]:
        return self.start, self.end

    @property
    def length(self) -> Exact:
        return self.end - self.start

    @cached_property
    def dimension(self) -> int:
        return int(self.counts[:-1].sum())

    @cached_property
    def knots(self) -> Array:
        """The knot vector as in SciPy. A periodic one runs on past both ends."""
        if self.periodic:
            return self.unrolled(0, self.dimension + 2 * self.degree + 2 - int(self.counts[0]))
        return np.repeat(self.breaks, self.counts)

    @cached_property
    def symmetric(self) -> bool:
        total = self.start + self.end
        half = (len(self.breaks) + 1) // 2
        return bool(
            self.breaks[1] + self.breaks[-2] == total
            and np.array_equal(self.counts, self.counts[::-1])
            and (self.breaks[:half] + self.breaks[::-1][:half] == total).all()
        )

    @property
    def reach(self) -> Exact:
        """The size of the largest knot."""
        return max(abs(self.start), abs(self.end))

    @cached_property
    def shortest(self) -> Exact:
        """The length of the shortest element. Doubles rule most elements out."""
        count = len(self.breaks) // 2 if self.symmetric else len(self.breaks) - 1
        with np.errstate(all="ignore"):
            lengths = np.diff(self.floats[: count + 1])
            error = 4 * np.spacing(abs(self.floats[[0, -1]]).max())
            rivals = np.flatnonzero(~(lengths > lengths.min() + 2 * error))  # NaN stays in
        shortest: Exact = (self.breaks[rivals + 1] - self.breaks[rivals]).min()
        return shortest

    @cached_property
    def unevenness(self) -> float:
        """The longest element over the shortest, roughly, on a mesh that doubles resolve."""
        lengths = np.diff(self.floats)
        return float(lengths.max() / lengths.min())

    @property
    def uniform(self) -> bool:
        return bool(self.shortest * (len(self.breaks) - 1) == self.end - self.start)

    @cached_property
    def spread(self) -> float:
        """How many leading digits the two ends of the shortest element can share, at worst."""
        return max(0.0, log10(self.reach / self.shortest))

    @cached_property
    def floats(self) -> Array:
        return to_floats(self.breaks)

    def with_floats(self, floats: Array) -> "Mesh":
        """Hand a new mesh its `floats`, if they are known already."""
        vars(self)["floats"] = floats
        return self

    def spans(self, points: Array) -> Array:
        """Return each point's knot span. A point on a knot is to its right, except at the end."""
        found = np.searchsorted(self.knots, points, side="right") - 1
        result: Array = np.clip(found, self.degree, len(self.knots) - self.degree - 2)
        return result

    @cached_property
    def element_spans(self) -> Array:
        """The knot span of each element."""
        spans: Array = self.degree + np.concatenate([[0], np.cumsum(self.counts[1:-1])])
        return spans

    def wrapped(self, indices: Array) -> Array:
        """Say which B-spline of the space each B-spline on `knots` is a part of."""
        return indices % self.dimension if self.periodic else indices

    def unrolled(self, first: int, count: int) -> Array:
        """Return ``count`` knots of a periodic mesh, from ``knots[first]`` on, past either end."""
        period = np.repeat(self.breaks[:-1], self.counts[:-1])
        before_seam = self.degree + 1 - int(self.counts[0])
        turns, places = np.divmod(np.arange(count) + first - before_seam, self.dimension)
        knots: Array = period[places]
        outside = np.flatnonzero(turns)
        knots[outside] += turns[outside].astype(object) * self.length
        return knots

    def opened(self) -> "Mesh":
        """Return the open mesh on these breakpoints, whose space holds the periodic one."""
        counts = self.counts.copy()
        counts[[0, -1]] = self.degree + 1
        return Mesh(self.degree, self.breaks, counts)

    def mapped(self, start: Exact, end: Exact) -> "Mesh":
        ratio = (end - start) / self.length
        return replace(self, breaks=(self.breaks - self.start) * ratio + start)


def read_interval(interval: Any) -> tuple[Exact, Exact]:
    ends = as_list(interval, "the interval's ends")
    if len(ends) != 2:
        raise InputError(f"an interval has two ends, not {len(ends)}")
    _refuse_infinite(ends[0], "the interval's start")
    _refuse_infinite(ends[1], "the interval's end")
    start, end = to_exact(ends[0], "the interval's start"), to_exact(ends[1], "the interval's end")
    if start >= end:
        raise InputError(f"the interval [{brief(start)}, {brief(end)}] must start below its end")
    return start, end


def uniform_mesh(degree: int, elements: int, multiplicity: int, start: Exact, end: Exact) -> Mesh:
    check_elements(degree, elements)
    check_knot_count(2 * (degree + 1) + (elements - 1) * multiplicity)
    counts = np.full(elements + 1, multiplicity)
    counts[[0, -1]] = degree + 1
    steps = np.arange(elements + 1).astype(object)
    return Mesh(degree, steps * ((end - start) / elements) + start, counts)


def mesh_from_knots(degree: int, entries: list[Any], *, from_spline: bool = False) -> Mesh:
    """Check a full knot vector. An unclamped one is cut to SciPy's base interval."""
    breaks, counts, floats = _runs_of_knots(entries)
    total = len(entries)
    if len(breaks) < 2:
        raise InputError(
            f"too few knots: degree {degree} needs at least {2 * degree + 2}, with two distinct"
            f" values, but there are {total}" + (", all equal" if total > 1 else "")
        )
    if degree > 1 and counts[0] == counts[-1] == degree and not from_spline:
        raise InputError(
            f"degree {degree} needs {degree + 1} equal knots at each end, but these knots have"
            f" {degree}. If they come from Rhino or openNURBS, repeat the first and the last knot"
            f" once more. If {degree} is the order, the degree is {degree - 1}"
        )
    if total < 2 * degree + 2:
        raise InputError(
            f"too few knots: degree {degree} needs at least {2 * degree + 2}, but there are {total}"
        )
    if counts.max() > degree + 1:
        i = int(np.argmax(counts > degree + 1))
        hint = f". Do they belong to degree {counts[0] - 1}?" if i == 0 else ""
        raise InputError(
            f"knot {counts[:i].sum() + 1}, at {brief(breaks[i])}, has multiplicity {counts[i]},"
            f" but degree {degree} allows at most {degree + 1}{hint}"
        )
    first, last = counts.cumsum().searchsorted([degree, total - degree - 1], "right").tolist()
    if first == last:
        raise InputError(
            f"the base interval, from knot {degree + 1} to knot {total - degree}, is the"
            f" single point {brief(breaks[first])}. Repeat each end knot {degree + 1} times"
        )
    check_elements(degree, last - first)
    counts[first] = counts[last] = degree + 1
    base = slice(first, last + 1)
    return Mesh(degree, breaks[base], counts[base]).with_floats(floats[base])


def check_multiplicities(degree: int, given: list[Any]) -> list[int]:
    name = f"for degree {degree}, multiplicity"
    return [whole_number(count, f"{name} {i}", 1, degree + 1) for i, count in enumerate(given, 1)]


def mesh_from_breakpoints(degree: int, entries: list[Any], multiplicities: Any) -> Mesh:
    breaks = _ascending(entries, "breakpoint", strictly=True)
    inner = len(breaks) - 2
    if inner < 0:
        raise InputError(f"too few breakpoints: at least 2 are needed, not {len(breaks)}")
    check_elements(degree, inner + 1)
    if not hasattr(multiplicities, "__iter__"):
        counts = [whole_number(multiplicities, "the multiplicity", 1, degree + 1)] * inner
    else:
        given = as_list(multiplicities, "the multiplicities")
        if len(given) == inner + 2 and given[0] == given[-1] == degree + 1:
            given = given[1:-1]
        if len(given) != inner:
            raise InputError(
                f"{len(breaks)} breakpoints need {inner} multiplicities, one for each interior"
                f" breakpoint, or a single number; there are {len(given)}"
            )
        counts = check_multiplicities(degree, given)
    check_knot_count(sum(counts) + 2 * degree + 2)
    return Mesh(degree, breaks, np.array([degree + 1, *counts, degree + 1]))


def _ascending(entries: list[Any], name: str, *, strictly: bool) -> Array:
    try:
        values = exact_array(entries, name)
    except InputError:
        for i, entry in enumerate(entries, 1):
            _refuse_infinite(entry, f"{name} {i}")
        raise
    wrong = values[1:] <= values[:-1] if strictly else values[1:] < values[:-1]
    if wrong.any():
        i = int(np.argmax(wrong))
        raise InputError(
            f"{name}s must {'increase' if strictly else 'be sorted'}, but {name} {i + 2}"
            f" ({brief(values[i + 1])}) follows {name} {i + 1} ({brief(values[i])})"
        )
    return values


def _refuse_infinite(value: Any, name: str) -> None:
    """Say what an infinite end means, in whichever library's spelling it comes."""
    if isinstance(value, numbers.Rational) or not isinstance(value, str | numbers.Number):
        return
    text = str(value).strip()
    if text.lstrip("+-−").lower() in INFINITIES:
        raise InputError(
            f"{name} is {text}, but must be finite. Only a rule by name has an infinite interval:"
            " use hpquad.classical, or hpquad rule --points N with --family or --weight. To"
            " validate one, name no space, or name the rule in the same way"
        ) from None


def _runs_of_knots(entries: list[Any]) -> Runs:
    """Doubles mostly show that the knots are sorted."""
    runs = plain_runs(entries)
    if runs and (runs.floats[1:] > runs.floats[:-1]).all():
        return runs
    knots = _ascending(entries, "knot", strictly=False)
    is_edge = np.ones(len(knots) + 1, dtype=bool)
    is_edge[1:-1] = knots[1:] != knots[:-1]
    edges = np.flatnonzero(is_edge)
    return Runs(knots[edges[:-1]], np.diff(edges), to_floats(knots[edges[:-1]]))
