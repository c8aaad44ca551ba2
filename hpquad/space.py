"""`SplineSpace`: a degree and exact knots."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property, partial
from typing import Any, TypeAlias

import numpy as np
from gmpy2 import mpq

from hpquad.errors import InputError, quoted, warn
from hpquad.irrational.anchors import Anchors, Ends, anchored, read_ends, read_knots
from hpquad.irrational.constant import Constant
from hpquad.irrational.stand_in import StandIn
from hpquad.irrational.unbounded import BOUNDED, Unbounded, end_texts, interval_text
from hpquad.limits import (
    MAX_CLASSICAL_DEGREE,
    MAX_DEGREE,
    MAX_KNOTS,
    check_degree,
    check_flag,
    check_spline_degree,
    whole_number,
)
from hpquad.numerics.digits import DOUBLE_DIGITS, brief, exact_text
from hpquad.numerics.exact import Array, as_list, objects, to_exact, to_fraction, to_sympy
from hpquad.numerics.floats import floats_among, remark_on_floats
from hpquad.splines import derived, paper_basis
from hpquad.splines.basis import local_knots, polynomial_pieces, spline_integrals
from hpquad.splines.mesh import (
    Mesh,
    mesh_from_breakpoints,
    mesh_from_knots,
    uniform_mesh,
)
from hpquad.splines.other_libraries import is_periodic, periodic_mesh, read_basis
from hpquad.splines.periodic import closed, periodic_from_breakpoints, periodic_from_knots
from hpquad.splines.rounded_knots import Typed
from hpquad.weights import Weight

Knot: TypeAlias = Fraction | Any  # a sympy number, in a space that is not rational


@dataclass(frozen=True, init=False, repr=False, eq=False)
class SplineSpace:
    """The splines of one degree on one knot vector. Immutable and exact.

    Args:
        degree: The degree of the polynomial pieces.
        knots: As in SciPy: sorted, with each end repeated ``degree + 1`` times. Unclamped knots
            mean SciPy's base interval. Integers, fractions, decimals, text such as "1/3" or "0.1",
            sympy numbers and mpf values are taken exactly, as are formulas such as "2*pi" and
            ``mpmath.pi``. A float is its binary value.
        periodic: Makes the base interval one period. The knots outside it must continue the
            pattern, as those of SciPy's periodic splines do. The two ends are then one knot, the
            seam.

    >>> import hpquad
    >>> hpquad.SplineSpace(2, [0, 0, 0, "1/3", 1, 1, 1])
    <SplineSpace: degree 2, C1, 2 uneven elements on [0, 1], dimension 4>
    """

    _mesh: Mesh  # only the skeleton, if there are anchors
    _typed: Typed
    _anchors: Anchors | None  # if some knot is not rational
    _unbounded: Unbounded = BOUNDED  # the mesh is then only a frame, for a rule by name

    def __init__(self, degree: int, knots: Iterable[Any], *, periodic: bool = False) -> None:
        degree = check_degree(degree)
        entries = as_list(knots, "the knots")
        read = periodic_from_knots if check_flag(periodic, "periodic") else mesh_from_knots
        mesh, anchors = read_knots(entries, "knot", partial(read, degree))
        vars(self).update(_mesh=mesh, _typed=Typed.among(entries), _anchors=anchors)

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
        """Return the space on equal elements.

        Args:
            degree: The degree of the polynomial pieces.
            elements: How many there are.
            continuity: At each interior knot, from -1 for a jump to the default, degree - 1.
            interval: Its start and its end.
            periodic: Joins the two ends, with the same continuity.

        >>> import hpquad
        >>> hpquad.SplineSpace.uniform(3, 4, continuity=1, interval=(-1, 1))
        <SplineSpace: degree 3, C1, 4 equal elements on [-1, 1], dimension 10>
        """
        degree = check_degree(degree)
        elements = whole_number(elements, "the number of elements", 1, MAX_KNOTS)
        if continuity is None:
            continuity = degree - 1
        continuity = whole_number(continuity, f"the continuity of degree {degree}", -1, degree - 1)
        ends = as_list(interval, "the interval's ends")
        unit = uniform_mesh(degree, elements, degree - continuity, mpq(0), mpq(1))
        mesh, anchors = anchored(unit, read_ends(ends))
        if check_flag(periodic, "periodic"):
            mesh = closed(mesh, seam=degree - continuity)
        return space_on(mesh, replace(Typed.among(ends), uniform=True), anchors)

    @classmethod
    def from_breakpoints(
        cls,
        degree: int,
        breakpoints: Iterable[Any],
        multiplicities: int | Iterable[int] = 1,
        *,
        periodic: bool = False,
    ) -> "SplineSpace":
        """Return the space on these distinct knots.

        Args:
            degree: The degree of the polynomial pieces.
            breakpoints: The ends of the elements, in ascending order.
            multiplicities: One for each interior breakpoint, or one for all.
            periodic: Makes the first and the last breakpoint one knot, the seam. Its multiplicity
                comes first.

        >>> import hpquad
        >>> hpquad.SplineSpace.from_breakpoints(3, [0, 1, 2, 4], multiplicities=[2, 1])
        <SplineSpace: degree 3, mixed continuity, 3 uneven elements on [0, 4], dimension 7>
        """
        degree = check_degree(degree)
        entries = as_list(breakpoints, "the breakpoints")
        periodic = check_flag(periodic, "periodic")
        read = periodic_from_breakpoints if periodic else mesh_from_breakpoints
        mesh, anchors = read_knots(
            entries, "breakpoint", lambda points: read(degree, points, multiplicities)
        )
        return space_on(mesh, Typed.among(entries), anchors)

    @classmethod
    def from_spline(
        cls, spline: Any, direction: int | None = None, *, periodic: bool | None = None
    ) -> "SplineSpace":
        """Return the space of another library's spline.

        Args:
            spline: One of SciPy, splipy, geomdl, splinepy, ezdxf or rhino3dm.
            direction: Of a surface or a volume, counted from 0.
            periodic: If True, a periodic spline gives its periodic space. Otherwise it gives the
                larger open space, with a warning unless this is False.

        >>> import hpquad, scipy.interpolate
        >>> spline = scipy.interpolate.make_interp_spline([0, 1, 2, 3, 4], [1, 0, 2, 0, 1])
        >>> hpquad.SplineSpace.from_spline(spline)
        <SplineSpace: degree 3, C2, 2 equal elements on [0, 4], dimension 5>
        """
        basis = read_basis(spline, direction)
        degree = check_degree(basis.degree)
        entries = as_list(basis.knots, "the spline's knots")
        if periodic is not None and check_flag(periodic, "periodic"):
            return space_on(periodic_mesh(basis, entries), Typed.among(entries))
        mesh = mesh_from_knots(degree, entries, from_spline=True)
        if periodic is None and is_periodic(basis, entries):
            warn(
                "this spline is periodic, and is taken for the larger open space, whose rules have"
                " more nodes. Pass periodic=True for its own space, or periodic=False for this one"
            )
        return space_on(mesh, Typed.among(entries))

    @property
    def degree(self) -> int:
        """The degree of the polynomial pieces."""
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
    def interval(self) -> tuple[Knot, Knot]:
        """The first and the last breakpoint."""
        start, end = self._numbers(self._mesh.breaks[[0, -1]])
        return start, end

    @cached_property
    def breakpoints(self) -> tuple[Knot, ...]:
        """The distinct knots, both ends included: fractions, or sympy numbers if one is none."""
        return self._numbers(self._mesh.breaks)

    @cached_property
    def multiplicities(self) -> tuple[int, ...]:
        """The multiplicity of each interior breakpoint, after the seam's if there is one."""
        return tuple(self._mesh.counts[0 if self.periodic else 1 : -1].tolist())

    @cached_property
    def knots(self) -> tuple[Knot, ...]:
        """The knot vector: an open one, or a periodic one that runs on past both ends."""
        if self.periodic:
            return self._numbers(self._mesh.knots)
        return tuple(np.repeat(np.array(self.breakpoints, dtype=object), self._mesh.counts))

    def pieces(self, element: int, *, normalized: bool = True) -> dict[int, Any]:
        """Return {index of the B-spline: its sympy Poly in x} on one element.

        Args:
            element: Counted from 0, as the B-splines are.
            normalized: False gives the paper's basis, with its outer knots.

        >>> import hpquad
        >>> hpquad.SplineSpace.uniform(1, 2).pieces(1)
        {1: Poly(-2*x + 2, x, domain='QQ'), 2: Poly(2*x - 1, x, domain='QQ')}
        """
        mesh = mesh_of(self, "pieces")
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

    def integrals(self, *, normalized: bool = True) -> tuple[Knot, ...]:
        """Return each B-spline's integral.

        Args:
            normalized: False gives the paper's basis.

        >>> import hpquad
        >>> hpquad.SplineSpace.uniform(1, 2).integrals()
        (Fraction(1, 4), Fraction(1, 2), Fraction(1, 4))
        """
        if normalized and self._anchors:
            return tuple(spline_integrals(self.degree, objects(self.knots))[: self.dimension])
        mesh = mesh_of(self, "the paper's basis")
        if normalized:
            return tuple(
                map(to_fraction, spline_integrals(mesh.degree, mesh.knots)[: mesh.dimension])
            )
        return tuple(map(to_fraction, paper_basis.integrals(mesh)))

    def galerkin(self, derivatives: int = 1, reduced: int = 0) -> "SplineSpace":
        """Return the space of all products of these splines and of their derivatives.

        Args:
            derivatives: The highest order: 0 for mass matrices alone, 1 for stiffness matrices, and
                2 for plates and shells.
            reduced: Lowers the degree by 1 or 2, and keeps the continuity. The rule then has fewer
                nodes, and is no longer exact for all products. Too few nodes get a warning.

        >>> import hpquad
        >>> hpquad.SplineSpace.uniform(3, 10).galerkin()
        <SplineSpace: degree 6, C1, 10 equal elements on [0, 1], dimension 52>
        >>> hpquad.SplineSpace.uniform(3, 10).galerkin(reduced=2)
        <SplineSpace: degree 4, C1, 10 equal elements on [0, 1], dimension 32>
        """
        derivatives = whole_number(derivatives, "the number of derivatives", 0, MAX_DEGREE)
        reduced = whole_number(reduced, "the reduction", 0, 2)
        products = derived.products(check_space(self)._mesh, derivatives, reduced)
        if reduced and derived.loses_rank(self._mesh, products):
            warn(
                f"reduced by {reduced}, the rule has too few nodes for these B-splines, so the mass"
                " matrix loses rank. Reduce by less, or take more elements or smoother splines"
            )
        return space_on(products, self._typed, self._anchors)

    def refined(self, parts: int) -> "SplineSpace":
        """Return the space in which simple knots split each element.

        Args:
            parts: The number of equal parts that each element becomes.

        >>> import hpquad
        >>> hpquad.SplineSpace.uniform(3, 2, continuity=0).refined(2).multiplicities
        (1, 3, 1)
        """
        parts = whole_number(parts, "the number of parts", 1, MAX_KNOTS)
        typed = replace(self._typed, parts=self._typed.parts * parts)
        return space_on(derived.refined(check_space(self)._mesh, parts), typed, self._anchors)

    def elevated(self, by: int) -> "SplineSpace":
        """Return the space of a higher degree, with the same continuity.

        Args:
            by: What is added to the degree.

        >>> import hpquad
        >>> hpquad.SplineSpace.uniform(2, 4).elevated(1)
        <SplineSpace: degree 3, C1, 4 equal elements on [0, 1], dimension 10>
        """
        by = whole_number(by, "the elevation", 0, MAX_CLASSICAL_DEGREE)
        return space_on(derived.elevated(check_space(self)._mesh, by), self._typed, self._anchors)

    def snapped(self) -> "SplineSpace":
        """Move rounded knots, such as 0.166667, to the simple fractions that they stand for.

        Only knots that came as decimals or floats move, each within its printed precision. An
        `HpquadWarning` says what moved.

        >>> import hpquad, warnings
        >>> space = hpquad.SplineSpace.from_breakpoints(2, [0, "0.333333", 1])
        >>> with warnings.catch_warnings(action="ignore"):
        ...     space.snapped().breakpoints[1]
        Fraction(1, 3)
        """
        moves = list(self._typed.moves())
        targets = {value: target for _, value, target in moves}
        parts = self.elements if self._typed.uniform else self._typed.parts
        result = derived.moved(mesh_of(self, "snapping"), targets, parts)
        if moves:
            listed = ", ".join(f"{text} to {brief(target)}" for text, _, target in moves[:50])
            more = f", and {len(moves) - 50:,} more" if len(moves) > 50 else ""
            merged = len(self._mesh.breaks) - len(result.breaks)
            merges = f"; this merged knots, leaving {len(result.breaks)} distinct" if merged else ""
            warn(f"snapping moved {listed}{more}{merges}")
        return space_on(result)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, SplineSpace):
            return NotImplemented
        ours, theirs = self._mesh, other._mesh
        return (
            (ours.degree, ours.periodic) == (theirs.degree, theirs.periodic)
            and self._unbounded == other._unbounded
            and np.array_equal(ours.counts, theirs.counts)
            and self._has_breakpoints_of(other)
        )

    def __hash__(self) -> int:
        points = self._anchors.ends if self._anchors else self._mesh.breaks
        return hash((self.degree, self.dimension, *points))

    def __reduce__(self) -> tuple[Any, ...]:
        points = [str(point) for point in self._mesh.breaks]
        typed = self._typed
        state = (typed.floats, typed.decimals, typed.uniform, *[typed.parts] * (typed.parts > 1))
        restore = _restore_periodic if self.periodic else _restore
        arguments = (self.degree, points, self._mesh.counts.tolist(), *state)
        if any(self._unbounded):
            return _restore_unbounded, (arguments, self._unbounded)
        if self._anchors:
            return _restore_anchored, (restore, arguments, self._anchors.values)
        return restore, arguments

    def __str__(self) -> str:
        start, end = map(str, ends_of_space(self))
        counts = set(self.multiplicities)
        smooth = f"C{self.degree - min(counts)}, " if len(counts) == 1 else ""
        smooth = "mixed continuity, " if len(counts) > 1 else smooth
        kind = "equal elements" if is_uniform(self) else "uneven elements"
        kind = "element" if self.elements == 1 else kind
        return (
            f"degree {self.degree}, {smooth}{'periodic, ' * self.periodic}{self.elements} {kind}"
            f" on {interval_text((start, end), self._unbounded)}, dimension {self.dimension}"
        )

    def __repr__(self) -> str:
        return f"<SplineSpace: {self}>"

    def _numbers(self, points: Array) -> tuple[Knot, ...]:
        if any(self._unbounded):
            ends = zip(end_texts(("", ""), self._unbounded), points, strict=True)
            return tuple(float(text) if text else to_fraction(end) for text, end in ends)
        return tuple(
            self._anchors.expressions(points) if self._anchors else map(to_fraction, points)
        )

    def _has_breakpoints_of(self, other: "SplineSpace") -> bool:
        ours, theirs = self._anchors, other._anchors
        if ours and theirs and len(ours.values) != len(theirs.values):  # one has been refined
            return ours.constants(self._mesh.breaks) == theirs.constants(other._mesh.breaks)
        return ours == theirs and np.array_equal(self._mesh.breaks, other._mesh.breaks)

    @cached_property
    def _stand_ins(self) -> dict[int, StandIn]:
        return {}


