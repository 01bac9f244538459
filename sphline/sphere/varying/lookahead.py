"""What a sharp waveform may excite beyond the last harmonic, before that is trusted.

Two truncations agree if both miss the same resonance, and a jump sends a wave straight to every harmonic. By
reciprocity, harmonic p takes power in proportion to the field that an incoming wave of its frequency makes
where the sphere varies. With each waveform at its mean, it is cheap to see how that field changes with p.
"""

import numpy as np

from sphline.base.checks import Array
from sphline.base.units import ETA0
from sphline.conversion.grid import HarmonicGrid
from sphline.sphere.model.host import host_at
from sphline.sphere.model.parts import Layer, Sphere
from sphline.sphere.model.sources import Source
from sphline.sphere.solver.interfaces import interface_waves

_OCTAVES = 8  # of harmonics beyond the last
_MOST_PER_OCTAVE = 256
_ENTRIES_AT_ONCE = 200_000


def unseen_over_tail(sphere: Sphere, grid: HarmonicGrid, source: Source, max_order: int) -> float:
    """For one point: how far the power beyond the grid may be from the trend of its outermost octave.

    It is a multiple of that octave's power, where the trend is 1/p².
    """
    shells = [
        shell
        for i, (body, sheet) in enumerate(sphere._shells())
        if (isinstance(body, Layer) and body._varies) or (sheet is not None and sheet._waveforms())
        for shell in (max(i - 1, 0), i)
    ]
    drives = np.abs(grid._at(np.array(source._harmonics()), 1e-6)).ravel()
    lit = (np.abs(source._drive(sphere, grid, max_order)[0]) ** 2).sum(axis=2)
    weights = (lit.transpose(2, 0, 1) * _fields(sphere, drives, max_order, shells)[0]).sum(axis=0)

    levels = []
    for octave in range(-1, _OCTAVES):
        low = max(grid.max_harmonic, 2) * 2.0**octave
        p = np.unique(np.linspace(low + 1, 2 * low, _MOST_PER_OCTAVE).round())
        frequencies = np.abs(grid._at(np.concatenate([p, -p]), 1e-6)).ravel()
        parts = np.array_split(
            frequencies, 1 + len(frequencies) * max_order * len(shells) // _ENTRIES_AT_ONCE
        )
        found = (_fields(sphere, part, max_order, shells) for part in parts)
        levels.append(sum((fields * per_power * weights).sum() for fields, per_power in found) / len(p))
    change = np.abs(np.array(levels[1:]) / (levels[0] + 1e-300) - 1)
    return float(change @ 0.5 ** np.arange(1, _OCTAVES + 1))


def _fields(sphere: Sphere, frequencies: Array, max_order: int, shells: list[int]) -> tuple[Array, Array]:
    """|V|² + |η0 I|² at some interfaces for a unit scaled amplitude, and the factor for a unit power."""
    grid = HarmonicGrid(frequencies)
    waves = interface_waves(sphere, grid, max_order, (0,), sorted(set(shells)), range(1))
    fields = (np.abs(waves.voltage) ** 2 + np.abs(ETA0 * waves.inside) ** 2).sum(axis=(1, 4, 5))
    return fields, np.abs(host_at(sphere, grid, 0).inverse_outgoing(max_order))[..., None] ** 2
