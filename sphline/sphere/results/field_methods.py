"""What a solved sphere tells about its fields."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sphline.base import checks
from sphline.base.checks import Array, Real, Shape
from sphline.base.errors import InputError
from sphline.base.limits import MAX_HARMONIC, check_memory
from sphline.conversion.grid import HarmonicGrid, harmonic_index
from sphline.sphere.model.parts import Sphere
from sphline.sphere.model.sources import Source
from sphline.sphere.results import farfield, nearfield
from sphline.sphere.results.series import Scene
from sphline.sphere.results.spectrum import folded, interference, meeting_sums
from sphline.sphere.solver.task import Task
from sphline.waves.vectors import checked_vectors, unit_vectors

# An error estimate below this may be rounding, and does not say that the harmonics failed to converge.
_ROUNDING_FLOOR = 1e-9


class Fields:
    """The methods of a sphere's result that depend on the shape of the source.

    Points, directions and fields are Cartesian, along a last axis of length 3. Every model of a batch is
    taken at every point, so a field has the shape `self.shape + points.shape`.
    """

    sphere: Sphere
    source: Source
    tol: float
    shape: Shape
    max_harmonic: int
    max_order: int
    q_sca: Callable[..., Any]
    q_ext: Callable[..., Any]
    _grid: HarmonicGrid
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
        grid, sums = self._grid, meeting_sums(self._scene())
        powers = np.stack([np.reshape(self.q_sca(p), -1) for p in grid.harmonics], axis=-1)
        if sums.any():
            # A harmonic too weak to keep for its own power still matters beside a strong one that it meets.
            scene = self._scene(sums.max() // 2 + 1)
            extra = scene.grid.max_harmonic - grid.max_harmonic
            powers += interference(scene, sums, self.max_order)[:, extra : extra + grid.size]
        signed = np.broadcast_to(grid.frequencies, (*self.shape, grid.size)).reshape(powers.shape)
        frequencies, efficiencies = folded(signed, powers, sums)
        return frequencies.reshape(*self.shape, -1), efficiencies.reshape(*self.shape, -1)

    def e_field(self, points: ArrayLike, harmonic: int = 0, *, scattered: bool = False) -> Array:
        """The complex peak E (V/m) of one harmonic at `points` (m).

        It is the total field, or if `scattered` the total less the incident field, inside the sphere too.
        A point on an interface counts as outside it.
        """
        return self._phasor(points, harmonic, False, scattered)

    def h_field(self, points: ArrayLike, harmonic: int = 0, *, scattered: bool = False) -> Array:
        """The complex peak H (A/m) of one harmonic, as `e_field` gives E."""
        return self._phasor(points, harmonic, True, scattered)

    def e_field_at(self, points: ArrayLike, time: ArrayLike, *, scattered: bool = False) -> Array:
        """The real E (V/m) at `time` (s), summed over all harmonics.

        Its shape is `self.shape + time.shape + points.shape`.
        """
        return self._instant(points, time, False, scattered)

    def h_field_at(self, points: ArrayLike, time: ArrayLike, *, scattered: bool = False) -> Array:
        """The real H (A/m) at `time` (s), as `e_field_at` gives E."""
        return self._instant(points, time, True, scattered)

    def sheet_current(self, directions: ArrayLike, harmonic: int = 0, *, sheet: int = -1) -> Array:
        """The complex surface current (A/m) where `directions` from the centre cross a sheet.

        `sheet` counts from the centre outward, and the default is the outermost. Sheets on one interface
        count as one, and so does the surface of a metal core.
        """
        units = self._fitting(unit_vectors("directions", directions))
        scene, harmonic = self._scene_of(harmonic)
        current = nearfield.sheet_current(scene, units.reshape(-1, 3), harmonic, sheet)
        return current.reshape(self.shape + units.shape)

    def far_field(self, directions: ArrayLike, harmonic: int = 0, *, scattered: bool = True) -> Array:
        """The limit of r·exp(jkr)·E far along `directions`, in V, with the harmonic's signed k.

        `scattered=False` adds the dipoles' own field.
        """
        units = self._fitting(unit_vectors("directions", directions))
        scene, harmonic = self._scene_of(harmonic)
        scene, listed = scene.flat(), units.reshape(-1, 3)
        dipoles = [] if scattered else farfield.dipoles(scene, harmonic, "a total far field")
        field = farfield.scattered_far_field(scene, listed, harmonic)
        for dipole in dipoles:
            field += dipole._far_field(scene.host(harmonic), listed)
        return field.reshape(self.shape + units.shape)

    def rcs(self, directions: ArrayLike | None = None, harmonic: int = 0) -> Real:
        """The radar cross section (m²) along `directions`, in both polarizations together.

        With no directions it is monostatic: back toward the source.
        """
        scene, harmonic = self._scene_of(harmonic)
        scene = scene.flat()
        if directions is None:
            far = farfield.scattered_far_field(scene, farfield.backward(scene), harmonic)
            shape = self.shape
        else:
            far = self.far_field(directions, harmonic)
            shape = far.shape[:-1]
        relative = (
            far.reshape(scene.size, -1, 3) / scene.source._reference(scene.sphere, scene.grid)[:, None, None]
        )
        return _shaped(4 * np.pi * (abs(relative) ** 2).sum(-1), shape)

    def scattered_power(self, harmonic: int = 0) -> Real:
        """The mean power (W) scattered into one harmonic."""
        return _shaped(self._watts(self.q_sca(harmonic)), self.shape)

    def radiated_power(self, harmonic: int = 0) -> Real:
        """The mean power (W) that reaches infinity in one harmonic, from dipoles and the sphere together."""
        scene, harmonic = self._scene_of(harmonic)
        direct = farfield.own_power(scene, harmonic) + farfield.shared_power(scene, harmonic)
        return _shaped(direct + self._watts(self.q_sca(harmonic)), self.shape)

    def dipole_power(self) -> Real:
        """The mean power (W) that the dipoles give to the field, whether it is radiated or absorbed."""
        scene = self._scene()
        farfield.dipoles(scene, None, "dipole power")
        # The work against the field at a dipole would be a small part of a large reactive field. The balance
        # of powers gives the same without cancelling.
        power = self._watts(self.q_ext())
        for harmonic in self.source._harmonics():
            power = power + farfield.own_power(scene, harmonic) + farfield.shared_power(scene, harmonic)
        return _shaped(power, self.shape)

    def purcell_factor(self) -> Real:
        """`dipole_power()` over what the same dipoles give with no sphere."""
        power = np.reshape(self.dipole_power(), -1)
        alone = sum(farfield.own_power(self._scene(), harmonic) for harmonic in self.source._harmonics())
        if not np.all(alone > 0):
            raise InputError("the dipoles cancel each other, so there is no power to compare with")
        return _shaped(power / alone, self.shape)

    def _scene(self, more_harmonics: int = 0) -> Scene:
        """Harmonics are added only to a count that was chosen and that converged."""
        task, grid = self._task, self._grid
        chosen = task.max_harmonic is None and grid.modulation is not None
        if more_harmonics and chosen and np.max(self.error_estimate) <= max(self.tol, _ROUNDING_FLOOR):
            grid = grid._resized(min(grid.max_harmonic + more_harmonics, MAX_HARMONIC))
        return Scene(self.sphere, self.source, grid, self.shape, self.tol, task.max_order, self._waves)

    def _scene_of(self, harmonic: int) -> tuple[Scene, int]:
        """A scene whose truncation is as far beyond this harmonic as the result's is beyond harmonic 0."""
        harmonic = checks.integer("harmonic", harmonic)
        scene = self._scene(abs(harmonic))
        harmonic_index("harmonic", harmonic, scene.grid.max_harmonic)
        return scene, harmonic

    def _fitting(self, vectors: Array, bytes_each: int = 16) -> Array:
        size = bytes_each * math.prod(self.shape) * vectors.size
        check_memory(size, "the field", "ask for fewer points at once")
        return vectors

    def _watts(self, efficiency: Real) -> Array:
        scene = self._scene().flat()
        host, reference = scene.host(0), scene.source._reference(scene.sphere, scene.grid)
        return np.reshape(efficiency, -1) * np.pi * (host.radius * reference) ** 2 / (2 * host.eta)

    def _phasor(self, points: ArrayLike, harmonic: int, magnetic: bool, scattered: bool) -> Array:
        places = self._fitting(checked_vectors("points", points))
        scene, harmonic = self._scene_of(harmonic)
        listed, harmonics = places.reshape(-1, 3), [harmonic]
        total = np.zeros((scene.size, *listed.shape), complex)
        for index, _, _, field in nearfield.near_fields(scene, listed, harmonics, magnetic, scattered):
            total[index] = field
        return total.reshape(self.shape + places.shape)

    def _instant(self, points: ArrayLike, time: ArrayLike, magnetic: bool, scattered: bool) -> Array:
        # The harmonics that settle a power leave a sum of amplitudes with half its digits.
        times, scene = np.asarray(checks.real("time", time)), self._scene(self.max_harmonic)
        places = self._fitting(checked_vectors("points", points), 8 * times.size)
        listed, harmonics = places.reshape(-1, 3), scene.grid.harmonics.tolist()
        total = np.zeros((scene.size, times.size, places.size))
        for index, part, p, field in nearfield.near_fields(scene, listed, harmonics, magnetic, scattered):
            phase = part.host(p).omega[:, None] * times.ravel()
            parts = np.stack([field.real, field.imag], axis=1).reshape(len(index), 2, -1)
            total[index] += np.stack([np.cos(phase), -np.sin(phase)], axis=-1) @ parts
        return total.reshape(self.shape + times.shape + places.shape)


def _shaped(values: Array, shape: Shape) -> Real:
    return values.reshape(shape) if shape else values.item()
