"""`Rule`: nodes and weights on a spline space, with the number of digits that they carry."""

import html
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol

import gmpy2
import numpy as np
from gmpy2 import mpfr, mpq
from numpy.typing import NDArray

from hpquad.by_element import ElementRule, Local, computed_by_element, given_by_element
from hpquad.errors import InputError, counted, warn
from hpquad.irrational.anchors import read_ends
from hpquad.irrational.moved import moved_weight
from hpquad.irrational.stand_in import StandIn
from hpquad.limits import check_digits
from hpquad.numerics import integrand
from hpquad.numerics.digits import (
    DOUBLE_DIGITS,
    leading_exponent,
    power_of_ten,
    significant,
    zero_digits,
)
from hpquad.numerics.exact import (
    Array,
    Exact,
    as_list,
    bits_for,
    exact_array,
    global_precision,
    log10,
    objects,
    to_mpf,
)
from hpquad.numerics.mpf import Mpf
from hpquad.numerics.vectors import Vector, as_doubles, as_mpfs, as_objects, collect, shareable
from hpquad.problem import Fixed, Problem, check_branch, check_ends, check_fixed, pose
from hpquad.space import (
    SplineSpace,
    check_space,
    ends_of_space,
    mapped_space,
    mesh_near,
    remark_on_ends,
    stand_in,
    unbounded_ends,
    without_remark,
)
from hpquad.splines import paper_basis
from hpquad.splines.basis import evaluate, spline_indices
from hpquad.splines.mesh import Mesh
from hpquad.weights import Weight, as_weight

SAMPLED = "The digits rest on samples of the weight, and are not proved"


