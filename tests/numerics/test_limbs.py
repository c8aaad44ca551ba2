"""Fixed-point limbs against exact rationals."""

import random

import numpy as np
import pytest
from gmpy2 import mpfr, mpq
from oracle import random_cases
from oracle.independent import fraction
from oracle.limbs import exact

from hpquad.numerics.exact import objects
from hpquad.numerics.limbs import Limbs, product_error
from hpquad.numerics.raw_limbs import BITS, MOST_LIMBS
from hpquad.problem import pose
from hpquad.solver.branches import rough_branch
from hpquad.solver.moments import Moments
from hpquad.solver.refine import refined_to
from hpquad.solver.unfolding import unfolded
from hpquad.space import mesh_of

SHAPES = [(4, 0), (10, -12), (11, 230), (MOST_LIMBS, -230)]  # limbs, and the exponent


def last_limb(count, exponent):
    return mpq(2) ** (exponent - BITS * (count - 1))


def samples(count, exponent, size=60, largest=1000, seed=0):
    """Random numbers, and those whose limbs are all as large as they can be, or nearly all zero."""
    rng, unit = random.Random(seed), last_limb(count, 0)
    halves = sum(mpq(2) ** (BITS - 1 - BITS * i) for i in range(1, count))
    special = [0, 1, -1, unit, -unit, 1 - unit, halves, -halves, halves - unit, largest + halves]
    others = (mpq(rng.randint(-(10**400), 10**400), 10**400 + 7) * largest for _ in range(size))
    return objects(mpq(value) * mpq(2) ** exponent for value in [*special, *others])


@pytest.mark.parametrize(("count", "exponent"), SHAPES)
def test_numbers_round_down_on_the_way_in_and_are_exact_on_the_way_out(count, exponent):
    values = samples(count, exponent, largest=8_000_000)
    for given in (values, objects(mpfr(value, 900) for value in values)):
        limbs = Limbs.of_exact(given, count, exponent)
        held = exact(limbs)
        errors = objects(map(mpq, given)) - held
        assert ((errors >= 0) & (errors < last_limb(count, exponent))).all()
    assert list(map(mpq, limbs.to_mpfr())) == list(held)
    assert list(map(fraction, limbs.to_mpf())) == list(held)
    assert limbs.to_doubles().tolist() == [float(fraction(value)) for value in limbs.to_mpf()]


@pytest.mark.parametrize("size", [60, 700])
@pytest.mark.parametrize(("count", "exponent"), SHAPES)
def test_sums_are_exact_and_products_within_their_bound(count, exponent, size):
    a, b = (Limbs.of_exact(samples(count, exponent, size, seed=s), count, exponent) for s in (1, 2))
    x, y = exact(a), exact(b)
    product = a * b
    assert abs(exact(product) - x * y).max() <= mpq(product_error(count)) * mpq(4) ** exponent
    before = exact(product)
    assert (exact(product + product - product + product + product) == 3 * before).all()
    assert (exact(product.tidied()) == before).all()
    assert (exact(-7 * (a - b)) == -7 * (x - y)).all()
    assert exact(a.sums(2, np.arange(len(x)) % 2)).tolist() == [x[::2].sum(), x[1::2].sum()]


@pytest.mark.parametrize(("count", "exponent"), SHAPES)
def test_doubles_keep_their_digits_when_all_but_the_last_limbs_cancel(count, exponent):
    a, b = (Limbs.of_exact(samples(count, 0, seed=seed), count, 0) for seed in (3, 4))
    small = Limbs.of_exact(samples(count, 0) * last_limb(count, 0), count, 0)
    untidy = a * b - (a * b).tidied() + small
    untidy.exponent = exponent
    for part in (untidy, untidy[-1:], untidy[::2]):
        errors = objects(map(mpq, part.astype(float))) - exact(part)
        assert (abs(errors) <= abs(exact(part)) / 2**47).all()


def test_doubles_are_correctly_rounded_beside_a_tie():
    tie, nudge = 1 + mpq(1, 2**53), mpq(1, 2**200)
    values = objects([tie + nudge, tie, tie - nudge, -tie - nudge, tie + mpq(1, 2**52)])
    rounded = Limbs.of_exact(values, 10, 0).to_doubles()
    assert rounded.tolist() == [1 + 2**-52, 1, 1, -1 - 2**-52, 1 + 2**-51]


@pytest.mark.parametrize("largest", [30, 1_000_000])
@pytest.mark.parametrize(("count", "exponent"), SHAPES)
def test_reciprocals_are_as_good_as_products(count, exponent, largest):
    values = abs(samples(count, exponent, largest=largest)) + mpq(2) ** exponent
    limbs = Limbs.of_exact(values, count, exponent)
    defects = exact(limbs.reciprocal()) * exact(limbs) - 1
    assert abs(defects).max() <= 2 * largest * product_error(count)


def test_fractional_parts_of_long_products():
    limbs = Limbs.of_exact(samples(10, -7), 10, -7)
    factors = [mpq(10) ** 48, mpq(10) ** 53, mpq(1, 1000)]
    index = np.arange(len(limbs)) % 3
    wanted = (exact(limbs) * objects(factors)[index] % 1).astype(float)
    assert abs((limbs.fractions_of(factors, index) - wanted + 0.5) % 1 - 0.5).max() < 2**-35


def test_searching_tells_apart_what_doubles_cannot():
    knots = objects(mpq(k, 3) for k in (-3, -3, 1, 1, 1, 2, 7))
    held = exact(Limbs.of_exact(knots, 8, -2))
    points = np.concatenate([held + step * last_limb(8, -2) for step in (-1, 0, 1)])
    found = Limbs.of_exact(knots, 8, -2).searchsorted(Limbs.of_exact(points, 8, -2), side="right")
    assert found.tolist() == np.searchsorted(held, points, side="right").tolist()


def test_overflow_is_an_error_and_never_a_wrong_number():
    large = Limbs.of_exact(objects([mpq(2**22)]), 5, 0)
    attempts = [
        lambda: Limbs.of_exact(objects([mpq(2**23)]), 5, 0),
        lambda: Limbs.of_floats(np.array([2.0**24]), 5, 0),
        lambda: Limbs.of_floats(np.array([np.nan]), 5, 0),
        lambda: (large * large).tidied(),
        lambda: (large * large) * large,
    ]
    for attempt in attempts:
        with pytest.raises(OverflowError):
            attempt()


@pytest.mark.parametrize("seed", range(12))
def test_a_root_in_limbs_has_the_digits_that_it_claims(seed):
    """Ties are judged by that claim. The goals cover all that one number of limbs is used for."""
    space, fixed, _ = random_cases.mild(seed)
    problem = pose(mesh_of(space), fixed)
    moments, rough = rough_branch(Moments(problem))
    true = unfolded(problem, refined_to(rough, moments, 90)).in_mpfr()
    for goal in range(50, 58):
        refined = refined_to(rough, moments, goal)
        found = unfolded(problem, refined).in_mpfr()
        free = found.scales > 0
        node_errors = (found.nodes - true.nodes)[free] / found.scales[free]
        weight_errors = (found.weights - true.weights) / true.weights
        assert refined.known >= goal
        assert abs(np.concatenate([node_errors, weight_errors])).max() <= 10**-refined.known
