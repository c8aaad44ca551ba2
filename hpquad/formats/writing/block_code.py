"""One function, with no dependencies, that fills in the rule for any number of elements.

Every language gets the same flat tables and the same loop. The parts in the tables are the boundary
block, the repeated block, each middle block, and each short rule; of the last two, the left half.
"""

import keyword
import re
import textwrap
from dataclasses import replace
from itertools import accumulate
from pathlib import Path
from string import Template
from typing import NamedTuple

import numpy as np

from hpquad.errors import InputError, quoted, warn
from hpquad.formats.writing.source import guard, quad_literal
from hpquad.formats.writing.style import Style
from hpquad.numerics.exact import Array, to_floats
from hpquad.patterns.blocks import Blocks, assurance, named_blocks
from hpquad.rule import exact_values

SHORT_RULES_PROVED = "The rules for fewer elements are stored, and each is proved."

_C = """\
// Returns the number of nodes, or 0 if elements < 1. If nodes is null, it only counts them.
${linkage}long $name(
    long elements, $real start, $real end, $real *nodes, $real *weights)
{
    static const $real x[] = {
        $x
    };
    static const $real w[] = {
        $w
    };
    static const int first[] = {
        $first
    };
    static const int counts[] = {
        $counts
    };
    static const int lengths[] = {$lengths};
    if (elements < 1) return 0;
    const $real h = (end - start) / elements;
    long middle = $cycle + 1 + elements, turns = -1, count = 0, i = 0;
    if (elements >= $least) {
        middle = 2 + elements % $cycle;
        turns = ((elements - lengths[middle - 2]) / 2 - $boundary) / $period;
        count = 2 * (counts[0] + turns * counts[1]);
    }
    count += counts[middle];
    if (!nodes) return count;
    for (long turn = -1; turn <= turns; turn++) {
        const long part = turn == turns ? middle : turn >= 0;
        const $real shift = turn < 0 ? 0 : $boundary + turn * $period;
        for (int j = first[part]; j < first[part + 1]; j++, i++) {
            nodes[i] = start + h * (shift + x[j]);
            nodes[count - 1 - i] = end - h * (shift + x[j]);
            weights[i] = weights[count - 1 - i] = h * w[j];
        }
    }
    if (count % 2) nodes[count / 2] = start / 2 + end / 2;
    return count;
}
"""

_FORTRAN = """\
module ${name}_module
  use, intrinsic :: iso_fortran_env, only: wp => $real
  implicit none
  private
  public :: $name
  real(wp) :: x($size), w($size)
  integer :: first($parts + 1), counts($parts), lengths($cycle)
  $x
  $w
  $first
  $counts
  $lengths
contains
  ! Allocates the nodes and the weights. There are none if elements < 1.
  subroutine $name(elements, start, finish, nodes, weights)
    integer, intent(in) :: elements
    real(wp), intent(in) :: start, finish
    real(wp), allocatable, intent(out) :: nodes(:), weights(:)
    integer :: middle, turns, total, turn, part, i, j
    real(wp) :: h, shift
    if (elements < 1) then
      allocate(nodes(0), weights(0))
      return
    end if
    h = (finish - start) / elements
    middle = $cycle + 2 + min(elements, $least)
    turns = -1
    total = 0
    if (elements >= $least) then
      middle = 3 + mod(elements, $cycle)
      turns = ((elements - lengths(middle - 2)) / 2 - $boundary) / $period
      total = 2 * (counts(1) + turns * counts(2))
    end if
    total = total + counts(middle)
    allocate(nodes(total), weights(total))
    i = 0
    do turn = -1, turns
      part = merge(middle, merge(1, 2, turn < 0), turn == turns)
      shift = merge(0, $boundary + turn * $period, turn < 0)
      do j = first(part) + 1, first(part + 1)
        i = i + 1
        nodes(i) = start + h * (shift + x(j))
        nodes(total + 1 - i) = finish - h * (shift + x(j))
        weights(i) = h * w(j)
        weights(total + 1 - i) = weights(i)
      end do
    end do
    if (mod(total, 2) == 1) nodes(total / 2 + 1) = start / 2 + finish / 2
  end subroutine $name
end module ${name}_module
"""

_PYTHON = '''\
def $name(elements, start=0.0, end=1.0):
    """Return the nodes and the weights for so many equal elements of [start, end]."""
    x = (
        $x
    )
    w = (
        $w
    )
    first = (
        $first
    )
    counts = (
        $counts
    )
    lengths = ($lengths)
    if elements < 1:
        raise ValueError("there must be at least one element")
    start, end = float(start), float(end)
    h = (end - start) / elements
    parts = [($cycle + 1 + elements, 0)]
    if elements >= $least:
        side = (elements - lengths[elements % $cycle]) // 2
        repeats = [(1, shift) for shift in range($boundary, side, $period)]
        parts = [(0, 0), *repeats, (2 + elements % $cycle, side)]
    rows = [(shift, j) for part, shift in parts for j in range(first[part], first[part + 1])]
    offsets = [h * (shift + x[j]) for shift, j in rows]
    weights = [h * w[j] for _, j in rows]
    odd = counts[parts[-1][0]] % 2
    left = offsets[: len(offsets) - odd]
    nodes = [start + t for t in left] + [start / 2 + end / 2] * odd + [end - t for t in left[::-1]]
    return nodes, weights + weights[: len(left)][::-1]
'''

