"""What people paste is read rightly, and no number in a table is passed over in silence."""

import random
import re
import warnings
from fractions import Fraction as F

import pytest
from helpers import ROOT
from test_reading import SAME, W, X, arrays, as_bytes, comma, groups, rows

from hpquad import HpquadWarning, InputError
from hpquad.formats.reading.read import list_from, tables_from

FOLDER = ROOT / "tests" / "fixtures" / "pasted"
ONE = "--elements 1 --interval -1 1"
JACOBI = "--weight (1-x)^0.2*(1+x)^0.7"


@pytest.mark.parametrize(
    ("name", "flags", "status", "said"),
    [
        ("digit_groups.f", f"--degree 3 {ONE}", 0, "Right: .*2 nodes"),
        ("data_statements.f", "--degree 1 --elements 1", 0, "Right: "),
        ("r_console.txt", f"--degree 3 {ONE}", 0, "Right, but short"),
        ("skipped_lines.cpp", f"--degree 3 {ONE}", 2, "line 6 .*several rules.*hpquad audit"),
        ("two_rules.cpp", "--degree 3 --elements 1", 2, "line 5 .*several rules.*hpquad audit"),
        ("mathematica.txt", f"--degree 3 {ONE}", 0, "Right: .*28 significant"),
        ("matlab_console.txt", f"--degree 5 {ONE} --fixed both {JACOBI}", 0, "Right: .*4 nodes"),
        ("handbook.txt", f"--degree 9 {ONE}", 0, "Right: .*5 nodes"),
        ("node_at_zero.txt", f"--degree 5 {ONE}", 0, "Right: .*15 significant"),
        ("not_single.txt", "--degree 3 --elements 1", 1, "(?!.*Cause)Wrong.* 9 significant"),
        ("padded_doubles.txt", "--degree 3 --elements 1", 0, "Right: "),
    ],
)
def test_each_file_gives_its_result_with_and_without_its_space(name, flags, status, said, cli):
    for words in (flags, JACOBI * (JACOBI in flags)):
        result = cli(f"validate {words}", FOLDER / name)
        assert result.status == status
        assert re.match(f"(?s)(?:error: .*?)?{said}", result.out + result.err)


def test_the_place_that_r_prints_is_no_breakpoint(cli):
    assert "on [2, 5]" in cli("rule --degree 1 --breakpoints", FOLDER / "r_breakpoints.txt").out
    assert list_from(b" [1] 0 1 2\n [4] 3 4\n", "knots") == ["0", "1", "2", "3", "4"]


@pytest.mark.parametrize("text", ["knots <- c(0, 0, 0.5, 1, 1)", "c(0L, 0L, 0.5, \n1L, 1L)\n"])
def test_knots_in_a_vector_of_r(text):
    assert list_from(text.encode(), "knots") == ["0", "0", "0.5", "1", "1"]


