"""What an audit found, as data and as text."""

from dataclasses import asdict, dataclass
from typing import Any

from hpquad.auditing.patch import patch
from hpquad.checking.user_table import LEAST_DIGITS
from hpquad.errors import counted
from hpquad.numerics.digits import mark_of_difference


@dataclass(frozen=True, kw_only=True)
class FoundRule:
    """A known rule at one place. Lines and columns count from 1."""

    path: str
    line: int
    column: int
    rule: str
    parts: str  # "nodes", "weights", or "nodes and weights"
    printed_digits: int
    digits: int  # significant digits that every entry but the wrong ones has right
    wrong: int  # how many of its entries are
    missing: int  # values of the rule that were not seen there
    cause: str | None = None  # why it is wrong as a whole

    def __str__(self) -> str:
        part = "" if "and" in self.parts else f"the {self.parts} of "
        remarks = [f"right to {self.digits} digits"]
        if self.digits < self.printed_digits:
            remarks = [f"right to {self.digits} of its {self.printed_digits} digits"]
        if self.wrong:
            remarks = [f"{counted(self.wrong, 'wrong entry')}, else {remarks[0]}"]
        if self.cause:
            remarks = [f"wrong as a whole: {self.cause}"]
        if self.missing:
            remarks.append(f"{counted(self.missing, 'value')} not seen")
        return f"{_place(self)}: {part}the {self.rule}: {'; '.join(remarks)}"


@dataclass(frozen=True, kw_only=True)
class Finding:
    """A wrong entry. ``given`` is the text at its line and column, and ``correct`` replaces it."""

    path: str
    line: int
    column: int
    given: str
    correct: str
    rule: str
    entry: str  # such as "node 9", counted from the left end

    def __str__(self) -> str:
        return (
            f"{_place(self)}: {self.entry} of the {self.rule}\n"
            f"  has      {self.given}\n"
            f"  correct  {self.correct}\n"
            f"           {mark_of_difference(self.given, self.correct)}"
        )


@dataclass(frozen=True, kw_only=True, repr=False)
class Audit:
    """The outcome of `audit`. It is true if nothing is wrong and every file could be read.

    Attributes:
        rules: Each table that was recognised.
        findings: Each wrong entry, with ``path``, ``line``, ``column``, ``given``, ``correct`` and
            ``rule``.
        unrecognised: For each file, how many long numbers were not checked.
        unreadable: For each file that could not be read, why.
        files: How many were read.
        skipped: How many were binary.

    >>> import hpquad, pathlib
    >>> _ = pathlib.Path("circle.py").write_text("pi = 3.14159265358979")
    >>> result = hpquad.audit("circle.py")
    >>> bool(result), result.unrecognised
    (True, {'circle.py': 1})
    """

    rules: tuple[FoundRule, ...]
    findings: tuple[Finding, ...]
    unrecognised: dict[str, int]
    unreadable: dict[str, str]
    files: int
    skipped: int

    def to_dict(self) -> dict[str, Any]:
        """Return the outcome in JSON's types.

        >>> import hpquad, pathlib
        >>> _ = pathlib.Path("empty.c").write_text("int main(void) { return 0; }")
        >>> hpquad.audit("empty.c").to_dict()["findings"]
        []
        """
        return {
            "rules": list(map(asdict, self.rules)),
            "findings": list(map(asdict, self.findings)),
            "unrecognised": dict(self.unrecognised),
            "unreadable": dict(self.unreadable),
            "files": self.files,
            "skipped": self.skipped,
        }

    def diff(self) -> bytes:
        """Return a patch that mends the findings, for ``git apply``. No file is written.

        >>> import hpquad, pathlib
        >>> table = "x = [0.3399810435848563, 0.8611363115940526]\\n"
        >>> table += "w = [0.6521451548625461, 0.3478548451734538]\\n"
        >>> _ = pathlib.Path("gauss.py").write_text(table)
        >>> hpquad.audit("gauss.py").diff().splitlines()[-1]
        b'+w = [0.6521451548625461, 0.3478548451374538]'
        """
        return patch(self.findings)

    def summary(self) -> str:
        """Say how much was checked, and how much was not.

        >>> import hpquad, pathlib
        >>> _ = pathlib.Path("circle.py").write_text("pi = 3.14159265358979")
        >>> print(hpquad.audit("circle.py").summary())
        0 rules and 0 wrong entries in 1 file.
        Not recognised, and so not checked: 1 long number...
        """
        files = counted(self.files, "file")
        if self.skipped:
            files += f" ({counted(self.skipped, 'binary file')} skipped)"
        unknown = counted(sum(self.unrecognised.values()), "long number")
        faulty = sum(bool(rule.cause) for rule in self.rules)
        return (
            f"{counted(len(self.rules), 'rule')}"
            f"{f' ({faulty} wrong as a whole)' * bool(faulty)} and"
            f" {counted(len(self.findings), 'wrong entry')} in {files}.\n"
            f"Not recognised, and so not checked: {unknown}. Signs, and numbers of fewer than"
            f" {LEAST_DIGITS} digits, are never checked."
        )

    def __bool__(self) -> bool:
        return not (self.findings or self.unreadable or any(rule.cause for rule in self.rules))

    def __repr__(self) -> str:
        return self.report()

    def report(self, *, all_rules: bool = False) -> str:
        """Return the findings, the tables that claim more digits than they have, and the summary.

        Args:
            all_rules: List the right tables too.

        >>> import hpquad, pathlib
        >>> _ = pathlib.Path("gauss.py").write_text("x = [-0.5773502692, 0.5773502692]")
        >>> print(hpquad.audit("gauss.py").report(all_rules=True))
        gauss.py:1:7: the nodes of the 2-point Gauss–Legendre rule on [-1, 1]: right to 10 digits
        ...
        """
        others = [rule for rule in self.rules if not rule.cause]
        sections = [
            "\n".join(map(str, [*self.findings, *(rule for rule in self.rules if rule.cause)])),
            "\n".join(str(r) for r in others if all_rules or r.digits < r.printed_digits),
            "\n".join(f"{path}: cannot be read: {why}" for path, why in self.unreadable.items()),
            self.summary(),
        ]
        return "\n\n".join(filter(None, sections))


def _place(item: FoundRule | Finding) -> str:
    return f"{item.path}:{item.line}:{item.column}"
