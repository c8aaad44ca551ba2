"""What a sweep is to make: its cases, and the settings that they share."""

import hashlib
import json
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

from hpquad.families.named import Placement, planned
from hpquad.formats.record import space_fields
from hpquad.formats.writing.document import (
    Position,
    Size,
    command_line,
    tag,
)
from hpquad.formats.writing.style import Style
from hpquad.problem import Fixed
from hpquad.space import SplineSpace
from hpquad.weights import Weight


class Uniform(NamedTuple):
    degree: int
    continuity: int
    elements: int

    @property
    def dimension(self) -> int:
        """That of the open space."""
        return self.elements * (self.degree - self.continuity) + self.continuity + 1

    @property
    def tag(self) -> str:
        return tag(*self)


class Listed(NamedTuple):
    place: Position
    space: SplineSpace

    @property
    def tag(self) -> str:
        return self.place.tag

    @property
    def digest(self) -> str:
        """Tells a folder which space the tag stood for."""
        return hashlib.sha256(json.dumps(space_fields(self.space)).encode()).hexdigest()[:16]


Case: TypeAlias = Uniform | Listed | Size

LISTED_COMMAND = {"spaces": "SPACES_FILE"}  # each space is in its rule's record


@dataclass(frozen=True)
class Settings:
    """What all rules of a sweep have in common."""

    interval: tuple[str, str]
    fixed: Fixed
    weight: Weight | None
    style: Style
    periodic: bool = False
    branch: int = 0
    error_bound: bool = False
    family: dict[str, Any] | None = None  # the flags that name it, its interval among them

    def plan(self, case: Size) -> Placement:
        assert self.family is not None
        name, interval, alpha, beta = self.family.values()
        return planned(name, case.size, interval, self.weight, alpha, beta)

    def space(self, case: Case) -> SplineSpace:
        if isinstance(case, Size):
            return self.plan(case).space
        if isinstance(case, Listed):
            return case.space
        degree, continuity, elements = case
        return SplineSpace.uniform(
            degree, elements, continuity, self.interval, periodic=self.periodic
        )

    def command(self, lists: dict[str, Any]) -> str | None:
        if self.weight and callable(self.weight.given):
            return None
        fields: dict[str, Any] = {"interval": list(self.interval), "fixed": self.fixed}
        fields |= {"periodic": True, "branch": self.branch} if self.periodic else {}
        fields |= {"weight": self.weight and self.weight.text, "error_bound": self.error_bound}
        return command_line("table", lists | fields | (self.family or {}), self.style)
