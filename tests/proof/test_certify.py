from dataclasses import replace
from fractions import Fraction as F

import gmpy2
import mpmath
import numpy as np
import pytest
from gmpy2 import mpq
from helpers import assert_encloses, uniform
from oracle.independent import fraction

import hpquad.proof.proposed
from hpquad import Rule, SplineSpace, certify, gauss
from hpquad.proof.boxes import NoProofError
from hpquad.proof.enclosure import enclose
from hpquad.proof.singular import singular_value_bound


@pytest.mark.parametrize(
    ("space", "problem"),
    [
        (uniform(3, 39), {}),
        (uniform(3, 401, 1), {}),  # nodes converge to knots, far below the box's width
        (uniform(3, 4), {}),
        (uniform(4, 4, 0), {}),  # a node on a C0 knot
        (uniform(1, 4), {}),
        (uniform(0, 3), {}),
        (uniform(2, 3, -1), {"fixed": "right"}),
        (uniform(5, 4, 1, (-1, 1)), {"fixed": "both"}),
        (uniform(3, 6, interval=(-1, 1)), {"weight": "1 - x**2"}),
        (uniform(4, 3), {"weight": "x", "fixed": "left"}),
    ],
)
def test_boxes_hold_a_run_at_twice_the_digits(space, problem):
    certificate, finer = certify(gauss(space, 30, **problem)), gauss(space, 60, **problem)
    assert (certificate.proved, certificate.digits, certificate.reason) == (True, 30, None)
    assert_encloses(certificate, finer)
    for low, high in certificate.nodes + certificate.weights:
        assert fraction(high) - fraction(low) < F(1, 10**30)


@pytest.mark.parametrize("dps", [1, 5, 16])
@pytest.mark.parametrize("shift", [0, F(1, 10**30)])
def test_few_digits_and_a_node_near_zero_are_proved(dps, shift):
    assert certify(gauss(uniform(3, 3, interval=(shift - 1, shift + 1)), dps)).digits == dps


def test_a_rule_spoiled_in_its_30th_digit_is_never_proved_to_31():
    space = SplineSpace.from_breakpoints(4, [1, "1.2", 3, 7], [2, 3])
    rule = gauss(space, 50)
    count = len(rule)
    for i in range(2 * count):
        for sign in (1, -1):
            values = list(map(fraction, rule.nodes + rule.weights))
            values[i] += sign * F(10) ** (int(np.floor(np.log10(float(values[i])))) - 29)
            certificate = certify(Rule(space, values[:count], values[count:], 50))
            assert (certificate.digits, bool(certificate)) == (29, False)
            assert f"{'node' if i < count else 'weight'} {i % count + 1} " in certificate.reason


@pytest.mark.parametrize(
    ("rule", "reason"),
    [
        (Rule(uniform(1, 1), ["0.58"], ["1.7"], 2, weight=mpmath.exp), "only by samples"),
        (Rule(uniform(1, 1), ["0.7"], ["0.4"], 1, weight="x**(x-1/2)"), "only by samples"),
        (Rule(uniform(3, 1), [0, "1/2", 1], ["1/6", "2/3", "1/6"], 20), "3 nodes"),
        (Rule(uniform(3, 1), ["0.2", "0.8"], ["0.5", "0.5"], 20), "node 1 agrees"),
    ],
)
def test_no_proof_says_why(rule, reason):
    certificate = certify(rule)
    assert (certificate.proved, certificate.digits, certificate.nodes) == (False, 0, ())
    assert reason in certificate.reason


def test_the_proof_does_not_believe_the_solver(monkeypatch):
    seen = []
    monkeypatch.setattr(
        hpquad.proof.proposed, "enclose", lambda *both: seen.append(both) or enclose(*both)
    )
    assert certify(gauss(uniform(4, 6), 30, weight="1 + x"))
    problem, honest, bits, _ = seen[0]
    with gmpy2.context(precision=300):
        lies = {
            "residual": replace(honest, weights=honest.weights * (1 + 3 * honest.radius)),
            "regular": replace(honest, sigma=mpq(1)),
            "varies": replace(honest, radius=mpq(1, 50)),
            "domain": replace(honest, weights=-honest.weights),
        }
    enclose(problem, honest, bits)
    for fault, proposal in lies.items():
        with pytest.raises(NoProofError, match=fault):
            enclose(problem, proposal, bits)


def test_the_singular_value_bound_is_a_bound_and_is_sharp():
    rng = np.random.default_rng(4)
    for _ in range(100):
        starts = np.clip(np.arange(12) - 1, 0, 9).tolist()
        columns = rng.integers(-(10**9), 10**9, (12, 3)).tolist()
        matrix = np.zeros((12, 12))
        for j, start in enumerate(starts):
            matrix[start : start + 3, j] = columns[j]
        least = np.linalg.svd(matrix, compute_uv=False)[-1]
        assert singular_value_bound(columns, starts, int(1.001 * least) + 1) == 0
        if least > 1e7:
            assert 0.9 * least < singular_value_bound(columns, starts, int(0.95 * least)) < least


def test_a_tiny_node_given_as_zero_is_not_proved():
    rule = gauss(SplineSpace.from_breakpoints(3, [0, "1e-20", 1, 2]))
    assert certify(rule)
    assert "node 1" in certify(Rule(rule.space, [0, *rule.nodes[1:]], rule.weights, 16)).reason


@pytest.mark.parametrize("elements", [1, 3])  # the classical proof, and the quick and general ones
def test_it_is_the_printed_digits_that_are_proved(elements):
    rule = gauss(uniform(3, elements), 40)
    values = list(map(fraction, rule.nodes + rule.weights))
    for dps in range(5, 30):
        unit = F(1, 10**dps)  # of the first node, which is between 0.1 and 1
        right = round(values[0] / unit) * unit
        toward = 1 if values[0] > right else -1
        for share, digits in [(F(4999, 10000), dps), (F(5001, 10000), dps - 1)]:
            nodes = [right + toward * share * unit, *values[1 : len(rule)]]
            assert certify(Rule(rule.space, nodes, values[len(rule) :], dps)).digits == digits


def test_a_power_of_ten_is_not_proved_for_a_value_just_below_it():
    short, nearly = (uniform(1, 1, interval=(0, end)) for end in ("0.9996", "0.99996"))
    assert "weight 1" in certify(Rule(short, ["0.4998"], ["1.000"], 4)).reason
    assert certify(Rule(nearly, ["0.5000"], ["1.000"], 4))


@pytest.mark.parametrize(("degree", "elements"), [(3, 3), (5, 1), (3, 203)])
@pytest.mark.parametrize("depth", [25, 70])
def test_a_node_near_zero_is_not_proved_to_be_zero(degree, elements, depth):
    shift = F(1, 10**depth)
    rule = gauss(uniform(degree, elements, interval=(shift - 1, shift + 1)))
    nodes = list(rule.nodes)
    nodes[len(rule) // 2] = 0
    assert certify(rule)
    assert (
        f"node {len(rule) // 2 + 1} " in certify(Rule(rule.space, nodes, rule.weights, 16)).reason
    )


def test_a_middle_node_is_proved_however_near_zero_it_is():
    shift = F(1, 10**100)
    rule = gauss(uniform(3, 3, interval=(shift - 1, shift + 1)))
    assert abs(fraction(rule.nodes[1]) / shift - 1) < 1e-16
    assert certify(rule)


def test_a_zero_that_no_symmetry_explains_is_proved():
    rule = gauss(uniform(3, 40, 1, interval=(-15, 25)))  # whose nodes converge to the knots
    assert 0 in rule.nodes
    assert certify(rule)
