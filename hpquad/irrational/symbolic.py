"""A parsed formula as a sympy expression, and what sympy can show about one.

The expression is built from the tree, so sympy never sees a user's text.
"""

import operator
from collections.abc import Callable
from typing import Any

from hpquad.errors import InputError
from hpquad.numerics.exact import to_sympy
from hpquad.weights.formula import MAX_LENGTH, Node

_MOST_POWER = 1_000  # sympy would work out 9**9**9, or multiply a long power of a sum out
_MOST_BITS = 100_000  # of a power's rational
_MOST_OPERATIONS = 60  # in a formula that is simplified
_MOST_DENOMINATOR = 100  # of a root or an angle, in a number whose minimal polynomial is sought
_MOST_PRINTED = 10**MAX_LENGTH  # sympy prints as it sorts, and Python refuses very long integers

_OPERATORS: dict[str, Callable[..., Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "negate": operator.neg,
    "abs": abs,
}


def expression_of(node: Node, x: Any = None) -> Any:
    """Translate a formula that has no pieces, with ``x`` in place of its x."""
    import sympy

    if node.kind == "number":
        return to_sympy(node.operands[0])
    if not node.operands:
        return {"x": x, "pi": sympy.pi, "e": sympy.E, "E": sympy.E}[node.kind]
    operands = [expression_of(operand, x) for operand in node.operands]
    if node.kind in _OPERATORS:
        return _OPERATORS[node.kind](*operands)
    _check_length(*operands)
    function = sympy.Pow if node.kind == "**" else getattr(sympy, node.kind)
    if node.kind in ("**", "exp", "gamma", "beta"):
        power = _height(*operands[node.kind == "**" :])
        if power > _MOST_POWER or power * _height(*operands).bit_length() > _MOST_BITS:
            return sympy.UnevaluatedExpr(function(*operands, evaluate=False))
    return function(*operands)


def text_of(expression: Any) -> str:
    """Print an expression for the parser, which lacks the cotangent that sympy can bring in."""
    import sympy

    def inverse_tangent(angle: Any) -> Any:
        return sympy.cos(angle) / sympy.sin(angle)

    _check_length(expression)
    plain = expression.replace(sympy.cot, inverse_tangent)
    return str(plain.xreplace({sympy.GoldenRatio: (1 + sympy.sqrt(5)) / 2}))


def is_zero(expression: Any) -> bool:
    """Tell whether a constant can be shown to be zero. Ask only if its digits say that it is."""
    import sympy

    if sympy.expand(expression) == 0:
        return True
    if sympy.count_ops(expression) > _MOST_OPERATIONS or _height(expression) > _MOST_PRINTED:
        return False
    if expression.has(sympy.UnevaluatedExpr):  # which would be worked out after all
        return False
    if sympy.simplify(expression) == 0:
        return True
    if any(number.q > _MOST_DENOMINATOR for number in expression.atoms(sympy.Rational)):
        return False
    try:
        return bool(sympy.minimal_polynomial(expression).is_Symbol)
    except (sympy.polys.polyerrors.BasePolynomialError, NotImplementedError):
        return False


def _check_length(*expressions: Any) -> None:
    if _height(*expressions) > _MOST_PRINTED:
        raise InputError(f"a number in a formula is longer than the limit of {MAX_LENGTH:,} digits")


def _height(*expressions: Any) -> int:
    """Return the largest numerator or denominator in them."""
    import sympy

    numbers = (number for one in expressions for number in one.atoms(sympy.Rational))
    return max((int(max(abs(number.p), number.q)) for number in numbers), default=1)
