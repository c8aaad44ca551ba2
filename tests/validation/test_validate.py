import random
from fractions import Fraction as F

import numpy as np
import pytest
from helpers import as_text, assert_exact, graded, rounded, uniform
from oracle.independent import worst_error

from hpquad import InputError, SplineSpace, gauss, validate
from hpquad.checking.tolerances import with_tolerances
from hpquad.paper import TABLE_1, TABLE_2
from hpquad.space import mesh_of
from hpquad.validation.residual import Equations
from hpquad.weights import as_weight

CUBIC = uniform(3, 9)
X, W = gauss(CUBIC).to_numpy()


def half_table(printed, elements):
    entries = printed.split()
    return validate(entries[::2], entries[1::2], uniform(3, elements), half=True)


@pytest.mark.parametrize("elements", TABLE_1)
def test_the_papers_table_1_is_right(elements):
    report = half_table(TABLE_1[elements], elements)
    assert (report.verdict, report.optimal, report.symmetric) == ("right", True, True)


@pytest.mark.parametrize("path", TABLE_2)
def test_the_papers_table_2_has_18_or_19_decimals(path):
    report = half_table(TABLE_2[path], 5)
    assert report.decimals == (19 if path[0] == 1 else 18)
    assert f"right to {report.decimals} of its 20 decimals" in str(report)


@pytest.mark.parametrize("kind", [str, float])
def test_the_mistyped_gauss_legendre_weight(kind):
    x, w = (as_text(column, 16) for column in np.polynomial.legendre.leggauss(7))
    w[2] = "0.3818300505051889"
    report = validate(list(map(kind, x)), list(map(kind, w)), uniform(13, 1, interval=(-1, 1)))
    assert not report.ok
    assert [(e.kind, e.row, e.correct, e.digits) for e in report.blamed] == [
        ("weight", 3, "0.3818300505051189", 13)
    ]


@pytest.mark.parametrize("through", [np.float32, lambda v: np.float32(v).astype(float)])
def test_single_precision_is_called_so(through):
    report = validate(through(X), through(W), CUBIC)
    assert not report.ok
    assert "single precision" in report.cause


def test_a_short_table_is_short_and_not_wrong():
    report = validate(as_text(X, 6), as_text(W, 6), CUBIC)
    assert (report.ok, report.verdict, report.decimals) == (True, "short", 6)


def test_a_short_entry_is_held_to_the_table_around_it():
    x, w = as_text(X, 12), as_text(W, 12)
    x[2] = "0.39"
    assert [(e.given, e.correct) for e in validate(x, w, CUBIC).blamed] == [
        ("0.39", "0.390423386608")
    ]


def test_the_tolerance_can_be_set():
    assert not validate(X + 1e-10, W, CUBIC)
    assert validate(X + 1e-10, W, CUBIC, tolerance="1e-9")
    assert not validate(X, W, CUBIC, tolerance=1e-20)
    with pytest.raises(InputError, match="positive"):
        validate(X, W, CUBIC, tolerance=0)


def test_simpson_is_exact_and_not_optimal():
    nodes, weights = [F(k, 8) for k in range(9)], [F(n, 24) for n in (1, 4, 2, 4, 2, 4, 2, 4, 1)]
    for columns in ((nodes, weights), np.array([nodes, weights], float)):
        report = validate(*columns, uniform(2, 4))
        assert (report.ok, report.exact, report.optimal, report.spare_nodes) == (
            True,
            True,
            False,
            6,
        )
    assert validate(nodes, weights, uniform(2, 4)).worst_error == 0
    assert not validate(nodes, weights, uniform(4, 4))


def test_other_exact_rules_are_right():
    x, w = np.polynomial.legendre.leggauss(2)
    nodes = np.concatenate([(x + 1 + 2 * k) / 18 for k in range(9)])
    assert validate(nodes, np.tile(w / 18, 9), CUBIC).spare_nodes == 12
    for problem in ({"fixed": "both"}, {"weight": "exp(x)"}, {"weight": "x", "fixed": "left"}):
        report = validate(*gauss(CUBIC, **problem).to_numpy(), CUBIC, **problem)
        assert (report.ok, report.optimal) == (True, True)
    negative = validate([0, "1/2", "3/4"], ["1/3", "-1/3", 1], uniform(1, 1, interval=(0, 1)))
    assert (negative.ok, negative.positive) == (False, False)
    negative = validate([0, "1/4", 1], ["-1/4", 1, "1/4"], uniform(1, 1))
    assert (negative.ok, negative.positive, negative.inside) == (True, False, True)


