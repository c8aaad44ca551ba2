"""Asks the solver where the root of a rule's equations should be, and has that proved."""

import math
from collections.abc import Callable
from dataclasses import replace

import gmpy2
import numpy as np
from gmpy2 import mpq

from hpquad.errors import SolveError
from hpquad.layout import Pin
from hpquad.numerics.digits import nearest_integer, power_of_ten, zero_digits
from hpquad.numerics.exact import Array, Exact, bits_for, log10, objects
from hpquad.problem import Problem, pose
from hpquad.proof.agreement import SPARE_DIGITS
from hpquad.proof.boxes import Boxes, NoProofError
from hpquad.proof.certificate import Certificate, certificate_of, failure
from hpquad.proof.classical import enclose_classical, enclose_legendre
from hpquad.proof.drift import STILL, Drift
from hpquad.proof.enclosure import NO_MOMENTS, Proposal, enclose
from hpquad.proof.quick import enclose_quickly
from hpquad.rule import Rule, held_numbers, nodes_of, problem_of, stand_in_of, weight_function_of
from hpquad.solver.branches import Branch, rough_branches
from hpquad.solver.classical import unit_rule
from hpquad.solver.finish import around_zero
from hpquad.solver.gauss import check_request
from hpquad.solver.moments import Moments
from hpquad.solver.refine import Refined, refined_to
from hpquad.solver.unfolding import unfolded
from hpquad.space import stand_in

_GAP_DIGITS = 10  # by which a box is narrower than the gaps between nodes, however low dps is
_SLACKS = (1, 4, 12)  # digits by which the solver's condition number may be too low, tried in turn


def prove_root(rule: Rule) -> Certificate:
    """Prove the optimal rule of any space: quickly if that will do, or else in general."""
    problem = problem_of(rule)
    if reason := _obstacle(rule):
        return failure(reason)
    near = stand_in_of(rule)
    if near.rigid and (
        quick := enclose_quickly(problem, *held_numbers(rule), rule.dps, near.error)
    ):
        return Certificate(True, rule.dps, None, quick)
    return _proved_by(_boxes, rule)


def prove_classical(rule: Rule) -> Certificate:
    reason = _obstacle(rule)
    return failure(reason) if reason else _proved_by(_classical_boxes, rule)


def _obstacle(rule: Rule) -> str | None:
    problem = problem_of(rule)
    check_request(stand_in_of(rule).mesh, rule.dps, problem.weight, rule.fixed)
    if problem.weight is not None and problem.weight.function is not None:
        return NO_MOMENTS
    if len(rule) != problem.node_count:
        return f"the rule has {len(rule)} nodes, and the optimal one {problem.node_count}"
    return None


def _proved_by(proof: Callable[[Rule], tuple[Boxes, Boxes]], rule: Rule) -> Certificate:
    hint = ". If it is another rule of this space's family, hpquad.validate can check it"
    try:
        return certificate_of(rule, proof(rule), hint * problem_of(rule).enlarged)
    except (NoProofError, SolveError) as error:
        return failure(str(error))


def _classical_boxes(rule: Rule) -> tuple[Boxes, Boxes]:
    """Do the work of `_boxes` for a classical rule."""
    classical = problem_of(rule).classical
    assert classical is not None and stand_in_of(rule).rigid
    mesh = stand_in_of(rule).mesh
    near_zero = _depth_near_zero(rule, np.full(len(rule), classical.weight.length, dtype=object))
    wanted = max(rule.dps, _GAP_DIGITS) + SPARE_DIGITS + near_zero
    digits = math.ceil(wanted + log10(classical.sensitivity))
    if classical.is_legendre:
        return enclose_legendre(classical, mesh, bits_for(digits + 2 * log10(len(rule))))
    proposal = unit_rule(classical, digits + 1)
    width = power_of_ten(-digits)
    nodes, weights = enclose_classical(classical, mesh, proposal.roots, width, proposal.bits)
    return nodes.rounded_outward(proposal.bits + bits_for(mesh.spread)), weights


def _boxes(rule: Rule) -> tuple[Boxes, Boxes]:
    """Return the proved boxes of the rule's nodes and weights, by the general proof."""
    moments, refined = _own_branch(rule, rough_branches(Moments(problem_of(rule), rule.dps)))
    problem = moments.problem
    if moments.sampled_because:
        raise NoProofError(NO_MOMENTS)
    with refined.arithmetic.active():
        condition = math.ceil(refined.jacobian.condition)
    nodes, _, scales = map(problem.merge_nodes, _whole(problem, refined))
    order, shifts = _alignment(rule, nodes)
    near_zero = _depth_near_zero(rule, scales[order])
    last_error = NoProofError()
    proved, drift = _with_drift(rule, moments, condition)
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
            node_boxes, weight_boxes = _merged(problem, *enclose(proved, proposal, bits, drift))
        except NoProofError as error:
            last_error = error
            continue
        node_boxes = Boxes(node_boxes.low[order] + shifts, node_boxes.high[order] + shifts)
        return node_boxes.rounded_outward(bits), weight_boxes[order].rounded_outward(bits)
    raise last_error


def _with_drift(rule: Rule, moments: Moments, condition: int) -> tuple[Problem, Drift]:
    """Return the problem to prove, and how far the true knots can be from its own.

    The bounds on what that does are coarse, so the knots get as many digits as the bounds lose.
    """
    problem = moments.problem
    if stand_in_of(rule).rigid:
        return problem, STILL
    values = moments()
    contrast = 0 if values is None else log10(values.max()) - log10(values.min())
    dps = rule.dps + math.ceil(contrast / 3) + condition  # a stand-in has thrice its dps
    near = stand_in(rule.space, dps, weight_function_of(rule))
    mesh = pose(near.mesh, rule.fixed, near.weight).mesh
    if not np.array_equal(mesh.counts, problem.mesh.counts):
        raise NoProofError("a knot is too near to the one that must be added")
    return replace(problem, mesh=mesh, weight=near.weight), Drift.of(near)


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
    mesh = stand_in_of(rule).mesh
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
