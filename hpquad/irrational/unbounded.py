"""Infinite intervals. Each is held as a finite *frame*, and says which of its ends are infinite."""

from typing import Any

from gmpy2 import mpq

from hpquad.errors import InputError
from hpquad.irrational.anchors import Ends, read_ends
from hpquad.irrational.constant import Constant, read_constant
from hpquad.numerics.exact import as_list
from hpquad.splines.mesh import INFINITIES

Unbounded = tuple[bool, bool]

BOUNDED: Unbounded = (False, False)


def read_frame(interval: Any) -> tuple[Ends, Unbounded]:
    """Read any interval. A half-line's frame has length 1, and the whole line's is [-1, 1]."""
    ends = as_list(interval, "the interval's ends")
    signs = list(map(_sign_if_infinite, ends))
    if len(ends) != 2 or not any(signs):
        return read_ends(ends), BOUNDED
    if signs[0] > 0 or signs[1] < 0:
        raise InputError("the interval must start below its end")
    if all(signs):
        return (Constant.of(mpq(-1)), Constant.of(mpq(1))), (True, True)
    end = read_constant(ends[bool(signs[0])], "the interval's finite end")
    if end.rational is None:
        raise InputError(f"the finite end of an infinite interval must be rational, not {end}")
    start = end.rational + signs[0]
    return (Constant.of(start), Constant.of(start + 1)), (bool(signs[0]), bool(signs[1]))


def finite_among(ends: list[Any]) -> list[Any]:
    return [end for end in ends if not _sign_if_infinite(end)]


def end_texts(ends: tuple[str, str], unbounded: Unbounded) -> list[str]:
    return ["-inf" if unbounded[0] else ends[0], "inf" if unbounded[1] else ends[1]]


def interval_text(ends: tuple[str, str], unbounded: Unbounded) -> str:
    return f"{'[('[unbounded[0]]}{', '.join(end_texts(ends, unbounded))}{'])'[unbounded[1]]}"


def _sign_if_infinite(value: Any) -> int:
    text = "" if isinstance(value, int) else str(value).strip().lower().replace("−", "-")
    return 0 if text.lstrip("+-") not in INFINITIES else -1 if text.startswith("-") else 1
