"""The efficiencies of a batch, which is all that a result keeps. Matrices and fields are found on request."""

from typing import NamedTuple

import numpy as np

from sphline.base.checks import Array, Shape
from sphline.conversion.ranges import warn_outside
from sphline.sphere.solver.tails import sum_weights
from sphline.sphere.solver.task import Task


class Efficiencies(NamedTuple):
    """Arrays run over the flat points of `shape`, which broadcasts to the shape of the result."""

    shape: Shape
    # Blocks of points with one truncation each: their flat numbers, and their efficiencies (points, 2K+1).
    scattering: list[tuple[Array, Array]]
    extinction: Array
    absorption: Array
    pump: Array
    error: Array
    max_harmonic: int
    max_order: int
    sharp: bool = False  # whether a sheet's waveform has jumps or corners, and the line solver met them
    tail_beyond: int | None = None  # where one jumps, the farthest driven harmonic

    def scattered(self, harmonic: int) -> Array:
        """The efficiency of one harmonic. It is 0 at a point that converged without it."""
        values = np.zeros(len(self.extinction))
        for points, block in self.scattering:
            if abs(harmonic) <= (kept := block.shape[1] // 2):
                values[points] = block[:, kept + harmonic]
        return values

    def scattered_by_harmonic(self) -> Array:
        """The same for every harmonic, shape (points, 2K+1)."""
        values = np.zeros((len(self.extinction), 2 * self.max_harmonic + 1))
        for points, block in self.scattering:
            missing = self.max_harmonic - block.shape[1] // 2
            values[points, missing : values.shape[1] - missing] = block
        return values

    def weights(self) -> Array:
        """What to multiply the powers of the harmonics by, for their sum to include those beyond."""
        return sum_weights(self.max_harmonic, self.tail_beyond)

    def scattered_in_all(self) -> Array:
        values = np.zeros(len(self.extinction))
        for points, block in self.scattering:
            values[points] = block.sum(axis=1)
        return values

    def warn_outside_tables(self, task: Task) -> None:
        """Warn if harmonics that took a table's end value carry power that matters."""
        if task.known is None or self.max_harmonic == 0:
            return
        grid = task.grid._resized(self.max_harmonic)
        power = self.scattered_by_harmonic()
        share = power / (power.sum(axis=-1, keepdims=True) + np.finfo(float).tiny)
        warn_outside(task.known, grid.frequencies, share.reshape(*self.shape, -1), task.tol)
