import pickle
import random
from fractions import Fraction as F

import flint
import gmpy2
import mpmath
import numpy as np
import pytest
import scipy.special
import sympy
from gmpy2 import mpq
from helpers import assert_close, assert_encloses, assert_exact, rounded, uniform
from oracle.independent import fraction

import hpquad
from hpquad import InputError, Rule, SplineSpace, certify, gauss, validate
from hpquad.numerics.balls import ball_precision, midpoint
from hpquad.numerics.exact import objects
from hpquad.numerics.recurrence import jacobi_recurrence
from hpquad.problem import pose
from hpquad.proof.classical import enclose_classical
from hpquad.proof.enclosure import NoProofError
from hpquad.rule import make_rule, nodes_of, problem_of, weights_of
from hpquad.solver.branches import rough_branch
from hpquad.solver.classical import unit_rule
from hpquad.solver.finish import finish
from hpquad.solver.moments import Moments
from hpquad.weights import as_weight
from hpquad.weights.jacobi import as_jacobi

ENDS = [None, "left", "right", "both"]
X = sympy.Symbol("x")


def element(degree, interval=(-1, 1)):
    return uniform(degree, 1, interval=interval)


def assert_digits(values, expected, digits):
    assert [rounded(v, digits) for v in values] == [rounded(v, digits) for v in expected]


def exponents(weight, interval):
    jacobi = as_jacobi(as_weight(weight), element(1, interval)._mesh)
    return jacobi and (jacobi.alpha, jacobi.beta)


@pytest.mark.parametrize(
    ("weight", "interval", "alpha", "beta"),
    [
        ("1/sqrt(1-x**2)", (-1, 1), "-1/2", "-1/2"),
        ("2/pi*sqrt(1-x)*sqrt(1+x)", (-1, 1), "1/2", "1/2"),
        ("(1-x^2)^50", (-1, 1), 50, 50),
        ("(1-x)^(-0.9)", (-1, 1), "-9/10", 0),
        ("x**2", (0, 3), 0, 2),
        ("x**2", (-3, 0), 2, 0),
        ("1+x", (-1, 1), 0, 1),
        ("1 - 2*x + x^2", (0, 1), 2, 0),
        ("sqrt(x*(1-x))", (0, 1), "1/2", "1/2"),
        ("sqrt((1-x)/(1+x))", (-1, 1), "1/2", "-1/2"),
        ("sqrt((x-1)**2)", (0, 1), 1, 0),
        ("-(x-1)^3", (0, 1), 3, 0),
        ("Abs(x-1)^(1/3)", (0, 1), "1/3", 0),
        ("exp(2)", (0, 1), 0, 0),
        (1 / (sympy.pi * sympy.sqrt(X - X**2)), (0, 1), "-1/2", "-1/2"),
        (sympy.sqrt(X / 2) * (1 - X) ** sympy.Rational(5, 3), (0, 1), "5/3", "1/2"),
    ],
)
def test_a_jacobi_weight_is_recognised_and_stays_one_when_mapped(weight, interval, alpha, beta):
    assert exponents(weight, interval) == (mpq(alpha), mpq(beta))
    moved = gauss(element(3, interval), weight=weight).mapped("-1/3", "7.1")
    assert exponents(moved.weight, ("-1/3", "7.1")) == (mpq(alpha), mpq(beta))


@pytest.mark.parametrize(
    "weight",
    [
        *("sqrt((x-1)**2)", "abs(x-1)", "(x-1)^2", "1+x", "exp(x)", "x^x", "2^x", "x^pi"),
        *("(x-2)^3", "-x", "sqrt(x-2)*sqrt(x-2)", "sqrt(-x)^2", "(x-2)^(1/3)", "1/x", "(2-x)^-1.5"),
        *("0*x", "x-x", "x/0", "sin(pi)*x", "log(-1)*x", "sqrt(x)+1", "sqrt(x)+x"),
        *("Piecewise((x, x < 1), (1, True))", "x*Piecewise((2, x < 1), (1, True))"),
    ],
)
def test_nothing_else_is_taken_for_one(weight):
    assert exponents(weight, (0, 2)) is None


@pytest.mark.parametrize("weight", ["(x-1)^3", "-2/sqrt(1-x^2)", "1/(1-x)", "0"])
def test_a_weight_that_is_negative_or_not_integrable_is_refused(weight):
    for degree in (3, 301):
        with pytest.raises(hpquad.HpquadError, match="weight"):
            gauss(element(degree), weight=weight)


@pytest.mark.parametrize("fixed", ENDS)
def test_the_recurrence_and_the_tracer_give_the_same_digits(fixed):
    rng = random.Random(5)
    for degree in (0, 1, 2, 3, 4, 5, 8, 13):
        start = F(rng.randint(-20, 20), 7)
        end = start + F(rng.randint(1, 30), 4)
        powers = rng.randint(0, 3), rng.randint(0, 3)
        formula = f"3*({end}-x)^{powers[0]}*(x-({start}))^{powers[1]}"
        for weight in (None, as_weight(formula)):
            space, dps = element(degree, (start, end)), rng.choice([2, 16, 40])
            rule = gauss(space, dps, fixed=fixed, weight=weight)
            assert problem_of(rule).classical
            moments, refined = rough_branch(Moments(problem_of(rule)))
            traced = make_rule(space, dps, fixed, weight, *finish(refined, moments, dps))
            assert rule == traced
            assert np.array_equal(rule.to_numpy(), traced.to_numpy())
            assert certify(rule)


