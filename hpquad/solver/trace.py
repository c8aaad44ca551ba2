"""`trace`: the paper's algorithm, wholly in mpmath, with everything that happens on the way."""

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, fields
from fractions import Fraction
from functools import partial
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from hpquad import progress
from hpquad.errors import InputError, SolveError, quoted
from hpquad.layout import Layout
from hpquad.limits import MAX_STEPS, check_digits, whole_number
from hpquad.numerics.digits import brief
from hpquad.numerics.exact import Array, as_list
from hpquad.problem import pose
from hpquad.rule import Rule, make_rule
from hpquad.solver.arithmetic import Mpmath
from hpquad.solver.crossings import Crossing, Visit, crossings, revisited
from hpquad.solver.finish import finish
from hpquad.solver.gauss import check_size, gauss
from hpquad.solver.moments import Moments
from hpquad.solver.paths import along_edges, geodesic
from hpquad.solver.refine import Refined
from hpquad.solver.scout import converged, tracking_digits
from hpquad.solver.sources import source_mesh, source_rule
from hpquad.solver.system import Guess, System
from hpquad.solver.tracer import StepControl, follow
from hpquad.space import SplineSpace, check_space, mesh_of, remark_on_knots, space_on
from hpquad.splines.mesh import Mesh, mesh_from_knots

_ADAPTIVE_STEPS = 16  # at least, so that a node seldom crosses a knot and back unseen


@dataclass(frozen=True, repr=False)
class _Deferring:
    """A frozen dataclass with a field that is computed when it is first read, or pickled."""

    @classmethod
    def deferring(cls, name: str, compute: Callable[[], Any], **others: Any) -> Self:
        instance = object.__new__(cls)
        vars(instance).update(others, _deferred={name: compute})
        return instance

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            if name not in vars(self).get("_deferred", ()):
                raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")
            return vars(self).setdefault(name, self._deferred[name]())

    def __getstate__(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}


@dataclass(frozen=True, repr=False)
class Step(_Deferring):
    """The rule at one time of a trace."""

    t: Fraction
    rule: Rule

    @property
    def knots(self) -> tuple[Fraction, ...]:
        """The open knot vector at this time."""
        return self.rule.space.knots

    def __repr__(self) -> str:
        return f"<Step at t = {self.t}: nodal pattern {self.rule.nodal_pattern}>"


@dataclass(frozen=True, repr=False)
class Trace(_Deferring):
    """What `trace` found. The rules on the way and the crossings are computed when they are read.

    Attributes:
        path: "geodesic", or the order in which the knots moved.
        steps: From t = 0 to t = 1. Each has ``t``, ``knots`` and ``rule``.
        crossings: Where a node passed a knot, in order of time. Each has ``t``, ``node`` and
            ``knot``.

    >>> import hpquad
    >>> run = hpquad.trace(hpquad.SplineSpace.uniform(3, 5))
    >>> run.steps[-1].t, [(crossing.node, crossing.knot) for crossing in run.crossings]
    (Fraction(1, 1), [(2, 2), (3, 3)])
    """

    path: str | tuple[int, ...]
    steps: tuple[Step, ...]
    crossings: tuple[Crossing, ...]

    @property
    def rule(self) -> Rule:
        """The rule at the end of the path."""
        return self.steps[-1].rule

    def __repr__(self) -> str:
        return (
            f"<Trace along {self.path} to {self.rule.space}:"
            f" {len(self.steps) - 1} steps, {len(self.crossings)} crossings>"
        )


