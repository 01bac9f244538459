"""The paper's sphere, with one cosine in a sheet on its surface, by continued fractions in compiled code.

Such a sheet is a tridiagonal impedance or admittance S, and the line adds a diagonal D of the same kind. Away
from the drive, each harmonic is then a fixed multiple of its neighbour on the way to the drive:

    x_p = −r_p·x_(p∓1),  where  r_p = S_(p, p∓1) / (S_pp + D_p − S_(p, p±1)·r_(p±1)).

The ratios run in from both ends, and the unknown x, a current or a voltage, runs out again. That is
elimination without pivoting, so the kernel gives up if a ratio is large, and leaves the job to `junctions`.
"""

from typing import Any, NamedTuple

import numpy as np

from sphline.base.checks import Array
from sphline.compiled.banded import STEEP
from sphline.compiled.compiling import kernel, step
from sphline.compiled.lanes import (
    LANES,
    absolute,
    any_lane,
    complex_packs,
    conj,
    less_product,
    norm,
    re,
    read_across,
    real_packs,
    spread,
    sqrt,
    store,
    times_j,
    where,
    write,
)
from sphline.conversion.grid import ROUNDING
from sphline.sphere.solver.kernels.line import Line
from sphline.sphere.solver.kernels.shells import (
    TE,
    TM,
    Y,
    admittances,
    cross_sphere,
    enter_medium,
    medium_of,
    radius_of,
    reflection,
)
from sphline.sphere.solver.kernels.totals import (
    APPARENT,
    DOUBTED,
    NOTHING,
    SUMS,
    TOTALS,
    add_mode,
    clear,
    conclude,
)
from sphline.waves.ratios import TINY, regular

BELOW, ABOVE = 0, 1  # the two sides of the drive
# The rows of links[p, n, kind]: |r|², and the power that is scattered per |x|². At the drive, the power that
# is offered to the mode times |x|² per unit current, and the power that it scatters.
_FALL, _POWER = 0, 1


class Chain(NamedTuple):
    """The sheet's matrix S, in units of η0."""

    band: Array  # (points or 1, harmonics or 1, 3), as in `conversion.bands`
    is_impedance: bool  # then x is its current, and otherwise its voltage


class _Room(NamedTuple):
    media: Array  # (shell, row, lane)
    state: Array
    outside: Array  # the same in the host
    waves: Array
    ratios: Array  # (side, n, kind): the latest r
    links: Array  # (harmonic, n, kind, row)
    inflows: Array  # (n, kind)
    sums: Array


@step
def _row(chain: Chain, first: int, p: int) -> tuple[Any, Any, Any]:
    """What harmonic p of a pack of points takes of the harmonic above, of itself and of that below."""
    point, row = min(first, len(chain.band) - 1), min(p, chain.band.shape[1] - 1)
    return (
        read_across(chain.band, (point, row, 0)),
        read_across(chain.band, (point, row, 1)),
        read_across(chain.band, (point, row, 2)),
    )


@step
def _surface(media: Array, k: Any) -> tuple[Any, Any, Any]:
    """1/(p x) of each kind just inside the surface, the same in the host, and the host's signed ka."""
    last = len(media) - 2
    inside, host, x = medium_of(media, last), medium_of(media, last + 1), k * radius_of(media, last)
    mu, eps = re(host[TE]), re(host[TM])
    return (1 / (inside[TE] * x), 1 / (inside[TM] * x)), (1 / (mu * x), 1 / (eps * x)), x * sqrt(mu * eps)


@step
def _both_ways(state: Array, n: int, w: Any, inside: Any, outside: Any) -> tuple[Any, Any]:
    """The admittances of each kind for the regular solution, and for the outgoing one."""
    te, tm = n + 1 - state[Y, n, TE] + TINY, n + 1 - state[Y, n, TM] + TINY
    return admittances(te * inside[TE], tm * inside[TM]), admittances(
        (n + 1 - w) * outside[TE], (n + 1 - w) * outside[TM]
    )


