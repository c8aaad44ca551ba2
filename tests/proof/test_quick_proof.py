"""The quick proof: its bounds against exact rationals, and its verdicts against the truth."""

import pickle
import random
from fractions import Fraction as F
from itertools import accumulate

import numpy as np
import pytest
from gmpy2 import mpq
from helpers import assert_encloses, uniform
from oracle import random_cases, random_spaces
from oracle.independent import fraction
from oracle.limbs import exact

from hpquad import Rule, SplineSpace, certify, gauss
from hpquad.numerics.exact import objects
from hpquad.numerics.limbs import Limbs
from hpquad.proof.band import Band
from hpquad.proof.linearised import Centre
from hpquad.proof.quick import enclose_quickly
from hpquad.rule import held_numbers, nodes_of, problem_of, weights_of
from hpquad.splines.limb_knots import LimbKnots, unit_exponent


def uneven(degree, elements, size=1, seed=0, start=F(-1, 3)):
    rng = random.Random(seed)
    breaks = accumulate((F(rng.randint(30, 999), 997) for _ in range(elements)), initial=start)
    counts = [rng.randint(1, degree) for _ in range(elements - 1)]
    return SplineSpace.from_breakpoints(degree, [point * size for point in breaks], counts)


def quick(rule):
    return enclose_quickly(problem_of(rule), *held_numbers(rule), rule.dps)


def pieces(knots, degree, span, x):
    """Cox and de Boor's recurrence in rationals: the values and the slopes on one span."""
    values = {span: mpq(1)}
    for k in range(1, degree + 1):
        shares = {i: value / (knots[i + k] - knots[i]) for i, value in values.items()}
        values = {
            i: (x - knots[i]) * shares.get(i, 0) + (knots[i + k + 1] - x) * shares.get(i + 1, 0)
            for i in range(span - k, span + 1)
        }
    return values, {i: degree * (shares.get(i, 0) - shares.get(i + 1, 0)) for i in values}


def exact_system(problem, spans, nodes, weights, node_scales, weight_scales):
    """Return the residual, and the scaled Jacobian as a band."""
    layout, knots, degree = problem.layout, problem.mesh.knots, problem.mesh.degree
    moments = (knots[degree + 1 :] - knots[: -degree - 1]) / (degree + 1)
    residual = np.full(layout.size, mpq(-1))
    band = np.full((2 * degree + 1, layout.size), mpq(0))
    for j, (column, span) in enumerate(zip(layout.rows, spans, strict=True)):
        values, slopes = pieces(knots, degree, span, nodes[j])
        for i in values:
            residual[i] += weights[j] * values[i] / moments[i]
            band[degree + i - column, column] = weight_scales[j] * values[i] / moments[i]
            if node_scales[j]:
                entry = weights[j] * node_scales[j] * slopes[i] / moments[i]
                band[degree + i - column - 1, column + 1] = entry
    return residual, band


def farthest(doubles, rationals):
    return abs(objects(map(mpq, doubles.ravel())) - rationals.ravel()).max()


@pytest.mark.parametrize(
    ("space", "fixed", "count"),
    [
        (uneven(1, 9), None, 5),
        (uneven(3, 12), "both", 4),
        (uneven(6, 8, size=F(10) ** 68), "left", 11),
        (uneven(4, 8, size=F(10) ** -68), None, 31),  # as near to underflow as it gets
        (uneven(2, 9, start=20_000), None, 6),
        (uneven(24, 2), None, 8),
        (uniform(5, 21, 1), None, 6),  # nodes are on knots, to more digits than the limbs have
    ],
)
def test_the_bounds_hold_against_exact_rationals(space, fixed, count):
    rule = gauss(space, 8 * count, fixed=fixed)
    problem = problem_of(rule)
    layout, knots, exponent = problem.layout, problem.mesh.knots, unit_exponent(problem.mesh)
    assert 1 <= problem.mesh.shortest / mpq(2) ** exponent < 2
    given = nodes_of(rule).copy()
    given[layout.pinned] = layout.pinned_nodes(knots)
    numbers = (Limbs.of_exact(values, count, exponent) for values in (given, weights_of(rule)))
    limb_knots = LimbKnots.of(layout.degree, *layout.ranked_knots_of(problem.mesh), count, exponent)
    centre = Centre(layout, limb_knots, *numbers)
    system, spans = centre.linearised(), centre.spans()

    nodes = np.minimum(np.maximum(exact(centre.nodes), knots[spans]), knots[spans + 1])
    weights, scales = exact(centre.weights), np.zeros(len(nodes), dtype=object)
    scales[layout.free] = list(map(mpq, system.scales))
    (values,) = centre.limb_knots.evaluate(spans, centre.nodes, centre.weights, slopes=False)
    for j, computed in enumerate(exact(values).reshape(values.shape).T):
        true = weights[j] * objects(pieces(knots, layout.degree, spans[j], nodes[j])[0].values())
        assert abs(computed - true).sum() <= mpq(centre.value_error()) * mpq(2) ** exponent
    residual, band = exact_system(problem, spans, nodes, weights, scales, weights)
    assert farthest(system.residual, residual) <= system.residual_error
    assert farthest(system.matrix.entries, band) <= system.matrix_error

    rng = random.Random(1)
    for radius in (mpq(system.room), mpq(system.room) / 10**6):  # corners, also beyond knots
        x = nodes + scales * objects(rng.choice([-radius, radius]) for _ in nodes)
        w = weights * objects(1 + rng.choice([-radius, radius]) for _ in nodes)
        first, last = layout.span_range
        assert ((knots[first] < x) & (x < knots[last + 1]))[layout.free].all()
        there = np.clip(np.searchsorted(knots, x, side="right") - 1, first, last)
        _, band = exact_system(problem, there, x, w, scales, weights)
        assert farthest(system.matrix.entries, band) <= system.matrix_error + system.growth * radius


