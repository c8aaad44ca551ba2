"""Kronrod's rules: the n Gauss–Legendre nodes, and n + 1 more between them."""

from collections.abc import Sequence
from dataclasses import dataclass

from flint import arb_poly, fmpq_poly
from gmpy2 import mpq

from hpquad.families.jacobi import GaussJacobi
from hpquad.families.member import Member
from hpquad.families.nodal import Factor, Nodal, extension
from hpquad.numerics.recurrence import jacobi_recurrence


@dataclass(frozen=True)
class Kronrod(Nodal):
    NAMES = ("kronrod",)
    LIMIT = 1_001
    MOST_SOUGHT = 201

    @classmethod
    def sizes(cls) -> Sequence[int]:
        return range(3, cls.LIMIT + 1, 2)

    @property
    def title(self) -> str:
        return f"{self.points}-point Gauss–Kronrod rule"

    @property
    def degree(self) -> int:
        return (3 * (self.points // 2) + 1) | 1  # a symmetric rule integrates every odd power

    @property
    def embedded(self) -> Member:
        return GaussJacobi(self.points // 2)

    def factors(self) -> list[Factor]:
        count = self.points // 2
        legendre = arb_poly(fmpq_poly.legendre_p(count))
        nodes = jacobi_recurrence(count, mpq(0), mpq(0)).zeros().tolist()
        return [Factor(legendre, nodes), extension(legendre, self.moments(3 * count + 2), nodes)]
