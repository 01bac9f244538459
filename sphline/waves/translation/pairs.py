"""The waves that reach each of several centres from all the others.

For each pair the axes are turned onto the line between the centres, the waves move along it, and the axes are
turned back. That takes N³ steps for N orders. It is done afresh each time, so no memory grows with the pairs.
Waves have the shape (point, centre, kind, wave, harmonic), and k is signed.
"""

import math
from typing import Any

import numpy as np

from sphline.base.checks import Array
from sphline.base.threads import run_all
from sphline.compiled.compiling import kernel, step
from sphline.compiled.lanes import (
    LANES,
    complex_packs,
    conj,
    load,
    real_packs,
    spread,
    sqrt,
    store,
    times_j,
    where,
)
from sphline.waves.expansion import listed_waves, order_of
from sphline.waves.ratios import ratios
from sphline.waves.translation.axial import (
    Constants,
    Lines,
    along_z,
    constants,
    outgoing_seeds,
    regular_seeds,
)
from sphline.waves.translation.turning import (
    SETS,
    Sparse,
    about_y,
    about_z,
    folding,
    powers,
    quarter_turns,
)

# The recurrence along the axis loses digits between two high orders where kd is about as large as they are.
MAX_MOVED_ORDER = 100

_K, _SCALE = 3, 4  # the rows of `places`, after x, y and z
_JOB_WORK, _MOST_JOBS, _JOBS_BYTES = 2e7, 16, 2**28


def work(centres: int, columns: int, max_order: int) -> float:
    """About how many nanoseconds it takes to move waves between all pairs of centres."""
    packs = (centres - 1) * (centres * columns / (2 * LANES) + 0.5)
    return packs * (max_order + 2) ** 3 * 30.0


