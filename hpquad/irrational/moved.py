"""Moves a weight function from one interval to another, even if some end is not rational."""

import math
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any

import gmpy2
import mpmath

from hpquad.errors import InputError
from hpquad.irrational.anchors import Ends, cancelled_bits
from hpquad.irrational.constant import Constant, is_plain_constant, read_constant
from hpquad.irrational.symbolic import expression_of, text_of
from hpquad.numerics.balls import ball_precision, to_ball
from hpquad.numerics.digits import round_significant
from hpquad.numerics.exact import Exact, bits_for, global_precision, log10, to_mpf
from hpquad.splines.mesh import Mesh
from hpquad.weights import Weight, taylor
from hpquad.weights.formula import Node, X, number, operation, substituted
from hpquad.weights.polynomial import rational_value
from hpquad.weights.weight import Integrals

_FRAME_DIGITS = 15  # more than a message about the weight shows of a point
_MOST_DEGREE = 8  # of a polynomial that is multiplied out
_GUARD_BITS = 64


def moved_weight(weight: Weight, source: Ends, target: Ends) -> Weight:
    """Return the weight that is on the target what this one is on the source."""
    if all(end.rational is not None for end in source + target):
        start, end, low, high = (end.near(0) for end in source + target)
        scale = (end - start) / (high - low)
        return weight.composed(scale, start - low * scale)
    if weight.pieces is not None:
        raise InputError("a tabulated weight can be mapped only between rational ends")
    if weight.function is not None:
        return replace(weight, function=_MovedFunction(weight.function, source, target))
    import sympy

    start, end, low, high = (end.expression for end in source + target)
    line = start + (end - start) / (high - low) * (sympy.Symbol("x") - low)
    return replace(weight, text=re.sub(r"\bx\b", f"({text_of(line)})", weight.text))


def shifted_weight(weight: Weight, source: Ends, target: Ends) -> Weight:
    """Do the same for a formula on an infinite interval, whose frame only shifts."""
    shift = target[0].near(0) - source[0].near(0)
    line = f"(x {'-' if shift > 0 else '+'} {abs(shift)})"
    return replace(weight, text=re.sub(r"\bx\b", line, weight.text))


def are_alike(one: Weight | None, other: Weight | None, mesh: Mesh) -> bool:
    """Compare two formulas by some values, since a moved one is spelled by the way that it came."""
    if one == other or not (one and other and one.is_formula and other.is_formula):
        return one == other
    with ball_precision(4 * _GUARD_BITS + bits_for(mesh.spread)), suppress(taylor.NotAnalyticError):
        points = (to_ball(mesh.start + mesh.length * k / 7) for k in range(1, 7))
        return all(taylor.value(one.tree, x).overlaps(taylor.value(other.tree, x)) for x in points)
    return False


@dataclass(frozen=True, kw_only=True)
class _OnFrame(Weight):
    """A weight that is moved to the *frame*, an interval with short ends near the true ones.

    So its formula has no long numbers, and a message has the user's text and the right place.
    """

    ends: Ends
    frame: tuple[Exact, Exact]

    @cached_property
    def tree(self) -> Node:
        low, high = self.frame
        share = operation("/", operation("-", X, number(low)), number(high - low))
        return substituted(_on_unit_interval(Weight(self.text).tree, self.ends), share)


