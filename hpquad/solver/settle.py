"""Improves a first guess that is too far from the rule for Newton's method.

For any nodes in the domain, one formula is exact on the space that takes a value at each node and
a slope at each free one: Hermite's. It costs one solve with the Jacobian. In the Gaussian rule no
slope counts, and until then the sign of a slope's factor says on which side its node is wanted.

Far from the rule these factors differ by many decades. So a Newton step, however it is damped,
moves one node at a time, and so does a path through the moments. Here all nodes move at once, each
as far as is safe. A move is measured in the logit of the node's place between its two walls, so
that a node can close in on a knot over many decades.
"""

from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from hpquad import progress
from hpquad.numerics.exact import Array, log10, to_floats
from hpquad.solver.banded import NegativeDeterminantError, SingularError
from hpquad.solver.newton import Root, newton
from hpquad.solver.system import Guess, Jacobian, System
from hpquad.solver.tracer import TRACKING_DIGITS

_LARGEST_WISH = 0.4  # beyond this, Newton's step gives the side but not the distance
_LARGEST_STRIDE = 50.0
_GAP_SHARE = 0.45  # of the way to a neighbour: under half, since the neighbour may come too
_ODD_UNIT = 0.7  # any number that is no power of two
_SPARE_DIGITS = TRACKING_DIGITS + 1  # that the arithmetic must leave for Newton's method

# Near a knot a B-spline is a power, on which Newton's steps creep. So a node's boost grows while it
# keeps its side and its wish hardly shrinks. One cut outweighs one growth, which ends any cycle.
_CREEPING = 0.7
_GROWTH = 1.5
_CUT = 0.45
_LEAST_BOOST = 1e-5

# Newton's method is tried when no step exceeds these shares of a node's scale and of its gaps.
_NEAR_IN_SCALES = 0.3
_NEAR_IN_GAPS = 0.2


class Halt(Enum):
    """Why the nodes did not settle."""

    COARSE = auto()  # the arithmetic has too few digits to go on
    RESTLESS = auto()  # the rounds were used up, or a node is stuck


class Unsettled(NamedTuple):
    """The guess at which settling stopped, and why it did."""

    guess: Guess
    halt: Halt


class Hermite(NamedTuple):
    """The exact formula on some nodes, in the scaled unknowns of the Jacobian."""

    values: Array  # the factors at all nodes
    slopes: Array  # the factors at the free nodes
    jacobian: Jacobian


class Outlook(NamedTuple):
    """Where each free node is wanted, and what stands around it."""

    sides: Array  # 1 for the right, and -1 for the left
    wishes: Array  # Newton's step, in the logit
    front: Array  # the distance to the wall on the wanted side
    back: Array  # the distance to the other wall
    neighbour: Array  # the distance to the next free node on the wanted side
    near: bool  # enough to the rule for Newton's method


class Pace(NamedTuple):
    """What each free node remembers of its last move."""

    sides: Array
    wishes: Array
    boosts: Array  # the stride over the wish

    @classmethod
    def at_rest(cls, count: int) -> "Pace":
        return cls(sides=np.zeros(count), wishes=np.full(count, np.inf), boosts=np.ones(count))

    @property
    def stuck(self) -> bool:
        """Tell whether a node keeps turning on the spot, although it is far from its place."""
        return bool(((self.boosts < _LEAST_BOOST) & (self.wishes >= _LARGEST_WISH / 2)).any())

    def after(self, outlook: Outlook) -> "Pace":
        grown = self.boosts * _GROWTH
        onward = np.where(outlook.wishes > _CREEPING * self.wishes, grown, np.minimum(grown, 1))
        turned = outlook.sides * self.sides < 0
        boosts = np.where(turned, np.minimum(self.boosts * _CUT, 1), onward)
        return Pace(sides=outlook.sides, wishes=outlook.wishes, boosts=boosts)

    def held_to(self, strides: Array) -> "Pace":
        """A node that is held up by its neighbour gathers no speed."""
        used = strides / np.maximum(self.wishes, np.finfo(float).tiny)
        return self._replace(boosts=np.minimum(self.boosts, np.maximum(used, _CUT)))


