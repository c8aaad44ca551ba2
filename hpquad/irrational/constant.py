"""`Constant`: an exact real number, which gives a ball at any precision. See `read_constant`."""

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from gmpy2 import mpq

from hpquad.errors import InputError, quoted
from hpquad.irrational.symbolic import expression_of, is_zero, text_of
from hpquad.limits import MAX_EXPONENT
from hpquad.numerics.balls import Ball, ball_precision, midpoint
from hpquad.numerics.digits import DOUBLE_DIGITS, brief, exact_text, round_significant
from hpquad.numerics.exact import Exact, to_exact, to_fraction, to_sympy
from hpquad.weights import formula, taylor
from hpquad.weights.formula import Node
from hpquad.weights.polynomial import rational_value

ROUGH_BITS = 256
"""With so many bits a number shows whether it may be a simple fraction."""

_SPARE_BITS = (32, 512, 4_096, 40_000)  # tried in turn, since a formula's terms can cancel
_PLAIN = re.compile(r"[-+−]?([\d.]+(e[-+−]?\d+)?|\d+ */ *\d+|inf|infinity|nan|oo|∞)", re.IGNORECASE)
_OF_MPMATH = {
    "pi": "pi",
    "e = exp(1)": "e",
    "1 deg = pi / 180": "pi/180",
    "Golden ratio phi": "(1+sqrt(5))/2",
    "ln(2)": "log(2)",
    "ln(10)": "log(10)",
}


@dataclass(frozen=True, eq=False)
class Constant:
    """A number as it was written. One that is not known to be rational is known not to be zero."""

    text: str  # with no spaces; `read_constant` reads it back
    rational: Exact | None = None

    @classmethod
    def of(cls, rational: Exact) -> "Constant":
        return cls(exact_text(rational), rational)

    @cached_property
    def tree(self) -> Node:
        return formula.parse(self.text) if self.rational is None else formula.number(self.rational)

    @cached_property
    def expression(self) -> Any:
        """The number in sympy."""
        return expression_of(self.tree)

    def ball(self, bits: int) -> Ball:
        """Enclose the number, to a relative 2**-bits."""
        ball = _enclosed(self.tree, bits)
        if ball is None or not (ball.is_zero() or ball.rel_accuracy_bits() >= bits):
            raise InputError(f"{quoted(self.text)} cancels too many digits")
        return ball

    def near(self, bits: int) -> Exact:
        """Return the number if it is rational, or else a rational within a relative 2**-bits."""
        return mpq(midpoint(self.ball(bits + 2))) if self.rational is None else self.rational

    def __eq__(self, other: object) -> bool:
        """Two spellings are equal if that can be shown."""
        if not isinstance(other, Constant):
            return NotImplemented
        if self.rational is not None or other.rational is not None:
            return self.rational == other.rational
        return self.text == other.text or gap(self, other) == 0

    def __hash__(self) -> int:
        return hash(round_significant(self.near(ROUGH_BITS), DOUBLE_DIGITS))

    def __reduce__(self) -> tuple[Any, ...]:
        """Saved pickles name this class, so it keeps its place and its fields."""
        return Constant, (self.text, self.rational)

    def __str__(self) -> str:
        return self.text if self.rational is None else brief(self.rational)


def read_constant(value: Any, name: str = "a number") -> Constant:
    """Read a number of any kind: also a formula as text, a sympy number, or ``mpmath.pi``."""
    if not is_formula(value):
        return Constant.of(to_exact(value, name))

    def refusal(fault: str) -> InputError:
        return InputError(f"{name} is {quoted(value)}, which {fault}")

    text = _as_text(value)
    tree = _parsed(text)
    if tree is None:
        raise refusal("is not a number. Write it like 2, 0.25, 1e-3, 1/3, 2*pi or sqrt(2)")
    ball = _enclosed(tree, ROUGH_BITS)
    if ball is None:  # such as acos(-1), at the edge of a domain
        text = text_of(expression_of(tree))
        tree = _parsed(text)
        ball = tree and _enclosed(tree, ROUGH_BITS)
    if tree is None or ball is None:
        raise refusal("is not a finite real number")
    with ball_precision(ROUGH_BITS):
        if abs(abs(ball).log_base(10)) > MAX_EXPONENT + 1:
            raise refusal(f"has an exponent past the limit of ±{MAX_EXPONENT:,}")
    if (rational := _rational(tree, ball)) is not None:
        return Constant.of(rational)
    if ball.rel_accuracy_bits() < ROUGH_BITS:
        raise refusal("cancels too many digits. If it is zero, write 0")
    return Constant("".join(text.split()).replace("−", "-"))