@dataclass(frozen=True, kw_only=True)
class FramedWeight(Weight):
    """A weight that is moved to a stand-in's interval. All work is done on the frame."""

    inner: _OnFrame
    interval: tuple[Exact, Exact]

    @classmethod
    def of(cls, weight: Weight, ends: Ends, mesh: Mesh) -> "FramedWeight":
        digits = _FRAME_DIGITS + math.ceil(log10(mesh.reach / mesh.length))
        low, high = (round_significant(end, digits) for end in mesh.interval)
        frame = Constant.of(low), Constant.of(high)
        function = weight.function and _MovedFunction(weight.function, ends, frame)
        inner = _OnFrame(weight.text, function, ends=ends, frame=(low, high))
        return cls(weight.text, function, inner=inner, interval=mesh.interval)

    @cached_property
    def tree(self) -> Node:
        return self.inner.tree

    def own_mesh(self, mesh: Mesh) -> Mesh:
        return mesh.mapped(self._framed(mesh.start), self._framed(mesh.end))

    def is_even(self, start: Exact, end: Exact) -> bool:
        return self.inner.is_even(self._framed(start), self._framed(end))

    def check_sign(self, mesh: Mesh) -> None:
        self.inner.check_sign(self.own_mesh(mesh))

    def integrals(self, mesh: Mesh, bits: int, enclosed_bits: int = 0) -> Integrals:
        own = self.own_mesh(mesh)
        found = self.inner.integrals(own, bits, enclosed_bits)
        ratio = mesh.length / own.length
        precision = max(bits, enclosed_bits) + _GUARD_BITS
        with gmpy2.context(precision=precision), ball_precision(precision):
            factor = to_ball(ratio)
            balls = found.balls and [ball * factor for ball in found.balls]
            return found._replace(values=found.values * ratio, balls=balls)

    def _framed(self, x: Exact) -> Exact:
        (start, end), (low, high) = self.interval, self.inner.frame
        return low + (x - start) * (high - low) / (end - start)


@dataclass(frozen=True)
class _MovedFunction:
    """Saved pickles name this class, so it keeps its place and its fields."""

    function: Callable[[Any], Any]
    source: Ends
    target: Ends

    def __call__(self, x: Any) -> Any:
        bits = mpmath.mp.prec + _GUARD_BITS + self._cancelled_bits
        with global_precision(bits):
            start, end, low, high = (to_mpf(v.near(bits), bits) for v in self.source + self.target)
            return self.function(start + (x - low) / (high - low) * (end - start))

    @cached_property
    def _cancelled_bits(self) -> int:
        return sum(cancelled_bits(ends) for ends in (self.source, self.target))


@lru_cache(maxsize=256)
def _on_unit_interval(node: Node, ends: Ends) -> Node:
    """Return the formula at start + (end - start) * x.

    In it, pi - x becomes pi * (1 - x) and not pi - pi * x. Only so are its zeros seen to be exact.
    """
    if is_plain_constant(node):
        return node
    if node.kind in ("abs", "positive", "nonnegative") and (
        parts := _split(node.operands[0], ends)
    ):
        inner = operation(node.kind, parts[1])
        return operation("*", parts[0], inner) if node.kind == "abs" else inner
    if parts := _split(node, ends):
        return operation("*", *parts)
    if node.kind == "x":
        start, end = (one.tree for one in ends)
        return operation("+", start, operation("*", operation("-", end, start), X))
    return operation(node.kind, *(_on_unit_interval(one, ends) for one in node.operands))


def _split(node: Node, ends: Ends) -> tuple[Node, Node] | None:
    """Return the same as a positive constant and a rational polynomial, if it is their product."""
    if not 0 < _degree(node) <= _MOST_DEGREE:
        return None
    import sympy

    x = sympy.Symbol("x")
    with suppress(InputError, StopIteration):
        start, end = (one.expression for one in ends)
        expanded = sympy.expand(expression_of(node, start + (end - start) * x))
        coefficients = [expanded.coeff(x, k) for k in range(int(_degree(node)), -1, -1)]
        leading = next(c for c in coefficients if read_constant(c).rational != 0)
        factor = read_constant(leading.as_coeff_Mul()[1])
        if factor.near(16) < 0:
            factor = read_constant(-factor.expression)
        polynomial = number(0)
        for coefficient in coefficients:
            if (ratio := read_constant(coefficient / factor.expression).rational) is None:
                return None
            polynomial = operation("+", operation("*", polynomial, X), number(ratio))
        return factor.tree, polynomial
    return None


def _degree(node: Node) -> float:
    """Bound the degree in x. It is infinite for what is no polynomial."""
    if is_plain_constant(node):
        return 0
    match node.kind, node.operands:
        case "x", ():
            return 1
        case "+" | "-" | "negate", operands:
            return max(map(_degree, operands))
        case "*", (a, b):
            return _degree(a) + _degree(b)
        case "/", (a, b) if is_plain_constant(b):
            return _degree(a)
        case "**", (a, b) if (power := rational_value(b)) in range(1, _MOST_DEGREE + 1):
            return _degree(a) * int(power or 0)
    return math.inf
