"""The measures of small work: many small rules, and commands beside the start of a process.

    python benchmarks/small.py [--gismo PROGRAM]

PROGRAM is a compiled one that times G+Smo's ``gsPatchRule``. It reads lines that each hold a
degree, a continuity and the breakpoints. For each it prints one line, with the seconds that the
rule took, its nodes and its weights; or the word "failed".
"""

import argparse
import math
import os
import random
import statistics
import subprocess
import tempfile
import time
import tracemalloc
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from itertools import accumulate
from pathlib import Path
from typing import NamedTuple

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
from oracle.independent import worst_error
from timing import Measure, clocked, in_turn, on_one_core, python, show, show_measures

import hpquad
from hpquad import SplineSpace, gauss, gauss_all

_KINDS = [(3, 2, 11), (3, 2, 41), (4, 0, 40), (6, 1, 32)]  # degree, continuity, elements
_LONG_KIND = 3, 2, 999
_RULES = 300
_ROUNDS = 15
_START = "-m", "hpquad", "rule", "--degree", "3", "--elements", "5"


class Knots(NamedTuple):
    degree: int
    continuity: int
    breaks: list[float]
    vector: list[float]


def uneven(rng: random.Random, degree: int, continuity: int, elements: int) -> Knots:
    """Return doubles on [0, 1]. The elements' lengths are random, within a factor of three."""
    ends = list(accumulate((rng.uniform(1, 3) for _ in range(elements)), initial=0.0))
    breaks = [end / ends[-1] for end in ends]
    counts = [degree + 1, *[degree - continuity] * (elements - 1), degree + 1]
    return Knots(degree, continuity, breaks, np.repeat(breaks, counts).tolist())


def together(meshes: list[Knots]) -> list[tuple[np.ndarray, np.ndarray]]:
    spaces = [SplineSpace(knots.degree, knots.vector) for knots in meshes]
    return [rule.to_numpy() for rule in gauss_all(spaces)]


def one_by_one(meshes: list[Knots]) -> list[tuple[np.ndarray, np.ndarray]]:
    return [gauss(SplineSpace(knots.degree, knots.vector)).to_numpy() for knots in meshes]


class Race:
    """G+Smo and hpquad on meshes of one kind, with the best seconds a rule so far."""

    def __init__(self, program: Path, kind: tuple[int, int, int], count: int) -> None:
        rng = random.Random(str(kind))
        self.program = program
        self.name = "degree {} C{}, {:,} uneven".format(*kind)
        tried = [uneven(rng, *kind) for _ in range(count)]
        answers = zip(tried, self._answers(tried), strict=True)
        self.meshes = [knots for knots, answer in answers if _is_right(knots, answer)]
        self.solved = f"{len(self.meshes)} of {count}"
        self._each = self.joined = self.alone = math.inf

    def time_a_round(self) -> None:
        seconds = [answer[0] for answer in self._answers(self.meshes)]
        self._each = np.minimum(self._each, seconds)
        self.joined = min(self.joined, _seconds_a_rule(together, self.meshes))
        self.alone = min(self.alone, _seconds_a_rule(one_by_one, self.meshes[:20]))

    @property
    def theirs(self) -> float:
        """The mean of each mesh's best time."""
        return self._each.mean()

    def cells(self) -> list[str]:
        ratios = (f"{ours / self.theirs:.2f}" for ours in (self.joined, self.alone))
        return [self.name, self.solved, f"{self.theirs * 1e3:.3f} ms", *ratios]

    def _answers(self, meshes: list[Knots]) -> list[list[float]]:
        lines = (" ".join(map(repr, [*knots[:2], *knots.breaks])) + "\n" for knots in meshes)
        options = {"input": "".join(lines), "text": True, "capture_output": True, "check": True}
        replies = subprocess.run([self.program.resolve()], **options).stdout.splitlines()
        return [[] if reply == "failed" else list(map(float, reply.split())) for reply in replies]


