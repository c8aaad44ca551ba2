"""Ways to deform one system into another."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np
from gmpy2 import mpq

from hpquad.numerics.exact import Array, log10
from hpquad.solver.system import System
from hpquad.solver.tracer import Path

Motion = Callable[[Fraction], Array]
"""The exact interior knots at each time. Each keeps its index, so they may be out of order."""


def geodesic(source: Array, target: Array) -> Motion:
    """Move all knots at once, each at a constant speed."""
    return lambda t: source + (target - source) * mpq(t)


def along_edges(source: Array, target: Array, order: Sequence[int]) -> Motion:
    """Move one knot at a time, each for an equal share of the time."""
    turn = np.argsort(order).astype(object)
    return lambda t: source + (target - source) * np.clip(mpq(t) * len(order) - turn, 0, 1)


def slide(start: Array, target: System) -> Path:
    """Keep the knots, and move the moments in a straight line from ``start`` to the target's.

    The moments of positive rules form a convex cone, so there is a rule at every time. Near the
    cone's boundary a trace of the other end's moments moves the nodes far. So the time is linear
    in the logarithm of the odds between the two ends, and covers all that the arithmetic resolves.
    """
    arithmetic = target.arithmetic
    ratios = start / target.moments
    first = log10(ratios.min()) - arithmetic.digits
    last = log10(ratios.max()) + arithmetic.digits

    def system_at(t: Fraction) -> System:
        if t == 1:
            return target
        odds = 10 ** arithmetic.number(mpq(first) + mpq(last - first) * mpq(t))
        return replace(target, moments=(start + target.moments * odds) / (1 + odds))

    return system_at
