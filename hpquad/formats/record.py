"""How a file says which problem its rule solves. ``docs/formats.md`` defines the versions."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from hpquad.errors import InputError, quoted
from hpquad.families import family_named
from hpquad.families.member import Member, Wish
from hpquad.families.named import Placement
from hpquad.irrational.moved import are_alike
from hpquad.irrational.unbounded import read_frame
from hpquad.limits import check_digits
from hpquad.numerics.exact import Exact, to_exact
from hpquad.problem import Fixed, check_fixed
from hpquad.rule import Rule, family_fields, sampled_because, weight_function_of
from hpquad.space import (
    SplineSpace,
    breakpoint_texts,
    ends_of_space,
    interval_texts,
    is_uniform,
    mesh_near,
    mesh_of,
    space_on,
    unbounded_ends,
    without_remark,
)
from hpquad.splines.mesh import read_interval
from hpquad.weights import Weight, as_weight
from hpquad.weights.tabulated import from_fields

FORMAT_VERSION = 3
"""The newest version. A file gets the oldest one in which it cannot be misread."""

PERIODIC_ELEMENTS = "periodic_elements"
"""CSV has no version, so this column stands in place of "elements", which means an open space."""

RECORD_COLUMN = "record"
"""The last column of a CSV file whose rules cannot be described by the other columns."""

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
    branch: int | None = None
    family: Mapping[str, Any] | None = None  # its name and its parameters
    decimals: int | None = None
    reference: tuple[Exact, Exact] | None = None  # the element, if the rule is written by element


def space_fields(space: SplineSpace) -> dict[str, Any]:
    """Describe a space exactly, in as few words as it allows."""
    counts = set(space.multiplicities)
    fields: dict[str, Any] = {"degree": space.degree}
    if len(counts) <= 1 and is_uniform(space):
        fields["continuity"] = space.degree - min(counts, default=1)
        fields["elements"] = space.elements
        fields["interval"] = interval_texts(space)
    else:
        fields["breakpoints"] = breakpoint_texts(space)
        fields["multiplicities"] = list(space.multiplicities) if len(counts) > 1 else min(counts)
    return fields | ({"periodic": True} if space.periodic else {})


def problem_fields(rule: Rule) -> dict[str, Any]:
    weight = weight_function_of(rule)
    fields = {
        **family_fields(rule),
        "fixed": rule.fixed,
        "weight_function": weight and (weight.pieces.fields if weight.pieces else weight.text),
        "branch": rule.branch,
    }
    return {key: value for key, value in fields.items() if value is not None}


def sampling_fields(rule: Rule) -> dict[str, Any]:
    return {"sampled": True} if sampled_because(rule) else {}


def check_version(fields: Mapping[str, Any]) -> None:
    version = _whole(fields.get("format_version", 1), "format_version")
    if version > FORMAT_VERSION:
        raise InputError(
            f"it has format version {version}, and this hpquad reads up to {FORMAT_VERSION}."
            " Upgrade hpquad"
        )
    if version < 1:
        raise InputError(f"there is no format version {version}")
    if _is_true(fields.get("blocks")):
        raise InputError("it holds the blocks for any number of elements, and no single rule")
    if _is_true(fields.get("by_row")):
        raise InputError(
            "it holds a rule for each row of a matrix, and no single rule. hpquad.load reads"
            " those from JSON"
        )


def read_record(fields: Mapping[str, Any]) -> Record:
    """Read the fields that `space_fields` and `problem_fields` write, as values or as text."""
    check_version(fields)
    fields = {key: value for key, value in fields.items() if value not in (None, "")}
    return Record(
        space=_space(fields),
        fixed=check_fixed(fields.get("fixed")),
        weight=_weight(fields),
        half=_is_true(fields.get("half")),
        digits=_whole(fields["digits"], "digits") if "digits" in fields else None,
        branch=_whole(fields["branch"], "branch") if "branch" in fields else None,
        family=_family(fields),
        decimals=_places(fields),
        reference=_reference(fields),
    )


def member_in(record: Record) -> Member | None:
    """Return the rule that a file names, if `gauss` would give another."""
    if record.family is None or record.space is None:
        return None
    space, parameters = record.space, dict(record.family)
    name, points = parameters.pop("family"), _whole(parameters.pop("node_count"), "node_count")
    if "weight" in family_named(name).TAKES:
        parameters["weight"] = record.weight
    frame = ends_of_space(space), unbounded_ends(space)
    plan = Placement.of(Wish(name, points, *frame, parameters, space))
    is_alike = are_alike(plan.weight, record.weight, mesh_near(space))
    if not is_alike or (plan.space, plan.member.fixed) != (space, record.fixed):
        raise InputError(f"its space or its weight function is not that of the {plan.member.title}")
    return plan.member if plan.member.recorded(space) else None


def _family(fields: Mapping[str, Any]) -> dict[str, Any] | None:
    """In other people's files a family can mean anything. Only ours have a node_count with it."""
    keys = ("family", "node_count", "alpha", "beta", "interpolates_at")
    is_ours = fields.keys() >= set(keys[:2])
    return {key: fields[key] for key in keys if key in fields} if is_ours else None


def _places(fields: Mapping[str, Any]) -> int | None:
    if "decimals" not in fields or _reference(fields) is None:  # only then are they needed
        return None
    return check_digits(_whole(fields["decimals"], "decimals"))


def _reference(fields: Mapping[str, Any]) -> tuple[Exact, Exact] | None:
    """In other people's files a reference is more likely a citation."""
    if "reference" not in fields or not _is_true(fields.get("by_element")):
        return None
    if "digits" in fields:
        check_digits(_whole(fields["digits"], "digits"))
    return read_interval(fields["reference"])


def _weight(fields: Mapping[str, Any]) -> Weight | None:
    text = fields.get("weight_function")
    if isinstance(text, dict):
        return as_weight(from_fields(text))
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
    periodic = _is_true(fields.get("periodic")) or PERIODIC_ELEMENTS in fields
    elements = fields.get("elements", fields.get(PERIODIC_ELEMENTS))
    if "knots" in fields:
        space = SplineSpace(degree, fields["knots"], periodic=periodic)
    elif "breakpoints" in fields:
        given = fields.get("multiplicities", degree - continuity)
        listed = isinstance(given, list)
        counts = [_whole(count, "a multiplicity") for count in (given if listed else [given])]
        space = SplineSpace.from_breakpoints(
            degree, fields["breakpoints"], counts if listed else counts[0], periodic=periodic
        )
    elif elements is not None:
        interval = fields.get("interval", (fields.get("start", 0), fields.get("end", 1)))
        (start, end), unbounded = read_frame(interval)
        if any(unbounded) and _family(fields):
            frame = SplineSpace.uniform(degree, 1, interval=(start.text, end.text))
            return space_on(mesh_of(frame), unbounded=unbounded)
        space = SplineSpace.uniform(
            degree, _whole(elements, "elements"), continuity, interval, periodic=periodic
        )
    else:
        return None
    return without_remark(space)


def _whole(value: Any, name: str) -> int:
    number = to_exact(value, name)
    if number.denominator != 1 or abs(number) > 10**18:
        raise InputError(f"{name} must be a whole number, not {quoted(value)}")
    return int(number)
