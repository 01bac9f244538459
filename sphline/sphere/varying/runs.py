"""The static ends of the line: what lies below the first part that varies, and above the last.

Harmonics do not mix there, so one solution is carried through each, and leaves one equation at its end.
A *step* is a `Stretch`, or the admittance times η0 of the sheet at an interface, or None for no sheet.
"""

from typing import TypeAlias

import numpy as np

from sphline.base.checks import Array
from sphline.waves.stretch import Stretch, Wave

Step: TypeAlias = Stretch | Array | None


def carried(start: Wave, steps: list[Step], outward: bool) -> tuple[list[Wave], Array | float]:
    """A solution before and after each step, scaled to order 1 at the end, and the factor on `start`."""
    states: list[Wave] = [start]
    gains: list[Array | None] = []
    for step in steps:
        state = states[-1]
        if step is None:
            states.append(state)
            gains.append(None)
            continue
        gain: Array | float = 1.0
        if isinstance(step, Stretch):
            (regular, outgoing), far = (step.bottom, step.top) if outward else (step.top, step.bottom)
            gain = regular.cross(outgoing)
            state = far[0].times(state.cross(outgoing)).plus(far[1].times(regular.cross(state)))
        else:
            state = Wave(state.voltage, state.current + (step if outward else -step) * state.voltage)
        inverse = 1 / (np.abs(state.voltage) + np.abs(state.current))
        states.append(state.times(inverse))
        gains.append(gain * inverse)
    scale: Array | None = None
    for i, own in reversed(list(enumerate(gains))):
        if own is not None:
            scale = own if scale is None else scale * own
        if scale is not None:
            states[i] = states[i].times(scale)
    return states, 1.0 if scale is None else scale


def amplitude_of(wave: Wave, state: Wave) -> Array:
    """How much of a wave is in a state, by the larger of its voltage and current, whose digits are sure."""
    by_voltage = np.abs(wave.voltage) >= np.abs(wave.current)
    own = np.where(by_voltage, wave.voltage, wave.current)
    return np.where(by_voltage[..., None, :], state.voltage, state.current) / own[..., None, :]


def unseen_by(wave: Wave) -> Wave:
    """A state in which `amplitude_of` finds none of the wave."""
    by_voltage = np.abs(wave.voltage) >= np.abs(wave.current)
    return Wave(1.0 * ~by_voltage, 1.0 * by_voltage)
