"""A pool of processes in which any one may die, at any moment.

The workers of `ProcessPoolExecutor` share one pipe. If one is killed, all work is lost; and if it
was writing its result just then, the pool waits for the rest of that for ever. loky 3.7 has the
first fault and Pebble 5.2 the second.
"""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from multiprocessing import resource_tracker
from multiprocessing.process import BaseProcess
from typing import Any


class Pool(ThreadPoolExecutor):
    """Each thread hands its calls to a process of its own. Leaving a ``with`` ends them at once."""

    def __init__(self, jobs: int) -> None:
        super().__init__(jobs)
        self._own = threading.local()
        self._starting = threading.Lock()
        self._processes: list[BaseProcess] = []
        self._closed = False

    def submit(self, function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        return super().submit(self._call, partial(function, *args, **kwargs))

    def __exit__(self, *_: object) -> None:
        with self._starting:
            self._closed = True
        for process in self._processes:
            process.kill()
        self.shutdown(cancel_futures=True)
        for process in self._processes:
            process.join()

    def _call(self, call: Callable[[], Any]) -> Any:
        if getattr(self._own, "pipe", None) is None:
            self._own.pipe = self._start()
        try:
            self._own.pipe.send(call)
            result, error = self._own.pipe.recv()
        except (EOFError, OSError):
            self._own.pipe = None
            raise ChildProcessError("the process was killed, perhaps for lack of memory") from None
        if error is not None:
            raise error
        return result

    def _start(self) -> Any:
        context = multiprocessing.get_context("spawn")
        with self._starting:
            if self._closed:
                raise ChildProcessError("the pool is closed")
            if os.name == "posix":  # the process inherits this mask, so it starts undisturbed
                resource_tracker.ensure_running()  # which would lift the mask
                signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
            pipe, far_end = context.Pipe()
            with far_end:
                process = context.Process(target=_serve, args=(far_end,), daemon=True)
                process.start()
            self._processes.append(process)
        return pipe


def _serve(pipe: Any) -> None:
    """Leave Ctrl-C to the parent, and end with it however it ends."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    with suppress(EOFError, OSError):
        while True:
            call = pipe.recv()
            try:
                reply: tuple[Any, Any] = call(), None
            except Exception as error:
                reply = None, error
            pipe.send(reply)


def _end_with_parent() -> None:
    if (parent := multiprocessing.parent_process()) is not None:
        parent.join()
        os._exit(1)
