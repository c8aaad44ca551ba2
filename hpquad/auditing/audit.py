"""`audit`: from paths to the rules and the wrong entries in their files."""

import os
from collections.abc import Iterable
from dataclasses import dataclass, field

import gmpy2
import numpy as np

from hpquad import progress
from hpquad.auditing.literals import Literals
from hpquad.auditing.results import Audit, Finding, FoundRule
from hpquad.auditing.search import tables_in
from hpquad.auditing.sources import Source, read_text, walk
from hpquad.auditing.verdicts import verdict_on
from hpquad.errors import InputError, quoted
from hpquad.formats.files import check_path

PathName = str | os.PathLike[str]


def audit(paths: PathName | Iterable[PathName]) -> Audit:
    """Find the quadrature tables in source files of any language, and the wrong digits in them.

    Rules are recognised by their values alone. No file is written, and one that cannot be read is
    listed in the result's ``unreadable``.

    Args:
        paths: A file or a folder, or several.

    >>> import hpquad, pathlib
    >>> table = "x = [0.3399810435848563, 0.8611363115940526]\\n"
    >>> table += "w = [0.6521451548625461, 0.3478548451734538]\\n"
    >>> _ = pathlib.Path("gauss.py").write_text(table)
    >>> print(*hpquad.audit("gauss.py").findings)
    gauss.py:2:26: weight 4 of the 4-point Gauss–Legendre rule on [-1, 1]
      has      0.3478548451734538
      correct  0.3478548451374538
                           ^
    """
    sources = list(walk(_checked(paths)))
    tally = _Tally()
    with gmpy2.context(), np.errstate(all="ignore"):
        for done, source in enumerate(sources):
            progress.report("auditing", done / len(sources))
            tally.add(source)
    return Audit(
        rules=tuple(tally.rules),
        findings=tuple(tally.findings),
        unrecognised=tally.unrecognised,
        unreadable=tally.unreadable,
        files=len(sources) - tally.skipped - len(tally.unreadable),
        skipped=tally.skipped,
    )


@dataclass
class _Tally:
    rules: list[FoundRule] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)
    unrecognised: dict[str, int] = field(default_factory=dict)
    unreadable: dict[str, str] = field(default_factory=dict)
    skipped: int = 0

    def add(self, source: Source) -> None:
        if source.fault is not None:
            self.unreadable[source.path] = source.fault
            return
        try:
            content = read_text(source.path)
        except (OSError, InputError) as error:
            self.unreadable[source.path] = getattr(error, "strerror", None) or str(error)
            return
        if content is None:
            self.skipped += 1
        else:
            self._add_text(source.path, Literals(content[0]))

    def _add_text(self, path: str, literals: Literals) -> None:
        explained = np.zeros(len(literals), dtype=bool)
        findings: list[Finding] = []
        for table in tables_in(literals):
            if verdict := verdict_on(path, table):
                self.rules.append(verdict.rule)
                findings += verdict.findings
                explained[verdict.positions] = True
        self.findings += sorted(findings, key=lambda finding: (finding.line, finding.column))
        if others := literals.count_besides(explained):
            self.unrecognised[path] = others


def _checked(paths: PathName | Iterable[PathName]) -> list[str]:
    if isinstance(paths, bytes) or not isinstance(paths, os.PathLike | Iterable):
        raise InputError(f"expected paths of files or folders, not {quoted(paths)}")
    listed = [paths] if isinstance(paths, str | os.PathLike) else list(paths)
    if not listed:
        raise InputError("an audit needs at least one file or folder")
    for path in listed:
        check_path(path)
    return [os.fspath(path) for path in listed]
