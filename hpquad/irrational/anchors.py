"""`Anchors`: the exact knots of a space that is not rational.

Such a space has a rational *skeleton*, a mesh on [0, K], and K + 1 anchors. The skeleton's point k
stands for anchor k, and the points between follow linearly. So refining or elevating the space is
done to the skeleton alone. A *rigid* space has only its ends as anchors: it is the image of a
rational mesh, as equal elements on [0, 2*pi] are.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from gmpy2 import mpq

from hpquad.errors import InputError, quoted
from hpquad.irrational.constant import (
    ROUGH_BITS,
    Constant,
    fraction_in,
    gap,
    is_formula,
    read_constant,
)
from hpquad.irrational.symbolic import is_zero
from hpquad.numerics.balls import Ball, ball_precision, midpoint
from hpquad.numerics.digits import nearest_integer
from hpquad.numerics.exact import Array, Exact, as_list, bits_for, log10, objects, to_sympy
from hpquad.splines.mesh import Mesh, read_interval

Ends = tuple[Constant, Constant]

_SAME_STEPS = 8  # of the grid: a knot so near to a midpoint is put on it
_ERROR_STEPS = 32  # bounds that, and the roundings of a knot and of both ends


@dataclass(frozen=True)
class Anchors:
    values: tuple[Constant, ...]  # ascending, and not all rational

    @property
    def ends(self) -> Ends:
        return self.values[0], self.values[-1]

    @property
    def rigid(self) -> bool:
        return len(self.values) == 2

    def expressions(self, points: Array) -> list[Any]:
        """Return the sympy numbers that points of the skeleton stand for, a period away too."""
        values = [value.expression for value in self.values]
        numbers = []
        for point in points:
            turns, place = divmod(point, len(values) - 1)
            k = math.floor(place)
            share = to_sympy(place - k)
            period = int(turns) * (values[-1] - values[0])
            numbers.append(values[k] + share * (values[k + 1] - values[k]) + period)
        return numbers

    def constants(self, breaks: Array) -> list[Constant]:
        """Return the same as constants. An anchor keeps its spelling."""
        return [
            self.values[int(point)] if point.denominator == 1 else read_constant(number)
            for point, number in zip(breaks, self.expressions(breaks), strict=True)
        ]

    def mapped(self, ends: Ends) -> list[Constant]:
        """Return the anchors on another interval."""
        start, end = (value.expression for value in self.ends)
        low, high = (value.expression for value in ends)
        shares = ((value.expression - start) / (end - start) for value in self.values[1:-1])
        return [ends[0], *(read_constant(low + share * (high - low)) for share in shares), ends[1]]

    def rounded(self, skeleton: Mesh, digits: float) -> tuple[Mesh, Exact]:
        """Return a rational mesh, and a bound on how far its knots are from the true ones.

        That is below 10**-digits of each element, and of each anchor but zero. The bound also holds
        once the true knots are mapped to the mesh's interval. Inner anchors are rounded as shares
        of the interval, which keeps them symmetric if they are.
        """
        step = _power_of_two(self._least * skeleton.shortest / _ERROR_STEPS) / 2 ** bits_for(digits)
        bits = int(max(self._sizes) / step).bit_length() + 8
        start, end = (
            _on_grid(value.ball(bits), step) if value.rational is None else value.rational
            for value in self.ends
        )
        shares_of = _shares(self.ends, bits)

        def placed(value: Constant) -> Exact:
            if value.rational is not None:
                return value.rational
            ball = shares_of(value)
            share = fraction_in(ball) or _on_grid(ball, _power_of_two(step / (end - start)))
            return start + share * (end - start)

        mesh = _through(skeleton, [start, *map(placed, self.values[1:-1]), end])
        if not self.rigid:
            _keep_midpoints(mesh, _SAME_STEPS * step)
        return mesh, _ERROR_STEPS * step

    @cached_property
    def _sizes(self) -> list[Exact]:
        return [abs(value.near(16)) for value in self.values]

    @cached_property
    def _least(self) -> Exact:
        """About the least distance of an anchor from the next one, or from zero."""
        return min(filter(None, [*_gaps(self.values), *self._sizes]))


def read_knots(
    entries: list[Any], name: str, read: Callable[[list[Any]], Mesh]
) -> tuple[Mesh, Anchors | None]:
    """Return the mesh that ``read`` makes of a user's numbers, or else a skeleton and anchors."""
    if set(map(type, entries)) <= {int, float, Fraction} or not any(map(is_formula, entries)):
        return read(entries), None
    values = [read_constant(entry, f"{name} {i}") for i, entry in enumerate(entries, 1)]
    rationals = _in_same_order(values)
    mesh = read(rationals)
    exact = dict(zip(rationals, values, strict=True))
    skeleton = replace(mesh, breaks=objects(map(mpq, range(len(mesh.breaks)))))
    return anchored(skeleton, [exact[point] for point in mesh.breaks])


