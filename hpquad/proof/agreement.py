"""Counts the digits in which a rule, as it is printed, agrees with everything in a proved box."""

from gmpy2 import mpq

from hpquad.numerics.digits import leading_exponent, round_significant
from hpquad.numerics.exact import Exact

SPARE_DIGITS = 5
"""A box is narrower than the rule's last digit by so many digits."""

MARGIN = mpq(1, 1000)
"""By this much of a unit a digit may be more than half a unit off, so that a rounded tie passes.

Printing moves a number by half a unit at most. So one that is within this margin of all its box is
right, and need not be rounded to see that.
"""


def right_digits(given: Exact, low: Exact, high: Exact, dps: int) -> int:
    """Return how many of the ``dps`` printed digits are right for every number from low to high.

    A zero has no digits of its own, and is right if its box holds it.
    """
    if not given:
        return dps if low <= 0 <= high else 0
    printed = round_significant(given, dps)
    distance = max(printed - low, high - printed)
    size = min(abs(printed), max(-low, high))  # 1.000 is not 0.9996 to four digits
    if not size:
        return 0
    if not distance:
        return dps
    digits = leading_exponent(size) - leading_exponent(distance / (mpq(1, 2) + MARGIN))
    return min(max(digits, 0), dps)
