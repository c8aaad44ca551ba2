"""Lets long work say how far it is, without knowing who listens."""

from collections.abc import Callable, Collection, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar
from typing import TypeVar

_Piece = TypeVar("_Piece")
Listener = Callable[[str, float], None]

_listener: ContextVar[Listener | None] = ContextVar("hpquad_progress", default=None)


def report(stage: str, done: float) -> None:
    """Say that the share ``done`` of ``stage``, from 0 to 1, is finished."""
    listener = _listener.get()
    if listener is not None:
        listener(stage, done)


def each(stage: str, entries: Collection[_Piece]) -> Iterator[_Piece]:
    """Yield the entries, and report the share of those that came before."""
    for done, entry in enumerate(entries):
        report(stage, done / len(entries))
        yield entry


@contextmanager
def listening(listener: Listener | None) -> Iterator[None]:
    """Send this thread's reports to ``listener``, or nowhere."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def part(stage: str, before: int, size: int, total: int) -> AbstractContextManager[None]:
    """Report a part of some work. Its own reports are heard only if it is all of the work."""
    if size == total:
        return nullcontext()
    report(stage, before / total)
    return listening(None)
