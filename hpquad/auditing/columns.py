"""The nodes or the weights of a known rule on one interval, as they would stand in a table.

Signs are syntax, as in ``-Q(0.5)`` or ``x[1] = -x[0]``, so only magnitudes are compared.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Literal

import numpy as np

from hpquad import progress
from hpquad.auditing.known import Interval, Known, Spline
from hpquad.numerics.exact import Array

NEAR = 1e-6
"""A number stands for an entry if it is this near, relatively. The rest is a matter of digits."""

_LARGEST_DENOMINATOR = 200
_DIGIT_STEP = 16  # exact rules are computed to multiples of this, so that tables share them


@dataclass(frozen=True, eq=False)
class Column:
    """Entries of one magnitude, to within `NEAR`, form a group. Groups ascend."""

    rule: Known
    kind: Literal["node", "weight"]
    interval: Interval
    values: Array  # with their signs
    simple: Array  # which entries are simple fractions

    def exact(self, dps: int) -> Array:
        nodes, weights = _exact(self.rule, -(-dps // _DIGIT_STEP) * _DIGIT_STEP)
        start, end = self.interval
        ratio = (end - start) / self.rule.length
        result: Array = nodes * ratio + start if self.kind == "node" else weights * ratio
        return result

    @cached_property
    def group_of(self) -> Array:
        """The group of each entry."""
        sizes = np.maximum(abs(self.values), 1e-12)  # a zero comes with rounding errors
        order = np.argsort(sizes, kind="stable")
        steps = np.diff(sizes[order], prepend=sizes.min()) > 2 * NEAR * sizes[order]
        groups = np.empty(len(order), dtype=int)
        groups[order] = np.cumsum(steps)
        return groups

    @cached_property
    def members(self) -> list[list[int]]:
        """The entries of each group."""
        members: list[list[int]] = [[] for _ in range(self.group_of.max() + 1)]
        for entry, group in enumerate(self.group_of.tolist()):
            members[group].append(entry)
        return members

    @cached_property
    def bounds(self) -> tuple[Array, Array]:
        """The least and the largest number that stands for each group."""
        lows, highs = np.full(len(self.members), np.inf), np.zeros(len(self.members))
        np.minimum.at(lows, self.group_of, abs(self.values) * (1 - NEAR))
        np.maximum.at(highs, self.group_of, abs(self.values) * (1 + NEAR))
        return lows, highs

    @cached_property
    def twin(self) -> list[int]:
        """The group of each group's mirror image; a half table holds one of the two."""
        images = self.group_of[::-1] if self.rule.symmetric else self.group_of
        return [int(images[entries[0]]) for entries in self.members]

    @cached_property
    def long(self) -> set[int]:
        """The groups whose decimals do not soon end."""
        return set(self.group_of[~is_short(self.values)].tolist())

    @cached_property
    def telling(self) -> set[int]:
        """The groups that are no simple fractions, and so seldom stand anywhere by chance."""
        return self.long & set(self.group_of[~self.simple].tolist())

    @property
    def expected(self) -> set[int]:
        """The groups that a table must hold. Small classical rules write 5/9 as a quotient."""
        return self.long if isinstance(self.rule, Spline) else self.telling or self.long

    @cached_property
    def wanted(self) -> int:
        """The number of values that even a half table has."""
        return len({min(group, self.twin[group]) for group in self.expected})


@lru_cache(maxsize=512)
def columns_of(rule: Known) -> tuple[list[Column], list[Column]]:
    """Return its nodes on each usual interval, and its weights for each length of one."""
    with progress.listening(None):
        x, w = rule.doubles()
    simple_nodes, simple_weights = is_simple(x), is_simple(w)
    nodes, weights = [], {}
    for interval in rule.intervals:
        start = float(interval[0])
        length = float(interval[1] - interval[0])
        ratio = length / rule.length
        nodes.append(Column(rule, "node", interval, start + x * ratio, simple_nodes))
        if length not in weights:
            weights[length] = Column(rule, "weight", interval, w * ratio, simple_weights)
    return nodes, list(weights.values())


def is_simple(values: Array, unit: float = 0) -> Array:
    """Tell which doubles are fractions with a small denominator, to within a last ``unit``."""
    # Each small denominator has a multiple in the upper half of their range.
    denominators = np.arange(_LARGEST_DENOMINATOR // 2, _LARGEST_DENOMINATOR + 1)
    multiples = values[..., None] * denominators
    is_whole = abs(multiples - np.rint(multiples)) < 1e-8 + unit * denominators
    return np.asarray(is_whole.any(axis=-1))


def is_short(values: Array) -> Array:
    """Tell which doubles have at most seven decimals, and so need not be written as long."""
    scaled = values * 10**7
    result: Array = abs(scaled - np.rint(scaled)) < 1e-5
    return result


@lru_cache(maxsize=64)
def _exact(rule: Known, dps: int) -> tuple[Array, Array]:
    with progress.listening(None):
        return rule.exact(dps)
