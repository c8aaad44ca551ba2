"""How each pass of `refined_to` is made: with which Jacobian, and in which numbers."""

import math
from functools import cached_property
from typing import NamedTuple

from hpquad.numerics.exact import bits_for, log10
from hpquad.numerics.limbs import limbs_for, product_error
from hpquad.numerics.raw_limbs import MOST_LIMBS
from hpquad.solver.arithmetic import Arithmetic, FixedPoint, Float64, Mpfr, Mpmath
from hpquad.solver.moments import Moments
from hpquad.solver.scout import fits_doubles
from hpquad.solver.system import Jacobian, System
from hpquad.splines.limb_knots import fits_limbs, unit_exponent
from hpquad.splines.mesh import Mesh

_MOST_PASSES_IN_DOUBLES = 8  # past this, doubling the digits with a fresh Jacobian is faster
_WORKING_GUARD = 5  # digits computed past the goal, besides those that the problem costs
_LIMB_GUARD = -1.1  # the same for limbs, whose bound is some 2 digits above their usual error
_SURPLUS = 1  # digits that a fresh Jacobian mostly gains past its cautious estimate
_MOST_SPARE = 2  # digits past the goal that a result may claim
_LEAST_LIMB_WORK = 800  # of nodes * (degree + 1)**2; below it, NumPy's calls cost more than gmpy2


class Knowledge(NamedTuple):
    """What a plan starts from."""

    known: float  # digits of the guess
    gain: float  # the digits that its Jacobian adds in a pass
    has_doubles: bool  # whether that Jacobian is in doubles
    trusts_doubles: bool  # whether one in doubles is still of use


class Plan(NamedTuple):
    in_doubles: bool  # whether the Jacobian is
    renew: bool  # whether it is made anew
    gain: float  # the digits that the pass should add
    reach: float  # the digits that it works for


class Planner:
    """Plans the way to ``goal`` digits from a rough system and its Jacobian.

    A Jacobian in doubles adds some 14 digits a pass, at almost no cost. A Jacobian with as many
    digits as the guess doubles them, but is slow to factor. So the first kind is used up to a
    `stage`, from which doubling just gets to the goal. For up to about 100 digits that is the goal.
    """

    def __init__(self, rough: System, jacobian: Jacobian, moments: Moments, goal: float) -> None:
        self.mesh = moments.problem.mesh
        self.layout = rough.layout
        self.goal = goal
        self.in_mpmath = isinstance(rough.arithmetic, Mpmath)
        self.allows_doubles = not self.in_mpmath and fits_doubles(self.mesh, moments())
        with rough.arithmetic.active():
            self.cancelled = cancelled_digits(self.mesh, jacobian)
            self.condition = jacobian.condition
        self.padding = self.cancelled + self.condition + _WORKING_GUARD
        self.moments = moments(bits_for(goal + self.padding))
        self.best_gain = Float64().digits - self.condition
        self._latest: System | None = None

    @cached_property
    def stage(self) -> float:
        """The last long Jacobian serves for two passes, so it is made at a third of the goal."""
        stage = self.goal
        while stage > _MOST_PASSES_IN_DOUBLES * max(self.best_gain, 1):
            stage = stage / (3 if stage == self.goal else 2) + 1
        return stage

    def plan(self, start: Knowledge) -> Plan:
        is_early = start.known < self.stage or self.stage == self.goal
        if start.trusts_doubles and self.best_gain > 1 and is_early:
            return self._plan_in_doubles(start)
        renew = self.goal - start.known > 2 * start.gain or start.has_doubles
        gain = max(start.known, 1) if renew else start.gain
        reach = min(self.goal, start.known + gain + 2)
        return Plan(in_doubles=False, renew=renew, gain=gain, reach=reach)

    def gain(self, plan: Plan, known: float) -> float:
        """Revise a plan's gain, now that its pass has shown the digits of the guess."""
        if plan.renew and plan.in_doubles:
            return max(min(known, self.best_gain), 1)
        return plan.gain

    def system(self, plan: Plan) -> System:
        """Return the system in the numbers that the plan needs."""
        arithmetic = self._arithmetic(plan)
        if self._latest is None or self._latest.arithmetic != arithmetic:
            if isinstance(arithmetic, FixedPoint):
                self._latest = self._in_limbs.shortened(arithmetic)
            else:
                self._latest = self._new_system(arithmetic)
        return self._latest

    def most_known(self, arithmetic: Arithmetic) -> float:
        """Return how many digits a pass can vouch for. It cannot see its knots' rounding errors."""
        if isinstance(arithmetic, FixedPoint):
            floor = -math.log10(product_error(arithmetic.count)) - self._limb_padding
            return min(floor, self.goal + _MOST_SPARE)
        return self.goal + _MOST_SPARE

    def _plan_in_doubles(self, start: Knowledge) -> Plan:
        """Renew the Jacobian if that saves a pass. It is no better than the guess it is made at."""
        missing = max(self.stage - start.known, 0)
        fresh_gain = max(min(start.known, self.best_gain), 1)
        renew = fresh_gain > start.gain + _SURPLUS
        renew &= math.ceil(missing / (fresh_gain + _SURPLUS)) < math.ceil(missing / start.gain)
        gain = fresh_gain if renew else start.gain
        reach = self.stage
        if self._uses_limbs:  # which are cut to any length at no cost
            reach = min(self.stage, start.known + gain)
        return Plan(in_doubles=True, renew=renew, gain=gain, reach=reach)

    def _arithmetic(self, plan: Plan) -> Arithmetic:
        digits = plan.reach + self.padding
        if self.in_mpmath:
            return Mpmath(digits)
        if not plan.in_doubles:  # a Jacobian needs only the digits that it gains
            return Mpfr(digits, coarse=Mpfr(min(plan.gain, plan.reach) + self.padding))
        return self._fixed_point(plan.reach) if self._uses_limbs else Mpfr(digits, coarse=Float64())

    def _fixed_point(self, reach: float) -> FixedPoint:
        count = limbs_for(bits_for(reach + self._limb_padding))
        return FixedPoint(self.stage + self.padding, count, self._exponent)

    @cached_property
    def _limb_padding(self) -> float:
        """Limbs count from the shortest element, so a node's leading digits cost them nothing."""
        below_unit = self.cancelled - self.mesh.spread
        noise = log10(self.mesh.unevenness * math.sqrt(self.mesh.degree))
        return below_unit + noise + self.condition + _LIMB_GUARD

    @cached_property
    def _exponent(self) -> int:
        return unit_exponent(self.mesh)

    @cached_property
    def _uses_limbs(self) -> bool:
        work = len(self.layout.rows) * (self.layout.degree + 1) ** 2
        return (
            work >= _LEAST_LIMB_WORK
            and self.moments is None
            and fits_limbs(self.mesh)
            and self._fixed_point(self.stage).count <= MOST_LIMBS
        )

    @cached_property
    def _in_limbs(self) -> System:
        arithmetic = self._fixed_point(self.stage)
        with arithmetic.active():
            return System.in_limbs(self.layout, arithmetic, self.mesh)

    def _new_system(self, arithmetic: Arithmetic) -> System:
        with arithmetic.active():
            return System.on(self.layout, arithmetic, self.layout.knots_of(self.mesh), self.moments)


def cancelled_digits(mesh: Mesh, jacobian: Jacobian) -> float:
    """Return how many leading digits of a node or a knot say nothing about the local scale."""
    if not len(jacobian.scales):
        return mesh.spread
    return max(mesh.spread, log10(mesh.reach) - log10(jacobian.scales.min()))
