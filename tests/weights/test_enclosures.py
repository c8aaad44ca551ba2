"""Formulas as weights: their moments are enclosed, and their rules proved."""

import gc
import random
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from fractions import Fraction as F
from itertools import pairwise

import flint
import gmpy2
import mpmath
import pytest
import sympy
from gmpy2 import mpq
from helpers import assert_close, assert_encloses, uniform
from mpmath import mpf, pi, sqrt
from oracle.independent import fraction

import hpquad.proof.proposed
from hpquad import Rule, SplineSpace, certify, gauss, load, save, table
from hpquad.numerics.balls import ball_precision, ends_of, to_ball
from hpquad.proof.enclosure import NoProofError, enclose
from hpquad.space import mesh_of
from hpquad.weights import as_weight, enclosed, formula, ranges, taylor

x = sympy.Symbol("x")
CARDINAL = sympy.bspline_basis(3, (0, 1, 2, 3, 4), 0, x)


def peak(k):
    """Moment k of the peak at 0.3217, whose tails outside [0, 1] are below 10**-(10**8)."""
    centre, variance = mpf("0.3217"), mpf(10) ** -10 / 2
    return sqrt(pi) * [1, centre, centre**2 + variance, centre**3 + 3 * centre * variance][k]


def lorentz(k):
    width = mpf(10) ** -3
    if k >= 2:
        return mpf(1) / (k - 1) - width**2 * lorentz(k - 2)
    return mpmath.log1p(width**-2) / 2 if k else mpmath.atan(1 / width) / width


def smooth(function):
    """Integrate over [0, 1] with no sample very near an end."""
    return mpmath.quad(function, [0, 1], method="gauss-legendre")


# A weight on [0, 1], and its integral against x**k.
MOMENTS = {
    "1+1e5*exp(-1e10*(x-0.3217)**2)": lambda k: mpf(1) / (k + 1) + peak(k),
    "1/sqrt(x - x**2)": lambda k: mpmath.beta(k + 0.5, 0.5),
    "-log(x)": lambda k: mpf(1) / (k + 1) ** 2,
    "(1-x)^(-0.9)": lambda k: mpmath.beta(k + 1, mpf(1) / 10),
    "1/(1e-6+x**2)": lorentz,
    "exp(-100*x)": lambda k: mpmath.gammainc(k + 1, 0, 100) / 100 ** (k + 1),
    "log(1/x)**2/sqrt(x)": lambda k: 2 / (k + mpf(0.5)) ** 3,
    "sqrt(-log(x))": lambda k: sqrt(pi) / 2 / mpf(k + 1) ** 1.5,
    "x**(-1/pi)": lambda k: 1 / (k + 1 - 1 / pi),
    "(x - 1)/log(x)": lambda k: mpmath.log(mpf(k + 2) / (k + 1)),
    "exp(-1/x)/x**2": lambda k: mpmath.expint(k, 1),
    "(x - sin(x))/x^3": lambda k: sum(
        (-1) ** n / mpmath.factorial(2 * n + 3) / (2 * n + k + 1) for n in range(40)
    ),
    "x^(3/2)/sqrt(1 - x)/beta(5/2, 1/2)": lambda k: mpmath.rf(2.5, k) / mpmath.rf(3, k),
    "ln(1/x)^(1/3)/gamma(4/3)": lambda k: mpmath.cbrt(k + 1) ** -4,
    "erfc(x)": lambda k: (mpmath.erfc(1) + mpmath.gammainc(k / 2 + 1, 0, 1) / sqrt(pi)) / (k + 1),
    "abs(x*x - 1/2)": lambda k: (4 * sqrt(0.5) ** (k + 3) + (k - 1) / mpf(2)) / ((k + 1) * (k + 3)),
}

