"""What lights a sphere: the interface of every source, their sums, and the plane wave."""

from typing import Any, NamedTuple

import numpy as np

from sphline.base.checks import Array
from sphline.base.units import C0
from sphline.base.values import Value, frozen
from sphline.conversion.grid import HarmonicGrid
from sphline.sphere.parts import Sphere


class Drive(NamedTuple):
    """What the solver needs of a source, with the azimuthal index m summed away."""

    amplitudes: Array
    scaled: bool


class Source(Value):
    """An incident field."""

    def _harmonics(self) -> tuple[int, ...]:
        return (0,)

    def _least_order(self, sphere: Sphere, grid: HarmonicGrid) -> Any:
        return 0

    def _check(self, sphere: Sphere, grid: HarmonicGrid) -> None:
        pass

    def _drive(self, sphere: Sphere, grid: HarmonicGrid, max_order: int) -> Drive:
        index = (sphere.host_eps_r * sphere.host_mu_r) ** 0.5
        size = 2 * np.pi / C0 * grid.frequency * index * sphere.radius
        weights = np.sqrt(4.0 * np.arange(1, max_order + 1) + 2).repeat(2).reshape(1, -1, 2, 1, 1) + 0j
        return Drive(weights / np.reshape(size, (-1, 1, 1, 1, 1)), False)


@frozen
class PlaneWave(Source):
    """x̂·exp(−jkz), 1 V/m, in harmonic 0."""
