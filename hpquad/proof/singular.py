"""A lower bound on a banded matrix's least singular value, in exact integer arithmetic."""

from collections.abc import Sequence
from math import isqrt
from operator import mul

import numpy as np

from hpquad.numerics.exact import Array
from hpquad.numerics.vectors import collect


def as_columns(
    size: int, rows: Array, columns: Array, entries: Array
) -> tuple[list[list[int]], list[int]]:
    """Lay out a banded matrix for `singular_value_bound`. Repeated entries are added up."""
    starts = np.full(size, size)
    np.minimum.at(starts, columns, rows)
    starts = np.minimum.accumulate(starts[::-1])[::-1]
    offsets = rows - starts[columns]
    height = int(offsets.max()) + 1
    band = collect(size * height, columns * height + offsets, entries)
    return band.reshape(size, height).tolist(), starts.tolist()


def singular_value_bound(columns: Sequence[list[int]], starts: Sequence[int], hope: int) -> int:
    """Return a number that no singular value is below: a little less than ``hope``, or else 0.

    Column j holds ``columns[j]`` from row ``starts[j]`` on. The columns are equally long, and the
    starts do not decrease.

    Cholesky's method runs on A'A - hope**2 I with every quotient and root rounded down to an
    integer. If it gets through, A'A - hope**2 I = LL' + R, where the remainders in R are at most
    twice the largest pivot. As LL' is semidefinite, no eigenvalue of A'A is below hope**2 - |R|.
    """
    height = len(columns[0])
    first = 0
    widest = 0
    largest = 0
    factor: dict[int, list[int]] = {}  # row j of L, which ends with its pivot
    for j, (column, start) in enumerate(zip(columns, starts, strict=True)):
        if j and start < starts[j - 1]:
            return 0
        while starts[first] + height <= start:
            del factor[first]
            first += 1
        row: list[int] = []
        for i in range(first, j):
            earlier = factor[i]
            entry = sum(map(mul, columns[i][start - starts[i] :], column))
            entry -= sum(map(mul, row, earlier[first - i - 1 :]))
            row.append(entry // earlier[-1])
        square = sum(map(mul, column, column)) - hope * hope - sum(map(mul, row, row))
        if square <= 0:
            return 0
        row.append(isqrt(square))
        factor[j] = row
        widest = max(widest, len(row))
        largest = max(largest, row[-1])
    return isqrt(max(hope * hope - 4 * widest * largest, 0))
