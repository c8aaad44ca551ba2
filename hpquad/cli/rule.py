"""``hpquad rule``"""

from typing import Any

import click

from hpquad.cli import options
from hpquad.cli.display import check_destination, emit, note
from hpquad.formats.writing.style import Style


@click.command("rule")
@options.space
@options.problem
@options.style
@click.option("--certify", is_flag=True, help="Prove the digits; exit 1 if that fails.")
@click.option("-o", "--output", metavar="FILE", help="Write here, not to standard output.")
def command(certify: bool, output: str | None, **flags: Any) -> int:
    """Print the optimal rule for one space.

    \b
    Examples:
      hpquad rule --degree 3 --elements 39 --digits 50
      hpquad rule --degree 4 --elements 8 --continuity 0 --interval -1 1 --certify
      hpquad rule --degree 2 --knots 0,0,0,1/3,1,1,1 --format json
      hpquad rule --degree 3 --breakpoints 0,1,2,4 --multiplicities 2,1 --fixed both -o rule.h
    """
    import hpquad
    from hpquad.formats.writing.document import Item, working_digits
    from hpquad.formats.writing.save import render_rule

    style = options.take(Style, flags).checked(output)
    check_destination(output, style.format)
    space = options.take(options.SpaceFlags, flags).space()
    dps = working_digits(style, space)
    item = Item(hpquad.gauss(space, dps, fixed=flags["fixed"], weight=flags["weight"]))
    if certify:
        certificate = hpquad.certify(item.rule)
        item = Item(item.rule, bool(certificate), certificate.reason)
    emit(render_rule(item, style), output)
    if certify:
        note(str(certificate))
    return int(item.proved is False)
