"""The choices that shape an output, checked once."""

import os
import re
import unicodedata
from dataclasses import dataclass, replace
from pathlib import Path

from hpquad.errors import InputError, counted, listed, quoted, warn
from hpquad.formats.writing.latex_text import unsettable
from hpquad.limits import MAX_DIGITS, check_digits, whole_number

# The first ending is the one that hpquad gives to files.
ENDINGS = {
    "text": (".txt", ".dat"),
    "latex": (".tex",),
    "markdown": (".md",),
    "csv": (".csv",),
    "json": (".json",),
    "npz": (".npz",),
    "c": (".h", ".c"),
    "fortran": (".f90",),
    "python": (".py",),
    "julia": (".jl",),
    "matlab": (".m",),
}
DEFAULT_DIGITS = 16

_DECIMAL = ("text", "latex", "markdown", "csv", "json")
_APPLIES_TO = {
    "decimals": _DECIMAL,
    "half": ("text", "latex", "markdown", "csv"),
    "group": ("text", "latex", "markdown"),
    "standalone": ("latex",),
    "quad": ("c", "fortran"),
}
_MAX_CAPTION = 1000


@dataclass(frozen=True)
class Style:
    """The field names are those of the command line's flags."""

    format: str | None = None
    digits: int | None = None
    decimals: int | None = None
    half: bool = False
    group: bool = False
    standalone: bool = False
    quad: bool = False
    name: str | None = None
    caption: str | None = None
    output: str | None = None  # the file's name, only if the text depends on it

    @property
    def binary(self) -> bool:
        """Whether the format holds doubles or quadruples, not decimals of the true values."""
        return self.format not in _DECIMAL

    @property
    def linked(self) -> bool:
        """Whether this is C that is compiled by itself. Only a header's names are static."""
        return self.format == "c" and self.output is not None

    @property
    def binary_precision(self) -> str:
        return f"{'quadruple' if self.quad else 'double'} precision"

    @property
    def precision(self) -> str:
        if self.binary:
            return f"correctly rounded to {self.binary_precision}"
        if self.decimals is not None:
            return counted(self.decimals, "decimal", thousands="")
        return counted(self.digits or DEFAULT_DIGITS, "significant digit", thousands="")

    def checked(self, output: str | os.PathLike[str] | None = None) -> "Style":
        """Return the style with its format and digits settled, or say what is wrong with it."""
        style = replace(self, format=_format(self.format, output), caption=_caption(self.caption))
        if style.format == "c" and output is not None and Path(output).suffix.lower() == ".c":
            file = Path(output).name
            style = replace(style, output=file if file.isprintable() else "FILE.c")
        if self.digits is not None and self.decimals is not None:
            raise InputError("give either the digits or the decimals, not both")
        if self.digits is not None:
            style = replace(style, digits=check_digits(self.digits))
        if self.decimals is not None:
            style = replace(
                style, decimals=whole_number(self.decimals, "the decimals", 1, MAX_DIGITS)
            )
        if self.name is not None and not (
            isinstance(self.name, str) and re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,29}", self.name)
        ):
            raise InputError(
                f"the name {quoted(self.name)} must be a letter and then at most 29 letters, digits"
                " or underscores. Free text belongs in the caption"
            )
        for option, formats in _APPLIES_TO.items():
            if getattr(self, option) and style.format not in formats:
                applies = f"{option} applies only to {', '.join(formats)}"
                if option == "quad":
                    raise InputError(applies)
                warn(f"{applies}, and is ignored")
                style = replace(style, **{option: getattr(Style, option)})
        if style.format == "latex" and (letters := unsettable(style.caption or "")):
            warn(_not_for_pdflatex(letters))
        if style.binary and (style.digits or 0) > (36 if style.quad else 17):
            holds = f"the {style.format} format holds numbers {style.precision}"
            warn(f"{holds}, not {self.digits} digits")
        if style.binary or style.decimals is not None:
            return replace(style, digits=None)
        return replace(style, digits=style.digits or DEFAULT_DIGITS)


def _format(name: str | None, output: str | os.PathLike[str] | None) -> str:
    if name is not None:
        if not isinstance(name, str) or name not in ENDINGS:
            raise InputError(f"unknown format {quoted(name)}. Choose from {', '.join(ENDINGS)}")
        return name
    if output is None:
        return "text"
    for name, endings in ENDINGS.items():
        if Path(output).suffix.lower() in endings:
            return name
    raise InputError(
        f"cannot tell the format from the name {os.fspath(output)}. The known endings are"
        f" {' '.join(endings[0] for endings in ENDINGS.values())}"
    )


def _not_for_pdflatex(letters: list[str]) -> str:
    named = [f"{letter} ({' '.join(f'U+{ord(c):04X}' for c in letter)})" for letter in letters]
    return (
        f"pdflatex cannot set {listed(named, 10)} in the caption, and prints the bare letter"
        " or a question mark. XeLaTeX and LuaLaTeX can, given a font that has them"
    )


def _caption(caption: str | None) -> str | None:
    """Return the caption on one line, so that it cannot leave a comment."""
    if caption is None:
        return None
    if not isinstance(caption, str) or len(caption) > _MAX_CAPTION:
        raise InputError(f"the caption must be text of at most {_MAX_CAPTION:,} characters")
    caption = " ".join(caption.split())
    for character in caption:
        if unicodedata.category(character) in ("Cc", "Cf", "Cs"):
            raise InputError(f"the caption holds the control character U+{ord(character):04X}")
    return caption or None
