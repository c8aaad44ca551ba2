"""`closed_form`: guesses a rule's entries as algebraic numbers, and then proves the guess."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from flint import arb_poly, fmpq_mat, fmpq_poly
from gmpy2 import mpq

from hpquad import progress
from hpquad.errors import InputError, SolveError
from hpquad.families.certify import certify
from hpquad.limits import check_spline_degree
from hpquad.numerics.balls import Ball, ball_precision, from_fmpq, midpoint, to_ball, to_fmpq
from hpquad.numerics.exact import Array, Exact, bits_for, objects, to_exact
from hpquad.patterns.algebraic import Algebraic
from hpquad.patterns.relations import Field, in_one_field
from hpquad.problem import Problem
from hpquad.proof.certificate import Certificate
from hpquad.rule import Rule, check_rule, exact_values, problem_of, title_of, weight_function_of
from hpquad.solver.gauss import check_request, solve
from hpquad.space import mesh_of
from hpquad.splines.basis import kernel, local_knots, spline_integrals

_SEARCHES = ((100, 4), (400, 12), (1_600, 32))  # digits, and the highest degree sought with them
_MOST_NODES = 200


@dataclass(frozen=True, repr=False)
class ClosedForm:
    """A rule in exact sympy numbers: rationals, short radicals, or roots of polynomials.

    `closed_form` makes it.

    >>> import hpquad
    >>> hpquad.closed_form(hpquad.limit_rule(5, 1)).weights
    (7/15, 8/15)
    """

    columns: dict[str, tuple[Algebraic, ...]]

    @property
    def nodes(self) -> tuple[Any, ...]:
        """The nodes, ascending."""
        return tuple(number.value for number in self.columns["node"])

    @property
    def weights(self) -> tuple[Any, ...]:
        """The weight of each node."""
        return tuple(number.value for number in self.columns["weight"])

    def to_dict(self) -> dict[str, list[str]]:
        """Return the nodes and the weights as text that sympy reads.

        >>> import hpquad
        >>> hpquad.closed_form(hpquad.limit_rule(5, 1)).to_dict()
        {'nodes': ['0', '1/2'], 'weights': ['7/15', '8/15']}
        """
        return {f"{kind}s": [n.code() for n in column] for kind, column in self.columns.items()}

    def __repr__(self) -> str:
        return "\n".join(
            f"{kind} {i} = {number}"
            for kind, column in self.columns.items()
            for i, number in enumerate(column, 1)
        )


class Conjecture(NamedTuple):
    """The nodes and then the weights, as polynomials in a root of ``field.minimal``."""

    field: Field
    entries: list[Any]


def closed_form(rule: Rule) -> ClosedForm:
    """Return a rule's nodes and weights as exact numbers.

    A form is returned only if it solves the rule's equations exactly, and lies in the box in which
    `certify` proves that there is just one solution. Otherwise `SolveError` says how far the search
    went. It is bounded, and takes some seconds at most for a small rule.

    Args:
        rule: One of up to 200 nodes, with no weight function or one of polynomial pieces.

    >>> import hpquad
    >>> rule = hpquad.gauss(hpquad.SplineSpace.uniform(5, 1, interval=(-1, 1)))
    >>> hpquad.closed_form(rule).nodes
    (-sqrt(15)/5, 0, sqrt(15)/5)
    """
    if title := title_of(check_rule(rule)):
        raise InputError(
            f"closed forms are sought only for rules that gauss gives, not the {title}"
        )
    check_spline_degree(mesh_of(rule.space, "a closed form").degree, "a closed form")
    if len(rule) > _MOST_NODES:
        raise SolveError(
            f"closed forms are sought for up to {_MOST_NODES} nodes, not {len(rule):,}"
        )
    _exact_moments(problem_of(rule))
    certificate = certify(rule)
    if not certificate:
        raise SolveError(f"a closed form needs a proved rule, but {certificate.reason}")
    for digits, most_degree in _SEARCHES:
        values = _to_more_digits(rule, digits + 10)
        bits = bits_for(digits)
        with ball_precision(4 * bits):
            found = in_one_field(list(map(to_ball, values)), bits, most_degree)
            if found and (form := verified(Conjecture(*found), problem_of(rule), certificate)):
                return form
    raise SolveError(
        f"no closed form was found. The search used {digits:,} digits, for number fields up to"
        f" degree {most_degree}; at degree d, it sees coefficients of up to about"
        f" {4 * digits // 5:,}/(d + 1) digits"
    )


def verified(guess: Conjecture, problem: Problem, certificate: Certificate) -> ClosedForm | None:
    """Return the closed form if the guess is the proved rule. Arb's precision must be set."""
    generator = _real_roots(guess.field.minimal, guess.field.generator)[0]
    balls = [arb_poly(entry)(generator) for entry in guess.entries]
    ranges = list(map(_range, guess.entries, balls))
    boxes = [tuple(map(to_exact, box)) for box in certificate.nodes + certificate.weights]
    if not all(a <= low and high <= b for (low, high), (a, b) in zip(ranges, boxes, strict=True)):
        return None
    count = len(guess.entries) // 2
    if not _solves(guess, problem, ranges[:count]):
        return None
    numbers = [
        _algebraic(*pair, guess.field.minimal) for pair in zip(guess.entries, balls, strict=True)
    ]
    return ClosedForm({"node": tuple(numbers[:count]), "weight": tuple(numbers[count:])})


