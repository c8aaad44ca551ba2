"""Sweeps over uniform spaces: solves, proves and writes each rule, in any executor."""

import os
import warnings
from collections.abc import Iterable, Iterator
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from hpquad import progress
from hpquad.errors import HpquadError, HpquadWarning, InputError
from hpquad.executors import Lost, as_executor, results
from hpquad.families.certify import certify
from hpquad.formats.files import (
    PARTIAL_ENDING,
    check_path,
    check_writable,
    read_bytes,
    write_atomically,
)
from hpquad.formats.writing.document import (
    Document,
    Item,
    check_fit,
    command_line,
    tag,
    unresolved,
    working_digits,
)
from hpquad.formats.writing.save import render
from hpquad.formats.writing.style import ENDINGS, Style
from hpquad.irrational.anchors import read_ends
from hpquad.limits import MAX_CLASSICAL_DEGREE, MAX_KNOTS, MAX_SWEEP, whole_number
from hpquad.numerics.exact import as_list
from hpquad.problem import Fixed, check_branch, check_fixed
from hpquad.rule import Rule, sampled_because
from hpquad.solver.gauss_all import Request, gains_from_joining, rule_or_error, solve_all
from hpquad.space import SplineSpace, mesh_near, remark_on_knots, stand_in
from hpquad.weights import Weight, as_weight, remark_on_samples

SETTINGS_FILE = ".hpquad-sweep"
"""In a sweep's folder: what its files were made with, so that a later run adds only their like."""

_TASK_DIMENSION = 2_000  # of a task's small spaces together; so little is lost with a worker


@dataclass(frozen=True, repr=False, eq=False)
class Table:
    """The outcome of `table`. Spaces are named as their files are, such as "d3_c2_n39".

    Attributes:
        rules: Those computed in this call; none for a sweep into a folder.
        unproved: For each rule that could not be proved, why.
        failures: For each space that has no rule, why.
        content: The document; empty for a sweep into a folder.

    >>> import hpquad
    >>> result = hpquad.table(degree=3, elements=[3, 5], format="latex")
    >>> list(result.rules), result.unproved, result.failures
    (['d3_c2_n3', 'd3_c2_n5'], {}, {})
    """

    rules: dict[str, Rule]
    unproved: dict[str, str]
    failures: dict[str, str]
    content: bytes

    def __repr__(self) -> str:
        if self.content and not self.content.startswith(b"PK"):
            return self.content.decode()
        return f"<Table: {len(self.unproved)} unproved, {len(self.failures)} failed>"


class Case(NamedTuple):
    degree: int
    continuity: int
    elements: int

    @property
    def dimension(self) -> int:
        """That of the open space."""
        return self.elements * (self.degree - self.continuity) + self.continuity + 1


@dataclass(frozen=True)
class Settings:
    """What all rules of a sweep have in common."""

    interval: tuple[str, str]
    fixed: Fixed
    weight: Weight | None
    style: Style
    periodic: bool = False
    branch: int = 0

    def space(self, case: Case) -> SplineSpace:
        degree, continuity, elements = case
        return SplineSpace.uniform(
            degree, elements, continuity, self.interval, periodic=self.periodic
        )

    def command(self, lists: dict[str, Any]) -> str | None:
        if self.weight and self.weight.function:
            return None
        fields: dict[str, Any] = {"interval": list(self.interval), "fixed": self.fixed}
        fields |= {"periodic": True, "branch": self.branch} if self.periodic else {}
        return command_line(
            "table", lists | fields | {"weight": self.weight and self.weight.text}, self.style
        )


class Outcome(NamedTuple):
    item: Item | None = None
    content: bytes = b""
    unproved: str | None = None
    remark: str | None = None
    failure: str | None = None
    sampled_because: str | None = None


