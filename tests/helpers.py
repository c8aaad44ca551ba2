"""What several test files share."""

import os
import shutil
from decimal import Decimal, localcontext
from fractions import Fraction
from pathlib import Path

import pytest
from oracle.independent import fraction, rule_error

from hpquad import SplineSpace

ROOT = Path(__file__).parent.parent
ANNULUS = ROOT / "notebooks" / "annulus.xml"
uniform = SplineSpace.uniform
sampling = pytest.mark.filterwarnings("ignore:the digits rest on samples")


def assert_exact(rule):
    """The second half of the contract, by code that shares nothing with the solver."""
    assert rule_error(rule) <= Decimal(10) ** -rule.dps
    assert min(rule.weights) > 0


def assert_close(values, expected, digits):
    for value, right in zip(map(fraction, values), map(fraction, expected), strict=True):
        assert abs(value - right) <= abs(right) / 10**digits


def assert_encloses(certificate, rule):
    boxes = certificate.nodes + certificate.weights
    for (low, high), value in zip(boxes, rule.nodes + rule.weights, strict=True):
        assert low <= value <= high


def rounded(value, digits):
    """Round correctly to significant digits, with the standard library."""
    value = fraction(value)
    with localcontext(prec=digits):
        return Decimal(value.numerator) / value.denominator


def as_text(values, decimals):
    return [f"{Decimal(f'{round(fraction(v) * 10**decimals)}e-{decimals}'):f}" for v in values]


def needs(program):
    """Skip without the program, except where CI has promised it."""
    missing = shutil.which(program) is None and not os.environ.get("HPQUAD_ALL_TOOLS")
    return pytest.mark.skipif(missing, reason=f"{program} is not installed")


def graded(elements, towards="left"):
    points = [0, *(Fraction(1, 2**k) for k in reversed(range(elements)))]
    return SplineSpace.from_breakpoints(
        5, points if towards == "left" else [1 - x for x in points[::-1]]
    )