def _to_more_digits(rule: Rule, dps: int) -> Array:
    """Return the nodes and then the weights, on the branch that is nearest to the rule."""
    check_request(mesh_of(rule.space), dps, weight_function_of(rule))
    with progress.listening(None):
        branches = [
            exact_values(solve(rule.space, dps, rule.fixed, weight_function_of(rule), branch))
            for branch in range(1 + problem_of(rule).layout.cyclic)
        ]
    nodes = exact_values(rule)[0]
    return np.concatenate(min(branches, key=lambda values: abs(values[0] - nodes).sum()))


def _exact_moments(problem: Problem) -> Array:
    mesh = problem.mesh
    weight = problem.weight
    if weight is None:
        return spline_integrals(mesh.degree, mesh.knots)[: mesh.dimension]
    if weight.function is not None or not (integrals := weight.integrals(mesh, 64)).exact:
        raise SolveError(
            "no closed form is sought, since it could not be checked exactly: that needs a weight"
            " that is a polynomial, or has polynomial pieces, with rational coefficients"
        )
    return integrals.values


def _solves(guess: Conjecture, problem: Problem, ranges: list[tuple[Exact, Exact]]) -> bool:
    """Run the basis on the field's numbers, and compare each B-spline's sum with its moment."""
    mesh = problem.mesh
    modulus = fmpq_poly(guess.field.minimal)
    lows, highs = (objects(ends) for ends in zip(*ranges, strict=True))
    if len(problem.twins):  # one node stands for the two on an added jump, so add their equations
        is_node = np.isin(mesh.breaks, lows[lows == highs]) & (mesh.counts > mesh.degree)
        is_node[[0, -1]] = is_node[0] and mesh.periodic
        problem = replace(problem, mesh=replace(mesh, counts=mesh.counts - is_node))
        mesh = problem.mesh
    spans = mesh.spans(lows)
    if (spans != mesh.spans(highs)).any():
        return False
    sums = [fmpq_poly([-to_fmpq(moment)]) for moment in _exact_moments(problem)]
    knots = list(map(to_fmpq, mesh.knots))
    for span, node, weight in zip(spans, guess.entries, guess.entries[len(spans) :], strict=False):
        terms = kernel(mesh.degree)(weight, node, *local_knots(mesh.degree, knots, span))
        for i, term in enumerate(terms, span - mesh.degree):
            sums[i % mesh.dimension] += term % modulus
    return all(total.is_zero() for total in sums)


def _range(entry: Any, ball: Ball) -> tuple[Exact, Exact]:
    if entry.degree() < 1:
        return from_fmpq(entry[0]), from_fmpq(entry[0])
    return mpq(midpoint(ball.lower())), mpq(midpoint(ball.upper()))


def _real_roots(polynomial: Any, near: Ball) -> tuple[Ball, int]:
    """Enclose the real root that is nearest to a number, and say which of them it is."""
    real = (root.real for root, _ in polynomial.complex_roots() if root.imag.is_zero())
    roots = sorted(real, key=lambda root: root.mid())
    if not roots:
        raise SolveError("the polynomial that was guessed has no real root")
    index = min(range(len(roots)), key=lambda i: abs(roots[i] - near).mid())
    if sum(root.overlaps(near) for root in roots) > 1:
        raise SolveError("two roots of a minimal polynomial could not be told apart")
    return roots[index], index


def _algebraic(entry: Any, ball: Ball, field_polynomial: Any) -> Algebraic:
    """A number's minimal polynomial is that of the matrix which multiplies by it."""
    modulus = fmpq_poly(field_polynomial)
    size = field_polynomial.degree()
    products = (entry * fmpq_poly([0] * k + [1]) % modulus for k in range(size))
    minimal = (
        fmpq_mat([[product[i] for i in range(size)] for product in products]).minpoly().numer()
    )
    return Algebraic(tuple(map(int, minimal.coeffs())), _real_roots(minimal, ball)[1])