def space_on(
    mesh: Mesh,
    typed: Typed | None = None,
    anchors: Anchors | None = None,
    unbounded: Unbounded = BOUNDED,
) -> SplineSpace:
    """Make a space from a mesh that is known to be in order."""
    space = object.__new__(SplineSpace)
    vars(space).update(_mesh=mesh, _typed=typed or Typed(), _anchors=anchors, _unbounded=unbounded)
    return space


def mesh_of(space: SplineSpace, task: str = "this") -> Mesh:
    """Return the knots in the form that the rest of the package works on, if they are rational.

    Code that can take any space asks for `mesh_near` or `stand_in` instead.
    """
    check_space(space)
    if space._anchors:
        knot = next(value for value in space._anchors.values if value.rational is None)
        raise InputError(
            f"the knots must be rational for {task}, and this space has {quoted(knot.text)}"
        )
    return space._mesh


def mesh_near(space: SplineSpace, dps: int = DOUBLE_DIGITS) -> Mesh:
    """Return the mesh, or one that a rule of so many digits cannot tell from it."""
    return stand_in(space, dps).mesh


def stand_in(space: SplineSpace, dps: int, weight: Weight | None = None) -> StandIn:
    """Return the rational problem that is solved for a space and a weight."""
    if space._anchors is None:
        return StandIn(space._mesh, weight)
    if dps not in space._stand_ins:
        space._stand_ins[dps] = StandIn.of(space._mesh, space._anchors, dps)
    return space._stand_ins[dps].weighted(weight, space._anchors.ends)


