"""Periodic spaces: their two rules, their proofs, and the limits of long rules."""

import pickle
import warnings
from decimal import Decimal
from fractions import Fraction as F
from itertools import pairwise

import mpmath
import numpy as np
import pytest
import splipy.curve_factory
import sympy
from helpers import assert_close, assert_encloses, assert_exact, sampling, uniform
from oracle import random_spaces
from oracle.independent import fraction, rule_error
from scipy.interpolate import BSpline, make_interp_spline, splprep, splrep

import hpquad
from hpquad import HpquadWarning, InputError, Rule, SplineSpace, certify, gauss, limit_rule


def circle(degree, points, counts=1):
    return SplineSpace.from_breakpoints(degree, points, counts, periodic=True)


UNEVEN = circle(4, ["1/3", "1/2", 1, "2.2", 3], [2, 1, 4, 1])


def test_a_periodic_space_describes_itself():
    assert (UNEVEN.periodic, UNEVEN.dimension, UNEVEN.multiplicities) == (True, 8, (2, 1, 4, 1))
    assert "periodic" in str(UNEVEN)
    assert sum(UNEVEN.integrals()) == 3 - F(1, 3)
    assert SplineSpace(4, UNEVEN.knots, periodic=True) == UNEVEN
    assert pickle.loads(pickle.dumps(UNEVEN)) == UNEVEN
    assert uniform(3, 4, -1, periodic=True) != uniform(3, 4, -1)
    assert uniform(3, 4, periodic=True) != uniform(2, 4, periodic=True)
    assert uniform(2, 5, periodic=True).galerkin() == uniform(4, 5, 0, periodic=True)


def test_the_pieces_of_a_b_spline_that_wraps_round_add_up():
    x = sympy.Symbol("x")
    space = uniform(5, 2, periodic=True)
    left, right = space.pieces(0), space.pieces(1)
    assert sum(left.values()).as_expr() == 1
    for order in range(5):
        assert left[1].diff((x, order)).eval(0) == right[1].diff((x, order)).eval(1)


def test_snapping_keeps_the_seam():
    with pytest.warns(HpquadWarning, match="snapping moved"):
        snapped = circle(3, [0, "0.333333", 1], [2, 1]).snapped()
    assert snapped == circle(3, [0, "1/3", 1], [2, 1])


def test_cubics_have_the_half_point_rule_and_its_shift():
    space = uniform(3, 6, interval=(0, 6), periodic=True)
    for branch in (0, 1):
        rule = gauss(space, 40, branch=branch)
        assert_close(rule.nodes, [F(1, 2) + branch + k for k in (0, 2, 4)], 40)
        assert_close(rule.weights, [2] * 3, 40)
        assert rule.branch == branch == pickle.loads(pickle.dumps(rule)).branch
        assert rule.mapped(0, 12).nodes[0] == 1 + 2 * branch
        assert rule.error_norm() < 1e-40
        assert sum(rule.nodal_pattern) == 3


def test_a_sample_of_random_spaces():
    assert [random_spaces.check(seed, "periodic", 20) for seed in range(12)] == [None] * 12


@pytest.mark.parametrize(
    "space",
    [
        uniform(12, 1, periodic=True),  # each B-spline wraps round 13 times
        uniform(2, 8, interval=("1/3", 2), periodic=True),  # a node on a seam that is no double
        uniform(4, 5, interval=(-1, 0), periodic=True),
        circle(2, [0, 1, 2, 3], [2, 2, 1]),
        circle(3, [-1, 0, "0.5", 1], [1, 3, 1]),  # one more knot in the middle would be a jump
        circle(3, [0, 1, 2, 4], [1, 4, 2]),
        circle(2, [0, 1, 2, 3], [2, 3, 3]),  # the added knot and a pinned node are on the seam
    ],
    ids=str,
)
def test_awkward_spaces(space):
    assert random_spaces.fault_of(random_spaces.Case(space, None), 25) is None


@pytest.mark.parametrize("nudge", [F(1, 10**30), -F(1, 10**30)])
def test_a_node_just_beside_the_seam_is_put_on_its_own_side(nudge):
    space = circle(2, [0, 1 + nudge, 2, 3, 4])
    assert random_spaces.fault_of(random_spaces.Case(space, None), 16) is None
    places = [fraction(x) for branch in (0, 1) for x in gauss(space, branch=branch).nodes]
    assert 1e-33 < min(min(places), 4 - max(places)) < 1e-29


