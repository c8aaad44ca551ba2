"""The Gauss rules for x^alpha * exp(-x), from 0 to infinity."""

from dataclasses import dataclass
from typing import Self

from hpquad.families.member import UNIT, ZERO, Interval, Wish, power
from hpquad.families.orthogonal import Orthogonal
from hpquad.irrational.constant import Constant
from hpquad.irrational.unbounded import Unbounded
from hpquad.numerics.balls import precision
from hpquad.numerics.exact import objects
from hpquad.numerics.recurrence import Recurrence
from hpquad.space import SplineSpace
from hpquad.weights import Weight

_PLAIN = Weight("exp(-x)")


@dataclass(frozen=True)
class Laguerre(Orthogonal):
    weight: Weight = _PLAIN
    home: Interval = UNIT
    unbounded: Unbounded = (False, True)
    alpha: Constant = ZERO

    NAMES = ("laguerre",)
    TAKES = ("alpha",)
    LIMIT = 500
    LOST_BITS = 5
    MOST_SOUGHT = 130

    @classmethod
    def wished(cls, wish: Wish) -> Self:
        alpha = wish.exponent("alpha")
        weight = Weight("*".join([*power("x", alpha), _PLAIN.text]))
        return cls(wish.points, weight=weight, alpha=alpha)

    @property
    def title(self) -> str:
        return f"{self.points}-point Gauss–Laguerre rule"

    def recorded(self, space: SplineSpace) -> dict[str, object]:
        own = {} if self.alpha == ZERO else {"alpha": self.alpha.text}
        return super().recorded(space) | own

    def recurrence(self) -> Recurrence:
        alpha = self.alpha.ball(precision())
        products = [(alpha + 1).gamma(), *(k * (k + alpha) for k in range(1, self.points))]
        return Recurrence(objects(2 * k + 1 + alpha for k in range(self.points)), objects(products))
