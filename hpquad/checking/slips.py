"""How unlike a number is to the one that was meant, if a slip of the hand is allowed for.

A slip is one edit of the right digits. After it they agree again, and after noise they do not.
The functions take arrays of doubles, or of rationals.
"""

import numpy as np

from hpquad.numerics.digits import leading_exponent, power_of_ten
from hpquad.numerics.exact import Array, log10

EDIT = 2.5
"""The digits that it takes to say which slip was made."""


def mended_error(given: Array, true: Array) -> Array:
    """Return the error that is left once the likeliest slip is undone."""
    ours, theirs = abs(given), abs(true)
    error = abs(ours - theirs)
    place = _decade(error)
    left = (
        error,  # the sign
        _from_multiple(error, place),  # a changed digit
        _from_multiple(error, 9 * _decade(error / 9)),  # two digits exchanged
        _from_multiple(10 * theirs - ours, 10 * place),  # a digit dropped
        _from_multiple(10 * ours - theirs, 10 * place) / 10,  # a digit added
        abs(ours - theirs * (_decade(ours) / _decade(theirs))),  # the exponent
    )
    result: Array = np.minimum.reduce(left)
    return result


def agreeing_again(given: Array, true: Array, unit: Array) -> Array:
    """Count the digits that agree after the likeliest slip."""
    slip = np.minimum(_decade(abs(given - true)), _decade(abs(given) + unit))
    return digits_in(slip / np.maximum(mended_error(given, true), unit))


def lost_digits(given: Array, true: Array, allowed: Array) -> Array:
    """Return the digits that it takes to say how each number differs: 0 if it is right."""
    error = abs(given - true)
    lost = digits_in(np.minimum(error, abs(given)) / allowed)
    off = np.broadcast_to(error > 100 * allowed, lost.shape)
    if off.any():
        given, true, allowed = (np.broadcast_to(a, off.shape)[off] for a in (given, true, allowed))
        mended = EDIT + digits_in(mended_error(given, true) / allowed)
        lost[off] = np.minimum(np.maximum(lost[off], EDIT), mended)
    return lost


def is_among(given: Array, values: Array, allowed: Array) -> Array:
    """Say of each number whether it is one of these values, wherever that belongs."""
    low, high = np.searchsorted(np.sort(values), [given - allowed, given + allowed])
    result: Array = high > low
    return result


def digits_in(ratios: Array) -> Array:
    """Return the logarithm of each ratio, or 0 for one below 1."""
    ratios = np.maximum(ratios, 1)
    result: Array = np.vectorize(log10, "d")(ratios) if ratios.dtype == object else np.log10(ratios)
    return result


def _decade(values: Array) -> Array:
    """Return the power of ten of each leading digit, and 1 for zero."""
    values = np.where(values == 0, 1, values)
    if values.dtype != object:
        return np.asarray(10 ** np.floor(np.log10(values)))
    return np.asarray(np.vectorize(lambda v: power_of_ten(leading_exponent(v)), "O")(values))


def _from_multiple(values: Array, step: Array) -> Array:
    result: Array = abs((values + step / 2) % step - step / 2)
    return result
