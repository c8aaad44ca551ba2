"""Without a space, `validate` works one out and says so. Its reports claim only what holds."""

import random

import numpy as np
import pytest
from helpers import as_text, uniform
from scipy import special

from hpquad import InputError, SplineSpace, gauss, validate


@pytest.mark.parametrize("seed", range(40))
def test_the_space_of_a_random_table_with_and_without_a_typo(seed):
    rng = random.Random(seed)
    degree, elements = rng.randint(3, 9), rng.choice([1, 1, rng.randint(2, 9), rng.randint(10, 60)])
    interval = rng.choice([(0, 1), (-1, 1), (0, elements), (2, "4.5")])
    if elements == 1:
        space = uniform(2 * degree - 1, 1, interval=interval)
    else:
        space = uniform(degree, elements, rng.randint(0, degree - 1), interval)
    rule, decimals = gauss(space, 30, fixed=rng.choice([None, None, "both"])), rng.choice([10, 20])
    table = [as_text(rule.nodes, decimals), as_text(rule.weights, decimals)]
    report = validate(*table)
    assert (report.ok, report.space) == (True, space)
    column, row, place = rng.choice(table), rng.randrange(len(rule)), -rng.randint(3, decimals)
    right = column[row]
    column[row] = right[:place] + str((int(right[place]) + 5) % 10) + right[place + 1 :]
    report = validate(*table)
    assert (report.space, [entry.correct for entry in report.blamed]) == (space, [right])


X, W = special.roots_legendre(200)


@pytest.mark.parametrize(
    ("table", "name"),
    [
        ((X, W), "the 200-point Gauss–Legendre rule on [-1, 1]"),
        ((X[100:], W[100:]), "half of the 200-point Gauss–Legendre rule on [-1, 1]"),
        ((["-1", "1/3"], ["1/2", "3/2"]), "the 2-point Gauss–Radau rule on [-1, 1]"),
        (([0, "1/2", 1], ["1/6", "2/3", "1/6"]), "the 3-point Gauss–Lobatto rule on [0, 1]"),
        (
            gauss(uniform(7, 1), weight="-log(x)").to_numpy(),
            "the 4-point Gauss rule on [0, 1], with the weight -log(x)",
        ),
        (
            gauss(uniform(3, 1001)).to_numpy(),
            "a rule for C2 splines of degree 3 on 1001 equal elements of [0, 1]",
        ),
        (
            gauss(
                SplineSpace.from_breakpoints(4, [0, "1/5", "1/3", "2/3", 1], [1, 4, 4])
            ).to_numpy(),
            "a rule for C0 splines of degree 4 on 3 equal elements of [0, 1]",
        ),
        (
            (range(5), [f"{k}/45" for k in (14, 64, 24, 64, 14)]),
            "the 5-point Newton–Cotes rule on [0, 4]",
        ),
        (
            ([1, 2, 3], ["8/3", "-4/3", "8/3"]),
            "a rule for the polynomials of degree 3 on [0, 4]",
        ),
    ],
)
def test_it_says_what_it_took(table, name):
    report = validate(*table, tolerance=1e-13)
    assert (report.ok, report.taken_as, report.to_dict()["taken_as"]) == (True, name, name)
    assert f"Taken as:   {name}" in str(report)


@pytest.mark.parametrize(
    "table",
    [
        gauss(SplineSpace.from_breakpoints(3, [0, 1, 3, 4, 7, 8, 13, 14])).to_numpy(),
        ([0.1, 0.35, 0.9], [0.3, 0.1, 0.2]),
        ([1, 1], [0, 0]),
        (["1e400"], [1]),
    ],
)
def test_where_it_cannot_tell_it_asks(table):
    with pytest.raises(InputError, match=r"cannot tell .* --degree"):
        validate(*table)


def test_an_irrational_interval_is_asked_for_and_not_rounded():
    nodes, weights = special.roots_legendre(5)
    with pytest.raises(InputError, match=r"--degree 9 --interval 0 '2\*pi'"):
        validate(as_text((nodes + 1) * np.pi, 12), as_text(weights * np.pi, 12))


CUBIC = uniform(3, 9)
NODES, WEIGHTS = gauss(CUBIC).to_numpy()


@pytest.mark.parametrize(
    ("nodes", "weights", "cause"),
    [
        (NODES, -WEIGHTS, "the weights are negated"),
        (NODES, 3 * WEIGHTS, "the weights add up to 3, not 1: each is off by that factor"),
        (2 * NODES - 1, 2 * WEIGHTS, "it is a rule for the interval [-1, 1], not [0, 1]"),
        (
            2 * NODES - 1,
            -2 * WEIGHTS,
            "it is a rule for the interval [-1, 1], not [0, 1], and the weights are negated",
        ),
    ],
)
def test_a_cause_explains_the_whole_table(nodes, weights, cause):
    assert validate(nodes, weights, CUBIC).cause == cause


@pytest.mark.parametrize("decimals", [7, 16])
def test_errors_of_the_size_of_float32s_are_not_blamed_on_it(decimals):
    noise = np.random.default_rng(0).uniform(-4e-7, 4e-7, (2, len(NODES)))
    report = validate(*(as_text(c, decimals) for c in np.array([NODES, WEIGHTS]) + noise), CUBIC)
    assert (report.ok, report.cause) == (False, None)


def test_wrong_and_exact_stand_together_only_with_a_reason():
    assert "wrong only for the cause below" in str(validate(NODES, WEIGHTS, CUBIC, fixed="left"))
    nodes = as_text(NODES, 10)
    nodes[2] = f"{NODES[2] + 1.6e-10:.10f}"
    report = validate(nodes, as_text(WEIGHTS, 8), CUBIC)
    assert (report.ok, report.exact) == (False, True)
    assert "too late to show in the integrals" in str(report)


@pytest.mark.parametrize(
    ("node", "given", "correct"),
    [
        ("0.21132486540528712E+00", "0.21132486540528712E+00", "0.21132486540518712E+00"),
        ("21.132486540528712e-2", "21.132486540528712e-2", "21.132486540518712e-2"),
        (".21132486540528712", ".21132486540528712", ".21132486540518712"),
        ("4/19", "0.21052631578947368", "0.21132486540518712"),
    ],
)
def test_both_values_have_one_notation_and_the_first_wrong_digit_a_mark(node, given, correct):
    report = validate([node, "0.78867513459481288"], ["0.5", "0.5"], uniform(3, 1))
    row, mark = str(report).splitlines()[-2:]
    assert row.split()[2:4] == [given, correct]
    place = len(mark) - 1 - row.index(given)
    assert given[:place] == correct[:place]
    assert given[place] != correct[place]
