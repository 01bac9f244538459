"""The powers of a driven sphere and the signs of their error, in compiled code.

Nothing here is a small difference of large numbers. Scattering comes from the scattered voltage alone, and
absorption from the power that flows into the line; extinction is then the balance.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from sphline.base.checks import Array
from sphline.compiled.compiling import kernel, step
from sphline.compiled.lanes import (
    LANES,
    conj,
    lane_max,
    lane_sum,
    less_product,
    load,
    make_roomy,
    norm,
    re,
    real_packs,
    spread,
    sqrt,
    store,
    times_j,
    where,
)
from sphline.conversion.grid import ROUNDING
from sphline.sphere.solver.kernels.junctions import (
    Equations,
    Work,
    evaluate,
    impedances,
    new_work,
    solve_junctions,
)
from sphline.sphere.solver.kernels.line import DOUBT, INWARD, OUTWARD, REFLECTION, ROWS, Line, tabulate
from sphline.sphere.solver.kernels.shells import EPS, MU, RADIUS
from sphline.sphere.solver.kernels.totals import (
    APPARENT,
    DOUBTED,
    HARMONIC_TAIL,
    MOVED,
    NOTHING,
    OFFERED,
    PUMPED,
    SUMS,
    TOTALS,
    WORST,
    add_mode,
    clear,
    conclude,
)

# Lines are tabulated together while their modes fit in the cache, and until their channels fill some packs.
_CACHED, _CHANNELS = 9000, 4 * LANES
_KINDS = np.arange(float(LANES)) % 2


class Lighting(NamedTuple):
    """The incident wave."""

    amplitudes: Array  # (points or 1, column, driven harmonic, mode), as `Source._drive` defines them
    plane: bool  # for a lone plane wave they are A·ka instead, which is the same at every point
    driven: Array  # the positions of the driven harmonics, ascending
    orders: int  # those beyond only fill the last pack


@step
def _norton(table: Array, line: int, mode: int, lighting: Lighting, point: int, host: Any, work: Work) -> Any:
    """The Norton current (Y1 − Y4) v_i, which the Wronskian turns into A/(ηξ) for TE and A/(ηξ′) for TM.

    Returns the power that it offers, which is four times what a matched load would take.
    """
    (admittance, size), own, offered = host, min(point, len(lighting.amplitudes) - 1), spread(0.0)
    for i, p in enumerate(lighting.driven):
        y4 = load(table, (len(table) - 1, OUTWARD, p, line, mode))
        if lighting.plane:  # its phase does not matter
            unit = sqrt(-re(y4) * admittance) * (1 / size) + 0j
        else:
            unit = where(load(_KINDS, (0,)) > 0, -times_j(y4), admittance)
        for column in range(len(work.norton)):
            work.norton[column, i] = unit * load(lighting.amplitudes, (own, column, i, mode))
            offered += norm(work.norton[column, i]) / (NOTHING - re(y4))
    return offered


@step
def _superpose(solved: Array, point: int, pack: int, work: Work) -> None:
    """The voltages and currents, from those for a unit current in each driven harmonic."""
    columns, forms, harmonics = work.values.shape
    for column in range(columns):
        for form in range(forms):
            for p in range(harmonics):
                total = spread(0j)
                for i in range(len(solved)):
                    total += work.norton[column, i] * load(solved, (i, form, p, point, pack, 0))
                work.values[column, form, p] = total


@step
def _scatter(
    table: Array,
    line: int,
    mode: int,
    equations: Equations,
    driven: Array,
    weights: Array,
    work: Work,
    into: Array,
) -> tuple[Any, Any, Any]:
    """Add each harmonic's scattering to `into`. Return the driven ones' sum, the others', and the doubt."""
    z, norton = work.z, work.norton
    surface, direct, converted, doubt = z.shape[1] - 1, spread(0.0), spread(0.0), spread(0.0)
    for column in range(len(norton)):
        i, following = 0, driven[0]
        for p in range(len(z)):
            voltage, radiation = spread(0j), -re(load(table, (surface, OUTWARD, p, line, mode)))
            for s in range(len(equations.voltages)):
                voltage = less_product(
                    voltage, z[p, surface, s], work.values[column, equations.unknowns + s, p]
                )
            if p == following:
                voltage += load(table, (surface, REFLECTION, p, line, mode)) * norton[column, i]
                direct += radiation * norm(voltage)
                doubt += radiation * norm(load(table, (surface, DOUBT, p, line, mode)) * norton[column, i])
                i += 1
                following = driven[min(i, len(driven) - 1)]
            else:
                converted += weights[p] * (radiation * norm(voltage))
            into[p] += radiation * norm(voltage)
    return direct, converted, doubt


