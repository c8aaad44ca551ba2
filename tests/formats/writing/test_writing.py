import csv
import json
import re
import runpy
import shlex
import subprocess
from decimal import Decimal
from fractions import Fraction as F
from pathlib import Path

import numpy as np
import pytest
from helpers import ROOT, as_text, needs, rounded, uniform
from oracle.independent import fraction

import hpquad
from hpquad import HpquadWarning, InputError, SplineSpace, gauss, load, load_all, save
from hpquad.formats.writing.style import ENDINGS

RULE = "rule --degree 3 --elements 5 --interval -1 2"
SWEEP = "table --degree 2,3 --elements 1,4 --jobs 1"
HOSTILE = "=50% of a_b & c */ \\ ${x} #1 ~^ <b>|\n'end\" ??/"


@pytest.mark.parametrize("format", ENDINGS)
@pytest.mark.parametrize("command", [RULE, SWEEP, RULE + " --fixed left --weight=-x+2"])
def test_what_is_written_reads_back_and_passes(cli, command, format):
    name = "rule" + ENDINGS[format][0]
    assert cli(command, "-o", name, "--caption", HOSTILE) == (0, "", "")
    bare = format == "csv" and command != SWEEP  # CSV has no room for a single rule's space
    flags = ["--degree", 3, "--elements", 5, "--interval", -1, 2] * bare
    status, out, err = cli("validate", name, *flags)
    assert (status, err) == (0, "")
    assert out.count("Right: ") == out.count("Optimal:    yes") == (4 if command == SWEEP else 1)


@pytest.mark.parametrize("format", ENDINGS)
def test_a_caption_that_looks_like_data_is_not_read(cli, format):
    for caption in [
        "x = [0.1, 0.2]; w = [1.0, 2.0]",
        "0.5 & 1.0 \\\\",
        "node, weight",
        "hpquad: {",
        "a|b;(",
    ]:
        cli(SWEEP, "--format", format, "--caption", caption, "-o", "rules")
        assert cli("validate rules").out.count("Right: ") == 4, caption


@pytest.mark.parametrize("format", ["text", "latex", "markdown", "csv"])
@pytest.mark.parametrize(
    "flags",
    [
        "--half",
        "--digits 60 --group",
        "--decimals 25 --half --group",
        "--digits 4 --group",
        "--digits 40 --interval -1e-9 1e-9 --group",
        "--digits 6 --interval 0 1e12",
        "--decimals 3 --interval -1000 1000",
        "--digits 251 --interval -1e-9 1e-9 --group",
        "--decimals 130 --interval -1e6 1e6",
    ],
)
def test_every_layout_reads_back(cli, format, flags):
    written = cli(f"table --degree 3 --elements 3,4,41 --jobs 1 {flags} --format {format}")
    status, out, _ = cli("validate -", stdin=written.out.encode())
    assert (written.status, status, out.count("Right")) == (0, 0, 3)


@pytest.mark.parametrize("format", [name for name in ENDINGS if name != "csv"])
@pytest.mark.parametrize("command", [RULE + " --certify", SWEEP + " --weight 1+x"])
def test_the_recorded_command_makes_the_same_bytes(cli, command, format):
    cli(command, "--format", format, "--caption", HOSTILE, "-o", "first")
    if format in ("json", "npz"):
        text = np.load("first")["hpquad"].item() if format == "npz" else Path("first").read_text()
        recorded = json.loads(text)["command"]
    else:
        text = Path("first").read_text()
        recorded = re.search("Command: (.*)", text)[1]
    assert hpquad.__version__ in text
    cli("", *shlex.split(recorded)[1:], "-o", "second")
    assert Path("first").read_bytes() == Path("second").read_bytes()


def test_digits_and_decimals_are_correctly_rounded(cli):
    true = gauss(uniform(3, 5, interval=(-1, 2)), 60)
    fields = json.loads(cli(RULE, "--digits", 23, "--format", "json").out)
    assert fields["knots"] == ["-1"] * 4 + ["-0.4", "0.2", "0.8", "1.4"] + ["2"] * 4
    assert (fields["format_version"], fields["degree"]) == (1, 3)
    assert list(map(Decimal, fields["nodes"])) == [rounded(x, 23) for x in true.nodes]
    fields = json.loads(cli(RULE, "--decimals", 23, "--format", "json").out)
    assert fields["nodes"] + fields["weights"] == as_text(true.nodes + true.weights, 23)


