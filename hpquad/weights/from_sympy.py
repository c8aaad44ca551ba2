"""Writes a sympy expression as a formula, if it is made only of the constructs listed here."""

from typing import Any

import sympy
from sympy.core.function import AppliedUndef
from sympy.printing.str import StrPrinter

from hpquad.errors import InputError, quoted

AS_PRINTED = {
    *(sympy.Add, sympy.Mul, sympy.Pow, type(sympy.pi), type(sympy.E), sympy.Abs),
    *(sympy.exp, sympy.log, sympy.erf, sympy.erfc, sympy.gamma, sympy.beta),
    *(sympy.sin, sympy.cos, sympy.tan, sympy.asin, sympy.acos, sympy.atan),
    *(sympy.sinh, sympy.cosh, sympy.tanh),
    *(sympy.Lt, sympy.Le, sympy.Gt, sympy.Ge, sympy.And, sympy.Or),
    *(type(sympy.true), type(sympy.false)),
}
"""With rationals, these are printed by sympy, and mean the same to the parser."""


class _UnlistedError(Exception):
    """The expression has a construct that no formula spells."""


def exact_expression(given: Any) -> Any:
    """Return the function of one symbol that was meant, with each float as its binary value."""
    symbols = set(given.free_symbols)
    if isinstance(given, sympy.Lambda):
        symbols |= set(given.variables)
    if len(symbols) > 1:
        names = ", ".join(sorted(map(str, symbols)))
        raise InputError(f"the weight must depend on one symbol, but has {names}")
    expression = given.expr if isinstance(given, sympy.Lambda) else given.as_expr()
    exact = {number: sympy.Rational(number) for number in expression.atoms(sympy.Float)}
    expression = expression.xreplace(exact).doit()
    for part in sympy.preorder_traversal(expression):
        if _is_point_mass(part):
            raise InputError(
                f"the weight has the point mass {quoted(part, 60)}, but must be a function."
                " Leave the mass out, and add its term to the rule's sum"
            )
        if isinstance(part, AppliedUndef) and not hasattr(part, "_imp_"):
            raise InputError(f"the weight has the undefined function {quoted(part)}")
    return expression


def as_formula(expression: Any) -> str | None:
    try:
        return str(_Printer().doprint(expression))
    except _UnlistedError:
        return None


def _is_point_mass(part: Any) -> bool:
    if isinstance(part, sympy.SingularityFunction):
        return bool(part.args[2].is_negative)
    return isinstance(part, sympy.DiracDelta)


class _Printer(StrPrinter):  # type: ignore[misc]
    """Goes by a part's class, since its printed name could be anything."""

    def _print(self, part: Any, **settings: Any) -> str:
        kind = type(part)
        if kind in AS_PRINTED or isinstance(part, sympy.Rational):
            return str(super()._print(part, **settings))
        if kind in (sympy.Symbol, sympy.Dummy):
            return "x"
        if kind in (sympy.Eq, sympy.Ne):
            return str(_is_zero_throughout(part.lhs - part.rhs) == (kind is sympy.Eq))
        pairs = (f"({self._print(value)}, {condition})" for value, condition in self._cases(part))
        return f"Piecewise({', '.join(pairs)})"

    def _cases(self, part: Any) -> list[tuple[Any, str]]:
        """Return the values of a step or a kink, each with its condition."""
        show = self._print
        match type(part), getattr(part, "args", ()):
            case sympy.Piecewise, pairs:
                return [(value, show(when.to_nnf(simplify=False))) for value, when in pairs]
            case sympy.Max | sympy.Min, values:
                sign = ">=" if type(part) is sympy.Max else "<="
                texts = list(map(show, values))
                return [
                    (value, _all_of([f"{texts[i]} {sign} {later}" for later in texts[i + 1 :]]))
                    for i, value in enumerate(values)
                ]
            case sympy.Heaviside, (argument, at_zero):
                return _by_sign(show(argument), sympy.S.Zero, at_zero, sympy.S.One)
            case sympy.sign, (argument,):
                return _by_sign(show(argument), -sympy.S.One, sympy.S.Zero, sympy.S.One)
            case sympy.SingularityFunction, (argument, start, power) if power.is_nonnegative:
                reached = f"{show(argument)} >= {show(start)}"
                return [((argument - start) ** power, reached), (sympy.S.Zero, "True")]
        raise _UnlistedError


def _all_of(conditions: list[str]) -> str:
    if len(conditions) > 1:
        return " & ".join(f"({condition})" for condition in conditions)
    return conditions[0] if conditions else "True"


def _by_sign(argument: str, negative: Any, zero: Any, positive: Any) -> list[tuple[Any, str]]:
    return [(negative, f"{argument} < 0"), (positive, f"{argument} > 0"), (zero, "True")]


def _is_zero_throughout(difference: Any) -> bool:
    """A polynomial is that, or is zero at single points, which change no integral."""
    polynomial = difference.as_poly(*difference.free_symbols or [sympy.Dummy()])
    if polynomial is None or polynomial.LC().is_zero is None:
        raise _UnlistedError
    return bool(polynomial.LC().is_zero)
