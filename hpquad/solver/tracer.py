"""Follows a rule while its system deforms: Algorithm 1 of Bartoň and Calo."""

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction

from hpquad import progress
from hpquad.errors import SolveError
from hpquad.solver.newton import Root, Stop, newton
from hpquad.solver.system import Guess, System

Path = Callable[[Fraction], System]
"""The system at each time from 0 to 1."""

TRACKING_DIGITS = 2.5  # a Newton step below this ends the work at one time


@dataclass(frozen=True)
class StepControl:
    largest: Fraction = Fraction(1)
    smallest: Fraction = Fraction(1, 2**20)
    legs: int = 1  # every multiple of 1 / legs is visited
    attempts: int = 2_000

    def next_time(self, t: Fraction, step: Fraction) -> Fraction:
        return min(t + step, Fraction(t * self.legs // 1 + 1, self.legs))

    def after(self, outcome: Root | Stop, step: Fraction) -> Fraction:
        """Halve a step that failed, and double one that was easy."""
        if isinstance(outcome, Stop):
            return step / 2
        return min(2 * step, self.largest) if outcome.iterations <= 4 else step


def follow(path: Path, root: Root, control: StepControl) -> Iterator[tuple[Fraction, Root]]:
    """Yield the rule at each accepted time of ``path``, ending at t = 1."""
    t = Fraction(0)
    step = control.largest
    for _ in range(control.attempts):
        target = control.next_time(t, step)
        system = path(target)
        outcome = newton(system, predict(root, system), TRACKING_DIGITS)
        step = control.after(outcome, step if isinstance(outcome, Root) else target - t)
        if isinstance(outcome, Root):
            t = target
            root = outcome
            progress.report("following the path", float(t))
            yield t, root
            if t == 1:
                return
        elif step < control.smallest:
            raise SolveError(f"the path stopped at t = {float(t):.10g}, where {outcome.value}")
    raise SolveError(f"the path stopped at t = {float(t):.10g}, after {control.attempts:,} steps")


def end_of(path: Path, root: Root, control: StepControl | None = None) -> Root:
    """Follow a path, by default in steps as long as can be, and return only the last root."""
    return deque(follow(path, root, control or StepControl()), maxlen=1)[0][1]


def predict(root: Root, system: System) -> Guess:
    """Keep each node's place inside its span, and each weight's share of its own moments."""
    old = root.system
    nodes, weights = root.guess
    if system.knots is not old.knots:
        spans = old.spans(nodes)
        place = (nodes - old.knots[spans]) / (old.knots[spans + 1] - old.knots[spans])
        nodes = system.knots[spans] + place * (system.knots[spans + 1] - system.knots[spans])
    return Guess(system.pinned(nodes), weights / old.owned_moments * system.owned_moments)