def test_the_worst_error_is_that_of_the_numbers_as_given():
    w = W.copy()
    w[0] += 1e-7
    report = validate(X, w, CUBIC)
    assert float(report.worst_error) == pytest.approx(float(worst_error(3, CUBIC.knots, X, w, 50)))
    assert report.worst_spline == 1


def test_a_lopsided_member_of_a_family_is_right_and_can_be_lifted():
    space = uniform(4, 3, 0)
    other = gauss(SplineSpace.from_breakpoints(4, [0, "1/5", "1/3", "2/3", 1], [1, 4, 4]))
    report = validate(*other.to_numpy(), space)
    assert (report.ok, report.optimal, report.symmetric) == (True, True, False)
    lifted = report.corrected(60)
    assert_exact(lifted)
    np.testing.assert_allclose(lifted.to_numpy(), other.to_numpy(), rtol=0, atol=1e-15)


@pytest.mark.parametrize(
    ("nodes", "weights", "space", "cause"),
    [
        (2 * X - 1, 2 * W, CUBIC, "the interval [-1, 1], not [0, 1]"),
        (X, W, uniform(3, 9, interval=(-1, 1)), "the interval [0, 1], not [-1, 1]"),
        (3 * X + 2, 3 * W, CUBIC, "the interval [2, 5]"),
        (X, 2 * W, CUBIC, "add up to 2, not 1"),
        (X[:3], W[:3], CUBIC, "half of a symmetric table"),
        (W, X, CUBIC, "swapped"),
        (X, W, uniform(3, 9, 1), "another continuity, C2"),
        (X, W, uniform(3, 11), "9 equal elements"),
        (*gauss(uniform(3, 20, -1)).to_numpy(), uniform(3, 21), "20 equal elements"),
        (*gauss(uniform(3, 200, -1)).to_numpy(), uniform(4, 200, 1), "a rule for degree 3"),
        ([3, *X], [5, *W], CUBIC, "node 1 is outside"),
        (["0.21132486", "0.5"], ["0.78867513", "0.5"], uniform(3, 1), "nodes are one row"),
        (X**2, W[::-1] ** 0.5, CUBIC, "no exact rule is near"),
    ],
)
def test_the_cause_of_a_table_that_is_wrong_as_a_whole(nodes, weights, space, cause):
    report = validate(nodes, weights, space)
    assert (report.ok, report.blamed) == (False, ())
    assert cause in report.cause


@pytest.mark.parametrize("batch", range(4))
def test_one_changed_digit_is_blamed_alone(batch):
    for seed in range(50 * batch, 50 * batch + 50):
        rng = random.Random(seed)
        degree, decimals = rng.randint(1, 6), rng.choice([8, 12, 16, 20, 30])
        points = [0, *sorted(F(k, 20) for k in rng.sample(range(1, 20), rng.randint(1, 6))), 1]
        space = SplineSpace.from_breakpoints(degree, points, rng.randint(1, degree))
        fixed = rng.choice([None, None, "left", "both"])
        rule = gauss(space, 40, fixed=fixed)
        rows = rng.sample(range(len(rule)), len(rule)) if seed % 3 == 0 else range(len(rule))
        table = {
            kind: as_text([column[i] for i in rows], decimals)
            for kind, column in (("node", rule.nodes), ("weight", rule.weights))
        }
        assert validate(*table.values(), space, fixed=fixed), seed
        kind, row = rng.choice(list(table)), rng.randrange(len(rule))
        right, place = table[kind][row], 2 + rng.randrange(decimals - 2)
        digit = rng.choice([d for d in "0123456789" if d != right[place]])
        table[kind][row] = right[:place] + digit + right[place + 1 :]
        report = validate(*table.values(), space, fixed=fixed)
        assert [(e.kind, e.row, e.correct) for e in report.blamed] == [(kind, row + 1, right)], seed


def test_ulps_at_the_intervals_scale_do_not_hide_an_error_in_a_tiny_element():
    space = graded(40)
    x, w = gauss(space).to_numpy()
    assert validate(x, w, space).verdict == "right"
    w[0] *= 1.001
    assert [(e.kind, e.row) for e in validate(x, w, space).blamed] == [("weight", 1)]


def test_digits_that_cannot_resolve_the_mesh_are_short_and_not_exact():
    space = graded(60, "right")
    report = validate(*gauss(space).to_numpy(), space)
    assert (report.verdict, report.exact) == ("short", False)


@pytest.mark.parametrize(
    ("nodes", "weights", "space"),
    [
        ("0 0.2 0.4 0.6 0.8 1", "0.1 0.2 0.2 0.2 0.2 0.1", uniform(3, 5)),
        (" ".join(f"0.{k}5" for k in range(10)), "0.1 " * 10, uniform(2, 10)),
        ("1e400 " * 4, "1e400 " * 4, uniform(3, 5)),
    ],
)
def test_few_digits_do_not_excuse_another_rule(nodes, weights, space):
    report = validate(nodes.split(), weights.split(), space)
    assert (report.ok, report.exact) == (False, False)


