"""Bytes in and out: the size limit, text encodings, and writes that never leave half a file."""

import os
import secrets
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from hpquad.errors import InputError, quoted
from hpquad.limits import MAX_FILE_BYTES

File = str | os.PathLike[str]

PARTIAL_ENDING = ".hpquad-partial"
SNIFFED_BYTES = 8_000  # that tell text from binary data, as in git


def check_path(path: Any) -> None:
    if not isinstance(path, str | os.PathLike) or "\0" in str(path):
        raise InputError(f"expected the path of a file, not {quoted(path)}")


@contextmanager
def naming(path: File) -> Iterator[None]:
    """Put the file's name before any error in reading it."""
    check_path(path)
    try:
        yield
    except InputError as error:
        name = "standard input" if path == "-" else os.fspath(path)
        raise InputError(f"{name}: {error}") from None


def read_bytes(path: File) -> bytes:
    """Read a file, or standard input for "-"."""
    try:
        if path == "-":
            data = sys.stdin.buffer.read(MAX_FILE_BYTES + 1)
        else:
            check_file_size(os.stat(path).st_size)
            with open(path, "rb") as file:
                data = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read it: {error.strerror}") from None
    check_file_size(len(data))
    return data


def check_file_size(size: int) -> None:
    if size > MAX_FILE_BYTES:
        raise InputError(f"it is larger than the limit of {MAX_FILE_BYTES // 10**6} MB")


def encoding_of(data: bytes) -> str | None:
    """Return a text's encoding, or None if the data is binary.

    Every code page has ASCII's digits, so all of them pass for UTF-8.
    """
    head = data[:SNIFFED_BYTES]
    for encoding in ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be"):
        if head.startswith("\ufeff".encode(encoding)):
            return encoding
    if b"\0" not in head:
        return "utf-8"
    for encoding in ("utf-16-le", "utf-16-be"):  # with no mark
        text = head.decode(encoding, "replace")
        if "\0" not in text and 3 * sum(map(str.isascii, text)) >= 2 * len(text):
            return encoding
    return None


def decode(data: bytes, advice: str = ". From a spreadsheet, save the table as CSV") -> str:
    """Return text with "\\n" as its line end."""
    encoding = encoding_of(data.rstrip(b"\0")) or "utf-8"  # some programs pad a text
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise InputError(f"it starts as {encoding.upper()} text, but is broken") from None
        text = data.decode("cp1252", errors="replace")
    text = text.replace("\ufeff", "").rstrip("\x1a\x00")
    if "\x00" in text:
        raise InputError(f"it is not text{advice}")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def check_writable(path: File) -> None:
    """Refuse a hopeless destination before any work is done for it."""
    if os.path.isdir(path):
        raise InputError(f"cannot write {os.fspath(path)}: it is a folder")
    if not Path(path).parent.is_dir():
        raise InputError(f"cannot write {os.fspath(path)}: there is no folder {Path(path).parent}")


def write_atomically(path: File, data: bytes) -> None:
    """Write beside the destination, then rename, so that no reader sees half a file."""
    check_writable(path)
    try:
        if os.path.exists(path) and not os.path.isfile(path):  # a device or a pipe
            Path(path).write_bytes(data)
            return
        target = Path(path).resolve()
        partial = target.with_name(f".{secrets.token_hex(8)}{PARTIAL_ENDING}")
        try:
            with open(partial, "xb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                partial.chmod(target.stat().st_mode)
            partial.replace(target)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write {os.fspath(path)}: {error.strerror}") from None
