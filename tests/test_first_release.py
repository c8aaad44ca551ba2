"""What the first release saved still opens. The fixtures were written by commit 7274b06."""

import json
import pickle
import subprocess
import sys

import pytest
from helpers import ROOT, assert_close, assert_encloses, uniform

from hpquad import SplineSpace, gauss, load

FOLDER = ROOT / "tests" / "fixtures" / "first_release"
SHOWN = json.loads((FOLDER / "objects_shown.json").read_text(encoding="utf-8"))


@pytest.fixture(scope="module")
def saved():
    return pickle.loads((FOLDER / "objects.pickle").read_bytes())


@pytest.mark.parametrize("path", sorted(FOLDER.glob("rule.*")), ids=lambda path: path.suffix)
def test_a_rule_in_each_format(path):
    space = SplineSpace.from_breakpoints(3, [0, "1/3", 1], 2)
    found, right = load(path), gauss(space, 20, fixed="left", weight="1 + x")
    assert (found.space, found.fixed, found.weight) == (space, "left", "1 + x")
    assert_close(found.nodes + found.weights, right.nodes + right.weights, 15)


def test_pickles_open_in_a_new_process():
    code = "import pickle, sys; pickle.load(open(sys.argv[1], 'rb'))"
    assert subprocess.run([sys.executable, "-c", code, FOLDER / "objects.pickle"]).returncode == 0


@pytest.mark.parametrize("name", [name for name in SHOWN if not name.endswith("report")])
def test_pickles_show_all_that_they_showed(saved, name):
    assert set(SHOWN[name].splitlines()) <= set(repr(saved[name]).splitlines())


def test_pickled_rules_and_proofs_still_work(saved):
    assert saved["rule"].mapped(0, 2) == gauss(uniform(3, 3, interval=(0, 2)), 25)
    assert saved["trace"].rule == gauss(uniform(3, 5), 12)
    assert_encloses(saved["certificate"], gauss(uniform(3, 3), 60))


@pytest.mark.parametrize("name", [name for name in SHOWN if name.endswith("report")])
def test_pickled_reports_still_work(saved, name):
    report = saved[name]
    assert repr(report).splitlines()[0] == SHOWN[name].splitlines()[0]
    assert [entry.row for entry in report.blamed] == ([2] if name == "report" else [])
    corrected = report.corrected(30)
    given = [entry.correct for entry in report.entries]
    assert_close(corrected.nodes + corrected.weights, given, 14)