def table(
    degree: int | Iterable[int],
    elements: int | Iterable[int],
    continuity: int | Iterable[int] | None = None,
    *,
    interval: Iterable[Any] = (0, 1),
    fixed: Fixed = None,
    weight: Any = None,
    galerkin: bool = False,
    digits: int | None = None,
    decimals: int | None = None,
    format: str | None = None,
    half: bool = False,
    group: bool = False,
    standalone: bool = False,
    quad: bool = False,
    name: str | None = None,
    caption: str | None = None,
    output: str | os.PathLike[str] | None = None,
    executor: Any = None,
    periodic: bool = False,
    branch: int = 0,
    derivatives: int | None = None,
    reduced: int | None = None,
) -> Table:
    """Make a table of proved rules for every combination of degree, continuity and elements.

    A space that fails is listed in the result's ``failures``, and costs no other.

    Args:
        degree: One or several.
        elements: One number of equal elements, or several.
        continuity: One or several, each used with the degrees above it; by default degree - 1.
        interval: Its start and its end.
        fixed: As for `gauss`.
        weight: As for `gauss`.
        galerkin: Take each space's `SplineSpace.galerkin`.
        digits: Significant digits; 16 by default.
        decimals: Digits after the point, in place of ``digits``.
        format: As for `save`; by default text, or by the ending of ``output``.
        half: List only the first half of each symmetric rule.
        group: Set the decimals in groups of five.
        standalone: Write a whole LaTeX document.
        quad: Write quadruple precision, in Fortran and in GNU C.
        name: Names the arrays in source code, and the label in LaTeX.
        caption: Any text.
        output: A file; or a folder, if it exists as one or ends with a slash. A folder gets one
            file a rule, and keeps those that it already has.
        executor: A ``concurrent.futures.Executor`` or a Dask ``Client``. If it is lost, the
            finished rules are kept. Without one, the work is done in this thread.
        periodic: Join the two ends of each space.
        branch: As for `gauss`.
        derivatives: As for `SplineSpace.galerkin`, which it implies.
        reduced: The same.

    >>> import hpquad
    >>> _ = hpquad.table(degree=[2, 3], elements=range(1, 4), digits=30, output="rules.json")
    >>> len(hpquad.load_all("rules.json"))
    6
    """
    if output is not None:
        check_path(output)
    executor = as_executor(executor)
    folder = output is not None and (
        os.path.isdir(output) or os.fspath(output).endswith(("/", os.sep))
    )
    style = Style(format, digits, decimals, half, group, standalone, quad, name, caption)
    style = style.checked(None if folder else output)
    ends = as_list(interval, "the interval's ends")
    start, end = (end.text for end in read_ends(ends))
    element = SplineSpace.uniform(1, 1, interval=ends, periodic=periodic)
    remark_on_knots(element, style.digits or style.decimals or 17)
    settings = Settings(
        interval=(start, end),
        fixed=check_fixed(fixed),
        weight=as_weight(weight),
        style=style,
        periodic=element.periodic,
        branch=check_branch(branch, mesh_near(element), fixed),
    )
    if (near := stand_in(element, 1, settings.weight)).weight is not None:
        near.weight.check_sign(near.mesh)  # or it would fail every space alike
    if style.half and (fixed in ("left", "right") or periodic):
        obstacle = "a periodic space" if periodic else "one fixed end"
        raise InputError(f"a half table needs symmetric rules, and {obstacle} rules that out")
    lists = {
        "degree": _numbers(degree, "a degree", 0, MAX_CLASSICAL_DEGREE),
        "continuity": None
        if continuity is None
        else _numbers(continuity, "a continuity", -1, MAX_CLASSICAL_DEGREE),
        "elements": _numbers(elements, "a number of elements", 1, MAX_KNOTS),
    }
    target = {"derivatives": derivatives, "reduced": reduced}
    target = {key: value for key, value in target.items() if value is not None}
    cases = _cases(lists, target if galerkin or target else None, element.periodic)
    if output is not None and folder:
        return _into_folder(Path(output), cases, settings, executor)
    if output is not None:
        check_writable(output)
    outcomes = dict(_run(settings, False, cases, executor))
    outcomes = {case: outcomes[case] for case in cases}
    items = [outcome.item for outcome in outcomes.values() if outcome.item]
    command = settings.command(lists | {"galerkin": galerkin} | target)
    content = render(Document(items, style, command, sweep=True)) if items else b""
    if output is not None and items:
        write_atomically(output, content)
    return _summary(outcomes, content)


def _numbers(values: Any, name: str, least: int, most: int) -> list[int]:
    listed = as_list(values, name) if isinstance(values, Iterable) else [values]
    return list(dict.fromkeys(whole_number(value, name, least, most) for value in listed))


def _cases(lists: dict[str, Any], galerkin: dict[str, Any] | None, periodic: bool) -> list[Case]:
    """Return the distinct spaces. A continuity is paired only with the degrees above it."""
    degrees = lists["degree"]
    continuities = lists["continuity"]
    elements = lists["elements"]
    pairs = [(d, c) for d in degrees for c in continuities or [d - 1] if c < d]
    if not pairs or not elements or continuities == []:
        raise InputError("there is no space to sweep: a continuity must be below its degree")
    if len(pairs) * len(elements) > MAX_SWEEP:
        raise InputError(f"a sweep is limited to {MAX_SWEEP:,} spaces")
    if galerkin is not None and elements == [1] and not periodic:
        pairs = [(SplineSpace.uniform(d, 1).galerkin(**galerkin).degree, c) for d, c in pairs]
    elif galerkin is not None:
        count = 2 if min(elements) < 3 else 3  # on two, even a safe reduction can lose rank
        spaces = (SplineSpace.uniform(d, count, c).galerkin(**galerkin) for d, c in pairs)
        pairs = [(space.degree, space.degree - space.multiplicities[0]) for space in spaces]
    return list(
        dict.fromkeys(
            Case(d, c if n > 1 or periodic else d - 1, n) for d, c in pairs for n in elements
        )
    )


