"""Polynomial weights, in exact arithmetic. A polynomial is its coefficients, lowest first."""

import math
from itertools import zip_longest
from typing import Any

import numpy as np
from flint import fmpq_poly
from gmpy2 import mpq

from hpquad.numerics.balls import to_fmpq
from hpquad.numerics.exact import Array, Exact, objects, to_sympy
from hpquad.splines.basis import spline_integrals
from hpquad.weights.formula import Node

Coefficients = tuple[Exact, ...]

# A larger polynomial is integrated like any other function.
_MAX_DEGREE = 100
_MAX_BITS = 2_000


def expand(node: Node) -> Coefficients | None:
    """Return the formula's coefficients, or None if it is no polynomial with rational ones."""
    if node.kind == "x":
        return (mpq(0), mpq(1))
    if node.kind == "number":
        return _checked(node.operands)
    if node.kind not in ("+", "-", "*", "/", "**", "negate"):
        return None
    operands = [p for operand in node.operands if (p := expand(operand)) is not None]
    if len(operands) < len(node.operands):
        return None
    left, right = operands[0], operands[-1]
    if node.kind == "negate":
        return tuple(-c for c in left)
    if node.kind in ("+", "-"):
        sign = 1 if node.kind == "+" else -1
        return _checked(tuple(a + sign * b for a, b in zip_longest(left, right, fillvalue=mpq(0))))
    if node.kind == "*":
        return _product(left, right)
    if len(right) > 1:
        return None
    if node.kind == "/":
        return _product(left, (1 / right[0],)) if right[0] else None
    return _power(left, right[0])


def rational_value(node: Node) -> Exact | None:
    """Return the formula's value, if that is a rational constant."""
    coefficients = expand(node)
    return coefficients[0] if coefficients and len(coefficients) == 1 else None


def to_flint(polynomial: Coefficients) -> Any:
    return fmpq_poly(list(map(to_fmpq, polynomial)))


def at(polynomial: Coefficients, x: Exact | int) -> Exact:
    total = mpq(0)
    for coefficient in reversed(polynomial):
        total = total * x + coefficient
    return total


def is_even(polynomial: Coefficients, start: Exact, end: Exact) -> bool:
    """Tell whether p(x) = p(start + end - x); as many points as coefficients decide it."""
    points = range(len(polynomial))
    return all(at(polynomial, x) == at(polynomial, start + end - x) for x in points)


def is_positive(polynomial: Coefficients, start: Exact, end: Exact) -> bool:
    """Tell whether p is positive on the interval but for isolated zeros."""
    if len(polynomial) <= 2:
        lower, higher = sorted(at(polynomial, x) for x in (start, end))
        return bool(lower >= 0 and higher > 0)
    import sympy

    count = len(polynomial) + 1
    samples = [at(polynomial, start + (end - start) * i / count) for i in range(1, count)]
    if min(samples) < 0 or max(samples) == 0:
        return False
    a, b, *coefficients = map(to_sympy, (start, end, *polynomial))
    whole = sympy.Poly(coefficients[::-1], sympy.Symbol("x"), domain=sympy.QQ)
    for factor, power in whole.sqf_list()[1]:
        on_ends = (factor.eval(a) == 0) + (factor.eval(b) == 0)
        if power % 2 and len(factor.intervals(inf=a, sup=b, sqf=True)) > on_ends:
            return False
    return True


def moments(polynomial: Coefficients, degree: int, knots: Array) -> Array:
    """Return the exact integral of p times each B-spline.

    The mean of x**k under a B-spline is h(k) / binomial(k + d + 1, k), where h(k) is the complete
    symmetric polynomial of degree k in its d + 2 knots.
    """
    size = len(knots) - degree - 1
    partial = [np.full(size, mpq(1), dtype=object)] * (degree + 2)  # h(k) of the first i + 1 knots
    mean = partial[-1] * polynomial[0]
    for k, coefficient in enumerate(polynomial[1:], 1):
        total = 0
        for i in range(degree + 2):
            total = partial[i] = partial[i] * knots[i : i + size] + total
        mean = mean + partial[-1] * (mpq(coefficient) / math.comb(k + degree + 1, k))
    result: Array = mean * spline_integrals(degree, knots)
    return result


def _product(left: Coefficients, right: Coefficients) -> Coefficients | None:
    return _checked(tuple(np.convolve(objects(left), objects(right))))


def _power(base: Coefficients, exponent: Exact) -> Coefficients | None:
    if exponent < 0 and len(base) == 1 and base[0]:
        base = (1 / base[0],)
        exponent = -exponent
    if exponent.denominator != 1 or not 0 <= exponent <= _MAX_DEGREE:
        return None
    result: Coefficients | None = (mpq(1),)
    for _ in range(int(exponent)):
        result = result and _product(result, base)
    return result


def _checked(polynomial: Coefficients) -> Coefficients | None:
    while len(polynomial) > 1 and not polynomial[-1]:
        polynomial = polynomial[:-1]
    bits = max(c.numerator.bit_length() + c.denominator.bit_length() for c in polynomial)
    return polynomial if len(polynomial) <= _MAX_DEGREE + 1 and bits <= _MAX_BITS else None
