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
from independent import fraction

from hpquad import SplineSpace, certify, gauss, validate

FOLDER = Path(os.environ.get("HPQUAD_PUBLISHED", os.devnull))
pytestmark = pytest.mark.skipif(
    not FOLDER.is_dir(), reason="HPQUAD_PUBLISHED names no folder of rules"
)

MISSED = pytest.mark.xfail(
    strict=True, reason="the published second node is 2.7e-15 from the proved one"
)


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
    [
        pytest.param(*rule, marks=[MISSED] * (rule[0] == SplineSpace.uniform(6, 4, 0)))
        for rule in published("hughes-reali-sangalli.jsonl")
    ],
)
def test_hughes_reali_and_sangallis_rules(space, nodes, weights):
    rule = gauss(space, 20)
    for ours, theirs in zip(rule.nodes + rule.weights, nodes + weights, strict=True):
        assert abs(fraction(ours) - Fraction(theirs)) <= Fraction(2, 10**15)


@pytest.mark.parametrize("name", ["hiemstra.jsonl", "hughes-reali-sangalli.jsonl"])
def test_every_published_rule_validates_and_its_space_is_proved(name):
    for space, nodes, weights in published(name):
        report = validate(nodes, weights, space)
        assert (report.verdict, report.optimal) == ("right", True)
        assert certify(gauss(space, 20))
