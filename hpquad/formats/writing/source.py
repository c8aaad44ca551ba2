"""Rules as source code. Comments are line comments only, which no caption can close."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import gmpy2
from gmpy2 import mpfr

from hpquad.errors import InputError
from hpquad.formats.writing.document import Document, Item
from hpquad.formats.writing.style import Style
from hpquad.numerics.digits import round_significant, significant
from hpquad.numerics.exact import Array, Real, log10

_QUAD_BITS = 113
_QUAD_DECADES = 4900
_LINKED = {"size": "count", "rows": "row_count"}


class Listing(NamedTuple):
    """What is declared under one name. Each key is the ending of an identifier."""

    name: str
    comments: list[str]
    sizes: dict[str, int]  # for the languages whose arrays do not know their own
    integers: dict[str, Array]
    literals: dict[str, list[str]]


def of_rules(document: Document) -> str:
    listings = [_listing(document, item) for item in document.items]
    return code(document.style, document.provenance(), listings)


def code(style: Style, provenance: list[str], listings: list[Listing]) -> str:
    return "\n".join(LANGUAGES[str(style.format)](style, provenance, listings)) + "\n"


def _listing(document: Document, item: Item) -> Listing:
    comments = document.record_lines(item) + document.heading(item)
    sizes = {"size": len(item.rule)}
    integers = {}
    if item.local:
        comments.append("Each offset is the number of nodes before an element")
        sizes["elements"] = len(item.local.offsets) - 1
        integers["offsets"] = item.local.offsets
    if document.style.quad:
        nodes, weights = ([quad_literal(v, item.dps) for v in values] for values in item.columns)
    else:
        nodes, weights = (list(map(repr, values.tolist())) for values in item.to_numpy())
    literals = {"nodes": nodes, "weights": weights}
    return Listing(document.identifier(item), comments, sizes, integers, literals)


def _c(style: Style, provenance: list[str], listings: list[Listing]) -> list[str]:
    lines = _comments("//", provenance)
    if style.quad:
        lines.append("// Needs GNU C, for __float128 and the suffix Q")
    for listing in listings:
        declarations = _c_declarations(style, listing)
        macro = guard(listing.name, declarations)
        lines += ["", *_comments("//", listing.comments)]
        lines += [f"#ifndef {macro}", f"#define {macro}", *declarations, "#endif"]
    return lines


def _c_declarations(style: Style, listing: Listing) -> list[str]:
    name = listing.name
    kind, suffix = ("__float128", "Q") if style.quad else ("double", "")
    lines = [f"enum {{ {name}_{key} = {size} }};" for key, size in listing.sizes.items()]
    const = "const" if style.linked else "static const"
    if style.linked:  # an enum has no symbol
        counts = {_LINKED[key]: size for key, size in listing.sizes.items() if key in _LINKED}
        lines += [f"const int {name}_{key} = {count};" for key, count in counts.items()]
    for key, integers in listing.integers.items():
        lines += [f"{const} int {name}_{key}[{len(integers)}] = {{"]
        lines += [*(f"    {integer}," for integer in integers), "};"]
    for key, literals in listing.literals.items():
        lines += [f"{const} {kind} {name}_{key}[{len(literals)}] = {{"]
        lines += [*(f"    {literal}{suffix}," for literal in literals), "};"]
    return lines


def guard(name: str, declarations: list[str]) -> str:
    """Name a guard after what it guards, so that another rule of this name is a compiler error."""
    digest = hashlib.sha256("\n".join(declarations).encode()).hexdigest()
    return f"HPQUAD_{name}_{digest[:16]}".upper()


def _fortran(style: Style, provenance: list[str], listings: list[Listing]) -> list[str]:
    """Uses one DATA statement an entry, since the standard limits a statement to 255 lines."""
    kind = "real128" if style.quad else "real64"
    module = f"{style.name or 'rule'}_module"
    lines = [*_comments("!", provenance), f"module {module}"]
    lines += [f"  use, intrinsic :: iso_fortran_env, only: {kind}", "  implicit none"]
    for name, comments, sizes, integers, literals in listings:
        lines += ["", *_comments("  !", comments)]
        lines += [f"  integer, parameter :: {name}_{key} = {size}" for key, size in sizes.items()]
        for key, values in integers.items():
            lines += [f"  integer, protected :: {name}_{key}({len(values)})"]
            lines += [f"  data {name}_{key}({i}) /{n}/" for i, n in enumerate(values, 1)]
        for key, texts in literals.items():
            lines += [f"  real({kind}), protected :: {name}_{key}({len(texts)})"]
            lines += [f"  data {name}_{key}({i}) /{x}_{kind}/" for i, x in enumerate(texts, 1)]
    return [*lines, f"end module {module}"]


@dataclass(frozen=True)
class _Script:
    comment: str
    after: str  # each entry
    close: str
    prefix: str = ""

    def __call__(self, style: Style, provenance: list[str], listings: list[Listing]) -> list[str]:
        # Python takes an encoding from the first two lines, so no user text may stand there.
        first, *rest = _comments(self.comment, provenance)
        lines = [first, self.comment, *rest]
        for listing in listings:
            lines += ["", *_comments(self.comment, listing.comments)]
            for key, entries in (listing.integers | listing.literals).items():
                lines += [f"{self.prefix}{listing.name}_{key} = ["]
                lines += [*(f"    {entry}{self.after}" for entry in entries), self.close]
        return lines


LANGUAGES: dict[str, Callable[[Style, list[str], list[Listing]], list[str]]] = {
    "c": _c,
    "fortran": _fortran,
    "python": _Script("#", ",", "]"),
    "julia": _Script("#", ",", "]", "const "),
    "matlab": _Script("%", ";", "];"),
}


def _comments(sign: str, lines: list[str]) -> list[str]:
    return [f"{sign} {line}" for line in lines]


def quad_literal(value: Real, dps: int) -> str:
    """Print true digits, and enough of them that a compiler gets the correctly rounded number."""
    if not value:
        return "0.0"
    if abs(log10(value)) > _QUAD_DECADES:
        raise InputError("this rule has numbers outside the range of quadruple precision")
    with gmpy2.context(precision=_QUAD_BITS):
        wanted = mpfr(value) + 0
        for digits in range(36, min(dps, 44) + 1):
            if mpfr(round_significant(value, digits)) == wanted:
                return significant(value, digits, scientific=True)
    return significant(wanted, 36, scientific=True)
