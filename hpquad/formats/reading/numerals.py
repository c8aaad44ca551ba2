"""One number as people and programs spell it, turned into plain text with the same digits."""

import re

_DASHES = "\u2010\u2011\u2012\u2013\u2014\u2212\ufe63\uff0d"
_SPACES = "\u00a0\u2002\u2003\u2007\u2009\u200a\u202f\u3000\f\v"
_PLAIN = str.maketrans(
    dict.fromkeys(_DASHES, "-")
    | dict.fromkeys(_SPACES, " ")
    | dict.fromkeys("\u200b\u200e\u200f\u2060", "")
    | dict.fromkeys("\u201c\u201d", '"')
    | dict.fromkeys("\u2018\u2019", "'")
    | {"\u2044": "/", "\uff0c": ",", "\uff0e": ".", "\u2028": "\n", "\u0085": "\n"}
    | {chr(0xFF10 + digit): str(digit) for digit in range(10)}
)
_RAISED = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺", "0123456789-+")
_TIMES_TEN = re.compile(
    r"(?<=[0-9]) ?[×x·*] ?10(?:(?:\^|\*\*)[({]?([+-]?[0-9]{1,9})[)}]?|([⁻⁺]?[⁰¹²³⁴⁵⁶⁷⁸⁹]{1,9}))"
)
_PLUS_MINUS = re.compile(r"(?:[±∓]|\+/-|(?<![^\s,;|&])\+-) *+")
_TRAILING_DOTS = re.compile(r"([0-9]{3})(?: ?…|\.\.\.|\$?\\[lc]?dots\b(?:\{\})?\$?)(?![.0-9])")
_ORDINARY = re.compile(r"-?[0-9]++(?:\.[0-9]++)?+(?:e[+-]?[0-9]++)?+|-?[0-9]++/[0-9]++")
_SUFFIX = re.compile(r"(?:_[A-Za-z]\w{0,30}|[fF](?:32|64|128)|[lLqQfF])$")
_KIND = re.compile(r"([^_]+)_(?:4|8|10|16)")
_GROUPED = re.compile(r"(?<=[0-9])[_'](?=[0-9])")
_SPACED = re.compile(r"[+-]?[0-9]++[.,][0-9]{3,10}(?: [0-9]{1,10})++(?:[eEdD][+-]?[0-9]++)?")
_THOUSANDS = re.compile(r"[+-]?[0-9]{1,3}([,. ])[0-9]{3}(?:\1[0-9]{3})*+(?!\1)[.,][0-9]++")
_DECIMAL = re.compile(r"([+-]?) ?([0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eEdDqQ]([+-]?[0-9]++))?")
_WHOLE = re.compile(r"([+-]?[0-9]++)(?:\.0*+)?(?:e[+-]?0++)?")


def plain_characters(text: str) -> str:
    """Replace typographic signs, spaces, quotes and powers of ten, and drop trailing dots."""
    if not text.isascii():
        text = text.translate(_PLAIN)
    text = _TRAILING_DOTS.sub(r"\1", _PLUS_MINUS.sub("±", text))
    return _TIMES_TEN.sub(lambda match: "e" + (match[1] or match[2].translate(_RAISED)), text)


def numeral(cell: str) -> str | None:
    """Return the number in ``cell`` as a plain decimal or fraction, or None if it is not one.

    The cell has been cut out already, so a comma in it is a decimal comma.
    """
    if _ORDINARY.fullmatch(cell):
        return cell
    text = cell.strip().removeprefix("=").strip("\"' ")
    if "/" in text:
        above, _, below = (_decimal(part.strip()) or "" for part in text.partition("/"))
        top, bottom = _WHOLE.fullmatch(above), _WHOLE.fullmatch(below)
        return f"{top[1]}/{bottom[1]}" if top and bottom else None
    return _decimal(text)


def is_whole(number: str) -> bool:
    return bool(_WHOLE.fullmatch(number))


def joined_groups(words: list[str]) -> list[str]:
    """Join digits that were set in groups, as in 0.21132 48654 05187."""
    joined: list[str] = []
    size = 0  # of the groups of the last number, while it can go on
    for word in words:
        digits = re.split("[eEdD]", word)[0]
        if size and digits.isdigit() and len(digits) <= size:
            joined[-1] += word
            size *= len(digits) == size == len(word)
        else:
            joined.append(word)
            match = re.fullmatch(r"[+-]?[0-9]*+[.,]([0-9]{3,10})", word)
            size = len(match[1]) if match else 0
    return joined


def _decimal(text: str) -> str | None:
    text = kind[1] if (kind := _KIND.fullmatch(text)) else text
    text = _GROUPED.sub("", text[:-40] + _SUFFIX.sub("", text[-40:]))
    text = re.sub(r" (?=[eEdD][+-]?[0-9]++$)", "", text)
    if _SPACED.fullmatch(text) and len(joined_groups(text.split())) == 1:
        text = text.replace(" ", "")
    if thousands := _THOUSANDS.fullmatch(text):
        if thousands[1] == " ":  # or an index, and then a number
            return None
        text = text.replace(thousands[1], "")
    match = _DECIMAL.fullmatch(text.replace(",", "."))
    if not match:
        return None
    return match[1].strip("+") + match[2] + (f"e{match[3]}" if match[3] else "")
