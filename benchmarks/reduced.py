"""Measures when the reduced Galerkin rules are safe, and prints the table of docs/assembly.md.

    python benchmarks/reduced.py

The problem is -Δu + u = f on the unit square, in the smoothest splines on equal elements. Its load
is integrated by the same rule as its matrices. An error is in L2, over that with Gauss's rule.
"""

import warnings

import numpy as np
from scipy.interpolate import BSpline

from hpquad import SplineSpace, gauss

ELEMENTS = 16


def line(space: SplineSpace, target: SplineSpace) -> tuple[np.ndarray, ...]:
    """Return the nodes, the weights, and the B-splines' values and slopes at the nodes."""
    basis = BSpline(np.array(space.knots, dtype=float), np.eye(space.dimension), space.degree)
    x, w = gauss(target).to_numpy()
    return x, w, basis(x), basis(x, 1)


def matrices(space: SplineSpace, target: SplineSpace) -> tuple[np.ndarray, np.ndarray]:
    """Return the square's mass and stiffness matrices."""
    _, w, values, slopes = line(space, target)
    mass, stiffness = values.T * w @ values, slopes.T * w @ slopes
    return np.kron(mass, mass), np.kron(stiffness, mass) + np.kron(mass, stiffness)


def spurious_modes(space: SplineSpace, target: SplineSpace) -> int:
    """Count the null vectors of the stiffness matrix with free boundaries, but for the constant."""
    stiffness = matrices(space, target)[1]
    return len(stiffness) - np.linalg.matrix_rank(stiffness, hermitian=True) - 1


def error(space: SplineSpace, target: SplineSpace, neumann: bool) -> float:
    wave = np.cos if neumann else np.sin
    kept = np.arange(space.dimension) if neumann else np.arange(1, space.dimension - 1)
    unknowns = np.add.outer(kept * space.dimension, kept).ravel()
    x, w, values, _ = line(space, target)
    load = (values.T * w @ wave(np.pi * x))[kept]
    system = sum(matrices(space, target))[np.ix_(unknowns, unknowns)]
    solution = np.linalg.lstsq(system, (2 * np.pi**2 + 1) * np.kron(load, load))[0]
    x, w, values, _ = line(space, SplineSpace.uniform(15, ELEMENTS, -1))
    found = values[:, kept] @ solution.reshape(len(kept), -1) @ values[:, kept].T
    return np.sqrt(w @ (found - np.outer(wave(np.pi * x), wave(np.pi * x))) ** 2 @ w)


def main() -> None:
    warnings.filterwarnings("ignore", ".*loses rank")  # which is measured here
    print("| Degree | `reduced` | Points | Spurious modes | Dirichlet error | Neumann error |")
    print("|---" * 6 + "|")
    for degree in (1, 2, 3, 4):
        space = SplineSpace.uniform(degree, ELEMENTS)
        full = SplineSpace.uniform(2 * degree + 1, ELEMENTS, -1)
        for reduced in range(3):
            target = space.galerkin(reduced=reduced)
            share = (len(gauss(target)) / len(gauss(full))) ** 2
            ratios = (
                error(space, target, free) / error(space, full, free) for free in (False, True)
            )
            cells = [degree, reduced, f"{share:.0%}", spurious_modes(space, target)]
            print("|", " | ".join(map(str, [*cells, *(f"{r:.2f}" for r in ratios)])), "|")
    print(
        "\nOn 8 x 8 elements, the reductions that make the stiffness or the mass matrix lose rank:"
    )
    for degree, continuity in ((d, c) for d in (2, 3, 4) for c in range(d)):
        space = SplineSpace.uniform(degree, 8, continuity)
        targets = {reduced: space.galerkin(reduced=reduced) for reduced in range(3)}
        stiff = [r for r, target in targets.items() if spurious_modes(space, target)]
        mass = [
            r for r, target in targets.items() if np.linalg.cond(matrices(space, target)[0]) > 1e13
        ]
        print(f"degree {degree}, C{continuity}: {stiff}, {mass}")


if __name__ == "__main__":
    main()
