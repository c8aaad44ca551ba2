import os
import select
import sys
import time

import pytest

from hpquad import progress
from hpquad.cli import display

pytestmark = pytest.mark.skipif(not hasattr(os, "openpty"), reason="needs a terminal")


@pytest.fixture
def terminal(monkeypatch):
    """Yield a terminal's file, and a function that reads the screen until some text is there."""
    screen, far_end = os.openpty()

    def read_until(text):
        shown = ""
        while text not in shown:
            assert select.select([screen], [], [], 30)[0], f"{text!r} is not in {shown!r}"
            shown += os.read(screen, 1000).decode()
        return shown

    monkeypatch.setattr(display, "_PATIENCE", 0)
    with open(far_end, "w") as file:
        yield file, read_until
    os.close(screen)


def test_long_work_shows_even_if_it_reports_nothing_and_leaves_no_trace(terminal, monkeypatch):
    file, read_until = terminal
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stderr", file)
        with display.showing_progress(["rule"]):
            read_until("s: working")
            progress.report("refining", 0.5)
            read_until(f"refining [{'#' * 15}{'.' * 15}] 50%")
        display.note("done")
    assert read_until("done").split("done")[0].endswith(" " * 45 + "\r")


def test_nothing_is_drawn_over_a_table_that_is_being_typed(terminal, monkeypatch):
    file, read_until = terminal
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stderr", file)
        patch.setattr(sys, "stdin", file)
        with display.showing_progress(["validate", "-"]):
            time.sleep(3 * display._TICK)
        display.note("done")
    assert read_until("done").startswith("done")
