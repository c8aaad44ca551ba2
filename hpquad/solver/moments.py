"""A problem's moments, as the solver asks for them: to more and more bits."""

from dataclasses import dataclass, replace

from hpquad.numerics.exact import Array, bits_for
from hpquad.problem import Problem
from hpquad.weights.weight import Integrals

_SPARE_DIGITS = 24  # what refining and the proof usually need past the digits that were asked for
_ROUGH_BITS = 100


@dataclass(eq=False)
class Moments:
    """Integrates the weight again only when more bits are asked for. The weight 1 gives None.

    ``dps`` is the precision that the work will end at. Enclosing costs little more for many digits
    than for a few, so it is done once, for those. Sampling costs far more, and starts roughly.
    """

    problem: Problem
    dps: int = 0
    _integrals: Integrals | None = None
    _bits: int = 0

    def __call__(self, bits: int = _ROUGH_BITS) -> Array | None:
        weight = self.problem.weight
        mesh = self.problem.mesh
        held = self._integrals
        if weight is None:
            return None
        if held is None or (bits > self._bits and not held.exact):
            bits = max(bits, _ROUGH_BITS)
            ahead = max(bits, bits_for(self.dps + mesh.spread + _SPARE_DIGITS))
            held = weight.integrals(mesh, bits, enclosed_bits=ahead)
            self._integrals = held
            self._bits = bits if held.sampled_because else ahead
        return self.problem.in_order(held.values)

    def of_other_branch(self) -> "Moments":
        """Return the moments for a periodic space's other rule, with what is integrated so far."""
        return replace(self, problem=self.problem.other_branch())

    @property
    def sampled_because(self) -> str | None:
        """Why the latest moments rest on samples of the weight, if they do."""
        return None if self._integrals is None else self._integrals.sampled_because
