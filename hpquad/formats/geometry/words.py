"""What the readers share: a cursor over a file's words, and a space from a file's knots."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from hpquad.errors import InputError, quoted
from hpquad.limits import check_degree, check_knot_count
from hpquad.space import SplineSpace, space_on
from hpquad.splines.mesh import mesh_from_knots
from hpquad.splines.rounded_knots import Typed

Patch = tuple[SplineSpace, ...]

_WORD = re.compile(r"\S+")
_NUMBER = re.compile(r"[-+]?(?:[0-9]+\.?[0-9]*+|\.[0-9]+)(?:[eEdD][-+]?[0-9]+)?")


class Words:
    """The words of a text, read one after the other. Line ends count as spaces."""

    def __init__(self, text: str) -> None:
        self._text = text
        self._start = 0  # of the word that was read last
        self._end = 0

    @property
    def line(self) -> int:
        return self._text.count("\n", 0, self._start) + 1

    def peek(self) -> str | None:
        match = _WORD.search(self._text, self._end)
        return match and match[0]

    def take(self, what: str) -> str:
        match = _WORD.search(self._text, self._end)
        if match is None:
            raise InputError(f"the file ends before {what}")
        self._start, self._end = match.span()
        return match[0]

    def rest_of_line(self) -> list[str]:
        end = self._text.find("\n", self._end)
        start, self._end = self._end, len(self._text) if end < 0 else end
        return self._text[start : self._end].split()

    def whole(self, what: str, least: int = 0, most: int = 10**9) -> int:
        return whole(self.take(what), what, least, most)

    def numbers(self, count: int, what: str) -> list[str]:
        return [number(self.take(f"the last of {what}"), what) for _ in range(count)]

    def skip_numbers(self, count: int, what: str) -> None:
        for _ in range(count):
            number(self.take(f"the last of {what}"), what)

    def skip_to(self, *keywords: str) -> str:
        """Read up to the first of some keywords, and say which it is."""
        while (word := self.take(f"the section {' or '.join(keywords)}")) not in keywords:
            pass
        return word

    def space(self, degree: int, functions: int) -> SplineSpace:
        """Read the knots of so many B-splines."""
        check_knot_count(count := functions + check_degree(degree) + 1)
        return space_from(degree, self.numbers(count, f"the {count:,} knots"))

    @contextmanager
    def placing(self, part: str | None = None) -> Iterator[None]:
        """Add the line, and the part that is being read, to any error."""
        try:
            yield
        except PlacedError:
            raise
        except InputError as error:
            raise PlacedError(self.line, part, error) from None


class PlacedError(InputError):
    """An error that already says where it is."""

    def __init__(self, line: int, part: str | None, cause: object) -> None:
        super().__init__(f"line {line}{f', {part}' if part else ''}: {cause}")


def whole(word: str, what: str, least: int = 0, most: int = 10**9) -> int:
    if not re.fullmatch(r"\+?[0-9]{1,10}", word) or not least <= int(word) <= most:
        bounds = f"from {least} to {most}" if most < 10**9 else f"of at least {least}"
        raise InputError(f"{what} must be a whole number {bounds}, not {quoted(word)}")
    return int(word)


def number(word: str, what: str) -> str:
    if not _NUMBER.fullmatch(word):
        raise InputError(f"{quoted(word)} is not a number, but stands among {what}")
    return word.lower().replace("d", "e")


def space_from(degree: int, knots: list[Any]) -> SplineSpace:
    check_knot_count(len(knots))
    mesh = mesh_from_knots(check_degree(degree), knots, from_spline=True)
    return space_on(mesh, Typed.among(knots))


def without_comments(text: str) -> str:
    return re.sub(r"#.*", "", text)
