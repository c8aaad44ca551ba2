"""Users' text as LaTeX that pdflatex sets with no package, whatever characters it holds."""

import re
import unicodedata
from itertools import groupby

_LONG_WORD = 20  # characters of a word, after which it may break anywhere

# LaTeX knows these in every font encoding, and the next only in T1.
_KNOWN = "¡¢£¤¥¦§¨©ª¬®¯°±²³´µ¶·¸¹º¼½¾¿Æ×Øßæ÷øıŁłŒœƒȷ‐‑‒–—―‖‘’“”†‡•…‰‱※‽⁄⁎⁒₡₤₦₩₫€₱℃№℗℞℠™℧℮←↑→↓◦⟨⟩"
_KNOWN_IN_T1 = '"«»‚„‹›ÐðÞþĐđŊŋ'
_SPECIAL = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
} | {character: "\\" + character for character in "&%$#_{}"}

_GREEK = (
    r"\alpha \beta \gamma \delta \epsilon \zeta \eta \theta \iota \kappa \lambda \mu \nu \xi o \pi"
    r" \rho \varsigma \sigma \tau \upsilon \phi \chi \psi \omega \vartheta \phi \varpi \varrho"
    r" \epsilon \Gamma \Delta \Theta \Lambda \Xi \Pi \Sigma \Upsilon \Phi \Psi \Omega"
)
_SYMBOLS = (
    r"- \le \ge \ne \approx \equiv \sim \ll \gg \in \notin \subset \subseteq \cup \cap \infty \int"
    r" \sum \prod \partial \nabla \surd \mp \cdot \circ \otimes \ell ' \Rightarrow \mapsto"
)
_MATHEMATICS = {
    **dict(zip("αβγδεζηθικλμνξοπρςστυφχψωϑϕϖϱϵΓΔΘΛΞΠΣΥΦΨΩ", _GREEK.split(), strict=True)),
    **dict(zip("−≤≥≠≈≡∼≪≫∈∉⊂⊆∪∩∞∫∑∏∂∇√∓⋅∘⊗ℓ′⇒↦", _SYMBOLS.split(), strict=True)),
}
_LIKE_LATIN = dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧ", "ABEZHIKMNOPTX", strict=True))

# Each mark's command in text, and in mathematics, where marks can stand on one another.
_MARKS_ABOVE = {
    "\u0300": ("`", "grave"),
    "\u0301": ("'", "acute"),
    "\u0302": ("^", "hat"),
    "\u0303": ("~", "tilde"),
    "\u0304": ("=", "bar"),
    "\u0306": ("u", "breve"),
    "\u0307": (".", "dot"),
    "\u0308": ('"', "ddot"),
    "\u030a": ("r", "mathring"),
    "\u030b": ("H", None),
    "\u030c": ("v", "check"),
}
_OGONEK = "\u0328"
_MARKS_BELOW = {
    "\u0323": "d",
    "\u0326": "textcommabelow",
    "\u0327": "c",
    _OGONEK: "k",
    "\u0331": "b",
}


def escaped(words: str) -> str:
    """Return text that prints as it stands. For pdflatex, what it cannot set has a stand-in."""
    return " ".join(map(_word, words.split(" ")))


def unsettable(words: str) -> list[str]:
    """Return the distinct characters, each with its marks, that pdflatex cannot set."""
    return [letter for letter in dict.fromkeys(_letters(words)) if _setting(letter) is None]


def _word(word: str) -> str:
    letters = _letters(word)
    parts = [_setting(letter) or _with_stand_in(letter) for letter in letters]
    text = (r"\allowbreak{}" if len(letters) > _LONG_WORD else "").join(parts)
    return re.sub(r"(?<=-)(?=-)|(?<=[!?`])(?=`)|(?<=')(?=')", "{}", text)  # no ligatures


def _letters(words: str) -> list[str]:
    """Split text into characters, and keep each combining mark with the one before it."""
    letters: list[str] = []
    for is_mark, run in groupby(unicodedata.normalize("NFC", words), _is_mark):
        if is_mark and letters:
            letters[-1] += "".join(run)
        else:
            letters += run
    return letters


def _is_mark(character: str) -> bool:
    return unicodedata.category(character).startswith("M")


def _setting(letter: str) -> str | None:
    """Return LaTeX for one character with its marks, or None if pdflatex has none."""
    if letter in _SPECIAL:
        return _SPECIAL[letter]
    if letter in _KNOWN_IN_T1:
        return _in_t1(letter)
    if letter.isascii() or letter in _KNOWN:
        return letter
    if letter in _MATHEMATICS:
        return f"${_MATHEMATICS[letter]}$"
    if letter in _LIKE_LATIN:
        return _LIKE_LATIN[letter]
    base, *marks = list(unicodedata.normalize("NFD", letter))
    return _accented(base, marks) if marks else _variant(letter)


def _accented(base: str, marks: list[str]) -> str | None:
    text = _setting(base)
    above = [_MARKS_ABOVE[mark] for mark in marks if mark in _MARKS_ABOVE]
    below = [_MARKS_BELOW[mark] for mark in marks if mark in _MARKS_BELOW]
    if text is None or not base.isalpha() or len(above + below) < len(marks):
        return None
    if len(above) > 2 or len(below) > 1:
        return None
    if above and base in "ij":
        text = f"\\{base}{{}}"  # without its dot
    if len(above) == 1 and base.isascii():
        text = f"\\{above[0][0]}{{{text}}}"
    elif above:
        if any(command is None for _, command in above):
            return None
        text = _MATHEMATICS.get(base) or rf"\textrm{{{text}}}"
        for _, command in above:
            text = f"\\{command}{{{text}}}"
        text = f"${text}$"
    if below and (above or not base.isascii()):  # LaTeX would look it up as a plain letter
        text = rf"\relax {text}"
    if below:
        text = f"\\{below[0]}{{{text}}}"
    return _in_t1(text) if _OGONEK in marks else text


def _variant(character: str) -> str | None:
    """Set a raised or lowered character, or a ligature, from the plain ones that it is made of."""
    kind = unicodedata.decomposition(character).partition(" ")[0]
    plain = unicodedata.normalize("NFKC", character)
    if kind not in ("<super>", "<sub>", "<compat>") or unsettable(plain):
        return None
    if kind == "<compat>":
        return escaped(plain)
    return f"\\text{kind.strip('<>')}script{{{escaped(plain)}}}"


def _in_t1(text: str) -> str:
    return rf"{{\fontencoding{{T1}}\selectfont {text}}}"


def _with_stand_in(letter: str) -> str:
    """Leave the letter to an engine that knows Unicode. Others print it without marks, or "?"."""
    base = unicodedata.normalize("NFD", letter)[0]
    whole = _SPECIAL.get(letter[0], letter[0]) + letter[1:]
    stand_in = (_setting(base) if base.isalpha() else None) or "?"
    return rf"\ifdefined\Umathchar {whole}\else {stand_in}\fi{{}}"
