"""`certify`: asks the solver where a root should be, has that proved, and counts the digits."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import gmpy2
import numpy as np
from gmpy2 import mpq

from hpquad.errors import SolveError
from hpquad.layout import Pin
from hpquad.numerics.digits import nearest_integer, power_of_ten, zero_digits
from hpquad.numerics.exact import Array, Exact, bits_for, log10, objects, to_mpf
from hpquad.numerics.mpf import Mpf
from hpquad.problem import Classical, Problem
from hpquad.proof.agreement import MARGIN, SPARE_DIGITS, right_digits
from hpquad.proof.boxes import Boxes, HasBounds, NoProofError
from hpquad.proof.classical import enclose_classical
from hpquad.proof.enclosure import NO_MOMENTS, Proposal, enclose
from hpquad.proof.quick import enclose_quickly
from hpquad.rule import Rule, check_rule, held_numbers, nodes_of, problem_of, weights_of
from hpquad.solver.branches import Branch, rough_branches
from hpquad.solver.classical import unit_rule
from hpquad.solver.finish import around_zero
from hpquad.solver.gauss import check_request
from hpquad.solver.moments import Moments
from hpquad.solver.refine import Refined, refined_to
from hpquad.solver.unfolding import unfolded
from hpquad.space import mesh_of

_LEAST_DIGITS = 4  # with fewer right, the root that was proved is not this rule
_GAP_DIGITS = 10  # by which a box is narrower than the gaps between nodes, however low dps is
_SLACKS = (1, 4, 12)  # digits by which the solver's condition number may be too low, tried in turn

Bounds = tuple[tuple[Mpf, Mpf], ...]


@dataclass(frozen=True, repr=False, eq=False)
class Certificate:
    """The outcome of `certify`. It is true only if every digit of the rule is proved.

    Attributes:
        proved: Whether the boxes ``nodes`` and ``weights`` hold exactly one root of the rule's
            equations.
        digits: How many significant digits of the rule are then known to be right, up to its dps.
        reason: Why that is not all of them, or None.

    >>> import hpquad
    >>> short = hpquad.Rule(hpquad.SplineSpace.uniform(1, 1), ["0.5000001"], [1], dps=16)
    >>> certificate = hpquad.certify(short)
    >>> bool(certificate), certificate.proved, certificate.digits
    (False, True, 6)
    """

    proved: bool
    digits: int
    reason: str | None
    _boxes: tuple[HasBounds, HasBounds] | None = field(default=None)

    @cached_property
    def nodes(self) -> Bounds:
        """A (lower, upper) pair for each node; none without a proof."""
        return _pairs(self._boxes[0]) if self._boxes else ()

    @cached_property
    def weights(self) -> Bounds:
        """A (lower, upper) pair for each weight; none without a proof."""
        return _pairs(self._boxes[1]) if self._boxes else ()

    def __bool__(self) -> bool:
        """Tell whether every digit of the rule is proved."""
        return self.reason is None

    def __repr__(self) -> str:
        if not self.proved:
            return f"Not proved: {self.reason}"
        digits = f"{self.digits} digit{'s' * (self.digits > 1)}"
        return f"Proved to {digits}" + (f": {self.reason}" if self.reason else "")


def certify(rule: Rule) -> Certificate:
    """Prove, with rigorous error bounds, how many digits of a rule are those of the Gaussian rule.

    Args:
        rule: A computed rule, a loaded one, or one made from your own numbers.

    >>> import hpquad
    >>> hpquad.certify(hpquad.gauss(hpquad.SplineSpace.uniform(3, 39), dps=50))
    Proved to 50 digits
    """
    problem = problem_of(check_rule(rule))
    check_request(mesh_of(rule.space), rule.dps, problem.weight)
    if problem.weight is not None and problem.weight.function is not None:
        return _failure(NO_MOMENTS)
    if len(rule) != problem.node_count:
        return _failure(f"the rule has {len(rule)} nodes, and the optimal one {problem.node_count}")
    classical = problem.classical
    if not classical and (quick := enclose_quickly(problem, *held_numbers(rule), rule.dps)):
        return Certificate(True, rule.dps, None, quick)
    try:
        boxes = _classical_boxes(rule, classical) if classical else _boxes(rule, problem)
    except (NoProofError, SolveError) as error:
        return _failure(str(error))
    digits, entry = min(
        _proved_digits(rule, nodes_of(rule), boxes[0], "node"),
        _proved_digits(rule, weights_of(rule), boxes[1], "weight"),
    )
    if digits == rule.dps:
        return Certificate(True, digits, None, boxes)
    reason = f"{entry} agrees with the Gaussian rule in only {digits} of {rule.dps} digits"
    if problem.enlarged:
        reason += ". If it is another rule of this space's family, hpquad.validate can check it"
    return Certificate(True, digits, reason, boxes) if digits >= _LEAST_DIGITS else _failure(reason)


def _failure(reason: str) -> Certificate:
    return Certificate(False, 0, reason)


def _classical_boxes(rule: Rule, classical: Classical) -> tuple[Boxes, Boxes]:
    """Do the work of `_boxes` for a classical rule."""
    mesh = mesh_of(rule.space)
    near_zero = _depth_near_zero(rule, np.full(len(rule), classical.weight.length, dtype=object))
    wanted = max(rule.dps, _GAP_DIGITS) + SPARE_DIGITS + near_zero
    digits = math.ceil(wanted + log10(classical.sensitivity))
    proposal = unit_rule(classical, digits + 1)
    width = power_of_ten(-digits)
    nodes, weights = enclose_classical(classical, mesh, proposal.roots, width, proposal.bits)
    return nodes.rounded_outward(proposal.bits + bits_for(mesh.spread)), weights


def _boxes(rule: Rule, problem: Problem) -> tuple[Boxes, Boxes]:
    """Return the proved boxes of the rule's nodes and weights, by the general proof."""
    moments, refined = _own_branch(rule, rough_branches(Moments(problem, rule.dps)))
    problem = moments.problem
    if moments.sampled_because:
        raise NoProofError(NO_MOMENTS)
    with refined.arithmetic.active():
        condition = math.ceil(refined.jacobian.condition)
    nodes, _, scales = map(problem.merge_nodes, _whole(problem, refined))
    order, shifts = _alignment(rule, nodes)
    near_zero = _depth_near_zero(rule, scales[order])
    failure = NoProofError()
    wanted = math.ceil(rule.dps + SPARE_DIGITS + near_zero)
    for slack in _SLACKS:
        # Over the box, the Jacobian must vary by less than its least singular value.
        radius = max(wanted, condition + 2 * slack + _GAP_DIGITS)
        goal = radius + condition + slack + math.log10(problem.layout.size) / 2 + 1
        refined = refined_to(refined, moments, goal)
        hopes = power_of_ten(-radius), power_of_ten(-condition - slack)
        nodes, weights, scales = _whole(problem, refined)
        proposal = Proposal(nodes, weights, scales[problem.layout.free], *hopes)
        bits = refined.arithmetic.bits + bits_for(slack)
        try:
            node_boxes, weight_boxes = _merged(problem, *enclose(problem, proposal, bits))
        except NoProofError as error:
            failure = error
            continue
        node_boxes = Boxes(node_boxes.low[order] + shifts, node_boxes.high[order] + shifts)
        return node_boxes.rounded_outward(bits), weight_boxes[order].rounded_outward(bits)
    raise failure


