"""The quick proof, for a mild open mesh without a weight function.

It shows the conditions of the theorem in `enclosure`, with the rule itself as the centre. Then one
Newton step narrows the box. ``docs/proof.md`` has the argument.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from gmpy2 import mpq

from hpquad.numerics.exact import Array, Exact, Real, bits_for, objects, to_floats
from hpquad.numerics.limbs import Limbs, limbs_for
from hpquad.numerics.raw_limbs import MOST_LIMBS
from hpquad.numerics.vectors import Vector, as_objects
from hpquad.problem import Problem
from hpquad.proof.agreement import MARGIN, SPARE_DIGITS, right_digits
from hpquad.proof.band import ROUNDING
from hpquad.proof.boxes import Boxes, NoProofError
from hpquad.proof.linearised import Centre, Linearised
from hpquad.splines.limb_knots import LimbKnots, fits_limbs, unit_exponent

_LEAST_DIGITS = 12  # of a box, however few the rule has
_SIGMAS = (2.0**-7, 2.0**-13)  # hoped for, in turn
_UP = 1 + 2.0**-30  # covers the roundings in the formula for a bound, and underflow

Merge = Callable[[Any], Any]


@dataclass(frozen=True, eq=False)
class LimbBoxes:
    """Boxes around centres + shifts. Their ends are made only when a user asks for them."""

    centres: Limbs
    shifts: Array
    radii: Array
    bits: int  # of the ends
    exact: dict[int, Exact] = field(default_factory=dict)  # the pinned nodes

    @property
    def low(self) -> Array:
        return self._boxes.low

    @property
    def high(self) -> Array:
        return self._boxes.high

    def confirm(self, given: Vector, dps: int, *, has_exact_zero: bool = False) -> bool:
        """Tell whether every digit is right in the numbers that the centres were rounded from.

        These boxes are too wide to show that a node is zero, unless that is known beforehand.
        """
        sizes = abs(self.centres.astype(float))
        plain = (abs(self.shifts) + self.radii) * _UP < sizes * 10.0**-dps * float(MARGIN)
        others = np.flatnonzero(~plain)
        if not len(others):
            return True
        boxes = self._exact_boxes(others)
        entries = zip(map(mpq, as_objects(given[others])), boxes.low, boxes.high, strict=True)
        return all(
            (value or low == high or has_exact_zero) and right_digits(value, low, high, dps) == dps
            for value, low, high in entries
        )

    def widened(self, margin: Real) -> "LimbBoxes":
        return replace(self, radii=(self.radii + to_floats(objects([margin]))) * _UP, exact={})

    def __reduce__(self) -> tuple[Any, ...]:
        return Boxes, (self.low, self.high)

    def _exact_boxes(self, indices: Array) -> Boxes:
        centres = objects(map(mpq, self.centres[indices].to_mpfr()))
        centres += objects(map(mpq, self.shifts[indices]))
        radii = objects(map(mpq, self.radii[indices]))
        for k, i in enumerate(indices.tolist()):
            if i in self.exact:
                centres[k], radii[k] = self.exact[i], 0
        return Boxes(centres - radii, centres + radii)

    @cached_property
    def _boxes(self) -> Boxes:
        return self._exact_boxes(np.arange(len(self.radii))).rounded_outward(self.bits)


def enclose_quickly(
    problem: Problem, nodes: Vector, weights: Vector, dps: int, error: Real = 0
) -> tuple[LimbBoxes, LimbBoxes] | None:
    """Return boxes that prove every digit of a rule, or None to leave it to the general proof.

    ``error`` is that of a rigid space's stand-in. It moves no node, and no weight, further.
    """
    if problem.weight is not None or problem.mesh.periodic or not fits_limbs(problem.mesh):
        return None
    digits = max(dps + SPARE_DIGITS, _LEAST_DIGITS)
    count, exponent = _limb_count(problem, digits), unit_exponent(problem.mesh)
    if count > MOST_LIMBS:
        return None
    try:
        with np.errstate(all="ignore"):  # every check fails on NaN
            x, w = Limbs.of(nodes, count, exponent), Limbs.of(weights, count, exponent)
            boxes = _boxes(problem, x, w, digits)
    except (NoProofError, OverflowError):
        return None
    if error:
        boxes = boxes[0].widened(error), boxes[1].widened(error)
    nodes_are_right = boxes[0].confirm(nodes, dps, has_exact_zero=problem.has_exact_zero)
    return boxes if nodes_are_right and boxes[1].confirm(weights, dps) else None


def root_near(system: Linearised, radius: float) -> Array:
    """Return the middle, in the scaled unknowns, of a box of this radius with exactly one root."""
    sigma = next(filter(system.matrix.has_singular_values_above, _SIGMAS), None)
    if sigma is None:
        raise NoProofError("the Jacobian could not be shown to be regular")
    root_of_size = math.sqrt(len(system.residual))
    residual = root_of_size * (abs(system.residual).max() + system.residual_error) * _UP
    outer = 16 * max(residual / sigma, radius)  # wide enough to hold the narrow box too
    delta = len(system.matrix.entries) * (system.matrix_error + system.growth * outer) * _UP
    if not (delta <= sigma / 2 and outer < system.room):
        raise NoProofError("the Jacobian varies too much over the box")

    distance = 2 * residual / sigma  # of the root from the centre, at most
    step, defect = system.matrix.solve(system.residual)
    error = (root_of_size * (defect + system.residual_error) + delta * distance) / sigma * _UP
    if not (error <= radius and abs(step).max() + radius <= outer / 2):
        raise NoProofError("Newton's step does not narrow the box enough")
    return -step


def _boxes(
    problem: Problem, nodes: Limbs, weights: Limbs, digits: int
) -> tuple[LimbBoxes, LimbBoxes]:
    layout = problem.layout
    pinned = layout.pinned_nodes(problem.mesh.knots)
    places = np.arange(len(layout.rows))  # in the rule, of each node of the layout
    places -= np.searchsorted(problem.twins, places, side="right")
    centre = _centre(problem, nodes[places], weights[places], pinned)
    system = centre.linearised()
    radius = 10.0**-digits
    point = root_near(system, radius)

    def around(
        given: Limbs, merge: Merge, own: Any, scales: Array, y: Array
    ) -> tuple[Array, Array]:
        """Return the shifts and the radii of the boxes, as seen from the given numbers."""
        offsets = (merge(own) - given).astype(float)
        sizes = merge(scales)
        roundings = ROUNDING * (abs(offsets) + sizes * abs(point).max())
        last_limbs = 2 * centre.last_limb * centre.unit  # the given number's, and the centre's
        return offsets + merge(scales * y), (sizes * radius + roundings + last_limbs) * _UP

    node_scales = np.zeros(len(places))
    node_scales[layout.free] = system.scales
    node_parts = centre.nodes, node_scales, point.take(layout.rows + 1, mode="clip")
    weight_parts = centre.weights, centre.weights.astype(float), point[layout.rows]
    bits = bits_for(digits + problem.mesh.spread + 3)
    exact = dict(zip(places[layout.pinned].tolist(), pinned, strict=True))
    return (
        LimbBoxes(nodes, *around(nodes, problem.merge_nodes, *node_parts), bits, exact),
        LimbBoxes(weights, *around(weights, problem.merge_weights, *weight_parts), bits),
    )


def _centre(problem: Problem, nodes: Limbs, weights: Limbs, pinned: Array) -> Centre:
    """Put the pinned nodes on their knots. Twins share their weight evenly, or the proof fails."""
    layout = problem.layout
    count, exponent = nodes.count, nodes.exponent
    if len(pinned):
        nodes[layout.pinned] = Limbs.of_exact(pinned, count, exponent)
    if len(problem.twins):
        pairs = np.concatenate([problem.twins - 1, problem.twins])
        weights[pairs] = (weights[pairs] / 2).tidied()
    limb_knots = LimbKnots.of(layout.degree, *layout.ranked_knots_of(problem.mesh), count, exponent)
    return Centre(layout, limb_knots, nodes, weights)


def _limb_count(problem: Problem, digits: int) -> int:
    """Foresee how much the bounds magnify a product's error. With too few limbs the proof fails."""
    order = problem.mesh.degree + 1
    unevenness = problem.mesh.unevenness
    residual_error = 16 * order**4 * unevenness**2
    factor = residual_error * math.sqrt(problem.layout.size) / _SIGMAS[0]
    return limbs_for(bits_for(digits + math.log10(factor)))
