"""The one list of rules. Each module here that defines a family is found by itself.

Read `member` first. ``docs/code-map.md`` shows how to add a family.
"""

import pkgutil
from collections import defaultdict
from collections.abc import Sequence
from difflib import get_close_matches
from functools import cache
from importlib import import_module

from hpquad import progress
from hpquad.errors import InputError, quoted
from hpquad.families.member import Member, Values, Wish

_IN_DOUBLES: dict[Member, Values] = {}


@cache
def families() -> list[type[Member]]:
    """Return each class that has a name or members of its own, the commonest family first."""
    names = (found.name for found in pkgutil.iter_modules(__path__, f"{__name__}."))
    modules = map(import_module, names)
    classes = (value for module in modules for value in vars(module).values())
    members = (c for c in classes if isinstance(c, type) and issubclass(c, Member))
    listed = (c for c in members if vars(c).get("NAMES") or vars(c).get("MOST_SOUGHT"))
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


def family_named(name: object) -> type[Member]:
    known = {own: family for family in families() for own in family.NAMES}
    if isinstance(name, str) and name in known:
        return known[name]
    near = get_close_matches(str(name)[:100], known, cutoff=0.5)
    hint = f"Did you mean {' or '.join(near)}?" if near else f"There are {', '.join(sorted(known))}"
    raise InputError(f"there is no family {quoted(name)}. {hint}")


def member_for(wish: Wish) -> Member:
    """Return the member that a user or a file asks for, or refuse at once."""
    family = family_named(wish.name)
    given = {key for key, value in wish.parameters.items() if value is not None}
    for key in sorted(given - set(family.TAKES)):
        takers = (name for other in families() if key in other.TAKES for name in other.NAMES)
        raise InputError(f"{wish.name} takes no {key}; only these do: {', '.join(takers)}")
    wish.check_limit(family.LIMIT, wish.name)
    sizes = family.sizes()
    if wish.points not in sizes:
        raise InputError(
            f"a {wish.name} rule has {', '.join(map(str, sizes[:3]))}, ... nodes, not {wish.points}"
        )
    member = family.wished(wish)
    if wish.ends and wish.unbounded != member.unbounded:
        raise InputError(
            f"{wish.name} is for an interval such as {member.shown(member.home)}."
            " For another, use gauss with a weight of your own"
        )
    return member
