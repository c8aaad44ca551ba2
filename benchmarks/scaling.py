"""The measures that need no baseline: growth with size and digits, start-up, and sweeps."""

import multiprocessing
import random
import resource
import sys
import tempfile
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from fractions import Fraction
from functools import partial
from itertools import accumulate
from pathlib import Path

import numpy as np
from dense import findroot_rule
from timing import Measure, clocked, in_turn, python

import hpquad
from hpquad import SplineSpace, gauss

_SWEEP = "table --degree 3..8 --continuity 0..2 --elements 40..400:40 --digits 50 --format json"
_WEIGHTS = "exp(x)", "1 + x"
_UNEVEN = "row_rules", "error_bound"  # on equal elements, most rows would share one solve
_MOST_ELEMENTS = dict.fromkeys(("gauss", "certify", "validate", "save"), 100_000)
_MOST_ELEMENTS |= dict.fromkeys(_UNEVEN, 10_000)
_FIRST_CALL = "import hpquad; hpquad.gauss(hpquad.SplineSpace.uniform(3, 39), 50).nodes"


def growth() -> Iterator[Measure]:
    """Every run has a new process. A repeat would reuse memory that a large run must fetch."""
    for task, most in _MOST_ELEMENTS.items():
        fewer = most // 10
        runs = {fewer: [], most: []}
        for elements in (fewer, most) * 3 + (fewer,):
            runs[elements].append(_in_new_process(task, elements))
        short, little = np.mean(runs[fewer], axis=0)
        long, much = np.mean(runs[most], axis=0)
        name = f"`{task}`, {most:,} over {fewer:,} {'uneven ' * (task in _UNEVEN)}cubic elements"
        yield Measure(f"{name}: time ({long:.1f} s)", long / short, 13)
        yield Measure("The same: peak memory", much / little, 13)
        yield Measure(f"The same: peak memory at {most:,}", much, 2, unit=" GB")


def measures() -> Iterator[Measure]:
    space = SplineSpace.uniform(3, 39)
    yield Measure(
        "Dense `mpmath.findroot` over `gauss`, cubic, 39 elements, 1,000 digits",
        _against_findroot(space),
        100,
        at_least=True,
    )
    ratio = in_turn(partial(gauss, space, 10_000), partial(gauss, space, 1_000), 5)
    yield Measure("10,000 over 1,000 digits, cubic, 39 elements", ratio, 60)
    weighted = (partial(gauss, SplineSpace.uniform(3, 1_000), 50, weight=w) for w in _WEIGHTS)
    name = "The weight `exp(x)` over `1 + x`, cubic, 1,000 elements, 50 digits"
    yield Measure(name, in_turn(*weighted, 5), 10)
    ratio = in_turn(python("-m", "hpquad", "--help"), python("-c", "import sympy"), 7)
    yield Measure('`hpquad --help` over `python -c "import sympy"`', ratio, 0.8)
    sweeps = (python("-m", "hpquad", *_SWEEP.split(), "--jobs", jobs) for jobs in "21")
    yield Measure("A sweep of 180 spaces on two processes over one", in_turn(*sweeps, 3), 0.65)
    seconds, run = clocked(lambda: hpquad.trace(space, 20, steps=200))
    assert run.rule == gauss(space, 20)
    yield Measure("`trace`, 39 elements, 200 steps, 20 digits", seconds, unit=" s")
    yield Measure(
        "Reading all its rules and crossings", clocked(lambda: run.crossings)[0], unit=" s"
    )
    seconds, proved = clocked(lambda: hpquad.certify(gauss(_wild_space(), 50)))
    assert proved
    yield Measure("Degree 24 on 14 elements over 30 decades, 50 digits, proved", seconds, unit=" s")
    seconds = min(clocked(python("-c", _FIRST_CALL))[0] for _ in range(3))
    yield Measure("A new process, through its first 50-digit rule", seconds, unit=" s")


def _wild_space() -> SplineSpace:
    lengths = [Fraction(f"{10 ** (-30 * k / 13):.3e}") for k in range(14)]
    random.Random(24).shuffle(lengths)
    return SplineSpace.from_breakpoints(24, accumulate(lengths, initial=0))


def _against_findroot(space: SplineSpace) -> float:
    """``findroot`` gets a head start: the right rule in doubles."""
    rule = gauss(space, 1_000)
    dense = partial(findroot_rule, space.degree, space.knots, *rule.to_numpy(), 1_005)
    found = dense()
    assert hpquad.Rule(space, found[: len(rule)], found[len(rule) :], 1_000) == rule
    return in_turn(dense, lambda: gauss(space, 1_000).nodes, 5)


def _in_new_process(task: str, elements: int) -> tuple[float, float]:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        pool.submit(_run_task, task, 10).result()  # which imports, and builds the kernel
        return pool.submit(_run_task, task, elements).result()


def _run_task(task: str, elements: int) -> tuple[float, float]:
    """Return the task's seconds, and the whole process's peak memory in GB."""
    space = SplineSpace.uniform(3, elements)
    if task in _UNEVEN:
        lengths = np.random.default_rng(0).integers(100, 300, elements + 1)
        space = SplineSpace.from_breakpoints(3, lengths.cumsum())
    if task == "row_rules":
        seconds, _ = clocked(lambda: hpquad.row_rules(space).weights(1))
    else:
        seconds, rule = clocked(lambda: gauss(space, 50))
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "rule.csv"
        if task == "certify":
            seconds, proved = clocked(lambda: hpquad.certify(rule))
            assert proved
        elif task == "error_bound":
            seconds, _ = clocked(lambda: hpquad.error_bound(rule))
        elif task == "save":
            seconds, _ = clocked(lambda: hpquad.save(rule, file))
        elif task == "validate":
            hpquad.save(rule, file)
            rows = (line.split(",") for line in file.read_text().splitlines()[1:])
            _, nodes, weights = zip(*rows, strict=True)
            seconds, text = clocked(lambda: str(hpquad.validate(nodes, weights, space)))
            assert text.startswith("Right")
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return seconds, peak / (1e9 if sys.platform == "darwin" else 1e6)
