"""Walks files and folders, and reads each text once."""

import os
import stat
from collections import deque

from hpquad.formats.files import SNIFFED_BYTES, encoding_of, read_bytes

_VERSION_CONTROL = {".git", ".hg", ".svn", ".bzr", ".jj", "_darcs", "CVS"}


def walk(paths: list[str]) -> tuple[list[str], dict[str, str]]:
    """Return the files, and why any other path cannot be read.

    Each file is listed once, under a path that has no link in it if there is one.
    """
    files = []
    faults = {}
    pending = deque(paths)
    links = deque[str]()
    seen = set()
    while pending or links:
        path = (pending or links).popleft()
        try:
            status = os.stat(path)
            if (status.st_dev, status.st_ino) in seen and status.st_ino:
                continue
            seen.add((status.st_dev, status.st_ino))
            if stat.S_ISDIR(status.st_mode):
                with os.scandir(path) as listing:
                    entries = sorted(listing, key=lambda entry: entry.name)
                entries = [entry for entry in entries if entry.name not in _VERSION_CONTROL]
                inner = {entry: entry.name if path == "." else entry.path for entry in entries}
                links.extend(name for entry, name in inner.items() if entry.is_symlink())
                pending.extendleft(n for e, n in reversed(inner.items()) if not e.is_symlink())
            elif stat.S_ISREG(status.st_mode) or path in paths:
                files.append(path)
        except OSError as error:
            if path in paths or not os.path.islink(path):  # a dead link holds nothing
                faults[path] = error.strerror or str(error)
    return files, faults


def read_text(path: str) -> tuple[str, str] | None:
    """Return a file's text and the encoding that gives its bytes back, or None if it is binary."""
    if os.path.isfile(path):  # a large binary file is skipped before the size limit refuses it
        with open(path, "rb") as file:
            if encoding_of(file.read(SNIFFED_BYTES)) is None:
                return None
    data = read_bytes(path)
    encoding = encoding_of(data)
    try:
        return None if encoding is None else (data.decode(encoding, "surrogateescape"), encoding)
    except UnicodeDecodeError:  # it only began like wide text
        return None
