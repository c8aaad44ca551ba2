"""Bounds on a formula's values over a real interval, where it need not be analytic or finite.

A range has two exact ends, which may be infinite. Unlike a ball, it can say that exp(-1e10 * x**2)
is tiny and positive, or that 1 / x is large.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

from flint import arb

from hpquad.numerics.balls import Ball, to_ball
from hpquad.numerics.exact import Exact
from hpquad.weights import taylor
from hpquad.weights.formula import Node, branches
from hpquad.weights.polynomial import rational_value

ZERO = arb(0)
ONE = arb(1)
INFINITY = arb.pos_inf()
MINUS_INFINITY = arb.neg_inf()


class Range(NamedTuple):
    low: Ball
    high: Ball

    @classmethod
    def around(cls, balls: Iterable[Ball]) -> "Range":
        low, high = INFINITY, MINUS_INFINITY
        for ball in balls:
            if ball.is_nan() or not (ball.is_finite() or ball.is_exact()):
                return ANYTHING
            low, high = min(low, ball.lower()), max(high, ball.upper())
        return cls(low, high)

    @property
    def size(self) -> Ball:
        """An upper bound on the absolute value."""
        return max(self.low.abs_upper(), self.high.abs_upper())


ANYTHING = Range(MINUS_INFINITY, INFINITY)


@dataclass(frozen=True, eq=False)  # a tree is hashed, and a ball cannot be
class Monomial:
    """The operand of the node for x**power * (-log x)**logs."""

    power: Ball
    logs: Ball


class DomainError(Exception):
    """An argument may be outside its function's real domain; if ``certain``, it is everywhere."""

    def __init__(self, certain: bool) -> None:
        self.certain = certain


def over(node: Node, start: Exact, end: Exact, *, defined: bool = False) -> Range:
    """Bound the formula on [start, end], or raise `DomainError`.

    With ``defined`` the formula is known to be real there. So if an argument's range sticks out of
    its domain, that is the bound's slack and is cut off.
    """
    return _Ranges(Range.around([to_ball(start), to_ball(end)]), defined).of(node)


@dataclass(frozen=True)
class _Ranges:
    x: Range
    defined: bool

    def of(self, node: Node) -> Range:
        match node.kind, node.operands:
            case "x", ():
                return self.x
            case "number" | "pi" | "e" | "E", _:
                return Range.around([taylor.constant(node)])
            case "sqrt", (argument,):
                return _rising(arb.sqrt, self.inside(argument, ZERO, INFINITY))
            case "log", (argument,):
                return _log(self.inside(argument, ZERO, INFINITY))
            case "asin", (argument,):
                return _rising(arb.asin, self.inside(argument, -ONE, ONE))
            case "acos", (argument,):
                return Range.around(end.acos() for end in self.inside(argument, -ONE, ONE))
            case "**", (base, exponent):
                return self.power(base, exponent)
            case "piecewise", _:
                return self.any_branch(node)
            case "quotient", _:
                return self.analytic(node)
            case "monomial", (monomial,):
                return self.monomial(monomial.power, monomial.logs)
        return _OPERATIONS[node.kind](*map(self.of, node.operands))

    def inside(self, node: Node, least: Ball, most: Ball) -> Range:
        low, high = self.of(node)
        outside = high < least or low > most
        if outside or (not self.defined and (low < least or high > most)):
            raise DomainError(certain=outside)
        return Range(max(low, least), min(high, most))

    def power(self, base: Node, exponent: Node) -> Range:
        count = rational_value(exponent)
        if count is not None and count.denominator == 1:
            bounds = _absolute(self.of(base)) if count % 2 == 0 else self.of(base)
            raised = _rising(lambda end: _whole_power(end, abs(int(count))), bounds)
            return raised if count >= 0 else _inverse(raised)
        try:
            logarithm = _log(self.inside(base, ZERO, INFINITY))
        except DomainError as error:  # an exponent such as sqrt(4) allows a negative base
            raise DomainError(error.certain and count is not None) from None
        return _exp(_product(self.of(exponent), logarithm))

    def any_branch(self, piecewise: Node) -> Range:
        ends: list[Ball] = []
        doubted = False
        for piece, condition in branches(piecewise):
            truth = self.truth(condition)
            doubted = doubted or truth is None
            try:
                ends += [] if truth is False else self.of(piece)
            except DomainError as error:
                raise DomainError(error.certain and not doubted) from None
            if truth:
                return Range.around(ends)
        if not (doubted and self.defined):
            raise DomainError(certain=not doubted)
        return Range.around(ends)

    def truth(self, condition: Node) -> bool | None:
        """Return None unless the condition is the same on the whole interval."""
        if condition.kind in ("True", "False"):
            return condition.kind == "True"
        if condition.kind in ("&", "|"):
            decisive = condition.kind == "|"
            truths = set(map(self.truth, condition.operands))
            return decisive if decisive in truths else None if None in truths else not decisive
        low, high = self.of(condition.operands[0])
        return True if low > 0 else False if high < 0 else None

    def analytic(self, node: Node) -> Range:
        try:
            return Range.around([taylor.value(node, self.x.low.union(self.x.high))])
        except taylor.NotAnalyticError:
            return ANYTHING

    def monomial(self, power: Ball, logs: Ball) -> Range:
        """Bound x**power * (-log x)**logs on [0, h], once h is so small that it is monotonic."""
        depth = -self.x.high.log()
        at_end = Range.around([(arb(logs) * depth.log() - power * depth).exp()])
        slope = power * depth - logs  # of its logarithm, but for a positive factor
        if depth > 0 and power >= 0 and slope > 0:
            return Range(ZERO, at_end.high)
        if depth > 0 and power <= 0 and slope < 0:
            return Range(at_end.low, INFINITY)
        return Range(ZERO, INFINITY)


