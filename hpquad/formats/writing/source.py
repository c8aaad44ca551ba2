"""Rules as source code. Comments are line comments only, which no caption can close."""

import hashlib
from collections.abc import Iterator

import gmpy2
from gmpy2 import mpfr

from hpquad.errors import InputError
from hpquad.formats.writing.document import Document, Item
from hpquad.numerics.digits import round_significant, significant
from hpquad.numerics.exact import Real, log10

_QUAD_BITS = 113
_QUAD_DECADES = 4900


def c(document: Document) -> str:
    lines = _comments("//", document.provenance())
    if document.style.quad:
        lines.append("// Needs GNU C, for __float128 and the suffix Q")
    for item in document.items:
        declarations = _c_declarations(document, item)
        macro = guard(document.identifier(item), declarations)
        lines += ["", *_about("//", document, item)]
        lines += [f"#ifndef {macro}", f"#define {macro}", *declarations, "#endif"]
    return "\n".join(lines) + "\n"


def _c_declarations(document: Document, item: Item) -> list[str]:
    kind, suffix = ("__float128", "Q") if document.style.quad else ("double", "")
    name = document.identifier(item)
    const = "const" if document.style.linked else "static const"
    lines = [f"enum {{ {name}_size = {len(item.rule)} }};"]
    if document.style.linked:  # an enum has no symbol
        lines += [f"const int {name}_count = {len(item.rule)};"]
    if item.local:
        offsets = item.local.offsets
        lines += [f"enum {{ {name}_elements = {len(offsets) - 1} }};"]
        lines += [f"{const} int {name}_offsets[{len(offsets)}] = {{"]
        lines += [*(f"    {offset}," for offset in offsets), "};"]
    for array, literals in _arrays(document, item):
        lines += [f"{const} {kind} {array}[{len(literals)}] = {{"]
        lines += [*(f"    {literal}{suffix}," for literal in literals), "};"]
    return lines


def guard(name: str, declarations: list[str]) -> str:
    """Name a guard after what it guards, so that another rule of this name is a compiler error."""
    digest = hashlib.sha256("\n".join(declarations).encode()).hexdigest()
    return f"HPQUAD_{name}_{digest[:16]}".upper()


def fortran(document: Document) -> str:
    """Uses one DATA statement an entry, since the standard limits a statement to 255 lines."""
    kind = "real128" if document.style.quad else "real64"
    module = f"{document.style.name or 'rule'}_module"
    lines = [*_comments("!", document.provenance()), f"module {module}"]
    lines += [f"  use, intrinsic :: iso_fortran_env, only: {kind}", "  implicit none"]
    for item in document.items:
        size = f"{document.identifier(item)}_size"
        lines += ["", *_about("  !", document, item)]
        lines += [f"  integer, parameter :: {size} = {len(item.rule)}"]
        if item.local:
            name = document.identifier(item)
            offsets = item.local.offsets
            lines += [f"  integer, parameter :: {name}_elements = {len(offsets) - 1}"]
            lines += [f"  integer, protected :: {name}_offsets({len(offsets)})"]
            lines += [f"  data {name}_offsets({i}) /{n}/" for i, n in enumerate(offsets, 1)]
        for array, literals in _arrays(document, item):
            lines += [f"  real({kind}), protected :: {array}({len(literals)})"]
            lines += [f"  data {array}({i}) /{text}_{kind}/" for i, text in enumerate(literals, 1)]
    return "\n".join([*lines, f"end module {module}"]) + "\n"


def python(document: Document) -> str:
    return _script(document, "#", ",", "]")


def julia(document: Document) -> str:
    return _script(document, "#", ",", "]", "const ")


def matlab(document: Document) -> str:
    return _script(document, "%", ";", "];")


def _script(document: Document, comment: str, after: str, close: str, prefix: str = "") -> str:
    # Python takes an encoding from the first two lines, so no user text may stand there.
    first, *rest = _comments(comment, document.provenance())
    lines = [first, comment, *rest]
    for item in document.items:
        lines += ["", *_about(comment, document, item)]
        arrays = list(_arrays(document, item))
        if item.local:
            arrays.insert(
                0, (f"{document.identifier(item)}_offsets", list(map(str, item.local.offsets)))
            )
        for array, literals in arrays:
            lines += [f"{prefix}{array} = [", *(f"    {text}{after}" for text in literals), close]
    return "\n".join(lines) + "\n"


def _comments(sign: str, lines: list[str]) -> list[str]:
    return [f"{sign} {line}" for line in lines]


def _about(sign: str, document: Document, item: Item) -> list[str]:
    lines = document.record_lines(item) + document.heading(item)
    lines += ["Each offset is the number of nodes before an element"] * bool(item.local)
    return _comments(sign, lines)


def _arrays(document: Document, item: Item) -> Iterator[tuple[str, list[str]]]:
    name = document.identifier(item)
    if document.style.quad:
        columns = [[quad_literal(v, item.dps) for v in values] for values in item.columns]
    else:
        columns = [list(map(repr, values.tolist())) for values in item.to_numpy()]
    return zip((f"{name}_nodes", f"{name}_weights"), columns, strict=True)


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
