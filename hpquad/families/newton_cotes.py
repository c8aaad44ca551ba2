"""The closed Newton–Cotes rules, on equally spaced nodes."""

from dataclasses import dataclass

from flint import arb_poly

from hpquad.families.nodal import Factor, Nodal


@dataclass(frozen=True)
class NewtonCotes(Nodal):
    NAMES = ("newton-cotes",)
    LIMIT = 201
    MOST_SOUGHT = 21
    RARITY = 2.5
    DISTINCTIVE = False

    @classmethod
    def sizes(cls) -> range:
        return range(2, cls.LIMIT + 1)

    @property
    def title(self) -> str:
        return f"{self.points}-point Newton–Cotes rule"

    @property
    def degree(self) -> int:
        return (self.points - 1) | 1

    def factors(self) -> list[Factor]:
        """Each factor has a node and its mirror image."""
        steps = self.points - 1
        pairs = [
            Factor(arb_poly([-k * k, 0, steps * steps]), [-k / steps, k / steps])
            for k in range(steps, 0, -2)
        ]
        return pairs + [Factor(arb_poly([0, 1]), [0.0])] * (self.points % 2)
