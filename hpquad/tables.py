"""`table`: from its arguments to the cases of a sweep, and from their outcomes to a document."""

import os
from collections.abc import Iterable
from concurrent.futures import Executor
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

from hpquad.bounds.bound import polynomial_weight
from hpquad.errors import InputError, quoted, warn
from hpquad.executors import as_executor
from hpquad.families.named import NOT_EMBEDDING
from hpquad.formats.files import (
    check_path,
    check_writable,
    write_atomically,
)
from hpquad.formats.writing.document import (
    Document,
    Position,
    Size,
)
from hpquad.formats.writing.save import render
from hpquad.formats.writing.style import Style
from hpquad.irrational.anchors import read_ends
from hpquad.irrational.constant import read_constant
from hpquad.irrational.unbounded import end_texts, finite_among, read_frame
from hpquad.limits import (
    MAX_CLASSICAL_DEGREE,
    MAX_KNOTS,
    MAX_SWEEP,
    check_digits,
    check_flag,
    whole_number,
)
from hpquad.numerics.exact import as_list
from hpquad.numerics.floats import floats_among, remark_on_floats
from hpquad.problem import Fixed, check_branch, check_fixed
from hpquad.rule import Rule
from hpquad.space import SplineSpace, check_space, mesh_near, remark_on_knots, stand_in
from hpquad.sweeps.cases import LISTED_COMMAND, Case, Listed, Settings, Uniform
from hpquad.sweeps.folder import into_folder
from hpquad.sweeps.work import Outcome, run
from hpquad.weights import as_weight, remark_on_samples


@dataclass(frozen=True, repr=False, eq=False)
class Table:
    """The outcome of `table`. Spaces are named as their files are, such as "d3_c2_n39".

    Those of a list are "s1", "s2" and so on, and those of a family "n5" for 5 nodes.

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


def table(
    degree: int | Iterable[int] | None = None,
    elements: int | Iterable[int] | None = None,
    continuity: int | Iterable[int] | None = None,
    *,
    interval: Iterable[Any] | None = None,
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
    spaces: Iterable[SplineSpace] | None = None,
    error_bound: bool = False,
    family: str | None = None,
    points: int | Iterable[int] | None = None,
    alpha: Any = None,
    beta: Any = None,
    embedded: bool = False,
    dps: int | None = None,
) -> Table:
    """Make a table of proved rules for every combination of degree, continuity and elements.

    Or else make it for a list of ``spaces``, or for some numbers of ``points`` of a family. A space
    that fails is listed in the result's ``failures``, and costs no other.

    Args:
        degree: One or several.
        elements: One number of equal elements, or several.
        continuity: One or several, each used with the degrees above it; by default degree - 1.
        interval: Its start and its end; by default 0 and 1, or those of the family.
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
        spaces: Any spaces, in place of the first four arguments and ``periodic``.
        error_bound: Add each rule's `hpquad.error_bound`.
        family: A name, as for `classical`; "gauss" by default.
        points: One number of its nodes, or several, in place of the first three arguments.
        alpha: As for `classical`.
        beta: The same.
        embedded: Put each rule's `Rule.embedded` after it.
        dps: Another name for ``digits``.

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
    digits = digits if dps is None else check_digits(digits, dps)
    style = Style(format, digits, decimals, half, group, standalone, quad, name, caption)
    style = style.checked(None if folder else output)
    weight = as_weight(weight, style.digits or style.decimals or 17)
    if embedded or any(value is not None for value in (family, points, alpha, beta)):
        others = degree, elements, continuity, spaces, fixed, derivatives, reduced
        if galerkin or periodic or branch or any(value is not None for value in others):
            raise InputError("a table of a family takes points, and no spaces or fixed ends")
        named = _family_flags("gauss" if family is None else family, interval, alpha, beta, style)
        bounds = check_flag(error_bound, "error_bound")
        settings = Settings(("0", "1"), None, weight, style, error_bound=bounds, family=named)
        sizes = _numbers(points, "the number of points", 1, MAX_KNOTS)
        cases = _sized(settings, sizes, check_flag(embedded, "embedded"))
        flags = {"points": sizes, "embedded": embedded}
        return _made(settings, cases, flags, output, folder, executor)
    ends = as_list((0, 1) if interval is None else interval, "the interval's ends")
    start, end = (end.text for end in read_ends(ends))
    if spaces is not None:
        has_lists = any(value is not None for value in (degree, elements, continuity))
        if has_lists or periodic or (start, end) != ("0", "1"):
            raise InputError(
                "a list of spaces takes no degree, elements, continuity, interval or periodic"
            )
        spaces = _checked_spaces(spaces)
        periodic = any(space.periodic for space in spaces)
    elif degree is None or elements is None:
        raise InputError("a table needs a degree and numbers of elements, or a list of spaces")
    element = SplineSpace.uniform(1, 1, interval=ends, periodic=periodic)
    for space in spaces or [element]:
        if remark_on_knots(space, style.digits or style.decimals or 17):
            break
    settings = Settings(
        interval=(start, end),
        fixed=check_fixed(fixed),
        weight=weight,
        style=style,
        periodic=element.periodic,
        branch=check_branch(branch, mesh_near(element), fixed),
        error_bound=check_flag(error_bound, "error_bound"),
    )
    if error_bound:
        polynomial_weight(element, settings.weight)
    if not spaces and (near := stand_in(element, 1, settings.weight)).weight is not None:
        near.weight.check_sign(near.mesh)  # or it would fail every space alike
    if style.half and (fixed in ("left", "right") or periodic):
        obstacle = "a periodic space" if periodic else "one fixed end"
        raise InputError(f"a half table needs symmetric rules, and {obstacle} rules that out")
    target = {"derivatives": derivatives, "reduced": reduced}
    target = {key: value for key, value in target.items() if value is not None}
    products = target if galerkin or target else None
    lists = LISTED_COMMAND if spaces else _lists(degree, continuity, elements)
    cases = _listed(spaces, products) if spaces else _cases(lists, products, element.periodic)
    return _made(settings, cases, lists | {"galerkin": galerkin} | target, output, folder, executor)


