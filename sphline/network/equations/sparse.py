"""Solving a circuit's equations at every point of a batch.

Narrow bands are eliminated at all the points in lockstep. Whatever that does not suit or settle, such as a
harmonic at 0 Hz, goes to SuperLU, which chooses its pivots point by point.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from sphline.base.checks import Array, Shape
from sphline.network.equations.assembly import Equations
from sphline.network.equations.lockstep import Lockstep, Row, Unsuited, less_product
from sphline.network.equations.pivoted import REFINEMENTS, SETTLED, Drive, Solution, System, solve_pivoted
from sphline.network.parts.relation import Form

_WIDEST = 17  # diagonals
# What an entry costs in lockstep, and SuperLU's set-up, in units of what SuperLU spends on one at one point.
_STEP, _SET_UP = 12, 3000
_FEW = 4  # drives, beyond which one mixture of them is checked before all are refined
_TRUSTED = 1e-11
_WORK_SPACE = 2**19  # numbers in the unknowns of one solution


def solve_sparse(
    equations: Equations, size: int, probes: Sequence[Form], drives: Sequence[Drive]
) -> Solution:
    """Find the forms `probes` over `size` harmonics, for 1 V in each (source, positions of harmonics)."""
    extents = {band.shape for form in (*equations.rows, *probes) for band in form.values()}
    leading = {extent[:-2] for extent in extents} | {scale.shape[:-1] for scale in equations.scales}
    shape = np.broadcast_shapes(*leading, equations.extreme.shape[:-1])
    system = System(equations.rows, list(probes), equations.scales, equations.sources, shape, size)
    extreme = np.broadcast_to(equations.extreme, (*shape, size))
    width = max(extent[-1] for extent in extents)
    if width > 1 or size == 1:
        return _solve(system, drives, np.asarray(extreme.any(axis=-1)), width)

    # Harmonics that nothing couples are so many more points.
    sources, which = np.unique([source for source, _ in drives], return_inverse=True)
    apart = _mapped(system, lambda band: band[..., None], (*shape, size), 1)
    values, rounding, fill = _solve(apart, [(source, 0) for source in sources.tolist()], extreme, 1)
    values = values[..., 0, :].swapaxes(-2, -3)
    if any(place != slice(None) for _, place in drives) or np.any(which != np.arange(len(drives))):
        present = np.zeros((size, len(drives)), bool)
        for k, (_, place) in enumerate(drives):
            present[place, k] = True
        values = values[..., which] * present
    return Solution(values, rounding.max(axis=-1), fill * size)


def _solve(system: System, drives: Sequence[Drive], extreme: Array, width: int) -> Solution:
    entries = system.size * sum(band.shape[-1] for form in system.rows for band in form.values())
    ordinary = np.flatnonzero(~extreme)
    if width > _WIDEST or not ordinary.size or entries * (_STEP - ordinary.size) > _SET_UP:
        return solve_pivoted(system, drives)
    try:
        with np.errstate(all="ignore"):
            most = _SET_UP + entries * min(ordinary.size / 4, 30)
            solution = _in_lockstep(system, drives, int(ordinary[ordinary.size // 2]), most)
    except Unsuited:
        return solve_pivoted(system, drives)
    if (left := extreme | ~(solution.rounding < _TRUSTED)).any():

        def taken(band: Array) -> Array:
            return np.broadcast_to(band, system.shape + band.shape[-2:])[left] if band.ndim > 2 else band

        rest = solve_pivoted(_mapped(system, taken, (int(left.sum()),), system.size), drives)
        solution.values[left], solution.rounding[left] = rest.values, rest.rounding
    return solution


def _mapped(system: System, function: Callable[[Array], Array], shape: Shape, size: int) -> System:
    rows, probes = (
        [{k: function(band) for k, band in form.items()} for form in forms] for forms in system[:2]
    )
    scales = [function(scale[..., None])[..., 0] for scale in system.scales]
    return System(rows, probes, scales, system.sources, shape, size)


def _in_lockstep(system: System, drives: Sequence[Drive], guide: int, most: float) -> Solution:
    size, points = system.size, math.prod(system.shape)
    rows, forcing = _rows(system, system.rows)
    probes, _ = _rows(system, system.probes)
    # An unknown's weight is the reciprocal of its size, or None if that is 1.
    weights = [
        None if type(w) is float and w == 1 else w
        for scale in system.scales
        for (w,) in _entries(1 / scale[..., None], system.shape, size, float)
    ]
    scales = [1 if w is None else 1 / (w.item(guide) if isinstance(w, np.ndarray) else w) for w in weights]
    factors = Lockstep(rows, scales, guide, most)
    values = np.empty((len(probes), len(drives), points), complex)

    def right_side(mixtures: Array) -> list[Any]:
        """For mixtures (mixture, drive) of the drives."""
        right: list[Any] = [None] * len(rows)
        for k in np.flatnonzero(mixtures.any(axis=0)).tolist():
            source, place = drives[k]
            for position in range(size)[place] if isinstance(place, slice) else [place]:
                for row, entry in forcing.get((source, position), ()):
                    term = mixtures[:, k, None] * -entry
                    right[row] = term if right[row] is None else right[row] + term
        return [b if b is None else np.broadcast_to(b, (len(mixtures), points)) for b in right]

    rounding, settled = np.zeros(points), False
    if len(drives) > _FEW:
        error = _refined(
            factors, rows, right_side(np.exp(1j * np.arange(len(drives)) ** 2)[None]), weights, 1
        )[1]
        if settled := bool(np.all(error < SETTLED)):
            rounding = 4 * error
    step, read = max(_FEW, _WORK_SPACE // (len(rows) * points)), set[int]().union(*probes)
    for start in range(0, len(drives), step):
        right = right_side(np.eye(min(step, len(drives) - start), len(drives), start, complex))
        if settled:
            unknowns = factors.solve(right, read)
        else:
            unknowns, error = _refined(factors, rows, right, weights, REFINEMENTS)
            rounding = np.maximum(rounding, error)
        for probe, block in zip(probes, values[:, start : start + step], strict=True):
            terms = [(entry, unknowns[k]) for k, entry in probe.items() if unknowns[k] is not None]
            entry, unknown = terms[0] if terms else (0, 0)
            np.multiply(entry, unknown, out=block)
            for entry, unknown in terms[1:]:
                block += entry * unknown
    values = np.moveaxis(values, -1, 0).reshape(*system.shape, len(system.probes), size, len(drives))
    return Solution(values, rounding.reshape(system.shape), factors.fill)


def _rows(
    system: System, forms: list[Form]
) -> tuple[list[Row], dict[tuple[int, int], list[tuple[int, Any]]]]:
    """A row for each form and harmonic, and the (row, entry) pairs of each source at each harmonic."""
    size, forcing = system.size, dict[tuple[int, int], list[tuple[int, Any]]]()
    rows: list[Row] = [{} for _ in range(len(forms) * size)]
    for number, form in enumerate(forms):
        for unknown, band in form.items():
            half = band.shape[-1] // 2
            for p, entries in enumerate(_entries(band, system.shape, size)):
                for q, entry in zip(range(p + half, p - half - 1, -1), entries, strict=True):
                    if entry is None or not 0 <= q < size:
                        continue
                    if unknown < 0:
                        forcing.setdefault((-1 - unknown, q), []).append((number * size + p, entry))
                    else:
                        rows[number * size + p][unknown * size + q] = entry
    return rows, forcing


def _entries(band: Array, shape: Shape, size: int, kind: type = complex) -> list[list[Any]]:
    """A band's entries by row and diagonal. Each is an array over the points, a number, or None for zero."""
    height, width = band.shape[-2:]
    if band.size == height * width:
        rows = [[x or None for x in row] for row in band.reshape(height, width).tolist()]
    else:
        whole = band if band.shape[:-2] == shape else np.broadcast_to(band, (*shape, height, width))
        lanes: Array = np.ascontiguousarray(whole.reshape(-1, height * width).T, kind)
        lanes = lanes.reshape(height, width, -1)
        present: Any = lanes.any(axis=-1).tolist() if width > 1 else [[True]] * height
        rows = [
            [x if some else None for x, some in zip(*row, strict=True)]
            for row in zip(lanes, present, strict=True)
        ]
    return rows if height == size else rows * size


