"""A rule element by element: each node and weight relative to its own element."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import gmpy2
import numpy as np
from gmpy2 import mpfr, mpq
from numpy.typing import NDArray

from hpquad.errors import InputError, counted, listed
from hpquad.numerics.digits import (
    TIE_DIGITS,
    brief,
    decimal_places,
    leading_exponent,
    power_of_ten,
    zero_digits,
)
from hpquad.numerics.exact import Array, Exact, bits_for, log10, to_doubles, to_floats, to_fraction
from hpquad.splines.mesh import Mesh

Doubles = NDArray[np.float64]
ReferenceElement = tuple[Exact, Exact]

_SPARE_DIGITS = 20  # that a node may lose by lying near the reference element's zero
_LEAST_DIGITS = 16  # a computed rule has those of a double, whatever its dps
_COMPUTED_MOVE = mpq(1, 10**15)  # of its element: the most that a node is moved onto a knot
_GIVEN_MOVE = mpq(1, 10**3)


@dataclass(frozen=True, eq=False, repr=False)
class ElementRule:
    """A rule in the form of an assembly loop. `Rule.by_element` makes it.

    ``self[e]`` gives the nodes and the weights of element e, and a loop gives each pair in turn.

    Attributes:
        offsets: Element e has the entries from ``offsets[e]`` up to ``offsets[e + 1]``.
        nodes: Doubles, on the reference element.
        weights: Doubles, for the reference element.
        reference: That element's two ends.

    >>> import hpquad
    >>> local = hpquad.gauss(hpquad.SplineSpace.uniform(3, 5)).by_element()
    >>> local.offsets, local.empty
    (array([0, 1, 2, 2, 3, 4]), (2,))
    """

    offsets: NDArray[np.int64]
    nodes: Doubles
    weights: Doubles
    reference: tuple[Fraction, Fraction]

    @property
    def empty(self) -> tuple[int, ...]:
        """The elements that have no node, counted from 0. Some solvers cannot take these."""
        return empty_elements(self.offsets)

    def padded(self) -> tuple[Doubles, Doubles]:
        """Return the nodes and the weights as two arrays with one row for each element.

        Short rows are filled up with zero weights, at the middle of the reference element.

        >>> import hpquad
        >>> hpquad.limit_rule(3, 2).by_element(reference=(-1, 1)).padded()[1]
        array([[0.],
               [4.]])
        """
        counts = np.diff(self.offsets)
        used = np.arange(counts.max()) < counts[:, None]
        nodes, weights = np.full(used.shape, float(sum(self.reference) / 2)), np.zeros(used.shape)
        nodes[used], weights[used] = self.nodes, self.weights
        return nodes, weights

    def __len__(self) -> int:
        return len(self.offsets) - 1

    def __getitem__(self, element: int) -> tuple[Doubles, Doubles]:
        element = range(len(self))[element]
        rows = slice(*self.offsets[element : element + 2])
        return self.nodes[rows], self.weights[rows]

    def __iter__(self) -> Iterator[tuple[Doubles, Doubles]]:
        return map(self.__getitem__, range(len(self)))

    def __repr__(self) -> str:
        size = f"{counted(len(self.nodes), 'node')} on {counted(len(self), 'element')}"
        start, end = map(brief, self.reference)
        return f"<ElementRule: {size}, each mapped to [{start}, {end}]; {len(self.empty)} empty>"


class Local(NamedTuple):
    """The same as an `ElementRule`, in rationals."""

    offsets: Array
    nodes: Array
    weights: Array
    reference: ReferenceElement
    dps: int  # of these numbers
    solved_at: int | None = None  # the dps of the computed rule that they are from

    @property
    def elements(self) -> Array:
        """The element of each node."""
        return np.repeat(np.arange(len(self.offsets) - 1), np.diff(self.offsets))

    def to_numpy(self) -> tuple[Doubles, Doubles]:
        with gmpy2.context(precision=bits_for(_LEAST_DIGITS + TIE_DIGITS)):  # a tie stays a tie
            nodes, weights = self.nodes + mpfr(0), self.weights + mpfr(0)
        start, end = self.reference
        to_doubles(np.array([end - start, max(-start, end)]))  # a node may underflow; these may not
        return to_floats(nodes), to_doubles(weights)

    def in_doubles(self) -> ElementRule:
        start, end = map(to_fraction, self.reference)
        return ElementRule(self.offsets, *self.to_numpy(), reference=(start, end))


def empty_elements(offsets: Array) -> tuple[int, ...]:
    return tuple(np.flatnonzero(np.diff(offsets) == 0).tolist())


def remark_on_empty(offsets: Array) -> str | None:
    empty = empty_elements(offsets)
    return f"Elements with no node: {listed(empty)}" if empty else None


def computed_by_element(
    mesh: Mesh, reference: ReferenceElement, dps: int, solve: Callable[[int], tuple[Array, Array]]
) -> Local:
    """Cut the rule that ``solve(digits)`` gives, so that each number has ``dps`` true digits.

    Taking away an element's start cancels leading digits, and so does a node near the reference
    element's zero. So the rule is solved with more digits, and again if those are too few.
    """
    dps = max(dps, _LEAST_DIGITS)
    start, end = reference
    wanted = dps + TIE_DIGITS
    for spare in (_SPARE_DIGITS, zero_digits(dps)):
        digits = wanted + math.ceil(mesh.spread) + spare
        nodes, weights = solve(digits)
        nodes, on_knot = _moved_onto_knots(mesh, nodes, dps, given=False)
        local = _cut(mesh, nodes, weights, reference, wanted)
        is_small = abs(local.nodes) < (end - start) * power_of_ten(-spare)
        if is_small.sum() <= on_knot * (start == 0):
            break
    local.nodes[is_small] = mpq(0)
    return local._replace(solved_at=digits)


def given_by_element(
    mesh: Mesh, reference: ReferenceElement, dps: int, nodes: Array, weights: Array
) -> Local:
    """Cut a rule that holds given numbers of ``dps`` digits."""
    nodes, _ = _moved_onto_knots(mesh, nodes, dps, given=True)
    for node in (nodes[0], nodes[-1]):
        if not mesh.start <= node <= mesh.end:
            raise InputError(f"the node {brief(node)} is outside the interval, so in no element")
    return _cut(mesh, nodes, weights, reference, dps)


def on_whole_interval(mesh: Mesh, local: Local) -> tuple[Array, Array]:
    """Undo the cutting: return the nodes and the weights on the mesh's interval."""
    start, end = local.reference
    ratios = np.diff(mesh.breaks)[local.elements] / (end - start)
    return (local.nodes - start) * ratios + mesh.breaks[local.elements], local.weights * ratios


