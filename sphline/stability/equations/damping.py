"""Pumps that can never supply what the loss beside them spends.

A capacitor takes the power d(½Cv²)/dt + ½C′v², so with a conductance of at least −C′/2 across it the pair is
passive. So is an inductor with a resistance in series, and a dielectric with a conductivity.
"""

from typing import Any

import numpy as np

from sphline.base.checks import Real
from sphline.base.units import EPS0
from sphline.conversion.waveforms import Waveform
from sphline.network.parts.elements import Joined, Parallel
from sphline.network.parts.lumped import Capacitor, Conductor, Inductor, Resistor
from sphline.network.parts.part import Part, bounds_of
from sphline.sphere.model.parts import Layer

_LONGEST = 64  # harmonics of a waveform whose slope is bounded


def damped_part(part: Part, modulation: Real) -> bool:
    """Whether it is passive, or a joint of elements whose own loss outweighs their pumps."""
    if part._passive():
        return True
    if not isinstance(part, Joined):
        return False
    store, direct, inverse = (
        (Capacitor, Conductor, Resistor) if isinstance(part, Parallel) else (Inductor, Resistor, Conductor)
    )
    margin: Any = 0.0
    for element in part.parts:
        if isinstance(element, store) and isinstance(element.value, Waveform):
            margin = margin - _supply(element.value, modulation)
        elif not damped_part(element, modulation):
            return False
        elif isinstance(element, direct):
            margin = margin + bounds_of(element.value)[0]
        elif isinstance(element, inverse):
            margin = margin + 1 / np.maximum(bounds_of(element.value)[1], 1e-300)
    return bool(np.all(margin >= 0))


def damped_dielectric(layer: Layer, modulation: Real) -> bool:
    """Whether its eps_r is a waveform that its conductivity outweighs."""
    return isinstance(layer.eps_r, Waveform) and bool(
        np.all(EPS0 * _supply(layer.eps_r, modulation) <= bounds_of(layer.conductivity)[0])
    )


def _supply(waveform: Waveform, modulation: Real) -> Any:
    """A bound on −w′/2. It is NaN for a waveform that is sharp or not positive."""
    if waveform._jumps() or (half := (series := waveform._series(_LONGEST)).shape[-1] // 2) == _LONGEST:
        return np.nan
    slope = np.abs(series * np.arange(-half, half + 1)).sum(axis=-1)
    return np.where(waveform._bounds()[0] > 0, np.pi * modulation * slope, np.nan)
