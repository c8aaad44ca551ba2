"""Other people's rules. The project holds no copy: HPQUAD_PUBLISHED names a folder of them.

Each line of its files is a JSON object with source, degree, continuity, breakpoints, nodes and
weights. hiemstra.jsonl is from SuiteSplines/UnivariateSplines.jl, and hughes-reali-sangalli.jsonl
from Tables 8 to 11 of "Efficient quadrature for NURBS-based isogeometric analysis".
"""

import json
import os
from fractions import Fraction
from pathlib import Path

import pytest
from helpers import assert_exact
from oracle.independent import fraction

from hpquad import SplineSpace, certify, gauss, validate

FOLDER = Path(os.environ.get("HPQUAD_PUBLISHED", os.devnull))
pytestmark = pytest.mark.skipif(
    not FOLDER.is_dir(), reason="HPQUAD_PUBLISHED names no folder of rules"
)

DEVIATING = SplineSpace.uniform(6, 4, 0)  # its rule by Hughes, Reali and Sangalli has its own test


def published(name):
    lines = (FOLDER / name).read_text().splitlines() if FOLDER.is_dir() else []
    for rule in map(json.loads, lines):
        degree = rule["degree"]
        space = SplineSpace.from_breakpoints(
            degree, rule["breakpoints"], degree - rule["continuity"]
        )
        yield space, rule["nodes"], rule["weights"]


def test_hiemstras_rules_bit_for_bit():
    for space, *columns in published("hiemstra.jsonl"):
        assert [list(c) for c in gauss(space).to_numpy()] == [list(map(float, c)) for c in columns]


@pytest.mark.parametrize(
    ("space", "nodes", "weights"),
    [rule for rule in published("hughes-reali-sangalli.jsonl") if rule[0] != DEVIATING],
)
def test_hughes_reali_and_sangallis_rules(space, nodes, weights):
    rule = gauss(space, 20)
    for ours, theirs in zip(rule.nodes + rule.weights, nodes + weights, strict=True):
        assert abs(fraction(ours) - Fraction(theirs)) <= Fraction(2, 10**15)


def test_the_published_rule_of_degree_6_on_four_elements_is_off_by_up_to_2_7e_15():
    """Six entries miss the 2e-15 that all others keep, and the error is in the published digits."""
    [(nodes, weights)] = [
        columns
        for space, *columns in published("hughes-reali-sangalli.jsonl")
        if space == DEVIATING
    ]
    rule = gauss(DEVIATING, 30)
    assert certify(rule).digits == 30
    assert_exact(rule)

    def far_off(theirs, ours):
        """Return {row: published minus proved, in units of 1e-15} where that is above 2."""
        gaps = [(Fraction(a) - fraction(b)) * 10**15 for a, b in zip(theirs, ours, strict=True)]
        return {row: round(float(gap), 2) for row, gap in enumerate(gaps, 1) if abs(gap) > 2}

    assert far_off(nodes, rule.nodes) == {2: -2.68, 12: 2.68}
    assert far_off(weights, rule.weights) == {1: -2.09, 3: 2.06, 11: 2.06, 13: -2.09}


@pytest.mark.parametrize("name", ["hiemstra.jsonl", "hughes-reali-sangalli.jsonl"])
def test_every_published_rule_validates_and_its_space_is_proved(name):
    for space, nodes, weights in published(name):
        report = validate(nodes, weights, space)
        assert (report.verdict, report.optimal) == ("right", True)
        assert certify(gauss(space, 20))
