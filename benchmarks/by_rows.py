"""Measures the rules by rows under a coefficient that varies, for the table of docs/rows.md.

    python benchmarks/by_rows.py

Each figure is the worst L2 error over that with Gauss's rule, on 16, 32 and 64 elements.
"""

from oracle.varying import error_ratio, meshes

from hpquad import SplineSpace

DEGREES = range(2, 7)


def worst(mesh: str, degree: int, multiplicity: int) -> float:
    breaks = (meshes(elements)[mesh] for elements in (16, 32, 64))
    return max(error_ratio(SplineSpace.from_breakpoints(degree, b, multiplicity)) for b in breaks)


def main() -> None:
    print("| Mesh | Splines | Degree", " | ".join(map(str, DEGREES)), "|")
    print("|---" * (2 + len(DEGREES)) + "|")
    for mesh in meshes(1):
        for splines in ("Smoothest", "C⁰"):
            ratios = (worst(mesh, d, 1 if splines == "Smoothest" else d) for d in DEGREES)
            cells = [mesh.capitalize(), splines, *(f"{ratio:.3f}" for ratio in ratios)]
            print("|", " | ".join(cells), "|")


if __name__ == "__main__":
    main()
