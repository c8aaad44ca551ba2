"""Weight functions whose B-spline moments have closed forms, worked out apart from hpquad.

A weight is a sum of terms. Each term has a ``text``, an ``origin``, and a method ``powers``. With
u = x - origin, that returns the integrals of term * u**n over an interval of u, for n = 0, 1, ...
"""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, TypeAlias

import mpmath
from mpmath import mpf

Real: TypeAlias = Any  # an mpf


def real(value: Fraction) -> Real:
    return mpf(value.numerator) / value.denominator


@dataclass(frozen=True)
class Bell:
    """exp(-rate * u**2)"""

    origin: Fraction
    rate: Fraction

    @property
    def text(self) -> str:
        return f"exp(-({self.rate})*(x-({self.origin}))**2)"

    def powers(self, low: Fraction, high: Fraction, count: int) -> list[Real]:
        a, b, rate = real(low), real(high), real(self.rate)
        root, side = mpmath.sqrt(rate), 1 if high > 0 else -1  # so that two tails do not cancel
        tails = side * (mpmath.erfc(side * root * a) - mpmath.erfc(side * root * b))
        at_a, at_b = mpmath.exp(-rate * a * a), mpmath.exp(-rate * b * b)
        result = [tails * mpmath.sqrt(mpmath.pi) / (2 * root), (at_a - at_b) / (2 * rate)]
        for n in range(2, count):
            ends = at_a * a ** (n - 1) - at_b * b ** (n - 1)
            result.append(((n - 1) * result[n - 2] + ends) / (2 * rate))
        return result[:count]


@dataclass(frozen=True)
class Lorentzian:
    """1 / (width**2 + u**2)"""

    origin: Fraction
    width: Fraction

    @property
    def text(self) -> str:
        return f"1/({self.width**2}+(x-({self.origin}))**2)"

    def powers(self, low: Fraction, high: Fraction, count: int) -> list[Real]:
        a, b, width = real(low), real(high), real(self.width)
        result = [
            (mpmath.atan(b / width) - mpmath.atan(a / width)) / width,
            mpmath.log((width**2 + b * b) / (width**2 + a * a)) / 2,
        ]
        for n in range(2, count):
            result.append((b ** (n - 1) - a ** (n - 1)) / (n - 1) - width**2 * result[n - 2])
        return result[:count]


@dataclass(frozen=True)
class Decay:
    """exp(-rate * u)"""

    origin: Fraction
    rate: Fraction

    @property
    def text(self) -> str:
        return f"exp(-({self.rate})*(x-({self.origin})))"

    def powers(self, low: Fraction, high: Fraction, count: int) -> list[Real]:
        a, b, rate = real(low), real(high), real(self.rate)
        at_a, at_b = mpmath.exp(-rate * a), mpmath.exp(-rate * b)
        result = [(at_a - at_b) / rate]
        for n in range(1, count):
            result.append((n * result[-1] + at_a * a**n - at_b * b**n) / rate)
        return result


@dataclass(frozen=True)
class Logarithm:
    """-log(v) * v**alpha, where v = u / length goes from 0 to 1. The length may be negative."""

    origin: Fraction
    length: Fraction
    alpha: Fraction

    @property
    def text(self) -> str:
        v = f"((x-({self.origin}))/({self.length}))"
        return f"(-log({v}))*{v}**({self.alpha})"

    def powers(self, low: Fraction, high: Fraction, count: int) -> list[Real]:
        def primitive(u: Fraction, n: int) -> Real:
            v, power = real(u / self.length), real(self.alpha + n + 1)
            return v**power * (1 / power - mpmath.log(v)) / power if u else 0

        length = real(self.length)
        return [(primitive(high, n) - primitive(low, n)) * length ** (n + 1) for n in range(count)]


@dataclass(frozen=True)
class Jacobi:
    """v**alpha * (1 - v)**beta, where v = u / length goes from 0 to 1."""

    origin: Fraction
    length: Fraction
    alpha: Fraction
    beta: Fraction

    @property
    def text(self) -> str:
        left = f"((x-({self.origin}))/({self.length}))"
        right = f"((({self.origin + self.length})-x)/({self.length}))"
        return f"{left}**({self.alpha})*{right}**({self.beta})"

    def powers(self, low: Fraction, high: Fraction, count: int) -> list[Real]:
        p, q, length = real(self.alpha + 1), real(self.beta + 1), real(self.length)
        a, b = real(low / self.length), real(high / self.length)
        below, above = _beta_parts(p, q, a), _beta_parts(p, q, b)
        result = [above[0] - below[0] if a < p / (p + q) else below[1] - above[1]]
        at_a, at_b = a**p * (1 - a) ** q, b**p * (1 - b) ** q
        for n in range(count - 1):
            result.append(((n + p) * result[-1] + at_a * a**n - at_b * b**n) / (n + p + q))
        return [value * length ** (n + 1) for n, value in enumerate(result)]


def _beta_parts(p: Real, q: Real, v: Real) -> tuple[Real, Real]:
    """Return the parts of the beta function below and above v, by a series of positive terms."""
    if v > (p + 1) / (p + q + 2):
        above, below = _beta_parts(q, p, 1 - v)
        return below, above
    series = mpmath.mp.hypsum(2, 1, "RRR", [p + q, mpf(1), p + 1], v, maxterms=10**7)
    below = v**p * (1 - v) ** q / p * series
    return below, mpmath.beta(p, q) - below


Term: TypeAlias = Bell | Lorentzian | Decay | Logarithm | Jacobi


@dataclass(frozen=True)
class Formula:
    """A sum of terms, each with its positive factor."""

    terms: tuple[tuple[Fraction, Term], ...]

    @property
    def text(self) -> str:
        return " + ".join(f"({factor})*{term.text}" for factor, term in self.terms)

    def moments(self, degree: int, knots: Sequence[Fraction], digits: int) -> list[Real]:
        """Return the integral against each B-spline. Powers cancel, hence the many more digits."""
        totals = [mpf(0)] * (len(knots) - degree - 1)
        spans = [k for k in range(len(knots) - 1) if knots[k] < knots[k + 1]]
        with mpmath.workdps(digits + 40 + 15 * degree):
            for factor, term in self.terms:
                shifted = [knot - term.origin for knot in knots]
                for span in spans:
                    powers = term.powers(shifted[span], shifted[span + 1], degree + 1)
                    for i, piece in _pieces(degree, shifted, span).items():
                        totals[i] += real(factor) * mpmath.fdot(piece, powers)
        return totals


def _pieces(degree: int, knots: Sequence[Fraction], span: int) -> dict[int, list[Real]]:
    """Return {i: the coefficients of B_i on the span, lowest first}."""
    t = {i: real(knots[i]) for i in range(span - degree + 1, span + degree + 1)}
    pieces = {span: [mpf(1)]}
    for k in range(1, degree + 1):
        lower, pieces = pieces, {i: [mpf(0)] * (k + 1) for i in range(span - k, span + 1)}
        for i, piece in lower.items():
            width = t[i + k] - t[i]
            for n, coefficient in enumerate(piece):
                share = coefficient / width
                pieces[i][n] -= t[i] * share
                pieces[i][n + 1] += share
                pieces[i - 1][n] += t[i + k] * share
                pieces[i - 1][n + 1] -= share
    return pieces
