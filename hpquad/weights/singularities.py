"""Splits the singular factors off a formula, exactly, at one end of a cell.

With u as the distance from that end, the formula becomes a sum of terms

    u**power * (-log u)**logs * exp(growth(u)) * factor(u)

The factors are trees in u, which is called x in them. For the usual weights they are analytic at 0.
For others, such as exp(sqrt(x)), they are only bounded. A growth is a sum of unbounded terms, as in
exp(-1/x), and most terms have none. Three more kinds of node occur in the factors:

- "quotient" of (f, m) is f without its first m Taylor terms, divided by u**m;
- "monomial" of (power, logs) is u**power * (-log u)**logs;
- "erfcx" of f is exp(f**2) * erfc(f).

Every step is an identity. A wrong guess at which term is largest can only make the bounds useless.
"""

from functools import reduce
from typing import Any, NamedTuple, TypeAlias

from flint import arb, fmpq, fmpq_poly
from gmpy2 import mpq

from hpquad.numerics.balls import from_fmpq, to_fmpq
from hpquad.numerics.exact import Exact
from hpquad.weights import exact_series, polynomial, ranges, taylor
from hpquad.weights.formula import Node, X, is_constant, number, operation, parse, substituted

Exponent: TypeAlias = Any  # an fmpq, or a ball if it is not rational

_MAX_ORDER = 16  # of a zero that is looked for, in what is no polynomial
_MAX_TERMS = 64
_MAX_MULTIPLIED_OUT = 6  # a power of a sum, such as log(x)**2, then keeps analytic factors
_NEAR = mpq(1, 2**4_000)  # a term's sign at the end is its sign up to here

_ONE = number(1)
_ERFC = operation("*", parse("exp(-x^2)"), operation("erfcx", X))
# Each function in a form that shows how it grows or settles as x, or -x, tends to infinity.
_FAR_FORMS = {
    "cosh": (parse("(exp(x) + exp(-x))/2"),) * 2,
    "sinh": (parse("(exp(x) - exp(-x))/2"),) * 2,
    "tanh": (parse("1 - 2/(1 + exp(2*x))"), parse("2/(1 + exp(-2*x)) - 1")),
    "erf": (parse("1 - erfc(x)"), parse("erfc(-x) - 1")),
    "erfc": (_ERFC, parse("2 - erfc(-x)")),
}


class Term(NamedTuple):
    power: Exponent
    logs: Exponent
    factor: Node
    growth: tuple["Term", ...] = ()


def terms(tree: Node, origin: Exact, unit: Exact) -> list[Term]:
    """Return the terms of the formula at x = origin + unit * u, for 0 < u < 1."""
    return _split(substituted(tree, _line(origin, unit, X)))


def as_one(summands: list[Term]) -> Term:
    """Write a sum as one term, with the monomial and the growth of its leading one."""
    first = _leading(summands)
    place = next(i for i, term in enumerate(summands) if term is first)
    rest = [_relative(term, first) for term in summands[:place] + summands[place + 1 :]]
    return first._replace(factor=as_tree([Term(fmpq(0), fmpq(0), first.factor), *rest]))


def as_tree(summands: list[Term]) -> Node:
    """Write a sum as a formula in u, whose range up to the end has no zero times infinity."""
    return reduce(lambda a, b: operation("+", a, b), map(_term_as_tree, summands))


def sign_at_end(term: Term) -> int:
    """Return the sign of the term's factor close to the end, or 0 if it may come near zero."""
    try:
        low, high = ranges.over(term.factor, mpq(0), _NEAR, defined=True)
    except ranges.DomainError:
        return 0
    return 1 if low > 0 else -1 if high < 0 else 0


