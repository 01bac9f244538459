"""The efficiencies of spheres that do not vary, under a plane wave: Mie's theory, one sphere in each lane.

With no junction to solve, nothing is tabulated. In terms of y at the surface and the host's u and w (see
`line`), a mode scatters |T|² = |y − u|²/|y − w|² · (Im w)²/|w − u|², and absorbs −Im y·Im w/|y − w|².
"""

from typing import Any, NamedTuple

import numpy as np

from sphline.base.checks import Array
from sphline.compiled.compiling import kernel, step
from sphline.compiled.lanes import (
    LANES,
    absolute,
    complex_packs,
    front,
    im,
    lane_max,
    load,
    norm,
    re,
    read,
    spread,
    store,
    where,
    write,
)
from sphline.sphere.solver.kernels.line import (
    RADIUS,
    SHEET,
    TE,
    TM,
    W,
    Y,
    cross_interface,
    cross_shell,
    medium_of,
)
from sphline.sphere.solver.kernels.power_flow import (
    ABSORPTION,
    EXTINCTION,
    FAINT,
    ORDER_TAIL,
    faintness,
    order_tail,
)
from sphline.waves.ratios import lower_root, outgoing, regular


class Shells(NamedTuple):
    """The entries of `Line.media`, flat, and then k0. Only those that differ between points are repeated."""

    fixed: Array  # (entry,)
    varying: Array  # the numbers of the others
    values: Array  # (varying entry, point)
    metal: bool


@step
def _order_powers(state: Array, n: int, u: Any, w: Any, host: Any, x: Any) -> tuple[Any, Any, Any]:
    """The scattering of both modes of an order, their absorption, and the doubt of the scattering."""
    scattered = absorbed = doubt = spread(0.0)
    for kind in (TE, TM):
        contrast, resonance = norm(state[Y, n, kind] - u), 1 / norm(state[Y, n, kind] - w)
        scattered += contrast * resonance
        absorbed += im(state[W, n, kind]) * re(host[kind]) * resonance  # W has all the digits of a faint loss
        doubt += where(contrast > 0, resonance, 0.0)
    coupling = im(w) * im(w) / norm(w - u)
    return scattered * coupling, absorbed * (x * im(w)), doubt * norm(u) * coupling


@step
def _sum_orders(
    state: Array, waves: Array, host: Any, k: Any, radius: Any, orders: Any, first: int, out: Any
) -> None:
    """Write the efficiencies of one pack, in which each sphere has its own number of orders."""
    (scattering, totals), x, size = out, k * radius, k * lower_root(host[TE] * host[TM]) * radius
    regular(size, waves[0])
    outgoing(size, waves[1])
    scattered = absorbed = doubted = moved = last = before = last_moved = before_moved = spread(0.0)
    for n in range(1, state.shape[1]):
        kept, weight = orders >= n, 4 * n + 2
        scatters, absorbs, doubt = _order_powers(state, n, waves[0, n], waves[1, n], host, x)
        scatters, absorbs = where(kept, weight * scatters, 0.0), where(kept, weight * absorbs, 0.0)
        scattered, absorbed, moves = scattered + scatters, absorbed + absorbs, scatters + absolute(absorbs)
        doubted, moved = doubted + where(kept, weight * doubt, 0.0), moved + moves
        before, last = where(kept, last, before), where(kept, scatters, last)
        before_moved, last_moved = where(kept, last_moved, before_moved), where(kept, moves, last_moved)
    tail = order_tail(before, last, orders, scattered)
    other = order_tail(before_moved, last_moved, orders, moved)
    write(scattering, (first, 0), scattered / norm(size))
    write(totals[EXTINCTION], (first,), (scattered + absorbed) / norm(size))
    write(totals[ABSORPTION], (first,), absorbed / norm(size))
    write(totals[ORDER_TAIL], (first,), where(tail > other, tail, other))
    write(totals[FAINT], (first,), faintness(doubted, scattered))


@kernel
def find_static_powers(shells: Shells, orders: Array, scattering: Array, totals: Array) -> None:
    """Fill scattering[point, 0], and the rows of totals[row, point] that are not zero. `orders` ascend."""
    entries, most = np.empty((len(shells.fixed), LANES), np.complex128), int(orders[-1]) + 1
    media, room = (
        entries[:-1].reshape((-1, 4, LANES)),
        (complex_packs((6 * most,)), complex_packs((4 * most,))),
    )
    for row, value in enumerate(shells.fixed):
        store(entries, (row, 0), spread(value))
    for first in range(0, len(scattering), LANES):
        for i, row in enumerate(shells.varying):
            store(entries, (row, 0), read(shells.values, (i, first)))
        own = read(orders, (min(first, len(orders) - 1),))
        count = int(lane_max(own)) + 1
        state, waves = front(room[0], (3, count, 2)), front(room[1], (4, count))
        k, radius = re(load(entries, (len(entries) - 1, 0))), spread(0.0)
        for shell in range(len(media) - 1):
            cross_shell(state, waves, media, shell, k, shells.metal)
            radius, sheet = re(load(media, (shell, RADIUS, 0))), load(media, (shell, SHEET, 0))
            cross_interface(state, medium_of(media, shell), medium_of(media, shell + 1), k * radius, sheet)
        _sum_orders(
            state, waves, medium_of(media, len(media) - 1), k, radius, own, first, (scattering, totals)
        )
