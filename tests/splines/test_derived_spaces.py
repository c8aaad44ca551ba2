"""Spaces that are made from others, and from other libraries' objects."""

import itertools
import pickle
import random
import warnings
from fractions import Fraction as F
from types import SimpleNamespace

import ezdxf
import geomdl.BSpline
import numpy as np
import pytest
import splipy
from helpers import uniform
from scipy import interpolate

from hpquad import HpquadWarning, InputError, SplineSpace, gauss, table

from_spline = SplineSpace.from_spline
UNEVEN = SplineSpace.from_breakpoints(3, [0, 1, 3, 4, 8], [1, 2, 1])


@pytest.mark.parametrize("derivatives", [0, 1, 2])
def test_the_products_of_derivatives_are_integrated(derivatives):
    basis = interpolate.BSpline(np.array(UNEVEN.knots, float), np.eye(UNEVEN.dimension), 3)

    def matrix(space, order):
        x, w = gauss(space).to_numpy()
        return basis(x, order).T * w @ basis(x, order)

    broken, target = (
        SplineSpace.from_breakpoints(7, [0, 1, 3, 4, 8], 8),
        UNEVEN.galerkin(derivatives),
    )
    for order in range(derivatives + 1):
        assert matrix(target, order) == pytest.approx(matrix(broken, order), abs=1e-13)
    assert abs(matrix(target, derivatives + 1) - matrix(broken, derivatives + 1)).max() > 1e-3


def test_reduced_targets():
    assert [len(gauss(uniform(3, 32).galerkin(reduced=r))) for r in range(3)] == [81, 65, 49]
    assert uniform(3, 4).galerkin(2, 1) == uniform(5, 4, 0)
    assert uniform(2, 4, periodic=True).galerkin(reduced=2) == uniform(2, 4, 0, periodic=True)
    with pytest.warns(HpquadWarning, match="mass matrix loses rank"):
        assert uniform(1, 4).galerkin(reduced=2) == uniform(0, 4)
    assert list(table(3, 4, reduced=1).rules) == ["d5_c1_n4"]


def warns_of_rank(space, derivatives, reduced):
    with warnings.catch_warnings(record=True, action="always") as remarks:
        return space.galerkin(derivatives, reduced), bool(remarks)


@pytest.mark.parametrize("degree", [2, 3, 4])
def test_reducing_by_more_than_the_continuity_gets_a_warning(degree):
    for continuity, reduced in itertools.product(range(-1, degree), range(3)):
        _, warned = warns_of_rank(uniform(degree, 8, continuity), 1, reduced)
        assert warned == (reduced > max(continuity, 0))


def test_the_warning_comes_just_if_the_mass_matrix_is_singular():
    rng, singular = random.Random(0), 0
    for _ in range(300):
        degree, elements = rng.randint(2, 5), rng.randint(1, 7)
        points = sorted(rng.sample(range(20), elements + 1))
        counts = [rng.choice([1, rng.randint(1, degree + 1)]) for _ in points[2:]]
        space = SplineSpace.from_breakpoints(degree, points, counts)
        target, warned = warns_of_rank(space, rng.randint(1, 2), rng.randint(1, 2))
        basis = interpolate.BSpline(np.array(space.knots, float), np.eye(space.dimension), degree)
        rank = np.linalg.matrix_rank(basis(gauss(target).to_numpy()[0]))
        assert warned == (rank < space.dimension), (space.knots, target.knots)
        singular += warned
    assert 30 < singular < 300 - 30


def test_commands_warn_of_rank_only_for_the_spaces_that_they_solve(cli):
    for command in ("rule --elements 4", "rule --limit", "table --jobs 1 --elements 4", "blocks"):
        assert cli(f"{command} --degree 3 --continuity 1 --reduced 2").err.count("loses rank") == 1
        assert "loses rank" not in cli(f"{command} --degree 3 --reduced 2").err


def test_refining_and_elevating_agree_with_splipy():
    basis = splipy.BSplineBasis(4, [float(knot) for knot in UNEVEN.knots])
    assert UNEVEN.elevated(2).refined(4) == from_spline(
        splipy.Curve(basis).raise_order(2).refine(3)
    )
    assert uniform(2, 3, periodic=True).refined(2) == uniform(2, 6, periodic=True)
    assert uniform(2, 3, periodic=True).elevated(1) == uniform(3, 3, 1, periodic=True)
    assert UNEVEN.refined(1).elevated(0) == UNEVEN


