"""Shows that a formula's first Taylor coefficients at 0 vanish, where their balls only hold zero.

In pi*x - sin(pi*x), the two balls for pi leave a rounding error. So sympy expands it exactly.
"""

import math
from typing import Any

from hpquad.numerics.exact import to_sympy
from hpquad.weights import polynomial, taylor
from hpquad.weights.formula import Node, number, operation

_MAX_ARGUMENT = 16  # of an exponent or of gamma, which sympy would multiply out
_MAX_OPERATIONS = 200  # in one series
_MAX_BITS = 2_000  # of a rational in it


class _TooLongError(Exception):
    """The series is not worth the time."""


def vanishing(node: Node, most: int) -> int:
    """Count the leading coefficients that are surely zero. The formula must be analytic at 0."""
    try:
        series = _coefficients(node, most)
    except (_TooLongError, taylor.NotAnalyticError):
        return 0
    return next((j for j, coefficient in enumerate(series) if coefficient != 0), most)


def _coefficients(node: Node, length: int) -> list[Any]:
    import sympy

    series = list(map(sympy.expand, _unexpanded(node, length)))[:length]
    rationals = sympy.Tuple(*series).atoms(sympy.Rational)
    if sympy.count_ops(series) > _MAX_OPERATIONS or any(
        (rational.p * rational.q).bit_length() > _MAX_BITS for rational in rationals
    ):
        raise _TooLongError
    return series + [sympy.S.Zero] * (length - len(series))


def _unexpanded(node: Node, length: int) -> list[Any]:
    import sympy

    if (expanded := polynomial.expand(node)) is not None:
        return list(map(to_sympy, polynomial.coefficients_of(expanded)))
    if node.kind in ("**", "gamma") and not abs(taylor.constant(node.operands[-1])) < _MAX_ARGUMENT:
        raise _TooLongError
    match node.kind, node.operands:
        case "pi" | "e" | "E", ():
            return [sympy.pi if node.kind == "pi" else sympy.E]
        case "quotient", (dividend, order):
            return _coefficients(dividend, length + order)[order:]
        case "negate", (a,):
            return [-coefficient for coefficient in _coefficients(a, length)]
        case "+", (a, b):
            return list(map(sympy.Add, _coefficients(a, length), _coefficients(b, length)))
        case "*", (a, b):
            return _product(_coefficients(a, length), _coefficients(b, length))
        case "-", (a, b):
            return _unexpanded(operation("+", a, operation("negate", b)), length)
        case "/", (a, b):
            return _unexpanded(operation("*", a, operation("**", b, number(-1))), length)
        case "**", (a, b) if (power := polynomial.rational_value(b)) is not None:
            return _composed(lambda y: y ** to_sympy(power), _coefficients(a, length))
        case "**", (a, b):
            return _unexpanded(operation("exp", operation("*", b, operation("log", a))), length)
        case kind, (a,) if kind not in ("number", "abs"):
            return _composed(getattr(sympy, kind), _coefficients(a, length))
    raise _TooLongError


def _product(a: list[Any], b: list[Any]) -> list[Any]:
    import sympy

    return [sympy.expand(sum(a[i] * b[j - i] for i in range(j + 1))) for j in range(len(a))]


def _composed(function: Any, inner: list[Any]) -> list[Any]:
    """Put a series into the function's own Taylor series, by Horner's rule."""
    import sympy

    y = sympy.Symbol("y")
    rest = [sympy.S.Zero, *inner[1:]]
    series = [sympy.S.Zero] * len(inner)
    for j in reversed(range(len(inner) if any(term != 0 for term in rest) else 1)):
        series = _product(series, rest)
        series[0] = function(y).diff(y, j).subs(y, inner[0]) / math.factorial(j)
    return series
