"""Data to standard output or a file; messages and the progress bar to standard error."""

import io
import os
import sys
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path
from types import ModuleType
from typing import Any, TextIO

from hpquad import progress
from hpquad.errors import InputError

_PATIENCE = 1.5  # seconds without output, before work counts as long
_TICK = 0.1  # seconds
_BAR_WIDTH = 30
_PIPE_CLOSED = 141


class _Bar:
    """Appears only once the work has taken a while, and leaves nothing behind.

    A thread of its own draws it, so it also shows work that reports nothing. Its clock runs on.
    """

    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._drawn = ""
        self._began = self._quiet_since = 0.0
        self._latest: tuple[str, float] | None = None

    @contextmanager
    def shown(self) -> Iterator[None]:
        self._began = self._quiet_since = time.monotonic()
        ended = threading.Event()
        threading.Thread(target=self._tick, args=(ended,), daemon=True).start()
        try:
            with progress.listening(self._listen):
                yield
        finally:
            with self.hidden():
                ended.set()

    @contextmanager
    def hidden(self) -> Iterator[None]:
        with self._lock:
            self._draw("")
            self._latest = None
            yield
            self._quiet_since = time.monotonic()

    def _listen(self, stage: str, done: float) -> None:
        self._latest = stage, done

    def _tick(self, ended: threading.Event) -> None:
        while not ended.wait(_TICK):
            with self._lock:
                if not ended.is_set() and time.monotonic() - self._quiet_since > _PATIENCE:
                    self._draw(self._line())

    def _line(self) -> str:
        stage, done = self._latest or ("working", 0)
        share = f" [{'#' * round(done * _BAR_WIDTH):.<{_BAR_WIDTH}}] {done:.0%}" if done else ""
        return f"{time.monotonic() - self._began:.0f} s: {stage}{share}"

    def _draw(self, line: str) -> None:
        """Write over the last line, which must not wrap. The terminal may be gone."""
        with suppress(OSError):
            if line != self._drawn:
                width = (os.get_terminal_size(sys.stderr.fileno()).columns or 80) - 1
                print(f"\r{line.ljust(len(self._drawn))[:width]}", end="\r", file=sys.stderr)
                sys.stderr.flush()
        self._drawn = line


_bar = _Bar()


def showing_progress(arguments: Sequence[str]) -> AbstractContextManager[None]:
    """Show the bar on a terminal, unless the user may be typing a table there."""
    is_typed = "-" in arguments and sys.stdin is not None and sys.stdin.isatty()
    return _bar.shown() if sys.stderr.isatty() and not is_typed else progress.listening(None)


def note(message: str) -> None:
    with _bar.hidden():
        print(message, file=sys.stderr)


def emit(content: str | bytes, output: str | None = None) -> None:
    """Write text, with a line end added, or bytes as they are."""
    from hpquad.formats.files import write_atomically

    data = f"{content}\n".encode(errors="replace") if isinstance(content, str) else content
    try:
        with _bar.hidden():
            if output is not None:
                write_atomically(output, data)
                return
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
