import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from helpers import ROOT, assert_close, uniform

import hpquad.sweeps.work
from hpquad import (
    HpquadWarning,
    InputError,
    SolveError,
    SplineSpace,
    gauss,
    load,
    load_all,
    progress,
    table,
)
from hpquad.formats.writing.style import ENDINGS
from hpquad.paper import TABLE_1

SWEEP = "table --degree 2..5 --continuity 0,1 --elements 1,5..125:30 --digits 40 --format json"


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


def start_and_wait_for_files(folder, **options):
    command = [sys.executable, "-m", "hpquad", *SWEEP.split(), "--jobs", "2", "-o", f"{folder}/"]
    process = subprocess.Popen(command, start_new_session=True, **options)
    while len(list(Path(folder).glob("*.json"))) < 5 and process.poll() is None:
        time.sleep(0.002)
    return process


def test_table_1_has_the_papers_layout(cli):
    cli("table --degree 3 --elements 3,5,7,9,11,39 --digits 16 --half --format latex -o table.tex")
    head, *blocks = Path("table.tex").read_text().split(r"\midrule")
    assert r"$i$ & $\tau_i$ & $\omega_i$ & $\|\mathbf{r}\|$" in head
    for block, (elements, printed) in zip(blocks, TABLE_1.items(), strict=True):
        assert f"$N={elements}$" in block
        rows = [line.split(" & ") for line in block.splitlines() if line[:1].isdigit()]
        ours = [float(cell) for row in rows for cell in row[1:3]]
        assert ours == pytest.approx(list(map(float, printed.split())), abs=2e-16, rel=0)


def test_one_sweep_gives_the_same_files_however_it_runs(cli):
    from distributed import LocalCluster

    assert cli(SWEEP, "--jobs", 1, "-o", "one/").status == 0
    assert len(contents("one")) == 1 + 4 * (2 * 5 + 1)
    assert load("one/d4_c1_n35.json") == gauss(uniform(4, 35, 1), 40)

    assert cli(SWEEP, "--jobs", 2, "-o", "two/").status == 0
    with LocalCluster(n_workers=2, host="127.0.0.1", dashboard_address=None) as cluster:
        assert cli(SWEEP, "--scheduler", cluster.scheduler_address, "-o", "dask/").status == 0
        assert cli(SWEEP, "--scheduler", cluster.scheduler_address) == cli(SWEEP, "--jobs", 1)
    assert contents("one") == contents("two") == contents("dask")

    process = start_and_wait_for_files("killed")
    os.killpg(process.pid, signal.SIGKILL)
    process.wait()
    kept = {path: path.stat().st_ino for path in Path("killed").glob("*.json")}
    assert 5 <= len(kept) < len(contents("one")) - 1
    assert cli(SWEEP, "--jobs", 1, "-o", "killed/").status == 0
    assert contents("killed") == contents("one")
    assert kept == {path: path.stat().st_ino for path in kept}


def test_ctrl_c_leaves_no_traceback(tmp_path):
    def heed_interrupts():
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    process = start_and_wait_for_files(tmp_path, stderr=subprocess.PIPE, preexec_fn=heed_interrupts)
    os.killpg(process.pid, signal.SIGINT)
    assert process.communicate(timeout=60)[1].strip() == b"interrupted"
    assert process.returncode == 130


def test_any_executor_will_do():
    with ThreadPoolExecutor(3) as pool:
        result = table(range(1, 4), [2, 3], digits=20, executor=pool)
    assert result.content == table(range(1, 4), [2, 3], digits=20).content
    assert result.rules["d2_c1_n3"] == gauss(uniform(2, 3), 20)
    assert list(table(2, 3, galerkin=True).rules) == ["d4_c0_n3"]


def after_the_first_rule(action):
    """Listen to a sweep's progress, and act once when a rule is done."""
    actions = [action]
    return progress.listening(lambda _, done: done and actions and actions.pop()())


def assert_partly_kept(result, path):
    assert result.rules["d3_c2_n1"] == gauss(uniform(3, 1), 16)
    assert list(load_all(path)) == list(result.rules.values())
    assert len(result.rules) + len(result.failures) == 40
    assert "was lost" in result.failures["d3_c2_n40"]


@pytest.fixture
def stalled(monkeypatch):
    """Hold back every space but the first, until the test ends."""
    release, real = threading.Event(), hpquad.sweeps.work.solve_all

    def solve_all(requests):
        if requests[0].space.elements > 1:
            release.wait(60)
        return real(requests)

    monkeypatch.setattr(hpquad.sweeps.work, "solve_all", solve_all)
    monkeypatch.setattr(hpquad.sweeps.work, "_TASK_DIMENSION", 100)
    yield release
    release.set()


