"""The B-spline pieces of one knot span, built in sympy and lambdified to mpmath.

This is the only basis in hpquad. The lambdified kernel holds nothing but ``+ - * /`` and integers,
so it runs unchanged on mpmath and gmpy2 numbers, rationals, intervals, polynomials, and arrays of
any of them.
"""

from collections.abc import Callable, Iterator
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from hpquad.numerics.exact import Array, Real, to_sympy

Kernel = Callable[..., list[Any]]


class SpanBasis(NamedTuple):
    """The symbolic pieces on the span [t(d-1), t(d)], in terms of named steps."""

    arguments: list[Any]  # w, x and the 2d local knots t(0) ... t(2d-1)
    steps: list[tuple[Any, Any]]  # (name, expression), each using only earlier names
    values: list[Any]  # w * B(x) for the d + 1 B-splines that live on the span
    slopes: list[Any]  # w * B'(x)


@cache
def span_basis(degree: int) -> SpanBasis:
    """Run the Cox–de Boor recurrence on symbols.

    The steps are named and never expanded, which keeps the size quadratic in the degree. The
    recurrence starts from a factor ``w`` in place of 1, so a node's weight costs no extra products.
    """
    import sympy  # slow to import, and not needed to read a file or a command line

    w, x = sympy.symbols("w x")
    t = [sympy.Symbol(f"t{i}") for i in range(2 * degree)]
    steps: list[tuple[Any, Any]] = []

    def named(name: str, expression: Any) -> Any:
        steps.append((sympy.Symbol(name), expression))
        return steps[-1][0]

    def minus(a: Any, b: Any) -> Any:
        """Keep a - b in this order: sympy's own -b + a would cost one more operation."""
        return sympy.Add(a, -b, evaluate=False) if a and b else a - b

    behind = [named(f"behind{i}", minus(x, t[i])) for i in range(degree)]
    ahead = [named(f"ahead{i}", minus(t[degree + i], x)) for i in range(degree)]
    values, shares = [w], []
    for k in range(1, degree + 1):
        first = degree - k
        shares = [
            named(f"share{k}_{i}", values[i] / minus(t[degree + i], t[first + i])) for i in range(k)
        ]
        rising = [0, *(behind[first + i] * shares[i] for i in range(k))]
        falling = [*(ahead[i] * shares[i] for i in range(k)), 0]
        values = [named(f"value{k}_{i}", rising[i] + falling[i]) for i in range(k + 1)]
    shares = [0, *shares, 0] if degree else [w, 0]  # 0 * w is a zero of w's own type
    slopes = [
        sympy.Mul(degree, minus(shares[i], shares[i + 1]), evaluate=False)
        for i in range(degree + 1)
    ]
    return SpanBasis([w, x, *t], steps, values, slopes)


@cache
def kernel(degree: int, slopes: bool = False) -> Kernel:
    """Return f(w, x, *local_knots), which gives the d + 1 values, then the slopes if asked."""
    import sympy
    from sympy.printing.pycode import MpmathPrinter

    basis = span_basis(degree)
    results = basis.values + basis.slopes if slopes else basis.values
    function: Kernel = sympy.lambdify(
        basis.arguments,
        results,
        "mpmath",
        printer=MpmathPrinter({"order": "none"}),
        cse=lambda expressions: (basis.steps, expressions),
        docstring_limit=0,
    )
    return function


def local_knots(degree: int, knots: Any, span: Any) -> list[Any]:
    """Return the 2d knots that the pieces on [knots[span], knots[span + 1]] depend on."""
    return [knots[span + offset] for offset in range(1 - degree, degree + 1)]


def batches(degree: int, count: int) -> Iterator[slice]:
    """Cut ``count`` nodes into runs whose intermediate terms stay small in memory."""
    size = max(64, 16_000 // (degree + 1) ** 2)
    return (slice(start, start + size) for start in range(0, count, size))


def evaluate(
    degree: int, knots: Array, spans: Array, nodes: Array, weights: Array, slopes: bool = False
) -> Array:
    """Return weights[j] * B(nodes[j]) for the B-splines spans[j] - d ... spans[j], in column j.

    With ``slopes``, d + 1 more rows hold the same for B'.
    """
    function = kernel(degree, slopes)
    result = np.empty(((degree + 1) * (1 + slopes), len(nodes)), dtype=nodes.dtype)
    for run in batches(degree if nodes.dtype == object else 0, len(nodes)):
        terms = function(weights[run], nodes[run], *local_knots(degree, knots, spans[run]))
        for row, term in zip(result, terms, strict=True):
            row[run] = term
    return result


def spline_indices(degree: int, spans: Array) -> Array:
    """Return the index of the B-spline for each entry that `evaluate` gives."""
    return spans + np.arange(-degree, 1)[:, None]


def collect(size: int, indices: Array, terms: Array) -> Array:
    """Add up the terms that share an index."""
    sums = np.zeros(size, dtype=terms.dtype)
    np.add.at(sums, indices.ravel(), terms.ravel())
    return sums


def spline_integrals(degree: int, knots: Array) -> Array:
    """Return each B-spline's integral over its whole support."""
    result: Array = (knots[degree + 1 :] - knots[: -degree - 1]) / (degree + 1)
    return result


def polynomial_pieces(degree: int, local: list[Real]) -> list[Any]:
    """Return the d + 1 pieces for rational local knots, as sympy polynomials in x."""
    import sympy

    ring, x = sympy.ring("x", sympy.QQ)
    knots = [sympy.QQ.from_sympy(to_sympy(t)) for t in local]
    pieces = kernel(degree)(ring.one, x, *knots)
    return [sympy.Poly.from_dict(dict(p), sympy.Symbol("x"), domain=sympy.QQ) for p in pieces]
