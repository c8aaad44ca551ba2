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


CASES = [
    uniform(3, 2, 39),
    uniform(3, 2, 399),
    uniform(3, 2, 3999),
    uniform(4, 0, 32),
    uniform(6, 1, 16),
    uniform(6, 1, 128),
    uniform(8, 2, 64),
    on_lengths("degree 3 C2, 399 uneven", 3, 2, random.Random(0).choices(range(500, 1500), k=399)),
    on_lengths("degree 5 C4, 20 graded by 2", 5, 4, [2**k for k in range(20)]),
]
