"""Solves -(cu')' + cu = f on [0, 1] with a varying c, by rows and by Gauss's rule, on SciPy."""

import random
from fractions import Fraction
from itertools import accumulate

import numpy as np
from scipy.interpolate import BSpline

from hpquad import SplineSpace, row_rules


def meshes(elements: int, seed: int = 0) -> dict[str, list[Fraction]]:
    """Neighbours in the uneven mesh differ in length by up to a factor of three."""
    rng = random.Random(seed)
    sums = [0, *accumulate(rng.randint(10, 30) for _ in range(elements))]
    equal = [Fraction(k, elements) for k in range(elements + 1)]
    uneven = [Fraction(total, sums[-1]) for total in sums]
    return {"equal": equal, "uneven": uneven, "graded": [x**2 for x in equal]}


def coefficient(x):
    return 2 + np.sin(3 * x)


def solution(x):
    return np.sin(5 * np.pi * x)


def source(x):
    slope = 5 * np.pi * np.cos(5 * np.pi * x)
    return (25 * np.pi**2 + 1) * coefficient(x) * solution(x) - 3 * np.cos(3 * x) * slope


def gauss_points(space: SplineSpace, count: int):
    x, w = np.polynomial.legendre.leggauss(count)
    breaks = np.array(space.breakpoints, dtype=float)
    halves = np.diff(breaks)[:, None] / 2
    return (breaks[:-1, None] + halves * (x + 1)).ravel(), (halves * w).ravel()


def error_ratio(space: SplineSpace) -> float:
    """Return the L2 error by rows over that by Gauss's rule. Each integrates its own load."""
    basis = BSpline(np.array(space.knots, dtype=float), np.eye(space.dimension), space.degree)

    def error(x, for_values, for_slopes):
        matrix = (for_slopes * coefficient(x)) @ basis(x, 1)
        matrix += (for_values * coefficient(x)) @ basis(x)
        inner = np.linalg.solve(matrix[1:-1, 1:-1], (for_values @ source(x))[1:-1])
        x, w = gauss_points(space, space.degree + 4)
        return np.sqrt(w @ (basis(x)[:, 1:-1] @ inner - solution(x)) ** 2)

    rules = row_rules(space)
    x, w = gauss_points(space, space.degree + 1)
    by_rows = error(rules.points, rules.weights(0).toarray(), rules.weights(1).toarray())
    return float(by_rows / error(x, basis(x).T * w, basis(x, 1).T * w))