def test_a_band_never_claims_too_much_and_is_sharp():
    rng = np.random.default_rng(5)
    for size, reach in [(1, 1), (3, 4), (12, 1), (40, 3)] * 10:
        rows, columns = np.indices((size, size))
        inside = abs(rows - columns) <= reach
        matrix = rng.uniform(-1, 1, (size, size)) * inside
        entries = np.zeros((2 * reach + 1, size))
        entries[(reach + rows - columns)[inside], columns[inside]] = matrix[inside]
        band, least = Band(entries), np.linalg.svd(matrix, compute_uv=False)[-1]
        assert not band.has_singular_values_above(least)
        assert band.has_singular_values_above(0.7 * least) or least < 1e-4
        right = rng.uniform(-1, 1, size)
        solution, defect = band.solve(right)
        rational = np.vectorize(mpq, otypes=[object])
        assert farthest(right, rational(matrix) @ rational(solution)) <= defect
    assert not Band(np.full((3, 5), np.nan)).has_singular_values_above(0.01)


@pytest.mark.parametrize(
    ("space", "fixed", "dps"),
    [
        (uneven(3, 200), None, 50),
        (uneven(6, 40, size=F(10) ** -60), "both", 16),
        (uneven(2, 30, size=F(10) ** 60), "right", 150),
        (uniform(4, 60, 0), None, 50),  # twins on the middle knot
        (uniform(3, 301, 1, (-1, 1)), None, 34),  # nodes converge to knots
        (uniform(3, 3, interval=(-1, 1)), None, 3),  # a node at zero
        (uniform(5, 30, -1), "left", 20),
    ],
)
def test_quick_boxes_hold_a_run_at_twice_the_digits(space, fixed, dps):
    rule = gauss(space, dps, fixed=fixed)
    assert quick(rule) is not None
    certificate = certify(rule)
    assert_encloses(certificate, gauss(space, 2 * dps + 40, fixed=fixed))
    assert all(
        fraction(b) - fraction(a) < fraction(a) / 10 ** (dps + 4) for a, b in certificate.weights
    )
    again = pickle.loads(pickle.dumps(certify(rule)))
    assert (again.nodes, again.weights) == (certificate.nodes, certificate.weights)
    assert b"Limb" not in pickle.dumps((rule, certify(rule)))


@pytest.mark.parametrize("dps", [1, 4, 9, 16, 30])
@pytest.mark.parametrize("elements", [4, 90])
def test_boxes_are_wide_enough_to_hold_the_finer_run_itself(dps, elements):
    space = uniform(5, elements, 1, (F(1, 3), F(13, 3)))
    certificate = certify(gauss(space, dps, fixed="both"))
    finer = gauss(space, 2 * dps, fixed="both")
    pairs = zip(certificate.nodes + certificate.weights, finer.nodes + finer.weights, strict=True)
    assert all(low <= value <= high for (low, high), value in pairs)


def test_one_wrong_digit_anywhere_is_left_to_the_general_proof():
    rule = gauss(uneven(3, 8, start=1), 30, fixed="left")
    count, values = len(rule), list(map(fraction, rule.nodes + rule.weights))
    assert quick(Rule(rule.space, values[:count], values[count:], 30, fixed="left"))
    for i in range(2 * count):
        spoiled = values.copy()
        spoiled[i] += (-1) ** i * F(10) ** (int(np.floor(np.log10(float(values[i])))) - 29)
        wrong = Rule(rule.space, spoiled[:count], spoiled[count:], 30, fixed="left")
        assert quick(wrong) is None
        assert certify(wrong).digits == 29


@pytest.mark.parametrize("node", [F(1, 10**300), F(1, 10**20), 10**30])
def test_a_number_that_limbs_cannot_hold_is_not_taken_for_zero(node):
    rule = gauss(uniform(3, 3, interval=(-1, 1)), 16)
    wrong = Rule(rule.space, [rule.nodes[0], node, rule.nodes[2]], rule.weights, 16)
    assert quick(wrong) is None
    assert not certify(wrong)


def test_a_sample_of_long_mild_meshes():
    assert [random_spaces.check(seed, "mild", 20) for seed in range(6)] == [None] * 6


def test_a_periodic_mesh_whose_unrolled_knots_are_too_large_for_limbs():
    space = SplineSpace.from_breakpoints(24, [900_000, 900_001, 990_000], 2, periodic=True)
    far = SplineSpace.from_breakpoints(24, [-900_000, -899_999, 900_000], 2, periodic=True)
    assert [random_spaces.fault_of(random_cases.Case(s, None), 16) for s in (space, far)] == [
        None
    ] * 2
