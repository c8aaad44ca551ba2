"""One table, saved in many ways. Each must give its digits, or a message that names the cause."""

import io
import json
import random
from contextlib import suppress
from fractions import Fraction as F

import numpy as np
import pytest

from hpquad import InputError
from hpquad.formats import files
from hpquad.formats.reading.read import list_from, tables_from

X = ["-0.774596669241483377036", "0.000000000000000000000", "0.774596669241483377036"]
W = ["0.555555555555555555556", "0.888888888888888888889", "0.555555555555555555556"]


def rows(pattern, spell=str, end="\n"):
    pairs = enumerate(zip(X, W, strict=True), 1)
    return "".join(pattern.format(i=i, x=spell(x), w=spell(w)) + end for i, (x, w) in pairs)


def arrays(pattern, spell=str, between=", "):
    return pattern.format(x=between.join(map(spell, X)), w=between.join(map(spell, W)))


def comma(text):
    return text.replace(".", ",")


def groups(size, between):
    def spell(text):
        whole, decimals = text.split(".")
        return whole + "." + between.join(decimals[k : k + size] for k in range(0, 21, size))

    return spell


def saved(save, *array, **named):
    file = io.BytesIO()
    save(file, *array, **named)
    return file.getvalue()


CSV = "node,weight\n" + rows("{x},{w}")
SAME = {
    "spaces": rows("  {x}   {w} "),
    "tabs": rows("{x}\t{w}"),
    "csv": CSV,
    "crlf": CSV.replace("\n", "\r\n"),
    "cr": CSV.replace("\n", "\r"),
    **{name: f"τ,ω\n{rows('{x},{w}')}".encode(name) for name in ("utf-8-sig", "utf-16", "utf-32")},
    "utf-16 with no mark": CSV.encode("utf-16-le"),
    "code page": ("Règle à trois points\n" + CSV).encode("cp1252"),
    "excel": "sep=;\r\nWeight;Node\r\n" + rows("{w};{x};;", comma, "\r\n") + ";;;\r\n",
    "quoted decimal commas": rows('"{x}","{w}"', comma),
    "decimal commas and spaces": rows("{x} {w}", comma),
    "titles": "Table 3: Gauss rule, degree 5\n\n" + CSV + "\nSource: our own code\n",
    "comments": "# 3 points\n% more\n" + rows("{x} {w}  # row {i}\n"),
    "index": rows("{i} {x} {w}"),
    "headers": "I, WEIGHTS, Abscissae\n" + rows("{i}, {w}, {x}"),
    "pandas": ",x,w\n" + rows("{i},{x},{w}"),
    "other columns": "x\tremark\tw\n" + rows("{x}\tfine\t{w}"),
    "commented header": "# w x\n" + rows("{w} {x}"),
    "markdown": "| x | w |\n|---|---|\n" + rows("| {x} | {w} |"),
    "unicode minus": rows("{x} {w}").replace("-", "−"),
    "D exponents": rows("{x}D+00 {w}d0"),
    "no leading zero": rows("{x} {w}").replace("0.", "."),
    "groups of five": rows("{x}   {w}", groups(5, " ")),
    "groups of three": rows("{x};{w}", groups(3, "\u2009")),
    "two rows": arrays("{x}\n{w}\n"),
    "labelled": arrays("Nodes:\n{x}\nWeights:\n{w}\n", between="\n"),
    "latex": rows(r"{i} & ${x}$ & {w} \\ \hline"),
    "latex table": "\\begin{tabular}{cll}\\toprule\n$i$ & $\\omega_i$ & $\\tau_i$ \\\\\n\\midrule\n"
    + rows(r"{i} & \num{{{w}}} & {x} \\ % row", groups(5, r"\,"))
    + "\\bottomrule\n\\end{tabular}",
    "c": arrays(
        "/* 3 */ static const long double x[3] = {{{x}}};\ndouble w[] = {{{w}}};", "{}L".format
    ),
    "c pairs": "double rule[3][2] = {\n" + rows("{{{x}, {w}}},") + "};",
    "fortran": arrays("real(dp) :: xg(3) = (/ {x} /)\nwg = [ {w} ]", "{}_dp".format, ", &\n  "),
    "fortran entries": rows("x({i}) = {x}D0\nw({i}) = {w}D0"),
    "python": arrays("import numpy as np\nweights = np.array([{w}])\nnodes = np.array([{x}])"),
    "fortran 77": arrays("      DATA X /{x}/\n      DATA W /{w}/", "{}D0".format, ",\n     1 "),
    "c++": arrays("std::vector<double> x{{{x}}};\nstd::vector<double> w{{{w}}};"),
    "matlab": arrays("x = [{x}]';\nw = [{w}]';", between=" ...\n  "),
    "numpy repr": arrays("(array([{x}]),\n array([{w}], dtype=float128))", between=",\n  "),
    "numpy print": arrays("[{x}]\n[{w}]\n", between="\n "),
    "latex minus": rows(r"{x} & {w} \\").replace("-", r"\textminus "),
    "python pairs": "[" + rows("({x}, {w}),") + "]",
    "json numbers": arrays('{{"Weights": [{w}], "points": [{x}]}}'),
    "json records": json.dumps([{"x": x, "w": w} for x, w in zip(X, W, strict=True)]),
    "json pairs": json.dumps(list(zip(X, W, strict=True))),
    "npz of text": saved(np.savez, weights=W, nodes=X),
}
REFUSED = {
    "": "empty",
    "node,weight\n": "no rows",
    rows("{x},{w}", comma): "line 1 is ambiguous",
    rows("{x}"): "line 1 has one number",
    rows("{x} {w} {w}"): "line 1 has 3 numbers",
    CSV.replace("0.888", "O.888"): "line 3: 'O.888",
    CSV.replace("," + W[1], ","): "line 3",
    rows("{x} {w}").replace(" " + W[1], ""): "line 2 has 1 number",
    rows("{x} {w}").replace(X[0], "-0.77.45"): "line 1",
    rows("{x} {w}").replace(W[1], "nan"): "line 2: 'nan'",
    rows("{x} {w}") + "Another rule\n" + rows("{x} {w}"): "line 4 interrupts",
    rows("{x}\t{w}").replace(X[0], "#DIV/0!"): "line 1: '#DIV/0!'",
    "i,node\n" + rows("{i},{x}"): "only one column besides the index",
    "i,node,weight\n" + rows("{i},{x},"): "only one column besides the index",
    '// mine\n{\n "nodes": [1], "weights": [1]}': "line 1 is not valid JSON",
    "x,w,w\n" + rows("{x},{w},{w}"): "line 1: both 'w' and 'w'",
    "x = [-sqrt(0.6), 0.0]\nw = [1.0, 1.0]": "not evaluated",
    "x = [0.2, 0.8]\nw = [1.0, 1.0] / 2": "line 2 computes w",
    "x = np.array([0.2, 0.8]) * 2\nw = [1.0, 1.0]": "line 1 computes x",
    "x = np.linspace(0, 1, 3)\nw = [1.0, 4.0, 1.0]": "line 1 computes x",
    "x = [0.1, ..., 0.9,\n1.0]\nw = [0.1, ..., 0.9,\n1.0]": "line 1: '...'",
    "-\\sqrt{3/5} & 5/9 \\\\\n0 & 8/9 \\\\\n\\sqrt{3/5} & 5/9 \\\\": "line 1: '-sqrt3/5'",
    "0.07 0.17 0.67 0.33\n0.33 0.33 0.93 0.17": "line 1 has 4 numbers",
    "0,1\n" + rows("{x},{w}"): "line 1 alone holds whole numbers",
    "x = [0.1, 0.2]\nw = [1.0, 1.0, 1.0]": "2 nodes and 3 weights",
    '{"nodes": [1], "weights": [1,]}': "line 1 is not valid JSON",
    '{"nodes": [1], "weights": [null]}': "weight 1 is None",
    '{"format_version": 4, "anything": 1}': "format version 4.*Upgrade",
    "[" * 100_000: "nested too deeply",
    b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(1, 99)): "not text",
    saved(np.save, np.array([{}, {}])): "Python objects",
    saved(np.save, np.ones((5, 2)))[:-9]: "broken NumPy file",
}


