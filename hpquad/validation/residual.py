"""How well any nodes and weights integrate a space, whatever their number and place."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import gmpy2
import numpy as np
from gmpy2 import mpfr

from hpquad.checking.user_table import Column, UserTable
from hpquad.families.member import Values
from hpquad.numerics.exact import Array, Real, bits_for
from hpquad.splines.basis import batches, evaluate, spline_indices, spline_integrals
from hpquad.splines.mesh import Mesh
from hpquad.validation import bernstein
from hpquad.weights import Weight
from hpquad.weights.jacobi import as_jacobi
from hpquad.weights.weight import Integrals

_GROSS_ERROR = 0.02  # few digits do not excuse this
_MAX_KERNEL_DEGREE = 20  # on one element; past it, the closed form is faster than making a kernel


class Exactness(NamedTuple):
    exact: bool  # no error is gross, or larger than the entries' tolerances could make it
    worst: Real  # the largest relative error
    spline: int  # its B-spline, from 0

    @property
    def gross(self) -> bool:
        return bool(self.worst > _GROSS_ERROR)


@dataclass(frozen=True, eq=False)
class Equations:
    """A space's equations at one precision. Its methods other than `check` need `active`."""

    mesh: Mesh
    weight: Weight | None
    digits: float  # to which results are right
    model: Callable[[int], Values] | None = None  # an exact rule, which then gives the moments

    def active(self) -> gmpy2.context:
        return gmpy2.context(precision=bits_for(self.digits + 2 * self.mesh.spread + 10))

    @cached_property
    def knots(self) -> Array:
        if self.mesh.periodic:
            return np.asarray(self.mesh.knots + mpfr(0))
        return np.repeat(self.mesh.breaks + mpfr(0), self.mesh.counts)

    @cached_property
    def moments(self) -> Array:
        if self.model is not None:
            return bernstein.sums(self.mesh, *self.model(math.ceil(self.digits)))
        if self.weight is None:
            return spline_integrals(self.mesh.degree, self.knots)[: self.mesh.dimension]
        if jacobi := as_jacobi(self.weight, self.mesh):
            return jacobi.moments(self.mesh.degree)
        result: Array = self._integrals.values + mpfr(0)
        return result

    @cached_property
    def marked_weight(self) -> Weight | None:
        """The weight, which says if these equations rest on samples of it."""
        if self.weight is None or self.model is not None:
            return self.weight
        sampled = not as_jacobi(self.weight, self.mesh) and self._integrals.sampled_because
        return self.weight.marked(sampled or None)

    @cached_property
    def _integrals(self) -> Integrals:
        assert self.weight is not None
        with self.active() as context:
            return self.weight.integrals(self.mesh, context.precision)

    def terms(self, spans: Array, nodes: Array) -> tuple[Array, Array, Array]:
        """Return the equations in which each node stands, with B and B' over their moments."""
        degree = self.mesh.degree
        ones = np.full(len(nodes), mpfr(1), dtype=object)
        terms = evaluate(degree, self.knots, spans, nodes + mpfr(0), ones, slopes=True)
        rows = self.mesh.wrapped(spline_indices(degree, spans))
        moments = self.moments[rows]
        return rows, terms[: degree + 1] / moments, terms[degree + 1 :] / moments

    def spans(self, nodes: Array, allowed: Array) -> Array:
        """Return each node's span. Of two nodes on one jump, each side gets one."""
        mesh = self.mesh
        order = np.argsort(nodes, kind="stable")
        spans = mesh.spans(nodes)
        if (mesh.counts[1:-1] > mesh.degree).any():
            left, right = mesh.spans(nodes - allowed)[order], mesh.spans(nodes + allowed)[order]
            on_jump = right - left == mesh.degree + 1
            pairs = np.flatnonzero(on_jump[:-1] & on_jump[1:] & (left[:-1] == left[1:]))
            spans[order[pairs]], spans[order[pairs + 1]] = left[pairs], right[pairs]
        return spans

    def inside(self, table: UserTable) -> Array:
        nodes = table.nodes.values
        allowed = table.nodes.allowed
        result: Array = (nodes + allowed > self.mesh.start) & (nodes - allowed < self.mesh.end)
        return result

    def check(self, table: UserTable) -> Exactness:
        """Integrate each B-spline with the numbers as given. Outside, the B-splines are zero."""
        nodes, weights = table[np.flatnonzero(self.inside(table))].columns
        is_polynomial = len(self.mesh.breaks) == 2 and not self.mesh.periodic
        closed_form = is_polynomial and self.mesh.degree > _MAX_KERNEL_DEGREE
        measure = self._bernstein_errors if closed_form else self._kernel_errors
        with self.active():
            errors, bounds = measure(nodes, weights)
            noise = mpfr(10) ** -self.digits
            spline = int(np.argmax(errors))
            worst = errors[spline] if errors[spline] > noise else mpfr(0)
            exact = bool((errors <= bounds + noise).all() and worst <= _GROSS_ERROR)
            return Exactness(exact=exact, worst=mpfr(worst, 53), spline=spline)

    def _kernel_errors(self, nodes: Column, weights: Column) -> tuple[Array, Array]:
        """Return each B-spline's relative error, and the most that the tolerances could make it."""
        spans = self.spans(nodes.values, nodes.allowed)
        sums = np.full(self.mesh.dimension, mpfr(-1), dtype=object)
        bounds = np.full(self.mesh.dimension, mpfr(0), dtype=object)
        for run in batches(0, len(spans)):
            rows, values, slopes = self.terms(spans[run], nodes.values[run])
            w, dw, dx = (v[run] + mpfr(0) for v in (weights.values, weights.allowed, nodes.allowed))
            np.add.at(sums, rows.ravel(), (values * w).ravel())
            np.add.at(bounds, rows.ravel(), (abs(values) * dw + abs(slopes * (w * dx))).ravel())
        return abs(sums), bounds

    def _bernstein_errors(self, nodes: Column, weights: Column) -> tuple[Array, Array]:
        """Do the same on one element. Doubles can measure a gross error, if nothing cancels."""
        rough = bernstein.estimate(self.mesh, self.moments, nodes, weights)
        errors = abs(rough.sizes - 1)
        if errors.max() <= 2 * _GROSS_ERROR or (weights.values < 0).any():
            errors = abs(bernstein.sums(self.mesh, nodes.values, weights.values) / self.moments - 1)
        return errors, rough.bounds
