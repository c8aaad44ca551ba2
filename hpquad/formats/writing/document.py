"""What all formats share: the rules to be written, their digits, and their provenance."""

import json
import re
import shlex
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import gmpy2
import numpy as np
from gmpy2 import mpq

from hpquad import progress
from hpquad._version import __version__
from hpquad.bounds.bound import ErrorBound, printed, sentence
from hpquad.by_element import Local, remark_on_empty
from hpquad.errors import InputError, counted
from hpquad.formats.record import (
    MARKER,
    problem_fields,
    sampling_fields,
    space_fields,
)
from hpquad.formats.writing.style import Style
from hpquad.limits import MAX_DIGITS
from hpquad.numerics.digits import (
    TIE_DIGITS,
    brief,
    exact_text,
    fixed_point,
    leading_exponent,
    power_of_ten,
    round_significant,
    significant,
)
from hpquad.numerics.exact import Array, Exact, Real
from hpquad.numerics.vectors import as_objects, as_sizes
from hpquad.patterns.algebraic import Algebraic
from hpquad.patterns.closed_form import ClosedForm
from hpquad.rule import (
    Rule,
    describe,
    exact_values,
    held_numbers,
    is_computed,
    name_of,
    nodes_of,
    title_of,
    weights_of,
)
from hpquad.space import SplineSpace, is_rational, mesh_near
from hpquad.weights.tabulated import Pieces

_MAX_LISTED = 4_000  # characters of a list that a recorded command spells out

Row = tuple[str, str, str]  # the index or the element, the node and the weight


class Place(NamedTuple):
    """Where in a geometry a space is."""

    patch: int
    direction: int

    @property
    def tag(self) -> str:
        return f"p{self.patch}_d{self.direction}"

    def __str__(self) -> str:
        return f"patch {self.patch}, direction {self.direction}"


class Position(NamedTuple):
    """Where in a list a space is, counted from 1."""

    space: int

    @property
    def tag(self) -> str:
        return f"s{self.space}"

    def __str__(self) -> str:
        return f"space {self.space}"


class Size(NamedTuple):
    """Which of a family's rules it is, or in which it is embedded."""

    size: int
    embedded: bool = False

    @property
    def tag(self) -> str:
        return f"n{self.size}" + "_embedded" * self.embedded

    def __str__(self) -> str:
        return "embedded in the rule with " * self.embedded + counted(self.size, "node")


@dataclass(frozen=True, eq=False)
class Item:
    """A rule, and what became of its proof."""

    rule: Rule
    proved: bool | None = None  # None if no proof was tried
    reason: str | None = None
    certificate: str | None = None  # as it prints
    exact: ClosedForm | None = None
    local: Local | None = None  # if it is written by element
    place: Place | Position | Size | None = None  # if it is one of several
    bound: ErrorBound | None = None
    rows: list[Row] | None = None  # if they were printed ahead, in the document's style

    @property
    def columns(self) -> tuple[Array, Array]:
        """The nodes and the weights that are written."""
        if self.local is None:
            return nodes_of(self.rule), weights_of(self.rule)
        return self.local.nodes, self.local.weights

    @property
    def dps(self) -> int:
        """The true digits of `columns`."""
        return self.rule.dps if self.local is None else self.local.dps

    def to_numpy(self) -> tuple[Array, Array]:
        return self.rule.to_numpy() if self.local is None else self.local.to_numpy()

    @property
    def status(self) -> list[str]:
        if self.proved is None:
            return []
        return ["Proved by interval arithmetic" if self.proved else f"NOT PROVED: {self.reason}"]