def trace(
    space: SplineSpace,
    dps: int = 20,
    *,
    source: str | Rule | None = None,
    path: str | Iterable[int] = "geodesic",
    steps: int | None = None,
) -> Trace:
    """Follow a known rule while its knots move to those of a space, as the paper does.

    Every rule on the way meets the accuracy contract.

    Args:
        space: Where the path ends. Its dimension must be even.
        dps: The number of significant digits.
        source: Where it starts: "nikolov", "legendre", or a `Rule` of the same degree and
            dimension. By default it is Nikolov's rule for cubics, and the rule on equal elements
            for any other degree.
        path: "geodesic" moves all knots at once. A list gives the order in which the interior knots
            move, counted from 1.
        steps: So many uniform steps, in place of adaptive ones. One that fails is still subdivided.

    >>> import hpquad
    >>> space = hpquad.SplineSpace.uniform(3, 5)
    >>> hpquad.trace(space, path=(4, 1, 3, 2)).rule == hpquad.gauss(space, dps=20)
    True
    """
    target = mesh_of(check_space(space), "a trace")
    dps = check_digits(dps)
    check_size(target, dps)
    layout = _plain_layout(target)
    source = "nikolov" if source is None and target.degree == 3 else source
    origin = source_mesh(source, target)
    ends = _interior(origin), _interior(target)
    order = _edge_order(path, *ends, target.degree)
    motion = along_edges(*ends, [i - 1 for i in order]) if order else geodesic(*ends)
    arithmetic = Mpmath(dps + max(tracking_digits(origin), tracking_digits(target)))
    control = _control(steps, len(order or ()), arithmetic.bits)
    remark_on_knots(space, dps)

    def knots_at(t: Fraction) -> Array:
        knots = target.knots.copy()
        knots[target.degree + 1 : target.dimension] = np.sort(motion(t))
        return knots

    def system_at(t: Fraction) -> System:
        return System.on(layout, arithmetic, knots_at(t))

    def finished(t: Fraction, guess: Guess) -> Rule:
        mesh = mesh_from_knots(target.degree, knots_at(t).tolist())
        with arithmetic.active(), progress.listening(None):
            rough = Refined.of(revisited(system_at(t), guess), mesh)
            values = finish(rough, Moments(pose(mesh)), dps)
        return make_rule(space if t == 1 else space_on(mesh), dps, None, None, *values, gauss)

    def passed() -> tuple[Crossing, ...]:
        taken = progress.each("finishing the rules on the way", all_steps)
        visits = [Visit(step.t, guesses[step.t], step.rule) for step in taken]
        with arithmetic.active():
            found = crossings(visits, motion, system_at, dps)
            return tuple(sorted(found, key=lambda crossing: (float(crossing.t), crossing.node)))

    with arithmetic.active():
        try:
            start = converged(system_at(Fraction(0)), source_rule(source, origin, arithmetic))
        except SolveError as error:
            if not isinstance(source, Rule):
                raise
            raise InputError(f"the source is not the Gaussian rule of its space: {error}") from None
        guesses = {Fraction(0): start.guess}
        guesses |= {t: root.guess for t, root in follow(system_at, start, control)}
    *on_the_way, end = guesses.items()
    all_steps = (
        *(Step.deferring("rule", partial(finished, t, guess), t=t) for t, guess in on_the_way),
        Step(end[0], finished(*end)),
    )
    return Trace.deferring("crossings", passed, path=order or "geodesic", steps=all_steps)


def _plain_layout(target: Mesh) -> Layout:
    if target.periodic:
        raise InputError(
            "a trace starts from a known rule on an open knot vector, so it takes no periodic"
            " space. Use gauss"
        )
    problem = pose(target)
    if problem.enlarged:
        odd = "it" if target.dimension % 2 else "that of a part between jumps"
        raise InputError(
            f"a trace needs an even dimension, and for this space {odd} is odd."
            f" {'Add a knot, or use' if target.degree else 'Use'} gauss, which takes any space"
        )
    return problem.layout


def _interior(mesh: Mesh) -> Array:
    return mesh.knots[mesh.degree + 1 : mesh.dimension]


def _control(steps: int | None, edges: int, bits: int) -> StepControl:
    smallest = Fraction(1, 2 ** min(bits // 2, 400))
    if steps is None:
        legs = max(edges, 1)
        largest = Fraction(1, legs * max(_ADAPTIVE_STEPS // legs, 2))
    else:
        legs = whole_number(steps, "the number of steps", 1, MAX_STEPS)
        largest = Fraction(1, legs)
    return StepControl(largest, smallest, legs, 5_000 + 10 * legs)


def _edge_order(path: Any, source: Array, target: Array, degree: int) -> tuple[int, ...] | None:
    """Return the checked order of the knots, or None for the geodesic."""
    count = len(source)
    if isinstance(path, str) and path == "geodesic":
        return None
    fits = f'"geodesic", or an order that names each interior knot from 1 to {count} once'
    if isinstance(path, str) or not isinstance(path, Iterable):
        raise InputError(f"the path must be {fits}, not {quoted(path)}")
    given = as_list(path, "the path's entries")
    if len(given) != count or set(map(str, given)) != set(map(str, range(1, count + 1))):
        raise InputError(f"the path must be {fits}, not {quoted(path)}")
    order = tuple(int(i) for i in given)
    _check_meetings(order, source, target, degree)
    return order


def _check_meetings(order: tuple[int, ...], source: Array, target: Array, degree: int) -> None:
    """Refuse an order on which meeting knots cut off a part that has no Gaussian rule."""
    standing = Counter(source.tolist())
    for i in order:
        start, end = source[i - 1], target[i - 1]
        standing[start] -= 1
        for place, others in standing.items():
            if others >= degree and place != start and min(start, end) <= place <= max(start, end):
                before = sum(n for knot, n in standing.items() if knot < place)
                if others > degree or (before + degree + 1) % 2:
                    knots = range(1, len(order) + 1)
                    safe = [k for k in knots if target[k - 1] <= source[k - 1]]
                    safe += [k for k in knots[::-1] if target[k - 1] > source[k - 1]]
                    raise InputError(
                        f"on this path knot {i} meets {others} more at {brief(place)}, where the"
                        f' space has no Gaussian rule. Use "geodesic", or an order in which no knot'
                        f" passes another, such as {quoted(tuple(safe), 200)}"
                    )
        standing[end] += 1
