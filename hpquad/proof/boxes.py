"""What a proof ends with: a lower and an upper bound for each node, or for each weight."""

from dataclasses import dataclass
from typing import Protocol

import gmpy2
from gmpy2 import mpfr, mpq

from hpquad.numerics.exact import Array, Exact, objects


class NoProofError(Exception):
    """One of a theorem's conditions could not be shown. The message says which."""


@dataclass(frozen=True, eq=False)
class Boxes:
    """Exact numbers. Pickled certificates name this class, so it keeps its place and its fields."""

    low: Array
    high: Array

    def __getitem__(self, index: Array) -> "Boxes":
        return Boxes(self.low[index], self.high[index])

    def widened(self, margins: Array | Exact, bits: int) -> "Boxes":
        low, high = (objects(map(mpq, ends)) for ends in (self.low, self.high))
        return Boxes(low - margins, high + margins).rounded_outward(bits)

    def rounded_outward(self, bits: int) -> "Boxes":
        """Return boxes of mpfr numbers that hold these."""
        with gmpy2.context(precision=bits, round=gmpy2.RoundDown):
            low = self.low + mpfr(0)
        with gmpy2.context(precision=bits, round=gmpy2.RoundUp):
            return Boxes(low, self.high + mpfr(0))


class HasBounds(Protocol):
    """`Boxes`, or something that makes its bounds when it is asked."""

    @property
    def low(self) -> Array: ...

    @property
    def high(self) -> Array: ...
