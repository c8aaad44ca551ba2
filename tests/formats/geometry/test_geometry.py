"""Geometry files: what is read from them, and how each kind of bad file is refused."""

import base64
import gzip
import json
import random
import re
import struct
import subprocess
import warnings
from fractions import Fraction as F
from pathlib import Path

import pytest
import splipy.io
import splipy.volume_factory
from helpers import ANNULUS, needs, uniform
from oracle.geometry_files import WRITERS, geopdes, gismo, gotools, mfem

import hpquad
from hpquad import HpquadWarning, InputError, SplineSpace, gauss, read_spaces
from hpquad.formats.geometry.read import patches_from
from hpquad.formats.writing.style import ENDINGS

LINE = (1, [0, 0, 1, 1])
UNEVEN = (2, [0, 0, 0, "0.25", "0.25", "0.5", 2, 2, 2])
THIRDS = (3, [0, 0, 0, 0, "0.333333", "0.666667", 1, 1, 1, 1])
PATCHES = [[UNEVEN, LINE], [LINE, THIRDS]]


def spaces(patches):
    return [tuple(SplineSpace(*direction) for direction in patch) for patch in patches]


def read(text):
    return patches_from(text.encode())


@pytest.mark.parametrize("write", WRITERS.values())
@pytest.mark.parametrize("patches", [PATCHES, [[UNEVEN]], [[THIRDS, UNEVEN, LINE]]])
def test_each_format(write, patches):
    assert read(write(patches)) == spaces(patches)


@pytest.mark.parametrize("write", WRITERS.values())
def test_encodings_line_ends_and_spacing_change_nothing(write):
    text = write(PATCHES)
    first, rest = text.split("\n", 1)
    texts = [text, text.rstrip(), "\n\n" + text, text.replace("\n", " \n\n\t")]
    texts += [text.replace("\n", end) for end in ("\r\n", "\r")]
    texts += [text.replace(" ", gap) for gap in ("\t", "   ")] + [f"{first}\n\n{rest}\x1a"]
    encodings = ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1250"]
    for data in [variant.encode(encoding) for variant in texts for encoding in encodings]:
        assert patches_from(data) == spaces(PATCHES)
    assert patches_from(gzip.compress(text.encode())) == spaces(PATCHES)


@pytest.mark.parametrize("write", WRITERS.values())
def test_damaged_files_are_read_or_refused(write):
    rng, data, refused = random.Random(write.__name__), write(PATCHES).encode(), 0
    pieces = [
        b"",
        b"-1",
        b"999999999",
        b"1e99999",
        b"nan",
        b"\n",
        b"<",
        b"&a;",
        b"\xff",
        b"0",
        b"#",
    ]
    for _ in range(600):
        damaged = data
        for _ in range(rng.randint(1, 3)):
            i = rng.randrange(len(damaged) + 1)
            damaged = damaged[:i] + rng.choice(pieces) + damaged[i + rng.choice([0, 1, 5, 999]) :]
        try:
            assert all(space.elements for patch in patches_from(damaged) for space in patch)
        except InputError:
            refused += 1
    assert refused > 200


def test_splipys_own_files(tmp_path):
    solid = splipy.volume_factory.cube().raise_order(1, 0, 2).refine(1, 3, 0)
    with splipy.io.G2(str(tmp_path / "solid.g2")) as file:
        file.write([solid, *solid.faces()[:1]])
    found = read_spaces(tmp_path / "solid.g2")
    assert found[0] == (uniform(2, 2), uniform(1, 4), uniform(3, 1))
    assert found[1] == found[0][1:]


def test_knots_stay_text_and_snap_before_or_after_refining():
    space = read(gismo([[THIRDS]]))[0][0]
    assert space.breakpoints[1] == F("0.333333")
    with pytest.warns(HpquadWarning, match="0.333333 to 1/3"):
        assert space.refined(2).refined(2).snapped() == uniform(3, 12)


def shared_edge(right_patch="1 2 5 4", last_edges="2 1 2\n2 4 5"):
    """Two squares side by side in MFEM's format, with an uneven knot vector upwards."""
    return f"""MFEM NURBS mesh v1.0
dimension 2
elements 2\n1 3 0 1 4 3\n1 3 {right_patch}
boundary 0
edges 7\n0 0 1\n0 3 4\n1 0 3\n1 1 4\n1 2 5\n{last_edges}
vertices 6
knotvectors 3\n1 2 0 0 1 1\n1 3 0 0 0.333333 1 1\n2 3 0 0 0 1 1 1
weights 1"""


def test_mfem_mirrors_the_knots_of_a_patch_that_runs_against_its_edges():
    assert read(shared_edge())[1][1].breakpoints[1] == F("0.333333")
    across, turned = read(shared_edge(right_patch="5 4 1 2"))[1]
    assert (across, turned.breakpoints[1]) == (uniform(2, 1), F("0.666667"))
    with pytest.warns(HpquadWarning):
        assert turned.snapped().breakpoints[1] == F(2, 3)


