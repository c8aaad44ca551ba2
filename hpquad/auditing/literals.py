"""The long decimal numbers in a text, whatever its language, and how to write others like them."""

import re
from array import array
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from gmpy2 import mpq, mpz

from hpquad.numerics.digits import leading_exponent, nearest_integer, power_of_ten
from hpquad.numerics.exact import Array, Exact

LEAST_DIGITS = 7
"""A long number has this many significant digits. With fewer, too many match a rule by chance."""

_MOST_CHARACTERS = 20_000

_LONG = re.compile(
    r"""
    (?<![\w.]) (?: [0-9]{0,9}+ \. (?:
        [0-9]{5} (?:(?:\ |\\,|[_'\u2009\u202f])[0-9]{5})++ (?:(?:\ |\\,|[_'])[0-9]{1,4}+)? (?!\.)
      | [0-9]{3,4} (?:(?:\ |\\,|[_'])[0-9]{3,4}+){2,}+ (?:(?:\ |\\,|[_'])[0-9]{1,2}+)? (?!\.)
      | [0-9]{5,}+ )
      (?: (?: [eEdDqQ] | (?:`[0-9.]*+)?\*\^ ) [+-]?[0-9]{1,3}+ (?![0-9]) )?
    | 0[xX][0-9a-fA-F]\.[0-9a-fA-F]{6,}+[pP] )
    """,
    re.VERBOSE,
)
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
        return int(exponent or 0) - len(self.figures) + mantissa.index(".")

    @property
    def unit(self) -> Exact:
        return power_of_ten(self.place)

    @cached_property
    def value(self) -> Exact:
        return mpz(self.figures) * self.unit

    def figures_of(self, value: Any, rounded: Callable[[Exact], Any] = nearest_integer) -> str:
        """Return the figures that ``value`` would have in this literal's place."""
        return str(rounded(mpq(value) / self.unit).digits().rjust(len(self.figures), "0"))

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
        whole, decimals = mantissa.split(".")
        figures = self.figures_of(value, rounded)
        count = len(self.figures) - len(whole)
        coming = iter(figures[-count:])
        decimals = re.sub(r"[0-9]", lambda _: next(coming), decimals)
        whole = figures[:-count].lstrip("0") or "0" * bool(whole)
        return f"{whole}.{decimals}{mark}{exponent}"


class Literals:
    """The long numbers of one text. A number's position is its place among them, from 0."""

    def __init__(self, text: str) -> None:
        self.text = text
        self.hexadecimal = 0  # such numbers are counted, but not looked up
        starts = array("q")
        ends = array("q")
        values = array("d")
        for match in _LONG.finditer(text):
            if match[0][-1] in "pP":
                self.hexadecimal += 1
            elif value := _value_if_long(match[0]):
                starts.append(match.start())
                ends.append(match.end())
                values.append(value)
        self.starts, self.ends, self.values = np.array(starts), np.array(ends), np.array(values)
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

    def distance(self, first: int, second: int) -> int:
        """Return how many characters stand between two numbers."""
        return max(int(self.starts[max(first, second)] - self.ends[min(first, second)]), 0)

    def characters_between(self, first: int, second: int) -> set[str]:
        return set(self.text[self.ends[min(first, second)] : self.starts[max(first, second)]])

    def seems_negative(self, position: int) -> bool:
        """Guess the sign, which serves only to say which entry of a rule is meant."""
        start = self.starts[position]
        return bool(_MINUS_BEFORE.search(self.text[max(start - 40, 0) : start]))

    def line_and_column(self, position: int) -> tuple[int, int]:
        """Count both from 1, and the column in characters."""
        start = int(self.starts[position])
        line = int(np.searchsorted(self._line_starts, start, side="right"))
        return line, start - int(self._line_starts[line - 1]) + 1

    def count_besides(self, positions: set[int]) -> int:
        """Count the other numbers, but for those such as 0.5000000 that only zeros make long."""
        scaled = self.values / 10 ** np.floor(np.log10(self.values) - 3)
        counted = abs(scaled - np.rint(scaled)) > 1e-11
        counted[list(positions)] = False
        return int(counted.sum()) + self.hexadecimal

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


def _value_if_long(text: str) -> float:
    """Return 0 for a number that is short, or outside the range of a double."""
    if len(text) > _MOST_CHARACTERS:
        return 0.0
    try:
        value = float(text.replace("_", " "))
        mantissa = text.lower().partition("e")[0].lstrip("0.")
        digits = len(mantissa) - ("." in mantissa)
    except ValueError:
        literal = Literal(text)
        value = float(f"{literal.figures}e{literal.place}")
        digits = literal.digits
    return value if digits >= LEAST_DIGITS and 1e-300 < value < 1e300 else 0.0
