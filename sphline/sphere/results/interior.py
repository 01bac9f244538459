"""The field inside a layer that varies in time.

The voltages and currents at its ends fix the amplitude of each eigenwave, whose field is that of a static
medium. The field of a harmonic is the sum of these, weighted by that harmonic's share of each.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from sphline.base.checks import Array
from sphline.base.units import ETA0
from sphline.sphere.results.series import Scene
from sphline.waves.expansion import Expansion
from sphline.waves.profile import Media, Profiles, Samples, add_field
from sphline.waves.stretch import Stretch, Wave, combined

_FIELDS_AT_ONCE = 500_000  # of one eigenwave at one sample


class Interior:
    """One layer of a flat scene, with a given number of orders."""

    def __init__(self, scene: Scene, shell: int, max_order: int, magnetic: bool) -> None:
        bodies: list[Any] = [body for body, _ in scene.sphere._shells()]
        inner = bodies[shell - 1].radius if shell else None
        waves = scene.waves(max_order, scene.grid.harmonics.tolist(), range(max(shell - 1, 0), shell + 1))
        ends = [Wave(waves.voltage[:, -1], ETA0 * waves.inside[:, -1])]
        ends += [Wave(waves.voltage[:, 0], ETA0 * waves.outside[:, 0])] if shell else []
        copies, incident = (
            bodies[shell]._eigenwaves(np.atleast_2d(scene.grid._nonzero)),
            scene.incident(max_order),
        )
        self._scene, self._magnetic = scene, magnetic
        self._series: list[tuple[Array, Profiles, Expansion]] = []
        for medium in copies:
            stretch = Stretch(medium, inner, bodies[shell].radius, range(1, max_order + 1))
            shares = (medium.magnetic if magnetic else medium.electric) / len(copies)
            amplitudes = stretch.holding(*ends)
            for q, expansion in incident:
                self._series.append(
                    (shares, _profiles(stretch, amplitudes[..., [q], :], magnetic), expansion)
                )

    def fields(self, samples: Samples, harmonics: Sequence[int]) -> Array:
        """E or H, shape (P, harmonic, M, 3), at samples whose `layer` is 0 within it and −1 elsewhere."""
        count, size = self._scene.size, self._scene.grid.size
        rows = np.add(harmonics, self._scene.grid.max_harmonic)
        total = np.zeros((count, len(rows), *samples.points.shape[1:]), complex)
        step = max(1, _FIELDS_AT_ONCE // (count * size))
        for first in range(0, total.shape[2], step):
            points, distances, layer = (values[:, first : first + step] for values in samples)
            # Each eigenwave stands for a layer of its own, with its own copy of the samples.
            layers = np.where(layer[:, None] < 0, -1, np.arange(size)[:, None]).reshape(len(layer), -1)
            repeated = Samples(np.tile(points, (1, size, 1)), np.tile(distances, (1, size)), layers)
            for shares, profiles, expansion in self._series:
                each = np.zeros((count, layers.shape[1], 3), complex)
                add_field(each, repeated, profiles, expansion, self._magnetic)
                mixed = shares[:, rows] @ each.reshape(count, size, -1)
                total[:, :, first : first + step] += mixed.reshape(count, len(rows), -1, 3)
        return total


def _profiles(stretch: Stretch, amplitudes: Array, magnetic: bool) -> Profiles:
    """Those of all eigenwaves, as layers, for one column of amplitudes."""
    medium = stretch.medium
    media = Media(medium.wavenumber, 1j * ETA0 * medium.series, 1j / ETA0 * medium.shunt)

    def state(waves: list[Wave]) -> tuple[Array, Array]:
        voltage, current = (np.moveaxis(values[..., 0, :], -1, 1) for values in combined(waves, amplitudes))
        return voltage, current / ETA0

    inner, outer = (
        np.reshape(r, (-1, 1)) for r in (0.0 if stretch.inner is None else stretch.inner, stretch.outer)
    )
    profiles = media.fitted(inner, outer, state(stretch.bottom or stretch.top), state(stretch.top))
    return media.dual(profiles) if magnetic else profiles
