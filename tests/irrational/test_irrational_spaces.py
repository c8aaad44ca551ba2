"""Spaces whose knots are not rational, and their rules, against mpmath's far longer knots."""

import pickle
import random
from decimal import Decimal
from fractions import Fraction as F
from itertools import pairwise

import mpmath
import numpy as np
import pytest
import sympy
from helpers import ROOT, assert_close, assert_encloses, sampling, uniform
from oracle.closed_moments import Decay, Formula
from oracle.independent import fraction, splines_at, worst_error

import hpquad
from hpquad import HpquadWarning, InputError, Rule, SplineSpace, certify, gauss, load, load_all
from hpquad.families.kronrod import Kronrod
from hpquad.formats.writing.style import ENDINGS

FIXTURES = ROOT / "tests" / "fixtures" / "version_3"
on = SplineSpace.from_breakpoints
CIRCLE = uniform(3, 5, interval=(0, "2*pi"))
CHEBYSHEV = on(3, [0, *(f"(1-cos({2 * k - 1}*pi/10))/2" for k in range(1, 6)), 1], 2)
GEOMETRIC = on(3, [f"sqrt(2)^{k}" for k in range(8)])
BREAKPOINTS = {
    CIRCLE: lambda: [2 * mpmath.pi * k / 5 for k in range(6)],
    CHEBYSHEV: lambda: [0, *(mpmath.sin(mpmath.pi * k / 20) ** 2 for k in range(1, 10, 2)), 1],
    GEOMETRIC: lambda: [mpmath.sqrt(2**k) for k in range(8)],
}


def long_twin(space, digits):
    """Return the space on rationals that mpmath gives for its knots."""
    with mpmath.workdps(digits):
        known = BREAKPOINTS.get(space) or (lambda: [b.evalf(digits) for b in space.breakpoints])
        points = [fraction(mpmath.mpf(point)) for point in known()]
    return on(space.degree, points, space.multiplicities, periodic=space.periodic)


@pytest.mark.parametrize("dps", [50, 1000])
@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("space", BREAKPOINTS, ids=["circle", "Chebyshev", "geometric"])
def test_rules_are_right_and_proved(space, weighted, dps):
    formula = Formula(((F(1), Decay(F(0), F(1))),))
    weight = formula.text if weighted else None
    rule = gauss(space, dps, weight=weight)
    twin = long_twin(space, 5 * dps)
    moments = formula.moments(3, twin.knots, dps + 20) if weighted else ()
    error = worst_error(3, twin.knots, rule.nodes, rule.weights, dps + 50, moments)
    assert error < Decimal(10) ** -dps
    longer = gauss(twin, dps + 100, weight=weight)
    assert_close(rule.nodes + rule.weights, longer.nodes + longer.weights, dps)
    certificate = certify(rule)
    assert certificate
    assert_encloses(certificate, longer)


def test_the_first_entries_on_chebyshev_knots():
    rule = gauss(CHEBYSHEV, 25)
    assert "0.006117935463105803485445083  0.01450177294958412678031427" in repr(rule)


@pytest.mark.parametrize("seed", range(24))
def test_random_spaces(seed):
    rng = random.Random(seed)
    pool = ["-pi", "-sqrt(2)", -1, "-1/sqrt(2)", 0, "log(2)", "sqrt(1/2)", 1, "sqrt(2)", "e", "pi"]
    points = [pool[i] for i in sorted(rng.sample(range(len(pool)), rng.randint(3, 7)))]
    degree, periodic = rng.randint(0, 6), rng.random() < 0.3
    counts = [rng.randint(1, degree + 1) for _ in points[2 - periodic :]]
    space = on(degree, points, counts, periodic=periodic).refined(rng.randint(1, 2))
    fixed = None if periodic else rng.choice([None, "left", "both"])
    weight = rng.choice([None, "1 + x^2", "exp(x)", "1 + abs(x - 1/2)"])
    rule = gauss(space, 30, fixed=fixed, weight=weight)
    twin = long_twin(space, 300)
    assert certify(rule)
    if periodic:
        assert_close(rule.weights, gauss(twin, 60, weight=weight).weights, 30)
    else:
        moments = () if weight is None else _moments(twin, weight)
        assert worst_error(degree, twin.knots, rule.nodes, rule.weights, 99, moments) < 1e-30


