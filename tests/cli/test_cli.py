import json
import os
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import click
import pytest
from helpers import as_text, uniform

import hpquad.paper
from hpquad import SplineSpace, gauss, load
from hpquad.cli.app import run

CUBIC = "--degree 3 --elements 5"


@pytest.mark.parametrize(
    ("flags", "space"),
    [
        ("--degree 3 --elements 3999", uniform(3, 3999)),
        (
            "--degree 4 --elements 3 --continuity 1 --interval -2 -1/2",
            uniform(4, 3, 1, (-2, "-0.5")),
        ),
        ("--degree 1 --knots -1,-1,1/3,1,1", SplineSpace(1, [-1, -1, "1/3", 1, 1])),
        ("--degree 1 --knots knots.txt", SplineSpace(1, [0, 0, "0.1", 1, 1])),
        ("--degree 3 --breakpoints 0,1/3,2/3,1 --multiplicities 2", uniform(3, 3, 1)),
        ("--degree 3 --breakpoints 0,0.333333,0.666667,1 --snap", uniform(3, 3)),
        ("--degree 2 --elements 3 --galerkin", uniform(4, 3, 0)),
    ],
)
def test_every_way_to_name_a_space(cli, flags, space):
    Path("knots.txt").write_text("0\n0\n0.1\n1\n1\n")
    assert cli(f"rule {flags} --digits 50 -o rule.json").status == 0
    assert load("rule.json") == gauss(space, 50)


def test_data_and_messages_go_their_own_ways(cli):
    status, out, err = cli("rule --degree 2 --breakpoints 0,0.166667,1 --certify --format json")
    assert (status, json.loads(out)["proved"]) == (0, True)
    assert err.startswith("note: the knot 0.166667 is taken as typed")
    assert err.endswith("Proved to 16 digits\n")
    assert cli(f"rule {CUBIC} --weight exp(x) --certify").status == 0


def test_a_proof_that_fails_exits_1(cli, monkeypatch):
    failed = hpquad.certify(hpquad.Rule(uniform(3, 5), ["1/2"], [1], 16))
    monkeypatch.setattr(hpquad, "certify", lambda _: failed)
    status, out, _ = cli(f"rule {CUBIC} --certify")
    assert (status, out.count("NOT PROVED")) == (1, 1)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("rule", "a space is --degree with"),
        ("rule --degree three", "not a valid integer"),
        ("rule --degre 3", "--degree"),
        ("rule --degree 3 --knots 0,0,0,1,2,2,2", "openNURBS"),
        ("rule --degree 1 --knots 0,0,,1,1", "one comma"),
        ("rule --degree 1 --knots absent.txt", "absent.txt: cannot read"),
        ("rule --degree 1 --knots 0,0,1,1 --interval 0 1", "does not go with"),
        (f"rule {CUBIC} --digits 1000000", "at most 100,000"),
        (f"rule {CUBIC} --digits 5 --decimals 5", "not both"),
        (f"rule {CUBIC} --interval 0 1e999999999", "exponent"),
        (f"rule {CUBIC} --weight x-1", "negative"),
        (f"rule {CUBIC} --weight exec(x)", "'exec' is not expected"),
        (f"rule {CUBIC} --format yaml", "Choose from"),
        (f"rule {CUBIC} --quad", "only to c, fortran"),
        (f"rule {CUBIC} --fixed left --half", "symmetric"),
        (f"rule {CUBIC} -o absent/rule.txt", "no folder"),
        ("table --degree 3 --elements 5..2", "empty"),
        ("table --degree 3 --elements 3 --continuity 3", "below its degree"),
        ("table --degree 3 --elements 1..999999", "limited to"),
        (f"trace {CUBIC} --path 1,2", "from 1 to 4"),
        (f"plot {CUBIC} -o rule.doc", ".png"),
        ("validate absent.csv", "absent.csv: cannot read"),
        ("validate .", "cannot read"),
        ("validate -", "standard input: it is empty"),
    ],
)
def test_bad_input_exits_2_with_one_message(cli, words, message):
    status, out, err = cli(words)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert message in err
    assert not list(Path().iterdir())


