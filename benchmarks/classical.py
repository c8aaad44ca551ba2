"""The measures of the classical rules: a process's first rule, and the largest ones."""

import subprocess
import sys
from collections.abc import Iterator
from functools import partial

from timing import Measure, clocked

from hpquad import SplineSpace, certify, gauss

_JACOBI = "(1-x)^(-0.25) * (1+x)^1.5"
_FIRST_CALL = """
import time
{imports}
began = time.process_time()
{call}
print(time.process_time() - began)
"""
_OURS = "gauss(SplineSpace.uniform(99, 1, interval=(-1, 1)), 50, weight={!r}).nodes"
_THEIRS = "mp.dps = 50; mp.gauss_quadrature(50, {})"


def measures() -> Iterator[Measure]:
    for name, weight, arguments in (
        ("Legendre", None, "'legendre'"),
        ("Jacobi", _JACOBI, "'jacobi', -0.25, 1.5"),
    ):
        ours = _first_call("from hpquad import SplineSpace, gauss", _OURS.format(weight))
        theirs = _first_call("from mpmath import mp", _THEIRS.format(arguments))
        title = f"A process's first {name} rule over `mp.gauss_quadrature`, 50 nodes, 50 digits"
        yield Measure(title, ours / theirs, 0.5)
    space = SplineSpace.uniform(4095, 1, interval=(-1, 1))
    for name, weight in (("Legendre", None), ("Jacobi", _JACOBI)):
        seconds, rule = clocked(partial(gauss, space, 50, weight=weight))
        yield Measure(f"`gauss`, {name}, 2,048 nodes, 50 digits", seconds, unit=" s")
        seconds, proved = clocked(partial(certify, rule))
        assert proved
        yield Measure("The same: `certify`", seconds, unit=" s")


def _first_call(imports: str, call: str) -> float:
    """Return the call's seconds after the imports, in the best of three new processes."""
    command = [sys.executable, "-c", _FIRST_CALL.format(imports=imports, call=call)]
    return min(float(subprocess.check_output(command)) for _ in range(3))


if __name__ == "__main__":
    for measure in measures():
        print(" | ".join(measure.cells()))
