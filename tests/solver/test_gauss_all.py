import pickle
import random
from fractions import Fraction as F
from itertools import accumulate

import numpy as np
import pytest
from helpers import assert_exact, uniform
from oracle import random_cases
from oracle.independent import fraction

import hpquad.solver.gauss_all
import hpquad.solver.joined
from hpquad import HpquadWarning, InputError, SolveError, SplineSpace, certify, gauss, gauss_all


def small(rng):
    """A mild space of few degrees, so that it finds others to join, at any scale and place."""
    degree, count = rng.choice([1, 2, 3, 3, 4, 7]), rng.randint(2, 14)
    lengths = [rng.randint(1, rng.choice([1, 3, 40])) for _ in range(count)]
    counts = [rng.randint(1, rng.choice([1, degree, degree + 1])) for _ in range(count - 1)]
    if rng.random() < 0.4:
        lengths = [lengths[min(i, count - 1 - i)] for i in range(count)]
        counts = [counts[min(i, count - 2 - i)] for i in range(count - 1)]
    unit = rng.choice(
        [1, 1, F(1, sum(lengths)), F(1, 8), F(0.1), F(10) ** rng.choice([-290, -60, 40])]
    )
    start = rng.choice([0, 0, -lengths[0], -F(sum(lengths), 2), F(1, 10**9), 1000])
    breaks = [x * unit for x in accumulate(lengths, initial=start)]
    return SplineSpace.from_breakpoints(degree, breaks, counts)


def mixed(seed, fixed):
    rng = random.Random(seed)
    spaces = [small(rng) for _ in range(100)]
    spaces += [random_cases.plain(rng.randrange(10**6), 7, 12).space for _ in range(6)]
    spaces += [uniform(5, 1), spaces[0]] + [SplineSpace.uniform(3, 4, periodic=True)] * (not fixed)
    rng.shuffle(spaces)
    return spaces


def assert_as_gauss(spaces, dps, fixed=None):
    for space, rule in zip(spaces, gauss_all(spaces, dps, fixed=fixed), strict=True):
        alone = gauss(space, dps, fixed=fixed)
        assert repr(rule) == repr(alone)
        assert rule == alone
        assert np.array_equal(rule.to_numpy(), alone.to_numpy())
        assert_exact(rule)


@pytest.fixture
def alone(monkeypatch):
    """The spaces that were not solved in a joined system."""
    spaces, real = [], hpquad.solver.gauss_all.solve

    def solve(space, *rest):
        spaces.append(space)
        return real(space, *rest)

    monkeypatch.setattr(hpquad.solver.gauss_all, "solve", solve)
    return spaces


@pytest.mark.parametrize("dps", [16, 50])
@pytest.mark.parametrize("fixed", [None, "left", "right", "both"])
def test_mixed_lists_get_the_rules_of_gauss(dps, fixed, alone):
    spaces = mixed(f"{dps} {fixed}", fixed)
    assert_as_gauss(spaces, dps, fixed)
    assert len(alone) < len(spaces) / 2


@pytest.mark.parametrize("fixed", [None, "both"])
def test_symmetric_rules_are_joined_exactly_symmetric_and_proved(fixed, alone):
    spaces = [uniform(3, n, c, (-1, 1)) for n in range(2, 12) for c in (1, 2)]
    for rule in gauss_all(spaces, 30, fixed=fixed):
        assert [fraction(x) for x in rule.nodes] == [-fraction(x) for x in rule.nodes[::-1]]
        assert rule.weights == rule.weights[::-1]
        assert certify(rule)
    assert not alone


def test_ties_and_zeros_are_decided_as_by_gauss():
    tie = 1 + F(1, 2**53)  # between two doubles
    midpoints = [[0, 2 * x, 3 * x, 4 * x] for x in (tie, F(5, 4), F(7, 4), F(1, 3))]
    midpoints += [[x - 1, x + 1, 2, 4] for x in (0, F(1, 10**12), F(1, 10**30))]
    spaces = [SplineSpace.from_breakpoints(1, breaks, 2) for breaks in midpoints]
    assert_as_gauss(spaces, 2)
    rules = gauss_all(spaces, 2)
    assert [rule.to_numpy()[0][0] for rule in rules] == [1, 1.25, 1.75, 1 / 3, 0, 1e-12, 1e-30]


def test_a_space_that_fails_is_named_and_spoils_no_other():
    circle = SplineSpace.uniform(3, 4, periodic=True)
    spaces = [uniform(3, 4), circle, uniform(3, 5), circle]
    with pytest.raises(InputError, match=r"spaces\[1\] \(degree 3.*no ends.*\[3\]") as caught:
        gauss_all(spaces, fixed="left")
    expected = [None if space.periodic else gauss(space, fixed="left") for space in spaces]
    assert pickle.loads(pickle.dumps(caught.value)).rules == expected


def test_a_joined_system_that_fails_is_taken_apart(monkeypatch, alone):
    def scout(*_):
        raise SolveError("no rule was found")

    monkeypatch.setattr(hpquad.solver.joined, "scout", scout)
    assert_as_gauss([uniform(3, 4), uniform(3, 5)], 20)
    assert len(alone) == 2


def test_rounded_knots_get_one_warning():
    spaces = (SplineSpace.from_breakpoints(2, [0, x, 1]) for x in (0.5, 0.1, 0.3))
    with pytest.warns(HpquadWarning, match="the float 0.1") as caught:
        assert len(gauss_all(spaces, 30)) == 3
    assert [warning.filename for warning in caught] == [__file__]


def test_bad_arguments_are_named():
    assert gauss_all([]) == []
    with pytest.raises(InputError, match="For one space, use gauss"):
        gauss_all(uniform(3, 4))
    with pytest.raises(InputError, match=r"spaces\[1\]: expected a SplineSpace"):
        gauss_all([uniform(3, 4), "cubic"])
    with pytest.raises(InputError, match="fixed must be"):
        gauss_all([], fixed="top")
