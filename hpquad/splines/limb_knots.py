"""A mild mesh's knots as `Limbs`, and the kernel's values on them.

A *support* is a run of 1 to d knot spans, as a B-spline of a lower degree has it. The kernel needs
each node's *ratio* in the supports that hold it: its distance from the start, over the width.
Repeated knots make many supports the same, and each is worked on once.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import Any, NamedTuple

import numpy as np

from hpquad.numerics.exact import Array, log10
from hpquad.numerics.limbs import Limbs
from hpquad.splines.basis import next_degree, stacked_slopes
from hpquad.splines.mesh import Mesh

_MOST_DECADES = 6  # from the shortest element to the largest knot; limbs end at 2**23 units
_MOST_DEGREE = 24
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
    widths: Limbs  # of the distinct supports
    reciprocals: Limbs
    places: Array  # among the widths, by a support's number of elements less 1 and its start
    _latest: dict[bytes, Supports] = field(default_factory=dict)

    @classmethod
    def of(cls, degree: int, exact: Array, count: int, exponent: int) -> "LimbKnots":
        is_new = np.concatenate([[True], exact[1:] != exact[:-1]])
        breaks = Limbs.of_exact(exact[is_new], count, exponent)
        ranks = np.cumsum(is_new) - 1
        lasts = np.arange(len(exact)) + np.arange(1, degree + 1)[:, None]
        is_used = np.zeros((degree + 1, len(breaks)), dtype=bool)
        is_used[ranks.take(lasts, mode="clip") - ranks, ranks] = True
        inner_breaks, starts = np.nonzero(is_used[1:])  # those of no element hold no node
        ends = starts + inner_breaks + 1
        runs = _runs(len(starts), count)
        widths = [(breaks[ends[run]] - breaks[starts[run]]).tidied() for run in runs]
        return cls(
            degree=degree,
            knots=breaks[ranks],
            ranks=ranks,
            breaks=breaks,
            widths=_joined(widths),
            reciprocals=_joined([part.reciprocal() for part in widths]),
            places=np.cumsum(is_used[1:]).reshape(degree, -1) - 1,
        )

    def resized(self, count: int) -> "LimbKnots":
        return LimbKnots(
            degree=self.degree,
            knots=self.knots.resized(count),
            ranks=self.ranks,
            breaks=self.breaks.resized(count),
            widths=self.widths,
            reciprocals=self.reciprocals.resized(count),
            places=self.places,
            _latest=self._latest,
        )

    def evaluate(self, spans: Array, nodes: Any, weights: Any, slopes: bool) -> list[Any]:
        """Return the values as `Limbs`, and the slopes in doubles if asked."""
        runs = _runs(len(spans), self.degree * len(nodes.tidied().limbs))
        parts = [self._terms(spans[run], nodes[run], weights[run], slopes) for run in runs]
        return [_joined(terms, axis=1) for terms in zip(*parts, strict=True)]

    def largest_defect(self) -> float:
        """Return the largest |reciprocal * width - 1| as limbs give it."""
        runs = _runs(len(self.widths), len(self.widths.limbs))
        defects = ((self.reciprocals[run] * self.widths[run]).less_one() for run in runs)
        return float(np.max([abs(defect.astype(float)).max() for defect in defects]))

    def _terms(self, spans: Array, nodes: Limbs, weights: Limbs, slopes: bool) -> list[Any]:
        owners, starts, places, chosen = self._supports(spans)
        ratios = ((nodes[owners] - self.breaks[starts]) * self.reciprocals[places]).tidied()
        values = lower = weights[None].tidied()
        for count in range(1, self.degree + 1):
            rows = chosen[count * (count - 1) // 2 :][:count]
            lower = values
            values = next_degree(values, ratios[rows]).tidied()
        if not slopes:
            return [values]
        return [values, stacked_slopes(lower.astype(float) / self._rounded_widths[places[rows]])]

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

    @cached_property
    def _rounded_widths(self) -> Array:
        return self.widths.astype(float)


def _runs(count: int, doubles_each: int) -> list[slice]:
    """Cut a long array into equal runs that fit a batch."""
    _keep_freed_memory()
    size = math.ceil(count / math.ceil(count * doubles_each / _BATCH))
    return [slice(start, start + size) for start in range(0, count, size)]


def _joined(parts: Sequence[Any], axis: int = 0) -> Any:
    return parts[0] if len(parts) == 1 else np.concatenate(parts, axis=axis)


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
        1 <= mesh.degree <= _MOST_DEGREE
        and mesh.spread + math.log10(unrolled) < _MOST_DECADES
        and abs(log10(mesh.shortest)) < 70  # so that doubles hold the errors too
    )


def unit_exponent(mesh: Mesh) -> int:
    """Return the exponent of the power of two at or just below the shortest element."""
    above, below = mesh.shortest.numerator, mesh.shortest.denominator
    exponent = int(above.bit_length() - below.bit_length())
    return exponent - bool(above << max(-exponent, 0) < below << max(exponent, 0))