def _made(
    settings: Settings,
    cases: list[Case],
    flags: dict[str, Any],
    output: str | os.PathLike[str] | None,
    folder: bool,
    executor: Executor | None,
) -> Table:
    if output is not None and folder:
        return _summary(into_folder(Path(output), cases, settings, executor), b"")
    if output is not None:
        check_writable(output)
    outcomes = dict(run(settings, False, cases, executor))
    outcomes = {case: outcomes[case] for case in cases}
    items = [outcome.item for outcome in outcomes.values() if outcome.item]
    sweep = isinstance(cases[0], Uniform)
    content = (
        render(Document(items, settings.style, settings.command(flags), sweep)) if items else b""
    )
    if output is not None and items:
        write_atomically(output, content)
    return _summary(outcomes, content)


def _family_flags(name: Any, interval: Any, alpha: Any, beta: Any, style: Style) -> dict[str, Any]:
    """Spell what names a family, so that a command can repeat it."""
    ends = [] if interval is None else as_list(interval, "the interval's ends")
    if remark := remark_on_floats(
        floats_among([*finite_among(ends), alpha, beta]), style.digits or 17
    ):
        warn(remark)
    flags = {"family": name, "interval": None}
    if interval is not None:
        (start, end), unbounded = read_frame(ends)
        flags["interval"] = tuple(end_texts((start.text, end.text), unbounded))
    exponents = {"alpha": alpha, "beta": beta}.items()
    return flags | {key: None if v is None else read_constant(v, key).text for key, v in exponents}


def _sized(settings: Settings, sizes: list[int], embedded: bool) -> list[Case]:
    if not 0 < len(sizes) <= MAX_SWEEP:
        raise InputError(f"a table must have from 1 to {MAX_SWEEP:,} numbers of points")
    for size in sizes:  # each refuses at once
        if settings.plan(Size(size)).member.embedded is None and embedded:
            raise InputError(NOT_EMBEDDING)
    return [Size(size, inner) for size in sizes for inner in (False, True)[: 1 + embedded]]


def _checked_spaces(spaces: Any) -> list[SplineSpace]:
    if isinstance(spaces, str | set) or not isinstance(spaces, Iterable):
        raise InputError(f"spaces must be a list of SplineSpace, not {quoted(spaces)}")
    checked = list(map(check_space, islice(spaces, MAX_SWEEP + 1)))
    if not 0 < len(checked) <= MAX_SWEEP:
        raise InputError(f"a list must have from 1 to {MAX_SWEEP:,} spaces")
    return checked


def _listed(spaces: list[SplineSpace], galerkin: dict[str, Any] | None) -> list[Case]:
    if galerkin is not None:
        spaces = [space.galerkin(**galerkin) for space in spaces]
    return [Listed(Position(i), space) for i, space in enumerate(spaces, 1)]


def _lists(degree: Any, continuity: Any, elements: Any) -> dict[str, Any]:
    return {
        "degree": _numbers(degree, "a degree", 0, MAX_CLASSICAL_DEGREE),
        "continuity": None
        if continuity is None
        else _numbers(continuity, "a continuity", -1, MAX_CLASSICAL_DEGREE),
        "elements": _numbers(elements, "a number of elements", 1, MAX_KNOTS),
    }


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
            Uniform(d, c if n > 1 or periodic else d - 1, n) for d, c in pairs for n in elements
        )
    )


def _summary(outcomes: dict[Case, Outcome], content: bytes) -> Table:
    named = {case.tag: outcome for case, outcome in outcomes.items()}
    if coarse := [f"{name}: {outcome.remark}" for name, outcome in named.items() if outcome.remark]:
        more = f" (and so for {len(coarse) - 1} more)" * (len(coarse) > 1)
        warn(coarse[0] + more)
    sampled = (outcome.sampled_because for outcome in named.values() if outcome.sampled_because)
    remark_on_samples(next(sampled, None))
    return Table(
        {name: outcome.item.rule for name, outcome in named.items() if outcome.item},
        {name: outcome.unproved for name, outcome in named.items() if outcome.unproved},
        {name: outcome.failure for name, outcome in named.items() if outcome.failure},
        content,
    )
