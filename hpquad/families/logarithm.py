"""The Gauss rules for the weight -log(x) on [0, 1]."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

from flint import arb

from hpquad.families.member import Interval
from hpquad.families.nodal import Factor, Nodal, orthogonal
from hpquad.families.optimal import Optimal
from hpquad.numerics.balls import Ball
from hpquad.weights import Weight


@dataclass(frozen=True)
class Logarithm(Nodal):
    MOST_SOUGHT = 50

    @classmethod
    def with_points(cls, points: int) -> Iterable[Self]:
        return [cls(points, weight=Weight("-log(x)"))] if points <= cls.MOST_SOUGHT else []

    @property
    def title(self) -> str:
        return f"{self.points}-point Gauss rule for -log(x)"

    @property
    def degree(self) -> int:
        return 2 * self.points - 1

    def described(self, interval: Interval) -> str:
        return Optimal(self.points, weight=self.weight).described(interval)

    def moments(self, count: int) -> list[Ball]:
        return [1 / arb(k * k) for k in range(1, count + 1)]

    def factors(self) -> list[Factor]:
        return [orthogonal(self.moments(2 * self.points))]