def is_rational(space: SplineSpace) -> bool:
    return space._anchors is None and not any(space._unbounded)


def unbounded_ends(space: SplineSpace) -> Unbounded:
    return space._unbounded


def interval_texts(space: SplineSpace) -> list[str]:
    """Spell the ends so that they read back exactly."""
    start, end = ends_of_space(space)
    return end_texts((start.text, end.text), space._unbounded)


def is_uniform(space: SplineSpace) -> bool:
    return space._mesh.uniform and (space._anchors is None or space._anchors.rigid)


def ends_of_space(space: SplineSpace) -> Ends:
    if space._anchors:
        return space._anchors.ends
    return Constant.of(space._mesh.start), Constant.of(space._mesh.end)


def breakpoint_texts(space: SplineSpace) -> list[str]:
    """Spell the breakpoints so that they read back exactly."""
    if space._anchors:
        return [value.text for value in space._anchors.constants(space._mesh.breaks)]
    return list(map(exact_text, space._mesh.breaks))


def without_remark(space: SplineSpace) -> SplineSpace:
    """Return the same space, which has forgotten how its knots were typed."""
    return space_on(space._mesh, None, space._anchors, space._unbounded)


def mapped_space(space: SplineSpace, ends: Ends) -> SplineSpace:
    if space._anchors:
        mesh, anchors = anchored(space._mesh, space._anchors.mapped(ends))
    else:
        mesh, anchors = anchored(space._mesh.mapped(mpq(0), mpq(1)), ends)
    return space_on(mesh, None, anchors, space._unbounded)


