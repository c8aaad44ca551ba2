"""The spaces that the flags name."""

import re
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from hpquad.cli.options import numbers, whole_numbers, words_of
from hpquad.errors import InputError

if TYPE_CHECKING:
    from hpquad.space import SplineSpace

# Each way to name a space, with the flags that go with it.
_KINDS = {
    "elements": {"degree", "periodic", "continuity", "interval"},
    "knots": {"degree", "periodic"},
    "breakpoints": {"degree", "periodic", "continuity", "multiplicities"},
    "geometry": {"patch", "direction"},
}
GALERKIN_FLAGS = {"galerkin", "derivatives", "reduced"}
_CHANGES = {"snap", "elevate", "refine", *GALERKIN_FLAGS}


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
    geometry: str | None = None
    patch: int | None = None
    direction: int | None = None
    snap: bool = False
    elevate: int | None = None
    refine: int | None = None
    galerkin: bool = False
    derivatives: int | None = None
    reduced: int | None = None

    @property
    def given(self) -> list[str]:
        return [
            name for name, value in vars(self).items() if value is not None and value is not False
        ]

    @property
    def names_several(self) -> bool:
        return self.geometry is not None and None in (self.patch, self.direction)

    def recorded(self) -> dict[str, Any]:
        """Return the flags for a comment, which a line end in the file's name would leave."""
        is_printable = self.geometry is None or self.geometry.isprintable()
        return vars(self) | ({} if is_printable else {"geometry": "GEOMETRY_FILE"})

    def space(self) -> "SplineSpace":
        self._check_together()
        if self.geometry is None:
            return self._changed(self._typed_space())
        spaces = list(self.of_geometry().values())
        if len(spaces) > 1:
            raise InputError(f"these are {len(spaces)} spaces. Choose with --patch and --direction")
        return spaces[0]

    def of_geometry(self) -> "dict[tuple[int, int], SplineSpace]":
        """Return the chosen spaces of the geometry file, by patch and direction."""
        from hpquad import read_spaces

        self._check_together()
        patches = read_spaces(str(self.geometry))
        spaces = {}
        for i in _chosen(self.patch, len(patches), "--patch", str(self.geometry)):
            owner = f"patch {i} of {self.geometry}"
            for k in _chosen(self.direction, len(patches[i]), "--direction", owner):
                try:
                    spaces[i, k] = self._changed(patches[i][k])
                except InputError as error:
                    raise InputError(f"{owner}, direction {k}: {error}") from None
        return spaces

    def smoothness(self) -> tuple[int, int]:
        """Return the degree and the continuity that the flags ask for on any equal elements."""
        if self.degree is None:
            raise InputError("give --degree, and --continuity unless it is degree - 1")
        space = replace(self, elements=3).space()  # on two, even a safe reduction can lose rank
        return space.degree, space.degree - space.multiplicities[0]

    def _typed_space(self) -> "SplineSpace":
        from hpquad.space import SplineSpace

        degree = self.degree
        periodic = self.periodic
        assert degree is not None
        if self.knots is not None:
            return SplineSpace(degree, numbers(self.knots, "--knots"), periodic=periodic)
        if self.breakpoints is not None:
            counts = [1 if self.continuity is None else degree - self.continuity]
            if self.multiplicities is not None:
                counts = whole_numbers(self.multiplicities, "--multiplicities", ranges=False)
            points = numbers(self.breakpoints, "--breakpoints")
            each = counts[0] if len(counts) == 1 else counts
            return SplineSpace.from_breakpoints(degree, points, each, periodic=periodic)
        elements = 1 if self.elements is None else self.elements
        interval = self.interval or (0, 1)
        return SplineSpace.uniform(degree, elements, self.continuity, interval, periodic=periodic)

    def _changed(self, space: "SplineSpace") -> "SplineSpace":
        if self.snap:
            space = space.snapped()
        if self.elevate is not None:
            space = space.elevated(self.elevate)
        if self.refine is not None:
            space = space.refined(self.refine)
        if GALERKIN_FLAGS.intersection(self.given):
            derivatives = 1 if self.derivatives is None else self.derivatives
            space = space.galerkin(derivatives, self.reduced or 0)
        return space

    def _check_together(self) -> None:
        kinds = [kind for kind in _KINDS if kind in self.given] or ["elements"]
        if "geometry" in kinds:
            kinds = ["geometry"]
        elif self.degree is None or len(kinds) != 1:
            raise InputError(
                "a space is --degree with at most one of --elements, --knots and --breakpoints; or"
                " --geometry. An example is --degree 3 --elements 5"
            )
        for name in self.given:
            if name not in {kinds[0], *_KINDS[kinds[0]], *_CHANGES}:
                raise InputError(f"--{name} does not go with --{kinds[0]}")
        if self.continuity is not None and self.multiplicities is not None:
            raise InputError("--continuity does not go with --multiplicities")


def spaces_in_file(
    path: str, degree: int | None, periodic: bool, snap: bool
) -> "list[SplineSpace]":
    """Read a knot vector from each line, as ``--knots`` takes it. A # starts a comment."""
    from hpquad.formats.files import decode, naming, read_bytes
    from hpquad.space import SplineSpace

    spaces = []
    with naming(path):
        for number, line in enumerate(decode(read_bytes(path)).split("\n"), 1):
            if not (text := line.partition("#")[0].rstrip(",; \t")):  # as a spreadsheet pads it
                continue
            try:
                if re.search(r"[0-9],[0-9]", text) and re.search(r"[0-9]\s+-?[0-9]", text):
                    raise InputError("its commas may be decimal commas. Write decimal points")
                knots = words_of(text, "a knot vector")
                own = _open_degree(knots) if degree is None else degree
                space = SplineSpace(own, knots, periodic=periodic)
                spaces.append(space.snapped() if snap else space)
            except InputError as error:
                raise InputError(f"line {number}: {error}") from None
        if not spaces:
            raise InputError("it holds no knot vector")
    return spaces


def _open_degree(knots: list[str]) -> int:
    first, last = knots.count(knots[0]), knots.count(knots[-1])
    if first != last or first == 1:
        raise InputError(
            "its two ends are not repeated equally often. Write each degree + 1 times, as in"
            " 0,0,0,1/4,1,1,1; or give --degree"
        )
    return first - 1


def _chosen(choice: int | None, count: int, flag: str, owner: str) -> range:
    if choice is None:
        return range(count)
    if not 0 <= choice < count:
        raise InputError(f"{flag} must be from 0 to {count - 1} for {owner}, not {choice}")
    return range(choice, choice + 1)
