"""``hpquad rule``"""

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import click

from hpquad import progress
from hpquad.cli import by_row, named, options
from hpquad.cli.display import check_destination, emit, note
from hpquad.cli.spaces import GALERKIN_FLAGS, SpaceFlags
from hpquad.errors import HpquadError, InputError
from hpquad.formats.writing.style import Style

if TYPE_CHECKING:
    from hpquad.formats.writing.document import Item
    from hpquad.rule import Rule
    from hpquad.space import SplineSpace


@click.command("rule")
@options.space
@click.option(
    "--points",
    metavar="N",
    help="The number of nodes of a rule by name. With --by-row: a list or a file of points.",
)
@options.family
@options.embedded
@options.problem
@options.branch
@click.option("--limit", is_flag=True, help="The periodic rule that long rules approach.")
@options.style
@click.option("--by-element", is_flag=True, help="Write each node and weight for its own element.")
@click.option(
    "--reference", nargs=2, metavar="A B", help="As --by-element, on this element.  [default: 0 1]"
)
@click.option(
    "--by-row", is_flag=True, help="Write a rule for each B-spline, and its --derivatives."
)
@click.option(
    "--exact",
    is_flag=True,
    help="Add the closed forms, in text, LaTeX and JSON. By rows: write fractions.",
)
@options.error_bound
@click.option("--certify", is_flag=True, help="Prove the digits; exit 1 if that fails.")
@click.option("-o", "--output", metavar="FILE", help="Write here, not to standard output.")
def command(output: str | None, **flags: Any) -> int:
    """Print a rule by its name, or the optimal one for a space or for a geometry's spaces.

    \b
    Examples:
      hpquad rule --points 5
      hpquad rule --family laguerre --alpha 1/2 --points 8 --digits 30 --certify
      hpquad rule --degree 3 --elements 39 --digits 50
      hpquad rule --degree 4 --elements 8 --continuity 0 --interval -1 1 --certify
      hpquad rule --degree 3 --elements 1 --interval 0 pi/2 --weight 'cos(x)' --certify
      hpquad rule --degree 2 --knots 0,0,0,1/3,1,1,1 --format json
      hpquad rule --degree 3 --breakpoints 0,1,2,4 --multiplicities 2,1 --fixed both -o rule.h
      hpquad rule --degree 2 --elements 8 --periodic --branch 1
      hpquad rule --degree 4 --continuity 0 --limit --exact
      hpquad rule --geometry annulus.xml --refine 8 --reduced 1 --by-element --certify -o rules.h
      hpquad rule --degree 3 --elements 16 --by-row -o rows.json
    """
    from hpquad.formats.writing.save import render_rule

    style = options.take(Style, flags).checked(output)
    check_destination(output, style.format)
    is_named = named.is_wanted(flags)
    if not is_named and flags["by_row"]:
        emit(by_row.content(flags, style), output)
        return 0
    _check_flags(flags, style)
    described = options.take(SpaceFlags, flags)
    if is_named:
        items = _named_items(flags, style)
    elif flags["limit"]:
        items = [_item(_limit_rule(flags, style), flags)]
    elif described.names_several:
        items = _geometry_items(described, flags, style)
    else:
        items = [_item(_rule(described.space(), flags, style), flags)]
    several = items[0].place is not None
    emit(_render_several(items, flags, style) if several else render_rule(items[0], style), output)
    for remark in _remarks(items):
        note(remark)
    return int(any(item.proved is False for item in items))


def _check_flags(flags: dict[str, Any], style: Style) -> None:
    if flags["exact"] and style.format not in ("text", "latex", "json"):
        raise InputError("--exact applies only to text, latex and json")
    for name in ("exact", "half"):
        if flags[name] and (flags["by_element"] or flags["reference"]):
            raise InputError(f"--{name} does not go with --by-element")


def _rule(space: "SplineSpace", flags: dict[str, Any], style: Style) -> "Rule":
    from hpquad import gauss
    from hpquad.formats.writing.document import working_digits

    problem = {name: flags[name] for name in ("fixed", "weight", "branch")}
    return gauss(space, working_digits(style, space), **problem)


