"""`Weight`: a weight function as text, a sympy expression, a SciPy spline or a callable."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, NamedTuple

import mpmath
from flint import fmpq_poly
from gmpy2 import mpq

from hpquad.errors import InputError, quoted, warn
from hpquad.numerics.balls import Ball, ball_precision, midpoint, to_ball, to_balls
from hpquad.numerics.digits import brief
from hpquad.numerics.exact import Array, Exact, global_precision, objects, to_exact, to_mpf
from hpquad.numerics.floats import floats_among, remark_on_floats
from hpquad.splines.mesh import Mesh
from hpquad.splines.periodic import periodic_moments
from hpquad.weights import cells, enclosed, formula, piecewise, polynomial, samples, tanh_sinh
from hpquad.weights.leaves import NotEnclosedError
from hpquad.weights.tabulated import Pieces, from_scipy

UNKNOWN = "a Python function"
"""Stands for a weight that has no formula, in displays and in saved files."""


class Integrals(NamedTuple):
    """A weight's integral against each B-spline: exact, enclosed in balls, or sampled."""

    values: Array
    exact: bool = False
    balls: list[Ball] | None = None
    sampled_because: str | None = None

    def closed(self, mesh: Mesh) -> "Integrals":
        """Return the integrals on a periodic mesh, if these are the ones on its open mesh."""
        if self.balls is None:
            return self._replace(values=periodic_moments(mesh, objects(map(mpq, self.values)), mpq))
        with ball_precision(max(ball.bits() for ball in self.balls) + 64):
            balls = periodic_moments(mesh, objects(self.balls), to_ball).tolist()
        return Integrals(objects(map(midpoint, balls)), balls=balls)

    def enclosure(self) -> Array | None:
        """Return balls that hold the integrals, unless they were sampled."""
        if self.balls is None:
            return to_balls(self.values) if self.exact else None
        return objects(self.balls)


@dataclass(frozen=True)
class Weight:
    """A formula in x, polynomial pieces, or else a callable on mpf, which no file can keep.

    The text is the formula, or says what stands in its place.
    """

    text: str
    function: Callable[[Any], Any] | None = None
    # Set if the digits of the rule that holds this weight rest on samples of it.
    sampled_because: str | None = field(default=None, compare=False)
    pieces: Pieces | None = None

    @property
    def is_formula(self) -> bool:
        return self.text != UNKNOWN and self.pieces is None

    @property
    def given(self) -> str | Callable[[Any], Any]:
        """What a user can pass to get this weight again."""
        return self.function or self.pieces or self.text

    @cached_property
    def tree(self) -> formula.Node:
        if self.text == UNKNOWN:
            raise InputError(
                "this rule's weight was a Python function, which a file cannot hold."
                " Pass the weight again"
            )
        return formula.parse(self.text)

    @property  # not cached, since a weight is pickled and flint's polynomials cannot be
    def expanded(self) -> fmpq_poly | None:
        """The weight as a polynomial, if it is one with rational coefficients."""
        return polynomial.expand(self.tree) if self.is_formula else None

    def is_even(self, start: Exact, end: Exact) -> bool:
        """Tell whether the weight is known to be symmetric about the interval's midpoint."""
        expanded = self.expanded
        return expanded is not None and polynomial.is_even(expanded, start, end)

    def integrals(self, mesh: Mesh, bits: int, enclosed_bits: int = 0) -> Integrals:
        """Integrate against each B-spline in the surest way there is, to ``bits`` at least.

        If that way is to enclose, the balls are also right to ``enclosed_bits``.
        """
        if mesh.periodic:
            return self.integrals(mesh.opened(), bits, enclosed_bits).closed(mesh)
        if self.function is not None:
            return self._sampled(mesh, bits, "it is no formula that Arb can enclose")
        self.check_sign(mesh)
        if (expanded := self.expanded) is not None:
            values = polynomial.moments(expanded, mesh.degree, mesh.knots)
            return Integrals(values, exact=True)
        if self.pieces is not None:
            return _exactly(list(self.pieces.within(*mesh.interval)), mesh)
        parts = cells.cells_of(self.tree, mesh.start, mesh.end)
        polynomials = ((a, b, polynomial.expand(tree)) for a, b, tree in parts)
        pieces = [
            cells.PolynomialCell(a, b, piece) for a, b, piece in polynomials if piece is not None
        ]
        if len(pieces) == len(parts):
            return _exactly(pieces, mesh)
        try:
            balls = enclosed.moments(parts, mesh, max(bits, enclosed_bits))
        except NotEnclosedError as error:
            return self._sampled(mesh, bits, str(error))
        return Integrals(objects(map(midpoint, balls)), balls=balls)

    def moments(self, mesh: Mesh, bits: int) -> Array:
        return self.integrals(mesh, bits).values

    def check_sign(self, mesh: Mesh) -> None:
        """Refuse a polynomial, or a polynomial piece, that is not positive.

        Other weights are checked as they are integrated.
        """
        if self.pieces is not None:
            self.pieces.check_sign(*mesh.interval)
        parts = cells.cells_of(self.tree, mesh.start, mesh.end) if self.is_formula else []
        for start, end, tree in parts:
            piece = polynomial.expand(tree)
            if piece is None or (len(parts) > 1 and not piece):
                continue
            if not polynomial.is_positive(piece, start, end):
                fault = "negative somewhere" if piece else "zero"
                raise InputError(
                    f"the weight {quoted(self.text)} is {fault} on"
                    f" [{brief(start)}, {brief(end)}], but must be positive"
                )

    def own_mesh(self, mesh: Mesh) -> Mesh:
        """Return the mesh in terms of the x of `tree`."""
        return mesh

    def marked(self, sampled_because: str | None) -> "Weight":
        return replace(self, sampled_because=sampled_because)

    def composed(self, scale: Exact, shift: Exact) -> "Weight":
        """Return the weight x -> w(scale * x + shift)."""
        if self.function is not None:
            return replace(self, function=_Composed(self.function, scale, shift))
        if self.pieces is not None:
            return replace(self, pieces=self.pieces.composed(scale, shift))
        return replace(self, text=re.sub(r"\bx\b", f"({scale}*x + {shift})", self.text))

    def _sampled(self, mesh: Mesh, bits: int, reason: str) -> Integrals:
        function = partial(samples.sample, self.tree if self.function is None else self.function)
        return Integrals(_nonzero(tanh_sinh.moments(function, mesh, bits)), sampled_because=reason)