@step
def _link(room: _Room, at: Any, inward: Any, outward: Any, row: Any, is_impedance: bool) -> None:
    """Take the continued fraction of one mode a harmonic nearer to the drive."""
    (side, p, n, kind), (farther, own, nearer) = at, row
    line, power = inward - outward, -re(outward)
    if is_impedance:
        size = 1 / norm(line)
        line, power = conj(line) * size, power * size
    pivot = less_product(own + line, farther, room.ratios[side, n, kind])
    size = 1 / norm(pivot)
    room.ratios[side, n, kind] = nearer * conj(pivot) * size
    room.links[p, n, kind, _FALL], room.links[p, n, kind, _POWER] = norm(nearer) * size, power


@step
def _link_harmonic(room: _Room, k: Any, side: int, p: int, row: Any, is_impedance: bool) -> None:
    inside, outside, size = _surface(room.media, k)
    square, w = size * size, 1 + times_j(size)
    for n in range(1, room.state.shape[1]):
        w = 2 * n + 1 - square / w
        inward, outward = _both_ways(room.state, n, w, inside, outside)
        _link(room, (side, p, n, TE), inward[TE], outward[TE], row, is_impedance)
        _link(room, (side, p, n, TM), inward[TM], outward[TM], row, is_impedance)


@step
def _drive(room: _Room, k: Any, p: int, row: Any, is_impedance: bool) -> None:
    """Solve the driven harmonic of every mode. A plane wave offers each the power 2(2n + 1)/(ka)²."""
    media, state, last = room.media, room.state, len(room.media) - 2
    inside, outside, size = _surface(media, k)
    for n in range(1, state.shape[1]):
        room.outside[Y, n, TE], room.outside[Y, n, TM] = state[Y, n, TE], state[Y, n, TM]
    enter_medium(room.outside, medium_of(media, last), medium_of(media, last + 1), k, np.bool_(False))
    regular(size + 0j, room.waves[0])
    square, w = size * size, 1 + times_j(size)
    for n in range(1, state.shape[1]):
        w = 2 * n + 1 - square / w
        inward, outward = _both_ways(state, n, w, inside, outside)
        for kind in (TE, TM):
            z, radiation = 1 / (inward[kind] - outward[kind]), -re(outward[kind])
            sheet = row[1] - row[0] * room.ratios[ABOVE, n, kind] - row[2] * room.ratios[BELOW, n, kind]
            x = z / (sheet + z if is_impedance else 1 + z * sheet)
            voltage, current = (sheet * x, x) if is_impedance else (x, sheet * x)
            scale = 1 / outside[TE] + 0j if kind == TE else (n + 1 - w) * (n + 1 - w) * outside[TM]
            reflected, doubt = reflection(room.outside[Y, n, kind], room.waves[0, n], w, scale)
            lit, taken = radiation * (4 * n + 2) / square, voltage * conj(current)  # lit is |J|²
            room.links[p, n, kind, _FALL] = lit * norm(x)
            room.links[p, n, kind, _POWER] = lit * radiation * norm(reflected - z * current)
            room.inflows[n, kind] = lit * (re(taken) + re(inward[kind]) * norm(voltage))
            room.sums[DOUBTED] += lit * radiation * norm(doubt)
            room.sums[APPARENT] += lit * sqrt(norm(taken))


@step
def _run_out(links: Array, n: int, kind: int, driven: int, edge: int, into: Array) -> tuple[Any, Any, Any]:
    """Add a mode's scattering to each harmonic. Returns its converted power, the share of |x|² that lies in
    the `edge` outermost harmonics, and the largest |r|²."""
    harmonics, start = len(links), links[driven, n, kind, _FALL]
    into[driven] += links[driven, n, kind, _POWER]
    total, converted, steepest = start + NOTHING, spread(0.0), spread(0.0)
    outer = spread(0.0) if edge <= driven < harmonics - edge else start
    for way, stop in ((-1, -1), (1, harmonics)):
        size = start
        for p in range(driven + way, stop, way):
            fall = links[p, n, kind, _FALL]
            size, steepest = size * fall, where(fall < steepest, steepest, fall)
            power = size * links[p, n, kind, _POWER]
            into[p] += power
            converted, total = converted + power, total + size
            if not edge <= p < harmonics - edge:
                outer += size
    return converted, outer / total, steepest


