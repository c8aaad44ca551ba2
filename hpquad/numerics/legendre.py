"""The Gauss–Legendre rule from Arb, whose balls are proofs.

See F. Johansson and M. Mezzarobba, *Fast and rigorous arbitrary-precision computation of
Gauss–Legendre quadrature nodes and weights*, SIAM Journal on Scientific Computing 40 (2018).
"""

from functools import lru_cache

from flint import arb

from hpquad import progress
from hpquad.numerics.balls import Ball, ball_precision


@lru_cache(maxsize=1)  # a proof mostly follows the computation
def left_half(points: int, bits: int) -> tuple[list[Ball], list[Ball]]:
    """Return the nodes of [-1, 0], ascending, and their weights."""
    with ball_precision(bits):
        indices = progress.each("refining", range((points + 1) // 2))
        pairs = [arb.legendre_p_root(points, k, weight=True) for k in indices]
        return [-node for node, _ in pairs], [weight for _, weight in pairs]
