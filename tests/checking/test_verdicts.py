"""`validate` and `audit` know the same rules, and blame the same entries."""

import json
import shutil

import mpmath
import numpy as np
import pytest
from helpers import ROOT, as_text, uniform
from oracle import members

from hpquad import audit, gauss, validate

INPUTS = ROOT / "tests" / "fixtures" / "inputs"
CENTRED = uniform(7, 1, interval=(-1, 1))


def legendre(points, decimals=16):
    with mpmath.workdps(decimals + 10):
        return [as_text(c, decimals) for c in mpmath.mp.gauss_quadrature(points, "legendre")]


def audited(tmp_path, text):
    (tmp_path / "table.c").write_text(text)
    return audit(tmp_path / "table.c")


def arrays(nodes, weights):
    return f"x = [{', '.join(nodes)}]\nw = [{', '.join(weights)}]\n"


@pytest.mark.parametrize("seed", [*range(24), 100, 178, 249, 292])
def test_a_random_member_is_known_again_with_slips_and_with_noise(seed, tmp_path):
    assert members.fault(seed, tmp_path / "table.txt") is None


@pytest.mark.parametrize(
    ("name", "verdict", "taken_as"),
    [
        (
            "paper_n39.tex",
            "right",
            "half of a rule for C2 splines of degree 3 on 39 equal elements of [0, 1]",
        ),
        ("nearly_zero.txt", "short", "the 5-point Gauss–Legendre rule on [-1, 1]"),
        (
            "sums_to_one.txt",
            "right",
            "the 4-point Gauss–Legendre rule on [-1, 1], with weights that add up to 1",
        ),
        ("kronrod7.txt", "right", "the 7-point Gauss–Kronrod rule on [-1, 1]"),
    ],
)
def test_right_tables(name, verdict, taken_as, cli):
    status, out, _ = cli("validate --json", INPUTS / name)
    report = json.loads(out)
    assert (status, report["verdict"], report["taken_as"]) == (0, verdict, taken_as)


@pytest.mark.parametrize("space", ["", "--degree 5 --elements 1 --interval -1 1"])
def test_a_recognised_rule_is_mended_to_its_own_digits(space, cli, tmp_path):
    assert cli(f"validate {space} --fix f.txt --digits 36", INPUTS / "kronrod7.txt").status == 0
    assert "0.960491268708020283423507092629079963 " in (tmp_path / "f.txt").read_text()


def test_right_nodes_with_wrong_weights_blame_the_weights(cli):
    flags = "--json --degree 9 --elements 1 --interval -1 1 --weight sqrt(1-x^2)"
    blamed = json.loads(cli(f"validate {flags}", INPUTS / "wrong_weights.txt").out)["blamed"]
    assert {entry["kind"] for entry in blamed} == {"weight"}
    assert blamed[0]["correct"] == "0.1308996938995747"


def test_a_table_near_no_exact_rule_blames_no_entry(cli):
    out = cli("validate --json --degree 3 --elements 1", INPUTS / "simpson_even.txt").out
    report = json.loads(out)
    assert (report["verdict"], report["entries"]) == ("wrong", [])
    assert "the weights add up to 7/9, not 1" in report["cause"]


@pytest.mark.parametrize(
    ("name", "entries"),
    [
        ("swapped_weights.c", ["weight 1", "weight 2", "weight 3", "weight 4"]),
        ("repeated_weight.c", ["weight 5"]),
        ("two_typos.c", ["node 4", "weight 5"]),
        ("noise.c", []),
        ("three_points.c", ["node 1", "node 3"]),
        ("three_points_fractions.c", ["node 3"]),
        ("three_by_three.c", ["node 3"] * 6),
        ("three_points_apart.py", []),
        ("commas.csv", ["weight 2"]),
    ],
)
def test_findings_and_their_patch(name, entries, tmp_path):
    result = audit(INPUTS / name)
    assert [finding.entry for finding in result.findings] == entries
    assert len(result.rules) == 1
    assert ("Gauss–Legendre" in result.rules[0].rule) == (name != "commas.csv")
    lines = (INPUTS / name).read_text().splitlines()
    for finding in reversed(result.findings):
        start, line = finding.column - 1, lines[finding.line - 1]
        rest = line[start:].removeprefix(finding.given)
        lines[finding.line - 1] = line[:start] + finding.correct + rest
    assert audited(tmp_path, "\n".join(lines))


def test_the_order_of_the_report(cli, tmp_path):
    for name in ("noise.c", "three_points_apart.py", "two_typos.c"):
        shutil.copy(INPUTS / name, tmp_path)
    findings, noise, summary = cli("audit .").out.split("\n\n")
    assert findings.startswith("two_typos.c")
    assert noise.endswith(
        "the 10-point Gauss–Legendre rule on [-1, 1]: right to 29 of its 30 digits"
    )
    assert summary.startswith("3 rules and 2 wrong entries")
    assert "three_points_apart.py" in cli("audit . --all").out


