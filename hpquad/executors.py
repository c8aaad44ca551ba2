"""Runs many independent pieces of work in an executor that may be lost at any moment."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, Future
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Any, NamedTuple, TypeVar

from hpquad.errors import InputError, quoted

Task = TypeVar("Task")
Result = TypeVar("Result")

_POLL_SECONDS = 0.5
_GONE = "the executor or cluster was lost before it was done"


class Lost(NamedTuple):
    """Stands in place of a result that never came."""

    reason: str


def as_executor(executor: Any) -> Executor | None:
    """Check what a user gave as an executor. A Dask client stands for its own executor."""
    if executor is None:
        return None
    if hasattr(executor, "get_executor"):
        executor = executor.get_executor(pure=False)
    if isinstance(executor, type) or not hasattr(executor, "submit"):
        raise InputError(
            f"expected a concurrent.futures.Executor or a Dask Client, not {quoted(executor)}"
        )
    checked: Executor = executor
    return checked


def results(
    work: Callable[[Task], Result], tasks: Sequence[Task], executor: Executor | None
) -> Iterator[tuple[Task, Result | Lost]]:
    """Yield each task with its result, as soon as that is there or is known to be lost."""
    if executor is None:
        for task in tasks:
            yield task, work(task)
        return
    # `as_completed` would wait for ever for a future that an executor cancels as it shuts down.
    finished: SimpleQueue[Future[Result]] = SimpleQueue()
    pending: dict[Future[Result], Task] = {}
    try:
        for task in tasks:
            future = _submit(executor, work, task)
            pending[future] = task
            future.add_done_callback(finished.put)
        while pending and (done := _next_finished(finished, executor)):
            yield pending.pop(done), _result(done)
        for task in pending.values():
            yield task, Lost(_GONE)
    finally:
        for future in pending:
            with suppress(Exception):  # cancelling is a message to a cluster, which may be gone
                future.cancel()


def _submit(executor: Executor, work: Callable[[Task], Result], task: Task) -> Future[Result]:
    """Return a future even if the executor takes no more work, so that earlier work is kept."""
    try:
        return executor.submit(work, task)
    except Exception as error:  # Dask raises a bare Exception once its client is closed
        refused: Future[Result] = Future()
        refused.set_exception(error)
        return refused


def _next_finished(
    finished: SimpleQueue[Future[Result]], executor: Executor
) -> Future[Result] | None:
    """Wait for a future. Return None once none can come."""
    while True:
        try:
            return finished.get(timeout=_POLL_SECONDS)
        except Empty:
            if _is_closed_dask_client(executor):
                return None


def _is_closed_dask_client(executor: Executor) -> bool:
    """Dask never settles a future whose result was on its way when the connection broke."""
    client = getattr(executor, "_client", None)
    return getattr(client, "status", None) == "closed"


def _result(future: Future[Result]) -> Result | Lost:
    if future.cancelled():
        return Lost(_GONE)
    if (error := future.exception()) is not None:
        return Lost(f"its worker failed with {error!r}")
    return future.result()