class Named(Protocol):
    """A rule that its space alone does not name: a `families.member.Member`."""

    @property
    def title(self) -> str: ...

    @property
    def symmetric(self) -> bool: ...

    def recorded(self, space: SplineSpace) -> dict[str, object]: ...

    def embedded_in(self, rule: "Rule") -> "Rule | None": ...


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Rule:
    """A quadrature rule. Immutable.

    A rule from `gauss` or `trace` meets the accuracy contract at ``dps`` digits. One that is
    loaded, or made from your own numbers, holds them exactly, sorted by node, and is not checked.
    Two rules are equal if they are for the same problem and print the same digits.

    ``branch`` says which of a periodic space's two rules was computed. It is None otherwise.

    Args:
        space: The splines that the rule is meant for.
        nodes: Numbers of any kind that `SplineSpace` takes as knots.
        weights: One for each node.
        dps: The significant digits that the numbers are meant to have.
        fixed: As for `gauss`.
        weight: As for `gauss`.

    >>> import hpquad
    >>> midpoint = hpquad.Rule(hpquad.SplineSpace.uniform(1, 1), ["1/2"], [1], dps=20)
    >>> midpoint == hpquad.gauss(midpoint.space, dps=20)
    True
    """

    space: SplineSpace
    dps: int
    fixed: Fixed
    branch: int | None
    _weight: Weight | None
    _held: tuple[Vector, Vector]  # binary numbers from the solver, mpq from a user
    _solver: "Callable[..., Rule] | None"  # called as `gauss` is, to get the rule on another space
    _member: Named | None

    def __init__(
        self,
        space: SplineSpace,
        nodes: Iterable[Any],
        weights: Iterable[Any],
        dps: int,
        *,
        fixed: Fixed = None,
        weight: Any = None,
    ) -> None:
        space = check_space(space, may_be_infinite=True)
        problem = space, check_digits(dps), check_fixed(fixed), as_weight(weight)
        check_ends(mesh_near(space), fixed)
        x, w = paired(nodes, weights)
        points = exact_array(x, "node")
        order = np.argsort(points, kind="stable")
        vars(self).update(vars(make_rule(*problem, points[order], exact_array(w, "weight")[order])))

    @cached_property
    def nodes(self) -> tuple[Mpf, ...]:
        """The nodes, ascending, as plain ``mpmath.mpf`` with a few guard digits past ``dps``."""
        return as_mpfs(self._held[0], self._bits)

    @cached_property
    def weights(self) -> tuple[Mpf, ...]:
        """The weights, as plain ``mpmath.mpf``."""
        return as_mpfs(self._held[1], self._bits)

    @property
    def weight(self) -> str | Callable[[Any], Any] | None:
        """The weight function: a formula in x where it has one, or else a callable on mpf."""
        return None if self._weight is None else self._weight.given

    @cached_property
    def embedded(self) -> "Rule | None":
        """Of a Kronrod or Patterson rule, the rule on ``nodes[1::2]``. Otherwise None."""
        return self._member.embedded_in(self) if self._member else None

    @cached_property
    def nodal_pattern(self) -> tuple[int, ...]:
        """The number of nodes in each knot span, empty spans included, as in the paper.

        A node that is on a knot, to ``dps`` digits, counts for the span to its right.
        """
        mesh = self._mesh
        nudge = mesh.shortest * power_of_ten(-max(self.dps, DOUBLE_DIGITS))
        spans = mesh.spans(objects(mpq(node) + nudge for node in self._nodes)) - mesh.degree
        return tuple(np.bincount(spans, minlength=len(mesh.knots) - 2 * mesh.degree - 1).tolist())

    def integrate(self, function: Any) -> Mpf:
        """Return the sum of weight * function(node), computed at the rule's precision.

        Args:
            function: A callable on mpf; a sympy expression, Poly or Lambda in one symbol; or a
                number. mpmath's global precision is raised while it runs, and then put back. If a
                callable returns fewer digits than the rule has, as ``numpy.sin`` does, an
                `HpquadWarning` says so.

        >>> import hpquad, mpmath
        >>> space = hpquad.SplineSpace.uniform(2, 1)
        >>> mpmath.nstr(hpquad.gauss(space, dps=30).integrate(space.pieces(0)[0]), 30)
        '0.333333333333333333333333333333'
        """
        with global_precision(self._bits):
            if integrand.is_symbolic(function):
                values = integrand.symbolic_values(function, self._nodes_with_exact_knots())
                return integrand.weighted_sum(self.weights, values)
            values = integrand.called_values(function, self.nodes)
            total = integrand.weighted_sum(self.weights, map(integrand.as_mpmath, values))
            digits = min(map(integrand.digits_held, values))
        if digits < self.dps and callable(function):
            warn(
                f"the integrand returned numbers of {digits} digits, so the sum has no more, though"
                f" the rule has {self.dps}. Compute with mpmath, or pass a sympy expression itself"
            )
        return total

    def to_numpy(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Return the nodes and the weights as correctly rounded doubles.

        >>> import hpquad
        >>> hpquad.gauss(hpquad.SplineSpace.uniform(3, 1)).to_numpy()
        (array([0.21132487, 0.78867513]), array([0.5, 0.5]))
        """
        return as_doubles(self._held[0]), as_doubles(self._held[1])

    def by_element(self, reference: Iterable[Any] = (0, 1)) -> ElementRule:
        """Return the rule element by element, in doubles.

        This is what an assembly loop takes: each weight is relative to its element. A node that is
        on a knot, to the rule's digits, is put there. It belongs to the element on its right, and
        the last element is closed. A computed rule's doubles are correctly rounded.

        Args:
            reference: The interval that each element is mapped to.

        >>> import hpquad
        >>> hpquad.limit_rule(5, 1).by_element(reference=(-1, 1)).nodes
        array([-1.,  0.])
        """
        return localized(self, reference).in_doubles()

    def error_norm(self) -> Mpf:
        """Return the paper's error: the residuals' Euclidean norm, over the dimension.

        It is taken in the paper's basis, and for the numbers held, guard digits included.

        >>> import hpquad
        >>> hpquad.gauss(hpquad.SplineSpace.uniform(3, 5), dps=30).error_norm() < 1e-30
        True
        """
        if self._weight is not None:
            raise InputError("the paper's error norm has no weight function; use hpquad.validate")
        mesh = self._mesh
        degree = mesh.degree
        knots = paper_basis.extended_knots(mesh)
        spans = mesh.spans(self._nodes)
        with gmpy2.context(precision=2 * self._bits):
            nodes, weights = self._nodes + mpfr(0), self._weights + mpfr(0)
            terms = evaluate(degree, knots + mpfr(0), spans, nodes, weights)
            sums = collect(mesh.dimension, mesh.wrapped(spline_indices(degree, spans)), terms)
            supports = paper_basis.supports(degree, knots)[: mesh.dimension]
            residuals = sums / supports - paper_basis.integrals(mesh)
            norm = gmpy2.sqrt((residuals * residuals).sum()) / mesh.dimension
            return to_mpf(mpfr(norm, 53))

    def mapped(self, start: Any, end: Any) -> "Rule":
        """Return the rule on another interval. A weight function moves with it.

        A shift can cancel leading digits. So a computed rule is computed again there, and one that
        holds given numbers loses so many of its ``dps``.

        Args:
            start: The new interval's start.
            end: Its end.

        >>> import hpquad
        >>> hpquad.gauss(hpquad.SplineSpace.uniform(3, 1)).mapped(-1, 1).to_numpy()
        (array([-0.57735027,  0.57735027]), array([1., 1.]))
        """
        ends = read_ends((start, end))
        space = mapped_space(check_space(self.space), ends)
        remark_on_ends([start, end], space, self.dps)
        weight = self._weight and moved_weight(self._weight, ends_of_space(self.space), ends)
        if self._solver is not None:
            branch = self.branch or 0
            return self._solver(space, self.dps, fixed=self.fixed, weight=weight, branch=branch)
        mesh, image = self._mesh, stand_in(space, self.dps)
        ratio = image.mesh.length / mesh.length
        x, w = exact_values(self)
        nodes, weights = image.zeroed((x - mesh.start) * ratio + image.mesh.start), w * ratio
        pairs = zip([*x, *w], [*nodes, *weights], strict=True)
        shift = max(
            (leading_exponent(p) - leading_exponent(q) for p, q in pairs if p and q), default=0
        )
        dps = self.dps - max(math.ceil(shift + log10(ratio / 2) - 1e-9), 0)
        problem = space, max(dps, 1), self.fixed, weight
        return make_rule(*problem, nodes, weights, None, self.branch, self._member)

    def __len__(self) -> int:
        return len(self._held[0])

    def __iter__(self) -> Iterator[NDArray[np.float64]]:
        """Let ``x, w = rule`` stand for `to_numpy`."""
        return iter(self.to_numpy())

    def __eq__(self, other: object) -> bool:
        return self._key() == other._key() if isinstance(other, Rule) else NotImplemented

    def __hash__(self) -> int:
        return hash(self._key())

    def __reduce__(self) -> tuple[Any, ...]:
        values = list(self._nodes), list(self._weights)
        problem = self.space, self.dps, self.fixed, self.weight
        later = sampled_because(self), self.branch, *filter(None, [self._member])
        return _restore, (*problem, *values, self._solver, *later)

    def __repr__(self) -> str:
        heading = [f"# {line}" for line in describe(self)]
        return "\n".join(heading + aligned([("i", "node", "weight"), *printed_rows(self)]))

    def _repr_html_(self) -> str:
        def row(tag: str, cells: Iterable[str]) -> str:
            style = "text-align: left; font-family: monospace; overflow-wrap: anywhere"
            return "<tr>" + "".join(f'<{tag} style="{style}">{c}</{tag}>' for c in cells) + "</tr>"

        caption = "<br>".join(map(html.escape, describe(self)))
        body = "\n".join(row("td", cells) for cells in printed_rows(self))
        return f"<p>{caption}</p>\n<table>\n{row('th', ('i', 'node', 'weight'))}\n{body}\n</table>"

    @cached_property
    def _nodes(self) -> Array:
        return as_objects(self._held[0])

    @cached_property
    def _weights(self) -> Array:
        return as_objects(self._held[1])

    @cached_property
    def _problem(self) -> Problem:
        return pose(self._stand_in.mesh, self.fixed, self._stand_in.weight)

    @cached_property
    def _stand_in(self) -> StandIn:
        return stand_in(self.space, self.dps, self._weight)

    @property
    def _mesh(self) -> Mesh:
        return mesh_near(self.space, self.dps)

    @property
    def _bits(self) -> int:
        return bits_for(max(self.dps, DOUBLE_DIGITS) + self._mesh.spread + 10)

    def _nodes_with_exact_knots(self) -> list[Exact]:
        """Return the nodes as rationals. One that is a rounded knot, such as 1/3, is that knot."""
        mesh = self._mesh
        nodes = objects(map(mpq, self._nodes))
        spans = mesh.spans(nodes)
        share = power_of_ten(-max(self.dps, DOUBLE_DIGITS))
        points = []
        for node, left, right in zip(nodes, mesh.knots[spans], mesh.knots[spans + 1], strict=True):
            knot = left if node - left < right - node else right
            on_knot = abs(node - knot) <= share * min(abs(knot), mesh.shortest)
            points.append(knot if on_knot else node)
        return points

    def _key(self) -> tuple[Any, ...]:
        return self.space, self.dps, self.fixed, self._weight, title_of(self), *printed_rows(self)


def make_rule(
    space: SplineSpace,
    dps: int,
    fixed: Fixed,
    weight: Weight | None,
    nodes: Vector,
    weights: Vector,
    solver: Callable[..., Rule] | None = None,
    branch: int | None = None,
    member: Named | None = None,
) -> Rule:
    """Make a rule from parts that are known to be in order."""
    rule = object.__new__(Rule)
    vars(rule).update(space=space, dps=dps, fixed=fixed, branch=branch, _weight=weight)
    vars(rule).update(_held=(shareable(nodes), shareable(weights)), _solver=solver, _member=member)
    return rule


def with_problem(rule: Rule, problem: Problem) -> Rule:
    """Hand a new rule its `problem_of`, if that is posed already."""
    vars(rule)["_problem"] = problem
    return rule


def labelled(rule: Rule, branch: int | None, member: Named | None) -> Rule:
    """Return a rule of given numbers that says which branch, or which named rule, they are."""
    if branch is not None:
        branch = check_branch(branch, rule._mesh, rule.fixed)
    problem = rule.space, rule.dps, rule.fixed, rule._weight
    return make_rule(*problem, rule._nodes, rule._weights, None, branch, member)


def for_true_space(rule: Rule, space: SplineSpace, weight: Weight | None) -> Rule:
    """Return a stand-in's rule as one for the space and the weight that it stands in for."""
    nodes = stand_in(space, rule.dps).zeroed(rule._nodes)
    origin = rule._solver, rule.branch, rule._member
    return make_rule(space, rule.dps, rule.fixed, weight, nodes, rule._weights, *origin)


# The rest of the package reads a rule through the next functions. Users get its properties.


def nodes_of(rule: Rule) -> Array:
    """Return the nodes without rounding: as mpfr from the solver, or as mpq from a user."""
    return rule._nodes


def weights_of(rule: Rule) -> Array:
    return rule._weights


def held_numbers(rule: Rule) -> tuple[Vector, Vector]:
    """Return the nodes and the weights, in whichever form the solver left them."""
    return rule._held


def weight_function_of(rule: Rule) -> Weight | None:
    return rule._weight


def stand_in_of(rule: Rule) -> StandIn:
    return rule._stand_in


def problem_of(rule: Rule) -> Problem:
    """If the space is not rational, this is the problem of its `stand_in_of`."""
    return rule._problem


def named_member(rule: Rule) -> Named | None:
    return rule._member


def family_fields(rule: Rule) -> dict[str, object]:
    """Return what a file must say of its family, since `gauss` would give another rule."""
    return rule._member.recorded(rule.space) if rule._member else {}


def title_of(rule: Rule) -> str | None:
    """Return the name of a rule that is not the one that `gauss` gives."""
    return rule._member.title if rule._member and family_fields(rule) else None


def name_of(rule: Rule) -> str | None:
    """Return its title, or else the name of a classical rule that `gauss` has computed."""
    classical = rule._problem.classical if is_computed(rule) and not title_of(rule) else None
    return classical.title if classical else title_of(rule)


def is_computed(rule: Rule) -> bool:
    """Tell a rule from the solver from one that holds given numbers."""
    return rule._solver is not None


def printed_rows(rule: Rule) -> list[tuple[str, str, str]]:
    pairs = enumerate(zip(rule._nodes, rule._weights, strict=True), 1)
    return [(str(i), significant(x, rule.dps), significant(w, rule.dps)) for i, (x, w) in pairs]


def exact_values(rule: Rule) -> tuple[Array, Array]:
    """Return the nodes and the weights as rationals."""
    return objects(map(mpq, rule._nodes)), objects(map(mpq, rule._weights))


def localized(rule: Rule, reference: Iterable[Any]) -> Local:
    """Return the rule element by element, in rationals."""
    mesh = mesh_near(
        check_space(rule.space), zero_digits(rule.dps)
    )  # as many as cutting may ask for
    start, end = read_ends(reference)
    if start.rational is None or end.rational is None:
        raise InputError(f"the reference element must have rational ends, not [{start}, {end}]")
    ends = start.rational, end.rational
    if not is_computed(rule):
        return given_by_element(mesh, ends, rule.dps, *exact_values(rule))
    return computed_by_element(mesh, ends, rule.dps, lambda dps: exact_values(resolved(rule, dps)))


def resolved(rule: Rule, dps: int) -> Rule:
    """Compute a computed rule again, at other digits."""
    assert rule._solver is not None
    space = without_remark(rule.space)
    return rule._solver(space, dps, fixed=rule.fixed, weight=rule._weight, branch=rule.branch or 0)


def paired(nodes: Any, weights: Any) -> tuple[list[Any], list[Any]]:
    """Return a user's nodes and weights as two lists of one length."""
    x, w = as_list(nodes, "the nodes"), as_list(weights, "the weights")
    if len(x) != len(w) or not x:
        raise InputError(
            f"a rule needs one weight for each node, and at least one node,"
            f" but there are {len(x)} nodes and {len(w)} weights"
        )
    return x, w


def describe(rule: Rule, precision: str | None = None, title: str | None = None) -> list[str]:
    """Return the lines that say what a rule is. ``precision`` replaces the mention of dps."""
    count = counted(len(rule), "node", thousands="")
    precision = precision or counted(rule.dps, "significant digit", thousands="")
    lines = [f"Quadrature rule with {count}, {precision}", f"Space: {rule.space}"]
    if title := title or title_of(rule):
        lines.append(f"This is the {title}")
    if rule.fixed:
        lines.append(f"Fixed: {'both ends' if rule.fixed == 'both' else f'the {rule.fixed} end'}")
    if rule.branch is not None and rule._problem.layout.cyclic:
        lines.append(f"Branch {rule.branch}, of the two rules that this space has")
    if rule._weight:
        lines.append(f"Weight function: {rule._weight.text}")
    if sampled_because(rule):
        lines.append(SAMPLED)
    if not rule._member and rule._problem.enlarged and len(rule) == rule._problem.node_count:
        lines.append("This is one of a family of exact rules with as few nodes")
    if rule._solver and (rule._nodes == 0).any() and not _has_exact_zero(rule):
        digits = "decimals" if any(unbounded_ends(rule.space)) else "digits of its element"
        lines.append(f"The node 0 is zero to {zero_digits(rule.dps)} {digits}")
    return lines


def _has_exact_zero(rule: Rule) -> bool:
    if rule._member is None:
        return rule._problem.has_exact_zero
    is_fixed = rule.fixed is not None and 0 in rule._nodes[[0, -1]]
    return rule._member.symmetric or rule._weight is None or is_fixed


def sampled_because(rule: Rule) -> str | None:
    """Say why the rule's digits rest on samples of its weight, if they do."""
    return None if rule._weight is None else rule._weight.sampled_because


def aligned(rows: Sequence[tuple[str, ...]]) -> list[str]:
    """Lay out rows of text in columns, the first one flush right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "  ".join([row[0].rjust(widths[0]), *map(str.ljust, row[1:], widths[1:])]).rstrip()
        for row in rows
    ]


def check_rule(rule: Any) -> Rule:
    if not isinstance(rule, Rule):
        raise InputError(f"expected a Rule, such as gauss returns, not a {type(rule).__name__}")
    return rule


def _restore(
    space: SplineSpace,
    dps: int,
    fixed: Fixed,
    weight: Any,
    x: list[Any],
    w: list[Any],
    solver: Any,
    *later: Any,
) -> Rule:
    """Rebuild a pickled rule. Saved pickles name this function, so it keeps its arguments.

    The first release had no ``later`` ones: why the rule rests on samples, and its branch. Only a
    named rule has a third.
    """
    weight = as_weight(weight)
    sampled, branch, member = (*later, None, None, None)[:3]
    if weight is not None and not later and solver is not None and weight.expanded is None:
        sampled = "the release that saved it sampled all but polynomials"
    weight = weight and weight.marked(sampled)
    return make_rule(space, dps, fixed, weight, objects(x), objects(w), solver, branch, member)
