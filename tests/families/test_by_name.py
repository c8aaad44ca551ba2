"""Each rule by name against something independent; then as a rule like any other."""

import json
import math
import pickle
from fractions import Fraction as F

import mpmath
import numpy as np
import pytest
import sympy
from flint import arb, ctx
from helpers import ROOT, assert_close, rounded, uniform
from oracle.independent import fraction, rule_error
from scipy import special

import hpquad
from hpquad import InputError, Rule, certify, classical, gauss, load, save, validate
from hpquad.families import families
from hpquad.families.jacobi import GaussJacobi
from hpquad.families.member import GLIMPSE

FIXTURES = ROOT / "tests" / "fixtures"
HALF_LINE, LINE = (0, "inf"), ("-inf", "inf")

EVERY_KIND = [
    ("gauss", 5, {}),
    ("radau", 4, {"weight": "exp(x)"}),
    ("lobatto", 4, {"interval": (0, 1)}),
    ("jacobi", 4, {"alpha": "1/2", "beta": 2}),
    ("jacobi", 5, {"alpha": "sqrt(2)", "beta": "pi", "interval": (0, 1)}),
    ("chebyshev1", 5, {}),
    ("chebyshev2", 4, {"interval": (0, 2)}),
    ("hermite", 5, {}),
    ("hermite-e", 4, {}),
    ("laguerre", 4, {"alpha": "1/2", "interval": (2, "inf")}),
    ("kronrod", 7, {"interval": (0, "pi")}),
    ("patterson", 15, {}),
    ("clenshaw-curtis", 6, {}),
    ("newton-cotes", 9, {"interval": (0, 8)}),
    ("gauss", 4, {"weight": "x*exp(-x^2)", "interval": HALF_LINE}),
    ("radau", 3, {"weight": "exp(-x)", "interval": HALF_LINE}),
    ("radau-right", 3, {"weight": "exp(x)", "interval": ("-inf", 0)}),
    ("lobatto", 52, {"weight": "exp(x)"}),
]


def assert_moments(rule, moment, degree):
    with mpmath.workdps(90):
        for k in range(degree + 1):
            terms = [w * x**k for x, w in zip(rule.nodes, rule.weights, strict=True)]
            assert abs(sum(terms) - moment(k)) < 1e-49 * sum(map(abs, terms))


def plain_moment(k):
    return 0 if k % 2 else mpmath.mpf(2) / (k + 1)


@pytest.mark.parametrize(
    ("name", "kind", "exponents"),
    [
        ("legendre", "legendre", {}),
        ("chebyshev1", "chebyshev1", {}),
        ("chebyshev2", "chebyshev2", {}),
        ("hermite", "hermite", {}),
        ("laguerre", "laguerre", {}),
        ("laguerre", "glaguerre", {"alpha": "-1/3"}),
        ("laguerre", "glaguerre", {"alpha": "pi"}),
        ("jacobi", "jacobi", {"alpha": "3/2", "beta": "-1/3"}),
        ("jacobi", "jacobi", {"alpha": "sqrt(2)", "beta": "-1/pi"}),
    ],
)
def test_gauss_rules_agree_with_mpmath(name, kind, exponents):
    rule = classical(name, 12, 50, **exponents)
    with mpmath.workdps(90):
        values = {key: mpmath.mpf(str(sympy.N(text, 90))) for key, text in exponents.items()}
        nodes, weights = mpmath.mp.gauss_quadrature(12, kind, **values)
    assert_close(rule.nodes + rule.weights, [*nodes, *weights], 50)
    assert certify(rule)


def test_ten_thousand_points_agree_with_arb_at_other_bits(monkeypatch):
    rule = classical("gauss", 10_000, 16)
    monkeypatch.setattr(ctx, "prec", 400)
    for k in (0, 1234, 4999):
        x, w = (F(ball.str(40, radius=False)) for ball in arb.legendre_p_root(10_000, k, True))
        assert_close([rule.nodes[-1 - k], rule.weights[k]], [x, w], 16)
    assert certify(rule)


