"""The Gauss rules for the weight -log(x) on [0, 1]."""

from dataclasses import dataclass

from flint import arb

from hpquad.families.member import UNIT, Interval
from hpquad.families.optimal import Optimal
from hpquad.families.orthogonal import Orthogonal
from hpquad.numerics.exact import objects
from hpquad.numerics.recurrence import Recurrence
from hpquad.weights import Weight

_WEIGHT = Weight("-log(x)")


@dataclass(frozen=True)
class Logarithm(Orthogonal):
    weight: Weight = _WEIGHT
    home: Interval = UNIT

    LIMIT = MOST_SOUGHT = 50
    LOST_BITS = 12

    @property
    def title(self) -> str:
        return f"{self.points}-point Gauss rule for -log(x)"

    def described(self, interval: Interval) -> str:
        return Optimal(self.points, weight=self.weight).described(interval)

    def recurrence(self) -> Recurrence:
        return Recurrence.of_moments(objects(1 / arb(k) ** 2 for k in range(1, self.degree + 2)))
