import pickle
import random
from fractions import Fraction as F
from itertools import accumulate, pairwise
from math import comb, factorial

import mpmath
import numpy as np
import pytest
from helpers import assert_close, graded, rounded, uniform
from matplotlib import pyplot
from oracle.independent import fraction

import hpquad
from hpquad import InputError, Rule, SolveError, SplineSpace, error_bound, gauss, load, save

SIMPSON = [0, "1/2", 1], ["1/6", "2/3", "1/6"]


def kronrod(points, dps):
    return hpquad.classical("kronrod", points, dps)


def error_on_power(rule, start, power, weight):
    """Return the error on (x - start)**power from start on, over power!, in fractions."""
    reach = rule.space.interval[1] - start
    terms = [
        (c * comb(n, k) * start ** (n - k), power + k + 1)
        for n, c in enumerate(weight)
        for k in range(n + 1)
    ]
    pairs = zip(map(fraction, rule.nodes), map(fraction, rule.weights), strict=True)
    total = sum(w * (x - start) ** power for x, w in pairs if x > start)
    return (sum(c * reach**k / k for c, k in terms) - total) / factorial(power)


def sign_changes(rule, order, weight):
    """Return the kernel's first sign, and where it changes, from its definition and bisection."""

    def sign(t):
        return 1 if error_on_power(rule, t, order - 1, weight) > 0 else -1

    cuts = sorted({*rule.space.breakpoints, *(F(float(x)) for x in rule.nodes)})
    pieces = [(a, b) for a, b in pairwise(cuts) if b - a > 1e-9]
    grid = [a + (b - a) * F(k, 100) for a, b in pieces for k in (1, 20, 40, 60, 80, 99)]
    changes = []
    for (low, first), (high, last) in pairwise((t, sign(t)) for t in grid):
        if first != last:
            for _ in range(36):
                middle = (low + high) / 2
                low, high = (middle, high) if sign(middle) == first else (low, middle)
            changes.append(low)
    return sign(grid[0]), changes


def worst_error(rule, order, weight, first, changes, ramp):
    """Return the error on the f whose f^(order) is the kernel's sign, with ramps for its jumps."""
    total = first * error_on_power(rule, rule.space.interval[0], order, weight)
    for k, place in enumerate(changes):
        up, down = (error_on_power(rule, place + d, order + 1, weight) for d in (-ramp, ramp))
        total -= first * (-1) ** k * (up - down) / ramp
    return total


@pytest.mark.parametrize(
    ("rule", "signed", "constant"),
    [
        (Rule(uniform(3, 1), *SIMPSON, 60), F(-1, 2880), F(1, 2880)),
        (gauss(uniform(3, 1), 60, fixed="both"), F(-1, 2880), F(1, 2880)),
        (gauss(uniform(3, 4, 1), 60), F(31, 8478720), F(31, 8478720)),
        (gauss(uniform(3, 11), 21), "-6.757251346550128996744e-8", "6.528196648564184044126e-7"),
    ],
)
def test_known_constants(rule, signed, constant):
    bound = error_bound(rule)
    assert_close([bound.signed, bound.constant], [signed, constant], rule.dps)
    assert (bound.order, bound.definite) == (4, abs(F(signed)) == F(constant))
    assert repr(pickle.loads(pickle.dumps(bound))) == repr(bound)


@pytest.mark.parametrize("n", [1, 2, 5, 12, 40])
def test_the_textbook_constant_of_gauss_legendre(n):
    bound = error_bound(gauss(uniform(2 * n - 1, 1, interval=(-1, 1)), 50))
    right = F(2 ** (2 * n + 1) * factorial(n) ** 4, (2 * n + 1) * factorial(2 * n) ** 3)
    assert_close([bound.constant, bound.signed], [right, right], 50)
    assert bound.definite


def test_the_lower_orders_of_simpsons_rule():
    for order, right in enumerate([F(5, 36), F(1, 81), F(1, 576)], 1):
        bound = error_bound(Rule(uniform(3, 1), *SIMPSON, 40), order)
        assert_close([bound.constant], [right], 40)
        assert (bound.signed, bound.definite) == (0, False)


def test_double_zeros_that_are_on_no_knot():
    midpoints = Rule(uniform(1, 1), ["1/6", "1/2", "5/6"], ["1/3"] * 3, 30)
    bound = error_bound(midpoints)
    assert_close([bound.constant], [F(1, 24 * 9)], 30)
    assert bound.definite


def test_a_change_of_sign_in_a_tiny_element_is_seen():
    for multiplicity in (1, 2):
        breaks = [0, "1/2", 1 - F(1, 10**40), 1 - F(1, 10**41), 1]
        space = SplineSpace.from_breakpoints(3, breaks, [2, multiplicity, multiplicity])
        bound = error_bound(gauss(space))
        assert_close([bound.constant], [bound.signed], 16)
        assert bound.definite == (multiplicity == 2)


def test_a_function_of_the_kernels_sign_comes_as_near_as_one_likes():
    rule = gauss(uniform(3, 11), 40)
    constant = fraction(error_bound(rule).constant)
    signs = sign_changes(rule, 4, [1])
    for digits in (2, 4, 6, 8):
        error = worst_error(rule, 4, [1], *signs, ramp=F(1, 10**digits))
        assert 0 < 1 - error / constant < F(1000, 100**digits)
    assert abs(error_on_power(rule, 0, 4, [1])) < constant / 9


