"""Kronrod's rules: the n Gauss–Legendre nodes, and n + 1 more between them."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

from flint import arb_poly, fmpq_poly
from gmpy2 import mpq

from hpquad.families.member import CENTRED
from hpquad.families.nodal import Factor, Nodal, extension
from hpquad.solver.classical import jacobi_recurrence

_MOST_POINTS = 1_001


@dataclass(frozen=True)
class Kronrod(Nodal):
    NAME = "kronrod"
    MOST_SOUGHT = 201

    @classmethod
    def with_points(cls, points: int) -> Iterable[Self]:
        return [cls(points, home=CENTRED)] if points % 2 and 3 <= points <= _MOST_POINTS else []

    @property
    def title(self) -> str:
        return f"{self.points}-point Gauss–Kronrod rule"

    @property
    def degree(self) -> int:
        return (3 * (self.points // 2) + 1) | 1  # a symmetric rule integrates every odd power

    def factors(self) -> list[Factor]:
        count = self.points // 2
        legendre = arb_poly(fmpq_poly.legendre_p(count))
        nodes = jacobi_recurrence(count, mpq(0), mpq(0)).zeros().tolist()
        return [Factor(legendre, nodes), extension(legendre, self.moments(3 * count + 2), nodes)]
