"""A map over the size of one uniform sphere, in compiled code.

All points share their eigenwaves, so each lane of a pack takes one radius. The equations are those of `line`
for a bare core, but no array over all points, modes and harmonics is ever made, and those cost most there.
"""

from typing import Any, NamedTuple

import numpy as np

from sphline.base.checks import Array
from sphline.compiled.banded import Band, new_band, solve_banded
from sphline.compiled.compiling import kernel, step
from sphline.compiled.lanes import (
    LANES,
    complex_packs,
    conj,
    im,
    norm,
    re,
    read,
    real_packs,
    spread,
    sqrt,
    times_j,
    where,
    write,
)
from sphline.sphere.varying.line import Line
from sphline.waves.ratios import TINY, outgoing, regular

NOTHING = 1e-290  # keeps a share of no power at all from being 0/0
_MOST_HARMONICS = 75  # beyond which a pack of matrices falls out of the cache


class Sums(NamedTuple):
    """What the efficiencies are made from. Each array has the point first."""

    scattering: Array  # by harmonic
    radiated: Array  # the same by order
    inflow: Array  # (order, kind): the power that enters in the driven harmonics
    apparent: Array  # (order, kind): the apparent power that it is part of
    outer: Array  # (order, kind): the share of the outermost harmonics in the voltage, or in the current
    offered: Array  # what the incident voltage would radiate, if it were scattered


class _Core(NamedTuple):
    """For each eigenwave or harmonic, times the radius: (H, point)."""

    series: Array
    shunt: Array
    z: Array
    size: Array  # ka in the host
    electric: Array
    magnetic: Array
    admittance: Array  # η0/η of the host, for each point


def is_uniform_map(line: Line) -> bool:
    if len(line.sphere.parts) > 1 or line.grid.size > _MOST_HARMONICS:
        return False
    copies = line.media[0]
    return len(copies) == len(copies[0].series) == 1 and np.size(line.sphere.radius) >= LANES // 2


def uniform_sums(line: Line, driven: int, amplitudes: Array, edge: int) -> Sums:
    """For the sizes (P or 1, order, kind) of scaled amplitudes in the harmonic at the position `driven`."""
    medium: Any = line.media[0][0]
    radius = np.asarray(line.sphere.radius)
    count, max_order = len(radius), amplitudes.shape[1]
    per_metre = medium.series, medium.shunt, medium.wavenumber, line.host.wavenumber
    core = _Core._make(
        [
            *(np.ascontiguousarray(values.T * radius) for values in per_metre),
            *(np.array(basis[0], order="C") for basis in (medium.electric, medium.magnetic)),
            line.host_admittance * np.ones(count),
        ]
    )
    by_mode = count, max_order, 2
    sums = Sums._make(map(np.empty, [(count, line.grid.size), (count, max_order), *[by_mode] * 3, (count,)]))
    _fill(core, np.broadcast_to(amplitudes, by_mode).transpose(1, 2, 0).copy(), driven, edge, sums)
    return sums


@step
def _waves(core: _Core, first: int, n: int, kind: int, ratios: Array, waves: Array) -> None:
    """V and η0 I of each eigenwave in waves[0] and [1], and of the host's outgoing waves in [2] and [3]."""
    admittance = read(core.admittance, (first,))
    for j in range(len(core.z)):
        slope, outward = n + 1 - ratios[0, j, n], (n + 1 - ratios[1, j, n]) / re(read(core.size, (j, first)))
        if kind == 0:
            voltage, current = read(core.series, (j, first)), -times_j(slope)
            waves[2, j], waves[3, j] = spread(1 + 0j), -times_j(outward) * admittance
        else:
            voltage, current = slope, times_j(read(core.shunt, (j, first)))
            waves[2, j], waves[3, j] = outward, times_j(admittance)
        scale = 1 / sqrt(norm(voltage) + norm(current))
        waves[0, j], waves[1, j] = voltage * scale, current * scale


@step
def _respond(core: _Core, waves: Array, band: Band, x: Array) -> None:
    """Replace the source x[0], the Wronskian of the outgoing and incident waves, by the surface's voltage."""
    size = len(core.z)
    for p in range(size):
        voltage, current = waves[2, p], waves[3, p]
        for j in range(size):
            entry = voltage * (core.magnetic[p, j] * waves[1, j]) - current * (
                core.electric[p, j] * waves[0, j]
            )
            band.entries[p * band.stride + j] = entry
    solve_banded(band, x)
    for j in range(size):
        waves[0, j] *= x[0, j]
    for p in range(size):
        total = spread(0j)
        for j in range(size):
            total += core.electric[p, j] * waves[0, j]
        x[0, p] = total


@step
def _outer_share(values: Array, edge: int) -> Any:
    outer, total = spread(0.0), spread(NOTHING)
    for p in range(len(values)):
        total += norm(values[p])
        if p < edge or p >= len(values) - edge:
            outer += norm(values[p])
    return outer / total


@kernel
def _fill(core: _Core, amplitudes: Array, driven: int, edge: int, sums: Sums) -> None:
    (size, count), max_order = core.z.shape, len(amplitudes)
    ratios, standing = complex_packs((2, size, max_order + 1)), complex_packs((max_order + 1,))
    band, waves, x = new_band(size, size), complex_packs((4, size)), complex_packs((1, size))
    scattering = real_packs((size,))
    for first in range(0, count, LANES):
        for p in range(size):
            regular(read(core.z, (p, first)), ratios[0, p])
            outgoing(read(core.size, (p, first)), ratios[1, p])
            scattering[p] = spread(0.0)
        regular(read(core.size, (driven, first)), standing)
        admittance, ka = read(core.admittance, (first,)), re(read(core.size, (driven, first)))
        offered = spread(0.0)
        for n in range(1, max_order + 1):
            radiated = spread(0.0)
            for kind in range(2):
                amplitude = read(amplitudes, (n - 1, kind, first))
                _waves(core, first, n, kind, ratios, waves)
                for p in range(size):
                    x[0, p] = spread(0j)
                x[0, driven] = source = admittance * amplitude + 0j
                _respond(core, waves, band, x)

                # The incident voltage is ψξ for TE and ψ′ξ for TM, times the amplitude.
                incident = times_j(amplitude) / (ratios[1, driven, n] - standing[n])
                incident *= ka + 0j if kind == 0 else n + 1 - standing[n] + TINY
                for p in range(size):
                    over_voltage = 1 / waves[2, p]
                    radiation = im(ratios[1, p, n]) / re(read(core.size, (p, first))) * norm(over_voltage)
                    voltage, current = x[0, p], waves[3, p] * x[0, p]
                    if p == driven:
                        voltage, current = voltage - incident, current + source
                        offered += radiation * norm(incident)
                    waves[1, p], power = current * over_voltage, radiation * norm(voltage)
                    scattering[p], radiated = scattering[p] + power, radiated + power
                flow = conj(x[0, driven]) * waves[1, driven] / admittance
                in_voltage, in_current = _outer_share(x[0], edge), _outer_share(waves[1], edge)
                write(sums.inflow, (first, n - 1, kind), re(flow))
                write(sums.apparent, (first, n - 1, kind), sqrt(norm(flow)))
                write(
                    sums.outer, (first, n - 1, kind), where(in_voltage > in_current, in_voltage, in_current)
                )
            write(sums.radiated, (first, n - 1), radiated)
        write(sums.offered, (first,), offered)
        for p in range(size):
            write(sums.scattering, (first, p), scattering[p])
