"""The Gauss, Radau and Lobatto rules of any weight function, from its moments.

`gauss` gives those that it can. The rest are on an infinite interval, or have many nodes.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from flint import arb

from hpquad.errors import InputError
from hpquad.families.enclosed import Balls
from hpquad.families.jacobi import GaussJacobi
from hpquad.families.member import (
    CENTRED,
    UNIT,
    Interval,
    Member,
    Values,
    Wish,
    as_ends,
    with_weight,
)
from hpquad.families.optimal import FIXED_ENDS, FIXED_SIDES, Optimal
from hpquad.families.orthogonal import Orthogonal
from hpquad.irrational.moved import moved_weight
from hpquad.limits import MAX_CLASSICAL_DEGREE, MAX_DEGREE, MAX_LEGENDRE_DEGREE
from hpquad.numerics.balls import to_ball
from hpquad.numerics.exact import objects
from hpquad.numerics.recurrence import Recurrence
from hpquad.problem import Fixed
from hpquad.space import SplineSpace, stand_in
from hpquad.splines.mesh import uniform_mesh
from hpquad.weights import Weight
from hpquad.weights.jacobi import as_jacobi
from hpquad.weights.powers import power_moments

_MOST_BOUNDED = 500
_MOST_UNBOUNDED = 300
_INFINITE = [(UNIT, (False, True)), (CENTRED, (True, True))]
RECORDED_NAMES: dict[Fixed, str] = {
    None: "gauss",
    "left": "radau",
    "right": "radau-right",
    "both": "lobatto",
}
_FIXED = {name: fixed for fixed, name in RECORDED_NAMES.items()} | {"legendre": None}


@dataclass(frozen=True)
class Weighted(Orthogonal):
    NAMES = tuple(_FIXED)
    TAKES = ("weight",)
    LIMIT = MAX_LEGENDRE_DEGREE // 2 + 1
    LOST_BITS = 8

    @classmethod
    def wished(cls, wish: Wish) -> Member:
        fixed, weight = _FIXED[wish.name], wish.weight
        ends = wish.ends or as_ends(CENTRED)
        if FIXED_ENDS[fixed] > wish.points:
            raise InputError("a Lobatto rule has both ends, and so at least 2 nodes")
        if any(wish.unbounded[side] for side in FIXED_SIDES[fixed]):
            raise InputError(f"{wish.name} puts a node on an end that is infinite here")
        plain = Optimal(wish.points, fixed, weight, CENTRED)
        if any(wish.unbounded):
            if weight is None:
                raise InputError("an infinite interval needs a weight; or use hermite or laguerre")
            wish.check_limit(_MOST_UNBOUNDED, "your own weight on an infinite interval")
            start, end = (end.near(0) for end in ends)
            return cls(wish.points, fixed, weight, (start, end), wish.unbounded)
        if weight is None and not fixed:
            return plain
        wish.check_limit(MAX_CLASSICAL_DEGREE // 2 + 1, "a weight function or a fixed end")
        solved = stand_in(plain.space_between(ends), 1, weight)
        if weight is None or plain.degree <= MAX_DEGREE or as_jacobi(solved.weight, solved.mesh):
            return plain
        wish.check_limit(_MOST_BOUNDED, "your own weight")
        return cls(wish.points, fixed, moved_weight(weight, ends, as_ends(CENTRED)))

    @classmethod
    def with_weight(cls, points: int, weight: Weight, interval: Interval | None) -> list[Member]:
        """List the rules that a table for this weight function could be."""
        members: list[Member] = []
        for home in [interval] if interval else [CENTRED, UNIT]:
            is_jacobi = as_jacobi(weight, uniform_mesh(1, 1, 1, *home))
            for plain in GaussJacobi.with_points(points):
                if plain.degree <= (MAX_CLASSICAL_DEGREE if is_jacobi else MAX_DEGREE):
                    members.append(GaussJacobi(points, plain.fixed, weight, home))
                elif points <= _MOST_BOUNDED:
                    members.append(cls(points, plain.fixed, weight, home))
        if not interval and points <= _MOST_UNBOUNDED:
            members += [cls(points, None, weight, *frame) for frame in _INFINITE]
        return members

    @property
    def title(self) -> str:
        return self._plain.title

    @property
    def degree(self) -> int:
        return self._plain.degree

    def recorded(self, space: SplineSpace) -> dict[str, object]:
        return super().recorded(space) | {"family": RECORDED_NAMES[self.fixed]}

    def described(self, interval: Interval) -> str:
        return with_weight(super().described(interval), self.weight)

    @classmethod
    def in_doubles(cls, members: Sequence[Self]) -> list[Values]:
        """How many bits the moments lose is not known, so let the balls tell."""
        return [member.rounded() for member in members]

    def recurrence(self) -> Recurrence:
        """A fixed end replaces a last term, and with it the last moment (Golub, 1973)."""
        assert self.weight is not None
        start, end = (None if o else e for e, o in zip(self.home, self.unbounded, strict=True))
        moments = power_moments(self.weight, start, end, self.degree + 1)
        fixed = [to_ball(self.home[side]) for side in FIXED_SIDES[self.fixed]]
        recurrence = Recurrence.of_moments(objects(moments + [arb(1)] * len(fixed)))
        return recurrence.through(fixed)

    def enclose(self) -> Balls:
        nodes, weights = super().enclose()
        for side in FIXED_SIDES[self.fixed]:
            nodes[side] = to_ball(self.home[side])
        return nodes, weights

    @property
    def _plain(self) -> Optimal:
        return Optimal(self.points, self.fixed, self.weight)
