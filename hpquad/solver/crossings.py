"""Finds the times at which a node passes a knot, so that the nodal pattern changes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise

import numpy as np
from gmpy2 import mpq

from hpquad import progress
from hpquad.errors import SolveError
from hpquad.numerics.digits import DOUBLE_DIGITS, nearest_integer, power_of_ten
from hpquad.numerics.exact import Array, Exact, bits_for, to_fraction, to_mpf, to_mpfr
from hpquad.numerics.mpf import Mpf
from hpquad.rule import Rule, nodes_of
from hpquad.solver.newton import Root
from hpquad.solver.paths import Motion
from hpquad.solver.scout import converged
from hpquad.solver.system import Guess, System
from hpquad.solver.tracer import Path, end_of
from hpquad.space import mesh_of


@dataclass(frozen=True)
class Crossing:
    """At time ``t`` a node passes an interior knot. Both are counted from 1, as in the paper."""

    t: Mpf  # to dps decimals
    node: int
    knot: int


@dataclass(frozen=True, eq=False)
class Visit:
    """One accepted time, with the guess that the tracer left there, and the finished rule."""

    t: Fraction
    guess: Guess
    rule: Rule


def revisited(system: System, guess: Guess) -> Root:
    """Take up a guess that the tracer left, which may have been in another thread's numbers."""
    return converged(system, Guess(*map(system.arithmetic.array, guess)))


def crossings(visits: Sequence[Visit], motion: Motion, path: Path, dps: int) -> Iterator[Crossing]:
    """Yield each change of side from one visit to the next.

    A node that is on a knot, to the digits asked for, is on neither side. So one that starts on a
    knot, or only touches it, does not cross it.
    """

    def sides(visit: Visit) -> tuple[Array, Array]:
        """For each knot: the nodes before the first index are left of it, from the second right."""
        knots = motion(visit.t)
        mesh = mesh_of(visit.rule.space)
        lengths = np.diff(mesh.breaks)
        places = np.searchsorted(mesh.breaks, knots)
        shorter = np.minimum(lengths[places - 1], lengths[places])
        tolerance = shorter * power_of_ten(-max(dps, DOUBLE_DIGITS))
        return tuple(np.searchsorted(nodes_of(visit.rule), [knots - tolerance, knots + tolerance]))

    left, right = sides(visits[0])
    for before, after in pairwise(visits):
        progress.report("locating the crossings", float(before.t))
        now_left, now_right = sides(after)
        for knot in np.flatnonzero((now_right < left) | (now_left > right)).tolist():
            for node in [*range(now_right[knot], left[knot]), *range(right[knot], now_left[knot])]:
                with progress.listening(None):
                    t = _locate(before, after, node, knot, motion, path, dps)
                yield Crossing(to_mpf(t, bits_for(dps + 5)), node + 1, knot + 1)
        left, right = np.clip(left, now_left, now_right), np.clip(right, now_left, now_right)


def _locate(
    before: Visit, after: Visit, node: int, knot: int, motion: Motion, path: Path, dps: int
) -> Exact:
    """Solve node(t) = knot(t) by regula falsi, in Anderson and Björck's variant.

    Every fourth step bisects, since the gap can be nearly flat on one side.
    """
    grid = 2 ** bits_for(dps + 5)
    t_near = before.t
    root = revisited(path(t_near), before.guess)
    digits = root.system.arithmetic.digits

    def gap(t: Exact) -> Exact:
        nonlocal t_near, root
        start = t_near
        length = to_fraction(t) - t_near
        root = end_of(lambda s: path(start + s * length), root)
        t_near = start + length
        root = converged(root.system, root.guess, digits / 2 - 2)
        return mpq(to_mpfr(root.guess.nodes[node])) - mpq(motion(t_near)[knot])

    a, b = mpq(before.t), mpq(after.t)
    gap_a = gap(a)
    gap_b = mpq(nodes_of(after.rule)[node]) - mpq(motion(after.t)[knot])
    if gap_a * gap_b >= 0:  # the node was on the knot at the earlier visit
        return a
    for iteration in range(4 * grid.bit_length()):
        t = b - gap_b * (b - a) / (gap_b - gap_a)
        if abs(t - b) * grid <= 4:
            return t
        t = mpq(nearest_integer(((a + b) / 2 if iteration % 4 == 3 else t) * grid), grid)
        gap_t = gap(t)
        if gap_t * gap_b < 0:
            a = b
            gap_a = gap_b
        else:
            gap_a *= 1 - gap_t / gap_b if abs(gap_t) < abs(gap_b) else mpq(1, 2)
        b = t
        gap_b = gap_t
    raise SolveError(f"could not locate where node {node + 1} crosses knot {knot + 1}")
