import pickle
from fractions import Fraction as F

import mpmath
import pytest
import sympy
from oracle.independent import fraction

from hpquad import InputError
from hpquad.irrational.constant import read_constant


@pytest.mark.parametrize(
    "spellings",
    [
        ["2*pi", "pi + pi", "2*π", 2 * sympy.pi, "8*atan(1)", "2*acos(-1)", 2.0 * sympy.pi],
        ["pi", mpmath.pi, sympy.pi, "180*(pi/180)"],
        ["e", "exp(1)", mpmath.e, sympy.E],
        ["sqrt(8)", "2*sqrt(2)", "2^(3/2)", sympy.sqrt(8), "4*cos(pi/4)"],
        ["(1-cos(pi/10))/2", "sin(pi/20)^2"],
        ["1+sqrt(2)", "sqrt(3+2*sqrt(2))", "1/(sqrt(2)-1)"],
        ["(1+sqrt(5))/2", mpmath.phi, sympy.GoldenRatio],
        ["log(10)", mpmath.ln10, "log(2)+log(5)"],
        ["-cos(1)/sin(1)", sympy.tan(sympy.pi / 2 + 1)],
    ],
    ids=lambda spellings: spellings[0],
)
def test_equal_spellings_are_equal(spellings):
    first, *others = map(read_constant, spellings)
    assert first.rational is None
    for other in others:
        assert other == first
        assert hash(other) == hash(first)
        assert read_constant(other.text) == pickle.loads(pickle.dumps(other)) == first
    assert first != read_constant(f"{first.text}+1e-400")


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("2**-1", F(1, 2)),
        ("sqrt(4/9)", F(2, 3)),
        ("cos(pi/3)", F(1, 2)),
        ("sin(pi)", 0),
        ("sin(1)^2 + cos(1)^2", 1),
        ("cos(pi/7) - cos(2*pi/7) + cos(3*pi/7)", F(1, 2)),
    ],
)
def test_a_rational_formula_is_a_rational(text, value):
    assert read_constant(text).rational == value


@pytest.mark.parametrize("text", ["sin(10^9999)", "(1+1e-20)^(1e20)", "2^0.3333333333333333"])
def test_long_numbers_are_not_worked_out(text):
    constant = read_constant(text)
    assert constant == read_constant(f"1*{text}") != read_constant("pi")
    assert constant != read_constant(f"{text}+1e-1900")


def test_a_number_that_is_too_long_for_sympy_is_refused_there():
    constant = read_constant("sin(1e9999)")
    assert constant != read_constant("sin(1e9999)+1e-9999")
    with pytest.raises(InputError, match="longer than the limit"):
        _ = constant.expression


def test_a_ball_has_the_bits_asked_for_though_the_formula_cancels():
    constant = read_constant("1 - cos(1e-200)")
    assert constant.ball(3000).rel_accuracy_bits() >= 3000
    with mpmath.workprec(4000):
        right = fraction(2 * mpmath.sin(mpmath.mpf("5e-201")) ** 2)
    assert abs(constant.near(3000) / right - 1) < F(1, 2**3000)


@pytest.mark.parametrize(
    ("value", "fault"),
    [
        ("2pi", r"is not a number. Write it like .* 2\*pi"),
        ("x", "is not a number"),
        ("__import__('os').getcwd()", "is not a number"),
        ("Piecewise((1, True))", "is not a number"),
        (mpmath.euler, "is not a number"),
        (sympy.Symbol("pi"), "symbolic"),
        ("sqrt(-2)", "is not a (finite real )?number"),
        ("log(0)", "is not a finite real number"),
        ("tan(pi/2)", "is not a finite real number"),
        ("9^9^9", "exponent past the limit"),
        ("9^9^9^9", "exponent past the limit|not a finite real number"),
        ("exp(-10^9)", "exponent past the limit"),
        ("4*atan(1/5) - atan(1/239) - pi/4", "cancels too many digits. If it is zero, write 0"),
    ],
    ids=str,
)
def test_bad_constants_are_named(value, fault):
    with pytest.raises(InputError, match=f"the end is .*({fault})"):
        read_constant(value, "the end")