def test_a_refined_space_remembers_what_was_typed():
    space = SplineSpace.from_breakpoints(2, [0, "0.333333", 1]).refined(2)
    with pytest.warns(HpquadWarning, match="snapping moved"):
        assert pickle.loads(pickle.dumps(space)).snapped().breakpoints[1] == F(1, 6)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: UNEVEN.refined(0), "at least 1"),
        (lambda: UNEVEN.refined(10**6), "more than 1,000,000 knots"),
        (lambda: uniform(101, 1).refined(2), "at most 100"),
        (lambda: UNEVEN.elevated(98), "limit is 100"),
        (lambda: UNEVEN.elevated(-1), "at least 0"),
        (lambda: UNEVEN.galerkin(reduced=3), "at most 2"),
        (lambda: uniform(1, 2).galerkin(0, 2), "cannot be reduced by 2"),
        (lambda: from_spline(splipy.Surface(), 2), "at most 1"),
        (lambda: from_spline(splipy.Volume()), "direction=0 to direction=2"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(InputError, match=message):
        call()


U, V = [0, 0, 0, 0.25, 1, 1, 1], [0, 0, 0.5, 1, 1]


def geomdl_surface():
    surface = geomdl.BSpline.Surface()
    surface.degree_u, surface.degree_v = 2, 1
    surface.set_ctrlpts([[0, 0, 0]] * 12, 4, 3)
    surface.knotvector_u, surface.knotvector_v = U, V
    return surface


def scipy_surface():
    x, y = np.random.default_rng(0).random((2, 99))
    return interpolate.LSQBivariateSpline(x, y, x, [0.25], [0.5], bbox=[0, 1, 0, 1], kx=2, ky=1)


def splinepy_surface():
    return pytest.importorskip("splinepy").BSpline([2, 1], [U, V], np.zeros((12, 2)))


def rhino_surface():
    surface = pytest.importorskip("rhino3dm").NurbsSurface.Create(3, False, 3, 2, 4, 3)
    for vector, knots in ((surface.KnotsU, U), (surface.KnotsV, V)):
        for i, knot in enumerate(knots[1:-1]):
            vector[i] = knot
    return surface


@pytest.mark.parametrize(
    "make",
    [
        lambda: splipy.Surface(splipy.BSplineBasis(3, U), splipy.BSplineBasis(2, V)),
        lambda: splipy.Volume(splipy.BSplineBasis(3, U), splipy.BSplineBasis(2, V)),
        geomdl_surface,
        scipy_surface,
        lambda: [np.array(U), np.array(V), np.zeros(12), 2, 1],
        lambda: SimpleNamespace(t=(np.array(U), np.array(V)), k=(2, 1)),  # as SciPy's NdBSpline
        splinepy_surface,
        rhino_surface,
    ],
)
def test_surfaces_and_volumes(make):
    assert from_spline(make(), direction=0) == SplineSpace(2, U)
    assert from_spline(make(), direction=1) == SplineSpace(1, V)


def test_scipys_univariate_splines():
    spline = interpolate.InterpolatedUnivariateSpline(range(7), np.cos(range(7)), k=3)
    for curve in (spline, spline.derivative(), spline.antiderivative()):
        x, w = gauss(from_spline(curve)).to_numpy()
        assert w @ curve(x) == pytest.approx(curve.integral(0, 6), abs=1e-14)
    assert from_spline(spline.derivative()).degree == 2


def test_ezdxf():
    layout, corners = ezdxf.new().modelspace(), [(0, 0), (1, 1), (2, 0), (3, 1)]
    entity = layout.add_open_spline(corners, degree=2, knots=U)
    assert from_spline(entity) == from_spline(entity.construction_tool()) == SplineSpace(2, U)


def test_knots_of_ezdxfs_making_get_a_warning():
    layout, corners = ezdxf.new().modelspace(), [(0, 0), (1, 1), (2, 0), (3, 1)]
    entity = layout.add_spline(corners, degree=2)
    with pytest.warns(HpquadWarning, match="fit points, of degree 3 where .* says 2") as remarks:
        assert from_spline(entity) == from_spline(entity.construction_tool())
    assert [remark.filename for remark in remarks] == [__file__]
    entity.control_points = corners
    with pytest.warns(HpquadWarning, match=r"from its control points\. "):
        assert from_spline(entity) == uniform(2, 2)


@pytest.mark.parametrize(
    "points",
    [
        {},
        {"fit_points": [(0, 0, 0)]},
        {"fit_points": [(0, 0, 0)] * 3},
        {"fit_points": [(0, 0, 0), (0, 0, 0), (1, 1, 0)]},
        {"control_points": [(0, 0, 0), (1, 1, 0)]},
    ],
)
def test_a_spline_of_ezdxf_with_too_few_points(points):
    entity = ezdxf.new().modelspace().add_spline()
    for name, values in points.items():
        setattr(entity, name, values)
    with pytest.raises(InputError, match="no knots, and ezdxf can make none"):
        from_spline(entity)


def test_rhinos_periodic_curves():
    rhino = pytest.importorskip("rhino3dm")
    curve = rhino.NurbsCurve.Create(True, 3, [rhino.Point3d(i, i * i, 0) for i in range(5)])
    assert from_spline(curve, periodic=True) == uniform(3, 5, interval=(0, 5), periodic=True)


def test_a_bezier_patch_of_splinepy():
    patch = pytest.importorskip("splinepy").Bezier([2, 1], np.zeros((6, 2)))
    assert from_spline(patch, 0) == uniform(2, 1)
