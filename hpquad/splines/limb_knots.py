"""A mild mesh's knots as `Limbs`, and the kernel's values on them.

A *support* is a run of 1 to d knot spans, as a B-spline of a lower degree has it. The kernel needs
each node's *ratio* in the supports that hold it: its distance from the start, over the width.
Repeated knots make many supports the same, and each is worked on once.
"""

import math
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any

import numpy as np

from hpquad.numerics.exact import Array, log10
from hpquad.numerics.limbs import Limbs
from hpquad.splines.basis import next_degree, stacked_slopes
from hpquad.splines.mesh import Mesh

_MOST_DECADES = 6  # from the shortest element to the largest knot; limbs end at 2**23 units
_MOST_DEGREE = 24
_BATCH = 60_000  # doubles in an array of the kernel, so that several stay in the cache


@dataclass(frozen=True, eq=False)
class LimbKnots:
    degree: int
    knots: Limbs
    ranks: Array  # which breakpoint each knot is
    breaks: Limbs
    widths: Limbs  # of the distinct supports
    reciprocals: Limbs
    places: Array  # among the widths, by a support's number of elements less 1 and its start

    @classmethod
    def of(cls, degree: int, exact: Array, count: int, exponent: int) -> "LimbKnots":
        is_new = np.concatenate([[True], exact[1:] != exact[:-1]])
        breaks, ranks = Limbs.of_exact(exact[is_new], count, exponent), np.cumsum(is_new) - 1
        lasts = np.arange(len(exact)) + np.arange(1, degree + 1)[:, None]
        is_used = np.zeros((degree + 1, len(breaks)), dtype=bool)
        is_used[ranks.take(lasts, mode="clip") - ranks, ranks] = True
        inner_breaks, starts = np.nonzero(is_used[1:])  # those of no element hold no node
        widths = (breaks[starts + inner_breaks + 1] - breaks[starts]).tidied()
        return cls(
            degree=degree,
            knots=breaks[ranks],
            ranks=ranks,
            breaks=breaks,
            widths=widths,
            reciprocals=widths.reciprocal(),
            places=np.cumsum(is_used[1:]).reshape(degree, -1) - 1,
        )

    def resized(self, count: int) -> "LimbKnots":
        names = ("knots", "breaks", "reciprocals")
        shorter: dict[str, Any] = {name: getattr(self, name).resized(count) for name in names}
        return replace(self, **shorter)

    def evaluate(self, spans: Array, nodes: Any, weights: Any, slopes: bool) -> list[Any]:
        """Return the values as `Limbs`, and the slopes in doubles if asked."""
        doubles = len(spans) * self.degree * len(nodes.tidied().limbs)
        size = math.ceil(len(spans) / math.ceil(doubles / _BATCH))
        runs = (slice(start, start + size) for start in range(0, len(spans), size))
        parts = [self._terms(spans[run], nodes[run], weights[run], slopes) for run in runs]
        if len(parts) == 1:
            return parts[0]
        return [np.concatenate(runs, axis=1) for runs in zip(*parts, strict=True)]

    def _terms(self, spans: Array, nodes: Limbs, weights: Limbs, slopes: bool) -> list[Any]:
        degree = self.degree
        ratios, places, chosen = self._ratios(spans, nodes)
        values = lower = weights[None]
        for count in range(1, degree + 1):
            rows = chosen[count * (count - 1) // 2 :][:count]
            lower, values = values, next_degree(values.tidied(), ratios[rows])
        if not slopes:
            return [values]
        return [values, stacked_slopes(lower.astype(float) / self._rounded_widths[places[rows]])]

    def _ratios(self, spans: Array, nodes: Limbs) -> tuple[Limbs, Array, Array]:
        """Return the distinct ratios, and their supports' places.

        The third array says which of them each node takes: in one row for degree 1, then in two
        rows for degree 2, and so on.
        """
        degree, count = self.degree, len(spans)
        first, last = _support_offsets(degree)
        element = self.ranks[spans]
        before, after = element - self.ranks[spans + first], self.ranks[spans + last] - element - 1
        keys = (before * degree + after) * count + np.arange(count)
        is_used = np.zeros(degree * degree * count, dtype=bool)
        is_used[keys] = True
        used = np.flatnonzero(is_used)
        before, after, owners = np.unravel_index(used, (degree, degree, count))
        starts = element[owners] - before
        places = self.places[before + after, starts]
        ratios = (nodes[owners] - self.breaks[starts]) * self.reciprocals[places]
        numbers = np.empty(len(is_used), dtype=int)
        numbers[used] = np.arange(len(used))
        return ratios.tidied(), places, numbers[keys]

    @cached_property
    def _rounded_widths(self) -> Array:
        return self.widths.astype(float)


@cache
def _support_offsets(degree: int) -> tuple[Array, Array]:
    """Return the first and the last knot of each support that holds a span, counted from it."""
    lower_degree, spline = np.tril_indices(degree)
    return (spline - lower_degree)[:, None], (spline + 1)[:, None]


def fits_limbs(mesh: Mesh) -> bool:
    """Tell whether all lengths of the mesh are well inside the range of one exponent."""
    return (
        1 <= mesh.degree <= _MOST_DEGREE
        and mesh.spread < _MOST_DECADES
        and abs(log10(mesh.shortest)) < 70  # so that doubles hold the errors too
    )


def unit_exponent(mesh: Mesh) -> int:
    """Return the exponent of the power of two at or just below the shortest element."""
    above, below = mesh.shortest.numerator, mesh.shortest.denominator
    exponent = int(above.bit_length() - below.bit_length())
    return exponent - bool(above << max(-exponent, 0) < below << max(exponent, 0))
