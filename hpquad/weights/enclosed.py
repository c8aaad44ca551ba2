"""Encloses the integral of a formula times each B-spline, in Arb's balls.

Each element is halved into leaves, the one that could hold most of the weight first. A leaf ends
either with a series, or with a plain bound that is too small to matter. Nothing is sampled, so no
peak can be missed.
"""

import heapq
import math
from contextlib import suppress
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import count, pairwise
from typing import NamedTuple

from flint import arb, arb_poly, arb_series

from hpquad import progress
from hpquad.errors import InputError
from hpquad.limits import MAX_CONTRAST, check_contrast
from hpquad.numerics.balls import Ball, ball_precision, precision, to_ball
from hpquad.numerics.digits import brief, significant
from hpquad.numerics.exact import Exact, bits_for
from hpquad.splines.basis import kernel, local_knots
from hpquad.splines.mesh import Mesh
from hpquad.weights import ranges, taylor
from hpquad.weights.cells import Cell, by_element
from hpquad.weights.leaves import (
    Demand,
    LocalMoments,
    NotEnclosedError,
    SingularEnd,
    depth_of,
    regular_moments,
)
from hpquad.weights.polynomial import rational_value
from hpquad.weights.sign import check_sign

GUARD_BITS = 24
_MAX_CANCELLED_BITS = 40_000
_MAX_EXPONENT = 10**8  # decimal; an mpfr holds little more


def moments(cells: list[Cell], mesh: Mesh, bits: int) -> list[Ball]:
    """Return balls that are right to ``bits`` bits, or raise `NotEnclosedError`."""
    spare = max(map(cancelled_bits, cells))
    for cell in cells:
        check_sign(cell, mesh.shortest, spare)
    # The B-splines' coefficients in the powers of x cancel up to about two bits a degree.
    goal = bits + GUARD_BITS + 2 * mesh.degree
    while goal < 4 * (bits + 2 * mesh.degree + bits_for(MAX_CONTRAST)):
        balls = _moments(cells, mesh, goal, spare)
        _check_sizes(balls)
        reached = min(ball.rel_accuracy_bits() for ball in balls)
        if reached >= bits:
            return balls
        # Some B-spline is small where the weight is large.
        goal += bits - reached + GUARD_BITS if reached > 0 else goal
    raise NotEnclosedError("its integrals cancel too many digits")


def cancelled_bits(cell: Cell) -> int:
    """Find how many bits the formula loses at a point that is in no way special."""
    x = cell.start + (cell.end - cell.start) * 382_003 / 1_000_003
    spare = 0
    while spare <= _MAX_CANCELLED_BITS:
        with ball_precision(64 + spare + depth_of(cell, cell)), suppress(taylor.NotAnalyticError):
            if taylor.value(cell.tree, to_ball(x)).rel_accuracy_bits() >= 50:
                return spare
        spare = 2 * spare + 32
    return 0  # it is zero or undefined there, and more bits would not help


def _check_sizes(balls: list[Ball]) -> None:
    if any(ball.is_zero() for ball in balls):
        raise InputError("the weight is zero on the whole support of a B-spline")
    with ball_precision(53):
        least = min(ball.abs_upper() for ball in balls)
        most = max(ball.abs_lower() for ball in balls)
        if most > 0:
            check_contrast(float((most / least).log_base(10)))
            if not abs(most.log_base(10)) < _MAX_EXPONENT:
                raise InputError("the weight is too large or too small for finite arithmetic")


def _moments(cells: list[Cell], mesh: Mesh, bits: int, spare: int) -> list[Ball]:
    deepest = bits + spare + bits_for(mesh.spread)
    with ball_precision(bits + GUARD_BITS + bits_for(mesh.spread)):
        powers: list[list[Ball]] = []
        for parts in by_element(cells, mesh):
            progress.report("integrating the weight", len(powers) / (len(mesh.breaks) - 1))
            start, end = parts[0].start, parts[-1].end
            element = PowerSums(start, end - start, mesh.degree + 1, bits, spare, deepest)
            element.add_cells(parts)
            powers.append(element.totals)
        return _spline_moments(powers, mesh)


def _spline_moments(powers: list[list[Ball]], mesh: Mesh) -> list[Ball]:
    """Turn each element's moments of s**k into the moments of the B-splines.

    With an element's moments as the coefficients of a series, last first, a piece's integral is
    the last coefficient of its product with that series. The kernel takes the series as its factor.
    """
    degree = mesh.degree
    totals = [arb(0)] * mesh.dimension
    knots = list(map(to_ball, mesh.knots))
    elements = zip(mesh.element_spans.tolist(), pairwise(mesh.breaks), powers, strict=True)
    for span, (start, end), moments in elements:
        progress.report("integrating the B-splines", span / mesh.dimension)
        backwards = arb_series(moments[::-1], prec=degree + 1)
        x = arb_series([knots[span], to_ball(end - start)], prec=degree + 1)
        products = kernel(degree)(backwards, x, *local_knots(degree, knots, span))
        for i, product in enumerate(products, span - degree):
            if product.prec <= degree:
                raise NotEnclosedError("another thread changed flint's settings")
            totals[i] += product[degree]
    return totals


