"""The waves that reach each of several centres from all the others.

For each pair the axes are turned onto the line between the centres, the waves move along it, and the axes are
turned back. That takes N³ steps for N orders. It is done afresh each time, so no memory grows with the pairs.
Waves have the shape (point, centre, kind, wave, harmonic), and k is signed.
"""

import math
from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from sphline.base.checks import Array, Shape
from sphline.base.threads import run_all
from sphline.compiled.compiling import kernel, step
from sphline.compiled.lanes import (
    LANES,
    absolute,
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
from sphline.waves.translation.turning import Sparse, about_y, about_z, folding, powers, quarter_turns

# The recurrence along the axis loses digits between two high orders where kd is about as large as they are.
MAX_MOVED_ORDER = 100

_K, _SCALE, _CENTRE = 3, 4, 5  # the rows of `places`, after x, y and z
_SHARED_WORK, _JOB_WORK = 1e6, 2e8  # nanoseconds: the least that threads share, and the most in one call


def work(centres: int, columns: int, max_order: int) -> float:
    """About how many nanoseconds it takes to move waves between all pairs of centres."""
    packs = (centres - 1) * (centres * columns / LANES + 1)
    return packs * (max_order + 2) ** 3 * 15.0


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
        numbers = np.arange(centres.shape[1])[:, None]
        places = np.broadcast_arrays(*np.moveaxis(centres, -1, 0)[..., None], k[:, None], scale, numbers)
        self._places = np.stack(places).swapaxes(1, 2)
        factors = np.ones((1, 1, 1, max_order), complex)
        if self._outgoing:  # 1/ξ_n(ka), over scaleⁿ
            steps = (size / scale)[..., None] / ratios(size, max_order)[1][..., :-1]
            factors = -1j * np.exp(1j * size)[..., None] * np.cumprod(steps, axis=-1)
        self._factors = factors.swapaxes(2, 3).copy()

    def __call__(self, waves: Array) -> Array:
        """What reaches each centre from all the others."""
        return self.in_turn(lambda block, _: waves[:, block], waves.shape, [np.arange(waves.shape[1])])

    def in_turn(self, emit: Callable[[Array, Array], Array], shape: Shape, blocks: list[Array]) -> Array:
        """The same, where each block of centres sends `emit(block, what has reached it so far)`."""
        points, centres, _, count, harmonics = shape
        columns, order = points * harmonics, self._order
        rows = centres * columns
        places = np.zeros((6, rows + LANES))
        places[:, :rows] = np.broadcast_to(self._places, (6, centres, points, harmonics)).reshape(6, -1)
        factors = np.broadcast_to(self._factors, (points, centres, order, harmonics))
        layout = factors, listed_waves(order)[0] - 1, *folding(order)
        tables = self._outgoing, quarter_turns(order), constants(order)
        moved = np.zeros((count, 2, rows + LANES), complex)

        def arrived(block: Array) -> Array:
            out = np.empty((points, len(block), 2, count, harmonics), complex)
            _unfold(moved, block, *layout, out)
            return out

        for block in blocks:
            folded = np.empty((len(block), count, 2, columns), complex)
            _fold(np.ascontiguousarray(emit(block, arrived(block)), complex), block, *layout, folded)
            cost = work(centres, columns, order) * len(block) / centres
            jobs = max(self._threads if cost > _SHARED_WORK else 1, math.ceil(cost / _JOB_WORK))
            cuts = np.linspace(0, math.ceil(rows / LANES), jobs + 1).astype(int) * LANES
            move = partial(_move, folded, block, places, *tables, moved)
            run_all(move, list(pairwise(cuts.tolist())), self._threads, cost > 2 * _JOB_WORK)
        return arrived(np.arange(centres))


def moved_from_origin(waves: Array, offsets: Array, k: Array, max_order: int) -> Array:
    """Regular waves (P or 1, kind, wave, H), as those up to `max_order` about `offsets` (P, 3)."""
    count = max_order * (max_order + 2)
    shape = len(offsets), 2, 2, max(count, waves.shape[2]), waves.shape[3]
    leaving = np.zeros((shape[0], 1, *shape[2:]), complex)
    leaving[:, 0, :, : waves.shape[2]] = waves
    translation = Translation(np.stack([np.zeros(offsets.shape), offsets], axis=1), k, order_of(shape[3]))
    return translation.in_turn(lambda *_: leaving, shape, [np.arange(1)])[:, 1, :, :count]


@kernel
def _fold(
    waves: Array, block: Array, factors: Array, n: Array, mirror: Array, own: Array, other: Array, out: Array
) -> None:
    points, centres, _, count, harmonics = waves.shape
    for p, i, kind in np.ndindex(points, centres, 2):
        given = waves[p, i, kind]
        for w in range(count):
            for h in range(harmonics):
                folded = own[w] * given[w, h] + other[w] * given[mirror[w], h]
                out[i, w, kind, p * harmonics + h] = factors[p, block[i], n[w], h] * folded


@kernel
def _unfold(
    folded: Array, block: Array, factors: Array, n: Array, mirror: Array, own: Array, other: Array, out: Array
) -> None:
    points, centres, _, count, harmonics = out.shape
    for p, i, kind in np.ndindex(points, centres, 2):
        row = (block[i] * points + p) * harmonics
        for w in range(count):
            for h in range(harmonics):
                wave = own[w] * folded[w, kind, row + h] + other[mirror[w]] * folded[mirror[w], kind, row + h]
                out[p, i, kind, w, h] = factors[p, block[i], n[w], h] * wave


@kernel
def _move(
    waves: Array,
    block: Array,
    places: Array,
    outgoing: bool,
    quarter: tuple[Sparse, Sparse],
    table: Constants,
    out: Array,
    rows: tuple[int, int],
) -> None:
    """Add the waves of each centre of a block to a range of rows. Rows run by centre, and then by column."""
    _, count, _, columns = waves.shape
    top = len(table.a) - 1
    held, spare = complex_packs((count, 2)), complex_packs((count, 2))
    phases, sums = complex_packs((2, top + 1)), complex_packs((2, top + 1, 4))
    seeds, beta = complex_packs((2 * top + 2,)), complex_packs((3, 2 * top + 2))
    lines = Lines(seeds, beta, sums[0], sums[1], real_packs((2, top + 1)))
    # A pack may span several centres, so the sender's columns are repeated to match.
    sent, sender = np.empty((count, 2, columns + LANES), np.complex128), np.empty((6, columns + LANES))
    for i, centre in enumerate(block):
        for column in range(columns + LANES):
            for row in range(6):
                sender[row, column] = places[row, centre * columns + column % columns]
            for w in range(count):
                sent[w, 0, column] = waves[i, w, 0, column % columns]
                sent[w, 1, column] = waves[i, w, 1, column % columns]
        for first in range(rows[0], rows[1], LANES):
            if centre * columns <= first <= (centre + 1) * columns - LANES:
                continue
            x, s, azimuth, polar = _between(places, first, sender, first % columns, lines.weights)
            if outgoing:
                outgoing_seeds(x, s, table, lines)
                t = spread(1.0)
            else:
                t = regular_seeds(x, table, lines)
            for w in range(count):
                for kind in range(2):
                    held[w, kind] = load(sent, (w, kind, first % columns))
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
                for kind in range(2):
                    store(out, (w, kind, first), load(out, (w, kind, first)) + held[w, kind])


@step
def _between(
    places: Array, first: int, sender: Array, start: int, weights: Array
) -> tuple[Any, Any, Any, Any]:
    """kd, s, j·exp(jφ) and exp(jθ) from the sender to a pack of rows, and the weight of each order.

    The sender's own lanes, and those past the last row, get harmless numbers and no weight.
    """
    scales = load(places, (_SCALE, first)), load(sender, (_SCALE, start))
    apart = absolute(load(places, (_CENTRE, first)) - load(sender, (_CENTRE, start)))
    live = scales[0] * apart > 0
    x = load(places, (0, first)) - load(sender, (0, start))
    y = load(places, (1, first)) - load(sender, (1, start))
    z = load(places, (2, first)) - load(sender, (2, start))
    across, distance = sqrt(x * x + y * y), sqrt(x * x + y * y + z * z)
    azimuth = where(across > 0, (times_j(x) - y) / across, 1j)
    polar = where(distance > 0, (z + times_j(across)) / distance, 1.0)
    s = where(live, where(scales[0] > scales[1], scales[0], scales[1]), 1 / weights.shape[1])
    powers(where(live, -scales[0] / s, 0.0), weights[0])
    powers(where(live, scales[1] / s, 0.0), weights[1])
    size = load(places, (_K, first)) * where(distance > 0, distance, 1e-100)
    return where(live, size, 1.0), s, azimuth, polar
