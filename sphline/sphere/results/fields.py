"""The fields of one solved sphere."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sphline.base import checks
from sphline.base.checks import Array
from sphline.base.limits import MAX_HARMONIC
from sphline.conversion.grid import harmonic_index
from sphline.sphere.model.host import Host
from sphline.sphere.model.parts import Sphere
from sphline.sphere.results import farfield, nearfield
from sphline.sphere.results.efficiencies import Efficiencies
from sphline.sphere.results.field_methods import FieldMethods, in_time
from sphline.sphere.results.series import Scene
from sphline.sphere.results.spectrum import folded, interference, meeting_sums
from sphline.sphere.solver.task import Task
from sphline.waves.vectors import unit_vectors

# An error estimate below this may be rounding, and does not say that the harmonics failed to converge.
_ROUNDING_FLOOR = 1e-9
# Harmonics either side that are summed in time where a sharp waveform made `solve` choose more. Each costs a
# field of its own, and the sum rings at a jump however many there are.
_MOST_IN_TIME = 512


class Fields(FieldMethods):
    """Each field solves the lines again, with the harmonics and orders that it needs."""

    sphere: Sphere
    _scattered_by_harmonic: Callable[[], Array]
    _efficiencies: Efficiencies
    _task: Task
    _waves: Callable[..., Any]

    @property
    def error_estimate(self) -> Any:
        raise NotImplementedError

    def spectrum(self) -> tuple[Array, Array]:
        """The physical frequencies (Hz), ascending from 0, and the scattering efficiency at each.

        Two harmonics at opposite frequencies are one wave, so their fields are added before squaring. Where
        that happens at only some points of a batch, those list the frequency twice, the second time with 0.
        """
        grid, sums = self._grid, meeting_sums(self._grid, self.shape)
        powers = self._scattered_by_harmonic()
        if sums.any():
            # A harmonic too weak to keep for its own power still matters beside a strong one that it meets.
            scene = self._scene(sums.max() // 2 + 1)
            extra = scene.grid.max_harmonic - grid.max_harmonic
            powers += interference(scene, sums, self.max_order)[:, extra : extra + grid.size]
        frequencies, efficiencies = folded(self.frequencies.reshape(powers.shape), powers, sums)
        return frequencies.reshape(*self.shape, -1), efficiencies.reshape(*self.shape, -1)

    def sheet_current(self, directions: ArrayLike, harmonic: int = 0, *, sheet: int = -1) -> Array:
        """The complex surface current (A/m) where `directions` from the centre cross a sheet.

        `sheet` counts from the centre outward, and the default is the outermost. Sheets on one interface
        count as one, and so does the surface of a metal core.
        """
        units = self._fitting(unit_vectors("directions", directions))
        harmonic = checks.integer("harmonic", harmonic)
        current = nearfield.sheet_current(self._scene_of(harmonic), units.reshape(-1, 3), harmonic, sheet)
        return current.reshape(self.shape + units.shape)

    @property
    def _area(self) -> Any:
        return np.pi * self.sphere.radius**2

    def _scene(self, more_harmonics: int = 0) -> Scene:
        """Harmonics are added only to a count that was chosen and that converged."""
        task, grid = self._task, self._grid
        chosen = task.max_harmonic is None and grid.modulation is not None
        if more_harmonics and chosen and np.max(self.error_estimate) <= max(self.tol, _ROUNDING_FLOOR):
            grid = grid._resized(min(grid.max_harmonic + more_harmonics, MAX_HARMONIC))
        return Scene(self.sphere, self.source, grid, self.shape, self.tol, task.max_order, self._waves)

    def _scene_of(self, harmonic: int) -> Scene:
        """A scene whose truncation is as far beyond this harmonic as the result's is beyond harmonic 0."""
        scene = self._scene(abs(harmonic))
        harmonic_index("harmonic", harmonic, scene.grid.max_harmonic)
        return scene

    def _host(self, harmonic: int) -> Host:
        return self._scene().flat().host(harmonic)

    def _reference(self) -> Array:
        scene = self._scene().flat()
        return scene.source._reference(scene.sphere, scene.grid)

    def _backward(self) -> Array:
        return farfield.backward(self._flat(self.source)._terms())

    def _near_field(self, points: Array, harmonic: int, magnetic: bool, scattered: bool) -> Array:
        scene = self._scene_of(harmonic)
        total = np.zeros((scene.size, *points.shape), complex)
        for index, _, _, field in nearfield.near_fields(scene, points, [harmonic], magnetic, scattered):
            total[index] = field
        return total

    def _real_field(self, points: Array, times: Array, magnetic: bool, scattered: bool) -> Array:
        # The harmonics that settle a power leave a sum of amplitudes with half its digits.
        task, last = self._task, None
        if self._efficiencies.sharp and task.max_harmonic is None:
            last = task.grid.max_harmonic + _MOST_IN_TIME
        scene = self._scene(self.max_harmonic if last is None or self.max_harmonic < last else 0)
        last = min(scene.grid.max_harmonic, last or MAX_HARMONIC)
        total, harmonics = np.zeros((scene.size, len(times), *points.shape)), range(-last, last + 1)
        for index, part, p, field in nearfield.near_fields(scene, points, harmonics, magnetic, scattered):
            total[index] += in_time(field, part.host(p).omega, times)
        return total

    def _far_field(self, directions: Array, harmonic: int) -> Array:
        return farfield.scattered_far_field(self._scene_of(harmonic).flat(), directions, harmonic)

    def _shared_power(self, harmonic: int) -> Array:
        return farfield.shared_power(self._scene_of(harmonic), harmonic)
