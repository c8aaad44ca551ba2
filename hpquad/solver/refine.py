"""Takes a rough root to any number of digits, and checks the numbers that it ends with."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import gmpy2
import numpy as np
from gmpy2 import mpfr

from hpquad import progress
from hpquad.errors import SolveError
from hpquad.numerics.exact import Array, log10
from hpquad.problem import Pin, Problem
from hpquad.solver.arithmetic import Arithmetic, Float64, Mpfr, Mpmath
from hpquad.solver.banded import SingularError
from hpquad.solver.moments import Moments
from hpquad.solver.newton import Root, newton
from hpquad.solver.scout import fits_doubles
from hpquad.solver.system import Guess, Jacobian, System
from hpquad.solver.tracer import TRACKING_DIGITS
from hpquad.splines.mesh import Mesh

_MAX_PASSES = 60
_MAX_LAPACK_PASSES = 8  # past this, doubling the digits with a fresh Jacobian is faster
_STORED_GUARD = 1.5  # digits kept past the goal
_WORKING_GUARD = 5  # digits computed past the goal, besides those that the problem costs


@dataclass(frozen=True, eq=False)
class Refined:
    """A guess, and what is known of its error."""

    guess: Guess
    known: float  # each scaled unknown is within 10**-known
    jacobian: Jacobian
    gain: float  # the digits that one more pass with this Jacobian adds
    system: System

    @property
    def arithmetic(self) -> Arithmetic:
        return self.system.arithmetic

    @classmethod
    def of(cls, root: Root, mesh: Mesh) -> "Refined":
        """Take a root as far as its own arithmetic goes, if that is cheap."""
        arithmetic = root.system.arithmetic
        with arithmetic.active():
            floor = arithmetic.digits - _cancelled(mesh, root.jacobian) - root.jacobian.condition
            # First the guess gets there, and then the Jacobian, which is one step behind.
            for digits in (floor / 2, 0) if isinstance(arithmetic, Float64) else ():
                if root.known < (digits or floor):
                    better = newton(root.system, root.guess, digits)
                    root = better if isinstance(better, Root) else root
            gain = min(root.known, floor, arithmetic.linear.digits - root.jacobian.condition)
            # The floor is a cautious estimate, and Newton's method did converge.
            known = max(min(root.known + gain, floor), TRACKING_DIGITS)
        return cls(root.guess, known, root.jacobian, max(gain, 1), root.system)


class Plan(NamedTuple):
    """How the next pass is made."""

    lapack: bool  # with the Jacobian in doubles
    renew: bool  # with a new Jacobian
    gain: float  # the digits that it should add
    reach: float  # the digits that it works for


def refined_to(start: Refined, moments: Moments, goal: float) -> Refined:
    mesh = moments.problem.mesh
    lapack = not isinstance(start.arithmetic, Mpmath) and fits_doubles(mesh, moments())
    return refine(start, mesh, moments, goal, lapack)


def refine(
    start: Refined, mesh: Mesh, moments: Callable[[int], Array | None], goal: float, lapack: bool
) -> Refined:
    """Return a guess whose residual and whose Newton step are both below 10**-goal.

    Each pass evaluates the residual at the very numbers that would be returned. With ``lapack``,
    the Jacobian may be in doubles.
    """
    guess, known, jacobian, gain = start.guess, start.known, start.jacobian, start.gain
    kind = Mpmath if isinstance(start.arithmetic, Mpmath) else Mpfr
    with start.arithmetic.active():
        cancelled, condition = _cancelled(mesh, jacobian), jacobian.condition
    padding = cancelled + condition + _WORKING_GUARD
    wanted = moments(kind(goal + padding).bits)
    system, previous = None, -math.inf
    for _ in range(_MAX_PASSES):
        progress.report("refining", min(max(known, 0) / goal, 1))
        lapack, renew, gain, reach = _plan(known, goal, gain, jacobian, condition, lapack)
        arithmetic = kind(reach + padding)
        if kind is Mpfr:  # a Jacobian needs only the digits that it gains
            coarse = Float64() if lapack else Mpfr(min(gain, reach) + padding)
            arithmetic = Mpfr(reach + padding, coarse)
        with arithmetic.active():
            if system is None or system.arithmetic != arithmetic:
                system = System.on(
                    jacobian.layout, arithmetic, jacobian.layout.knots_of(mesh), wanted
                )
                if guess.nodes.dtype != object:
                    guess = Guess(*map(arithmetic.array, guess))
                guess = Guess(system.pinned(guess.nodes), guess.weights)
            try:
                residual, jacobian = (
                    system.linearise(guess) if renew else (system.residual(guess), jacobian)
                )
            except (SingularError, ZeroDivisionError):
                break
            step = jacobian.step(residual)
            # The step estimates the error well but is no bound, hence the factor 2.
            found = -log10(2 * abs(step).max())
            if reach == goal and min(found, -log10(abs(residual).max())) >= goal:
                if not system.admits(guess):
                    break
                return Refined(guess, min(found, goal + 2), jacobian, gain, system)
        if not found > 0:  # the root is lost, or the step is no number
            break
        if found < previous + 0.5:  # this Jacobian is of no more use
            lapack, gain = False, 0.0
        previous, found = min(found, reach - 1), min(found, reach)
        known = min(found + gain, reach + _STORED_GUARD)
        with replace(arithmetic, digits=reach + _STORED_GUARD + cancelled).active():
            nodes = jacobian.moved_nodes(guess.nodes, step)
        with replace(arithmetic, digits=reach + _STORED_GUARD).active():
            guess = Guess(nodes, jacobian.moved_weights(guess.weights, step))
    raise SolveError(f"refining stopped at about {max(previous, 0):.0f} of {goal:.0f} digits")


def unfolded(problem: Problem, refined: Refined) -> tuple[Array, Array, Array]:
    """Return the nodes and weights of the whole layout, and the unit of each node's error."""
    arithmetic, jacobian = refined.arithmetic, refined.jacobian
    layout, mesh = jacobian.layout, problem.mesh
    nodes, weights = (arithmetic.export(values).copy() for values in refined.guess)
    scales = np.zeros(len(nodes), dtype=jacobian.scales.dtype)
    scales[layout.free] = jacobian.arithmetic.export(jacobian.scales)
    centre = layout.pins[-1] == Pin.CENTRE
    if layout.folded:
        image = np.arange(len(nodes) - centre)[::-1]
        with gmpy2.context(precision=2 * arithmetic.bits):  # wide enough not to round
            nodes = np.concatenate([nodes, mpfr(mesh.start + mesh.end) - nodes[image]])
            weights[-1] *= 2 if centre else 1
        weights, scales = (np.concatenate([v, v[image]]) for v in (weights, scales))
    # A pinned node is known exactly, but need not be a binary number.
    pinned = problem.layout.pinned
    exact = problem.layout.pinned_nodes(problem.layout.knots_of(mesh))
    if centre:
        pinned = np.append(pinned, len(nodes) // 2)
        exact = np.append(exact, (mesh.start + mesh.end) / 2)
    with gmpy2.context(precision=arithmetic.bits):
        nodes[pinned], scales[pinned] = exact + mpfr(0), abs(exact)
    return nodes, weights, scales


def _plan(
    known: float, goal: float, gain: float, jacobian: Jacobian, condition: float, lapack: bool
) -> Plan:
    """Work in doubles up to a stage from which doubling the digits just gets to the goal.

    A Jacobian is reused for as long as that is cheaper than a new one. The last is made at a third
    of the goal, and serves for two passes.
    """
    best = Float64().digits - condition
    stage = goal
    while stage > _MAX_LAPACK_PASSES * max(best, 1):
        stage = stage / (3 if stage == goal else 2) + 1
    if lapack and best > 1 and (known < stage or stage == goal):
        missing, fresh = max(stage - known, 0), max(min(known, best), 1)
        renew = math.ceil(missing / fresh) < math.ceil(missing / gain)
        return Plan(True, renew, fresh if renew else gain, stage)
    renew = goal - known > 2 * gain or isinstance(jacobian.arithmetic, Float64)
    gain = max(known, 1) if renew else gain
    return Plan(False, renew, gain, min(goal, known + gain + 2))


def _cancelled(mesh: Mesh, jacobian: Jacobian) -> float:
    """Return how many leading digits of a node or a knot say nothing about the local scale."""
    if not len(jacobian.scales):
        return mesh.spread
    return max(mesh.spread, log10(mesh.reach) - log10(jacobian.scales.min()))
