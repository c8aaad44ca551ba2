"""GeoPDEs' text files, of version 2.1 and of the older 0.6 and 0.7. They give the degree."""

import math
import re
from contextlib import suppress

from hpquad.errors import InputError
from hpquad.formats.geometry.words import Patch, Words, whole, without_comments

_VERSION = re.compile(r"(?i)\bv(?:ersion)?\.? ?(0\.[67]|2\.1)")


def patches_in(text: str) -> list[Patch]:
    """A comment may tell of a file's past, so its version must also fit the numbers."""
    named = set(_VERSION.findall(" ".join(re.findall("#.*", text))))
    may_be_old = bool(named - {"2.1"})
    old = may_be_old and "2.1" not in named
    try:
        return _patches(text, old=old)
    except InputError:
        if may_be_old:
            with suppress(InputError):
                return _patches(text, old=not old)
        raise


def _patches(text: str, *, old: bool) -> list[Patch]:
    words = Words(without_comments(text))
    with words.placing():
        head = [words.take("the dimensions"), *words.rest_of_line()]
        sizes = [whole(word, "each number of the first line") for word in head]
        if old and len(sizes) < 5:  # the physical dimension was that of the parameters
            sizes.insert(0, sizes[0])
        directions, physical, count = (*sizes, *[sizes[0], 1][len(sizes) - 1 :])[:3]
        if not 1 <= directions <= physical <= 3 or not count:
            raise InputError(
                f"there cannot be {count} patches of dimension {directions} in {physical}"
                " dimensions. A file of version 0.6 or 0.7 must say so in a comment"
            )
    patches = []
    for i in range(count):
        with words.placing(f"patch {i}"):
            patches.append(_patch(words, directions, physical))
    with words.placing():
        following = words.peek() or ""  # interfaces have names, which can be numbers too
        if following.upper() == "PATCH" or (following.isdigit() and len(sizes) < 4):
            words.take("its end")
            promised = f"{count} patch{'es' * (count > 1)}"
            raise InputError(f"the first line promises {promised}, but more follows")
    return patches


def _patch(words: Words, directions: int, physical: int) -> Patch:
    if not (words.peek() or "0").isdigit():
        words.take("the name")
        words.rest_of_line()
    degrees = [words.whole("a degree") for _ in range(directions)]
    sizes = [words.whole("a number of control points", 1) for _ in range(directions)]
    spaces = []
    for degree, size in zip(degrees, sizes, strict=True):
        spaces.append(words.space(degree, size))
        _end_row(words, f"the {size + degree + 1:,} knots")
    for _ in range(physical + 1):
        row = f"a row of {math.prod(sizes):,} coordinates or weights"
        words.skip_numbers(math.prod(sizes), row)
        _end_row(words, row)
    return tuple(spaces)


def _end_row(words: Words, what: str) -> None:
    if words.rest_of_line():
        raise InputError(f"the line goes on after {what}")