@step
def _inflow(
    table: Array,
    line: int,
    mode: int,
    equations: Equations,
    driven: Array,
    work: Work,
    is_clear: bool,
) -> tuple[Any, Any]:
    """The power that enters the sphere in the driven harmonics, and the apparent power that it is part of.

    Where all outside the lowest node is lossless (`is_clear`), this is what the sheets and the core take,
    which keeps its digits however small the sphere. Otherwise it is the flux through the surface.
    """
    z, norton = work.z, work.norton
    surface, power, apparent = z.shape[1] - 1, spread(0.0), spread(0.0)
    for column in range(len(norton)):
        for i, p in enumerate(driven):
            voltage = z[p, surface, surface] * norton[column, i]
            for s in range(len(equations.voltages) - 1, -1, -1):
                current = work.values[column, equations.unknowns + s, p]
                if is_clear:
                    voltage = work.values[column, equations.voltages[s], p]
                    power += re(voltage * conj(current))
                    apparent += sqrt(norm(voltage * conj(current)))
                else:
                    voltage -= z[p, surface, s] * current
            if is_clear:
                power += re(load(table, (0, INWARD, p, line, mode))) * norm(voltage)
            else:
                current = norton[column, i] + load(table, (surface, OUTWARD, p, line, mode)) * voltage
                power += re(voltage * conj(current))
                apparent += sqrt(norm(voltage * conj(norton[column, i])))
    return power, apparent


@step
def _pump(equations: Equations, weights: Array, values: Array) -> Any:
    """The power that the modulation supplies, through the time-varying reactances."""
    power = spread(0.0)
    for column in range(len(values)):
        for form in range(equations.unknowns + len(equations.voltages), values.shape[1], 2):
            for p in range(len(weights)):
                power -= weights[p] * re(values[column, form, p] * conj(values[column, form + 1, p]))
    return power


@step
def _harmonic_tail(x: Array, unknowns: int, harmonics: int, edge: int) -> Any:
    """The largest share of any unknown that lies in the `edge` outermost harmonics on either side."""
    worst = spread(0.0)
    for unknown in range(unknowns):
        outer, total = spread(0.0), spread(NOTHING)
        for column in range(len(x)):
            for p in range(harmonics):
                size = norm(x[column, p * unknowns + unknown])
                total += size
                if p < edge or p >= harmonics - edge:
                    outer += size
        worst = where(outer > worst * total, outer / total, worst)
    return worst


@step
def _join_lanes(sums: Array, by_mode: Array, orders: int, impedance: float, ends: Array) -> None:
    """Put the sums over all modes into every lane, as efficiencies, and the last two orders into `ends`."""
    for row in range(SUMS):
        sums[row] = spread(lane_max(sums[row]) if row == WORST else impedance * lane_sum(sums[row]))
    for back in range(2):
        for row in range(2):
            mode = 2 * (orders - 1 - back)
            ends[back, row] = spread(
                impedance * (by_mode[row, mode] + by_mode[row, mode + 1]) if mode >= 0 else 0.0
            )


@step
def _host(line: Line, number: int, position: int) -> tuple[float, float]:
    """η0/η and ka of the host, at the harmonic in a given position."""
    eps, mu = line.media[-1, EPS, number, 0].real, line.media[-1, MU, number, 0].real
    size = abs(line.k0[number, position]) * line.media[-2, RADIUS, number, 0].real * math.sqrt(eps * mu)
    return math.sqrt(eps / mu), size