def _cut(mesh: Mesh, nodes: Array, weights: Array, reference: ReferenceElement, dps: int) -> Local:
    if mesh.periodic and nodes[-1] == mesh.end:  # the seam belongs to the first element
        nodes, weights = np.roll(nodes, 1), np.roll(weights, 1)
        nodes[0] = mesh.start
    elements = _elements_of(mesh, nodes)
    start, end = reference
    ratios = (end - start) / np.diff(mesh.breaks)[elements]
    return Local(
        offsets=np.searchsorted(elements, np.arange(len(mesh.breaks))).astype(np.int64),
        nodes=(nodes - mesh.breaks[elements]) * ratios + start,
        weights=weights * ratios,
        reference=reference,
        dps=dps,
    )


def _elements_of(mesh: Mesh, nodes: Array) -> Array:
    """A node on a knot is in the element on its right, and the last element is closed."""
    elements: Array = np.searchsorted(mesh.breaks[1:-1], nodes, side="right")
    return elements


def _moved_onto_knots(mesh: Mesh, nodes: Array, dps: int, *, given: bool) -> tuple[Array, int]:
    """Put each node that is on a knot to its digits exactly there, and count those."""
    nodes, elements = nodes.copy(), _elements_of(mesh, nodes)
    lengths = np.diff(mesh.breaks)[elements]
    places = (nodes - mesh.breaks[elements]) / lengths
    sides = (2 * places > 1).astype(int)
    count = 0
    for i in np.flatnonzero(abs(places - sides) <= (_GIVEN_MOVE if given else _COMPUTED_MOVE)):
        near = elements[i] + sides[i]
        knot = mesh.breaks[near]
        last = leading_exponent(max(abs(knot), lengths[i])) + 1 - dps
        if given:  # it may have more digits than others in its table, and may be cut, not rounded
            tolerance = power_of_ten(min(last, -_typed_decimals(nodes[i], last)))
        else:
            neighbours = [nodes[j] for j in (i - 1, i + 1) if 0 <= j < len(nodes)]
            gaps = [abs(node - nodes[i]) / 100 for node in neighbours]  # a steep weight crowds them
            tolerance = min([power_of_ten(last) / 2, *gaps])
        is_jump = mesh.counts[near] > mesh.degree and 0 < near < len(mesh.breaks) - 1
        if abs(nodes[i] - knot) <= tolerance and not (is_jump and nodes[i] < knot and not given):
            nodes[i] = knot
            count += near < len(mesh.breaks) - 1 or mesh.periodic
    return nodes, count


def _typed_decimals(value: Exact, last: int) -> int:
    """Return the decimals of a number that was typed in, and those of ``last`` for any other."""
    places = decimal_places(value)
    is_binary = value.denominator % 5 and log10(value.denominator) > 3
    return -last if places is None or is_binary else places
