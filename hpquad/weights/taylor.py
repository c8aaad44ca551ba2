"""Taylor series of a formula, in Arb's real or complex balls.

If the centre is a wide ball, the coefficients hold those at every point of it. A series comes back
only if the formula is analytic on the whole ball, and so no branch cut is ever crossed.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

from flint import acb, acb_series, arb, arb_series

from hpquad.numerics.balls import Ball, to_ball
from hpquad.weights.formula import Node, branches
from hpquad.weights.polynomial import rational_value

Series: TypeAlias = Any  # an arb_series or an acb_series

_MAX_SQUARINGS = 64  # a power with a longer exponent goes through the logarithm


class NotAnalyticError(Exception):
    """The formula could not be shown to be analytic on the ball."""


def coefficients(node: Node, centre: Ball | acb, step: Ball, length: int) -> list[Ball]:
    """Return the first ``length`` coefficients of the formula at centre + step * t."""
    series = _Expansion(centre, step, length).of(node)
    found = [series[j] for j in range(length)]
    # A series is cut short if another thread of the caller changes flint's settings.
    if series.prec < length or not all(ball.is_finite() for ball in found):
        raise NotAnalyticError
    return found


def value(node: Node, x: Ball | acb) -> Ball:
    return coefficients(node, x, arb(1), 1)[0]


def constant(node: Node) -> Ball:
    """Enclose a formula that has no x."""
    return value(node, arb(0))


def disc_bound(node: Node, centre: Ball, radius: Ball) -> Ball:
    """Return an upper bound on the formula's modulus, on a complex disc where it is analytic."""
    around = arb(0, radius)
    _, bound = _moduli(node, acb(centre + around, around))
    if not bound.is_finite():
        raise NotAnalyticError
    return bound


def _moduli(node: Node, box: acb) -> tuple[Ball, Ball]:
    """Bound the modulus from below and from above, where the formula is analytic.

    A ball that holds exp(z) or z**20 for many phases of z holds zero too, and is then no divisor.
    So there the bounds are made from those of the operands.
    """
    try:
        ball = value(node, box)
        if not ball.contains(0):
            return ball.abs_lower(), ball.abs_upper()
    except NotAnalyticError:
        ball = None
    match node.kind, node.operands:
        case "negate", (a,):
            return _moduli(a, box)
        case "+" | "-" | "*" | "/", (a, b):
            (low, high), (least, most) = _moduli(a, box), _moduli(b, box)
            if node.kind == "/":
                least, most = _reciprocals(least, most)
            if node.kind in ("*", "/"):
                return (low * least).abs_lower(), (high * most).upper()
            return max(arb(0), (low - most).lower(), (least - high).lower()), (high + most).upper()
        case "**", (a, exponent) if (count := rational_value(exponent)) and count.denominator == 1:
            low, high = _moduli(a, box) if count > 0 else _reciprocals(*_moduli(a, box))
            return (low ** abs(int(count))).abs_lower(), (high ** abs(int(count))).upper()
        case "exp" | "cosh" | "sinh", (a,) if ball is not None:
            real = value(a, box).real
            if node.kind == "exp":
                return real.lower().exp().abs_lower(), real.upper().exp().upper()
            return real.abs_lower().sinh().abs_lower(), real.abs_upper().cosh().upper()
    if ball is None:
        raise NotAnalyticError
    return arb(0), ball.abs_upper()


def _reciprocals(low: Ball, high: Ball) -> tuple[Ball, Ball]:
    if not low > 0:
        raise NotAnalyticError
    return (1 / high).abs_lower(), (1 / low).upper()


