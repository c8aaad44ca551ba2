"""Seeded random requests for a rule, of the kinds in `KINDS`."""

import random
from collections.abc import Callable, Sequence
from fractions import Fraction
from itertools import accumulate
from typing import Any, NamedTuple

from hpquad import SplineSpace
from oracle.closed_moments import Bell, Decay, Formula, Jacobi, Logarithm, Lorentzian, Term

STEEPEST = 3.5  # log10 of the largest exponent, which keeps the moments within hpquad's limit


class Case(NamedTuple):
    space: SplineSpace
    fixed: Any
    formula: Formula | None = None

    @property
    def weight(self) -> str | None:
        return self.formula.text if self.formula else None

    def __str__(self) -> str:
        return f"{self.space}, fixed={self.fixed}, weight={self.weight}"


def plain(seed: int, degrees: int = 16, elements: int = 60) -> Case:
    """Lengths spread over up to twenty decades."""
    rng = random.Random(seed)
    return _case(rng, rng.randint(0, degrees), rng.randint(1, elements), [0, 1, 3, 10, 20])


def mild(seed: int) -> Case:
    """Degree 1 to 10 on up to 300 elements, whose lengths spread over up to three decades."""
    rng = random.Random(f"mild {seed}")
    space, fixed, _ = _case(rng, rng.randint(1, 10), rng.randint(20, 300), [0, 0, 0.5, 1, 2, 3])
    size = rng.choice([1, Fraction(1, space.elements), Fraction(10) ** rng.randint(-60, 60)])
    breaks = [point * size for point in space.breakpoints]
    if rng.random() < 0.3:
        breaks = [Fraction(float(point)) for point in breaks]
    return Case(SplineSpace.from_breakpoints(space.degree, breaks, space.multiplicities), fixed)


def high(seed: int) -> Case:
    """Degree 17 to 60, on up to 12 elements whose lengths spread over up to four decades."""
    rng = random.Random(f"high {seed}")
    return _case(rng, rng.randint(17, 60), rng.randint(1, 12), [0, 1, 4, 4])


def weighted(seed: int) -> Case:
    """Degree 0 to 12 on up to 12 elements, with peaks, singular ends or a steep decay."""
    rng = random.Random(f"weighted {seed}")
    space, fixed, _ = _case(rng, rng.randint(0, 12), rng.randint(1, 12), [0, 0, 1, 3])
    family = rng.choice([_peaks, _peaks, _lone_peak, _decay, _ends, _steep_ends, _mixture])
    return Case(space, fixed, Formula(tuple(family(rng, sorted(set(space.knots))))))


def periodic(seed: int) -> Case:
    """Degree 1 to 12 on up to 40 elements, whose lengths spread over up to ten decades."""
    rng = random.Random(f"periodic {seed}")
    elements = rng.randint(1, rng.choice([6, 40, 40]))
    space = _case(rng, rng.randint(1, 12), elements, [0, 1, 3, 10, 10]).space
    seam = rng.randint(1, max(space.multiplicities, default=space.degree + 1))
    counts = [seam, *space.multiplicities]
    circle = SplineSpace.from_breakpoints(space.degree, space.breakpoints, counts, periodic=True)
    return Case(circle, None)


KINDS: dict[str, Callable[[int], Case]] = {
    "plain": plain,
    "mild": mild,
    "high": high,
    "weighted": weighted,
    "periodic": periodic,
}


def _case(rng: random.Random, degree: int, count: int, spreads: Sequence[float]) -> Case:
    decades = rng.choice(spreads)
    lengths = [_between(rng, -decades, 0) for _ in range(count)]
    highest = rng.choice([1, max(degree, 1), degree + 1, rng.randint(1, degree + 1)])
    counts = [rng.randint(1, highest) for _ in range(count - 1)]
    if rng.random() < 0.2:
        counts = [highest] * (count - 1)
    if rng.random() < 0.2:
        lengths = [lengths[min(i, count - 1 - i)] for i in range(count)]
        counts = [counts[min(i, count - 2 - i)] for i in range(count - 1)]
    start = rng.choice([0, 0, -1, Fraction(1, 3), -sum(lengths) / 2])
    space = SplineSpace.from_breakpoints(degree, accumulate(lengths, initial=start), counts)
    return Case(space, rng.choice([None, None, None, "left", "right", "both"]))


def _between(rng: random.Random, low: float, high: float) -> Fraction:
    """Return a number of four digits from 10**low to 10**high, with a uniform logarithm."""
    return Fraction(f"{10 ** (high - rng.uniform(0, high - low)):.3e}")


# Each family of weights takes the breakpoints, and returns the terms with their factors.
Terms = list[tuple[Fraction, Term]]
ONE = Fraction(1)


def _place(rng: random.Random, breaks: Sequence[Fraction]) -> Fraction:
    if rng.random() < 0.2:
        return rng.choice(breaks)
    return breaks[0] + (breaks[-1] - breaks[0]) * Fraction(rng.randint(1, 9999), 10_000)


def _peak(rng: random.Random, breaks: Sequence[Fraction]) -> tuple[Fraction, Term]:
    """A peak down to a millionth of the interval wide, with up to 1e12 times the area under 1."""
    share, area = _between(rng, -6, -1), _between(rng, -2, rng.choice([2, 12]))
    width = share * (breaks[-1] - breaks[0])
    if rng.random() < 0.7:
        return area / share, Bell(_place(rng, breaks), 1 / width**2)
    return area / share * width**2, Lorentzian(_place(rng, breaks), width)


def _peaks(rng: random.Random, breaks: Sequence[Fraction]) -> Terms:
    background = Jacobi(breaks[0], breaks[-1] - breaks[0], Fraction(0), Fraction(0))
    return [(ONE, background), *(_peak(rng, breaks) for _ in range(rng.randint(1, 3)))]


def _lone_peak(rng: random.Random, breaks: Sequence[Fraction]) -> Terms:
    """On one element every B-spline sees the peak, so it can be far narrower."""
    rate = _between(rng, 1, 10 if len(breaks) == 2 else STEEPEST)
    return [(ONE, Bell(_place(rng, breaks), rate / (breaks[-1] - breaks[0]) ** 2))]


def _decay(rng: random.Random, breaks: Sequence[Fraction]) -> Terms:
    start, end = rng.sample([breaks[0], breaks[-1]], 2)
    return [(ONE, Decay(start, _between(rng, 0, STEEPEST) / (end - start)))]


def _ends(rng: random.Random, breaks: Sequence[Fraction]) -> Terms:
    alpha, beta = (_between(rng, -2, 0.5) - 1 for _ in range(2))
    if rng.random() < 0.7:
        return [(ONE, Jacobi(breaks[0], breaks[-1] - breaks[0], alpha, beta))]
    start, end = rng.sample([breaks[0], breaks[-1]], 2)
    return [(ONE, Logarithm(start, end - start, alpha))]


def _steep_ends(rng: random.Random, breaks: Sequence[Fraction]) -> Terms:
    alpha, beta = (_between(rng, -1, 2.5) - 1 for _ in range(2))
    return [(ONE, Jacobi(breaks[0], breaks[-1] - breaks[0], alpha, beta))]


def _mixture(rng: random.Random, breaks: Sequence[Fraction]) -> Terms:
    return [*rng.choice([_lone_peak, _decay, _ends])(rng, breaks), _peak(rng, breaks)]
