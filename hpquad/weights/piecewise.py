"""The exact moments of a weight that is a polynomial on each of its cells."""

import numpy as np
from flint import fmpq_poly
from gmpy2 import mpq

from hpquad import progress
from hpquad.numerics.balls import from_fmpq, to_fmpq
from hpquad.numerics.exact import Array
from hpquad.splines.basis import kernel, local_knots
from hpquad.splines.mesh import Mesh
from hpquad.weights import polynomial
from hpquad.weights.cells import Cell, by_element


def moments(cells: list[Cell], mesh: Mesh) -> Array:
    degree = mesh.degree
    knots = list(map(to_fmpq, mesh.knots))
    spans = mesh.element_spans.tolist()
    weights = {cell.tree: polynomial.expand(cell.tree) or 0 for cell in cells}
    totals = np.full(mesh.dimension, mpq(0), dtype=object)
    one = fmpq_poly([1])
    x = fmpq_poly([0, 1])
    for span, parts in zip(spans, by_element(cells, mesh), strict=True):
        progress.report("integrating the weight", span / mesh.dimension)
        pieces = kernel(degree)(one, x, *local_knots(degree, knots, span))
        for part in parts:
            start, end, weight = to_fmpq(part.start), to_fmpq(part.end), weights[part.tree]
            for i, piece in enumerate(pieces, span - degree):
                primitive = (piece * weight).integral()
                totals[i] += from_fmpq(primitive(end) - primitive(start))
    return totals
