"""`validate`, for a table in whatever form a user has it."""

import os
from dataclasses import replace
from typing import Any

import numpy as np

from hpquad.checking.readings import AVERAGING_TEXT
from hpquad.errors import InputError, quoted
from hpquad.families.certify import member_of
from hpquad.families.member import with_weight
from hpquad.formats.reading import RawTable, read_tables
from hpquad.formats.record import Record, member_in
from hpquad.problem import Fixed
from hpquad.rule import Rule, name_of, named_member, paired, printed_rows, weight_function_of
from hpquad.space import SplineSpace, check_space
from hpquad.validation.report import Report
from hpquad.validation.validate import validate_columns


def validate(
    nodes: Any,
    weights: Any = None,
    space: SplineSpace | Rule | None = None,
    *,
    fixed: Fixed = None,
    weight: Any = None,
    half: bool = False,
    tolerance: Any = None,
) -> Report:
    """Check a table of nodes and weights, down to the mistyped entry.

    Args:
        nodes: Floats, text or any exact numbers, in any order. Or else the whole table: a file's
            path, a `Rule`, a pair of nodes and weights, or an array of two columns.
        weights: One for each node.
        space: What the table should integrate. Without it, and if the table has none of its own, it
            is compared with every rule that hpquad knows, and the report says which it is. A
            `Rule`, such as ``classical("hermite", 8)``, stands for its name, space and weight.
        fixed: As for `gauss`.
        weight: As for `gauss`.
        half: The table is one half of a symmetric rule.
        tolerance: The absolute error that each entry may have. By default it follows from the
            digits given.

    >>> import hpquad
    >>> report = hpquad.validate(["-0.5773502692", "0.5773502962"], ["1", "1"])
    >>> report.taken_as
    'the 2-point Gauss–Legendre rule on [-1, 1]'
    >>> [(entry.given, entry.correct) for entry in report.blamed]
    [('0.5773502962', '0.5773502692')]
    """
    if isinstance(weights, SplineSpace | Rule) and space is None:
        weights, space = None, weights
    options = {"fixed": fixed, "weight": weight, "half": half, "tolerance": tolerance}
    tables = _tables(nodes, weights)
    if isinstance(space, Rule):
        reports = [report_as(space, table, options) for table in tables]
    elif isinstance(nodes, Rule):
        reports = [_report(tables[0], named_member(nodes), space, options)]
    else:
        reports = reports_on(tables, nodes, space, options)
    if len(reports) > 1:
        raise InputError(
            f"{nodes} holds {len(reports)} rules. Name one's space, or take them in turn:"
            f" [hpquad.validate(rule) for rule in hpquad.load_all({str(nodes)!r})]"
        )
    return reports[0]


def reports_on(
    tables: list[RawTable], file: object, space: SplineSpace | None, options: dict[str, Any]
) -> list[Report]:
    """Validate each rule of a file, or those for a space."""
    if space is not None and len(tables) > 1:
        count = len(tables)
        tables = [table for table in tables if table.record.space in (space, None)]
        if not tables:
            raise InputError(f"none of the {count} rules in {file} is for this space")
    return [_report(table, member_in(table.record), space, options) for table in tables]


def report_as(rule: Rule, table: RawTable, options: dict[str, Any]) -> Report:
    """Validate a table for a rule's problem. If the rule has a name, no other will do."""
    weight = weight_function_of(rule)
    if options["weight"] is not None or options["fixed"] is not None:
        raise InputError("a rule has its own weight and fixed ends. For others, give rule.space")
    record = Record(rule.space, rule.fixed, weight, table.record.half)
    name = name_of(rule)
    report = _report(replace(table, record=record), name and member_of(rule), None, options)
    if name is None:
        return report
    averages = AVERAGING_TEXT * bool(report.taken_as)
    return replace(report, taken_as=with_weight(f"the {name}", weight) + averages)


def _tables(nodes: Any, weights: Any) -> list[RawTable]:
    if weights is not None:
        return [RawTable(*paired(nodes, weights))]
    if isinstance(nodes, Rule):
        _, x, w = zip(*printed_rows(nodes), strict=True)
        record = Record(nodes.space, nodes.fixed, weight_function_of(nodes))
        return [RawTable(list(x), list(w), record)]
    if isinstance(nodes, str | os.PathLike):
        return read_tables(nodes)
    return [RawTable(*paired(*_columns(nodes)))]


def _report(
    table: RawTable, member: Any, space: SplineSpace | None, options: dict[str, Any]
) -> Report:
    """The user's options overrule what a table says of itself."""
    record = table.record
    space = record.space if space is None else check_space(space, may_be_infinite=True)
    if space != record.space or options["weight"] is not None or options["fixed"]:
        member = None
    own = {name: getattr(record, name) for name in ("fixed", "weight") if options[name] is None}
    own["half"] = options["half"] or record.half
    columns = table.nodes, table.weights
    return validate_columns(*columns, space, **options | own, member=member)


def _columns(table: Any) -> tuple[Any, Any]:
    """A tuple is a pair. Anything else with two rows and two columns could be read both ways."""
    array = np.array(table, dtype=object)
    if array.shape == (2, 2) and not isinstance(table, tuple):
        raise InputError(
            "two rows of two numbers can be read both ways. Write hpquad.validate(nodes, weights)"
        )
    if array.shape[:1] == (2,) and all(np.ndim(part) == 1 for part in array):
        return table[0], table[1]
    if array.ndim == 2 and array.shape[1] == 2:
        return [row[0] for row in table], [row[1] for row in table]
    raise InputError(
        f"{quoted(table)} is no table of two columns. Write hpquad.validate(nodes, weights)"
    )
