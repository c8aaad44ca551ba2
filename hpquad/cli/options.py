"""The flags that several commands share, and what they mean."""

import os
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import fields
from functools import wraps
from itertools import accumulate
from typing import Any, Literal, TypeVar

import click

from hpquad.cli.display import note
from hpquad.errors import InputError, quoted
from hpquad.formats.writing.style import ENDINGS
from hpquad.limits import MAX_KNOTS

Command = TypeVar("Command", bound=Callable[..., Any])
Flags = TypeVar("Flags")

_NAME = re.compile(r"(?<![\w.])[^\W\d]")  # and not the e of 1e-3


def together(*options: Callable[[Any], Any]) -> Callable[[Command], Command]:
    def apply(function: Command) -> Command:
        for option in reversed(options):
            function = option(function)
        return function

    return apply


def take(kind: type[Flags], flags: dict[str, Any]) -> Flags:
    """Make a dataclass from the flags that are named like its fields."""
    names = {field.name for field in fields(kind)}  # type: ignore[arg-type]
    return kind(**{name: value for name, value in flags.items() if name in names})


def _continuity(text: str) -> int:
    """Take C1 as well as 1."""
    return int(click.INT(without_c(str(text))))


def without_c(text: str) -> str:
    return re.sub(r"\b[Cc]\^?(?=-?[0-9])", "", text)


continuity = click.option(
    "--continuity",
    type=_continuity,
    metavar="INTEGER",
    help="At every interior knot, as in 1 or C1.  [default: degree - 1]",
)
interval = click.option(
    "--interval",
    nargs=2,
    metavar="A B",
    help="The ends, as in 0 pi/2.  [default: 0 1]",
)
galerkin = together(
    click.option(
        "--galerkin",
        is_flag=True,
        help="Use the space of products, for mass and stiffness matrices.",
    ),
    click.option(
        "--derivatives",
        type=int,
        metavar="N",
        help="As --galerkin, with 0 for mass matrices alone, or 2 for plates.  [default: 1]",
    ),
    click.option(
        "--reduced", type=int, metavar="0|1|2", help="As --galerkin, with a degree so much lower."
    ),
)
family = together(
    click.option(
        "--family",
        metavar="NAME",
        help="gauss, radau, radau-right, lobatto, jacobi, chebyshev1, chebyshev2, hermite,"
        " hermite-e, laguerre, kronrod, patterson, clenshaw-curtis or newton-cotes."
        "  [default: gauss]",
    ),
    click.option(
        "--alpha", metavar="NUMBER", help="The exponent of jacobi's 1-x, or laguerre's x."
    ),
    click.option("--beta", metavar="NUMBER", help="The exponent of jacobi's 1+x."),
)
embedded = click.option(
    "--embedded", is_flag=True, help="Add the rule inside kronrod's or patterson's."
)
snap = click.option("--snap", is_flag=True, help="Move knots such as 0.166667 to their fractions.")
periodic = click.option("--periodic", is_flag=True, help="Join the two ends into one knot.")
branch = click.option(
    "--branch", type=int, default=0, metavar="0|1", help="Which of a periodic space's two rules."
)
error_bound = click.option(
    "--error-bound", is_flag=True, help="Add the least C with |error| <= C max|f^(degree+1)|."
)
space = together(
    click.option("--degree", type=int, help="The polynomial degree."),
    click.option("--elements", type=int, help="The number of equal elements.  [default: 1]"),
    continuity,
    interval,
    click.option(
        "--knots", metavar="LIST|FILE", help="The whole knot vector, as in 0,0,0,1/3,1,1,1."
    ),
    click.option("--breakpoints", metavar="LIST|FILE", help="The distinct knots, as in 0,1/3,pi."),
    click.option(
        "--multiplicities",
        metavar="LIST",
        help="Of the interior breakpoints, after that of a periodic seam; or one for all.",
    ),
    periodic,
    click.option("--geometry", metavar="FILE", help="G+Smo XML, GoTools .g2, MFEM or GeoPDEs."),
    click.option("--patch", type=int, metavar="N", help="Of the geometry, counted from 0."),
    click.option("--direction", type=int, metavar="N", help="Of the patch, counted from 0."),
    snap,
    click.option(
        "--elevate", type=int, metavar="BY", help="Raise the degree; keep the continuity."
    ),
    click.option("--refine", type=int, metavar="PARTS", help="Then split each element."),
    galerkin,
)


def _reading_weight_table(command: Callable[..., Any]) -> Callable[..., Any]:
    """Hand the command the table as its weight."""

    @wraps(command)
    def with_weight(weight_table: str | None, **flags: Any) -> Any:
        if weight_table is not None:
            from hpquad.formats.reading import read_weight

            if flags["weight"] is not None:
                raise InputError("give --weight or --weight-table, not both")
            flags["weight"] = read_weight(weight_table)
            note(f"note: the weight joins the points of {weight_table} by {flags['weight']}")
        return command(**flags)

    return with_weight