def test_a_large_legendre_rule_is_arbs():
    rule = gauss(element(1023), 30)
    with ball_precision(200):
        pairs = [flint.arb.legendre_p_root(512, 511 - k, weight=True) for k in range(512)]
    nodes, weights = ([mpq(midpoint(ball)) for ball in c] for c in zip(*pairs, strict=True))
    assert rule == Rule(rule.space, nodes, weights, 30)
    assert rule.to_numpy()[1].tolist() == list(map(float, weights))
    assert certify(rule)


@pytest.mark.parametrize("dps", [50, 1000])
def test_chebyshev_rules_are_their_closed_forms(dps):
    free = gauss(element(39), dps, weight="1/sqrt(1-x**2)")
    both = gauss(element(39), dps, weight="1/sqrt(1-x**2)", fixed="both")
    with mpmath.workdps(dps + 40):
        share = mpmath.pi / 20
        assert_digits(free.nodes, [-mpmath.cospi(mpmath.mpf(k) / 40) for k in range(1, 40, 2)], dps)
        assert_digits(free.weights, [share] * 20, dps)
        assert_digits(both.nodes, [-mpmath.cospi(mpmath.mpf(k) / 20) for k in range(21)], dps)
        assert_digits(both.weights, [share / 2, *[share] * 19, share / 2], dps)
    assert certify(free).digits == certify(both).digits == dps
    assert "is zero to" not in repr(both)  # symmetry makes that node exactly zero


@pytest.mark.parametrize(
    ("degree", "weight", "alpha", "beta"),
    [
        (19, "(1-x^2)^50", "50", "50"),
        (39, "(1-x)^19*(1+x)^21", "19", "21"),
        (9, "(1-x)^249*(1+x)^169", "249", "169"),
        (19, "(1-x)^(-0.9)", "-0.9", "0"),
    ],
)
def test_jacobi_rules_are_mpmaths(degree, weight, alpha, beta):
    rule = gauss(element(degree), 50, weight=weight)
    with mpmath.workdps(90):
        powers = mpmath.mpf(alpha), mpmath.mpf(beta)
        nodes, weights = mpmath.mp.gauss_quadrature(len(rule), "jacobi", *powers)
    assert_digits(rule.nodes + rule.weights, [*nodes, *weights], 50)
    assert certify(rule).digits == 50


def test_the_last_node_of_a_peaked_weight():
    assert (
        str(rounded(gauss(element(19), weight="(1-x^2)^50").nodes[-1], 15)) == "0.438981135271936"
    )


@pytest.mark.parametrize("fixed", ENDS)
@pytest.mark.parametrize(
    ("alpha", "beta"),
    [(F(-1, 3), F(5, 2)), (F(1, 10**40) - 1, F(1, 10**25) - 1), (20_000, F(-999, 1000))],
)
def test_each_b_spline_is_integrated_whatever_the_exponents(alpha, beta, fixed):
    degree, weight = 120, f"(1-x)^({alpha})*x^({beta})"
    rule = gauss(element(degree, (0, 1)), 20, fixed=fixed, weight=weight)
    with mpmath.workdps(120):
        a, b = (mpmath.mpf(F(power).numerator) / F(power).denominator for power in (alpha, beta))
        for k in (0, 1, 2, 60, degree - 1, degree):
            total = mpmath.fdot(rule.weights, [x**k * (1 - x) ** (degree - k) for x in rule.nodes])
            assert abs(total / mpmath.beta(b + k + 1, a + degree - k + 1) - 1) < 1e-20
    assert_encloses(certify(rule), gauss(rule.space, 40, fixed=fixed, weight=weight))


def test_a_far_interval_keeps_its_guard_digits():
    rule = gauss(element(21, (10**30, 10**30 + F(1, 3))), 10, fixed="both")
    assert_exact(rule)
    assert certify(rule)


def test_ties_and_zeros():
    ties = gauss(element(2, (0, 1)), 1, fixed="left")  # the weights are 1/4 and 3/4
    assert [float(rounded(w, 1)) for w in ties.weights] == [0.2, 0.8]
    unforced = gauss(element(2, (-2, 1)), fixed="left")  # the free node is at two thirds
    assert unforced.nodes == (-2, 0)
    assert "The node 0 is zero to" in repr(unforced)
    tiny = gauss(element(2, (-2, 1 + F(3, 10**45))), 20, fixed="left")
    assert_close(tiny.nodes[1:], [F(2, 10**45)], 20)
    assert certify(unforced)
    assert certify(tiny)


@pytest.mark.parametrize("count", [1, 7, 500])
def test_first_guesses_are_right_in_doubles(count):
    right = scipy.special.roots_jacobi(count, 1, 0)[0]
    assert abs(jacobi_recurrence(count, mpq(1), mpq(0)).zeros() - right).max() < 1e-14


