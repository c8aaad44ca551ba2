"""The B-spline pieces of one knot span, built in sympy and lambdified to mpmath.

This is the only basis in hpquad. The lambdified kernel holds nothing but ``+ - * /`` and integers,
so it runs unchanged on mpmath and gmpy2 numbers, rationals, intervals, polynomials, and arrays of
any of them.
"""

import math
from collections.abc import Callable, Sequence
from functools import cache, partial
from inspect import signature
from typing import Any, NamedTuple

import numpy as np

from hpquad.numerics.exact import Array, Exact, objects, to_sympy

Kernel = Callable[..., Any]

_MAX_UNROLLED = 8  # past this degree, sympy takes longer to print every step than the calls cost
_MAX_UNROLLED_IN_DOUBLES = 2  # past this, NumPy's calls cost more than the arithmetic


class Steps(NamedTuple):
    """The steps of the Cox–de Boor recurrence, each as a function of a few numbers."""

    distance: Callable[..., Any]  # between x and a knot, or between two knots
    share: Callable[..., Any]  # a B-spline's value over the length of its support
    part: Callable[..., Any]  # what a share gives to a value of the next degree, or to a slope
    slope: Callable[..., Any]


def _symbolic_steps() -> Steps:
    """Return the steps as functions that build sympy expressions."""
    import sympy  # slow to import, and not needed to read a file or a command line

    def minus(a: Any, b: Any) -> Any:
        """Keep a - b in this order: sympy's own -b + a would cost one more operation."""
        return sympy.Add(a, -b, evaluate=False) if a and b else a - b

    return Steps(
        distance=minus,
        share=lambda value, width: value / width,
        part=lambda factor, share: factor * share,
        slope=lambda degree, left, right: sympy.Mul(degree, minus(left, right), evaluate=False),
    )


def _recurrence(steps: Steps, slopes: bool, w: Array, x: Array, knots: Array) -> Array:
    """Return the pieces on the span between the two middle knots, of degree 1 or more.

    There is a row for each knot or B-spline, so one call of a step serves a whole degree. The
    recurrence starts from a factor ``w`` in place of 1, so a node's weight costs no products.
    """
    degree = len(knots) // 2
    lows, highs = knots[:degree], knots[degree:]
    behind, ahead = steps.distance(x, lows), steps.distance(highs, x)
    values = w
    for count in range(1, degree + 1):
        shares = steps.share(values, steps.distance(highs[:count], lows[-count:]))
        values = _joined(steps.part(ahead[:count], shares), steps.part(behind[-count:], shares))
    return np.concatenate([values, _slopes(steps, shares)]) if slopes else values


def _slopes(steps: Steps, shares: Array) -> Array:
    degree = len(shares)
    first, last = steps.part(-degree, shares[:1]), steps.part(degree, shares[-1:])
    return np.concatenate([first, steps.slope(degree, shares[:-1], shares[1:]), last])


def _joined(falling: Any, rising: Any) -> Any:
    """Each B-spline falls into its own place in the next degree, and rises into the next place."""
    return np.concatenate([falling[:1], rising[:-1] + falling[1:], rising[-1:]])


def _at_one_point(steps: Steps, slopes: bool, w: Any, x: Any, *knots: Any) -> list[Any]:
    """Run the recurrence on single numbers, symbols or polynomials."""
    return list(_recurrence(steps, slopes, objects([w]), objects([x]), objects(knots)))


def _lambdify(arguments: Any, results: Any, names: Sequence[tuple[Any, Any]] = ()) -> Kernel:
    """Compile expressions, in which each of ``names`` stands for the expression beside it."""
    import sympy
    from sympy.printing.pycode import MpmathPrinter

    function: Kernel = sympy.lambdify(
        arguments,
        results,
        "mpmath",
        printer=MpmathPrinter({"order": "none"}),
        cse=lambda expressions: (names, expressions),
        docstring_limit=0,
    )
    return function


@cache
def _compiled_steps() -> Steps:
    """Lambdify each step once, for all degrees."""
    import sympy

    def compiled(step: Callable[..., Any]) -> Kernel:
        arguments = sympy.symbols(list(signature(step).parameters))
        return _lambdify(arguments, step(*arguments))

    return Steps(*map(compiled, _symbolic_steps()))


