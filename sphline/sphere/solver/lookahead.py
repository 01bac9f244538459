"""What the time-invariant line and sheets do beyond the last harmonic, before that is trusted.

Two truncations agree if both miss the same thing, and a sharp waveform reaches every harmonic directly. So a
truncation must pass the last *feature* that could matter: 0 Hz, or a resonance of a sheet or a material. The
resonances of the cavities recur, so any long run of harmonics samples them once it has reached the first.
Short of that, or of another transient that follows a jump, two truncations differ by less than their error.
"""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from sphline.base.checks import Array
from sphline.base.limits import MAX_HARMONIC
from sphline.base.units import C0
from sphline.base.values import trailing
from sphline.conversion.grid import HarmonicGrid
from sphline.network.parts.elements import Element
from sphline.network.parts.lumped import Capacitor, Conductor, Inductor, Reactive, Resistor, Switch
from sphline.network.parts.part import bounds_of
from sphline.sphere.model.parts import Layer
from sphline.sphere.solver.packing import Stack, surroundings_of

_SAMPLED = np.geomspace(1e-2, MAX_HARMONIC, 256)  # harmonics above the drive
_ECHOES = 3  # times the harmonic of a crossing, for the waves that an ideal switch traps


class Feature(NamedTuple):
    """Each field has the shape of the points, or broadcasts to it."""

    harmonic: Array  # its distance from harmonic 0
    weight: Array  # the relative error that a truncation short of it may have, unawares


def features(stack: Stack, grid: HarmonicGrid, jumps: bool) -> list[Feature]:
    """A jump gives harmonic p a share 1/p² of the power, and a corner 1/p⁴.

    A single harmonic, as at 0 Hz, can return some tens of times its share. A resonance that rings between
    the jumps can take that of all the harmonics around it. Features beyond any truncation are left out.
    """
    modulation: Any = grid.modulation
    sheets = [*stack.varying.values(), *(sheet for _, sheet in stack.shells if sheet is not None)]
    layers = [body for body, _ in stack.shells if isinstance(body, Layer)]
    resonance, fall = (
        np.maximum(_lumped_bound(sheets), _last_crossing(sheets, layers, grid)),
        2 if jumps else 4,
    )
    zero, mirrored = grid.frequency / modulation + 1, (grid.frequency + resonance) / modulation + 1
    return [
        Feature(zero, (zero < MAX_HARMONIC) * 30 / np.power(zero, fall)),
        Feature(mirrored, ((resonance > 0) & (mirrored < MAX_HARMONIC)) * 3 / mirrored ** (fall - 1)),
    ]


class Transients(NamedTuple):
    """About the highest harmonics of what follows a jump, at each point. 0 stands for none."""

    slow: Array  # the RC and L/R decays in the sheets that vary, and the echoes in the layers
    pumped: Array  # the decays of the inductors and capacitors that jump themselves
    crossing: Array  # a wave that runs across the sphere


def transients(stack: Stack, grid: HarmonicGrid) -> Transients:
    modulation: Any = grid.modulation
    crossing, pumped = C0 / (2 * np.pi * modulation * stack.sphere.radius), np.zeros(())
    slow = crossing / _faintest_loss(stack, grid)  # beyond this, what escaped is absorbed instead
    for shell, sheet in stack.varying.items():
        siemens = surroundings_of(stack, shell, grid)[..., 0]
        ohms, ideal = 1 / siemens, np.zeros((), bool)
        for resistance in _resistances(sheet):
            real = (resistance > 0) & (resistance < np.inf)
            finite = np.where(real, resistance, 1)
            ohms, siemens, ideal = ohms + real * finite, siemens + real / finite, ideal | ~real
        slow = np.maximum(slow, ideal * _ECHOES * crossing)
        for store in (leaf for leaf in sheet._leaves() if isinstance(leaf, Reactive)):
            rate = (siemens if isinstance(store, Capacitor) else ohms) / store._least()
            harmonic = rate / (2 * np.pi * modulation)
            slow = np.maximum(slow, np.where(ideal, np.inf, harmonic))
            if any(waveform._jumps() for waveform in store._waveforms()):
                pumped = np.maximum(pumped, harmonic)
    return Transients(slow, pumped, crossing)


def _faintest_loss(stack: Stack, grid: HarmonicGrid) -> Array:
    """The least |Im n| of the lossy layers at the highest harmonic, or infinity."""
    least = np.full(1, np.inf)
    for layer in (body for body, _ in stack.shells if isinstance(body, Layer)):
        eps, mu = layer._medium(grid._nonzero[..., -1:])
        loss = np.abs(np.sqrt(eps * mu + 0j).imag)
        least = np.minimum(least, np.where(loss > 0, loss, np.inf))
    return least[..., 0]


def _resistances(sheet: Element) -> Iterator[Array]:
    """The extreme values of each resistance in a sheet."""
    for leaf in sheet._leaves():
        if isinstance(leaf, Switch):
            yield from map(np.asarray, (leaf.r_on, leaf.r_off))
        elif isinstance(leaf, Resistor | Conductor):
            for value in map(np.abs, bounds_of(leaf.value)):
                with np.errstate(divide="ignore"):
                    resistance = 1 / value if isinstance(leaf, Conductor) else value
                yield resistance


def _lumped_bound(sheets: list[Element]) -> Array:
    """About the highest frequency at which the inductors and capacitors could resonate, however joined."""
    reciprocals: dict[type, Any] = {Capacitor: 0.0, Inductor: 0.0}
    for leaf in (leaf for sheet in sheets for leaf in sheet._leaves()):
        if isinstance(leaf, Capacitor | Inductor):
            kind = Capacitor if isinstance(leaf, Capacitor) else Inductor
            reciprocals[kind] = reciprocals[kind] + 1 / leaf._least()
    return np.sqrt(reciprocals[Capacitor] * reciprocals[Inductor]) / (2 * np.pi)


def _last_crossing(sheets: list[Element], layers: list[Layer], grid: HarmonicGrid) -> Array:
    """The highest frequency at which a sheet's susceptance changes sign, or an eps_r or mu_r does, or 0."""
    frequencies = trailing(grid.frequency) + _SAMPLED * trailing(grid.modulation)
    curves = []
    # A user's function need not be defined this far out, and then has nothing to show.
    for sheet in sheets:
        with suppress(ValueError), np.errstate(all="ignore"):
            curves.append(np.imag(sheet._mean_admittance(frequencies)))
    for layer in layers:
        if callable(layer.eps_r) or callable(layer.mu_r):
            with suppress(ValueError), np.errstate(all="ignore"):
                curves += [np.real(values) + 0 * frequencies for values in layer._medium(frequencies)]
    last = np.zeros(())
    for signs in map(np.sign, curves):
        last = np.maximum(last, ((signs[..., 1:] * signs[..., :-1] < 0) * frequencies[..., 1:]).max(axis=-1))
    return last
