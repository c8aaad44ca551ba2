"""What the Gauss rules of a weight function share: all follows from its three-term recurrence."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from hpquad.families.enclosed import Balls, Enclosed, TooWideError
from hpquad.families.member import CENTRED, Interval, Values
from hpquad.families.nodal import Factor, from_polynomials
from hpquad.numerics.balls import ball_precision
from hpquad.numerics.digits import DOUBLE_DIGITS
from hpquad.numerics.exact import bits_for
from hpquad.numerics.recurrence import Recurrence

_DOUBLE_BITS = bits_for(DOUBLE_DIGITS)


@dataclass(frozen=True)
class Orthogonal(Enclosed):
    home: Interval = CENTRED

    @abstractmethod
    def recurrence(self) -> Recurrence:
        """Return a term for each node, in balls. The first product is the weight's integral."""

    @property
    def degree(self) -> int:
        return 2 * self.points - 1

    def enclose(self) -> Balls:
        recurrence = self.recurrence()
        if recurrence.products[-1].rel_accuracy_bits() < _DOUBLE_BITS:
            raise TooWideError
        nodal, integrated = recurrence.polynomials()
        factor = Factor(nodal, recurrence.zeros().tolist())
        return from_polynomials([factor], nodal, integrated, mirrored=self.symmetric)

    @classmethod
    def in_doubles(cls, members: Sequence[Self]) -> list[Values]:
        most = max((member.points for member in members), default=0)
        with ball_precision(2 * (_DOUBLE_BITS + cls.LOST_BITS * most)):
            return [Values(*member.recurrence().in_doubles()) for member in members]
