"""``hpquad rule --by-row``"""

from dataclasses import replace
from functools import cache
from typing import TYPE_CHECKING, Any

from hpquad.cli import options
from hpquad.cli.spaces import SpaceFlags
from hpquad.errors import InputError
from hpquad.formats.writing.style import Style

if TYPE_CHECKING:
    from hpquad.assembly.rows import RowRules
    from hpquad.space import SplineSpace

_FOR_ONE_RULE = (
    *("galerkin", "reduced", "fixed", "weight", "branch", "limit", "half", "group"),
    *("by_element", "reference", "certify", "error_bound"),
)


def content(flags: dict[str, Any], style: Style) -> bytes:
    """Here ``--derivatives`` is that of `row_rules`, and leaves the space as it is."""
    from hpquad import row_rules
    from hpquad.formats.record import space_fields
    from hpquad.formats.writing.by_row import check_format, render_rows
    from hpquad.formats.writing.document import Place, command_line
    from hpquad.numerics.digits import exact_text

    _check_flags(flags, style)
    check_format(style)
    described = replace(options.take(SpaceFlags, flags), derivatives=None, reduced=None)
    derivatives = 1 if flags["derivatives"] is None else flags["derivatives"]
    points = None
    if flags["points"] is not None:
        points = options.numbers(flags["points"], "--points", "nodes")

    @cache  # most patches of a geometry share their spaces
    def solved(space: "SplineSpace") -> "RowRules":
        return row_rules(space, derivatives, points=points)

    found: dict[Place | None, RowRules] = {}
    if described.names_several:
        fields = described.recorded()
        for indices, space in described.of_geometry().items():
            place = Place(*indices)
            try:
                rules = found[place] = solved(space)
            except InputError as error:
                raise InputError(f"{described.geometry}, {place}: {error}") from None
    else:
        rules = found[None] = solved(described.space())
        fields = space_fields(rules.space)
    fields |= {"by_row": True, "derivatives": derivatives, "exact": flags["exact"]}
    fields["points"] = points and list(map(exact_text, rules.exact_points))
    style = replace(style, digits=None) if flags["exact"] else style
    return render_rows(found, style, command_line("rule", fields, style))


def _check_flags(flags: dict[str, Any], style: Style) -> None:
    for name in _FOR_ONE_RULE:
        if flags[name]:
            raise InputError(f"--{name.replace('_', '-')} does not go with --by-row")
    if flags["exact"] and (style.binary or flags["digits"] or flags["decimals"]):
        raise InputError(
            "with --by-row, --exact writes fractions in place of --digits or --decimals,"
            " and applies only to text, csv and json"
        )
