import random
from decimal import Decimal
from fractions import Fraction as F

import pytest
from gmpy2 import mpq
from helpers import as_text, rounded, uniform

from hpquad import Rule, SplineSpace, gauss
from hpquad.numerics.digits import exact_text, fixed_point, significant


def test_printing_rounds_as_the_decimal_module_does():
    rng = random.Random(1)
    for _ in range(2000):
        value = F(rng.randint(-9999, 9999), rng.choice([1, 8, 7, 1000])) * F(10) ** rng.randint(
            -9, 9
        )
        digits = rng.randint(1, 8)
        assert Decimal(significant(mpq(value), digits)) == rounded(value, digits)
        assert F(fixed_point(mpq(value), digits)) == F(as_text([value], digits)[0])
        assert F(exact_text(value)) == value


@pytest.mark.parametrize(
    ("value", "digits", "text"),
    [("1/8", 2, "0.12"), ("3/8", 2, "0.38"), ("0.9996", 3, "1.00"), ("1/2", 4, "0.5000")],
)
def test_ties_go_to_even_and_zeros_are_kept(value, digits, text):
    assert significant(mpq(value), digits) == text


@pytest.mark.parametrize(
    ("end", "digits", "row"),
    [("1/4", 2, ["0.12", "0.25"]), ("0.3", 1, ["0.2", "0.3"]), ("0.9", 1, ["0.4", "0.9"])],
)
def test_a_rule_that_is_exactly_on_a_tie(end, digits, row):
    assert repr(gauss(uniform(1, 1, interval=(0, end)), digits)).split()[-2:] == row


@pytest.mark.parametrize("side", [1, -1])
@pytest.mark.parametrize("dps", [5, 50])
def test_a_node_just_off_a_tie_goes_to_its_own_side(side, dps):
    decimal_tie, binary_tie = F(1, 8) + F(5, 10 ** (dps + 1)), 1 + F(1, 2**53)
    node = decimal_tie + F(side, 10 ** (dps + 25))
    rule = gauss(SplineSpace(1, [0, 0, 2 * node, 2 * node]), dps)
    assert Decimal(repr(rule).split()[-2]) == rounded(node, dps)
    node = binary_tie + F(side, 10**40)
    assert gauss(SplineSpace(1, [0, 0, 2 * node, 2 * node]), dps).to_numpy()[0][0] == float(node)


def test_given_numbers_become_the_nearest_doubles():
    rng = random.Random(5)
    values = sorted(F(rng.getrandbits(80), rng.getrandbits(70) + 1) for _ in range(500))
    values += [2**90 + F(odd * 2**37) for odd in (1, 3)]  # ties
    assert Rule(uniform(1, 1), values, values, 20).to_numpy()[0].tolist() == list(
        map(float, values)
    )


def test_a_tie_between_doubles_goes_to_even():
    for odd in (1, 3, 5, 7):
        node = 1 + F(odd, 2**53)
        space = SplineSpace(2, [node - F(1, 3)] * 3 + [node + F(2, 3)] * 3)
        assert gauss(space, fixed="right").to_numpy()[0][0] == float(node)
