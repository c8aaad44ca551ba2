"""Users' numbers in, exactly, and conversions between number types that never round in secret.

Inside hpquad an exact number is a ``gmpy2.mpq``, and a computed one a ``gmpy2.mpfr``. Every use of
mpmath's ``_mpf_`` is in this file.
"""

import math
import numbers
import operator
import re
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from decimal import Decimal
from fractions import Fraction
from itertools import compress, islice, repeat, starmap
from typing import Any, NamedTuple, TypeAlias

import gmpy2
import mpmath
import numpy as np
from gmpy2 import mpfr, mpq, mpz
from mpmath import libmp
from numpy.typing import NDArray

from hpquad.errors import InputError, quoted
from hpquad.limits import MAX_EXPONENT, MAX_KNOTS, MAX_NUMBER_LENGTH
from hpquad.numerics.mpf import Mpf

Exact: TypeAlias = mpq
Real: TypeAlias = mpq | mpfr | mpz | Fraction | float  # whatever `mpq` takes without rounding
Computed: TypeAlias = mpfr | Mpf | float  # a number of whichever arithmetic is at work
Array: TypeAlias = NDArray[Any]

_DECIMAL = re.compile(r"([+-]?)([0-9]*)(?:\.([0-9]*))?(?:[eE]([+-]?[0-9]+))?")
_FRACTION = re.compile(r"([+-]?)([0-9]+) */ *([0-9]+)")
_MAX_BINARY_EXPONENT = math.ceil((MAX_EXPONENT + 1) * math.log2(10))
_MAX_BITS = math.ceil(MAX_NUMBER_LENGTH * math.log2(10))
# What sympy's QQ and ZZ give, with python-flint and without. They are no `numbers.Rational`.
_OTHER_RATIONALS = ("fmpq", "fmpz", "PythonMPQ")
_NARROW_FLOATS = (np.float16, np.float32)
_GLOBAL_PRECISION = threading.RLock()

SAFE_DECADES = 70
"""Doubles hold any product of four sizes that are within so many decades of 1."""


def decimal_parts(text: str, name: str = "a number") -> tuple[mpz, int] | None:
    """Return (n, e) such that ``text`` is n * 10**e as printed, or None if it is no decimal."""
    if len(text) > MAX_NUMBER_LENGTH:
        raise InputError(f"{name} is longer than the limit of {MAX_NUMBER_LENGTH:,} characters")
    match = _DECIMAL.fullmatch(text.strip().replace("−", "-"))
    if not match or not (match[2] or match[3]):
        return None
    sign, whole, decimals, power = match.groups("")
    exponent = mpz(power.removeprefix("+") or 0)
    if abs(exponent) > MAX_EXPONENT:
        raise _out_of_range(name, text)
    digits = mpz(whole + decimals)
    return -digits if sign == "-" else digits, int(exponent) - len(decimals)


def to_exact(value: Any, name: str = "a number") -> Exact:
    """Return the rational that ``value`` is. Text is parsed, and a float is its binary value."""
    if isinstance(value, str | Decimal):
        number = _from_text(str(value), name)
    elif isinstance(value, bool | np.bool_):
        raise InputError(f"{name} is {value}, which is not a number")
    elif isinstance(value, numbers.Rational) or type(value).__name__ in _OTHER_RATIONALS:
        number = mpq(int(value.numerator), int(value.denominator))
    elif isinstance(value, float | np.floating | mpfr):
        if not (gmpy2.is_finite(value) if isinstance(value, mpfr) else np.isfinite(value)):
            raise _not_finite(name, value)
        if isinstance(value, mpfr) and abs(gmpy2.get_exp(value)) > _MAX_BINARY_EXPONENT:
            raise _out_of_range(name, value)
        number = mpq(*value.as_integer_ratio())
    elif is_mpf(value):
        number = _from_mpf(value, name)
    elif hasattr(value, "free_symbols") or hasattr(value, "_mpf_"):
        raise InputError(
            f"{name} is the symbolic {quoted(value)}. Give a rational number, or its digits as text"
        )
    else:
        raise InputError(f"{name} is {quoted(value)}, which is not a real number")
    above, below = number.numerator.bit_length(), number.denominator.bit_length()
    if abs(above - below) > _MAX_BINARY_EXPONENT:
        raise _out_of_range(name, value)
    if max(above, below) > _MAX_BITS:
        raise InputError(f"{name} is longer than the limit of {MAX_NUMBER_LENGTH:,} digits")
    return number


