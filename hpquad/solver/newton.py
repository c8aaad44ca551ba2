"""Newton's method, kept inside the domain of the Gaussian rule."""

from dataclasses import dataclass
from enum import Enum

from hpquad.numerics.exact import log10
from hpquad.solver.banded import SingularError
from hpquad.solver.system import Guess, Jacobian, System

_MAX_ITERATIONS = 12


class Stop(Enum):
    """The ways in which an iteration can fail."""

    LEFT_DOMAIN = "Newton's method left the domain"
    SINGULAR = "the Jacobian was singular"
    STALLED = "Newton's method did not converge"


@dataclass(frozen=True, eq=False)
class Root:
    """A guess on which Newton's method has converged."""

    system: System
    guess: Guess
    jacobian: Jacobian  # at the guess before this one
    known: float  # digits of that earlier guess; this one has up to twice as many
    iterations: int


def newton(system: System, guess: Guess, digits: float) -> Root | Stop:
    """Iterate until a step is below 10**-digits, in the scaled unknowns."""
    if not system.admits(guess):
        return Stop.LEFT_DOMAIN
    previous = -float("inf")
    for iteration in range(1, _MAX_ITERATIONS + 1):
        try:
            residual, jacobian = system.linearise(guess)
        except (SingularError, ZeroDivisionError):
            return Stop.SINGULAR
        step = jacobian.step(residual)
        guess = Guess(
            jacobian.moved_nodes(guess.nodes, step), jacobian.moved_weights(guess.weights, step)
        )
        if not system.admits(guess):
            return Stop.LEFT_DOMAIN
        known = -log10(abs(step).max())
        if known >= digits:
            return Root(system, guess, jacobian, min(known, system.arithmetic.digits), iteration)
        if known <= previous and iteration > 2:
            return Stop.STALLED
        previous = known
    return Stop.STALLED
