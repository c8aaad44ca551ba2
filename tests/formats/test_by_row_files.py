import csv
import json
import re
import runpy
import shlex
import subprocess
from fractions import Fraction as F
from pathlib import Path

import numpy as np
import pytest
from helpers import ANNULUS, ROOT, needs, rounded, uniform
from scipy.sparse import csr_array

from hpquad import InputError, SplineSpace, load, load_all, read_spaces, row_rules, save
from hpquad.formats.writing.style import ENDINGS

COMMAND = "rule --degree 2 --breakpoints 0,1/3,1/2,1 --by-row"
RULES = row_rules(SplineSpace.from_breakpoints(2, [0, "1/3", "1/2", 1]))
FORMATS = [name for name in ENDINGS if name not in ("latex", "markdown")]


def assert_compressed_rows(arrays, prefix, rules):
    assert np.array_equal(arrays[prefix + "points"], rules.points)
    for order in range(rules.derivatives + 1):
        found = csr_array(
            tuple(arrays[prefix + k] for k in (f"weights_{order}", "columns", "offsets"))
        )
        assert np.array_equal(found.toarray(), rules.weights(order).toarray())


def test_numpy_and_python_get_the_doubles(cli):
    assert cli(COMMAND, "-o", "rows.npz") == cli(COMMAND, "-o", "rows.py") == (0, "", "")
    assert_compressed_rows(np.load("rows.npz"), "", RULES)
    assert_compressed_rows(runpy.run_path("rows.py"), "rule_", RULES)


def test_text_and_csv_have_a_line_for_each_entry(cli):
    cli(COMMAND, "--digits", 30, "-o", "rows.txt")
    cli(COMMAND, "--exact", "-o", "rows.csv")
    exact = RULES.exact_weights(1)
    lines = list(csv.DictReader(Path("rows.csv").read_text().splitlines()))
    assert len(lines) == sum(map(len, exact))
    table = np.loadtxt("rows.txt", dtype="U40")
    for line, cells in zip(lines, table, strict=True):
        i, q = int(line["row"]), int(line["column"])
        assert (F(line["point"]), F(line["weight_1"])) == (RULES.exact_points[q], exact[i][q])
        assert list(map(F, cells[[0, 1, 4]])) == [i, q, rounded(exact[i][q], 30)]


PROGRAMS = {
    "gcc": (
        "rows.h",
        "main.c",
        '#include <stdio.h>\n#include "rows.h"\nint main(void) { double s = 0;'
        " for (int k = rule_offsets[rule_rows - 1]; k < rule_offsets[rule_rows]; k++)"
        ' s += rule_weights_1[k] * rule_points[rule_columns[k]]; printf("%.17g", s); }\n',
    ),
    "gfortran": (
        "rows.f90",
        "main.f90",
        'include "rows.f90"\nuse rule_module\ninteger :: k\nk = rule_offsets(rule_rows) + 1\n'
        "print *, sum(rule_weights_1(k:) * rule_points(rule_columns(k:) + 1))\nend\n",
    ),
}


@pytest.mark.parametrize("compiler", [pytest.param(name, marks=needs(name)) for name in PROGRAMS])
@pytest.mark.parametrize("flags", [[], ["--quad"]])
def test_compiled_code_integrates_the_last_slope_times_x(cli, compiler, flags):
    rows, main, program = PROGRAMS[compiler]
    cli(COMMAND, *flags, "-o", rows)
    Path(main).write_text(program)
    subprocess.run([compiler, main, "-o", "main"], check=True)
    assert float(subprocess.check_output("./main")) == pytest.approx(5 / 6, rel=1e-15)


def test_json_reads_back(cli):
    periodic = row_rules(uniform(2, 3, periodic=True), 2)
    for rules in (periodic, RULES):
        save(rules, "rows.json")
        assert load("rows.json") == rules
    assert load(ROOT / "tests" / "fixtures" / "version_3" / "by_row.json") == RULES

    cli(COMMAND, "--digits", 25, "-o", "rows.json")
    loaded = load("rows.json")
    assert (loaded.dps, loaded.exact_points) == (25, RULES.exact_points)
    for found, right in zip(loaded.exact_weights(1), RULES.exact_weights(1), strict=True):
        assert found == {q: rounded(weight, 25) for q, weight in right.items()}
    with pytest.raises(InputError, match="saved with 25 digits"):
        loaded.exact_weights(1, dps=26)
    cli(COMMAND, "--decimals", 8, "-o", "rows.json")
    assert load("rows.json").dps == 5


def test_digits_that_do_not_tell_the_points_apart_get_a_remark(cli):
    assert "too coarse" in cli("rule --degree 1 --elements 99 --by-row --digits 2").err


def test_a_geometry_gets_rules_for_each_direction(cli):
    command = "rule --refine 3 --by-row --derivatives 0 --geometry"
    cli(command, ANNULUS, "--exact", "-o", "rows.json")
    cli(command, ANNULUS, "-o", "rows.npz")
    right = [row_rules(space.refined(3), 0) for space in read_spaces(ANNULUS)[0]]
    assert load_all("rows.json") == right
    assert_compressed_rows(np.load("rows.npz"), "p0_d1_", right[1])


@pytest.mark.parametrize("format", FORMATS)
def test_no_reader_takes_them_for_one_rule(cli, format):
    cli(COMMAND, "--derivatives", 0, "--format", format, "-o", "rows")
    status, _, err = cli("validate rows")
    assert status == 2
    assert "a rule for each row of a matrix" in err


@pytest.mark.parametrize(
    "flags", ["--exact --derivatives 2", "--points 0,0.1,0.2,1/3,0.4,0.45,0.6,0.7,0.8,1"]
)
def test_the_recorded_command_makes_the_same_bytes(cli, flags):
    first = cli(f"{COMMAND} {flags}")
    assert cli("", *shlex.split(re.search("Command: hpquad (.*)", first.out)[1])) == first


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"format_version": 4}, "version 4"),
        ({"offsets": [0, 3]}, "offsets has 2 entries"),
        ({"offsets": [1, 3, 9, 18, 24, 27]}, "rise from 0"),
        ({"columns": [9] * 27}, "at most 8"),
        ({"columns": [0] * 27}, "must increase"),
        ({"columns": [0.5] * 27}, "whole number"),
        ({"weights_1": None}, "no list named weights_1"),
        ({"weights_0": ["x"] * 27}, "weight 1 is 'x'"),
        ({"degree": None}, "which space"),
        ({"rules": [1]}, "not a list of records"),
    ],
)
def test_a_damaged_file_is_refused(tmp_path, change, words):
    save(RULES, file := tmp_path / "rows.json")
    file.write_text(json.dumps(json.loads(file.read_text()) | change))
    with pytest.raises(InputError, match=words):
        load(file)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--galerkin", "--galerkin does not go with --by-row"),
        ("--weight x", "--weight does not go"),
        ("--by-element", "--by-element does not go"),
        ("--format latex", "not as latex"),
        ("--exact --format c", "only to text, csv and json"),
        ("--points 0.1,0.9", "under B-spline 0"),
    ],
)
def test_flags_that_do_not_fit(cli, flags, words):
    status, out, err = cli(f"{COMMAND} {flags}")
    assert (status, out) == (2, "")
    assert words in err
