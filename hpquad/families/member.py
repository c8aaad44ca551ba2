"""`Member`: says what a rule is. A family is a subclass, and its instances are its members."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from gmpy2 import mpq

from hpquad import progress
from hpquad.errors import InputError
from hpquad.irrational.anchors import Ends
from hpquad.irrational.constant import ROUGH_BITS, Constant, read_constant
from hpquad.irrational.unbounded import BOUNDED, Unbounded, interval_text
from hpquad.limits import MAX_JACOBI_EXPONENT, MAX_KNOTS
from hpquad.numerics.digits import brief
from hpquad.numerics.exact import Array, Exact, to_floats
from hpquad.problem import Fixed
from hpquad.proof.certificate import Certificate
from hpquad.rule import Rule, exact_values
from hpquad.space import SplineSpace, ends_of_space, mapped_space, space_on
from hpquad.splines.mesh import uniform_mesh
from hpquad.weights import Weight

Interval = tuple[Exact, Exact]

UNIT: Interval = (mpq(0), mpq(1))
CENTRED: Interval = (mpq(-1), mpq(1))

ZERO = Constant.of(mpq(0))

GLIMPSE = 6
"""So many neighbouring rows tell a rule from all others, even if two of them are mistyped."""

_DIGIT_STEP = 40  # exact values are computed to multiples of this, so that tables share them


class Values(NamedTuple):
    """A member's ascending nodes and their weights."""

    nodes: Array
    weights: Array

    def mapped(self, source: Sequence[Exact | float], target: Sequence[Exact | float]) -> "Values":
        ratio = (target[1] - target[0]) / (source[1] - source[0])
        return Values((self.nodes - source[0]) * ratio + target[0], self.weights * ratio)


class Wish(NamedTuple):
    """What a user or a file asks for."""

    name: str
    points: int
    ends: Ends | None  # None for the family's own interval
    unbounded: Unbounded
    parameters: Mapping[str, Any]
    space: SplineSpace | None = None  # a file has one

    @property
    def weight(self) -> Weight | None:
        return self.parameters.get("weight")

    def exponent(self, name: str) -> Constant:
        given = self.parameters.get(name)
        exponent = ZERO if given is None else read_constant(given, name)
        if not -1 < exponent.near(ROUGH_BITS) <= MAX_JACOBI_EXPONENT:
            raise InputError(
                f"{name} must be above -1, or the weight has no integral, and at most"
                f" {MAX_JACOBI_EXPONENT:,}, not {exponent}"
            )
        return exponent

    def check_limit(self, most: int, what: str) -> None:
        if self.points > most:
            raise InputError(f"the limit for {what} is {most:,} nodes, not {self.points:,}")


