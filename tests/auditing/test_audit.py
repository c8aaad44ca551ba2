"""Rules in source files of any layout: found, cleared or blamed, and mended by a patch."""

import json
import os
import subprocess

import mpmath
import numpy as np
import pytest
from helpers import as_text, needs, uniform
from oracle import look_alikes, source_tables
from scipy import special

from hpquad import InputError, audit, gauss


def arrays(nodes, weights):
    return f"x = [{', '.join(nodes)}]\nw = [{', '.join(weights)}]\n"


def legendre(points, decimals=25):
    """Return mpmath's rule as text."""
    with mpmath.workdps(decimals + 10):
        return [as_text(c, decimals) for c in mpmath.mp.gauss_quadrature(points, "legendre")]


def changed(text, place):
    return text[:place] + str((int(text[place]) + 3) % 10) + text[place + 1 :]


def audited(tmp_path, text):
    (tmp_path / "table.c").write_bytes(text if isinstance(text, bytes) else text.encode())
    return audit(tmp_path / "table.c")


@pytest.mark.parametrize(
    "seed", [*range(40), 291, 324, 634, 1394, 1485, 1588, 2003, 2720, 3337, 22623]
)
@needs("git")
def test_one_changed_digit_is_named_alone_and_its_patch_restores_the_file(seed, tmp_path, cli):
    assert source_tables.fault(seed, tmp_path / "tables.txt") is None
    status, patch, _ = cli("audit tables.txt --diff")
    assert status == 1
    subprocess.run(["git", "apply", "--whitespace=nowarn"], input=patch.encode(), check=True)
    original, _ = source_tables.random_source(source_tables.random.Random(seed))
    assert (tmp_path / "tables.txt").read_bytes() == original.encode()


HARD_LOOK_ALIKES = [224, 101, 428, 478, 711, 888, 1171, 1691, 2068, 2301, 5136, 9126, 9566, 20003]


@pytest.mark.parametrize("seed", [*range(15), *HARD_LOOK_ALIKES])
def test_look_alikes_raise_no_alarm(seed, tmp_path):
    assert look_alikes.false_alarm(seed, tmp_path / "table.txt") is None


def test_the_report(tmp_path, cli):
    nodes, weights = legendre(6)
    right, nodes[4] = nodes[4], changed(nodes[4], 12)
    (tmp_path / "rule.py").write_text(arrays(nodes, weights) + "e = 2.718281828459045\n")
    status, out, _ = cli("audit .")
    assert status == 1
    assert out.splitlines()[:4] == [
        "rule.py:1:125: node 5 of the 6-point Gauss–Legendre rule on [-1, 1]",
        f"  has      {nodes[4]}",
        f"  correct  {right}",
        f"           {' ' * 12}^",
    ]
    assert "not checked: 1 long number." in out
    found = json.loads(cli("audit rule.py --json").out)
    assert [(rule["digits"], rule["wrong"]) for rule in found["rules"]] == [(25, 1)]
    assert found["findings"] == [
        {
            "path": "rule.py",
            "line": 1,
            "column": 125,
            "given": nodes[4],
            "correct": right,
            "rule": "6-point Gauss–Legendre rule on [-1, 1]",
            "entry": "node 5",
        }
    ]


def test_noisy_last_digits_are_one_fact_and_do_not_bury_a_typo(tmp_path):
    rng = np.random.default_rng(0)
    nodes, weights = (
        [text[:-2] + f"{rng.integers(100):02d}" for text in column] for column in legendre(20, 40)
    )
    result = audited(tmp_path, arrays(nodes, weights))
    assert result
    assert [(rule.printed_digits, rule.digits in (36, 37)) for rule in result.rules] == [(40, True)]
    weights[3] = changed(weights[3], 25)
    assert [f.entry for f in audited(tmp_path, arrays(nodes, weights)).findings] == ["weight 4"]


def test_scipys_largest_rule_is_recognised(tmp_path):
    columns = (map(repr, column[512:].tolist()) for column in special.roots_legendre(1024))
    result = audited(tmp_path, arrays(*columns))
    assert [rule.rule for rule in result.rules] == ["1024-point Gauss–Legendre rule on [-1, 1]"]
    assert result


def test_a_rule_of_simple_fractions_is_known_only_beside_the_next_of_its_series(tmp_path):
    def rows(elements):
        pairs = zip(*gauss(uniform(2, elements, 0)), strict=True)
        return "".join(f"{{{x:.16f}, {w:.16f}}},\n" for x, w in pairs)

    assert not audited(tmp_path, rows(2)).rules
    found = audited(tmp_path, rows(2) + rows(3))
    assert [rule.rule for rule in found.rules] == [
        f"optimal rule for C0 splines of degree 2 on {elements} elements on [0, 1]"
        for elements in (2, 3)
    ]
    found = audited(tmp_path, rows(2).replace("0.83333333333", "0.83333335333") + rows(3))
    assert [(finding.line, finding.correct) for finding in found.findings] == [(3, f"{5 / 6:.16f}")]


def test_the_largest_spline_rule_is_recognised(tmp_path):
    rule = gauss(uniform(10, 64, 3), 20)
    result = audited(tmp_path, arrays(as_text(rule.nodes, 18), as_text(rule.weights, 18)))
    assert [found.rule for found in result.rules] == [
        "optimal rule for C3 splines of degree 10 on 64 elements on [0, 1]"
    ]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"])
def test_encodings(encoding, tmp_path):
    nodes, weights = legendre(6)
    weights[0] = changed(weights[0], 2)
    text = "// Règle\r\n" + arrays(nodes, weights)
    (finding,) = audited(tmp_path, text.encode(encoding)).findings
    assert (finding.line, finding.column, finding.given) == (3, 6, weights[0])


def test_what_is_skipped_and_what_cannot_be_read(tmp_path, cli):
    nodes, weights = legendre(6)
    wrong = arrays(nodes, [changed(weights[0], 9), *weights[1:]])
    for folder in (".git", "src"):
        (tmp_path / folder).mkdir()
    (tmp_path / ".git" / "old").write_text(wrong)
    (tmp_path / "src" / "data.bin").write_bytes(b"\0\1\2" + wrong.encode())
    (tmp_path / "src" / "rule.py").write_text(arrays(nodes, weights))
    (tmp_path / "src" / "loop").symlink_to(tmp_path)
    (tmp_path / "src" / "dead").symlink_to("nowhere")
    os.mkfifo(tmp_path / "src" / "pipe")
    status, out, _ = cli("audit .")
    assert status == 0
    assert "1 rule and 0 wrong entries in 1 file (1 binary file skipped)" in out
    status, out, _ = cli("audit src missing.c")
    assert status == 2
    assert "missing.c: cannot be read: No such file" in out


@pytest.mark.parametrize("paths", [[], 3, b"src", [None]])
def test_bad_paths(paths):
    with pytest.raises(InputError):
        audit(paths)


@pytest.mark.parametrize("digits", [7, 8, 16])
def test_ninths_in_a_programs_output_are_no_mistyped_rule(digits, tmp_path):
    """The linear rule on nine unit elements has the nodes 2/3 and 8 + 1/3, and short weights."""
    ninths = [*[3] * 11, 6, 3, 6, 6, 3, 4, 4]
    text = "".join(f"{row} 7: {n / 9:.{digits}f}\n" for row, n in enumerate(ninths))
    assert not audited(tmp_path, text).findings