def basis(vector):
    return f'<xml><Basis type="BSplineBasis">{vector}</Basis></xml>'


def test_what_else_gismo_reads():
    code = base64.b64encode(struct.pack("<5d", 0, 0, 0.5, 1, 1)).decode()
    for vector in (
        f'<KnotVector degree="1" format="B64Float64">{code}</KnotVector>',
        '<KnotVector degree="1" mode="uniform" csize="3"/>',
        '<KnotVector degree = "1">0 0 <!-- a -- b --> 1/2 1 1</KnotVector><f>a && b</f>',
    ):
        assert read('<!-- first --><?xml version="1.0"?>' + basis(vector)) == [(uniform(1, 2),)]
    listed = '<MultiPatch><patches type="id_index">1 0</patches></MultiPatch></xml>'
    assert read(gismo(PATCHES).replace("</xml>", listed)) == spaces(PATCHES[::-1])
    with pytest.warns(HpquadWarning, match="not the 1 <Basis>"):
        read(gismo(PATCHES).replace("</xml>", basis("")[5:]))


def listing(*collections):
    patches = (f'<MultiPatch><patches type="id_{c}</patches></MultiPatch>' for c in collections)
    return gismo([*PATCHES, [LINE, LINE]]).replace("</xml>", "".join(patches) + "</xml>")


def test_gismos_patches_are_those_of_the_first_multipatch():
    with pytest.warns(HpquadWarning, match="leaves out 1 <Geometry>"):
        assert read(listing('range">1 2')) == spaces([PATCHES[1], [LINE, LINE]])
    with pytest.warns(HpquadWarning, match="leaves out 2 <Geometry>"):
        assert read(listing('index">1', 'range">0 2')) == spaces(PATCHES[1:])


def without_edges(text):
    return re.sub(r"(?s)edges.*vertices", "edges 0 vertices", text)


def test_mfem_needs_no_edges():
    assert read(without_edges(shared_edge())) == read(shared_edge())
    even = shared_edge("5 4 1 2").replace("0.333333", "0.5")
    assert read(without_edges(even)) == read(even)


@pytest.mark.parametrize(
    "comment",
    [
        "v.2.1\n# converted from the v.0.7 file",
        "made from v0.6\n# nurbs geometry v.2.1",
        "converted from the v.0.7 file",
        "v.0.7",
    ],
)
@pytest.mark.parametrize("head", ["2 3 2", "2 3 2 0", "2 3 2 0 0"])
def test_a_geopdes_file_may_tell_of_its_past(comment, head):
    text = geopdes(PATCHES).replace("v.2.1", comment).replace("2 3 2 0 0", head)
    assert read(text) == spaces(PATCHES)


def test_older_geopdes_files():
    old = (
        geopdes([[UNEVEN, LINE, LINE]] * 2).replace("v.2.1", "v.0.7").replace("3 3 2 0 0", "3 2 0")
    )
    assert read(old) == spaces([[UNEVEN, LINE, LINE]] * 2)


BOMB = '<!DOCTYPE xml [<!ENTITY a "0 0 1 1">]>\n' + basis('<KnotVector degree="1">&a;</KnotVector>')
OUTSIDE = '<!DOCTYPE xml SYSTEM "a.dtd">\n' + basis(
    '<KnotVector degree="1">0 0 &a; 1 1</KnotVector>'
)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "it is empty"),
        ("node weight", "none of G.Smo XML"),
        ("  0\nSECTION\n", "a DXF file.*ezdxf"),
        (" " * 72 + "S      1\n", "an IGES file"),
        (BOMB, "line 1: .*entities are never expanded"),
        (OUTSIDE, "line 2: .*entities are never expanded"),
        ("<xml><Function/></xml>", "no geometry or basis, only <Function>"),
        ("<a>" * 999, "nested too deeply"),
        (gismo(PATCHES)[:-30], "not valid XML"),
        (gismo(PATCHES).replace("TensorBSplineB", "THBSplineB"), "line 4, patch 0: .*hierarchical"),
        (gismo(PATCHES).replace("0.666667", "0,6"), "patch 1: '0,6' is not a number"),
        (gismo(PATCHES).replace("Basis2", "Basis3"), "has 2 knot vectors"),
        (gismo(PATCHES).replace('degree="2"', 'degree="1"'), "line 6, patch 0: .*multiplicity 3"),
        (listing('range">1 999999999'), "line .*lists the id 3, which no <Geometry> has"),
        (listing('range">2 1'), "lists no patch"),
        (listing('list">0 1'), "must be an id_range"),
        ("# LRSPLINE SURFACE\n#\tp1\tp2\n\t2\t2\t4\t4\t1\t2\t0\n", "line 1 starts an LR spline"),
        (gotools([[LINE]]) + "# LRSPLINE VOLUME\n", "line 7 starts an LR spline"),
        (without_edges(shared_edge("1 5 2 4")), "may turn knot vector 1 either way"),
        (mfem(PATCHES).replace("4 5 6 7", "1 4 5 2"), "patch 1 shares knot vector 1"),
        (gotools(PATCHES) + "210 1 0 0", "patch 2: it is a trimmed surface"),
        (gotools(PATCHES)[:-20], "patch 1: the file ends before .* 12 control points"),
        (gotools(PATCHES).replace("0.5", "0.1"), "line 4, patch 0: knots must be sorted"),
        ("MFEM mesh v1.0\ndimension 2", "Supported are MFEM NURBS"),
        (mfem(PATCHES).replace("2 6 0", "2 5 0"), "patch 0: "),
        (shared_edge(last_edges="2 1 2\n0 4 5"), "patch 1, direction 0: its edges differ"),
        (
            shared_edge(last_edges="2 1 2\n2 4 9"),
            "no knot vector is given for the edge from 4 to 5",
        ),
        (mfem([[UNEVEN]] * 2).replace("edges\n0", "edges 2 0 0 1 0 3 2"), "the other way round"),
        (shared_edge().replace("weights", "mesh_elements"), "only some elements"),
        (geopdes(PATCHES).replace("\n2 1\n", "\n1 1\n"), "line 6, patch 0: "),
        (geopdes(PATCHES).replace("2 3 2 0 0", "2 3 1"), "promises 1 patch, but more follows"),
        (geopdes(PATCHES).replace("2 3 2 0 0", "2 3 1 0 0"), "promises 1 patch, but more follows"),
    ],
    ids=lambda value: re.sub(r"\W+", "-", value[:30]),
)
def test_a_refusal_names_the_file_the_place_and_the_cause(tmp_path, text, message):
    (tmp_path / "shape").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=f"shape: .*{message}"):
        read_spaces(tmp_path / "shape")


