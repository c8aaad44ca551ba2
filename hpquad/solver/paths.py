"""Ways to deform one system into another."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np
from gmpy2 import mpq

from hpquad.numerics.exact import Array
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


def stretch(target: System) -> Path:
    """Start from equal elements, and move each length as h**t. Made for wild meshes."""
    arithmetic, lengths = target.arithmetic, np.diff(target.knots)
    elements = np.flatnonzero(lengths > 0)

    def system_at(t: Fraction) -> System:
        if t == 1:
            return target
        moved = lengths.copy()
        moved[elements] = lengths[elements] ** arithmetic.number(mpq(t))
        knots = np.concatenate([lengths[:1] * 0, np.cumsum(moved)])
        return System.on(target.layout, arithmetic, knots)

    return system_at


def slide(start: Array, target: System) -> Path:
    """Keep the knots, and move the moments from ``start`` to the target's.

    The moments of positive rules form a convex cone, so there is a rule at every time. What is
    left of ``start`` decays geometrically, since the two ends can be many decades apart.
    """
    arithmetic = target.arithmetic
    ratios = start / target.moments
    rise, fall = 2 / min(ratios.min(), 1), 2 * max(ratios.max(), 1)

    def system_at(t: Fraction) -> System:
        if t == 1:
            return target
        gone = (rise ** arithmetic.number(mpq(t)) - 1) / (rise - 1)
        left = (fall ** arithmetic.number(mpq(1 - t)) - 1) / (fall - 1)
        return replace(target, moments=start * left + target.moments * gone)

    return system_at