problem = together(
    click.option(
        "--fixed", type=click.Choice(["left", "right", "both"]), help="Put a node on these ends."
    ),
    click.option("--weight", metavar="FORMULA", help='A weight function, as in "x**2".'),
    click.option(
        "--weight-table", metavar="FILE", help="Columns of x and the weight, joined by lines."
    ),
    _reading_weight_table,
)
layout = together(
    click.option("--group", is_flag=True, help="Set the decimals in groups of five."),
    click.option("--standalone", is_flag=True, help="LaTeX: write a whole document."),
    click.option("--quad", is_flag=True, help="C and Fortran: quadruple precision."),
    click.option(
        "--name", help="Names the arrays or the function in source code, and the label in LaTeX."
    ),
    click.option("--caption", help="Any text."),
)
style = together(
    click.option("--digits", type=int, help="Significant digits.  [default: 16]"),
    click.option("--decimals", type=int, help="Digits after the point, in place of --digits."),
    click.option(
        "--format",
        metavar="FORMAT",
        help=f"One of {', '.join(ENDINGS)}. By default text, or by the ending of -o.",
    ),
    click.option("--half", is_flag=True, help="List only the first half of a symmetric rule."),
    layout,
)


def whole_numbers(text: str, flag: str, *, ranges: bool = True) -> list[int]:
    """Read "3,5,7", with ranges such as 2..8 or 3..39:2."""
    number = r"-?[0-9]{1,12}"
    values: list[int] = []
    for word in words_of(text, flag):
        match = re.fullmatch(
            rf"({number})(?:(?:\.\.|-|:)({number})(?::([1-9][0-9]{{0,11}}))?)?", word
        )
        if not match or (match[2] and not ranges):
            expected = "a whole number, or a range such as 2..8" if ranges else "a whole number"
            raise InputError(f"{flag}: {quoted(word)} is not {expected}")
        run = range(int(match[1]), int(match[2] or match[1]) + 1, int(match[3] or 1))
        if not run or len(values) + len(run) > MAX_KNOTS:
            raise InputError(f"{flag}: the range {word} is {'too long' if run else 'empty'}")
        values += run
    return values


def numbers(text: str, flag: str, role: Literal["knots", "nodes"] = "knots") -> list[Any]:
    """Read a list from the flag itself, or from the file that it names."""
    if text == "-" or os.path.isfile(text) or re.search(r"^/dev/|\.[A-Za-z]{2,4}$", text):
        from hpquad.formats.files import naming, read_bytes
        from hpquad.formats.reading.read import list_from

        with naming(text):
            data = read_bytes(text)
            return _formulas(data, flag) or list_from(data, role)
    return words_of(text, flag)


def _formulas(data: bytes, flag: str) -> list[str]:
    """Return a file's entries if one is a formula, which the readers could take for a title."""
    from hpquad.formats.files import decode
    from hpquad.formats.reading.table import role_of
    from hpquad.irrational.constant import spells_constant

    with suppress(InputError):
        lines = (re.split("[#%!]|//", line)[0].strip(" \t,;") for line in decode(data).split("\n"))
        rows = [line for line in lines if line and role_of(line) != "knots"]
        if any(
            _NAME.search(word) and spells_constant(word)
            for row in rows
            if _NAME.search(row)
            for word in words_of(row, flag)
        ):
            return [word for row in rows for word in words_of(row, flag)]
    return []


def words_of(text: str, flag: str) -> list[str]:
    """Split a list at the commas, semicolons or spaces that are outside its formulas."""
    inner = text.strip().strip("[]").strip()
    if re.fullmatch(r"\(.*\)", inner) and min(_depths(inner)[:-1]) > 0:
        inner = inner[1:-1].strip()
    outside = "".join("_" if depth else c for c, depth in zip(inner, _depths(inner), strict=True))
    # A space beside an operator is inside a formula, but "1 -2" is two numbers.
    cuts = re.finditer(r"\s*[,;]\s*|(?<![-+*/^\s])\s+(?![*/^\s]|[-+]\s)", outside)
    edges = [0, *(edge for cut in cuts for edge in cut.span()), len(inner)]
    words = [inner[start:end] for start, end in zip(edges[::2], edges[1::2], strict=True)]
    if "" in words or (";" in outside and "," in outside):
        raise InputError(
            f"{flag} must be a list with one comma between entries, not {quoted(text)}"
        )
    return words


def _depths(text: str) -> list[int]:
    """Return how many brackets are open after each character."""
    return list(accumulate((character == "(") - (character == ")") for character in text))
