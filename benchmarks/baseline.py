"""The double-precision solver that hpquad is timed against, in a process of its own.

It is Johannessen's (VikingScientist/IGA-quadrature) if a checkout is named, or else a plain Newton
iteration on SciPy's B-splines.
"""

import multiprocessing
import os
import sys
import time
from collections.abc import Callable
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any, NamedTuple
from unittest.mock import Mock

import numpy as np
import scipy.sparse.linalg
from scipy.interpolate import BSpline

_PATIENCE = 120  # seconds


class Answer(NamedTuple):
    seconds: float
    nodes: list[float]
    weights: list[float]
    direct: bool  # by Newton's method alone, with no continuation


class BaselineError(Exception):
    """The baseline raised, crashed or hung."""


class Baseline:
    def __init__(self, peer: Path | None) -> None:
        self.peer = peer
        self._start()

    def solve(self, degree: int, knots: list[float]) -> Answer:
        self._pipe.send((degree, knots))
        try:
            reply = self._pipe.recv() if self._pipe.poll(_PATIENCE) else "hung"
        except EOFError:
            reply = "crashed"
        if isinstance(reply, Answer):
            return reply
        self._process.kill()
        self._start()
        raise BaselineError(reply)

    def _start(self) -> None:
        context = multiprocessing.get_context("spawn")
        self._pipe, far_end = context.Pipe()
        self._process = context.Process(target=_serve, args=(self.peer, far_end), daemon=True)
        self._process.start()
        far_end.close()


def plain_newton(degree: int, knots: list[float]) -> tuple[Any, Any]:
    """Start between pairs of Greville points, and halve any step that leaves the domain."""
    t = np.array(knots)
    if (len(t) - degree - 1) % 2:
        breaks = np.unique(t)  # one more knot, inside an element so that it makes no jump
        t = np.sort(np.append(t, breaks[len(breaks) // 2 - 1 :][:2].mean()))
    size = len(t) - degree - 1
    integrals = (t[degree + 1 :] - t[:size]) / (degree + 1)
    greville = np.convolve(t[1:-1], np.ones(degree) / degree, "valid")
    x, w = (greville[::2] + greville[1::2]) / 2, integrals[::2] + integrals[1::2]
    rates = degree / (t[degree + 1 : -1] - t[1:size])
    derivative = scipy.sparse.diags([rates, -rates], [-1, 0], shape=(size, size - 1))
    for _ in range(100):
        values = BSpline.design_matrix(x, t, degree).T
        slopes = derivative @ BSpline.design_matrix(x, t[1:-1], degree - 1).T
        jacobian = scipy.sparse.hstack([values, slopes @ scipy.sparse.diags(w)], format="csc")
        dw, dx = np.split(scipy.sparse.linalg.spsolve(jacobian, values @ w - integrals), 2)
        if max(abs(dw / w).max(), abs(dx / w).max()) < 1e-9:
            return x - dx, w - dw
        for _ in range(50):
            inside = (t[1:size:2] < x - dx) & (x - dx < t[degree + 1 :: 2])
            if inside.all() and (w > dw).all():
                break
            dx, dw = dx / 2, dw / 2
        x, w = x - dx, w - dw
    raise ArithmeticError("no convergence")


def _plain_solver(degree: int, knots: list[float]) -> tuple[Any, Any, bool]:
    return *plain_newton(degree, knots), True


def _peer_solver(checkout: Path) -> Callable[[int, list[float]], tuple[Any, Any, bool]]:
    """The peer's continuation calls the solver again, by its global name, so that is watched."""
    sys.dont_write_bytecode = True
    sys.path.insert(0, str(checkout / "python"))
    import getOptimalQuadPoints as peer

    original = peer.getOptimalQuadPoints

    def solve(degree: int, knots: list[float]) -> tuple[Any, Any, bool]:
        peer.getOptimalQuadPoints.reset_mock()
        weights, nodes, *_ = original(knots, degree)
        return nodes, weights, not peer.getOptimalQuadPoints.called

    peer.getOptimalQuadPoints = Mock(wraps=original)
    return solve


def _serve(peer: Path | None, pipe: Connection) -> None:
    solver = _peer_solver(peer) if peer else _plain_solver
    for stream in (1, 2):  # LAPACK complains here when the peer meets a singular matrix
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
    while True:
        degree, knots = pipe.recv()
        try:
            began = time.perf_counter()
            nodes, weights, direct = solver(degree, knots)
            seconds = time.perf_counter() - began
            pipe.send(Answer(seconds, np.ravel(nodes).tolist(), np.ravel(weights).tolist(), direct))
        except Exception as error:
            pipe.send(f"raised {type(error).__name__}")
