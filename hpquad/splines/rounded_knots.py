"""Knots that stand for a simpler number: 0.166667 for 1/6, or the float 0.1 for 1/10."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from itertools import islice
from typing import Any

import numpy as np
from gmpy2 import mpq

from hpquad.numerics.digits import brief, decimal_places, leading_exponent, power_of_ten
from hpquad.numerics.exact import Exact, log10, to_exact, to_fraction

# About q**2 fractions per unit length have a denominator up to q. A match is believed only if
# q**2 times the printed precision is below this, so that it is rarely chance.
_CHANCE = mpq(1, 20)
_SAMPLE = 40  # typed knots examined for a remark; `ideal` itself is applied to all of them


@dataclass(frozen=True)
class Typed:
    """The entries of a knot list that came as floats or as decimal text."""

    floats: tuple[float, ...] = ()
    decimals: tuple[str, ...] = ()
    uniform: bool = False  # only the ends were given, and the other knots follow them

    @classmethod
    def among(cls, entries: list[Any]) -> "Typed":
        if not any(issubclass(kind, float | str | Decimal) for kind in set(map(type, entries))):
            return cls()
        floats = [entry for entry in entries if isinstance(entry, float)]
        if len(floats) == len(entries):
            return cls(tuple(floats))
        texts = (str(entry) for entry in entries if isinstance(entry, str | Decimal))
        return cls(tuple(floats), tuple(text for text in texts if "/" not in text))

    def moves(self) -> Iterator[tuple[str, Exact, Exact]]:
        """Yield (as typed, value, ideal) for each distinct entry that has an ideal."""
        for entry in dict.fromkeys([*self.decimals, *self._rounded_floats()]):
            value, target = to_exact(entry), ideal(to_exact(str(entry)))
            if target != value:
                yield str(entry).strip(), value, target

    def remark(self, digits: int, shortest: Exact) -> str | None:
        """Say, in one message, what may not be meant as it is taken at ``digits`` digits."""
        floats = self._rounded_floats() if self.floats else []
        if floats and log10(math.ulp(max(map(abs, floats))) / 2) > log10(shortest) - digits:
            knot = floats[0]
            meant = ideal(to_exact(str(knot)))
            advice = f'"{knot}"' if meant == to_exact(str(knot)) else f'"{knot}" or "{meant}"'
            return (
                f"the float {knot} is taken as its binary value {brief(to_exact(knot))}, which"
                f" matters at {digits} digits. Write {advice} as text, or use space.snapped()"
            )
        short = (text for text in map(str, floats[:_SAMPLE]) if len(text) < 16)
        for text in dict.fromkeys([*islice(dict.fromkeys(self.decimals), _SAMPLE), *short]):
            if (meant := ideal(to_exact(text))) != to_exact(text):
                return (
                    f"the knot {text.strip()[:40]} is taken as typed, but looks like {brief(meant)}"
                    " rounded. space.snapped(), or --snap, moves such knots to their fractions"
                )
        return None

    def _rounded_floats(self) -> list[float]:
        """Leave out floats with few bits, such as 3.0 or 2**-30: they are meant as they are."""
        bits = np.ldexp(np.frexp(np.array(self.floats, dtype=float))[0], 40)
        return [float(self.floats[i]) for i in np.flatnonzero(bits != np.rint(bits))]


def ideal(value: Exact) -> Exact:
    """Return the simple fraction that a decimal was rounded or cut from, or else the decimal."""
    places = decimal_places(value)
    if not places:
        return value
    unit = power_of_ten(-places)
    from_double = 15 <= places + leading_exponent(value) < 17
    if from_double:  # printed in full, with the error of a sum or a product
        unit = max(unit, abs(value) / 2**51)
    largest = math.isqrt(int(_CHANCE / unit))
    if largest < 1:
        return value
    simple = mpq(to_fraction(value).limit_denominator(largest))
    gap = abs(simple - value)
    rounded = gap <= unit / 2 or (gap < unit and (from_double or abs(simple) > abs(value)))
    return simple if rounded else value
