"""The measures of the classical rules: a process's first rule, and the largest ones."""

import subprocess
import sys
from collections.abc import Callable, Iterator
from functools import partial

import flint
import mpmath
from timing import Measure, clocked, in_turn

from hpquad import Rule, SplineSpace, certify, classical, gauss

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
    for name, make in (
        ("gauss", partial(gauss, 900, 50)),
        ("classical", partial(classical, "gauss", 900, 50)),
    ):
        title = f"900 Legendre nodes from `{name}`, proved, over Arb's for half of them, 50 digits"
        yield Measure(title, in_turn(partial(_proved, make), _arbs_half, rounds=5), 3)
    for name in ("hermite", "laguerre"):
        ours = partial(_proved, partial(classical, name, 100, 50))
        title = f"{name.title()}, proved, over `mp.gauss_quadrature`, 100 nodes, 50 digits"
        yield Measure(title, in_turn(ours, partial(_mpmaths, name), rounds=3), 0.5)
    space = SplineSpace.uniform(4095, 1, interval=(-1, 1))
    for name, weight in (("Legendre", None), ("Jacobi", _JACOBI)):
        seconds, rule = clocked(partial(gauss, space, 50, weight=weight))
        yield Measure(f"`gauss`, {name}, 2,048 nodes, 50 digits", seconds, unit=" s")
        seconds, proved = clocked(partial(certify, rule))
        assert proved
        yield Measure("The same: `certify`", seconds, unit=" s")


def _proved(make: Callable[[], Rule]) -> None:
    """Make the library forget its latest balls, so that each round does all the work."""
    for name, points in (("gauss", 1), ("hermite", 1), ("hermite", 2)):
        classical(name, points)
    assert certify(make())


def _arbs_half() -> None:
    with flint.ctx.workdps(50):
        for k in range(450):
            flint.arb.legendre_p_root(900, k, weight=True)


def _mpmaths(name: str) -> None:
    with mpmath.workdps(50):
        mpmath.mp.gauss_quadrature(100, name)


def _first_call(imports: str, call: str) -> float:
    """Return the call's seconds after the imports, in the best of three new processes."""
    command = [sys.executable, "-c", _FIRST_CALL.format(imports=imports, call=call)]
    return min(float(subprocess.check_output(command)) for _ in range(3))


if __name__ == "__main__":
    for measure in measures():
        print(" | ".join(measure.cells()))
