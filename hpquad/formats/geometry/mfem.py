"""MFEM's NURBS meshes. What they call the order is the degree.

A file has either a list of patches, each with its own knots, or a list of knot vectors that the
edges of the patches refer to. A patch that runs against an edge has that edge's knots mirrored.
If no edges are listed, they follow from the patches' corners.
"""

import math
from collections import defaultdict

import numpy as np

from hpquad.errors import InputError, quoted
from hpquad.formats.geometry.words import Patch, Words, without_comments
from hpquad.space import SplineSpace, mesh_of, mirrored

_VERSIONS = ("mesh v1.0", "mesh v1.1", "NC-patch mesh v1.0")
_SHAPES = {1: 1, 2: 3, 3: 5}  # MFEM's numbers for the segment, the square and the cube
# The corners of a cube, paired along each direction. A square has the first four of them.
# The first pair is the edge by which MFEM turns a knot vector.
_SIDES = (
    ((0, 1), (3, 2), (4, 5), (7, 6)),
    ((1, 2), (0, 3), (4, 7), (5, 6)),
    ((0, 4), (1, 5), (2, 6), (3, 7)),
)

Edge = tuple[int, int]  # from one vertex to another
Edges = dict[Edge, int]  # the number of each one's knot vector


def patches_in(text: str) -> list[Patch]:
    words = Words(without_comments(text))
    with words.placing():
        nonconforming = _version(words)
        words.skip_to("dimension")
        directions = words.whole("the dimension", 1, 3)
        words.skip_to("elements")
        count = words.whole("the number of patches", 1)
        corners = [_corners(words, directions, nonconforming) for _ in range(count)]
        words.skip_to("edges")
        edges = _edges(words)
        doubtful: set[int] = set()
        if directions == 1:
            corners, edges = _segments(corners, edges)
        elif not edges:
            edges, doubtful = _worked_out(corners)
        if words.skip_to("knotvectors", "patches") == "patches":
            patches = [_own_knots(words, i, directions) for i in range(count)]
            _check_shared(patches, corners, edges)
            return patches
        spaces = [_knot_vector(words) for _ in range(words.whole("the number of knot vectors", 1))]
        ending = words.skip_to("weights", "unitweights", "autoweights", "mesh_elements")
        if ending == "mesh_elements":
            raise InputError("only some elements of the patches are active, which is not supported")
    for vector, space in enumerate(spaces):
        if vector in doubtful and not _alike(space, mirrored(space)):
            raise InputError(
                f"MFEM may turn knot vector {vector} either way, depending on how it was built."
                " List the edges in the file"
            )
    return [_along_edges(i, patch, edges, spaces) for i, patch in enumerate(corners)]


def _version(words: Words) -> bool:
    """Read the first line, and tell whether the patches are nonconforming."""
    kind = " ".join([words.take("its first line"), *words.rest_of_line()])
    if kind.removeprefix("MFEM NURBS ") not in _VERSIONS:
        raise InputError(
            f"it is of the kind {quoted(kind)}. Supported are MFEM NURBS {', '.join(_VERSIONS)}"
        )
    return "NC-patch" in kind


def _corners(words: Words, directions: int, nonconforming: bool) -> list[int]:
    words.skip_numbers(1 + nonconforming, "the attributes of a patch")
    words.whole("the shape of a patch", _SHAPES[directions], _SHAPES[directions])
    if nonconforming and words.whole("the kind of refinement"):
        raise InputError("this patch is split into further patches, which is not supported")
    return [words.whole("a vertex") for _ in range(2**directions)]


def _edges(words: Words) -> Edges:
    edges = {}
    for _ in range(words.whole("the number of edges")):
        vector = words.whole("the knot vector of an edge")
        edges[words.whole("a vertex"), words.whole("a vertex")] = vector
    return edges


def _segments(corners: list[list[int]], edges: Edges) -> tuple[list[list[int]], Edges]:
    """In one dimension each patch is the edge of its number, whose knots run up the vertices."""
    if len(edges) == len(corners):
        corners = list(map(list, edges))
        vectors = list(edges.values())
    else:
        vectors = list(range(len(corners)))
    return corners, {(min(ends), max(ends)): i for ends, i in zip(corners, vectors, strict=True)}