@step
def _run_in(line: Line, chain: Chain, first: int, driven: int, room: _Room) -> None:
    """Solve a pack of points from the lowest harmonic up, from the highest down, and last at the drive."""
    harmonics = line.k0.shape[1]
    for n in range(room.ratios.shape[1]):
        for kind in (TE, TM):
            room.ratios[BELOW, n, kind] = room.ratios[ABOVE, n, kind] = spread(0j)
    for i in range(harmonics):
        p, side = (i, BELOW) if i < driven else (harmonics - 1 + driven - i, ABOVE)
        for shell in range(len(room.media) if i == 0 or line.media.shape[3] > 1 else 0):
            for entry in range(4):
                value = read_across(line.media[shell, entry], (first, min(p, line.media.shape[3] - 1)))
                store(room.media, (shell, entry, 0), value)
        k, row = read_across(line.k0, (first, p)), _row(chain, first, p)
        cross_sphere(room.state, room.waves, room.media, k, line.metal, np.bool_(False))
        if p == driven:
            _drive(room, k, p, row, chain.is_impedance)
        else:
            _link_harmonic(
                room, k, side, p, row if side == ABOVE else (row[2], row[1], row[0]), chain.is_impedance
            )


@kernel
def find_chain_powers(
    line: Line, chain: Chain, driven: int, orders: int, edge: int, scattering: Array, totals: Array
) -> bool:
    """Fill scattering[point, harmonic] and totals[row, point] for a plane wave, one sphere in each lane.

    The plane wave is at the position `driven`, and the sheet supplies no power. Returns whether it could.
    """
    (points, harmonics), count = line.k0.shape, orders + 1
    room = _Room(
        np.empty((len(line.media), 4, LANES), np.complex128),
        complex_packs((2, count, 2)),
        complex_packs((1, count, 2)),
        complex_packs((2, count)),
        complex_packs((2, count, 2)),
        real_packs((harmonics, count, 2, 2)),
        real_packs((count, 2)),
        real_packs((SUMS,)),
    )
    by_harmonic, ends, found = real_packs((harmonics,)), real_packs((2, 2)), real_packs((TOTALS,))
    for first in range(0, points, LANES):
        for packs in (room.sums, by_harmonic, ends[0]):
            clear(packs)
        _run_in(line, chain, first, driven, room)
        for n in range(1, count):
            ends[1, 0], ends[1, 1], ends[0, 0], ends[0, 1] = ends[0, 0], ends[0, 1], spread(0.0), spread(0.0)
            for kind in (TE, TM):
                converted, share, steepest = _run_out(room.links, n, kind, driven, edge, by_harmonic)
                direct, inflow = room.links[driven, n, kind, _POWER], room.inflows[n, kind]
                ends[0, 0] += direct + converted
                ends[0, 1] += add_mode(room.sums, direct, converted, inflow, spread(0.0), share)
                if any_lane(~((steepest <= STEEP) & (ends[0, 1] < np.inf))):
                    return False

        scattered, outer, drive = spread(0.0), spread(0.0), read_across(line.k0, (first, harmonics // 2))
        for p in range(harmonics):
            static = absolute(read_across(line.k0, (first, p))) < ROUNDING * drive
            write(scattering, (first, p), where(static, 0.0, by_harmonic[p]))
            scattered += by_harmonic[p]
            if not edge <= p < harmonics - edge:
                outer += by_harmonic[p]
        conclude(room.sums, ends, orders, scattered, outer, found)
        for row in range(TOTALS):
            write(totals[row], (first,), found[row])
    return True