def _moments(space, weight):
    """Gauss–Legendre from mpmath, on each stretch where the integrand is smooth."""
    function = sympy.lambdify("x", sympy.sympify(weight), "mpmath")
    cuts = sorted({*space.breakpoints, min(max(F(1, 2), space.interval[0]), space.interval[1])})
    with mpmath.workdps(50):
        knots = [mpmath.mpf(t.numerator) / t.denominator for t in space.knots]
        totals = [mpmath.mpf(0)] * (len(knots) - space.degree - 1)
        for a, b in pairwise(mpmath.mpf(t.numerator) / t.denominator for t in cuts):
            for t, w in zip(*LEGENDRE, strict=True):
                x = (a + b + (b - a) * t) / 2
                for i, value in splines_at(space.degree, knots, x).items():
                    totals[i] += value * function(x) * w * (b - a) / 2
    return totals


with mpmath.workdps(50):
    LEGENDRE = mpmath.mp.gauss_quadrature(24, "legendre")


@pytest.mark.parametrize("elements", [1, 3])
def test_a_singular_end_stays_one(elements):
    space = uniform(5, elements, interval=("-sqrt(2)", "sqrt(2)"))
    rule = gauss(space, 40, weight="1/sqrt(2 - x^2)")
    unit = gauss(uniform(5, elements, interval=(-1, 1)), 50, weight="1/sqrt(1 - x^2)")
    assert certify(rule)
    assert_close(rule.weights, unit.weights, 40)
    moved = unit.mapped("-sqrt(2)", "sqrt(2)")
    assert certify(moved)
    assert_close(rule.nodes, moved.nodes, 40)


@pytest.mark.parametrize(
    ("weight", "mass"),
    [
        ("cos(x)", lambda: 1),
        ("1/sqrt(cos(x))", lambda: mpmath.beta(0.25, 0.5) / 2),
        ("abs(x - pi/4)", lambda: mpmath.pi**2 / 16),
        ("1/sqrt(abs(x - 1))", lambda: 2 + 2 * mpmath.sqrt(mpmath.pi / 2 - 1)),
        ("-log(2*x/pi)", lambda: mpmath.pi / 2),
    ],
)
def test_weights_on_a_quarter_turn(weight, mass):
    rule = gauss(uniform(2, 2, interval=(0, "pi/2")), 25, weight=weight)
    assert certify(rule)
    with mpmath.workdps(40):
        assert_close([rule.integrate(1)], [mass()], 25)


def sine(x):
    return mpmath.sin(x)


@sampling
def test_a_python_function_is_sampled_between_the_true_ends():
    rule = gauss(uniform(1, 1, interval=(0, "pi")), 20, weight=sine)
    moved = pickle.loads(pickle.dumps(rule.mapped(0, 1)))
    with mpmath.workdps(30):
        assert_close([*rule.weights, *moved.weights], [2, 2 / mpmath.pi], 20)


def test_a_bad_weight_is_refused_at_its_true_place():
    with pytest.raises(InputError, match=r"not integrable at 3\.14159265358"):
        gauss(uniform(3, 2, interval=(0, "pi")), weight="1/(pi - x)")
    with pytest.raises(InputError, match=r"negative at x = 4\.712"):
        gauss(CIRCLE, weight="sin(x)")


