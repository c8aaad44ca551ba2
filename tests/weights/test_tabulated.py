"""Weights of polynomial pieces: SciPy's splines, and tables of points."""

import json
import pickle
from fractions import Fraction as F
from itertools import pairwise

import mpmath
import numpy as np
import pytest
import sympy
from gmpy2 import mpq
from helpers import ROOT, assert_close, uniform
from scipy import interpolate

from hpquad import InputError, Rule, certify, gauss, load, load_all, save, table
from hpquad.numerics.balls import ball_precision, to_ball
from hpquad.weights import as_weight
from hpquad.weights.powers import power_moments

X = np.array([0, 0.1, 0.35, 0.4, 0.7, 1])
Y = np.array([1, 2, 1.5, 1.6, 3, 2.5])
CUBIC = interpolate.make_interp_spline(X, Y)
SPLINES = {
    "BSpline": CUBIC,
    "unclamped": interpolate.BSpline(np.arange(-2, 6) / 3, Y, 2),
    "steps": interpolate.BSpline(X, Y[:-1], 0),
    "double knot": interpolate.BSpline([0, 0, 0.3, 0.3, 1, 1], Y[:4], 1),
    "CubicSpline": interpolate.CubicSpline(X, Y),
    "Pchip": interpolate.PchipInterpolator(X, Y),
    "PPoly": interpolate.PPoly.from_spline(CUBIC),
    "descending": interpolate.PPoly([[1, -2], [3, 1]], [1, 0.3, 0]),
    "BPoly": interpolate.BPoly([[1, 2], [0, 5], [3, 1]], [0, 0.3, 1]),
    "wider": interpolate.CubicSpline([-9, -3, 0.5, 2], [-1, 1, 2, 3]),
}
TENT = "0 0\n1 2\n3 0\n"
TENT_FORMULA = "Piecewise((2*x, x < 1), (3 - x, True))"


def scipys_integral(spline, function):
    points, factors = np.polynomial.legendre.leggauss(5)
    cuts = np.unique([*X, 0.3, 0.5, 1 / 3, 2 / 3])
    nodes = [((a + b + (b - a) * points) / 2, (b - a) / 2) for a, b in pairwise(cuts)]
    return sum(half * factors @ (spline(x) * function(x)) for x, half in nodes)


@pytest.mark.parametrize("name", SPLINES)
def test_a_scipy_spline_is_proved_and_has_scipys_integrals(name):
    spline = SPLINES[name]
    rule = gauss(uniform(3, 3), 30, weight=spline)
    assert certify(rule).digits == 30
    nodes, weights = rule.to_numpy()
    for function in (lambda x: x**3, lambda x: np.maximum(x - 1 / 3, 0) ** 3):
        assert weights @ function(nodes) == pytest.approx(scipys_integral(spline, function), 1e-13)
    assert float(rule.weight(0.37)) == pytest.approx(spline(0.37), 1e-14)


def test_a_b_spline_is_read_exactly():
    bump = interpolate.BSpline.basis_element([0, 1, 2, 3, 4])
    rule = gauss(uniform(3, 4, interval=(0, 4)), 50, weight=bump)
    assert_close([rule.integrate(lambda x, k=k: x**k) for k in range(3)], [1, 2, F(13, 3)], 50)
    spoiled = [rule.weights[0] * (1 + 2.0**-50), *rule.weights[1:]]
    assert not certify(Rule(rule.space, rule.nodes, spoiled, 50, weight=bump))
    with ball_precision(200):
        balls = power_moments(as_weight(bump), mpq(0), mpq(4), 4)
        for ball, truth in zip(balls, [1, 2, F(13, 3), 10], strict=True):
            assert ball.overlaps(to_ball(truth))
            assert ball.rel_accuracy_bits() > 190


def test_the_rounding_of_doubles_is_no_reason_to_refuse():
    """These pieces dip just below zero, and end just short of 3/10."""
    x = np.linspace(0, 0.3, 30)
    spline = interpolate.PchipInterpolator(x, np.abs(np.sin(77 * x)) * (np.arange(30) % 3 > 0))
    rule = gauss(uniform(3, 2, interval=(0, "0.3")), 30, weight=spline)
    assert min(map(sum, rule.weight.coefficients)) < 0
    assert certify(rule)


