"""The bounds that carry a proof to the true knots, with errors that are large enough to see."""

import random
from dataclasses import replace
from fractions import Fraction as F

import pytest
from gmpy2 import mpq
from helpers import assert_encloses, uniform
from oracle.independent import splines_at

from hpquad import Rule, SplineSpace, certify, gauss
from hpquad.irrational.stand_in import StandIn
from hpquad.numerics.balls import ball_precision, to_ball, to_balls
from hpquad.problem import pose
from hpquad.proof.drift import Drift
from hpquad.space import mesh_of
from hpquad.weights import as_weight

on = SplineSpace.from_breakpoints
DISTANCE = F(1, 10**6)


def drifted(seed):
    """Return a space, and one whose knots have each moved by the whole distance."""
    rng = random.Random(seed)
    degree = rng.randint(1, 6)
    points = sorted(F(k, 20) for k in rng.sample(range(-40, 40), rng.randint(2, 6)))
    counts = [rng.randint(1, degree + 1) for _ in points[2:]]
    moved = [point + rng.choice([-1, 1]) * DISTANCE for point in points]
    return on(degree, points, counts), on(degree, moved, counts)


@pytest.mark.parametrize("seed", range(20))
def test_the_bounds_hold_in_exact_arithmetic(seed):
    space, true = drifted(seed)
    mesh, degree = mesh_of(space), space.degree
    drift = Drift(mpq(DISTANCE), mesh.interval)
    value, slope = drift.of_splines(mesh)
    step = F(1, 10**30)
    for x in (point + 2 * DISTANCE for point in space.breakpoints[:-1]):
        here, there, ahead, beyond = (
            splines_at(degree, s.knots, y) for y in (x, x + step) for s in (space, true)
        )
        assert sum(abs(here[i] - there[i]) for i in here) <= value
        assert sum(abs(ahead[i] - here[i] - beyond[i] + there[i]) for i in here) / step <= slope
    weight = as_weight("1 + x^6")
    problem = replace(pose(mesh), mesh=mesh, weight=weight)
    with ball_precision(100):
        balls = drift.moments(problem, to_balls(weight.moments(mesh, 100)))
        for ball, moment in zip(balls, weight.moments(mesh_of(true), 100), strict=True):
            assert ball.contains(to_ball(moment))


SPACES = {
    "quick": (lambda: uniform(3, 5, interval=(1, "2*pi")), {"fixed": "both"}),
    "classical": (lambda: uniform(5, 1, interval=("-e", "pi")), {}),
    "general": (lambda: uniform(3, 3, interval=(0, "pi")), {"weight": "sin(x)"}),
    "inner knots": (lambda: on(3, [0, "sqrt(2)", "e", 4], [2, 4]), {}),
    "kink": (lambda: uniform(3, 3, interval=(0, "pi")), {"weight": "1 + abs(x - 1)"}),
}


@pytest.mark.parametrize("name", SPACES)
def test_a_coarse_stand_in_proves_no_wrong_digit(name, monkeypatch):
    make, problem = SPACES[name]
    true = gauss(make(), 60, **problem)

    def coarse(skeleton, anchors, _):
        mesh, error = anchors.rounded(skeleton, 30)
        return StandIn(mesh, None, error, error, anchors.rigid)

    monkeypatch.setattr(StandIn, "of", coarse)
    wrong = certify(gauss(make(), 45, **problem))
    assert wrong.digits < 34
    for certificate in [certify(gauss(make(), 15, **problem)), *[wrong] * wrong.proved]:
        assert_encloses(certificate, true)


@pytest.mark.parametrize("name", SPACES)
def test_the_rule_of_rounded_knots_is_refused(name):
    make, problem = SPACES[name]
    space = make()
    rounded = [F(str(point.evalf(25))) for point in space.breakpoints]
    weight = {"sin(x)": "abs(sin(x))"}.get(problem.get("weight"), problem.get("weight"))
    twin = on(space.degree, rounded, space.multiplicities)
    spoiled = gauss(twin, 30, **problem | {"weight": weight})
    certificate = certify(Rule(space, spoiled.nodes, spoiled.weights, 30, **problem))
    assert 22 <= certificate.digits <= 27
