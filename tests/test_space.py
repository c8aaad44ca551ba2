import pickle
import warnings
from decimal import Decimal
from fractions import Fraction as F
from itertools import count

import mpmath
import numpy as np
import pytest
import sympy
from helpers import uniform
from scipy.interpolate import BSpline, splrep

from hpquad import HpquadWarning, InputError, SplineSpace, gauss

KNOTS = [0, 0, 0, 0, F(1, 3), F(1, 2), F(1, 2), 2, 2, 2, 2]


def test_the_constructors_agree():
    space = SplineSpace(3, [0, 0, 0, 0, 1, 1, 2, 2, 3, 3, 3, 3])
    assert space == uniform(3, 3, continuity=1, interval=(0, 3))
    assert space == SplineSpace.from_breakpoints(3, [0, 1, 2, 3], [2, 2])
    assert len({space, SplineSpace.from_breakpoints(3, range(4), 2), uniform(3, 3)}) == 2
    assert (space.degree, space.dimension, space.elements) == (3, 8, 3)
    assert (space.breakpoints, space.multiplicities) == ((0, 1, 2, 3), (2, 2))
    assert pickle.loads(pickle.dumps(space)) == space
    with pytest.raises(AttributeError):
        space.degree = 2


@pytest.mark.parametrize(
    ("given", "value"),
    [
        ("1/3", F(1, 3)),
        ("0.1", F(1, 10)),
        (" 1e-1 ", F(1, 10)),
        (Decimal("0.1"), F(1, 10)),
        (sympy.Rational(1, 3), F(1, 3)),
        (0.1, F(0.1)),
        (np.float32(0.1), F(13421773, 2**27)),
        (mpmath.fadd(0.5, 2.0**-200, exact=True), F(1, 2) + F(1, 2**200)),
        ("0." + "3" * 5000, (1 - F(1, 10**5000)) / 3),
    ],
    ids=lambda value: type(value).__name__,
)
def test_numbers_are_taken_exactly(given, value):
    assert SplineSpace(1, [0, 0, given, 1, 1]).knots[2] == value


