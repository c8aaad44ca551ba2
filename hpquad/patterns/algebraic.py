"""One real algebraic number, and the ways to write it: a fraction, radicals, or a root."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any

_LONGEST_RADICALS = 90  # characters; a longer expression says less than the polynomial does


@dataclass(frozen=True)
class Algebraic:
    """A real root of an irreducible polynomial."""

    coefficients: tuple[int, ...]  # lowest first
    index: int  # among the real roots, ascending, from 0

    @cached_property
    def value(self) -> Any:
        """The number in sympy."""
        import sympy

        return sympy.CRootOf(self._polynomial, self.index) if self._short is None else self._short

    def code(self) -> str:
        """Return text that sympy reads."""
        if self._short is None:
            return f"CRootOf({self._polynomial.as_expr()}, {self.index})"
        return str(self._short)

    def latex(self, name: str) -> str:
        import sympy

        if self._short is None:
            polynomial = sympy.latex(self._polynomial.as_expr())
            return f"${name}$ is {self._which_root} of ${polynomial}$"
        return rf"$\displaystyle {name} = {sympy.latex(self._short)}$"

    def __str__(self) -> str:
        if self._short is None:
            return f"{self._which_root} of {self._polynomial.as_expr()}"
        return str(self._short)

    @property
    def _which_root(self) -> str:
        if self._polynomial.count_roots() == 1:
            return "the real root"
        rank = f"{_ordinal(self.index + 1)} " if self.index else ""
        return f"the {rank}smallest real root"

    @cached_property
    def _polynomial(self) -> Any:
        import sympy

        return sympy.Poly(self.coefficients[::-1], sympy.Symbol("x"))

    @cached_property
    def _short(self) -> Any | None:
        """The number as a fraction, or in square roots if they are short."""
        import sympy

        if len(self.coefficients) == 2:
            return sympy.Rational(-self.coefficients[0], self.coefficients[1])
        if max(map(abs, self.coefficients)) > 10 ** (2 * _LONGEST_RADICALS):
            return None
        digits = 10 * _LONGEST_RADICALS  # enough to tell the roots of such a polynomial apart
        values = {root: root.evalf(digits) for root in _in_square_roots(self._polynomial)}
        real = sorted((root for root in values if values[root].is_real), key=values.__getitem__)
        if len(real) != self._polynomial.count_roots():
            return None
        root = real[self.index]
        best = min(root, sympy.expand(sympy.sqrtdenest(root)), key=lambda form: len(str(form)))
        return best if len(str(best)) <= _LONGEST_RADICALS else None


def _in_square_roots(polynomial: Any) -> Iterator[Any]:
    """Yield all roots of a quadratic, or of a quartic that comes apart into two. Else none."""
    import sympy

    degree, (leading, second, *_) = polynomial.degree(), polynomial.all_coeffs()
    if degree not in (2, 4):
        return
    mean = -second / (degree * leading)
    centred = polynomial.to_field().monic().shift(mean).all_coeffs()
    if degree == 2:
        yield from (mean + sign * _sqrt(-centred[2]) for sign in (-1, 1))
        return
    p, q, r = centred[2:]
    signs = list(product((-1, 1), repeat=2))
    if not q:
        yield from (mean + a * _sqrt(-p / 2 + b * _sqrt(p * p / 4 - r)) for a, b in signs)
        return
    resolvent = sympy.Poly([1, 2 * p, p * p - 4 * r, -q * q], polynomial.gen)  # Ferrari's
    for z in [z for z in resolvent.ground_roots() if z > 0][:1]:
        for a, b in signs:
            yield mean + a * _sqrt(z) / 2 + b * _sqrt(-z - 2 * p - 2 * a * q / _sqrt(z)) / 2


def _sqrt(value: Any) -> Any:
    """Take the root with whole numbers under it."""
    import sympy

    content, rest = sympy.expand(value).as_content_primitive()
    outside, inside = sympy.sqrt(content).as_coeff_Mul()
    return outside * sympy.sqrt(sympy.expand(inside**2 * rest))


def _ordinal(number: int) -> str:
    ending = {1: "st", 2: "nd", 3: "rd"}.get(number % 10 * (number // 10 != 1), "th")
    return f"{number}{ending}"
