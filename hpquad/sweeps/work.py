"""Solves, proves and prints the cases of a sweep, in any executor."""

from collections.abc import Iterator
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from hpquad import progress
from hpquad.bounds.bound import error_bound
from hpquad.errors import HpquadError
from hpquad.executors import Lost, results
from hpquad.families.certify import certify
from hpquad.families.named import embedded_in
from hpquad.formats.writing.document import (
    Document,
    Item,
    Position,
    Size,
    check_fit,
    unresolved,
    working_digits,
)
from hpquad.formats.writing.save import render
from hpquad.rule import Rule, sampled_because
from hpquad.solver.gauss_all import Request, gains_from_joining, rule_or_error, solve_all
from hpquad.sweeps.cases import LISTED_COMMAND, Case, Listed, Settings, Uniform

_TASK_DIMENSION = 2_000  # of a task's small spaces together; so little is lost with a worker


class Outcome(NamedTuple):
    item: Item | None = None
    content: bytes = b""
    unproved: str | None = None
    remark: str | None = None
    failure: str | None = None
    sampled_because: str | None = None


def _work(settings: Settings, alone: bool, cases: list[Case]) -> list[Outcome]:
    """Solve and prove some spaces. With ``alone``, return each one's file in place of its rule."""
    with progress.listening(None):
        try:
            spaces = list(map(settings.space, cases))
            if isinstance(case := cases[0], Size):
                rule = settings.plan(case).rule(working_digits(settings.style, spaces[0]))
                return [
                    _outcome(settings, alone, case, embedded_in(rule) if case.embedded else rule)
                ]
        except HpquadError as error:  # it is by name, or far too large: so it has no company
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
        bound = error_bound(rule) if settings.error_bound else None
        place, flags = _place_and_flags(case)
        item = Item(rule, reason is None, reason, place=place, bound=bound)
        outcome = Outcome(
            unproved=reason, remark=unresolved(item, style), sampled_because=sampled_because(rule)
        )
        command = settings.command(flags)
        document = Document([item], style, command, sweep=not place)
        if alone:
            return outcome._replace(content=render(document))
        if not style.binary:  # printing takes as long as solving, so the workers share it too
            item = replace(item, rows=document.rows(item))
        return outcome._replace(item=item)
    except HpquadError as error:
        return Outcome(failure=str(error))


def _place_and_flags(case: Case) -> tuple[Position | Size | None, dict[str, Any]]:
    if isinstance(case, Size):
        return case, {"points": case.size, "embedded": case.embedded}
    return (case.place, LISTED_COMMAND) if isinstance(case, Listed) else (None, case._asdict())


def run(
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
    dps = working_digits(settings.style, settings.space(Uniform(1, 0, 1)))
    is_plain = settings.weight is None and not settings.periodic
    tasks: list[list[Case]] = []
    room = 0
    for case in cases:
        if isinstance(case, Size):
            tasks.append([case])
            continue
        size = case.space if isinstance(case, Listed) else case
        gains = is_plain and gains_from_joining(size.degree, size.elements, size.dimension, dps)
        if not gains or size.dimension > room:
            tasks.append([])
            room = _TASK_DIMENSION if gains else 0
        tasks[-1].append(case)
        room -= size.dimension
    return tasks
