"""Rules element by element, in files, and inside a real solver."""

import json
import subprocess
from bisect import bisect_right
from fractions import Fraction as F
from pathlib import Path

import numpy as np
import pytest
from helpers import ROOT, as_text, needs, rounded, uniform
from nutils import function, mesh, points, pointsseq, sample, types
from oracle.independent import fraction

import hpquad
from hpquad import InputError, Rule, SplineSpace, gauss, load, tensor_by_element
from hpquad.formats.writing.style import ENDINGS

GRADED = SplineSpace.from_breakpoints(3, [0, "1/7", "1/3", "0.9", 2, 5], [1, 2, 1, 3])


def true_values(space, reference=(0, 1), **options):
    """Cut a rule of 150 digits with fractions. A node that is within 1e-100 is on its knot."""
    rule, breaks, (a, b) = gauss(space, 150, **options), space.breakpoints, reference
    rows = []
    for x, w in zip(map(fraction, rule.nodes), map(fraction, rule.weights), strict=True):
        e = min(bisect_right(breaks, x + F(1, 10**100)), space.elements) - 1
        ratio = (b - a) / (breaks[e + 1] - breaks[e])
        node = (x - breaks[e]) * ratio + a
        rows.append((e, node if abs(node) > 1e-100 else 0, w * ratio))
    return zip(*rows, strict=True)


@pytest.mark.parametrize("reference", [(0, 1), (-1, 1), (F(1, 3), 7)])
@pytest.mark.parametrize(
    ("space", "options"),
    [
        (GRADED.galerkin(), {}),
        (uniform(3, 11), {}),
        (uniform(3, 6, 1), {"fixed": "both"}),
        (uniform(4, 30, 0, (10**12, 10**12 + 1)), {}),
        (uniform(5, 3, 1, periodic=True), {}),
        (uniform(2, 3), {"weight": "exp(x)"}),
    ],
    ids=str,
)
def test_the_doubles_are_rounded_once(space, options, reference):
    elements, nodes, weights = true_values(space, reference, **options)
    local = gauss(space, 5, **options).by_element(reference)
    assert local.offsets.tolist() == [bisect_right(elements, e - 1) for e in range(len(local) + 1)]
    assert local.nodes.tolist() == list(map(float, nodes))
    assert local.weights.tolist() == list(map(float, weights))


def test_a_node_is_on_a_knot_to_the_digits_of_its_rule():
    space = uniform(5, 21, 1)  # whose nodes close in on the knots very fast
    coarse, fine = (gauss(space, dps).by_element() for dps in (16, 200))
    assert (coarse[9][0][0], coarse[9][0][1]) == (0, 0.5)
    assert (coarse.nodes == 0).sum() > (fine.nodes == 0).sum()


@pytest.mark.parametrize("digits", [6, 16])
def test_given_numbers_that_are_a_rounded_knot(digits):
    rule = gauss(uniform(5, 3, 1, periodic=True), 30)
    typed = Rule(rule.space, as_text(rule.nodes, digits), as_text(rule.weights, digits), digits)
    for given in (typed, Rule(rule.space, *rule.to_numpy(), 15)):
        assert given.by_element().offsets.tolist() == [0, 2, 4, 6]
        assert given.by_element().nodes[::2].tolist() == [0, 0, 0]


def test_a_short_entry_elsewhere_does_not_move_a_long_one():
    assert Rule(uniform(1, 3), ["0.33329"], ["1"], 1).by_element().offsets.tolist() == [0, 1, 1, 1]


def test_a_node_on_the_seam_belongs_to_the_first_element():
    rule = Rule(uniform(2, 2, 0, periodic=True), ["0.5", "0.99999999"], ["0.6", "0.4"], 7)
    assert rule.by_element().offsets.tolist() == [0, 1, 2]
    assert rule.by_element().weights.tolist() == [0.8, 1.2]


def test_padding_and_empty_elements():
    local = gauss(uniform(3, 11)).by_element((-1, 1))
    nodes, weights = local.padded()
    assert nodes.shape == weights.shape == (11, 1)
    assert local.empty == tuple(np.flatnonzero(weights[:, 0] == 0)) == (2, 4, 6, 8)
    assert weights.sum() == pytest.approx(22)
    assert [len(x) for x, _ in local] == np.diff(local.offsets).tolist()


