"""`Certificate`: the boxes that a proof ends with, and the digits of a rule that they prove."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from gmpy2 import mpq

from hpquad.numerics.digits import power_of_ten
from hpquad.numerics.exact import Array, objects, to_mpf
from hpquad.numerics.mpf import Mpf
from hpquad.proof.agreement import MARGIN, right_digits
from hpquad.proof.boxes import Boxes, HasBounds
from hpquad.proof.drift import in_true_place
from hpquad.rule import (
    Rule,
    named_member,
    nodes_of,
    stand_in_of,
    weights_of,
)

_LEAST_DIGITS = 4  # with fewer right, the root that was proved is not this rule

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


def certificate_of(rule: Rule, boxes: tuple[Boxes, Boxes], hint: str = "") -> Certificate:
    """Count the rule's digits that the boxes of its true values prove.

    If its space is not rational, the boxes are those of the stand-in.
    """
    boxes = in_true_place(stand_in_of(rule), *boxes)
    digits, entry = min(
        _proved_digits(rule, nodes_of(rule), boxes[0], "node"),
        _proved_digits(rule, weights_of(rule), boxes[1], "weight"),
    )
    if digits == rule.dps:
        return Certificate(True, digits, None, boxes)
    member = named_member(rule)
    true_rule = member.title if member else "Gaussian rule"
    reason = f"{entry} agrees with the {true_rule} in only {digits} of {rule.dps} digits{hint}"
    return Certificate(True, digits, reason, boxes) if digits >= _LEAST_DIGITS else failure(reason)


def failure(reason: str) -> Certificate:
    return Certificate(False, 0, reason)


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
