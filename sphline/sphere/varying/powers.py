"""The efficiencies of some points at one truncation, and the signs of their error.

As for a static line, scattering comes from the scattered voltage, and extinction from the inward flux.
"""

from typing import Any, NamedTuple

import numpy as np

from sphline.base.checks import Array
from sphline.base.errors import InputError
from sphline.network.parts.lumped import Reactive
from sphline.sphere.model.sources import PlaneWave, Source
from sphline.sphere.varying.line import NO_STEADY_STATE, Line, Solutions
from sphline.sphere.varying.pump import pump_in_layer
from sphline.sphere.varying.uniform import NOTHING, Sums, is_uniform_map, uniform_sums
from sphline.waves.radial import inverse_outgoing

_EPSILON = float(np.finfo(float).eps)


class Powers(NamedTuple):
    """Each array has the point first. Errors and shares are relative."""

    scattering: Array  # by harmonic
    extinction: Array
    retained: Array  # absorption less the pump's power
    harmonic_tail: Array  # the share of the outermost harmonics
    order_tail: Array  # that of the orders beyond the last
    rounding: Array  # NaN for a sphere so faint that all its scattering is rounding
    lossless: Array
    pump: Array  # 0 until it is looked for, which takes another solve

    def at(self, points: Array) -> "Powers":
        return Powers._make(values[points] for values in self)


def powers_of(line: Line, source: Source, max_order: int, edge: int, weights: Array) -> Powers:
    """`edge` outermost harmonics on either side stand for all beyond. With none, no tail is looked for.

    `weights` are those of the harmonics in a sum of powers.
    """
    driven, amplitudes = _drive(line, source, max_order)
    if len(driven) == 1 and is_uniform_map(line):
        sums = uniform_sums(line, int(driven[0]), np.linalg.norm(amplitudes[..., 0], axis=-1), edge)
    else:
        sums = _sums(line, line.solve(range(1, max_order + 1), driven, amplitudes), edge)
    scattering, radiated = sums.scattering * (line.grid.frequencies != 0), sums.radiated
    if not np.isfinite(scattering).all():
        raise InputError(NO_STEADY_STATE)
    inflows, cancelled = sums.inflow.sum(axis=2), sums.apparent.sum(axis=(1, 2))
    inflow = inflows.sum(axis=1)

    converted = scattering.copy()
    converted[:, driven] = 0
    lossless = _lossless(line)
    if len(driven) == 1 and np.any(kept := _keeps_photons(line, lossless)):
        # In a small sphere the inflow is too little of the reactive power to be found from V and I.
        photons = (converted * line.frequencies[:, driven] / line.frequencies).sum(axis=1)
        inflow, cancelled = np.where(kept, photons, inflow), np.where(kept, 0, cancelled)
        inflows = np.where(kept[:, None], 0, inflows)
    total = scattering.sum(axis=1) + NOTHING
    activity = total + np.abs(inflow)

    tail = np.zeros(len(total))
    if edge:
        # A weak mode has narrow resonances, through which a modulation can sweep it. It then counts as much
        # as its reactive power.
        counts = np.minimum((sums.apparent + radiated[..., None]) / activity[:, None, None], 1)
        tail = np.maximum((counts * sums.outer).sum(axis=(1, 2)), _outer_share(scattering, edge))
    order_tail = np.maximum(_beyond(radiated) / total, _beyond(radiated + np.abs(inflows)) / activity)

    faint = 8 * _EPSILON * np.sqrt(sums.offered / total)
    rounding = line.condition * (faint + 8 * _EPSILON * (line.grid.size + 2 * cancelled / activity))
    rounding[(faint > 0.01) & (np.abs(inflow) <= total + 8 * _EPSILON * cancelled)] = np.nan
    extinction = scattering[:, driven].sum(axis=1) + inflow
    return Powers(
        scattering,
        extinction,
        inflow - converted @ weights,
        tail,
        order_tail,
        rounding,
        lossless,
        np.zeros(1),
    )


