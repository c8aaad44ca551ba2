"""Sets a table on the mesh on which it is checked, and refuses at once what is too large."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import gmpy2
from gmpy2 import mpq

from hpquad.checking.tolerances import Scales, with_tolerances
from hpquad.checking.user_table import UserTable
from hpquad.errors import InputError
from hpquad.families.member import Member, Values
from hpquad.limits import MAX_DEGREE, check_classical_work, check_work
from hpquad.numerics.balls import midpoint
from hpquad.numerics.digits import DOUBLE_DIGITS, round_significant
from hpquad.numerics.exact import exact_array
from hpquad.problem import Fixed, check_ends
from hpquad.solver.gauss import check_request
from hpquad.space import SplineSpace, mesh_near, stand_in, unbounded_ends
from hpquad.splines.mesh import Mesh, uniform_mesh
from hpquad.weights import Weight
from hpquad.weights.jacobi import as_jacobi


class Stage(NamedTuple):
    mesh: Mesh
    scales: Scales
    table: UserTable
    model: Callable[[int], Values] | None = None  # as for `Equations`

    @classmethod
    def of_space(
        cls,
        space: SplineSpace,
        fixed: Fixed,
        weight: Weight | None,
        nodes: list[Any],
        weights: list[Any],
        tolerance: Any,
        *,
        half: bool,
    ) -> "Stage":
        near = stand_in(space, DOUBLE_DIGITS, weight)
        mesh = near.mesh
        check_ends(mesh, fixed)
        if half and mesh.periodic:
            raise InputError("a table for a periodic space must be whole")
        check_request(mesh, 1, near.weight, fixed)
        scales = _scales(mesh, near.weight)
        table = with_tolerances(nodes, weights, mesh, scales, tolerance)
        count, digits = len(table) * (1 + half), table.finest()
        check_request(mesh, digits, near.weight, fixed)
        if mesh.degree <= MAX_DEGREE:
            check_work(mesh.degree, max(count, mesh.dimension), digits)
        else:
            check_classical_work(count, digits, is_legendre=not (fixed or weight))
        return cls(mesh, scales, table)

    @classmethod
    def of_member(
        cls,
        member: Member,
        space: SplineSpace,
        nodes: list[Any],
        weights: list[Any],
        tolerance: Any,
    ) -> "Stage":
        """An infinite end gives way to one beyond all nodes, since polynomials do not mind."""
        start, end = interval = mesh_near(space, 1_000).interval
        own = member.exact(interval, 1)
        reach = max(abs(own.nodes).max(), abs(exact_array(nodes, "node")).max(), -start, end)
        far = round_significant(reach * mpq(6, 5), 2)
        left, right = unbounded_ends(space)
        mesh = uniform_mesh(member.degree, 1, 1, -far if left else start, far if right else end)
        scales = max(abs(own.nodes).max(), -start, end), own.weights.sum()
        table = with_tolerances(nodes, weights, None, scales, tolerance, unbounded=left or right)
        check_classical_work(member.points, table.finest())
        return cls(mesh, scales, table, partial(member.exact, interval))


def _scales(mesh: Mesh, weight: Weight | None) -> Scales:
    if weight is None:
        return mesh.reach, mesh.reach
    jacobi = as_jacobi(weight, mesh)
    with gmpy2.context():  # not the caller's, which may have few bits or trap rounding
        mass = midpoint(jacobi.mass(30)) if jacobi else weight.moments(mesh, 30).sum()
    return mesh.reach, mesh.reach * mpq(mass) / (mesh.end - mesh.start)
