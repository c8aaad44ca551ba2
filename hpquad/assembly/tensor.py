"""Rules for 2D and 3D patches."""

from functools import reduce

import gmpy2
import numpy as np
from gmpy2 import mpfr
from numpy.typing import NDArray

from hpquad.errors import InputError
from hpquad.limits import MAX_TENSOR_POINTS
from hpquad.numerics.exact import to_doubles
from hpquad.rule import Rule, check_rule, nodes_of, weights_of

PRODUCT_BITS = 192  # in which weights are multiplied, before they are rounded to doubles


def tensor_product(*rules: Rule) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Return the points, of shape (n, len(rules)), and the n weights of the product rule.

    The last direction varies fastest. Each weight is multiplied out first, then rounded once.

    Args:
        rules: One for each direction.

    >>> import hpquad
    >>> line = hpquad.gauss(hpquad.SplineSpace.uniform(2, 10).galerkin())
    >>> points, weights = hpquad.tensor_product(line, line)
    >>> points.shape, weights.shape
    ((441, 2), (441,))
    """
    if not rules:
        raise InputError("a tensor product needs one rule for each direction, but got none")
    if np.prod([float(len(check_rule(rule))) for rule in rules]) > MAX_TENSOR_POINTS:
        raise InputError(f"a tensor product is limited to {MAX_TENSOR_POINTS:,} points")
    grids = np.meshgrid(*(to_doubles(nodes_of(rule)) for rule in rules), indexing="ij")
    with gmpy2.context(precision=PRODUCT_BITS):
        weights = reduce(np.multiply.outer, [weights_of(rule) + mpfr(0) for rule in rules])
    return np.stack([grid.ravel() for grid in grids], axis=1), to_doubles(weights.ravel())