def test_the_proof_does_not_believe_the_solver():
    problem = pose(element(20)._mesh, "left", as_weight("sqrt(1-x)*(1+x)^200"))
    roots, width = objects(map(mpq, unit_rule(problem.classical, 40).roots)), mpq(1, 10**30)
    lies = [
        ("hold a zero", roots + (np.arange(10) == 4) * 3 * width, width),
        ("one for each", roots[1:], width),
        ("apart", np.append(roots[:-1], roots[-2]), width),
        ("inside", np.append(roots[:-1], mpq(2)), width),
        ("varies", roots, mpq(1, 15)),
    ]
    with gmpy2.context(precision=200):
        enclose_classical(problem.classical, problem.mesh, roots, width, 200)
        for fault, proposed, wide in lies:
            with pytest.raises(NoProofError, match=fault):
                enclose_classical(problem.classical, problem.mesh, proposed, wide, 200)


def test_boxes_hold_the_rule_when_it_is_far_from_their_centres():
    rule = gauss(element(30), 40, fixed="both", weight="(1-x)^7.5*(1+x)^-0.5")
    free, width = objects(map(mpq, nodes_of(rule)[1:-1])), mpq(1, 10**8)
    moved = free + (1 - abs(free)) * width * mpq(99, 100)
    with gmpy2.context(precision=200):
        boxes = enclose_classical(
            problem_of(rule).classical, problem_of(rule).mesh, moved, width, 200
        )
    for box, values in zip(boxes, (nodes_of(rule), weights_of(rule)), strict=True):
        assert ((box.low <= values) & (values <= box.high))[1:-1].all()


def test_a_spoiled_digit_is_not_proved():
    rule = gauss(element(201), 40)
    weights = list(map(fraction, rule.weights))
    weights[50] += F(1, 10**31)  # it is about 0.03
    certificate = certify(Rule(rule.space, rule.nodes, weights, 40))
    assert (certificate.digits, certificate.reason[:10]) == (29, "weight 51 ")


def test_the_callers_settings_do_not_matter(monkeypatch):
    rule = gauss(element(41), 30, weight="sqrt(1-x)/pi")
    monkeypatch.setattr(flint.ctx, "prec", 7)
    with gmpy2.context(precision=5, round=gmpy2.RoundUp, trap_inexact=True):
        again = gauss(element(41), 30, weight="sqrt(1-x)/pi")
        assert certify(again)
        assert validate(again.nodes, again.weights, again.space, weight=again.weight)
    assert again == rule
    assert flint.ctx.prec == 7


def test_a_high_degree_comes_from_any_constructor_and_travels():
    rule = gauss(SplineSpace(203, [0] * 204 + [2] * 204), 20, weight="sqrt(x)")
    assert rule.space == SplineSpace.from_breakpoints(203, [0, 2]) == element(203, (0, 2))
    assert element(101).galerkin() == element(202)
    assert pickle.loads(pickle.dumps(rule)) == rule
    assert rule.nodal_pattern == (102,)
    assert certify(rule.mapped(-5, "1/3"))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: uniform(101, 2), "at most 100 for more than one element"),
        (lambda: SplineSpace.from_breakpoints(101, [0, 1, 2]), "more than one element"),
        (lambda: uniform(40_000, 1), "at most 39,999"),
        (lambda: gauss(uniform(4096, 1), fixed="left"), "at most 4,095"),
        (lambda: gauss(element(4095), weight="exp(x)"), "at most 100 for a weight other than"),
        (lambda: gauss(element(4095), weight=mpmath.exp), "at most 100 for a weight other than"),
        (lambda: validate([0], [1], element(4095), weight="2+x"), "limit for your own weight"),
        (
            lambda: certify(Rule(element(4095), [0], [1], 5, weight="2+x")),
            "limit for your own weight",
        ),
        (lambda: gauss(element(4095), 2000), "2,048 nodes and 2,000 digits are too much"),
        (lambda: gauss(element(3, (0, 100)), weight="x^1000000"), "decades from 1"),
        (lambda: hpquad.trace(element(4095)), "at most 100 for a trace"),
        (lambda: element(4095).pieces(0), "at most 100 for symbolic pieces"),
        (lambda: element(4095).integrals(normalized=False), "the paper's basis"),
        (lambda: Rule(element(4095), [0], [1], 5).error_norm(), "error norm"),
    ],
)
def test_what_cannot_be_done_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()


@pytest.mark.parametrize("ending", ["txt", "tex", "md", "json"])
def test_a_table_of_a_high_degree_is_proved_and_loads(ending, tmp_path):
    path = tmp_path / f"radau.{ending}"
    result = hpquad.table(150, 1, fixed="left", galerkin=True, digits=12, output=path)
    assert not result.unproved | result.failures
    assert hpquad.load(path) == gauss(uniform(300, 1), 12, fixed="left")


def test_a_sweep_lists_a_high_degree_on_more_elements_as_failed():
    result = hpquad.table(201, [1, 2])
    assert list(result.rules) == ["d201_c200_n1"]
    assert "more than one element" in result.failures["d201_c200_n2"]
