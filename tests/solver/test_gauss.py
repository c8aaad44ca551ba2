import threading
from concurrent.futures import ThreadPoolExecutor
from decimal import Context, Decimal
from fractions import Fraction as F

import flint
import gmpy2
import mpmath
import pytest
from helpers import assert_close, assert_encloses, assert_exact, graded, rounded, sampling, uniform
from oracle import random_cases, random_spaces
from oracle.independent import fraction

import hpquad.solver.refine
from hpquad import SolveError, SplineSpace, certify, gauss

HARD = {
    **{
        f"graded-{n}-{side}": graded(n, side)
        for n in (9, 21, 30, 40, 200)
        for side in ("left", "right")
    },
    "degree-8": uniform(8, 64, 2),
    "degree-20": uniform(20, 64),
    "degree-24": uniform(24, 40),
    "degree-40": uniform(40, 8),
    "degree-99": uniform(99, 1),
    "one-ulp": SplineSpace.from_breakpoints(
        3, [0, F(0.33333333333333326), F(0.3333333333333333), 1], 3
    ),
    "far-away": uniform(3, 10, interval=(1e9, 1e9 + 1)),
    "degree-6": uniform(6, 16, 1),
    "mixed": SplineSpace.from_breakpoints(5, [0, "0.1", "1/3", "0.4", 2, 7], [2, 1, 4, 3]),
    "tiny": uniform(4, 5, interval=("1e-500", "3e-500")),
    "huge": uniform(4, 5, interval=("-1e400", "3e400")),
}


def arb_fraction(value):
    mantissa, exponent = value.mid().man_exp()
    return int(mantissa) * F(2) ** int(exponent)


@pytest.mark.parametrize(("count", "digits"), [(1, 1000), (7, 1000), (20, 1000), (3, 6000)])
def test_one_element_gives_arbs_gauss_legendre(count, digits):
    rule = gauss(uniform(2 * count - 1, 1, interval=(-1, 1)), digits)
    with flint.ctx.workdps(digits + 50):
        pairs = [flint.arb.legendre_p_root(count, k, weight=True) for k in reversed(range(count))]
    nodes, weights = (
        [arb_fraction(value) for value in column] for column in zip(*pairs, strict=True)
    )
    assert_close(rule.nodes + rule.weights, nodes + weights, digits)
    printed = [line.split()[1:] for line in repr(rule).splitlines()[-count:]]
    assert [tuple(map(Decimal, row)) for row in printed] == [
        (rounded(x, digits), rounded(w, digits)) for x, w in zip(nodes, weights, strict=True)
    ]
    assert [list(column) for column in rule.to_numpy()] == [
        list(map(float, column)) for column in (nodes, weights)
    ]


@pytest.mark.parametrize("name", HARD)
def test_hard_spaces_meet_the_contract_and_are_proved(name):
    space = HARD[name]
    rule, finer = gauss(space, 50), gauss(space, 100)
    assert len(rule) == (space.dimension + 1) // 2
    assert_exact(rule)
    assert_close(rule.nodes + rule.weights, finer.nodes + finer.weights, 50)
    certificate = certify(rule)
    assert (certificate.proved, certificate.digits) == (True, 50)
    assert_encloses(certificate, finer)


@pytest.mark.parametrize("batch", range(4))
def test_random_spaces(batch):
    for seed in range(10_000 + 30 * batch, 10_030 + 30 * batch):
        assert random_spaces.fault_of(random_cases.plain(seed, 9, 12), 30) is None


@pytest.mark.parametrize("digits", [130, 400, 1100])
def test_random_spaces_at_many_digits(digits):
    for seed in range(20 * digits, 20 * digits + 12):
        assert random_spaces.fault_of(random_cases.plain(seed, 8, 12), digits) is None


@pytest.mark.parametrize("dps", [1, 3, 16, 17, 110, 130, 450])
def test_any_number_of_digits(dps):
    space = HARD["mixed"]
    rule, finer = gauss(space, dps), gauss(space, 500)
    assert_exact(rule)
    assert_close(rule.nodes + rule.weights, finer.nodes + finer.weights, dps)


@pytest.mark.parametrize(
    "space", [uniform(4, 6, 0), uniform(4, 5, 0), uniform(3, 4), uniform(2, 1)]
)
def test_an_odd_dimension_gets_the_symmetric_rule_of_its_family(space):
    rule = gauss(space, 40)
    nodes = list(map(fraction, rule.nodes))
    assert 2 * len(rule) == space.dimension + 1
    assert nodes == [1 - x for x in nodes[::-1]]
    assert rule.weights == rule.weights[::-1]
    assert "one of a family" in repr(rule)
    assert_exact(rule)


def test_low_degrees_have_their_closed_forms():
    steps = gauss(SplineSpace(0, [0, 1, 4]), 30)
    assert_close(steps.nodes + steps.weights, [F(1, 2), F(5, 2), 1, 3], 30)
    hats = gauss(uniform(1, 3, interval=(0, 3)), 30)
    assert_close(hats.nodes + hats.weights, [F(2, 3), F(7, 3), F(3, 2), F(3, 2)], 30)


