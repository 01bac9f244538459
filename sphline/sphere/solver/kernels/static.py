"""The efficiencies of spheres that do not vary, under a plane wave: Mie's theory, one sphere in each lane.

With no junction to solve, nothing is tabulated. In terms of y at the surface and the host's u and w (see
`shells`), a mode scatters |T|² = |y − u|²/|y − w|² · (Im w)²/|w − u|², and absorbs −Im y·Im w/|y − w|².
"""

from typing import Any, NamedTuple

import numpy as np

from sphline.base.checks import Array
from sphline.compiled.compiling import kernel, step
from sphline.compiled.lanes import (
    LANES,
    absolute,
    any_lane,
    complex_packs,
    front,
    im,
    lane_max,
    load,
    norm,
    re,
    read,
    real_packs,
    spread,
    sqrt,
    store,
    times_j,
    where,
)
from sphline.sphere.solver.kernels.shells import TE, TM, Y, cross_sphere, medium_of, radius_of
from sphline.sphere.solver.kernels.totals import (
    ABSORPTION,
    EXTINCTION,
    FAINT,
    ORDER_TAIL,
    faintness,
    larger,
    order_tail,
)
from sphline.waves.ratios import regular

# The rows of `sums`. What is moved is scattering plus the size of absorption.
_SCATTERED, _ABSORBED, _DOUBTED, _MOVED = range(4)


class Shells(NamedTuple):
    """The entries of `Line.media`, flat, and then k0. Only those that differ between points are repeated."""

    fixed: Array  # (entry,)
    varying: Array  # the numbers of the others
    values: Array  # (varying entry, point)
    metal: bool


@step
def _order_powers(state: Array, n: int, u: Any, w: Any) -> tuple[Any, Any, Any]:
    """The scattering of both modes of an order, their absorption, and the doubt of the scattering."""
    te, tm, weight = state[Y, n, TE], state[Y, n, TM], (4 * n + 2) * im(w)
    te_resonance, tm_resonance, coupling = 1 / norm(te - w), 1 / norm(tm - w), weight * im(w) / norm(w - u)
    return (
        (norm(te - u) * te_resonance + norm(tm - u) * tm_resonance) * coupling,
        -(im(te) * te_resonance + im(tm) * tm_resonance) * weight,
        (te_resonance + tm_resonance) * u * u * coupling,
    )


@step
def _sum_orders(state: Array, u: Array, size: Any, orders: Any, sums: Array, ends: Array) -> None:
    """Sum each lane up to its own number of orders, and keep its last two orders in `ends`."""
    square, w = size * size, 1 + times_j(size)
    scattered = absorbed = doubted = moved = scatters = moves = spread(0.0)
    for n in range(1, state.shape[1]):
        w, before = 2 * n + 1 - square / w, (scatters, moves)
        scatters, absorbs, doubt = _order_powers(state, n, re(u[n]), w)
        moves = scatters + absolute(absorbs)
        scattered, absorbed, doubted, moved = (
            scattered + scatters,
            absorbed + absorbs,
            doubted + doubt,
            moved + moves,
        )
        ending = orders == n
        if any_lane(ending):
            for i, total in enumerate((scattered, absorbed, doubted, moved)):
                sums[i] = where(ending, total, sums[i])
            for i, term in enumerate((before[0], scatters, before[1], moves)):
                ends[i] = where(ending, term, ends[i])


@kernel
def find_static_powers(shells: Shells, orders: Array, scattering: Array, totals: Array) -> int:
    """Fill scattering[point] and the first rows of totals[row, point], in whole packs. `orders` ascend.

    Returns the first point that has no finite answer, or −1.
    """
    entries, most = np.empty((len(shells.fixed), LANES), np.complex128), int(orders[-1]) + 1
    media, sums, ends = entries[:-1].reshape((-1, 4, LANES)), real_packs((4,)), real_packs((4,))
    room, host = (complex_packs((4 * most,)), complex_packs((2 * most,))), len(media) - 1
    for row, value in enumerate(shells.fixed):
        store(entries, (row, 0), spread(value))
    for first in range(0, len(scattering), LANES):
        for i, row in enumerate(shells.varying):
            store(entries, (row, 0), read(shells.values, (i, first)))
        own, k = read(orders, (min(first, len(orders) - 1),)), re(load(entries, (len(entries) - 1, 0)))
        count = int(lane_max(own)) + 1
        state, waves = front(room[0], (2, count, 2)), front(room[1], (2, count))
        cross_sphere(state, waves, media, k, shells.metal, np.bool_(True))

        mu, eps = medium_of(media, host)
        size = k * sqrt(re(mu) * re(eps)) * radius_of(media, host - 1)
        regular(size + 0j, waves[0])
        _sum_orders(state, waves[0], size, own, sums, ends)
        scattered, absorbed, scale = sums[_SCATTERED], sums[_ABSORBED], 1 / (size * size)
        tails = order_tail(ends[0], ends[1], own, scattered), order_tail(ends[2], ends[3], own, sums[_MOVED])
        store(scattering, (first,), scattered * scale)
        store(totals, (EXTINCTION, first), (scattered + absorbed) * scale)
        store(totals, (ABSORPTION, first), absorbed * scale)
        store(totals, (ORDER_TAIL, first), larger(tails[0], tails[1]))
        store(totals, (FAINT, first), faintness(sums[_DOUBTED], scattered))
    for point, extinction in enumerate(totals[EXTINCTION]):
        if not abs(extinction) < np.inf:
            return point
    return -1
