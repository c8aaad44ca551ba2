"""The moments of a weight that is made of polynomial pieces."""

from flint import arb, fmpq, fmpq_poly

from hpquad import progress
from hpquad.numerics.balls import Ball, ball_precision, from_fmpq, precision, to_ball, to_fmpq
from hpquad.numerics.exact import Array, objects
from hpquad.splines.basis import kernel, local_knots
from hpquad.splines.mesh import Mesh
from hpquad.weights.cells import PolynomialCell, by_element

_GUARD_BITS = 64


def moments(pieces: list[PolynomialCell], mesh: Mesh) -> Array:
    """Return the exact integral against each B-spline."""
    degree = mesh.degree
    knots = list(map(to_fmpq, mesh.knots))
    spans = mesh.element_spans.tolist()
    totals = [fmpq(0)] * mesh.dimension
    one = fmpq_poly([1])
    x = fmpq_poly([0, 1])
    for span, parts in zip(spans, by_element(pieces, mesh), strict=True):
        progress.report("integrating the weight", span / mesh.dimension)
        splines = kernel(degree)(one, x, *local_knots(degree, knots, span))
        for part in parts:
            start, end = to_fmpq(part.start), to_fmpq(part.end)
            for i, spline in enumerate(splines, span - degree):
                primitive = (spline * part.polynomial).integral()
                totals[i] += primitive(end) - primitive(start)
    return objects(map(from_fmpq, totals))


def power_moments(pieces: list[PolynomialCell], count: int) -> list[Ball]:
    """Enclose the integrals against x**k, for k < count."""
    totals = [arb(0)] * count
    for done, (start, end, polynomial) in enumerate(pieces):
        progress.report("integrating the weight", done / len(pieces))
        # The powers of x cancel on a piece that is short for its distance from 0.
        cancelled = int(max(-start, end) / (end - start)).bit_length() + 3
        with ball_precision(precision() + len(polynomial) * cancelled + _GUARD_BITS):
            a, b = to_ball(start), to_ball(end)
            plain = [(b**n - a**n) / n for n in range(1, count + len(polynomial))]
            for j, coefficient in enumerate(map(arb, polynomial.coeffs())):
                totals = [total + coefficient * plain[j + k] for k, total in enumerate(totals)]
    return totals
