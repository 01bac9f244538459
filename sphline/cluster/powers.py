"""The cross sections of a solved group.

Extinction is what is scattered plus what flows into the spheres, since the optical theorem cancels to noise
for small ones.
"""

from typing import NamedTuple

import numpy as np

from sphline.base.checks import Array
from sphline.cluster.coupling import Truncation
from sphline.cluster.group import Group
from sphline.cluster.refinement import Sampled
from sphline.sphere.results.farfield import far_phases
from sphline.waves.expansion import listed_waves
from sphline.waves.translation.pairs import Translation


class Powers(NamedTuple):
    """In m², with the point first."""

    scattering: Array  # by harmonic
    heat: Array  # by sphere
    pump: Array  # by sphere
    extinction: Array
    noise: Array  # what spheres that are invisible may seem to scatter, with room to spare

    def centred(self, max_harmonic: int) -> Array:
        """The scattering in −K…K, which is 0 beyond the harmonics that were kept."""
        added = max_harmonic - self.scattering.shape[1] // 2
        return np.pad(self.scattering, ((0, 0), (added, added)))

    def change(self, coarse: "Powers") -> Array:
        """Scattering is judged against its own largest, which may be far below the heat."""
        top = max(self.scattering.shape[1], coarse.scattering.shape[1]) // 2
        scattering = [Sampled(x.centred(top), x.noise) for x in (self, coarse)]
        others = [
            Sampled(
                np.column_stack([x.extinction, x.heat, x.pump, x.heat.sum(1), x.pump.sum(1)]),
                x.noise + x.scattering.max(1),
            )
            for x in (self, coarse)
        ]
        return np.maximum(scattering[0].change(scattering[1]), others[0].change(others[1]))


def powers(group: Group, truncation: Truncation) -> Powers:
    exciting, taken = group.solution(truncation).exciting, np.empty((3, *group.shape))
    for member in group.members:
        taken[..., member.numbers] = member.powers(exciting)
    (heat, pump, inflow), scattering = taken, _radiated(group, truncation, outgoing(group, truncation))
    noise = 1e-18 * (group.radii**2).sum(1) * np.minimum(group.size, 1) ** 4
    return Powers(scattering, heat, pump, scattering.sum(1) + inflow.sum(1), noise)


def outgoing(group: Group, truncation: Truncation) -> Array:
    """The amplitudes B (m) of the waves that leave each sphere."""
    return group.solution(truncation).scattered * group.inverse_outgoing(truncation)


def joined(group: Group, sums: Array, max_harmonic: int, truncation: Truncation) -> Sampled:
    """The scattering in −K…K, where each harmonic below 0 Hz has joined the one opposite it.

    Harmonics p and q are opposite at the points where p + q = −`sums`, and none are where that is 0.
    """
    waves, (n, m), top = outgoing(group, truncation), listed_waves(truncation.order), truncation.harmonic
    phases = far_phases(truncation.order)[n - 1].T
    flip = np.where(m % 2, 1, -1) * phases.conj() / phases  # as in `Expansion.conjugate`
    for point in np.flatnonzero(sums):
        for q in range(-top, -(sums[point] // 2)):
            mirrored = waves[point, ..., top + q][..., np.arange(len(m)) - 2 * m].conj()
            waves[point, ..., top - sums[point] - q] += flip * mirrored
            waves[point, ..., top + q] = 0
    found = np.pad(_radiated(group, truncation, waves), ((0, 0), (max_harmonic,) * 2))
    return Sampled(found[:, top : top + 2 * max_harmonic + 1], np.zeros(len(sums)))


def _radiated(group: Group, truncation: Truncation, waves: Array) -> Array:
    """The power of all spheres' waves together, by harmonic."""
    k = group.wavenumbers(truncation.harmonic)
    together = waves + Translation(group.centres, k, truncation.order, threads=group.threads)(waves)
    moving = group.grid._resized(truncation.harmonic).frequencies != 0
    # Waves that cancel can leave a rounding error below zero.
    return np.maximum((waves.conj() * together).real.sum((1, 2, 3)), 0) * moving
