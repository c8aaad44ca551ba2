"""What pdflatex makes of the tables: every digit is on a page, and no caption stops it."""

import re
import subprocess
import sys
import unicodedata
from pathlib import Path

import pytest
from helpers import needs, uniform

from hpquad import gauss, load
from hpquad.formats.writing.latex_text import escaped, unsettable

pytestmark = needs("pdflatex")
RULE = "rule --degree 3 --elements 3 --standalone -o table.tex"


def compile_inside_the_margins():
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "table.tex"]
    subprocess.run(command, capture_output=True)
    log = Path("table.log").read_text(errors="replace")
    assert "Output written" in log, log[-2000:]
    assert not re.search("Overfull|too large|Missing character", log)


def printed(*options):
    command = ["pdftotext", *options, "table.pdf", "-"]
    return subprocess.run(command, capture_output=True, check=True, text=True).stdout


@needs("pdftotext")
@pytest.mark.parametrize("flags", ["", "--group"])
def test_thousands_of_digits_are_all_on_the_pages(cli, flags):
    assert cli(RULE, "--digits", 3001, *flags.split()).status == 0
    compile_inside_the_margins()
    rows = re.findall(r"(?m)^ *(?:[123] +)?(\d[\d. ]*?)  +(\d[\d. ]*)$", printed("-layout"))
    nodes, weights = ("".join(column).replace(" ", "") for column in zip(*rows, strict=True))
    _, *right = cli("rule --degree 3 --elements 3 --digits 3001 --format csv").out.split()
    assert nodes == "".join(row.split(",")[1] for row in right)
    assert weights == "".join(row.split(",")[2] for row in right)
    assert load("table.tex") == gauss(uniform(3, 3), 3001)


@needs("pdftotext")
def test_names_in_a_caption_are_set(cli):
    assert cli(RULE, "--caption", "Wałęsa, Nguyễn, Ωmega and ς --half x₁ ≠ ∞") == (0, "", "")
    compile_inside_the_margins()
    assert all(word in printed() for word in ("Nguy", "mega and ς", "--half", "∞"))


def test_what_pdflatex_cannot_set_is_named(cli):
    status, _, err = cli(RULE, "--caption", "Trương, Ж and 中 😀 {\u0301")
    assert status == 0
    assert all(name in err for name in ("ư (U+01B0)", "Ж (U+0416)", "中 (U+4E2D)", "U+1F600"))
    compile_inside_the_margins()


@pytest.mark.parametrize("caption", ["W" * 1000, "中" * 1000, "Wide words " * 90])
@pytest.mark.parametrize("digits", [16, 300])
def test_the_longest_captions_stay_on_the_page(cli, caption, digits):
    assert cli(RULE, "--digits", digits, "--caption", caption).status == 0
    compile_inside_the_margins()


def test_no_character_stops_pdflatex(cli):
    characters = [chr(code) for code in range(33, min(sys.maxunicode, 0x20000))]
    characters = [c for c in characters if unicodedata.category(c)[0] not in "CZ"]
    letters = [c for c in characters if not unsettable(c)] + characters[::97]
    letters += [base + chr(mark) for base in "aiα\\%łđ" for mark in range(0x300, 0x333)]
    letters += ["a\u0328\u0301\u0302", "α\u0327\u0301", "i\u0328\u0301"]
    captions = [escaped(" ".join(letters[i : i + 300])) for i in range(0, len(letters), 300)]
    tables = "\n".join(rf"\begin{{table}}\caption{{{c}}}\end{{table}}\clearpage" for c in captions)
    document = rf"\documentclass{{article}}\begin{{document}}\sloppy {tables}\end{{document}}"
    Path("table.tex").write_text(document, encoding="utf-8")
    compile_inside_the_margins()


@needs("pdftotext")
@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("blocks --degree 6 --continuity 1 --half", "Repeated: 2 elements"),
        ("blocks --degree 3 --digits 34 --group", "Repeated: 2 elements"),
        ("rule --degree 4 --continuity 0 --limit --exact", "In closed form"),
        ("rule --degree 3 --elements 5 --exact --half", "real root"),
    ],
)
def test_blocks_and_closed_forms(cli, command, words):
    assert cli(command, "--standalone", "-o", "table.tex") == (0, "", "")
    compile_inside_the_margins()
    assert words in printed()
