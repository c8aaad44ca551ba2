"""How a tabulated weight's cost grows with its pieces: read, solved, proved and saved."""

import tempfile
import time
import tracemalloc
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy.interpolate import PchipInterpolator, make_interp_spline
from timing import Measure

import hpquad
from hpquad.formats.reading import read_weight

_SIZES = 2_000, 20_000


def _from_table(x: np.ndarray, y: np.ndarray, folder: Path):
    np.savetxt(folder / "weight.txt", np.c_[x, y])
    return read_weight(folder / "weight.txt")


_KINDS = {
    "a table": _from_table,
    "a `PchipInterpolator`": lambda x, y, _: PchipInterpolator(x, y),
    "a cubic `BSpline`": lambda x, y, _: make_interp_spline(x, y),
}


def measures() -> Iterator[Measure]:
    for name, make in _KINDS.items():
        _seconds(make, 100)  # which imports, and builds the kernel
        short, long = np.min([[_seconds(make, size) for size in _SIZES] for _ in range(3)], axis=0)
        title = f"The weight from {name}, 20,000 over 2,000 pieces"
        yield Measure(f"{title}: time ({long:.1f} s)", long / short, 13)
        little, much = (_peak(make, size) for size in _SIZES)
        yield Measure(f"The same: Python's peak memory ({much / 1e6:.0f} MB)", much / little, 13)


def _seconds(make, pieces: int) -> float:
    """The points are uneven, so that no two pieces share their denominators."""
    x = np.cumsum(np.random.default_rng(1).uniform(1, 3, pieces + 1))
    x = (x - x[0]) / (x[-1] - x[0])
    began = time.process_time()
    with tempfile.TemporaryDirectory() as folder:
        weight = make(x, 2 + np.sin(40 * x), Path(folder))
        tracemalloc.reset_peak()  # reading reserves room for the largest file, and leaves it unused
        rule = hpquad.gauss(hpquad.SplineSpace.uniform(3, 11), 50, weight=weight)
        assert hpquad.certify(rule)
        hpquad.save(rule, Path(folder) / "rule.json")
    return time.process_time() - began


def _peak(make, pieces: int) -> int:
    tracemalloc.start()
    try:
        _seconds(make, pieces)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


if __name__ == "__main__":
    for measure in measures():
        print(" | ".join(measure.cells()))
