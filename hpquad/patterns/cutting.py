"""Cuts long rules on unit elements into a boundary block, a repeated block and middle blocks.

Near an end or the middle, a rule strays from the limit rule by an amount that dies away
geometrically. A block ends where that amount is below the tolerance for good.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from gmpy2 import mpq

from hpquad import progress
from hpquad.errors import SolveError, counted
from hpquad.numerics.digits import power_of_ten
from hpquad.numerics.exact import Array, bits_for, objects, to_floats, to_mpf
from hpquad.numerics.mpf import Mpf
from hpquad.patterns.limit import limit_rule
from hpquad.rule import Rule, exact_values
from hpquad.solver.gauss_all import Request, rule_or_error, solve_all
from hpquad.space import SplineSpace

_SPARE_DIGITS = 3  # of the long rules, past the tolerance
_FIRST_LENGTH = 32  # elements; a multiple of every cycle


@dataclass(frozen=True, eq=False, repr=False)
class Block:
    """The nodes and weights for some unit elements. Nodes count from the block's start."""

    elements: int
    exact_nodes: Array
    exact_weights: Array
    digits: int

    @cached_property
    def nodes(self) -> tuple[Mpf, ...]:
        return tuple(to_mpf(node, bits_for(self.digits + 10)) for node in self.exact_nodes)

    @cached_property
    def weights(self) -> tuple[Mpf, ...]:
        return tuple(to_mpf(weight, bits_for(self.digits + 10)) for weight in self.exact_weights)

    def __len__(self) -> int:
        return len(self.exact_nodes)

    def __repr__(self) -> str:
        return f"<Block: {counted(len(self), 'node')} on {counted(self.elements, 'element')}>"


@dataclass(frozen=True, eq=False)
class Pattern:
    """Blocks that give any long rule to within 10**-digits of an element."""

    boundary: Block
    repeated: Block
    middles: tuple[Block, ...]  # for each remainder of the number of elements
    digits: int
    sources: tuple[Rule, ...]  # the limit rule, and the long rules that the blocks were cut from

    @property
    def least_elements(self) -> int:
        """From this many elements on, every rule is made of the blocks."""
        longest = max(middle.elements for middle in self.middles)
        return max(2 * self.boundary.elements + longest - len(self.middles) + 1, 2)

    def assembled(self, elements: int) -> tuple[Array, Array]:
        """Return the nodes and the weights on [0, elements], as rationals."""
        boundary = self.boundary
        repeated = self.repeated
        middle = self.middles[elements % len(self.middles)]
        side = (elements - middle.elements) // 2
        starts = np.arange(boundary.elements, side, repeated.elements).astype(object)
        inner = np.add.outer(starts, repeated.exact_nodes).ravel()
        nodes = np.concatenate([boundary.exact_nodes, inner])
        weights = np.append(boundary.exact_weights, np.tile(repeated.exact_weights, len(starts)))
        return (
            np.concatenate([nodes, middle.exact_nodes + side, elements - nodes[::-1]]),
            np.concatenate([weights, middle.exact_weights, weights[::-1]]),
        )


class _Stretch(NamedTuple):
    """The periods of a long rule's left half that are the limit rule's, counted from 0."""

    first: int
    stop: int
    surplus: int  # of nodes before them, over those that the limit rule has there


def on_unit_elements(degree: int, continuity: int, sizes: Iterable[int], digits: int) -> list[Rule]:
    """Return the rule on each number of elements, to ``digits`` digits of an element."""
    requests = [
        Request(SplineSpace.uniform(degree, size, continuity, (0, size)), digits + len(str(size)))
        for size in sizes
    ]
    return list(map(rule_or_error, solve_all(requests)))


def foreseen_length(degree: int, continuity: int, digits: int) -> float:
    """Estimate `Pattern.least_elements` by a fitted formula. The truth is up to 1.4 times it.

    Most rules up to C1 approach their limit faster than geometrically, so their blocks stay short.
    """
    length = digits * (degree + continuity + 2) / (degree - continuity)
    is_geometric = continuity > 1 or (continuity == 0 and degree % 2 == 0)
    return length if is_geometric else min(length, 2 * _FIRST_LENGTH)


def cut(degree: int, continuity: int, digits: int) -> Pattern:
    limit = limit_rule(degree, continuity, digits + _SPARE_DIGITS)
    period = limit.space.elements
    length = _FIRST_LENGTH
    rules: list[Rule] = []
    stretches: list[_Stretch] = []
    # The middle depends on whether the periods on each side come out even.
    while len(rules) < 2 * period:
        progress.report("cutting the blocks", len(rules) / (2 * period))
        size = length + len(rules)
        with progress.listening(None):
            (rule,) = on_unit_elements(degree, continuity, [size], digits + _SPARE_DIGITS)
        if stretch := _settled(rule, limit, digits):
            rules.append(rule)
            stretches.append(stretch)
        else:
            length *= 2
    if len({stretch.surplus for stretch in stretches}) > 1:
        raise SolveError("the long rules of this space do not start alike")

    def block(rule: Rule, start: int, elements: int, rows: slice) -> Block:
        nodes, weights = exact_values(rule)
        return Block(elements, nodes[rows] - start, weights[rows], digits)

    def middle(rule: Rule, stretch: _Stretch) -> Block:
        start = stretch.stop * period
        before = stretch.stop * len(limit) + stretch.surplus
        return block(
            rule, start, rule.space.elements - 2 * start, slice(before, len(rule) - before)
        )

    first = max(stretch.first for stretch in stretches)
    rows = slice(first * len(limit) + stretches[0].surplus)
    return Pattern(
        boundary=block(rules[0], 0, first * period, rows),
        repeated=block(limit, 0, period, slice(None)),
        middles=tuple(map(middle, rules, stretches)),
        digits=digits,
        sources=(limit, *rules),
    )


def _settled(rule: Rule, limit: Rule, digits: int) -> _Stretch | None:
    """Return the stretch around the first quarter's end, unless the rule is too short for one."""
    period = limit.space.elements
    count = len(limit)
    nodes, weights = (column[: len(rule) // 2] for column in exact_values(rule))
    pattern, pattern_weights = exact_values(limit)
    probe = rule.space.elements // (4 * period)
    surplus = int(abs(to_floats(nodes - pattern[0]) - probe * period).argmin()) - probe * count
    turns, places = np.divmod(np.arange(len(nodes)) - surplus, count)
    expected = pattern[places] + objects(map(mpq, turns.tolist())) * period
    errors = np.maximum(abs(nodes - expected), abs(weights / pattern_weights[places] - 1))
    strays = [-1 - min(surplus, 0) // count, *turns[errors > power_of_ten(-digits)].tolist()]
    strays += [(len(nodes) - surplus) // count, rule.space.elements // (2 * period)]  # the middle
    if any(abs(turn - probe) <= 1 for turn in strays):
        return None
    first = max(turn for turn in strays if turn < probe) + 1
    stop = min(turn for turn in strays if turn > probe)
    return _Stretch(first=max(first, 0), stop=stop, surplus=surplus)
