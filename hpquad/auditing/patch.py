"""Writes findings as a unified diff."""

import os
import re
from collections.abc import Iterable, Iterator
from itertools import groupby
from pathlib import Path
from typing import Protocol

from hpquad.auditing.sources import read_text
from hpquad.errors import InputError

_CONTEXT = 3  # lines


class Change(Protocol):
    @property
    def path(self) -> str: ...
    @property
    def line(self) -> int: ...
    @property
    def column(self) -> int: ...
    @property
    def given(self) -> str: ...
    @property
    def correct(self) -> str: ...


def patch(changes: Iterable[Change]) -> bytes:
    """The paths are relative to the current folder; for a file outside it, to its repository."""
    parts = []
    for path, own in groupby(changes, lambda change: change.path):
        try:
            text, encoding = read_text(path) or ("", "utf-8")
        except OSError as error:
            raise InputError(f"{path}: cannot read it again: {error.strerror}") from None
        texts = text, _mended(path, text, list(own))
        old, new = (_lines(one.encode(encoding, "surrogateescape")) for one in texts)
        name = _name_in_patch(path)
        parts += [b"--- " + _quoted(b"a/" + name), b"+++ " + _quoted(b"b/" + name)]
        parts += _hunks(old, new)
    return b"".join(parts)


def _mended(path: str, text: str, changes: list[Change]) -> str:
    mark = "\ufeff" * text.startswith("\ufeff")
    lines = re.split(r"(?<=\n)|(?<=\r)(?!\n)", text.removeprefix(mark))
    for change in sorted(changes, key=lambda change: -change.column):
        line = "".join(lines[change.line - 1 : change.line])
        start = change.column - 1
        if not line.startswith(change.given, start):
            raise InputError(f"{path} has changed since it was audited, or cannot be read twice")
        lines[change.line - 1] = line[:start] + change.correct + line[start + len(change.given) :]
    return mark + "".join(lines)


def _lines(data: bytes) -> list[bytes]:
    """Cut as git does, after each line feed only."""
    return re.findall(rb"[^\n]*\n|[^\n]+", data)


def _hunks(old: list[bytes], new: list[bytes]) -> Iterator[bytes]:
    """No line is added or lost, so the two sides have the same numbers."""
    stretches: list[list[int]] = []
    for i in (i for i, pair in enumerate(zip(old, new, strict=True)) if pair[0] != pair[1]):
        start, stop = max(i - _CONTEXT, 0), min(i + _CONTEXT + 1, len(old))
        if stretches and start <= stretches[-1][1]:
            stretches[-1][1] = stop
        else:
            stretches.append([start, stop])
    for start, stop in stretches:
        yield b"@@ -%d,%d +%d,%d @@\n" % ((start + 1, stop - start) * 2)
        for before, after in zip(old[start:stop], new[start:stop], strict=True):
            for line in [b" " + before] if before == after else [b"-" + before, b"+" + after]:
                yield line if line.endswith(b"\n") else line + b"\n\\ No newline at end of file\n"


def _name_in_patch(path: str) -> bytes:
    """Git follows no link, and takes no path that leaves its folder."""
    file = Path(path).resolve()
    here = Path.cwd().resolve()
    if not file.is_relative_to(here):
        repositories = (folder for folder in file.parents if (folder / ".git").exists())
        here = next(repositories, Path(file.anchor))
    return os.fsencode(file.relative_to(here).as_posix())


def _quoted(name: bytes) -> bytes:
    """Return the rest of a header line, with a name that is unusual in C's quotes."""
    if not re.search(rb'[\x00-\x1f"\\]', name):
        return name + (b"\t\n" if b" " in name else b"\n")
    return b'"' + re.sub(rb'[\x00-\x1f"\\]', lambda match: b"\\%03o" % ord(match[0]), name) + b'"\n'
