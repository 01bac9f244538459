"""The spectrum at physical frequencies.

Where L = 2·frequency/modulation is whole, the harmonics p and q = −L − p have opposite frequencies. They are
then one wave, E_p + conj(E_q), whose power is theirs plus a term of interference.
"""

import math
from itertools import product

import numpy as np

from sphline.base.checks import Array, Shape
from sphline.conversion.grid import ROUNDING, HarmonicGrid
from sphline.sphere.results.farfield import far_phases
from sphline.sphere.results.series import Scene, chunks
from sphline.waves.expansion import overlap
from sphline.waves.radial import inverse_outgoing


def meeting_sums(grid: HarmonicGrid, shape: Shape) -> Array:
    """L at each point where it is whole and small enough to matter, and 0 elsewhere. Shape (P,)."""
    if grid.modulation is None:
        return np.zeros(math.prod(shape), int)
    ratio = np.broadcast_to(2 * grid.frequency / grid.modulation, shape).ravel()
    whole = np.rint(np.minimum(ratio, 2 * grid.max_harmonic))
    return np.where(abs(ratio - whole) <= ROUNDING * ratio, whole, 0).astype(int)


def interference(scene: Scene, sums: Array, max_order: int) -> Array:
    """The efficiency that each harmonic above 0 Hz gains from the one opposite it. Shape (P, H)."""
    gained, meeting = np.zeros((scene.size, scene.grid.size)), np.flatnonzero(sums)
    harmonics, top = scene.grid.harmonics, scene.grid.max_harmonic
    for points, part, _ in chunks(scene.part(meeting)._replace(max_order=max_order), lambda *_: []):
        opposite = -sums[meeting[points], None] - harmonics
        meets = (opposite < harmonics) & (opposite >= -top)
        far = _far_amplitudes(part, max_order)
        partner = np.take_along_axis(far, np.where(meets, opposite + top, 0)[:, None, None, None], -1)
        unit = np.sqrt(np.pi) * part.sphere.radius * part.source._reference(part.sphere, part.grid)
        incident = [(q, waves.times(1 / unit[:, None, None])) for q, waves in part.incident(max_order)]
        for (p, first), (q, second) in product(incident, repeat=2):
            terms = overlap(first.conjugate(), second)[..., None] * far[..., p, :] * partner[..., q, :]
            gained[meeting[points]] += 2 * meets * terms.real.sum((1, 2))
    return gained


def _far_amplitudes(scene: Scene, max_order: int) -> Array:
    """The far field of each mode and harmonic for a unit scaled amplitude, shape (P, N, kind, Q, H)."""
    host, grid = scene.host(0), scene.grid
    sizes = (host.k * host.radius)[:, None] * grid._nonzero / np.reshape(grid.frequency, (-1, 1))
    inverse = inverse_outgoing(sizes.ravel(), max_order).reshape(*sizes.shape, -1).swapaxes(1, 2)
    scattered = scene.waves(max_order, grid.harmonics.tolist()).scattered
    far = scattered * inverse[:, :, None, None] * far_phases(max_order)[..., None, None]
    return np.broadcast_to(far, (scene.size, *far.shape[1:]))


def folded(signed: Array, efficiencies: Array, sums: Array) -> tuple[Array, Array]:
    """Sort harmonics (P, H) by physical frequency, and join those that meet. Both results are (P, F)."""
    size = signed.shape[1]
    frequencies, efficiencies = abs(signed), efficiencies.copy()
    joined = (signed < 0) & (sums > 0)[:, None]
    points, negative = np.nonzero(joined)
    positive = size - 1 - sums[points] - negative
    efficiencies[points, positive] += efficiencies[points, negative]
    efficiencies[points, negative], frequencies[points, negative] = 0, frequencies[points, positive]
    # From the top harmonic down, so that of two which meet, the one that holds the power comes first.
    order = size - 1 - np.argsort(frequencies[:, ::-1], axis=1, kind="stable")
    order = order[:, ~np.take_along_axis(joined, order, 1).all(0)]
    # Two waves that cancel can leave a rounding error below zero.
    return np.take_along_axis(frequencies, order, 1), np.maximum(
        np.take_along_axis(efficiencies, order, 1), 0
    )
