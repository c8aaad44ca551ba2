import pickle

import mpmath
import numpy as np
import pytest
from helpers import as_text, assert_close, uniform

from hpquad import SplineSpace, certify, gauss, load, validate

CIRCLE = uniform(3, 5, interval=(0, "2*pi"))
ROOTS = SplineSpace.from_breakpoints(3, [1, "sqrt(2)", 2, "sqrt(8)"])


@pytest.mark.parametrize(
    ("space", "weight"),
    [(CIRCLE, None), (ROOTS, None), (ROOTS, "x"), (ROOTS, "1/sqrt(sqrt(8) - x)")],
    ids=str,
)
def test_a_slip_is_found_and_corrected(space, weight):
    rule = gauss(space, 200, weight=weight)
    x, w = as_text(rule.nodes, 40), as_text(rule.weights, 40)
    assert validate(x, w, space, weight=weight).verdict == "right"
    assert validate(*rule.to_numpy(), space, weight=weight)
    right, w[1] = w[1], w[1][:20] + str(9 - int(w[1][20])) + w[1][21:]
    report = pickle.loads(pickle.dumps(validate(x, w, space, weight=weight)))
    assert [(entry.kind, entry.row, entry.correct) for entry in report.blamed] == [
        ("weight", 2, right)
    ]
    assert report.space == space
    assert report.corrected(200) == rule
    assert certify(report.corrected(30))


def test_a_table_for_the_float_is_wrong_for_the_number():
    rounded = gauss(uniform(3, 5, interval=(0, "6.283185307179586/1")), 40)
    report = validate(as_text(rounded.nodes, 30), as_text(rounded.weights, 30), CIRCLE)
    assert not report
    assert "[0, 2*pi]" in str(report)


def test_a_rule_with_spare_nodes_is_lifted():
    nodes, weights = np.array([-1, 0, 1]) * np.pi, np.array([1, 4, 1]) * np.pi / 3
    report = validate(nodes, weights, uniform(3, 1, interval=("-pi", "pi")))
    assert (report.ok, report.spare_nodes) == (True, 1)
    with mpmath.workdps(320):
        assert_close(report.corrected(300).weights, [k * mpmath.pi / 3 for k in (1, 4, 1)], 300)


def test_the_command_line(cli):
    cli("rule --degree 3 --elements 5 --interval 0 2*pi --digits 25 --half -o rule.txt")
    assert cli("validate rule.txt").status == 0
    np.savetxt("plain.txt", np.transpose(gauss(CIRCLE).to_numpy()))
    fixed = cli(
        "validate plain.txt --degree 3 --elements 5 --interval 0 2*pi --fix a.json --digits 99"
    )
    assert fixed.status == 0
    assert load("a.json") == gauss(CIRCLE, 99)