def _seconds_a_rule(solve: Callable[[list[Knots]], object], meshes: list[Knots]) -> float:
    """Count the processor's time, since this call is too long to escape other processes."""
    began = time.process_time()
    solve(meshes)
    return (time.process_time() - began) / len(meshes)


def _is_right(knots: Knots, answer: list[float]) -> bool:
    if not answer or not np.isfinite(answer).all():
        return False
    return worst_error(knots.degree, knots.vector, *np.split(np.array(answer[1:]), 2), 20) < 1e-6


def against_gismo(program: Path) -> Iterator[Measure]:
    """Print the table of spaces, and yield its means. Only the meshes that G+Smo solves count."""
    races = [Race(program, kind, _RULES) for kind in _KINDS]
    long = Race(program, _LONG_KIND, 10)
    for race in [*races, long] * _ROUNDS:
        race.time_a_round()
    header = ["Space, elements", "G+Smo solves", "Its time", "`gauss_all`", "`gauss`"]
    show(header, map(Race.cells, [*races, long]))
    joined = statistics.geometric_mean(race.joined / race.theirs for race in races)
    yield Measure("`gauss_all` over G+Smo, geometric mean of the four small spaces", joined, 1.5)
    alone = statistics.geometric_mean(race.alone / race.theirs for race in races)
    yield Measure("The same for `gauss`, one at a time", alone)


def many_rules() -> Iterator[Measure]:
    rng = random.Random(0)
    meshes = [uneven(rng, 3, 2, rng.randint(10, 45)) for _ in range(10 * _RULES)]
    some = meshes[:_RULES]
    assert all(map(np.array_equal, together(some), one_by_one(some)))
    name = "`gauss_all` over a loop of `gauss`: 300 uneven cubic spaces of 10 to 45 elements"
    yield Measure(name, in_turn(partial(together, some), partial(one_by_one, some), 3), 0.2)
    ratio = in_turn(partial(together, meshes), partial(together, some), 5)
    yield Measure("`gauss_all`, 3,000 over 300 such spaces: time", ratio, 13)
    yield Measure("The same: peak memory", _peak_bytes(meshes) / _peak_bytes(some), 13)


def _peak_bytes(meshes: list[Knots]) -> int:
    """Count what Python and NumPy allocate for this call."""
    tracemalloc.start()
    together(meshes)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def in_starts() -> Iterator[Measure]:
    """A start is a new process that prints a small rule."""
    rule = gauss(SplineSpace.uniform(3, 21), 20)
    with tempfile.TemporaryDirectory() as folder:
        table = Path(folder) / "rule.txt"
        pairs = zip(*rule.to_numpy(), strict=True)
        table.write_text("".join(f"{node:.15f} {weight:.15f}\n" for node, weight in pairs))
        assert len(rule) == 12
        assert len(hpquad.audit(table).rules) == 1
        for name, words, target in [
            (
                "`hpquad validate` of a 12-node cubic table, no space named",
                ["validate", table],
                1.5,
            ),
            ("`hpquad audit` of the same file", ["audit", table], 1.5),
            ("`hpquad paper`", ["paper"], 5),
        ]:
            ratio = in_turn(python("-m", "hpquad", *words), python(*_START), 9)
            yield Measure(f"{name}, in starts", ratio, target)
    yield Measure("A start", min(clocked(python(*_START))[0] for _ in range(5)), unit=" s")


def measures(gismo: Path | None) -> list[Measure]:
    doubles_are_meant = warnings.catch_warnings(action="ignore", category=hpquad.HpquadWarning)
    with doubles_are_meant, on_one_core():
        return [*(against_gismo(gismo) if gismo else ()), *many_rules(), *in_starts()]


def add_option(parser: argparse.ArgumentParser) -> None:
    def program(text: str) -> Path:
        if not os.path.isfile(text) or not os.access(text, os.X_OK):
            raise argparse.ArgumentTypeError(f"{text} is no program")
        return Path(text)

    parser.add_argument("--gismo", type=program, help="a program that times G+Smo; see small.py")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    add_option(parser)
    show_measures(measures(parser.parse_args().gismo))
