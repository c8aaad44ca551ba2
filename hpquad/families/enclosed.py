"""What the families share whose values come in balls: one computation gives and proves them."""

from abc import abstractmethod
from dataclasses import dataclass
from functools import lru_cache
from typing import ClassVar

import gmpy2
from gmpy2 import mpfr

from hpquad.errors import SolveError
from hpquad.families.member import Member
from hpquad.numerics.balls import Ball, ball_precision, ends_of, midpoint, to_ball
from hpquad.numerics.digits import DOUBLE_DIGITS, TIE_DIGITS, power_of_ten, zero_digits
from hpquad.numerics.exact import Array, bits_for, objects
from hpquad.proof.boxes import Boxes
from hpquad.proof.certificate import Certificate, certificate_of, failure
from hpquad.rule import Rule, make_rule
from hpquad.solver.rounding import Uncertain
from hpquad.space import SplineSpace, mesh_near, stand_in
from hpquad.weights import Weight

Balls = tuple[list[Ball], list[Ball]]

_DOUBLINGS = 7  # of the spare bits


class TooWideError(ArithmeticError):
    """The balls have grown so wide that a step cannot be taken. More bits may mend that."""


@dataclass(frozen=True)
class Enclosed(Member):
    LOST_BITS: ClassVar[int] = 4
    """About so many bits cancel for each node. If more do, the work is repeated."""

    @abstractmethod
    def enclose(self) -> Balls:
        """Return the ascending nodes and their weights on `home`, at Arb's precision."""

    def solve(self, space: SplineSpace, dps: int, weight: Weight | None) -> Rule:
        nodes, weights = (_decided(balls, dps) for balls in _on(self, space, dps))
        nodes = stand_in(space, dps).zeroed(nodes)
        return make_rule(space, dps, self.fixed, weight, nodes, weights, self._again, None, self)

    def prove(self, rule: Rule) -> Certificate:
        if len(rule) != self.points:
            return failure(f"the rule has {len(rule)} nodes, and so is not the {self.title}")
        nodes, weights = _on(self, rule.space, rule.dps)
        with ball_precision(bits_for(_known(rule.dps))):
            return certificate_of(rule, (Boxes(*ends_of(nodes)), Boxes(*ends_of(weights))))

    def _again(self, space: SplineSpace, dps: int, weight: Weight | None, **_: object) -> Rule:
        """Solve when called as `gauss` is. Saved pickles name this method."""
        return self.solve(space, dps, weight)


def _known(dps: int) -> int:
    return max(dps, DOUBLE_DIGITS) + TIE_DIGITS


@lru_cache(maxsize=2)  # a proof mostly follows the computation
def _on(member: Enclosed, space: SplineSpace, dps: int) -> Balls:
    """Enclose the values to the digits that decide a tie, or a node as zero to far more."""
    start, end = mesh_near(space, dps).interval
    ratio = (end - start) / (member.home[1] - member.home[0])
    bits = bits_for(_known(dps))
    spare = member.LOST_BITS * member.points + 64
    for _ in range(_DOUBLINGS):
        with ball_precision(bits + spare):
            try:
                x, w = member.enclose()
            except (TooWideError, ZeroDivisionError):
                spare *= 2
                continue
            x = [node * to_ball(ratio) + to_ball(start - member.home[0] * ratio) for node in x]
            w = [weight * to_ball(ratio) for weight in w]
            tiny = to_ball(ratio * power_of_ten(-zero_digits(dps)))
            least = min(b.rel_accuracy_bits() for b in [*(n for n in x if not abs(n) < tiny), *w])
        if least > bits:
            return x, w
        spare += bits - least + 64 if least > 0 else max(spare, bits_for(zero_digits(dps)))
    raise SolveError(f"the {member.title} could not be enclosed to {dps} digits")


def _decided(balls: list[Ball], dps: int) -> Array:
    """Return midpoints that round as the true values do."""
    with gmpy2.context(precision=bits_for(_known(dps) + 2)):
        values = objects(mpfr(0) if ball.contains(0) else +midpoint(ball) for ball in balls)
        entries = Uncertain(values, abs(values), _known(dps))
    result: Array = entries.on_ties(entries.ties(dps))
    return result
