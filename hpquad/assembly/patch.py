"""The rule of a 2D or 3D patch, one element at a time."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import reduce
from typing import Any, Literal

import gmpy2
import numpy as np
from gmpy2 import mpfr

from hpquad.assembly.tensor import PRODUCT_BITS
from hpquad.by_element import Doubles, ElementRule
from hpquad.errors import InputError, counted, quoted
from hpquad.numerics.exact import Array, as_list, to_doubles
from hpquad.rule import Rule, check_rule, localized

Order = Literal["C", "F"]


@dataclass(frozen=True, eq=False, repr=False)
class PatchRule:
    """The product of one `ElementRule` for each direction. `tensor_by_element` makes it.

    ``self[i, j]`` gives an element's points, with one column for each direction, and its weights.
    A loop gives each element's pair in turn.

    Attributes:
        directions: The `ElementRule` of each. The grid of points is never stored.

    >>> import hpquad
    >>> line = hpquad.limit_rule(3, 2)
    >>> patch = hpquad.tensor_by_element(line, line)
    >>> patch.shape, patch[1, 1]
    ((2, 2), (array([[0.5, 0.5]]), array([4.])))
    """

    directions: tuple[ElementRule, ...]
    _long_weights: tuple[Array, ...]  # so that a product is rounded once
    _order: Order  # as NumPy names them

    @property
    def shape(self) -> tuple[int, ...]:
        """The number of elements in each direction."""
        return tuple(map(len, self.directions))

    def indices(self) -> Iterator[tuple[int, ...]]:
        """Yield the elements in the order of a loop.

        >>> import hpquad
        >>> line = hpquad.limit_rule(3, 2)
        >>> list(hpquad.tensor_by_element(line, line, fastest="first").indices())
        [(0, 0), (1, 0), (0, 1), (1, 1)]
        """
        step = 1 if self._order == "C" else -1
        return (index[::step] for index in np.ndindex(self.shape[::step]))

    def empty(self) -> Iterator[tuple[int, ...]]:
        """Yield the elements that have no point.

        >>> import hpquad
        >>> line = hpquad.limit_rule(3, 2)
        >>> list(hpquad.tensor_by_element(line, line).empty())
        [(0, 0), (0, 1), (1, 0)]
        """
        empty = [set(direction.empty) for direction in self.directions]
        return (index for index in self.indices() if any(map(set.__contains__, empty, index)))

    def __len__(self) -> int:
        return math.prod(self.shape)

    def __getitem__(self, index: int | tuple[int, ...]) -> tuple[Doubles, Doubles]:
        """Take an element by its indices, or by its place in a loop."""
        if not isinstance(index, tuple):
            place = range(len(self))[index]
            index = tuple(map(int, np.unravel_index(place, self.shape, self._order)))
        if len(index) != len(self.directions):
            raise IndexError(f"an element has {len(self.directions)} indices, not {len(index)}")
        nodes = []
        factors = []
        for i, direction, weights in zip(index, self.directions, self._long_weights, strict=True):
            i = range(len(direction))[i]
            rows = slice(*direction.offsets[i : i + 2])
            nodes.append(direction.nodes[rows])
            factors.append(weights[rows])
        grids = np.meshgrid(*nodes, indexing="ij")
        with gmpy2.context(precision=PRODUCT_BITS):
            products = reduce(np.multiply.outer, factors).ravel(self._order)
        return np.stack([grid.ravel(self._order) for grid in grids], axis=1), to_doubles(products)

    def __iter__(self) -> Iterator[tuple[Doubles, Doubles]]:
        return map(self.__getitem__, self.indices())

    def __repr__(self) -> str:
        points = math.prod(len(direction.nodes) for direction in self.directions)
        shape = " x ".join(map(str, self.shape))
        return f"<PatchRule: {counted(points, 'point')} on {shape} elements>"


def tensor_by_element(
    *rules: Rule, reference: Iterable[Any] = (0, 1), fastest: Literal["first", "last"] = "last"
) -> PatchRule:
    """Return the product rule of a patch, element by element.

    Args:
        rules: One for each direction.
        reference: The reference element's interval, in each direction.
        fastest: The direction that varies fastest, among the elements and among the points of each.

    >>> import hpquad
    >>> line = hpquad.gauss(hpquad.SplineSpace.uniform(3, 32).galerkin())
    >>> hpquad.tensor_by_element(line, line, line)
    <PatchRule: 531,441 points on 32 x 32 x 32 elements>
    """
    if not rules:
        raise InputError("a tensor product needs one rule for each direction, but got none")
    if not isinstance(fastest, str) or fastest not in ("first", "last"):
        raise InputError(f'fastest must be "first" or "last", not {quoted(fastest)}')
    ends = as_list(reference, "the reference element's ends")
    parts = [localized(check_rule(rule), ends) for rule in rules]
    with gmpy2.context(precision=PRODUCT_BITS):
        weights = tuple(part.weights + mpfr(0) for part in parts)
    directions = tuple(part.in_doubles() for part in parts)
    return PatchRule(directions, weights, "C" if fastest == "last" else "F")
