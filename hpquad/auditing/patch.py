"""Writes findings as a unified diff.

It has no "diff --git" lines. With those, `git apply` in a subfolder passes over every path outside
that folder in silence. Without them it takes paths from the current folder, as `patch -p1` does.
"""

import os
import re
import shlex
from collections.abc import Iterable, Iterator
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING

from hpquad.auditing.sources import read_text
from hpquad.errors import InputError, warn

if TYPE_CHECKING:
    from hpquad.auditing.results import Finding

_CONTEXT = 3  # lines


def patch(findings: Iterable["Finding"]) -> bytes:
    """The paths start at the current folder, unless a file is outside it."""
    files = {path: list(own) for path, own in groupby(findings, lambda finding: finding.path)}
    parts = []
    for (path, own), names in zip(files.items(), _names(files), strict=True):
        try:
            text, encoding = read_text(path) or ("", "utf-8")
        except OSError as error:
            raise InputError(f"{path}: cannot read it again: {error.strerror}") from None
        texts = text, _mended(path, text, own)
        old, new = (_lines(one.encode(encoding, "surrogateescape")) for one in texts)
        before, after = (_quoted(os.fsencode(name.as_posix())) for name in names)
        parts += [b"--- " + before, b"+++ " + after]
        parts += _hunks(old, new)
    return b"".join(parts)


def _mended(path: str, text: str, findings: list["Finding"]) -> str:
    mark = "\ufeff" * text.startswith("\ufeff")
    lines = re.split(r"(?<=\n)|(?<=\r)(?!\n)", text.removeprefix(mark))
    for finding in sorted(findings, key=lambda finding: -finding.column):
        line = "".join(lines[finding.line - 1 : finding.line])
        start = finding.column - 1
        if not line.startswith(finding.given, start):
            raise InputError(f"{path} has changed since it was audited, or cannot be read twice")
        lines[finding.line - 1] = (
            line[:start] + finding.correct + line[start + len(finding.given) :]
        )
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


def _names(paths: Iterable[str]) -> list[tuple[Path, Path]]:
    """Return each file's old and new name. Git follows no link, and never leaves its folder."""
    files = [Path(path).resolve() for path in paths]
    here = Path.cwd().resolve()
    if not all(file.is_relative_to(here) for file in files):
        common = Path(os.path.commonpath([file.parent for file in files]))
        here = _repository(common) or Path(common.anchor)
        warn(
            "git apply cannot change a file outside the current folder. Give this patch to:"
            f" git -C {shlex.quote(str(here))} apply"
        )
    names = [file.relative_to(here) for file in files]
    # In lib/, git takes "lib/x.c" to start at the top, and then every other name too. It goes by
    # the new name, and `patch` by the one that exists.
    prefix = here.relative_to(_repository(here) or here)
    is_ambiguous = any(name.is_relative_to(prefix) for name in names)
    return [("a" / name, "b" / (prefix / name if is_ambiguous else name)) for name in names]


def _repository(folder: Path) -> Path | None:
    return next((top for top in [folder, *folder.parents] if (top / ".git").exists()), None)


def _quoted(name: bytes) -> bytes:
    """Return the rest of a header line, with a name that is unusual in C's quotes."""
    if not re.search(rb'[\x00-\x1f"\\]', name):
        return name + (b"\t\n" if b" " in name else b"\n")
    return b'"' + re.sub(rb'[\x00-\x1f"\\]', lambda match: b"\\%03o" % ord(match[0]), name) + b'"\n'
