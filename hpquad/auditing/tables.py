"""Finds the tables of one reading in a text, and weighs the evidence for each."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import pairwise

import numpy as np
from gmpy2 import mpq

from hpquad.auditing.literals import Literal, Literals
from hpquad.auditing.orders import NOWHERE, OTHER_SIGN, Fitting, Placed, in_order
from hpquad.auditing.runs import WIDEST_STRIDE, Run, Sought, runs
from hpquad.checking.readings import ROUGH, Reading, evidence
from hpquad.checking.recognise import Match
from hpquad.checking.slips import EDIT
from hpquad.checking.tolerances import with_tolerances
from hpquad.checking.user_table import UserTable
from hpquad.families.jacobi import GaussJacobi
from hpquad.families.member import CENTRED, UNIT, Interval, Member, Values
from hpquad.numerics.exact import Array

COMMONEST: list[tuple[Member, Interval]] = [
    (GaussJacobi(points), interval) for points in (2, 3) for interval in (CENTRED, UNIT)
]
"""These stand in so many programs that a node with a slip is known even alone."""

_MOST_DIGITS = 1_000  # to which a table is checked
_ONE_NUMBER = 12  # digits; a factor on the weights must explain more than a further node
_CHANCE = 5  # digits of evidence that a table needs, beyond those for naming it and its place


@dataclass(frozen=True, eq=False, kw_only=True)
class SourceTable(Match):
    """A reading at one place of a text."""

    literals: Literals
    columns: tuple[Array, Array]  # the positions of its nodes and of its weights
    slips: Array  # the positions of those that are no entry at all
    is_ordered: bool  # it is complete, and in a usual order
    is_proven: bool  # chance cannot have made it
    missing: int

    @cached_property
    def positions(self) -> Array:
        return np.unique(np.concatenate(self.columns))

    @cached_property
    def table(self) -> UserTable:
        nodes, weights = ([_plain(self.literals[p]) for p in c.tolist()] for c in self.columns)
        largest = mpq(self.literals.values[self.columns[0]].max(initial=0))
        scale = max(largest, *map(abs, self.reading.interval))
        unbounded = any(self.reading.member.unbounded)
        return with_tolerances(nodes, weights, None, (scale, scale), unbounded=unbounded)


def tables_of(
    reading: Reading, values: Values, literals: Literals, free: Array
) -> Iterator[SourceTable]:
    """Look among the ``free`` numbers. ``values`` are the reading's, in doubles."""
    member = reading.member
    columns = [Sought(literals, values[k], is_nodes=not k) for k in range(2)]
    x, w = (column.hits() for column in columns)
    if (member, reading.interval) in COMMONEST:
        x = np.union1d(x, columns[0].lone_slips())
    x, w = x[free[x]], w[free[w]]
    needs_both = reading.factor != 1 or not member.DISTINCTIVE
    needed = [needs_both and not column.is_short(0).all() for column in columns]
    if reading.factor != 1 and not needed[1]:
        return
    if (needed[0] and not len(x)) or (needed[1] and not len(w)):
        return
    strangers = free.copy()
    strangers[x] = strangers[w] = False
    shared = np.intersect1d(x, w)
    cut = partial(runs, strangers=strangers, shared=shared, complete=needs_both)
    nodes = list(cut(columns[0], x))
    weights = list(cut(columns[1], w)) if nodes or not needed[0] else []
    for pair in _paired(nodes, weights):
        is_apart = max(run.first for run in pair) - min(run.last for run in pair) > WIDEST_STRIDE
        if len(pair) < sum(needed) or (is_apart and reading.factor != 1):
            continue
        fittings = list(map(Fitting, pair))
        if placed := in_order(member, values.weights, fittings):
            yield from _weighed(reading, values, fittings, placed, is_ordered=True)
        elif not needs_both:
            apart = (
                len(pair) > 1 and in_order(member, values.weights, [fitting])
                for fitting in fittings
            )
            placed = [p[0] if p else f.as_listed() for p, f in zip(apart, fittings, strict=True)]
            yield from _weighed(reading, values, fittings, placed, is_ordered=False)


