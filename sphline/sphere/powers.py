"""The powers of a driven sphere and the signs of their error, in compiled code.

Nothing here is a small difference of large numbers. Scattering comes from the scattered voltage alone, and
absorption from the power that flows into the line; extinction is then the balance.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from sphline.base.checks import Array
from sphline.sphere.junctions import Equations, new_work, solve_junctions
from sphline.sphere.line import DOUBT, INWARD, OUTWARD, REFLECTION
from sphline.waves.compiling import kernel, step
from sphline.waves.lanes import (
    COMPLEX,
    LANES,
    REAL,
    absolute,
    conj,
    lane_max,
    lane_sum,
    load,
    norm,
    re,
    spread,
    sqrt,
    store,
    times_j,
    where,
)

# The rows of `totals`, each with one number per point.
EXTINCTION, ABSORPTION, PUMP = range(3)
ORDER_TAIL = 3  # the share of the power that orders beyond the last would carry
HARMONIC_TAIL = 4  # the share that the outermost harmonics carry
WORST_TAIL = 5  # the same for the worst mode, however weak that mode is
REACTIVE = 6  # the relative error from finding real power beside much more reactive power
FAINT = 7  # the relative error of the scattering of a sphere that is nearly invisible
TOTALS = 8

_EPSILON = float(np.finfo(float).eps)
_NOTHING = 1e-290  # keeps a share of no power at all from being 0/0
_KINDS = np.arange(float(LANES)) % 2


class Lighting(NamedTuple):
    """The incident wave, as `sources.Drive` defines it."""

    amplitudes: Array  # (points or 1, column, driven harmonic, mode)
    scaled: bool
    driven: Array  # the positions of the driven harmonics
    host: Array  # η0/η of the host, per point
    orders: int  # those beyond only fill the last pack


@step
def _norton(table: Array, line: int, mode: int, lighting: Lighting, point: int, norton: Array) -> None:
    """The Norton current (Y1 − Y4) v_i, which the Wronskian turns into A/(ηξ) for TE and A/(ηξ′) for TM."""
    host, own = lighting.host[point], min(point, len(lighting.amplitudes) - 1)
    for i, p in enumerate(lighting.driven):
        y4 = load(table, (p, line, table.shape[2] - 1, OUTWARD, mode))
        if lighting.scaled:
            unit = where(load(_KINDS, (0,)) > 0, -times_j(y4), host)
        else:  # its phase does not matter
            unit = sqrt(-re(y4) * host) + 0j
        for column in range(len(norton)):
            norton[column, i] = unit * load(lighting.amplitudes, (own, column, i, mode))


@step
def _scatter(
    table: Array,
    line: int,
    mode: int,
    equations: Equations,
    driven: Array,
    norton: Array,
    work: Any,
    into: Array,
) -> tuple[Any, Any, Any]:
    """Add each harmonic's scattering to `into`. Return the driven ones' sum, the others', and the doubt."""
    z, _, values, _ = work
    surface, direct, converted, doubt = z.shape[1] - 1, spread(0.0), spread(0.0), spread(0.0)
    for column in range(len(norton)):
        i = 0
        for p in range(len(z)):
            voltage, radiation = spread(0j), -re(load(table, (p, line, surface, OUTWARD, mode)))
            for s in range(len(equations.voltages)):
                voltage -= z[p, surface, s] * values[equations.unknowns + s, p, column]
            if i < len(driven) and driven[i] == p:
                voltage += load(table, (p, line, surface, REFLECTION, mode)) * norton[column, i]
                direct += radiation * norm(voltage)
                doubt += radiation * norm(load(table, (p, line, surface, DOUBT, mode)) * norton[column, i])
                i += 1
            else:
                converted += radiation * norm(voltage)
            into[p] += radiation * norm(voltage)
    return direct, converted, doubt


@step
def _inflow(
    table: Array,
    line: int,
    mode: int,
    equations: Equations,
    driven: Array,
    norton: Array,
    work: Any,
    clear: bool,
) -> tuple[Any, Any]:
    """The power that enters the sphere in the driven harmonics, and the apparent power that it is part of.

    Where all outside the lowest node is lossless (`clear`), this is what the sheets and the core take, which
    keeps its digits however small the sphere. Otherwise it is the flux through the surface.
    """
    z, _, values, _ = work
    surface, power, apparent = z.shape[1] - 1, spread(0.0), spread(0.0)
    for column in range(len(norton)):
        for i, p in enumerate(driven):
            voltage = z[p, surface, surface] * norton[column, i]
            for s in range(len(equations.voltages) - 1, -1, -1):
                current = values[equations.unknowns + s, p, column]
                if clear:
                    voltage = values[equations.voltages[s], p, column]
                    power += re(voltage * conj(current))
                    apparent += sqrt(norm(voltage * conj(current)))
                else:
                    voltage -= z[p, surface, s] * current
            if clear:
                power += re(load(table, (p, line, 0, INWARD, mode))) * norm(voltage)
            else:
                current = norton[column, i] + load(table, (p, line, surface, OUTWARD, mode)) * voltage
                power += re(voltage * conj(current))
                apparent += sqrt(norm(voltage * conj(norton[column, i])))
    return power, apparent