def _split(node: Node) -> list[Term]:
    if (expanded := polynomial.expand(node)) is not None:
        coefficients = polynomial.coefficients_of(expanded)
        order = next((j for j, c in enumerate(coefficients) if c), 0)
        return [Term(fmpq(order), fmpq(0), _from_coefficients(coefficients[order:]))]
    match node.kind, node.operands:
        case "negate", (a,):
            return _negated(_split(a))
        case "+", (a, b):
            return _tidied(_split(a) + _split(b))
        case "-", (a, b):
            return _tidied(_split(a) + _negated(_split(b)))
        case "*", (a, b):
            return _product(_split(a), _split(b))
        case "/", (a, b):
            return _product(_split(a), _power(_split(b), number(-1)))
        case "sqrt", (a,):
            return _power(_split(a), number(mpq(1, 2)))
        case "**", (a, exponent) if is_constant(exponent):
            return _power(_split(a), exponent)
        case "**", (a, exponent):
            return _split(operation("exp", operation("*", exponent, operation("log", a))))
        case "log", (a,):
            return _logarithm(as_one(_split(a)))
        case "abs", (a,):
            term = as_one(_split(a))
            return [term._replace(factor=operation("abs", term.factor))]
        case "tan", (a,):
            return _split(operation("/", operation("sin", a), operation("cos", a)))
        case "sin" | "cos", (a,):
            return _regular(_wave(node.kind, as_tree(_split(a))))
        case "number" | "piecewise", _:
            return [Term(fmpq(0), fmpq(0), node)]
        case _, (a,):
            return _function(node.kind, a, _split(a))
    return _regular(operation(node.kind, *(as_tree(_split(a)) for a in node.operands)))


def _function(kind: str, argument: Node, inner: list[Term]) -> list[Term]:
    """Split a function of one argument, whose terms are ``inner``."""
    first = _leading(inner)
    if kind == "exp":
        return [_times_exp(Term(fmpq(0), fmpq(0), _ONE), inner)]
    if kind in _FAR_FORMS and _is_unbounded(first):
        return _split(substituted(_FAR_FORMS[kind][sign_at_end(first) < 0], argument))
    if _is_unbounded(first):  # as one term, its range is not infinity minus infinity
        return _regular(operation(kind, as_tree([as_one(inner)])))
    if kind == "gamma" and first.power > 0:
        return _split(substituted(parse("gamma(1 + x)/x"), argument))
    return _regular(operation(kind, as_tree(inner)))


def _times_exp(term: Term, exponent: list[Term]) -> Term:
    """Multiply a term that has no growth by the exponential of a sum."""
    growth = tuple(filter(_is_unbounded, exponent))
    if bounded := [part for part in exponent if not _is_unbounded(part)]:
        term = term._replace(factor=operation("*", term.factor, operation("exp", as_tree(bounded))))
    return term._replace(growth=growth)


def _regular(factor: Node) -> list[Term]:
    return _tidied([Term(fmpq(0), fmpq(0), factor)])


def _negated(summands: list[Term]) -> list[Term]:
    return [term._replace(factor=operation("negate", term.factor)) for term in summands]


def _product(left: list[Term], right: list[Term]) -> list[Term]:
    if len(left) * len(right) > _MAX_TERMS:
        left, right = [as_one(left)], [as_one(right)]
    products = [_times(a, b) for a in left for b in right]
    return _tidied(products) if len(products) > 1 else products


def _times(a: Term, b: Term) -> Term:
    plain = Term(a.power + b.power, a.logs + b.logs, operation("*", a.factor, b.factor))
    return _times_exp(plain, _tidied([*a.growth, *b.growth])) if a.growth or b.growth else plain


def _power(base: list[Term], exponent: Node) -> list[Term]:
    rational = polynomial.rational_value(exponent)
    if len(base) > 1 and rational is not None and rational in range(1, _MAX_MULTIPLIED_OUT + 1):
        return reduce(_product, [base] * int(rational))
    term = as_one(base)
    times = taylor.constant(exponent) if rational is None else to_fmpq(rational)
    power, logs = (own if _is_zero(own) else own * times for own in (term.power, term.logs))
    growth = [part._replace(factor=operation("*", exponent, part.factor)) for part in term.growth]
    return [Term(power, logs, operation("**", term.factor, exponent), tuple(growth))]


def _logarithm(term: Term) -> list[Term]:
    if term.growth:
        return _tidied([*term.growth, *_logarithm(term._replace(growth=()))])
    if not isinstance(term.power, fmpq) or not _is_zero(term.logs):
        return _regular(operation("log", as_tree([term])))
    rest = _regular(operation("log", term.factor))
    if _is_zero(term.power):
        return rest
    singular = Term(fmpq(0), fmpq(1), number(-from_fmpq(term.power)))
    return [singular] if polynomial.rational_value(term.factor) == 1 else [singular, *rest]


def _wave(kind: str, angle: Node) -> Node:
    """Take whole quarter turns out of the angle, so that sin(pi * x) is exactly zero at 1."""
    start = _in_terms_of_pi(angle)
    if start is None or start.degree() != 1 or start[0] != 0 or (2 * start[1]).q != 1:
        return operation(kind, angle)
    quarters = int(2 * start[1]) + (kind == "cos")
    rest = operation("*", X, Node("quotient", (angle, 1)))
    wave = operation("cos" if quarters % 2 else "sin", rest)
    return wave if quarters % 4 < 2 else operation("negate", wave)


