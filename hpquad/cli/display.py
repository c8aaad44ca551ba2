"""Data to standard output or a file; messages and the progress bar to standard error."""

import io
import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType
from typing import Any, TextIO

from hpquad import progress
from hpquad.errors import InputError

_PATIENCE = 1.0  # seconds before work counts as long
_PIPE_CLOSED = 141


class _Bar:
    """Appears only once the work has taken a while, and leaves nothing behind."""

    def __init__(self) -> None:
        self._since = time.monotonic()
        self._live: Any = None

    def update(self, stage: str, done: float) -> None:
        if time.monotonic() - self._since < _PATIENCE:
            return
        if self._live is None:
            from rich.console import Console
            from rich.progress import BarColumn, Progress, TaskProgressColumn

            columns = "{task.description}", BarColumn(), TaskProgressColumn()
            self._live = Progress(
                *columns, console=Console(stderr=True), transient=True, redirect_stdout=False
            )
            self._live.add_task(stage, total=1)
            self._live.start()
        self._live.update(self._live.task_ids[0], description=stage, completed=done)

    def hide(self) -> None:
        if self._live is not None:
            self._live.stop()
            self._live = None


_bar = _Bar()


@contextmanager
def showing_progress() -> Iterator[None]:
    try:
        with progress.listening(_bar.update if sys.stderr.isatty() else None):
            yield
    finally:
        _bar.hide()


def note(message: str) -> None:
    _bar.hide()
    print(message, file=sys.stderr)


def emit(content: str | bytes, output: str | None = None) -> None:
    """Write text, with a line end added, or bytes as they are."""
    from hpquad.formats.files import write_atomically

    data = f"{content}\n".encode(errors="replace") if isinstance(content, str) else content
    _bar.hide()
    if output is not None:
        write_atomically(output, data)
        return
    try:
        sys.stdout.buffer.write(data)
        sys.stdout.buffer.flush()
    except BrokenPipeError:  # as after "| head"
        sys.exit(_PIPE_CLOSED)
    except OSError as error:
        raise InputError(f"cannot write to standard output: {error.strerror}") from None


@contextmanager
def whole_output() -> Iterator[None]:
    """Make sure that what goes to standard output arrives whole, or raises an `OSError`.

    With PYTHONUNBUFFERED, Python takes a write of which only a part fitted for a success. A buffer
    goes on with the rest, and so meets the error.
    """
    original = sys.stdout
    if original is None:  # it was closed; a file that is open for reading refuses output too
        sys.stdout = open(os.open(os.devnull, os.O_RDONLY), "w")  # noqa: SIM115
    elif isinstance(getattr(original, "buffer", None), io.FileIO):
        file = io.FileIO(original.fileno(), "w", closefd=False)
        sys.stdout = io.TextIOWrapper(io.BufferedWriter(file), original.encoding, original.errors)
    try:
        yield
    finally:
        drop_unwritten(sys.stdout)
        sys.stdout = original


def drop_unwritten(stream: TextIO) -> None:
    """Keep Python's last flush from failing on what a failed write has left in the buffer."""
    try:
        stream.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def check_destination(output: str | None, format: str | None) -> None:
    from hpquad.formats.files import check_writable

    if output is not None:
        check_writable(output)
    elif format == "npz" and sys.stdout.isatty():
        raise InputError("npz is not text; name a file with -o")


def plotting(output: str) -> ModuleType:
    """Return ``hpquad.plot``, once it is clear that a picture can be written to ``output``."""
    os.environ["MPLBACKEND"] = "Agg"
    try:
        from hpquad import plot
    except ImportError as error:
        raise InputError(str(error)) from None
    if Path(output).suffix.lower() not in (".png", ".pdf", ".svg", ".eps"):
        raise InputError(f"a picture's name must end with .png, .pdf, .svg or .eps, not {output}")
    check_destination(output, None)
    return plot


def emit_picture(ax: Any, output: str) -> None:
    from matplotlib import pyplot

    file = io.BytesIO()
    ax.figure.savefig(file, format=Path(output).suffix[1:].lower(), dpi=200)
    pyplot.close(ax.figure)
    emit(file.getvalue(), output)
