"""`blocks`: one short table from which the rule on any number of equal elements is put together."""

from bisect import bisect
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import gmpy2
import numpy as np
from gmpy2 import mpfr

from hpquad import progress
from hpquad.errors import InputError, SolveError, counted
from hpquad.families.certify import certify
from hpquad.limits import (
    MAX_BLOCK_DEGREE,
    MAX_BLOCK_DIGITS,
    MAX_BLOCK_WORK,
    MAX_SHORT_RULES_WORK,
    check_digits,
    whole_number,
)
from hpquad.numerics.digits import (
    DOUBLE_DIGITS,
    TIE_DIGITS,
    fixed_point,
    leading_exponent,
    power_of_ten,
)
from hpquad.numerics.exact import Array, bits_for
from hpquad.patterns.cutting import Block, Pattern, cut, foreseen_length, on_unit_elements
from hpquad.patterns.limit import limit_space
from hpquad.rule import Rule, aligned, exact_values, make_rule
from hpquad.solver.finish import small_nodes
from hpquad.solver.gauss import check_request, gauss, solve
from hpquad.solver.rounding import Uncertain
from hpquad.space import SplineSpace, mesh_near, remark_on_knots, stand_in

_GUARD_DIGITS = 2  # the strays of the boundary and of the middle add up, and so do a row's terms


@dataclass(frozen=True, eq=False, repr=False)
class Blocks:
    """The rules of one degree and continuity, for any number of equal elements. `blocks` makes it.

    On N unit elements, with N at least ``least_elements``, the rule is the block ``boundary``, the
    block ``repeated`` as often as it fits, the block ``middles[N % len(middles)]``, and then the
    mirror image of all that came before the middle. Each block has ``elements``, ``nodes`` that
    count from its start, and ``weights``.

    Attributes:
        degree: The degree of the splines.
        continuity: At each knot.
        dps: The significant digits of the rules that are put together.
        checked: The numbers of elements on which the blocks were compared with `gauss`.

    >>> import hpquad
    >>> found = hpquad.blocks(degree=5, continuity=1, dps=10)
    >>> found.boundary, found.repeated
    (<Block: 8 nodes on 4 elements>, <Block: 2 nodes on 1 element>)
    """

    degree: int
    continuity: int
    dps: int
    pattern: Pattern
    checked: tuple[int, ...]

    @property
    def boundary(self) -> Block:
        """The block at the left end."""
        return self.pattern.boundary

    @property
    def repeated(self) -> Block:
        """The limit rule, as it follows the boundary block."""
        return self.pattern.repeated

    @property
    def middles(self) -> tuple[Block, ...]:
        """The block in the middle, for each remainder of the number of elements."""
        return self.pattern.middles

    @property
    def least_elements(self) -> int:
        """The fewest elements that the blocks serve."""
        return self.pattern.least_elements

    @cached_property
    def short_rules(self) -> tuple[Rule, ...]:
        """The proved rules on 1, 2, ... unit elements, up to the fewest that the blocks serve."""
        check_blocks(self.degree, self.continuity, self.dps, short_rules=True)
        sizes = range(1, self.least_elements)
        rules = on_unit_elements(self.degree, self.continuity, sizes, self.pattern.digits)
        for done, rule in enumerate(rules):
            progress.report("proving the short rules", (done / len(rules)) ** 2)
            _proved(rule)
        return tuple(rules)

    def rule(self, elements: int, interval: Iterable[Any] = (0, 1)) -> Rule:
        """Put a rule together.

        It has the digits of `gauss`. If a rounding is in doubt, longer blocks decide it. A rule
        that is shorter than its blocks is solved for.

        Args:
            elements: The number of equal elements.
            interval: Its start and its end.

        >>> import hpquad
        >>> rule = hpquad.blocks(3, 2).rule(1000)
        >>> rule == hpquad.gauss(rule.space)
        True
        """
        space = SplineSpace.uniform(self.degree, elements, self.continuity, interval)
        remark_on_knots(space, self.dps)
        for pattern in self._patterns():
            if space.elements < pattern.least_elements:
                break
            if values := _rounded(pattern, space, self.dps):
                nodes = stand_in(space, self.dps).zeroed(values[0])
                return make_rule(space, self.dps, None, None, nodes, values[1], gauss)
        check_request(mesh_near(space, self.dps), self.dps, None)
        return solve(space, self.dps, None, None)

    def __repr__(self) -> str:
        lines = [f"# {line}" for line in recipe(self) + assurance(self)]
        for title, block in named_blocks(self).items():
            lines += [f"# {title}: {counted(block.elements, 'element')}"]
            lines += aligned(block_rows(self, block))
        return "\n".join(lines)

    def _patterns(self) -> Iterator[Pattern]:
        yield self.pattern
        yield self._longer_pattern

    @cached_property
    def _longer_pattern(self) -> Pattern:
        digits = max(self.dps, DOUBLE_DIGITS) + TIE_DIGITS + 2 * _GUARD_DIGITS
        return _assured(self.degree, self.continuity, digits)[0]


# The writers of tables and code share the next functions.


def _decimals(found: Blocks) -> int:
    """So many decimals give each weight, and the first node, ``dps`` significant digits."""
    blocks = found.boundary, found.repeated, *found.middles
    smallest = min(weight for block in blocks for weight in block.exact_weights)
    first = found.pattern.assembled(found.least_elements)[0][0]
    return found.dps - 1 - min(leading_exponent(min(smallest, first)), 0)


def named_blocks(found: Blocks) -> dict[str, Block]:
    """Return the blocks under the titles that tables give them."""
    cycle = len(found.middles)
    middles = {f"Middle, if N mod {cycle} = {r}": b for r, b in enumerate(found.middles)}
    return {"Boundary": found.boundary, "Repeated": found.repeated, **middles}