def as_list(values: Any, name: str) -> list[Any]:
    """Return a user's sequence as a list, without reading an endless one to its end."""
    if isinstance(values, str | bytes | dict | set) or not isinstance(values, Iterable):
        raise InputError(f"{name} must be a list of numbers, not {quoted(values)}")
    if isinstance(values, np.ndarray):
        if values.ndim != 1:
            raise InputError(f"{name} must be one-dimensional, but have the shape {values.shape}")
        values = entries_of(values[: MAX_KNOTS + 1])
    elif getattr(values, "dtype", None) in _NARROW_FLOATS:  # such as a pandas Series
        return as_list(np.asarray(values), name)
    entries = list(islice(values, MAX_KNOTS + 1))
    if len(entries) > MAX_KNOTS:
        raise InputError(f"{name} have more than {MAX_KNOTS:,} entries, which is the limit")
    return entries


def entries_of(array: Array) -> Any:
    """Return an array as nested lists. Floats narrower than a double keep their type."""
    if array.dtype.type not in _NARROW_FLOATS or array.ndim == 0:
        return array.tolist()
    return list(array) if array.ndim == 1 else [entries_of(row) for row in array]


def exact_array(entries: list[Any], name: str) -> Array:
    """Convert each entry exactly. An error names the entry, counted from 1."""
    if runs := plain_runs(entries):
        return np.repeat(runs.values, runs.counts)
    return objects(to_exact(entry, f"{name} {i}") for i, entry in enumerate(entries, 1))


class Runs(NamedTuple):
    """A list in which equal neighbours are counted."""

    values: Array
    counts: Array
    floats: Array  # the values, correctly rounded


def plain_runs(entries: list[Any]) -> Runs | None:
    """Convert the usual kinds of number quickly. Return None if an entry needs a closer look."""
    kinds = set(map(type, entries))
    if kinds == {float}:
        return _runs_of_doubles(entries)
    if not entries or not kinds <= {int, float, Fraction}:
        return None
    try:
        ratios = [entry.as_integer_ratio() for entry in entries]
        is_new = bytes([True, *map(operator.ne, ratios[1:], ratios), True])
        distinct = list(compress(ratios, is_new))
        floats = np.fromiter(starmap(operator.truediv, distinct), float, len(distinct))
    except (OverflowError, ValueError):  # not finite as a double
        return None
    if max(map(operator.itemgetter(1), distinct)).bit_length() >= _MAX_BINARY_EXPONENT:
        return None
    return Runs(objects(starmap(mpq, distinct)), _run_lengths(is_new), floats)


def _runs_of_doubles(entries: list[float]) -> Runs | None:
    is_new = bytes([True, *map(operator.ne, entries[1:], entries), True])
    distinct = list(compress(entries, is_new))
    try:
        values = objects(starmap(mpq, map(float.as_integer_ratio, distinct)))
    except (OverflowError, ValueError):  # not finite
        return None
    return Runs(values, _run_lengths(is_new), np.array(distinct))


def _run_lengths(is_new: bytes) -> Array:
    (edges,) = np.frombuffer(is_new, bool).nonzero()
    lengths: Array = edges[1:] - edges[:-1]
    return lengths


def objects(values: Iterable[Any]) -> Array:
    """Return a one-dimensional array that holds the values as they are."""
    return np.fromiter(values, dtype=object)


def integer_ratio(value: Real) -> tuple[int, int]:
    """Return the numerator and the denominator of a rational, a double or an mpfr."""
    if isinstance(value, mpq | mpz):  # their as_integer_ratio leaks its results, in gmpy2 2.3
        return int(value.numerator), int(value.denominator)
    above, below = value.as_integer_ratio()
    return int(above), int(below)


def to_fraction(value: Exact) -> Fraction:
    return Fraction(int(value.numerator), int(value.denominator))


def to_sympy(value: Exact) -> Any:
    """Convert for sympy, which can take an mpq through a float."""
    import sympy

    return sympy.Rational(int(value.numerator), int(value.denominator))


def to_mpfr(value: Mpf) -> mpfr:
    """Convert a finite mpf of any context to an mpfr, without rounding."""
    sign, mantissa, exponent, bits = value._mpf_
    with gmpy2.context(precision=max(bits, 2)):
        return gmpy2.mul_2exp(mpfr(mpz(-mantissa if sign else mantissa)), int(exponent))


