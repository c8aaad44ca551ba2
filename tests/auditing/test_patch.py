"""A patch mends just the audited files from any folder, or says where it must be applied."""

import shlex
import subprocess
from pathlib import Path

import pytest
from helpers import needs

pytestmark = needs("git")

RIGHT = (
    "x = [0.3399810435848563, 0.8611363115940526]\nw = [0.6521451548625461, 0.3478548451374538]\n"
)
WRONG = RIGHT.replace("1374", "1734")
FILES = {"top.py", "lib/one.py", "lib/lib/one.py", "lib/two words/two.py", "b/three.py"}
GIT = ["git", "apply"]
PATCH = ["patch", "-p1", "--batch"]


@pytest.fixture(params=["in a repository", "in none"])
def top(request, tmp_path):
    top = tmp_path / "the project"
    for name in FILES:
        (top / name).parent.mkdir(parents=True, exist_ok=True)
        (top / name).write_text(WRONG)
    (top / "build").mkdir()
    if request.param == "in a repository":
        subprocess.run(["git", "init", "-q", top], check=True)
    return top


def run(command, patch):
    return subprocess.run(command, input=patch.encode(), capture_output=True).returncode


def mended(top):
    texts = {name: (top / name).read_text() for name in FILES}
    assert set(texts.values()) <= {RIGHT, WRONG}
    return {name for name in FILES if texts[name] == RIGHT}


@pytest.mark.parametrize(
    "command", [GIT, pytest.param(PATCH, marks=needs("patch"))], ids=["git", "patch"]
)
@pytest.mark.parametrize(
    ("folder", "path", "expected"),
    [
        (".", ".", FILES),
        (".", "lib/lib", {"lib/lib/one.py"}),
        ("lib", "one.py", {"lib/one.py"}),
        ("lib", "../lib/two words", {"lib/two words/two.py"}),
        ("lib", "lib", {"lib/lib/one.py"}),
        ("lib", ".", FILES - {"top.py", "b/three.py"}),
        ("lib/lib", ".", {"lib/lib/one.py"}),
        ("b", ".", {"b/three.py"}),
    ],
)
def test_files_below_the_current_folder(top, folder, path, expected, command, cli, monkeypatch):
    monkeypatch.chdir(top / folder)
    _, patch, said = cli("audit --diff", path)
    assert "git -C" not in said
    assert run(command, patch) == 0
    assert mended(top) == expected


@pytest.mark.parametrize(
    ("folder", "paths", "expected"),
    [
        ("build", ["../b"], {"b/three.py"}),
        ("lib", [".."], FILES),
        ("lib", ["one.py", "../top.py"], {"lib/one.py", "top.py"}),
        ("b", ["../lib/one.py", "."], {"lib/one.py", "b/three.py"}),
    ],
)
def test_files_outside_it_need_the_command_that_is_named(
    top, folder, paths, expected, cli, monkeypatch
):
    monkeypatch.chdir(top / folder)
    _, patch, said = cli("audit --diff", *paths)
    assert run(GIT, patch) != 0
    assert mended(top) == set()
    command = said.partition("Give this patch to: ")[2].splitlines()[0]
    assert run(shlex.split(command), patch) == 0
    assert mended(top) == expected


def test_a_link_leads_to_its_file(top, cli, monkeypatch):
    monkeypatch.chdir(top / "lib")
    Path("link.py").symlink_to("lib/one.py")
    assert run(GIT, cli("audit --diff link.py").out) == 0
    assert mended(top) == {"lib/lib/one.py"}
