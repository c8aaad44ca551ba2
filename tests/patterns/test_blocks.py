"""Blocks give the rules of `gauss`, in Python and in the code that is written from them."""

import dataclasses
import json
import re
import runpy
import subprocess
from fractions import Fraction as F
from pathlib import Path

import numpy as np
import pytest
from helpers import assert_exact, needs, uniform
from oracle.all_blocks import disagreements
from oracle.independent import fraction

import hpquad
from hpquad import InputError, blocks, gauss
from hpquad.formats.writing.block_code import LANGUAGES
from hpquad.patterns.cutting import foreseen_length


@pytest.mark.parametrize(
    "case", [(0, -1, 16), (1, 0, 16), (2, 0, 34), (3, 2, 16), (4, 0, 34), (6, 1, 34), (9, 1, 16)]
)
def test_blocks_have_the_digits_of_gauss(case):
    assert disagreements(*case) == []


@pytest.mark.parametrize("interval", [(-1, 1), ("1/3", 7), (-50, 51), (10**9, 10**9 + 1)])
def test_any_interval(interval):
    rule = blocks(4, 1, 20).rule(101, interval)
    assert rule == gauss(uniform(4, 101, 1, interval), 20)
    assert_exact(rule)


def test_the_json_is_enough_to_follow_its_recipe(cli):
    table = json.loads(cli("blocks --degree 4 --continuity 1 --digits 25 --format json").out)
    assert table["format_version"] == 2
    assert "Proved" in table["assurance"]
    assert "Only checked" in table["assurance"]
    assert len(table["short_rules"]) == table["least_elements"] - 1
    for elements in range(table["least_elements"], table["least_elements"] + 9):
        middle = table["middles"][elements % len(table["middles"])]
        side = (elements - middle["elements"]) // 2
        starts = range(table["boundary"]["elements"], side, table["repeated"]["elements"])
        laid = [(0, table["boundary"]), *((start, table["repeated"]) for start in starts)]
        left = [start + F(x) for start, block in laid for x in block["nodes"]]
        nodes = [
            *left,
            *(side + F(x) for x in middle["nodes"]),
            *(elements - x for x in left[::-1]),
        ]
        right = gauss(uniform(4, elements, 1, (0, elements)), 30).nodes
        assert max(abs(a - fraction(b)) for a, b in zip(nodes, right, strict=True)) < 1e-24


@pytest.mark.parametrize("format", ["text", "latex", "json", "c"])
def test_blocks_are_not_read_as_one_rule(cli, format):
    cli(f"blocks --degree 5 --continuity 1 --format {format} -o blocks")
    with pytest.raises(InputError, match="holds the blocks"):
        hpquad.load("blocks")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--format csv", "not as csv"),
        ("--format c --name weights", "a word of its own code"),
        ("--continuity 3", "at most 2"),
        ("--format c --name new", "of C or C++"),
        ("--format fortran --name Merge", "of Fortran"),
        ("--format python --name lambda", "of Python"),
        ("--format julia --name begin", "of Julia"),
        ("-o end.m", "of MATLAB"),
        ("-o my-rule.m", "'my-rule' must be a letter and then"),
        ("--degree 30", "the degree must be at most 24, not 30"),
        ("--degree 300", "the degree must be at most 24, not 300"),
        ("--degree 13 --galerkin", "--degree 13 gives with --galerkin must be at most 24, not 26"),
        ("--digits 100000", "limited to 1,336 digits, and 100,000 are needed"),
        ("--degree 1 --digits 100000", "limited to 50,000 digits, and 100,000 are needed"),
        ("--digits 1000 --format json", "short rules"),
        ("--degree 24 --format c --quad", "and 35 are needed"),
    ],
)
def test_bad_flags_are_refused_before_any_work(cli, flags, message, monkeypatch):
    monkeypatch.delattr("hpquad.patterns.blocks.cut")
    status, out, err = cli(f"blocks --degree 3 {flags}")
    assert (status, out) == (2, "")
    assert message in err


