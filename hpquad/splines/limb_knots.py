"""A mild mesh's knots as `Limbs`, with the reciprocal of each width that the kernel divides by."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from hpquad.numerics.exact import Array, log10
from hpquad.numerics.limbs import Divisor, Limbs
from hpquad.splines.basis import stacked_kernel
from hpquad.splines.mesh import Mesh

_MOST_DECADES = 6  # from the shortest element to the largest knot; limbs end at 2**23 units
_MOST_DEGREE = 24
_BATCH = 30_000  # doubles in an array of the kernel, so that several stay in the cache


@dataclass(frozen=True, eq=False)
class LimbKnots:
    knots: Limbs
    widths: Limbs  # the distinct lengths of 1 to d knot spans in a row
    reciprocals: Limbs
    places: Array  # in row k - 1, for each first knot: which of the widths its k spans have

    @classmethod
    def of(cls, degree: int, exact: Array, count: int, exponent: int) -> "LimbKnots":
        is_new = np.concatenate([[True], exact[1:] != exact[:-1]])
        breaks, ranks = Limbs.of_exact(exact[is_new], count, exponent), np.cumsum(is_new) - 1
        ends = np.minimum(np.arange(len(exact)) + np.arange(1, degree + 1)[:, None], len(exact) - 1)
        # A width is known by its number of elements and its first breakpoint. None is ever zero.
        elements = ranks[ends] - ranks
        keys = np.where(elements > 0, elements * len(breaks) + ranks, len(breaks))
        is_used = np.bincount(keys.ravel()) > 0
        lengths, starts = np.divmod(np.flatnonzero(is_used), len(breaks))
        widths = (breaks[starts + lengths] - breaks[starts]).tidied()
        return cls(breaks[ranks], widths, widths.reciprocal(), (np.cumsum(is_used) - 1)[keys])

    def evaluate(self, spans: Array, nodes: Any, weights: Any, slopes: bool) -> list[Any]:
        """Return the values, and the slopes if asked, with as many limbs as the nodes have."""
        degree, count = len(self.places), len(nodes.tidied().limbs)
        knots, reciprocals = self.knots.resized(count), self.reciprocals.resized(count)
        offsets, parts = np.arange(1 - degree, degree + 1)[:, None], []
        size = math.ceil(len(spans) / math.ceil(len(spans) * degree * count / _BATCH))
        for run in (slice(start, start + size) for start in range(0, len(spans), size)):
            local, widths = knots[spans[run] + offsets], self._divisors(reciprocals, spans[run])
            terms = stacked_kernel(slopes, weights[run], nodes[run], local, widths)
            parts.append([part.tidied() for part in terms])
        return [np.concatenate(runs, axis=1) for runs in zip(*parts, strict=True)]

    def _divisors(self, reciprocals: Limbs, spans: Array) -> list[Divisor]:
        """Return what each degree of the recurrence divides by, for nodes in these spans."""
        return [
            Divisor(reciprocals[row[spans + np.arange(1 - k, 1)[:, None]]])
            for k, row in enumerate(self.places, 1)
        ]


def fits_limbs(mesh: Mesh) -> bool:
    """Tell whether all lengths of the mesh are well inside the range of one exponent."""
    return (
        1 <= mesh.degree <= _MOST_DEGREE
        and mesh.spread < _MOST_DECADES
        and abs(log10(mesh.shortest)) < 70  # so that doubles hold the errors too
    )


def unit_exponent(mesh: Mesh) -> int:
    """Return the exponent of the power of two at or just below the shortest element."""
    return math.floor(log10(mesh.shortest) / math.log10(2))