# A weight on [0, 1], and its integral.
MASSES = {
    "abs(x - 1/3)**(-1/2)": lambda: 2 * (1 + sqrt(2)) / sqrt(3),
    "log(x)*log(1 - x)": lambda: 2 - pi**2 / 6,
    "1/sqrt(sin(pi*x))": lambda: mpmath.beta(0.25, 0.5) / pi,
    "sqrt(tan(pi*x/2))": lambda: sqrt(2),
    "sqrt(1 + cos(pi*x))": lambda: 2 * sqrt(2) / pi,
    "1/sqrt(exp(x) - 1)": lambda: 2 * mpmath.atan(sqrt(mpmath.e - 1)),
    "exp(sqrt(x))/sqrt(x)": lambda: 2 * (mpmath.e - 1),
    "1/(1 - log(x))": lambda: mpmath.e * mpmath.e1(1),
    "x**x": lambda: -sum(mpf(-n) ** -n for n in range(1, 60)),
    "acos(x)": lambda: mpf(1),
    "(1 - cos(x))/x**2": lambda: mpmath.si(1) + mpmath.cos(1) - 1,
    "exp(-1/x)": lambda: mpmath.expint(2, 1),
    "1 + exp(-1/(x*(1 - x)))": lambda: (
        1 + 2 * mpmath.exp(-2) * (mpmath.besselk(1, 2) - mpmath.besselk(0, 2))
    ),
    "exp(-1/sqrt(x))/x^(3/2)": lambda: 2 / mpmath.e,
    "exp(-log(x)^2)/x": lambda: sqrt(pi) / 2,
    "1/(x*cosh(1/x))^2": lambda: 1 - mpmath.tanh(1),
    "erfc(1/x)/x^2": lambda: 1 / mpmath.e / sqrt(pi) - mpmath.erfc(1),
    "erf(x)/x": lambda: 2 / sqrt(pi) * mpmath.hyp2f2(0.5, 0.5, 1.5, 1.5, -1),
    "1/gamma(x)": lambda: smooth(mpmath.rgamma),
    "beta(1 + x, 3)": lambda: mpmath.log(mpf(32) / 27),
    "1/x - 1/tan(x)": lambda: -mpmath.log(mpmath.sin(1)),
    "1/x - 1/(exp(x) - 1)": lambda: 1 - mpmath.log(mpmath.e - 1),
    "(pi*x - sin(pi*x))/x^3": lambda: smooth(lambda t: (pi * t - mpmath.sin(pi * t)) / t**3),
    "(sin(x) - x + x^3/6)/x^5": lambda: smooth(lambda t: (mpmath.sin(t) - t + t**3 / 6) / t**5),
    "(e - exp(x))/(1 - x)": lambda: mpmath.e * (mpmath.euler + mpmath.e1(1)),
    "(2^x - 1 - x*ln(2))/x^2": lambda: smooth(lambda t: (2**t - 1 - t * mpmath.ln2) / t**2),
    "abs(sin(4*x))": lambda: (3 + mpmath.cos(4)) / 4,
    "1 - 2*sin(3*x) + sin(3*x)**2": lambda: 1.5 - mpmath.sin(6) / 12 + (mpmath.cos(3) - 1) * 2 / 3,
    "1 + tanh(1000*(x - 1/2))": lambda: mpf(1),
    "atan(1000*x)": lambda: mpmath.atan(1000) - mpmath.log(1_000_001) / 2000,
    "exp(200) + x - exp(200)": lambda: mpf(0.5),
    "Piecewise((exp(x), x*x < 1/2), (1, True))": lambda: mpmath.exp(sqrt(0.5)) - sqrt(0.5),
}


@pytest.mark.parametrize("weight", MOMENTS)
def test_proved_against_closed_forms(weight):
    rule = gauss(uniform(3, 5), 50, weight=weight)
    assert certify(rule).digits == 50
    with mpmath.workdps(70):
        assert_close([rule.integrate(x**k) for k in range(4)], map(MOMENTS[weight], range(4)), 50)


