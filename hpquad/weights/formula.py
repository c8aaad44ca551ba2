"""Parses a formula in x into a tree, and works out the tree's value. Nothing is run as Python."""

import operator
import re
from collections.abc import Callable
from typing import Any, NamedTuple

import gmpy2
from gmpy2 import mpfr

from hpquad.errors import InputError, quoted
from hpquad.numerics.exact import Real, to_exact

MAX_LENGTH = 2_000
MAX_DEPTH = 100

_TOKEN = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?|[A-Za-z_]+|\*\*|\S")
_CONSTANTS = {"pi": gmpy2.const_pi, "e": lambda: gmpy2.exp(1), "E": lambda: gmpy2.exp(1)}
_NAMES = ["sqrt", "exp", "log", "sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh"]
_FUNCTIONS = {name: getattr(gmpy2, name) for name in _NAMES} | {"abs": abs, "Abs": abs}
_OPERATORS: dict[str, Callable[..., Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "**": operator.pow,
    "negate": operator.neg,
}


class Node(NamedTuple):
    """ "number" with its value, "x", a constant, or a function or operator with its operands."""

    kind: str
    operands: tuple[Any, ...] = ()
    depth: int = 0


def parse(text: str) -> Node:
    if len(text) > MAX_LENGTH:
        raise InputError(f"the weight is longer than the limit of {MAX_LENGTH:,} characters")
    parser = _Parser(text)
    tree = parser.sum(0)
    if parser.tokens:
        raise parser.error(f"an operator such as * is missing before {quoted(parser.tokens[-1])}")
    return tree


def value(node: Node, x: Real) -> Real:
    """Evaluate in the current gmpy2 context. NaN stands for "not a real number here"."""
    if node.kind == "x":
        return x
    if node.kind == "number":
        return mpfr(node.operands[0])
    if node.kind in _CONSTANTS:
        return _CONSTANTS[node.kind]()
    operands = [value(operand, x) for operand in node.operands]
    if node.kind in ("sin", "cos", "tan") and not abs(operands[0]) < 1e100:
        return gmpy2.nan()  # reducing such an angle can take hours
    return (_OPERATORS.get(node.kind) or _FUNCTIONS[node.kind])(*operands)


def cancelling_bits(node: Node) -> int:
    """Estimate how many bits the formula's large and small numbers can cancel."""
    if node.kind != "number":
        return sum(map(cancelling_bits, node.operands))
    return int(
        abs(node.operands[0].numerator.bit_length() - node.operands[0].denominator.bit_length())
    )


class _Parser:
    """Recursive descent with Python's precedence; ``^`` is a power too."""

    def __init__(self, text: str) -> None:
        self.text = text
        self.tokens = _TOKEN.findall(text.replace("^", "**").replace("−", "-"))[::-1]

    def error(self, cause: str) -> InputError:
        return InputError(f"cannot read the weight {quoted(self.text)}: {cause}")

    def take(self, *options: str) -> str | None:
        return self.tokens.pop() if self.tokens and self.tokens[-1] in options else None

    def join(self, kind: str, *operands: Node) -> Node:
        return Node(kind, operands, self.deeper(max(operand.depth for operand in operands)))

    def deeper(self, depth: int) -> int:
        if depth >= MAX_DEPTH:
            raise self.error(f"it nests or chains more than {MAX_DEPTH} operations")
        return depth + 1

    def sum(self, depth: int) -> Node:
        node = self.product(depth)
        while sign := self.take("+", "-"):
            node = self.join(sign, node, self.product(depth))
        return node

    def product(self, depth: int) -> Node:
        node = self.signed(depth)
        while sign := self.take("*", "/"):
            node = self.join(sign, node, self.signed(depth))
        return node

    def signed(self, depth: int) -> Node:
        depth = self.deeper(depth)
        if sign := self.take("+", "-"):
            node = self.signed(depth)
            return self.join("negate", node) if sign == "-" else node
        node = self.atom(depth)
        return self.join("**", node, self.signed(depth)) if self.take("**") else node

    def atom(self, depth: int) -> Node:
        if not self.tokens:
            raise self.error("it ends where a number or x should follow")
        token = self.tokens.pop()
        if token == "x" or token in _CONSTANTS:
            return Node(token)
        if token[0] in "0123456789.":
            return Node("number", (to_exact(token, "a number in the weight"),))
        if token in _FUNCTIONS and not self.take("("):
            raise self.error(f"{token} needs its argument in brackets")
        if token != "(" and token not in _FUNCTIONS:
            raise self.error(
                f"{quoted(token)} is not expected there. A weight is made of x, numbers, pi, e,"
                f" + - * / **, brackets, abs, {', '.join(_NAMES)}"
            )
        inner = self.sum(depth)
        if not self.take(")"):
            raise self.error("a closing bracket, or an operator before it, is missing")
        return inner if token == "(" else self.join(token, inner)