@pytest.mark.parametrize(
    ("name", "points", "degree"),
    [
        ("radau", 9, 16),
        ("lobatto", 9, 15),
        ("kronrod", 3, 5),
        ("kronrod", 21, 31),
        ("kronrod", 23, 35),
        ("patterson", 31, 47),
        ("patterson", 255, 383),
        ("clenshaw-curtis", 2, 1),
        ("clenshaw-curtis", 17, 17),
        ("clenshaw-curtis", 18, 17),
        ("newton-cotes", 11, 11),
    ],
)
def test_the_degree_is_reached(name, points, degree):
    rule = classical(name, points, 50)
    assert (len(rule), rule.space.degree) == (points, degree)
    assert_moments(rule, plain_moment, degree)


@pytest.mark.parametrize("family", [one for one in families() if one.MOST_SOUGHT], ids=str)
def test_the_doubles_by_which_a_member_is_recognised(family):
    members = list(family.sought(45))
    members = [members[0], members[len(members) // 2], members[-1]]
    for member, rough in zip(members, family.in_doubles(members), strict=True):
        np.testing.assert_allclose(rough.nodes, member.rounded().nodes, rtol=1e-10, atol=1e-13)
        np.testing.assert_allclose(rough.weights, member.rounded().weights, rtol=1e-10)


def test_nodes_that_are_prescribed():
    with mpmath.workdps(70):
        cosines = [-mpmath.cospi(mpmath.mpf(k) / 7) for k in range(8)]
    assert_close(classical("clenshaw-curtis", 8, 50).nodes, cosines, 50)
    rule = classical("newton-cotes", 9, 50, interval=(0, 8))
    weights = [F(4 * k, 14175) for k in (989, 5888, -928, 10496, -4540, 10496, -928, 5888, 989)]
    assert_close(rule.nodes + rule.weights, [*range(9), *weights], 50)
    assert classical("radau", 3).nodes[0] == -1


@pytest.mark.parametrize(("name", "inner"), [("kronrod", "gauss"), ("patterson", "patterson")])
def test_the_embedded_rule(name, inner, cli, tmp_path):
    rule = classical(name, 15, 30, interval=(0, 3))
    assert rule.embedded == classical(inner, 7, 30, interval=(0, 3))
    assert_close(rule.embedded.nodes, rule.nodes[1::2], 30)
    for command in ("rule --certify", "table --jobs 1"):
        flags = f"--family {name} --points 15 --digits 30 --interval 0 3 --embedded -o r.json"
        assert cli(f"{command} {flags}").status == 0
        assert hpquad.load_all(tmp_path / "r.json") == [rule, rule.embedded]
    assert classical("gauss", 3).embedded is None


@pytest.mark.parametrize(
    ("name", "points", "options", "moment"),
    [
        (
            "hermite-e",
            9,
            {},
            lambda k: 0 if k % 2 else mpmath.fac2(k - 1) * mpmath.sqrt(2 * mpmath.pi),
        ),
        (
            "gauss",
            12,
            {"weight": "x*exp(-x^2)", "interval": HALF_LINE},
            lambda k: mpmath.gamma(mpmath.mpf(k + 2) / 2) / 2,
        ),
        (
            "gauss",
            5,
            {"weight": "exp(-x^4)", "interval": LINE},
            lambda k: 0 if k % 2 else mpmath.gamma(mpmath.mpf(k + 1) / 4) / 2,
        ),
        (
            "gauss",
            3,
            {"weight": "exp(x)", "interval": (-math.inf, 0)},
            lambda k: (-1) ** k * math.factorial(k),
        ),
        (
            "radau",
            2,
            {"weight": "1/x^4", "interval": (1, mpmath.inf)},
            lambda k: 1 / mpmath.mpf(3 - k),
        ),
        (
            "gauss",
            200,
            {"weight": "log(x)^2", "interval": (0, 1)},
            lambda k: 2 / mpmath.mpf(k + 1) ** 3,
        ),
    ],
)
def test_weight_functions_against_their_moments(name, points, options, moment):
    rule = classical(name, points, 50, **options)
    assert_moments(rule, moment, rule.space.degree)
    assert certify(rule)


def test_values_from_other_prototypes():
    rule = classical("gauss", 52, 20, weight="log(x)^2", interval=(0, 1))
    values = [rule.nodes[0], rule.weights[0]]
    values += classical("gauss", 2, 20, weight="erfc(x)", interval=(0, 2)).nodes
    assert [str(rounded(value, 20)) for value in values] == [
        "0.00034370884461449928276",
        "0.064807934591651712837",
        "0.22969864298116472935",
        "1.0666730301423193216",
    ]


@pytest.mark.parametrize(("name", "points", "options"), EVERY_KIND)
def test_saved_proved_validated_and_refused_when_spoiled(name, points, options, tmp_path):
    rule = classical(name, points, 30, **options)
    assert pickle.loads(pickle.dumps(rule)) == rule
    for ending in ("txt", "tex", "json"):
        path = tmp_path / f"rule.{ending}"
        save(rule, path)
        assert load(path) == rule
    assert certify(load(path))
    assert validate(path).corrected(40) == classical(name, points, 40, **options)
    fields = json.loads(path.read_text())
    right = fields["weights"][1]
    fields["weights"][1] = right[:20] + str((int(right[20]) + 5) % 10) + right[21:]
    path.write_text(json.dumps(fields))
    assert not certify(load(path))
    assert [(e.kind, e.row, e.correct) for e in validate(path).blamed] == [("weight", 2, right)]


@pytest.mark.parametrize("ending", ["csv", "md", "npz", "c", "f90", "py", "jl", "m"])
def test_every_format_keeps_the_family(ending, tmp_path):
    rule = classical("laguerre", 4, 30, alpha="pi")
    save(rule, tmp_path / f"rule.{ending}")
    loaded = load(tmp_path / f"rule.{ending}")
    assert (loaded.space, loaded.weight) == (rule.space, rule.weight)
    assert certify(loaded).digits >= 14


@pytest.mark.parametrize("name", ["laguerre", "given_nodes"])
def test_saved_files_stay_readable(name):
    assert certify(load(FIXTURES / "version_3" / f"{name}.json"))


def test_a_file_that_names_another_family_is_refused(tmp_path):
    save(classical("hermite", 3), tmp_path / "rule.json")
    text = (tmp_path / "rule.json").read_text().replace('"hermite"', '"hermite-e"')
    (tmp_path / "rule.json").write_text(text)
    with pytest.raises(InputError, match="weight function is not that of"):
        load(tmp_path / "rule.json")


def test_mapping_and_what_needs_a_finite_interval():
    for name in ("patterson", "chebyshev1"):
        assert classical(name, 7).mapped(0, 3) == classical(name, 7, interval=(0, 3))
    rule = classical("hermite", 20, 30)
    assert rule.space.interval == (-math.inf, math.inf)
    with mpmath.workdps(40):
        assert abs(rule.integrate(mpmath.cos) - mpmath.sqrt(mpmath.pi) / mpmath.exp(0.25)) < 1e-28
    assert hpquad.plot.rule(rule).get_title() == "20-point Gauss–Hermite rule for exp(-x^2)"
    assert validate(*rule, rule.space, weight=rule.weight)
    assert certify(Rule(rule.space, rule.nodes, rule.weights, 30, weight=rule.weight))
    assert not certify(Rule(rule.space, [0], [1], 30, weight=rule.weight))
    for use in (
        lambda: rule.mapped(0, 1),
        rule.by_element,
        rule.space.galerkin,
        lambda: gauss(rule.space),
    ):
        with pytest.raises(InputError, match="finite interval"):
            use()


def test_weights_that_no_double_holds_are_not_flushed(cli):
    with pytest.raises(InputError, match="range of float64"):
        classical("laguerre", 200).to_numpy()
    assert cli("rule --family laguerre --points 200 --format c").status == 2
    assert "e-332" in cli("rule --family laguerre --points 200").out


def test_a_tiny_weight_in_doubles_is_checked():
    nodes, weights = classical("hermite", 60)
    assert "add up to 1, not 1.772454" in validate(nodes, weights / math.sqrt(math.pi)).cause
    assert validate(*np.polynomial.hermite.hermgauss(60))
    weights[0] *= 1 + 1e-8
    assert [(e.kind, e.row) for e in validate(nodes, weights).blamed] == [("weight", 1)]


def test_the_error_constant_of_booles_rule():
    bound = hpquad.error_bound(classical("newton-cotes", 5, 30, interval=(0, 4)))
    assert_close([bound.constant], [F(8, 945)], 29)


@pytest.mark.parametrize(
    ("name", "points", "options", "message"),
    [
        ("hermit", 3, {}, "Did you mean hermite"),
        ("simpson", 3, {}, "no family"),
        (5, 3, {}, "name comes first"),
        ("kronrod", 8, {}, "3, 5, 7, ... nodes, not 8"),
        ("patterson", 9, {}, "3, 7, 15"),
        ("patterson", 1023, {}, "limit for patterson is 511"),
        ("gauss", 20_001, {}, "limit for gauss is 20,000"),
        ("lobatto", 3000, {}, "2,048"),
        ("lobatto", 1, {}, "at least 2"),
        ("gauss", 501, {"weight": "exp(x)"}, "500"),
        ("hermite", 3, {"alpha": 1}, "takes no alpha"),
        ("kronrod", 3, {"weight": "x"}, "takes no weight"),
        ("laguerre", 3, {"alpha": -1}, "above -1"),
        ("hermite", 3, {"interval": (0, 1)}, r"such as \(-inf, inf\)"),
        ("kronrod", 3, {"interval": HALF_LINE}, r"such as \[-1, 1\]"),
        ("gauss", 3, {"interval": HALF_LINE}, "needs a weight"),
        ("gauss", 3, {"interval": ("inf", 0)}, "below its end"),
        ("lobatto", 3, {"interval": HALF_LINE, "weight": "exp(-x)"}, "infinite"),
        ("gauss", 3, {"interval": LINE, "weight": "1/(1+x^2)^2"}, "moment 3"),
        ("gauss", 3, {"interval": LINE, "weight": mpmath.exp}, "must be a formula"),
    ],
)
def test_refusals(name, points, options, message):
    with pytest.raises(InputError, match=message):
        classical(name, points, **options)


def test_a_float_exponent_gets_the_usual_warning():
    with pytest.warns(hpquad.HpquadWarning, match="1/3"):
        classical("laguerre", 3, 30, alpha=1 / 3)


def test_the_command_line(cli, tmp_path):
    assert cli("rule --points 5").out == cli("rule --degree 9 --interval -1 1").out
    flags = "--points 3 --interval 0 inf --weight x*exp(-x) --certify -o r.txt"
    assert cli(f"rule {flags}").status == 0
    text = (tmp_path / "r.txt").read_text()
    command = next(line for line in text.splitlines() if "Command" in line)
    assert cli(command.partition("hpquad ")[2].replace("'", "")).out == text
    assert_close(load("r.txt").nodes, classical("laguerre", 3, alpha=1).nodes, 15)
    assert "Did you mean laguerre" in cli("rule --family lagere --points 3").err
    for flags in (
        "--family hermite",
        "--points 3 --elements 2",
        "--points 3 --embedded",
        "--family kronrod --points 5 --exact",
        "--degree 5 --points 3",
    ):
        assert cli(f"rule {flags}").status == 2


def test_a_sweep_of_a_family_resumes(cli, tmp_path):
    for points in ("2,3", "3,10"):
        assert cli(f"table --family hermite --points {points} --jobs 1 -o rules/").status == 0
    assert load(tmp_path / "rules" / "n10.txt") == classical("hermite", 10)
    assert "other settings" in cli("table --family laguerre --points 2 -o rules/").err
    assert cli("table --family hermite --points 3,4 --half --jobs 1 -o half.csv").status == 0
    assert cli("validate half.csv").status == 0


@pytest.mark.parametrize(
    ("name", "rule"),
    [
        ("chebyshev5.txt", "the 5-point Gauss–Chebyshev rule of the first kind on [-1, 1]"),
        ("simpson.txt", "the composite Simpson rule on 3 elements of [0, 1]"),
    ],
)
def test_tables_that_are_right_by_name(name, rule):
    report = validate(FIXTURES / "inputs" / name)
    assert (report.verdict, report.taken_as) == ("right", rule)


def test_greville_rules():
    rule = hpquad.interpolatory(uniform(3, 5, interval=(0, 5)), "greville", 50)
    half = [F(31, 300), F(99, 200), F(529, 600), F(51, 50)]
    assert_close(rule.weights, half + half[::-1], 50)
    space = hpquad.SplineSpace.from_breakpoints(4, [0, 1, 11, 16, 21])
    assert round(float(hpquad.interpolatory(space, "greville").weights[0]), 4) == -0.2867
    periodic = hpquad.interpolatory(uniform(2, 4, periodic=True), "greville")
    assert list(map(fraction, periodic.weights)) == [F(1, 4)] * 4


def test_given_nodes_are_exact_saved_and_mapped(tmp_path):
    space = uniform(2, 3, interval=(0, 3))
    rule = hpquad.interpolatory(space, [3, 0, "1/3", "8/7", "5/2"], 50)
    assert rule_error(rule) < 1e-50
    save(rule.mapped(1, 2), tmp_path / "rule.json")
    assert certify(load(tmp_path / "rule.json"))
    assert validate(tmp_path / "rule.json").corrected(50) == rule.mapped(1, 2)
    text = (tmp_path / "rule.json").read_text()
    (tmp_path / "rule.json").write_text(text.replace('"10/9"', '"11/10"'))
    assert not certify(load(tmp_path / "rule.json"))
    simpson = hpquad.interpolatory(uniform(3, 1), [0, 0.5, 1])
    assert_close(simpson.weights, [F(1, 6), F(2, 3), F(1, 6)], 16)


@pytest.mark.parametrize(
    ("nodes", "message"),
    [
        ([0, "1/8", "1/4", 1], "do not determine a rule|too few of them"),
        ([0, "1/2"], "B-spline"),
        ([0, 0, "1/2", 1], "stands twice"),
        ([0, "1/3", "2/3", 2], "outside"),
        ([0, 0.25, 0.5, 0.75, 1], "5 nodes cannot determine"),
        ("gauss", "greville"),
    ],
)
def test_nodes_that_determine_no_rule(nodes, message):
    with pytest.raises(InputError, match=message):
        hpquad.interpolatory(uniform(1, 3), nodes)


@pytest.mark.parametrize(
    ("points", "left", "right"),
    [
        (4, {}, {}),
        (52, {"weight": "exp(x)"}, {"weight": "exp(-x)"}),
        (
            3,
            {"weight": "exp(-x)", "interval": HALF_LINE},
            {"weight": "exp(x)", "interval": ("-inf", 0)},
        ),
    ],
)
def test_radaus_two_rules_are_mirror_images(points, left, right):
    x, w = classical("radau", points, **left)
    image = classical("radau-right", points, **right)
    assert np.array_equal([-x[::-1], w[::-1]], image.to_numpy())
    assert certify(image)
    assert "is zero to" not in repr(image)


def test_a_named_rule_reads_back_however_it_was_mapped(tmp_path):
    rule = classical("jacobi", 3, alpha="pi").mapped(0, 1).mapped(0, 4)
    path = tmp_path / "rule.json"
    save(rule, path)
    assert load(path) == rule
    path.write_text(path.read_text().replace("^(pi)", "^(3.14159)"))
    with pytest.raises(InputError, match="weight function is not that of"):
        load(path)


def test_a_shifted_weight_is_spelled_plainly():
    assert classical("laguerre", 2, interval=(1, "inf")).weight == "exp(-(x - 1))"
    assert classical("laguerre", 2, interval=(-2, "inf"), alpha=1).weight == "(x + 2)*exp(-(x + 2))"


@pytest.mark.parametrize(
    ("flags", "name"),
    [
        ("--family jacobi", "Legendre"),
        ("--family lobatto", "Lobatto"),
        ("--family chebyshev2", "Chebyshev"),
        ("--family jacobi --alpha 2", "Jacobi"),
        ("--family radau --weight 1+x", "Jacobi–Radau"),
    ],
)
def test_files_name_the_classical_rules_that_gauss_gives(cli, flags, name):
    assert f"This is the 3-point Gauss–{name} rule" in cli(f"rule --points 3 {flags}").out
    assert f"$n$-point Gauss–{name} rule" in cli(f"rule --points 3 {flags} --format latex").out


def test_a_table_is_compared_with_the_rule_that_is_named_and_no_other(cli):
    np.savetxt("laguerre.txt", np.transpose(special.roots_genlaguerre(3, 0.5)), "%.12f")
    assert cli("validate laguerre.txt --family laguerre --alpha 1/2").status == 0
    x, w = special.roots_legendre(7)
    np.savetxt("gauss.txt", np.transpose([x, w]), "%.12f")
    np.savetxt("half.txt", np.transpose([x[3:], w[3:]]), "%.12f")
    assert cli("validate gauss.txt --points 7").status == 0
    assert cli("validate half.txt --points 7 --half").status == 0
    assert "--points 5" in cli("validate half.txt --family gauss --half").err
    other = "it is the 7-point Gauss–Legendre rule on [-1, 1], and not the rule that was named"
    causes = {
        "--family kronrod": other,  # though it is exact
        "--family hermite": other,
        "--family gauss --interval 0 1": "it is a rule for the interval [-1, 1], not [0, 1]",
    }
    for flags, cause in causes.items():
        report = json.loads(cli(f"validate gauss.txt --json {flags}").out)
        assert (report["ok"], report["blamed"], report["cause"]) == (False, [], cause)


def test_a_rule_in_place_of_the_space_names_it():
    hermite = special.roots_hermite(4)
    assert validate(hermite, classical("hermite", 4))
    cause = validate(*hermite, classical("hermite-e", 4)).cause  # whose weights are in proportion
    assert cause.startswith("it is the 4-point Gauss–Hermite rule on")
    jacobi = [[f"{value:.12f}" for value in column] for column in special.roots_jacobi(5, 2, 3)]
    report = validate(*jacobi, classical("jacobi", 5, alpha=2, beta=3))
    assert report.ok
    assert report.taken_as == "the 5-point Gauss–Jacobi rule, with the weight (1-x)^(2)*(1+x)^(3)"
    assert not validate(*jacobi, classical("jacobi", 5, alpha=3, beta=2))
    spline = gauss(uniform(3, 4), weight="1+x")
    assert validate(spline.to_numpy(), spline)
    with pytest.raises(InputError, match="--family jacobi"):
        validate(*jacobi)
    with pytest.raises(InputError, match=r"no Gauss rule for the weight exp\(x\)"):
        validate(*jacobi, weight="exp(x)")
    with pytest.raises(InputError, match="the rule in place of its space"):
        validate(hermite, classical("hermite", 4).space)


def test_the_weights_of_a_density_get_the_way_to_name_it():
    x, w = special.roots_hermitenorm(6)
    table = [[f"{value:.12f}" for value in column] for column in (x, w / w.sum())]
    assert "meant as a density" in validate(*table).cause
    assert validate(*table, weight="exp(-x^2/2)/sqrt(2*pi)")


def test_glimpses_of_gausss_rules_have_their_seven_digits():
    members = list(GaussJacobi.sought(30))
    for member, *glimpse in zip(members, *GaussJacobi.glimpses(members), strict=True):
        rows = np.array(member.rounded())[:, member.glimpsed_row :][:, :GLIMPSE]
        np.testing.assert_allclose(np.array(glimpse)[:, : rows.shape[1]], rows, 1e-6, 1e-15)
