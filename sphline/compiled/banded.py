"""Gaussian elimination of banded systems, one in each lane of a pack.

A matrix with `half` diagonals either side of the main one is stored flat, with entry (row, column) at
row·stride + column. A stride of 3·half leaves just room for the fill that pivoting brings, and a stride of
the matrix's size holds a full one.
"""

from typing import Any, NamedTuple

import numpy as np

from sphline.base.checks import Array
from sphline.compiled.compiling import allocating_step, step
from sphline.compiled.lanes import any_lane, complex_packs, less_product, norm, real_packs, spread, where

STEEP = 9  # a pivot needs no rival unless |the rest of its row|² is this many times its own


class Band(NamedTuple):
    entries: Array
    stride: int
    half: int
    ends: Array  # for each eliminated row: its last column, and the lowest row that it changed places with
    pivots: Array  # for each that did change places, the row that it came from


def band_entries(size: Any, half: Any) -> Any:
    """The number of entries that are stored."""
    return size * (np.minimum(size, 3 * half) + 1)


@allocating_step
def new_band(size: int, half: int) -> Band:
    stride = min(size, 3 * half)
    entries = complex_packs((size * (stride + 1),))
    return Band(entries, stride, half, np.empty((size, 2), np.intp), real_packs((size,)))


@step
def narrowed(band: Band, half: int) -> Band:
    """The same room, for a matrix with no more diagonals."""
    return Band(band.entries, min(len(band.ends), 3 * half), half, band.ends, band.pivots)


@step
def clear_row(band: Band, row: int) -> None:
    """Zero a row's diagonals. The room for fill needs no clearing."""
    for column in range(max(row - band.half, 0), min(row + band.half + 1, len(band.ends))):
        band.entries[row * band.stride + column] = spread(0j)


@step
def _size_of(band: Band, row: int, first: int, last: int) -> Any:
    """The sum of |entry|² over some columns of a row."""
    total = spread(0.0)
    for column in range(first, last + 1):
        total += norm(band.entries[row * band.stride + column])
    return total


@step
def _choose_pivot(band: Band, k: int, last: int) -> int:
    """Bring to row k, in each lane, a row whose entry in column k is large beside the rest of that row.

    Rows change places only for a pivot twice as good. Returns the last column that row k may now reach.
    """
    a, stride, half, ends, pivots = band
    before, bottom = last, min(k + half, len(ends) - 1)
    best, chosen = norm(a[k * stride + k]) / _size_of(band, k, k, last), spread(k)
    for row in range(k + 1, bottom + 1):
        end = max(last, min(row + half, len(ends) - 1))
        share = norm(a[row * stride + k]) / _size_of(band, row, k, end)
        better = share > 4 * best
        if any_lane(better):
            best, chosen, last, ends[k, 1] = where(better, share, best), where(better, row, chosen), end, row
    pivots[k] = chosen
    for row in range(k, bottom + 1):
        for column in range(max(before, row + half) + 1, last + 1):
            a[row * stride + column] = spread(0j)
    for row in range(k + 1, ends[k, 1] + 1):
        lanes = chosen == row
        for column in range(k, last + 1 if any_lane(lanes) else k):
            i, j = k * stride + column, row * stride + column
            a[i], a[j] = where(lanes, a[j], a[i]), where(lanes, a[i], a[j])
    return last


@step
def factor_banded(band: Band, start: int, stop: int) -> None:
    """Replace some rows by those of the factors L and U. The `half` rows after them must be there too.

    Reactive sheets need pivoting. A pivot is judged against its own row, since rows differ hugely in scale,
    and is kept if it is not small there, so that most systems never fill in.
    """
    a, stride, half, ends, _ = band
    last = ends[start - 1, 0] if start else 0
    for k in range(start, stop):
        bottom, top = min(k + half, len(ends) - 1), k * stride
        last, ends[k, 1] = max(last, bottom), k
        if any_lane(_size_of(band, k, k + 1, last) > STEEP * norm(a[top + k])):
            last = _choose_pivot(band, k, last)
        inverse = 1 / a[top + k]
        a[top + k], ends[k, 0] = inverse, last
        for row in range(k + 1, bottom + 1):
            factor = a[row * stride + k] * inverse
            a[row * stride + k] = factor
            for column in range(k + 1, last + 1):
                at = row * stride + column
                a[at] = less_product(a[at], factor, a[top + column])


@step
def forward(band: Band, x: Array, start: int, stop: int) -> None:
    """Apply some rows of L⁻¹ to each right-hand side x[i]."""
    a, stride, half, ends, pivots = band
    for k in range(start, stop):
        for i in range(len(x)):
            for row in range(k + 1, ends[k, 1] + 1):
                lanes = pivots[k] == row
                x[i, k], x[i, row] = where(lanes, x[i, row], x[i, k]), where(lanes, x[i, k], x[i, row])
            value = x[i, k]
            for row in range(k + 1, min(k + half + 1, len(ends))):
                x[i, row] = less_product(x[i, row], a[row * stride + k], value)


@step
def backward(band: Band, x: Array) -> None:
    """Apply U⁻¹, which leaves the solutions."""
    a, stride, _, ends, _ = band
    for k in range(len(ends) - 1, -1, -1):
        for i in range(len(x)):
            value = x[i, k]
            for column in range(ends[k, 0], k, -1):
                value = less_product(value, a[k * stride + column], x[i, column])
            x[i, k] = value * a[k * stride + k]


@step
def solve_banded(band: Band, x: Array) -> None:
    """Replace each right-hand side x[i] by its solution. The matrix is overwritten."""
    factor_banded(band, np.intp(0), len(band.ends))
    forward(band, x, np.intp(0), len(band.ends))
    backward(band, x)
