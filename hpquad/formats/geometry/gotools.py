"""GoTools' .g2 files: a header for each object, and then its data. They count the order."""

import math

from hpquad.errors import InputError
from hpquad.formats.geometry.words import Patch, Words

_DIRECTIONS = {100: 1, 200: 2, 700: 3}
_OTHERS = {
    110: "a curve on a surface",
    120: "a line",
    130: "a circle",
    140: "an ellipse",
    210: "a trimmed surface",
    250: "a plane",
    260: "a cylinder",
    261: "an extruded surface",
    270: "a sphere",
    280: "a cone",
    290: "a torus",
    291: "a surface of revolution",
    292: "a disc",
    293: "an LR spline surface",
    400: "a point cloud",
    410: "a line cloud",
    793: "an LR spline volume",
}


def patches_in(text: str) -> list[Patch]:
    words = Words(text)
    patches: list[Patch] = []
    while words.peek():
        with words.placing(f"patch {len(patches)}"):
            patches.append(_spline(words, _header(words)))
    return patches


def _header(words: Words) -> int:
    """Return the object's number of directions."""
    kind = words.whole("the type of an object")
    if kind not in _DIRECTIONS:
        raise InputError(
            f"it is {_OTHERS.get(kind, 'an object')} (GoTools type {kind}). Only whole spline"
            " curves, surfaces and volumes are supported (100, 200 and 700)"
        )
    words.whole("the major version", 1, 1)
    words.whole("the minor version")
    words.skip_numbers(words.whole("the length of the colour"), "the parts of the colour")
    return _DIRECTIONS[kind]


def _spline(words: Words, directions: int) -> Patch:
    width = words.whole("the dimension", 1) + words.whole("the flag for weights", 0, 1)
    spaces = []
    sizes = []
    for _ in range(directions):
        sizes.append(words.whole("the number of control points", 1))
        spaces.append(words.space(words.whole("the order", 1) - 1, sizes[-1]))
    words.skip_numbers(width * math.prod(sizes), f"the {math.prod(sizes):,} control points")
    return tuple(spaces)