def test_a_node_that_is_zero_is_given_as_zero():
    for degree in (0, 1, 5):
        rule = gauss(uniform(degree, 2, continuity=-1, interval=("-pi/2", "3*pi/2")), 40)
        assert rule.nodes[degree // 4] == 0
        assert certify(rule)
    given = Rule(uniform(1, 1, interval=(0, 3)), [1, 2], ["3/2", "3/2"], 30)
    assert given.mapped("-pi", "2*pi").nodes[0] == 0


def test_an_added_knot_falls_on_the_knot_that_is_there():
    for k in (2, 3, 5, 6, 7):
        space = on(2, [0, f"sqrt({k})/2", f"sqrt({k})", 3], [2, 3])
        rule = gauss(space, 30)
        assert certify(rule)
        assert abs(rule.nodes[1] - k**0.5 / 2) < 1e-15


def test_equal_spellings_make_equal_spaces():
    typed = [0, "2*pi/5", 4 * sympy.pi / 5, "1.2*pi", "2*pi - 2*pi/5", "8*atan(1)"]
    for space in (on(3, typed), SplineSpace(3, [0] * 3 + typed + ["pi*2"] * 3)):
        assert (space, hash(space)) == (CIRCLE, hash(CIRCLE))
        assert "5 equal elements" in str(space)
    assert on(2, [0, "sqrt(2)", "pi"]).refined(2) == on(
        2, [0, "sqrt(1/2)", "sqrt(2)", "(sqrt(2)+pi)/2", mpmath.pi]
    )
    assert uniform(3, 5, interval=(0, "2*pi + 1e-999")) != CIRCLE != long_twin(CIRCLE, 99)
    assert uniform(3, 2, interval=("sin(0)", "sqrt(9)")).knots == uniform(3, 2, 2, (0, 3)).knots


def test_a_space_shows_and_hands_out_its_expressions():
    assert "5 equal elements on [0, 2*pi]" in str(CIRCLE)
    assert CIRCLE.interval == (0, 2 * sympy.pi)
    assert CIRCLE.galerkin().knots[7] == 2 * sympy.pi / 5
    assert sum(GEOMETRIC.elevated(1).integrals()) == 8 * sympy.sqrt(2) - 1
    ring = uniform(2, 2, interval=(0, "pi"), periodic=True)
    assert ring.knots == tuple(sympy.pi * k / 2 for k in range(-2, 5))
    assert SplineSpace(2, ring.knots, periodic=True) == ring


def test_mapping():
    unit = gauss(uniform(3, 5), 50)
    assert unit.mapped(0, "2*pi") == gauss(CIRCLE, 50)
    assert gauss(CIRCLE, 50).mapped(0, 1) == unit
    assert type(gauss(CIRCLE).mapped(0, 1).space.knots[4]) is F
    rule = gauss(GEOMETRIC, 40)
    given = Rule(GEOMETRIC, rule.nodes, rule.weights, 40)
    assert certify(given.mapped(0, "pi"))
    assert given.mapped(0, "pi").mapped(1, "8*sqrt(2)").space == GEOMETRIC


def test_a_named_rule(tmp_path):
    (member,) = Kronrod.with_points(15)
    home = member.solve(member.space(member.home), 60, None)
    rule = home.mapped("-pi", "pi")
    with mpmath.workdps(80):
        assert_close(rule.nodes, [node * mpmath.pi for node in home.nodes], 60)
    hpquad.save(rule, tmp_path / "rule.json")
    assert load(tmp_path / "rule.json") == rule
    assert certify(rule)
    assert certify(load(tmp_path / "rule.json"))


def test_other_members_take_the_space():
    rule, unit = gauss(CIRCLE, 30), gauss(uniform(3, 5), 30)
    assert rule.nodal_pattern == unit.nodal_pattern
    assert rule.error_norm() < 1e-30
    assert hpquad.gauss_all([CIRCLE, unit.space, CIRCLE], 30) == [rule, unit, rule]
    assert np.array_equal(rule.by_element().nodes, unit.by_element().nodes)
    assert hpquad.blocks(3, 2, 30).rule(99, (0, "pi")) == gauss(uniform(3, 99, 2, (0, "pi")), 30)
    assert hpquad.plot.rule(rule).get_xlim()[1] > 6.28


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: hpquad.trace(CIRCLE), r"rational for a trace, and this space has '2\*pi'"),
        (lambda: hpquad.closed_form(gauss(CIRCLE)), "rational for a closed form"),
        (lambda: gauss(CIRCLE).by_element((0, "pi")), "reference element must have rational"),
        (lambda: CIRCLE.pieces(0), "rational for pieces"),
        (lambda: on(1, [0, "pi", "e"]), r"breakpoint 3 \(2.718.* follows breakpoint 2 \(3.14"),
        (lambda: on(1, ["sqrt(8)", "2*sqrt(2)"]), "breakpoints must increase"),
        (lambda: uniform(1, 1, interval=("pi", 3)), r"\[pi, 3\] must start below its end"),
        (
            lambda: SplineSpace(1, [0, 0, "pi/4", "4*atan(1/5)-atan(1/239)", 1, 1]),
            r"'pi/4' and '4\*atan\(1/5\)-atan\(1/239\)' can be neither told apart nor shown",
        ),
    ],
)
def test_refusals(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_a_float_inside_a_sympy_number_is_pointed_out():
    with pytest.warns(HpquadWarning, match='Write "0.1" as text$'):
        gauss(uniform(1, 1, interval=(0, 0.1 * sympy.pi)), 30)


@pytest.mark.parametrize("space", BREAKPOINTS, ids=["circle", "Chebyshev", "geometric"])
def test_every_format_keeps_the_space(space, tmp_path):
    rule = gauss(space, 50, weight="exp(-x)")
    for ending, *_ in ENDINGS.values():
        hpquad.save(rule, tmp_path / f"rule{ending}")
        back = load(tmp_path / f"rule{ending}")
        assert (back.space, back.weight) == (space, rule.weight)
        assert back == rule or np.array_equal(back.to_numpy(), rule.to_numpy())
    assert certify(load(tmp_path / "rule.json"))
    assert '"format_version": 3' in (tmp_path / "rule.json").read_text()
    assert pickle.loads(pickle.dumps(rule)).mapped(0, 1) == rule.mapped(0, 1)


def test_the_saved_files_open():
    circle, chebyshev = gauss(CIRCLE, 30), gauss(CHEBYSHEV, 30, weight="exp(-x)")
    for name in ("two_pi.json", "two_pi.txt", "two_pi.csv"):
        assert load(FIXTURES / name) == circle
    assert load(FIXTURES / "two_pi.npz").space == CIRCLE
    assert load(FIXTURES / "chebyshev_knots.json") == chebyshev
    assert pickle.loads((FIXTURES / "irrational.pickle").read_bytes()) == [circle, chebyshev]


def test_the_command_line(cli):
    done = cli("rule --degree 3 --elements 1 --interval 0 pi/2 --weight cos(x) --certify")
    assert (done.status, done.err) == (0, "Proved to 16 digits\n")
    rows = [row.split() for row in done.out.splitlines() if not row.startswith("#")]
    moments = [sum(float(w) * float(x) ** k for _, x, w in rows) for k in range(3)]
    assert moments == pytest.approx([1, np.pi / 2 - 1, np.pi**2 / 4 - 2], rel=1e-14)
    knots = "(1-sqrt(2)), 1 - sqrt(2), 1 / pi,sqrt( 2 ) sqrt(2)"
    assert cli("rule --degree 1 -o rule.json --knots", knots).status == 0
    assert load("rule.json").space == on(1, ["1-sqrt(2)", "1/pi", "sqrt(2)"])
    assert cli("rule --degree 2 --breakpoints -pi,1,pi --by-element -o rule.txt").status == 0
    assert certify(load("rule.txt")).digits >= 14
    assert cli("table --degree 3 --elements 2,3 --interval -pi pi -o rules.csv").status == 0
    assert [str(rule.space.interval) for rule in load_all("rules.csv")] == ["(-pi, pi)"] * 2
    assert (
        r"$[0, \pi / 2]$"
        in cli("rule --degree 3 --elements 1 --interval 0 pi/2 --format latex").out
    )


@pytest.mark.parametrize(
    "text",
    ["-pi\n0\n1\nπ/2\n", "knots\r\n-pi, 0,\r\n1, pi / 2  # the end\r\n", "[-pi 0 1e0 pi/2]"],
)
def test_a_file_of_knots_may_hold_formulas(cli, text):
    assert cli("rule --degree 1 -o rule.json --breakpoints -", stdin=text.encode()).status == 0
    assert load("rule.json").space == on(1, ["-pi", 0, 1, "pi/2"])
    titled = cli("rule --degree 1 --breakpoints -", stdin=f"My mesh\n{text}".encode())
    assert "breakpoint 1 is 'My'" in titled.err
