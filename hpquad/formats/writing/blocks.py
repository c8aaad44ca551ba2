"""Blocks as a table for a paper, or as JSON."""

import json

from hpquad._version import __version__
from hpquad.errors import InputError, counted
from hpquad.formats.writing import block_code
from hpquad.formats.writing.document import Row, command_line, grouped, provenance, record_lines
from hpquad.formats.writing.latex import Section, latex_table
from hpquad.formats.writing.latex_text import escaped
from hpquad.formats.writing.style import Style
from hpquad.numerics.digits import significant
from hpquad.patterns.blocks import Blocks, assurance, block_rows, named_blocks, recipe
from hpquad.patterns.cutting import Block
from hpquad.rule import aligned, exact_values

_RECORD = {"format_version": 2, "blocks": True}  # so that no reader takes the rows for one rule


def block_style(style: Style, output: str | None) -> Style:
    """Check a style as `Style.checked` does, and for blocks."""
    style = style.checked(output)
    formats = ["text", "latex", "json", *block_code.LANGUAGES]
    if style.format not in formats:
        raise InputError(f"blocks are written as {', '.join(formats)}; not as {style.format}")
    return block_code.named(style, output) if style.binary else style


def block_digits(style: Style) -> int:
    """Return the dps that blocks need in this style."""
    return style.digits or (35 if style.quad else 17)


def render_blocks(blocks: Blocks, style: Style) -> bytes:
    fields = {"degree": blocks.degree, "continuity": blocks.continuity}
    command = command_line("blocks", fields, style)
    comments = provenance(command, style) + record_lines(_RECORD | fields)
    if style.format == "json":
        text = _json(blocks, style, command)
    elif style.format == "latex":
        text = _latex(blocks, style, comments)
    elif style.format == "text":
        text = _text(blocks, style, comments)
    else:
        text = block_code.function(blocks, style, comments)
    return text.encode()


def _sections(blocks: Blocks, style: Style) -> dict[str, list[Row]]:
    sections = {}
    for title, block in named_blocks(blocks).items():
        rows = block_rows(blocks, block)
        title += f": {counted(block.elements, 'element')}"
        if style.half and block in blocks.middles and len(block) > 1:
            title += f", {len(block)} nodes, first half"
            rows = rows[: (len(rows) + 1) // 2]
        sections[title] = [(i, grouped(x), grouped(w)) for i, x, w in rows] if style.group else rows
    return sections


def _text(blocks: Blocks, style: Style, comments: list[str]) -> str:
    lines = [f"# {line}" for line in comments + recipe(blocks) + assurance(blocks)]
    for title, rows in _sections(blocks, style).items():
        lines += ["", f"# {title}", *aligned(rows)]
    return "\n".join(lines) + "\n"


def _latex(blocks: Blocks, style: Style, comments: list[str]) -> str:
    def mathematics(words: str) -> str:
        words = words.replace(f"C{blocks.continuity} ", f"$C^{{{blocks.continuity}}}$ ")
        return words.replace(" >= ", r" $\ge$ ").replace(" N", " $N$")

    caption = mathematics(" ".join(recipe(blocks) + assurance(blocks)))
    sections = [
        Section(comments=[], title=mathematics(title), rows=rows)
        for title, rows in _sections(blocks, style).items()
    ]
    words = escaped(style.caption) if style.caption else caption
    return latex_table(sections, style, words, comments + recipe(blocks) + assurance(blocks), [])


def _json(blocks: Blocks, style: Style, command: str) -> str:
    def fields(block: Block) -> dict[str, object]:
        rows = block_rows(blocks, block)
        nodes, weights = [row[1] for row in rows], [row[2] for row in rows]
        return {"elements": block.elements, "nodes": nodes, "weights": weights}

    short_rules = []
    for rule in blocks.short_rules:
        nodes, weights = ([significant(v, blocks.dps) for v in c] for c in exact_values(rule))
        short_rules.append({"elements": rule.space.elements, "nodes": nodes, "weights": weights})
    content = {
        **_RECORD,
        "hpquad_version": __version__,
        "command": command,
        **({"caption": style.caption} if style.caption else {}),
        "degree": blocks.degree,
        "continuity": blocks.continuity,
        "digits": blocks.dps,
        "least_elements": blocks.least_elements,
        "recipe": " ".join(recipe(blocks)),
        "assurance": " ".join([*assurance(blocks), block_code.SHORT_RULES_PROVED]),
        "boundary": fields(blocks.boundary),
        "repeated": fields(blocks.repeated),
        "middles": list(map(fields, blocks.middles)),
        "short_rules": short_rules,
    }
    return json.dumps(content, indent=1) + "\n"
