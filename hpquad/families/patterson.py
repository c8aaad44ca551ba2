"""Patterson's rules: Kronrod's extension, taken again and again from the midpoint rule.

See T. N. L. Patterson, *The optimum addition of points to quadrature formulae*, Mathematics of
Computation 22 (1968), 847–856.
"""

from dataclasses import dataclass

from flint import arb_poly

from hpquad.families.jacobi import GaussJacobi
from hpquad.families.member import Member
from hpquad.families.nodal import Factor, Nodal, extension


@dataclass(frozen=True)
class Patterson(Nodal):
    NAMES = ("patterson",)
    LIMIT = 511
    MOST_SOUGHT = 255
    RARITY = 3.2  # the first two are Kronrod's too
    LOST_BITS = 8

    @classmethod
    def sizes(cls) -> list[int]:
        return [2**k - 1 for k in range(2, cls.LIMIT.bit_length() + 1)]

    @property
    def title(self) -> str:
        return f"{self.points}-point Gauss–Patterson rule"

    @property
    def degree(self) -> int:
        return (3 * self.points + 1) // 2

    @property
    def embedded(self) -> Member:
        return Patterson(self.points // 2) if self.points > 3 else GaussJacobi(1)

    def factors(self) -> list[Factor]:
        factors = [Factor(arb_poly([0, 1]), [0.0])]
        nodal, nodes = factors[0].polynomial, [0.0]
        moments = self.moments(3 * (self.points // 2) + 2)
        while len(nodes) < self.points:
            factors.append(extension(nodal, moments, nodes).bisected([-1, *nodes, 1]))
            nodal, nodes = nodal * factors[-1].polynomial, sorted([*nodes, *factors[-1].guesses])
        return factors
