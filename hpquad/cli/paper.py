"""``hpquad paper``"""

import textwrap

import click

from hpquad.cli.display import emit


@click.command("paper")
def command() -> int:
    """Recompute the results of Bartoň and Calo, beside the printed ones.

    The exit status is 1 if a claim fails.

    \b
    Example:
      hpquad paper
    """
    from hpquad.paper import claims
    from hpquad.rule import aligned

    held = []
    for statement, holds, rows in claims():
        evidence = textwrap.indent("\n".join(aligned(rows)), "    ") + "\n" if rows else ""
        emit(f"[{'holds' if holds else 'FAILS'}] {statement}\n{evidence}")
        held.append(holds)
    emit(f"{sum(held)} of {len(held)} claims hold.")
    return int(not all(held))