def _unrolled(degree: int, slopes: bool) -> Kernel:
    """Run the recurrence on symbols, and lambdify all of it as one function.

    What is used twice is named and never expanded, which keeps the size quadratic in the degree.
    """
    import sympy

    w, x = sympy.symbols("w x")
    arguments = [w, x, *sympy.symbols(f"t:{2 * degree}")]
    if not degree:
        zero = sympy.Mul(0, w, evaluate=False)  # of w's own type
        return _lambdify(arguments, [w, zero] if slopes else [w])
    names: list[tuple[Any, Any]] = []

    def named(step: Callable[..., Any], *operands: Any) -> Any:
        name = sympy.Symbol(f"step{len(names)}")
        names.append((name, step(*operands)))
        return name

    distance, share, *others = _symbolic_steps()
    on_symbols: list[Kernel] = [partial(named, distance), partial(named, share), *others]
    steps = Steps(*(np.vectorize(step, [object]) for step in on_symbols))
    return _lambdify(arguments, _at_one_point(steps, slopes, *arguments), names)


@cache
def kernel(degree: int, slopes: bool = False) -> Kernel:
    """Return f(w, x, *local_knots), which gives the d + 1 values, then the slopes if asked."""
    if degree <= _MAX_UNROLLED:
        return _unrolled(degree, slopes)
    return partial(_at_one_point, _compiled_steps(), slopes)


def next_degree(values: Any, ratios: Any) -> Any:
    """Take one step of `_recurrence`, given how far x is through each B-spline's support.

    This takes one product for each B-spline, where the other takes two and a quotient. It cancels
    digits of a small value, which matters in floating point and not in fixed point.
    """
    steps = _compiled_steps()
    rising = steps.part(ratios, values)
    return _joined(steps.distance(values, rising), rising)


def stacked_slopes(shares: Array) -> Array:
    """Return the slopes, from the values of one degree less over the lengths of their supports."""
    return _slopes(_compiled_steps(), shares)


def local_knots(degree: int, knots: Any, span: Any) -> list[Any]:
    """Return the 2d knots that the pieces on [knots[span], knots[span + 1]] depend on."""
    return [knots[span + offset] for offset in range(1 - degree, degree + 1)]


def runs(count: int, longest: float) -> list[slice]:
    """Cut ``count`` entries into the fewest equal runs of about that length at most."""
    if count <= longest:
        return [slice(0, count)]
    size = math.ceil(count / math.ceil(count / longest))
    return [slice(start, min(start + size, count)) for start in range(0, count, size)]


def batches(degree: int, count: int) -> list[slice]:
    """Cut ``count`` nodes into runs whose intermediate terms stay small in memory."""
    return runs(count, max(64, 16_000 // (degree + 1) ** 2))


def evaluate(
    degree: int, knots: Array, spans: Array, nodes: Array, weights: Array, slopes: bool = False
) -> Array:
    """Return weights[j] * B(nodes[j]) for the B-splines spans[j] - d ... spans[j], in column j.

    With ``slopes``, d + 1 more rows hold the same for B'.
    """
    result = np.empty(((degree + 1) * (1 + slopes), len(nodes)), dtype=nodes.dtype)
    if degree > (_MAX_UNROLLED if nodes.dtype == object else _MAX_UNROLLED_IN_DOUBLES):
        offsets = _column_of(1 - degree, degree + 1)
        for run in batches(degree if nodes.dtype == object else math.isqrt(degree), len(nodes)):
            local = knots[spans[run] + offsets]
            result[:, run] = _recurrence(_compiled_steps(), slopes, weights[run], nodes[run], local)
        return result
    function = kernel(degree, slopes)
    for run in batches(degree if nodes.dtype == object else 0, len(nodes)):
        terms = function(weights[run], nodes[run], *local_knots(degree, knots, spans[run]))
        for row, term in zip(result, terms, strict=True):
            row[run] = term
    return result


def spline_indices(degree: int, spans: Array) -> Array:
    """Return the index of the B-spline for each entry that `evaluate` gives."""
    result: Array = spans + _column_of(-degree, 1)
    return result


@cache
def _column_of(start: int, stop: int) -> Array:
    return np.arange(start, stop)[:, None]


def spline_integrals(degree: int, knots: Array) -> Array:
    """Return each B-spline's integral over its whole support."""
    result: Array = (knots[degree + 1 :] - knots[: -degree - 1]) / (degree + 1)
    return result


def polynomial_pieces(degree: int, local: list[Exact]) -> list[Any]:
    """Return the d + 1 pieces for rational local knots, as sympy polynomials in x."""
    import sympy

    ring, x = sympy.ring("x", sympy.QQ)
    knots = [sympy.QQ.from_sympy(to_sympy(t)) for t in local]
    pieces = kernel(degree)(ring.one, x, *knots)
    return [sympy.Poly.from_dict(dict(p), sympy.Symbol("x"), domain=sympy.QQ) for p in pieces]
