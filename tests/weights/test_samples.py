"""A weight that Arb cannot enclose is sampled, and everything made from it says so."""

import pickle
import warnings

import mpmath
import pytest
import sympy
from helpers import assert_close, uniform

import hpquad
from hpquad import HpquadWarning, certify, gauss

t = sympy.Symbol("t")
UNBOUNDED = "x**(x-1/2)"  # no single power of x splits off at 0


def warned_once(call):
    with warnings.catch_warnings(record=True, action="always") as caught:
        result = call()
    assert [warning.category for warning in caught] == [HpquadWarning]
    assert "samples" in str(caught[0].message)
    assert caught[0].filename == __file__
    return result


@pytest.fixture(scope="module")
def rule():
    return warned_once(lambda: gauss(uniform(3, 1), 12, weight=UNBOUNDED))


@pytest.mark.parametrize("weight", [mpmath.exp, 2 + sympy.Si(t)], ids=["function", "sympy"])
def test_a_sampled_rule_warns_once_and_is_not_proved(weight):
    rule = warned_once(lambda: gauss(uniform(2, 2), 10, weight=weight))
    assert "rest on samples" in repr(rule)
    assert "rest on samples" in rule._repr_html_()
    assert "samples" in certify(rule).reason


def test_a_formula_without_bounds_is_still_right(rule):
    with mpmath.workdps(30):
        mass = sum((-1) ** n / mpmath.mpf(n + 0.5) ** (n + 1) for n in range(30))
        assert_close([rule.integrate(lambda x: 1)], [mass], 12)
    assert "samples" in certify(rule).reason


@pytest.mark.parametrize("ending", ["txt", "tex", "md", "csv", "json", "h", "f90", "py", "jl", "m"])
def test_every_file_says_so(rule, ending, tmp_path):
    file = tmp_path / f"rule.{ending}"
    hpquad.save(rule, file)
    assert "sample" in file.read_text(encoding="utf-8")


@pytest.mark.parametrize("ending", ["json", "txt", "npz"])
def test_a_loaded_rule_still_says_so(rule, ending, tmp_path):
    hpquad.save(rule, tmp_path / f"rule.{ending}")
    assert "rest on samples" in repr(hpquad.load(tmp_path / f"rule.{ending}"))


def test_a_pickled_rule_still_says_so(rule):
    assert "rest on samples" in repr(pickle.loads(pickle.dumps(rule)))


def test_an_enclosed_rule_does_not_say_so():
    rule = gauss(uniform(3, 2), weight="exp(x)")
    assert "samples" not in repr(pickle.loads(pickle.dumps(rule)))


def test_a_report_says_so():
    space = uniform(3, 1)
    nodes, weights = gauss(space, weight="exp(x)").to_numpy()
    report = warned_once(lambda: hpquad.validate(nodes, weights, space, weight=mpmath.exp))
    assert report.ok
    assert "samples" in str(report)
    assert report.to_dict()["sampled"]
    assert "rest on samples" in repr(report.corrected())


def test_the_command_line_warns_once(cli):
    status, out, err = cli("rule --degree 1 --elements 1 --digits 8 --weight", UNBOUNDED)
    assert (status, err.count("note: the digits rest on"), out.count("rest on samples")) == (
        0,
        1,
        1,
    )


def test_a_sampled_b_spline_is_not_taken_for_negative():
    bump, space = sympy.bspline_basis(3, (0, 1, 2, 3, 4), 0, t), uniform(3, 4, interval=(0, 4))
    sampled = warned_once(lambda: gauss(space, 12, weight=sympy.lambdify(t, bump, "mpmath")))
    assert_close(sampled.nodes, gauss(space, 20, weight=bump).nodes, 12)