_JULIA = """\
# Returns the nodes and the weights for so many equal elements of [start, stop].
function $name(elements::Integer, start=0.0, stop=1.0)
    x = [
        $x
    ]
    w = [
        $w
    ]
    first = [
        $first
    ]
    counts = [
        $counts
    ]
    lengths = [$lengths]
    elements >= 1 || throw(ArgumentError("there must be at least one element"))
    start, stop = Float64(start), Float64(stop)
    h = (stop - start) / elements
    parts = [($cycle + 2 + elements, 0)]
    if elements >= $least
        side = (elements - lengths[elements % $cycle + 1]) ÷ 2
        repeats = [(2, shift) for shift in $boundary:$period:side-1]
        parts = [(1, 0); repeats; (3 + elements % $cycle, side)]
    end
    offsets = [h * (shift + x[j]) for (part, shift) in parts for j in first[part]+1:first[part+1]]
    weights = [h * w[j] for (part, _) in parts for j in first[part]+1:first[part+1]]
    odd = counts[parts[end][1]] % 2
    left = offsets[1:end-odd]
    nodes = [start .+ left; fill(start / 2 + stop / 2, odd); stop .- reverse(left)]
    return nodes, [weights; reverse(weights[1:end-odd])]
end
"""

_MATLAB = """\
function [nodes, weights] = $name(elements, start, finish)
    % Returns the nodes and the weights, as columns, for so many equal elements of [start, finish].
    x = [ ...
        $x
    ].';
    w = [ ...
        $w
    ].';
    first = [ ...
        $first
    ];
    counts = [ ...
        $counts
    ];
    lengths = [$lengths];
    % An integer or a single would pass its type on to every result.
    elements = double(elements);
    start = double(start);
    finish = double(finish);
    if ~isscalar(elements) || elements < 1 || mod(elements, 1) ~= 0
        error('there must be a whole number of elements, and at least one');
    end
    h = (finish - start) / elements;
    span = @(part) (first(part) + 1:first(part + 1)).';
    if elements < $least
        middle = $cycle + 2 + elements;
        rows = span(middle);
        shifts = zeros(size(rows));
    else
        middle = 3 + mod(elements, $cycle);
        side = (elements - lengths(middle - 2)) / 2;
        starts = ($boundary:$period:side - 1).';
        rows = [span(1); repmat(span(2), numel(starts), 1); span(middle)];
        shifts = [0 * span(1); kron(starts, ones(counts(2), 1)); side + 0 * span(middle)];
    end
    odd = mod(counts(middle), 2);
    left = h * (shifts(1:end - odd) + x(rows(1:end - odd)));
    nodes = [start + left(:); repmat(start / 2 + finish / 2, odd, 1); finish - flipud(left(:))];
    weights = h * w([rows; flipud(reshape(rows(1:end - odd), [], 1))]);
end
"""


class Language(NamedTuple):
    title: str
    template: str
    comment: str
    taken: str  # the language's own words, and the template's that a function's name would hide
    continuation: str = ""  # ends each line of a list


_TAKEN_IN_C = (
    "alignas alignof and and_eq asm auto bitand bitor bool break case catch char char8_t char16_t"
    " char32_t class co_await co_return co_yield compl concept const const_cast consteval"
    " constexpr constinit continue decltype default delete do double dynamic_cast else enum"
    " explicit export extern false float for friend goto if inline int linux long main mutable"
    " namespace new noexcept not not_eq nullptr operator or or_eq private protected public"
    " register reinterpret_cast requires restrict return short signed sizeof static static_assert"
    " static_cast std struct switch template this thread_local throw true try typedef typeid"
    " typename typeof typeof_unqual union unix unsigned using virtual void volatile wchar_t while"
    " xor xor_eq elements start end nodes weights"
)
_TAKEN_IN_FORTRAN = (
    "counts elements finish first h i iso_fortran_env j lengths merge middle min mod nodes part"
    " shift start total turn turns w weights wp x"
)
_TAKEN_IN_JULIA = (
    "ArgumentError Base Core Float64 Integer Main baremodule begin break catch ccall const"
    " continue do else elseif end export false fill finally for function global if import let"
    " local macro module quote return reverse struct throw true try using while"
)
_TAKEN_IN_MATLAB = (
    "break case catch classdef continue do double else elseif end endfor endfunction endif"
    " endswitch endwhile error flipud for function global if isscalar kron mod numel ones"
    " otherwise parfor persistent repmat reshape return size spmd switch try until"
    " unwind_protect while zeros elements start finish nodes weights"
)
_TAKEN_IN_PYTHON = " ".join([*keyword.kwlist, "ValueError float len range"])

