"""The flags that several commands share, and what they mean."""

import os
import re
from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from typing import TYPE_CHECKING, Any, TypeVar

import click

from hpquad.errors import InputError, quoted
from hpquad.formats.writing.style import ENDINGS
from hpquad.limits import MAX_KNOTS

if TYPE_CHECKING:
    from hpquad.space import SplineSpace

Function = TypeVar("Function", bound=Callable[..., Any])
Flags = TypeVar("Flags")


def together(*options: Callable[[Any], Any]) -> Callable[[Function], Function]:
    def apply(function: Function) -> Function:
        for option in reversed(options):
            function = option(function)
        return function

    return apply


def take(kind: type[Flags], flags: dict[str, Any]) -> Flags:
    """Make a dataclass from the flags that are named like its fields."""
    names = {field.name for field in fields(kind)}  # type: ignore[arg-type]
    return kind(**{name: value for name, value in flags.items() if name in names})


interval = click.option(
    "--interval", nargs=2, metavar="A B", help="The ends of equal elements.  [default: 0 1]"
)
galerkin = click.option(
    "--galerkin", is_flag=True, help="Use the space of products, for mass and stiffness matrices."
)
periodic = click.option("--periodic", is_flag=True, help="Join the two ends into one knot.")
branch = click.option(
    "--branch", type=int, default=0, metavar="0|1", help="Which of a periodic space's two rules."
)
space = together(
    click.option("--degree", type=int, help="The polynomial degree."),
    click.option("--elements", type=int, help="The number of equal elements."),
    click.option("--continuity", type=int, help="At every interior knot.  [default: degree - 1]"),
    interval,
    click.option(
        "--knots", metavar="LIST|FILE", help="The whole knot vector, as in 0,0,0,1/3,1,1,1."
    ),
    click.option("--breakpoints", metavar="LIST|FILE", help="The distinct knots, as in 0,1/3,1."),
    click.option(
        "--multiplicities",
        metavar="LIST",
        help="Of the interior breakpoints, after that of a periodic seam; or one for all.",
    ),
    periodic,
    click.option("--snap", is_flag=True, help="Move knots such as 0.166667 to their fractions."),
    galerkin,
)
problem = together(
    click.option(
        "--fixed", type=click.Choice(["left", "right", "both"]), help="Put a node on these ends."
    ),
    click.option("--weight", metavar="FORMULA", help='A weight function, as in "x**2".'),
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


@dataclass(frozen=True)
class SpaceFlags:
    degree: int | None = None
    elements: int | None = None
    continuity: int | None = None
    interval: tuple[str, str] | None = None
    knots: str | None = None
    breakpoints: str | None = None
    multiplicities: str | None = None
    periodic: bool = False
    snap: bool = False
    galerkin: bool = False

    @property
    def given(self) -> list[str]:
        return [
            name for name, value in vars(self).items() if value is not None and value is not False
        ]

    def space(self) -> "SplineSpace":
        from hpquad.space import SplineSpace

        self._check_together()
        assert self.degree is not None
        if self.knots is not None:
            space = SplineSpace(
                self.degree, _numbers(self.knots, "--knots"), periodic=self.periodic
            )
        elif self.breakpoints is not None:
            counts = [1 if self.continuity is None else self.degree - self.continuity]
            if self.multiplicities is not None:
                counts = whole_numbers(self.multiplicities, "--multiplicities", ranges=False)
            points = _numbers(self.breakpoints, "--breakpoints")
            space = SplineSpace.from_breakpoints(
                self.degree,
                points,
                counts if len(counts) != 1 else counts[0],
                periodic=self.periodic,
            )
        else:
            assert self.elements is not None
            space = SplineSpace.uniform(
                self.degree,
                self.elements,
                self.continuity,
                self.interval or (0, 1),
                periodic=self.periodic,
            )
        space = space.snapped() if self.snap else space
        return space.galerkin() if self.galerkin else space

    def smoothness(self) -> tuple[int, int]:
        """Return the degree and the continuity that the flags ask for on any equal elements."""
        if self.degree is None:
            raise InputError("give --degree, and --continuity unless it is degree - 1")
        space = replace(self, elements=2).space()
        return space.degree, space.degree - space.multiplicities[0]

    def _check_together(self) -> None:
        companions = {
            "elements": {"continuity", "interval"},
            "knots": set(),
            "breakpoints": {"multiplicities" if self.multiplicities is not None else "continuity"},
        }
        kinds = [kind for kind in companions if kind in self.given]
        if self.degree is None or len(kinds) != 1:
            raise InputError(
                "a space is --degree with exactly one of --elements, --knots and --breakpoints"
            )
        for name in self.given:
            if name not in {
                "degree",
                "periodic",
                "snap",
                "galerkin",
                kinds[0],
                *companions[kinds[0]],
            }:
                other = (
                    "multiplicities"
                    if (name, kinds[0]) == ("continuity", "breakpoints")
                    else kinds[0]
                )
                raise InputError(f"--{name} does not go with --{other}")


def whole_numbers(text: str, flag: str, *, ranges: bool = True) -> list[int]:
    """Read "3,5,7", with ranges such as 2..8 or 3..39:2."""
    number = r"-?[0-9]{1,12}"
    values: list[int] = []
    for word in _words(text, flag):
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


def _numbers(text: str, flag: str) -> list[Any]:
    """Read a list from the flag itself, or from the file that it names."""
    if text == "-" or os.path.isfile(text) or re.search(r"^/dev/|\.[A-Za-z]{2,4}$", text):
        from hpquad.formats.reading import read_list

        return read_list(text, "knots")
    return _words(text, flag)


def _words(text: str, flag: str) -> list[str]:
    words = re.split(r"\s*[,;]\s*|\s+", text.strip().strip("[]()").strip())
    if "" in words or (";" in text and "," in text):
        raise InputError(
            f"{flag} must be a list with one comma between entries, not {quoted(text)}"
        )
    return words