def test_only_a_computed_rule_is_called_correctly_rounded(tmp_path):
    rule, file = gauss(uniform(3, 3), 20), tmp_path / "rule.h"
    save(rule, file)
    assert "3 nodes, correctly rounded to double precision" in file.read_text()
    save(hpquad.Rule(rule.space, rule.nodes, rule.weights, 20), file)
    assert "3 nodes, 20 digits rounded to double precision" in file.read_text()


def test_too_few_digits_for_the_smallest_element_get_a_warning(cli):
    assert "too coarse" in cli("table --degree 3 --elements 500 --decimals 3 --jobs 1").err
    assert (
        "too coarse" in cli("rule --degree 3 --elements 5 --interval 1e18 1000000000000000001").err
    )


def test_other_tools_read_the_data_formats(cli):
    expected = gauss(uniform(3, 5, interval=(-1, 2))).to_numpy()
    for name in ("rule.txt", "rule.npz", "rule.csv"):
        cli(RULE, "--digits", 17, "-o", name)
    np.testing.assert_allclose(np.loadtxt("rule.txt")[:, 1:].T, expected, rtol=3e-16)
    np.testing.assert_allclose(
        np.genfromtxt("rule.csv", delimiter=",", names=True)["node"], expected[0]
    )
    assert np.array_equal([np.load("rule.npz")[key] for key in ("nodes", "weights")], expected)


@pytest.mark.parametrize("options", [{}, {"usecols": (1, 2)}])
def test_numpy_does_not_take_groups_of_digits_for_columns(cli, options):
    cli("rule --degree 3 --elements 5 --decimals 15 --group -o rule.txt")
    with pytest.raises(ValueError, match="could not convert"):
        np.loadtxt("rule.txt", **options)


def test_grouped_text_of_the_first_release_still_loads():
    assert load(ROOT / "tests" / "fixtures" / "grouped_v1.txt") == gauss(uniform(3, 5), 22)


@pytest.mark.parametrize("ending", [".json", ".txt", ".tex", ".md"])
def test_a_saved_rule_loads_whole(tmp_path, ending):
    space = SplineSpace.from_breakpoints(3, [0, "1/3", "0.5", 2], [2, 1])
    rule = gauss(space, 45, fixed="left", weight="1 + x**2")
    save(rule, tmp_path / f"rule{ending}")
    loaded = load(tmp_path / f"rule{ending}")
    assert loaded == rule
    assert hpquad.certify(loaded).digits == 45


def test_a_file_of_format_version_1_still_opens():
    rule = load(ROOT / "tests" / "fixtures" / "rule_v1.json")
    space = SplineSpace.from_breakpoints(3, [0, "1/3", "0.5", 2], [2, 1])
    assert rule == gauss(space, 30, fixed="left", weight="1 + x**2")
    rules = load_all(ROOT / "tests" / "fixtures" / "table_v1.json")
    assert rules == [gauss(uniform(2, n), 20) for n in (1, 2)]


def test_loading_and_saving_say_what_is_wrong(tmp_path):
    rule, file = gauss(uniform(3, 3), 20), tmp_path / "rule.json"
    save(rule, file)
    file.write_text(file.read_text().replace('"format_version": 1', '"format_version": 4'))
    with pytest.raises(InputError, match=r"rule\.json: it has format version 4"):
        load(file)
    with pytest.raises(InputError, match="cannot tell the format"):
        save(rule, tmp_path / "rule.xyz")
    with pytest.raises(InputError, match="expected a Rule"):
        save(file, rule)
    with pytest.raises(InputError, match="expected the path"):
        save(rule, None)
    with pytest.raises(InputError, match="Executor"):
        hpquad.table(3, 3, executor=2)
    with pytest.raises(InputError, match="no folder"):
        save(rule, tmp_path / "absent" / "rule.txt")
    with pytest.warns(HpquadWarning, match="double precision, not 50 digits"):
        hpquad.table(3, 3, digits=50, format="c")


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    (file := tmp_path / "rule.txt").write_text("old")
    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(InputError, match="No space left"):
        save(gauss(uniform(3, 3)), file)
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("rule.txt", "old")]


@pytest.mark.parametrize("name", ["a%b", "_a", "a&b", "a*/", "=a", "a b", "1a", "a" * 31])
def test_what_is_no_name_is_refused(cli, name):
    status, out, err = cli(RULE, "--format", "c", "--name", name)
    assert (status, out) == (2, "")
    assert "must be a letter" in err


