"""The one policy for users' floats: in knots, in ends, and in a sympy weight.

A float stays its binary value. Where that matters at the digits asked for, `remark_on_floats` says
what to type in its place: "0.1", "1/3" or "2*pi".
"""

import math
from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias

import gmpy2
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

Float: TypeAlias = float | Binary  # doubles stay as they are, since there can be very many

# About q**2 fractions per unit length have a denominator up to q. A match is believed only if
# q**2 times the printed precision is below this, so that it is rarely chance.
_CHANCE = mpq(1, 20)
_FORMULA_CHANCE = mpq(1, 10**4)  # likewise, for each of the formulas that are tried
_MOST_HEIGHT = 10**6  # of numerator times denominator, in a formula
_SHOWN = 40  # characters of a number in a message


def floats_among(entries: Iterable[Any]) -> tuple[Float, ...]:
    """Return the floats of any library, also those inside a sympy expression."""
    found: list[Float] = []
    for entry in entries:
        if isinstance(entry, float):
            found.append(entry)
        elif hasattr(entry, "free_symbols"):
            found += filter(None, map(as_binary, sorted(entry.atoms(), key=str)))
        elif binary := as_binary(entry):
            found.append(binary)
    return tuple(found)


def remark_on_floats(
    floats: Sequence[Float], digits: int, unit: Exact | None = None, *, snaps: bool = False
) -> str | None:
    """Say what to type, if some float's rounding shows in so many digits of ``unit``.

    Without a unit, each float is measured against itself. ``snaps`` offers `SplineSpace.snapped`.
    """
    number = _first_that_matters(rounded_floats(floats), digits, unit)
    if number is None:
        return None
    text = shortest_text(number)
    spellings = [text] if meant(number) == to_exact(text) else [str(meant(number)), text]
    if formula := formula_of(value_of(number), _ulp(number)):
        spellings, snaps = [formula], False
    advice = " or ".join(f'"{words}"' for words in spellings if len(words) <= _SHOWN) or "it"
    kind = "float" if isinstance(number, float) else f"{number.precision}-bit float"
    return (
        f"the {kind} {abridged(text)} is taken as its binary value {brief(value_of(number))}, which"
        f" matters at {digits} digits. Write {advice} as text{', or use space.snapped()' * snaps}"
    )


def rounded_floats(floats: Sequence[Float]) -> list[Float]:
    """Leave out floats with few bits, such as 3.0 or 2**-30: they are meant as they are."""
    if not floats:
        return []
    values = np.array([number for number in floats if isinstance(number, float)], dtype=float)
    bits = np.ldexp(np.frexp(values)[0], 40)
    rounded: list[Float] = values[bits != np.rint(bits)].tolist()
    others = (number for number in floats if isinstance(number, Binary))
    return rounded + [number for number in others if number.looks_rounded()]


def meant(number: Float) -> Exact:
    """Return the simple fraction that a float stands for, or else its shortest decimal."""
    if isinstance(number, float):
        return intended(to_exact(str(number)))
    decimal = number.shortest_decimal()
    if number.precision == DOUBLE_BITS:
        return intended(decimal)
    computed = simple_fraction(number.value, 2 * number.ulp)  # the error of a sum or a product
    return intended(decimal) if computed is None else computed


def formula_of(number: Exact, unit: Exact) -> str | None:
    """Return a formula such as "2*pi" or "sqrt(1/2)" that is the number, but for its last unit."""
    value = abs(number)
    error = 4 * unit / value  # of a few operations, or of a square
    most = min(_MOST_HEIGHT, int(_FORMULA_CHANCE / error))
    with gmpy2.context(precision=int(1 / error).bit_length() + 20):
        pi, e = mpq(gmpy2.const_pi()), mpq(gmpy2.exp(1))
    factors = [("{}/{}", mpq(1)), ("{}*pi/{}", pi), ("{}/({}*pi)", 1 / pi), ("{}*e/{}", e)]
    for power in (1, 2) if most else ():
        for form, factor in factors:
            ratio = value**power / factor
            simple = mpq(to_fraction(ratio).limit_denominator(most))
            if abs(simple - ratio) < error * ratio and simple.numerator * simple.denominator < most:
                if power == factor == 1:
                    return None
                text = form.format(simple.numerator, simple.denominator).replace("(1*pi)", "pi")
                text = text.removeprefix("1*").removesuffix("/1")
                return "-" * (number < 0) + (text if power == 1 else f"sqrt({text})")
    return None


def intended(value: Exact) -> Exact:
    """Return the simple fraction that a decimal was rounded or cut from, or else the decimal."""
    places = decimal_places(value)
    if not places:
        return value
    unit = power_of_ten(-places)
    from_double = 15 <= places + leading_exponent(value) < 17
    if from_double:  # printed in full, with the error of a sum or a product
        unit = max(unit, abs(value) / 2**51)
    simple = simple_fraction(value, unit)
    if simple is None:
        return value
    gap = abs(simple - value)
    rounded = gap <= unit / 2 or from_double or abs(simple) > abs(value)
    return simple if rounded else value


def simple_fraction(value: Exact, unit: Exact) -> Exact | None:
    """Return a fraction within ``unit`` of the value that is too simple to be there by chance."""
    largest = math.isqrt(int(_CHANCE / unit))
    if largest < 1:
        return None
    simple = mpq(to_fraction(value).limit_denominator(largest))
    return simple if abs(simple - value) < unit else None


def value_of(number: Float) -> Exact:
    return to_exact(number) if isinstance(number, float) else number.value


def shortest_text(number: Float) -> str:
    if isinstance(number, float):
        return str(number)
    decimal = number.shortest_decimal()
    return fixed_point(decimal, decimal_places(decimal) or 0)


def abridged(text: str) -> str:
    return text if len(text) <= _SHOWN else text[:_SHOWN] + "..."


def _first_that_matters(floats: list[Float], digits: int, unit: Exact | None) -> Float | None:
    """Return a float to name, if the rounding error of some float can show in the digits."""

    def matters(number: Float) -> bool:
        return log10(_ulp(number) / 2) > log10(unit or value_of(number)) - digits

    doubles = [number for number in floats if isinstance(number, float)]
    if doubles and matters(max(doubles, key=abs)):
        return doubles[0]
    others = (number for number in floats if isinstance(number, Binary))
    return next((one for one in others if matters(one) and meant(one) != one.value), None)


def _ulp(number: Float) -> Exact:
    return to_exact(math.ulp(number)) if isinstance(number, float) else number.ulp