def _sides(corners: list[int]) -> list[list[Edge]]:
    """Return the edges along each direction of a patch."""
    return [
        [(corners[i], corners[j]) for i, j in pairs if max(i, j) < len(corners)]
        for pairs in _SIDES[: len(corners).bit_length() - 1]
    ]


def _worked_out(corners: list[list[int]]) -> tuple[Edges, set[int]]:
    """Give parallel edges one knot vector, numbered in the order in which they first occur.

    It runs up the vertex numbers of some patch's first edge. MFEM takes that patch from a hash
    table, so also return the vectors for which the choice matters.
    """
    directions = [sides for patch in corners for sides in _sides(patch)]
    parallel: dict[Edge, list[Edge]] = defaultdict(list)
    for sides in directions:
        for a, b in sides:
            parallel[a, b] += sides
            parallel[b, a] += [(end, start) for start, end in sides]
    edges: Edges = {}
    doubtful = set()
    count = 0
    for low, high in (sorted(sides[0]) for sides in directions):
        if (high, low) in edges:
            doubtful.add(edges[high, low])
        elif (low, high) not in edges:
            pending = [(low, high)]
            for a, b in pending:
                if (a, b) not in edges and (b, a) not in edges:
                    edges[a, b] = count
                    pending += parallel[a, b]
            count += 1
    return edges, doubtful


def _check_shared(patches: list[Patch], corners: list[list[int]], edges: Edges) -> None:
    """Refuse a patch whose own knots MFEM would replace by those of an earlier patch."""
    shared: dict[int, SplineSpace] = {}
    for index, (patch, vertices) in enumerate(zip(patches, corners, strict=True)):
        for space, ((a, b), *_) in zip(patch, _sides(vertices), strict=True):
            vector = edges.get((a, b), edges.get((b, a)))
            along = space if (a, b) in edges else mirrored(space)
            if vector is not None and not _alike(shared.setdefault(vector, along), along):
                cause = f"patch {index} shares knot vector {vector} with an earlier patch"
                raise InputError(
                    f"{cause}, but lists other knots, or lists them the other way round"
                )


def _alike(one: SplineSpace, other: SplineSpace) -> bool:
    """Mirrored decimals need not agree in their last places."""
    ours, theirs = mesh_of(one), mesh_of(other)
    return np.array_equal(ours.counts, theirs.counts) and bool(
        abs(ours.breaks - theirs.breaks).max() < ours.shortest / 1000
    )


def _knot_vector(words: Words) -> SplineSpace:
    return words.space(words.whole("the order"), words.whole("the number of control points", 1))


def _own_knots(words: Words, index: int, directions: int) -> Patch:
    with words.placing(f"patch {index}"):
        _expect(words, "knotvectors")
        words.whole("the number of knot vectors", directions, directions)
        spaces = tuple(_knot_vector(words) for _ in range(directions))
        _expect(words, "dimension")
        width = words.whole("the dimension", 1) + 1
        _expect(words, "controlpoints")
        points = math.prod(space.dimension for space in spaces)
        words.skip_numbers(width * points, f"the {points:,} control points")
    return spaces


def _expect(words: Words, keyword: str) -> None:
    if not (word := words.take(keyword)).startswith(keyword):
        raise InputError(f"{quoted(word)} stands where {keyword} should")


def _along_edges(index: int, corners: list[int], edges: Edges, spaces: list[SplineSpace]) -> Patch:
    """Give each direction the knots on which all of its edges agree."""
    patch = []
    for direction, sides in enumerate(_sides(corners)):
        place = f"patch {index}, direction {direction}"
        found = []
        for a, b in sides:
            vector = edges.get((a, b), edges.get((b, a)))
            if vector is None or vector >= len(spaces):
                raise InputError(f"{place}: no knot vector is given for the edge from {a} to {b}")
            found.append(spaces[vector] if (a, b) in edges else mirrored(spaces[vector]))
        if not all(_alike(space, found[0]) for space in found):
            raise InputError(f"{place}: its edges differ in their knots, or in how they are turned")
        patch.append(found[0])
    return tuple(patch)