@dataclass(frozen=True)
class _Expansion:
    centre: Ball | acb
    step: Ball
    length: int

    def of(self, node: Node) -> Series:
        match node.kind, node.operands:
            case "x", ():
                return self.series([self.centre, self.step])
            case "number", (rational,):
                return self.series([to_ball(rational)])
            case "pi", ():
                return self.series([arb.pi()])
            case "e" | "E", ():
                return self.series([arb.const_e()])
            case "**", (base, exponent):
                return self.power(self.of(base), exponent)
            case "piecewise", _:
                return self.taken_branch(node)
            case "quotient", (dividend, order):
                return self.quotient(dividend, order)
            case "monomial" | "erfcx", _:
                raise NotAnalyticError
        return _OPERATIONS[node.kind](*map(self.of, node.operands))

    def series(self, balls: list[Any]) -> Series:
        kind = acb_series if isinstance(self.centre, acb) else arb_series
        return kind(balls, prec=self.length)

    def power(self, base: Series, exponent: Node) -> Series:
        count = rational_value(exponent)
        if count is None or count.denominator != 1 or abs(count) > 2**_MAX_SQUARINGS:
            if count is not None and abs(2 * count) == 1:
                return _sqrt(base) if count > 0 else _positive(base).rsqrt()
            return (self.of(exponent) * _positive(base).log()).exp()
        result = one = self.series([arb(1)])
        for bit in f"{abs(int(count)):b}":
            result = result * result * base if bit == "1" else result * result
        return result if count >= 0 else _divided(one, result)

    def taken_branch(self, piecewise: Node) -> Series:
        for piece, condition in branches(piecewise):
            if self.holds(condition):
                return self.of(piece)
        raise NotAnalyticError

    def holds(self, condition: Node) -> bool:
        if condition.kind in ("True", "False"):
            return condition.kind == "True"
        if condition.kind in ("&", "|"):
            return (all if condition.kind == "&" else any)(map(self.holds, condition.operands))
        return _sign(replace(self, length=1).of(condition.operands[0])) > 0

    def quotient(self, dividend: Node, order: int) -> Series:
        """Expand what is left of f after its first ``order`` terms at 0, divided by x**order.

        That is a divided difference of f. So its j-th coefficient is a mean of f's coefficient
        j + order between 0 and x, by the formula of Hermite and Genocchi.
        """
        assert self.centre.contains(0)
        longer = coefficients(dividend, self.centre, self.step, self.length + order)
        unit = self.step**order
        return self.series([ball / unit for ball in longer[order:]])


def _sign(series: Series) -> int:
    """Return the sign of the real part, which must be the same on the whole ball."""
    real = series[0].real
    if not (real > 0 or real < 0):
        raise NotAnalyticError
    return 1 if real > 0 else -1


def _positive(series: Series) -> Series:
    if _sign(series) < 0:
        raise NotAnalyticError
    return series


def _divided(dividend: Series, divisor: Series) -> Series:
    if not divisor[0].is_finite() or divisor[0].contains(0):
        raise NotAnalyticError
    return dividend * divisor.inv()


def _sqrt(series: Series) -> Series:
    return _positive(series).sqrt()


def _atan(series: Series) -> Series:
    if not abs(series[0].imag) < 1:  # then it must keep off the imaginary axis, where the cuts are
        _sign(series)
    return series.atan()


def _asin(series: Series) -> Series:
    return 2 * _atan(_divided(series, 1 + _sqrt((1 - series) * (1 + series))))


def _tanh(series: Series) -> Series:
    """Use the exponential that is small, since a large one with any phase could be -1."""
    sign = 1 if series[0].real.mid() > 0 else -1
    small = (-2 * sign * series).exp()
    return sign * _divided(1 - small, 1 + small)


_OPERATIONS: dict[str, Callable[..., Series]] = {
    "+": lambda a, b: a + b,
    "-": lambda a, b: a - b,
    "*": lambda a, b: a * b,
    "/": _divided,
    "negate": lambda a: -a,
    "abs": lambda a: _sign(a) * a,
    "sqrt": _sqrt,
    "exp": lambda a: a.exp(),
    "log": lambda a: _positive(a).log(),
    "sin": lambda a: a.sin(),
    "cos": lambda a: a.cos(),
    "tan": lambda a: _divided(a.sin(), a.cos()),
    "asin": _asin,
    "acos": lambda a: arb.pi() / 2 - _asin(a),
    "atan": _atan,
    "sinh": lambda a: (a.exp() - (-a).exp()) / 2,
    "cosh": lambda a: (a.exp() + (-a).exp()) / 2,
    "tanh": _tanh,
    "erf": lambda a: a.erf(),
    "erfc": lambda a: a.erfc(),
    "gamma": lambda a: a.gamma(),
    "beta": lambda a, b: a.gamma() * b.gamma() * (a + b).rgamma(),
}
