"""Many linear systems whose blocks are sums of diagonal · matrix · diagonal, where only the diagonals differ.

The systems lie along the axes (point, …), and those of one point share their matrices. Small ones are
assembled and eliminated side by side in packs. Large ones go to LAPACK one at a time.
"""

import math
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.lib.stride_tricks import as_strided

from sphline.base.checks import Array
from sphline.compiled.banded import band_entries, new_band, solve_banded
from sphline.compiled.compiling import kernel
from sphline.compiled.lanes import LANES, complex_packs, load, read, spread, write

_WIDEST_PACKED = 75  # diagonals either side of the main one, beyond which a pack falls out of the cache
_MOST_PACKED = 400_000  # entries
_FEWEST_PACKED = 4  # systems


class Term(NamedTuple):
    """diag(left) @ matrix @ diag(right) @ x[unknown]. None stands for 1."""

    unknown: int
    matrix: Array | None  # (point or 1, H, H)
    right: Any = None  # (point or 1, …, H)
    left: Any = None


Form: TypeAlias = list[Term]


def times(left: Any, form: Form) -> Form:
    """Multiply a form by a diagonal or a number."""
    return [term._replace(left=left if term.left is None else left * term.left) for term in form]


def product(matrix: Array | None, vectors: Array) -> Array:
    """matrix @ vector, for matrices (point or 1, H, H) and vectors (point or 1, …, H)."""
    if matrix is None:
        return vectors
    rows = vectors.reshape(len(vectors) if len(matrix) > 1 else 1, -1, vectors.shape[-1])
    return (rows @ matrix.swapaxes(1, 2)).reshape(-1, *vectors.shape[1:-1], matrix.shape[1])


def value_of(form: Form, x: Array) -> Array:
    """A form with no left factors, for unknowns x of shape (unknown, point, …, column, H)."""
    values = [
        product(matrix, x[unknown] if right is None else right[..., None, :] * x[unknown])
        for unknown, matrix, right, _ in form
    ]
    return sum(values[1:], values[0])


