"""High degrees and peaked weights solve, in few steps."""

from decimal import Decimal
from fractions import Fraction as F

import flint
import mpmath
import numpy as np
import pytest
from gmpy2 import mpq
from helpers import assert_exact, uniform
from oracle import random_cases, random_spaces
from oracle.closed_moments import Bell, Decay, Formula, Jacobi, Logarithm, Lorentzian, real
from oracle.independent import splines_at, worst_error
from scipy.special import roots_jacobi

import hpquad.solver.scout
from hpquad import SolveError, SplineSpace, certify, gauss
from hpquad.numerics.exact import objects, to_floats, to_fraction, to_mpfr
from hpquad.problem import pose
from hpquad.solver.branches import rough_branch
from hpquad.solver.finish import finish
from hpquad.solver.moments import Moments
from hpquad.solver.refine import Refined
from hpquad.solver.scout import scout
from hpquad.solver.system import System
from hpquad.space import mesh_of
from hpquad.splines.basis import evaluate, kernel
from hpquad.weights import as_weight

FLAT = Jacobi(F(0), F(1), F(0), F(0))


def formula(*terms):
    return Formula(tuple((F(factor), term) for factor, term in terms))


def bell(origin, rate):
    return Bell(F(origin), F(rate))


@pytest.fixture
def jacobians(monkeypatch):
    """A list that gets an entry for each Jacobian that is factored."""
    made, linearise = [], System.linearise

    def counting(system, guess):
        made.append(system.arithmetic)
        return linearise(system, guess)

    monkeypatch.setattr(System, "linearise", counting)
    return made


@pytest.mark.parametrize(
    "space",
    [
        uniform(30, 61),
        uniform(40, 30),
        SplineSpace.from_breakpoints(30, [0, *(F(1, 2**k) for k in reversed(range(61)))]),
    ],
    ids=str,
)
def test_high_degrees_take_few_steps_and_are_proved(space, jacobians):
    rule = gauss(space)
    assert len(jacobians) < 20
    assert_exact(rule)
    assert certify(rule)


def test_the_highest_degree_takes_few_steps(jacobians):
    assert_exact(gauss(uniform(100, 3)))
    assert len(jacobians) < 20


@pytest.mark.parametrize(
    ("degree", "alpha", "beta"), [(19, 50, 50), (39, 19, 21), (9, 249, 169)], ids=str
)
def test_the_tracer_finds_jacobis_rules(degree, alpha, beta, jacobians):
    weight = as_weight(f"(1-x)^{alpha}*(1+x)^{beta}")
    problem = pose(uniform(degree, 1, interval=(-1, 1))._mesh, None, weight)
    moments = Moments(problem)
    root = scout(problem.mesh, problem.layout, moments)
    assert len(jacobians) < 60
    nodes, weights = map(to_floats, finish(Refined.of(root, problem.mesh), moments, 16))
    right = roots_jacobi(len(nodes), alpha, beta)
    assert nodes == pytest.approx(right[0], abs=1e-14)
    assert weights == pytest.approx(right[1], rel=1e-11, abs=0)


@pytest.mark.parametrize(
    ("space", "weight"),
    [
        (uniform(19, 1, interval=(-6, 6)), formula((1, bell(0, 1)))),
        (uniform(3, 5), formula((1, FLAT), ("1e5", bell("0.3217", "1e10")))),
    ],
    ids=["bell", "needle"],
)
def test_peaked_weights_are_proved(space, weight):
    assert random_spaces.fault_of(random_cases.Case(space, None, weight), 16) is None


STEEP = {
    "decay": (uniform(9, 5), "both", formula((1, Decay(F(0), F(1000))))),
    "long decay": (uniform(3, 60), None, formula((1, Decay(F(1), F(-4000))))),
    "nodes on knots": (uniform(2, 7, 0), "both", formula((1, bell("0.3", 8000)))),
    "cluster": (uniform(7, 1), "both", formula((1, bell("0.5", "1e20")))),
    "two clusters": (
        uniform(9, 4),
        "left",
        formula(("1e-60", FLAT), (1, bell("0.3", "1e10")), (1, bell("0.75", "1e6"))),
    ),
    "ends": (uniform(4, 6), None, formula((1, Jacobi(F(0), F(1), F("-0.999999"), F(900))))),
}


