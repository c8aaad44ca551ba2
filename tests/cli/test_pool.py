import multiprocessing
import os
import struct
import time
from multiprocessing.connection import Connection

import pytest

from hpquad.cli.pool import Pool


def die_at_once():
    os._exit(1)


def die_while_replying():
    def send(pipe, _):
        os.write(pipe.fileno(), struct.pack("!i", 100_000) + b"the start of a long reply")
        os._exit(1)

    Connection.send = send


@pytest.mark.parametrize("die", [die_at_once, die_while_replying])
def test_a_dead_process_costs_only_its_own_call(die):
    with Pool(2) as pool:
        lost = [pool.submit(die) for _ in range(2)]
        squares = [pool.submit(pow, n, exp=2) for n in range(5)]
        assert all(isinstance(future.exception(60), ChildProcessError) for future in lost)
        assert [future.result(60) for future in squares] == [0, 1, 4, 9, 16]


def test_an_error_comes_back_and_the_process_lives_on():
    with Pool(1) as pool:
        before = pool.submit(os.getpid).result(60)
        assert isinstance(pool.submit(int, "x").exception(60), ValueError)
        assert pool.submit(os.getpid).result(60) == before != os.getpid()


def test_leaving_ends_the_work():
    with Pool(1) as pool:
        worker = pool.submit(os.getpid).result(60)
        futures = [pool.submit(time.sleep, 100) for _ in range(3)]
    assert all(future.cancelled() or future.exception() for future in futures)
    assert worker not in [process.pid for process in multiprocessing.active_children()]
