"""The examples in the README, the docs, the help and the notebooks run as they are written."""

import doctest
import os
import re
import shlex
import shutil
import subprocess
import sysconfig

import nbformat
import pytest
from helpers import ANNULUS, ROOT
from matplotlib import pyplot
from nbclient import NotebookClient

from hpquad.cli.app import group

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"(?ms)^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"))


def pages_with(language):
    return [pytest.param(page, id=page.name) for page in PAGES if blocks(page, language)]


def as_in_a_clone(folder):
    (folder / "notebooks").mkdir()
    shutil.copy(ANNULUS, folder / "notebooks")


@pytest.mark.parametrize("page", pages_with("pycon"))
def test_python_examples(page, tmp_path, monkeypatch):
    as_in_a_clone(tmp_path)
    monkeypatch.chdir(tmp_path)
    test = doctest.DocTestParser().get_doctest(
        "\n".join(blocks(page, "pycon")), {}, page.name, None, 0
    )
    failed, attempted = doctest.DocTestRunner().run(test)
    pyplot.close("all")
    assert attempted > failed == 0


@pytest.mark.parametrize("page", pages_with("console"))
def test_shell_examples(page, tmp_path):
    as_in_a_clone(tmp_path)
    env = os.environ | {"PATH": sysconfig.get_path("scripts") + os.pathsep + os.environ["PATH"]}
    for example in re.split(r"(?m)^\$ ", "".join(blocks(page, "console")))[1:]:
        command, expected = example.split("\n", 1)
        output = subprocess.run(
            f"({command}) 2>&1",
            shell=True,
            cwd=tmp_path,
            env=env,
            stdout=subprocess.PIPE,
            text=True,
        ).stdout
        assert doctest.OutputChecker().check_output(expected, output, doctest.ELLIPSIS), (
            example + output
        )


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        if path.startswith("https://"):
            continue
        target = page.parent / path
        assert target.exists()
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text(encoding="utf-8"))
            assert anchor in [re.sub(r"\W+", "-", heading.lower()) for heading in headings]


def test_the_examples_in_the_help(cli):
    cli("rule --degree 3 --elements 39 -o rule.csv")
    shutil.copy(ANNULUS, ".")
    for command in [group, *(c for name, c in group.commands.items() if name != "paper")]:
        examples = re.findall(r"(?m)^ +hpquad (.*)", command.help)
        assert examples
        for example in examples:
            jobs = ["--jobs", 1] * example.startswith("table")
            assert cli("", *shlex.split(example), *jobs).status == 0, example


@pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/*.ipynb")), ids=lambda path: path.stem)
def test_notebooks_run_and_show_what_they_showed(path, monkeypatch):
    def results(notebook):
        outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
        assert not any(output.get("name") == "stderr" for output in outputs)
        texts = [o.data["text/plain"] for o in outputs if o.output_type == "execute_result"]
        return texts, sum("image/png" in output.get("data", {}) for output in outputs)

    monkeypatch.delenv("MPLBACKEND")
    monkeypatch.chdir(path.parent)
    stored = nbformat.read(path, as_version=4)
    shown = results(stored)
    assert shown != ([], 0)
    assert results(NotebookClient(stored, timeout=300).execute()) == shown
