"""What a new user types works, where it has one plain meaning."""

import math

import numpy as np
import pytest
from helpers import uniform
from scipy import special

import hpquad
from hpquad import HpquadWarning, InputError, gauss, validate

LEGENDRE = np.polynomial.legendre.leggauss(5)


def test_a_number_of_points_and_unpacking():
    x, w = gauss(5)
    np.testing.assert_allclose([x, w], LEGENDRE, atol=1e-15)
    assert gauss(np.int64(3), fixed="both") == hpquad.classical("lobatto", 3)
    with pytest.raises(InputError, match="number of points"):
        gauss(0)


def test_digits_and_dps_are_one_thing():
    space = uniform(3, 3)
    assert gauss(space, digits=30) == gauss(space, 30) == hpquad.gauss_all([space], digits=30)[0]
    assert hpquad.classical("hermite", 2, digits=30).dps == 30
    assert hpquad.table(3, 3, dps=30).content == hpquad.table(3, 3, digits=30).content
    with pytest.raises(InputError, match="Give one"):
        gauss(space, 20, digits=30)


@pytest.mark.parametrize(
    ("function", "integral"),
    [(np.cos, 2 * math.sin(1)), (lambda x: np.exp(-x), 2 * math.sinh(1)), (special.erfc, 2)],
)
def test_numpys_functions_are_summed_in_doubles(function, integral):
    assert float(gauss(12).integrate(function)) == pytest.approx(integral, rel=1e-15)
    with pytest.warns(HpquadWarning, match="16 digits"):
        gauss(12, 30).integrate(function)


def test_validate_takes_a_whole_table(tmp_path):
    path = tmp_path / "rule.txt"
    np.savetxt(path, np.transpose(LEGENDRE))
    for table in (path, str(path), LEGENDRE, np.array(LEGENDRE), np.transpose(LEGENDRE)):
        report = validate(table)
        assert (report.ok, report.taken_as) == (True, "the 5-point Gauss–Legendre rule on [-1, 1]")
    rule = gauss(hpquad.SplineSpace.from_breakpoints(3, [0, 1, 3]), 30, weight="1+x")
    assert (validate(rule).ok, validate(rule).space) == (True, rule.space)
    assert not validate(LEGENDRE, uniform(9, 1))
    assert validate(np.polynomial.legendre.leggauss(2))


@pytest.mark.parametrize("table", [np.eye(2), np.eye(3), [1, 2, 3], 5, None])
def test_an_unclear_table_gets_the_line_to_type(table):
    with pytest.raises(InputError, match=r"hpquad.validate\(nodes, weights\)"):
        validate(table)


def test_a_file_of_several_rules_gets_the_line_to_type(tmp_path):
    hpquad.table(3, [3, 5], output=tmp_path / "rules.json")
    with pytest.raises(InputError, match="load_all"):
        validate(tmp_path / "rules.json")
    assert validate(tmp_path / "rules.json", space=uniform(3, 5))


def test_one_element_and_a_continuity_with_its_letter(cli):
    assert cli("rule --degree 5") == cli("rule --degree 5 --elements 1")
    for command in ("rule --elements 4", "table --elements 4 --jobs 1", "blocks"):
        lettered = cli(f"{command} --degree 3 --continuity C1")
        assert lettered == cli(f"{command} --degree 3 --continuity 1")
        assert lettered.status == 0
    assert cli("rule --degree 3 --continuity Cx").status == 2