@pytest.mark.parametrize(
    ("weight", "other"),
    [
        ("exp(-1/x)/x^2", "exp(-1/x)/x^2*(1 + 1e-20)"),
        ("exp(-1/x^2)/x^3", "exp(-1/x^2)/x^3 + Piecewise((1, x < 1e-20), (0, True))"),
        ("(x - sin(x))/x^3", "(x - sin(x))/x^(3 + 1e-20)"),
        ("erfc(x)", "1 + 1e-20 - erf(x)"),
        ("gamma(x + 1)/beta(1/3, 2)", "gamma(x + 1)/beta(1/3 + 1e-20, 2)"),
    ],
)
def test_a_spoiled_rule_is_refused(weight, other):
    rule = gauss(uniform(3, 1), 30, weight=weight)
    assert certify(rule)
    spoiled = [fraction(rule.weights[0]) * (1 + F(1, 10**27)), rule.weights[1]]
    assert not certify(Rule(rule.space, rule.nodes, spoiled, 30, weight=weight))
    assert not certify(Rule(rule.space, rule.nodes, rule.weights, 30, weight=other))


def test_the_rule_for_erfc():
    rule = gauss(uniform(3, 1, interval=(0, 2)), 20, weight="erfc(x)")
    nodes = [mpmath.nstr(node, 20) for node in rule.nodes]
    assert nodes == ["0.22969864298116472935", "1.0666730301423193216"]


@pytest.mark.parametrize("weight", MASSES)
def test_enclosures_are_tight_and_hold_the_truth(weight):
    mesh = uniform(0, 1)._mesh
    with ball_precision(200):
        bounds = ends_of(as_weight(weight).integrals(mesh, 40).enclosure())
    low, high = (F(*map(int, end[0].as_integer_ratio())) for end in bounds)
    with mpmath.workdps(70):
        truth = fraction(MASSES[weight]())
    assert low <= truth <= high < low + truth / 2**38


def test_each_b_spline_is_right_where_they_span_many_decades():
    """Truncated powers at each knot, against incomplete gamma functions."""
    space = SplineSpace.from_breakpoints(4, [0, "1e-12", "1/5", "1/2", 1])
    rule = gauss(space, 30, weight="exp(-300*x)")
    assert certify(rule)
    with mpmath.workdps(80):
        for knot in (mpf(b.numerator) / b.denominator for b in space.breakpoints[:-1]):
            truth = mpmath.exp(-300 * knot) * mpmath.gammainc(5, 0, 300 * (1 - knot)) / 300**5
            assert_close([rule.integrate(lambda t, b=knot: max(t - b, 0) ** 4)], [truth], 30)


def test_chebyshevs_weight_on_splines_at_a_thousand_digits():
    rule = gauss(uniform(2, 2, interval=(-1, 1)), 1000, weight="1/sqrt(1 - x**2)")
    assert certify(rule).digits == 1000
    with mpmath.workdps(1020):
        found = [rule.integrate(f) for f in (1, x**2, lambda t: max(t, 0) ** 2)]
        assert_close(found, [+pi, pi / 2, pi / 4], 1000)


def random_formula(rng, depth):
    if not depth:
        return rng.choice(["x", "x", "x", "2", "0.3", "pi", "(1 - x)"])
    a, b = random_formula(rng, depth - 1), random_formula(rng, rng.randrange(depth))
    names = [*formula._NAMES, "abs", "-"]
    return rng.choice(
        [
            f"{rng.choice(names)}({a})",
            f"{rng.choice(names)}({a})",
            f"beta({a}, {b})" if rng.random() < 0.2 else f"1/(1 + exp(9*{a}))**3",
            f"({a} {rng.choice('+-*/')} {b})",
            f"({a})**({rng.choice([b, '2', '3', '-2', '1/2', '-1/2', '1/3'])})",
            f"Piecewise(({a}, ({b} < 1/2) | (x > 2)), ({b}, True))",
        ]
    )


