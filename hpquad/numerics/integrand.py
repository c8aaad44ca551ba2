"""What a user asks a rule to integrate: a callable, a sympy object or a constant.

A sympy object is never called on an mpf, since a ``Poly`` takes that through 53 bits. It is
evaluated at rational points, with as many digits as its terms cancel.
"""

import math
import numbers
from collections.abc import Iterable
from contextlib import suppress
from decimal import Decimal
from typing import Any

import mpmath
import numpy as np

from hpquad.errors import InputError, quoted
from hpquad.numerics.digits import brief
from hpquad.numerics.exact import Exact, to_exact, to_mpf, to_sympy
from hpquad.numerics.mpf import Mpf

_MAX_CANCELLED_DIGITS = 20_000
_SHORT_BITS = 20  # a float with no more bits, such as 2.5, is taken to be exact


def is_symbolic(function: Any) -> bool:
    """Tell a sympy expression, polynomial or Lambda, without importing sympy."""
    return hasattr(function, "as_expr") and not isinstance(function, type)


def symbolic_values(function: Any, points: Iterable[Exact]) -> list[Mpf]:
    """Evaluate a sympy object in one symbol at each point, to mpmath's global precision."""
    import sympy

    expression, x = _expression_and_symbol(function)
    # Which side of a jump a point is on must be decided exactly.
    kinds = sympy.Piecewise, sympy.Heaviside, sympy.sign, sympy.floor, sympy.ceiling, sympy.frac
    jumps = expression.atoms(*kinds, sympy.Mod)
    values = []
    for point in points:
        at_point = {x: to_sympy(point)}
        smooth = expression.xreplace({jump: jump.xreplace(at_point) for jump in jumps})
        value = _evaluated(smooth, at_point)
        if value is None:
            raise InputError(f"the integrand has no finite value at the node {brief(point)}")
        values.append(value)
    return values


def called_values(function: Any, nodes: Iterable[Mpf]) -> list[Any]:
    """Return what a callable gives at each node. A number stands for a constant function.

    A callable that answers with a sympy object may have passed the node to a ``Poly``. So it is
    asked again with the node as a sympy rational, if it takes one.
    """
    if isinstance(function, numbers.Number | mpmath.mp.constant):
        return [function for _ in nodes]
    if not callable(function):
        raise InputError(
            f"expected a function, a sympy expression or a number, not {quoted(function)}"
        )
    values = []
    for node in nodes:
        value = _called(function, node)
        if is_symbolic(value):
            with suppress(AttributeError, TypeError, ValueError):
                value = function(to_sympy(to_exact(node)))
        values.append(value)
    return values


def _called(function: Any, node: Mpf) -> Any:
    """NumPy's and SciPy's functions take no mpf, so they get a double."""
    try:
        return function(node)
    except TypeError as error:
        if "ufunc" not in str(error):
            raise
    return function(float(node))


def weighted_sum(weights: Iterable[Mpf], values: Iterable[Mpf]) -> Mpf:
    """Add up the products, with one rounding."""
    total: Mpf = mpmath.fdot(weights, values)
    return total


def as_mpmath(value: Any) -> Any:
    """Convert a value of an integrand to an mpf or mpc, at mpmath's global precision."""
    if isinstance(value, np.ndarray) and value.ndim == 0:  # as SciPy's splines give
        value = value[()]
    if isinstance(value, np.bool_):
        value = int(value)
    if is_symbolic(value):
        number = _evaluated(value.as_expr(), {})
        if number is None:
            raise InputError(f"the integrand returned {quoted(value)}, which is no finite number")
        return number
    if isinstance(value, np.floating | Decimal) and math.isfinite(value):
        return to_mpf(to_exact(value), mpmath.mp.prec)
    if hasattr(value, "denominator"):
        return mpmath.mpf(int(value.numerator)) / int(value.denominator)
    try:
        return mpmath.mpmathify(value)
    except (TypeError, ValueError):
        raise InputError(f"the integrand returned {quoted(value)}, which is no number") from None


def digits_held(value: Any) -> float:
    """Return how many digits a value of an integrand can have right, to judge by its type."""
    if isinstance(value, complex | np.complexfloating):
        return min(digits_held(value.real), digits_held(value.imag))
    if isinstance(value, np.ndarray) and value.ndim == 0:
        return digits_held(value[()])
    if isinstance(value, float | np.floating):
        bits = np.finfo(type(value)).nmant + 1
    elif type(value).__name__ == "Float":
        bits = value._prec  # noqa: SLF001 - sympy has no public name for it
    elif type(value).__name__ == "mpfr":
        bits = value.precision
    else:
        return math.inf
    mantissa = int(as_mpmath(value).man)
    if mantissa.bit_length() <= min(_SHORT_BITS, bits // 2):
        return math.inf
    return math.ceil(bits * math.log10(2))


def _expression_and_symbol(function: Any) -> tuple[Any, Any]:
    """Return the expression, with each Float as the rational that it is, and its variable."""
    import sympy

    if isinstance(function, sympy.Lambda):
        expression = function.expr
        symbols = {*function.variables, *expression.free_symbols}
    else:
        expression = function.as_expr()
        symbols = expression.free_symbols
    if not isinstance(expression, sympy.Expr) or expression.is_Matrix:
        raise InputError(f"the integrand {quoted(function)} does not stand for a number")
    if len(symbols) > 1:
        names = ", ".join(sorted(map(str, symbols)))
        raise InputError(f"the integrand must depend on one symbol, but has {names}")
    exact = {number: sympy.Rational(number) for number in expression.atoms(sympy.Float)}
    return expression.xreplace(exact).doit(), next(iter(symbols), sympy.Dummy())


def _evaluated(expression: Any, at_point: dict[Any, Any]) -> Mpf | None:
    """Return the value as an mpf or mpc, or None if it is no finite number."""
    from sympy import PrecisionExhausted

    digits = mpmath.mp.dps + 1
    most = digits + _MAX_CANCELLED_DIGITS
    try:
        value = expression.evalf(digits, subs=at_point, maxn=2 * digits, strict=True)
    except (PrecisionExhausted, ZeroDivisionError, ValueError):
        # A zero, a pole or much cancellation. Exact arithmetic is slower, and tells them apart.
        value = expression.xreplace(at_point).evalf(digits, maxn=most)
    real, imaginary = value.as_real_imag()
    if not all(part.is_Number and part.is_finite for part in (real, imaginary)):
        return None
    parts = [to_mpf(part) if part else mpmath.mp.zero for part in (real, imaginary)]
    return mpmath.mpc(*parts) if imaginary else parts[0]
