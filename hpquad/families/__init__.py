"""The one list of rules. Each module here that defines a family is found by itself.

Read `member` first. ``docs/code-map.md`` shows how to add a family.
"""

import pkgutil
from collections import defaultdict
from collections.abc import Sequence
from functools import cache
from importlib import import_module

from hpquad import progress
from hpquad.errors import InputError, quoted
from hpquad.families.member import Member, Values

_IN_DOUBLES: dict[Member, Values] = {}


@cache
def families() -> list[type[Member]]:
    """Return each class that lists members of its own, the commonest family first."""
    names = (found.name for found in pkgutil.iter_modules(__path__, f"{__name__}."))
    modules = map(import_module, names)
    classes = (value for module in modules for value in vars(module).values())
    listed = (c for c in classes if isinstance(c, type) and vars(c).get("MOST_SOUGHT"))
    return sorted(dict.fromkeys(listed), key=lambda family: family.RARITY)


def in_doubles(members: Sequence[Member]) -> list[Values]:
    """Return the values of members of any families. Each is computed once, along with its kin."""
    kin = defaultdict(list)
    for member in dict.fromkeys(members):
        if member not in _IN_DOUBLES:
            kin[type(member)].append(member)
    with progress.listening(None):
        for family, group in kin.items():
            _IN_DOUBLES.update(zip(group, family.in_doubles(group), strict=True))
    return [_IN_DOUBLES[member] for member in members]


def member_named(name: object, points: int) -> Member:
    """Return the member that a file names."""
    for family in families():
        if name == family.NAME:
            if member := next(iter(family.with_points(points)), None):
                return member
            raise InputError(f"the family {quoted(name)} has no rule with {points:,} nodes")
    raise InputError(f"there is no family {quoted(name)}")