def block_rows(found: Blocks, block: Block) -> list[tuple[str, str, str]]:
    pairs = enumerate(zip(block.exact_nodes, block.exact_weights, strict=True), 1)
    decimals = _decimals(found)
    return [(str(i), fixed_point(x, decimals), fixed_point(w, decimals)) for i, (x, w) in pairs]


def recipe(found: Blocks) -> list[str]:
    return [
        f"For C{found.continuity} splines of degree {found.degree} on N unit elements,"
        f" N >= {found.least_elements}, to {found.dps} digits.",
        "Lay down the boundary block, the repeated block as often as it fits, the middle",
        "block, and the mirror image of all before it. Nodes count from their block's start.",
    ]


def assurance(found: Blocks) -> list[str]:
    """Say what is proved and what is only checked."""
    lengths = ", ".join(str(rule.space.elements) for rule in found.pattern.sources[1:])
    return [
        f"Proved: the repeated block, and the rules for N = {lengths} that gave the others.",
        "Only checked: that the blocks serve other N, against the rules for N =",
        f"{', '.join(map(str, found.checked))}.",
    ]


def blocks(degree: int, continuity: int | None = None, dps: int = 16) -> Blocks:
    """Return the blocks that long rules on equal elements are made of.

    Args:
        degree: The degree of the splines.
        continuity: At each knot; degree - 1 by default.
        dps: The significant digits that the rules must have. More digits take longer blocks.

    >>> import hpquad
    >>> found = hpquad.blocks(degree=3, continuity=2, dps=16)
    >>> len(found.rule(100_000))
    50002
    """
    space = limit_space(check_block_degree(degree), continuity)
    dps = check_digits(dps)
    degree, continuity = space.degree, space.degree - space.multiplicities[0]
    check_blocks(degree, continuity, dps, short_rules=False)
    digits = dps + _GUARD_DIGITS + len(str(degree))
    return Blocks(degree, continuity, dps, *_assured(degree, continuity, digits))


def check_block_degree(degree: int, name: str = "the degree") -> int:
    return whole_number(degree, f"for blocks, {name}", 0, MAX_BLOCK_DEGREE)


def check_blocks(degree: int, continuity: int, dps: int, *, short_rules: bool) -> None:
    """Refuse at once the digits that would take too long."""

    def is_too_much(digits: int) -> bool:
        length = foreseen_length(degree, continuity, digits)
        work = length * (degree - continuity) * (degree + 1) ** 2 * max(digits, 50)
        return work > MAX_BLOCK_WORK or (short_rules and work * length > MAX_SHORT_RULES_WORK)

    most = bisect(range(1, MAX_BLOCK_DIGITS + 1), False, key=is_too_much)
    if dps > most:
        stored = ", with their short rules, which JSON and source code hold," * short_rules
        raise InputError(
            f"blocks of degree {degree} and continuity {continuity}{stored} are"
            f" limited to {most:,} digits, and {dps:,} are needed"
        )


def _assured(degree: int, continuity: int, digits: int) -> tuple[Pattern, tuple[int, ...]]:
    """Cut the blocks from proved rules. Return them with the sizes on which they were checked."""
    pattern = cut(degree, continuity, digits)
    for rule in pattern.sources:
        _proved(rule)
    least = pattern.least_elements
    cycle = len(pattern.middles)
    checked = sorted({*range(least, least + cycle), *range(3 * least, 3 * least + cycle)})
    for rule in on_unit_elements(degree, continuity, checked, pattern.digits + _GUARD_DIGITS):
        _check(pattern, rule)
    return pattern, tuple(checked)


def _proved(rule: Rule) -> Rule:
    with progress.listening(None):
        certificate = certify(rule)
    if not certificate:
        raise SolveError(f"the rule for {rule.space} could not be proved: {certificate.reason}")
    return rule


def _check(pattern: Pattern, rule: Rule) -> None:
    nodes, weights = pattern.assembled(rule.space.elements)
    right_nodes, right_weights = exact_values(rule)
    tolerance = power_of_ten(1 - pattern.digits)
    if len(nodes) != len(rule) or (
        max(abs(nodes - right_nodes).max(), abs(weights / right_weights - 1).max()) > tolerance
    ):
        raise SolveError(f"the blocks do not give the rule on {rule.space.elements} elements")


def _rounded(pattern: Pattern, space: SplineSpace, dps: int) -> tuple[Array, Array] | None:
    """Return the rule on the space as mpfr, unless the blocks leave some rounding undecided."""
    mesh = mesh_near(space, dps)
    known = pattern.digits - 1
    digits = max(dps, DOUBLE_DIGITS)
    nodes, weights = pattern.assembled(space.elements)
    size = mesh.length / space.elements
    if len(nodes) % 2:
        nodes[len(nodes) // 2] = gmpy2.mpq(space.elements, 2)
    with gmpy2.context(precision=bits_for(max(known, digits) + mesh.spread + 10)):
        nodes, weights = (nodes * size + mesh.start) + mpfr(0), weights * size + mpfr(0)
        scales = np.full(len(nodes), mpfr(size), dtype=object)
    if len(nodes) % 2 and mesh.start == -mesh.end:
        scales[len(nodes) // 2] = mpfr(0)
    needed = digits + 1 + small_nodes(nodes, scales, known, dps)
    if known < needed:
        return None
    columns = Uncertain(nodes, scales, known), Uncertain(weights, weights, known)
    ties = [column.ties(dps) for column in columns]
    if any(ties) and known < needed + TIE_DIGITS - 1:
        return None
    return columns[0].on_ties(ties[0]), columns[1].on_ties(ties[1])