KIN = {
    "quadpack": rows("      data xg (  {i}) / {x} d0 /\n      data wg (  {i}) / {w} d0 /\nc  0.5"),
    "quadpack in groups": rows(
        "      data x({i}) /{x} d0/\n      data w({i}) /{w}d0/", groups(10, " ")
    ),
    "one data statement": arrays("      DATA X /{x}/, W /{w}/", groups(5, " ")),
    "fortran 90 in groups": arrays("x = (/ {x} /)\nw = (/ {w} /)", groups(5, " ")),
    "declared": "integer, parameter :: n = 3\nreal(8) :: x(3), w(3)\n"
    + rows("x({i}) = {x}\nw({i}) = {w}"),
    "r list": f"> gauss.quad(3)\n$nodes\n[1] {X[0]} {X[1]}\n[3] {X[2]}\n\n$weights\n[1] "
    + " ".join(W),
    "r vectors": arrays("# Gauss\nn <- 3L\nx <- c({x})\nw<-c({w})"),
    "r with equal signs": arrays("w = c({w}); x = c({x})"),
    "r with other arrows": arrays("w <<- c({w})\nc({x}) -> x"),
    "r with dots": arrays("w.gauss.3   <- c({w})\nx.gauss.3   <- c({x})"),
    "r members": arrays("rule <- list()\nrule$weights <- c({w})\nrule$nodes <- c({x})"),
    "r entries": "x <- numeric(3)\nw <- numeric(3)\n" + rows("x[{i}] <- {x}\nw[{i}] <- {w}"),
    "r dump": arrays("x <-\nc({x}\n)\nw <-\nc({w}\n)", between=", \n"),
    "r named list": arrays("rule <- list(weights = c({w}),\n  nodes = c({x}))"),
    "r data frame": arrays("rule <- data.frame(\n  x = c({x}),\n  w = c({w})\n)"),
    "r dput": arrays("rule <-\nstructure(list(x = c({x}), w = c({w})), ")
    + 'class = "data.frame", row.names = c(NA, \n-3L))',
    "python keywords": arrays("rule = dict(x=[{x}], w=[{w}])"),
    "r matrix": "     [,1] [,2]\n" + rows("[{i},] {x} {w}"),
    "r frame": "   x  w\n" + rows("{i} {x} {w}"),
    "matlab columns": ">> [x, w] = lgwt(3, -1.0, 1.0)\n"
    + arrays("x =\n\n{x}\n\nw =\n\n{w}\n", between="\n"),
    "matlab matrix": f"ans =\n Columns 1 through 2\n {X[0]} {X[1]}\n {W[0]} {W[1]}\n"
    f" Column 3\n {X[2]}\n {W[2]}\n",
    "octave": f"x =\n\n Columns 1 and 2:\n\n {X[0]} {X[1]}\n\n Column 3:\n\n {X[2]}\nw =\n"
    + " ".join(W),
    "matlab factor": arrays("x =\n{x}\nw =\n", between=" ")
    + "   1.0e-01 *\n"
    + " ".join(f"{w[2]}.{w[3:]}" for w in W),
    "mathematica": "In[1]:= GaussianQuadratureWeights[3, -1, 1, 21]\n\nOut[1]= {"
    + rows("{{{x}`21., {w}`21.3}}, ", end="")[:-2]
    + "}",
    "mathematica broken": "{"
    + rows("{{{x}`21*^0, {w}``21}},\n", lambda t: f"{t[:9]}\\\n{t[9:]}")[:-3]
    + "}",
    "trailing dots": rows("{x}... {w}…"),
    "latex dots": rows(r"{x}\ldots & {w}$\dots$ \\"),
}
HALVES = [
    f"{X[1]} {W[1]}\n±{X[2]} {W[2]}\n",
    f"x, w\n0, {W[1]}\n± {X[2]}…, {W[2]}…\n",
    f"0 & {W[1]} \\\\\n$\\pm {X[2]}$ & {W[2]} \\\\",
    f"| ±x | w |\n|--|--|\n| 0 | {W[1]} |\n| {X[2]} | {W[2]} |",
    f"±Abscissae,Weights\n0,{W[1]}\n{X[2]},{W[2]}\n",
    f"1 0 {W[1]}\n2 +/-{X[2]} {W[2]}\n",
]
TWO_POINTS = "-0.577350269 1.0\n0.577350269 1.0\n"
REFUSED = {
    f"-{X[2]} {W[2]}\n±{X[2]} {W[2]}\n": "line 2 has ±",
    f"0.1 {W[2]}\n±{X[2]} {W[2]}\n": "line 2 has ±",
    f"0 ±{W[1]}\n": "line 1 has ±",
    "x,w\n(0.57735),1.0\n0.57735,1.0\n": r"line 2: '\(0.57735\)' is not a number",
    "[1] 0.1 0.2\n[4] 0.3": "line 2 starts with entry 4",
    "Columns 1 through 2\n0.1 0.2\nColumn 4\n0.3": "line 3 goes on at column 4",
    "Columns 1 through 2\n0.1 0.2 0.3": "line 2 does not fit",
    "# 1\n0 2.0\n# 2\n" + TWO_POINTS: "several rules, of 1 and 2 nodes.*audit",
    TWO_POINTS + "\n" + rows("{x} {w}"): "several rules, of 2 and 3 nodes",
    "n,x,w\n2,-0.57735027,1\n2,0.57735027,1\n" + rows("3,{x},{w}"): "several rules",
    "[[[0.5, 1.0]], [[0.2, 0.5], [0.8, 0.5]]]": "audit",
    "r = {{{0.5, 1.0}},\n{{0.2, 0.5}, {0.8, 0.5}}};": "line 2 starts another table",
    arrays("x = [{x}]\nw = [{w}]\nw = w / 2"): "line 3 changes an array",
    arrays("x = [{x}]\nw = [{w}]\nx[0] *= -1"): "line 3 changes an array",
    arrays("x <- c({x})\nw <- c({w})\nx <- rev(x)"): "line 3 changes an array",
    arrays("x.g <- c({x})\nw.g <- c({w})\nx.g <- -x.g"): "line 3 changes an array",
    arrays("x <- c({x})\nw <- c(5, 8, 5) / 9"): "line 2 computes w",
    arrays("x <- c({x}) |> rev()\nw <- c({w})"): "line 1 computes x",
    arrays("x <- rev(c({x}))\nw <- c({w})"): "line 1 computes x",
    arrays("x <- c({x})\nw <- -c({w})"): "line 2: the number",
    arrays("rule <- matrix(c({x}, {w}), ncol = 2)"): "line 1: 'c' is not a number",
    arrays("x = [{x}]\nw = [{w}]\nplot(0.25, 0.75)"): "line 3: the number '0.25'",
}
REMARKED = {
    "x,y,w\n" + rows("{x},0.25,{w}"): "'0.25' on line 2 .* nor are 2 more",
    "x;y;w\n" + rows("{x};0,25;{w}", comma): "'0,25' on line 2",
    arrays("x = [{x}]\ny = [0.1, 0.2]\nw = [{w}]"): "'0.1' on line 2",
    arrays('{{"x": [{x}], "y": [0.1], "w": [{w}]}}'): "'0.1' on line 1",
    rows("{x} {w}") + "The largest error is 0.001\n": "'0.001' on line 4 is taken as a remark",
}


