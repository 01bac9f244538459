"""How fast a model can grow, and how high in frequency and order its poles matter.

Each answer has a number for every point of a subject whose points lie along one axis.
"""

import math
from functools import reduce
from typing import NamedTuple

import numpy as np

from sphline.base.checks import Array
from sphline.base.units import C0, EPS0
from sphline.base.values import trailing
from sphline.materials.material import Material
from sphline.network.equations.descriptor import Descriptor
from sphline.network.parts.lines import TransmissionLine
from sphline.network.parts.lumped import Admittance, Lumped
from sphline.network.parts.part import bounds_of
from sphline.network.wiring.snapshot import Snapshot
from sphline.sphere.model.parts import Sphere
from sphline.stability.equations.period import frozen_poles
from sphline.stability.equations.subject import Pump, Subject, instant_value

_FLOOR = 1e-4  # of its greatest value: where a waveform that reaches zero is taken to stop
_MOST_PHOTONS = 24  # for each harmonic of a waveform. However deep it is, a higher process is below 1e-10.
_OPAQUE = 30.0  # skin depths


class Resonances(NamedTuple):
    """The greatest frequencies (Hz) among the poles of some lumped parts."""

    ringing: Array  # real part, of those that ring or grow
    growing: Array  # negative imaginary part
    corner: Array  # size, of any


class Extent(NamedTuple):
    """How large a model is, as times of flight in seconds."""

    delay: Array  # along its lines, or its radius
    host: Array  # along the radius of a sphere, in the host
    opaque: bool  # whether a layer is many skin depths thick


def pumping(subject: Subject) -> Array:
    """The most that −Im f of a pole can be through pumping alone, in units of the modulation.

    A store's energy changes as 1/C at constant charge, so one period multiplies it at most by exp of the
    total fall of ln C.
    """
    total = np.zeros(subject.size)
    for pump in subject.pumps:
        if pump.stores:
            logs = np.log(_sizes(pump))
            total += np.abs(logs - np.roll(logs, 1, axis=-1)).sum(axis=-1) / (8 * np.pi)
    return total


def couplings(subject: Subject) -> Array:
    """How strongly each multiple m = 0, 1, … of the modulation, or any higher one, couples two resonances.

    That follows the Fourier series of the reciprocal of each value. The last is 0.
    """
    found = []
    for pump in subject.pumps:
        sizes = _sizes(pump)
        if not pump.stores:  # what only spends energy does nothing sudden where it vanishes
            sizes = sizes + sizes.max(axis=-1, keepdims=True)
        series = np.abs(np.fft.rfft(1 / sizes))
        series = (series / series[..., :1]).reshape(-1, series.shape[-1]).max(axis=0)
        found.append(series[: _MOST_PHOTONS * pump.waveform._reach() + 1])
    strengths = np.zeros(max(map(len, found)) + 1)
    for series in found:
        strengths[: len(series)] = np.maximum(strengths[: len(series)], series)
    return np.maximum.accumulate(strengths[::-1])[::-1]


def photons(subject: Subject, strength: float) -> int:
    """The highest multiple of the modulation that couples two resonances with the given strength."""
    return int(np.count_nonzero(couplings(subject) > strength)) - 1


def pumping_by_photons(subject: Subject) -> Array:
    """`pumping` for resonances that add up to at least m times the modulation, shape (point, m).

    Mathieu's tongues narrow by up to twice as little from each to the next as the Fourier series falls.
    """
    strengths = couplings(subject)
    m = np.arange(len(strengths))
    shares = np.minimum(strengths / max(strengths[1], 1e-300) * 2.0 ** np.minimum(m, 100), 1)
    return pumping(subject)[:, None] * np.maximum.accumulate(np.maximum(shares, jumps(subject))[::-1])[::-1]


def jumps(subject: Subject) -> bool:
    return any(pump.waveform._jumps() for pump in subject.pumps)


def waveform_reach(subject: Subject) -> int:
    return max((pump.waveform._reach() for pump in subject.pumps), default=0)


def passes_zero(subject: Subject, kind: type[Lumped]) -> bool:
    """Whether the value of a part of some kind changes its sign without a jump."""
    waveforms = [w for leaf in subject.leaves if isinstance(leaf, kind) for w in leaf._waveforms()]
    ranges = [waveform._bounds() for waveform in waveforms if not waveform._jumps()]
    return any(np.any((low < -1e-12 * high) & (high > 0)) for low, high in ranges)


