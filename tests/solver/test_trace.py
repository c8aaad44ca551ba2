import pickle
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction as F
from itertools import pairwise, permutations

import pytest
from helpers import as_text, assert_close, assert_exact, uniform
from oracle.independent import fraction

import hpquad.solver.arithmetic
import hpquad.solver.trace
from hpquad import InputError, Rule, SplineSpace, gauss, trace
from hpquad.paper import TABLE_1, TABLE_2, shrinking_space
from hpquad.solver.sources import nikolov

# Node 1, node 2, weight 1 and weight 2 for five elements, from an independent computation.
TRUE = [
    "0.0669578918742195091841845371510127",
    "0.3275898516368644638220247335000487",
    "0.1698605936669416426621418332195899",
    "0.3301394063330583573378581667804101",
]


def distance(rule, printed):
    ours = [value for pair in zip(rule.nodes, rule.weights, strict=True) for value in pair]
    return max(abs(fraction(a) - F(b)) for a, b in zip(ours, printed.split(), strict=False))


@pytest.mark.parametrize("elements", TABLE_1)
def test_table_1(elements):
    run = trace(uniform(3, elements), 20)
    assert distance(run.rule, TABLE_1[elements]) <= F(1, 10**16)
    assert run.rule.nodal_pattern == (1, *[1, 0] * (elements // 2 - 1), 1, 1)
    assert run.rule == gauss(uniform(3, elements), 20)


def test_every_path_gives_the_same_true_decimals():
    routes = set()
    for path in ["geodesic", *permutations([1, 2, 3, 4])]:
        run = trace(uniform(3, 5), dps=20, source="nikolov", path=path)
        assert as_text(run.rule.nodes[:2] + run.rule.weights[:2], 20) == as_text(TRUE, 20)
        if path in TABLE_2:
            assert distance(run.rule, TABLE_2[path]) <= F(1, 10**18)
        routes.add(tuple(step.knots for step in run.steps))
    assert len(routes) == 25


def test_every_step_is_a_rule_and_the_crossing_is_located():
    run = trace(uniform(3, 5), 20, steps=40)
    assert [step.t for step in run.steps] == [F(k, 40) for k in range(41)]
    assert run.steps[0].knots == uniform(3, 3, 1).knots
    for step in run.steps:
        assert_exact(step.rule)
    assert [(c.node, c.knot) for c in run.crossings] == [(2, 2), (3, 3)]
    t = fraction(run.crossings[0].t)
    assert as_text([t], 10) == ["0.1278947939"]
    x1, x2 = (F(1, 3) + t * (end - F(1, 3)) for end in (F(1, 5), F(2, 5)))
    there = gauss(SplineSpace.from_breakpoints(3, [0, x1, x2, 1 - x2, 1 - x1, 1]), 30)
    assert_close(there.nodes[1:2], [x2], 20)


def test_all_sources_agree():
    space = uniform(3, 9)
    own = gauss(SplineSpace.from_breakpoints(3, [-4, 0, 1, 5, 6], [3, 2, 3]))
    for source in ("nikolov", "legendre", own):
        assert trace(space, 20, source=source).rule == gauss(space, 20)


@pytest.mark.parametrize(
    "space",
    [
        uniform(1, 3),
        uniform(4, 4, 1),
        uniform(6, 4, 1),
        SplineSpace.from_breakpoints(5, [0, "0.001", "1/3", "0.4", 2, 7], [2, 1, 4, 3]),
    ],
)
def test_trace_and_gauss_give_the_same_digits_for_any_degree(space):
    assert trace(space, 35).rule == gauss(space, 35)


def test_a_trace_uses_nothing_but_mpmath(monkeypatch):
    for name in ("Float64", "Mpfr"):
        monkeypatch.delattr(getattr(hpquad.solver.arithmetic, name), "array")
    assert_close(trace(uniform(3, 5), 30).rule.nodes[:2], TRUE[:2], 30)


def test_a_failed_step_is_subdivided():
    space = SplineSpace.from_breakpoints(3, [0, "1e-6", "1e-4", "1e-2", "0.1", 1])
    run = trace(space, 20, steps=1)
    assert len(run.steps) > 2
    assert run.rule == gauss(space, 20)


def test_nikolovs_recursion():
    nodes, weights = nikolov(4, F(1))
    assert (nodes[0], weights[0]) == (F(1, 4), F(16, 27))
    assert as_text(nodes[1:2], 14) == ["1.03260869565217"]
    assert as_text(nikolov(3, 1.0)[0][1:2], 14) == ["1.03161153397843"]
    for elements in (2, 4, 6):
        space = uniform(3, elements, 1, (0, elements))
        assert_exact(Rule(space, *nikolov(elements, F(1)), 50))


@pytest.mark.parametrize("ratio", [2, 3, 4])
def test_the_second_node_ends_in_the_first_element_of_a_shrinking_mesh(ratio):
    run = trace(shrinking_space(ratio))
    assert run.steps[0].rule.nodal_pattern[0] == 1
    assert run.rule.nodal_pattern[0] == 2


def test_the_inner_weights_approach_the_half_point_rule():
    gaps = [abs(fraction(w) - F(2, 39)) for w in gauss(uniform(3, 39), 20).weights[:11]]
    assert all(a > 3 * b for a, b in pairwise(gaps))
    assert gaps[-1] < 1e-11


@pytest.mark.parametrize(
    ("space", "options", "message"),
    [
        (uniform(3, 4), {}, "even dimension.*gauss"),
        (uniform(5, 3), {"source": "nikolov"}, "for cubics.*can be None"),
        (uniform(3, 3), {"source": "legendre"}, 'can be "nikolov"'),
        (uniform(3, 5), {"source": "newton"}, "unknown source"),
        (uniform(3, 5), {"source": gauss(uniform(3, 3))}, "dimension 6"),
        (uniform(3, 1), {"source": Rule(uniform(3, 1), [0, 1], [1, 1], 5)}, "not the Gaussian"),
        (uniform(3, 5), {"path": (1, 2, 3)}, "from 1 to 4 once"),
        (uniform(3, 5), {"path": (0, 1, 2, 3)}, "from 1 to 4 once"),
        (uniform(3, 5), {"path": "straight"}, "geodesic"),
        (uniform(3, 5), {"steps": 0}, "at least 1"),
    ],
)
def test_what_does_not_fit_says_what_would(space, options, message):
    with pytest.raises(InputError, match=message):
        trace(space, **options)


def test_crossings_are_found_in_tiny_elements():
    tiny = SplineSpace.from_breakpoints(3, [0, "1e-30", "2e-30", "3e-30", "4e-30", 1])
    close = SplineSpace.from_breakpoints(
        3, [0, F(0.33333333333333326), F(0.3333333333333333), 1], 3
    )
    for space in (tiny, close):
        coarse, fine = (trace(space, dps).crossings for dps in (16, 45))
        assert len(coarse) > 2
        assert {(c.node, c.knot) for c in coarse} == {(c.node, c.knot) for c in fine}
        assert_close([c.t for c in coarse], [c.t for c in fine], 13)


def test_only_what_is_read_is_finished(monkeypatch):
    calls, real = [], hpquad.solver.trace.finish
    monkeypatch.setattr(hpquad.solver.trace, "finish", lambda *a: calls.append(1) or real(*a))
    run = trace(uniform(3, 5), steps=10)
    assert len(calls) == 1
    assert run.steps[3].rule is run.steps[3].rule
    assert len(calls) == 2
    assert len(run.crossings) == 2
    assert len(calls) == 11


def test_a_trace_can_be_read_in_another_thread_or_after_pickling():
    here = trace(uniform(3, 5), 40, steps=4)
    with ThreadPoolExecutor(1) as pool:
        there = pool.submit(trace, uniform(3, 5), 40, steps=4).result()
    assert there == here == pickle.loads(pickle.dumps(trace(uniform(3, 5), 40, steps=4)))
    assert all(step.rule == gauss(step.rule.space, 40) for step in there.steps)
