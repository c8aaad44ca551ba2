"""What every reader returns, and how a column or an array is known by its name."""

import re
from dataclasses import dataclass, field
from typing import Any, Literal

from hpquad.errors import InputError
from hpquad.formats.record import Record
from hpquad.numerics.exact import Array

TRY_AUDIT = 'For a program, or a file with several rules, use "hpquad audit"'

Role = Literal["nodes", "weights", "knots"]

# Earlier patterns are surer: a header "point, x, w" has its nodes under x.
_NAMES: list[tuple[Role, str]] = [
    ("weights", r"weights?|wei?ghts?|wgts?|wts?|omegas?|ω|w[ijkgs]?|[qg]w|gewichte?|poids|pesos?"),
    ("nodes", r"abscissa[es]?|taus?|τ|ξ|x[ijkgs]?|[qg]x|nodes?"),
    ("knots", r"knots?|knotvector|breakpoints?|breaks"),
    ("nodes", r"points?|pts?|[qg]p|positions?|locations?|coordinates?|roots?|t"),
]
_ABOUT = re.compile(r"function|number|index|count|size|error|sum|total|no|nr|id|num")


@dataclass(frozen=True, eq=False)
class RawTable:
    """One rule in a file: entries as plain text or as floats, and what the file says of them."""

    nodes: list[Any]
    weights: list[Any]
    record: Record = field(default_factory=Record)
    # A rule that is written by element has one of the next two, and then gets the third.
    elements: list[Any] | None = None
    offsets: list[Any] | None = None
    exact: tuple[Array, Array] | None = None  # on the whole interval, before it was printed

    def __post_init__(self) -> None:
        if len(self.nodes) != len(self.weights) or not self.nodes:
            raise InputError(f"it has {len(self.nodes)} nodes and {len(self.weights)} weights")


def role_of(name: str) -> Role | None:
    return _ranked(name)[1]


def pick(names: list[str], role: Role) -> int | None:
    """Return the place of the one name that best fits ``role``."""
    ranks = [(rank, i) for i, (rank, found) in enumerate(map(_ranked, names)) if found == role]
    best = [i for rank, i in ranks if rank == min(ranks)[0]]
    if len(best) > 1:
        first, second = (names[i].strip()[:40] for i in best[:2])
        raise InputError(
            f"both {first!r} and {second!r} could be the {role}. Keep one of them. {TRY_AUDIT}"
        )
    return best[0] if best else None


def _ranked(name: str) -> tuple[int, Role | None]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name[:80])
    words = re.findall(r"[^\W\d_]+", spaced.lower())
    if len(words) <= 6 and not any(map(_ABOUT.fullmatch, words)):
        for rank, (role, pattern) in enumerate(_NAMES):
            if any(re.fullmatch(pattern, word) for word in words):
                return rank, role
    return len(_NAMES), None