@pytest.mark.parametrize("degree", range(6))
def test_parts_are_solved_apart_with_no_node_on_a_jump(degree):
    space = SplineSpace.from_breakpoints(degree, [0, 1, 2, 4, 5], [degree + 1, 1, degree + 1])
    rule = gauss(space, 30)
    assert len(rule) == random_spaces.fewest_nodes(space, None)
    assert not {1, 4} & set(map(fraction, rule.nodes))
    assert_exact(rule)


def test_fixed_ends_give_radau_and_lobatto():
    with mpmath.workdps(70):
        root, inner = mpmath.sqrt(6), mpmath.sqrt(mpmath.mpf(3) / 7)
        x, w = [-1, (1 - root) / 5, (1 + root) / 5], [F(2, 9), (16 + root) / 18, (16 - root) / 18]
        cases = [
            (4, "left", x + w),
            (4, "right", [-value for value in x[::-1]] + w[::-1]),
            (7, "both", [-1, -inner, 0, inner, 1, *(F(n, 90) for n in (9, 49, 64, 49, 9))]),
            (1, "both", [-1, 1, 1, 1]),
            (2, "both", [-1, 0, 1, F(1, 3), F(4, 3), F(1, 3)]),
        ]
    for degree, fixed, expected in cases:
        rule = gauss(uniform(degree, 1, interval=(-1, 1)), 50, fixed=fixed)
        assert_close(rule.nodes + rule.weights, expected, 50)


def test_a_node_near_zero_keeps_its_significant_digits():
    shift = F(1, 10**40)
    rule = gauss(uniform(5, 1, interval=(shift - 1, shift + 1)), 30)
    assert_close(rule.nodes[1:2], [shift], 30)


@sampling
def test_the_global_precision_neither_matters_nor_changes():
    results = []
    for dps in (3, 15, 200):
        with mpmath.workdps(dps):
            rule = gauss(HARD["mixed"], 40, weight=mpmath.exp)
            results.append((rule.nodes, rule.weights, rule.integrate(mpmath.cos), repr(rule)))
            assert mpmath.mp.dps == dps
    assert results[0] == results[1] == results[2]
    assert {type(value) for value in results[0][0] + results[0][1]} == {mpmath.mpf}


def test_threads_do_not_disturb_each_other():
    def solve(dps):
        rule = gauss(HARD["graded-9-left"], dps)
        traced = hpquad.trace(uniform(3, 3), dps).rule
        return rule.nodes, traced.weights, rule.integrate(mpmath.exp), certify(rule).nodes

    precisions, start = [10, 90, 25, 60, 150, 40], threading.Barrier(6)
    with ThreadPoolExecutor(6, initializer=start.wait) as pool:
        together = list(pool.map(solve, precisions))
    assert together == list(map(solve, precisions))
    assert mpmath.mp.dps == 15


def test_digits_that_were_not_reached_are_not_handed_out(monkeypatch):
    monkeypatch.setattr(hpquad.solver.refine, "_MAX_PASSES", 2)
    with pytest.raises(SolveError, match=r"refining stopped at about \d+ of \d+ digits"):
        gauss(uniform(3, 5), 100)


@pytest.mark.parametrize("mode", [gmpy2.RoundUp, gmpy2.RoundToZero])
def test_the_callers_gmpy2_context_does_not_matter(mode):
    def everything():
        space = uniform(3, 4, interval=(-1, 2))
        rule = gauss(space, weight="exp(x)")
        x, w = gauss(space, 20).to_numpy()
        results = [rule, certify(gauss(space)).nodes, gauss(space).error_norm(), list(x)]
        results += [hpquad.validate(x, w * scale, space) for scale in (1, 2, 1 + 1e-12)]
        results += [hpquad.table(3, 2, format="latex"), hpquad.table(3, 2, format="c", quad=True)]
        run = hpquad.trace(uniform(3, 5))
        return [*map(repr, results), run.crossings]

    with gmpy2.context(precision=5, round=mode, trap_inexact=True):
        theirs = everything()
    assert theirs == everything()


@pytest.mark.parametrize("elements", [190, 250])  # on the longer mesh, ties are expected
def test_nodes_on_double_knots_are_rounded_as_exact_ties(elements):
    knots = [F(i / elements) for i in range(elements + 1)]
    rule = gauss(SplineSpace.from_breakpoints(5, knots, 4), 50)
    finer = gauss(rule.space, 120)
    tied = Context(79)  # a value counts as a tie if it agrees with one this far
    exact = [tied.normalize(tied.divide(*fraction(x).as_integer_ratio())) for x in finer.nodes]
    assert any(len(x.as_tuple().digits) == 51 for x in exact)
    printed = [Decimal(line.split()[1]) for line in repr(rule).splitlines()[-len(rule) :]]
    assert printed == [Context(50).plus(x) for x in exact]


@pytest.mark.parametrize(
    ("start", "printed"), [("1.35e-400", "1.4e-400"), ("1.45e-400", "1.4e-400")]
)
def test_a_fixed_end_below_the_range_of_doubles_rounds_its_tie_to_even(start, printed):
    rule = gauss(uniform(2, 2, interval=(start, 1)), 2, fixed="left")
    assert f" {printed} " in repr(rule)
