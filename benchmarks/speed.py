"""Times hpquad, and prints the tables of docs/performance.md.

    python benchmarks/speed.py [--peer PATH] [--gismo PROGRAM] [--quick]

Every ratio is of times that are taken in turn, in this run.
"""

import argparse
import math
import os
import platform
import statistics
import sys
import warnings
from collections.abc import Iterator
from itertools import chain
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # on both sides

import classical
import irrational
import patterns
import pieces
import reading
import scaling
import small
from baseline import Baseline, BaselineError
from cases import CASES, Case
from oracle.independent import rule_error, worst_error
from timing import Measure, clocked, on_one_core, show, show_measures

import hpquad

_ROUNDS = 15
_IN_A_ROW = 3  # calls of each side, so that both run with warm caches


class Row:
    """One case, with its best times so far."""

    def __init__(self, case: Case) -> None:
        _, degree, knots = self.case = case
        self.doubles = doubles = [float(knot) for knot in knots]
        self.calls = {
            "50": lambda: solved(degree, knots, 50),
            "50 from doubles": lambda: solved(degree, doubles, 50),
            "proved": lambda: hpquad.certify(solved(degree, knots, 50)),
            "16": lambda: hpquad.gauss(hpquad.SplineSpace(degree, knots), 16).to_numpy(),
        }
        self.seconds = dict.fromkeys(["baseline", *self.calls], math.inf)
        self.errors: dict[str, float] = {}
        self.troubles: list[str] = []  # of the baseline, which can fail in some rounds only

    def ratio(self, name: str) -> float:
        return self.seconds[name] / self.seconds["baseline"]

    def time_a_round(self, baseline: Baseline) -> None:
        if len(self.troubles) < _IN_A_ROW:  # else it is slow, and counts for no mean
            for _ in range(_IN_A_ROW):
                self._time_baseline(baseline)
        for name, call in [*self.calls.items()] * _IN_A_ROW:
            self.seconds[name] = min(self.seconds[name], clocked(call)[0])

    def check(self) -> None:
        errors = {name: float(rule_error(self.calls[name]())) for name in ("50", "50 from doubles")}
        if max(errors.values()) > 1e-50 or not self.calls["proved"]():
            sys.exit(f"{self.case.name}: hpquad's rule is wrong or unproved")
        self.errors |= errors

    def _time_baseline(self, baseline: Baseline) -> None:
        try:
            answer = baseline.solve(self.case.degree, self.doubles)
        except BaselineError as error:
            self.troubles.append(str(error))
            return
        self.seconds["baseline"] = min(self.seconds["baseline"], answer.seconds)
        self.troubles += ["continuation"] * (not answer.direct)
        if "baseline" not in self.errors:
            rule = answer.nodes, answer.weights
            self.errors["baseline"] = float(worst_error(self.case.degree, self.doubles, *rule, 60))


def solved(degree: int, knots: list, dps: int) -> hpquad.Rule:
    rule = hpquad.gauss(hpquad.SplineSpace(degree, knots), dps)
    assert len(rule.nodes) == len(rule.weights)  # makes the mpf tuples
    return rule


def compare(cases: list[Case], baseline: Baseline, rounds: int = _ROUNDS) -> list[Row]:
    """Each round takes all cases, so that no case has only a slow spell of the machine."""
    rows = [Row(case) for case in cases]
    for row in rows * rounds:
        row.time_a_round(baseline)
    for row in rows:
        row.check()
    return rows


def cells(row: Row) -> list[str]:
    ratios = [f"{row.ratio(name):.2f}" for name in ("50", "50 from doubles", "proved", "16")]
    return [row.case.name, timed(row, "baseline"), *ratios]


def troubled_cells(row: Row) -> list[str]:
    theirs = timed(row, "baseline") if "baseline" in row.errors else "-"
    return [row.case.name, ", ".join(dict.fromkeys(row.troubles)), theirs, timed(row, "50")]


def timed(row: Row, name: str) -> str:
    return f"{row.seconds[name] * 1e3:.1f} ms, {row.errors[name]:.0e}"


def summary(rows: list[Row]) -> Iterator[Measure]:
    def mean(name: str) -> float:
        return statistics.geometric_mean(row.ratio(name) for row in rows)

    worst = max(row.ratio(name) for row in rows for name in ("50", "50 from doubles"))
    yield Measure("`gauss` at 50 digits over the baseline, geometric mean", mean("50"), 0.77)
    yield Measure("The same, worst case, knots as fractions or as doubles", worst)
    yield Measure("`gauss` and `certify` together, geometric mean", mean("proved"), 1.12)
    yield Measure("`gauss` at 16 digits, geometric mean", mean("16"), 0.5)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--peer", type=Path, help="a checkout of VikingScientist/IGA-quadrature")
    small.add_option(parser)
    parser.add_argument("--quick", action="store_true", help="leave out growth and other measures")
    options = parser.parse_args()
    if options.peer and not (options.peer / "python" / "getOptimalQuadPoints.py").is_file():
        parser.error(f"{options.peer} has no python/getOptimalQuadPoints.py")
    warnings.simplefilter("ignore", hpquad.HpquadWarning)  # doubles as knots are meant here
    print(
        f"hpquad {hpquad.__version__}, Python {platform.python_version()}, {os.cpu_count()} cores."
        f" Baseline: {'the peer' if options.peer else 'plain Newton on SciPy'}."
    )
    with on_one_core():
        rows = compare(CASES, Baseline(options.peer))
    fair = [row for row in rows if not row.troubles]
    header = ["Space, elements", "Baseline", "50 digits", "From doubles", "Proved", "16 digits"]
    show(header, map(cells, fair))
    header = ["Space, elements", "The baseline's trouble", "Baseline", "50 digits"]
    show(header, (troubled_cells(row) for row in rows if row.troubles))
    show_measures(chain(summary(fair), small.measures(options.gismo)))
    if not options.quick:
        show_measures(scaling.growth())
        modules = scaling, classical, irrational, patterns, reading, pieces
        show_measures(chain.from_iterable(module.measures() for module in modules))


if __name__ == "__main__":
    main()
