"""Kronrod's rules: the n Gauss–Legendre nodes, and n + 1 more between them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from flint import arb_poly, fmpq_poly
from gmpy2 import mpq

from hpquad.families.jacobi import GaussJacobi
from hpquad.families.member import Member, Values
from hpquad.families.nodal import Factor, Nodal, extension
from hpquad.numerics.recurrence import Recurrence, jacobi_recurrence


@dataclass(frozen=True)
class Kronrod(Nodal):
    NAMES = ("kronrod",)
    LIMIT = 1_001
    MOST_SOUGHT = 201

    @classmethod
    def sizes(cls) -> range:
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

    @classmethod
    def in_doubles(cls, members: Sequence[Self]) -> list[Values]:
        return [Values(*_recurrence(member.points // 2).in_doubles()) for member in members]

    def factors(self) -> list[Factor]:
        count = self.points // 2
        legendre = arb_poly(fmpq_poly.legendre_p(count))
        nodes = jacobi_recurrence(count, mpq(0), mpq(0)).zeros().tolist()
        return [Factor(legendre, nodes), extension(legendre, self.moments(3 * count + 2), nodes)]


def _recurrence(count: int) -> Recurrence:
    """Return the recurrence whose Gauss rule is Kronrod's extension of ``count`` nodes.

    See D. P. Laurie, *Calculation of Gauss–Kronrod quadrature rules*, Mathematics of Computation 66
    (1997), 1133–1145. Here all shifts are zero. On [-2, 2], no double underflows.
    """
    degrees = np.arange(2 * count + 1)
    products = 4 * degrees**2 / (4 * degrees**2 - 1.0)  # Legendre's; the last quarter is replaced
    row, other = np.zeros((2, count // 2 + 2))  # of mixed moments
    other[1] = products[count + 1]
    for m in range(count - 1):
        k = np.arange((m + 1) // 2, -1, -1)
        row[k + 1] = np.cumsum(products[k + count + 1] * row[k] - products[m - k] * row[k + 1])
        row, other = other, row
    row[1:] = row[:-1].copy()
    for m in range(count - 1, 2 * count - 2):
        k = np.arange(m + 1 - count, (m - 1) // 2 + 1)
        j = count - 1 - m + k
        row[j + 1] = np.cumsum(products[m - k] * row[j + 2] - products[k + count + 1] * row[j + 1])
        if m % 2:
            products[(m + 1) // 2 + count + 1] = row[j[-1] + 1] / row[j[-1] + 2]
        row, other = other, row
    return Recurrence(0.0 * degrees, np.append(2, products[1:] / 4))
