"""Finds a rule to a few digits, from nothing, in the cheapest arithmetic that can."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

import numpy as np

from hpquad.errors import InputError, SolveError
from hpquad.limits import MAX_SPREAD
from hpquad.numerics.exact import Array, log10
from hpquad.problem import Layout, Pin
from hpquad.solver.arithmetic import Arithmetic, Float64, Mpfr
from hpquad.solver.newton import Root, Stop, newton
from hpquad.solver.paths import slide, stretch
from hpquad.solver.system import Guess, System
from hpquad.solver.tracer import TRACKING_DIGITS, end_of
from hpquad.splines.mesh import Mesh


def scout(mesh: Mesh, layout: Layout, moments: Array | None) -> Root:
    """Return a rough root, raising the precision after each failure."""
    for arithmetic in _arithmetics(mesh, moments):
        try:
            with arithmetic.active():
                return find(mesh, layout, moments, arithmetic)
        except SolveError as error:
            failure = f"no rule was found, even with {arithmetic}: {error}"
    raise SolveError(failure)


def find(mesh: Mesh, layout: Layout, moments: Array | None, arithmetic: Arithmetic) -> Root:
    """Go from a guess to the rule on equal elements, then to these knots, then to these moments."""
    plain = System.on(layout, arithmetic, mesh.knots)
    root = newton(plain, first_guess(plain), TRACKING_DIGITS)
    if isinstance(root, Stop):
        stretching = stretch(plain)
        even = stretching(Fraction(0))
        guess = first_guess(even)
        start = even.sums(guess)  # the guess is the exact rule of its own moments
        root = converged(replace(even, moments=start), guess)
        root = end_of(stretching, end_of(slide(start, even), root))
    if moments is not None:
        weighted = replace(plain, moments=arithmetic.array(moments[: layout.size]))
        total = weighted.moments.sum() / plain.moments.sum()
        root = end_of(slide(plain.moments * total, weighted), root)
    return root


def first_guess(system: System) -> Guess:
    """Put each node between two averages of the knots, with their distance as its weight.

    Plain averages would give the Greville points. These lean on the middle knots, so that on one
    element they give the asymptotic Legendre nodes, which matters at a high degree.
    """
    layout, degree, knots = system.layout, system.layout.degree, system.knots
    angles = np.pi * (np.arange(degree + 2) + 0.5) / (degree + 2)
    angles[[0, -1]] = 0, np.pi
    tails = system.arithmetic.array((1 + np.cos(angles)) / 2)
    lengths, size = np.diff(knots), layout.size + 1
    marks = knots[:size] + sum(lengths[k : k + size] * tails[k + 1] for k in range(degree))
    free = layout.pins == Pin.FREE
    nodes = system.pinned(marks[layout.rows + 1])
    return Guess(nodes, marks[layout.rows + 1 + free] - marks[layout.rows])


def converged(system: System, guess: Guess, digits: float = TRACKING_DIGITS) -> Root:
    """Run Newton's method on a guess that should be good."""
    root = newton(system, guess, digits)
    if isinstance(root, Stop):
        raise SolveError(f"at the start, {root.value}")
    return root


def tracking_digits(mesh: Mesh, contrast: float = 0) -> float:
    """Return a precision that resolves the rule on this mesh.

    A node can be as near to a knot as the shortest element squared, over the longest. The basis
    costs up to 0.3 digits for each degree.
    """
    return 20 + 2 * mesh.spread + 0.3 * mesh.degree + contrast


def fits_doubles(mesh: Mesh, moments: Array | None) -> bool:
    """Tell whether the Jacobian's entries are safely inside the range of float64."""
    sizes = [mesh.reach, mesh.shortest]
    if moments is not None:
        sizes += [moments.min(), moments.max()]
    return all(abs(log10(size)) < 70 for size in sizes)


def _arithmetics(mesh: Mesh, moments: Array | None) -> Iterator[Arithmetic]:
    contrast = 0.0 if moments is None else log10(moments.max()) - log10(moments.min())
    if contrast > 2 * MAX_SPREAD:
        raise InputError(
            f"with this weight the B-splines' integrals span {contrast:,.0f} decades,"
            f" and the limit is {2 * MAX_SPREAD:,}"
        )
    digits = tracking_digits(mesh, contrast)
    if fits_doubles(mesh, moments) and mesh.degree <= 40:
        if mesh.spread + 0.25 * mesh.degree < 12:
            yield Float64()
        yield Mpfr(digits, coarse=Float64())
    yield Mpfr(digits)
    yield Mpfr(3 * digits)
