"""The one list of rules. Each module here that defines a family is found by itself.

Read `member` first. ``docs/code-map.md`` shows how to add a family.
"""

import pkgutil
from functools import cache
from importlib import import_module

from hpquad.errors import InputError, quoted
from hpquad.families.member import Member


@cache
def families() -> list[type[Member]]:
    """Return each class that lists members of its own, the commonest family first."""
    names = (found.name for found in pkgutil.iter_modules(__path__, f"{__name__}."))
    modules = map(import_module, names)
    classes = (value for module in modules for value in vars(module).values())
    listed = (c for c in classes if isinstance(c, type) and vars(c).get("MOST_SOUGHT"))
    return sorted(dict.fromkeys(listed), key=lambda family: family.RARITY)


def member_named(name: object, points: int) -> Member:
    """Return the member that a file names."""
    for family in families():
        if name == family.NAME:
            if member := next(iter(family.with_points(points)), None):
                return member
            raise InputError(f"the family {quoted(name)} has no rule with {points:,} nodes")
    raise InputError(f"there is no family {quoted(name)}")