@kernel
def find_powers(
    line: Line,
    lines: Array,
    lossless: Array,
    equations: Equations,
    lighting: Lighting,
    edge: int,
    weights: Array,
    solved: Array,
    scattering: Array,
    totals: Array,
) -> int:
    """Fill scattering[point, harmonic] and totals[row, point]. Each point has the line `lines[point]`.

    Lines must come in ascending order. They are tabulated a few at a time, so that the table stays in cache.
    Sums over harmonics take `weights`. `solved` has the values of all forms for each driven harmonic, as
    from `responses.respond`, or is empty if they are to be found here. Returns the first point that has no
    finite answer, or −1.
    """
    (count, harmonics), driven = line.k0.shape, lighting.driven
    _, columns, _, modes = lighting.amplitudes.shape
    fitting = _CACHED // (harmonics * len(line.nodes) * modes)
    together = min(count, LANES, max(fitting, -(-_CHANNELS // harmonics)))
    table = np.empty((len(line.nodes), ROWS, harmonics, together, modes), np.complex128)
    make_roomy(table)
    work = new_work(equations, len(line.nodes), harmonics, columns, len(driven))
    by_harmonic, by_mode, first = real_packs((harmonics,)), np.empty((2, modes)), -together
    sums, ends, found = real_packs((SUMS,)), real_packs((2, 2)), real_packs((TOTALS,))
    # A pump supplies power in proportion to frequency, so the outermost harmonics weigh more in it.
    weight = 4.0 if len(equations.starts) - 1 > equations.unknowns + len(equations.voltages) else 1.0
    for point, number in enumerate(lines):
        if number >= first + together:
            first = number
            tabulate(line, number, (driven[0], driven[-1] + 1), np.intp(1), table)
        clear(by_harmonic)
        clear(sums)
        at, host = number - first, _host(line, number, driven[0])
        is_clear = lossless[min(number, len(lossless) - 1)]
        for mode in range(0, modes, LANES):
            sums[OFFERED] += _norton(table, at, mode, lighting, point, host, work)
            impedances(table, at, mode, work.z)
            if len(solved):
                _superpose(solved, point, mode // LANES, work)
                share = spread(0.0)
            else:
                solve_junctions(equations, point, driven, work)
                for form in range(work.values.shape[1]):  # a sheet's voltage matters only where it is driven
                    start, stop = (driven[0], driven[-1] + 1) if form < equations.unknowns else (0, harmonics)
                    evaluate(equations, point, form, start, stop, work)
                share = _harmonic_tail(work.x, equations.unknowns, harmonics, edge)
            direct, converted, doubt = _scatter(
                table, at, mode, equations, driven, weights, work, by_harmonic
            )
            inflow, size = _inflow(table, at, mode, equations, driven, work, is_clear)
            pump = _pump(equations, weights, work.values)
            store(by_mode, (0, mode), direct + converted)
            store(by_mode, (1, mode), add_mode(sums, direct, converted, inflow, pump, share))
            sums[DOUBTED] += doubt
            sums[APPARENT] += size

        impedance, total, outer = 1 / host[0], 0.0, 0.0
        for p in range(harmonics):
            power = impedance * lane_sum(by_harmonic[p])
            static = abs(line.k0[number, p]) < ROUNDING * line.k0[number, harmonics // 2]
            scattering[point, p] = 0.0 if static else power
            total, outer = total + power, outer + (power if p < edge or p >= harmonics - edge else 0.0)
        _join_lanes(sums, by_mode, lighting.orders, impedance, ends)
        conclude(sums, ends, lighting.orders, spread(total), spread(outer), found)
        for row in range(TOTALS):
            totals[row, point] = lane_max(found[row]) * (weight if row == HARMONIC_TAIL else 1.0)
        if not math.isfinite(lane_max(sums[MOVED] + sums[PUMPED])):
            return point
    return -1
