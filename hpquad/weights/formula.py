"""Parses a formula in x into a tree, and works out the tree's value. Nothing is run as Python."""

import operator
import re
from collections.abc import Callable
from typing import Any, NamedTuple

import gmpy2
from gmpy2 import mpfr, mpq

from hpquad.errors import InputError, quoted
from hpquad.numerics.exact import Exact, to_exact

MAX_LENGTH = 2_000  # characters of a formula, or of each piece of a piecewise one
MAX_PIECEWISE_LENGTH = 100_000
MAX_DEPTH = 100

_TOKEN = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?|[A-Za-z_]+|\*\*|[<>]=|\S")
_CONSTANTS: dict[str, Callable[[], mpfr]] = {
    "pi": gmpy2.const_pi,
    "e": lambda: gmpy2.exp(1),
    "E": lambda: gmpy2.exp(1),
}
_NAMES = [
    *("sqrt", "exp", "log", "sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh"),
    *("erf", "erfc", "gamma"),
]
_FUNCTIONS: dict[str, Callable[..., Any]] = {name: getattr(gmpy2, name) for name in _NAMES} | {
    "abs": abs,
    "beta": lambda a, b: gmpy2.gamma(a) * gmpy2.gamma(b) / gmpy2.gamma(a + b),
}
_ALIASES = {"Abs": "abs", "ln": "log"}
_OPERATORS: dict[str, Callable[..., Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "**": operator.pow,
    "negate": operator.neg,
    "positive": lambda difference: difference > 0,
    "nonnegative": lambda difference: difference >= 0,
    "&": operator.and_,
    "|": operator.or_,
    "True": lambda: True,
    "False": lambda: False,
}


class Node(NamedTuple):
    """One operation of a formula. The kinds are:

    - "number", whose operand is its rational value; "x"; and the constants;
    - a function or an operator, with trees as its operands;
    - "piecewise", whose operands are a value, its condition, the next value, and so on;
    - the conditions "True" and "False", "positive" and "nonnegative" of a tree, "&" and "|".
    """

    kind: str
    operands: tuple[Any, ...] = ()
    depth: int = 0  # as parsed


X = Node("x")
TRUE = Node("True")
FALSE = Node("False")


def number(rational: Exact | int) -> Node:
    return Node("number", (mpq(rational),))


def operation(kind: str, *operands: Node) -> Node:
    return Node(kind, operands)


def substituted(node: Node, x: Node) -> Node:
    """Return the formula with another one in place of x."""
    if node.kind in ("x", "number"):
        return x if node.kind == "x" else node
    return operation(node.kind, *(substituted(operand, x) for operand in node.operands))


def is_constant(node: Node) -> bool:
    return node.kind == "number" or (node.kind != "x" and all(map(is_constant, node.operands)))


def branches(piecewise: Node) -> list[tuple[Node, Node]]:
    """Return each value with its condition. The first whose condition holds is taken."""
    return list(zip(piecewise.operands[::2], piecewise.operands[1::2], strict=True))


def parse(text: str) -> Node:
    if max(map(len, text.split(","))) > MAX_LENGTH or len(text) > MAX_PIECEWISE_LENGTH:
        raise InputError(
            f"the weight is longer than the limit of {MAX_LENGTH:,} characters, or of"
            f" {MAX_PIECEWISE_LENGTH:,} for all the pieces of a piecewise one"
        )
    parser = _Parser(text)
    tree = parser.sum(0)
    if parser.tokens:
        raise parser.error(f"an operator such as * is missing before {quoted(parser.tokens[-1])}")
    return tree


def value(node: Node, x: mpfr) -> mpfr:
    """Evaluate in the current gmpy2 context. NaN stands for "not a real number here"."""
    if node.kind == "x":
        return x
    if node.kind == "number":
        return mpfr(node.operands[0])
    if node.kind in _CONSTANTS:
        return _CONSTANTS[node.kind]()
    if node.kind == "piecewise":
        taken = (piece for piece, condition in branches(node) if value(condition, x))
        return next((value(piece, x) for piece in taken), gmpy2.nan())
    operands = [value(operand, x) for operand in node.operands]
    if node.kind in ("sin", "cos", "tan") and not abs(operands[0]) < 1e100:
        return gmpy2.nan()  # reducing such an angle can take hours
    result: mpfr = (_OPERATORS.get(node.kind) or _FUNCTIONS[node.kind])(*operands)
    return result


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

    def expect(self, token: str, what: str) -> None:
        if not self.take(token):
            raise self.error(f"{what} is missing")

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
            return number(to_exact(token, "a number in the weight"))
        if token == "Piecewise":
            return self.piecewise(self.deeper(depth))
        name = _ALIASES.get(token, token)
        if name in _FUNCTIONS and not self.take("("):
            raise self.error(f"{token} needs its argument in brackets")
        if token != "(" and name not in _FUNCTIONS:
            raise self.error(
                f"{quoted(token)} is not expected there. A weight is made of x, numbers, pi, e,"
                f" + - * / **, brackets, {', '.join(_FUNCTIONS)} and Piecewise"
            )
        inner = [self.sum(depth)]
        if name == "beta":
            self.expect(",", "the second argument of beta")
            inner.append(self.sum(depth))
        self.expect(")", "a closing bracket, or an operator before it,")
        return inner[0] if token == "(" else self.join(name, *inner)

    def piecewise(self, depth: int) -> Node:
        """Read sympy's notation, as in Piecewise((x, x < 1), (1, True))."""
        form = "in Piecewise((value, condition), ...), a bracket or a comma"
        operands: list[Node] = []
        self.expect("(", form)
        while not operands or self.take(","):
            self.expect("(", form)
            operands.append(self.sum(depth))
            self.expect(",", form)
            operands.append(self.condition(depth))
            self.expect(")", form)
        self.expect(")", form)
        return self.join("piecewise", *operands)

    def condition(self, depth: int) -> Node:
        depth = self.deeper(depth)
        node = self.conjunction(depth)
        while self.take("|"):
            node = self.join("|", node, self.conjunction(depth))
        return node

    def conjunction(self, depth: int) -> Node:
        node = self.comparison(depth)
        while self.take("&"):
            node = self.join("&", node, self.comparison(depth))
        return node

    def comparison(self, depth: int) -> Node:
        if truth := self.take("True", "False"):
            return Node(truth)
        if self.after_brackets() in ("&", "|", ")") and self.take("("):
            inner = self.condition(depth)
            self.expect(")", "a closing bracket")
            return inner
        left = self.sum(depth)
        sign = self.take("<", "<=", ">", ">=")
        if sign is None:
            raise self.error("a condition must compare with <, <=, > or >=")
        right = self.sum(depth)
        larger, smaller = (left, right) if ">" in sign else (right, left)
        kind = "nonnegative" if "=" in sign else "positive"
        return self.join(kind, self.join("-", larger, smaller))

    def after_brackets(self) -> str | None:
        """Return the token after the next one, or after the bracket that it opens."""
        level = 0
        coming = reversed(self.tokens)
        for token in coming:
            level += (token == "(") - (token == ")")
            if level <= 0:
                break
        return next(coming, None)
