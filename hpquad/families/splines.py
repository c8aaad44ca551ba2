"""The optimal rules for splines on two or more equal elements."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from hpquad.families.member import Interval, Values, shown
from hpquad.families.optimal import FIXED_ENDS, Optimal
from hpquad.problem import Fixed
from hpquad.solver.joined import rough_rules
from hpquad.space import SplineSpace, space_on
from hpquad.splines.mesh import uniform_mesh

_MOST_DEGREE = 16
_MOST_SOUGHT_ELEMENTS = 64
_SETTLED_DIMENSION = 100  # past this, more elements no longer move a rule's first rows


@dataclass(frozen=True, kw_only=True)
class Splines(Optimal):
    spline_degree: int
    continuity: int
    elements: int

    MOST_SOUGHT = (_MOST_DEGREE + 1) * _MOST_SOUGHT_ELEMENTS // 2
    RARITY = 2.1
    DISTINCTIVE = False  # rules on more elements begin alike, and share most of their weights

    @classmethod
    def on(cls, degree: int, continuity: int, elements: int, fixed: Fixed = None) -> Self:
        unknowns = elements * (degree - continuity) + continuity + 1 + FIXED_ENDS[fixed]
        points = (unknowns + 1) // 2
        return cls(points, fixed, spline_degree=degree, continuity=continuity, elements=elements)

    @classmethod
    def with_points(cls, points: int) -> Iterator[Self]:
        for degree, continuity, fixed in _kinds():
            for unknowns in (2 * points, 2 * points - 1):
                inner_knots = unknowns - FIXED_ENDS[fixed] - degree - 1
                breaks, rest = divmod(inner_knots, degree - continuity)
                if breaks > 0 and not rest:
                    yield cls.on(degree, continuity, breaks + 1, fixed)

    @classmethod
    def sought(cls, most_points: int) -> Iterable[Self]:
        for degree, continuity, fixed in _kinds():
            for elements in range(2, _MOST_SOUGHT_ELEMENTS + 1):
                member = cls.on(degree, continuity, elements, fixed)
                if member.points > most_points:
                    break
                yield member

    @property
    def title(self) -> str:
        ends = {None: "", "both": ", with both ends fixed,"}
        return f"optimal rule for {self._splines} on {self.elements} elements" + ends.get(
            self.fixed, f", with the {self.fixed} end fixed,"
        )

    @property
    def degree(self) -> int:
        return self.spline_degree

    @property
    def length(self) -> int:
        return self.elements

    @property
    def rarity(self) -> float:
        """A space that lacks a knot has the rule of one that has it, if there is such a one."""
        dimension = self.elements * (self.degree - self.continuity) + self.continuity + 1
        lacks_a_knot = (dimension + FIXED_ENDS[self.fixed]) % 2
        return self.RARITY + math.log10(self.degree) + bool(self.fixed) + lacks_a_knot / 3

    def space(self, interval: Interval) -> SplineSpace:
        multiplicity = self.degree - self.continuity
        return space_on(uniform_mesh(self.degree, self.elements, multiplicity, *interval))

    def described(self, interval: Interval) -> str:
        return f"a rule for {self._splines} on {self.elements} equal elements of {shown(interval)}"

    @classmethod
    def in_doubles(cls, members: Sequence[Self]) -> list[Values]:
        groups = defaultdict(list)
        for member in dict.fromkeys(members):
            groups[member.degree, member.fixed].append(member)
        found = {}
        for (degree, fixed), group in groups.items():
            parts = [(member.elements, degree - member.continuity) for member in group]
            for member, (x, w) in zip(group, rough_rules(degree, parts, fixed), strict=True):
                found[member] = Values(x / member.elements, w / member.elements)
        return [found[member] for member in members]

    @classmethod
    def glimpses(cls, members: Sequence[Self]) -> Values:
        """A long rule begins as a short one does, but for the size of its elements."""
        short = [member.shortened() for member in members]
        distinct = {member: i for i, member in enumerate(dict.fromkeys(short))}
        values = np.array(super().glimpses(list(distinct)))[:, [distinct[one] for one in short]]
        ratios = [a.elements / b.elements for a, b in zip(short, members, strict=True)]
        return Values(*values * np.array(ratios)[:, None])

    @property
    def _splines(self) -> str:
        return f"C{self.continuity} splines of degree {self.degree}"

    def shortened(self) -> Self:
        enough = _SETTLED_DIMENSION // (self.degree - self.continuity) + 4
        if self.elements <= enough:
            return self
        return self.on(self.degree, self.continuity, enough, self.fixed)


def _kinds() -> Iterator[tuple[int, int, Fixed]]:
    """Yield each degree, continuity and choice of fixed ends.

    With jumps, an even degree has the rule of the odd one above it. Degree 1 then has equally
    spaced points with equal weights, which are no evidence of a rule.
    """
    for fixed in FIXED_ENDS:
        for degree in range(1, _MOST_DEGREE + 1):
            has_jumps = degree % 2 and degree > 1 and not fixed
            for continuity in range(-1 if has_jumps else 0, degree):
                yield degree, continuity, fixed
