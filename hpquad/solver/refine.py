"""Takes a rough root to any number of digits, and checks the numbers that it ends with."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

from hpquad import progress
from hpquad.errors import SolveError
from hpquad.exact import Array, log10
from hpquad.mesh import Mesh
from hpquad.solver.arithmetic import Arithmetic, Float64, Mpfr, Mpmath
from hpquad.solver.banded import SingularError
from hpquad.solver.newton import Root, newton
from hpquad.solver.system import Guess, Jacobian, System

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
            if isinstance(arithmetic, Float64) and root.known < floor - 3:
                better = newton(root.system, root.guess, floor - 3)
                root = better if isinstance(better, Root) else root
            gain = min(root.known, floor, _lapack_gain(root.jacobian, arithmetic.linear))
            known = min(root.known + gain, floor)
        return cls(root.guess, known, root.jacobian, max(gain, 1), root.system)


def refine(
    start: Refined, mesh: Mesh, moments: Callable[[int], Array | None], goal: float, lapack: bool
) -> Refined:
    """Return a guess whose residual and whose Newton step are both below 10**-goal.

    Each pass evaluates the residual at the very numbers that would be returned. A Jacobian is
    reused for as long as that is cheaper than a new one; with ``lapack`` it may be in doubles.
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
        lapack_gain = min(known, _lapack_gain(jacobian, Float64()))
        lapack = lapack and goal - known < _MAX_LAPACK_PASSES * _lapack_gain(jacobian, Float64())
        lapack = lapack and goal < 200
        if lapack:
            renew = _passes(goal - known, lapack_gain) < _passes(goal - known, gain)
            gain, reach = (lapack_gain if renew else gain), goal
            arithmetic: Arithmetic = Mpfr(goal + padding, lapack=True)
        else:
            renew = goal - known > 2 * gain or (
                goal > 200 and isinstance(jacobian.arithmetic, Float64)
            )
            gain = max(known, 1) if renew else gain
            reach = min(goal, known + gain + 2)
            arithmetic = kind(reach + padding)
        with arithmetic.active():
            if system is None or system.arithmetic != arithmetic:
                system = System.on(jacobian.layout, arithmetic, mesh.knots, wanted)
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
        if math.isnan(found):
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


def _cancelled(mesh: Mesh, jacobian: Jacobian) -> float:
    """Return how many leading digits of a node or a knot say nothing about the local scale."""
    if not len(jacobian.scales):
        return mesh.spread
    return max(mesh.spread, log10(mesh.reach) - log10(jacobian.scales.min()))


def _lapack_gain(jacobian: Jacobian, linear: Arithmetic) -> float:
    return linear.digits - jacobian.condition


def _passes(digits: float, gain: float) -> float:
    return math.ceil(max(digits, 0) / gain) if gain > 0 else math.inf
