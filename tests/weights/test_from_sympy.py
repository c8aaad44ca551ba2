"""A sympy weight is translated faithfully, or sampled with a warning, or refused."""

import random
import warnings
from itertools import pairwise

import mpmath
import pytest
import sympy
from helpers import assert_close, uniform
from sympy import Heaviside, Max, Min, Piecewise, Rational, SingularityFunction

from hpquad import HpquadWarning, InputError, certify, gauss, table, validate
from hpquad.space import mesh_of
from hpquad.weights import as_weight
from hpquad.weights.from_sympy import AS_PRINTED

t = sympy.Symbol("t")


@pytest.mark.parametrize(
    ("weight", "message"),
    [
        (2 + SingularityFunction(t, Rational(1, 3), -1), "point mass SingularityFunction"),
        (2 + SingularityFunction(t, Rational(1, 3), -2), "point mass"),
        (2 + sympy.Si(t) * sympy.DiracDelta(t - Rational(1, 3)), "point mass DiracDelta"),
        (2 + sympy.Derivative(Heaviside(2 * t - 1), t), "point mass"),
        (sympy.Function("exp")(t), "undefined function"),
        (sympy.Lambda(t, sympy.Symbol("a")), "one symbol"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_refusals(weight, message):
    with pytest.raises(InputError, match=message):
        gauss(uniform(1, 1), weight=weight)


def test_a_float_keeps_its_binary_value_with_one_warning():
    with pytest.warns(HpquadWarning, match='in the weight, the .*float .* "1/3"') as caught:
        rule = gauss(uniform(3, 1), 30, weight=t ** (1 / 3))
    assert [warning.filename for warning in caught] == [__file__]
    assert mpmath.nstr(rule.nodes[0], 30).endswith("6761858049852")
    meant = gauss(uniform(3, 1), 30, weight=t ** Rational(1, 3))
    assert mpmath.nstr(meant.nodes[0], 30).endswith("9573815617313")
    with pytest.warns(HpquadWarning, match='"1/3"'):
        assert not validate(meant.nodes, meant.weights, meant.space, weight=t ** (1 / 3)).ok
    with pytest.warns(HpquadWarning, match='"pi"') as caught:
        table(1, [1, 2], digits=30, weight=3.141592653589793 + t)
    assert len(caught) == 1


def test_a_float_that_does_not_matter_gives_no_warning():
    with warnings.catch_warnings(action="error"):
        assert certify(gauss(uniform(3, 1), 10, weight=t ** (1 / 3)))
        assert certify(gauss(uniform(3, 1), 50, weight=t**0.5))


@pytest.mark.parametrize(
    ("weight", "mass"),
    [
        (Max(Rational(1, 4), Min(Rational(3, 4), t)), lambda: 0.5),
        (Min(1, Max(0, 3 * t - 1), 4 - 4 * t), lambda: mpmath.mpf(3) / 8),
        (Max(2, Min(3, sympy.exp(2 * t))), lambda: 3.5 + mpmath.ln2 - 1.5 * mpmath.log(3)),
        (Heaviside(Max(2 * t - 1, 0), Rational(1, 4)), lambda: 0.625),
        (Piecewise((3, sympy.Eq((t + 1) ** 2, t**2 + 2 * t + 1)), (1, True)), lambda: 3),
    ],
    ids=["clamp", "three", "curved", "step at zero", "identity"],
)
def test_nested_steps_and_kinks_are_proved(weight, mass):
    rule = gauss(uniform(1, 1), 12, weight=weight)
    assert certify(rule)
    with mpmath.workdps(30):
        assert_close(rule.weights, [mass()], 12)


def test_what_is_not_listed_is_sampled():
    weight = sympy.sec(t) ** 2 / sympy.tan(1) * SingularityFunction(t, -1, 0)
    with pytest.warns(HpquadWarning, match="samples"):
        assert_close(gauss(uniform(1, 1), 5, weight=weight).weights, [1], 5)
    assert not as_weight(Piecewise((1, sympy.Eq(abs(t), t)), (2, True))).is_formula
    assert not as_weight(type("exp", (sympy.cos,), {})(t)).is_formula


def random_weight(rng, depth):
    """Return a function from [0, 1] to about [0, 1], whose breaks are at multiples of 1/4."""
    if not depth:
        return rng.choice([t, 1 - t, t**2, (1 + t) / sympy.pi, sympy.E ** (t - 1)])
    a, b = (random_weight(rng, rng.randrange(depth)) for _ in range(2))
    c, d = (Rational(k, 4) for k in rng.sample([1, 2, 3], 2))
    smooth = [sympy.sin, sympy.cos, sympy.tan, sympy.asin, sympy.acos, sympy.atan, sympy.sinh]
    smooth += [sympy.cosh, sympy.tanh, sympy.exp, sympy.erf, sympy.erfc]
    conditions = [t < c, t <= c, (t > c) & (t >= d), (t < c) | (t > d), (t < c) ^ (t < d)]
    conditions += [~((t < c) & (t > d)), sympy.Eq(t, c), sympy.Ne(t, c), Max(t, c) > d]
    conditions += [Piecewise((t, t < c), (1 - t, True)) < d]
    choices = [
        *(lambda f=f: f(a / 2) / 2 for f in smooth),
        *(lambda when=when: Piecewise((a, when), (b / 2, True)) for when in conditions),
        lambda: sympy.log(1 + a) * b,
        lambda: sympy.gamma(1 + a) * sympy.beta(c, 2 + b) / 4,
        lambda: (1 + a) ** -b / (1 + b) ** c,
        lambda: c**a / sympy.sqrt(1 + b),
        lambda: abs(t - c) * a,
        lambda: Max(c, Min(d, t), 1 - t) * a,
        lambda: (a + Heaviside(c - t)) / 2,
        lambda: (2 + sympy.sign(t - c)) * a / 3,
        lambda: (a + SingularityFunction(t, c, rng.choice([0, 1, 2]))) / 2,
    ]
    return rng.choice(choices)()


def test_every_listed_construct_keeps_its_moments():
    """The integrand is sympy's own value of the expression as it was given."""
    rng, seen = random.Random(4), set()
    mesh = mesh_of(uniform(1, 1))
    with mpmath.workdps(15):
        points, factors = mpmath.mp.gauss_quadrature(6, "legendre01")
    for _ in range(45):
        weight = random_weight(rng, 1) + random_weight(rng, 2)
        seen |= set(map(type, sympy.preorder_traversal(weight)))
        found = as_weight(weight).integrals(mesh, 40)
        assert found.sampled_because is None
        moments = [0, 0]
        for a, b in pairwise([0, 0.25, 0.5, 0.75, 1]):
            for point, factor in zip(points, factors, strict=True):
                x = float(a + (b - a) * point)
                mass = (b - a) * factor * float(weight.xreplace({t: sympy.Float(x)}))
                moments = [moments[0] + mass * (1 - x), moments[1] + mass * x]
        assert list(map(float, found.values)) == pytest.approx(moments, rel=1e-9), weight
    steps = {Piecewise, Max, Min, Heaviside, sympy.sign, SingularityFunction, sympy.Eq, sympy.Ne}
    assert (AS_PRINTED | steps) - seen <= {type(sympy.false), type(sympy.E)}