def error_from_moments(space, fixed, weight):
    """Solve from the closed forms alone, and return the worst B-spline's error."""
    problem = pose(mesh_of(space), fixed, as_weight(weight.text))
    degree, knots = problem.mesh.degree, list(map(to_fraction, problem.mesh.knots))

    class ClosedMoments(Moments):
        def __call__(self, bits=100):
            return objects(map(to_mpfr, weight.moments(degree, knots, bits // 3)))

    moments, refined = rough_branch(ClosedMoments(problem))
    rule = ([F(*map(int, v.as_integer_ratio())) for v in c] for c in finish(refined, moments, 20))
    return worst_error(degree, knots, *rule, 1500, weight.moments(degree, knots, 40))


@pytest.mark.parametrize("name", STEEP)
def test_steep_weights_take_few_steps(name, jacobians):
    assert error_from_moments(*STEEP[name]) < Decimal("1e-20")
    assert len(jacobians) < 150


def test_a_path_finds_the_rule_if_the_nodes_do_not_settle(monkeypatch):
    monkeypatch.setattr(hpquad.solver.scout, "_ROUNDS", 0)
    monkeypatch.setattr(hpquad.solver.scout, "_ROUNDS_A_DEGREE", 0)
    weight = formula((1, bell("0.3", "1e6")))
    assert error_from_moments(uniform(5, 1), None, weight) < Decimal("1e-20")


def test_moments_that_no_positive_rule_has_end_in_an_error():
    problem = pose(uniform(3, 1)._mesh)
    with pytest.raises(SolveError, match="no rule was found"):
        scout(problem.mesh, problem.layout, lambda _: objects(map(mpq, [1, 100, 100, 1])))


@pytest.mark.parametrize(
    ("kind", "seeds"),
    [("plain", range(1, 9)), ("high", [1, 10]), ("weighted", [6, 7, 8, 11, 13, 14, 16, 17, 18])],
)
def test_a_sample_of_each_kind(kind, seeds):
    assert [random_spaces.check(seed, kind, 20) for seed in seeds] == [None] * len(seeds)


@pytest.mark.parametrize(
    ("term", "function"),
    [
        (bell("0.3", 20), lambda x: mpmath.exp(-20 * (x - real(F("0.3"))) ** 2)),
        (Lorentzian(F(1), F(1, 2)), lambda x: 1 / (0.25 + (x - 1) ** 2)),
        (Decay(F(2), F(-3)), lambda x: mpmath.exp(3 * (x - 2))),
        (Logarithm(F(2), F(-2), F(1, 2)), lambda x: -mpmath.log(1 - x / 2) * (1 - x / 2) ** 0.5),
        (Jacobi(F(0), F(2), F(1, 2), F(5, 2)), lambda x: (x / 2) ** 0.5 * (1 - x / 2) ** 2.5),
    ],
    ids=["bell", "Lorentzian", "decay", "logarithm", "Jacobi"],
)
def test_the_closed_forms_agree_with_quadrature(term, function):
    knots = [0, 0, 0, 0.5, 2, 2, 2]
    for i, moment in enumerate(formula((1, term)).moments(2, list(map(F, knots)), 15)):
        integral = mpmath.quad(
            lambda x, i=i: splines_at(2, knots, x).get(i, 0) * function(x) if x < 2 else 0,
            [0, 0.5, 2],
        )
        assert moment == pytest.approx(integral, rel=1e-12)


@pytest.mark.parametrize("degree", [1, 8, 9, 14])
def test_every_form_of_the_kernel_gives_the_textbooks_pieces(degree):
    knots = [F(k * k, 7) for k in range(2 * degree + 2)]
    x = (2 * knots[degree] + knots[degree + 1]) / 3
    values = [value for _, value in sorted(splines_at(degree, knots, x).items())]

    def rational(value):
        return flint.fmpq(value.numerator, value.denominator)

    line = flint.fmpq_poly([0, 1])
    pieces = kernel(degree)(line**0, line, *map(rational, knots[1:-1]))
    assert [piece(rational(x)) for piece in pieces] == list(map(rational, values))
    scalars = kernel(degree, True)(F(1), x, *knots[1:-1])
    slopes = [piece.derivative()(rational(x)) for piece in pieces]
    assert list(map(rational, scalars)) == [*map(rational, values), *slopes]
    arrays = evaluate(degree, objects(knots), np.array([degree]), objects([x]), objects([1]), True)
    assert arrays[:, 0].tolist() == scalars


@pytest.mark.parametrize("seed", [30, 1197])
def test_a_pinned_node_beside_a_far_lighter_spline_is_held_to_enough_digits(seed):
    assert random_spaces.check(seed, "weighted", 50) is None