class Translation:
    """Moves waves between `centres` (P or 1, S, 3), for wavenumbers `k` (P or 1, H).

    With `radii` (P or 1, S), it takes outgoing waves B·ξ_n(ka) to the regular ones A/ξ_n(ka) that they make
    at the other centres. Without, it takes plain amplitudes of regular waves to regular waves, which is also
    how outgoing waves move when seen from far away.
    """

    def __init__(
        self, centres: Array, k: Array, max_order: int, radii: Array | None = None, threads: int = 1
    ) -> None:
        self._order, self._threads, self._outgoing = max_order, threads, radii is not None
        size = k[:, None] * (1.0 if radii is None else radii[..., None])
        scale = np.minimum(abs(size) / max_order, 1) if self._outgoing else np.ones(1)
        places = np.broadcast_arrays(*np.moveaxis(centres, -1, 0)[..., None], k[:, None], scale)
        self._places = np.stack(places).swapaxes(1, 2)
        factors = np.ones((1, 1, 1, max_order), complex)
        if self._outgoing:  # 1/ξ_n(ka), over scaleⁿ
            steps = (size / scale)[..., None] / ratios(size, max_order)[1][..., :-1]
            factors = -1j * np.exp(1j * size)[..., None] * np.cumprod(steps, axis=-1)
        self._factors = factors.swapaxes(2, 3).copy()

    def __call__(self, waves: Array) -> Array:
        points, centres, _, count, harmonics = waves.shape
        columns, order = points * harmonics, self._order
        rows = centres * columns
        places = np.zeros((5, rows + LANES))
        places[:, :rows] = np.broadcast_to(self._places, (5, centres, points, harmonics)).reshape(5, -1)
        factors = np.broadcast_to(self._factors, (points, centres, order, harmonics))
        layout = listed_waves(order)[0] - 1, *folding(order)
        folded = np.zeros((count, 2, rows + LANES), complex)
        _fold(np.ascontiguousarray(waves, complex), factors, *layout, folded)

        cost = work(centres, columns, order)
        jobs = max(1, min(math.ceil(cost / _JOB_WORK), _MOST_JOBS, _JOBS_BYTES // folded.nbytes))
        tables = quarter_turns(order), constants(order)

        def run(job: int) -> Array:
            moved = np.zeros_like(folded)
            _move(folded, places, columns, self._outgoing, job, jobs, *tables, moved)
            return moved

        moved, *others = run_all(run, range(jobs), self._threads, cost > 10 * jobs * _JOB_WORK)
        for other in others:
            moved += other
        out = np.empty(waves.shape, complex)
        _unfold(moved, factors, *layout, out)
        return out


def moved_from_origin(waves: Array, offsets: Array, k: Array, max_order: int) -> Array:
    """Regular waves (P or 1, kind, wave, H), as those up to `max_order` about `offsets` (P, 3)."""
    count = max_order * (max_order + 2)
    both = np.zeros((len(offsets), 2, 2, max(count, waves.shape[2]), waves.shape[3]), complex)
    both[:, 0, :, : waves.shape[2]] = waves
    centres = np.stack([np.zeros(offsets.shape), offsets], axis=1)
    return Translation(centres, k, order_of(both.shape[3]))(both)[:, 1, :, :count]


@kernel
def _fold(
    waves: Array, factors: Array, n: Array, mirror: Array, own: Array, other: Array, out: Array
) -> None:
    points, centres, _, count, harmonics = waves.shape
    for p, i, kind in np.ndindex(points, centres, 2):
        row, given = (i * points + p) * harmonics, waves[p, i, kind]
        for w in range(count):
            for h in range(harmonics):
                folded = own[w] * given[w, h] + other[w] * given[mirror[w], h]
                out[w, kind, row + h] = factors[p, i, n[w], h] * folded


@kernel
def _unfold(
    folded: Array, factors: Array, n: Array, mirror: Array, own: Array, other: Array, out: Array
) -> None:
    points, centres, _, count, harmonics = out.shape
    for p, i, kind in np.ndindex(points, centres, 2):
        row = (i * points + p) * harmonics
        for w in range(count):
            for h in range(harmonics):
                wave = own[w] * folded[w, kind, row + h] + other[mirror[w]] * folded[mirror[w], kind, row + h]
                out[p, i, kind, w, h] = factors[p, i, n[w], h] * wave


@kernel
def _move(
    waves: Array,
    places: Array,
    columns: int,
    outgoing: bool,
    job: int,
    jobs: int,
    quarter: tuple[Sparse, Sparse],
    table: Constants,
    out: Array,
) -> None:
    """Pair a pack of rows with each later centre in turn. Rows run by centre, and then by column."""
    count, rows, top = len(waves), places.shape[1] - LANES, len(table.a) - 1
    held, spare = complex_packs((count, SETS)), complex_packs((count, SETS))
    phases, sums = complex_packs((2, top + 1)), complex_packs((2, top + 1, 8))
    seeds, beta = complex_packs((2 * top + 2,)), complex_packs((3, 2 * top + 2))
    lines = Lines(seeds, beta, sums[0], sums[1], real_packs((2, top + 1)))
    for first in range(job * LANES, rows - columns, jobs * LANES):
        for second in range(first + columns, rows, columns):
            x, s, azimuth, polar = _between(places, first, second, lines.weights)
            if outgoing:
                outgoing_seeds(x, s, table, lines)
                t = spread(1.0)
            else:
                t = regular_seeds(x, table, lines)
            for w in range(count):
                for c in range(SETS):
                    held[w, c] = load(waves, (w, c % 2, second if c < 2 else first))
            powers(azimuth, phases[0])
            powers(polar, phases[1])
            for n in range(1, top + 1):
                about_z(held, n, phases[0], held)
                about_y(held, n, phases[1], quarter, spare)
            along_z(held, x, s, t, table, lines)
            for m in range(top + 1):
                phases[0, m], phases[1, m] = conj(phases[0, m]), conj(phases[1, m])
            for n in range(1, top + 1):
                about_y(held, n, phases[1], quarter, spare)
                about_z(held, n, phases[0], held)
            for w in range(count):
                for c in range(SETS):
                    at = w, c % 2, first if c < 2 else second
                    store(out, at, load(out, at) + held[w, c])


@step
def _between(places: Array, first: int, second: int, weights: Array) -> tuple[Any, Any, Any, Any]:
    """kd, s, j·exp(jφ) and exp(jθ) from the second centres to the first, and the weight of each order.

    Lanes past the last row have no scale. They get harmless numbers, and no weight.
    """
    scales = load(places, (_SCALE, first)), load(places, (_SCALE, second))
    live = scales[1] > 0
    x = load(places, (0, first)) - load(places, (0, second))
    y = load(places, (1, first)) - load(places, (1, second))
    z = load(places, (2, first)) - load(places, (2, second))
    across, distance = sqrt(x * x + y * y), sqrt(x * x + y * y + z * z)
    azimuth = where(across > 0, (times_j(x) - y) / across, 1j)
    polar = where(distance > 0, (z + times_j(across)) / distance, 1.0)
    s = where(live, where(scales[0] > scales[1], scales[0], scales[1]), 1 / weights.shape[1])
    powers(where(live, -scales[0] / s, 0.0), weights[0])
    powers(scales[1] / s, weights[1])
    size = load(places, (_K, first)) * where(distance > 0, distance, 1e-100)
    return where(live, size, 1.0), s, azimuth, polar