@pytest.mark.parametrize("space", [(2, 0), (3, 1), (3, 2), (5, 0), (6, 1), (7, 2), (9, 8), (4, -1)])
def test_the_limit_foresees_the_length_of_the_blocks(space):
    pattern = blocks(*space, 40).pattern
    foreseen = foreseen_length(*space, pattern.digits)
    assert pattern.least_elements < 1.5 * foreseen < max(2 * pattern.least_elements, 100)


def test_the_library_has_the_same_limits():
    with pytest.raises(InputError, match="1,336 digits, and 99,999 are needed"):
        blocks(3, dps=99_999)
    with pytest.raises(InputError, match="at most 24, not 25"):
        blocks(25)
    with pytest.raises(InputError, match="short rules"):
        len(dataclasses.replace(blocks(3), dps=1000).short_rules)


@pytest.mark.parametrize(
    ("format", "name"), [("python", "new"), ("c", "lambda"), ("c", "Class"), ("fortran", "end")]
)
def test_a_word_of_another_language_is_a_good_name(cli, format, name):
    assert f" {name}(" in cli(f"blocks --degree 1 --format {format} --name {name}").out


# Each program prints the nodes and then the weights on [-1, 3], for each number of elements.
SIZES = [*range(1, 70), 1000, 1001, 1002, 1003]
C = """#include <stdio.h>
#include "lay.h"
#include "lay.h"
int main(void) {
    static REAL x[9000], w[9000];
    for (long elements; scanf("%ld", &elements) == 1;) {
        long count = lay(elements, -1, 3, x, w);
        if (count != lay(elements, -1, 3, 0, 0) || lay(0, -1, 3, x, w)) return 1;
        for (long i = 0; i < 2 * count; i++) {
            REAL value = i < count ? x[i] : w[i - count];
            for (int part = 0; part < 3; part++, value -= (double)value)
                printf("%.17g ", (double)value);
        }
    }
}"""
FORTRAN = """program main
  use, intrinsic :: iso_fortran_env, only: wp => REAL
  use lay_module
  real(wp), allocatable :: x(:), w(:), rest(:)
  integer :: elements, status, i, part
  do
    read (*, *, iostat=status) elements
    if (status /= 0) exit
    call lay(elements, -1.0_wp, 3.0_wp, x, w)
    rest = [x, w]
    do i = 1, size(rest)
      do part = 1, 3
        print '(es26.17e3)', dble(rest(i))
        rest(i) = rest(i) - dble(rest(i))
      end do
    end do
  end do
end program"""


def assert_within_4_ulps(values, degree, continuity, bits):
    values = iter(values)
    for elements in SIZES:
        rule = gauss(uniform(degree, elements, continuity, (-1, 3)), 40)
        for node in rule.nodes:
            assert abs(next(values) - fraction(node)) <= 4 * F(2) ** (2 - bits)
        for weight in rule.weights:
            ulp = F(2) ** (int(np.frexp(float(weight))[1]) - bits)
            assert abs(next(values) - fraction(weight)) <= 4 * ulp
    assert next(values, None) is None


def printed_by(compiler):
    """Each number comes as three doubles that add up to it."""
    subprocess.run([*compiler.split(), "-o", "main"], check=True)
    sizes = "\n".join(map(str, SIZES)) + "\n"
    words = subprocess.run("./main", input=sizes, capture_output=True, text=True, check=True).stdout
    parts = [F(float(word)) for word in words.split()]
    return [sum(parts[i : i + 3]) for i in range(0, len(parts), 3)]


@needs("gcc")
@pytest.mark.parametrize(
    ("degree", "continuity", "bits"), [(3, 2, 53), (2, -1, 53), (4, 1, 53), (4, 0, 113)]
)
def test_c(cli, degree, continuity, bits):
    flags = ["--degree", degree, "--continuity", continuity, *["--quad"] * (bits > 53)]
    assert cli("blocks --name lay -o lay.h", *flags) == (0, "", "")
    Path("main.c").write_text(C.replace("REAL", "double" if bits == 53 else "__float128"))
    values = printed_by("gcc -Wall -Wextra -Werror main.c")
    assert_within_4_ulps(values, degree, continuity, bits)