def test_ranges_and_series_hold_the_values_that_mpfr_finds():
    rng, bounded, expanded = random.Random(9), 0, 0
    for _ in range(1500):
        tree = formula.parse(random_formula(rng, rng.randint(1, 3)))
        centre, radius = mpq(rng.randint(-20, 40), 20), mpq(1, rng.choice([1, 4, 20, 1000]))
        t = mpq(rng.randint(-999, 999), 1000)
        with gmpy2.context(precision=400):
            truth = formula.value(tree, gmpy2.mpfr(centre + t * radius))
        if not gmpy2.is_finite(truth) or abs(gmpy2.get_exp(truth)) > 1000:
            continue
        with ball_precision(100):
            near = to_ball(truth) + flint.arb(0, 2**-300)
            with suppress(ranges.DomainError):
                low, high = ranges.over(tree, centre - radius, centre + radius)
                assert not (near < low or near > high)
                bounded += high.is_finite()
            with suppress(taylor.NotAnalyticError):
                bound = taylor.disc_bound(tree, to_ball(centre), to_ball(2 * radius))
                series = taylor.coefficients(tree, to_ball(centre), to_ball(radius), 30)
                tail = flint.arb(0, 2 * bound / 2**30)
                assert near.overlaps(flint.arb_poly(series)(to_ball(t)) + tail)
                expanded += 1
    assert min(bounded, expanded) > 500


def test_a_b_spline_as_the_weight():
    rule = gauss(uniform(3, 4, interval=(0, 4)), 20, weight=CARDINAL)
    assert "1  0.72289886179270511320  0.055950733567808927174" in repr(rule)
    assert certify(rule).digits == 20


@pytest.mark.parametrize(
    "weight",
    [
        CARDINAL,
        sympy.Max(x, 2 - x / 3) * sympy.Min(1, x),
        1 + sympy.Heaviside(x - sympy.Rational(7, 5)) + sympy.sign(x - 1),
        sympy.Abs(sympy.Abs(x - 1) - sympy.Rational(1, 3)),
        sympy.Piecewise((1, (x < 0.25) | (x > 3)), (x**2, sympy.Ne(x, 2)), (5, True)),
    ],
    ids=["spline", "max", "steps", "abs", "or"],
)
def test_piecewise_polynomials_have_exact_moments(weight):
    space = SplineSpace.from_breakpoints(1, [0, "4/3", 4])
    cuts = sympy.sympify([0, "1/4", "2/3", 1, "4/3", "7/5", "3/2", 2, 3, 4])
    expected = [0] * space.dimension
    for a, b in pairwise(cuts):
        points = [a + (b - a) * k / 5 for k in range(1, 5)]
        piece = sympy.interpolate([(p, weight.subs(x, p)) for p in points], x)
        for i, spline in space.pieces(int(bool(a >= cuts[4]))).items():
            primitive = (spline * sympy.Poly(piece, x)).integrate()
            expected[i] += primitive.eval(b) - primitive.eval(a)
    found = as_weight(weight).integrals(mesh_of(space), 1)
    assert found.exact
    assert list(map(str, found.values)) == list(map(str, expected))


@pytest.mark.parametrize("ending", ["json", "txt", "md", "tex", "npz", "h", "f90", "py", "jl", "m"])
def test_a_piecewise_weight_survives_saving(ending, tmp_path):
    rule = gauss(uniform(3, 4, interval=(0, 4)), 20, weight=CARDINAL)
    save(rule, tmp_path / f"rule.{ending}")
    loaded = load(tmp_path / f"rule.{ending}")
    assert gauss(loaded.space, 20, weight=loaded.weight) == rule
    assert certify(loaded).digits >= 15


def test_a_piecewise_weight_in_a_sweep_and_on_another_interval(cli):
    result = table(2, [2, 3], interval=(0, 4), weight=CARDINAL, output="sweep.csv")
    assert result.unproved == result.failures == {}
    assert cli("validate sweep.csv").status == 0
    moved = result.rules["d2_c1_n3"].mapped(-1, 1)
    assert_close([moved.integrate(x**2)], [F(1, 24)], 16)


