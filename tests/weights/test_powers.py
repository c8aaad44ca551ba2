"""A weight's integrals against the powers of x, against closed forms."""

import mpmath
import pytest
from gmpy2 import mpq
from mpmath import beta, factorial, gamma, mpf, pi, sqrt, zeta
from oracle.independent import fraction

from hpquad import HpquadError
from hpquad.numerics.balls import ball_precision, to_ball
from hpquad.weights import as_weight
from hpquad.weights.powers import power_moments


def moments(weight, start, end, count):
    ends = [None if point is None else mpq(point) for point in (start, end)]
    return power_moments(as_weight(weight), *ends, count)


def assert_tight_around(balls, truths, bits):
    """An odd moment of an even weight is zero, and is as tight as the one before."""
    with ball_precision(2 * bits):
        for k, (ball, truth) in enumerate(zip(balls, truths, strict=True)):
            assert ball.contains(to_ball(fraction(mpf(truth))))
            assert ball.rad() < abs(ball if truth else balls[k - 1]) / 2 ** (bits - 8)


def even(moment):
    return lambda k: 0 if k % 2 else moment(k)


def rational_tail(k):
    return beta(mpf(k + 1) / 2, 20 - mpf(k + 1) / 2)


MOMENTS = {
    ("exp(x)", -3, 2): lambda k: mpmath.quad(lambda x: x**k * mpmath.exp(x), [-3, 2]),
    ("exp(-1/x)/x^2", 0, 1): lambda k: mpmath.expint(k, 1),
    ("x*exp(-x^2)", 0, None): lambda k: gamma(mpf(k) / 2 + 1) / 2,
    ("exp(x)", None, -3): lambda k: (-1) ** k * mpmath.gammainc(k + 1, 3),
    ("exp(-1e20*x^2)", None, None): even(lambda k: gamma(mpf(k + 1) / 2) / 10 ** (10 * k + 10)),
    ("exp(-abs(x))", None, None): even(lambda k: 2 * factorial(k)),
    ("1/(1+x^2)^20", None, None): even(rational_tail),
    ("1/(1+x^2)^20 + 2^(-x)", 0, None): lambda k: (
        rational_tail(k) / 2 + factorial(k) / mpmath.ln2 ** (k + 1)
    ),
    ("log(x)/x^14.5", 1, None): lambda k: 1 / (mpf(13.5) - k) ** 2,
    ("x^pi*exp(-x)", 0, None): lambda k: gamma(pi + k + 1),
    ("x^3/(exp(x) - 1)", 0, None): lambda k: gamma(k + 4) * zeta(k + 4),
    ("exp(x)/(1 + exp(x))^2", None, None): even(lambda k: 2 * factorial(k) * mpmath.altzeta(k)),
    ("1/cosh(pi*x/2)", None, None): even(lambda k: 2 * abs(mpmath.eulernum(k))),
    ("1 - tanh(x)", 0, None): lambda k: factorial(k) * mpmath.altzeta(k + 1) / 2**k,
    ("1 - erf(x)", 0, None): lambda k: gamma(mpf(k) / 2 + 1) / (k + 1) / sqrt(pi),
    ("exp(-x - 1/x)", 0, None): lambda k: 2 * mpmath.besselk(k + 1, 2),
    ("exp(-log(x)^2/2)/x", 0, None): lambda k: sqrt(2 * pi) * mpmath.exp(mpf(k * k) / 2),
    ("Piecewise((1, x^2 < 50), (0, True))", 0, None): lambda k: sqrt(50) ** (k + 1) / (k + 1),
    ("exp(-x) + exp(-1e6*(x - 3000)^2)", 0, None): lambda k: (
        (factorial(k) + sqrt(pi) * mpmath.hermite(k, 3e6j) / mpmath.mpc(0, 2000) ** k / 1000).real
    ),
}


@pytest.mark.parametrize(("weight", "start", "end"), MOMENTS)
def test_against_closed_forms(weight, start, end):
    with ball_precision(80):
        balls = moments(weight, start, end, 12)
    with mpmath.workprec(200):
        assert_tight_around(balls, map(MOMENTS[weight, start, end], range(12)), 80)


@pytest.mark.parametrize(
    ("weight", "end", "moment"),
    [
        ("log(x)^2", 1, lambda k: 2 / mpf(k + 1) ** 3),
        ("1/sqrt(1 - x)", 1, lambda k: beta(k + 1, 0.5)),
        ("x*exp(-x^2)", None, lambda k: gamma(mpf(k) / 2 + 1) / 2),
    ],
)
def test_hundreds_of_moments(weight, end, moment):
    with ball_precision(1000):
        balls = moments(weight, 0, end, 400)
    with mpmath.workprec(2000):
        assert_tight_around(balls, map(moment, range(400)), 1000)


@pytest.mark.parametrize(
    ("weight", "start", "message"),
    [
        ("1/(1+x^2)^3", None, "moment 5, .* does not exist.* n = 2"),
        ("exp(-x)", None, "moment 0, .* does not exist: it diverges towards -inf"),
        ("exp(-x) + 1e-300/(1 + x)^4", 0, "moment 3, .* does not exist"),
        ("1/(x^3*log(x))", 2, "moment 2, .* does not exist"),
        ("sin(x)^2/x^2", 1, "moment 1, .* has no bound"),
        ("exp(-x)*(1e6 - x)", 0, "negative"),
        ("(x - 100)*(x - 101)/(1 + x)^20", 0, "negative"),
        ("exp(-x)/abs(x - 5000)", 0, "not integrable at 5000"),
        ("exp(-x)/x", 0, "not integrable at 0"),
        ("sqrt(x)*exp(-x^2)", None, "not a finite real|no bound"),
        ("Piecewise((1, x < 0), (0, True))", 0, "zero on the whole"),
        (mpmath.exp, 0, "must be a formula"),
    ],
)
def test_refusals(weight, start, message):
    with ball_precision(80), pytest.raises(HpquadError, match=message):
        moments(weight, start, None, 12)
