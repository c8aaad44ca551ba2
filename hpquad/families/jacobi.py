"""The Gauss, Radau and Lobatto rules of one element, with a Jacobi weight or none."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from gmpy2 import mpq

from hpquad.families.member import CENTRED, GLIMPSE, Values
from hpquad.families.optimal import FIXED_SIDES, Optimal
from hpquad.limits import most_degree
from hpquad.numerics.exact import Array
from hpquad.numerics.recurrence import Recurrence, jacobi_recurrence
from hpquad.proof.certificate import Certificate
from hpquad.proof.proposed import prove_classical
from hpquad.rule import Rule

_LEAST_ASYMPTOTIC = 24  # nodes, from which the formula in `glimpses` has 7 digits


@dataclass(frozen=True)
class GaussJacobi(Optimal):
    """Only the members with no weight function are listed."""

    MOST_SOUGHT = 1_024
    RARITY = 0

    @classmethod
    def with_points(cls, points: int) -> Iterable[Self]:
        return [one for one in super().with_points(points) if one.degree <= most_degree(one.fixed)]

    def prove(self, rule: Rule) -> Certificate:
        return prove_classical(rule)

    @property
    def glimpsed_row(self) -> int:
        """Near the ends, all large rules look alike."""
        return self.points // 3 if self.points >= _LEAST_ASYMPTOTIC else 0

    @classmethod
    def glimpses(cls, members: Sequence[Self]) -> Values:
        """Use the angles of Gatteschi and Pittaluga (DLMF 18.16.8). A weight is a node's pace."""
        fields = [
            (m.points, m.glimpsed_row, m.fixed in ("left", "both"), m.fixed in ("right", "both"))
            for m in members
        ]
        points, first, left, right = np.array(fields).reshape(-1, 4).T[..., None]
        waves = points + (1 - left - right) / 2
        angles = np.pi * (first + np.arange(GLIMPSE) + 0.75 - left / 2) / waves
        near, far = (0.25 - left) / (4 * waves**2), (0.25 - right) / (4 * waves**2)
        tangents = np.tan(angles / 2)
        pace = 1 - (near * (1 + tangents**-2) + far * (1 + tangents**2)) / 2
        angles += near / tangents - far * tangents
        values = np.array([np.sin(angles / 2) ** 2, np.sin(angles) * pace * np.pi / (2 * waves)])
        for i in np.flatnonzero(points < _LEAST_ASYMPTOTIC).tolist():
            rows = _by_eigenvalues(members[i])[:, :GLIMPSE]
            values[:, i] = np.nan
            values[:, i, : rows.shape[1]] = rows
        return Values(*values)


def _by_eigenvalues(member: Optimal) -> Array:
    """Return the nodes and the weights on [0, 1] in doubles, far sooner than `solve` does."""
    shifts, products = jacobi_recurrence(member.points, mpq(0), mpq(0))
    ends = [CENTRED[side] for side in FIXED_SIDES[member.fixed]]
    nodes, weights = Recurrence(shifts, products[:-1]).through(ends).in_doubles()
    return np.array([(nodes + 1) / 2, weights])