def solve_blocks(rows: list[Form], known: dict[int, Array]) -> Array:
    """The unknowns, shape (unknown, point, …, column, H), for which each row is 0 or its `known` value.

    Those values have the shape (point or 1, …, column, H). A singular system gives NaN.
    """
    terms = [(row, term) for row, form in enumerate(rows) for term in form]
    *_, columns, size = np.broadcast_shapes(*(values.shape for values in known.values()))
    shape = np.broadcast_shapes(
        *{values.shape[:-2] for values in known.values()},
        *{np.shape(factor)[:-1] for _, term in terms for factor in term[2:]},
    )
    distinct = {id(term.matrix): term.matrix for _, term in terms}
    matrices = [np.eye(size)[None] if matrix is None else matrix for matrix in distinct.values()]
    points = max(map(len, matrices))
    shape = (max(shape[0], points), *shape[1:])
    count, total = math.prod(shape), len(rows) * size

    factors = np.empty((2, len(terms), size, *shape), complex)
    for i, (_, term) in enumerate(terms):
        for side, factor in zip(factors, (term.left, term.right), strict=True):
            np.moveaxis(side[i], 0, -1)[...] = 1 if factor is None else factor
    x = np.zeros((*shape, columns, len(rows), size), complex)
    for row, values in known.items():
        x[..., row, :] = values

    # Each term's first row and first column, and the number of its matrix.
    numbers = {key: number for number, key in enumerate(distinct)}
    places = np.array([(row * size, t.unknown * size, numbers[id(t.matrix)]) for row, t in terms], np.intp)
    half = int(np.abs(places[:, 0] - places[:, 1]).max()) + size - 1
    flat = factors.reshape(2, len(terms), size, count), x.reshape(count, columns, total)
    if count >= _FEWEST_PACKED and half <= _WIDEST_PACKED and band_entries(total, half) <= _MOST_PACKED:
        stacked = np.empty((points, len(matrices), size, size), complex)
        for i, matrix in enumerate(matrices):
            stacked[:, i] = matrix
        _solve_packs(places, stacked, half, *flat)
    else:
        for case in range(count):
            own = [matrix[case * len(matrix) // count] for matrix in matrices]
            _solve_one(places, own, half, flat[0][..., case], flat[1][case])
    return np.moveaxis(x, -2, 0)


def solve_graded(rows: list[Form], known: dict[int, Array]) -> Array:
    """`solve_blocks` for one column whose unknowns differ hugely in size, and should all keep their digits.

    It is solved again, for unknowns in units of their own size (Skeel's scaling).
    """
    sizes = np.abs(solve_blocks(rows, known))
    units = np.maximum(sizes / sizes.max(axis=(0, -1), keepdims=True), np.finfo(float).eps)

    def scaled(term: Term) -> Term:
        unit = units[term.unknown, ..., 0, :]
        return term._replace(right=unit if term.right is None else unit * term.right)

    return units * solve_blocks([list(map(scaled, form)) for form in rows], known)


def _solve_one(places: Array, matrices: list[Array], half: int, factors: Array, x: Array) -> None:
    from scipy.linalg import lapack

    size, total = factors.shape[-1], x.shape[-1]
    if banded := total > 3 * half:
        stored = np.zeros((3 * half + 1, total), complex, order="F")
        system = as_strided(stored[2 * half :], (total, total), (16, 16 * 3 * half))
    else:
        system = np.zeros((total, total), complex, order="F")
    for (row, column, number), left, right in zip(places, *factors, strict=True):
        system[row : row + size, column : column + size] += left[:, None] * matrices[number] * right
    for row in range(0, total, size):  # the rows of a harmonic at 0 Hz differ hugely in scale
        columns = places[places[:, 0] == row, 1]
        strip = system[row : row + size, columns.min() : columns.max() + size]
        scale = 1 / np.abs(strip).max(axis=1)
        strip *= scale[:, None]
        x[:, row : row + size] *= scale
    if banded:
        *_, solution, failed = lapack.zgbsv(half, half, stored, x.T, overwrite_ab=True)
    else:
        *_, solution, failed = lapack.zgesv(system, x.T, overwrite_a=True)
    x[:] = np.nan if failed else solution.T


@kernel
def _solve_packs(places: Array, matrices: Array, half: int, factors: Array, x: Array) -> None:
    """Replace x[system, column] by the solution."""
    (count, columns, total), (points, distinct, size, _) = x.shape, matrices.shape
    band, unknowns, right = new_band(total, half), complex_packs((columns, total)), complex_packs((size,))
    staged, owners = np.empty((distinct, size, size, LANES), np.complex128), np.full(LANES, -1)
    given = np.empty(LANES, np.complex128)
    for first in range(0, count, LANES):
        for lane in range(LANES):
            point = min(first + lane, count - 1) * points // count
            if owners[lane] != point:
                owners[lane] = point
                for t in range(distinct):
                    for p in range(size):
                        for q in range(size):
                            staged[t, p, q, lane] = matrices[point, t, p, q]
        for i in range(len(band.entries)):
            band.entries[i] = spread(0j)
        for t in range(len(places)):
            for q in range(size):
                right[q] = read(factors, (1, t, q, first))
            for p in range(size):
                left, start = read(factors, (0, t, p, first)), (places[t, 0] + p) * band.stride + places[t, 1]
                for q in range(size):
                    band.entries[start + q] += left * load(staged, (places[t, 2], p, q, 0)) * right[q]
        for column in range(columns):
            for i in range(total):
                for lane in range(LANES):
                    given[lane] = x[min(first + lane, count - 1), column, i]
                unknowns[column, i] = load(given, (0,))
        solve_banded(band, unknowns)
        for column in range(columns):
            for i in range(total):
                write(x, (first, column, i), unknowns[column, i])
