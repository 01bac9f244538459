"""Gaussian elimination of banded systems, one in each lane of a pack.

A matrix with `half` diagonals either side of the main one is stored flat, with entry (row, column) at
row·stride + column. A stride of 3·half leaves just room for the fill that pivoting brings, and a stride of
the matrix's size holds a full one.
"""

from typing import Any, NamedTuple

import numpy as np

from sphline.base.checks import Array
from sphline.waves.compiling import allocating_step, step
from sphline.waves.lanes import any_lane, complex_packs, norm, real_packs, spread, where


class Band(NamedTuple):
    entries: Array
    stride: int
    half: int
    weight: Array  # of each row, when pivots are compared
    ends: Array  # the last column of each eliminated row


def band_entries(size: Any, half: Any) -> Any:
    """The number of entries that are stored."""
    return size * (np.minimum(size, 3 * half) + 1)


@allocating_step
def new_band(size: int, half: int) -> Band:
    stride = min(size, 3 * half)
    return Band(
        complex_packs((size * (stride + 1),)), stride, half, real_packs((size,)), np.empty(size, np.intp)
    )


@step
def _weigh(band: Band, size: int) -> None:
    for row in range(size):
        total = spread(0.0)
        for column in range(max(0, row - band.half), min(size, row + band.half + 1)):
            total += norm(band.entries[row * band.stride + column])
        band.weight[row] = 1 / total


@step
def _exchange(band: Band, x: Array, k: int, row: int, last: int, lanes: Any) -> None:
    """Let two rows change places in some lanes."""
    a, weight = band.entries, band.weight
    for column in range(k, last + 1):
        i, j = k * band.stride + column, row * band.stride + column
        a[i], a[j] = where(lanes, a[j], a[i]), where(lanes, a[i], a[j])
    for i in range(len(x)):
        x[i, k], x[i, row] = where(lanes, x[i, row], x[i, k]), where(lanes, x[i, k], x[i, row])
    weight[k], weight[row] = where(lanes, weight[row], weight[k]), where(lanes, weight[k], weight[row])


@step
def solve_banded(band: Band, x: Array) -> None:
    """Replace each right-hand side x[i] by its solution. The matrix is overwritten.

    Reactive sheets need pivoting. Pivots are compared relative to their own rows, since rows differ hugely in
    scale, and rows change places only for a pivot twice as good, so that most systems never fill in.
    """
    a, stride, half, weight, ends = band
    size, last = x.shape[1], 0
    _weigh(band, size)
    for k in range(size):
        bottom, top = min(k + half, size - 1), k * stride
        last = max(last, bottom)
        for row in range(k + 1, bottom + 1):
            better = norm(a[row * stride + k]) * weight[row] > 4 * norm(a[top + k]) * weight[k]
            if any_lane(better):
                last = max(last, min(row + half, size - 1))
                _exchange(band, x, k, row, last, better)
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