def test_the_size_limit_holds_for_what_is_zipped(monkeypatch):
    monkeypatch.setattr("hpquad.formats.files.MAX_FILE_BYTES", 10**6)
    with pytest.raises(InputError, match="larger than the limit"):
        patches_from(gzip.compress(b" " * 2 * 10**6))


@pytest.fixture
def shape(cli):
    Path("shape.g2").write_text(gotools(PATCHES))
    return "rule --geometry shape.g2 --snap --elevate 1 --refine 2 --galerkin"


@pytest.mark.parametrize("format", ENDINGS)
@pytest.mark.parametrize("flags", ["", "--by-element"])
def test_the_rules_of_a_geometry_read_back(cli, shape, format, flags):
    assert cli(f"{shape} {flags} --format {format} -o rules").status == 0
    with warnings.catch_warnings(action="ignore"):
        wanted = [s.snapped().elevated(1).refined(2).galerkin() for p in spaces(PATCHES) for s in p]
    assert [rule.space for rule in hpquad.load_all("rules")] == wanted
    status, out, _ = cli("validate rules")
    assert (status, out.count("Right")) == (0, 4)


def test_choosing_patches_and_directions(cli, shape):
    rules = json.loads(cli(shape, "--direction", 1, "--format", "json").out)["rules"]
    assert [(rule["patch"], rule["direction"]) for rule in rules] == [(0, 1), (1, 1)]
    cli(shape, "--patch", 1, "--direction", 1, "-o", "one.json")
    assert hpquad.load("one.json") == gauss(uniform(3, 3).elevated(1).refined(2).galerkin())
    assert "--patch must be from 0 to 1 for shape.g2" in cli(shape, "--patch", 2).err
    assert "--degree does not go with --geometry" in cli(shape, "--degree", 2).err
    assert "--patch does not go with" in cli("rule --degree 2 --elements 2 --patch 0").err
    assert "Choose with --patch" in cli("validate one.json --geometry shape.g2").err


# Integrates a spline of degree 5 whose second derivative jumps at 1/4, in both directions.
AREA = """#include <stdio.h>
#include "rules.h"
static double along(const int *offsets, int elements, const double *x, const double *w) {
    double sum = 0;
    for (int e = 0; e < elements; e++)
        for (int i = offsets[e]; i < offsets[e + 1]; i++) {
            double t = (e + x[i]) / elements - 0.25;
            if (t > 0) sum += w[i] / elements * t * t * (1 + t * t * t);
        }
    return sum;
}
#define ALONG(r) along(r##_offsets, r##_elements, r##_nodes, r##_weights)
int main(void) { printf("%.17g", ALONG(rule_p0_d0) * ALONG(rule_p0_d1)); }
"""


@needs("gcc")
def test_from_a_geometry_to_a_c_header(cli):
    flags = "--elevate 1 --refine 32 --reduced 1 --by-element --certify -o rules.h"
    assert cli("rule --geometry", ANNULUS, *flags.split()) == (0, "", "All 2 rules are proved\n")
    assert "rule_p0_d1_size = 65" in Path("rules.h").read_text()
    Path("main.c").write_text(AREA)
    subprocess.run(["gcc", "-Wall", "-Werror", "main.c", "-o", "main"], check=True)
    exact = (F(3, 4) ** 3 / 3 + F(3, 4) ** 6 / 6) ** 2
    assert float(subprocess.check_output("./main")) == pytest.approx(float(exact), rel=2e-15)