def settle(system: System, nodes: Array, rounds: int) -> Root | Unsettled:
    """Move the nodes for up to so many rounds, until Newton's method converges from them."""
    guess = Guess(nodes, system.owned_moments)  # the weights are the units of Hermite's factors
    pace = Pace.at_rest(len(system.layout.free))
    sound = guess  # the last guess that was on this branch
    for done in range(rounds):
        progress.report("placing the nodes", done / rounds)
        try:
            hermite = _hermite(system, guess)
        except NegativeDeterminantError:  # the move went over to a cyclic system's other branch
            if guess is sound:
                return Unsettled(guess, Halt.COARSE)
            guess = Guess((guess.nodes + sound.nodes) / 2, sound.weights)
            continue
        if hermite is None:
            return Unsettled(guess, Halt.COARSE)
        sound = guess
        outlook = _outlook(system, guess.nodes, hermite)
        if outlook.near:
            start = Guess(guess.nodes, guess.weights * hermite.values)
            root = newton(system, start, TRACKING_DIGITS)
            if isinstance(root, Root):
                return root
        pace = pace.after(outlook)
        if pace.stuck:
            break
        strides = np.minimum(outlook.wishes * pace.boosts, _safe_strides(outlook))
        pace = pace.held_to(strides)
        sizes = guess.weights * np.where(hermite.values == 0, 1, abs(hermite.values))
        moved = Guess(_moved(system, guess.nodes, outlook, strides), sizes)
        if not _resolved(system, moved.nodes):
            return Unsettled(guess, Halt.COARSE)
        guess = moved
    return Unsettled(sound, Halt.RESTLESS)


def _hermite(system: System, guess: Guess) -> Hermite | None:
    """Return the formula, or None if rounding errors swamp some node's factors."""
    layout = system.layout
    try:
        jacobian = system.linearise(guess)[1]
    except NegativeDeterminantError:
        raise
    except (SingularError, ZeroDivisionError):
        return None
    factors = jacobian.step(np.ones(layout.size))
    # The same solve in other units rounds differently, which shows how much of it is noise.
    noise = jacobian.step(np.full(layout.size, _ODD_UNIT)) / _ODD_UNIT - factors
    margins = abs(factors) - abs(noise) * 10**_SPARE_DIGITS
    if not (np.add.reduceat(margins, layout.rows) > 0).all():
        return None
    slopes = factors[layout.rows[layout.free] + 1]
    return Hermite(values=factors[layout.rows], slopes=slopes, jacobian=jacobian)


def _outlook(system: System, nodes: Array, hermite: Hermite) -> Outlook:
    gaps = system.gaps(nodes)
    rightward = hermite.slopes > 0
    left, right = gaps.between[:-1], gaps.between[1:]
    logit_unit = gaps.behind * gaps.ahead / (gaps.behind + gaps.ahead)

    # Newton's step is the slope's factor over the value's, if that is positive.
    pulls = abs(hermite.slopes) * hermite.jacobian.scales / logit_unit
    resistance = np.maximum(hermite.values[system.layout.free], pulls / _LARGEST_WISH)
    wishes = to_floats(pulls / np.where(resistance > 0, resistance, 1))
    near = (
        (hermite.values > 0).all()
        and (abs(hermite.slopes) < _NEAR_IN_SCALES).all()
        and (wishes * logit_unit < _NEAR_IN_GAPS * np.minimum(left, right)).all()
    )
    return Outlook(
        sides=np.where(rightward, 1, -1),
        wishes=wishes,
        front=np.where(rightward, gaps.ahead, gaps.behind),
        back=np.where(rightward, gaps.behind, gaps.ahead),
        neighbour=np.where(rightward, right, left),
        near=bool(near),
    )


def _safe_strides(outlook: Outlook) -> Array:
    """Return strides that keep the nodes in order.

    Two nodes that approach each other share out their distance. One that follows its neighbour
    takes its share in the logit, and so keeps up on the way to a knot.
    """
    sides = outlook.sides
    front = outlook.front
    back = outlook.back
    follows = sides == np.where(sides > 0, np.roll(sides, -1), np.roll(sides, 1))
    room = np.where(follows, outlook.neighbour, outlook.neighbour * _GAP_SHARE)
    blocked = room < front
    rest = np.where(blocked, front - room, front)
    logits = np.log1p(to_floats(room / rest * ((front + back) / back)))
    strides = np.where(follows, logits * _GAP_SHARE, logits)
    result: Array = np.minimum(np.where(blocked, strides, np.inf), _LARGEST_STRIDE)
    return result


def _moved(system: System, nodes: Array, outlook: Outlook, strides: Array) -> Array:
    """Multiply each node's odds, back / front, by exp(stride)."""
    extra = outlook.back * system.arithmetic.array(np.expm1(strides))
    moves = outlook.front * extra / (outlook.front + outlook.back + extra)
    nodes = nodes.copy()
    nodes[system.layout.free] += moves * outlook.sides
    return nodes


def _resolved(system: System, nodes: Array) -> bool:
    """Tell whether the arithmetic has digits to spare for every gap."""
    gaps = np.concatenate(system.gaps(nodes))
    if not len(gaps):
        return True
    cancelled = log10(abs(system.knots[[0, -1]]).max()) - log10(gaps.min())
    return bool((gaps > 0).all()) and cancelled + _SPARE_DIGITS < system.arithmetic.digits
