"""``hpquad blocks``"""

from typing import Any

import click

from hpquad.cli import options
from hpquad.cli.display import check_destination, emit
from hpquad.cli.spaces import SpaceFlags
from hpquad.formats.writing.style import Style


@click.command("blocks")
@click.option("--degree", type=int, required=True, help="The polynomial degree.")
@click.option("--continuity", type=int, help="At every interior knot.  [default: degree - 1]")
@options.galerkin
@click.option("--digits", type=int, help="Significant digits of a table.  [default: 16]")
@click.option(
    "--format",
    metavar="FORMAT",
    help="text, latex, json, c, fortran, python, julia or matlab. By default by the ending of -o.",
)
@click.option("--half", is_flag=True, help="List only the first half of each middle block.")
@options.layout
@click.option("-o", "--output", metavar="FILE", help="Write here, not to standard output.")
def command(output: str | None, **flags: Any) -> None:
    """Write one table, or one function, for any number of equal elements.

    A long rule is a boundary block, a repeated block and a middle block, mirrored. As source code,
    they become a function NAME(elements, start, end) that needs no library.

    \b
    Examples:
      hpquad blocks --degree 4 --continuity 0 --half -o blocks.tex
      hpquad blocks --degree 3 --galerkin --name cubic_galerkin -o cubic_galerkin.h
    """
    from hpquad import blocks
    from hpquad.formats.writing.blocks import block_digits, check_format, render_blocks

    style = options.take(Style, flags).checked(output)
    check_format(style)
    check_destination(output, style.format)
    degree, continuity = options.take(SpaceFlags, flags).smoothness()
    emit(render_blocks(blocks(degree, continuity, block_digits(style)), style), output)
