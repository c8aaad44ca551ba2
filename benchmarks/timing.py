"""Clocks, and the tables of measures."""

import math
import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any, NamedTuple


class Measure(NamedTuple):
    name: str
    value: float
    target: float | None = None
    at_least: bool = False
    unit: str = ""

    def cells(self) -> list[str]:
        decimals = 0 if self.value >= 100 else 2 if self.value >= 0.1 else 3
        result = f"{self.value:,.{decimals}f}{self.unit}"
        if self.target is None:
            return [self.name, result, ""]
        met = self.value >= self.target if self.at_least else self.value <= self.target
        bound = f"at {'least' if self.at_least else 'most'} {self.target:g}{self.unit}"
        return [self.name, result, bound + ("" if met else ": **missed**")]


def show(header: list[str], rows: Iterable[list[str]]) -> None:
    print(f"\n| {' | '.join(header)} |\n|{'---|' * len(header)}")
    for row in rows:
        print(f"| {' | '.join(row)} |", flush=True)


def show_measures(measures: Iterable[Measure]) -> None:
    show(["Measure", "Result", "Target"], map(Measure.cells, measures))


def clocked(call: Callable[[], Any]) -> tuple[float, Any]:
    began = time.perf_counter()
    result = call()
    return time.perf_counter() - began, result


@contextmanager
def on_one_core() -> Iterator[None]:
    """Keep this process and its new children together. Virtual cores have their own slow spells."""
    if not hasattr(os, "sched_setaffinity"):
        yield
        return
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(cores)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, cores)


def python(*arguments: str) -> Callable[[], Any]:
    """Return a call that runs a new process."""
    return partial(subprocess.run, [sys.executable, *arguments], capture_output=True, check=True)


def in_turn(first: Callable[[], Any], second: Callable[[], Any], rounds: int) -> float:
    """Return the best time of ``first`` over the best time of ``second``."""
    best = [math.inf, math.inf]
    for _ in range(rounds):
        best = [min(old, clocked(call)[0]) for old, call in zip(best, (first, second), strict=True)]
    return best[0] / best[1]
