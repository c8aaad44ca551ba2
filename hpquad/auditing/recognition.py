"""Decides which rules stand in a text: a single hit means nothing, and most of a rule does."""

from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from hpquad.auditing.catalogue import candidates
from hpquad.auditing.columns import columns_of
from hpquad.auditing.known import Known, Kronrod, Spline
from hpquad.auditing.literals import Literals
from hpquad.auditing.sightings import WIDEST_STRIDE, Sighting, sightings
from hpquad.auditing.spline_tables import spline_sightings
from hpquad.auditing.suspects import suspects

# Evidence is counted in distinct values. A simple fraction, or a rough value, counts half.
_ENOUGH = 2  # if no other number stands between them
_AMPLE = 3.5
_NEIGHBOURLY = 3  # positions from a recognised rule of the same family, for a rule with less


@dataclass(frozen=True, eq=False)
class Table:
    """A rule at one place: a sighting of its nodes, of its weights, or of both."""

    sightings: tuple[Sighting, ...]

    @property
    def rule(self) -> Known:
        return self.sightings[0].column.rule

    @cached_property
    def hits(self) -> set[int]:
        return {position for sighting in self.sightings for position in sighting.hits}

    @cached_property
    def close(self) -> set[int]:
        return {position for sighting in self.sightings for position in sighting.close}

    @cached_property
    def suspects(self) -> list[dict[int, int]]:
        """For each sighting, the group that each suspect was meant to be."""
        return [suspects(sighting, self.hits) for sighting in self.sightings]

    @cached_property
    def positions(self) -> set[int]:
        return self.hits.union(*self.suspects)

    @cached_property
    def missing(self) -> int:
        """How many of its expected values have neither a hit nor a suspect."""
        pairs = zip(self.sightings, self.suspects, strict=True)
        return sum(sighting.missing(set(found.values())) for sighting, found in pairs)

    @cached_property
    def evidence(self) -> float:
        total = 0.0
        for sighting, found in zip(self.sightings, self.suspects, strict=True):
            present = sighting.counts.keys() | found.values()
            sure = {sighting.hits[position] for position in sighting.close} | set(found.values())
            total += (len(present & sighting.column.long) + len(sure & sighting.column.telling)) / 2
        return total

    @cached_property
    def is_telling(self) -> bool:
        """Whether some hit is no simple fraction."""
        return any(sighting.column.telling & sighting.counts.keys() for sighting in self.sightings)

    @property
    def is_unbroken(self) -> bool:
        return max(self.positions) - min(self.positions) < len(self.positions)

    @property
    def is_plausible(self) -> bool:
        """Spline rules of different lengths begin alike, so one must be complete to be named."""
        if not self.is_telling and max(self.hits) - min(self.hits) > 2 * len(self.hits):
            return False  # simple fractions among other numbers, as in any program's output
        wanted = sum(sighting.column.wanted for sighting in self.sightings)
        if isinstance(self.rule, Spline) or self.evidence < _AMPLE:
            return not self.missing and all(
                sighting.hits or found
                for sighting, found in zip(self.sightings, self.suspects, strict=True)
                if sighting.column.wanted
            )
        return 3 * self.missing <= wanted

    @property
    def is_convincing(self) -> bool:
        if self.evidence >= _AMPLE and (self.is_telling or self.is_unbroken):
            return True
        return self.evidence >= _ENOUGH and self.is_unbroken

    @cached_property
    def rank(self) -> tuple[float, ...]:
        """Of the tables that would explain the same numbers, the one of the highest rank does."""
        nodes = self.sightings[0]
        literals = self.sightings[0].literals
        absent = sum(sighting.missing() for sighting in self.sightings)
        lengths = {s.column.interval[1] - s.column.interval[0] for s in self.sightings}
        agreeing_signs = sum(
            literals.seems_negative(position) == (nodes.column.values[entries[0]] < 0)
            for position, group in nodes.hits.items()
            if not self.rule.symmetric and (entries := nodes.column.members[group])
        )
        return (
            len(self.hits) + len(self.close) - absent,
            sum(map(len, self.suspects)),
            not isinstance(self.rule, Spline),
            -len(lengths),
            agreeing_signs,
            -literals.distance(min(self.hits), max(self.hits)),
        )