def _exactly(pieces: list[cells.PolynomialCell], mesh: Mesh) -> Integrals:
    return Integrals(_nonzero(piecewise.moments(pieces, mesh)), exact=True)


def _nonzero(moments: Array) -> Array:
    if not (moments > 0).all():
        raise InputError("the weight is zero on the whole support of a B-spline")
    return moments


@dataclass(frozen=True)
class _Composed:
    function: Callable[[Any], Any]
    scale: Exact
    shift: Exact

    def __call__(self, x: Any) -> Any:
        bits = mpmath.mp.prec + int(abs(self.shift / self.scale)).bit_length()
        with global_precision(bits):
            return self.function(x * to_mpf(self.scale, bits) + to_mpf(self.shift, bits))


def remark_on_samples(sampled_because: str | None) -> None:
    """Warn the caller's caller if a result rests on samples of its weight."""
    if sampled_because:
        warn(
            f"the digits rest on samples of the weight, since {sampled_because}. They are not"
            " proved, and are wrong if it has a peak or a dip between two samples"
        )


def as_weight(weight: Any, digits: int | None = None) -> Weight | None:
    """Check what a user gave. Warn the caller's caller of a float that matters at ``digits``."""
    found = _read(weight)
    if digits is not None:
        remark_on_weight(weight, digits)
    return found


def remark_on_weight(given: Any, digits: int) -> None:
    if remark := remark_on_floats(floats_among([given]), digits):
        warn(f"in the weight, {remark}")


def _read(weight: Any) -> Weight | None:
    if weight is None or isinstance(weight, Weight):
        return weight
    if isinstance(weight, str):
        if weight != UNKNOWN:
            formula.parse(weight)
        return Weight(" ".join(weight.split()))
    if hasattr(weight, "free_symbols") and hasattr(weight, "as_expr"):
        return _from_sympy(weight)
    if pieces := weight if isinstance(weight, Pieces) else from_scipy(weight):
        return Weight(repr(pieces), pieces=pieces)
    if callable(weight):
        return Weight(UNKNOWN, weight)
    return Weight(str(to_exact(weight, "the weight")))


def _from_sympy(given: Any) -> Weight:
    from hpquad.weights.from_sympy import as_formula, exact_expression

    expression = exact_expression(given)
    with suppress(ValueError):  # it may be too long for a formula
        if weight := _read(as_formula(expression)):
            return weight
    return Weight(UNKNOWN, _Lambdified(expression))


@dataclass(frozen=True)
class _Lambdified:
    """A sympy expression as a callable that can be pickled."""

    expression: Any

    @cached_property
    def _function(self) -> Any:
        import sympy

        symbol = next(iter(self.expression.free_symbols), sympy.Dummy())
        steps = self.expression.replace(
            sympy.SingularityFunction, lambda x, a, n: (x - a) ** n * sympy.Heaviside(x - a, 1)
        )
        try:
            return sympy.lambdify(symbol, steps, "mpmath", dummify=True)
        except NotImplementedError:
            raise InputError(
                f"mpmath cannot compute the weight {quoted(self.expression)}"
            ) from None

    def __call__(self, x: Any) -> Any:
        return self._function(x)

    def __reduce__(self) -> tuple[Any, ...]:
        return _Lambdified, (self.expression,)