def _refined(
    factors: Lockstep, rows: list[Row], right: list[Any], weights: list[Any], most: int
) -> tuple[list[Any], Array]:
    """Solve, and correct by the residual. The last correction shows what rounding has left at each point."""
    unknowns, last = factors.solve(right), math.inf
    whole = _norm(unknowns, weights) + np.finfo(float).tiny
    for _ in range(most):
        residual: list[Any] = [None] * len(rows)
        for k in factors.combined:
            residual[k] = less_product(right[k], rows[k], unknowns)
        change = factors.solve(residual)
        error = (_norm(change, weights) / whole).max(axis=0)
        for k, dx in enumerate(change):
            if dx is not None:
                unknowns[k] = dx if unknowns[k] is None else unknowns[k] + dx
        worst = error.max(where=error < 1e-3, initial=0)
        if not SETTLED < worst < last / 4:
            break
        last = worst
    return unknowns, error


def _norm(unknowns: list[Any], weights: list[Any]) -> Any:
    """The largest of the scaled unknowns, shape (drives, points)."""
    largest, seen = np.zeros((1, 1)), set()
    for unknown, weight in zip(unknowns, weights, strict=True):
        if unknown is not None and (weight is not None or id(unknown) not in seen):
            seen.add(id(unknown))
            largest = np.maximum(largest, np.abs(unknown) if weight is None else np.abs(unknown) * weight)
    return largest
