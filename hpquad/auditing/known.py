"""The rules that an audit knows. Each is computed: quickly in doubles, and exactly when found."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cache
from typing import ClassVar

import gmpy2
import numpy as np
from gmpy2 import mpfr, mpq
from scipy.special import eval_legendre

from hpquad.auditing.kronrod import kronrod_rule
from hpquad.numerics.exact import Array, Exact, objects, to_floats
from hpquad.problem import Fixed, pose
from hpquad.rule import exact_values
from hpquad.solver.gauss import solve
from hpquad.solver.moments import Moments
from hpquad.solver.refine import Refined
from hpquad.solver.scout import scout
from hpquad.space import SplineSpace
from hpquad.splines.mesh import Mesh
from hpquad.weights import as_weight

Interval = tuple[Exact, Exact]

_USUAL_INTERVALS = ((mpq(-1), mpq(1)), (mpq(0), mpq(1)), (mpq(-1, 2), mpq(1, 2)))


@dataclass(frozen=True)
class Known(ABC):
    """A rule on the interval from 0 to its ``length``."""

    @property
    @abstractmethod
    def title(self) -> str: ...

    @abstractmethod
    def doubles(self) -> tuple[Array, Array]:
        """Return the nodes and the weights, right to about 13 digits."""

    @abstractmethod
    def exact(self, dps: int) -> tuple[Array, Array]:
        """Return them as rationals, right to ``dps`` digits."""

    @property
    def length(self) -> int:
        return 1

    @property
    def symmetric(self) -> bool:
        return True

    @property
    def family(self) -> object:
        """Equal for the rules that a code lists one after the other."""
        return type(self)

    @property
    def intervals(self) -> tuple[Interval, ...]:
        """The intervals on which it is looked for."""
        return (*_USUAL_INTERVALS, (mpq(0), mpq(2)))


@dataclass(frozen=True)
class Legendre(Known):
    """The Gauss rule for the weight 1, or with fixed ends that of Radau or Lobatto."""

    MOST_POINTS: ClassVar = 1_024

    points: int
    fixed: Fixed

    @property
    def title(self) -> str:
        name = {None: "Legendre", "both": "Lobatto"}.get(self.fixed, "Radau")
        return f"{self.points}-point Gauss–{name} rule"

    @property
    def symmetric(self) -> bool:
        return self.fixed in (None, "both")

    @property
    def family(self) -> object:
        return self.fixed

    def doubles(self) -> tuple[Array, Array]:
        return legendre_entries(
            np.full(self.points, self.points), np.arange(self.points), self.fixed
        )

    def exact(self, dps: int) -> tuple[Array, Array]:
        degree = 2 * self.points - 1 - {None: 0, "both": 2}.get(self.fixed, 1)
        return exact_values(solve(SplineSpace.uniform(degree, 1), dps, self.fixed, None))


@dataclass(frozen=True)
class Kronrod(Known):
    USUAL_POINTS: ClassVar = (15, 21, 31, 41, 51, 61)

    points: int

    @property
    def title(self) -> str:
        return f"{self.points}-point Gauss–Kronrod rule"

    def doubles(self) -> tuple[Array, Array]:
        nodes, weights = self.exact(17)
        return to_floats(nodes), to_floats(weights)

    def exact(self, dps: int) -> tuple[Array, Array]:
        nodes, weights = kronrod_rule(self.points // 2, dps)
        return (nodes + 1) / 2, weights / 2


@dataclass(frozen=True)
class Logarithmic(Known):
    MOST_POINTS: ClassVar = 50

    points: int

    @property
    def title(self) -> str:
        return f"{self.points}-point Gauss rule for -log(x)"

    @property
    def symmetric(self) -> bool:
        return False

    @property
    def intervals(self) -> tuple[Interval, ...]:
        return ((mpq(0), mpq(1)),)

    def doubles(self) -> tuple[Array, Array]:
        """Take the eigenvalues and eigenvectors of the recurrence's matrix (Golub and Welsch)."""
        shifts, products = (column[: self.points] for column in _logarithmic_recurrence())
        nodes, vectors = np.linalg.eigh(np.diag(shifts) + np.diag(np.sqrt(products[1:]), -1))
        return nodes, vectors[0] ** 2

    def exact(self, dps: int) -> tuple[Array, Array]:
        space = SplineSpace.uniform(2 * self.points - 1, 1)
        return exact_values(solve(space, dps, None, as_weight("-log(x)")))