@dataclass(frozen=True)
class Member(ABC):
    """One rule, whatever interval it is moved to."""

    points: int
    fixed: Fixed = None
    weight: Weight | None = None
    home: Interval = UNIT  # where its values are given, and its weight function is meant
    unbounded: Unbounded = BOUNDED  # then `home` is only a frame

    NAMES: ClassVar[tuple[str, ...]] = ()
    """What users call the family. Files use the first."""

    TAKES: ClassVar[tuple[str, ...]] = ()
    """Which of weight, alpha and beta a user may give."""

    LIMIT: ClassVar[int] = MAX_KNOTS
    """The most nodes."""

    MOST_SOUGHT: ClassVar[int] = 0
    """An audit seeks members with up to so many nodes."""

    RARITY: ClassVar[float] = 3
    """The digits of evidence that it takes to prefer this family to Gauss–Legendre."""

    DISTINCTIVE: ClassVar[bool] = True
    """Whether a few values tell a member. If not, it is known only by a whole table in order."""

    @property
    @abstractmethod
    def title(self) -> str:
        """Its name, such as "5-point Gauss–Legendre rule"."""

    @property
    @abstractmethod
    def degree(self) -> int:
        """The degree of the polynomials, or of the splines, that it integrates."""

    @abstractmethod
    def solve(self, space: SplineSpace, dps: int, weight: Weight | None) -> Rule:
        """Compute it on its space, for its weight function as that is on the space's interval."""

    @abstractmethod
    def prove(self, rule: Rule) -> Certificate:
        """Enclose the true values, and say how many of the rule's digits are theirs."""

    @classmethod
    def sizes(cls) -> Sequence[int]:
        """The numbers of nodes that it has."""
        return range(1, cls.LIMIT + 1)

    @classmethod
    def with_points(cls, points: int) -> Iterable[Self]:
        """List the members with so many nodes that a table could be."""
        return [cls(points)] if cls.MOST_SOUGHT and points in cls.sizes() else []

    @classmethod
    def wished(cls, wish: Wish) -> "Member":
        return cls(wish.points)

    @classmethod
    def sought(cls, most_points: int) -> Iterable[Self]:
        """List the members that an audit seeks, up to so many nodes."""
        sizes = range(2, min(most_points, cls.MOST_SOUGHT) + 1)
        return (member for points in sizes for member in cls.with_points(points))

    @classmethod
    def in_doubles(cls, members: Sequence[Self]) -> list[Values]:
        """Return the values of several members, right to about 13 digits."""
        return [member.rounded() for member in members]

    @classmethod
    def glimpses(cls, members: Sequence[Self]) -> Values:
        """Return a few values of each member, to 7 digits: a row for each, padded with NaN.

        They start at its `glimpsed_row`. A family may have a cheaper way than to compute it all.
        """
        rows = np.full((2, len(members), GLIMPSE), np.nan)
        for i, (nodes, weights) in enumerate(cls.in_doubles(members)):
            rows[:, i, : len(nodes)] = nodes[:GLIMPSE], weights[:GLIMPSE]
        return Values(*rows)

    @property
    def glimpsed_row(self) -> int:
        return 0

    @property
    def symmetric(self) -> bool:
        return self.fixed in (None, "both") and self.weight is None

    @property
    def rarity(self) -> float:
        """The digits that it takes to single it out among the members of its size."""
        return self.RARITY + bool(self.fixed) / 2 + 2 * (self.points > self.MOST_SOUGHT > 0)

    @property
    def embedded(self) -> "Member | None":
        """The rule on every other node, if that is one."""
        return None

    @property
    def length(self) -> int:
        """How many elements it has."""
        return 1

    @property
    def intervals(self) -> list[Interval]:
        """The intervals on which people give it, the commonest first."""
        if self.weight is not None:
            return [self.home]
        return [CENTRED, UNIT, (mpq(-1, 2), mpq(1, 2)), (mpq(0), mpq(max(self.length, 2)))]

    def space(self, interval: Interval) -> SplineSpace:
        return space_on(uniform_mesh(self.degree, 1, 1, *interval), unbounded=self.unbounded)

    def space_between(self, ends: Ends) -> SplineSpace:
        return mapped_space(self.space(self.home), ends)

    def recorded(self, space: SplineSpace) -> dict[str, object]:
        """Return what a file must say besides its space: nothing if `gauss` gives this rule."""
        return {"family": self.NAMES[0], "node_count": self.points} if self.NAMES else {}

    def shown(self, interval: Interval) -> str:
        return shown(interval, self.unbounded)

    def described(self, interval: Interval) -> str:
        """Name it in a sentence."""
        return f"the {self.title} on {self.shown(interval)}"

    def embedded_in(self, rule: Rule) -> Rule | None:
        inner = self.embedded
        if inner is None:
            return None
        return inner.solve(inner.space_between(ends_of_space(rule.space)), rule.dps, None)

    def rounded(self) -> Values:
        return Values(*map(to_floats, self.exact(self.home, 1)))

    def exact(self, interval: Interval, dps: int) -> Values:
        """Return its values on an interval as rationals, right to at least ``dps`` digits."""
        return _exact(self, -(-dps // _DIGIT_STEP) * _DIGIT_STEP).mapped(self.home, interval)


def shown(interval: Interval, unbounded: Unbounded = BOUNDED) -> str:
    return interval_text((brief(interval[0]), brief(interval[1])), unbounded)


def with_weight(name: str, weight: Weight | None) -> str:
    return f"{name}, with the weight {weight.text}" if weight else name


def as_ends(interval: Interval) -> Ends:
    return Constant.of(interval[0]), Constant.of(interval[1])


def power(base: str, exponent: Constant) -> list[str]:
    """Spell a factor of a weight function, unless it is 1."""
    if exponent.rational in (0, 1):
        return [base] * (exponent.rational == 1)
    return [f"{base}^({exponent.text})"]


@lru_cache(maxsize=1024)
def _exact(member: Member, dps: int) -> Values:
    with progress.listening(None):
        return Values(*exact_values(member.solve(member.space(member.home), dps, member.weight)))
