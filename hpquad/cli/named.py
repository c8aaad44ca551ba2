"""The rule that ``--points`` and ``--family`` name."""

from typing import TYPE_CHECKING, Any

from hpquad.cli import options
from hpquad.cli.spaces import SpaceFlags
from hpquad.errors import InputError
from hpquad.formats.writing.style import Style

if TYPE_CHECKING:
    from hpquad.rule import Rule

_ONLY_NAMED = ("family", "alpha", "beta", "embedded")


def is_wanted(flags: dict[str, Any]) -> bool:
    """With a space, --points belongs to --by-row."""
    has_space = flags["degree"] is not None or flags["geometry"] is not None or flags["by_row"]
    return any(flags[name] for name in _ONLY_NAMED) or bool(flags["points"] and not has_space)


def rule(flags: dict[str, Any], style: Style) -> "Rule":
    from hpquad import classical
    from hpquad.families.named import planned
    from hpquad.formats.writing.document import working_digits

    others = [name for name in ("fixed", "branch", "limit", "by_row") if flags[name]]
    for name in options.take(SpaceFlags, flags).given + others:
        if name != "interval":
            hint = ". Use --family radau or lobatto; for the right end alone, --degree" * (
                name == "fixed"
            )
            raise InputError(f"--{name.replace('_', '-')} does not go with a rule by name{hint}")
    if flags["points"] is None:
        raise InputError("give the number of nodes, as in --points 5")
    points, *more = options.whole_numbers(flags["points"], "--points")
    family = flags["family"] or "gauss"
    if more:
        raise InputError(f"for several rules, use hpquad table --points {flags['points']}")
    given = {name: flags[name] for name in ("interval", "weight", "alpha", "beta")}
    dps = working_digits(style, planned(family, points, **given).space)
    return classical(family, points, dps, **given)
