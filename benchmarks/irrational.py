"""What an end such as 2*pi costs over a rational one, from the space to the proof."""

from collections.abc import Iterator
from functools import partial

from timing import Measure, in_turn

from hpquad import SplineSpace, certify, gauss

_CASES = [  # degree, elements, digits, weight
    (3, 11, 50, None),
    (3, 10_001, 50, None),
    (4, 40, 1_000, None),
    (199, 1, 50, None),
    (3, 41, 50, "exp(-x)"),
    (3, 41, 50, "1 + x^2"),
]


def measures() -> Iterator[Measure]:
    for case in _CASES:
        degree, elements, digits, weight = case
        ratio = in_turn(partial(_proved, "2*pi", *case), partial(_proved, "44/7", *case), rounds=5)
        space = f"degree {degree}, N = {elements:,}, {digits:,} digits"
        weighted = f", weight `{weight}`" if weight else ""
        yield Measure(f"Proved on [0, 2π] over [0, 44/7], {space}{weighted}", ratio, 2)


def _proved(end: str, degree: int, elements: int, digits: int, weight: str | None) -> None:
    space = SplineSpace.uniform(degree, elements, interval=(0, end))
    assert certify(gauss(space, digits, weight=weight))


if __name__ == "__main__":
    for measure in measures():
        print(" | ".join(measure.cells()))
