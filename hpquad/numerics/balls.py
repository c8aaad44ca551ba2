"""Arb's balls: a midpoint and a radius that together hold the true value.

python-flint keeps one precision for the whole process, and it belongs to the caller. So all work on
balls happens inside `ball_precision`.
"""

import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TypeAlias

import gmpy2
from flint import arb, ctx, fmpq
from gmpy2 import mpfr, mpq, mpz

from hpquad.numerics.exact import Array, Exact, Real, integer_ratio, objects

Ball: TypeAlias = arb

_LONGEST_SERIES = 10**7  # so that each power series keeps the length that it is made with
_CONTEXT = threading.RLock()


@contextmanager
def ball_precision(bits: int) -> Iterator[None]:
    """Set Arb's precision, for one thread at a time, and put the caller's settings back."""
    with _CONTEXT:
        callers = ctx.prec, ctx.cap
        ctx.prec = bits
        ctx.cap = _LONGEST_SERIES
        try:
            yield
        finally:
            ctx.prec, ctx.cap = callers


def precision() -> int:
    return int(ctx.prec)


def to_fmpq(value: Real) -> fmpq:
    """Convert a rational, a double or an mpfr to flint's rational."""
    return fmpq(*integer_ratio(value))


def from_fmpq(value: fmpq) -> Exact:
    return mpq(int(value.p), int(value.q))


def to_ball(value: Real) -> Ball:
    """Enclose a rational, a double or an mpfr."""
    return arb(to_fmpq(value))


def midpoint(ball: Ball) -> mpfr:
    """Return the midpoint of a finite ball as an mpfr, without rounding."""
    mantissa, exponent = map(int, ball.mid().man_exp())
    with gmpy2.context(
        precision=max(mantissa.bit_length(), 2), trap_overflow=True, trap_underflow=True
    ):
        return gmpy2.mul_2exp(mpfr(mpz(mantissa)), exponent)


def to_balls(values: Array) -> Array:
    return objects(map(to_ball, values))


def ends_of(balls: Iterable[Ball]) -> tuple[Array, Array]:
    """Return lower and upper bounds of finite balls, as mpfr."""
    ends = [(midpoint(ball.lower()), midpoint(ball.upper())) for ball in balls]
    return objects(low for low, _ in ends), objects(high for _, high in ends)
