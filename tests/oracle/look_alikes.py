"""Writes seeded tables that are right, but resemble a known rule with a typo.

    PYTHONPATH=tests python -m oracle.look_alikes [--count 2000]

An audit must find nothing wrong in them. The tests run a sample.
"""

import itertools
import random
import sys
from pathlib import Path

import numpy as np
from scipy import special

import hpquad
from oracle.source_tables import LAYOUTS, run_seeds


def _laid_out(rng: random.Random, nodes: np.ndarray, weights: np.ndarray) -> str:
    notation = rng.choice(["{!r}", "{:.16f}", "{:.15e}", "{:.12f}", "{:.8f}"])
    columns = ([notation.format(value) for value in c.tolist()] for c in (nodes, weights))
    return rng.choice(LAYOUTS)(*columns)


def _random_space(rng: random.Random, breakpoints: list) -> hpquad.SplineSpace:
    degree = rng.randint(2, 8)
    return hpquad.SplineSpace.from_breakpoints(degree, breakpoints, rng.randint(1, degree))


def boundary_block(rng: random.Random) -> str:
    """Codes hold the beginning of a long rule, which is nearly the half of a shorter one."""
    nodes, weights = hpquad.gauss(_random_space(rng, list(range(91)))).to_numpy()
    count = rng.randint(2, 30)
    return _laid_out(rng, nodes[:count], weights[:count])


def uneven_mesh(rng: random.Random) -> str:
    """One longer element changes only the entries near it."""
    elements = rng.randint(2, 20)
    longer, extra = rng.choice([elements, rng.randint(1, elements)]), rng.choice([1, 0.5, 2**-20])
    breakpoints = [i + extra * (i >= longer) for i in range(elements + 1)]
    return _laid_out(rng, *hpquad.gauss(_random_space(rng, breakpoints)).to_numpy())


def other_weight(rng: random.Random) -> str:
    """Jacobi's rules with whole exponents share their nodes with those of Radau and Lobatto."""
    alpha, beta = (rng.choice([0, 0, 1, 1, 2, 0.5, -0.5, 1e-3]) for _ in range(2))
    nodes, weights = special.roots_jacobi(rng.randint(2, 30), alpha, beta)
    if rng.random() < 0.5:
        nodes, weights = (nodes + 1) / 2, weights / 2 ** (alpha + beta + 1)
    return _laid_out(rng, nodes, weights)


def points_of_a_mesh(rng: random.Random) -> str:
    """The Gauss points of the next element differ from those of the first in one digit."""
    nodes, weights = special.roots_legendre(rng.randint(2, 6))
    width, dimension = rng.choice([1, 2, 0.5, 0.1, 1 / 12]), rng.randint(1, 2)
    start, rows = rng.choice([0, 0, -1, -0.5]), []
    cells = list(itertools.product(range(rng.randint(2, 5)), repeat=dimension))
    for cell in rng.sample(cells, rng.randint(2, len(cells))):
        for indices in itertools.product(range(len(nodes)), repeat=dimension):
            point = start + width * (np.array(cell) + (nodes[list(indices)] + 1) / 2)
            weight = np.prod(weights[list(indices)] * width / 2)
            rows.append(f"{[*point.tolist(), weight.item()]},\n")
    return "".join(rows[: rng.choice([len(rows), rng.randint(1, len(rows))])])


def knot_vectors(rng: random.Random) -> str:
    """Equal steps are the midpoint rule's, and an inserted knot is no typo."""
    lines = []
    for _ in range(rng.randint(1, 4)):
        knots = [*np.linspace(0, 1, rng.randint(4, 40)).tolist(), rng.random()]
        del knots[rng.randrange(len(knots))]
        lines.append(" ".join(map(repr, sorted(knots))))
    return "\n".join(lines)


KINDS = [boundary_block, uneven_mesh, other_weight, points_of_a_mesh, knot_vectors]


def false_alarm(seed: int, path: Path) -> str | None:
    """Leave a text at ``path``, and return the audit's report if it has a finding."""
    kind = KINDS[seed % len(KINDS)]
    path.write_bytes(kind(random.Random(seed)).encode())
    result = hpquad.audit(path)
    return f"{kind.__name__}: {result}" if result.findings else None


if __name__ == "__main__":
    sys.exit(run_seeds(false_alarm, __doc__))