def mirrored(space: SplineSpace) -> SplineSpace:
    """Return the space that runs the other way. Its typed knots are mirrored too."""
    mesh = mesh_of(space)
    if mesh.symmetric:
        return space
    total = mesh.start + mesh.end
    decimals = tuple(exact_text(total - to_exact(text)) for text in space._typed.decimals)
    image = replace(mesh, breaks=total - mesh.breaks[::-1], counts=mesh.counts[::-1])
    return space_on(image, Typed(decimals=decimals))


def _restore(degree: int, points: list[str], counts: list[int], *typed: Any) -> SplineSpace:
    """Rebuild a pickled space. Saved pickles name this function, so it keeps its arguments."""
    return space_on(Mesh(degree, objects(map(mpq, points)), np.array(counts)), Typed(*typed))


def _restore_periodic(
    degree: int, points: list[str], counts: list[int], *typed: Any
) -> SplineSpace:
    """Rebuild a pickled periodic space. Its own name keeps older releases from misreading it."""
    space = _restore(degree, points, counts, *typed)
    return space_on(replace(space._mesh, periodic=True), space._typed)


def _restore_anchored(
    restore: Callable[..., SplineSpace], arguments: tuple[Any, ...], values: tuple[Constant, ...]
) -> SplineSpace:
    """Rebuild a pickled space that is not rational. Saved pickles name this function too."""
    skeleton = restore(*arguments)
    return space_on(skeleton._mesh, skeleton._typed, Anchors(values))