@needs("gfortran")
@pytest.mark.parametrize(("degree", "continuity", "bits"), [(2, 1, 53), (1, 0, 53), (3, 1, 113)])
def test_fortran(cli, degree, continuity, bits):
    flags = ["--degree", degree, "--continuity", continuity, *["--quad"] * (bits > 53)]
    assert cli("blocks --name lay -o lay.f90", *flags) == (0, "", "")
    Path("main.f90").write_text(FORTRAN.replace("REAL", "real64" if bits == 53 else "real128"))
    values = printed_by("gfortran -std=f2008 -fcheck=all lay.f90 main.f90")
    assert_within_4_ulps(values, degree, continuity, bits)


@pytest.mark.parametrize(("degree", "continuity"), [(3, 2), (6, 1), (0, -1)])
def test_python(cli, degree, continuity):
    cli(f"blocks --degree {degree} --continuity {continuity} --name lay -o lay.py")
    lay = runpy.run_path("lay.py")["lay"]
    values = [F(value) for elements in SIZES for part in lay(elements, -1, 3) for value in part]
    assert_within_4_ulps(values, degree, continuity, 53)
    assert "import" not in Path("lay.py").read_text()
    for kind in (np.int8, np.float32):
        assert lay(np.int32(200), kind(-100), kind(100)) == lay(200, -100.0, 100.0)


@needs("gcc")
def test_a_c_file_is_compiled_by_itself(cli):
    cli("blocks --degree 3 --continuity 1 --name lay -o lay.c")
    assert "--name lay --output lay.c" in Path("lay.c").read_text()
    Path("lay.h").write_text("long lay(long, double, double, double *, double *);")
    Path("main.c").write_text(C.replace("REAL", "double"))
    assert_within_4_ulps(printed_by("gcc -Wall -Wextra -Werror main.c lay.c"), 3, 1, 53)


@needs("g++")
def test_a_header_serves_cpp_under_any_name_that_is_taken(cli):
    words = {*re.findall(r"[A-Za-z]\w*", LANGUAGES["c"].template), "new", "class", "not", "std"}
    results = [cli("blocks --degree 1 --format c --name", word) for word in sorted(words)]
    headers = [result.out for result in results if result.status == 0]
    assert 20 < len(headers) < len(words)
    cli("blocks --degree 3 --continuity 1 --name lay -o lay.h")
    Path("names.cpp").write_text("".join(headers))
    Path("main.cpp").write_text(C.replace("REAL", "double"))
    assert_within_4_ulps(printed_by("g++ -Wall -Werror main.cpp names.cpp"), 3, 1, 53)


def printed_by_octave(code):
    command = ["octave-cli", "--quiet", "--norc", "--no-history", "--eval", code]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "does not agree" not in result.stderr  # the function's name, with its file's
    return [F(float(word)) for word in result.stdout.split()]


@needs("octave-cli")
@pytest.mark.parametrize(
    ("degree", "continuity", "kinds"),
    [
        (3, 2, ("double", "double")),
        (4, 1, ("int32", "int8")),
        (2, -1, ("uint16", "single")),
        (1, 0, ("single", "double")),
        (0, -1, ("int64", "int32")),
    ],
)
def test_matlab(cli, degree, continuity, kinds):
    assert cli(f"blocks --degree {degree} --continuity {continuity} -o lay.m") == (0, "", "")
    call = "[x, w] = lay({0}(n), {1}(-1), {1}(3));".format(*kinds)
    values = printed_by_octave(f"for n = {SIZES}, {call} fprintf('%.17g ', [x; w]); end")
    assert_within_4_ulps(values, degree, continuity, 53)


def test_a_matlab_function_has_the_name_of_its_file(cli):
    assert "--name is ignored" in cli("blocks --degree 1 --name other -o lay.m").err
    assert "= lay(elements" in Path("lay.m").read_text()
    assert "= other(elements" in cli("blocks --degree 1 --name other --format matlab").out