def as_bytes(content):
    return content if isinstance(content, bytes) else content.encode()


@pytest.mark.parametrize("name", SAME)
def test_every_digit_arrives(name):
    (table,) = tables_from(as_bytes(SAME[name]))
    assert list(map(F, table.nodes + table.weights)) == list(map(F, X + W))


@pytest.mark.parametrize("content", REFUSED, ids=REFUSED.values())
def test_what_is_broken_or_ambiguous_is_named(content):
    with pytest.raises(InputError, match=REFUSED[content]):
        tables_from(as_bytes(content))


def test_fractions_and_doubles():
    (table,) = tables_from(rb"0 & \frac{1}{6} \\ 1/2 & 2/3 \\ 1 & $1/6$")
    assert (table.nodes, table.weights) == (["0", "1/2", "1"], ["1/6", "2/3", "1/6"])
    array = np.array([X, W], dtype=float)
    for layout in (array, array.T):
        (table,) = tables_from(saved(np.save, layout))
        assert [table.nodes, table.weights] == array.tolist()


@pytest.mark.parametrize(
    "content",
    [
        "0 0 0.25 1 1",
        "0,0,1/4,1,1\n",
        "knots\r\n0\r\n0\r\n0,25\r\n1\r\n1\r\n".encode("utf-16"),
        "0;0;0,25;1;1",
        "knot,remark\n0,end\n0,end\n0.25,\n1,end\n1,end",
        "0, 0,\n0.25,\n1, 1",
        "[0, 0, 2.5e-1, 1, 1]",
        '{"degree": 1, "knots": [0, 0, "1/4", 1, 1]}',
        "t = [0 0 0.25 1 1];",
        saved(np.save, [0, 0, 0.25, 1, 1]),
    ],
    ids=range(10),
)
def test_knot_files(content):
    assert list(map(F, list_from(as_bytes(content), "knots"))) == [0, 0, F(1, 4), 1, 1]


