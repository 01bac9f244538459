"""Gaussian elimination of banded systems, one in each lane of a pack.

A matrix with `half` diagonals either side of the main one is stored by row, with room for the fill that
pivoting brings: entry (row, column) is at [row, column − row_start(row)]. A full matrix takes no extra room.
"""

from typing import Any

import numpy as np

from sphline.base.checks import Array
from sphline.waves.compiling import allocating_step, step
from sphline.waves.lanes import COMPLEX, REAL, any_lane, norm, spread, where


def band_width(size: Any, half: Any) -> Any:
    """The number of entries stored per row."""
    return np.minimum(size, 3 * half + 1)


_band_width = step(band_width)


@allocating_step
def new_band(size: int, half: int) -> tuple[Array, Array, Array]:
    """Room for a matrix, with the weight and the last column of each row."""
    return np.empty((size, _band_width(size, half)), COMPLEX), np.empty(size, REAL), np.empty(size, np.intp)


@step
def row_start(matrix: Array, half: int, row: int) -> int:
    return max(0, min(row - half, matrix.shape[0] - matrix.shape[1]))


@step
def _exchange(rows: Array, a: int, b: int, at_a: int, at_b: int, count: int, lanes: Any) -> None:
    for i in range(count):
        first, second = rows[a, at_a + i], rows[b, at_b + i]
        rows[a, at_a + i], rows[b, at_b + i] = where(lanes, second, first), where(lanes, first, second)


@step
def solve_banded(band: tuple[Array, Array, Array], half: int, x: Array) -> None:
    """Replace the right-hand sides x[row, column] by the solutions. The matrix is overwritten.

    Reactive sheets need pivoting. Pivots are compared relative to their own rows, since rows differ hugely in
    scale, and rows change places only for a pivot twice as good, so that most systems never fill in.
    """
    matrix, weight, ends = band
    size, columns = x.shape
    for row in range(size):
        total = spread(0.0)
        for i in range(matrix.shape[1]):
            total += norm(matrix[row, i])
        weight[row] = 1 / total

    last = 0
    for k in range(size):
        bottom, at_k = min(k + half, size - 1), k - row_start(matrix, half, k)
        last = max(last, bottom)
        for row in range(k + 1, bottom + 1):
            at = k - row_start(matrix, half, row)
            better = norm(matrix[row, at]) * weight[row] > 4 * norm(matrix[k, at_k]) * weight[k]
            if any_lane(better):
                last = max(last, min(row + half, size - 1))
                _exchange(matrix, k, row, at_k, at, last - k + 1, better)
                _exchange(x, k, row, 0, 0, columns, better)
                weight[k], weight[row] = (
                    where(better, weight[row], weight[k]),
                    where(better, weight[k], weight[row]),
                )
        inverse = 1 / matrix[k, at_k]
        ends[k] = last
        for i in range(1, last - k + 1):
            matrix[k, at_k + i] *= inverse
        for column in range(columns):
            x[k, column] *= inverse
        for row in range(k + 1, bottom + 1):
            at = k - row_start(matrix, half, row)
            factor = matrix[row, at]
            for i in range(1, last - k + 1):
                matrix[row, at + i] -= factor * matrix[k, at_k + i]
            for column in range(columns):
                x[row, column] -= factor * x[k, column]

    for k in range(size - 2, -1, -1):
        at_k = k - row_start(matrix, half, k)
        for column in range(columns):
            value = x[k, column]
            for i in range(1, ends[k] - k + 1):
                value -= matrix[k, at_k + i] * x[k + i, column]
            x[k, column] = value