def test_one_column_may_be_short_or_single():
    assert validate(as_text(X, 16), as_text(W, 6), CUBIC).verdict == "short"
    assert "single precision" in validate(X, np.float32(W), CUBIC).cause


@pytest.mark.parametrize("middle", ["0.500000001000", "0.499999999000", "0.900000000000"])
def test_a_mistyped_middle_node_of_a_half_table(middle):
    rule = gauss(uniform(3, 7), 20)
    nodes, weights = [*as_text(rule.nodes[:2], 12), middle], as_text(rule.weights[:3], 12)
    report = validate(nodes, weights, rule.space, half=True)
    assert [(e.kind, e.row, e.correct) for e in report.blamed] == [("node", 3, "0.500000000000")]
    assert report.corrected(20) == rule


def test_what_does_not_fit_the_options():
    with pytest.raises(InputError, match="already whole"):
        validate(X, W, CUBIC, half=True)
    report = validate(X, W, CUBIC, fixed="left")
    assert (report.ok, report.exact) == (False, True)
    assert "left end" in report.cause


@pytest.mark.parametrize("kind", [np.float64, np.float32, np.float16, np.longdouble, np.str_])
def test_numpy_scalars_in_a_list_print_as_bare_numbers(kind):
    space = uniform(3, 3)
    nodes, weights = ([kind(value) for value in column] for column in gauss(space).to_numpy())
    weights[1] = kind(0.4)
    report = validate(nodes, weights, space)
    assert report.entries
    assert "np." not in str(report) + str(report.to_dict()) + str(report.entries)


@pytest.mark.parametrize(
    "problem", [{}, {"fixed": "both"}, {"fixed": "right", "weight": "(1-x)^(-0.5)*x^3"}]
)
def test_a_typo_in_a_long_classical_table_is_named(problem):
    rule = gauss(uniform(300, 1), 60, **problem)
    nodes, weights = ([str(rounded(v, 25)) for v in c] for c in (rule.nodes, rule.weights))
    assert validate(nodes, weights, rule.space, **problem).verdict == "right"
    assert validate(*rule.to_numpy(), rule.space, **problem).optimal
    nodes[70] = nodes[70][:18] + str((int(nodes[70][18]) + 1) % 10) + nodes[70][19:]
    report = validate(nodes, weights, rule.space, **problem)
    assert [(entry.kind, entry.row) for entry in report.blamed] == [("node", 71)]
    assert not report.exact
    assert report.corrected(60) == rule


def test_long_tables_that_are_wrong_as_a_whole():
    space = uniform(255, 1, interval=(-1, 1))
    nodes, weights = gauss(space).to_numpy()
    assert "swapped" in validate(weights, nodes, space).cause
    assert "interval [-1, 1]" in validate(nodes, weights, uniform(255, 1)).cause
    assert "without the weight" in validate(nodes, weights, space, weight="1-x").cause
    assert "half" in validate(nodes[:64], weights[:64], space).cause
    assert validate(nodes[:64], weights[:64], space, half=True)
    assert validate(nodes, weights, uniform(5, 1, interval=(-1, 1))).spare_nodes == 125
    midpoints = np.linspace(-1, 1, 257)[1::2], np.full(128, 1 / 64)
    assert "no Gauss, Radau or Lobatto rule" in validate(*midpoints, space).cause


def test_a_long_exact_table_of_another_kind_is_not_called_wrong():
    nodes, weights = gauss(uniform(101, 1)).to_numpy()
    with pytest.raises(InputError, match="seems exact but is no classical rule"):
        validate(np.append(nodes, nodes + 1) / 2, np.tile(weights, 2) / 2, uniform(101, 1))


@pytest.mark.parametrize("weight", [None, "(1-x)^2*sqrt(x)"])
def test_the_closed_form_on_one_element_agrees_with_the_kernel(weight):
    rule = gauss(uniform(9, 1), 30, fixed="both", weight=weight)
    mesh = mesh_of(rule.space)
    texts = (as_text(column, 12) for column in (rule.nodes, rule.weights))
    table = with_tolerances(*texts, mesh, (mesh.reach, mesh.reach), None)
    equations = Equations(mesh, as_weight(weight), 40)
    with equations.active():
        errors, bounds = equations._bernstein_errors(*table.columns)
        right_errors, right_bounds = equations._kernel_errors(*table.columns)
        assert abs(errors - right_errors).max() < 1e-40
        assert abs(bounds / right_bounds - 1).max() < 1e-9
