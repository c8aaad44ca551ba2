"""The value of a weight at one point, for the weights that can only be sampled."""

from collections.abc import Callable
from typing import Any

import gmpy2
import mpmath
import numpy as np
from gmpy2 import mpfr

from hpquad.errors import InputError
from hpquad.numerics.digits import significant
from hpquad.numerics.exact import global_precision, to_exact, to_mpf, to_mpfr
from hpquad.weights import formula
from hpquad.weights.sign import refusal

_MAX_SPARE_BITS = 40_000
# A value below zero may be the rounding error beside a zero, and is computed again.
_PRECISION_FACTORS = (1, 2, 4, 16, 64)


def sample(weight: formula.Node | Callable[[Any], Any], x: mpfr) -> mpfr:
    """Return the value, at the precision of the current gmpy2 context."""
    bits = gmpy2.get_context().precision
    if isinstance(weight, formula.Node):
        bits += min(formula.cancelling_bits(weight), _MAX_SPARE_BITS)
    for factor in _PRECISION_FACTORS:
        with gmpy2.context(precision=factor * bits):
            value = (
                formula.value(weight, x) if isinstance(weight, formula.Node) else _call(weight, x)
            )
        if not gmpy2.is_finite(value):
            raise refusal("not a finite real number", x)
        if value >= 0:
            return value
    raise refusal("negative", x)


def _call(function: Callable[[Any], Any], x: mpfr) -> mpfr:
    with global_precision(gmpy2.get_context().precision):
        try:
            result = function(to_mpf(x))
        except (ArithmeticError, AttributeError, NameError, TypeError, ValueError) as error:
            raise InputError(
                f"the weight fails on the mpf x = {significant(x, 12)}: {error!r}"
            ) from error
        if isinstance(result, np.ndarray):
            raise InputError(
                "the weight returned a NumPy array, which has too few digits. Compute it with"
                " mpmath's functions, or give a SciPy BSpline or PPoly, which is read exactly"
            )
        if isinstance(result, float) and result != round(result, 6):
            raise InputError(
                "the weight returned a float, which has too few digits. Compute it with"
                " mpmath's functions, not with those of math or NumPy"
            )
        if isinstance(result, mpmath.mpf | mpmath.mpc | mpmath.mp.constant):
            real = mpmath.isfinite(result) and not mpmath.im(result)
            return to_mpfr(mpmath.re(result)) if real else gmpy2.nan()
    return mpfr(to_exact(result, "the weight's value"))
