"""The Gauss rules for 1/sqrt(1 - x^2) and for sqrt(1 - x^2). `gauss` computes and proves them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from hpquad.families.member import CENTRED, Interval, Member, Values
from hpquad.families.optimal import Optimal
from hpquad.weights import Weight

_FIRST = Weight("1/sqrt(1-x^2)")
_SECOND = Weight("sqrt(1-x^2)")


@dataclass(frozen=True)
class Chebyshev1(Optimal):
    weight: Weight = _FIRST
    home: Interval = CENTRED

    NAMES = ("chebyshev1",)
    LIMIT = 2_048
    MOST_SOUGHT = 130
    RARITY = 2
    DISTINCTIVE = False  # its nodes are in every table of cosines
    KIND: ClassVar[int] = 1
    symmetric = True
    described = Member.described

    @classmethod
    def with_points(cls, points: int) -> Iterable[Self]:
        return [cls(points)] if points in cls.sizes() else []

    @property
    def title(self) -> str:
        kind = ["first", "second"][self.KIND - 1]
        return f"{self.points}-point Gauss–Chebyshev rule of the {kind} kind"

    @classmethod
    def in_doubles(cls, members: Sequence[Self]) -> list[Values]:
        def values(points: int) -> Values:
            step = np.pi / (points + cls.KIND - 1)
            angles = step * (np.arange(points) - (points - 1) / 2)
            return Values(np.sin(angles), step * np.cos(angles) ** (2 * cls.KIND - 2))

        return [values(member.points) for member in members]


@dataclass(frozen=True)
class Chebyshev2(Chebyshev1):
    weight: Weight = _SECOND

    NAMES = ("chebyshev2",)
    KIND = 2
