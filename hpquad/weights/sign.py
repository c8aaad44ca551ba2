"""Shows that a formula is real and not negative, or finds a place where it is not."""

from collections import deque
from functools import cache, partial

from flint import arb

from hpquad.errors import InputError
from hpquad.numerics.balls import ball_precision, to_ball
from hpquad.numerics.digits import significant
from hpquad.numerics.exact import Exact, Real
from hpquad.weights import ranges, taylor
from hpquad.weights.cells import Cell
from hpquad.weights.leaves import NotEnclosedError, SingularEnd, depth_of

FINEST_BITS = 128
"""Where the weight touches zero, the search ends at 2**-this of the shortest element."""

_ORDER = 8  # of the Taylor polynomial that follows the weight into a zero
_MAX_LEAVES = 20_000


def check_sign(cell: Cell, shortest: Exact, spare_bits: int) -> None:
    """Halve the cell until each part is known not to be negative. The widest parts come first."""
    finest = min(shortest, cell.end - cell.start) / 2**FINEST_BITS
    with ball_precision(FINEST_BITS + spare_bits + depth_of(cell, cell)):
        _check_point(cell, cell.start)
        _check_point(cell, cell.end)
    end_at = cache(partial(SingularEnd.at, cell))
    pending = deque([cell])
    for _ in range(_MAX_LEAVES):
        part = pending.popleft()
        middle = (part.start + part.end) / 2
        # Beside a zero of order k, the formula cancels k times the bits by which it is near.
        with ball_precision(64 + spare_bits + _ORDER * depth_of(part, cell)):
            if not (_range_is_nonnegative(part) or _series_is_positive(part)):
                _check_point(part, middle)
                width = part.end - part.start
                ends = map(end_at, {part.start, part.end} & {cell.start, cell.end})
                if width > finest and not any(end and end.is_nonnegative(width) for end in ends):
                    pending += [part._replace(end=middle), part._replace(start=middle)]
        if not pending:
            return
    raise NotEnclosedError(f"its sign could not be settled near x = {significant(middle, 6)}")


def refusal(fault: str, x: Real) -> InputError:
    return InputError(f"the weight is {fault} at x = {significant(x, 12)}")


def _check_point(cell: Cell, x: Exact) -> None:
    try:
        negative = taylor.value(cell.tree, to_ball(x)) < 0
    except taylor.NotAnalyticError:
        return
    if negative:
        raise refusal("negative", x)


def _range_is_nonnegative(part: Cell) -> bool:
    try:
        return bool(ranges.over(part.tree, part.start, part.end).low >= 0)
    except ranges.DomainError as error:
        if error.certain:
            raise refusal("not a finite real number", (part.start + part.end) / 2) from None
        return False


def _series_is_positive(part: Cell) -> bool:
    """Use Taylor's theorem, which is not misled where the formula's terms cancel."""
    centre, radius = to_ball((part.start + part.end) / 2), to_ball((part.end - part.start) / 2)
    try:
        remainder = taylor.coefficients(part.tree, centre + arb(0, radius), radius, _ORDER + 1)[-1]
        first, *others = taylor.coefficients(part.tree, centre, radius, _ORDER)
    except taylor.NotAnalyticError:
        return False
    return bool(first > sum(map(abs, others)) + abs(remainder))
