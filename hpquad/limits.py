"""The sizes past which hpquad refuses at once. ``docs/accuracy.md`` lists them for users."""

import operator
from typing import Any

from hpquad.errors import InputError, quoted

MAX_DEGREE = 100
MAX_CLASSICAL_DEGREE = 4_095  # on one element, with a Jacobi weight or none
MAX_LEGENDRE_DEGREE = 39_999  # with no weight and no fixed end
MAX_LEGENDRE_DIGITS = 1_000  # up to here its work is linear in the nodes, and has no limit
MAX_CLASSICAL_WORK = 5_000_000_000  # of nodes**2 * digits
MAX_JACOBI_EXPONENT = 1_000_000
MAX_JACOBI_DECADES = 1_000_000  # between 1 and the weight's integral
MAX_KNOTS = 1_000_000
MAX_DIGITS = 100_000
MAX_WORK = 2_000_000_000  # of dimension * (degree + 1)**2 * digits
MAX_NUMBER_LENGTH = 250_000  # characters
MAX_EXPONENT = 10_000  # decimal
MAX_SPREAD = 1_000  # decades from the shortest element to the largest knot
MAX_CONTRAST = 2_000  # decades from the least moment of a weight to the largest
MAX_STEPS = 100_000  # of one trace
MAX_SWEEP = 100_000  # spaces
MAX_BLOCK_DEGREE = 24
MAX_BLOCK_DIGITS = 50_000
MAX_BLOCK_WORK = 200_000_000  # as for MAX_WORK, of one rule as long as the blocks
MAX_SHORT_RULES_WORK = 20_000_000_000  # of that, times the number of short rules
MAX_TENSOR_POINTS = 20_000_000
MAX_ROW_DEGREE = 20
MAX_ROW_WEIGHTS = 20_000_000
MAX_BOUND_WORK = 10**12  # of the kernel's pieces * degree**2 * digits
MAX_FILE_BYTES = 200_000_000


def whole_number(value: Any, name: str, least: int, most: int) -> int:
    """Return ``value`` as an int from ``least`` to ``most``, or raise an error that names it."""
    try:
        number = operator.index(None if isinstance(value, bool) else value)  # type: ignore[arg-type]
    except TypeError:
        raise InputError(f"{name} must be a whole number, not {quoted(value)}") from None
    if number < least:
        raise InputError(f"{name} must be at least {least:,}, not {quoted(number)}")
    if number > most:
        raise InputError(f"{name} must be at most {most:,}, not {quoted(number)}")
    return number


def check_flag(value: Any, name: str) -> bool:
    """Take only a truth value, since text such as "no" would count as true."""
    if type(value).__name__ not in ("bool", "bool_"):  # NumPy's is no subclass of Python's
        raise InputError(f"{name} must be True or False, not {quoted(value)}")
    return bool(value)


def check_degree(degree: Any) -> int:
    return whole_number(degree, "the degree", 0, MAX_LEGENDRE_DEGREE)


def most_degree(fixed: str | None, weight: object = None) -> int:
    """Return the limit for a rule on one element, with a Jacobi weight or none."""
    return MAX_CLASSICAL_DEGREE if fixed or weight else MAX_LEGENDRE_DEGREE


def check_spline_degree(degree: int, what: str) -> None:
    """Refuse a degree that only the classical rules can have. ``what`` is asked for instead."""
    if degree > MAX_DEGREE:
        raise InputError(
            f"the degree must be at most {MAX_DEGREE} for {what}, not {degree:,}. Only the Gauss,"
            f" Radau and Lobatto rules of one element go up to degree {MAX_CLASSICAL_DEGREE:,}"
        )


def check_elements(degree: int, elements: int) -> None:
    if elements > 1:
        check_spline_degree(degree, "more than one element")


def check_digits(digits: Any, other_name: Any = None) -> int:
    """Some functions take both ``dps``, which is 16 by default, and ``digits``."""
    if other_name is not None:
        if digits not in (None, 16, other_name):
            raise InputError("dps and digits are the same thing. Give one of them")
        digits = other_name
    return whole_number(digits, "the number of digits", 1, MAX_DIGITS)


def check_knot_count(count: int) -> None:
    if count > MAX_KNOTS:
        raise InputError(f"this space has more than {MAX_KNOTS:,} knots, which is the limit")


def check_contrast(decades: float) -> None:
    if decades > MAX_CONTRAST:
        raise InputError(
            f"with this weight the B-splines' integrals span {decades:,.0f} decades,"
            f" and the limit is {MAX_CONTRAST:,}"
        )


def check_work(degree: int, dimension: int, digits: int) -> None:
    """Refuse a degree, a size and a precision that are too much together."""
    work = dimension * (degree + 1) ** 2 * max(digits, 50)
    if work > MAX_WORK:
        raise InputError(
            f"degree {degree}, dimension {dimension:,} and {digits:,} digits are too much together:"
            f" dimension * (degree + 1)**2 * max(digits, 50) is {work:.1e}, and the limit is"
            f" {MAX_WORK:.0e}. Lower one of the three"
        )


def check_classical_work(nodes: int, digits: int, *, is_legendre: bool = False) -> None:
    """Refuse a number of nodes and a precision that are too much together, on one element."""
    work = nodes**2 * max(digits, 50)
    if work > MAX_CLASSICAL_WORK and not (is_legendre and digits <= MAX_LEGENDRE_DIGITS):
        raise InputError(
            f"{nodes:,} nodes and {digits:,} digits are too much together: nodes**2 *"
            f" max(digits, 50) is {work:.1e}, and the limit is {MAX_CLASSICAL_WORK:.0e}."
            " Lower one of the two"
        )


def check_row_work(degree: int, points: int, derivatives: int) -> None:
    """Refuse rules by rows with too many weights. Each point is under degree + 1 B-splines."""
    count = points * (degree + 1) * (derivatives + 1)
    if count > MAX_ROW_WEIGHTS:
        raise InputError(
            f"these rules by rows would have {count:,} weights, and the limit is"
            f" {MAX_ROW_WEIGHTS:,}"
        )


def check_bound_work(pieces: int, degree: int, digits: int) -> None:
    """Refuse an error bound whose kernel is too large for the digits that it needs."""
    work = pieces * degree**2 * digits
    if work > MAX_BOUND_WORK:
        raise InputError(
            f"this error bound is too much work: its kernel has {pieces:,} pieces of degree"
            f" {degree:,} and needs {digits:,} digits. pieces * degree**2 * digits is {work:.1e},"
            f" and the limit is {MAX_BOUND_WORK:.0e}. A lower order takes less"
        )
