"""The rule that ``--points`` and ``--family`` name."""

from typing import TYPE_CHECKING, Any

from hpquad.cli import options
from hpquad.cli.spaces import SpaceFlags
from hpquad.errors import InputError

if TYPE_CHECKING:
    from hpquad.families.named import Placement

_ONLY_NAMED = ("family", "alpha", "beta", "embedded")


def is_wanted(flags: dict[str, Any]) -> bool:
    """With a space, --points belongs to --by-row."""
    has_space = flags["degree"] is not None or flags["geometry"] is not None or flags.get("by_row")
    if flags["points"] is not None and has_space and not flags.get("by_row"):
        raise InputError(
            f"--points does not go with a space{' unless it has --by-row' * ('by_row' in flags)}."
            " For a classical rule, leave out --degree, as in hpquad rule --points 5"
        )
    return any(map(flags.get, _ONLY_NAMED)) or (flags["points"] is not None and not has_space)


def plan(flags: dict[str, Any], rows: int | None = None) -> "Placement":
    """Return what the flags name. A whole table's ``rows`` can stand for --points."""
    from hpquad.families.named import planned

    others = [name for name in ("fixed", "branch", "limit", "by_row") if flags.get(name)]
    for name in options.take(SpaceFlags, flags).given + others:
        if name != "interval":
            hint = ". Use --family radau, radau-right or lobatto" * (name == "fixed")
            raise InputError(f"--{name.replace('_', '-')} does not go with a rule by name{hint}")
    if flags["points"] is None and rows is None:
        raise InputError("give the rule's number of nodes, as in --points 5")
    points, *more = options.whole_numbers(flags["points"] or str(rows), "--points")
    if more:
        raise InputError(f"for several rules, use hpquad table --points {flags['points']}")
    given = {name: flags[name] for name in ("interval", "weight", "alpha", "beta")}
    return planned(flags["family"] or "gauss", points, **given)
