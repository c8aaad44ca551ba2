"""The measures of the rules for every mesh size."""

import ctypes
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
from timing import Measure, in_turn, python

from hpquad import SplineSpace, gauss

_CALLER = """#include "rule.h"
long fill(long elements, double *x, double *w) { return rule(elements, 0, 1, x, w); }
"""


def measures() -> Iterator[Measure]:
    def periodic(elements: int) -> None:
        for _ in range(100_000 // elements):  # so that noise hits both sizes alike
            gauss(SplineSpace.uniform(3, elements, periodic=True), 50)

    ratio = 10 * in_turn(partial(periodic, 100_000), partial(periodic, 10_000), 3)
    yield Measure("`gauss`, 100,000 over 10,000 periodic cubic elements", ratio, 13)
    if shutil.which("gcc"):
        name = "`gauss` over the blocks in C, 100,000 cubic elements"
        yield Measure(name, _against_c(100_000), 100, at_least=True)


def _against_c(elements: int) -> float:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        python("-m", "hpquad", "blocks", "--degree", "3", "-o", str(folder / "rule.h"))()
        (folder / "fill.c").write_text(_CALLER)
        subprocess.run(
            ["gcc", "-O2", "-shared", "-fPIC", "fill.c", "-o", "fill.so"], cwd=folder, check=True
        )
        fill = ctypes.CDLL(str(folder / "fill.so")).fill
    fill.argtypes = [ctypes.c_long, *[np.ctypeslib.ndpointer(float)] * 2]

    def in_c() -> np.ndarray:
        nodes, weights = np.empty((2, elements))
        return nodes[: fill(elements, nodes, weights)]

    def solved() -> np.ndarray:
        return gauss(SplineSpace.uniform(3, elements)).to_numpy()[0]

    assert abs(in_c() - solved()).max() < 1e-15
    return in_turn(solved, in_c, 3)


if __name__ == "__main__":
    for measure in measures():
        print(" | ".join(measure.cells()))
