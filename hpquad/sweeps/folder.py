"""A sweep into a folder: one file a rule, so that a later run carries on."""

from concurrent.futures import Executor
from pathlib import Path

from hpquad.errors import InputError
from hpquad.formats.files import (
    PARTIAL_ENDING,
    read_bytes,
    write_atomically,
)
from hpquad.formats.writing.style import ENDINGS
from hpquad.sweeps.cases import Case, Listed, Settings
from hpquad.sweeps.work import Outcome, run

SETTINGS_FILE = ".hpquad-sweep"
"""In a sweep's folder: what its files were made with, so that a later run adds only their like.

Below the command stands the digest of each listed space.
"""


def into_folder(
    folder: Path, cases: list[Case], settings: Settings, executor: Executor | None
) -> dict[Case, Outcome]:
    """Write the files that are missing, and return their outcomes."""
    ending = ENDINGS[str(settings.style.format)][0]
    files = {case: folder / (case.tag + ending) for case in cases}
    _claim(folder, settings, files)
    outcomes = {}
    missing = [case for case in cases if not files[case].exists()]
    for case, outcome in run(settings, True, missing, executor):
        if outcome.content:
            write_atomically(files[case], outcome.content)
        outcomes[case] = outcome._replace(content=b"")
    return {case: outcomes[case] for case in missing}


def _claim(folder: Path, settings: Settings, files: dict[Case, Path]) -> None:
    """Make sure that the files which the folder has are those that this sweep would write."""
    command = settings.command({})
    marker = folder / SETTINGS_FILE
    if command is None:
        raise InputError("a sweep into a folder needs its weight as a formula, not as a callable")
    found = read_bytes(marker).decode(errors="replace") if marker.exists() else command
    earlier, *lines = found.rstrip("\n").split("\n")
    if earlier != command:
        raise InputError(
            f"{folder} holds a sweep with other settings ({earlier}). Use those, or another folder"
        )
    digests = {name: digest for name, _, digest in (line.partition(" ") for line in lines)}
    for case, file in files.items():
        if file.exists() and not marker.exists():
            raise InputError(f"{file} was not made by a sweep. Move it, or use another folder")
        if isinstance(case, Listed):
            if file.exists() and digests.get(case.tag) != case.digest:
                raise InputError(
                    f"{file} is not for {case.place} of this list. Move it, or use another folder"
                )
            digests[case.tag] = case.digest
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for leftover in folder.glob(f".*{PARTIAL_ENDING}"):
            leftover.unlink()
    except OSError as error:
        raise InputError(f"cannot write into {folder}: {error.strerror}") from None
    lines = [command, *map(" ".join, digests.items())]
    write_atomically(marker, "".join(f"{line}\n" for line in lines).encode())