def read_ends(interval: Any) -> Ends:
    """Read an interval whose ends may be irrational."""
    ends = as_list(interval, "the interval's ends")
    if len(ends) != 2 or not any(map(is_formula, ends)):
        low, high = read_interval(ends)
        return Constant.of(low), Constant.of(high)
    start = read_constant(ends[0], "the interval's start")
    end = read_constant(ends[1], "the interval's end")
    low, high = _in_same_order([start, end])
    if low >= high:
        raise InputError(f"the interval [{start}, {end}] must start below its end")
    return start, end


def anchored(skeleton: Mesh, values: Sequence[Constant]) -> tuple[Mesh, Anchors | None]:
    """Return a space's simplest form: rational if it can be, or else rigid if it can be."""
    ends = values[0], values[-1]
    if all(value.rational is not None for value in values):
        return _through(skeleton, [value.near(0) for value in values]), None
    shares = [mpq(0)]
    shares_of = _shares(ends, ROUGH_BITS)
    for value in values[1:-1]:
        share = fraction_in(shares_of(value))
        if share is None or not is_zero(_off_line(value, share, ends)):
            return skeleton, Anchors(tuple(values))
        shares.append(share)
    return _through(skeleton, [*shares, mpq(1)]), Anchors(ends)


def cancelled_bits(ends: Ends) -> int:
    """Return how many leading bits two ends have in common."""
    return int(max(abs(end.near(16)) for end in ends) / _gaps(ends)[0]).bit_length()


def _through(skeleton: Mesh, points: list[Exact]) -> Mesh:
    """Return the mesh that a skeleton stands for, if its anchors are these rationals."""
    if points == [0, 1]:
        return skeleton
    if len(points) == 2:
        return replace(skeleton, breaks=skeleton.breaks * (points[1] - points[0]) + points[0])
    lower = np.array([min(math.floor(point), len(points) - 2) for point in skeleton.breaks], int)
    shares = skeleton.breaks - lower.astype(object)
    anchors = objects(points)
    return replace(skeleton, breaks=anchors[lower] + shares * np.diff(anchors)[lower])


def _off_line(value: Constant, share: Exact, ends: Ends) -> Any:
    start, end = (one.expression for one in ends)
    return value.expression - start - to_sympy(share) * (end - start)


def _in_same_order(values: Sequence[Constant]) -> list[Exact]:
    """Return rationals near the numbers, such that neighbours compare as the numbers do."""
    gaps = _gaps(values)
    reach = max(abs(value.near(16)) for value in values)
    bits = bits_for(30 + max((log10(reach / one) for one in gaps if one), default=0))
    rationals = [values[0].near(bits)]
    for value, distance in zip(values[1:], gaps, strict=True):
        rationals.append(value.near(bits) if distance else rationals[-1])
    return rationals


def _gaps(values: Sequence[Constant]) -> list[Exact]:
    """Return roughly how far each number is from the next."""
    gaps = []
    for first, second in pairwise(values):
        distance = mpq(0) if first.text == second.text else gap(first, second)
        if distance is None:
            raise InputError(
                f"the knots {quoted(first.text, 80)} and {quoted(second.text, 80)} can be neither"
                " told apart nor shown to be equal. If they are one knot, write it one way"
            )
        gaps.append(abs(distance))
    return gaps


def _shares(ends: Ends, bits: int) -> Callable[[Constant], Ball]:
    """Return what encloses a number's place on an interval, from 0 to 1, to 2**-bits."""
    bits = max(bits, ROUGH_BITS) + cancelled_bits(ends) + 8
    start, end = (one.ball(bits) for one in ends)

    def share(value: Constant) -> Ball:
        with ball_precision(bits):
            return (value.ball(bits) - start) / (end - start)

    return share


def _keep_midpoints(mesh: Mesh, tolerance: Exact) -> None:
    """A knot may be added midway between two jumps. One that is there must stay exactly there."""
    breaks, start, length = mesh.breaks, mesh.start, mesh.length
    jumps = breaks[mesh.counts > mesh.degree]
    if mesh.periodic:
        jumps = np.append(jumps, jumps[:1] + length)
    for middle in start + ((jumps[1:] + jumps[:-1]) / 2 - start) % length:
        i = int(np.searchsorted(breaks, middle - tolerance))
        if 0 < i < len(breaks) - 1 and breaks[i] <= middle + tolerance:
            breaks[i] = middle


def _on_grid(ball: Ball, step: Exact) -> Exact:
    return nearest_integer(mpq(midpoint(ball)) / step) * step


def _power_of_two(size: Exact) -> Exact:
    """Return one that is at most the size, and more than a quarter of it."""
    return mpq(2) ** (size.numerator.bit_length() - size.denominator.bit_length() - 1)
