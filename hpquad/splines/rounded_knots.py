"""Knots that stand for a simpler number: 0.166667 for 1/6, or the float 0.1 for 1/10."""

from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from itertools import islice
from typing import Any

from hpquad.numerics.digits import brief, decimal_places, power_of_ten
from hpquad.numerics.exact import Exact, decimal_parts, to_exact
from hpquad.numerics.floats import (
    Float,
    abridged,
    floats_among,
    formula_of,
    intended,
    meant,
    remark_on_floats,
    rounded_floats,
    shortest_text,
    value_of,
)

_SAMPLE = 40  # typed knots examined for a remark; `intended` itself is applied to all of them
_SHORT = 16  # characters below which a float looks typed, not computed


@dataclass(frozen=True)
class Typed:
    """The entries of a knot list that came as binary floats or as decimal text."""

    floats: tuple[Float, ...] = ()
    decimals: tuple[str, ...] = ()
    uniform: bool = False  # only the ends were given, and the other knots follow them
    parts: int = 1  # into which each element between the given knots has been split

    @classmethod
    def among(cls, entries: list[Any]) -> "Typed":
        kinds = set(map(type, entries))
        if all(issubclass(kind, float) for kind in kinds):
            return cls(tuple(entries))
        if all(hasattr(kind, "denominator") for kind in kinds):
            return cls()
        texts = (str(entry) for entry in entries if isinstance(entry, str | Decimal))
        return cls(floats_among(entries), tuple(filter(decimal_parts, texts)))

    def moves(self) -> Iterator[tuple[str, Exact, Exact]]:
        """Yield (as typed, value, intended) for each distinct entry that looks rounded."""
        for text in dict.fromkeys(self.decimals):
            value = to_exact(text)
            if (target := intended(value)) != value:
                yield text.strip(), value, target
        for number in dict.fromkeys(rounded_floats(self.floats)):
            value = value_of(number)
            if (target := meant(number)) != value:
                yield abridged(shortest_text(number)), value, target

    def remark(self, digits: int, shortest: Exact, snaps: bool) -> str | None:
        """Say, in one message, what may not be meant as it is taken at ``digits`` digits."""
        if remark := remark_on_floats(self.floats, digits, shortest, snaps=snaps):
            return remark
        floats = map(shortest_text, rounded_floats(self.floats)[:_SAMPLE])
        short = (text for text in floats if len(text) < _SHORT)
        for text in dict.fromkeys([*islice(dict.fromkeys(self.decimals), _SAMPLE), *short]):
            value = to_exact(text)
            remark = f"the knot {abridged(text.strip())} is taken as typed, but looks like"
            if formula := _formula(value, shortest * power_of_ten(-digits)):
                return f'{remark} "{formula}" rounded. Write that, if you mean it'
            if (simple := intended(value)) != value:
                advice = "space.snapped(), or --snap, moves such knots to their fractions"
                return f"{remark} {brief(simple)} rounded. {advice if snaps else 'Write that'}"
        return None


def _formula(value: Exact, allowed: Exact) -> str | None:
    """Return the formula that a decimal was rounded from, if that can show in the rule."""
    unit = power_of_ten(-(decimal_places(value) or 0))
    return formula_of(value, unit) if value and unit > 10 * allowed else None