def test_the_independent_check_tells_a_periodic_rule_from_another():
    rule = gauss(UNEVEN, 20)
    other = circle(4, UNEVEN.breakpoints, [3, 1, 4, 1])
    assert rule_error(Rule(other, rule.nodes, rule.weights, 20)) > Decimal("1e-3")


@pytest.mark.parametrize("branch", [0, 1])
def test_given_digits_are_proved_on_their_own_branch(branch):
    rule = gauss(UNEVEN, 40, branch=branch)
    nodes, weights = ([mpmath.nstr(v, 25) for v in c] for c in (rule.nodes, rule.weights))
    certificate = certify(Rule(UNEVEN, nodes, weights, 25))
    assert certificate
    assert_encloses(certificate, rule)
    weights[1] = fraction(rule.weights[1]) * (1 + F(1, 10**12))
    assert "weight 2" in certify(Rule(UNEVEN, nodes, weights, 25)).reason


@sampling
@pytest.mark.parametrize(
    ("weight", "function"),
    [("1 + x", lambda x: 1 + x), ("exp(x)", mpmath.exp), (mpmath.exp, mpmath.exp)],
)
@pytest.mark.parametrize("space", [circle(4, [0, "0.3", 1], [1, 2]), circle(2, [0, 1, 3], [1, 3])])
def test_weights(space, weight, function):
    x, points = sympy.Symbol("x"), space.breakpoints
    rule = gauss(space, 20, weight=weight)
    assert bool(certify(rule)) == isinstance(weight, str)
    errors = [0] * space.dimension
    with mpmath.workdps(30):
        for element, (a, b) in enumerate(pairwise(points)):
            ends = [mpmath.mpf(end.numerator) / end.denominator for end in (a, b)]
            for i, piece in space.pieces(element).items():
                spline = sympy.lambdify(x, piece.as_expr(), "mpmath")
                errors[i] += mpmath.quad(lambda t, spline=spline: spline(t) * function(t), ends)
                pairs = zip(rule.nodes, rule.weights, strict=True)
                errors[i] -= sum(w * spline(t) for t, w in pairs if a <= fraction(t) < b)
    assert max(map(abs, errors)) < 1e-20


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: gauss(UNEVEN, fixed="left"), "no ends"),
        (lambda: Rule(UNEVEN, [1], [1], 5, fixed="both"), "no ends"),
        (lambda: gauss(UNEVEN, branch=2), "at most 1"),
        (lambda: gauss(uniform(3, 3), branch=1), "only a periodic space"),
        (lambda: gauss(circle(1, [0, 1, 2], [1, 2]), branch=1), "jump at 1"),
        (lambda: hpquad.trace(UNEVEN), "no periodic"),
        (lambda: circle(3, [0, 1, 2], [1]), "the seam's first"),
        (lambda: uniform(3, 4, periodic="no"), "True or False"),
        (lambda: uniform(101, 1, periodic=True), "at most 100"),
        (lambda: SplineSpace(1, [-2, 0, 1, 2, 3], periodic=True), "knot 1 would be -1"),
        (lambda: SplineSpace(2, [0, 0, 0, 1, 2, 3, 4], periodic=True), "has multiplicity 3"),
        (lambda: limit_rule(3, 3), "at most 2"),
    ],
)
def test_what_cannot_be_periodic_says_why(call, message):
    with pytest.raises(InputError, match=message):
        call()


X = np.array([0, 0.25, 0.375, 0.5, 0.75, 0.875, 1])
Y = np.array([1, 3, 2, 5, 4, 0, 1.0])
PERIODIC_SPLINES = {
    **{f"degree {k}": make_interp_spline(X, Y, k, bc_type="periodic") for k in (1, 2, 3, 5)},
    "splrep": splrep(X, Y, per=True),
    "splprep": splprep([Y, Y**2], u=X, s=0, per=True)[0],
}


@pytest.mark.parametrize("name", PERIODIC_SPLINES)
def test_scipys_periodic_splines_are_integrated(name):
    spline = PERIODIC_SPLINES[name]
    space = SplineSpace.from_spline(spline, periodic=True)
    if not isinstance(spline, BSpline):
        spline = BSpline(spline[0], np.transpose(spline[1]), spline[2])
    nodes, weights = gauss(space).to_numpy()
    assert len(nodes) == 3
    assert weights @ spline(nodes) == pytest.approx(spline.integrate(0, 1), rel=1e-14)


