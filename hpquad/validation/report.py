"""What `validate` found, as data and as text."""

import textwrap
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any, Literal

import numpy as np
from gmpy2 import mpq

from hpquad.checking.judge import slips
from hpquad.checking.user_table import Column, UserTable
from hpquad.errors import InputError
from hpquad.limits import MAX_DEGREE, check_digits
from hpquad.numerics.digits import leading_exponent, mark_of_difference, significant
from hpquad.numerics.exact import Array, to_mpfr
from hpquad.numerics.mpf import Mpf
from hpquad.rule import Rule, aligned
from hpquad.solver.gauss import check_request
from hpquad.space import SplineSpace, stand_in, unbounded_ends
from hpquad.validation.references import Reference
from hpquad.weights import Weight

_LISTED = 20


@dataclass(frozen=True)
class Entry:
    """One number of the table, against the nearest exact rule."""

    kind: Literal["node", "weight"]
    row: int  # counted from 1, in the order given
    given: str
    correct: str  # at the digits that the entry was printed with
    ok: bool
    digits: int  # significant digits that are right, to within one unit
    decimals: int
    ulps: float  # the error in units of the last place: decimal for text, binary for floats


@dataclass(frozen=True, repr=False, eq=False)
class Report:
    """The answers about one table, from `validate`. ``print`` shows them.

    Attributes:
        space: What the table was checked against.
        ok: Whether every entry is within its tolerance.
        exact: Whether the table integrates the space, as far as its digits can show.
        worst_error: The largest relative error of a B-spline's integral, for the numbers as given.
        worst_spline: That B-spline, counted from 1.
        spare_nodes: How many nodes could be saved; negative if there are too few.
        positive: Whether all weights are.
        inside: Whether all nodes are in the interval.
        symmetric: Whether the table is its own mirror image.
        cause: Why it is wrong as a whole, if that is known.
        taken_as: Which rule it was taken for, if no space was named or its weights add up to 1.

    >>> import hpquad
    >>> cubics = hpquad.SplineSpace.uniform(3, 1)
    >>> report = hpquad.validate([0, "1/2", 1], ["1/6", "2/3", "1/6"], cubics)
    >>> report.ok, report.optimal, report.spare_nodes
    (True, False, 1)
    """

    space: SplineSpace
    ok: bool
    exact: bool
    worst_error: Mpf
    worst_spline: int
    spare_nodes: int
    positive: bool
    inside: bool
    symmetric: bool
    cause: str | None
    _given: UserTable = field(kw_only=True)
    _rows: int = field(kw_only=True)  # those after these are mirror images
    _reference: Reference | None = field(kw_only=True)
    _weight: Weight | None = field(default=None, kw_only=True)
    _strict: bool = field(default=True, kw_only=True)  # blames noise too, as old pickles did
    taken_as: str | None = field(default=None, kw_only=True)

    @property
    def verdict(self) -> Literal["right", "short", "wrong"]:
        """A right table is "short" if it has fewer digits than a double, or than its mesh needs."""
        if not self.ok:
            return "wrong"
        return "short" if self._short_digits or not self.exact else "right"

    @property
    def optimal(self) -> bool:
        """Whether the table is exact, with the fewest nodes."""
        return self.exact and self.spare_nodes == 0

    @cached_property
    def entries(self) -> tuple[Entry, ...]:
        """Every node, then every weight. Empty if no exact rule is near."""
        return tuple(_entry(*pair, row) for pair in self._pairs() for row in range(self._rows))

    @cached_property
    def blamed(self) -> tuple[Entry, ...]:
        """The slips: entries that are wrong on their own, and not by the table's noise.

        With a ``tolerance`` of your own, it is every entry beyond that.
        """
        pairs = self._pairs()
        marks = [~column.passes(right) for _, column, right in pairs]
        if self._reference and not self._strict:
            marks = slips(self._given.columns, self._reference.columns)
        return tuple(
            _entry(*pair, row)
            for pair, marked in zip(pairs, marks, strict=True)
            for row in np.flatnonzero(marked[: self._rows]).tolist()
        )

    @property
    def digits(self) -> int:
        """The fewest right significant digits of any entry that is not zero."""
        return self._least[0]

    @property
    def decimals(self) -> int:
        """The fewest right decimals of any entry."""
        return self._least[1]

    def corrected(self, dps: int | None = None) -> Rule:
        """Return the rule that the table was recognised as, or else the nearest exact one.

        Args:
            dps: Its significant digits; by default those of the table.

        >>> import hpquad, mpmath
        >>> report = hpquad.validate(["-0.5773502692", "0.5773502692"], [1, 1])
        >>> mpmath.nstr(report.corrected(dps=25).nodes[1], 25)
        '0.5773502691896257645091488'
        """
        dps = check_digits(self._given.digits or 17 if dps is None else dps)
        if self._reference is None:
            raise InputError(f"there is no exact rule near this one to correct it to: {self.cause}")
        near = stand_in(self.space, dps, self._weight)
        has_moments = near.mesh.degree <= MAX_DEGREE and not any(unbounded_ends(self.space))
        check_request(near.mesh, dps, near.weight if has_moments else None)
        return self._reference.make(dps)

    def to_dict(self) -> dict[str, Any]:
        """Return the report in JSON's types.

        >>> import hpquad
        >>> hpquad.validate(["-0.5773502692", "0.5773502692"], [1, 1]).to_dict()["ok"]
        True
        """
        names = "ok verdict exact worst_spline optimal spare_nodes positive inside symmetric"
        return {
            "space": str(self.space),
            **{
                name: getattr(self, name)
                for name in [*names.split(), "digits", "decimals", "cause"]
            },
            **({"taken_as": self.taken_as} if self.taken_as else {}),
            "worst_error": self._worst_text,
            **({"sampled": True} if self._sampled else {}),
            "blamed": [asdict(entry) for entry in self.blamed],
            "entries": [asdict(entry) for entry in self.entries],
        }

    def __bool__(self) -> bool:
        return self.ok

    def __repr__(self) -> str:
        def answer(flag: bool) -> str:
            return "yes" if flag else "no"

        has_splines = bool(self.worst_error) and not any(unbounded_ends(self.space))
        where = f", on B-spline {self.worst_spline}" * has_splines
        lines = [
            self._headline(),
            *[f"Taken as:   {self.taken_as}"] * bool(self.taken_as),
            f"Space:      {self.space}",
            f"Exact:      {answer(self.exact)}; worst relative error {self._worst_text}{where}",
            *[f"            {self._why_exact_and_wrong()}"] * (self.exact and not self.ok),
            f"Optimal:    {answer(self.optimal)}{'' if self.exact else ', as it is not exact'};"
            f" {self._count_text()}",
            f"Shape:      weights positive: {answer(self.positive)}; nodes inside:"
            f" {answer(self.inside)}; symmetric: {answer(self.symmetric)}",
        ]
        if self._reference is not None:
            printed = -leading_exponent(max(c.units.max() for c in self._given.columns))
            decimals = f"{self.decimals} of its {printed} decimals" if printed > 0 else "its units"
            lines.append(f"Digits:     right to {decimals}, and {self.digits} significant digits")
        if self._reference is not None and self._reference.fitted:
            lines.append("Compared:   with the nearest of many exact rules; none is the true one")
        if self._sampled:
            lines.append("Weight:     known only by samples, on which this report rests")
        if self.cause:
            lines.append(f"Cause:      {self.cause}")
        if self.blamed:
            lines += ["", textwrap.indent("\n".join(self._blamed_lines()), "  ")]
        if len(self.blamed) > _LISTED:
            lines.append(f"  and {len(self.blamed) - _LISTED:,} more")
        return "\n".join(lines)

    def _why_exact_and_wrong(self) -> str:
        if not self.cause:
            return "(the wrong digits are too late to show in the integrals, beside the rounding)"
        return "(it integrates the space, and is wrong only for the cause below)"

    def _blamed_lines(self) -> list[str]:
        """Lay out the wrong entries, each with a mark below its first wrong digit."""
        pairs = {kind: (column, right) for kind, column, right in self._pairs()}
        rows = [("entry", "given", "correct", "digits", "ulps off")]
        for entry in self.blamed[:_LISTED]:
            column, right = pairs[entry.kind]
            given, correct = column.side_by_side(entry.row - 1, right[entry.row - 1])
            name = f"{entry.kind} {entry.row}"
            rows.append((name, given, correct, str(entry.digits), _count(entry.ulps)))
            rows.append(("", mark_of_difference(given, correct), "", "", ""))
        return aligned(rows)

    def _headline(self) -> str:
        if self.ok and not self.exact:
            return "Right, but short: the table has too few digits to resolve the elements."
        if self.verdict == "short":
            return f"Right, but short: the table has only {self._short_digits} digits."
        if self.ok:
            return "Right: every entry is within its tolerance."
        if self.cause:
            return "Wrong as a whole."
        count = len(self.blamed)
        if not count:
            return "Wrong in its last digits only: that is noise or lost precision, and no slip."
        return f"Wrong: {count} {'entry is' if count == 1 else 'entries are'} beyond tolerance."

    def _count_text(self) -> str:
        count = len(self._given)
        spare = self.spare_nodes
        nodes = f"{count} node{'s' * (count > 1)}"
        if spare < 0:
            return f"{nodes}, but an exact rule needs {count - spare}"
        return f"{nodes}, " + (
            f"of which {spare} could be saved" if spare else "the fewest possible"
        )

    @cached_property
    def _short_digits(self) -> int:
        """The length of a column that is short and has been rounded; 0 if there is none."""
        lengths = [
            column.short
            for _, column, right in self._pairs()
            if column.short and (abs(column.values - right) * 10**20 > column.units).any()
        ]
        return min(lengths, default=0)

    @property
    def _sampled(self) -> bool:
        return bool(self._weight and self._weight.sampled_because)

    @property
    def _worst_text(self) -> str:
        return significant(to_mpfr(self.worst_error), 2, scientific=True)

    @cached_property
    def _least(self) -> tuple[int, int]:
        counts = [
            (*_right_digits(column, right, row), _is_zero(column, right, row))
            for _, column, right in self._pairs()
            for row in range(self._rows)
        ]
        digits = min((digits for digits, _, is_zero in counts if not is_zero), default=0)
        return digits, min((decimals for _, decimals, _ in counts), default=0)

    def _pairs(self) -> list[tuple[Literal["node", "weight"], Column, Array]]:
        if self._reference is None:
            return []
        table = self._given
        right = self._reference
        return [("node", table.nodes, right.nodes), ("weight", table.weights, right.weights)]


