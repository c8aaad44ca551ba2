"""Tables for LaTeX, laid out as Table 1 of Bartoň and Calo."""

import math
import re
from itertools import zip_longest
from typing import NamedTuple

from hpquad.bounds.bound import printed
from hpquad.by_element import empty_elements
from hpquad.families.optimal import Optimal
from hpquad.formats.record import space_fields
from hpquad.formats.writing.document import Document, Item, Position, Row, Size, grouped
from hpquad.formats.writing.latex_text import escaped
from hpquad.formats.writing.style import Style
from hpquad.irrational.constant import Constant, read_constant
from hpquad.irrational.unbounded import interval_text
from hpquad.limits import MAX_DEGREE
from hpquad.numerics.digits import brief, significant
from hpquad.numerics.exact import exact_array, to_mpfr
from hpquad.rule import Rule, name_of, problem_of, sampled_because, title_of, weight_function_of
from hpquad.space import breakpoint_texts, ends_of_space, is_uniform, mesh_near, unbounded_ends

CONTINUED = "% continued"
"""Ends a row that holds further digits of the numbers in the row above it."""

FORMULA = "% closed form"
"""Ends a line that is no part of the table."""

_NARROW = 24  # characters of a number that fit on one line of the article class
_PAGE = 40  # lines of a table, with its caption, that may float
_CAPTION_LINE = 60  # characters
_GROUPS_IN_A_ROW = 25  # of five digits. A page can break between rows, but not inside one
_TALL = 120  # groups, past which a number is spread over several rows
_MOST_KNOTS = 40  # that are printed below a rule
_INDENT = "0.78em"  # the width of "0."


class Section(NamedTuple):
    """The rows under one title."""

    comments: list[str]
    title: str
    rows: list[Row]
    error: str | None = None
    note: str | None = None  # a paragraph below the rows


def latex(document: Document) -> str:
    blocks = [document.rows(item) for item in document.items]
    wide = _longest(blocks) > _NARROW
    errors = not wide and all(_has_error_norm(item) for item in document.items)
    sections = []
    for item, rows in zip(document.items, blocks, strict=True):
        is_new = item.exact or any(len(_parts(cell)) > 1 for row in rows for cell in row[1:])
        sections.append(
            Section(
                comments=document.record_lines(item, least_version=2 if is_new else 1),
                title=_title(document, item),
                rows=rows,
                error=_error(document, item) if errors else None,
                note=r"\newline ".join(filter(None, [_knots(item), _bound(document, item)])),
            )
        )
    formulas = [line for item in document.items for line in _formulas(document, item)]
    caption = _caption(document, errors)
    label = "$i$" if document.first_column == "i" else document.first_column
    return latex_table(sections, document.style, caption, document.provenance(), formulas, label)