def _item(rule: "Rule", flags: dict[str, Any]) -> "Item":
    """Add to a rule what the flags ask for: its closed form, bound, elements and proof."""
    from hpquad import certify, closed_form, error_bound
    from hpquad.formats.writing.document import Item
    from hpquad.rule import localized, resolved

    item = Item(rule, exact=closed_form(rule) if flags["exact"] else None)
    if flags["error_bound"]:
        item = replace(item, bound=error_bound(rule))
    if flags["by_element"] or flags["reference"]:
        item = replace(item, local=localized(rule, flags["reference"] or (0, 1)))
    if flags["certify"]:
        longer = item.local and item.local.solved_at  # whose digits are the ones written
        certificate = certify(resolved(rule, longer) if longer else rule)
        item = replace(
            item, proved=bool(certificate), reason=certificate.reason, certificate=str(certificate)
        )
    return item


def _named_items(flags: dict[str, Any], style: Style) -> list["Item"]:
    from hpquad.families.named import embedded_in
    from hpquad.formats.writing.document import Size, working_digits

    plan = named.plan(flags)
    rule = plan.rule(working_digits(style, plan.space))
    if not flags["embedded"]:
        return [_item(rule, flags)]
    pair = enumerate([rule, embedded_in(rule)])
    return [replace(_item(one, flags), place=Size(len(rule), bool(k))) for k, one in pair]


def _geometry_items(described: SpaceFlags, flags: dict[str, Any], style: Style) -> list["Item"]:
    """Solve each distinct space once, since most patches of a geometry share theirs."""
    from hpquad.formats.writing.document import Place, working_digits
    from hpquad.problem import check_fixed
    from hpquad.rule import sampled_because
    from hpquad.solver.gauss_all import Request, rule_or_error, solve_all
    from hpquad.space import remark_on_knots
    from hpquad.weights import as_weight, remark_on_samples

    spaces = described.of_geometry()
    first_places = {space: place for place, space in reversed(spaces.items())}
    problem = check_fixed(flags["fixed"]), as_weight(flags["weight"]), flags["branch"]
    requests = [
        Request(space, working_digits(style, space), *problem)
        for space in dict.fromkeys(spaces.values())
    ]
    items: dict[SplineSpace, Item] = {}
    for (space, dps, *_), outcome in zip(requests, solve_all(requests), strict=True):
        remark_on_knots(space, dps)
        try:
            with progress.part("finishing the rules", len(items), 1, len(requests)):
                items[space] = _item(rule_or_error(outcome), flags)
        except HpquadError as error:
            patch, direction = first_places[space]
            place = f"patch {patch} of {described.geometry}, direction {direction}"
            raise type(error)(f"{place}: {error}") from None
        remark_on_samples(sampled_because(items[space].rule))
    return [replace(items[space], place=Place(*place)) for place, space in spaces.items()]


def _render_several(items: list["Item"], flags: dict[str, Any], style: Style) -> bytes:
    from hpquad.formats.writing.document import command_line
    from hpquad.formats.writing.save import render_checked

    names = ["fixed", "weight", "by_element", "reference", "certify", "exact", "error_bound"]
    names += ["family", "points", "embedded"]
    fields = options.take(SpaceFlags, flags).recorded() | {name: flags[name] for name in names}
    command = None if callable(flags["weight"]) else command_line("rule", fields, style)
    return render_checked(items, style, command)


def _remarks(items: list["Item"]) -> Iterator[str]:
    from hpquad.by_element import remark_on_empty

    def place(item: "Item") -> str:
        return f"{item.place}: " if item.place else ""

    empty = [
        (item, text)
        for item in items
        if item.local and (text := remark_on_empty(item.local.offsets))
    ]
    for item, text in empty[:1]:
        more = f" (and so for {len(empty) - 1} more rules)" * (len(empty) > 1)
        yield f"note: {place(item)}{text}{more}"
    if len(items) > 1 and all(item.proved for item in items):
        yield f"All {len(items)} rules are proved"
    else:
        yield from (place(item) + item.certificate for item in items if item.certificate)


def _limit_rule(flags: dict[str, Any], style: Style) -> "Rule":
    from hpquad.formats.writing.document import working_digits
    from hpquad.patterns.limit import limit_rule, limit_space

    described = options.take(SpaceFlags, flags)
    given = described.given + [name for name in ("fixed", "weight", "branch") if flags[name]]
    for name in given:
        if name not in ("degree", "continuity", "periodic", *GALERKIN_FLAGS):
            raise InputError(f"--{name} does not go with --limit, which is for unit elements")
    degree, continuity = described.smoothness()
    return limit_rule(degree, continuity, working_digits(style, limit_space(degree, continuity)))
