"""Where a sweep runs: on this machine's cores, or on a cluster."""

import logging
import os
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager, nullcontext, suppress

from hpquad.cli.pool import Pool
from hpquad.errors import InputError

_CONNECT_SECONDS = 10


@contextmanager
def local(jobs: int | None) -> Iterator[Executor | None]:
    """Yield a pool of processes, by default one a core, or None for a single one."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    count = jobs or cores or 1
    with Pool(count) if count > 1 else nullcontext() as pool:
        yield pool


@contextmanager
def cluster(address: str) -> Iterator[Executor]:
    """Yield the executor of a running Dask scheduler."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            '--scheduler needs Dask. Install it with "pip install distributed", or install hpquad'
            " with its dask extra"
        ) from None
    with _without_logs():
        try:
            client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
        try:
            yield client.get_executor(pure=False)
        finally:
            with suppress(OSError):  # a lost cluster takes no leave; the sweep reports the loss
                client.close(timeout=_CONNECT_SECONDS)


@contextmanager
def _without_logs() -> Iterator[None]:
    """Dask, Tornado and asyncio log tracebacks when a connection breaks."""
    before = logging.root.manager.disable
    logging.disable(logging.CRITICAL)
    try:
        yield
    finally:
        logging.disable(before)
