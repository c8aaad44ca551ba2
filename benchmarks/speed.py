"""Times hpquad, and prints the tables of docs/performance.md.

    python benchmarks/speed.py [--peer PATH] [--quick]

Every ratio is of times that are taken in turn, in this run.
"""

import argparse
import math
import os
import platform
import sys
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # on both sides

import classical
import patterns
import reading
import scaling
from baseline import Baseline, BaselineError
from cases import CASES, Case
from independent import rule_error, worst_error
from timing import Measure, clocked

import hpquad


class Row(NamedTuple):
    case: Case
    seconds: dict[str, float]
    errors: dict[str, float]
    failures: list[str]  # of the baseline, which can fail in some rounds only

    def ratio(self, name: str, over: str = "baseline") -> float:
        return self.seconds[name] / self.seconds[over]


def solved(degree: int, knots: list, dps: int) -> hpquad.Rule:
    rule = hpquad.gauss(hpquad.SplineSpace(degree, knots), dps)
    assert len(rule.nodes) == len(rule.weights)  # makes the mpf tuples
    return rule


def compare(case: Case, baseline: Baseline, rounds: int) -> Row:
    _, degree, knots = case
    doubles, rule = [float(knot) for knot in knots], solved(degree, knots, 50)
    ours = {
        "50": lambda: solved(degree, knots, 50),
        "50 from doubles": lambda: solved(degree, doubles, 50),
        "16": lambda: hpquad.gauss(hpquad.SplineSpace(degree, knots), 16).to_numpy(),
        "certify": lambda: hpquad.certify(rule),
    }
    seconds, results, failures = dict.fromkeys(["baseline", *ours], math.inf), {}, []
    for _ in range(rounds + 1):  # the first round warms both sides
        try:
            answer = baseline.solve(degree, doubles)
            seconds["baseline"] = min(seconds["baseline"], answer.seconds)
        except BaselineError as error:
            failures.append(str(error))
        for name, call in ours.items():
            took, results[name] = clocked(call)
            seconds[name] = min(seconds[name], took)
    errors = {name: float(rule_error(results[name])) for name in ("50", "50 from doubles")}
    if max(errors.values()) > 1e-50 or not results["certify"]:
        sys.exit(f"{case.name}: hpquad's rule is wrong or unproved")
    errors["16"] = float(worst_error(degree, knots, *results["16"], 60))
    if len(failures) <= rounds:
        errors["baseline"] = float(worst_error(degree, doubles, *answer[1:], 60))
    return Row(case, seconds, errors, failures)


def cells(row: Row) -> list[str]:
    def cell(name: str) -> str:
        return f"{row.seconds[name] * 1e3:.1f} ms, {row.errors[name]:.0e}"

    ratios = [f"{row.ratio(name):.2f}" for name in ("50", "50 from doubles", "16")]
    theirs = [cell("baseline")] if "baseline" in row.errors else []
    ratios = ratios if theirs else ["-"] * 3
    theirs += [f"{failure} in {n} rounds" for failure, n in Counter(row.failures).items()]
    return [row.case.name, "; ".join(theirs), cell("50"), cell("16"), *ratios]


def summary(rows: list[Row]) -> Iterator[Measure]:
    compared = [row for row in rows if "baseline" in row.errors]
    direct = [row for row in compared if row.ratio("16") > 0.2]  # leaves out the baseline's worst

    def mean(name: str, among: list[Row]) -> float:
        return math.prod(row.ratio(name) for row in among) ** (1 / len(among))

    for name, text, targets in [
        ("50", "50 digits", (1.0, 2.5)),
        ("50 from doubles", "50 digits from doubles", (1.0, 2.5)),
        ("16", "16 digits", (0.5, None)),
    ]:
        title = f"`gauss` at {text} over the baseline, geometric mean"
        yield Measure(title, mean(name, compared), targets[0])
        yield Measure("The same, worst case", max(row.ratio(name) for row in compared), targets[1])
    if direct and len(direct) < len(compared):
        for name in ("50", "16"):
            text = f"The mean at {name} digits, on the baseline's {len(direct)} best cases only"
            yield Measure(text, mean(name, direct))
    worst = max(row.ratio("certify", "50") for row in rows)
    yield Measure("`certify` over `gauss` at 50 digits, worst case", worst, 10)


def show(header: list[str], rows: Iterable[list[str]]) -> None:
    print(f"\n| {' | '.join(header)} |\n|{'---|' * len(header)}")
    for row in rows:
        print(f"| {' | '.join(row)} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--peer", type=Path, help="a checkout of VikingScientist/IGA-quadrature")
    parser.add_argument("--quick", action="store_true", help="only the comparison, in one round")
    options = parser.parse_args()
    if options.peer and not (options.peer / "python" / "getOptimalQuadPoints.py").is_file():
        parser.error(f"{options.peer} has no python/getOptimalQuadPoints.py")
    warnings.simplefilter("ignore", hpquad.HpquadWarning)  # doubles as knots are meant here
    print(
        f"hpquad {hpquad.__version__}, Python {platform.python_version()}, {os.cpu_count()} cores."
        f" Baseline: {'the peer' if options.peer else 'plain Newton on SciPy'}."
    )
    baseline = Baseline(options.peer)
    rows = [compare(case, baseline, 1 if options.quick else 15) for case in CASES]
    header = ["Space, elements", "Baseline", "50 digits", "16 digits"]
    show([*header, "Ratio, 50", "Ratio, 50, from doubles", "Ratio, 16"], map(cells, rows))
    measures = [summary(rows)]
    if not options.quick:
        measures += [module.measures() for module in (scaling, classical, patterns, reading)]
    show(["Measure", "Result", "Target"], (m.cells() for group in measures for m in group))


if __name__ == "__main__":
    main()