def test_a_caption_stays_text(cli):
    def written(format):
        return cli(RULE, "--format", format, "--caption", HOSTILE).out

    plain = " ".join(HOSTILE.split())
    assert json.loads(written("json"))["caption"] == plain
    assert {row["caption"] for row in csv.DictReader(written("csv").splitlines())} == {"'" + plain}
    assert r"=50% of a\_b \& c \*/ \\ \${x} \#1 \~\^ \<b\>\|" in written("markdown")
    for format, sign in {"text": "#", "julia": "# ", "matlab": "% "}.items():
        assert all(line.startswith(sign) for line in written(format).splitlines() if "50%" in line)


# Each program integrates the spline (x - 1/5)**3, cut off below 1/5, and prints the relative error.
SOURCE = "table --degree 3 --elements 5,600 --jobs 1 --name r"
PROGRAMS = {
    "c": """#include <stdio.h>
#include "rule.h"
int main(void) {
    KIND sum = 0, knot = (KIND)1 / 5, exact = (KIND)64 / 625;
    for (int i = 0; i < r_d3_c2_n600_size; i++) {
        KIND x = r_d3_c2_n600_nodes[i] - knot;
        if (x > 0) sum += r_d3_c2_n600_weights[i] * x * x * x;
    }
    printf("%g", (double)(sum / exact - 1));
}""",
    "fortran": """program main
  use r_module
  print *, real(sum(r_d3_c2_n600_weights * max(r_d3_c2_n600_nodes - 1 / 5.0_KIND, 0.0_KIND)**3) &
                / (64 / 625.0_KIND) - 1)
end program""",
}


def compiled_error(*command):
    subprocess.run([*command, "-o", "main"], check=True)
    return abs(float(subprocess.run(["./main"], check=True, capture_output=True).stdout))


@needs("gcc")
@pytest.mark.parametrize(
    ("flags", "kind", "bits"), [("", "double", 53), ("--quad", "_Float128", 113)]
)
def test_c_compiles_and_integrates(cli, flags, kind, bits):
    cli(f"{SOURCE} {flags} -o rule.h --caption", HOSTILE + "\\")
    Path("main.c").write_text(PROGRAMS["c"].replace("KIND", kind))
    assert compiled_error("gcc", "-Wall", "-Werror", "-trigraphs", "main.c") < 16 * 2.0**-bits


@needs("gcc")
def test_a_c_header_is_guarded_and_hides_no_other_rule(cli):
    def compiled(*headers):
        Path("main.c").write_text("".join(f'#include "{name}.h"\n' for name in headers) + uses)
        return subprocess.run(["gcc", "-fsyntax-only", "main.c"], capture_output=True, text=True)

    cli(RULE, "-o", "rule.h")
    cli(RULE, "--name", "Rule", "-o", "named.h")
    cli(RULE, "--weight", "2+x", "-o", "other.h")
    cli(SWEEP, "-o", "sweep.h")
    cli("table --degree 3 --elements 4,5 --jobs 1 -o overlap.h")
    uses = "int n = rule_size + Rule_size + rule_d2_c1_n1_size + rule_d3_c2_n5_size;"
    headers = ["rule", "named", "sweep", "overlap"]
    assert compiled(*headers, *headers).returncode == 0
    assert "redefinition" in compiled(*headers, "other").stderr


@needs("gcc")
def test_a_c_file_is_linked_and_reads_back(cli):
    cli("rule --degree 3 --elements 5 --by-element -o rule.c")
    Path("main.c").write_text("""#include <stdio.h>
extern const int rule_count, rule_offsets[];
extern const double rule_weights[];
int main(void) {
    double sum = rule_offsets[5] - rule_count - 5;
    for (int i = 0; i < rule_count; i++) sum += rule_weights[i];
    printf("%g", sum);
}""")
    assert compiled_error("gcc", "-Wall", "-Werror", "main.c", "rule.c") < 1e-14
    assert cli("validate rule.c").status == 0


@needs("gfortran")
@pytest.mark.parametrize(
    ("flags", "kind", "bits"), [("", "real64", 53), ("--quad", "real128", 113)]
)
def test_fortran_compiles_and_integrates(cli, flags, kind, bits):
    cli(f"{SOURCE} {flags} -o rule.f90 --caption", HOSTILE + " &")
    Path("main.f90").write_text(PROGRAMS["fortran"].replace("KIND", kind))
    command = "gfortran -std=f2008 -Wall -Werror rule.f90 main.f90"
    assert compiled_error(*command.split()) < 16 * 2.0**-bits