def latex_table(
    sections: list[Section],
    style: Style,
    words: str,
    comments: list[str],
    after: list[str],
    label: str = "$i$",
) -> str:
    """Lay out rows of an index, a node and a weight under the caption ``words``."""
    longest = _longest([section.rows for section in sections])
    wide = longest > _NARROW
    errors = sections[0].error is not None
    body = []
    for section in sections:
        body += [f"% {line}" for line in section.comments]
        error = f" & {section.error}" if errors else ""
        body += [r"\midrule", rf" & \multicolumn{{2}}{{c}}{{{section.title}}}{error} \\*"]
        for row in section.rows:
            body += _wide_rows(*row) if wide else [_narrow_row(*row, errors)]
        if section.note:
            paragraph = r">{\raggedright\arraybackslash}p{0.7\linewidth}"
            body.append(rf" & \multicolumn{{{2 + errors}}}{{{paragraph}}}{{{section.note}}} \\")

    wrapping = rf">{{\raggedright\arraybackslash\hangindent={_INDENT}}}p{{0.41\linewidth}}"
    columns = "r" + (2 * wrapping if wide else "ll") + "l" * errors
    head = [
        r"\toprule",
        label + r" & $\tau_i$ & $\omega_i$" + r" & $\|\mathbf{r}\|$" * errors + r" \\",
    ]
    caption = rf"\caption{{{words}}}"
    if style.name:
        caption += rf"\label{{tab:{style.name}}}"

    height = sum(len(section.rows) * math.ceil(longest / _NARROW) + 1.4 for section in sections)
    height += sum(len(section.note) // _CAPTION_LINE + 2 for section in sections if section.note)
    height += len(style.caption or words) // _CAPTION_LINE
    if height <= _PAGE:
        packages = "array, booktabs"
        table = _floating_table(caption, columns, head, body) + after
    else:
        packages = "array, booktabs, longtable"
        table = _long_table(caption, columns, head, body) + after
    if style.standalone:
        preamble = [r"\documentclass{article}", rf"\usepackage{{{packages}}}", r"\begin{document}"]
        table = [*preamble, *table, r"\end{document}"]
    comments = [*comments, f"Needs the packages {packages}"]
    return "\n".join([*(f"% {line}" for line in comments), *table]) + "\n"


def _longest(blocks: list[list[Row]]) -> int:
    return max(len(cell) + 3 * ("e" in cell) for rows in blocks for row in rows for cell in row)


def _formulas(document: Document, item: Item) -> list[str]:
    """Set each closed form as a paragraph, in which a long polynomial can break."""
    if item.exact is None:
        return []
    letters = {"node": r"\tau", "weight": r"\omega"}
    lines = [r"\begin{flushleft}\setlength{\parskip}{1ex}"]
    lines += [r"In closed form, as checked in exact arithmetic:\par"]
    for kind, i, number in document.closed_forms(item):
        lines.append(number.latex(f"{letters[kind]}_{{{i}}}") + r"\par")
    return [f"{line} {FORMULA}" for line in [*lines, r"\end{flushleft}"]]


def _knots(item: Item) -> str | None:
    """Say which space of a list this is, unless that would take a page."""
    space = item.rule.space
    if not isinstance(item.place, Position):
        return None
    words = f"{'Equal' if is_uniform(space) else 'Uneven'} elements of {_interval(item.rule)}"
    if not is_uniform(space) and space.elements <= _MOST_KNOTS:
        points = [f"${_in_math(read_constant(text))}$" for text in breakpoint_texts(space)]
        words = f"Breakpoints {', '.join(points)}"
    if len(set(space.multiplicities)) == 1:
        return f"{words}; $C^{{{space.degree - space.multiplicities[0]}}}$"
    counts = ", ".join(map(str, space.multiplicities))
    return words + f"; multiplicities {counts}" * (1 < space.elements <= _MOST_KNOTS)


def _bound(document: Document, item: Item) -> str | None:
    """A row cannot run over pages, so only the record has the further digits of a long number."""
    if item.bound is None:
        return None
    numbers = printed(item.bound, min(document.bound_digits, 5 * _GROUPS_IN_A_ROW))
    constant, signed = (_parts(grouped(n) if document.style.group else n)[0] for n in numbers)
    kind = "definite" if item.bound.definite else "indefinite"
    return rf"$C_{{{item.bound.order}}}=$~{constant} ({kind}),\newline $\int K=$~{signed}"


def _floating_table(caption: str, columns: str, head: list[str], body: list[str]) -> list[str]:
    return [
        r"\begin{table}",
        r"\centering\small",
        caption,
        r"\vspace{10pt}",  # the standard classes leave no room below a caption
        rf"\begin{{tabular}}{{{columns}}}",
        *head,
        *body,
        r"\bottomrule",
        r"\end{tabular}",
        r"\end{table}",
    ]


def _long_table(caption: str, columns: str, head: list[str], body: list[str]) -> list[str]:
    return [
        r"\begingroup\small",
        rf"\begin{{longtable}}{{{columns}}}",
        caption + r" \\",
        *head,
        r"\endfirsthead",
        *head,
        r"\midrule",
        r"\endhead",
        r"\bottomrule",
        r"\endfoot",
        *body,
        r"\end{longtable}",
        r"\endgroup",
    ]


def _narrow_row(index: str, node: str, weight: str, errors: bool) -> str:
    return f"{index} & {_number(node)} & {_number(weight)} {'& ' * errors}\\\\"


def _wide_rows(index: str, node: str, weight: str) -> list[str]:
    """Return a row whose numbers wrap, and the rows that continue it."""
    first, *further = zip_longest(_parts(node), _parts(weight), fillvalue="")
    indent = rf"\hspace*{{{_INDENT}}}"
    rows = [rf"{index} & {first[0]} & {first[1]} \\"]
    return rows + [rf" & {indent}{x} & {indent}{w} \\ {CONTINUED}" for x, w in further]


def _parts(cell: str) -> list[str]:
    """Cut a long number into the parts for each row. A line may break after every fifth digit."""
    digits, _, exponent = cell.partition("e")
    groups = re.findall(r"-?[0-9]{1,5}(?:\.[0-9]{1,5})? ?", digits)
    size = _GROUPS_IN_A_ROW if len(groups) > _TALL else _TALL
    parts = [
        r"\allowbreak ".join(map(_number, groups[i : i + size]))
        for i in range(0, len(groups), size)
    ]
    if exponent:
        parts[-1] += r"\allowbreak" + _times_ten(exponent)
    return parts


def _number(cell: str) -> str:
    digits, _, exponent = cell.partition("e")
    digits = digits.replace(" ", r"\,").replace("-", "$-$")
    return digits + _times_ten(exponent) if exponent else digits


def _times_ten(exponent: str) -> str:
    return rf"$\times10^{{{int(exponent)}}}$"


def _is_by_name(document: Document) -> bool:
    first = document.items[0]
    is_alone = len(document.items) == 1 and not document.several
    named = name_of(first.rule) if is_alone else title_of(first.rule)
    return isinstance(first.place, Size) or bool(named)


def _title(document: Document, item: Item) -> str:
    """Name a rule by what tells it from the others."""
    space = item.rule.space
    if _is_by_name(document):
        size = f"$n={len(item.rule)}$" + ", embedded" * getattr(item.place, "embedded", False)
        return size + ", not proved" * (item.proved is False)
    parts = []
    if item.place:
        parts.append(str(item.place))
    if len({other.rule.space.degree for other in document.items}) > 1:
        parts.append(f"$d={space.degree}$")
    if document.sweep and len(_continuities(document)) > 1 and space.multiplicities:
        parts.append(f"$C^{{{space_fields(space)['continuity']}}}$")
    parts.append(f"$N={space.elements}$")
    if space.periodic and not all(other.rule.space.periodic for other in document.items):
        parts.append("periodic")
    if item.local and (empty := empty_elements(item.local.offsets)):
        parts.append(f"{len(empty)} with no node")
    if sampled_because(item.rule):
        parts.append("from samples of the weight")
    if item.proved is False:
        parts.append("not proved")
    return ", ".join(parts)


def _continuities(document: Document) -> set[int]:
    spaces = [item.rule.space for item in document.items]
    return {space.degree - count for space in spaces for count in set(space.multiplicities)}


def _caption(document: Document, errors: bool) -> str:
    style = document.style
    rule = document.items[0].rule
    if style.caption:
        return escaped(style.caption)
    words = r"Quadrature nodes $\tau_i$ and weights $\omega_i$ "
    words += _of_family(rule) if _is_by_name(document) else _for_splines(document)
    if local := document.items[0].local:
        words += ", each mapped to $[{}, {}]$".format(*map(brief, local.reference))
    if weight := weight_function_of(rule):
        words += rf" with the weight \texttt{{{escaped(weight.text)}}}"
    if rule.fixed:
        words += f", with {'both ends' if rule.fixed == 'both' else f'the {rule.fixed} end'} fixed"
    words += f", branch {rule.branch}" * (
        rule.branch is not None and problem_of(rule).layout.cyclic
    )
    words += f", to {style.precision}."
    if document.items[0].bound:
        words += r" The error is at most $C_r\max|f^{(r)}|$, and $K$ is Peano's kernel."
    words += " All digits are proved." * all(item.proved for item in document.items)
    words += " By symmetry, only the first half is shown." * style.half
    return words + r" $\|\mathbf{r}\|$ is the residual norm of the printed numbers." * errors


def _of_family(rule: Rule) -> str:
    title = name_of(rule) or Optimal(len(rule), rule.fixed, weight_function_of(rule)).title
    name = escaped(title.removeprefix(f"{len(rule)}-point ").partition(" for ")[0])
    return f"of the {'$n$-point ' * title[0].isdigit()}{name} on {_interval(rule)}"


def _for_splines(document: Document) -> str:
    rule = document.items[0].rule
    degree = rule.space.degree
    smooth = _continuities(document)
    same = all(item.rule.space.degree == degree for item in document.items)
    words = f"for $C^{{{min(smooth)}}}$ " if len(smooth) == 1 else "for "
    words += "periodic " * all(item.rule.space.periodic for item in document.items)
    words += f"splines of degree ${degree if same else 'd'}$ on $N$ "
    if document.items[0].place:  # the spaces of a geometry or a list have nothing more in common
        return words + "elements"
    return words + "equal " * is_uniform(rule.space) + f"elements of {_interval(rule)}"


def _interval(rule: Rule) -> str:
    start, end = map(_in_math, ends_of_space(rule.space))
    text = interval_text((start, end), unbounded_ends(rule.space))
    return "${}$".format(re.sub(r"\binf\b", r"\\infty", text))


def _in_math(end: Constant) -> str:
    if end.rational is not None:
        return str(end)
    import sympy

    return str(sympy.latex(end.expression, fold_short_frac=True))


def _has_error_norm(item: Item) -> bool:
    is_plain = item.local is None and item.rule.weight is None and not isinstance(item.place, Size)
    return is_plain and item.rule.space.degree <= MAX_DEGREE


def _error(document: Document, item: Item) -> str:
    rule = item.rule
    columns = (
        [document.number(item, value).replace(" ", "") for value in values]
        for values in item.columns
    )
    nodes, weights = (exact_array(column, "entry") for column in columns)
    if document.style.half:  # the reader mirrors what is printed
        half = len(nodes) // 2
        mesh = mesh_near(rule.space, rule.dps)
        nodes[len(nodes) - half :] = mesh.start + mesh.end - nodes[:half][::-1]
    norm = Rule(rule.space, nodes, weights, rule.dps).error_norm()
    return _number(significant(to_mpfr(norm), 2, scientific=True))
