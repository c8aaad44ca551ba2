"""The spaces on which hpquad is timed, as lists of exact knots."""

import random
from fractions import Fraction
from itertools import accumulate
from typing import NamedTuple


class Case(NamedTuple):
    name: str
    degree: int
    knots: list[Fraction]


def on_lengths(name: str, degree: int, continuity: int, lengths: list[int]) -> Case:
    """Return the space on [0, 1] whose elements have these relative lengths."""
    total = sum(lengths)
    inner = [
        Fraction(x, total) for x in accumulate(lengths[:-1]) for _ in range(continuity, degree)
    ]
    return Case(name, degree, [Fraction(0)] * (degree + 1) + inner + [Fraction(1)] * (degree + 1))


def uniform(degree: int, continuity: int, elements: int) -> Case:
    name = f"degree {degree} C{continuity}, {elements:,}"
    return on_lengths(name, degree, continuity, [1] * elements)


def uneven(degree: int, continuity: int, elements: int) -> Case:
    """The lengths are random, within a factor of three."""
    lengths = random.Random(elements).choices(range(500, 1500), k=elements)
    return on_lengths(
        f"{uniform(degree, continuity, elements).name} uneven", degree, continuity, lengths
    )


# Each degree has a small, a middling or a large mesh of both kinds. The benchmark itself sorts out
# the spaces on which the baseline needs continuation, or fails.
CASES = [
    uniform(2, 1, 400),
    uniform(3, 2, 41),
    uniform(3, 2, 3999),
    uniform(4, 0, 40),
    uniform(5, 1, 1000),
    uniform(6, 1, 128),
    uneven(2, 0, 40),
    uneven(2, 1, 4000),
    uneven(3, 2, 41),
    uneven(3, 1, 400),
    uneven(3, 2, 3001),
    uneven(4, 0, 100),
    uneven(4, 1, 1000),
    uneven(5, 2, 200),
    uneven(6, 1, 100),
    uneven(6, 1, 1000),
    uniform(8, 2, 64),
    on_lengths("degree 5 C4, 20 graded by 2", 5, 4, [2**k for k in range(20)]),
]
