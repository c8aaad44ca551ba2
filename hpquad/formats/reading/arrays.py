"""Picks arrays of numbers out of C, Fortran, Python, Julia or MATLAB source. Nothing is run."""

import re
from collections.abc import Iterator
from typing import Any

from hpquad.errors import InputError, quoted
from hpquad.formats.reading.numerals import numeral

_NOT_EVALUATED = "and expressions are not evaluated"
_COMMENT = re.compile(r"/\*(?:[^*]|\*(?!/))*+(?:\*/)?|(?://|#|!|%).*|(?m:\.\.\.(?= *+(?:%|$)))")
_NAME = r"\b(?P<name>[A-Za-z_]\w{0,80}+)"
_SIZE = r"(?:\s?[\[(][^\[\]()=\n]{0,40}[\])]){0,2}+"
_ARRAY = re.compile(
    _NAME
    + _SIZE
    + r"(?: ?::?[\w .\[\],]{1,60})?\s{0,80}=[\s&]{0,200}+(?P<call>[\w.]{1,40}+)?\(?\s{0,80}[\[{(]"
)
_DATA = re.compile(
    r"(?i:\bdata) {1,9}" + _NAME + r"(?P<index>\([0-9]{1,9}\))? {0,9}/(?P<body>[^/]*+)/"
)
_ELEMENT = re.compile(_NAME + r" ?[\[(] ?(?P<index>[0-9]{1,9}) ?[\])] {0,40}=(?P<body>[^;\n]*+)")
_CONSTRUCTOR = re.compile(
    r"(?:\w+\.)?(?:(?:as)?array|[Mm]atrix|list|tuple|Float64|BigFloat|S?Vector)"
)
_ARITHMETIC = re.compile(r"(?:, ?dtype ?= ?[\w.\"']++)?[ )']*+(?:\.?[*/^]|[-+@])")
_BRACED = re.compile(r"(> ?\w{1,80}+ ?)\{")  # std::vector<double> x{...}
_CONTINUED = re.compile(r"(?<![& ]) *+\n {5}[^\s0]")  # column 6 of fixed-form Fortran
_PRINTED = re.compile(r"\s*+[\[(]?(?:array\()?\[[^=;]*+(?:=[^=;]*+){0,2}+")
_WRAPPER = re.compile(
    r"\b(?:[\w.]{0,20}(?:mpf|float64|Decimal|Fraction)|big|BigFloat)\(([^(),]*+)\)"
)
_DECORATION = re.compile(r"\bdtype ?= ?[\w.\"']++|\breal(?:\([\w= ]*+\))? ?::|\(/|/\)|&|\\\n")


def arrays_in(text: str, first: int) -> dict[str, list[Any]]:
    """Return each named array, as a list of numbers or of rows of numbers."""
    text = _BRACED.sub(r"\1= {", text)
    if "=" not in text and not _DATA.search(text):
        return {}
    text = _COMMENT.sub(lambda match: "\n" * match[0].count("\n"), text)
    arrays: dict[str, list[Any]] = {}
    indexed: dict[str, dict[int, Any]] = {}
    line, counted = first, 0
    for match, body in sorted(_assignments(text, first), key=lambda found: found[0].start()):
        line, counted = line + text.count("\n", counted, match.start()), match.start()
        name, index, values = match["name"], match.groupdict().get("index"), _values(body, line)
        place = int(index.strip("()")) if index else None
        if name in arrays or place in indexed.get(name, {}):
            raise InputError(f"line {line} sets {name} a second time. Give one rule a file")
        if place is None:
            arrays[name] = values
        elif len(values) == 1:
            indexed.setdefault(name, {})[place] = values[0]
        else:
            raise InputError(f"line {line}: {quoted(body.strip())} is not one number")
    for name, entries in indexed.items():
        if min(entries) > 1 or max(entries) - min(entries) >= len(entries):
            raise InputError(f"some entries of {name} are missing")
        arrays[name] = [entries[i] for i in sorted(entries)]
    return {name: values for name, values in arrays.items() if values}


def printed_arrays(text: str) -> list[Any] | None:
    """Return the numbers if the text is only arrays as Python prints them, with no names."""
    if not _PRINTED.fullmatch(text) or not re.search(r"[\])]\s*+\Z", text[-1000:]):
        return None
    return _values(text.replace("array(", "("), 1)


def _assignments(text: str, first: int) -> Iterator[tuple[re.Match[str], str]]:
    position, whole = 0, set()
    while match := _ARRAY.search(text, position):
        position = _closing(text, match.end())
        body = text[match.end() - 1 : position]
        # A call such as zeros(5), or a title such as "knots = (uniform)", holds no array.
        if re.search(r"[0-9][^,;\s]*+[,;\s]|[0-9]\.|\.[0-9]|^[\[{][0-9]", body):
            call = match["call"]
            computed = (call and not _CONSTRUCTOR.fullmatch(call)) or _ARITHMETIC.match(
                text, position
            )
            if computed:
                line = first + text.count("\n", 0, match.start())
                raise InputError(f"line {line} computes {match['name']}, {_NOT_EVALUATED}")
            whole.add(match.start())
            yield match, body
    for pattern in (_DATA, _ELEMENT):
        found = (m for m in pattern.finditer(text) if m.start() not in whole)
        yield from ((m, _CONTINUED.sub("\n", m["body"])) for m in found)


def _closing(text: str, position: int) -> int:
    depth = 1
    for bracket in re.compile(r"[\[{(\]})]").finditer(text, position):
        depth += 1 if bracket[0] in "[{(" else -1
        if not depth:
            return bracket.end()
    raise InputError(f"the bracket on line {text.count(chr(10), 0, position) + 1} is never closed")


def _values(body: str, line: int) -> list[Any]:
    body = _DECORATION.sub(
        lambda match: " \n"[: 1 + match[0].count("\n")], _WRAPPER.sub(r"\1", body)
    )
    body = re.sub(r" {0,9}/ {0,9}", "/", body)
    rows: list[list[str]] = [[]]
    for token in re.finditer(r"[\]});]|[^\s,;\[\]{}()]++", body):
        if token[0] in "]});":
            rows.append([])
        elif number := numeral(token[0]):
            rows[-1].append(number)
        else:
            raise InputError(
                f"line {line + body.count(chr(10), 0, token.start())}: {quoted(token[0])} is not a"
                f" number, {_NOT_EVALUATED}"
            )
    rows = [row for row in rows if row]
    if len(rows) > 1 and max(map(len, rows)) > 1:
        return rows
    return [number for row in rows for number in row]
