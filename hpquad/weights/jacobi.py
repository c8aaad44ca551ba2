"""Jacobi weights, c * (b - x)**alpha * (x - a)**beta on [a, b]: read exactly from a formula.

The exponents are read off the tree. The factor c, and with it the sign, follows from the formula's
value at the midpoint.
"""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

import gmpy2
from flint import fmpq_poly
from gmpy2 import mpfr, mpq

from hpquad.errors import InputError, SolveError
from hpquad.limits import MAX_JACOBI_DECADES, MAX_JACOBI_EXPONENT
from hpquad.numerics.balls import Ball, ball_precision, from_fmpq, midpoint, to_ball
from hpquad.numerics.exact import Array, Exact, objects
from hpquad.splines.mesh import Mesh
from hpquad.weights import formula, polynomial, taylor
from hpquad.weights.formula import Node
from hpquad.weights.weight import Weight

_ONE = formula.number(mpq(1))
_SAME_EXPONENTS = ("negate", "abs")
_SPARE_BITS = (64, 1_000, 16_000)  # tried in turn, since a formula's numbers can cancel


class Exponents(NamedTuple):
    alpha: Exact  # of the distance to the right end
    beta: Exact  # of the distance to the left end


@dataclass(frozen=True)
class Jacobi:
    """A positive and integrable Jacobi weight on an interval. The weight 1 is one too."""

    alpha: Exact
    beta: Exact
    length: Exact  # of the interval
    middle: Node  # the value at the midpoint, as a formula without x

    def mass(self, bits: int) -> Ball:
        """Enclose the weight's integral, to a relative 2**-bits."""
        for spare in _SPARE_BITS:
            with ball_precision(bits + spare), suppress(taylor.NotAnalyticError):
                right, left = to_ball(self.alpha + 1), to_ball(self.beta + 1)
                euler_beta = right.gamma() * left.gamma() / (right + left).gamma()
                doubling = to_ball(mpq(2)) ** to_ball(self.alpha + self.beta)
                mass = taylor.constant(self.middle) * doubling * euler_beta * to_ball(self.length)
                if abs(mass.log()) > MAX_JACOBI_DECADES * to_ball(mpq(10)).log():
                    raise InputError(
                        f"the weight's integral is more than {MAX_JACOBI_DECADES:,} decades from 1,"
                        " which is the limit. Scale the weight"
                    )
                if mass.rel_accuracy_bits() >= bits:
                    return mass
        raise SolveError("the weight's constant factor cancels too many digits")

    def moments(self, degree: int) -> Array:
        """Return its integral against each B-spline of one element, at gmpy2's precision."""
        first = midpoint(self.mass(gmpy2.get_context().precision))
        for k in range(degree):
            first *= mpfr((self.alpha + 1 + k) / (self.alpha + self.beta + 2 + k))
        moments = [first]
        for k in range(degree):
            ratio = (degree - k) * (self.beta + 1 + k) / ((k + 1) * (self.alpha + degree - k))
            moments.append(moments[-1] * mpfr(ratio))
        return objects(moments)


def as_jacobi(weight: Weight | None, mesh: Mesh) -> Jacobi | None:
    """Return the weight as a Jacobi weight, if it is one and the mesh is a single element."""
    if len(mesh.breaks) > 2 or mesh.periodic:
        return None
    if weight is None:
        return Jacobi(alpha=mpq(0), beta=mpq(0), length=mesh.end - mesh.start, middle=_ONE)
    if not weight.is_formula:
        return None
    jacobi = _from_tree(weight.tree, *weight.own_mesh(mesh).interval)
    return jacobi and replace(jacobi, length=mesh.length)


@lru_cache(maxsize=32)
def _from_tree(tree: Node, start: Exact, end: Exact) -> Jacobi | None:
    exponents = _exponents(tree, start, end)
    if exponents is None or not all(-1 < power <= MAX_JACOBI_EXPONENT for power in exponents):
        return None
    middle = formula.substituted(tree, formula.number((start + end) / 2))
    if not _is_positive(middle):
        return None
    return Jacobi(alpha=exponents.alpha, beta=exponents.beta, length=end - start, middle=middle)


def _exponents(node: Node, start: Exact, end: Exact) -> Exponents | None:
    """Return the exponents, if the formula is a constant times powers of the two distances.

    The constant may be negative, zero or not real. The value at the midpoint then is so too.
    """
    if formula.is_constant(node):
        return Exponents(mpq(0), mpq(0))
    if node.kind in ("x", "+", "-"):
        return _orders_at_ends(polynomial.expand(node), start, end)
    if node.kind not in ("*", "/", "**", "sqrt", *_SAME_EXPONENTS):
        return None
    first = _exponents(node.operands[0], start, end)
    if first is None or node.kind in _SAME_EXPONENTS:
        return first
    if node.kind in ("sqrt", "**"):
        power = mpq(1, 2) if node.kind == "sqrt" else polynomial.rational_value(node.operands[1])
        return None if power is None else Exponents(first.alpha * power, first.beta * power)
    second = _exponents(node.operands[1], start, end)
    if second is None:
        return None
    sign = 1 if node.kind == "*" else -1
    return Exponents(first.alpha + sign * second.alpha, first.beta + sign * second.beta)


def _orders_at_ends(expanded: fmpq_poly | None, start: Exact, end: Exact) -> Exponents | None:
    """Return the orders of a polynomial's zeros at the two ends, if it has no other zeros."""
    if not expanded:
        return None
    orders = {from_fmpq(root): order for root, order in expanded.roots()}
    alpha, beta = orders.get(end, 0), orders.get(start, 0)
    return Exponents(mpq(alpha), mpq(beta)) if alpha + beta == expanded.degree() else None


def _is_positive(constant: Node) -> bool:
    """Tell whether a formula without x is provably a positive real number."""
    for bits in _SPARE_BITS:
        with ball_precision(bits), suppress(taylor.NotAnalyticError):
            if taylor.constant(constant) > 0:
                return True
    return False
