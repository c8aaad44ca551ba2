"""Validates a table for a space that is not rational, by validating it for a stand-in."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from hpquad.errors import SolveError
from hpquad.rule import Rule, for_true_space
from hpquad.space import SplineSpace, space_on, stand_in
from hpquad.validation.references import Reference
from hpquad.validation.report import Report, reference_of, report_sampled_because
from hpquad.weights import Weight

Validator = Callable[..., Report]
"""`validate`, with all its arguments but the space and the weight."""


def on_stand_in(check: Validator, space: SplineSpace, weight: Weight | None, digits: int) -> Report:
    report = _checked(check, space, weight, digits)
    weight = weight and weight.marked(report_sampled_because(report))
    reference = reference_of(report)
    if reference is not None:
        make = partial(_corrected, check, space, weight, digits, reference)
        reference = replace(reference, make=make)
    return replace(report, space=space, _reference=reference, _weight=weight)


def _checked(check: Validator, space: SplineSpace, weight: Weight | None, digits: int) -> Report:
    near = stand_in(space, digits, weight)
    return check(space_on(near.mesh), weight=near.weight)


def _corrected(
    check: Validator,
    space: SplineSpace,
    weight: Weight | None,
    digits: int,
    known: Reference,
    dps: int,
) -> Rule:
    """More digits than the table has take a finer stand-in."""
    reference = known if dps <= digits else reference_of(_checked(check, space, weight, dps))
    if reference is None:
        raise SolveError(f"the nearest exact rule could not be refined to {dps} digits")
    return for_true_space(reference.make(dps), space, weight)