@pytest.mark.parametrize(
    ("degree", "knots", "message"),
    [
        (3, [0, 0, 0, 1, 2, 2, 2], "openNURBS"),
        (1, [0, 0, 2, 1, 3, 3], r"knot 4 \(1\) follows knot 3 \(2\)"),
        (1, [0, 0, float("nan"), 1, 1], "knot 3 is nan"),
        (1, [0, 0, 1, float("inf"), float("inf")], "knot 4 is inf"),
        (1, [0, 0, mpmath.inf, 1, 1], "knot 3 .* finite"),
        (1, [0, 0, sympy.Symbol("a"), 1, 1], "knot 3 is the symbolic a"),
        (1, [0, 0, sympy.I, 4, 4], "knot 3 is I, which is not a number"),
        (1, [0, 0, 1j, 1, 1], "knot 3 .* not a real number"),
        (1, [0, 0, True, 2, 2], "knot 3 is True"),
        (1, [0, 0, "1/0", 1, 1], "knot 3 .* divides by zero"),
        (1, [0, 0, "2**", 1, 1], "knot 3 .* not a number"),
        (1, [0, 0, "1e999999999"], "knot 3 .* exponent"),
        (1, [0, 0, 10**20_000], "knot 3 .* exponent"),
        (1, [0, 0, "1" * 300_000], "knot 3 is longer"),
        (3, [0, 1], "too few knots"),
        (3, [], "too few knots"),
        (1, [0, 0, 1, 1, 1, 2, 2], "knot 3, at 1, has multiplicity 3"),
        (1, "0,0,1,1", "list of numbers"),
        (1, count(), "more than 1,000,000"),
        (101, [0] * 102 + [1] + [2] * 102, "at most 100 for more than one element"),
        (40_000, [0, 1], "at most 39,999"),
        (-1, [0, 1], "at least 0"),
        (2.0, [0, 1], "whole number"),
        (True, [0, 0, 1, 1], "whole number"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_bad_knots_are_named(degree, knots, message):
    with pytest.raises(InputError, match=message):
        SplineSpace(degree, knots)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: uniform(3, 0), "at least 1"),
        (lambda: uniform(3, 10**12), "at most 1,000,000"),
        (lambda: uniform(3, 600_000, 1), "1,000,000 knots"),
        (lambda: uniform(3, 4, 3), "at most 2"),
        (lambda: uniform(3, 4, interval=(1, 0)), "start below"),
        (lambda: SplineSpace.from_breakpoints(3, [0, 1, 1, 2]), "must increase"),
        (lambda: SplineSpace.from_breakpoints(3, [0, 1, 2], [1, 1]), "need 1 multiplicities"),
        (lambda: SplineSpace.from_breakpoints(3, [0, 1, 2], 5), "at most 4"),
        (lambda: gauss(uniform(3, 4), 100_001), "at most 100,000"),
        (lambda: gauss(uniform(3, 4), 0), "at least 1"),
        (lambda: gauss(uniform(50, 1000), 50_000), "too much together"),
        (lambda: gauss(SplineSpace(1, [0, 0, "1e-2000", 1, 1])), "decades"),
        (lambda: gauss(uniform(3, 4), fixed="top"), '"left", "right", "both"'),
        (lambda: gauss([0, 0, 1, 1]), "expected a SplineSpace"),
    ],
)
def test_bad_requests_and_limits(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_pieces_are_those_of_sympy_and_scipy():
    space, x = SplineSpace(3, KNOTS), sympy.Symbol("x")
    oracle = sympy.bspline_basis_set(3, tuple(map(sympy.Rational, KNOTS)), x)
    areas = [0] * space.dimension
    for element in range(space.elements):
        a, b = space.breakpoints[element : element + 2]
        for i, piece in space.pieces(element).items():
            areas[i] += piece.integrate().eval(b) - piece.integrate().eval(a)
            for point in (a + (b - a) * k / 5 for k in range(1, 5)):
                assert piece.eval(point) == oracle[i].subs(x, point)
                spline = BSpline(np.array(KNOTS, float), np.eye(space.dimension)[i], 3)
                assert float(piece.eval(point)) == pytest.approx(spline(float(point)), abs=1e-15)
    assert tuple(areas) == space.integrals()


def test_the_papers_basis_has_its_boundary_integrals():
    assert uniform(3, 4, 1).integrals(normalized=False)[:3] == (F(1, 16), F(3, 16), F(1, 4))
    space = uniform(3, 7, interval=(0, 7))
    integrals = space.integrals(normalized=False)
    assert integrals[:4] == integrals[:-5:-1] == (F(1, 96), F(1, 8), F(23, 96), F(1, 4))
    assert space.pieces(0, normalized=False)[3].as_expr() == sympy.Symbol("x") ** 3 / 24


def test_pieces_keep_every_digit_of_a_long_knot():
    end = F(10**40 + 1, 3 * 10**40)
    space = uniform(1, 1, interval=(0, end))
    assert space.pieces(0)[1].eval(1) == 1 / end
    assert space.pieces(0, normalized=False)[1].eval(1) == 1 / (2 * end**2)


def test_other_libraries_objects():
    import splipy
    from geomdl import BSpline as Geomdl

    knots = [0, 0, 0, 0.25, 0.5, 1, 1, 1]
    curve = Geomdl.Curve()
    curve.degree, curve.ctrlpts = 2, [[i, 0] for i in range(5)]
    curve.knotvector = knots
    basis = splipy.BSplineBasis(3, knots)
    for spline in (
        BSpline(knots, np.ones(5), 2),
        (knots, [], 2),
        basis,
        splipy.Curve(basis),
        curve,
    ):
        assert SplineSpace.from_spline(spline) == SplineSpace(2, knots)
    assert SplineSpace.from_spline(splrep(range(6), range(6))).breakpoints == (0, 2, 3, 5)
    with pytest.raises(InputError, match="more than one direction"):
        SplineSpace.from_spline(splipy.Surface(basis, basis))
    with pytest.raises(InputError, match="cannot read a spline space from a str"):
        SplineSpace.from_spline("curve")


def test_unclamped_knots_mean_the_base_interval():
    space = SplineSpace.from_spline(BSpline(np.arange(11.0), np.ones(7), 3))
    assert space == uniform(3, 4, interval=(3, 7))
    assert "on [3, 7]" in repr(gauss(space))


def test_a_float_is_remarked_on_once_and_only_where_it_matters():
    space = SplineSpace(1, [0, 0, 0.1, 0.3, 1, 1])
    with pytest.warns(HpquadWarning, match='Write "0.1"') as caught:
        gauss(space, 30)
    assert [warning.filename for warning in caught] == [__file__]
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        gauss(space, 10)
        gauss(SplineSpace(1, [0.0, 0.0, 0.375, 1.0, 1.0]), 50)


def test_rounded_knots_are_kept_mentioned_and_snapped_on_request():
    space = SplineSpace.from_breakpoints(2, [0, "0.166667", "0.3333333", "0.41", "0.731942", 1])
    assert space.breakpoints[1] == F(166667, 10**6)
    with pytest.warns(HpquadWarning, match=r"0\.166667 is taken as typed.*snap"):
        gauss(space)
    with pytest.warns(HpquadWarning, match=r"0\.166667 to 1/6, 0\.3333333 to 1/3$"):
        snapped = space.snapped()
    assert snapped.breakpoints == (0, F(1, 6), F(1, 3), F("0.41"), F("0.731942"), 1)
    with pytest.warns(HpquadWarning, match="moved"):
        assert SplineSpace.from_breakpoints(2, np.linspace(0, 1, 31)).snapped() == uniform(2, 30)


def test_knots_one_ulp_apart_stay_apart_and_a_merge_is_told():
    space = SplineSpace.from_breakpoints(3, [0, 0.33333333333333326, 0.3333333333333333, 1])
    assert space.elements == 3
    with pytest.warns(HpquadWarning, match="merged"):
        assert space.snapped().multiplicities == (2,)


@pytest.mark.parametrize("end", [float("inf"), np.inf, mpmath.inf, sympy.oo, "inf", "oo", "+∞"])
def test_an_infinite_interval_is_said_to_be_out_of_scope(end):
    for call in (
        lambda: uniform(3, 1, interval=(0, end)),
        lambda: uniform(3, 1, interval=(-sympy.oo, end)),
        lambda: SplineSpace(1, [0, 0, end, end]),
        lambda: SplineSpace.from_breakpoints(3, [0, end]),
        lambda: gauss(uniform(3, 1)).mapped(0, end),
    ):
        with pytest.raises(InputError, match=r"infinite interval: use hpquad.classical"):
            call()
