"""Picks arrays of numbers out of C, Fortran, Python, Julia, MATLAB or R. Nothing is run."""

import re
from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

from hpquad.errors import InputError, quoted
from hpquad.formats.reading.numerals import numeral
from hpquad.formats.reading.table import TRY_AUDIT
from hpquad.formats.reading.unused import check_rest_of_source

_NOT_EVALUATED = f"and expressions are not evaluated. {TRY_AUDIT}"
_COMMENT = re.compile(r"/\*(?:[^*]|\*(?!/))*+(?:\*/)?|(?://|#|!|%).*|(?m:\.\.\.(?= *+(?:%|$)))")
_NAME = r"\b(?P<name>[A-Za-z_]\w{0,80}+)"
_SIZE = r"(?:\s?[\[(][^\[\]()=\n]{0,40}[\])]){0,2}+"
_ARRAY = re.compile(
    _NAME
    + _SIZE
    + r"(?: ?::?[\w .\[\],]{1,60})?\s{0,80}=[\s&]{0,200}+(?P<call>[\w.]{1,40}+)?\(?\s{0,80}[\[{(]"
    + r"(?!\s*+(?:list\()?\w++ ?=)"  # in list(x = ..., w = ...), the arrays are further in
)
_DATA = re.compile(
    r"(?:(?i:\bdata) {1,9}|(?<=/) {0,9},?\s{0,40})"
    + _NAME
    + r"(?: {0,9}\( {0,9}(?P<index>[0-9]{1,9}) {0,9}\))? {0,9}/(?P<body>[^/]*+)/"
)
_FIXED_FORM = re.compile(r"(?im)^ {6} *+data ")
_FIXED_FORM_COMMENT = re.compile(r"(?m)^[cC*].*")
_ELEMENT = re.compile(_NAME + r" ?[\[(] ?(?P<index>[0-9]{1,9}) ?[\])] {0,40}=(?P<body>[^;\n]*+)")
_CONSTRUCTOR = re.compile(
    r"(?:\w+\.)?(?:(?:as)?array|[Mm]atrix|list|tuple|Float64|BigFloat|S?Vector|c)"
)
_ARITHMETIC = re.compile(r"(?:, ?dtype ?= ?[\w.\"']++)?[ )']*+(?:\.?[*/^]|[-+@]|\|>)")
_BRACED = re.compile(r"(> ?\w{1,80}+ ?)\{")  # std::vector<double> x{...}
_R_ASSIGNMENT = re.compile(r"<-\s*+[\w.]++\(|\] *+<-")
_R_RIGHT_ARROW = re.compile(r"\b(c\([^()]*+\)) ?->>? ?([\w.]++)")
_R_DOT = re.compile(r"(?<=[A-Za-z])\.(?=\w)")  # a letter like any other, as in w.gauss
_CONTINUED = re.compile(r"(?<![& ]) *+\n {5}[^\s0]")  # column 6 of fixed-form Fortran
_PRINTED = re.compile(r"\s*+[\[(]?(?:array\()?[\[{][^=;]*+(?:=[^=;]*+){0,2}+")
_GROUPED_DIGITS = re.compile(
    r"(?<![0-9])[0-9]++\.[0-9]++(?: [0-9]{1,10})*+(?: ?[eEdD][+-]?[0-9]++)?+(?![.0-9])"
)
_NEXT_TABLE = re.compile(r"[0-9.]\w{0,9}+\s*+[\]})][\s,]*+[\]})][\s,;]*+[\[{(]\s*+[\[{(]")
_WRAPPER = re.compile(
    r"\b(?:[\w.]{0,20}(?:mpf|float64|Decimal|Fraction)|big|BigFloat)\(([^(),]*+)\)"
)
_DECORATION = re.compile(r"\bdtype ?= ?[\w.\"']++|\breal(?:\([\w= ]*+\))? ?::|\(/|/\)|&|\\\n")


class _Assignment(NamedTuple):
    name: str
    place: int | None  # of the one entry that it sets
    body: str
    start: int  # in the text
    end: int