def _work(settings: Settings, alone: bool, cases: list[Case]) -> list[Outcome]:
    """Solve and prove some spaces. With ``alone``, return each one's file in place of its rule."""
    with progress.listening(None):
        try:
            spaces = list(map(settings.space, cases))
        except HpquadError as error:  # it is past a limit, so far too large to have company
            return [Outcome(failure=str(error))]
        problem = settings.fixed, settings.weight, settings.branch
        solved = solve_all(
            [Request(s, working_digits(settings.style, s), *problem) for s in spaces]
        )
        return list(map(partial(_outcome, settings, alone), cases, solved))


def _outcome(settings: Settings, alone: bool, case: Case, solved: Rule | HpquadError) -> Outcome:
    style = settings.style
    try:
        rule = rule_or_error(solved)
        check_fit(Item(rule), style)
        reason = certify(rule).reason
        item = Item(rule, reason is None, reason)
        outcome = Outcome(
            unproved=reason, remark=unresolved(item, style), sampled_because=sampled_because(rule)
        )
        document = Document([item], style, settings.command(case._asdict()), sweep=True)
        if alone:
            return outcome._replace(content=render(document))
        if not style.binary:  # printing takes as long as solving, so the workers share it too
            item = replace(item, rows=document.rows(item))
        return outcome._replace(item=item)
    except HpquadError as error:
        return Outcome(failure=str(error))


def _run(
    settings: Settings, alone: bool, cases: list[Case], executor: Executor | None
) -> Iterator[tuple[Case, Outcome]]:
    """Yield each case's outcome as soon as it is there."""
    done = 0
    progress.report("sweeping", 0)
    tasks = _tasks(settings, cases)
    for task, result in results(partial(_work, settings, alone), tasks, executor):
        if isinstance(result, Lost):
            result = [Outcome(failure=result.reason)] * len(task)
        yield from zip(task, result, strict=True)
        done += len(task)
        progress.report("sweeping", done / len(cases))


def _tasks(settings: Settings, cases: list[Case]) -> list[list[Case]]:
    """Put small spaces that follow each other in one task, which solves them as one system."""
    dps = working_digits(settings.style, settings.space(Case(1, 0, 1)))
    is_plain = settings.weight is None and not settings.periodic
    tasks: list[list[Case]] = []
    room = 0
    for case in cases:
        gains = is_plain and gains_from_joining(case.degree, case.elements, case.dimension, dps)
        if not gains or case.dimension > room:
            tasks.append([])
            room = _TASK_DIMENSION if gains else 0
        tasks[-1].append(case)
        room -= case.dimension
    return tasks


def _into_folder(
    folder: Path, cases: list[Case], settings: Settings, executor: Executor | None
) -> Table:
    ending = ENDINGS[str(settings.style.format)][0]
    files = {case: folder / (tag(*case) + ending) for case in cases}
    _claim(folder, settings, files.values())
    outcomes = {}
    missing = [case for case in cases if not files[case].exists()]
    for case, outcome in _run(settings, True, missing, executor):
        if outcome.content:
            write_atomically(files[case], outcome.content)
        outcomes[case] = outcome._replace(content=b"")
    return _summary({case: outcomes[case] for case in missing}, b"")


def _claim(folder: Path, settings: Settings, files: Iterable[Path]) -> None:
    """Make sure that the files which the folder has are those that this sweep would write."""
    command = settings.command({})
    marker = folder / SETTINGS_FILE
    if command is None:
        raise InputError("a sweep into a folder needs its weight as a formula, not as a callable")
    expected = f"{command}\n".encode()
    if marker.exists() and (found := read_bytes(marker)) != expected:
        earlier = found.decode(errors="replace").strip()
        raise InputError(
            f"{folder} holds a sweep with other settings ({earlier}). Use those, or another folder"
        )
    if not marker.exists() and (stranger := next((f for f in files if f.exists()), None)):
        raise InputError(f"{stranger} was not made by a sweep. Move it, or use another folder")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for leftover in folder.glob(f".*{PARTIAL_ENDING}"):
            leftover.unlink()
    except OSError as error:
        raise InputError(f"cannot write into {folder}: {error.strerror}") from None
    write_atomically(marker, expected)


def _summary(outcomes: dict[Case, Outcome], content: bytes) -> Table:
    named = {tag(*case): outcome for case, outcome in outcomes.items()}
    if coarse := [f"{name}: {outcome.remark}" for name, outcome in named.items() if outcome.remark]:
        more = f" (and so for {len(coarse) - 1} more)" * (len(coarse) > 1)
        warnings.warn(coarse[0] + more, HpquadWarning, stacklevel=3)
    sampled = (outcome.sampled_because for outcome in named.values() if outcome.sampled_because)
    remark_on_samples(next(sampled, None), stacklevel=4)
    return Table(
        {name: outcome.item.rule for name, outcome in named.items() if outcome.item},
        {name: outcome.unproved for name, outcome in named.items() if outcome.unproved},
        {name: outcome.failure for name, outcome in named.items() if outcome.failure},
        content,
    )
