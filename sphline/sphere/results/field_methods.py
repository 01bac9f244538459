"""What any solved scatterer tells about its fields, be it one sphere or many."""

import math
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from sphline.base import checks
from sphline.base.checks import Array, Real, Shape
from sphline.base.errors import InputError
from sphline.base.limits import check_memory
from sphline.conversion.grid import HarmonicGrid, harmonic_index
from sphline.sphere.model.host import Host
from sphline.sphere.model.sources import Source
from sphline.sphere.results import farfield
from sphline.waves.vectors import checked_vectors, unit_vectors


class FieldMethods:
    """The methods of a result that depend on the shape of the source.

    Points, directions and fields are Cartesian, along a last axis of length 3. Every model of a batch is
    taken at every point, so a field has the shape `self.shape + points.shape`.
    """

    source: Source
    tol: float
    shape: Shape
    max_harmonic: int
    max_order: int
    _grid: HarmonicGrid
    _task: Any
    _hooks: ClassVar[tuple[str, ...]] = ("_flat", "_grid", "_relative", "_reported", "_reshaped")

    @property
    def harmonics(self) -> Array:
        """The harmonic numbers −K…K."""
        return self._grid.harmonics

    @property
    def frequencies(self) -> Array:
        """Their signed frequencies in Hz, shape (..., 2K+1)."""
        return np.broadcast_to(self._grid.frequencies, (*self.shape, self._grid.size))

    def e_field(self, points: ArrayLike, harmonic: int = 0, *, scattered: bool = False) -> Array:
        """The complex peak E (V/m) of one harmonic at `points` (m).

        It is the total field, or if `scattered` the total less the incident field, inside a sphere too.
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

    def far_field(self, directions: ArrayLike, harmonic: int = 0, *, scattered: bool = True) -> Array:
        """The limit of r·exp(jkr)·E far along `directions`, in V, with the harmonic's signed k.

        `scattered=False` adds the dipoles' own field.
        """
        units = self._fitting(unit_vectors("directions", directions))
        listed, harmonic = units.reshape(-1, 3), checks.integer("harmonic", harmonic)
        dipoles = (
            [] if scattered else farfield.dipoles(self._flat(self.source), harmonic, "a total far field")
        )
        field = self._far_field(listed, harmonic)
        for dipole in dipoles:
            field += dipole._far_field(self._host(harmonic), listed)
        return field.reshape(self.shape + units.shape)

    def rcs(self, directions: ArrayLike | None = None, harmonic: int = 0) -> Real:
        """The radar cross section (m²) along `directions`, in both polarizations together.

        With no directions it is monostatic: back toward the source.
        """
        self.source._check_live()
        size = math.prod(self.shape)
        if directions is None:
            back = np.broadcast_to(self._backward(), (size, 1, 3))
            far, shape = self._far_field(back, checks.integer("harmonic", harmonic)), self.shape
        else:
            far = self.far_field(directions, harmonic)
            shape = far.shape[:-1]
        relative = far.reshape(size, -1, 3) / self._reference()[:, None, None]
        found = 4 * np.pi * (abs(relative) ** 2).sum(-1)
        return found.reshape(shape) if shape else found.item()

    def scattered_power(self, harmonic: int = 0) -> Real:
        """The mean power (W) scattered into one harmonic."""
        return self._reshaped(self._watts(checks.integer("harmonic", harmonic)))

    def radiated_power(self, harmonic: int = 0) -> Real:
        """The mean power (W) that reaches infinity in one harmonic, from dipoles and spheres together."""
        harmonic = checks.integer("harmonic", harmonic)
        return self._reshaped(self._direct_power(harmonic) + self._watts(harmonic))

    def dipole_power(self) -> Real:
        """The mean power (W) that the dipoles give to the field, whether it is radiated or absorbed."""
        farfield.dipoles(self.source, None, "dipole power")
        # The work against the field at a dipole would be a small part of a large reactive field. The balance
        # of powers gives the same without cancelling.
        return self._reshaped(self._watts(None) + sum(map(self._direct_power, self.source._harmonics())))

    def purcell_factor(self) -> Real:
        """`dipole_power()` over what the same dipoles give with no sphere."""
        power = np.reshape(self.dipole_power(), -1)
        self.source._check_live()
        alone = sum(map(self._own_power, self.source._harmonics()))
        if not np.all(alone > 0):
            raise InputError("the dipoles cancel each other, so there is no power to compare with")
        return self._reshaped(power / alone)

    # What each kind of result supplies. P counts the points of the flattened batch.

    def _host(self, harmonic: int) -> Host:
        raise NotImplementedError

    def _reference(self) -> Array:
        """The field (V/m) to whose intensity cross sections refer, shape (P or 1,)."""
        raise NotImplementedError

    def _backward(self) -> Array:
        """The direction toward the source, shape (P or 1, 1, 3)."""
        raise NotImplementedError

    def _cross_section(self, harmonic: int | None) -> Real:
        """That of scattering into a harmonic, or of extinction. It is finite for a source of no field."""
        raise NotImplementedError

    def _near_field(self, points: Array, harmonic: int, magnetic: bool, scattered: bool) -> Array:
        """The phasor at M points, shape (P, M, 3)."""
        raise NotImplementedError

    def _real_field(self, points: Array, times: Array, magnetic: bool, scattered: bool) -> Array:
        """The field at M points and T times, shape (P, T, M, 3)."""
        raise NotImplementedError

    def _far_field(self, directions: Array, harmonic: int) -> Array:
        """The scattered far field at unit vectors (D, 3) or (P, D, 3). Shape (P, D, 3)."""
        raise NotImplementedError

    def _shared_power(self, harmonic: int) -> Array:
        """What the dipoles' own wave and the scattered one add by interfering (W), shape (P,)."""
        raise NotImplementedError

    def _flat(self, value: Any) -> Any:
        """A part of the model, with its points along one axis."""
        index = np.unravel_index(np.arange(math.prod(self.shape)), self.shape) if self.shape else ()
        return value._take(self.shape, index)

    def _reshaped(self, values: Array) -> Any:
        return values.reshape(self.shape) if self.shape else values.item()

    def _relative(self, values: Any) -> Any:
        """Pass on what is relative to the incident intensity, unless there is none."""
        self.source._check_live()
        return values

    def _reported(self, harmonic: int) -> int:
        """Check a harmonic whose power is asked for. Only a truncation that was chosen may be passed."""
        harmonic = checks.integer("harmonic", harmonic)
        if self._task.max_harmonic is not None or self._grid.modulation is None:
            harmonic_index("harmonic", harmonic, self.max_harmonic)
        return harmonic

    def _fitting(self, vectors: Array, bytes_each: int = 16) -> Array:
        size = bytes_each * math.prod(self.shape) * vectors.size
        check_memory(size, "the field", "ask for fewer points at once")
        return vectors

    def _watts(self, harmonic: int | None) -> Array:
        return (
            np.reshape(self._cross_section(harmonic), -1) * self._reference() ** 2 / (2 * self._host(0).eta)
        )

    def _own_power(self, harmonic: int) -> Array:
        emitters = farfield.dipoles(self._flat(self.source), harmonic, "radiated power")
        return farfield.own_power(emitters, self._host(harmonic))

    def _direct_power(self, harmonic: int) -> Array:
        own = self._own_power(harmonic)
        return own + self._shared_power(harmonic) if harmonic in self.source._harmonics() else own

    def _phasor(self, points: ArrayLike, harmonic: int, magnetic: bool, scattered: bool) -> Array:
        places, harmonic = (
            self._fitting(checked_vectors("points", points)),
            checks.integer("harmonic", harmonic),
        )
        field = self._near_field(places.reshape(-1, 3), harmonic, magnetic, scattered)
        return field.reshape(self.shape + places.shape)

    def _instant(self, points: ArrayLike, time: ArrayLike, magnetic: bool, scattered: bool) -> Array:
        times = np.asarray(checks.real("time", time))
        places = self._fitting(checked_vectors("points", points), 8 * times.size)
        field = self._real_field(places.reshape(-1, 3), times.ravel(), magnetic, scattered)
        return field.reshape(self.shape + times.shape + places.shape)


def in_time(field: Array, omega: Array, times: Array) -> Array:
    """The real field of phasors (P, M, 3) at angular frequencies (P or 1,). Shape (P, T, M, 3)."""
    phase = omega[:, None] * times
    parts = np.stack([field.real, field.imag], axis=1).reshape(len(field), 2, -1)
    return (np.stack([np.cos(phase), -np.sin(phase)], axis=-1) @ parts).reshape(
        len(field), -1, *field.shape[1:]
    )
