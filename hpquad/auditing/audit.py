"""`audit`: from paths to the rules and the wrong entries in their files."""

import os
from collections.abc import Iterable

import gmpy2
import numpy as np

from hpquad import progress
from hpquad.auditing.literals import Literals
from hpquad.auditing.results import Audit, Finding, FoundRule
from hpquad.auditing.search import tables_in
from hpquad.auditing.sources import read_text, walk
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
    files, unreadable = walk(_checked(paths))
    rules: list[FoundRule] = []
    findings: list[Finding] = []
    unrecognised = {}
    read = skipped = 0
    for done, path in enumerate(files):
        progress.report("auditing", done / len(files))
        try:
            content = read_text(path)
        except (OSError, InputError) as error:
            unreadable[path] = getattr(error, "strerror", None) or str(error)
            continue
        if content is None:
            skipped += 1
            continue
        read += 1
        own_rules, own_findings, others = _in_text(path, content[0])
        rules += own_rules
        findings += own_findings
        if others:
            unrecognised[path] = others
    return Audit(
        rules=tuple(rules),
        findings=tuple(findings),
        unrecognised=unrecognised,
        unreadable=unreadable,
        files=read,
        skipped=skipped,
    )


def _in_text(path: str, text: str) -> tuple[list[FoundRule], list[Finding], int]:
    """Return the rules, the wrong entries, and how many long numbers are in no rule."""
    rules = []
    findings = []
    with gmpy2.context(), np.errstate(all="ignore"):
        literals = Literals(text)
        explained = np.zeros(len(literals), dtype=bool)
        for table in tables_in(literals):
            if verdict := verdict_on(path, table):
                rules.append(verdict.rule)
                findings += verdict.findings
                explained[table.positions] = True
        findings.sort(key=lambda finding: (finding.line, finding.column))
        return rules, findings, literals.count_besides(explained)


def _checked(paths: PathName | Iterable[PathName]) -> list[str]:
    if isinstance(paths, bytes) or not isinstance(paths, os.PathLike | Iterable):
        raise InputError(f"expected paths of files or folders, not {quoted(paths)}")
    listed = [paths] if isinstance(paths, str | os.PathLike) else list(paths)
    if not listed:
        raise InputError("an audit needs at least one file or folder")
    for path in listed:
        check_path(path)
    return [os.fspath(path) for path in listed]
