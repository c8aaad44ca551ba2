"""The long decimal numbers in a text, whatever its language, and how to write others like them."""

import re
from array import array
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from gmpy2 import mpz

from hpquad.checking.user_table import LEAST_DIGITS
from hpquad.numerics.digits import leading_exponent, nearest_integer, power_of_ten
from hpquad.numerics.exact import Array, Exact

_MOST_CHARACTERS = 20_000

_GROUPED = r"""
    [0-9]{5} (?:(?:\ |\\,|[_'\u2009\u202f])[0-9]{5})++ (?:(?:\ |\\,|[_'])[0-9]{1,4}+)? (?!\.)
  | [0-9]{3,4} (?:(?:\ |\\,|[_'])[0-9]{3,4}+){2,}+ (?:(?:\ |\\,|[_'])[0-9]{1,2}+)? (?!\.)
"""
_MANTISSA = rf"""
    [0-9]*+ \. (?: {_GROUPED} | [0-9]{{5,}}+ )
  | (?=[0-9.]{{8}}) [0-9]++ \. [0-9]++ (?!\.[0-9])
  | (?<![0-9],) [0-9]{{1,3}}+ (?: , | \{{,\}} ) [0-9]{{6,}}+ (?![.,][0-9])
"""
_EXPONENT = r"(?: [eEdDqQ] | (?:`[0-9.]*+)?\*\^ ) [+-]?[0-9]{1,3}+ (?![0-9])"
_ONLY_COUNTED = r"""
    0[xX][0-9a-fA-F] \. [0-9a-fA-F]{6,}+ [pP]
  | [0-9]{7,}+ (?= \.?[eEdD][+-][0-9] | \.?/[0-9] )
"""
_LONG = re.compile(
    rf"(?<![\w.]) (?=[0-9.]) (?: (?:{_MANTISSA}) (?:{_EXPONENT})? | ({_ONLY_COUNTED}) )", re.VERBOSE
)
_POINT = re.compile(r"(\.|,|\{,\})")
_WORD = re.compile(r"[A-Za-z]{3,}|=")
_INDEX_BEFORE = re.compile(r"[\[(]\s*([0-9]+)\s*[\])]\s*:?=[^=;,\n]*$")
_PARTS = re.compile(r"([^eEdDqQ`*]+)(.*?)([+-]?[0-9]+)?")
_MINUS_BEFORE = re.compile(r"[-−]\s*(?:[\w:<>]*\(\s*)?\"?$")


@dataclass(frozen=True)
class Literal:
    """A number as it is written, without its sign."""

    text: str

    @cached_property
    def _parts(self) -> tuple[str, str, str]:
        """The mantissa, the mark of the exponent, and the exponent."""
        match = _PARTS.fullmatch(self.text)
        assert match is not None
        return match[1], match[2], match[3] or ""

    @cached_property
    def figures(self) -> str:
        """Every digit of the mantissa, leading zeros included."""
        return re.sub(r"[^0-9]", "", self._parts[0])

    @property
    def digits(self) -> int:
        return len(self.figures.lstrip("0"))

    @cached_property
    def place(self) -> int:
        """The exponent of the last digit."""
        mantissa, _, exponent = self._parts
        return int(exponent or 0) - len(self.figures) + len(_POINT.split(mantissa)[0])

    @property
    def unit(self) -> Exact:
        return power_of_ten(self.place)

    @cached_property
    def value(self) -> Exact:
        return mpz(self.figures) * self.unit

    def holding(self, value: Exact, rounded: Callable[[Exact], Any] = nearest_integer) -> str:
        """Write ``value`` with this literal's decimals, groups and exponent."""
        mantissa, mark, exponent = self._parts
        shift = leading_exponent(value) - leading_exponent(self.value)
        if exponent and shift and abs(self.value * power_of_ten(shift) - value) < value / 10**5:
            width = len(exponent.lstrip("+-"))  # the exponent is what was mistyped
            sign = "+" if exponent[0] in "+-" else "-"
            mended = f"{int(exponent) + shift:{sign}d}"
            mended = re.sub(r"[0-9]+", lambda match: match[0].zfill(width), mended)
            return Literal(mantissa + mark + mended).holding(value, rounded)
        whole, point, decimals = _POINT.split(mantissa, maxsplit=1)
        figures = rounded(value / self.unit).digits().rjust(len(self.figures), "0")
        count = len(self.figures) - len(whole)
        coming = iter(figures[-count:])
        decimals = re.sub(r"[0-9]", lambda _: next(coming), decimals)
        whole = figures[:-count].lstrip("0") or "0" * bool(whole)
        return f"{whole}{point}{decimals}{mark}{exponent}"


