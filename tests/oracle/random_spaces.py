"""Solves and proves one space, and checks every digit.

Each rule must pass the independent exactness check, have the fewest nodes, and print the same
digits as a run at twice the precision. It must be proved, in boxes that hold that run's values.
A periodic space is solved on both branches, whose nodes must alternate.
"""

import sys
from collections.abc import Iterator
from decimal import Context, Decimal
from itertools import pairwise
from typing import Any

import mpmath

import hpquad
from oracle.independent import fraction, rule_error
from oracle.random_cases import KINDS, Case


def fewest_nodes(space: hpquad.SplineSpace, fixed: Any) -> int:
    sizes = [0 if space.periodic else space.degree + 1]
    for multiplicity in space.multiplicities:
        if multiplicity > space.degree:
            sizes.append(0)
        sizes[-1] += multiplicity
    if space.periodic:  # the last part goes on into the first
        sizes = [sizes[0] + sizes[-1], *sizes[1:-1]] if len(sizes) > 1 else sizes
    sizes[0] += fixed in ("left", "both")
    sizes[-1] += fixed in ("right", "both")
    return sum((size + 1) // 2 for size in sizes)


def is_exact(case: Case, rule: hpquad.Rule) -> bool:
    if case.formula is None:
        return rule_error(rule) <= Decimal(10) ** -rule.dps
    moments = case.formula.moments(case.space.degree, case.space.knots, rule.dps)
    contrast = int(mpmath.log10(max(moments) / min(moments)))  # a node can be so near to a knot
    return rule_error(rule, 150 + contrast, moments) <= Decimal(10) ** -rule.dps


def fault_of(case: Case, digits: int) -> str | None:
    """Return the first thing that is wrong with the case's rules, or None."""
    space, options = case.space, {"fixed": case.fixed, "weight": case.weight}
    has_two = space.periodic and max(space.multiplicities) <= space.degree
    try:
        runs = [
            [hpquad.gauss(space, dps, branch=branch, **options) for dps in (digits, 2 * digits)]
            for branch in range(1 + has_two)
        ]
    except hpquad.HpquadError as error:
        return f"no rule: {error}"
    if space.periodic and not alternate([finer for _, finer in runs]):
        return "the branches' nodes do not alternate in [start, end)"
    return next(filter(None, (rule_fault(case, *run) for run in runs)), None)


def alternate(rules: list[hpquad.Rule]) -> bool:
    start, end = rules[0].space.interval
    rows = zip(*(rule.nodes for rule in rules), strict=True)
    nodes = [fraction(node) for row in rows for node in row]
    return start <= nodes[0] and all(a < b for a, b in pairwise([*nodes, end]))


def rule_fault(case: Case, rule: hpquad.Rule, finer: hpquad.Rule) -> str | None:
    space, digits, options = case.space, rule.dps, {"fixed": case.fixed, "weight": case.weight}
    if not is_exact(case, rule):
        return "not exact"
    if len(rule) != fewest_nodes(space, rule.fixed) or min(rule.weights) <= 0:
        return "not Gaussian"
    if rule != hpquad.Rule(space, *printed(finer), digits, **options):
        return "a digit differs from the run at twice the precision"
    if doubles(rule) != doubles(finer):
        return "a double differs from the run at twice the precision"
    certificate = hpquad.certify(rule)
    if not certificate:
        return f"not proved: {certificate.reason}"
    boxes = zip(certificate.nodes + certificate.weights, finer.nodes + finer.weights, strict=True)
    if not all(meets(box, value, finer.dps) for box, value in boxes):
        return "a box misses the run at twice the precision"
    return None


def printed(rule: hpquad.Rule) -> Iterator[list[Decimal]]:
    """Leave out the guard digits, whose noise would put an exact tie on either side."""
    divide = Context(prec=rule.dps).divide
    for column in (rule.nodes, rule.weights):
        yield [divide(*fraction(value).as_integer_ratio()) for value in column]


def meets(box: tuple[Any, Any], value: Any, digits: int) -> bool:
    """A box can be narrower than the last of a value's digits, as that of a fixed end is."""
    low, high, middle = map(fraction, (*box, value))
    error = abs(middle) / 10**digits
    return low - error <= middle <= high + error


def doubles(rule: hpquad.Rule) -> list[float]:
    """Under a steep weight some entries are too small for a double, and `to_numpy` refuses."""
    values = rule.nodes + rule.weights
    if all(not value or abs(value) > sys.float_info.min for value in values):
        return [entry for column in rule.to_numpy() for entry in column]
    return [float(fraction(value)) for value in values]


def check(seed: int, kind: str, digits: int) -> str | None:
    return fault_of(KINDS[kind](seed), digits)
