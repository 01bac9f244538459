"""From signed harmonics to physical frequencies."""

import numpy as np

from sphline.base.checks import Array
from sphline.conversion.grid import ROUNDING, HarmonicGrid


def physical_spectrum(grid: HarmonicGrid, phasors: Array) -> tuple[Array, Array]:
    """The frequencies, ascending from 0, and the peak phasors of Re Σ phasor·exp(j2πft). Both are (..., F).

    Two harmonics at opposite frequencies are one wave. Where that happens at only some points of a batch,
    those list the frequency twice, the second time with 0.
    """
    signed = np.broadcast_to(grid.frequencies, phasors.shape).reshape(-1, grid.size)
    values = phasors.reshape(signed.shape)
    values = np.where(signed > 0, values, np.where(signed < 0, values.conj(), values.real))
    order = np.argsort(np.abs(signed), axis=-1, kind="stable")
    frequencies, values = (np.take_along_axis(x, order, axis=-1) for x in (np.abs(signed), values))
    slack = ROUNDING * (frequencies + signed[:, grid.max_harmonic, None])
    repeated = np.diff(frequencies, prepend=-np.inf) <= slack
    values = np.where(repeated, 0, values + np.roll(values * repeated, -1, axis=-1))
    frequencies = np.where(repeated, np.roll(frequencies, 1, axis=-1), frequencies)
    kept, shape = ~repeated.all(axis=0), (*phasors.shape[:-1], -1)
    return frequencies[:, kept].reshape(shape), values[:, kept].reshape(shape)
