"""The proof of a classical rule. It takes proposed nodes, and believes nothing about them.

On [0, 1], the m free nodes are the zeros of F(u) = 2F1(-m, m + alpha + beta + 1; beta + 1; u).
F has degree m, so m disjoint boxes that each hold a zero hold them all. A node's weight is a closed
form in u and F'(u).

F is summed in balls at exact points only, since its terms cancel by about two bits a degree and
would magnify a box's width as much. Its differential equation then bounds F' over the box.
"""

from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from flint import arb, arb_poly
from gmpy2 import mpq

from hpquad import progress
from hpquad.numerics import legendre
from hpquad.numerics.balls import Ball, ball_precision, ends_of, to_ball
from hpquad.numerics.exact import Array, Exact, bits_for, objects
from hpquad.problem import Classical
from hpquad.proof.boxes import Boxes, NoProofError
from hpquad.splines.mesh import Mesh

_CANCELLED_BITS = (2, 4, 8, 16, 32)  # for each degree, tried in turn: large exponents cancel more


class Box(NamedTuple):
    """Nodes from centre - radius to centre + radius, on [0, 1]."""

    centre: Exact
    radius: Exact

    def ball(self) -> Ball:
        return to_ball(self.centre) + _within(to_ball(self.radius))


def enclose_classical(
    classical: Classical, mesh: Mesh, roots: Array, width: Exact, bits: int
) -> tuple[Boxes, Boxes]:
    """Return boxes that hold the rule's nodes and weights, or raise `NoProofError`.

    ``roots`` proposes the free nodes on [-1, 1]. A box's radius is ``width`` times its distance
    from the nearer end.
    """
    centres = [(1 + mpq(root)) / 2 for root in roots]
    boxes = [Box(centre, width * min(centre, 1 - centre)) for centre in centres]
    edges = [box.centre + side * box.radius for box in boxes for side in (-1, 1)]
    if len(boxes) != classical.free or any(a >= b for a, b in pairwise([mpq(0), *edges, mpq(1)])):
        raise NoProofError("the boxes are not one for each node, apart and inside the interval")

    left, right = classical.end_shares()
    mass = classical.weight.mass(bits)
    with ball_precision(bits):
        shares = [*map(to_ball, left), *_free_shares(classical, boxes, bits), *map(to_ball, right)]
        if not (all(share > 0 for share in shares) and sum(shares, arb(0)).contains(1)):
            raise NoProofError("the weights do not add up to the weight function's integral")
        weights = Boxes(*ends_of(share * mass for share in shares))

    edges = [mpq(0)] * 2 * classical.left + edges + [mpq(1)] * 2 * classical.right
    ends = mesh.start + mesh.length * objects(edges)
    return Boxes(ends[::2], ends[1::2]), weights


def enclose_legendre(classical: Classical, mesh: Mesh, bits: int) -> tuple[Boxes, Boxes]:
    """Arb has proved these itself."""
    half = legendre.right_half(classical.free, bits)
    mirrored = classical.free // 2
    mass = classical.weight.mass(bits)
    with ball_precision(bits + bits_for(mesh.spread)):
        centre, radius = to_ball((mesh.start + mesh.end) / 2), to_ball(mesh.length / 2)
        roots = [-x for x, _ in half] + [x for x, _ in half[:mirrored][::-1]]
        weights = Boxes(*ends_of(w * mass / 2 for _, w in half))
        rows = np.append(np.arange(len(half)), np.arange(mirrored)[::-1])
        return Boxes(*ends_of(centre + radius * root for root in roots)), weights[rows]


@dataclass(frozen=True)
class _Side:
    """The polynomial as seen from one end, near which its terms cancel least."""

    degree: int
    near: Exact  # the exponent at this end
    far: Exact
    near_fixed: bool
    far_fixed: bool

    def polynomial(self) -> Any:
        terms = [arb(1)]
        for k in range(self.degree):
            above = (k - self.degree) * (self.degree + self.near + self.far + 1 + k)
            terms.append(terms[-1] * to_ball(above / ((self.near + 1 + k) * (k + 1))))
        return arb_poly(terms)

    def slope_at_zero(self, box: Box, value: Ball, slope: Ball) -> Ball:
        """Show that the box holds a zero, and enclose F' there, from F and F' at its centre.

        The differential equation gives |F''| <= p |F'| + q |F|. If K is the largest |F'| in the
        box, then |F| <= |value| + r K and K <= |slope| + r |F''|, which bounds K.
        """
        u = box.ball()
        r = to_ball(box.radius)
        total = self.near + self.far
        p = ((to_ball(self.near + 1) - to_ball(total + 2) * u) / (u * (1 - u))).abs_upper()
        q = (to_ball(self.degree * (self.degree + total + 1)) / (u * (1 - u))).abs_upper()
        margin = 1 - r * p - r * r * q
        if not margin > 0:
            raise NoProofError("the polynomial's slope varies too much over a box")
        steepest = (abs(slope) + r * q * abs(value)) / margin
        bend = p * steepest + q * (abs(value) + r * steepest)
        slopes = slope + _within(r * bend)
        if not abs(value) < r * slopes.abs_lower():
            raise NoProofError("a box could not be shown to hold a zero of the Jacobi polynomial")
        return slopes

    def christoffel_constant(self) -> Ball:
        """A zero's share is this over u (1 - u) F'(u)**2, and over u or 1 - u for a fixed end."""
        m = self.degree
        near = self.near
        far = self.far
        above = _gamma(m + far + 1) * _gamma(near + 1) ** 2 * _gamma(mpq(m + 1))
        below = _gamma(m + near + far + 1) * _gamma(m + near + 1)
        first, second = near + 1 - self.near_fixed, far + 1 - self.far_fixed
        return above / below * _gamma(first + second) / (_gamma(first) * _gamma(second))


def _free_shares(classical: Classical, boxes: list[Box], bits: int) -> list[Ball]:
    """Enclose each free node's share of the weight function's integral."""
    constant = cache(_Side.christoffel_constant)

    @cache
    def polynomials(side: _Side, precision: int) -> tuple[Any, Any]:
        polynomial = side.polynomial()
        return polynomial, polynomial.derivative()

    def value_and_slope(side: _Side, box: Box) -> tuple[Ball, Ball]:
        for cancelled in _CANCELLED_BITS:
            precision = bits + cancelled * side.degree + 64
            with ball_precision(precision):
                value, slope = (f(to_ball(box.centre)) for f in polynomials(side, precision))
            if slope.rel_accuracy_bits() > bits + 16:
                break
        return value, slope

    @cache  # both sides of a symmetric rule ask the same
    def share(side: _Side, box: Box) -> Ball:
        u = box.ball()
        slope = side.slope_at_zero(box, *value_and_slope(side, box))
        ends = u ** (1 + side.near_fixed) * (1 - u) ** (1 + side.far_fixed)
        return constant(side) / (ends * slope * slope)

    alpha, beta = classical.exponents
    left = _Side(classical.free, beta, alpha, classical.left, classical.right)
    right = _Side(classical.free, alpha, beta, classical.right, classical.left)
    shares: list[Ball] = []
    for box in boxes:
        progress.report("proving", len(shares) / len(boxes))
        image = Box(1 - box.centre, box.radius)
        shares.append(share(left, box) if box.centre <= image.centre else share(right, image))
    return shares


def _gamma(value: Exact) -> Ball:
    return to_ball(value).gamma()


def _within(bound: Ball) -> Ball:
    """Return a ball that holds every number of at most this size."""
    return bound.abs_upper() * arb(0, 1)