def test_a_b_spline_of_high_degree_is_still_a_formula():
    cardinal = uniform(12, 13, interval=(0, 13))
    weight = sympy.Piecewise(*((cardinal.pieces(k)[12].as_expr(), x <= k + 1) for k in range(13)))
    rule = gauss(uniform(3, 3, interval=(0, 13)), 20, weight=weight)
    assert len(rule.weight) > formula.MAX_LENGTH
    assert certify(rule)
    assert_close([rule.integrate(x)], [F(13, 2)], 20)


def test_a_proof_with_enclosed_moments_can_fail(monkeypatch):
    space, weight = uniform(3, 3), "exp(x)/sqrt(x)"
    rule = gauss(space, 30, weight=weight)
    assert_encloses(certify(rule), gauss(space, 60, weight=weight))
    other = Rule(space, rule.nodes, rule.weights, 30, weight=f"{weight} + 1e-20")
    assert (certify(other).digits, bool(certify(other))) in [(19, False), (20, False)]

    seen, tight = [], enclosed.moments
    monkeypatch.setattr(
        hpquad.proof.proposed, "enclose", lambda *both: seen.append(both) or enclose(*both)
    )
    assert certify(rule)
    for wider in (flint.arb(0, 1e-25), flint.arb(1e-25)):
        with ball_precision(300):
            monkeypatch.setattr(
                enclosed, "moments", lambda *args, w=wider: [ball + w for ball in tight(*args)]
            )
            with gmpy2.context(precision=300), pytest.raises(NoProofError, match="residual"):
                enclose(*seen[0])


def solved_and_proved(dps):
    rule = gauss(uniform(3, 3), dps, weight="exp(x)*sqrt(x)")
    return rule.nodes, certify(rule).weights


def test_the_callers_flint_settings_neither_matter_nor_change(monkeypatch):
    usual = solved_and_proved(30)
    monkeypatch.setattr(flint.ctx, "prec", 7)
    monkeypatch.setattr(flint.ctx, "cap", 2)
    assert solved_and_proved(30) == usual
    with pytest.raises(hpquad.InputError):
        gauss(uniform(3, 3), weight="exp(x)/x")
    assert (flint.ctx.prec, flint.ctx.cap) == (7, 2)


def test_threads_share_arb():
    precisions, start = [10, 90, 25, 60, 150, 40], threading.Barrier(6)
    with ThreadPoolExecutor(6, initializer=start.wait) as pool:
        together = list(pool.map(solved_and_proved, precisions))
    assert together == list(map(solved_and_proved, precisions))
    assert (flint.ctx.prec, flint.ctx.cap) == (53, 10)


@pytest.mark.parametrize(("setting", "value"), [("prec", 10), ("cap", 3)])
def test_settings_changed_in_mid_work_give_no_false_enclosure(setting, value):
    """As another thread of the caller could change them."""
    tree = formula.parse("exp(x)")
    with ball_precision(200):
        truth = [flint.arb(1).exp() / flint.arb.fac_ui(j) for j in range(8)]
        setattr(flint.ctx, setting, value)
        try:
            found = taylor.coefficients(tree, flint.arb(1), flint.arb(1), 8)
        except taylor.NotAnalyticError:
            found = [flint.arb.nan()] * 8
    assert all(a.overlaps(b) for a, b in zip(found, truth, strict=True))


def test_solving_again_and_again_holds_on_to_nothing():
    def blocks_after(solves):
        for _ in range(solves):
            gauss(uniform(3, 4), 20, weight="exp(x/3) + x**(-1/2)")
        gc.collect()
        return sys.getallocatedblocks()

    with_full_caches = blocks_after(5)
    assert blocks_after(5) - with_full_caches < 1000
