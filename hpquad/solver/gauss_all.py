"""`gauss_all`: many rules at once. Decides which of them are solved as one system."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from operator import sub
from typing import Any, NamedTuple

from hpquad import progress
from hpquad.errors import HpquadError, InputError, SolveError, quoted
from hpquad.limits import check_digits
from hpquad.numerics.exact import SAFE_DECADES
from hpquad.problem import Fixed, check_branch, check_fixed
from hpquad.rule import Rule, make_rule
from hpquad.solver.gauss import check_request, gauss, solve
from hpquad.solver.joined import finished_rules
from hpquad.space import SplineSpace, check_space, is_rational, mesh_of, remark_on_knots, stand_in
from hpquad.splines.limb_knots import LIMB_DEGREES
from hpquad.splines.mesh import Mesh
from hpquad.weights import Weight

_MOST_DIMENSION = 16_000  # of a joined system, whose arrays then stay in the cache
_SMALL_DIMENSION = 1_000  # past this, a space's arithmetic outweighs the calls that it could share
_MOST_DIGITS = 100  # so far the passes run on limbs; other numbers cost as much joined as alone
_MOST_REACH = 1e5  # of a joined mesh, in shortest elements; limbs hold a hundred times as many


class Request(NamedTuple):
    """The arguments of `solve`."""

    space: SplineSpace
    dps: int
    fixed: Fixed = None
    weight: Weight | None = None
    branch: int = 0


class _Bulk(NamedTuple):
    """The measures of a mesh, or of several joined, in doubles."""

    shortest: float  # element
    reach: float  # bounds the size of the knots, joined or not
    dimension: int

    @classmethod
    def of(cls, mesh: Mesh, fixed: Fixed) -> "_Bulk":
        """An odd dimension gets a knot at the midpoint, which can cut off a short element."""
        breaks = mesh.floats.tolist()
        if (mesh.dimension + (fixed in ("left", "right"))) % 2:
            middle = (mesh.start + mesh.end) / 2
            if mesh.breaks[place := bisect_left(mesh.breaks, middle)] != middle:
                breaks.insert(place, breaks[0] / 2 + breaks[-1] / 2)
        shortest = min(map(sub, breaks[1:], breaks))
        return cls(shortest, abs(breaks[0]) + abs(breaks[-1]), mesh.dimension)

    def joined(self, other: "_Bulk") -> "_Bulk":
        shortest = min(self.shortest, other.shortest)
        return _Bulk(shortest, self.reach + other.reach, self.dimension + other.dimension)

    @property
    def fits(self) -> bool:
        """A wild mesh would cost its neighbours digits and time."""
        return (
            self.dimension <= _MOST_DIMENSION
            and self.reach < _MOST_REACH * self.shortest
            and 10.0**-SAFE_DECADES < self.shortest < 10.0**SAFE_DECADES
        )


def gauss_all(
    spaces: Iterable[SplineSpace], dps: int = 16, *, fixed: Fixed = None, digits: int | None = None
) -> list[Rule]:
    """Return the rule that `gauss` gives for each space. For many small ones this is far faster.

    If a space fails, the others are still solved. Then its error is raised, with its index in the
    message. The error's ``rules`` is the list, with None for each space that failed.

    Args:
        spaces: Of any degrees, sizes and kinds.
        dps: As for `gauss`.
        fixed: As for `gauss`.
        digits: Another name for ``dps``.

    >>> import hpquad
    >>> spaces = [hpquad.SplineSpace.uniform(3, elements) for elements in range(3, 8)]
    >>> rules = hpquad.gauss_all(spaces, dps=30)
    >>> [len(rule) for rule in rules], rules[0] == hpquad.gauss(spaces[0], dps=30)
    ([3, 4, 4, 5, 5], True)
    """
    listed, dps, fixed = _checked_spaces(spaces), check_digits(dps, digits), check_fixed(fixed)
    for space in listed:
        if remark_on_knots(space, dps):
            break
    outcomes = solve_all([Request(space, dps, fixed) for space in listed])
    rules = [outcome for outcome in outcomes if isinstance(outcome, Rule)]
    if len(rules) < len(outcomes):
        raise _first_failure(listed, outcomes)
    return rules


def solve_all(requests: Sequence[Request]) -> list[Rule | HpquadError]:
    """Return each request's rule, or why it has none."""
    outcomes: dict[int, Rule | HpquadError] = {}
    for batch in _batches(requests):
        with progress.part("solving", len(outcomes), len(batch), len(requests)):
            outcomes.update(zip(batch, _solved([requests[i] for i in batch]), strict=True))
    return [outcomes[i] for i in range(len(requests))]