@dataclass(frozen=True, eq=False)
class Document:
    items: Sequence[Item]
    style: Style
    command: str | None  # that makes this document again
    sweep: bool = False  # the rules are on uniform spaces, and are told apart by those

    @property
    def several(self) -> bool:
        """Whether each rule has a `tag`, even if there happens to be only one."""
        return self.sweep or self.items[0].place is not None

    @property
    def first_column(self) -> str:
        return "i" if self.items[0].local is None else "element"

    def tag(self, item: Item) -> str:
        return item.place.tag if item.place else space_tag(item.rule.space)

    def provenance(self) -> list[str]:
        return provenance(self.command, self.style)

    def heading(self, item: Item) -> list[str]:
        precision = self.style.precision
        if not is_computed(item.rule) and self.style.binary:  # only as right as the digits given
            precision = f"{item.rule.dps} digits rounded to {self.style.binary_precision}"
        lines = [str(item.place).capitalize()] if item.place else []
        lines += describe(item.rule, precision, name_of(item.rule)) + item.status
        lines += [f"Bound: {sentence(item.bound, self.bound_digits)}"] if item.bound else []
        lines += _about_elements(item.local) if item.local else []
        return lines + ["Only the first half is listed; the rule is symmetric"] * self.style.half

    def record(self, item: Item) -> dict[str, Any]:
        fields = (
            space_fields(item.rule.space) | problem_fields(item.rule) | sampling_fields(item.rule)
        )
        precision: dict[str, Any] = {"digits": self.style.digits, "half": self.style.half}
        precision["decimals"] = item.local and self.style.decimals
        precision["error_bound"] = self.bound_fields(item)
        return fields | layout_fields(item) | {k: v for k, v in precision.items() if v}

    @property
    def bound_digits(self) -> int:
        """A bound is small, so it has significant digits in every style."""
        return self.style.digits or self.style.decimals or (36 if self.style.quad else 17)

    def bound_fields(self, item: Item) -> dict[str, Any]:
        if (bound := item.bound) is None:
            return {}
        constant, signed = printed(bound, self.bound_digits)
        fields = {"constant": constant, "signed": signed}
        return {"order": bound.order, **fields, "definite": bound.definite}

    @cached_property
    def version(self) -> int:
        """The oldest format version that can hold these rules."""
        if any(map(_is_of_version_3, self.items)):
            return 3
        if any(isinstance(item.rule.weight, Pieces) for item in self.items):
            return 3
        return 2 if any(item.rule.space.periodic or item.local for item in self.items) else 1

    def record_lines(self, item: Item, least_version: int = 1) -> list[str]:
        """The record that lets a reader check the rule without being told its space."""
        version = max(self.version, least_version)
        return record_lines({"format_version": version} | self.record(item))

    def identifier(self, item: Item) -> str:
        name = self.style.name or "rule"
        return f"{name}_{self.tag(item)}" if self.several else name

    def rows(self, item: Item) -> list[Row]:
        """Print the rows that are listed."""
        if item.rows is not None:
            return item.rows
        nodes, weights = item.columns
        labels = range(1, len(nodes) + 1) if item.local is None else item.local.elements
        listed = range((len(nodes) + 1) // 2 if self.style.half else len(nodes))
        return [
            (str(labels[i]), self.number(item, nodes[i]), self.number(item, weights[i]))
            for i in progress.each("writing", listed)
        ]

    def closed_forms(self, item: Item) -> Iterator[tuple[str, int, Algebraic]]:
        """Yield "node" or "weight", the index and the exact value of each entry that is listed."""
        for kind, column in item.exact.columns.items() if item.exact else ():
            listed = column[: (len(column) + 1) // 2] if self.style.half else column
            yield from ((kind, i, number) for i, number in enumerate(listed, 1))

    def number(self, item: Item, value: Real) -> str:
        style = self.style
        if style.digits != item.dps:  # drop the guard digits, so that a tie is a tie
            value = round_significant(value, item.dps)
        if style.decimals is not None:
            text = fixed_point(value, style.decimals)
        else:
            text = significant(value, style.digits or item.dps)
        return grouped(text) if style.group else text


def _is_of_version_3(item: Item) -> bool:
    is_listed = isinstance(item.place, Position | Size)
    return bool(title_of(item.rule) or item.bound or is_listed or not is_rational(item.rule.space))


def layout_fields(item: Item) -> dict[str, Any]:
    """Say where in a geometry or a list a rule belongs, and whether it is written by element."""
    fields: dict[str, Any] = item.place._asdict() if item.place else {}
    if item.local:
        fields |= {"by_element": True, "reference": list(map(exact_text, item.local.reference))}
    return fields


def _about_elements(local: Local) -> list[str]:
    start, end = map(brief, local.reference)
    lines = [f"By element, counted from 0: nodes and weights are on the element [{start}, {end}]"]
    return [*lines, remark_on_empty(local.offsets) or "Every element has a node"]


def record_lines(fields: dict[str, Any]) -> list[str]:
    lines = textwrap.wrap(json.dumps(fields), 86, break_long_words=False, break_on_hyphens=False)
    return [f"{MARKER} {line}" for line in lines]


def provenance(command: str | None, style: Style) -> list[str]:
    """Lines for a comment. User text is quoted, so no line can end in a backslash."""
    lines = [f"Made by hpquad {__version__}"]
    lines += [f"Command: {command}"] * bool(command)
    return lines + [f'Caption: "{style.caption}"'] * bool(style.caption)


def space_tag(space: SplineSpace) -> str:
    return tag(space.degree, space.degree - min(space.multiplicities, default=1), space.elements)


def tag(degree: int, continuity: int, elements: int) -> str:
    """Name a uniform space, as in d3_c2_n39."""
    return f"d{degree}_c{continuity}_n{elements}".replace("-", "m")


def working_digits(style: Style, space: SplineSpace) -> int:
    """Return the dps from which the style's numbers can be rounded correctly."""
    if style.digits is not None:
        return style.digits
    if style.decimals is None:
        return 36 + TIE_DIGITS if style.quad else 17
    leading = max(leading_exponent(2 * mesh_near(space).reach), 0) + 1
    return min(style.decimals + leading + TIE_DIGITS, MAX_DIGITS)


def check_fit(item: Item, style: Style) -> None:
    """Refuse to print more than is known of a rule."""
    rule = item.rule
    if style.half and rule.space.periodic:
        raise InputError("a half table is mirrored between two ends, which a periodic space lacks")
    if style.half and not _is_symmetric(rule):
        raise InputError("a half table needs a symmetric rule, and this one is not")
    needed = 36 if style.quad else style.digits or 0
    if style.decimals is not None:
        largest = max(abs(mpq(value)) for values in item.columns for value in values)
        needed = style.decimals + leading_exponent(largest or 1) + 1
    if needed > item.dps:
        raise InputError(f"{needed} significant digits are needed, but the rule has {item.dps}")


def unresolved(item: Item, style: Style) -> str | None:
    """Say if the last digit is over a hundredth of an element, or a tenth of a gap of the nodes."""
    mesh = mesh_near(item.rule.space)
    given = style.decimals or style.digits or (34 if style.quad else 16)

    def lacks(pairs: Iterable[tuple[Exact, Exact]], parts: int) -> Iterator[tuple[int, Exact]]:
        """Yield the digits that a pair of points needs, if they are not given, and its distance."""
        for a, b in (pair for pair in pairs if pair[0] < pair[1]):
            leading = 0 if style.decimals else leading_exponent((abs(a) + abs(b)) / 2) + 1
            if (needed := leading - leading_exponent((b - a) / parts)) > given:
                yield needed, b - a

    may_be_tiny = item.local is None and (style.decimals or mesh.spread > given - 3)
    elements = list(lacks(pairwise(mesh.breaks), 100)) if may_be_tiny else []
    gaps = list(lacks(_close_nodes(item, given, bool(style.decimals)), 10))
    if not elements + gaps:
        return None
    what = "element" if elements else "gap between two nodes"
    length = mesh.shortest if elements else min(gap for _, gap in gaps)
    return (
        f"numbers {'' if style.binary else 'of '}{style.precision} are too coarse to resolve the"
        f" smallest {what}, of length {significant(length, 2, scientific=True)}. That needs"
        f" {max(elements + gaps)[0]} {'decimals' if style.decimals else 'digits'}"
    )


def _close_nodes(item: Item, digits: int, absolute: bool) -> Iterator[tuple[Exact, Exact]]:
    """Pick the neighbours that may share nearly so many digits, at little cost for a long rule."""
    nodes = held_numbers(item.rule)[0] if item.local is None else item.local.nodes
    sizes = as_sizes(nodes)
    with gmpy2.context():  # not the caller's, which may have few bits or trap rounding
        scales = abs(sizes[1:]) + abs(sizes[:-1]) + absolute
        close = np.diff(sizes) <= scales / 10 ** (min(digits, 14) - 1) * 10
    if item.local:
        close &= np.diff(item.local.elements) == 0
    places = np.flatnonzero(close)
    left, right = (map(mpq, as_objects(nodes[places + side])) for side in (0, 1))
    return zip(left, right, strict=True)


def command_line(name: str, fields: dict[str, Any], style: Style) -> str:
    """Spell a command from its flags' values. Where and how fast it ran are no part of it."""
    words = ["hpquad", name]
    for key, value in (fields | asdict(style)).items():
        flag = "--" + key.removesuffix("_function").replace("_", "-")
        if value is None or value is False or (key, value) == ("interval", ["0", "1"]):
            continue
        if key in ("interval", "reference"):
            words += [flag, *value]
        elif isinstance(value, list):
            text = ",".join(map(str, value))
            words += [flag, text if len(text) <= _MAX_LISTED else f"{key.upper()}_FILE"]
        else:
            words += [flag] if value is True else [flag, str(value)]
    return shlex.join(words)


def grouped(number: str) -> str:
    """Set the decimals in groups of five."""
    return re.sub(r"(?<=\.)[0-9]+", lambda match: " ".join(re.findall(".{1,5}", match[0])), number)


def _is_symmetric(rule: Rule) -> bool:
    mesh = mesh_near(rule.space, rule.dps)
    unit = power_of_ten(1 - rule.dps)
    x, w = exact_values(rule)
    return bool(
        (abs(x + x[::-1] - (mesh.start + mesh.end)) <= unit * np.maximum(abs(x), mesh.reach)).all()
        and (abs(w - w[::-1]) <= unit * abs(w)).all()
    )
