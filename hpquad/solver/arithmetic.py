"""The number systems in which the solver can run. All of them work on NumPy arrays."""

import math
import threading
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass
from typing import Any

import gmpy2
import mpmath
import numpy as np
from gmpy2 import mpfr

from hpquad.numerics.exact import (
    Array,
    Computed,
    Real,
    bits_for,
    objects,
    to_floats,
    to_mpf,
    to_mpfr,
)
from hpquad.numerics.limbs import Limbs
from hpquad.numerics.vectors import as_objects

_thread = threading.local()


@dataclass(frozen=True)
class Arithmetic(ABC):
    """Numbers of one type and precision. Operators on them round rightly only inside `active`."""

    digits: float

    @abstractmethod
    def active(self) -> AbstractContextManager[Any]:
        """Make this the current thread's arithmetic."""

    @abstractmethod
    def array(self, values: Array) -> Array:
        """Convert exact numbers, doubles or numbers of this type."""

    def at(self, digits: float) -> "Arithmetic":
        """Return the same numbers, rounded to other digits if they round at all."""
        return type(self)(digits)

    def nested(self) -> AbstractContextManager[Any]:
        """Do what `active` does, inside another arithmetic that is active."""
        return self.active()

    def number(self, value: Real) -> Computed:
        result: Computed = self.array(objects([value]))[0]
        return result

    def taken_over(self, values: Array) -> Array:
        """Convert a guess from an earlier arithmetic. Numbers of this type stay as they are."""
        return as_objects(values) if values.dtype == object else self.array(values)

    def export(self, values: Array) -> Array:
        """Convert to numbers that a rule can hold, mpfr or `Limbs`, without rounding."""
        return values

    @property
    def linear(self) -> "Arithmetic":
        """The arithmetic in which Jacobians are factored."""
        return self

    @property
    def bits(self) -> int:
        return bits_for(self.digits)

    def __str__(self) -> str:
        return f"{math.ceil(self.digits)} digits"


@dataclass(frozen=True)
class Float64(Arithmetic):
    digits: float = 53 * math.log10(2)

    def active(self) -> AbstractContextManager[Any]:
        return np.errstate(all="ignore")  # a NaN ends a Newton iteration by leaving the domain

    def nested(self) -> AbstractContextManager[Any]:
        return nullcontext()  # whatever has doubles for its Jacobian is silent about them too

    def array(self, values: Array) -> Array:
        return to_floats(values)


_DOUBLES = Float64()


@dataclass(frozen=True)
class Mpfr(Arithmetic):
    """gmpy2's numbers: the same as mpmath's, at a tenth of the time."""

    coarse: Arithmetic | None = None  # a cheaper one that is enough for the Jacobian

    @contextmanager
    def active(self) -> Iterator[None]:
        with gmpy2.context(precision=self.bits), np.errstate(all="ignore"):
            yield

    def array(self, values: Array) -> Array:
        result: Array = values + mpfr(0)
        return result

    @property
    def linear(self) -> Arithmetic:
        return self.coarse or self


@dataclass(frozen=True)
class FixedPoint(Arithmetic):
    """`Limbs`, for lengths in units of 2**exponent. They stand in for arrays."""

    count: int
    exponent: int

    def active(self) -> AbstractContextManager[Any]:
        return _DOUBLES.active()

    def at(self, digits: float) -> Arithmetic:
        return self

    def array(self, values: Any) -> Any:
        return Limbs.of(values, self.count, self.exponent)

    def taken_over(self, values: Array) -> Array:
        result: Array = self.array(values)
        return result

    @property
    def linear(self) -> Arithmetic:
        return _DOUBLES


@dataclass(frozen=True)
class Mpmath(Arithmetic):
    """mpmath's numbers, in a context that is private to the thread."""

    def active(self) -> AbstractContextManager[Any]:
        manager: AbstractContextManager[Any] = _context().workprec(self.bits)
        return manager

    def array(self, values: Array) -> Array:
        context = _context()
        bits = self.bits
        return objects(to_mpf(value, bits, context) for value in values.ravel().tolist()).reshape(
            values.shape
        )

    def export(self, values: Array) -> Array:
        return objects(map(to_mpfr, values))


def _context() -> Any:
    if not hasattr(_thread, "context"):
        _thread.context = mpmath.MPContext()
    return _thread.context
