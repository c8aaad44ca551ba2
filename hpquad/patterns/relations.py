"""Guesses the number field that some long decimals lie in, by lattice reduction (LLL).

Nothing here is proof: a guess counts only once it has been checked exactly.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from flint import arb, arb_poly, fmpq_poly, fmpz_mat, fmpz_poly

from hpquad import progress
from hpquad.numerics.balls import Ball

_DEGREES = (2, 4, 6, 8, 12, 16, 24, 32)
_SIGNIFICANCE = 0.8  # a relation is believed if its coefficients take less than this of the bits


@dataclass
class Field:
    """The numbers p(generator) for rational polynomials p. Its methods need Arb's precision set."""

    generator: Ball = field(default_factory=arb)
    minimal: Any = field(default_factory=lambda: fmpz_poly([0, 1]))

    def express(self, value: Ball, bits: int) -> Any | None:
        """Return the polynomial that gives ``value``, or None if none is found.

        The relation is sought for value * minimal'(generator), whose coefficients are far smaller.
        """
        slope = self.minimal.derivative()
        powers = [self.generator**k for k in range(self.minimal.degree())]
        relation = _relation([value * arb_poly(slope)(self.generator), *powers], bits)
        if relation is None or not relation[0]:
            return None
        inverse = fmpq_poly(slope).xgcd(fmpq_poly(self.minimal))[1]
        return fmpq_poly(relation[1:]) * inverse / -relation[0] % fmpq_poly(self.minimal)

    def extended(self, value: Ball, bits: int, most_degree: int) -> "Field | None":
        """Return a larger field, which nearly always holds both this one and ``value``."""
        degree = self.minimal.degree()
        for generator in (value, self.generator + 2 * value, self.generator + 5 * value):
            minimal = _minimal_polynomial(generator, bits, most_degree)
            if minimal is None:
                return None
            if minimal.degree() > degree:
                larger = Field(generator, minimal)
                if larger.express(self.generator, bits) is not None:
                    return larger
        return None


def in_one_field(
    values: Sequence[Ball], bits: int, most_degree: int
) -> tuple[Field, list[Any]] | None:
    """Return a field of at most this degree, and each value as a polynomial in its generator."""
    found = Field()
    polynomials: list[Any] = []
    while len(polynomials) < len(values):
        progress.report("seeking closed forms", len(polynomials) / len(values))
        value = values[len(polynomials)]
        if (polynomial := found.express(value, bits)) is not None:
            polynomials.append(polynomial)
        elif larger := found.extended(value, bits, most_degree):
            found = larger
            polynomials = []
        else:
            return None
    return found, polynomials


def _minimal_polynomial(value: Ball, bits: int, most_degree: int) -> Any | None:
    for degree in (degree for degree in _DEGREES if degree <= most_degree):
        if relation := _relation([value**k for k in range(degree + 1)], bits):
            factors = [factor for factor, _ in fmpz_poly(relation).factor()[1]]
            return min(factors, key=lambda factor: abs(arb_poly(factor)(value)).mid(), default=None)
    return None


def _relation(values: list[Ball], bits: int) -> list[int] | None:
    """Return small integers that combine the values to zero, if they are too small for chance."""
    scale = arb(2) ** bits / max(abs(value).mid() for value in values)
    rows = [
        [*(int(i == k) for k in range(len(values))), int((value * scale).mid().floor().fmpz())]
        for i, value in enumerate(values)
    ]
    shortest = [int(entry) for entry in fmpz_mat(rows).lll().tolist()[0]]
    size = max(entry.bit_length() for entry in shortest)
    return shortest[:-1] if size * len(values) < _SIGNIFICANCE * bits else None
