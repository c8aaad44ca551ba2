import pickle
from fractions import Fraction as F

import mpmath
import numpy as np
import pytest
from helpers import assert_close, assert_exact, uniform
from scipy.interpolate import BSpline

from hpquad import InputError, Rule, SplineSpace, gauss, tensor_product


def test_integration_is_at_the_rules_precision():
    rule = gauss(uniform(59, 1), 50)
    with mpmath.workdps(60):
        expected = mpmath.e - 1
    assert_close([rule.integrate(mpmath.exp)], [expected], 50)
    assert mpmath.mp.dps == 15


@pytest.mark.parametrize("problem", [{}, {"fixed": "left", "weight": "1 + x"}])
def test_pickling_keeps_every_bit(problem):
    rule = gauss(uniform(4, 5, 0), 60, **problem)
    copy = pickle.loads(pickle.dumps(rule))
    assert (copy, copy.nodes, copy.weights) == (rule, rule.nodes, rule.weights)
    assert copy.mapped(0, 2) == rule.mapped(0, 2)


def test_a_rule_is_immutable():
    rule = gauss(uniform(3, 3))
    for name in ("nodes", "dps"):
        with pytest.raises(AttributeError):
            setattr(rule, name, 1)
    rule.to_numpy()[0][:] = 0
    assert rule.to_numpy()[0][1] == 0.5


def test_mapping_keeps_the_contract_where_digits_cancel():
    far = gauss(uniform(3, 6, interval=(10**30, 10**30 + 1)), 20)
    assert far.mapped(-1, 1) == gauss(uniform(3, 6, interval=(-1, 1)), 20)
    assert_exact(far.mapped(-1, 1))
    moved = gauss(uniform(3, 2), 20, weight="x**2").mapped(2, 4)
    assert_close([moved.integrate(lambda x: 1)], [F(2, 3)], 20)


def test_a_users_rule_holds_its_numbers():
    rule = Rule(uniform(3, 1), [1, 0, "1/2"], ["1/6", "1/6", "2/3"], 30)
    assert rule.nodes == (0, 0.5, 1)
    assert rule.error_norm() < 1e-60
    assert_close(rule.mapped(0, 6).weights, [1, 4, 1], 30)
    with pytest.raises(InputError, match="2 nodes and 1 weights"):
        Rule(uniform(3, 1), [0, 1], [1], 30)


def test_the_error_norm_is_the_papers():
    # Both hats are B / 2 in the paper's basis, so the residuals are 1/8 and -1/8.
    norm = Rule(uniform(1, 1), ["1/4"], [1], 20).error_norm()
    assert float(norm) == pytest.approx(2**0.5 / 8 / 2)


def test_both_displays_have_all_digits():
    rule = gauss(uniform(3, 5), 33)
    for text in (repr(rule), rule._repr_html_()):
        assert "0.0669578918742195091841845371510127" in text


def element_wise_gauss(space):
    x, w = np.polynomial.legendre.leggauss(space.degree + 1)
    points = np.array(space.breakpoints, float)
    halves = np.diff(points)[:, None] / 2
    return (points[:-1, None] + halves * (x + 1)).ravel(), (halves * w).ravel()


def tabulated(space, x):
    basis = BSpline(np.array(space.knots, float), np.eye(space.dimension), space.degree)
    return basis(x), basis(x, nu=1)


SPACES = [uniform(2, 8), SplineSpace.from_breakpoints(3, [0, 1, "1.5", 3, 4, 6], [1, 2, 1, 1])]


@pytest.mark.parametrize("space", SPACES)
def test_galerkin_matrices_in_1d(space):
    def matrices(x, w):
        values, slopes = tabulated(space, x)
        return np.array([values.T * w @ values, slopes.T * w @ slopes, values.T * w @ slopes])

    ours, usual = gauss(space.galerkin()).to_numpy(), element_wise_gauss(space)
    assert len(ours[0]) < len(usual[0])
    np.testing.assert_allclose(matrices(*ours), matrices(*usual), rtol=0, atol=1e-13)


def test_galerkin_matrices_in_2d():
    def matrices(points, w):
        (u, du), (v, dv) = map(tabulated, SPACES, points.T)
        values, dx, dy = (
            (a[:, :, None] * b[:, None, :]).reshape(len(w), -1)
            for a, b in [(u, v), (du, v), (u, dv)]
        )
        return np.array([values.T * w @ values, dx.T * w @ dx + dy.T * w @ dy])

    ours = tensor_product(*(gauss(space.galerkin()) for space in SPACES))
    (x, wx), (y, wy) = map(element_wise_gauss, SPACES)
    usual = np.array([(a, b) for a in x for b in y]), np.outer(wx, wy).ravel()
    assert len(ours[1]) < len(usual[1])
    np.testing.assert_allclose(matrices(*ours), matrices(*usual), rtol=0, atol=1e-13)


def test_a_tensor_product_in_3d():
    points, weights = tensor_product(*(gauss(uniform(3, n, interval=(0, n))) for n in (1, 2, 3)))
    assert points.shape == (2 * 3 * 3, 3)
    assert weights @ (points ** [1, 2, 3]).prod(axis=1) == pytest.approx(1 / 2 * 8 / 3 * 81 / 4)


def test_mapping_given_numbers_drops_the_digits_that_cancel():
    given = Rule(uniform(3, 1), ["0.2113248654051871", "0.7886751345948129"], ["0.5", "0.5"], 16)
    moved = given.mapped("-0.2113", "0.7887")
    assert moved.dps == 12
    assert moved == gauss(moved.space, 12)