def is_formula(value: Any) -> bool:
    """Tell what may be irrational from the numbers that `to_exact` reads, or refuses."""
    if isinstance(value, str):
        return not _PLAIN.fullmatch(value.strip())
    if hasattr(value, "free_symbols"):
        return not (value.free_symbols or getattr(value, "is_Number", False))
    return type(value).__name__ == "constant" and hasattr(value, "_mpf_")


def spells_constant(text: str) -> bool:
    """Tell whether a text has the form of a constant, whatever its value."""
    return _parsed(_as_text(text)) is not None


def gap(first: Constant, second: Constant) -> Exact | None:
    """Return second - first, roughly. It is 0 if they are shown equal, and None if in doubt."""
    if first.rational is not None and second.rational is not None:
        return second.rational - first.rational
    difference = formula.operation("-", second.tree, first.tree)
    for spare in _SPARE_BITS:
        ball = _enclosed(difference, 16, [spare + ROUGH_BITS])
        if ball is not None and ball.rel_accuracy_bits() >= 16:
            return mpq(midpoint(ball))
        with suppress(InputError):
            if spare == _SPARE_BITS[-2] and is_zero(second.expression - first.expression):
                return mpq(0)
    return None


def fraction_in(ball: Ball) -> Exact | None:
    """Return a fraction in the ball that is too simple to be there by chance."""
    if ball.contains(0):
        return mpq(0)
    centre, radius = mpq(midpoint(ball)), mpq(midpoint(ball.rad()))
    simple = mpq(to_fraction(centre).limit_denominator(2 ** (ROUGH_BITS // 4)))
    return simple if abs(simple - centre) <= radius else None


def _as_text(value: Any) -> str:
    """Return nothing for what no formula spells."""
    if isinstance(value, str):
        return value.replace("π", "pi")
    if not hasattr(value, "free_symbols"):
        return _OF_MPMATH.get(value.name, "")
    import sympy

    if not isinstance(value, sympy.Expr):
        return ""
    floats = value.atoms(sympy.Float)
    return text_of(value.xreplace({number: to_sympy(to_exact(number)) for number in floats}))


def _parsed(text: str) -> Node | None:
    with suppress(InputError):
        if is_plain_constant(tree := formula.parse(text)):
            return tree
    return None


def is_plain_constant(node: Node) -> bool:
    """Tell whether a formula has neither x nor pieces."""
    if node.kind in ("number", "x", "piecewise"):
        return node.kind == "number"
    return all(map(is_plain_constant, node.operands))


def _enclosed(tree: Node, bits: int, spares: Iterable[int] = _SPARE_BITS) -> Ball | None:
    """Return a ball that is right to so many bits, or else the best that there is."""
    ball = None
    for spare in spares:
        with ball_precision(bits + spare), suppress(taylor.NotAnalyticError):
            ball = taylor.constant(tree)
            if ball.is_zero() or ball.rel_accuracy_bits() >= bits:
                break
    return ball


def _rational(tree: Node, ball: Ball) -> Exact | None:
    """Return the formula's value, if that can be shown to be rational."""
    if (value := rational_value(tree)) is not None:
        return value
    if ball.is_exact():
        return mpq(midpoint(ball))
    simple = fraction_in(ball)
    return (
        simple if simple is not None and is_zero(expression_of(tree) - to_sympy(simple)) else None
    )