@dataclass(frozen=True)
class Spline(Known):
    """The rule that `gauss` gives on unit elements."""

    MOST_DEGREE: ClassVar = 10
    MOST_ELEMENTS: ClassVar = 64

    degree: int
    continuity: int
    elements: int

    @property
    def title(self) -> str:
        smooth = f"C{self.continuity} splines of degree {self.degree}"
        return f"optimal rule for {smooth} on {self.elements} elements"

    @property
    def length(self) -> int:
        return self.elements

    @property
    def family(self) -> object:
        return self.degree, self.continuity

    @property
    def intervals(self) -> tuple[Interval, ...]:
        return (*_USUAL_INTERVALS, (mpq(0), mpq(self.elements)))

    def doubles(self) -> tuple[Array, Array]:
        return spline_rules(self.degree, self.continuity, [self.elements])[0]

    def exact(self, dps: int) -> tuple[Array, Array]:
        space = SplineSpace.uniform(self.degree, self.elements, self.continuity, (0, self.length))
        return exact_values(solve(space, dps, None, None))


def legendre_entries(points: Array, indices: Array, fixed: Fixed) -> tuple[Array, Array]:
    """Return node ``indices[i]`` of the rule with ``points[i]`` nodes on [0, 1], and its weight.

    Newton's method runs on Legendre's polynomials, for all the rules at once.
    """
    if fixed == "right":
        nodes, weights = legendre_entries(points, points - 1 - indices, "left")
        return 1 - nodes, weights
    left, right = fixed is not None, fixed == "both"
    angles = (indices + 0.75 - 0.5 * left) / (points + 0.5 - 0.5 * (left + right))
    on_end = (left & (indices == 0)) | (right & (indices == points - 1))
    x = np.where(on_end, np.where(indices, 1.0, -1.0), -np.cos(np.pi * angles))
    with np.errstate(all="ignore"):
        for _ in range(5):  # from these angles, four steps reach full precision
            value = eval_legendre(points, x)
            lower = eval_legendre(points - 1, x)
            slope = points * (lower - x * value) / (1 - x * x)
            if right:
                step = (x * lower - eval_legendre(points - 2, x)) / (points * lower)
            elif left:
                step = (value + lower) * (1 - x) / (points * (lower - value))
            else:
                step = value / slope
            x = np.where(on_end, x, x - step)
    if right:
        return (1 + x) / 2, 1 / (points * (points - 1) * lower**2)
    if left:
        return (1 + x) / 2, (1 - x) / (2 * (points * lower) ** 2)
    return (1 + x) / 2, 1 / ((1 - x * x) * slope**2)


def spline_rules(degree: int, continuity: int, sizes: list[int]) -> list[tuple[Array, Array]]:
    """Return the rule in doubles for each number of elements: the parts of one space with jumps."""
    jumps = np.cumsum([0, *sizes])
    counts = np.full(jumps[-1] + 1, degree - continuity)
    counts[jumps] = degree + 1
    problem = pose(Mesh(degree, objects(map(mpq, range(len(counts)))), counts))
    root = scout(problem.mesh, problem.layout, Moments(problem))
    nodes, weights = map(to_floats, Refined.of(root, problem.mesh).guess)
    nodes, weights = problem.merge_nodes(nodes), problem.merge_weights(weights)
    cuts = np.searchsorted(nodes, jumps[1:-1])
    parts = zip(jumps[:-1], np.split(nodes, cuts), np.split(weights, cuts), strict=True)
    return [(x - start, w) for start, x, w in parts]


@cache
def _logarithmic_recurrence() -> tuple[Array, Array]:
    """Run Chebyshev's algorithm on the moments 1 / (k + 1)**2. It loses five bits a point."""
    count = Logarithmic.MOST_POINTS
    with gmpy2.context(precision=64 + 6 * count):
        row = objects(1 / mpfr(k + 1) ** 2 for k in range(2 * count))
        earlier = row * 0
        shifts = [row[1] / row[0]]
        products = [row[0]]
        for _ in range(1, count):
            inner = slice(1, len(row) - 1)
            following = row[2:] - shifts[-1] * row[inner] - products[-1] * earlier[2 : len(row)]
            shifts.append(following[1] / following[0] - row[1] / row[0])
            products.append(following[0] / row[0])
            earlier = row
            row = following
    return to_floats(objects(shifts)), to_floats(objects(products))