@pytest.mark.parametrize(
    ("spline", "message"),
    [
        (interpolate.CubicSpline(X, [0, 0, 5, 0, 0, 1]), "negative somewhere between x = 0"),
        (interpolate.CubicSpline(X * 0.9, Y), "not extrapolated to 1"),
        (interpolate.CubicSpline(X, np.c_[Y, Y]), "one value at each x"),
        (interpolate.PPoly([[np.nan]], [0, 1]), "coefficient"),
        (interpolate.PPoly([[1j]], [0, 1]), "coefficient"),
        (interpolate.PPoly([[1, 0]], [0, 0.1, 1]), "zero on the whole support"),
        (interpolate.UnivariateSpline(X, Y), "BSpline or PPoly"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals(spline, message):
    with pytest.raises(InputError, match=message):
        gauss(uniform(3, 3), weight=spline)


@pytest.mark.parametrize(
    "ending", ["json", "txt", "csv", "md", "tex", "npz", "h", "f90", "py", "jl", "m"]
)
def test_the_rules_file_keeps_the_weight(ending, tmp_path):
    rule = gauss(uniform(3, 3), 20, weight=CUBIC)
    save(rule, tmp_path / f"rule.{ending}")
    loaded = load(tmp_path / f"rule.{ending}")
    assert loaded.weight == rule.weight
    assert certify(loaded).digits >= 15


def test_it_is_pickled_mapped_and_swept(tmp_path):
    rule = gauss(uniform(3, 3), 20, weight=CUBIC)
    assert "Weight function: 3 polynomial pieces of degree 3" in repr(rule)
    assert pickle.loads(pickle.dumps(rule)) == rule == gauss(rule.space, 20, weight=rule.weight)
    assert_close([w / 2 for w in rule.mapped(-1, 1).to_numpy()[1]], rule.weights, 15)
    table(3, [2, 3], digits=20, weight=CUBIC, output=tmp_path / "sweep.csv")
    assert load_all(tmp_path / "sweep.csv")[1] == rule


@pytest.mark.parametrize(
    "text",
    [
        TENT,
        "\ufeffx,density\r\n0,0\r\n1,2\r\n3,0\r\n",
        "r;rho\n0,0;0,0\n0,5;1,0\n1,0;2,0\n3,0;0,0\n",
        "# measured\nweight\tx\n0\t3\n2\t1\n0\t0\n",
        "density,x\n0,0\n2,1\n0,3\n",
        "0.0D0 0\n1.0D0 2\n1.0D0 2\n3.0D0 0\n",
        "[[0, 0], [1, 2], [3, 0]]",
        '{"x": [0, 1, 3], "y": [0, 2, 0]}',
    ],
)
def test_a_table_is_joined_by_straight_lines(cli, tmp_path, text):
    (tmp_path / "w.txt").write_text(text, encoding="utf-8", newline="")
    flags = "--degree 3 --elements 2 --interval 0 3 --digits 30 --certify"
    status, _, err = cli(f"rule {flags} --weight-table w.txt -o rule.json")
    assert (status, "straight lines" in err, "Proved" in err) == (0, True, True)
    rule = load(tmp_path / "rule.json")
    assert_close(rule.weights, gauss(rule.space, 30, weight=TENT_FORMULA).weights, 30)
    assert cli("validate rule.json").status == 0


@pytest.mark.parametrize(("end", "last"), [("2*pi", 2 * np.pi), ("2*pi", 7), ("sqrt(2)", 2**0.5)])
def test_an_irrational_end(end, last):
    """The weight falls to zero at its last point, which may be just short of the end."""
    line = interpolate.PPoly([[-1], [last]], [0, last])
    rule = gauss(uniform(3, 3, interval=(0, end)), 40, weight=line)
    assert certify(rule).digits == 40
    with mpmath.workdps(60):
        b = mpmath.mpf(sympy.sympify(end).evalf(60))
        assert_close([rule.integrate(lambda x: x**3)], [last * b**4 / 4 - b**5 / 5], 40)
    with pytest.raises(InputError, match="only between rational ends"):
        rule.mapped(0, 1)


def test_two_rows_with_one_x_make_a_jump(cli, tmp_path):
    (tmp_path / "w.txt").write_text("0 1\n1 1\n1 3\n2 3\n")
    out = cli("rule --degree 1 --elements 1 --interval 0 2 --digits 3 --weight-table w.txt").out
    assert out.split()[-2:] == ["1.25", "4.00"]


@pytest.mark.parametrize(
    ("text", "flags", "message"),
    [
        ("0 1\n2 1\n1 1\n3 1\n", "", "row 3 (1) is out of order"),
        ("0 1\n1 -1e-30\n", "", "negative in row 2"),
        ("0 1\n", "", "two different x"),
        ("0 1\n1 nan\n2 1\n", "", "line 2"),
        (TENT, "--interval 0 4", "given on [0, 3]"),
        (TENT, "--weight x", "not both"),
    ],
)
def test_bad_tables_are_refused(cli, tmp_path, text, flags, message):
    (tmp_path / "w.txt").write_text(text)
    status, out, err = cli(f"rule --degree 3 --elements 2 --weight-table w.txt {flags}")
    assert (status, out, message in err) == (2, "", True)


@pytest.mark.parametrize("ending", ["json", "txt", "csv"])
def test_saved_files_of_version_3_open(ending):
    rule = load(ROOT / "tests" / "fixtures" / "version_3" / f"weight_table.{ending}")
    assert certify(rule).digits == 20
    assert_close(rule.nodes, gauss(rule.space, 30, weight=TENT_FORMULA).nodes, 19)


@pytest.mark.parametrize(
    "damage", [{"breakpoints": ["0", "3"]}, {"breakpoints": ["0", "3", "1"]}, {"coefficients": [1]}]
)
def test_a_damaged_record_is_refused(damage, tmp_path):
    fields = json.loads((ROOT / "tests/fixtures/version_3/weight_table.json").read_text())
    fields["weight_function"] |= damage
    (tmp_path / "rule.json").write_text(json.dumps(fields))
    with pytest.raises(InputError, match="breakpoint"):
        load(tmp_path / "rule.json")
