"""Correctly rounded digits out. Ties go to the even digit."""

import math
from functools import lru_cache

import gmpy2
from gmpy2 import mpq, mpz

from hpquad.numerics.exact import Exact, Real

DOUBLE_DIGITS = 17
"""So many digits tell every double from its neighbours."""

TIE_DIGITS = 30
"""A value that agrees with a rounding tie for this many further digits is taken as the tie."""


def zero_digits(dps: int) -> int:
    """A computed node that is zero to this many digits of its element is given as zero."""
    return 2 * dps + 50


@lru_cache(maxsize=128)
def power_of_ten(exponent: int) -> Exact:
    return mpq(10) ** exponent


def leading_exponent(value: Real) -> int:
    """Return e with 10**e <= |value| < 10**(e + 1), for a value that is not zero."""
    size = abs(mpq(value))
    bits = size.numerator.bit_length() - size.denominator.bit_length()
    exponent = math.floor((bits + 1) * math.log10(2))
    while size < power_of_ten(exponent):
        exponent -= 1
    return exponent


def nearest_integer(value: Exact) -> mpz:
    """Round in integers, since gmpy2's own ``round`` follows the caller's rounding mode."""
    whole, rest = divmod(2 * value.numerator + value.denominator, 2 * value.denominator)
    return whole - (not rest and whole % 2)


def round_significant(value: Real, digits: int) -> Exact:
    """Return ``value`` rounded to ``digits`` significant digits, as a rational."""
    if not value:
        return mpq(0)
    unit = power_of_ten(leading_exponent(value) - digits + 1)
    return nearest_integer(mpq(value) / unit) * unit


def significant(value: Real, digits: int, *, scientific: bool = False) -> str:
    """Print ``digits`` significant digits, trailing zeros included. Zero is "0"."""
    if not value:
        return "0"
    exponent = leading_exponent(value)
    text = nearest_integer(abs(mpq(value)) * power_of_ten(digits - 1 - exponent)).digits()
    if len(text) > digits:  # 9.99 became 10.0
        text = text[:-1]
        exponent = exponent + 1
    sign = "-" if value < 0 else ""
    if scientific or not -6 <= exponent < digits - 1:
        return f"{sign}{text[0]}{'.' if digits > 1 else ''}{text[1:]}e{exponent:+03d}"
    return sign + _with_point(text, digits - 1 - exponent)


def fixed_point(value: Real, decimals: int) -> str:
    """Print ``decimals`` digits after the point."""
    count = nearest_integer(mpq(value) * power_of_ten(decimals))
    return ("-" if count < 0 else "") + _with_point(abs(count).digits(), decimals)


def decimal_places(value: Exact) -> int | None:
    """Return how many decimals ``value`` has, or None if they never end."""
    rest, twos = gmpy2.remove(value.denominator, 2)
    rest, fives = gmpy2.remove(rest, 5)
    return int(max(twos, fives)) if rest == 1 else None


def exact_text(value: Real) -> str:
    """Print a rational so that it reads back exactly: as a decimal, or a fraction if shorter."""
    value = mpq(value)
    places = decimal_places(value)
    fraction = str(value)
    if places is None or places > max(len(fraction), 6):
        return fraction
    return fixed_point(value, places)


def brief(value: Real) -> str:
    """Print a rational for a message: exactly if that is short."""
    text = exact_text(value)
    return text if len(text) <= 24 else significant(mpq(value), 18) + "..."


def mark_of_difference(given: str, correct: str) -> str:
    """Return a line that points, from below, at the first character in which two numbers differ."""
    differing = (i for i, (a, b) in enumerate(zip(given, correct, strict=False)) if a != b)
    return " " * next(differing, min(len(given), len(correct))) + "^"


def _with_point(text: str, decimals: int) -> str:
    if not decimals:
        return text
    text = text.rjust(decimals + 1, "0")
    return f"{text[:-decimals]}.{text[-decimals:]}"