def rule_or_error(outcome: Rule | HpquadError) -> Rule:
    """Return an outcome of `solve_all`, or raise it."""
    if isinstance(outcome, HpquadError):
        raise outcome
    return outcome


def gains_from_joining(degree: int, elements: int, dimension: int, dps: int) -> bool:
    """Tell whether most of a rule's time goes to calls that it could share with others."""
    is_on_limbs = degree in LIMB_DEGREES and dps <= _MOST_DIGITS
    return is_on_limbs and elements > 1 and dimension <= _SMALL_DIMENSION


def _batches(requests: Sequence[Request]) -> Iterator[list[int]]:
    """Yield the indices of the requests that make one system, for each system."""
    groups = defaultdict(list)
    for i, (space, dps, fixed, weight, branch) in enumerate(requests):
        is_plain = weight is None and not branch and not space.periodic and is_rational(space)
        gains = gains_from_joining(space.degree, space.elements, space.dimension, dps)
        if is_plain and gains and (bulk := _Bulk.of(mesh_of(space), fixed)).fits:
            groups[space.degree, dps, fixed].append((bulk, i))
        else:
            yield [i]
    for group in groups.values():
        (total, first), *others = sorted(group)  # so that meshes of one scale meet
        batch = [first]
        for bulk, i in others:
            total = total.joined(bulk)
            if not total.fits:
                yield batch
                total, batch = bulk, []
            batch.append(i)
        yield batch


def _solved(batch: list[Request]) -> list[Rule | HpquadError]:
    """Whatever the joined system leaves open is solved alone, and so fails alone."""
    _, dps, fixed, *_ = batch[0]
    found: Sequence[tuple[Any, Any] | None] = [None] * len(batch)
    if len(batch) > 1:
        with suppress(SolveError):
            found = finished_rules([mesh_of(request.space) for request in batch], dps, fixed)
    return [
        make_rule(request.space, dps, fixed, None, *values, gauss) if values else _alone(request)
        for request, values in zip(batch, found, strict=True)
    ]


def _alone(request: Request) -> Rule | HpquadError:
    try:
        near = stand_in(request.space, request.dps, request.weight)
        check_branch(request.branch, near.mesh, request.fixed)
        check_request(near.mesh, request.dps, near.weight, request.fixed)
        return solve(*request)
    except HpquadError as error:
        return error


def _checked_spaces(spaces: Iterable[SplineSpace]) -> list[SplineSpace]:
    if isinstance(spaces, str | dict) or not isinstance(spaces, Iterable):
        advice = ". For one space, use gauss" * isinstance(spaces, SplineSpace)
        raise InputError(f"expected a list of spaces, not {quoted(spaces)}{advice}")
    listed = []
    for i, space in enumerate(spaces):
        try:
            listed.append(check_space(space))
        except InputError as error:
            raise InputError(f"spaces[{i}]: {error}") from None
    return listed


def _first_failure(spaces: list[SplineSpace], outcomes: list[Rule | HpquadError]) -> HpquadError:
    failures = {i: outcome for i, outcome in enumerate(outcomes) if not isinstance(outcome, Rule)}
    (i, first), *others = failures.items()
    more = f". So did the spaces {quoted([i for i, _ in others], 200)}" if others else ""
    error = type(first)(f"spaces[{i}] ({spaces[i]}) failed: {first}{more}")
    vars(error)["rules"] = [None if i in failures else rule for i, rule in enumerate(outcomes)]
    return error