def test_equally_spaced_points_are_no_rule(cli):
    assert not audit(INPUTS / "cell_centres.txt").rules
    assert cli("validate", INPUTS / "cell_centres.txt").status == 2


@pytest.mark.parametrize("number", ["1234567e-7", "1234567/7654321", "1.234567e-400", "123456.7"])
def test_a_long_number_is_always_counted(number, tmp_path):
    assert sum(audited(tmp_path, f"x = {number}").unrecognised.values()) == 1


def test_weights_that_add_up_to_one_are_right_and_other_factors_are_not(tmp_path):
    x, w = np.polynomial.legendre.leggauss(4)
    assert "add up to 1" in validate(x, w / 2, CENTRED).taken_as
    assert validate(x, w / 2, CENTRED)
    averaged = audited(tmp_path, arrays(as_text(x, 14), as_text(w / 2, 14)))
    assert averaged
    assert averaged.rules[0].rule.endswith("add up to 1")
    for nodes, weights, sums in (((x + 1) / 2, w, "2, not 1"), (x, 3 * w, "6, not 2")):
        report = validate(nodes, weights)
        assert (report.ok, report.blamed) == (False, ())
        assert f"add up to {sums}" in report.cause
    unmapped = audited(tmp_path, arrays(as_text((x + 1) / 2, 14), as_text(w, 14)))
    assert not unmapped
    assert "wrong as a whole: its weights add up to 2" in str(unmapped)


def test_weights_belong_to_the_nodes_that_they_fit(tmp_path):
    nodes, weights = legendre(5)
    moved = as_text((np.array(nodes, dtype=float) + 1) / 2, 14)
    assert audited(tmp_path, arrays(nodes, weights) + f"on_unit = [{', '.join(moved)}]")


@pytest.mark.parametrize("order", [[4, 0, 3, 1, 2], [2, 1, 3, 0, 4], [3, 0, 4, 2, 1]])
def test_any_order_in_step_is_right(order, tmp_path):
    table = [[column[i] for i in order] for column in legendre(5)]
    assert validate(*table)
    assert audited(tmp_path, arrays(*table))


def test_assignments_are_read_by_their_indices(tmp_path):
    nodes, weights = legendre(4)
    lines = [f"x[{i}] = {nodes[i]};" for i in (0, 3, 1, 2)]
    lines += [f"w[{i}] = {weights[i]};" for i in range(4)]
    assert audited(tmp_path, "\n".join(lines))


def test_exchanged_nodes_are_blamed_with_their_signs(tmp_path):
    nodes, weights = legendre(6)
    wrong = [nodes[i] for i in (3, 1, 2, 0, 4, 5)]
    findings = audited(tmp_path, arrays(wrong, weights)).findings
    assert [(f.given, f.correct) for f in findings] == [(nodes[3], nodes[0]), (nodes[0], nodes[3])]
    assert [(e.kind, e.row) for e in validate(wrong, weights).blamed] == [("node", 1), ("node", 4)]


def test_lost_precision_is_one_line_in_both(tmp_path):
    rough, padding = legendre(12, 20), "123456789012"
    table = [[text + padding for text in column] for column in rough]
    report, result = validate(*table), audited(tmp_path, arrays(*table))
    assert (report.ok, report.blamed, result.findings) == (False, (), ())
    assert "right to 20 of its 32 decimals" in str(report)
    assert "right to 19 of its 32 digits" in str(result)


def test_a_number_merely_near_the_commonest_node_is_no_finding(tmp_path):
    assert not audited(tmp_path, "normal = 0.577350258827209, 0.577351830127411").findings
    assert audited(tmp_path, "g = 0.577350296189626").findings[0].correct == "0.577350269189626"


@pytest.mark.parametrize(
    "text",
    [
        "1.0000000 0 0.27639320 0 0.20000000 0 0.52360680",
        "0.58578644 1.4142136",
        "0.8535533905933 0.3535533905933 0.8535533905933",
        "".join(f"root {x} (value = 0) {x} (value = 0)\n" for x in legendre(4)[0]),
    ],
)
def test_a_programs_output_is_no_mistyped_table(text, tmp_path):
    assert audited(tmp_path, text)


def test_a_table_with_many_exact_neighbours_says_so():
    space = uniform(1, 1)
    assert "none is the true one" in str(validate([0, "1/4", 1], ["-1/4", 1, "1/4"], space))
    assert "none is the true one" not in str(validate(*gauss(space).to_numpy(), space))