def _rising(function: Callable[[Ball], Ball], bounds: Range) -> Range:
    """Apply a function that rises."""
    return Range(
        Range.around([function(bounds.low)]).low, Range.around([function(bounds.high)]).high
    )


def _whole_power(end: Ball, count: int) -> Ball:
    return end**count if end.is_finite() or not count else end


def _exp(bounds: Range) -> Range:
    low, high = _rising(arb.exp, bounds)
    return Range(max(low, ZERO), high)


def _log(bounds: Range) -> Range:
    return _rising(lambda end: MINUS_INFINITY if end.is_zero() else end.log(), bounds)


def _sum(a: Range, b: Range) -> Range:
    return Range(Range.around([a.low + b.low]).low, Range.around([a.high + b.high]).high)


def _negated(bounds: Range) -> Range:
    return Range.around(-end for end in bounds)


def _absolute(bounds: Range) -> Range:
    return Range(max(ZERO, bounds.low, _negated(bounds).low), bounds.size)


def _product(a: Range, b: Range) -> Range:
    """An infinite end is only approached, so zero times it is zero."""
    return Range.around(ZERO if p.is_zero() or q.is_zero() else p * q for p in a for q in b)


def _inverse(bounds: Range) -> Range:
    low, high = bounds
    if low.is_zero() and high.is_zero():
        raise DomainError(certain=True)
    if low < 0 < high:
        return ANYTHING
    pole = INFINITY if high > 0 else MINUS_INFINITY
    return Range.around(pole if end.is_zero() else 1 / end for end in bounds)


def _wave(function: Callable[[Ball], Ball], bounds: Range) -> Range:
    """Bound the sine or the cosine."""
    return _within_one(Range.around([function(bounds.low.union(bounds.high))]))


def _within_one(bounds: Range) -> Range:
    return Range(max(bounds.low, -ONE), min(bounds.high, ONE))


def _erf(end: Ball) -> Ball:
    return end.erf() if end.is_finite() else end.sgn()


def _erfc(bounds: Range) -> Range:
    low, high = Range.around(end.erfc() if end.is_finite() else 1 - end.sgn() for end in bounds)
    return Range(max(low, ZERO), high)


def _erfcx(bounds: Range) -> Range:
    """The function falls, and is 1 at 0."""
    return Range(ZERO, ONE if bounds.low >= 0 else INFINITY)


def _gamma(bounds: Range) -> Range:
    """To the right of 0 it is convex, and above 7/8. It falls up to 1, and rises from 2 on."""
    if not (bounds.low > 0 and bounds.high.is_finite()):
        return Range.around([bounds.low.union(bounds.high).gamma()])
    low, high = Range.around(end.gamma() for end in bounds)
    return Range(low if bounds.high <= 1 or bounds.low >= 2 else arb(7) / 8, high)


_OPERATIONS: dict[str, Callable[..., Range]] = {
    "+": _sum,
    "-": lambda a, b: _sum(a, _negated(b)),
    "*": _product,
    "/": lambda a, b: _product(a, _inverse(b)),
    "negate": _negated,
    "abs": _absolute,
    "exp": _exp,
    "sin": lambda a: _wave(arb.sin, a),
    "cos": lambda a: _wave(arb.cos, a),
    "tan": lambda a: _product(_wave(arb.sin, a), _inverse(_wave(arb.cos, a))),
    "atan": lambda a: _rising(arb.atan, a),
    "sinh": lambda a: _rising(arb.sinh, a),
    "cosh": lambda a: _rising(arb.cosh, _absolute(a)),
    "tanh": lambda a: _within_one(_rising(arb.tanh, a)),
    "erf": lambda a: _within_one(_rising(_erf, a)),
    "erfc": _erfc,
    "erfcx": _erfcx,
    "gamma": _gamma,
    "beta": lambda a, b: _product(_product(_gamma(a), _gamma(b)), _inverse(_gamma(_sum(a, b)))),
}
