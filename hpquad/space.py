"""`SplineSpace`: a degree and exact knots."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
from gmpy2 import mpq

from hpquad.errors import HpquadWarning, InputError, quoted
from hpquad.limits import (
    MAX_CLASSICAL_DEGREE,
    MAX_DEGREE,
    MAX_KNOTS,
    check_degree,
    check_flag,
    check_knot_count,
    check_spline_degree,
    whole_number,
)
from hpquad.numerics.digits import brief
from hpquad.numerics.exact import as_list, objects, to_fraction, to_sympy
from hpquad.splines import paper_basis
from hpquad.splines.basis import local_knots, polynomial_pieces, spline_integrals
from hpquad.splines.mesh import (
    Mesh,
    mesh_from_breakpoints,
    mesh_from_knots,
    read_interval,
    uniform_mesh,
)
from hpquad.splines.other_libraries import is_periodic, periodic_mesh, read_basis
from hpquad.splines.periodic import closed, periodic_from_breakpoints, periodic_from_knots
from hpquad.splines.rounded_knots import Typed


@dataclass(frozen=True, init=False, repr=False, eq=False)
class SplineSpace:
    """The splines of one degree on one knot vector. Immutable and exact.

    ``knots`` follows SciPy: sorted, each end repeated ``degree + 1`` times. Unclamped knots mean
    SciPy's base interval. Integers, fractions, decimals, text such as "1/3" or "0.1", sympy
    rationals and mpf values are taken exactly, and a float is its binary value.

    With ``periodic=True`` the base interval is one period, and the knots outside it continue the
    pattern, as those of SciPy's periodic splines do. The two ends are then one knot, the seam.
    """

    _mesh: Mesh
    _typed: Typed

    def __init__(self, degree: int, knots: Iterable[Any], *, periodic: bool = False) -> None:
        degree, entries = check_degree(degree), as_list(knots, "the knots")
        read = periodic_from_knots if check_flag(periodic, "periodic") else mesh_from_knots
        vars(self).update(_mesh=read(degree, entries), _typed=Typed.among(entries))

    @classmethod
    def _of(cls, mesh: Mesh, typed: Typed | None = None) -> "SplineSpace":
        space = object.__new__(cls)
        vars(space).update(_mesh=mesh, _typed=typed or Typed())
        return space

    @classmethod
    def uniform(
        cls,
        degree: int,
        elements: int,
        continuity: int | None = None,
        interval: Iterable[Any] = (0, 1),
        *,
        periodic: bool = False,
    ) -> "SplineSpace":
        """Return the space on equal elements. ``continuity`` is degree - 1 by default."""
        degree = check_degree(degree)
        elements = whole_number(elements, "the number of elements", 1, MAX_KNOTS)
        if continuity is None:
            continuity = degree - 1
        continuity = whole_number(continuity, f"the continuity of degree {degree}", -1, degree - 1)
        ends = as_list(interval, "the interval's ends")
        mesh = uniform_mesh(degree, elements, degree - continuity, *read_interval(ends))
        if check_flag(periodic, "periodic"):
            mesh = closed(mesh, seam=degree - continuity)
        return cls._of(mesh, replace(Typed.among(ends), uniform=True))

    @classmethod
    def from_breakpoints(
        cls,
        degree: int,
        breakpoints: Iterable[Any],
        multiplicities: int | Iterable[int] = 1,
        *,
        periodic: bool = False,
    ) -> "SplineSpace":
        """Return the space with one multiplicity for each interior breakpoint, or one for all.

        In a periodic space the first and the last breakpoint are one knot, the seam. Its
        multiplicity comes first.
        """
        degree, entries = check_degree(degree), as_list(breakpoints, "the breakpoints")
        periodic = check_flag(periodic, "periodic")
        read = periodic_from_breakpoints if periodic else mesh_from_breakpoints
        return cls._of(read(degree, entries, multiplicities), Typed.among(entries))

    @classmethod
    def from_spline(cls, spline: Any, *, periodic: bool | None = None) -> "SplineSpace":
        """Return the space of a SciPy BSpline or tck tuple, a splipy basis or a geomdl curve.

        A periodic spline gives its periodic space only with ``periodic=True``. Otherwise it gives
        the larger open space, with a warning unless ``periodic`` is False.
        """
        basis = read_basis(spline)
        degree, entries = check_degree(basis.degree), as_list(basis.knots, "the spline's knots")
        if periodic is not None and check_flag(periodic, "periodic"):
            return cls._of(periodic_mesh(basis, entries), Typed.among(entries))
        mesh = mesh_from_knots(degree, entries, from_spline=True)
        if periodic is None and is_periodic(basis, entries):
            warnings.warn(
                "this spline is periodic, and is taken for the larger open space, whose rules have"
                " more nodes. Pass periodic=True for its own space, or periodic=False for this one",
                HpquadWarning,
                stacklevel=2,
            )
        return cls._of(mesh, Typed.among(entries))

    @property
    def degree(self) -> int:
        return self._mesh.degree

    @property
    def periodic(self) -> bool:
        """Whether the splines go on smoothly from the interval's end to its start."""
        return self._mesh.periodic

    @property
    def dimension(self) -> int:
        """The number of B-splines."""
        return self._mesh.dimension

    @property
    def elements(self) -> int:
        """The number of knot spans that have a length."""
        return len(self._mesh.breaks) - 1

    @property
    def interval(self) -> tuple[Fraction, Fraction]:
        return to_fraction(self._mesh.start), to_fraction(self._mesh.end)

    @cached_property
    def breakpoints(self) -> tuple[Fraction, ...]:
        """The distinct knots, both ends included."""
        return tuple(map(to_fraction, self._mesh.breaks))

    @cached_property
    def multiplicities(self) -> tuple[int, ...]:
        """The multiplicity of each interior breakpoint, after the seam's if there is one."""
        return tuple(self._mesh.counts[0 if self.periodic else 1 : -1].tolist())

    @cached_property
    def knots(self) -> tuple[Fraction, ...]:
        """The knot vector: an open one, or a periodic one that runs on past both ends."""
        if self.periodic:
            return tuple(map(to_fraction, self._mesh.knots))
        return tuple(np.repeat(np.array(self.breakpoints, dtype=object), self._mesh.counts))

    def pieces(self, element: int, *, normalized: bool = True) -> dict[int, Any]:
        """Return {index of the B-spline: its sympy Poly in x} on an element, both counted from 0.

        ``normalized=False`` gives the paper's basis, with its outer knots.
        """
        mesh = self._mesh
        check_spline_degree(self.degree, "symbolic pieces")
        element = whole_number(element, "the element", 0, self.elements - 1)
        span = int(mesh.element_spans[element])
        knots = mesh.knots if normalized else paper_basis.extended_knots(mesh)
        pieces = polynomial_pieces(self.degree, local_knots(self.degree, knots, span))
        result: dict[int, Any] = {}
        for i, piece in enumerate(pieces, span - self.degree):
            support = 1 if normalized else to_sympy(knots[i + self.degree + 1] - knots[i])
            index = i % self.dimension  # a periodic B-spline can wrap round onto itself
            result[index] = piece.quo_ground(support) + result.get(index, 0)
        return result

    def integrals(self, *, normalized: bool = True) -> tuple[Fraction, ...]:
        """Return each B-spline's integral. ``normalized=False`` gives the paper's basis."""
        mesh = self._mesh
        if normalized:
            return tuple(
                map(to_fraction, spline_integrals(mesh.degree, mesh.knots)[: mesh.dimension])
            )
        return tuple(map(to_fraction, paper_basis.integrals(mesh)))

    def galerkin(self) -> "SplineSpace":
        """Return the space of all products of these splines and of their first derivatives."""
        mesh, degree = self._mesh, 2 * self.degree
        limit = MAX_CLASSICAL_DEGREE if self.elements == 1 and not self.periodic else MAX_DEGREE
        if degree > limit:
            raise InputError(
                f"the Galerkin space would have degree {degree}, and the limit is {limit:,}"
            )
        counts = np.minimum(mesh.counts + self.degree + 1, degree + 1)
        check_knot_count(int(counts.sum()))
        return self._of(replace(mesh, degree=degree, counts=counts), self._typed)

    def snapped(self) -> "SplineSpace":
        """Move rounded knots, such as 0.166667, to the simple fractions that they stand for.

        Only knots that came as decimals or floats move, each within its printed precision. An
        `HpquadWarning` says what moved.
        """
        mesh, moves = self._mesh, list(self._typed.moves())
        targets = {value: target for _, value, target in moves}
        if self._typed.uniform:
            ends = (targets.get(end, end) for end in (mesh.start, mesh.end))
            result = mesh.mapped(*read_interval(list(ends)))
        else:
            try:
                knots = [targets.get(t, t) for t in mesh.opened().knots]
                result = mesh_from_knots(self.degree, knots)
            except InputError as error:
                raise InputError(f"these knots cannot be snapped, since then {error}") from None
            result = closed(result, seam=mesh.counts[0]) if self.periodic else result
        if moves:
            listed = ", ".join(f"{text} to {brief(target)}" for text, _, target in moves[:50])
            more = f", and {len(moves) - 50:,} more" if len(moves) > 50 else ""
            merged = len(mesh.breaks) - len(result.breaks)
            merges = f"; this merged knots, leaving {len(result.breaks)} distinct" if merged else ""
            warnings.warn(f"snapping moved {listed}{more}{merges}", HpquadWarning, stacklevel=2)
        return self._of(result)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, SplineSpace):
            return NotImplemented
        ours, theirs = self._mesh, other._mesh
        return (
            (ours.degree, ours.periodic) == (theirs.degree, theirs.periodic)
            and np.array_equal(ours.counts, theirs.counts)
            and np.array_equal(ours.breaks, theirs.breaks)
        )

    def __hash__(self) -> int:
        return hash((self.degree, self.dimension, *self._mesh.breaks))

    def __reduce__(self) -> tuple[Any, ...]:
        points, typed = [str(point) for point in self._mesh.breaks], self._typed
        state = (typed.floats, typed.decimals, typed.uniform)
        restore = _restore_periodic if self.periodic else _restore
        return restore, (self.degree, points, self._mesh.counts.tolist(), *state)

    def __str__(self) -> str:
        mesh, counts = self._mesh, set(self.multiplicities)
        smooth = f"C{self.degree - min(counts)}, " if len(counts) == 1 else ""
        smooth = "mixed continuity, " if len(counts) > 1 else smooth
        kind = "equal elements" if mesh.uniform else "uneven elements"
        kind = "element" if self.elements == 1 else kind
        return (
            f"degree {self.degree}, {smooth}{'periodic, ' * self.periodic}{self.elements} {kind}"
            f" on [{brief(mesh.start)}, {brief(mesh.end)}], dimension {self.dimension}"
        )

    def __repr__(self) -> str:
        return f"<SplineSpace: {self}>"


def _restore(degree: int, points: list[str], counts: list[int], *typed: Any) -> SplineSpace:
    """Rebuild a pickled space. Saved pickles name this function, so it keeps its arguments."""
    return SplineSpace._of(Mesh(degree, objects(map(mpq, points)), np.array(counts)), Typed(*typed))


def _restore_periodic(
    degree: int, points: list[str], counts: list[int], *typed: Any
) -> SplineSpace:
    """Rebuild a pickled periodic space. Its own name keeps older releases from misreading it."""
    space = _restore(degree, points, counts, *typed)
    return SplineSpace._of(replace(space._mesh, periodic=True), space._typed)


def check_space(space: Any) -> SplineSpace:
    if not isinstance(space, SplineSpace):
        raise InputError(
            f"expected a SplineSpace, not {quoted(space)}. Make one with SplineSpace(degree,"
            " knots), SplineSpace.uniform(degree, elements) or SplineSpace.from_spline(spline)"
        )
    return space


def remark_on_knots(space: SplineSpace, digits: int) -> None:
    """Warn the caller's caller, once, if the knots may not be the ones that were meant."""
    if message := space._typed.remark(digits, space._mesh.shortest):
        warnings.warn(message, HpquadWarning, stacklevel=3)