def test_a_lost_cluster_costs_no_finished_rule(tmp_path, stalled):
    from distributed import Client, LocalCluster

    threads = {"n_workers": 1, "threads_per_worker": 40, "processes": False, "protocol": "tcp"}
    with (
        LocalCluster(host="127.0.0.1", dashboard_address=None, **threads) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        assert table([2, 3], 1, executor=client).content == table([2, 3], 1).content
        with after_the_first_rule(client.close):
            result = table(3, range(1, 41), output=tmp_path / "t.json", executor=client)
        stalled.set()
        assert list(table(3, 1, executor=client).failures) == ["d3_c2_n1"]
    assert_partly_kept(result, tmp_path / "t.json")


def test_an_executor_that_is_shut_down_costs_no_finished_rule(tmp_path, stalled):
    def shut_down():
        pool.shutdown(wait=False, cancel_futures=True)
        stalled.set()

    with ThreadPoolExecutor(1) as pool, after_the_first_rule(shut_down):
        result = table(3, range(1, 41), output=tmp_path / "t.json", executor=pool)
    assert_partly_kept(result, tmp_path / "t.json")


def test_a_failed_space_costs_no_other(cli, monkeypatch):
    def solve_all(requests):
        pairs = zip(requests, real(requests), strict=True)
        return [SolveError("it stopped here") if r.space.elements == 2 else x for r, x in pairs]

    real = hpquad.sweeps.work.solve_all
    monkeypatch.setattr(hpquad.sweeps.work, "solve_all", solve_all)
    result = cli("table --degree 3 --elements 1..3 --jobs 1 -o rules/")
    assert result == (1, "", "error: d3_c2_n2 failed: it stopped here\n")
    assert sorted(contents("rules")) == [".hpquad-sweep", "d3_c2_n1.txt", "d3_c2_n3.txt"]


@pytest.mark.parametrize(
    ("format", "mark"),
    [
        ("text", "NOT PROVED"),
        ("latex", "not proved"),
        ("json", '"proved": false'),
        ("csv", ",false"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*sampl:hpquad.HpquadWarning")
def test_a_rule_that_cannot_be_proved_is_marked(format, mark):
    result = table(3, 3, weight=lambda x: 1 + x, format=format)
    assert mark in str(result)
    assert "samples" in result.unproved["d3_c2_n3"]


def test_a_folder_is_not_mixed_up(tmp_path):
    table(3, 3, output=tmp_path)
    with pytest.raises(InputError, match="other settings"):
        table(3, 5, digits=30, output=tmp_path)
    (tmp_path / ".hpquad-sweep").unlink()
    with pytest.raises(InputError, match="not made by a sweep"):
        table(3, 3, output=tmp_path)


MESHES = [
    SplineSpace.from_breakpoints(3, [0, "1/9", "4/9", 1]),
    SplineSpace.from_breakpoints(3, [0, "1/27", "8/27", 1], [2, 1]),
    uniform(2, 3, interval=(-1, 2)),
    uniform(3, 4, periodic=True),
]


@pytest.mark.parametrize("format", ENDINGS)
def test_a_list_of_spaces_reads_back_in_every_format(tmp_path, format):
    result = table(spaces=MESHES, format=format, output=tmp_path / "table")
    assert (list(result.rules), result.unproved) == (["s1", "s2", "s3", "s4"], {})
    for found, space in zip(load_all(tmp_path / "table"), MESHES, strict=True):
        right = gauss(space, 20)
        assert found.space == space
        assert_close(found.nodes + found.weights, right.nodes + right.weights, 14)


def test_a_list_is_resumed_and_never_mixed_up(tmp_path):
    table(spaces=MESHES[:2], output=tmp_path)
    kept = (tmp_path / "s2.txt").stat().st_ino
    with ThreadPoolExecutor(2) as pool:
        table(spaces=MESHES[:3], output=tmp_path, executor=pool)
    assert (tmp_path / "s2.txt").stat().st_ino == kept
    assert load(tmp_path / "s3.txt") == gauss(MESHES[2])
    with pytest.raises(InputError, match=r"s2\.txt is not for space 2 of this list"):
        table(spaces=[MESHES[0], MESHES[2]], output=tmp_path)
    (tmp_path / "s2.txt").unlink()
    table(spaces=[MESHES[0], MESHES[2]], output=tmp_path)
    assert contents(tmp_path)["s2.txt"].count(b"degree 2") == 1


def test_a_listed_space_that_fails_costs_no_other():
    result = table(spaces=MESHES[:3], weight="x", galerkin=True)
    assert (list(result.rules), list(result.failures)) == (["s1", "s2"], ["s3"])
    assert result.rules["s2"] == gauss(MESHES[1].galerkin(), weight="x")


def test_a_list_takes_knots_that_are_not_rational(cli):
    line = b"0 0 0 sqrt(2) pi / 2 pi pi pi"
    assert cli("table --spaces - --error-bound --jobs 1 -o rules/", stdin=line) == (0, "", "")
    assert load("rules/s1.txt") == gauss(
        SplineSpace.from_breakpoints(2, [0, "sqrt(2)", "pi/2", "pi"])
    )


def test_a_list_is_snapped_and_its_latex_says_which_space_is_which(cli):
    Path("list.txt").write_text("0 0 0 0.333333 1 1 1\n0 0 0 1 2 2 2\n0 0 0 1 1 3 4 4 4\n")
    status, out, err = cli("table --spaces list.txt --snap --format latex --jobs 1")
    assert (status, err) == (0, "note: snapping moved 0.333333 to 1/3\n")
    assert "Breakpoints $0$, $1/3$, $1$; $C^{1}$" in out
    assert "Equal elements of $[0, 2]$; $C^{1}$" in out
    assert "Breakpoints $0$, $1$, $3$, $4$; multiplicities 2, 1" in out
    assert "--snap goes with --spaces" in cli("table --degree 2 --elements 3 --snap").err


def test_floats_in_a_list_get_one_remark():
    with pytest.warns(HpquadWarning, match="float") as caught:
        table(spaces=[SplineSpace.from_breakpoints(2, [0, x, 1]) for x in (0.1, 0.3)], digits=30)
    assert len(caught) == 1


def test_a_file_with_one_knot_vector_a_line(cli):
    Path("meshes").write_bytes(
        b"\xef\xbb\xbf# graded\r\n0 0 0 0 1/9 4/9 1 1 1 1\r\n\r\n"
        b"[0, 0, 0, 0, 1/27, 1/27, 8/27, 1, 1, 1, 1]  # C1\r\n-1;-1;-1;0;1;2;2;2;;\r\n"
    )
    written = cli("table --spaces meshes --jobs 2 --format json")
    assert written == (0, table(spaces=MESHES[:3], format="json").content.decode(), "")
    knots = ",".join(map(str, MESHES[3].knots)).encode()
    assert cli("table --spaces - --degree 3 --periodic --jobs 1 -o t.json", stdin=knots).status == 0
    assert load("t.json") == gauss(MESHES[3])


@pytest.mark.parametrize(
    ("flags", "lines", "words"),
    [
        ("", b"0 0 1 1\n0 0 2 1 1", "line 2: knots must be sorted"),
        ("", b"0 0.5 1", "line 1: its two ends are not repeated"),
        ("", b"0 0 0,5 6 6", "decimal commas"),
        ("", b"# none", "no knot vector"),
        ("--degree 2,3", b"0 0 1 1", "one --degree"),
        ("--elements 2", b"0 0 1 1", "--elements does not go with --spaces"),
    ],
)
def test_a_bad_list_is_refused(cli, flags, lines, words):
    status, _, err = cli(f"table --spaces - {flags}", stdin=lines)
    assert status == 2
    assert words in err


def test_the_arguments_name_spaces_in_one_way():
    for arguments in [{}, {"degree": 3}, {"spaces": []}, {"spaces": MESHES[0]}, {"spaces": [3]}]:
        with pytest.raises(InputError, match=r"(?i)space"):
            table(**arguments)
    with pytest.raises(InputError, match="takes no degree"):
        table(3, spaces=MESHES)


@pytest.mark.parametrize("format", ENDINGS)
def test_the_error_bound_is_in_every_format(cli, format):
    flags = f"--degree 3 --error-bound --digits 17 --format {format} -o"
    assert cli(f"table --elements 3,11 --jobs 1 {flags} table") == (0, "", "")
    assert cli(f"rule --elements 11 {flags} rule") == (0, "", "")
    for name in ("table", "rule"):
        data = Path(name).read_bytes()
        text = np.load(name)["hpquad"].item() if format == "npz" else data.decode()
        assert "6.5281966485641840e-07" in text
        assert "-6.7572513465501290e-08" in text
        found, right = load_all(name)[-1], gauss(uniform(3, 11), 20)
        assert_close(found.nodes + found.weights, right.nodes + right.weights, 15)


def test_a_table_with_no_bound_is_refused_at_once():
    with pytest.raises(InputError, match="polynomial"):
        table(3, 3, weight="exp(x)", error_bound=True)
    with pytest.raises(InputError, match="periodic"):
        table(spaces=MESHES, error_bound=True)


@pytest.mark.parametrize("name", ["listed.json", "listed.csv", "listed.tex"])
def test_saved_lists_with_bounds_still_open(name):
    assert load_all(ROOT / "tests" / "fixtures" / "version_3" / name) == list(
        map(gauss, MESHES[:3])
    )
