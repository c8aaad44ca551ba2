"""Compares the rules that blocks give with those of `gauss`, digit for digit."""

import numpy as np

import hpquad


def sizes(blocks: hpquad.Blocks) -> list[int]:
    length = blocks.least_elements + len(blocks.middles)
    return [*range(1, 2 * length + 1), *range(1_000, 1_004)]


def disagreements(degree: int, continuity: int, dps: int) -> list[int]:
    """Return the numbers of elements on which a digit or a double differs."""
    blocks = hpquad.blocks(degree, continuity, dps)
    wrong = []
    for elements in sizes(blocks):
        rule = blocks.rule(elements)
        right = hpquad.gauss(rule.space, dps)
        if rule != right or not np.array_equal(rule.to_numpy(), right.to_numpy()):
            wrong.append(elements)
    return wrong
