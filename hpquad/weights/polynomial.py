"""Polynomial weights, in exact arithmetic."""

import math
import operator
from collections.abc import Callable
from functools import lru_cache

import numpy as np
from flint import fmpq_poly
from gmpy2 import mpq

from hpquad.numerics.balls import from_fmpq, to_fmpq
from hpquad.numerics.exact import Array, Exact, to_sympy
from hpquad.splines.basis import spline_integrals
from hpquad.weights.formula import Node

# A larger polynomial is integrated like any other function.
_MAX_DEGREE = 100
_MAX_BITS = 2_000


@lru_cache(maxsize=256)
def expand(node: Node) -> fmpq_poly | None:
    """Return the formula as a polynomial, or None if it is none with rational coefficients."""
    if node.kind == "x":
        return fmpq_poly([0, 1])
    if node.kind == "number":
        return _checked(fmpq_poly([to_fmpq(node.operands[0])]))
    if node.kind not in _OPERATIONS:
        return None
    operands = [p for operand in node.operands if (p := expand(operand)) is not None]
    if len(operands) < len(node.operands):
        return None
    return _checked(_OPERATIONS[node.kind](*operands))


def rational_value(node: Node) -> Exact | None:
    """Return the formula's value, if that is a rational constant."""
    polynomial = expand(node)
    return None if polynomial is None or polynomial.degree() > 0 else from_fmpq(polynomial[0])


def coefficients_of(polynomial: fmpq_poly) -> list[Exact]:
    """Return them from the lowest on. There is at least one."""
    return list(map(from_fmpq, polynomial.coeffs())) or [mpq(0)]


def is_even(polynomial: fmpq_poly, start: Exact, end: Exact) -> bool:
    return polynomial == polynomial(fmpq_poly([to_fmpq(start + end), -1]))


def is_positive(polynomial: fmpq_poly, start: Exact, end: Exact) -> bool:
    """Tell whether p is positive on the interval but for isolated zeros."""
    count = max(polynomial.degree(), 1)  # so one of the points is no zero
    samples = [polynomial(to_fmpq(start + (end - start) * i / count)) for i in range(count + 1)]
    if min(samples) < 0 or max(samples) == 0:
        return False
    if count == 1:
        return True
    import sympy

    a, b, *coefficients = map(to_sympy, (start, end, *coefficients_of(polynomial)))
    whole = sympy.Poly(coefficients[::-1], sympy.Symbol("x"), domain=sympy.QQ)
    for factor, power in whole.sqf_list()[1]:
        on_ends = (factor.eval(a) == 0) + (factor.eval(b) == 0)
        if power % 2 and len(factor.intervals(inf=a, sup=b, sqf=True)) > on_ends:
            return False
    return True


def moments(polynomial: fmpq_poly, degree: int, knots: Array) -> Array:
    """Return the exact integral of p times each B-spline.

    The mean of x**k under a B-spline is h(k) / binomial(k + d + 1, k), where h(k) is the complete
    symmetric polynomial of degree k in its d + 2 knots.
    """
    size = len(knots) - degree - 1
    partial = [np.full(size, mpq(1), dtype=object)] * (degree + 2)  # h(k) of the first i + 1 knots
    constant, *others = coefficients_of(polynomial)
    mean = partial[-1] * constant
    for k, coefficient in enumerate(others, 1):
        total = 0
        for i in range(degree + 2):
            total = partial[i] = partial[i] * knots[i : i + size] + total
        mean = mean + partial[-1] * (coefficient / math.comb(k + degree + 1, k))
    result: Array = mean * spline_integrals(degree, knots)
    return result


def _quotient(dividend: fmpq_poly, divisor: fmpq_poly) -> fmpq_poly | None:
    return dividend / divisor[0] if divisor.degree() == 0 else None


def _power(base: fmpq_poly, exponent: fmpq_poly) -> fmpq_poly | None:
    count = exponent[0]
    if exponent.degree() > 0 or count.q != 1 or abs(count) > _MAX_DEGREE:
        return None
    if count < 0:
        return fmpq_poly([base[0] ** int(count)]) if base.degree() == 0 else None
    result: fmpq_poly | None = fmpq_poly([1])
    for _ in range(int(count)):  # by steps, so that one past the limits is never made in full
        result = result and _checked(result * base)
    return result


def _checked(polynomial: fmpq_poly | None) -> fmpq_poly | None:
    if polynomial is None or polynomial.degree() > _MAX_DEGREE:
        return None
    bits = (c.p.bit_length() + c.q.bit_length() for c in polynomial.coeffs())
    return polynomial if max(bits, default=0) <= _MAX_BITS else None


_OPERATIONS: dict[str, Callable[..., fmpq_poly | None]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": _quotient,
    "**": _power,
    "negate": operator.neg,
}
