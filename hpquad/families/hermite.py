"""The Gauss rules for exp(-x^2) and for exp(-x^2/2), on the whole line."""

from dataclasses import dataclass
from typing import ClassVar

from flint import arb

from hpquad.families.orthogonal import Orthogonal
from hpquad.irrational.unbounded import Unbounded
from hpquad.numerics.exact import objects
from hpquad.numerics.recurrence import Recurrence
from hpquad.weights import Weight

_PHYSICISTS = Weight("exp(-x^2)")
_PROBABILISTS = Weight("exp(-x^2/2)")


@dataclass(frozen=True)
class GaussHermite(Orthogonal):
    weight: Weight = _PHYSICISTS
    unbounded: Unbounded = (True, True)

    NAMES = ("hermite",)
    LIMIT = 1_000
    MOST_SOUGHT = 130
    VARIANCE: ClassVar[float] = 0.5
    symmetric = True

    @property
    def title(self) -> str:
        return f"{self.points}-point Gauss–Hermite rule"

    def recurrence(self) -> Recurrence:
        variance = arb(self.VARIANCE)
        products = [
            (2 * arb.pi() * variance).sqrt(),
            *(k * variance for k in range(1, self.points)),
        ]
        return Recurrence(objects([arb(0)] * self.points), objects(products))


@dataclass(frozen=True)
class GaussHermiteE(GaussHermite):
    weight: Weight = _PROBABILISTS

    NAMES = ("hermite-e",)
    VARIANCE = 1

    @property
    def title(self) -> str:
        return f"{super().title} for exp(-x^2/2)"