def to_mpf(value: Real | Mpf, bits: int = 0, context: Any = mpmath.mp) -> Mpf:
    """Convert to an mpf: a binary number without rounding, any other rational to ``bits``."""
    if type(value) is mpfr:
        mantissa, exponent = value.as_mantissa_exp()
        parts = libmp.from_man_exp(libmp.MPZ(mantissa), int(exponent))
    elif hasattr(value, "_mpf_"):
        parts = value._mpf_
    else:
        above, below = integer_ratio(value)
        if below & (below - 1) == 0:
            parts = libmp.from_man_exp(above, 1 - below.bit_length())
        else:
            parts = libmp.from_rational(above, below, bits, libmp.round_nearest)
    result: Mpf = context.make_mpf(parts)
    return result


def scaled_mpfs(wholes: list[mpz], exponent: int) -> tuple[Mpf, ...]:
    """Return each whole number times 2**exponent as an mpf, without rounding.

    This is mpmath's ``make_mpf``, without a call of Python for each number.
    """
    mantissas = wholes if libmp.MPZ is mpz else map(libmp.MPZ, wholes)
    results: tuple[Any, ...] = tuple(map(object.__new__, repeat(mpmath.mpf, len(wholes))))
    all_parts = map(libmp.from_man_exp, mantissas, repeat(exponent))
    for result, parts in zip(results, all_parts, strict=True):
        result._mpf_ = parts
    return results


def to_floats(values: Array) -> Array:
    """Round each value to the nearest double; one too large becomes infinite."""
    if values.dtype != object:
        return values
    with gmpy2.context():
        try:
            return values.astype(float)
        except OverflowError:
            return np.asarray(values + mpfr(0), dtype=float)


def to_doubles(values: Array) -> Array:
    """Round as `to_floats` does, but refuse what overflows or underflows."""
    result = to_floats(values)
    if not np.isfinite(result).all() or values[result == 0].any():
        raise InputError("this rule has numbers outside the range of float64")
    return result


def log10(value: Any) -> float:
    """Return log10(|value|) as a float, for a number of any size and type."""
    if not value:
        return -math.inf
    if isinstance(value, float):
        return math.log10(abs(value))
    if type(value) is mpq:
        return math.log10(abs(int(value.numerator))) - math.log10(int(value.denominator))
    with gmpy2.context():
        exponent, mantissa = gmpy2.frexp(mpfr(to_mpfr(value) if is_mpf(value) else value, 53))
    return math.log10(abs(float(mantissa))) + int(exponent) * math.log10(2)


def bits_for(digits: float) -> int:
    """Return a binary precision that holds ``digits`` decimal digits."""
    return math.ceil(digits * math.log2(10)) + 1


@contextmanager
def global_precision(bits: int) -> Iterator[None]:
    """Set mpmath's global precision while a user's function runs, one thread at a time."""
    with _GLOBAL_PRECISION, mpmath.workprec(bits):
        yield


def is_mpf(value: Any) -> bool:
    """Tell an mpf or a sympy Float from a constant such as pi, which also has ``_mpf_``."""
    return type(value).__name__ in ("mpf", "Float") and hasattr(value, "_mpf_")


def _from_mpf(value: Any, name: str) -> Exact:
    _, mantissa, exponent, bits = value._mpf_
    if not mantissa and exponent:
        raise _not_finite(name, value)
    if abs(exponent + bits) > _MAX_BINARY_EXPONENT:
        raise _out_of_range(name, value)
    return mpq(to_mpfr(value))


def _from_text(text: str, name: str) -> Exact:
    if parts := decimal_parts(text, name):
        return parts[0] * mpq(10) ** parts[1]
    if match := _FRACTION.fullmatch(text.strip().replace("−", "-")):
        if not mpz(match[3]):
            raise InputError(f"{name} is {quoted(text)}, which divides by zero")
        return mpq(mpz(match[2]), mpz(match[3])) * (-1 if match[1] == "-" else 1)
    if text.strip().lstrip("+-").lower() in ("nan", "inf", "infinity"):
        raise _not_finite(name, text)
    raise InputError(
        f"{name} is {quoted(text)}, which is not a number. Write it like 2, 0.25, 1e-3 or 1/3"
    )


def _not_finite(name: str, value: Any) -> InputError:
    return InputError(f"{name} is {value}, but must be finite")


def _out_of_range(name: str, value: Any) -> InputError:
    return InputError(
        f"{name} is {quoted(value)}, whose exponent is past the limit of ±{MAX_EXPONENT:,}"
    )
