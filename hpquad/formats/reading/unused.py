"""Makes sure that no number of a file is passed over in silence, and no two rules are merged."""

import re
from collections import Counter
from collections.abc import Iterable
from itertools import pairwise

import numpy as np

from hpquad.errors import InputError, quoted, warn
from hpquad.formats.reading.table import TRY_AUDIT, RawTable
from hpquad.numerics.exact import Array

_NUMBER = re.compile(r"(?<![\w.])(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eEdD][+-]?[0-9]++)?")
# What a declaration holds: sizes and kinds, values with a name of their own, and Fortran's labels.
_DECLARED = re.compile(
    r"""
      \w\ ?[\[(<] (?: [\w:=\ ,*]{0,60}+ [\])>] [\[(]? ){1,3}
    | (?i:real|integer)\ ?\*\ ?[0-9]{1,2}\b
    | \w\ *+=\ *+[-+]?[0-9.]++(?:[eEdD][+-]?[0-9]++)?\w*+ (?=\ *+(?:[,;)}]|$))
    | ^\ {5}[0-9]
    | \(NA,\s*+-[0-9]++L\)  # the rows of R's data frame
    """,
    re.VERBOSE | re.MULTILINE,
)
# A decimal is known by its start, since its digits may go on in groups.
_DECIMAL = re.compile(r"(?<![0-9.])(?!\b\.)0*+([0-9]*+)\.(?=0*+[1-9])([0-9]{1,3})[0-9]*+")
_AGREEMENT = 1e-5  # of the moments of two rules for one interval


def check_rest_of_source(rest: str, first: int, arrays: Iterable[str]) -> None:
    """Refuse source code that does more than declare its arrays, which ``rest`` is without."""
    names = "|".join(map(re.escape, arrays))
    name = rf"\b(?:{names})\b"
    subscript = r"(?:[\[(][^\n=]{0,40}[\])])?"
    if match := re.search(rf"{name}{subscript} *+(?:<<|\.?[-+*/]=|=[^=;\n]*{name})", rest):
        line = first + rest.count("\n", 0, match.start())
        raise InputError(f"line {line} changes an array, and nothing is evaluated. {TRY_AUDIT}")
    rest = _DECLARED.sub(" ", rest)
    if match := _NUMBER.search(rest):
        line = first + rest.count("\n", 0, match.start())
        raise InputError(f"line {line}: the number {quoted(match[0])} is in no array. {TRY_AUDIT}")


def remark_on_unused(text: str, tables: list[RawTable]) -> None:
    """Warn of the first decimal that no table holds. ``text`` is without its comments.

    Each reader refuses what may be data. This count is made apart from all of them, and catches
    what they take for a title, a note or another column. Whole numbers there are labels.
    """
    entries = [str(entry) for table in tables for entry in table.nodes + table.weights]
    used = Counter(_DECIMAL.findall(" ".join(entries)))
    point = "." if re.search(r"\.[0-9]", text) else ","
    if point == "," and not used:  # its commas stand between whole numbers
        return
    text = text.replace(point, ".")
    surplus = Counter(_DECIMAL.findall(text)) - used
    if not surplus:
        return
    alike = [match for match in _DECIMAL.finditer(text) if match.groups() in surplus]
    match = next((m for m in alike[:100] if not any(m[0] in e for e in entries)), alike[0])
    line = text.count("\n", 0, match.start()) + 1
    more = surplus.total() - 1
    warn(
        f"the number {quoted(match[0].replace('.', point))} on line {line} is taken as a remark"
        f" or a label, and is not used{f', nor are {more:,} more' * (more > 0)}"
    )


def check_single_rule(table: RawTable) -> None:
    """Refuse rows that are several rules for one interval, one after the other."""
    try:
        x, w = (np.array(column, dtype=float) for column in (table.nodes, table.weights))
    except (ValueError, OverflowError):  # fractions, which no list of rules consists of
        return
    with np.errstate(all="ignore"):
        sizes = _sizes_of_rules(x, w) if (w > 0).all() else None
    if sizes:
        listed = ", ".join(map(str, sizes[:-1][:8]))
        raise InputError(
            f"its rows are several rules, of {listed}{', ...' * (len(sizes) > 9)} and {sizes[-1]}"
            f" nodes. {TRY_AUDIT}"
        )


def _sizes_of_rules(x: Array, w: Array) -> list[int] | None:
    """Cut the rows into runs of different lengths that give the same integrals of 1, x and x**2."""
    shares = np.cumsum(w) / w.sum()
    # Runs of different lengths need so many rows that there are few counts to try.
    for count in range(2, int(np.sqrt(2 * len(w))) + 1):
        wanted = np.arange(1, count + 1) / count
        ends = np.minimum(np.searchsorted(shares, wanted - _AGREEMENT / count), len(w) - 1)
        sizes = np.diff(ends, prepend=-1).tolist()
        if (abs(shares[ends] - wanted) < _AGREEMENT / count).all() and len(set(sizes)) == count:
            runs = [(x[a:b], w[a:b]) for a, b in pairwise([0, *(ends + 1)])]
            if _have_same_moments(runs):
                return list(sizes)
    return None


def _have_same_moments(runs: list[tuple[Array, Array]]) -> bool:
    """A run of one node has no variance. The only other run must then have that of the weight 1."""
    means = np.array([x @ w / w.sum() for x, w in runs])
    variances = [(x - means[0]) ** 2 @ w / w.sum() for x, w in runs if len(x) > 1]
    if len(variances) == 1:
        variances.append(runs[0][1].sum() ** 2 / 12)
    tolerance = _AGREEMENT * max(variances)
    return bool(np.ptp(means) ** 2 < tolerance and np.ptp(variances) < tolerance)
