"""The Gauss–Legendre rule from Arb, whose balls are proofs.

See F. Johansson and M. Mezzarobba, *Fast and rigorous arbitrary-precision computation of
Gauss–Legendre quadrature nodes and weights*, SIAM Journal on Scientific Computing 40 (2018).
"""

from flint import arb

from hpquad import progress
from hpquad.numerics.balls import Ball, ball_precision

_latest: tuple[int, int, list[tuple[Ball, Ball]]] = (0, 0, [])  # for the proof that follows


def right_half(points: int, bits: int) -> list[tuple[Ball, Ball]]:
    """Return each node of [0, 1] with its weight, from the outermost, to at least so many bits."""
    global _latest
    with ball_precision(bits):  # which is a lock too
        if _latest[0] != points or _latest[1] < bits:
            indices = progress.each("refining", range((points + 1) // 2))
            _latest = points, bits, [arb.legendre_p_root(points, k, weight=True) for k in indices]
        return _latest[2]