def _own_branch(rule: Rule, branches: list[Branch]) -> Branch:
    """Return the branch whose nodes are nearer to the rule's."""

    def distance(branch: Branch) -> Exact:
        nodes = unfolded(branch.moments.problem, branch.refined).in_mpfr().nodes
        order, shifts = _alignment(rule, nodes)
        with gmpy2.context(precision=branch.refined.arithmetic.bits):
            return mpq(abs(nodes[order] + shifts - nodes_of(rule)).sum())

    return min(branches, key=distance) if len(branches) > 1 else branches[0]


def _alignment(rule: Rule, nodes: Array) -> tuple[Array, Array]:
    """Return the order and the shifts, by whole periods, that take a root's nodes to the rule's."""
    mesh = mesh_of(rule.space)
    order = np.arange(len(nodes))
    if not mesh.periodic:
        return order, np.zeros(len(nodes), dtype=object)
    turns = (mpq(nodes_of(rule)[0]) - objects(map(mpq, nodes))) / mesh.length
    whole = objects(map(nearest_integer, turns))
    first = int(np.argmin(abs(turns - whole)))
    order = np.roll(order, -first)
    return order, (whole[first] + (order < first).astype(object)) * mesh.length


def _whole(problem: Problem, refined: Refined) -> tuple[Array, Array, Array]:
    """The proof assumes no symmetry, so there a node on the axis is free like any other."""
    nodes, weights, scales = unfolded(problem, refined).in_mpfr()
    if refined.system.layout.pins[-1] == Pin.CENTRE:
        with refined.arithmetic.active():
            scales[len(nodes) // 2] = refined.system.scale_of(refined.guess, len(nodes) // 2) / 2
    return nodes, weights, scales


def _depth_near_zero(rule: Rule, scales: Array) -> float:
    """Return by how many more digits the boxes must be narrow, for the nodes nearest to zero."""
    problem = problem_of(rule)
    nodes = nodes_of(rule)
    depths = [0.0]
    for i in around_zero(nodes):
        if scales[i] and nodes[i]:
            depths.append(log10(scales[i]) - log10(nodes[i]))
        elif scales[i] and not problem.has_exact_zero:
            depths.append(zero_digits(rule.dps) - rule.dps - SPARE_DIGITS)
    # Only a node that symmetry puts in its place can be deeper than one that is given as zero.
    mesh = problem.mesh
    places = filter(None, [mesh.start, (mesh.start + mesh.end) / 2])
    deepest = max([0, *(log10(mesh.length) - log10(place) for place in places)])
    return min(max(depths), zero_digits(rule.dps) + deepest)


def _merged(problem: Problem, nodes: Boxes, weights: Boxes) -> tuple[Boxes, Boxes]:
    return (
        Boxes(problem.merge_nodes(nodes.low), problem.merge_nodes(nodes.high)),
        Boxes(problem.merge_weights(weights.low), problem.merge_weights(weights.high)),
    )


def _proved_digits(rule: Rule, values: Array, box: Boxes, name: str) -> tuple[int, str]:
    """Return the least number of right digits, and the entry that has it."""
    given, low, high = (objects(map(mpq, column)) for column in (values, box.low, box.high))
    distances = np.maximum(given - low, high - given)
    plain = distances * (power_of_ten(rule.dps) / MARGIN) < abs(given)
    counts = (
        (right_digits(given[i], low[i], high[i], rule.dps), f"{name} {i + 1}")
        for i in np.flatnonzero(~plain).tolist()
    )
    return min(counts, default=(rule.dps, ""))


def _pairs(box: HasBounds) -> Bounds:
    return tuple(zip(map(to_mpf, box.low), map(to_mpf, box.high), strict=True))
