"""The rules of Clenshaw and Curtis, on the extrema of a Chebyshev polynomial."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from flint import arb_poly, fmpz_poly

from hpquad.families.member import Values
from hpquad.families.nodal import Factor, Nodal
from hpquad.numerics.exact import Array


@dataclass(frozen=True)
class ClenshawCurtis(Nodal):
    NAMES = ("clenshaw-curtis",)
    LIMIT = 1_025
    MOST_SOUGHT = 129
    DISTINCTIVE = False  # its nodes are in every table of cosines

    @classmethod
    def sizes(cls) -> range:
        return range(2, cls.LIMIT + 1)

    @property
    def title(self) -> str:
        return f"{self.points}-point Clenshaw–Curtis rule"

    @property
    def degree(self) -> int:
        return (self.points - 1) | 1

    def factors(self) -> list[Factor]:
        inner = arb_poly(fmpz_poly.chebyshev_u(self.points - 2))
        return [
            Factor(arb_poly([-1, 0, 1]), [-1, 1]),
            Factor(inner, _nodes(self.points)[1:-1].tolist()),
        ]

    @classmethod
    def in_doubles(cls, members: Sequence[Self]) -> list[Values]:
        def values(points: int) -> Values:
            integrals = [0 if k % 2 else 2 / (1 - k * k) for k in range(points)]
            matrix = np.polynomial.chebyshev.chebvander(_nodes(points), points - 1)
            return Values(_nodes(points), np.linalg.solve(matrix.T, integrals))

        return [values(member.points) for member in members]


def _nodes(points: int) -> Array:
    return np.sin(np.linspace(-np.pi / 2, np.pi / 2, points))