class _Waiting(NamedTuple):
    """A leaf that is not yet integrated. The least of these is the most urgent."""

    minus_bound: Ball  # on its mass
    minus_age: int  # so that, of leaves with no bound, the newest is followed down at once
    leaf: Cell
    cell: Cell


@dataclass
class PowerSums:
    """Collects the moments of the weight against s**k, where x = origin + unit * s and s >= 0."""

    origin: Exact
    unit: Exact
    count: int
    bits: int
    spare: int  # bits that the formula cancels
    deepest: int  # a leaf of this depth that still has no bound is taken to hold a pole
    halvings: int = 0
    ends: dict[tuple[Exact, Exact], SingularEnd | None] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.totals = [ranges.ZERO] * self.count

    def add_cells(self, cells: list[Cell]) -> None:
        ages = count(1)
        waiting = [
            _Waiting(ranges.MINUS_INFINITY, place, cell, cell)
            for place, cell in enumerate(cells)
            if rational_value(cell.tree) != 0
        ]
        while waiting:
            minus_bound, _, leaf, cell = heapq.heappop(waiting)
            # Near an end, 1 - x or 1 - cos(x) cancels once or twice the bits of the depth.
            depth = depth_of(leaf, cell)
            with ball_precision(self.bits + GUARD_BITS + self.spare + 2 * depth):
                if self.settle(leaf, cell, -minus_bound):
                    continue
                self.halvings += 1  # a kink takes one or two for each bit
                is_pole = not minus_bound.is_finite() and depth > self.deepest
                if is_pole or self.halvings > 2_500 + 50 * self.bits:
                    place = significant(leaf.start, 6)
                    raise NotEnclosedError(f"Arb cannot bound it near x = {place}")
                middle = (leaf.start + leaf.end) / 2
                for half in (leaf._replace(end=middle), leaf._replace(start=middle)):
                    entry = _Waiting(-self.upper_mass(half, cell), -next(ages), half, cell)
                    heapq.heappush(waiting, entry)

    def least_mass(self, reach: Ball) -> Ball:
        """Return a mass that would at most double each total so far, if it lay at s = ``reach``."""
        if self.totals[0].is_zero():
            return ranges.ZERO
        with ball_precision(53):
            return min((total / reach**k).abs_lower() for k, total in enumerate(self.totals))

    def add(self, moments: list[Ball]) -> None:
        self.totals = [total + moment for total, moment in zip(self.totals, moments, strict=True)]

    def settle(self, leaf: Cell, cell: Cell, bound: Ball) -> bool:
        """Add the leaf's moments, if the bound on its mass or one series gives them."""
        reach = to_ball(max((x - self.origin) / self.unit for x in (leaf.start, leaf.end)))
        demand = Demand(self.count, self.bits, self.least_mass(reach))
        if demand.allows(bound):
            self.add([arb(0, bound * reach**k) for k in range(self.count)])
            return True
        found = regular_moments(leaf, demand)
        if found is None and (end := self.singular_end(leaf, cell)):
            found = end.moments(leaf.end - leaf.start, demand)
        if found is not None:
            self.add(self.shifted(found))
        return found is not None

    def shifted(self, local: LocalMoments) -> list[Ball]:
        """For s = offset + ratio * t, the binomial theorem multiplies generating functions."""
        offset = (local.origin - self.origin) / self.unit
        shift, scale = _exponential_series(offset, local.step / self.unit, self.count, precision())
        scaled = [value * factor for value, factor in zip(local.values, scale, strict=True)]
        generating = shift * arb_poly(scaled)
        return [generating[k] * math.factorial(k) for k in range(self.count)]

    def upper_mass(self, leaf: Cell, cell: Cell) -> Ball:
        width = leaf.end - leaf.start
        end = self.singular_end(leaf, cell)
        try:
            size = ranges.over(leaf.tree, leaf.start, leaf.end, defined=True).size
            plain = ranges.Range.around([size * to_ball(width)]).high
            return plain if end is None else min(plain, end.upper_mass(width))
        except ranges.DomainError:
            return ranges.INFINITY

    def singular_end(self, leaf: Cell, cell: Cell) -> SingularEnd | None:
        """Return the end of the cell that the leaf touches, if there is one and it is singular."""
        if (leaf.start == cell.start) == (leaf.end == cell.end):
            return None
        origin = cell.start if leaf.start == cell.start else cell.end
        if (cell.start, origin) not in self.ends:
            end = self.ends[cell.start, origin] = SingularEnd.at(cell, origin)
            if end is not None and end.divergent:
                raise InputError(f"the weight is not integrable at {brief(origin)}")
        return self.ends[cell.start, origin]


@lru_cache(maxsize=64)  # most elements are halved alike, or not at all
def _exponential_series(
    offset: Exact, ratio: Exact, terms: int, bits: int
) -> tuple[arb_poly, list[Ball]]:
    """Return the series of exp(offset * z), and the coefficients of exp(ratio * z)."""
    with ball_precision(bits):
        shift = [ranges.ONE]
        scale = [ranges.ONE]
        for k in range(1, terms):
            shift.append(shift[-1] * to_ball(offset) / k)
            scale.append(scale[-1] * to_ball(ratio) / k)
        return arb_poly(shift), scale
