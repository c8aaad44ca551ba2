"""Solves many small spaces as one, since jumps cut a space into independent parts."""

import numpy as np
from gmpy2 import mpq

from hpquad.numerics.exact import Array, objects, to_floats
from hpquad.problem import Fixed, pose
from hpquad.solver.moments import Moments
from hpquad.solver.refine import Refined
from hpquad.solver.scout import scout
from hpquad.splines.mesh import Mesh


def rough_rules(
    degree: int, parts: list[tuple[int, int]], fixed: Fixed
) -> list[tuple[Array, Array]]:
    """Return rules in doubles. Each part is a number of unit elements, and a multiplicity."""
    sizes, multiplicities = np.array(parts).T
    jumps = np.cumsum([0, *sizes])
    counts = np.append(np.repeat(multiplicities, sizes), 0)
    counts[jumps] = degree + 1
    problem = pose(Mesh(degree, objects(map(mpq, range(len(counts)))), counts), fixed, apart=True)
    root = scout(problem.mesh, problem.layout, Moments(problem))
    nodes, weights = map(to_floats, Refined.of(root, problem.mesh).guess)
    first_rows = np.cumsum(problem.mesh.counts)[np.isin(problem.mesh.floats, jumps[1:-1])]
    cuts = np.searchsorted(problem.layout.rows, first_rows - degree - 1)
    twins = np.setdiff1d(problem.twins, cuts)
    weights[twins - 1] += weights[twins]
    cuts -= np.searchsorted(twins, cuts)
    xs, ws = (np.split(np.delete(column, twins), cuts) for column in (nodes, weights))
    return [(x - start, w) for start, x, w in zip(jumps[:-1], xs, ws, strict=True)]
