import pickle
import random
from fractions import Fraction as F
from functools import cache
from itertools import accumulate, pairwise, product

import mpmath
import numpy as np
import pytest
from flint import fmpq, fmpq_poly
from helpers import assert_close, uniform
from oracle.independent import splines_at
from oracle.varying import error_ratio, meshes

from hpquad import InputError, SplineSpace, row_rules


def rational(value):
    return fmpq(value.numerator, value.denominator)


class Abscissa(fmpq_poly):
    """The polynomial x, which compares with the knots as a point of one element does."""

    def __lt__(self, knot):
        return self.place < knot


def pieces(space, element):
    """Return {i: B-spline i on the element}, by the oracle's recurrence on polynomials."""
    x = Abscissa([0, 1])
    x.place = rational(space.breakpoints[element])
    found = {}
    for i, piece in splines_at(space.degree, list(map(rational, space.knots)), x).items():
        found[i % space.dimension] = found.get(i % space.dimension, 0) + piece
    return found


def assert_exact_matrices(rules):
    """Compare each product of weights and B-splines with its integrals, in fractions."""
    space = rules.space
    breaks, points = (list(map(rational, v)) for v in (space.breakpoints, rules.exact_points))
    owners = [sum(knot <= x for knot in breaks[1:-1]) for x in points]

    @cache
    def derived(element, order):
        if not order:
            return pieces(space, element)
        return {i: piece.derivative() for i, piece in derived(element, order - 1).items()}

    for a, b in product(range(rules.derivatives + 1), repeat=2):
        errors = np.zeros((space.dimension,) * 2, dtype=object)
        for e, (start, end) in enumerate(pairwise(breaks)):
            for (i, left), (j, right) in product(derived(e, a).items(), derived(e, b).items()):
                primitive = (left * right).integral()
                errors[i, j] += primitive(end) - primitive(start)
        for i, row in enumerate(rules.exact_weights(a)):
            for q, weight in row.items():
                for j, piece in derived(owners[q], b).items():
                    errors[i, j] -= rational(weight) * piece(points[q])
        assert not errors.any(), (space, a, b)


def random_space(rng, degree, periodic):
    elements = rng.randint(1, 7)
    breaks = list(accumulate(F(rng.randint(1, 12), 5) for _ in range(elements + 1)))
    counts = [rng.choice([1, 1, rng.randint(1, degree + 1)]) for _ in breaks[2 - periodic :]]
    return SplineSpace.from_breakpoints(degree, breaks, counts, periodic=periodic)


@pytest.mark.parametrize("degree", range(9))
def test_the_matrices_are_exact_on_random_spaces(degree):
    rng = random.Random(degree)
    for derivatives, periodic in [(1, False), (1, False), (1, True), (0, False), (2, degree < 5)]:
        assert_exact_matrices(row_rules(random_space(rng, degree, periodic), derivatives))


@pytest.mark.parametrize(
    ("degree", "row"),
    [(2, "1/15 7/30 2/5 7/30 1/15"), (3, "1/105 3/35 5/21 1/3 5/21 3/35 1/105")],
)
def test_the_inner_rows_on_knots_and_midpoints(degree, row):
    ends = [F(1, 4), F(3, 4), F(37, 4), F(39, 4)]
    points = sorted([F(k, 2) for k in range(21)] + ends)
    rules = row_rules(uniform(degree, 10, interval=(0, 10)), 0, points=points)
    assert list(rules.exact_weights()[6].values()) == list(map(F, row.split()))
    assert_exact_matrices(rules)


def test_points_that_allow_no_difference_of_two_rules():
    """Every three elements have seven points, as a row needs. Some two have four, not five."""
    counts = [3, 3, 2, 2, 3, 2, 2, 3, 3]
    points = [e + F(k + 1, count + 1) for e, count in enumerate(counts) for k in range(count)]
    assert_exact_matrices(row_rules(uniform(2, 9, interval=(0, 9)), points=points))


def test_points_on_jumps_and_on_the_seam():
    for periodic, counts in [(False, [3, 2]), (True, [1, 3, 2])]:
        space = SplineSpace.from_breakpoints(2, range(4), counts, periodic=periodic)
        points = [F(k, 4) for k in range(13 - periodic)]
        assert_exact_matrices(row_rules(space, points=points))


@pytest.mark.parametrize("degree", range(2, 7))
def test_a_varying_coefficient_costs_no_accuracy(degree):
    for breaks, multiplicity in product(meshes(16).values(), (1, degree)):
        assert error_ratio(SplineSpace.from_breakpoints(degree, breaks, multiplicity)) <= 1.1


def test_the_points_do_not_grow_with_the_degree():
    for degree, elements in product(range(1, 7), (1, 2, 9)):
        assert len(row_rules(uniform(degree, elements)).points) <= 3 * elements + 2 * degree


def test_doubles_and_digits_are_rounded_from_the_fractions():
    rules = row_rules(SplineSpace.from_breakpoints(3, [0, "1/7", "1/2", "2/3", 1]))
    assert rules.points.tolist() == list(map(float, rules.exact_points))
    assert rules == row_rules(rules.space, points=rules.exact_points) != row_rules(rules.space, 0)
    assert pickle.loads(pickle.dumps(rules)) == rules
    for order in (0, 1):
        rules.weights(order).indices[:] = 0  # a copy
        doubles, long = rules.weights(order).toarray(), rules.exact_weights(order, dps=60)
        for i, row in enumerate(rules.exact_weights(order)):
            assert doubles[i].tolist() == [float(row.get(q, 0)) for q in range(len(rules.points))]
            assert_close(long[i].values(), row.values(), 60)
        assert type(long[0][0]) is mpmath.mpf


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"points": [F(k, 16) for k in range(17) if k not in (9, 10, 11, 13)]}, "B-spline 2, "),
        ({"points": []}, r"B-spline 0, .* \[0, 0.25\], it needs 3"),
        ({"points": [0, "1/2", "1/2"]}, "must increase, but point 3"),
        ({"points": [0, 2]}, r"point 2 \(2\) is outside"),
        ({"points": "0,1"}, "must be a list"),
        ({"space": uniform(2, 2, interval=(0, "pi"))}, "rational for rules by rows.* 'pi'"),
        ({"derivatives": -1}, "at least 0"),
        ({"space": uniform(21, 2)}, "degree must be at most 20"),
        ({"space": uniform(2, 2, periodic=True), "points": [0, 1]}, r"\[0, 1\)"),
    ],
)
def test_bad_input_is_refused(arguments, words):
    with pytest.raises(InputError, match=words):
        row_rules(**{"space": uniform(2, 4)} | arguments)


def test_an_order_that_was_not_asked_for_is_refused():
    with pytest.raises(InputError, match="derivative must be at most 1"):
        row_rules(uniform(2, 2)).weights(2)
