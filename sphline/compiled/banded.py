"""Gaussian elimination of banded systems, one in each lane of a pack.

A matrix with `half` diagonals either side of the main one is stored flat, with entry (row, column) at
row·stride + column. A stride of 3·half leaves just room for the fill that pivoting brings, and a stride of
the matrix's size holds a full one.
"""

from typing import Any, NamedTuple

import numpy as np

from sphline.base.checks import Array
from sphline.compiled.compiling import allocating_step, step
from sphline.compiled.lanes import any_lane, complex_packs, norm, spread, where


class Band(NamedTuple):
    entries: Array
    stride: int
    half: int
    ends: Array  # the last column of each eliminated row


def band_entries(size: Any, half: Any) -> Any:
    """The number of entries that are stored."""
    return size * (np.minimum(size, 3 * half) + 1)


@allocating_step
def new_band(size: int, half: int) -> Band:
    stride = min(size, 3 * half)
    return Band(complex_packs((size * (stride + 1),)), stride, half, np.empty(size, np.intp))


@step
def _size_of(band: Band, row: int, first: int, last: int) -> Any:
    """The sum of |entry|² over some columns of a row."""
    total = spread(0.0)
    for column in range(first, last + 1):
        total += norm(band.entries[row * band.stride + column])
    return total


@step
def _choose_pivot(band: Band, x: Array, k: int, last: int) -> int:
    """Bring to row k, in each lane, a row whose entry in column k is large beside the rest of that row.

    Rows change places only for a pivot twice as good. Returns the last column that row k may now reach.
    """
    a, stride, half, _ = band
    size = x.shape[1]
    best = norm(a[k * stride + k]) / _size_of(band, k, k, last)
    for row in range(k + 1, min(k + half + 1, size)):
        end = max(last, min(row + half, size - 1))
        share = norm(a[row * stride + k]) / _size_of(band, row, k, end)
        better = share > 4 * best
        if any_lane(better):
            best, last = where(better, share, best), end
            for column in range(k, last + 1):
                i, j = k * stride + column, row * stride + column
                a[i], a[j] = where(better, a[j], a[i]), where(better, a[i], a[j])
            for i in range(len(x)):
                x[i, k], x[i, row] = where(better, x[i, row], x[i, k]), where(better, x[i, k], x[i, row])
    return last


@step
def solve_banded(band: Band, x: Array) -> None:
    """Replace each right-hand side x[i] by its solution. The matrix is overwritten.

    Reactive sheets need pivoting. A pivot is judged against its own row, since rows differ hugely in scale,
    and is kept if it is not small there, so that most systems never fill in.
    """
    a, stride, half, ends = band
    size, last = x.shape[1], 0
    for k in range(size):
        bottom, top = min(k + half, size - 1), k * stride
        last = max(last, bottom)
        if any_lane(_size_of(band, k, k + 1, last) > 9 * norm(a[top + k])):
            last = _choose_pivot(band, x, k, last)
        inverse = 1 / a[top + k]
        a[top + k], ends[k] = inverse, last
        for row in range(k + 1, bottom + 1):
            factor = a[row * stride + k] * inverse
            for column in range(k + 1, last + 1):
                a[row * stride + column] -= factor * a[top + column]
            for i in range(len(x)):
                x[i, row] -= factor * x[i, k]

    for i in range(len(x)):
        for k in range(size - 1, -1, -1):
            value = x[i, k]
            for column in range(k + 1, ends[k] + 1):
                value -= a[k * stride + column] * x[i, column]
            x[i, k] = value * a[k * stride + k]
