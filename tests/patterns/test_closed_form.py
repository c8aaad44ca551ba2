"""Closed forms are found where they are known, and a wrong guess is never returned."""

import json

import pytest
import sympy
from flint import fmpq, fmpq_poly
from helpers import assert_close, uniform
from sympy import Rational, sqrt

import hpquad
from hpquad import Rule, SolveError, certify, closed_form, gauss, limit_rule
from hpquad.numerics.balls import ball_precision
from hpquad.patterns.closed_form import Conjecture, verified
from hpquad.patterns.relations import Field
from hpquad.rule import problem_of

x = sympy.Symbol("x")


def on_unit_elements(degree, continuity, elements):
    return gauss(uniform(degree, elements, continuity, (0, elements)), 30)


def assert_same_rule(form, rule):
    values = [str(sympy.N(value, 40)) for value in form.nodes + form.weights]
    assert_close(values, rule.nodes + rule.weights, rule.dps)


@pytest.mark.parametrize(
    ("rule", "polynomials"),
    [
        (lambda: on_unit_elements(3, 2, 3), {0: [18, -50, 42, -9]}),
        (lambda: on_unit_elements(3, 1, 4), {0: [4, -1], 1: [92, -95]}),
        (lambda: limit_rule(4, 0, 30), dict.fromkeys([0, 1], (50, -100, 66, -16, 1))),
        (lambda: limit_rule(6, 1, 30), dict.fromkeys([1, 2], (343, -938, 905, -364, 52))),
    ],
)
def test_known_minimal_polynomials(rule, polynomials):
    form = closed_form(rule())
    assert_same_rule(form, rule())
    for i, coefficients in polynomials.items():
        found = sympy.minimal_polynomial(form.nodes[i], x, polys=True)
        assert found.all_coeffs() == list(coefficients)


@pytest.mark.parametrize("elements", [5, 7])
def test_the_papers_rules(elements):
    rule = on_unit_elements(3, 2, elements)
    form = closed_form(rule)
    assert [sympy.minimal_polynomial(t, x, polys=True).degree() for t in form.nodes[:2]] == [6, 6]
    assert_same_rule(form, rule)


def test_short_forms_are_radicals():
    form = closed_form(gauss(uniform(5, 1, interval=(-1, 1))))
    assert form.nodes == (-sqrt(Rational(3, 5)), 0, sqrt(Rational(3, 5)))
    assert form.weights == (Rational(5, 9), Rational(8, 9), Rational(5, 9))
    form = closed_form(limit_rule(4, 0))
    assert not any(value.has(sympy.CRootOf) for value in form.nodes + form.weights)


@pytest.mark.parametrize(
    "rule",
    [
        lambda: gauss(uniform(2, 2, 0), 20),  # an odd dimension, with a node on the added jump
        lambda: gauss(uniform(3, 2), 20, fixed="left", weight="1 + x"),
        lambda: gauss(uniform(2, 4, periodic=True), 20, branch=1),
    ],
)
def test_other_problems(rule):
    assert_same_rule(closed_form(rule()), rule())


def test_a_near_miss_is_rejected():
    """Its entries lie in the proved boxes, so only the exact equations can tell."""
    rule = limit_rule(5, 1)
    certificate = certify(rule)

    def verdict(miss):
        entries = [0, fmpq(1, 2), fmpq(7, 15) + miss, fmpq(8, 15) - miss]
        guess = Conjecture(Field(), [fmpq_poly([entry]) for entry in entries])
        with ball_precision(2000):
            return verified(guess, problem_of(rule), certificate)

    assert verdict(0).weights == (Rational(7, 15), Rational(8, 15))
    assert verdict(fmpq(1, 10**300)) is None


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        (lambda: gauss(uniform(3, 3), weight="exp(x)"), "could not be checked exactly"),
        (lambda: gauss(uniform(3, 999)), "up to 200 nodes"),
        (lambda: Rule(uniform(1, 1), ["0.4"], [1], 10), "needs a proved rule"),
        (lambda: gauss(uniform(5, 9)), "1,600 digits, for number fields up to degree 32"),
    ],
)
def test_a_refusal_says_how_far_the_search_went(rule, message):
    with pytest.raises(SolveError, match=message):
        closed_form(rule())


@pytest.mark.parametrize("ending", ["txt", "tex", "json"])
def test_files_with_closed_forms_read_back(cli, ending):
    assert cli(f"rule --degree 3 --elements 3 --exact -o rule.{ending}") == (0, "", "")
    assert hpquad.load(f"rule.{ending}") == gauss(uniform(3, 3))


def test_the_printed_forms(cli):
    command = "rule --degree 5 --continuity 1 --limit --exact"
    assert "#   weight 1 = 7/15" in cli(command).out
    assert r"\omega_{1} = \frac{7}{15}" in cli(command, "--format", "latex").out
    exact = json.loads(cli(command, "--format", "json").out)["exact"]
    assert exact == {"nodes": ["0", "1/2"], "weights": ["7/15", "8/15"]}
    assert "applies only to" in cli(command, "--format", "csv").err