LANGUAGES = {
    "c": Language("C or C++", _C, "//", _TAKEN_IN_C),
    "fortran": Language("Fortran", _FORTRAN, "!", _TAKEN_IN_FORTRAN),
    "python": Language("Python", _PYTHON, "#", _TAKEN_IN_PYTHON),
    "julia": Language("Julia", _JULIA, "#", _TAKEN_IN_JULIA),
    "matlab": Language("MATLAB or Octave", _MATLAB, "%", _TAKEN_IN_MATLAB, " ..."),
}


def named(style: Style, output: str | None) -> Style:
    """Check the function's name. MATLAB knows a function only by the name of its file."""
    file = Path(output or "")
    if style.format == "matlab" and file.suffix == ".m":
        if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,62}", file.stem):
            raise InputError(
                f"MATLAB calls a function by its file's name, so {quoted(file.stem)} must be a"
                " letter and then at most 62 letters, digits or underscores"
            )
        if style.name not in (None, file.stem):
            message = f"MATLAB calls the function {file.stem}, like its file, so --name is ignored"
            warn(message)
        style = replace(style, name=None, output=file.name)
    name = _name(style)
    language = LANGUAGES[str(style.format)]
    if (name.lower() if style.format == "fortran" else name) in language.taken.split():
        raise InputError(
            f"the function cannot be called {name}, which is a word of its own code or of"
            f" {language.title}"
        )
    return style


def _name(style: Style) -> str:
    if style.format == "matlab" and style.output:
        return Path(style.output).stem
    return style.name or "rule"


def function(blocks: Blocks, style: Style, comments: list[str]) -> str:
    language = LANGUAGES[str(style.format)]
    name = _name(style)
    tables = _tables(blocks, style)
    if style.format == "fortran":
        lists = {key: _data_statements(key, entries) for key, entries in tables.items()}
        real = "real128" if style.quad else "real64"
    else:
        lists = {key: _listed(entries, language.continuation) for key, entries in tables.items()}
        lists["lengths"] = ", ".join(tables["lengths"])
        real = "__float128" if style.quad else "double"
    code = Template(language.template).substitute(
        lists,
        name=name,
        real=real,
        linkage="" if style.linked else "static inline ",
        size=len(tables["x"]),
        parts=len(tables["counts"]),
        least=blocks.least_elements,
        cycle=len(blocks.middles),
        boundary=blocks.boundary.elements,
        period=blocks.repeated.elements,
    )
    if style.format == "c":
        code = "#ifndef {0}\n#define {0}\n{1}#endif\n".format(guard(name, [code]), code)
    about = [
        f"The optimal rule for C{blocks.continuity} splines of degree {blocks.degree} on N equal"
        f" elements, in {style.binary_precision}.",
        "Weights are within 4 ulps, and nodes within 4 ulps of the interval's larger end.",
        f"From N = {blocks.least_elements} on, it is put together from blocks.",
        *assurance(blocks),
        SHORT_RULES_PROVED,
        *["Needs GNU C, for __float128 and the suffix Q."] * (style.quad and style.format == "c"),
    ]
    # Python takes an encoding from the first two lines, so no user text may stand there.
    head = [
        f"{language.comment} {line}".rstrip() for line in [comments[0], "", *comments[1:], *about]
    ]
    return "\n".join([*head, "", code])


def _tables(blocks: Blocks, style: Style) -> dict[str, list[str]]:
    whole = [(b.exact_nodes, b.exact_weights) for b in named_blocks(blocks).values()]
    whole += map(exact_values, blocks.short_rules)
    kept = whole[:2] + [(x[: (len(x) + 1) // 2], w[: (len(x) + 1) // 2]) for x, w in whole[2:]]
    nodes, weights = map(np.concatenate, zip(*kept, strict=True))
    return {
        "x": _literals(nodes, style),
        "w": _literals(weights, style),
        "first": list(map(str, accumulate((len(x) for x, _ in kept), initial=0))),
        "counts": [str(len(x)) for x, _ in whole],
        "lengths": [str(middle.elements) for middle in blocks.middles],
    }


def _literals(values: Array, style: Style) -> list[str]:
    if style.quad:
        texts = [quad_literal(value, 36) for value in values]
    else:
        texts = list(map(repr, to_floats(values).tolist()))
    suffix = "_wp" if style.format == "fortran" else "Q" * style.quad
    return [text + suffix for text in texts]


def _listed(entries: list[str], continuation: str) -> str:
    lines = textwrap.wrap(", ".join(entries) + ",", 86, break_on_hyphens=False)
    return "\n        ".join(line + continuation for line in lines)


def _data_statements(name: str, entries: list[str]) -> str:
    """Use many short statements, since the standard limits the lines of each."""
    step = max(70 // (max(map(len, entries)) + 2), 1)
    runs = [(i, entries[i : i + step]) for i in range(0, len(entries), step)]
    return "\n  ".join(f"data {name}({i + 1}:{i + len(run)}) /{', '.join(run)}/" for i, run in runs)
