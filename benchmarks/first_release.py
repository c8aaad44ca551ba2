"""High degrees, against the first release. Its code is taken from this clone's history."""

import io
import os
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator
from pathlib import Path

from timing import Measure

_ROOT = Path(__file__).resolve().parent.parent
_COMMIT = "7274b06"

# Each script prints its own seconds, which leave out the imports.
_KERNEL = """
import sympy, time
from {module} import kernel
began = time.perf_counter()
kernel(100), kernel(100, True)
print(time.perf_counter() - began)
"""
_WILD_MESH = """
import itertools, random, time, scipy.linalg, sympy
from fractions import Fraction
from hpquad import SplineSpace, certify, gauss
lengths = [Fraction(f"{10 ** (-30 * k / 13):.3e}") for k in range(14)]
random.Random(24).shuffle(lengths)
began = time.perf_counter()
space = SplineSpace.from_breakpoints(24, [0, *itertools.accumulate(lengths)])
assert certify(gauss(space, 50))
print(time.perf_counter() - began)
"""


def measures() -> Iterator[Measure]:
    command = ["git", "archive", _COMMIT, "hpquad"]
    archive = subprocess.run(command, cwd=_ROOT, capture_output=True, check=True).stdout
    with tempfile.TemporaryDirectory() as release, tarfile.open(fileobj=io.BytesIO(archive)) as tar:
        tar.extractall(release, filter="data")
        now = _seconds(_KERNEL.format(module="hpquad.splines.basis"), _ROOT)
        then = _seconds(_KERNEL.format(module="hpquad.basis"), release)
        yield Measure("Building the kernel of degree 100, over the first release", now / then, 0.1)
        now, then = _seconds(_WILD_MESH, _ROOT), _seconds(_WILD_MESH, release)
        name = "Degree 24 on 14 elements over 30 decades, proved, over the first release"
        yield Measure(f"{name} ({then:.0f} s)", now / then, 0.2)


def _seconds(script: str, folder: Path | str) -> float:
    """Return the better of two new processes that import hpquad from this folder."""
    env = os.environ | {"PYTHONPATH": str(folder)}
    command = [sys.executable, "-c", script]
    return min(float(subprocess.check_output(command, cwd=folder, env=env)) for _ in range(2))
