"""``hpquad blocks``"""

from typing import Any

import click

from hpquad.cli import options
from hpquad.cli.display import check_destination, emit
from hpquad.cli.spaces import SpaceFlags
from hpquad.formats.writing.style import Style


@click.command("blocks")
@click.option("--degree", type=int, required=True, help="The polynomial degree, up to 24.")
@options.continuity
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
    they become a function NAME(elements, start, end) that needs no library. A .h file is included,
    and a .c file compiled by itself. In a .m file the function has the file's name.

    \b
    Examples:
      hpquad blocks --degree 4 --continuity 0 --half -o blocks.tex
      hpquad blocks --degree 3 --galerkin --name cubic_galerkin -o cubic_galerkin.h
    """
    from hpquad import blocks
    from hpquad.formats.writing.blocks import block_digits, block_style, render_blocks
    from hpquad.patterns.blocks import check_block_degree, check_blocks

    style = block_style(options.take(Style, flags), output)
    check_destination(output, style.format)
    described = options.take(SpaceFlags, flags)
    typed = check_block_degree(flags["degree"])
    degree, continuity = described.smoothness()
    check_block_degree(degree, f"the degree that --degree {typed} gives with --galerkin")
    dps = block_digits(style)
    check_blocks(degree, continuity, dps, short_rules=style.binary or style.format == "json")
    emit(render_blocks(blocks(degree, continuity, dps), style), output)
