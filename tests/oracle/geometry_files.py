"""Writes patches in the four geometry formats, for the tests and the benchmark.

A patch is a list with a degree and its knots for each direction. All control points are 1.
"""

import math
from typing import Any

Patch = list[tuple[int, list[Any]]]


def sizes(patch: Patch) -> list[int]:
    return [len(knots) - degree - 1 for degree, knots in patch]


def row(values: Any) -> str:
    return " ".join(map(str, values))


def points(patch: Patch, width: int) -> list[str]:
    return [row([1.0] * width)] * math.prod(sizes(patch))


def gismo(patches: list[Patch]) -> str:
    lines = ['<?xml version="1.0" encoding="UTF-8"?>', "<!-- by Bartoň -->", "<xml>"]
    for i, patch in enumerate(patches):
        lines += [f'<Geometry type="TensorBSpline{len(patch)}" id="{i}">']
        lines += [f'<Basis type="TensorBSplineBasis{len(patch)}">']
        for degree, knots in patch:
            vector = f'<KnotVector degree="{degree}">{row(knots)}</KnotVector>'
            lines += [f'<Basis type="BSplineBasis">{vector}</Basis>']
        lines += ["</Basis>", '<coefs geoDim="3">', *points(patch, 3), "</coefs>", "</Geometry>"]
    return "\n".join([*lines, "</xml>\n"])


def gotools(patches: list[Patch]) -> str:
    lines = []
    for patch in patches:
        lines += [f"{(100, 200, 700)[len(patch) - 1]} 1 0 4 255 0 0 255", "3 1"]
        for (degree, knots), size in zip(patch, sizes(patch), strict=True):
            lines += [f"{size} {degree + 1}", row(knots)]
        lines += points(patch, 4)
    return "\n".join(lines) + "\n"


def mfem(patches: list[Patch]) -> str:
    count, corners = len(patches[0]), 2 ** len(patches[0])
    lines = ["MFEM NURBS mesh v1.0", "# by Bartoň", "dimension", str(count)]
    lines += ["elements", str(len(patches))]
    lines += [
        f"1 {2 * count - 1} {row(range(corners * i, corners * (i + 1)))}"
        for i in range(len(patches))
    ]
    lines += ["boundary", "0", "edges", "0", "vertices", str(corners * len(patches)), "patches"]
    for patch in patches:
        lines += ["knotvectors", str(count)]
        lines += [f"{d} {len(knots) - d - 1} {row(knots)}" for d, knots in patch]
        lines += ["dimension", "3", "controlpoints", *points(patch, 4)]
    return "\n".join(lines) + "\n"


def geopdes(patches: list[Patch]) -> str:
    lines = ["# nurbs mesh v.2.1, by Bartoň", f"{len(patches[0])} 3 {len(patches)} 0 0"]
    for i, patch in enumerate(patches, 1):
        lines += [f"PATCH {i}", row(degree for degree, _ in patch), row(sizes(patch))]
        lines += [*(row(knots) for _, knots in patch), *[row(points(patch, 1))] * 4]
    return "\n".join(lines) + "\n"


WRITERS = {"gismo": gismo, "gotools": gotools, "mfem": mfem, "geopdes": geopdes}
