import math
import random
from contextlib import suppress
from fractions import Fraction as F

import mpmath
import pytest
import sympy
from helpers import assert_close, sampling, uniform
from oracle.independent import fraction

from hpquad import HpquadError, SplineSpace, gauss

t = sympy.Symbol("t")


@sampling
@pytest.mark.parametrize(
    "weight", ["1/sqrt(1-x**2)", 1 / sympy.sqrt(1 - t**2), lambda x: 1 / mpmath.sqrt(1 - x * x)]
)
def test_gauss_chebyshev(weight):
    rule = gauss(uniform(9, 1, interval=(-1, 1)), 50, weight=weight)
    with mpmath.workdps(70):
        nodes = [-mpmath.cospi(mpmath.mpf(2 * k + 1) / 10) for k in range(5)]
        assert_close(rule.nodes + rule.weights, nodes + [mpmath.pi / 5] * 5, 50)


@pytest.mark.parametrize(("weight", "fixed"), [("x**2", None), ("x^2", "both"), (t**2, "left")])
def test_a_polynomial_weight_on_truncated_powers(weight, fixed):
    """The powers (b - x)**k, cut off at b, span the space; their moments are beta functions."""
    space = SplineSpace.from_breakpoints(3, [0, "1/5", "1/2", 1], [1, 2])
    rule = gauss(space, 50, weight=weight, fixed=fixed)
    x, w = list(map(fraction, rule.nodes)), list(map(fraction, rule.weights))
    for b, k in [*((1, k) for k in range(4)), (F(1, 5), 3), (F(1, 2), 3), (F(1, 2), 2)]:
        total = sum(wi * (b - xi) ** k for xi, wi in zip(x, w, strict=True) if xi <= b)
        assert_close([total], [F(2 * b ** (k + 3), (k + 1) * (k + 2) * (k + 3))], 50)


@pytest.mark.parametrize(
    ("weight", "moment"),
    [("-log(x)", lambda k: F(1, (k + 1) ** 2)), ("x**(-3/4)", lambda k: F(4, 4 * k + 1))],
)
def test_singular_weights(weight, moment):
    rule = gauss(uniform(3, 5), 40, weight=weight)
    for k in range(4):
        assert_close([rule.integrate(lambda x, k=k: x**k)], [moment(k)], 40)


@pytest.mark.parametrize(
    ("weight", "message"),
    [
        ("x - 1/2", "negative"),
        ("(x - 1/3)**2 - 1e-30", "negative"),
        ("cos(5*x)", "negative"),
        ("0", "zero"),
        ("sqrt(x - 1/2)", "not a finite real"),
        ("1/x", "integra"),
        ("1 + 1e-300*exp(1/x)", "not integrable at 0"),
        ("(sin(x) - x)/x^3", "negative"),
        ("(x - sin(x))/x^4", "not integrable at 0"),
        ("(x + 1e-20*x - sin(x))/x^3", "not integrable at 0"),
        ("exp(-1/x)*(x - 1e-9)", "negative"),
        ("beta(x)", "second argument"),
        ("1 + 1e-300/x", "not integrable at 0"),
        ("1 + 1e-300/abs(x - 1/7)", "not integrable at 1/7"),
        ("1 - 2*exp(-1e14*(x - 0.3217)**2)", "negative"),
        ("1 - 2*exp(-1e14*(x*x - 1/2)**2)", "negative"),
        ("exp(-1e4*x*x)*cos(3*x)", "negative"),
        ("sin(x) - 1e-60", "negative"),
        ("exp(x)*((x*x - 1/2)**2 - 1e-40)", "negative"),
        ("sqrt((x*x - 1/2)**2 - 1e-20)", "not a finite real"),
        ("Piecewise((1, x < 1/2))", "not a finite real"),
        ("Piecewise((1, x < 1/2), (0, True))", "zero on the whole support"),
        ("Piecewise((1, x < 0.7), (-1, x < 0.7 + 1e-90), (1, True))", "negative"),
        ("Piecewise((1, x), (1, True))", "must compare"),
        ("Piecewise(1, x < 1)", "a bracket or a comma"),
        ("x < 1", "operator"),
        ("exp(1e20)", "too large"),
        (lambda x: 100 if 0.3 < x < 0.31 else 1, "integra"),
        (math.exp, "float"),
        (sympy.Symbol("a") * t, "one symbol"),
        ("2x", "operator"),
        ("y", "not expected"),
        ("__import__('os').getcwd()", "not expected"),
        ("(" * 500 + "x" + ")" * 500, "nests"),
        ("x+" * 5000 + "x", "longer than"),
        ("x**100000", "decades"),
        ("9**9**9**9", "finite"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_bad_weights_are_refused(weight, message):
    with pytest.raises(HpquadError, match=message):
        gauss(uniform(3, 2), 20, weight=weight)


@pytest.mark.parametrize("weight", ["(x - 1/3)**2", "x*(1 - x)", "(2 - x**2)*(x + 1e-30)"])
def test_a_weight_may_touch_zero(weight):
    assert min(gauss(uniform(3, 2), weight=weight).weights) > 0


@sampling
def test_fuzzed_weights_give_a_rule_or_an_error():
    rng, solved = random.Random(2), 0
    atoms = ["x", "x", "2", "0.5", "1e3", "pi", "99999", "0", "(1+x)"]
    junk = ["(", ")", "**", "e", ".", "²", "lambda", "\\", "\n", "1e99999", ",", "'", "\0"]

    def formula(depth):
        if not depth:
            return rng.choice(atoms if rng.random() < 0.9 else junk)
        inner = formula(depth - 1)
        if rng.random() < 0.3:
            return f"{rng.choice(['exp', 'sin', 'sqrt', 'log', '-', ''])}({inner})"
        return inner + rng.choice(["+", "-", "*", "/", "**"]) + formula(rng.randrange(depth))

    for _ in range(250):
        with suppress(HpquadError):
            solved += gauss(uniform(1, 1), 5, weight=formula(rng.randint(0, 3))).weights[0] > 0
    assert 50 < solved < 250


def test_a_narrow_peak_is_found():
    rule = gauss(uniform(3, 1), 16, weight="1 + 1000*exp(-1e6*(x - 0.3)**2)")
    with mpmath.workdps(30):
        assert_close([rule.integrate(lambda x: 1)], [1 + mpmath.sqrt(mpmath.pi)], 16)


@pytest.mark.parametrize("knot", ["1e-10", "1e-15"])
def test_a_singular_end_in_a_tiny_element(knot):
    rule = gauss(SplineSpace.from_breakpoints(3, [0, knot, 1]), 30, weight="1/sqrt(x)")
    assert_close([rule.integrate(lambda x: x)], [F(2, 3)], 30)


@sampling
@pytest.mark.parametrize("weight", ["exp(x - 1e40)", lambda x: mpmath.exp(x - 10**40)])
def test_a_weight_that_cancels_digits(weight):
    far = gauss(uniform(3, 2, interval=(10**40, 10**40 + 1)), 20, weight=weight)
    assert_close(far.mapped(0, 1).weights, gauss(uniform(3, 2), 30, weight="exp(x)").weights, 20)


def test_sympys_other_forms():
    for weight in (sympy.Lambda(t, t**2 / 2), sympy.Integral(t, t), sympy.Poly(t**2 / 2)):
        assert (
            gauss(uniform(3, 2), weight=weight).nodes == gauss(uniform(3, 2), weight="x**2/2").nodes
        )
