"""Solving a circuit's equations as one sparse matrix, with a block for each point of a batch."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from sphline.base.checks import Array, Shape
from sphline.network.equations.faults import singular
from sphline.network.parts.relation import Form

_WORK_SPACE = 2**20  # numbers in one block of right-hand sides
REFINEMENTS = 4
SETTLED = 1e-13


Drive: TypeAlias = tuple[int, int | slice]  # a source, and the positions of its harmonics


class System(NamedTuple):
    """Finished `Equations` over `size` harmonics, with the forms to read and the shape of the batch."""

    rows: list[Form]
    probes: list[Form]
    scales: list[Array]
    sources: int
    shape: Shape
    size: int


class Solution(NamedTuple):
    values: Array  # shape (..., probes, H, drives)
    rounding: Array  # relative error at each point
    fill: float  # entries in the factors of one point, which is a measure of the work


def solve_pivoted(equations: System, drives: Sequence[Drive]) -> Solution:
    from scipy.sparse import diags_array
    from scipy.sparse.linalg import splu

    _, probes, _, _, shape, size = equations
    points, unknowns = math.prod(shape), range(len(equations.scales))
    scales = np.empty((*shape, len(unknowns), size))
    for unknown, scale in enumerate(equations.scales):
        scales[..., unknown, :] = scale
    columns = diags_array(scales.ravel())
    matrix = _matrix(equations.rows, unknowns, shape, size) @ columns
    largest = abs(matrix).max(axis=1).toarray().ravel()
    rows = diags_array(1 / np.where(largest > 0, largest, 1))
    matrix = (rows @ matrix).tocsc()
    sources = -(rows @ _matrix(equations.rows, range(-1, -1 - equations.sources, -1), shape, size)).tocsc()
    outputs = _matrix(probes, unknowns, shape, size) @ columns
    try:
        factors = splu(matrix)
    except RuntimeError:
        raise singular() from None

    # Each point has its own block, so one right-hand side drives them all.
    places = np.arange(sources.shape[1]).reshape(points, equations.sources, size)
    values = np.empty((points * len(probes) * size, len(drives)), dtype=complex)
    rounding, step = np.zeros(points), max(1, _WORK_SPACE // matrix.shape[0])
    for start in range(0, len(drives), step):
        chosen = drives[start : start + step]
        right = np.array([sources[:, places[:, k, h].ravel()].sum(axis=1) for k, h in chosen]).T
        solution, error = _refined(matrix, factors, right, points)
        values[:, start : start + step] = outputs @ solution
        rounding = np.maximum(rounding, error)
    values = values.reshape(*shape, len(probes), size, len(drives))
    return Solution(values, rounding.reshape(shape), factors.nnz / points)


def _refined(matrix: Any, factors: Any, right: Array, points: int) -> tuple[Array, Array]:
    """Solve, and correct by the residual. The last correction shows what rounding has left at each point."""
    solution = factors.solve(right)
    if not np.isfinite(solution).all():
        raise singular()
    last = math.inf
    for _ in range(REFINEMENTS):
        correction = factors.solve(right - matrix @ solution)
        solution += correction
        change, whole = (
            np.abs(x.T).reshape(x.shape[1], points, -1).max(axis=-1) for x in (correction, solution)
        )
        error = (change / np.maximum(whole, np.finfo(float).tiny)).max(axis=0)
        if not SETTLED < error.max() < last / 4:
            break
        last = error.max()
    return solution, error


def _matrix(forms: Sequence[Form], unknowns: range, shape: Shape, size: int) -> Any:
    """The coefficients of some unknowns. Rows run by point, form and harmonic, and columns likewise."""
    from scipy.sparse import csr_array

    by_width = defaultdict(list)
    for row, form in enumerate(forms):
        for unknown, band in form.items():
            if unknown in unknowns:
                by_width[band.shape[-1]].append((row, unknowns.index(unknown), band))
    points = math.prod(shape)
    data, rows, columns = [np.zeros(0, complex)], [np.zeros(0, int)], [np.zeros(0, int)]
    for width, terms in by_width.items():
        stacked = np.empty((len(terms), *shape, size, width), dtype=complex)
        for i, (*_, band) in enumerate(terms):
            stacked[i] = band
        inputs = np.arange(size)[:, None] - np.arange(width) + width // 2
        stacked = stacked.reshape(len(terms), points, size, width)
        kept = (stacked != 0) & (inputs >= 0) & (inputs < size)
        term, point, output, diagonal = np.nonzero(kept)
        places = np.array([term[:2] for term in terms])
        data.append(stacked[kept])
        rows.append((point * len(forms) + places[term, 0]) * size + output)
        columns.append((point * len(unknowns) + places[term, 1]) * size + inputs[output, diagonal])
    extent = (points * len(forms) * size, points * len(unknowns) * size)
    return csr_array((np.concatenate(data), (np.concatenate(rows), np.concatenate(columns))), shape=extent)
