"""The Gauss rules for (1 - x)^alpha * (1 + x)^beta. `gauss` gives those of rational exponents."""

from dataclasses import dataclass

from flint import arb

from hpquad.families.jacobi import GaussJacobi
from hpquad.families.member import CENTRED, ZERO, Member, Wish, power
from hpquad.families.orthogonal import Orthogonal
from hpquad.irrational.constant import Constant
from hpquad.numerics.balls import precision
from hpquad.numerics.recurrence import Recurrence, jacobi_recurrence
from hpquad.space import SplineSpace
from hpquad.weights import Weight


@dataclass(frozen=True)
class RealJacobi(Orthogonal):
    alpha: Constant = ZERO
    beta: Constant = ZERO

    NAMES = ("jacobi",)
    TAKES = ("alpha", "beta")
    LIMIT = 2_048

    @classmethod
    def wished(cls, wish: Wish) -> Member:
        alpha, beta = wish.exponent("alpha"), wish.exponent("beta")
        factors = [*power("(1-x)", alpha), *power("(1+x)", beta)]
        weight = Weight("*".join(factors)) if factors else None
        if alpha.rational is not None and beta.rational is not None:
            return GaussJacobi(wish.points, weight=weight, home=CENTRED)
        wish.check_limit(500, "irrational exponents")
        return cls(wish.points, weight=weight, alpha=alpha, beta=beta)

    @property
    def title(self) -> str:
        return f"{self.points}-point Gauss–Jacobi rule"

    @property
    def symmetric(self) -> bool:
        return self.alpha == self.beta

    def recorded(self, space: SplineSpace) -> dict[str, object]:
        return super().recorded(space) | {"alpha": self.alpha.text, "beta": self.beta.text}

    def recurrence(self) -> Recurrence:
        alpha, beta = self.alpha.ball(precision()), self.beta.ball(precision())
        shifts, products = jacobi_recurrence(self.points, alpha, beta)
        products[0] = (alpha + 1).gamma() * (beta + 1).gamma() / (alpha + beta + 2).gamma()
        products[0] *= arb(2) ** (alpha + beta + 1)
        return Recurrence(shifts, products[:-1])