def resonances(circuits: list[Snapshot], points: int) -> Resonances:
    """Those of lumped circuits, each frozen at several instants."""
    found = [np.zeros((points, 1))]
    for circuit in circuits:
        varies = any(leaf._waveforms() for leaf in circuit.leaves())
        theta = np.linspace(0, 2 * np.pi, 8 if varies else 1, endpoint=False) + np.full((points, 1), 0.1)
        found.append(frozen_poles(Descriptor(circuit), theta)[0].reshape(points, -1))
    poles = np.nan_to_num(np.concatenate(found, axis=-1))
    ringing = np.where(np.abs(poles.real) > poles.imag, np.abs(poles.real), 0)
    return Resonances(ringing.max(axis=-1), (-poles.imag).max(axis=-1), np.abs(poles).max(axis=-1))


def singularities(subject: Subject) -> list[Array]:
    """The complex frequencies (Hz) at which a material is infinite."""
    values = [*subject.materials(), *(leaf.value for leaf in subject.leaves if isinstance(leaf, Admittance))]
    models = dict.fromkeys(value for value in values if isinstance(value, Material))
    return [subject.each(frequency) + 0j for model in models for frequency in model._singularities()]


def charging(subject: Subject) -> Array:
    """The fastest rate, as a frequency in Hz, at which a negative conductivity can build up charge."""
    rates = [
        subject.each(-bounds_of(layer.conductivity)[0])
        / (2 * np.pi * EPS0 * np.maximum(subject.each(np.abs(instant_value(layer.eps_r))), 1))
        for layer in subject.layers
    ]
    return reduce(np.maximum, rates, np.zeros(subject.size))


def amplifying(subject: Subject, limit: Array) -> Array:
    """The highest frequency, up to about `limit`, at which a layer has net gain.

    The tail of a gain line reaches every frequency, and is enough for a resonance that has no other loss.
    """
    highest, frequencies = np.zeros(subject.size), limit[:, None] * np.geomspace(1e-3, 1, 200)
    for layer in subject.layers if subject.has_gain else ():
        eps, mu = layer._medium(frequencies + 0j)
        gains = (np.imag(eps) > 0) | (np.imag(mu) > 0)
        highest = np.maximum(highest, 1.05 * (frequencies * gains).max(axis=-1))
    return highest


def gain_rises_beyond(subject: Subject, reach: Array) -> bool:
    """Whether a sphere's sheet has more gain above a frequency than below. High orders lose ever less."""
    assert isinstance(subject.model, Sphere)
    frequencies = reach[:, None] * np.geomspace(1e-4, 1e4, 160)
    for _, sheet in subject.model._shells() if subject.has_gain else ():
        if sheet is not None and not sheet._passive():
            admittance = sheet._mean_admittance(frequencies)
            gains = np.maximum(-admittance.real - 1e-12 * np.abs(admittance), 0)
            if np.any(gains[:, 80:].max(axis=-1) > 1.001 * gains[:, :80].max(axis=-1)):
                return True
    return False


def extent(subject: Subject, reach: Array) -> Extent:
    """The times of flight of the slowest waves that can ring, at frequencies up to `reach`."""
    host = np.zeros(subject.size)
    if isinstance(sphere := subject.model, Sphere):
        host = subject.each(sphere.radius * np.sqrt(sphere.host_eps_r * sphere.host_mu_r) / C0)
    delay, opaque, frequencies = host, False, reach[:, None] * np.linspace(0.043, 1, 16)
    for layer in subject.layers:
        eps, mu = layer._medium(frequencies + 0j)
        times = np.sqrt(eps * mu + np.zeros(frequencies.shape, complex)) * trailing(layer.radius) / C0
        ringing = np.where(np.abs(times.imag) < 0.3 * times.real, times.real, 0)
        delay = np.maximum(delay, ringing.max(axis=-1))
        lossy = np.abs(np.imag(eps * mu)) > 0
        opaque |= bool(np.any(lossy * 2 * np.pi * frequencies * np.abs(times.imag) > _OPAQUE))
    for leaf in subject.leaves:
        if isinstance(leaf, TransmissionLine):
            delay = delay + leaf.length * np.sqrt(leaf.eps_r) / C0
    return Extent(delay, host, opaque)


def orders_within(reach: Array, delay: Array) -> int:
    """The highest order whose waves can ring below a frequency. Beyond it the fields are quasi-static."""
    return math.ceil(1.1 * 2 * np.pi * (reach * delay).max()) + 2


def _sizes(pump: Pump) -> Array:
    """The size of a value through one period, along the last axis."""
    waveform = pump.waveform
    count = min(64 * 2 ** math.ceil(math.log2(waveform._reach())), 2**14)
    values = np.abs(waveform._values(np.arange(count) * (2 * np.pi / count)) + pump.base)
    if waveform._jumps():  # a pulse may be narrower than the spacing
        extremes = [np.abs(trailing(bound) + pump.base) + 0 * values[..., :1] for bound in waveform._bounds()]
        values = np.concatenate([values, *extremes], axis=-1)
    return np.maximum(values, _FLOOR * values.max(axis=-1, keepdims=True) + 1e-300)
