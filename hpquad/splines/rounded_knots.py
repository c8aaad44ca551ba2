"""Knots that stand for a simpler number: 0.166667 for 1/6, or the float 0.1 for 1/10."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from itertools import islice
from typing import Any

import numpy as np
from gmpy2 import mpq

from hpquad.numerics.binary import DOUBLE_BITS, Binary, as_binary
from hpquad.numerics.digits import (
    brief,
    decimal_places,
    fixed_point,
    leading_exponent,
    power_of_ten,
)
from hpquad.numerics.exact import Exact, log10, to_exact, to_fraction

# About q**2 fractions per unit length have a denominator up to q. A match is believed only if
# q**2 times the printed precision is below this, so that it is rarely chance.
_CHANCE = mpq(1, 20)
_SAMPLE = 40  # typed knots examined for a remark; `intended` itself is applied to all of them
_SHORT = 16  # characters below which a float looks typed, not computed
_SHOWN = 40  # characters of a knot in a message

Float = float | Binary


@dataclass(frozen=True)
class Typed:
    """The entries of a knot list that came as binary floats or as decimal text."""

    floats: tuple[Float, ...] = ()  # doubles as they are, since there can be very many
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
        floats = (entry if isinstance(entry, float) else as_binary(entry) for entry in entries)
        texts = (str(entry) for entry in entries if isinstance(entry, str | Decimal))
        return cls(
            floats=tuple(number for number in floats if number is not None),
            decimals=tuple(text for text in texts if "/" not in text),
        )

    def moves(self) -> Iterator[tuple[str, Exact, Exact]]:
        """Yield (as typed, value, intended) for each distinct entry that looks rounded."""
        for text in dict.fromkeys(self.decimals):
            value = to_exact(text)
            if (target := intended(value)) != value:
                yield text.strip(), value, target
        for number in dict.fromkeys(self._rounded_floats()):
            value = _value(number)
            if (target := _meant(number)) != value:
                yield _abridged(_text(number)), value, target

    def remark(self, digits: int, shortest: Exact) -> str | None:
        """Say, in one message, what may not be meant as it is taken at ``digits`` digits."""
        floats = self._rounded_floats()
        if knot := _first_that_matters(floats, log10(shortest) - digits):
            return _binary_value_remark(knot, digits)
        short = (text for text in map(_text, floats[:_SAMPLE]) if len(text) < _SHORT)
        for text in dict.fromkeys([*islice(dict.fromkeys(self.decimals), _SAMPLE), *short]):
            if (meant := intended(to_exact(text))) != to_exact(text):
                return (
                    f"the knot {text.strip()[:_SHOWN]} is taken as typed, but looks like"
                    f" {brief(meant)} rounded. space.snapped(), or --snap, moves such knots to"
                    " their fractions"
                )
        return None

    def _rounded_floats(self) -> list[Float]:
        """Leave out floats with few bits, such as 3.0 or 2**-30: they are meant as they are."""
        if not self.floats:
            return []
        doubles = [number for number in self.floats if isinstance(number, float)]
        values = np.array(doubles, dtype=float)
        bits = np.ldexp(np.frexp(values)[0], 40)
        rounded: list[Float] = values[bits != np.rint(bits)].tolist()
        others = (number for number in self.floats if isinstance(number, Binary))
        return rounded + [number for number in others if number.looks_rounded()]


def intended(value: Exact) -> Exact:
    """Return the simple fraction that a decimal was rounded or cut from, or else the decimal."""
    places = decimal_places(value)
    if not places:
        return value
    unit = power_of_ten(-places)
    from_double = 15 <= places + leading_exponent(value) < 17
    if from_double:  # printed in full, with the error of a sum or a product
        unit = max(unit, abs(value) / 2**51)
    simple = _simple_fraction(value, unit)
    if simple is None:
        return value
    gap = abs(simple - value)
    rounded = gap <= unit / 2 or from_double or abs(simple) > abs(value)
    return simple if rounded else value


def _simple_fraction(value: Exact, unit: Exact) -> Exact | None:
    """Return a fraction within ``unit`` of the value that is too simple to be there by chance."""
    largest = math.isqrt(int(_CHANCE / unit))
    if largest < 1:
        return None
    simple = mpq(to_fraction(value).limit_denominator(largest))
    return simple if abs(simple - value) < unit else None


def _first_that_matters(floats: list[Float], log_allowed: float) -> Float | None:
    """Return a float to name, if the rounding error of some float can be above the allowed one."""
    doubles = [number for number in floats if isinstance(number, float)]
    if doubles and log10(math.ulp(max(map(abs, doubles))) / 2) > log_allowed:
        return doubles[0]
    others = (number for number in floats if isinstance(number, Binary))
    coarse = (number for number in others if log10(number.ulp / 2) > log_allowed)
    return next((number for number in coarse if _meant(number) != number.value), None)


def _binary_value_remark(knot: Float, digits: int) -> str:
    text, meant = _text(knot), _meant(knot)
    spellings = [text] if meant == to_exact(text) else [text, str(meant)]
    advice = " or ".join(f'"{words}"' for words in spellings if len(words) <= _SHOWN) or "it"
    kind = "float" if isinstance(knot, float) else f"{knot.precision}-bit float"
    return (
        f"the {kind} {_abridged(text)} is taken as its binary value {brief(_value(knot))}, which"
        f" matters at {digits} digits. Write {advice} as text, or use space.snapped()"
    )


def _meant(number: Float) -> Exact:
    """Return the simple fraction that a float stands for, or else its shortest decimal."""
    if isinstance(number, float):
        return intended(to_exact(str(number)))
    decimal = number.shortest_decimal()
    if number.precision == DOUBLE_BITS:
        return intended(decimal)
    computed = _simple_fraction(number.value, 2 * number.ulp)  # the error of a sum or a product
    return intended(decimal) if computed is None else computed


def _value(number: Float) -> Exact:
    return to_exact(number) if isinstance(number, float) else number.value


def _text(number: Float) -> str:
    if isinstance(number, float):
        return str(number)
    decimal = number.shortest_decimal()
    return fixed_point(decimal, decimal_places(decimal) or 0)


def _abridged(text: str) -> str:
    return text if len(text) <= _SHOWN else text[:_SHOWN] + "..."
