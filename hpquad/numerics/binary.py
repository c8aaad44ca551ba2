"""Binary floating-point numbers of any library, each with the precision it was rounded to."""

import math
from bisect import bisect_left
from typing import Any, NamedTuple

import gmpy2
import numpy as np
from gmpy2 import mpfr, mpq

from hpquad.numerics.digits import round_significant
from hpquad.numerics.exact import Exact, is_mpf, to_exact

DOUBLE_BITS = 53
_BITS_A_DIGIT = 5  # a digit holds 3.3, so a decimal this short is rarely there by chance


class Binary(NamedTuple):
    """Pickled spaces name this class, so it keeps its place and its fields."""

    value: Exact
    precision: int  # in bits

    @property
    def ulp(self) -> Exact:
        size = self.value.numerator.bit_length() - self.value.denominator.bit_length() + 1
        return mpq(2) ** (size - self.precision)

    def shortest_decimal(self) -> Exact:
        """Return the decimal with the fewest digits that rounds to this number."""

        def is_enough(digits: int) -> bool:
            return bool(mpfr(round_significant(self.value, digits)) == self.value)

        lengths = range(1, math.ceil(self.precision * math.log10(2)) + 2)
        with gmpy2.context(precision=max(self.precision, 2)):
            digits = lengths[bisect_left(lengths, True, key=is_enough)]
        return round_significant(self.value, digits)

    def looks_rounded(self) -> bool:
        """Tell 0.1 from a number with few bits, such as 3 or 2**-30, which is meant as it is."""
        bits = mantissa_bits(self.value)
        if _fills(bits, self.precision):
            return True
        if 2 * bits <= self.precision:
            return False
        # In a short format, the last quarter is often zero by chance. A short decimal still tells.
        decimal = self.shortest_decimal()
        is_short = decimal == round_significant(self.value, max(bits // _BITS_A_DIGIT, 1))
        return bool(is_short and decimal != self.value)


def as_binary(number: Any) -> Binary | None:
    """Return a NumPy float, mpf, mpfr or sympy Float with its precision; for others, None."""
    if isinstance(number, np.floating):
        kind = np.finfo(type(number))
        lost = max(kind.minexp + 1 - int(np.frexp(number)[1]), 0)  # by a subnormal number
        precision = kind.nmant + 1 - lost
    elif isinstance(number, mpfr):
        precision = number.precision
    elif is_mpf(number):  # a sympy Float keeps its precision; for an mpf, its context's stands in
        precision = getattr(number, "_prec", None) or number.context.prec
    else:
        return None
    value = to_exact(number)
    bits = mantissa_bits(value)
    if bits <= DOUBLE_BITS and _fills(bits, DOUBLE_BITS):  # a double, as in mpf(0.1)
        return Binary(value, DOUBLE_BITS)
    if bits > DOUBLE_BITS and not _fills(bits, precision):  # made at a lower precision
        return Binary(value, bits)
    return Binary(value, max(int(precision), bits))


def mantissa_bits(value: Exact) -> int:
    """Return how many bits a binary number has, from its first 1 to its last."""
    top = abs(value.numerator)
    return int(top.bit_length() - top.bit_scan1()) if top else 0


def _fills(bits: int, precision: int) -> bool:
    """A rounded number nearly always has a 1 in the last quarter of its bits."""
    return bits > math.ceil(3 * precision / 4)