def _drive(line: Line, source: Source, max_order: int) -> tuple[Array, Array]:
    """The positions of the driven harmonics, and the amplitudes for which powers are efficiencies."""
    driven = np.array(source._harmonics()) + line.grid.max_harmonic
    if not isinstance(source, PlaneWave):
        return driven, source._drive(line.sphere, line.grid, max_order)
    # Every plane wave puts the power 2(2n + 1)/(ka)² into each mode.
    size = line.host.wavenumber[:, driven[0]].real * np.reshape(line.sphere.radius, -1)
    share = np.sqrt(4.0 * np.arange(1, max_order + 1) + 2) / size[:, None]
    return driven, (share * inverse_outgoing(size, max_order))[..., None, None, None]


def _sums(line: Line, solutions: Solutions, edge: int) -> Sums:
    outgoing, radiation, incident, driven, _ = solutions.lighting
    by_order = radiation * _squared(solutions.mean(lambda copy: copy.scattered())).sum(axis=(2, 3))
    surface = solutions.mean(lambda copy: copy.surface)
    flow = surface.voltage[..., driven].conj() * surface.current[..., driven]
    flow /= line.host_admittance[:, None, None, None, None]
    inflow = flow.real.sum(axis=(3, 4))
    outer = np.zeros(inflow.shape)
    if edge:
        outer = np.maximum(*(_outer_share(_squared(values).sum(axis=3), edge) for values in surface))
    unscattered = _squared(incident.voltage / outgoing.voltage[..., None, driven]).sum(axis=(2, 3))
    offered = (radiation[..., driven] * unscattered).sum(axis=(1, 2))
    return Sums(
        by_order.sum(axis=1), by_order.sum(axis=2), inflow, np.abs(flow).sum(axis=(3, 4)), outer, offered
    )


def supplied(line: Line, source: Source, max_order: int, weights: Array) -> Array:
    """The efficiency that the modulation supplies: (point, shell) in each layer, and last in all sheets."""
    pumped = [response.pumped for responses in line.responses.values() for response in responses]
    if not any(pumped + [bool(sheet.pumped) for sheet in line.relations.values()]):
        return np.zeros((1, len(line.shells) + 1))
    solutions = line.solve(range(1, max_order + 1), *_drive(line, source, max_order))
    found = np.zeros((solutions.copies[0].x.shape[1], len(line.shells) + 1))
    for i in line.varying:
        ends = [solutions.either_side(i)[0], *(solutions.either_side(i - 1)[1:] if i else ())]
        inner = line.shells[i - 1].body.radius if i else None
        found[:, i] = pump_in_layer(
            line.layers[i], inner, line.frequencies, range(1, max_order + 1), ends, weights
        )
    for voltage, current in solutions.mean(lambda copy: np.array(copy.pumped())):
        found[:, -1] -= (weights * voltage.conj() * current).real.sum(axis=(1, 2, 3, 4))
    return found / line.host_admittance[:, None]


def _lossless(line: Line) -> Array:
    """Whether each point is sure to make no heat."""
    found: Any = np.ones(1, bool)
    for i in line.layers:
        if i in line.responses:
            found = found & ~line.responses[i][0].lossy() & ~line.responses[i][1].lossy()
        else:
            found = found & ~(
                line.media[i][0].series.imag.any(axis=1) | line.media[i][0].shunt.imag.any(axis=1)
            )
        sheet = line.shells[i].sheet
        if i in line.admittances:
            found = found & ~line.admittances[i].real.any(axis=(1, 2, 3))
        elif sheet is not None and not all(isinstance(leaf, Reactive) for leaf in sheet._leaves()):
            return np.zeros(1, bool)
    return found


def _keeps_photons(line: Line, lossless: Array) -> Array:
    found = lossless
    for responses in line.responses.values():
        found = found & responses[0].keeps_photons() & responses[1].keeps_photons()
    return found


def _squared(values: Array) -> Array:
    return values.real**2 + values.imag**2


def _outer_share(powers: Array, edge: int) -> Array:
    outer = powers[..., :edge].sum(axis=-1) + powers[..., -edge:].sum(axis=-1)
    return outer / (powers.sum(axis=-1) + NOTHING)


def _beyond(by_order: Array) -> Array:
    """Continue the last two orders as a geometric series, and take at least the last order itself."""
    count, last = by_order.shape[1], by_order[:, -1]
    fall = by_order[:, max(count - 2, 0)] - last
    return last * np.maximum(last / np.maximum(fall, last / count + NOTHING), 1)
