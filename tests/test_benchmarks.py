"""The benchmark's yardsticks give right answers. Nothing is timed here."""

from importlib import import_module

import pytest
from helpers import ROOT, assert_close, uniform
from oracle.independent import worst_error

from hpquad import gauss

SPACE = uniform(3, 5)


@pytest.fixture
def benchmark_module(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    return import_module


def test_the_independent_check_sees_an_error():
    simpson = [0, "1/2", 1], ["1/6", "2/3", "1/6"]
    assert worst_error(3, uniform(3, 1).knots, *simpson, 40) < 1e-38
    assert float(worst_error(4, uniform(4, 1).knots, *simpson, 40)) == pytest.approx(1 / 4)


def test_dense_findroot_agrees(benchmark_module):
    rule = gauss(SPACE, 60)
    found = benchmark_module("dense").findroot_rule(3, SPACE.knots, *rule.to_numpy(), 70)
    assert_close(found, rule.nodes + rule.weights, 60)


def test_the_baseline_agrees_and_outlives_a_failure(benchmark_module):
    module = benchmark_module("baseline")
    baseline = module.Baseline(None)
    with pytest.raises(module.BaselineError, match="raised"):
        baseline.solve(3, [0.0, 1.0])
    answer = baseline.solve(3, [float(knot) for knot in SPACE.knots])
    assert_close(answer.nodes, gauss(SPACE).nodes, 14)