@pytest.mark.parametrize(("fastest", "order"), [("last", "C"), ("first", "F")])
def test_a_patch(fastest, order):
    spaces = GRADED.galerkin(), uniform(3, 5), uniform(4, 2, 0)
    patch = tensor_by_element(*map(gauss, spaces), reference=(-1, 1), fastest=fastest)
    assert patch.shape == (5, 5, 2)
    assert {index[1] for index in patch.empty()} == {2}
    places = np.arange(50).reshape(patch.shape, order=order)
    assert [places[index] for index in patch.indices()] == list(range(50))
    rows = [
        [row[1:] for row in zip(*true_values(space, (-1, 1)), strict=True) if row[0] == 1]
        for space in spaces
    ]
    x, w = patch[1, 1, 1]
    assert np.array_equal(x, list(patch)[places[1, 1, 1]][0])
    assert np.array_equal(w, patch[places[1, 1, 1]][1])
    for k in range(len(w)):
        index = np.unravel_index(k, [len(row) for row in rows], order)
        (a, u), (b, v), (c, t) = (row[i] for row, i in zip(rows, index, strict=True))
        assert (*x[k], w[k]) == tuple(map(float, (a, b, c, u * v * t)))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda rule: rule.by_element((1, 0)), "must start below"),
        (lambda rule: rule.by_element((0, "1e999")), "range of float64"),
        (lambda rule: Rule(rule.space, [2], [1], 5).by_element(), "outside the interval"),
        (lambda rule: tensor_by_element(rule, fastest="C"), '"first" or "last"'),
        (lambda rule: tensor_by_element(), "got none"),
        (lambda rule: tensor_by_element(rule.space), "expected a Rule"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(InputError, match=message):
        call(gauss(uniform(3, 3)))


def by_element(topology, *spaces):
    patch = tensor_by_element(*(gauss(space.galerkin()) for space in spaces))
    each = [points.CoordsWeightsPoints(types.arraydata(x), types.arraydata(w)) for x, w in patch]
    sequence = pointsseq.PointsSequence.from_iter(each, topology.ndims)
    return sample.Sample.new(topology.space, (topology.transforms,), sequence)


@pytest.mark.parametrize(
    ("degree", "breaks", "periodic"),
    [
        (3, [[0, 1, 3, 7, 15, 31], [0, 8, 12, 14, 15]], ()),
        (2, [range(7), [0, 1, 3, 4, 8]], (0, 1)),
        (2, [[0, 1, 3, 7], range(5), [0, 2, 3]], ()),
        (3, [[0, 1, 3], range(7), [0, 3, 4]], (1,)),
    ],
)
def test_nutils_assembles_the_same_matrices(degree, breaks, periodic):
    topology, x = mesh.rectilinear([np.array(b, float) for b in breaks], periodic=periodic)
    basis = topology.basis("spline", degree=degree, knotvalues=[list(b) for b in breaks])
    spaces = [
        SplineSpace.from_breakpoints(degree, b, periodic=i in periodic)
        for i, b in enumerate(breaks)
    ]
    assert len(basis) == np.prod([space.dimension for space in spaces])
    slopes, volume = function.grad(basis, x), function.J(x)
    integrands = [basis[:, None] * basis * volume, (slopes[:, None] * slopes).sum(-1) * volume]
    ours, theirs = by_element(topology, *spaces), topology.sample("gauss", 2 * degree)
    assert ours.npoints < theirs.npoints
    for integrand in integrands:
        found, right = (function.eval(s.integral(integrand)) for s in (ours, theirs))
        assert abs(found - right).max() < 1e-13 * abs(right).max()


RULE = "rule --degree 3 --breakpoints 0,1/7,1/3,0.9,2,5 --multiplicities 1,2,1,3 --galerkin"


@pytest.mark.parametrize("format", ENDINGS)
@pytest.mark.parametrize("reference", [(0, 1), (-1, 1)])
def test_every_format_reads_back(cli, format, reference):
    flags = "--format", format, "-o", "rule", "--caption", ',"{"a": 1}"'
    assert cli(RULE, "--reference", *reference, *flags) == (0, "", "")
    loaded, right = load("rule"), gauss(GRADED.galerkin()).by_element(reference)
    assert loaded.by_element(reference).offsets.tolist() == right.offsets.tolist()
    assert loaded.by_element(reference).nodes == pytest.approx(right.nodes, abs=2e-16)
    assert hpquad.certify(loaded).digits >= 13
    status, out, _ = cli("validate rule")
    assert (status, out[:5]) == (0, "Right")


@pytest.mark.parametrize(
    "flags",
    [
        "--digits 40 --group -o rule.txt",
        "--digits 5 -o rule.md",
        "--decimals 30 --group -o rule.tex",
        "--decimals 12 -o rule.json",
        "--digits 700 -o rule.tex",
        "--quad -o rule.f90",
        "--quad -o rule.h",
    ],
)
@pytest.mark.parametrize(
    "space", ["--degree 3 --elements 11", "--degree 5 --continuity 1 --elements 21"]
)
def test_every_layout_reads_back(cli, space, flags):
    assert cli(f"rule {space} --interval -1 2 --by-element {flags}").status == 0
    status, out, _ = cli("validate", flags.split()[-1])
    assert (status, out[:5]) == (0, "Right")


def test_the_printed_digits_are_correctly_rounded_and_empty_elements_are_named(cli):
    command = "rule --degree 3 --elements 5 --reference -1 1 --digits 30 --certify --format json"
    _, out, err = cli(command)
    fields, (_, nodes, weights) = json.loads(out), true_values(uniform(3, 5), (-1, 1))
    assert list(map(F, fields["nodes"] + fields["weights"])) == [
        rounded(v, 30) for v in nodes + weights
    ]
    assert (fields["format_version"], fields["empty_elements"], fields["proved"]) == (2, [2], True)
    assert "Elements with no node: 2" in err


def test_a_typo_in_a_file_is_found(cli):
    lines = cli(RULE, "--by-element").out.splitlines()
    lines[-3] = lines[-3][:-8] + str((int(lines[-3][-8]) + 5) % 10) + lines[-3][-7:]
    status, out, _ = cli("validate -", stdin="\n".join(lines).encode())
    assert (status, out.splitlines()[0]) == (1, "Wrong: 1 entry is beyond tolerance.")
    lines[-1] = lines[-1].replace("4", "9", 1)
    assert "ascend from 0 to 4" in cli("validate -", stdin="\n".join(lines).encode()).err


def test_a_saved_file_still_opens():
    rule = load(ROOT / "tests" / "fixtures" / "by_element_v2.csv")
    assert (rule.space, hpquad.certify(rule).digits >= 18) == (uniform(3, 5), True)


@needs("gfortran")
def test_fortran_compiles(cli):
    cli("rule --degree 3 --elements 5 --by-element -o rule.f90")
    program = "use rule_module\nprint *, rule_offsets(rule_elements + 1) - rule_size\nend\n"
    Path("main.f90").write_text(program)
    subprocess.run(["gfortran", "-std=f2008", "rule.f90", "main.f90", "-o", "main"], check=True)
    assert int(subprocess.check_output("./main")) == 0