@pytest.mark.parametrize("name", KIN)
def test_every_digit_arrives(name):
    (table,) = tables_from(as_bytes(KIN[name]))
    assert list(map(F, table.nodes + table.weights)) == list(map(F, X + W))
    assert not table.record.half


@pytest.mark.parametrize("text", HALVES, ids=range(len(HALVES)))
def test_a_table_with_both_signs_is_a_half(text):
    (table,) = tables_from(text.encode())
    assert list(map(F, table.nodes + table.weights)) == list(map(F, X[1:] + W[1:]))
    assert table.record.half


def test_numpys_two_arrays_of_two_numbers_are_no_pairs():
    (table,) = tables_from(b"(array([-0.57735027,  0.57735027]), array([1., 1.]))")
    assert table.nodes == ["-0.57735027", "0.57735027"]


@pytest.mark.parametrize("text", REFUSED, ids=REFUSED.values())
def test_refusals(text):
    with pytest.raises(InputError, match=REFUSED[text]):
        tables_from(text.encode())


@pytest.mark.parametrize("text", REMARKED, ids=REMARKED.values())
def test_decimals_that_are_not_used_get_a_warning(text):
    with pytest.warns(HpquadWarning, match=REMARKED[text]):
        (table,) = tables_from(text.encode())
    assert table.nodes == X


def in_remark(text, place):
    """Tell whether the place is in a comment, or in what was typed at a prompt."""
    before = text[:place].rpartition("\n")[2]
    in_block = text.count("/*", 0, place) > text.count("*/", 0, place)
    return in_block or re.search(r"(^|\s)[#%]|^(c |>|In\[)", before)


TEXTS = {name: text for name, text in (SAME | KIN).items() if isinstance(text, str)}


@pytest.mark.parametrize("name", TEXTS)
def test_an_added_number_is_used_or_named(name):
    text, rng = TEXTS[name].replace("\r\n", "\n").replace("\r", "\n"), random.Random(name)
    gaps = [match.start() for match in re.finditer(r"(?<=[\s,;&|\[{(])|(?=[\n\]})])|\A|\Z", text)]
    gaps = [place for place in gaps if not in_remark(text, place)]
    for _ in range(150):
        place, number = rng.choice(gaps), rng.choice(["0.4242", "-4.242e-1", ".4242"])
        added = rng.choice([" {} ", "\n{}\n", " {}, ", ", {} ", " {}; ", "\t{}\t"]).format(number)
        changed = text[:place] + added + text[place:]
        with warnings.catch_warnings(record=True) as remarks:
            warnings.simplefilter("always")
            try:
                tables = tables_from(changed.encode())
            except InputError:
                continue
        used = [abs(F(entry)) for table in tables for entry in table.nodes + table.weights]
        assert remarks or F("0.4242") in used or F("0.04242") in used, changed