def test_validating_repairing_and_lifting(cli):
    true = gauss(uniform(3, 5), 50)
    x, w = as_text(true.nodes, 12), as_text(true.weights, 12)
    Path("x.txt").write_text("\n".join(x))
    Path("w.txt").write_text("\n".join(w))
    assert cli(f"validate x.txt w.txt {CUBIC}").status == 0
    rows = "".join(f"{a},{b}\n" for a, b in zip(x, w, strict=True))
    assert "degree 3 on 5 equal elements" in cli("validate -", stdin=rows.encode()).out
    assert cli(f"validate - {CUBIC} --half", stdin=rows[: len(rows) // 2].encode()).status == 0

    Path("rule.csv").write_text(rows.replace("0.3275898", "0.3275998"))
    status, out, _ = cli(f"validate rule.csv {CUBIC} --json --fix fixed.json --digits 50")
    blamed = [(entry["row"], entry["correct"]) for entry in json.loads(out)["blamed"]]
    assert (status, blamed) == (1, [(2, x[1])])
    assert load("fixed.json") == true
    assert cli("validate fixed.json").status == 0
    assert cli(f"validate rule.csv {CUBIC} --tolerance 1e-4").status == 0


def test_trace_prints_steps_and_crossings(cli):
    assert "0.1278947939" in cli(f"trace {CUBIC}").out
    fields = json.loads(cli(f"trace {CUBIC} --path 4,1,3,2 --steps 8 --json").out)
    assert [step["t"] for step in fields["steps"]][:3] == ["0", "1/8", "1/4"]
    assert fields["steps"][-1]["weights"][0] == "0.16986059366694164266"
    assert [crossing["node"] for crossing in fields["crossings"]] == [3, 2]


def test_the_papers_claims_hold(cli):
    status, out, _ = cli("paper")
    assert (status, out.count("[holds]")) == (0, 8)


def test_a_claim_that_fails_exits_1(cli, monkeypatch):
    monkeypatch.setitem(hpquad.paper.TABLE_1, 3, hpquad.paper.TABLE_1[3].replace("297", "299"))
    monkeypatch.setattr(hpquad.paper, "claims", hpquad.paper._table_1)
    status, out, _ = cli("paper")
    assert (status, out.count("[FAILS]")) == (1, 1)


@pytest.mark.parametrize("command", ["", "rule", "table", "validate", "trace", "plot", "paper"])
def test_help_has_examples(cli, command):
    status, out, _ = cli(f"{command} --help")
    assert status == 0
    assert "Example" in out


def run_into_small_file(words, size, unbuffered, **streams):
    """Run the program with its output in a file that takes only ``size`` bytes."""
    resource = pytest.importorskip("resource")
    with open("output", "wb") as file:
        return subprocess.run(
            [sys.executable, "-B", "-m", "hpquad", *words.split()],
            stdout=file,
            env=os.environ | {"PYTHONUNBUFFERED": unbuffered},
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (size, size)),
            **streams,
        )


@pytest.mark.parametrize(
    ("words", "unbuffered"),
    [(f"rule {CUBIC}", "1"), (f"rule {CUBIC}", ""), ("--help", "1"), ("--version", "")],
)
def test_output_that_is_cut_short_is_an_error(cli, words, unbuffered):
    result = run_into_small_file(words, 8, unbuffered, stderr=subprocess.PIPE, text=True)
    assert (result.returncode, result.stderr.count("\n")) == (2, 1)
    assert "File too large" in result.stderr


@pytest.mark.parametrize("unbuffered", ["1", ""])
def test_the_status_tells_when_no_message_can(cli, unbuffered):
    assert run_into_small_file("--help", 8, unbuffered, stderr=subprocess.STDOUT).returncode == 2


def test_a_closed_output_is_an_error_only_if_it_is_needed(cli, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", None)
        needed, spared = cli(f"rule {CUBIC}"), cli(f"rule {CUBIC} -o rule.txt")
    assert (needed.status, spared.status) == (2, 0)
    assert "cannot write to standard output" in needed.err


def test_windows_does_not_match_a_formula_against_file_names(cli, monkeypatch):
    Path("2.tex").touch()
    monkeypatch.setattr(click.core, "os", SimpleNamespace(**vars(os) | {"name": "nt"}))
    monkeypatch.setattr(sys, "argv", f"hpquad rule {CUBIC} --weight 2*x -o rule.json".split())
    assert run(None) == 0
    assert load("rule.json").weight == "2*x"


def test_help_and_version_need_no_numerical_library():
    command = [sys.executable, "-X", "importtime", "-m", "hpquad", "--version"]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    assert result.stdout == f"hpquad {hpquad.__version__}\n"
    assert not any(name in result.stderr for name in ("numpy", "sympy", "mpmath", "gmpy2"))