def arrays_in(text: str, first: int) -> dict[str, list[Any]]:
    """Return each named array, as a list of numbers or of rows of numbers.

    If there is an array, the code around it may hold only declarations.
    """
    text = _BRACED.sub(r"\1= {", _R_RIGHT_ARROW.sub(r"\2 <- \1", text))
    if "=" not in text and "<-" not in text and not _DATA.search(text):
        return {}
    text = without_comments(text)
    if _R_ASSIGNMENT.search(text):
        text = re.sub("<<?-", "=", _R_DOT.sub("_", text))
    found = sorted(_assignments(text, first), key=lambda assignment: assignment.start)
    arrays = _collected(text, first, found)
    if arrays:
        ends = [0, *(end for one in found for end in (one.start, one.end)), len(text)]
        parts = [text[a:b] for a, b in pairwise(ends)]
        parts[1::2] = [";" + "\n" * part.count("\n") for part in parts[1::2]]
        check_rest_of_source("".join(parts), first, arrays)
    return arrays


def printed_arrays(text: str) -> list[Any] | dict[str, Any] | None:
    """Return the numbers if the text is only arrays with no names, as a console prints them."""
    text = re.sub(r"\A(\s*+)c\(([^()]*+)\)\s*+\Z", r"\1[\2]", text)  # R's dput
    if text.lstrip()[:1] not in ("[", "{", "(", "a"):
        return None
    text = without_comments(text)
    if not _PRINTED.fullmatch(text) or not re.search(r"[\]})]\s*+\Z", text[-1000:]):
        return None
    values = _values(text.replace("array(", "("), 1)
    if text.count("array(") == len(values) == 2:  # even if each holds just two numbers
        return {"nodes": values[0], "weights": values[1]}
    check_one_table(text, 1)
    return values


def check_one_table(text: str, first: int) -> None:
    """Refuse rows in brackets that are grouped by further brackets."""
    if not re.search(r"[\]})]", text):
        return
    text = without_comments(text)
    if match := _NEXT_TABLE.search(text):
        line = first + text.count("\n", 0, match.end())
        raise InputError(f"line {line} starts another table, so there are several. {TRY_AUDIT}")


def without_comments(text: str) -> str:
    if _FIXED_FORM.search(text):
        text = _FIXED_FORM_COMMENT.sub("", text)
    return _COMMENT.sub(lambda match: "\n" * match[0].count("\n"), text)


def _collected(text: str, first: int, found: list[_Assignment]) -> dict[str, list[Any]]:
    arrays: dict[str, list[Any]] = {}
    indexed: dict[str, dict[int, Any]] = {}
    line = first
    counted = 0
    for name, place, body, start, _ in found:
        line = line + text.count("\n", counted, start)
        counted = start
        check_one_table(body, line)
        values = _values(body, line)
        if name in arrays or place in indexed.get(name, {}):
            raise InputError(f"line {line} sets {name} a second time. {TRY_AUDIT}")
        if place is None:
            arrays[name] = values
        elif len(values) == 1:
            indexed.setdefault(name, {})[place] = values[0]
        else:
            raise InputError(f"line {line}: {quoted(body.strip())} is not one number. {TRY_AUDIT}")
    for name, entries in indexed.items():
        if min(entries) > 1 or max(entries) - min(entries) >= len(entries):
            raise InputError(f"some entries of {name} are missing")
        arrays[name] = [entries[i] for i in sorted(entries)]
    return {name: values for name, values in arrays.items() if values}


def _assignments(text: str, first: int) -> Iterator[_Assignment]:
    position = 0
    whole = set()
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
            yield _Assignment(match["name"], None, body, match.start(), position)
    for pattern in (_DATA, _ELEMENT) if re.search(r"(?i)\bdata ", text) else (_ELEMENT,):
        for match in pattern.finditer(text):
            if match.start() not in whole:
                body = _GROUPED_DIGITS.sub(_joined, _CONTINUED.sub("\n", match["body"]))
                place = int(match["index"]) if match["index"] else None
                yield _Assignment(match["name"], place, body, *match.span())


def _joined(digits: re.Match[str]) -> str:
    return numeral(digits[0]) or digits[0]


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
    if "," in body:  # so a space separates no numbers
        body = _GROUPED_DIGITS.sub(_joined, body)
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
