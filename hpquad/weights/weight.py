"""`Weight`: a weight function as text, a sympy expression or a callable."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import gmpy2
import mpmath
from gmpy2 import mpfr

from hpquad.errors import InputError, quoted
from hpquad.numerics.digits import brief, significant
from hpquad.numerics.exact import Array, Exact, Real, global_precision, to_exact, to_mpf, to_mpfr
from hpquad.splines.mesh import Mesh
from hpquad.weights import formula, polynomial, tanh_sinh

UNKNOWN = "a Python function"
"""Stands for a weight that has no formula, in displays and in saved files."""

_MAX_SPARE_BITS = 40_000


@dataclass(frozen=True)
class Weight:
    """A formula in x, or else a callable on mpf. A file keeps only the first."""

    text: str
    function: Callable[[Any], Any] | None = None

    @cached_property
    def _tree(self) -> formula.Node:
        if self.text == UNKNOWN:
            raise InputError(
                "this rule's weight was a Python function, which a file cannot hold."
                " Pass the weight again"
            )
        return formula.parse(self.text)

    @cached_property
    def coefficients(self) -> polynomial.Polynomial | None:
        """The coefficients, if the weight is a polynomial with rational ones."""
        return None if self.text == UNKNOWN else polynomial.expand(self._tree)

    @cached_property
    def _spare_bits(self) -> int:
        return 0 if self.function else min(formula.cancelling_bits(self._tree), _MAX_SPARE_BITS)

    def is_even(self, start: Exact, end: Exact) -> bool:
        """Tell whether the weight is known to be symmetric about the interval's midpoint."""
        return bool(self.coefficients and polynomial.is_even(self.coefficients, start, end))

    def moments(self, mesh: Mesh, bits: int) -> Array:
        """Return its integral against each B-spline: exact for a polynomial, else to ``bits``."""
        if self.coefficients is None:
            values = tanh_sinh.moments(self._value, mesh, bits)
            if not (values > 0).all():
                raise InputError("the weight is zero on the whole support of a B-spline")
            return values
        self.check_sign(mesh)
        return polynomial.moments(self.coefficients, mesh.degree, mesh.knots)

    def check_sign(self, mesh: Mesh) -> None:
        """Refuse a polynomial that is not positive. Other weights are checked where sampled."""
        if self.coefficients and not polynomial.is_positive(
            self.coefficients, mesh.start, mesh.end
        ):
            fault = "negative somewhere" if any(self.coefficients) else "zero"
            raise InputError(
                f"the weight {quoted(self.text)} is {fault} on"
                f" [{brief(mesh.start)}, {brief(mesh.end)}], but must be positive"
            )

    def composed(self, scale: Exact, shift: Exact) -> "Weight":
        """Return the weight x -> w(scale * x + shift)."""
        if self.function is not None:
            return Weight(UNKNOWN, _Composed(self.function, scale, shift))
        return Weight(re.sub(r"\bx\b", f"({scale}*x + {shift})", self.text))

    def _value(self, x: Real) -> Real:
        with gmpy2.context(precision=gmpy2.get_context().precision + self._spare_bits):
            value = formula.value(self._tree, x) if self.function is None else self._call(x)
        if gmpy2.is_finite(value) and value >= 0:
            return value
        fault = "negative" if value < 0 else "not a finite real number"
        raise InputError(f"the weight is {fault} at x = {significant(x, 12)}")

    def _call(self, x: Real) -> Real:
        assert self.function is not None
        with global_precision(gmpy2.get_context().precision):
            try:
                result = self.function(to_mpf(x))
            except (ArithmeticError, AttributeError, NameError, TypeError, ValueError) as error:
                raise InputError(
                    f"the weight fails on the mpf x = {significant(x, 12)}: {error!r}"
                ) from error
            if isinstance(result, float) and result != round(result, 6):
                raise InputError(
                    "the weight returned a float, which has too few digits. Compute it with"
                    " mpmath's functions, not with those of math or NumPy"
                )
            if isinstance(result, mpmath.mpf | mpmath.mpc | mpmath.mp.constant):
                real = mpmath.isfinite(result) and not mpmath.im(result)
                return to_mpfr(mpmath.re(result)) if real else gmpy2.nan()
        return mpfr(to_exact(result, "the weight's value"))


@dataclass(frozen=True)
class _Composed:
    function: Callable[[Any], Any]
    scale: Exact
    shift: Exact

    def __call__(self, x: Any) -> Any:
        bits = mpmath.mp.prec + int(abs(self.shift / self.scale)).bit_length()
        with global_precision(bits):
            return self.function(x * to_mpf(self.scale, bits) + to_mpf(self.shift, bits))


def as_weight(weight: Any) -> Weight | None:
    """Check what a user gave as a weight."""
    if weight is None or isinstance(weight, Weight):
        return weight
    if isinstance(weight, str):
        if weight != UNKNOWN:
            formula.parse(weight)
        return Weight(" ".join(weight.split()))
    if hasattr(weight, "free_symbols") and hasattr(weight, "as_expr"):
        return _from_sympy(weight)
    if callable(weight):
        return Weight(UNKNOWN, weight)
    return Weight(str(to_exact(weight, "the weight")))


def _from_sympy(expression: Any) -> Weight:
    import sympy

    expression = expression.expr if isinstance(expression, sympy.Lambda) else expression.as_expr()
    expression = expression.doit()
    if len(expression.free_symbols) > 1:
        names = ", ".join(sorted(map(str, expression.free_symbols)))
        raise InputError(f"the weight must depend on one symbol, but has {names}")
    x = sympy.Symbol("x")
    exact = {number: sympy.Rational(number) for number in expression.atoms(sympy.Float)}
    expression = expression.xreplace(exact | dict.fromkeys(expression.free_symbols, x))
    try:
        return as_weight(str(expression)) or Weight("1")
    except ValueError:  # it uses more than the formulas know
        return Weight(UNKNOWN, _Lambdified(expression))


@dataclass(frozen=True)
class _Lambdified:
    """A sympy expression as a callable that can be pickled."""

    expression: Any

    @cached_property
    def _function(self) -> Any:
        import sympy

        return sympy.lambdify(sympy.Symbol("x"), self.expression, "mpmath")

    def __call__(self, x: Any) -> Any:
        return self._function(x)

    def __reduce__(self) -> tuple[Any, ...]:
        return _Lambdified, (self.expression,)
