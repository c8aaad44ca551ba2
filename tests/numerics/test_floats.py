import math
import random

import mpmath
import numpy as np
import pytest
import sympy
from gmpy2 import mpq

from hpquad import HpquadWarning, SplineSpace, gauss
from hpquad.numerics.floats import floats_among, formula_of, remark_on_floats

uniform = SplineSpace.uniform


@pytest.mark.parametrize(
    ("number", "advice"),
    [
        (2 * np.pi, "2*pi"),
        (-np.pi / 2, "-pi/2"),
        (np.linspace(0, 2 * np.pi, 11)[3], "3*pi/5"),
        (np.float32(np.pi), "pi"),
        (+mpmath.pi, "pi"),
        (sympy.pi.evalf(30) / 11, "pi/11"),
        (1 / np.pi, "1/pi"),
        (math.e, "e"),
        (2**0.5, "sqrt(2)"),
        (3**0.5 / 2, "sqrt(3/4)"),
        (1 / math.sqrt(2 * math.pi), "sqrt(1/(2*pi))"),
        (1 / 3, "1/3"),
        (sympy.Symbol("x") ** (1 / 3), "1/3"),
        (0.1, "0.1"),
        (0.1 + 0.2, "3/10"),
    ],
)
def test_the_remark_says_what_to_type(number, advice):
    assert f'Write "{advice}"' in remark_on_floats(floats_among([number]), 50)


def test_chance_gives_no_formula():
    rng = random.Random(1)
    numbers = [rng.uniform(0, 10) for _ in range(500)] + [k / 100 for k in range(1, 500)]
    assert not any(formula_of(mpq(number), mpq(math.ulp(number))) for number in numbers)


def test_the_digits_of_a_formula_are_pointed_out_where_they_end(cli):
    command = "rule --degree 1 --elements 1 --interval 0 6.283185307179586 --digits"
    assert 'looks like "2*pi" rounded' in cli(command, 30).err
    assert not cli(command, 16).err


def test_a_float_that_does_not_matter_is_passed_over():
    assert remark_on_floats([1 / 3], 15) is None
    assert remark_on_floats([0.5, 3.0], 1000) is None


def test_mapping_to_a_float_warns_once():
    rule = gauss(uniform(3, 3), 50)
    with pytest.warns(HpquadWarning, match=r'Write "2\*pi" as text$') as caught:
        moved = rule.mapped(0, 2 * np.pi)
    assert [warning.filename for warning in caught] == [__file__]
    assert moved.space.interval == (0, 2 * np.pi)
    assert gauss(uniform(3, 3), 12).mapped(0, 2 * np.pi).dps == 12  # a warning would fail the test