def reference_of(report: Report) -> Reference | None:
    return report._reference


def report_sampled_because(report: Report) -> str | None:
    """Say why the report rests on samples of its weight, if it does."""
    return report._weight.sampled_because if report._weight else None


def _entry(kind: Literal["node", "weight"], column: Column, right: Array, row: int) -> Entry:
    error = abs(column.values[row] - right[row])
    ulps = min(error / column.units[row], mpq(10**300))
    texts = column.text(row), column.text(row, right[row])
    passes = bool(error < column.allowed[row])
    return Entry(kind, row + 1, *texts, passes, *_right_digits(column, right, row), float(ulps))


def _right_digits(column: Column, right: Array, row: int) -> tuple[int, int]:
    """Return an entry's significant digits and decimals, down to the last place that is right."""
    error = abs(column.values[row] - right[row])
    place = leading_exponent(column.units[row])
    if error >= column.units[row] / 10:
        place = max(place, leading_exponent(error) + 1)
    leading = -1 if _is_zero(column, right, row) else leading_exponent(right[row])
    return max(leading - place + 1, 0), max(-place, 0)


def _is_zero(column: Column, right: Array, row: int) -> bool:
    """A fitted rule puts a node at 0 only as exactly as the table's other digits allow."""
    return bool(abs(right[row]) < column.allowed[row] * (not column.values[row]) or not right[row])


def _count(ulps: float) -> str:
    return f"{ulps:,.0f}" if 100 <= ulps < 1e6 else f"{ulps:.2g}"
