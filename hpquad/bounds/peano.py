"""Peano's kernel of a rule, and its integrals, in Arb's balls.

If a rule for the weight W on [a, b] is exact below degree r, its kernel of order r is

    K(t) = (-1)**r / (r - 1)! * (integral from a to t of W(x) (t - x)**(r - 1) dx
                                 - sum over the nodes x < t of w (t - x)**(r - 1)).

That is a polynomial between two nodes. One sweep from the left carries it along.
"""

import math
from collections.abc import Iterator
from itertools import chain, groupby, pairwise
from typing import NamedTuple

import numpy as np
from flint import arb, arb_poly, fmpq_poly
from gmpy2 import mpq

from hpquad import progress
from hpquad.numerics.balls import Ball, ball_precision, midpoint, precision, to_ball, to_fmpq
from hpquad.numerics.exact import Array, Exact, bits_for, log10, objects


class KernelPiece(NamedTuple):
    start: Exact
    end: Exact
    nodes_before: int
    polynomial: arb_poly  # on [0, 1]


class Areas(NamedTuple):
    signed: Ball
    absolute: Ball
    signs: set[int]  # that the kernel surely takes
    accuracy: float  # in bits: the least of any area between two nodes, relative to itself


class PeanoKernel(NamedTuple):
    """Encloses the kernel of every rule within ``error``. Its balls need a precision of `bits`."""

    order: int
    breaks: Array  # the ends, and the knots between, at which the kernel may have multiple zeros
    nodes: Array
    weights: Array
    weight: list[Exact]  # the coefficients of W
    error: Exact  # relative: of each weight, and of each node or end against the larger end

    @property
    def bits(self) -> int:
        return bits_for(-log10(self.error)) + 64

    @property
    def node_error(self) -> Exact:
        error: Exact = self.error * max(-self.breaks[0], self.breaks[-1])
        return error

    def pieces(self) -> Iterator[KernelPiece]:
        """Yield the kernel from each knot or node to the next, except within a node's error."""
        order = self.order
        nodes = np.clip(self.nodes, self.breaks[0], self.breaks[-1])
        cuts = sorted({*self.breaks, *nodes})
        factor = arb(-1) ** order / math.factorial(order - 1)
        slip = _within(self.node_error)
        power = arb_poly([slip, 1]) ** (order - 1) * factor
        power *= 1 + _within(self.error)
        weight = fmpq_poly(list(map(to_fmpq, self.weight)))(fmpq_poly([to_fmpq(cuts[0]), 1]))
        primitive = weight
        for _ in range(order):
            primitive = -primitive.integral()
        ahead = arb_poly(primitive)  # the kernel from the last cut on, in the distance from there
        ahead += power * arb_poly(weight)(slip) * slip  # what a rounded start leaves out
        passed = 0
        for i, (start, end) in enumerate(pairwise(cuts)):
            progress.report("integrating the kernel", i / len(cuts))
            while passed < len(nodes) and nodes[passed] == start:
                ahead -= power * to_ball(self.weights[passed])
                passed += 1
            length = to_ball(end - start)
            yield KernelPiece(start, end, passed, ahead(arb_poly([0, length])))
            ahead = ahead(arb_poly([length, 1]))

    def areas(self) -> Areas:
        width = 2 * self.node_error
        at_nodes = _within(abs(self.weights).sum()) * to_ball(width) ** self.order
        signed = absolute = at_nodes
        signs = set()
        accuracy = math.inf
        for _, group in groupby(self.pieces(), key=lambda piece: piece.nodes_before):
            pieces = list(group)
            between = arb(0)
            for area, size in chain.from_iterable(map(_parts, pieces)):
                signed += area
                between += size
                signs.add(_sign(area + at_nodes))
            absolute += between
            if pieces[-1].end - pieces[0].start > width:
                accuracy = min(accuracy, between.rel_accuracy_bits())
        return Areas(signed, absolute, signs - {0}, accuracy)

    def samples(self, steps: int) -> tuple[Array, Array]:
        """Return points and rough values for a picture, with so many steps to a piece."""
        places = [mpq(k, steps) for k in range(steps + 1)]
        points, values = [], []
        with ball_precision(self.bits):
            for start, end, _, polynomial in self.pieces():
                points += [start + (end - start) * place for place in places]
                values += [mpq(midpoint(polynomial(to_ball(place)))) for place in places]
        return objects(points), objects(values)


def _within(radius: Exact) -> Ball:
    return to_ball(radius) * arb(0, 1)


def _sign(ball: Ball) -> int:
    return (ball > 0) - (ball < 0)


def _parts(piece: KernelPiece) -> Iterator[tuple[Ball, Ball]]:
    """Cut a piece into parts of one sign. Yield the integral of each, and that of its size.

    Reversed and shifted by 1, a polynomial has its Bernstein coefficients, each times a binomial
    one. If those whose balls have a sign agree, it crosses zero by the others' sum at most.
    """
    parts = [(piece.polynomial, to_ball(piece.end - piece.start))]
    while parts:
        part, length = parts.pop()
        coefficients = arb_poly(part.coeffs()[::-1])(arb_poly([1, 1])).coeffs()[::-1]
        signs = list(map(_sign, coefficients))
        runs = [sign for sign, _ in groupby(filter(None, signs))]
        if len(runs) <= 1:
            signed = part.integral()(1) * length
            stray = sum(abs(c) for c, sign in zip(coefficients, signs, strict=True) if not sign)
            yield signed, abs(signed) + stray * length * arb(0, 2)
            continue
        cut = _only_zero(part, runs[0]) if len(runs) == 2 else arb(0.5)
        parts.append((part(arb_poly([0, cut])), length * cut))
        parts.append((part(arb_poly([cut, 1 - cut])), length * (1 - cut)))


def _only_zero(polynomial: arb_poly, first_sign: int) -> Ball:
    """Run Newton's method inside a bracket. A place to cut needs no proof."""
    slope = polynomial.derivative()
    low, high, place = arb(0), arb(1), arb(0.5)
    for _ in range(precision()):
        value = polynomial(place)
        if not _sign(value):
            break
        low, high = (place, high) if _sign(value) == first_sign else (low, place)
        place = (place - value.mid() / slope(place).mid()).mid()
        if not low < place < high:
            place = ((low + high) / 2).mid()
    return place
