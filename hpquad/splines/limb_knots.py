"""A mild mesh's knots as `Limbs`, and the kernel's values on them.

A *support* is a run of 1 to d knot spans, as a B-spline of a lower degree has it. The kernel needs
each node's *ratio* in the supports that hold it: its distance from the start, over the width.
Repeated knots make many supports the same, and each is worked on once.
"""

import math
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from hpquad.numerics.exact import SAFE_DECADES, Array, log10
from hpquad.numerics.limbs import Limbs
from hpquad.splines.basis import next_degree, runs, stacked_slopes
from hpquad.splines.mesh import Mesh

LIMB_DEGREES = range(1, 25)

_MOST_DECADES = 6  # from the shortest element to the largest knot; limbs end at 2**23 units
_BATCH = 50_000  # doubles in an array of the kernel, so that several stay in the cache


class Supports(NamedTuple):
    """The distinct pairs of a node and a support that holds it."""

    owners: Array  # the node of each pair
    starts: Array  # its support's first breakpoint
    places: Array  # and its place among the widths
    chosen: Array  # each node's pairs: one row for degree 1, then two for degree 2, and so on


@dataclass(frozen=True, eq=False)
class LimbKnots:
    degree: int
    knots: Limbs
    ranks: Array  # which breakpoint each knot is
    breaks: Limbs
    starts: Array  # the first breakpoint of each distinct support
    ends: Array
    widths: Array  # in doubles
    reciprocals: Limbs
    places: Array  # among the widths, by a support's number of elements less 1 and its start
    _latest: dict[bytes, Supports] = field(default_factory=dict)

    @classmethod
    def of(cls, degree: int, exact: Array, ranks: Array, count: int, exponent: int) -> "LimbKnots":
        """Convert the knots ``exact[ranks]``, of which the exact ones are distinct."""
        _keep_freed_memory()
        breaks = Limbs.of_exact(exact, count, exponent)
        lasts = np.arange(len(ranks)) + np.arange(1, degree + 1)[:, None]
        is_used = np.zeros((degree + 1, len(breaks)), dtype=bool)
        is_used[ranks.take(lasts, mode="clip") - ranks, ranks] = True
        inner_breaks, starts = np.nonzero(is_used[1:])  # those of no element hold no node
        ends = starts + inner_breaks + 1
        widths = np.empty(len(starts))

        def reciprocals(run: slice) -> Limbs:
            part = (breaks[ends[run]] - breaks[starts[run]]).tidied()
            widths[run] = part.astype(float)
            return part.reciprocal()

        return cls(
            degree=degree,
            knots=breaks[ranks],
            ranks=ranks,
            breaks=breaks,
            starts=starts,
            ends=ends,
            widths=widths,
            reciprocals=Limbs.from_runs(runs(len(starts), _BATCH / count), reciprocals),
            places=np.cumsum(is_used[1:]).reshape(degree, -1) - 1,
        )

    def resized(self, count: int) -> "LimbKnots":
        return replace(
            self,
            knots=self.knots.resized(count),
            breaks=self.breaks.resized(count),
            reciprocals=self.reciprocals.resized(count),
        )

    def evaluate(self, spans: Array, nodes: Any, weights: Any, slopes: bool) -> list[Any]:
        """Return the values as `Limbs`, and the slopes in doubles if asked."""
        rounded_slopes = np.empty((self.degree + 1, len(spans) * slopes))

        def values_of(run: slice) -> Limbs:
            supports = self._supports(spans[run])
            lower, values = self._last_two_degrees(supports, nodes[run], weights[run])
            if slopes:
                widths = self.widths[supports.places[supports.chosen[-self.degree :]]]
                rounded_slopes[:, run] = stacked_slopes(lower.astype(float) / widths)
            return values

        longest = _BATCH / (self.degree * nodes.tidied().count)
        values = Limbs.from_runs(runs(len(spans), longest), values_of)
        return [values, rounded_slopes] if slopes else [values]

    def largest_defect(self) -> float:
        """Return the largest |reciprocal * width - 1|, as limbs give it."""
        defects = []
        for run in runs(len(self.widths), _BATCH / self.breaks.count):
            widths = self.breaks[self.ends[run]] - self.breaks[self.starts[run]]
            defects.append(abs((self.reciprocals[run] * widths).less_one().astype(float)).max())
        return float(np.max(defects))

    def _last_two_degrees(
        self, supports: Supports, nodes: Limbs, weights: Limbs
    ) -> tuple[Limbs, Limbs]:
        behind = nodes[supports.owners] - self.breaks[supports.starts]
        ratios = (behind * self.reciprocals[supports.places]).tidied()
        values = lower = weights[None].tidied()
        for count in range(1, self.degree + 1):
            rows = supports.chosen[count * (count - 1) // 2 :][:count]
            lower, values = values, next_degree(values, ratios[rows]).tidied()
        return lower, values

    def _supports(self, spans: Array) -> Supports:
        """From one pass to the next, the nodes mostly stay in their spans."""
        key = spans.tobytes()
        if key not in self._latest:
            self._latest.clear()
            self._latest[key] = self._find_supports(spans)
        return self._latest[key]

    def _find_supports(self, spans: Array) -> Supports:
        degree = self.degree
        count = len(spans)
        first, last = _support_offsets(degree)
        element = self.ranks[spans]
        before, after = element - self.ranks[spans + first], self.ranks[spans + last] - element - 1
        keys = (before * degree + after) * count + np.arange(count)
        is_used = np.zeros(degree * degree * count, dtype=bool)
        is_used[keys] = True
        used = np.flatnonzero(is_used)
        numbers = np.empty(len(is_used), dtype=int)
        numbers[used] = np.arange(len(used))
        pairs = used // count
        owners = used - pairs * count
        before = pairs // degree
        after = pairs - before * degree
        starts = element[owners] - before
        return Supports(owners, starts, self.places[before + after, starts], numbers[keys])


@cache
def _keep_freed_memory() -> None:
    """Make and drop one array of 8 MB, which is never touched.

    glibc hands freed memory back to the system, unless it has seen a larger block freed. Fetching
    the kernel's arrays anew in each pass would take a fifth of the time.
    """
    np.empty(2**20)


@cache
def _support_offsets(degree: int) -> tuple[Array, Array]:
    """Return the first and the last knot of each support that holds a span, counted from it."""
    lower_degree, spline = np.tril_indices(degree)
    return (spline - lower_degree)[:, None], (spline + 1)[:, None]


def fits_limbs(mesh: Mesh) -> bool:
    """Tell whether all lengths of the mesh are well inside the range of one exponent."""
    # A periodic mesh's knots are unrolled for whole periods, each up to twice its largest knot.
    unrolled = 7 + 6 * mesh.degree / mesh.dimension if mesh.periodic else 1
    return (
        mesh.degree in LIMB_DEGREES
        and mesh.spread + math.log10(unrolled) < _MOST_DECADES
        and abs(log10(mesh.shortest)) < SAFE_DECADES  # so that doubles hold the errors too
    )


def unit_exponent(mesh: Mesh) -> int:
    """Return the exponent of the power of two at or just below the shortest element."""
    above, below = mesh.shortest.numerator, mesh.shortest.denominator
    exponent = int(above.bit_length() - below.bit_length())
    return exponent - bool(above << max(-exponent, 0) < below << max(exponent, 0))
