"""Finds a rule to a few digits, from nothing, in the cheapest arithmetic that can."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from fractions import Fraction

import numpy as np

from hpquad.errors import SolveError
from hpquad.layout import Layout, Pin
from hpquad.limits import MAX_SPREAD, check_contrast
from hpquad.numerics.exact import SAFE_DECADES, Array, log10
from hpquad.solver.arithmetic import Arithmetic, Float64, Mpfr
from hpquad.solver.newton import Root, Stop, newton
from hpquad.solver.paths import slide
from hpquad.solver.settle import Halt, Unsettled, settle
from hpquad.solver.system import Guess, System
from hpquad.solver.tracer import TRACKING_DIGITS, StepControl, end_of
from hpquad.splines.basis import spline_integrals
from hpquad.splines.mesh import Mesh

_ROUNDS = 100  # of settling, in one arithmetic
_ROUNDS_A_DEGREE = 20  # a narrow peak gathers its nodes the more slowly, the more there are
_MAX_DEGREE_IN_DOUBLES = 40  # past this, the Jacobian's condition leaves a double no digits
_MAX_DIGITS = 10 * MAX_SPREAD
_PATIENCE = 2  # restless nodes are put down to rounding so many times, before a path is followed
_SLIDING = StepControl(smallest=Fraction(1, 2**40), attempts=20_000)


def scout(mesh: Mesh, layout: Layout, moments: Callable[[int], Array | None]) -> Root:
    """Return a rough root. Where an arithmetic is too coarse, the next goes on from its nodes.

    ``moments`` gives those of the weight to a number of bits, since an ill-conditioned system needs
    as many as its arithmetic has.
    """
    rough = moments(Float64().bits)
    if rough is not None:
        check_contrast(log10(rough.max()) - log10(rough.min()))
    nodes = None
    restless = 0
    cause = "the digits did not resolve the nodes"
    for arithmetic in _arithmetics(mesh, rough):
        wanted = moments(arithmetic.bits)
        with arithmetic.active():
            system = System.on(layout, arithmetic, _knots_for(arithmetic, mesh, layout), wanted)
            outcome = _approach(system, nodes)
            if isinstance(outcome, Root):
                return outcome
            if system.admits(outcome.guess):
                nodes = outcome.guess.nodes
            restless += outcome.halt is Halt.RESTLESS
            if restless > _PATIENCE:
                try:
                    return _slide_from(outcome.guess, system)
                except SolveError as error:
                    cause = str(error)
        if restless > 2 * _PATIENCE:
            break
    raise SolveError(f"no rule was found, even with {arithmetic}: {cause}")


def find(mesh: Mesh, layout: Layout, arithmetic: Arithmetic) -> Root:
    """Return a rough root for the weight 1, in an arithmetic that is active and fine enough."""
    system = System.on(layout, arithmetic, mesh.knots)
    outcome = _approach(system, None)
    return outcome if isinstance(outcome, Root) else _slide_from(outcome.guess, system)


def _knots_for(arithmetic: Arithmetic, mesh: Mesh, layout: Layout) -> Array:
    """An open mesh has its doubles at hand."""
    if isinstance(arithmetic, Float64) and not mesh.periodic:
        return np.repeat(mesh.floats, mesh.counts)
    return layout.knots_of(mesh)


def _approach(system: System, nodes: Array | None) -> Root | Unsettled:
    """Try Newton's method on the first guess, which does on mild problems. Else settle."""
    if nodes is None:
        guess = first_guess(system)
        root = newton(system, guess, TRACKING_DIGITS)
        if isinstance(root, Root):
            return root
        nodes = guess.nodes
    rounds = _ROUNDS + _ROUNDS_A_DEGREE * system.layout.degree
    return settle(system, system.pinned(system.arithmetic.array(nodes)), rounds)


def _slide_from(guess: Guess, target: System) -> Root:
    """Take the slow way that always exists: any guess is the exact rule of its own moments."""
    own = target.sums(guess)
    return end_of(slide(own, target), converged(replace(target, moments=own), guess), _SLIDING)


def first_guess(system: System) -> Guess:
    """Put each node between two averages of the knots, with a weight to match their distance.

    Plain averages would give the Greville points. These lean on the middle knots, so that on one
    element they give the asymptotic Legendre nodes, which matters at a high degree.
    """
    layout = system.layout
    degree = system.layout.degree
    knots = system.knots[layout.lead :]
    angles = np.pi * (np.arange(degree + 2) + 0.5) / (degree + 2)
    angles[[0, -1]] = 0, np.pi
    tails = system.arithmetic.array((1 + np.cos(angles)) / 2)
    lengths = np.diff(knots)
    size = layout.size + 1
    marks = knots[:size] + sum(lengths[k : k + size] * tails[k + 1] for k in range(degree))
    free = layout.pins == Pin.FREE.value
    nodes = system.pinned(marks[layout.rows + 1])
    widths = marks[layout.rows + 1 + free] - marks[layout.rows]
    plain = spline_integrals(degree, knots[: size + degree])
    return Guess(nodes, widths * (system.owned_moments / np.add.reduceat(plain, layout.rows)))


def converged(system: System, guess: Guess, digits: float = TRACKING_DIGITS) -> Root:
    """Run Newton's method on a guess that should be good."""
    root = newton(system, guess, digits)
    if isinstance(root, Stop):
        raise SolveError(f"at the start, {root.value}")
    return root


def tracking_digits(mesh: Mesh) -> float:
    """Return a precision that resolves the rule on this mesh.

    A node can be as near to a knot as the shortest element squared, over the longest. The basis
    costs up to 0.3 digits for each degree.
    """
    return 20 + 2 * mesh.spread + 0.3 * mesh.degree


def fits_doubles(mesh: Mesh, moments: Array | None) -> bool:
    """Tell whether the Jacobian's entries are safely inside the range of float64."""
    sizes = [mesh.reach, mesh.shortest]
    if moments is not None:
        sizes += [moments.min(), moments.max()]
    return all(abs(log10(size)) < SAFE_DECADES for size in sizes)


def _doubles_resolve(mesh: Mesh) -> bool:
    """The knots' spread and the basis, at a quarter digit a degree, must leave a few digits."""
    return mesh.spread + 0.25 * mesh.degree < Float64().digits - 4


def _arithmetics(mesh: Mesh, moments: Array | None) -> Iterator[Arithmetic]:
    """Yield ever dearer arithmetics. What a weight costs in digits shows only on the way."""
    digits = tracking_digits(mesh)
    if fits_doubles(mesh, moments) and mesh.degree <= _MAX_DEGREE_IN_DOUBLES:
        if _doubles_resolve(mesh):
            yield Float64()
        yield Mpfr(digits, coarse=Float64())
    while digits < _MAX_DIGITS:
        yield Mpfr(digits)
        digits *= 2
