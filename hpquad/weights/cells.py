"""Cuts an interval at a formula's rational kinks, jumps and singular points.

A cell is the stretch between two cuts. There the formula is simpler: each ``abs`` and each
condition of a polynomial has been decided. What stays undecided is left to bisection.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple, TypeVar

from flint import fmpq_poly

from hpquad.numerics.balls import from_fmpq, to_fmpq
from hpquad.numerics.exact import Exact
from hpquad.splines.mesh import Mesh
from hpquad.weights import polynomial
from hpquad.weights.formula import FALSE, TRUE, Node, branches, operation


class Cell(NamedTuple):
    start: Exact
    end: Exact
    tree: Node


class PolynomialCell(NamedTuple):
    """A cell on which the weight is a polynomial in x."""

    start: Exact
    end: Exact
    polynomial: fmpq_poly


_AnyCell = TypeVar("_AnyCell", Cell, PolynomialCell)


def cells_of(tree: Node, start: Exact, end: Exact) -> list[Cell]:
    """Return the cells from ``start`` to ``end``, in order."""
    if polynomial.expand(tree) is not None:
        return [Cell(start, end, tree)]
    inside = sorted(root for root in _rational_roots(tree) if start < root < end)
    cells = []
    for cell in _between(tree, [start, *inside, end]):
        cells += [cell] if cell.tree == tree else cells_of(cell.tree, cell.start, cell.end)
    return cells


def by_element(parts: list[_AnyCell], mesh: Mesh) -> Iterator[list[_AnyCell]]:
    """Yield what lies in each element, of cells or of pieces."""
    starts = [part.start for part in parts]
    for left, right in pairwise(mesh.breaks):
        meeting = parts[bisect_right(starts, left) - 1 : bisect_left(starts, right)]
        meeting[0] = meeting[0]._replace(start=left)
        meeting[-1] = meeting[-1]._replace(end=right)
        yield meeting


def _between(tree: Node, cuts: list[Exact]) -> list[Cell]:
    """Decide by halves, so that each cell need not look at every branch of a long formula."""
    simpler = decided(tree, cuts[0], cuts[-1])
    if len(cuts) == 2:
        return [Cell(cuts[0], cuts[1], simpler)]
    middle = len(cuts) // 2
    return _between(simpler, cuts[: middle + 1]) + _between(simpler, cuts[middle:])


@lru_cache(maxsize=1024)
def _rational_roots(node: Node) -> frozenset[Exact]:
    """Return those of every polynomial in the formula. A cut too many does no harm."""
    if (expanded := polynomial.expand(node)) is not None:
        lines = [factor for factor, _ in expanded.factor()[1] if factor.degree() == 1]
        return frozenset(from_fmpq(-line[0] / line[1]) for line in lines)
    if node.kind == "number":
        return frozenset()
    return frozenset().union(*map(_rational_roots, node.operands))


def decided(node: Node, start: Exact, end: Exact | None) -> Node:
    """Return the formula as it is between two points. An end of None is infinite."""
    if node.kind == "number" or polynomial.expand(node) is not None:
        return node
    if node.kind == "piecewise":
        return _taken_branches(node, start, end)
    operands = tuple(decided(operand, start, end) for operand in node.operands)
    if node.kind in ("&", "|"):
        decisive, idle = (FALSE, TRUE) if node.kind == "&" else (TRUE, FALSE)
        if decisive in operands:
            return decisive
        if idle in operands:
            return operands[operands[0] == idle]
    if node.kind in ("abs", "positive", "nonnegative"):
        sign = _sign(operands[0], start, end)
        if sign is not None and node.kind == "abs":
            return operands[0] if sign >= 0 else operation("negate", operands[0])
        if sign is not None:
            return TRUE if sign > 0 or (sign == 0 and node.kind == "nonnegative") else FALSE
    return node._replace(operands=operands)


def _taken_branches(piecewise: Node, start: Exact, end: Exact | None) -> Node:
    kept: list[Node] = []
    for piece, given in branches(piecewise):
        condition = decided(given, start, end)
        if condition != FALSE:
            kept += [decided(piece, start, end), condition]
        if condition == TRUE:
            break
    return kept[0] if kept[1:] == [TRUE] else piecewise._replace(operands=tuple(kept))


def _sign(node: Node, start: Exact, end: Exact | None) -> int | None:
    """Return the one sign that a polynomial has there, but for isolated zeros."""
    expanded = polynomial.expand(node)
    if expanded is None:
        return None
    if not expanded:
        return 0
    if end is None:  # go past every root, by Cauchy's bound
        sizes = list(map(abs, polynomial.coefficients_of(expanded)))
        end = abs(start) + sum(sizes) / sizes[-1]
    if expanded.degree() <= 1:  # as most conditions are, and then the ends tell
        first, last = expanded(to_fmpq(start)), expanded(to_fmpq(end))
        return None if first * last < 0 else 1 if first + last > 0 else -1
    for sign in (1, -1):
        if polynomial.is_positive(sign * expanded, start, end):
            return sign
    return None