class Literals:
    """The long numbers of one text. A number's position is its place among them, from 0."""

    def __init__(self, text: str) -> None:
        self.text = text
        self._only_counted = 0  # numbers that are written otherwise, or that no double holds
        found = array("d")
        for match in _LONG.finditer(text):
            value, digits, place = (0.0, LEAST_DIGITS, 0) if match[1] else _measured(match[0])
            if 1e-300 < value < 1e300 and max(digits, -place) >= LEAST_DIGITS and digits > 2:
                found.extend((*match.span(), value, digits, place))
            else:
                self._only_counted += digits >= LEAST_DIGITS
        starts, ends, self.values, self.digits, places = np.reshape(found, (-1, 5)).T
        self.starts, self.ends = starts.astype(int), ends.astype(int)
        self.units = 10.0 ** np.maximum(places, -300)
        self._made: dict[int, Literal] = {}

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, position: int) -> Literal:
        if position not in self._made:
            self._made[position] = Literal(self.text[self.starts[position] : self.ends[position]])
        return self._made[position]

    def between(self, lows: Array, highs: Array) -> tuple[Array, Array]:
        """Return the positions of the numbers in any of these ranges, and the range of each."""
        order, ascending = self._sorted
        ranges, ranks = spread_out(
            np.searchsorted(ascending, lows), np.searchsorted(ascending, highs)
        )
        return order[ranks], ranges

    def gaps(self, positions: Array) -> Array:
        """Return how many characters stand between each of these numbers and the next."""
        result: Array = self.starts[positions[1:]] - self.ends[positions[:-1]]
        return result

    def words(self, positions: Array) -> Array:
        """Return how many words or assignments stand between each of these and the next."""
        spans = zip(self.ends[positions[:-1]], self.starts[positions[1:]], strict=True)
        return np.array([len(_WORD.findall(self.text, *span)) for span in spans])

    def index(self, position: int) -> int | None:
        """Return k for the number in ``x[k] = ...``."""
        match = _INDEX_BEFORE.search(self._before(position))
        return int(match[1]) if match else None

    def sign_before(self, position: int) -> str:
        """Return the sign that touches the number, if there is one."""
        return self._before(position)[-1:] if self._before(position)[-1:] in "+-" else ""

    def seems_negative(self, position: int) -> bool:
        """Guess the sign, which serves only to say which entry of a rule is meant."""
        return bool(_MINUS_BEFORE.search(self._before(position)))

    def line_and_column(self, position: int) -> tuple[int, int]:
        """Count both from 1, and the column in characters."""
        start = int(self.starts[position])
        line = int(np.searchsorted(self._line_starts, start, side="right"))
        return line, start - int(self._line_starts[line - 1]) + 1

    @cached_property
    def is_telling(self) -> Array:
        """Mark the long numbers, but for those such as 0.5000000 that only zeros make long."""
        scaled = self.values / 10 ** np.floor(np.log10(self.values) - 3)
        result: Array = (abs(scaled - np.rint(scaled)) > 1e-11) & (self.digits >= LEAST_DIGITS)
        return result

    def count_besides(self, explained: Array) -> int:
        return int(np.count_nonzero(self.is_telling & ~explained)) + self._only_counted

    def _before(self, position: int) -> str:
        start = self.starts[position]
        return self.text[max(start - 40, 0) : start]

    @cached_property
    def _sorted(self) -> tuple[Array, Array]:
        order = np.argsort(self.values, kind="stable")
        return order, self.values[order]

    @cached_property
    def _line_starts(self) -> Array:
        first = int(self.text.startswith("\ufeff"))
        return np.array([first, *(match.end() for match in re.finditer(r"\r\n?|\n", self.text))])


def spread_out(starts: Array, stops: Array) -> tuple[Array, Array]:
    """Return each whole number in these ranges, and before them the range that each is from."""
    lengths = stops - starts
    ranges = np.repeat(np.arange(len(starts)), lengths)
    return ranges, np.arange(len(ranges)) + (starts - (np.cumsum(lengths) - lengths))[ranges]


def _measured(text: str) -> tuple[float, int, int]:
    """Return a number's value, its significant digits, and the exponent of the last."""
    if len(text) > _MOST_CHARACTERS:
        return 0.0, len(text), 0
    mantissa, _, exponent = text.lower().replace("d", "e").partition("e")
    whole, _, decimals = mantissa.partition(".")
    if decimals.isdigit():
        figures, place = whole + decimals, int(exponent or 0) - len(decimals)
    else:
        literal = Literal(text)
        figures, place = literal.figures, literal.place
    return float(f"{figures}e{place}"), len(figures.lstrip("0")), place
