"""How a file says which problem its rule solves. ``docs/formats.md`` defines version 1."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from hpquad.errors import InputError, quoted
from hpquad.numerics.digits import exact_text
from hpquad.numerics.exact import to_exact
from hpquad.problem import Fixed, check_fixed
from hpquad.rule import Rule, sampled_because
from hpquad.space import SplineSpace
from hpquad.weights import Weight, as_weight

FORMAT_VERSION = 1
MARKER = "hpquad:"
"""Starts each comment line that holds a part of a record, in the formats that are text."""


@dataclass(frozen=True)
class Record:
    """What a file said. Anything may be missing."""

    space: SplineSpace | None = None
    fixed: Fixed = None
    weight: Weight | None = None
    half: bool = False
    digits: int | None = None


def space_fields(space: SplineSpace) -> dict[str, Any]:
    """Describe a space exactly, in as few words as it allows."""
    mesh, counts = space._mesh, set(space.multiplicities)
    if len(counts) <= 1 and mesh.uniform:
        return {
            "degree": space.degree,
            "continuity": space.degree - min(counts, default=1),
            "elements": space.elements,
            "interval": [exact_text(mesh.start), exact_text(mesh.end)],
        }
    return {
        "degree": space.degree,
        "breakpoints": [exact_text(point) for point in mesh.breaks],
        "multiplicities": list(space.multiplicities) if len(counts) > 1 else min(counts),
    }


def problem_fields(rule: Rule) -> dict[str, Any]:
    fields = {"fixed": rule.fixed, "weight_function": rule._weight and rule._weight.text}
    return {key: value for key, value in fields.items() if value}


def sampling_fields(rule: Rule) -> dict[str, Any]:
    return {"sampled": True} if sampled_because(rule) else {}


def check_version(fields: Mapping[str, Any]) -> None:
    version = _whole(fields.get("format_version", FORMAT_VERSION), "format_version")
    if version > FORMAT_VERSION:
        raise InputError(
            f"it has format version {version}, and this hpquad reads up to {FORMAT_VERSION}."
            " Upgrade hpquad"
        )
    if version < 1:
        raise InputError(f"there is no format version {version}")


def read_record(fields: Mapping[str, Any]) -> Record:
    """Read the fields that `space_fields` and `problem_fields` write, as values or as text."""
    check_version(fields)
    fields = {key: value for key, value in fields.items() if value not in (None, "")}
    return Record(
        _space(fields),
        check_fixed(fields.get("fixed")),
        _weight(fields),
        _is_true(fields.get("half")),
        _whole(fields["digits"], "digits") if "digits" in fields else None,
    )


def _weight(fields: Mapping[str, Any]) -> Weight | None:
    text = fields.get("weight_function")
    if not isinstance(text, str | None):
        raise InputError(f"weight_function must be text, not {quoted(text)}")
    weight = as_weight(text)
    if weight is not None and _is_true(fields.get("sampled")):
        return weight.marked("its file says so")
    return weight


def _is_true(value: Any) -> bool:
    return str(value).lower() == "true"


def _space(fields: Mapping[str, Any]) -> SplineSpace | None:
    if "degree" not in fields:
        return None
    degree = _whole(fields["degree"], "degree")
    continuity = _whole(fields.get("continuity", degree - 1), "continuity")
    if "knots" in fields:
        space = SplineSpace(degree, fields["knots"])
    elif "breakpoints" in fields:
        given = fields.get("multiplicities", degree - continuity)
        listed = isinstance(given, list)
        counts = [_whole(count, "a multiplicity") for count in (given if listed else [given])]
        space = SplineSpace.from_breakpoints(
            degree, fields["breakpoints"], counts if listed else counts[0]
        )
    elif "elements" in fields:
        interval = fields.get("interval", (fields.get("start", 0), fields.get("end", 1)))
        space = SplineSpace.uniform(
            degree, _whole(fields["elements"], "elements"), continuity, interval
        )
    else:
        return None
    return SplineSpace._of(space._mesh)  # a file's own knots need no remark


def _whole(value: Any, name: str) -> int:
    number = to_exact(value, name)
    if number.denominator != 1 or abs(number) > 10**18:
        raise InputError(f"{name} must be a whole number, not {quoted(value)}")
    return int(number)