def _restore_unbounded(arguments: tuple[Any, ...], unbounded: Unbounded) -> SplineSpace:
    """Rebuild a pickled space on an infinite interval. Saved pickles name this function too."""
    return space_on(_restore(*arguments)._mesh, unbounded=unbounded)


def check_space(space: Any, *, may_be_infinite: bool = False) -> SplineSpace:
    if not isinstance(space, SplineSpace):
        raise InputError(
            f"expected a SplineSpace, not {quoted(space)}. Make one with SplineSpace(degree,"
            " knots), SplineSpace.uniform(degree, elements) or SplineSpace.from_spline(spline)"
        )
    if any(space._unbounded) and not may_be_infinite:
        raise InputError(f"this needs a finite interval, and the space is {space}")
    return space


def remark_on_knots(space: SplineSpace, digits: int) -> bool:
    """Warn the caller's caller if the knots may not be the ones that were meant. Tell if it did."""
    shortest = mesh_near(space, digits).shortest
    if message := space._typed.remark(digits, shortest, is_rational(space)):
        warn(message)
    return bool(message)


def remark_on_ends(ends: list[Any], space: SplineSpace, digits: int) -> None:
    """Do the same for the ends that a space was mapped to."""
    if message := remark_on_floats(floats_among(ends), digits, mesh_near(space, digits).length):
        warn(message)