@step
def _pump(equations: Equations, values: Array) -> Any:
    """The power that the modulation supplies, through the time-varying reactances."""
    power = spread(0.0)
    for form in range(equations.unknowns + len(equations.voltages), equations.forms, 2):
        for p in range(values.shape[1]):
            for column in range(values.shape[2]):
                power -= re(values[form, p, column] * conj(values[form + 1, p, column]))
    return power


@step
def _harmonic_tail(x: Array, unknowns: int, harmonics: int, edge: int) -> Any:
    """The largest share of any unknown that lies in the `edge` outermost harmonics on either side."""
    worst = spread(0.0)
    for unknown in range(unknowns):
        outer, total = spread(0.0), spread(_NOTHING)
        for column in range(x.shape[1]):
            for p in range(harmonics):
                size = norm(x[p * unknowns + unknown, column])
                total += size
                if p < edge or p >= harmonics - edge:
                    outer += size
        worst = where(outer > worst * total, outer / total, worst)
    return worst


@step
def _order_tail(by_mode: Array, row: int, orders: int, total: float) -> float:
    """Continue the last two orders as a geometric series, and take at least the last order itself."""
    last = by_mode[row, 2 * orders - 1] + by_mode[row, 2 * orders - 2]
    before = by_mode[row, 2 * orders - 3] + by_mode[row, 2 * orders - 4] if orders > 1 else 0.0
    terms = orders if last >= before else min(orders, max(1.0, last / (before - last)))
    return last * terms / (total + _NOTHING)


@kernel
def find_powers(
    table: Array,
    lines: Array,
    clear: Array,
    equations: Equations,
    lighting: Lighting,
    edge: int,
    scattering: Array,
    totals: Array,
) -> None:
    """Fill scattering[point, harmonic] and totals[row, point]. Each point uses the line `lines[point]`."""
    harmonics, _, nodes, _, modes = table.shape
    driven, columns = lighting.driven, lighting.amplitudes.shape[1]
    work, norton = new_work(equations, nodes, harmonics, columns), np.empty((columns, len(driven)), COMPLEX)
    by_harmonic, by_mode = np.empty(harmonics, REAL), np.empty((2, modes))
    for point, line in enumerate(lines):
        for p in range(harmonics):
            by_harmonic[p] = spread(0.0)
        extinct = absorbed = pumped = moved = tail = worst = doubted = apparent = spread(0.0)
        for mode in range(0, modes, LANES):
            _norton(table, line, mode, lighting, point, norton)
            solve_junctions(table, line, mode, equations, point, driven, norton, work)
            direct, converted, doubt = _scatter(
                table, line, mode, equations, driven, norton, work, by_harmonic
            )
            inflow, size = _inflow(table, line, mode, equations, driven, norton, work, clear[line])
            pump, share = (
                _pump(equations, work[2]),
                _harmonic_tail(work[1], equations.unknowns, harmonics, edge),
            )
            busy = direct + converted + absolute(inflow)
            store(by_mode, (0, mode), direct + converted)
            store(by_mode, (1, mode), busy)
            extinct, absorbed = extinct + (direct + inflow), absorbed + (inflow + pump - converted)
            pumped, moved = pumped + pump, moved + busy
            tail, worst = tail + share * busy, where(share > worst, share, worst)
            doubted, apparent = doubted + doubt, apparent + size

        impedance, total, outer = 1 / lighting.host[point], 0.0, 0.0
        for p in range(harmonics):
            power = lane_sum(by_harmonic[p])
            scattering[point, p] = impedance * power
            total, outer = total + power, outer + (power if p < edge or p >= harmonics - edge else 0.0)
        activity = lane_sum(moved) + _NOTHING
        faint = 4 * _EPSILON * math.sqrt(lane_sum(doubted) / (total + _NOTHING))
        totals[EXTINCTION, point] = impedance * lane_sum(extinct)
        totals[PUMP, point] = impedance * lane_sum(pumped)
        totals[ABSORPTION, point] = impedance * lane_sum(absorbed)
        totals[ORDER_TAIL, point] = max(
            _order_tail(by_mode, 0, lighting.orders, total),
            _order_tail(by_mode, 1, lighting.orders, activity),
        )
        totals[HARMONIC_TAIL, point] = max(lane_sum(tail) / activity, outer / (total + _NOTHING))
        totals[WORST_TAIL, point] = lane_max(worst)
        totals[REACTIVE, point] = 4 * _EPSILON * lane_sum(apparent) / activity
        # Scattering that is all rounding is that of an invisible sphere, and as near zero as it can be.
        totals[FAINT, point] = faint if faint < 0.01 else 0.0
