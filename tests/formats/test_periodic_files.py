"""Periodic rules in files, in `validate`, in tables and in pictures."""

import json
from pathlib import Path

import pytest
from helpers import ROOT, as_text, uniform

import hpquad
from hpquad import SplineSpace, gauss, load, load_all, validate
from hpquad.formats.writing.style import ENDINGS

RULE = "rule --degree 3 --breakpoints 0,1/3,1,2 --multiplicities 2,1,1 --periodic --branch 1"
SPACE = SplineSpace.from_breakpoints(3, [0, "1/3", 1, 2], [2, 1, 1], periodic=True)


@pytest.mark.parametrize("format", [name for name in ENDINGS if name != "csv"])
def test_every_format_reads_back(cli, format):
    assert cli(RULE, "--format", format, "-o", "rule") == (0, "", "")
    assert (load("rule").space, load("rule").branch) == (SPACE, 1)
    assert cli("validate rule").status == 0
    if format != "npz":
        assert '"format_version": 2' in Path("rule").read_text()


@pytest.mark.parametrize("format", ["csv", "json", "c"])
def test_a_sweep_reads_back(cli, format):
    sweep = "table --degree 2,3 --elements 1,4 --periodic --branch 1 --jobs 1 -o rules --format"
    assert cli(sweep, format) == (0, "", "")
    spaces = [uniform(d, n, periodic=True) for d in (2, 3) for n in (1, 4)]
    assert [rule.space for rule in load_all("rules")] == spaces
    assert cli("validate rules").out.count("Right") == 4


def test_an_open_rule_keeps_version_1(cli):
    assert json.loads(cli("rule --degree 3 --elements 4 --format json").out)["format_version"] == 1


def test_a_file_of_format_version_2_opens():
    assert load(ROOT / "tests" / "fixtures" / "periodic_v2.json") == gauss(SPACE, 25, branch=1)


@pytest.mark.parametrize("branch", [0, 1])
def test_a_typo_is_found_on_either_branch(branch):
    rule = gauss(uniform(4, 6, 1, periodic=True), 30, branch=branch)
    nodes, weights = as_text(rule.nodes, 20), as_text(rule.weights, 20)
    assert validate(nodes, weights, rule.space).optimal
    weights[3] = weights[3][:10] + str((int(weights[3][10]) + 3) % 10) + weights[3][11:]
    report = validate(nodes, weights, rule.space)
    assert [(entry.kind, entry.row) for entry in report.blamed] == [("weight", 4)]
    assert report.corrected(30) == rule


def test_an_open_rule_is_exact_on_the_circle_but_not_optimal():
    report = validate(*gauss(uniform(3, 7)).to_numpy(), uniform(3, 7, periodic=True))
    assert (report.exact, report.spare_nodes) == (True, 1)


def test_a_picture():
    rule = gauss(SPACE)
    assert "periodic" in hpquad.plot.rule(rule).get_title()


@pytest.mark.parametrize(
    ("command", "message"),
    [
        (RULE + " --half", "periodic space lacks"),
        (RULE + " --fixed left", "no ends"),
        ("rule --degree 3 --elements 4 --limit", "does not go with --limit"),
        ("rule --limit", "give --degree"),
    ],
)
def test_flags_that_do_not_apply(cli, command, message):
    status, out, err = cli(command)
    assert (status, out) == (2, "")
    assert message in err