def _paired(nodes: list[Run], weights: list[Run]) -> Iterator[list[Run]]:
    """Yield runs of nodes with weights: in turn if both are as many, else with each neighbour."""
    if len(nodes) == len(weights):
        yield from map(list, zip(nodes, weights, strict=True))
        return
    alone = dict.fromkeys(sorted(nodes + weights, key=lambda run: run.first))
    for one, other in pairwise(list(alone)):
        if one.sought is not other.sought and other.first - one.last <= WIDEST_STRIDE:
            alone.pop(one, None)
            alone.pop(other)
            yield [one, other] if one.sought.is_nodes else [other, one]
    yield from ([run] for run in alone)


def _weighed(
    reading: Reading,
    values: Values,
    fittings: list[Fitting],
    placed: list[Placed],
    *,
    is_ordered: bool,
) -> Iterator[SourceTable]:
    """Yield the table, without a column that lacks two fifths of its values.

    Equally spaced points are no table without their weights.
    """
    literals = fittings[0].sought.literals
    both = [NOWHERE, NOWHERE]
    score = proof = 0.0
    missing = telling = 0
    slips = []
    for fitting, (positions, rows) in zip(fittings, placed, strict=True):
        unseen, wanted = (0, 1) if is_ordered else _unseen(reading.member, fitting, rows)
        if 5 * unseen >= 2 * wanted or not len(rows):
            continue
        sought = fitting.sought
        k = int(not sought.is_nodes)
        both[k] = Placed(positions, rows)
        seen = np.maximum(sought.seen(positions, sought.true[rows]), 0)
        proof += evidence(values, k, rows, seen)
        # A value in a wrong place still shows which rule it is from.
        is_entry = sought.is_entry(positions)
        moved = (sought.seen(positions, literals.values[positions]) - 1) * is_entry
        score += np.maximum(seen, moved).sum() - EDIT * unseen
        score -= (
            OTHER_SIGN * fitting.other_sign[np.isin(fitting.run.positions, positions), rows].sum()
        )
        missing += unseen
        telling += len(sought.telling_values)
        slips.append(positions[~is_entry])
    nodes, weights = both
    is_a_grid = len(values.nodes) > 3 and abs(np.diff(values.nodes, 2)).max() < ROUGH
    if slips and (len(weights.rows) or not is_a_grid):
        yield SourceTable(
            reading,
            (nodes.rows, weights.rows),
            score - reading.cost + is_ordered - _ONE_NUMBER * (reading.factor != 1),
            literals=literals,
            columns=(nodes.positions, weights.positions),
            slips=np.concatenate(slips),
            is_ordered=is_ordered,
            is_proven=_is_proof(reading, proof, telling, literals),
            missing=missing,
        )


def can_be_proven(reading: Reading, values: Values, literals: Literals) -> bool:
    """Tell whether even a flawless table of this reading would be believed on its own."""
    rows = np.arange(reading.member.points)
    proof = sum(evidence(values, k, rows, np.full(len(rows), 10.0)) for k in range(2))
    telling = sum(len(Sought(literals, column, is_nodes=True).telling_values) for column in values)
    return _is_proof(reading, proof, telling, literals)


def _is_proof(reading: Reading, digits: float, telling: int, literals: Literals) -> bool:
    """The one or two telling values of a tiny rule are mostly square roots, with other uses."""
    has_enough = telling > 2 or reading.member.rarity < 1 or not reading.member.DISTINCTIVE
    return has_enough and digits > reading.cost + _CHANCE + math.log10(len(literals))


def _unseen(member: Member, fitting: Fitting, rows: Array) -> tuple[int, int]:
    """Count the long values that a column lacks, and those that it should have.

    Of a symmetric rule, a row and its mirror image count as one.
    """
    wanted = ~fitting.is_short
    unseen = wanted.copy()
    unseen[rows] = False
    if member.symmetric:
        half = (len(wanted) + 1) // 2
        wanted, unseen = wanted[:half], (unseen & unseen[::-1])[:half]
    return int(unseen.sum()), int(wanted.sum())


def _plain(literal: Literal) -> str:
    surplus = max(len(literal.figures) - _MOST_DIGITS, 0)
    return f"{literal.figures[:_MOST_DIGITS]}e{literal.place + surplus}"