def test_python_runs_and_integrates(cli):
    cli(f"{SOURCE} -o rule.py --caption", "coding: rot13 " + HOSTILE)
    names = runpy.run_path("rule.py")
    x, w = names["r_d3_c2_n5_nodes"], names["r_d3_c2_n5_weights"]
    assert np.array_equal([x, w], gauss(uniform(3, 5)).to_numpy())
    total = sum(F(b) * max(F(a) - F(1, 5), 0) ** 3 for a, b in zip(x, w, strict=True))
    assert abs(total / F(64, 625) - 1) < 4 * 2.0**-53


def test_quadruple_literals_round_as_the_true_values_do(cli):
    def quad(value):
        scale = F(2) ** (112 - int(np.floor(np.log2(float(value)))))
        return round(value * scale) / scale

    literals = re.findall(
        r"/(.*)_real128/", cli("rule --degree 3 --elements 99 --quad --format fortran").out
    )
    true = gauss(uniform(3, 99), 80)
    assert [quad(F(text)) for text in literals] == [
        quad(fraction(v)) for v in true.nodes + true.weights
    ]


@needs("pdflatex")
@pytest.mark.parametrize(
    ("flags", "one_page"),
    [
        ("--elements 3,5,7,9,11,39 --digits 16 --half", True),
        ("--elements 397 --digits 60", False),
        ("--elements 397 --digits 60 --group --interval -1e-9 1e-9", False),
        ("--elements 1,2 --digits 18 --group --interval -1 1 --name a_b", True),
        ("--elements 3 --digits 20 --weight x^2+1 --fixed both --caption", True),
    ],
)
def test_latex_compiles_inside_the_margins(cli, flags, one_page):
    caption = [HOSTILE + " Bartoň τ ≤ C²"] * flags.endswith("--caption")
    assert cli(f"table --degree 3 --jobs 1 --standalone -o table.tex {flags}", *caption).status == 0
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "table.tex"]
    log = subprocess.run(command, capture_output=True, text=True, errors="replace").stdout
    assert "Output written" in log, log
    assert "Overfull" not in log
    assert "too large" not in log
    assert ("(1 page" in log) == one_page


STEEP = "--degree 5 --elements 1 --interval 1 2 --weight exp(-10^20*(x-1))"


@pytest.mark.parametrize(
    ("command", "given", "cause"),
    [
        (f"rule {STEEP}", "--digits", "gap between two nodes, of length 1.9e-20"),
        (f"rule {STEEP} --reference 1 2", "--digits", "gap between two nodes"),
        (f"table {STEEP} --jobs 1", "--decimals", "gap between two nodes"),
        ("rule --degree 2001 --elements 1", "--digits", "gap between two nodes"),
        ("rule --degree 3 --breakpoints 0,1,1.000000001,2", "--digits", "element, of length 1.0e"),
        ("rule --degree 3 --elements 5000", "--decimals", "element, of length 2.0e-04"),
    ],
    ids=range(6),
)
def test_a_table_that_cannot_be_used_names_the_digits_that_it_needs(cli, command, given, cause):
    said = cli(command, given, 5).err
    needed = int(re.search(rf"too coarse .* {cause}.* needs (\d+) {given[2:]}", said)[1])
    assert "too coarse" in cli(command, given, needed - 1).err
    assert "too coarse" not in cli(command, given, needed).err


def test_doubles_can_be_too_coarse_for_the_nodes(cli):
    assert "double precision are too coarse" in cli(f"rule {STEEP} -o rule.npz").err
    assert cli(f"rule {STEEP} --quad -o rule.h").err == ""
    assert cli(f"rule {STEEP} --by-element -o rule.npz").err == ""
    assert cli("rule --degree 2 --continuity -1 --elements 3 --by-element").err == ""


def test_crowded_nodes_are_not_moved_onto_their_knot():
    rule = gauss(uniform(5, 1, interval=(1, 2)), weight="exp(-10^20*(x-1))")
    laguerre = np.polynomial.laguerre.laggauss(3)[0]
    assert rule.by_element().nodes * 1e20 == pytest.approx(laguerre, rel=1e-14)
