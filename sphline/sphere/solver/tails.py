"""Sums over all harmonics, from those that were kept, where a waveform jumps.

A jump leaves power that falls as 1/p², so a plain sum up to K misses a share of 1/K. The harmonics from K/4
to K stand in for those beyond, with weights that make a sum of 1/p² exact. They rise and fall smoothly,
which averages out the ripple of the spectrum and spares the last harmonics, which the truncation spoils.
"""

from functools import lru_cache

import numpy as np

from sphline.base.checks import Array

_FEWEST = 8  # harmonics beyond the driven ones that can show a tail


@lru_cache(32)
def sum_weights(max_harmonic: int, farthest: int | None = None) -> Array:
    """The weight of each harmonic −K…K. `farthest` is that of the drive, or None if nothing jumps."""
    if farthest is None or max_harmonic - farthest < _FEWEST:
        return np.ones(2 * max_harmonic + 1)
    p, start, end = (
        np.arange(1.0, max_harmonic + 1),
        farthest + (max_harmonic - farthest) / 4,
        max_harmonic + 1,
    )
    angle = np.pi * np.clip((p - start) / (end - start), 0, 1)
    handed_over, bump = (angle - np.sin(2 * angle) / 2) / np.pi, np.sin(angle) ** 4
    beyond = 1 / (max_harmonic + 0.5) - 1 / (12 * (max_harmonic + 0.5) ** 3)  # Σ 1/p²
    weights = 1 - handed_over + bump * (beyond + (handed_over / p**2).sum()) / (bump / p**2).sum()
    return np.concatenate([weights[::-1], [1.0], weights])
