"""``hpquad rule``"""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import click

from hpquad.cli import options
from hpquad.cli.display import check_destination, emit, note
from hpquad.errors import InputError
from hpquad.formats.writing.style import Style

if TYPE_CHECKING:
    from hpquad.rule import Rule


@click.command("rule")
@options.space
@options.problem
@options.branch
@click.option("--limit", is_flag=True, help="The periodic rule that long rules approach.")
@options.style
@click.option("--exact", is_flag=True, help="Add the closed forms; for text, LaTeX and JSON.")
@click.option("--certify", is_flag=True, help="Prove the digits; exit 1 if that fails.")
@click.option("-o", "--output", metavar="FILE", help="Write here, not to standard output.")
def command(certify: bool, exact: bool, limit: bool, output: str | None, **flags: Any) -> int:
    """Print the optimal rule for one space.

    \b
    Examples:
      hpquad rule --degree 3 --elements 39 --digits 50
      hpquad rule --degree 4 --elements 8 --continuity 0 --interval -1 1 --certify
      hpquad rule --degree 2 --knots 0,0,0,1/3,1,1,1 --format json
      hpquad rule --degree 3 --breakpoints 0,1,2,4 --multiplicities 2,1 --fixed both -o rule.h
      hpquad rule --degree 2 --elements 8 --periodic --branch 1
      hpquad rule --degree 4 --continuity 0 --limit --exact
    """
    import hpquad
    from hpquad.formats.writing.document import Item
    from hpquad.formats.writing.save import render_rule

    style = options.take(Style, flags).checked(output)
    check_destination(output, style.format)
    if exact and style.format not in ("text", "latex", "json"):
        raise InputError("--exact applies only to text, latex and json")
    rule = _limit_rule(flags, style) if limit else _rule(flags, style)
    item = Item(rule, exact=hpquad.closed_form(rule) if exact else None)
    if certify:
        certificate = hpquad.certify(rule)
        item = replace(item, proved=bool(certificate), reason=certificate.reason)
    emit(render_rule(item, style), output)
    if certify:
        note(str(certificate))
    return int(item.proved is False)


def _rule(flags: dict[str, Any], style: Style) -> "Rule":
    from hpquad import gauss
    from hpquad.formats.writing.document import working_digits

    space = options.take(options.SpaceFlags, flags).space()
    problem = {name: flags[name] for name in ("fixed", "weight", "branch")}
    return gauss(space, working_digits(style, space), **problem)


def _limit_rule(flags: dict[str, Any], style: Style) -> "Rule":
    from hpquad.formats.writing.document import working_digits
    from hpquad.patterns.limit import limit_rule, limit_space

    described = options.take(options.SpaceFlags, flags)
    given = described.given + [name for name in ("fixed", "weight", "branch") if flags[name]]
    for name in given:
        if name not in ("degree", "continuity", "periodic", "galerkin"):
            raise InputError(f"--{name} does not go with --limit, which is for unit elements")
    degree, continuity = described.smoothness()
    return limit_rule(degree, continuity, working_digits(style, limit_space(degree, continuity)))
