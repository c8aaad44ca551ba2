"""G+Smo and MFEM read the same files, if `pip install pygismo mfem` has brought them."""

import importlib.util
import itertools
import random
import subprocess
import warnings
from pathlib import Path

import pytest
from helpers import needs
from oracle.geometry_files import gismo, row

from hpquad import InputError, read_spaces


def as_numbers(patches):
    return [[(space.degree, list(map(float, space.knots))) for space in own] for own in patches]


def multipatch(kind, ids):
    return f'<MultiPatch parDim="2"><patches type="{kind}">{ids}</patches></MultiPatch>'


@pytest.mark.parametrize(
    "collections",
    [
        "",
        multipatch("id_range", "1 2"),
        multipatch("id_range", "0 3"),
        multipatch("id_index", "3 0"),
        multipatch("id_index", "02 2 1"),
        multipatch("id_range", "2 3") + multipatch("id_range", "0 1"),
    ],
    ids=range(6),
)
def test_gismo_numbers_the_patches_alike(tmp_path, collections):
    peer = pytest.importorskip("pygismo")
    patches = [[(1, [0, 0, k / 8, 1, 1]), (k, [0] * (k + 1) + [1] * (k + 1))] for k in range(1, 5)]
    path = tmp_path / "shape.xml"
    path.write_text(gismo(patches).replace("</xml>", collections + "</xml>"), encoding="utf-8")
    theirs = peer.core.gsMultiPatch()
    peer.io.gsReadFile(str(path), theirs)
    vectors = [map(theirs.patch(i).basis().knots, (0, 1)) for i in range(theirs.nPatches())]
    with warnings.catch_warnings(action="ignore"):
        ours = as_numbers(read_spaces(path))
    assert ours == [[(vector.degree(), vector.get()) for vector in own] for own in vectors]


PRINT_KNOTS = """#include <fstream>
#include <iostream>
#include "mfem/mesh/nurbs.hpp"
int main(int, char **arguments) {
    std::ifstream file(arguments[1]);
    std::string first_line;
    std::getline(file, first_line);
    mfem::NURBSExtension mesh(file);
    mfem::Array<const mfem::KnotVector *> vectors;
    for (int patch = 0; patch < mesh.GetNP(); patch++) {
        mesh.GetPatchKnotVectors(patch, vectors);
        for (auto vector : vectors) std::cout << (*vector)[2] << " ";
    }
}"""
CUBE = [(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0), (0, 0, 1), (1, 0, 1), (1, 1, 1), (0, 1, 1)]


def grid_without_edges(rng):
    """Some squares or cubes, each turned its own way. No two knot vectors are alike."""
    sizes = [rng.randint(1, 2) for _ in range(rng.randint(2, 3))]
    count = len(sizes)
    vertices = list(itertools.product(*(range(size + 1) for size in sizes)))
    rng.shuffle(vertices)
    lines = []
    for cell in itertools.product(*map(range, sizes)):
        corners = [list(corner[:count]) for corner in CUBE[: 2**count]]
        for i, j in (rng.sample(range(count), 2) for _ in range(rng.randint(0, 3))):
            for corner in corners:
                corner[i], corner[j] = corner[j], 1 - corner[i]
        places = (tuple(map(sum, zip(cell, corner, strict=True))) for corner in corners)
        lines.append(f"1 {2 * count - 1} {row(map(vertices.index, places))}")
    lines = ["MFEM NURBS mesh v1.0", f"dimension {count}", f"elements {len(lines)}", *lines]
    lines += ["boundary 0", "edges 0", f"vertices {len(vertices)}", f"knotvectors {sum(sizes)}"]
    lines += [f"1 3 0 0 {(k + 1) / 16} 1 1" for k in range(sum(sizes))]
    return "\n".join([*lines, "unitweights\n"])


@needs("g++")
def test_mfem_works_out_the_same_edges(tmp_path):
    if not (package := importlib.util.find_spec("mfem")):
        pytest.skip("mfem is not installed")
    peer = Path(package.origin).parent / "external" / "ser"
    source, program, path = (tmp_path / name for name in ("knots.cpp", "knots", "grid.mesh"))
    source.write_text(PRINT_KNOTS)
    flags = [f"-I{peer}/include", f"-L{peer}/lib", f"-Wl,-rpath,{peer}/lib", "-lmfem"]
    subprocess.run(["g++", "-std=c++17", source, "-o", program, *flags], check=True)
    rng, sizes = random.Random(1), []
    for _ in range(150):
        path.write_text(grid_without_edges(rng))
        try:
            patches = read_spaces(path)
        except InputError as error:
            assert "either way" in str(error)
            continue
        theirs = list(map(float, subprocess.check_output([program, path]).split()))
        assert [space.knots[2] for patch in patches for space in patch] == theirs
        sizes.append(len(patches))
    assert sizes.count(1) > 20 and sizes.count(2) > 10 and max(sizes) > 2
