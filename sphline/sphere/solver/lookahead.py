"""What the time-invariant line and sheets do beyond the last harmonic, before that is trusted.

Two truncations agree if both miss the same thing, and a sharp waveform reaches every harmonic directly. So a
truncation must pass the last *feature* that could matter: 0 Hz, or a resonance of a sheet or a material. The
resonances of the cavities need no such care, since they recur and any long run of harmonics samples them.
"""

from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from sphline.base.checks import Array
from sphline.base.limits import MAX_HARMONIC
from sphline.base.values import trailing
from sphline.conversion.grid import HarmonicGrid
from sphline.conversion.waveforms import Waveform
from sphline.network.parts.elements import Element
from sphline.network.parts.lumped import Capacitor, Inductor
from sphline.sphere.model.parts import Layer
from sphline.sphere.solver.packing import Stack

_SAMPLED = np.geomspace(1e-2, MAX_HARMONIC, 256)  # harmonics above the drive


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


def _lumped_bound(sheets: list[Element]) -> Array:
    """About the highest frequency at which the inductors and capacitors could resonate, however joined."""
    reciprocals: dict[type, Any] = {Capacitor: 0.0, Inductor: 0.0}
    for leaf in (leaf for sheet in sheets for leaf in sheet._leaves()):
        if isinstance(leaf, Capacitor | Inductor):
            least = np.abs(leaf.value._bounds()[0] if isinstance(leaf.value, Waveform) else leaf.value)
            kind = Capacitor if isinstance(leaf, Capacitor) else Inductor
            reciprocals[kind] = reciprocals[kind] + 1 / np.where(least > 0, least, np.inf)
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