def tables_in(literals: Literals) -> list[Table]:
    """Return the recognised tables, in the order of the text."""
    proposed = [table for rule in candidates(literals) for table in _proposals(literals, rule)]
    proposed = [table for table in proposed if table.is_plausible]
    proposed.sort(key=lambda table: table.rank, reverse=True)
    claims = _Claims()
    for table in proposed:
        if table.is_convincing:
            claims.offer(table)
    slight = [table for table in proposed if not table.is_convincing]
    while joined := [t for t in slight if claims.has_neighbour(t) and claims.offer(t)]:
        slight = [table for table in slight if table not in joined]
    return sorted(claims.tables, key=lambda table: min(table.positions))


class _Claims:
    """The tables that are recognised so far, and the numbers that they explain."""

    def __init__(self) -> None:
        self.tables: list[Table] = []
        self.owners: dict[int, Table] = {}

    def offer(self, table: Table) -> bool:
        """Take the table if it explains numbers of its own. Kronrod rules lend Gauss nodes."""
        for sighting in table.sightings:
            owners = [self.owners[p].rule for p in sighting.hits if p in self.owners]
            borrows = len(table.sightings) > 1 and not isinstance(table.rule, Kronrod | Spline)
            if borrows and sighting.column.kind == "node":
                owners = [rule for rule in owners if not isinstance(rule, Kronrod)]
            if 2 * len(owners) > len(sighting.hits):
                return False
        self.tables.append(table)
        self.owners |= dict.fromkeys(table.hits - self.owners.keys(), table)
        return True

    def has_neighbour(self, table: Table) -> bool:
        """A rule too small to be told by itself is recognised in a list of its like."""
        first, last = min(table.positions), max(table.positions)
        around = [*range(first - _NEIGHBOURLY, first), *range(last + 1, last + _NEIGHBOURLY + 1)]
        scales = {(s.column.kind, s.column.interval) for s in table.sightings}
        return bool(table.evidence and table.close) and any(
            other.rule.family == table.rule.family
            and other.rule != table.rule
            and scales & {(s.column.kind, s.column.interval) for s in other.sightings}
            for other in {self.owners[position] for position in around if position in self.owners}
        )


def _proposals(literals: Literals, rule: Known) -> Iterator[Table]:
    node_columns, weight_columns = columns_of(rule)
    if isinstance(rule, Spline):
        yield from map(Table, spline_sightings(literals, node_columns, weight_columns))
        return
    all_nodes = [s for column in node_columns for s in sightings(literals, column, ordered=False)]
    yield from (Table((nodes,)) for nodes in all_nodes)
    for column in weight_columns:
        all_weights = list(sightings(literals, column, ordered=False))
        yield from (Table((weights,)) for weights in all_weights)
        yield from _pairs(all_nodes, all_weights)
        for weights in all_weights:  # its only long node may be the one that is mistyped
            unseen = (Sighting(literals, other, {}) for other in node_columns)
            yield from (Table((nodes, weights)) for nodes in unseen if nodes.column.wanted == 1)


def _pairs(all_nodes: list[Sighting], all_weights: list[Sighting]) -> Iterator[Table]:
    """Pair nodes with the weights that stand among them, or next before or after them."""
    starts = [min(weights.hits) for weights in all_weights]
    for nodes in all_nodes:
        first = min(nodes.hits)
        last = max(nodes.hits)
        place = bisect_left(starts, min(nodes.hits))
        for weights in all_weights[max(place - 1, 0) : place + 1]:
            gap = max(min(weights.hits) - last, first - max(weights.hits))
            if gap <= WIDEST_STRIDE + len(nodes.column.values):
                yield Table((nodes, weights))
