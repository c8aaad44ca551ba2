"""The rules on given nodes, among them Greville's points. Their weights are exact fractions.

On equal elements, the Greville rules of C0 splines are the composite Newton–Cotes rules.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

from hpquad.errors import InputError
from hpquad.families.enclosed import Balls, Enclosed
from hpquad.families.member import Interval, Values, Wish, shown
from hpquad.limits import check_spline_degree
from hpquad.numerics.balls import to_ball
from hpquad.numerics.digits import exact_text
from hpquad.numerics.exact import Exact, as_list, exact_array, objects, to_floats
from hpquad.space import SplineSpace, mesh_of, space_on
from hpquad.splines.collocation import exact_weights, greville_points

GREVILLE = "greville"

_PANELS = {1: "trapezoidal", 2: "Simpson"}
_MOST_PANEL_DEGREE = 8


@dataclass(frozen=True, kw_only=True)
class GivenNodes(Enclosed):
    splines: SplineSpace  # on `home`
    nodes: tuple[Exact, ...] | None = None  # None for Greville's

    NAMES = ("interpolatory",)
    TAKES = ("interpolates_at",)
    LIMIT = 5_000
    MOST_SOUGHT = 27
    DISTINCTIVE = False
    LOST_BITS = 0

    @classmethod
    def on(cls, space: SplineSpace, nodes: object) -> Self:
        mesh = mesh_of(space, "a rule on given nodes")
        check_spline_degree(mesh.degree, "a rule on given nodes")
        if mesh.dimension > cls.LIMIT:
            raise InputError(f"the limit for given nodes is {cls.LIMIT:,}, not {mesh.dimension:,}")
        if isinstance(nodes, str) and nodes.lower() == GREVILLE:
            return cls(mesh.dimension, home=mesh.interval, splines=space)
        if isinstance(nodes, str):
            raise InputError(f'the nodes must be a list of numbers, or "{GREVILLE}"')
        points = sorted(exact_array(as_list(nodes, "the nodes"), "node"))
        return cls(len(points), home=mesh.interval, splines=space, nodes=tuple(points))

    @classmethod
    def wished(cls, wish: Wish) -> Self:
        if wish.space is None:
            raise InputError("a rule on given nodes needs a space: use hpquad.interpolatory")
        return cls.on(wish.space, wish.parameters.get("interpolates_at") or GREVILLE)

    @classmethod
    def with_points(cls, points: int) -> Iterable[Self]:
        for degree in range(1, _MOST_PANEL_DEGREE + 1):
            elements, rest = divmod(points - 1, degree)
            if elements > 1 and not rest and points <= cls.LIMIT:
                yield cls.on(SplineSpace.uniform(degree, elements, 0), GREVILLE)

    @property
    def title(self) -> str:
        if not self._is_composite:
            return f"rule on {self.points} {'given nodes' if self.nodes else 'Greville points'}"
        panel = _PANELS.get(self.degree, f"{self.degree + 1}-point Newton–Cotes")
        return f"composite {panel} rule on {self.length} elements"

    @property
    def degree(self) -> int:
        return self.splines.degree

    @property
    def length(self) -> int:
        return self.splines.elements

    @property
    def symmetric(self) -> bool:
        return self._is_composite

    def recorded(self, space: SplineSpace) -> dict[str, object]:
        """A file's nodes are rounded, so it keeps the given ones too."""
        if self.nodes is None:
            return super().recorded(space)
        interval = mesh_of(space, "a file of a rule on given nodes").interval
        nodes = self.fractions.mapped(self.home, interval).nodes
        return super().recorded(space) | {"interpolates_at": list(map(exact_text, nodes))}

    def space(self, interval: Interval) -> SplineSpace:
        return space_on(mesh_of(self.splines).mapped(*interval))

    def described(self, interval: Interval) -> str:
        return f"the {self.title} of {shown(interval)}"

    def enclose(self) -> Balls:
        nodes, weights = self.fractions
        return list(map(to_ball, nodes)), list(map(to_ball, weights))

    @classmethod
    def in_doubles(cls, members: Sequence[Self]) -> list[Values]:
        return [Values(*map(to_floats, member.fractions)) for member in members]

    @cached_property
    def fractions(self) -> Values:
        mesh = mesh_of(self.splines)
        nodes = greville_points(mesh) if self.nodes is None else objects(self.nodes)
        return Values(nodes, exact_weights(mesh, nodes))

    @property
    def _is_composite(self) -> bool:
        mesh = mesh_of(self.splines)
        is_c0 = set(self.splines.multiplicities) == {self.degree} and not mesh.periodic
        return self.nodes is None and is_c0 and mesh.uniform
