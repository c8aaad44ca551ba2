import math
from decimal import Decimal
from fractions import Fraction as F

import gmpy2
import mpmath
import numpy as np
import pytest
import sympy
from helpers import assert_close, uniform
from scipy.interpolate import BSpline
from sympy import Rational as R
from sympy.abc import t, x

from hpquad import HpquadWarning, InputError, SplineSpace, gauss


@pytest.fixture(scope="module")
def rule():
    return gauss(uniform(3, 3), 50)


@pytest.mark.parametrize(
    ("function", "integral"),
    [
        (uniform(3, 1).pieces(0)[0], F(1, 4)),
        (sympy.Poly(t**2 / 3, t), F(1, 9)),
        (sympy.Poly(0.1 * x**2, x), F(0.1) / 3),
        (sympy.ring("z", sympy.QQ)[1] ** 2, F(1, 3)),
        (sympy.Poly(t**2 / 3, t).eval, F(1, 9)),
        (lambda v: sympy.Poly(t / 3, t)(v) * v, F(1, 9)),
        (x**3 / 7, F(1, 28)),
        (sympy.Lambda(t, t**2), F(1, 3)),
        (sympy.Derivative(x**3, x), 1),
        (sympy.bspline_basis(3, (0, 0, 0, 0, R(1, 3), R(2, 3), 1, 1, 1, 1), 1, x), F(1, 6)),
        (sympy.exp(x + 300) - sympy.exp(300) * sympy.exp(x) + x**2, F(1, 3)),
        (R(1, 3), F(1, 3)),
        (F(1, 3), F(1, 3)),
        (0.1, F(0.1)),
        (0, 0),
        (lambda _: R(1, 3), F(1, 3)),
        (lambda _: gmpy2.mpq(1, 3), F(1, 3)),
        (lambda _: sympy.QQ(1, 3), F(1, 3)),
        (lambda _: Decimal("0.1"), F(1, 10)),
        (lambda _: 2.5, F(5, 2)),
    ],
)
def test_an_integrand_keeps_all_digits(rule, function, integral):
    assert_close([rule.integrate(function)], [integral], 50)


@pytest.mark.parametrize(
    ("function", "reference"),
    [
        (sympy.pi, lambda _: +mpmath.pi),
        (mpmath.pi, lambda _: +mpmath.pi),
        (lambda _: sympy.sqrt(2), lambda _: mpmath.sqrt(2)),
        (sympy.sin, mpmath.sin),
        (sympy.besselj(0, x) * sympy.sqrt(x), lambda x: mpmath.j0(x) * mpmath.sqrt(x)),
        (sympy.exp(sympy.I * x), mpmath.expj),
    ],
)
def test_sympy_agrees_with_mpmath(rule, function, reference):
    with mpmath.workdps(80):
        expected = mpmath.fdot(rule.weights, map(reference, rule.nodes))
    assert abs(rule.integrate(function) - expected) < 1e-52


def test_scipys_splines_and_numpys_truth_values_are_integrands():
    rule = gauss(uniform(3, 1), 8)
    cube = BSpline([0] * 4 + [1] * 4, [0, 0, 0, 1], 3)
    assert rule.integrate(lambda v: cube(float(v))) == pytest.approx(1 / 4)
    assert rule.integrate(lambda v: np.float64(v) < 0.5) == pytest.approx(1 / 2)


def test_a_polynomial_whose_terms_cancel():
    space = SplineSpace.uniform(15, 1, interval=(10**9, 10**9 + 1))
    assert_close([gauss(space, 30).integrate(space.pieces(0)[7])], [F(1, 16)], 30)


@pytest.mark.parametrize("start", [R(1, 3), R(1, 7), R(1, 10), R(2, 3)])
def test_a_node_on_a_jump_is_on_it(start):
    rule = gauss(SplineSpace.uniform(3, 1, interval=(start, start + 1)), 30, fixed="both")
    box = sympy.Piecewise((1, (x >= start) & (x <= start + 1)), (0, True))
    assert_close([rule.integrate(box)], [1], 30)
    with pytest.raises(InputError, match="no finite value"):
        rule.integrate(1 / (x - start))


@pytest.mark.parametrize(
    "function",
    [math.exp, lambda v: np.float32(float(v)), lambda v: sympy.Poly(0.3 * x, x)(v)],
)
def test_a_callable_with_few_digits_is_pointed_out(rule, function):
    with pytest.warns(HpquadWarning, match="returned numbers of (16|8) digits"):
        rule.integrate(function)
    assert gauss(uniform(3, 1), 8).integrate(function) > 0


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (x * t, "one symbol, but has t, x"),
        (sympy.Lambda(x, t), "one symbol"),
        (sympy.Function("f")(x), "no finite value"),
        (sympy.Piecewise((1, x > 2)), "no finite value"),
        ("x**2", "expected a function"),
        (x > 0, "expected a function"),
        (lambda _: None, "no number"),
        (lambda _: t, "no finite number"),
    ],
)
def test_a_bad_integrand(rule, function, message):
    with pytest.raises(InputError, match=message):
        rule.integrate(function)