def _in_terms_of_pi(node: Node) -> fmpq_poly | None:
    """Return the value at 0 as a rational polynomial in pi, or None."""
    if (expanded := polynomial.expand(node)) is not None:
        return fmpq_poly([expanded[0]])
    match node.kind, node.operands:
        case "pi", ():
            return fmpq_poly([0, 1])
        case "negate", (a,):
            return _in_terms_of_pi(operation("*", number(-1), a))
        case "+" | "*", (a, b):
            left, right = _in_terms_of_pi(a), _in_terms_of_pi(b)
            if left is not None and right is not None:
                return left + right if node.kind == "+" else left * right
    return None


def _tidied(summands: list[Term]) -> list[Term]:
    """Join the terms that differ by whole powers of u, and move zeros out of the factors."""
    joined: list[Term] = []
    for term in sorted(summands, key=lambda term: float(term.power)):
        kin = next((i for i, other in enumerate(joined) if _is_kin(other, term)), None)
        if kin is None:
            joined.append(term)
        else:
            joined[kin] = as_one([joined[kin], term])
    kept = [_without_zero(term) for term in joined if polynomial.rational_value(term.factor) != 0]
    return kept or [Term(fmpq(0), fmpq(0), number(0))]


def _is_kin(a: Term, b: Term) -> bool:
    return a.growth == b.growth and _is_zero(a.logs - b.logs) and _is_whole(b.power - a.power)


def _is_zero(exponent: Exponent) -> bool:
    """A ball that only holds zero is neither equal nor unequal to it."""
    return bool(exponent == 0)


def _is_whole(exponent: Exponent) -> bool:
    return isinstance(exponent, fmpq) and exponent.q == 1 and exponent >= 0


def _without_zero(term: Term) -> Term:
    try:
        series = taylor.coefficients(term.factor, arb(0), arb(1), _MAX_ORDER + 1)
    except taylor.NotAnalyticError:
        return term
    order = next((j for j, ball in enumerate(series) if not ball.is_zero()), 0)
    possible = next((j for j, ball in enumerate(series) if not ball.contains(0)), 0)
    if possible > order:
        order = max(order, exact_series.vanishing(term.factor, possible))
    if not order:
        return term
    return term._replace(power=term.power + order, factor=Node("quotient", (term.factor, order)))


def _leading(summands: list[Term]) -> Term:
    """Return the term that is largest near 0, leaving the factors aside."""
    return reduce(lambda a, b: b if _is_unbounded(_relative(b, a)) else a, summands)


def _is_unbounded(term: Term) -> bool:
    if term.growth:
        return sign_at_end(_leading(list(term.growth))) > 0
    return (-float(term.power), float(term.logs)) > (0, 0)


def _relative(term: Term, other: Term) -> Term:
    """Divide a term by the other's monomial and growth."""
    plain = Term(term.power - other.power, term.logs - other.logs, term.factor)
    if term.growth == other.growth:
        return plain
    return _times_exp(plain, _tidied([*term.growth, *_negated(list(other.growth))]))


def _term_as_tree(term: Term) -> Node:
    if term.growth:
        # A whole power of u joins the growth, so that the rest tends the same way as it.
        moved = round(float(term.power)) + (1 if _is_unbounded(term) else -1)
        exponent = as_one([*term.growth, Term(fmpq(0), fmpq(1), number(-moved))])
        rest = Term(term.power - moved, term.logs, term.factor)
        return operation("*", operation("exp", as_tree([exponent])), _term_as_tree(rest))
    if not _is_zero(term.logs) or not _is_whole(term.power):
        monomial = Node("monomial", (ranges.Monomial(term.power, term.logs),))
        return operation("*", monomial, term.factor)
    if _is_zero(term.power):
        return term.factor
    return operation("*", operation("**", X, number(int(term.power))), term.factor)


def _line(constant: Exact, slope: Exact, variable: Node) -> Node:
    return operation("+", number(constant), operation("*", number(slope), variable))


def _from_coefficients(coefficients: list[Exact]) -> Node:
    """Build the tree by halves, which keeps it shallow."""
    half = len(coefficients) // 2
    if not half:
        return number(coefficients[0])
    lower, higher = _from_coefficients(coefficients[:half]), _from_coefficients(coefficients[half:])
    return operation("+", lower, operation("*", operation("**", X, number(half)), higher))
