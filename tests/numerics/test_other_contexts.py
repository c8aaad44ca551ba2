"""No public call depends on the caller's gmpy2 context, or changes it."""

import pickle
import warnings
from fractions import Fraction as F

import gmpy2
import mpmath
import pytest
import sympy
from helpers import uniform

import hpquad
from hpquad import Rule, SplineSpace, certify, gauss, table, validate
from hpquad.formats.writing.style import ENDINGS

TRAPS = ["underflow", "overflow", "inexact", "invalid", "erange", "divzero"]
PLAIN = gmpy2.context()
CONTEXTS = {
    "traps": {f"trap_{name}": True for name in TRAPS},
    "coarse": {"precision": 2, "round": gmpy2.RoundUp, "emin": -3, "emax": 3, "subnormalize": True},
    "other types": {"precision": 300, "rational_division": True, "allow_complex": True},
}


def space():
    return SplineSpace.from_breakpoints(3, [-100, 0.1, "1/3", gmpy2.mpfr("7.3", 70, context=PLAIN)])


def checked(rule):
    return validate(rule.nodes, rule.weights, rule.space, weight=rule.weight)


def members(_):
    rule = gauss(space(), 30, fixed="left")
    copy = Rule(rule.space, rule.nodes, rule.weights, 30)
    return [
        (repr(r), r.nodes, r.nodal_pattern, r.error_norm(), r.to_numpy(), r.mapped(1, 2), hash(r))
        for r in (rule, copy, pickle.loads(pickle.dumps(rule)))
    ]


def spaces(_):
    typed = SplineSpace.from_breakpoints(2, [0, 0.1, "0.333333", mpmath.mpf("0.7"), 1000])
    return typed.snapped().knots, typed.pieces(1), typed.integrals(), typed.galerkin()


def integrals(_):
    rule = gauss(uniform(3, 3), 30)
    value = gmpy2.mpfr("1000.1", 200, context=PLAIN)
    functions = mpmath.exp, sympy.Symbol("x") ** 2, F(1, 3), lambda _: value, lambda _: 0.1
    return [rule.integrate(function) for function in functions]


def weights(_):
    rules = [gauss(uniform(1, 1), 5, weight=w) for w in ("1 + x", "exp(9*x)", mpmath.exp)]
    return [(rule, certify(rule).reason, rule.mapped(0, 2)) for rule in rules], checked(rules[0])


def weighted_reports(_):
    rule = gauss(uniform(1, 1), 5, weight="exp(9*x)")
    doubled = [2 * weight for weight in rule.weights]
    return checked(rule), validate(rule.nodes, doubled, rule.space, weight=rule.weight)


def proofs(_):
    certificate = certify(gauss(space(), 30))
    return certificate, certificate.nodes, certificate.weights


def reports(_):
    rule = gauss(space(), 20)
    x, w = rule.to_numpy()
    given = [(x, w), (x, w * 2), (x.astype("float32"), w), (x + 1e-5, w), (x[1:], w[1:])]
    given.append(([gmpy2.mpfr(v, 100, context=PLAIN) for v in x.tolist()], w))
    found = [validate(nodes, values, rule.space) for nodes, values in given]
    return [(str(report), report.to_dict()) for report in found], found[0].corrected(25)


def traces(_):
    run = hpquad.trace(uniform(3, 5, interval=(0, 100)), 20)
    return run, run.rule, run.steps, run.crossings


def products(_):
    return hpquad.tensor_product(gauss(uniform(2, 2), 20), gauss(space(), 20))


def tables(_):
    styles = {"decimals": 20, "half": True}, {"format": "latex"}, {"format": "c", "quad": True}
    return [table(3, [2, 3], interval=(0, 100), **style).content for style in styles]


def files(folder):
    rule = gauss(space(), 30)
    found = []
    for ending, *_ in ENDINGS.values():
        path = folder / f"rule{ending}"
        hpquad.save(rule, path)
        found.append(path.read_bytes())
        if ending != ".csv":
            found += [hpquad.load(path), hpquad.load_all(path)]
    return found


def pictures(_):
    from matplotlib import pyplot

    rule = gauss(space(), 20)
    run = hpquad.trace(uniform(3, 3), 20)
    axes = [
        hpquad.plot.rule(rule),
        hpquad.plot.trace(run),
        hpquad.plot.weights(run),
        hpquad.plot.paths([run]),
        hpquad.plot.digits(checked(rule)),
    ]
    drawn = [[line.get_xydata().tolist() for line in ax.lines] for ax in axes]
    pyplot.close("all")
    return drawn


def irrational(folder):
    rigid = uniform(2, 3, interval=("-pi", 2 * sympy.pi))
    uneven = SplineSpace.from_breakpoints(2, [0, "sqrt(1/2)", "sqrt(2)", "pi"], [1, 3])
    rules = [gauss(rigid, 20), gauss(rigid, 20, weight="x + pi"), gauss(uneven, weight="abs(x-1)")]
    hpquad.save(rules[2], folder / "rule.json")
    rules.append(hpquad.load(folder / "rule.json"))
    return [(rule, certify(rule).nodes, hash(rule), rule.mapped(-1, "e")) for rule in rules]


def outcome(call, folder):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", hpquad.HpquadWarning)
        result = call(folder)
    with mpmath.workdps(60):
        return repr(result), [str(warning.message) for warning in caught]


@pytest.mark.parametrize(
    "call",
    [
        irrational,
        members,
        spaces,
        integrals,
        weights,
        weighted_reports,
        proofs,
        reports,
        traces,
        products,
        tables,
        files,
        pictures,
    ],
)
def test_the_callers_gmpy2_context_does_not_matter(call, tmp_path):
    expected = outcome(call, tmp_path)
    for name, settings in CONTEXTS.items():
        with gmpy2.context(**settings):
            assert outcome(call, tmp_path) == expected, name
            assert all(getattr(gmpy2.get_context(), key) == settings[key] for key in settings)
