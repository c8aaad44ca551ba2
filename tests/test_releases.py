"""What each release saved still opens, and gives what it gave.

Commit 7274b06 wrote the fixtures of the first release, and 30a6ce4 those of the second. There
`objects_shown.json` has expressions on each object, `it`, with their values in that release. An
object is pickled when it is new, and again if reading its members left something cached in it.
"""

import gzip
import json
import pickle
import subprocess
import sys

import mpmath
import numpy as np
import pytest
from helpers import ROOT, assert_close, assert_encloses, sampling, uniform

from hpquad import InputError, SplineSpace, certify, gauss, load, load_all
from hpquad.rule import SAMPLED

FIRST = ROOT / "tests" / "fixtures" / "first_release"
SECOND = ROOT / "tests" / "fixtures" / "second_release"
FIRST_SHOWN, SECOND_SHOWN, SECOND_FILES = (
    json.loads(path.read_text(encoding="utf-8"))
    for path in [
        FIRST / "objects_shown.json",
        SECOND / "objects_shown.json",
        SECOND / "files_shown.json",
    ]
)

# The second release could only sample exp(-1/x)/x**2, which is now enclosed.
NOW_PROVED = {
    "rule_sampled": ["repr(it.mapped(0, 2))", "repr(certify(it))"],
    "report_sampled": ["repr(it.corrected())", "repr(it.corrected(25))"],
}
for name, expressions in NOW_PROVED.items():
    for expression in expressions:
        text = SECOND_SHOWN[name][expression].replace(f"# {SAMPLED}\n", "")
        SECOND_SHOWN[name][expression] = "Proved to 12 digits" if "certify" in expression else text


@pytest.fixture(scope="module")
def saved():
    return pickle.loads((FIRST / "objects.pickle").read_bytes())


@pytest.fixture(scope="module")
def pickles():
    """For each object of the second release, its pickles."""
    return pickle.loads(gzip.decompress((SECOND / "objects.pickle.gz").read_bytes()))


def digits(values, count):
    return [mpmath.nstr(value, count) for value in values]


def answer(expression, it):
    """Return the value in JSON's types."""

    def plain(value):
        return value.tolist() if isinstance(value, np.ndarray | np.generic) else str(value)

    try:
        value = eval(expression, {"it": it, "digits": digits, "certify": certify})
    except InputError:
        return "InputError"
    return json.loads(json.dumps(value, default=plain))


def assert_holds(value, shown, where):
    """A dictionary may have gained keys. All else is as it was."""
    if isinstance(shown, dict) and shown:
        for key in shown:
            assert_holds(value[key], shown[key], f"{where}[{key!r}]")
    elif isinstance(shown, list):
        for i, pair in enumerate(zip(value, shown, strict=True)):
            assert_holds(*pair, f"{where}[{i}]")
    else:
        assert value == shown, where


def test_pickles_open_in_a_new_process(pickles):
    every = [(FIRST / "objects.pickle").read_bytes()]
    every += [data for own in pickles.values() for data in own]
    code = "import pickle, sys; list(map(pickle.loads, pickle.load(sys.stdin.buffer)))"
    assert subprocess.run([sys.executable, "-c", code], input=pickle.dumps(every)).returncode == 0


@pytest.mark.parametrize("path", sorted(FIRST.glob("rule.*")), ids=lambda path: path.suffix)
def test_a_rule_in_each_format(path):
    space = SplineSpace.from_breakpoints(3, [0, "1/3", 1], 2)
    found, right = load(path), gauss(space, 20, fixed="left", weight="1 + x")
    assert (found.space, found.fixed, found.weight) == (space, "left", "1 + x")
    assert_close(found.nodes + found.weights, right.nodes + right.weights, 15)


@pytest.mark.parametrize("name", [name for name in FIRST_SHOWN if not name.endswith("report")])
def test_pickles_show_all_that_they_showed(saved, name):
    assert set(FIRST_SHOWN[name].splitlines()) <= set(repr(saved[name]).splitlines())


def test_pickled_rules_and_proofs_still_work(saved):
    assert saved["rule"].mapped(0, 2) == gauss(uniform(3, 3, interval=(0, 2)), 25)
    assert saved["trace"].rule == gauss(uniform(3, 5), 12)
    assert_encloses(saved["certificate"], gauss(uniform(3, 3), 60))


@pytest.mark.parametrize("name", [name for name in FIRST_SHOWN if name.endswith("report")])
def test_pickled_reports_still_work(saved, name):
    report = saved[name]
    assert repr(report).splitlines()[0] == FIRST_SHOWN[name].splitlines()[0]
    assert [entry.row for entry in report.blamed] == ([2] if name == "report" else [])
    corrected = report.corrected(30)
    given = [entry.correct for entry in report.entries]
    assert_close(corrected.nodes + corrected.weights, given, 14)


@pytest.mark.filterwarnings("ignore:snapping moved")
@sampling
@pytest.mark.parametrize("name", SECOND_SHOWN)
def test_pickles_of_the_second_release_give_what_they_gave(pickles, name, monkeypatch):
    monkeypatch.chdir(SECOND)  # an audit's patch reads the audited file again
    for it in map(pickle.loads, pickles[name]):
        assert repr(it)
        for expression, shown in SECOND_SHOWN[name].items():
            assert_holds(answer(expression, it), shown, expression)


@pytest.mark.parametrize("name", SECOND_FILES)
def test_files_of_the_second_release_give_what_they_gave(cli, name):
    path, shown = SECOND / "files" / name, SECOND_FILES[name]
    if shown["rules"] is None:
        with pytest.raises(InputError, match=name):
            load_all(path)
    else:
        assert [repr(rule).splitlines() for rule in load_all(path)] == shown["rules"]
    assert cli("validate", path).status == shown["validate"]
