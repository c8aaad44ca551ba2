"""Numbers and splines as NumPy, SciPy, sympy, mpmath and gmpy2 hand them out."""

import os
import pickle
import subprocess
import sys
from fractions import Fraction as F

import gmpy2
import mpmath
import numpy as np
import pytest
import sympy
from helpers import uniform
from scipy.interpolate import BSpline, make_interp_spline
from sympy.external.pythonmpq import PythonMPQ

from hpquad import HpquadWarning, SplineSpace, gauss, validate

MEANT = [F(0), F(1, 10), F(1, 4), F(1, 3), F(7, 10), F(1)]


def in_numpy(kind):
    return lambda value: kind(value.numerator) / kind(value.denominator)


def in_mpmath(bits):
    return lambda value: mpmath.fdiv(value.numerator, value.denominator, prec=bits)


KINDS = {
    "float16": in_numpy(np.float16),
    "float32": in_numpy(np.float32),
    "longdouble": in_numpy(np.longdouble),
    "longdouble of a double": lambda value: np.longdouble(float(value)),
    "mpf": in_mpmath(53),
    "wide mpf": in_mpmath(100),
    "mpfr": lambda value: gmpy2.mpfr(gmpy2.mpq(value), 30),
    "wide mpfr of a double": lambda value: gmpy2.mpfr(float(value), 300),
    "Float": lambda value: sympy.Float(float(value)),
    "wide Float": lambda value: sympy.Float(sympy.Rational(value), 30),
}


@pytest.mark.parametrize("container", [list, np.array])
@pytest.mark.parametrize("kind", KINDS)
def test_rounded_knots_of_any_precision_are_pointed_out_and_snapped(kind, container):
    space = SplineSpace.from_breakpoints(2, container([KINDS[kind](knot) for knot in MEANT]))
    space = pickle.loads(pickle.dumps(space))
    with pytest.warns(HpquadWarning, match='float 0.1 is taken as its binary value.* "0.1" as'):
        gauss(space, 40)
    with pytest.warns(HpquadWarning, match="moved 0.1 to 0.1, 0.333[0-9]* to 1/3, 0.7 to 0.7$"):
        assert list(space.snapped().breakpoints) == MEANT


@pytest.mark.parametrize("kind", KINDS)
def test_knots_with_few_bits_are_meant_as_they_are(kind):
    knots = [F(0), F(1, 1024), F(5, 16), F(3), F(1001)]
    space = SplineSpace.from_breakpoints(2, [KINDS[kind](knot) for knot in knots])
    assert gauss(space, 40) == gauss(SplineSpace.from_breakpoints(2, knots), 40)
    assert space.snapped() == space


@pytest.mark.parametrize(("kind", "digits"), [("float32", 5), ("wide mpf", 25), ("wide Float", 25)])
def test_a_rounding_below_the_digits_asked_for_is_no_matter(kind, digits):
    space = SplineSpace.from_breakpoints(2, [KINDS[kind](F(k, 10)) for k in (0, 1, 10)])
    assert gauss(space, digits).dps == digits  # a warning would fail the test


def test_every_short_decimal_comes_back_from_single_precision():
    knots = [F(k, 100) for k in range(1001)]
    space = SplineSpace.from_breakpoints(1, np.array(knots, dtype=np.float32))
    with pytest.warns(HpquadWarning):
        assert list(space.snapped().breakpoints) == knots


def test_a_subnormal_knot_has_fewer_bits():
    space = SplineSpace.from_breakpoints(1, np.array([0, 1e-40, 1], dtype=np.float32))
    with pytest.warns(HpquadWarning):
        assert space.snapped().breakpoints[1] == F(1, 10**40)


def test_single_precision_knots_in_a_file(cli):
    np.save("knots.npy", np.linspace(0, 1, 11, dtype=np.float32))
    assert "24-bit float 0.1" in cli("rule --degree 3 --breakpoints knots.npy").err
    snapped = cli("rule --degree 3 --breakpoints knots.npy --snap")
    assert snapped.out == cli("rule --degree 3 --elements 10").out


@pytest.mark.parametrize("kind", [np.float16, np.float32])
def test_a_narrow_table_is_judged_by_its_values(kind):
    space = uniform(3, 3)
    x, w = (column.astype(kind) for column in gauss(space).to_numpy())
    narrow, wide = validate(x, w, space), validate(x.tolist(), w.tolist(), space)
    assert (narrow.verdict, narrow.digits, narrow.cause) == (wide.verdict, wide.digits, wide.cause)


def test_the_rationals_of_sympys_domains():
    import flint

    for third in (sympy.QQ(1, 3), flint.fmpq(1, 3), PythonMPQ(1, 3)):
        space = SplineSpace.from_breakpoints(2, [sympy.ZZ(0), third, flint.fmpz(1)])
        assert space.breakpoints == (0, F(1, 3), 1)


def test_scipys_knots_that_are_repeated_in_vain():
    steps = make_interp_spline([0, 1, 2, 4], [3, 1, 2, 5], k=0)
    for spline in (steps, steps.tck):
        space = SplineSpace.from_spline(spline)
        assert space == SplineSpace(0, [0, 1, 2, 4])
    x, w = gauss(space).to_numpy()
    assert w @ steps(x) == 3 + 1 + 2 * 2
    padded = BSpline([0, 0, 0, 1, 1, 1, 2, 2, 2], np.ones(7), 1)
    assert SplineSpace.from_spline(padded) == SplineSpace(1, [0, 0, 1, 1, 2, 2])


@pytest.mark.filterwarnings("ignore:Stored array in format 3.0")
@pytest.mark.parametrize("save", [np.save, np.savez])
def test_a_numpy_file_with_greek_field_names(cli, save):
    rows = list(zip(*gauss(uniform(3, 3)).to_numpy(), strict=True))
    with open("rule", "wb") as file:
        save(file, np.array(rows, dtype=[("τ", float), ("ω", float)]))
    assert cli("validate rule --degree 3 --elements 3").status == 0


def test_mpmath_without_gmpy():
    code = """if True:
        import hpquad, mpmath
        rule = hpquad.gauss(hpquad.SplineSpace.uniform(3, 1), 30, weight=lambda x: 1 + 0 * x)
        assert type(rule.nodes[0].man) is int
        print(mpmath.nstr(rule.integrate(lambda x: x * x), 30))
    """
    environment = os.environ | {"MPMATH_NOGMPY": "1"}
    result = subprocess.run([sys.executable, "-c", code], env=environment, capture_output=True)
    assert result.stdout.strip() == b"0." + b"3" * 30, result.stderr
