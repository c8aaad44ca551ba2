"""The errors and the warning that hpquad raises."""

import sys
import warnings
from collections.abc import Sequence
from types import FrameType


class HpquadError(Exception):
    """Base of every error that hpquad raises on purpose. Its one argument is the message.

    >>> import hpquad
    >>> try:
    ...     hpquad.SplineSpace.uniform(3, elements=0)
    ... except hpquad.HpquadError as error:
    ...     print(type(error).__name__)
    InputError
    """


class InputError(HpquadError, ValueError):
    """An argument or a file is wrong, ambiguous or past a limit. The message names the cause.

    >>> import hpquad
    >>> hpquad.SplineSpace(1, [0, 0, 2, 1, 1])
    Traceback (most recent call last):
    hpquad.errors.InputError: knots must be sorted, but knot 4 (1) follows knot 3 (2)
    """


class SolveError(HpquadError, ArithmeticError):
    """The digits asked for cannot be given. The message says where the work stopped.

    >>> import hpquad
    >>> hpquad.closed_form(hpquad.gauss(hpquad.SplineSpace.uniform(3, 999)))
    Traceback (most recent call last):
    hpquad.errors.SolveError: ...
    """


class HpquadWarning(UserWarning):
    """The input was taken as given, but may not be what was meant. The message says why.

    >>> import hpquad, warnings
    >>> with warnings.catch_warnings(action="error"):
    ...     hpquad.gauss(hpquad.SplineSpace.from_breakpoints(2, [0, 0.1, 1]), dps=50)
    Traceback (most recent call last):
    hpquad.errors.HpquadWarning: the float 0.1 is taken as its binary value ...
    """


def quoted(value: object, width: int = 40) -> str:
    """Show a user's value in a message: on one line, and cut short if it is long."""
    try:
        text = repr(value[: width + 1] if isinstance(value, str) else value)
    except ValueError:  # Python refuses to print an integer of thousands of digits
        return f"a very long {type(value).__name__}"
    text = " ".join(text.splitlines())
    return text if len(text) <= width + 2 else text[:width] + "..."


def counted(number: int, noun: str, thousands: str = ",") -> str:
    """Return "1 node" or "2 nodes". A rule's heading sets no mark between ``thousands``."""
    plural = noun[:-1] + "ies" if noun.endswith("ry") else noun + "s"
    return f"{number:{thousands}} {noun if number == 1 else plural}"


def listed(items: Sequence[object], most: int = 20) -> str:
    """Name the first items in a message, and count the others."""
    more = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(map(str, items[:most])) + more


def warn(message: str) -> None:
    """Give an `HpquadWarning` at the line that called the package, however deep this call is."""
    frame: FrameType | None = sys._getframe()  # noqa: SLF001 - inspect is slow to import
    level = 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith("hpquad."):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, HpquadWarning, stacklevel=level)
