"""Takes a rough root to any number of digits, and checks the numbers that it ends with.

Each pass evaluates the residual at high precision, and corrects the guess with a Jacobian that is
far less precise. `planning` decides on that Jacobian, and on the digits of the pass.
"""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

from hpquad import progress
from hpquad.errors import SolveError
from hpquad.numerics.exact import Array, log10
from hpquad.solver.arithmetic import Arithmetic, Float64
from hpquad.solver.banded import SingularError
from hpquad.solver.moments import Moments
from hpquad.solver.newton import Root, newton
from hpquad.solver.planning import Knowledge, Plan, Planner, cancelled_digits
from hpquad.solver.system import Guess, Jacobian, System
from hpquad.solver.tracer import TRACKING_DIGITS
from hpquad.splines.mesh import Mesh

_MAX_PASSES = 60
_STORED_GUARD = 1.5  # digits that a guess keeps past those that its pass works for
_LEAST_GAIN = 0.5  # digits; a Jacobian that gains fewer is of no more use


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
            condition = root.jacobian.condition
            floor = arithmetic.digits - cancelled_digits(mesh, root.jacobian) - condition
            if isinstance(arithmetic, Float64) and 2 * root.known < floor:
                better = newton(root.system, root.guess, floor / 2)
                root = better if isinstance(better, Root) else root
            gain = min(root.known, floor, arithmetic.linear.digits - condition)
            # The floor is a cautious estimate, and Newton's method did converge.
            known = max(min(root.known + gain, floor), TRACKING_DIGITS)
        return cls(root.guess, known, root.jacobian, max(gain, 1), root.system)


class Check(NamedTuple):
    """What one evaluation shows of a guess."""

    jacobian: Jacobian
    step: Array
    error_digits: float  # of the guess, as the step estimates them
    residual_digits: float

    @property
    def digits(self) -> float:
        return min(self.error_digits, self.residual_digits)


class Course(NamedTuple):
    """The state between two passes."""

    refined: Refined
    trusts_doubles: bool  # until a Jacobian in doubles gains nothing
    reached: float = -math.inf  # the digits that the latest pass found

    @property
    def knowledge(self) -> Knowledge:
        has_doubles = isinstance(self.refined.jacobian.arithmetic, Float64)
        return Knowledge(self.refined.known, self.refined.gain, has_doubles, self.trusts_doubles)


def refined_to(start: Refined, moments: Moments, goal: float, checked: float = math.inf) -> Refined:
    """Return a guess whose residual and whose Newton step are both below 10**-goal.

    The last pass evaluates those at the very numbers that are returned. If only ``checked`` digits
    need that, a last step may follow that is smaller still, at the rate that the passes have shown.
    """
    planner = Planner(start.system, start.jacobian, moments, goal)
    course = Course(start, planner.allows_doubles)
    for _ in range(_MAX_PASSES):
        progress.report("refining", min(max(course.refined.known, 0) / goal, 1))
        plan = planner.plan(course.knowledge)
        state, check = _evaluated(course.refined, plan, planner.system(plan))
        if check is None:
            break
        if plan.reach == goal and check.digits >= goal:
            if not _is_admitted(state):
                break
            known = min(check.error_digits, planner.most_known(state.arithmetic))
            return replace(state, known=known, jacobian=check.jacobian, gain=plan.gain)
        earlier = course.reached
        course = _advanced(course._replace(refined=state), check, plan, planner)
        is_foreseen = plan.reach == goal and _foreseen(course.refined, check, earlier) >= goal
        if is_foreseen and check.digits >= checked:
            return replace(course.refined, known=goal)
    raise SolveError(f"refining stopped at about {max(course.reached, 0):.0f} of {goal:.0f} digits")


def _evaluated(state: Refined, plan: Plan, system: System) -> tuple[Refined, Check | None]:
    """Move the guess to the plan's system, and check it there."""
    is_renewed_early = plan.renew and plan.in_doubles and isinstance(state.arithmetic, Float64)
    if is_renewed_early:
        state = _with_fresh_jacobian(state)
    state = _moved_to(state, system)
    return state, _checked(state, renew=plan.renew and not is_renewed_early)


def _advanced(course: Course, check: Check, plan: Plan, planner: Planner) -> Course:
    """Take the step, and note what the pass has shown of its Jacobian."""
    has_stalled = check.error_digits < course.reached + _LEAST_GAIN
    gain = 0.0 if has_stalled else planner.gain(plan, check.error_digits)
    return Course(
        refined=_corrected(course.refined, check, plan._replace(gain=gain), planner.cancelled),
        trusts_doubles=plan.in_doubles and not has_stalled,
        reached=min(check.error_digits, plan.reach - 1),
    )


def _foreseen(corrected: Refined, check: Check, earlier: float) -> float:
    """Return the digits after a step, if it gains no more than the step before it was seen to."""
    seen_gain = check.error_digits - earlier if earlier > -math.inf else 0
    return min(corrected.known, check.error_digits + seen_gain)


def _with_fresh_jacobian(state: Refined) -> Refined:
    """Doubles have given a guess all their digits. They do for its Jacobian too, at less cost."""
    with state.arithmetic.active(), suppress(SingularError):
        _, jacobian = state.system.linearise(state.guess)
        return replace(state, jacobian=jacobian)
    return state


def _moved_to(state: Refined, system: System) -> Refined:
    """Put the guess into the numbers of another system."""
    if system is state.system:
        return state
    with system.arithmetic.active():
        nodes, weights = (system.arithmetic.taken_over(values) for values in state.guess)
        return replace(state, guess=Guess(system.pinned(nodes), weights), system=system)


def _checked(state: Refined, renew: bool) -> Check | None:
    """Evaluate the system at the guess. Return None if the root is lost."""
    with state.arithmetic.active():
        try:
            if renew:
                residual, jacobian = state.system.linearise(state.guess)
            else:
                residual = state.system.residual(state.guess)
                jacobian = state.jacobian
        except (SingularError, ZeroDivisionError, OverflowError):
            return None
        step = jacobian.step(residual)
        # The step estimates the error well but is no bound, hence the factor 2.
        digits = -log10(2 * abs(step).max())
        return Check(jacobian, step, digits, -log10(abs(residual).max())) if digits > 0 else None


def _is_admitted(state: Refined) -> bool:
    with state.arithmetic.active():
        return state.system.admits(state.guess)


def _corrected(state: Refined, check: Check, plan: Plan, cancelled: float) -> Refined:
    """Take the step. The new numbers are no longer than their digits need."""
    stored = plan.reach + _STORED_GUARD
    jacobian = check.jacobian
    with state.arithmetic.at(stored + cancelled).active():
        nodes = jacobian.moved_nodes(state.guess.nodes, check.step)
    with state.arithmetic.at(stored).active():
        weights = jacobian.moved_weights(state.guess.weights, check.step)
    known = min(min(check.error_digits, plan.reach) + plan.gain, stored)
    return Refined(Guess(nodes, weights), known, jacobian, plan.gain, state.system)