# SciPy keeps no sign of periodicity for degree 1: that spline is an open one with equal ends.
@pytest.mark.parametrize("name", [name for name in PERIODIC_SPLINES if name != "degree 1"])
def test_a_periodic_spline_that_is_taken_as_open_warns_once(name):
    with pytest.warns(HpquadWarning, match="periodic=True") as caught:
        opened = SplineSpace.from_spline(PERIODIC_SPLINES[name])
    assert len(caught) == 1
    assert opened == SplineSpace.from_spline(PERIODIC_SPLINES[name], periodic=False)
    assert not opened.periodic


@pytest.mark.parametrize("kind", ["p2C0", "p4C1"])
def test_splipys_circles_are_integrated(kind):
    basis = splipy.curve_factory.circle(type=kind).bases[0]
    space = SplineSpace.from_spline(basis, periodic=True)
    assert space.dimension == basis.num_functions()
    with warnings.catch_warnings(action="ignore", category=HpquadWarning):  # multiples of pi
        nodes, weights = gauss(space).to_numpy()
    knots, count = basis.knots, basis.num_functions()
    integrals = (knots[basis.order :] - knots[: -basis.order])[:count] / basis.order
    assert weights @ basis.evaluate(nodes) == pytest.approx(integrals, rel=1e-13)


def test_a_spline_that_is_not_periodic_is_not_taken_for_one():
    with pytest.raises(InputError, match="not periodic"):
        SplineSpace.from_spline(make_interp_spline(X, Y), periodic=True)
    assert SplineSpace.from_spline(BSpline(np.arange(11.0), X, 3)) == uniform(3, 4, 2, (3, 7))


@pytest.mark.parametrize("coefficients", [1e9 + X, 1e-12 * X])
def test_coefficients_do_not_repeat_merely_by_their_offset_or_size(coefficients):
    spline = BSpline(np.arange(11.0), coefficients, 3)
    with warnings.catch_warnings(action="error"):
        assert not SplineSpace.from_spline(spline).periodic


def test_ragged_coefficients_are_refused():
    with pytest.raises(InputError, match="differ in length"):
        SplineSpace.from_spline((np.arange(11.0), [X, X[1:]], 3))


@pytest.mark.parametrize(
    ("degree", "continuity", "nodes", "weights", "digits"),
    [
        (3, 2, ["3/2"], [2], 30),  # long rules have nodes near 3.5, 5.5, and so on
        (5, 1, [0, "1/2"], ["7/15", "8/15"], 30),
        (4, 1, [0, "2/3", "4/3"], ["13/20", "27/40", "27/40"], 30),
        (
            7,
            1,
            [0, "0.31101776349538638639", "0.68898223650461361361"],
            ["37/135", "49/135", "49/135"],
            19,
        ),
        # These two are from UnivariateSplines.jl, by René Hiemstra, Michał Mika and contributors.
        (
            4,
            0,
            ["0.09400351265623144", "0.6231537748691496"],
            ["0.4554564596812626", "0.5445435403187374"],
            15,
        ),
        (
            6,
            1,
            [0, "0.3869355635486691", "0.815875502812585", "1.184124497187415"],
            ["0.34885887187990805", "0.4362231027342958", "0.38934746132575015"],
            15,
        ),
    ],
)
def test_known_limit_rules(degree, continuity, nodes, weights, digits):
    rule = limit_rule(degree, continuity, 30)
    assert_close(rule.nodes[: len(nodes)], nodes, digits)
    assert_close(rule.weights[: len(weights)], weights, digits)


@pytest.mark.parametrize("degree", range(11))
def test_each_limit_rule_is_proved_and_is_the_inside_of_a_long_rule(degree):
    for continuity in range(-1, degree):
        limit = limit_rule(degree, continuity, 16)
        assert certify(limit)
        assert_exact(limit)
        inside = 2 + 12 * (continuity + 3) // (degree - continuity) * 2  # an even number
        long = gauss(uniform(degree, 4 * inside, continuity, (-inside, 3 * inside)), 16)
        nodes, weights = long.to_numpy()
        first = np.searchsorted(nodes, -1e-9)
        for values, right in zip((nodes, weights), limit.to_numpy(), strict=True):
            assert values[first : first + len(limit)] == pytest.approx(right, abs=1e-15)
