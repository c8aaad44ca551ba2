"""Tables for LaTeX, laid out as Table 1 of Bartoň and Calo."""

import math
import re
import unicodedata

from hpquad.formats.record import space_fields
from hpquad.formats.writing.document import Document, Item
from hpquad.numerics.digits import brief, significant
from hpquad.numerics.exact import exact_array, to_mpfr
from hpquad.rule import Rule

_NARROW = 24  # characters of a number that fit on one line of the article class
_PAGE = 38  # lines of a table that may float
_SPECIAL = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "−": "$-$",
    "≤": r"$\le$",
    "≥": r"$\ge$",
    "⁰": "$^0$",
} | {character: "\\" + character for character in "&%$#_{}"}


def latex(document: Document) -> str:
    style = document.style
    blocks = [list(document.rows(item)) for item in document.items]
    longest = max(len(cell) + 3 * ("e" in cell) for rows in blocks for row in rows for cell in row)
    wide = longest > _NARROW
    errors = not wide and all(item.rule.weight is None for item in document.items)
    body = []
    for item, rows in zip(document.items, blocks, strict=True):
        body += [f"% {line}" for line in document.record_lines(item)]
        error = f" & {_error(document, item.rule)}" if errors else ""
        body += [r"\midrule", rf" & \multicolumn{{2}}{{c}}{{{_title(document, item)}}}{error} \\*"]
        for i, *cells in rows:
            numbers = " & ".join(_number(cell, wide) for cell in cells)
            body.append(f"{i} & {numbers} {'& ' * errors}\\\\")
    wrapping = r">{\raggedright\arraybackslash\hangindent=0.78em}p{0.41\linewidth}"
    columns = "r" + (2 * wrapping if wide else "ll") + "l" * errors
    head = [r"\toprule", r"$i$ & $\tau_i$ & $\omega_i$" + r" & $\|\mathbf{r}\|$" * errors + r" \\"]
    caption = rf"\caption{{{_caption(document, errors)}}}"
    caption += rf"\label{{tab:{style.name}}}" if style.name else ""
    if sum(len(rows) * math.ceil(longest / _NARROW) + 1.4 for rows in blocks) <= _PAGE:
        packages = "array, booktabs"
        table = [r"\begin{table}", r"\centering\small", caption, r"\smallskip"]
        table += [rf"\begin{{tabular}}{{{columns}}}", *head, *body]
        table += [r"\bottomrule", r"\end{tabular}", r"\end{table}"]
    else:
        packages = "array, booktabs, longtable"
        table = [r"\begingroup\small", rf"\begin{{longtable}}{{{columns}}}", caption + r" \\"]
        table += [
            *head,
            r"\endfirsthead",
            *head,
            r"\midrule",
            r"\endhead",
            r"\bottomrule",
            r"\endfoot",
        ]
        table += [*body, r"\end{longtable}", r"\endgroup"]
    if style.standalone:
        preamble = [r"\documentclass{article}", rf"\usepackage{{{packages}}}", r"\begin{document}"]
        table = [*preamble, *table, r"\end{document}"]
    comments = [*document.provenance(), f"Needs the packages {packages}"]
    return "\n".join([*(f"% {line}" for line in comments), *table]) + "\n"


def escaped(words: str) -> str:
    """Return text that pdflatex prints as it stands."""

    def one(character: str) -> str:
        greek = re.fullmatch(r"GREEK SMALL LETTER (\w+)", unicodedata.name(character, ""))
        if greek and greek[1] != "OMICRON":
            return f"$\\{greek[1].lower().replace('lamda', 'lambda')}$"
        return _SPECIAL.get(character, character)

    return "".join(map(one, words))


def _number(cell: str, wide: bool) -> str:
    digits, _, exponent = cell.partition("e")
    if wide:  # a long number may break after every fifth decimal
        digits = re.sub(r"([0-9]{5}) ?(?=[0-9])", r"\g<0>\\allowbreak_", digits)
    digits = digits.replace(" ", r"\,").replace("_", " ").replace("-", "$-$")
    return digits + (r"\allowbreak" * wide + rf"$\times10^{{{int(exponent)}}}$" if exponent else "")


def _title(document: Document, item: Item) -> str:
    """Name a rule by what tells it from the others."""
    space, parts = item.rule.space, []
    if len({other.rule.space.degree for other in document.items}) > 1:
        parts.append(f"$d={space.degree}$")
    if document.sweep and len(_continuities(document)) > 1 and space.elements > 1:
        parts.append(f"$C^{{{space_fields(space)['continuity']}}}$")
    return ", ".join([*parts, f"$N={space.elements}$", *["not proved"] * (item.proved is False)])


def _continuities(document: Document) -> set[int]:
    spaces = [item.rule.space for item in document.items]
    return {space.degree - count for space in spaces for count in set(space.multiplicities)}


def _caption(document: Document, errors: bool) -> str:
    style, rule = document.style, document.items[0].rule
    if style.caption:
        return escaped(style.caption)
    mesh, smooth = rule.space._mesh, _continuities(document)
    same = all(item.rule.space.degree == mesh.degree for item in document.items)
    words = r"Quadrature nodes $\tau_i$ and weights $\omega_i$ for "
    words += f"$C^{{{min(smooth)}}}$ " if len(smooth) == 1 else ""
    words += f"splines of degree ${mesh.degree if same else 'd'}$ on $N$ "
    words += "equal " * mesh.uniform + f"elements of $[{brief(mesh.start)}, {brief(mesh.end)}]$"
    if rule._weight:
        words += rf" with the weight \texttt{{{escaped(rule._weight.text)}}}"
    if rule.fixed:
        words += f", with {'both ends' if rule.fixed == 'both' else f'the {rule.fixed} end'} fixed"
    words += f", to {style.precision}."
    words += " All digits are proved." * all(item.proved for item in document.items)
    words += " By symmetry, only the first half is shown." * style.half
    return words + r" $\|\mathbf{r}\|$ is the residual norm of the printed numbers." * errors


def _error(document: Document, rule: Rule) -> str:
    columns = (
        [document.number(rule, value).replace(" ", "") for value in values]
        for values in (rule._nodes, rule._weights)
    )
    nodes, weights = (exact_array(column, "entry") for column in columns)
    if document.style.half:  # the reader mirrors what is printed
        half, mesh = len(nodes) // 2, rule.space._mesh
        nodes[len(nodes) - half :] = mesh.start + mesh.end - nodes[:half][::-1]
    norm = Rule(rule.space, nodes, weights, rule.dps).error_norm()
    return _number(significant(to_mpfr(norm), 2, scientific=True), False)
