"""What the families share whose rules `gauss` gives."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

from hpquad.families.member import Interval, Member, shown, with_weight
from hpquad.problem import Fixed
from hpquad.proof.certificate import Certificate
from hpquad.proof.proposed import prove_root
from hpquad.rule import Rule
from hpquad.solver import gauss
from hpquad.space import SplineSpace
from hpquad.weights import Weight

FIXED_SIDES: dict[Fixed, list[int]] = {None: [], "both": [0, -1], "left": [0], "right": [-1]}
"""The ends on which each choice puts a node."""

FIXED_ENDS = {fixed: len(sides) for fixed, sides in FIXED_SIDES.items()}

_NAMES = {None: "Legendre", "both": "Lobatto", "left": "Radau", "right": "Radau"}


@dataclass(frozen=True)
class Optimal(Member):
    """The rule with the fewest nodes for a space, which is one element unless a subclass says."""

    @classmethod
    def with_points(cls, points: int) -> Iterable[Self]:
        return [cls(points, fixed) for fixed, ends in FIXED_ENDS.items() if ends < 2 * points]

    @property
    def title(self) -> str:
        surname = "" if self.weight and not self.fixed else f"–{_NAMES[self.fixed]}"
        return f"{self.points}-point Gauss{surname} rule"

    @property
    def degree(self) -> int:
        return 2 * self.points - 1 - FIXED_ENDS[self.fixed]

    def described(self, interval: Interval) -> str:
        return with_weight(f"the {Optimal.title.__get__(self)} on {shown(interval)}", self.weight)

    def recorded(self, space: SplineSpace) -> dict[str, object]:
        return {}

    def solve(self, space: SplineSpace, dps: int, weight: Weight | None) -> Rule:
        return gauss.solve(space, dps, self.fixed, weight)

    def prove(self, rule: Rule) -> Certificate:
        return prove_root(rule)