@pytest.mark.parametrize("seed", range(8))
def test_random_rules_reach_their_bounds(seed):
    rng = random.Random(seed)
    degree = rng.randint(1, 5)
    breaks = list(accumulate(F(rng.randint(1, 9), 7) for _ in range(rng.randint(2, 4))))
    counts = [rng.randint(1, degree + 1) for _ in breaks[2:]]
    text, weight = rng.choice([(None, [1]), ("1 + x^2", [1, 0, 1])])
    space = SplineSpace.from_breakpoints(degree, breaks, counts)
    rule = gauss(space, 40, fixed=rng.choice([None, "left", "both"]), weight=text)
    order = rng.choice([degree + 1, rng.randint(2, degree + 1)])
    bound = error_bound(rule, order)
    first, changes = sign_changes(rule, order, weight)
    error = worst_error(rule, order, weight, first, changes, ramp=F(1, 10**12))
    assert_close([bound.constant], [error], 18)
    assert bound.definite == (not changes)
    assert abs(fraction(bound.signed) - error_on_power(rule, breaks[0], order, weight)) < 1e-35


def test_a_rule_by_name():
    rule = kronrod(5, 40)
    error = worst_error(rule, 8, [1], *sign_changes(rule, 8, [1]), ramp=F(1, 10**12))
    assert_close([error_bound(rule).constant], [error], 18)


@pytest.mark.parametrize(
    "space", [graded(30), uniform(4, 300), uniform(3, 5, 1, (10**9, 10**9 + 1))]
)
def test_few_digits_are_those_of_many(space):
    short, long = (error_bound(gauss(space, dps)) for dps in (3, 90))
    assert rounded(short.constant, 3) == rounded(long.constant, 3)
    assert rounded(short.signed, 3) == rounded(long.signed, 3)


def test_ends_and_knots_that_are_not_rational(tmp_path):
    with mpmath.workdps(80):
        start, end = -mpmath.sqrt(2), +mpmath.pi
        rule = gauss(uniform(3, 4, 1, ("-sqrt(2)", "pi")), 50)
        save(rule, tmp_path / "rule.json")
        for bound in map(error_bound, [rule, load(tmp_path / "rule.json")]):
            assert_close([bound.constant], [(end - start) ** 5 * 31 / 8478720], 50)
            assert bound.definite
        exact, near = (
            error_bound(
                gauss(SplineSpace.from_breakpoints(3, breaks), 40, fixed="both", weight="x^2")
            )
            for breaks in (["-sqrt(2)", "pi/4", "pi"], list(map(fraction, [start, end / 4, end])))
        )
    assert_close([exact.constant, exact.signed], [near.constant, near.signed], 40)


def test_a_tie_goes_to_the_even_digit():
    assert "<= 1.2e-01 " in repr(error_bound(gauss(uniform(0, 2), 2)))


def test_a_loaded_rule_has_the_bound_of_the_true_one(tmp_path):
    for rule in (gauss(uniform(3, 11), 12, weight="1 + x"), kronrod(7, 12)):
        save(rule, tmp_path / "rule.json")
        assert repr(error_bound(load(tmp_path / "rule.json"))) == repr(error_bound(rule))


def test_numbers_that_are_neither_exact_nor_proved_have_no_bound():
    with pytest.raises(SolveError, match=r"x\*\*0 exactly, nor are they proved"):
        error_bound(Rule(uniform(3, 1), [0, "0.5", 1], ["0.1667", "0.6667", "0.1667"], 4))
    with pytest.raises(SolveError, match=r"order 5 .* x\*\*4 exactly"):
        error_bound(Rule(uniform(4, 1), *SIMPSON, 20))


@pytest.mark.filterwarnings("ignore:the digits rest on samples")
def test_what_has_no_bound_is_refused_by_name():
    cubics = uniform(3, 2)
    for arguments, words in [
        ([gauss(cubics, weight="exp(x)")], r"polynomial .* 'exp\(x\)'"),
        ([gauss(cubics, weight=mpmath.exp)], "a Python function"),
        ([gauss(uniform(3, 4, periodic=True))], "periodic"),
        ([gauss(cubics), 5], "order must be at most 4"),
        ([gauss(cubics), 0], "at least 1"),
        ([cubics], "expected a Rule"),
        ([Rule(uniform(1, 1), [-1, 2], ["1/2", "1/2"], 9)], "-1 is outside"),
        ([Rule(uniform(3999, 1), [0], [1], 9)], "too much work"),
    ]:
        with pytest.raises(InputError, match=words):
            error_bound(*arguments)


def test_the_picture_shows_the_kernel(cli):
    ax = hpquad.plot.kernel(error_bound(Rule(uniform(3, 1), *SIMPSON, 20)))
    x, y = ax.lines[0].get_data()
    near = np.minimum(x, 1 - x)
    np.testing.assert_allclose(y / 10**4, near**3 * (3 * near - 2) / 72, atol=1e-15)
    assert "10^{-4}" in ax.get_ylabel()
    with pytest.raises(InputError, match="error_bound"):
        hpquad.plot.kernel(gauss(uniform(1, 1)))
    pyplot.close("all")