@pytest.mark.parametrize("content", ["NaN\n0\n1", "0\n1\n#N/A", "knot\nabout 0\n0\n1", "0\nn/a\n1"])
def test_a_damaged_knot_is_never_skipped(content):
    with pytest.raises(InputError, match=r"line \d: '.*' is not a number"):
        list_from(content.encode(), "knots")


def test_a_space_joins_digits_only_where_the_other_lines_say_so():
    assert list_from(b"0 0 33.333 100 100", "knots") == ["0", "0", "33.333", "100", "100"]
    assert list_from(b"0\n0.33333 33\n1", "knots") == ["0", "0.3333333", "1"]
    assert tables_from(b"1 0.250 100\n2 0.750 100")[0].weights == ["100", "100"]
    (table,) = tables_from(b"0.21132 487 0.50000 000\n0.78867 513 0.50000 000")
    assert table.nodes == ["0.21132487", "0.78867513"]


def test_a_file_past_the_size_limit_is_refused_unread(cli, tmp_path):
    with open(tmp_path / "big.csv", "wb") as file:
        file.truncate(files.MAX_FILE_BYTES + 1)
    assert cli("validate big.csv") == (
        2,
        "",
        "error: big.csv: it is larger than the limit of 200 MB\n",
    )


def mutated(data, rng):
    pieces = [bytes([byte]) for byte in b'\0\n"#&(),-./09;=E[\\]_e{}\xff '] + [b"1e999999999"]
    for _ in range(rng.randint(1, 4)):
        start = rng.randrange(len(data) + 1)
        stop = start + rng.choice([0, 1, 1, 5, 40])
        patch = rng.choice(
            [b"", rng.choice(pieces), data[start:stop] * 2, rng.choice(pieces) * 3000]
        )
        data = data[:start] + patch + data[stop:]
    return data


@pytest.mark.filterwarnings("ignore:.* not used")
@pytest.mark.parametrize("seed", range(2))
def test_fuzzed_files_are_read_or_refused(seed, cli):
    own = [
        cli("rule --degree 2 --elements 2 --format", name).out
        for name in ("text", "json", "latex", "markdown", "c", "fortran")
    ]
    rng, samples, read = random.Random(seed), list(map(as_bytes, [*SAME.values(), *own])), 0
    for i in range(2500):
        data = mutated(rng.choice(samples), rng)
        with suppress(InputError):
            read += len(tables_from(data))
        with suppress(InputError):
            list_from(data, "knots")
        if i % 10 == 0:
            assert cli("validate - --degree 5 --elements 1 --interval -1 1", stdin=data).status < 3
    assert 250 < read < 2250
