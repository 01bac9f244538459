"""Fields as coefficients of spherical waves, each written about the axis that suits it.

A plane wave or a dipole needs only |m| ≤ 1 about its own axis, so its fields cost N terms and not N².
"""

import math
from typing import NamedTuple

import numpy as np

from sphline.base.checks import Array
from sphline.compiled.compiling import kernel
from sphline.compiled.lanes import LANES, complex_packs, read, spread, write
from sphline.waves.angular import SPINS, Recurrence, recurrence, sum_harmonics, wigner


class Expansion(NamedTuple):
    """Coefficients at P points, of X for TE waves and of Z for TM waves.

    Either every |m| is at most 1, or the frame is the laboratory's.
    """

    frame: Array  # (P or 1, 3, 3): the rows are its x, y and z axes
    m: Array  # (M,), ascending
    coefficients: Array  # (P or 1, N, kind, M)

    def times(self, factors: Array) -> "Expansion":
        """Multiply by factors of shape (P or 1, N, kind or 1)."""
        return self._replace(coefficients=self.coefficients * factors[..., None])

    def conjugate(self) -> "Expansion":
        """The complex conjugate of the pattern, by conj(X_m) = (−1)^(m+1) X_−m."""
        flipped = self.coefficients.conj() * np.where(self.m % 2, 1, -1)
        return Expansion(self.frame, -self.m[::-1], flipped[..., ::-1])

    def listed(self) -> Array:
        """Every wave in the laboratory's frame, shape (P or 1, kind, wave). See `listed_waves`."""
        top = self.coefficients.shape[1]
        if np.abs(self.m).max() <= 1:
            table = _turned(self, np.eye(3)[None], np.arange(-top, top + 1))
        else:
            table = np.zeros((*self.coefficients.shape[:3], 2 * top + 1), complex)
            table[..., self.m + top] = self.coefficients
        n, m = listed_waves(top)
        return table.swapaxes(1, 2)[:, :, n - 1, m + top]

    def sizes(self) -> Array:
        """A bound on the pattern of each mode, shape (P or 1, N, kind)."""
        return np.abs(self.coefficients).sum(-1) * _norms(self.coefficients.shape[1])[:, None]

    def prepared(self, count: int) -> tuple[Array, Recurrence, Array]:
        """The frames, table and coefficients that `sum_harmonics` takes, for `count` points."""
        max_order = self.coefficients.shape[1]
        coefficients = np.empty((count, *self.coefficients.shape[1:]), complex)
        coefficients[:] = self.coefficients * _norms(max_order)[:, None, None]
        frames = np.empty((count, 3, 3))
        frames[:] = self.frame
        return frames, recurrence(self.m, max_order), coefficients

    def pattern(self, directions: Array) -> Array:
        """The tangential field Σ (a X + b Z) at unit vectors (P or 1, D, 3), shape (P or 1, D, 3)."""
        count = max(len(self.frame), len(self.coefficients), len(directions))
        out = np.empty((count, directions.shape[1], 3), complex)
        _pattern(directions.swapaxes(1, 2).copy(), *self.prepared(count), out)
        return out


def along_axis(axis: Array, vector: Array, on_x: Array, on_z: Array, on_y: Array | None = None) -> Expansion:
    """The expansion with TE coefficients f X*·v and TM coefficients (g Z* + h Y* r̂)·v, taken at r̂ = `axis`.

    `axis` and v = `vector` have shape (P or 1, 3); f, g and h = `on_x`, `on_z` and `on_y` have (P or 1, N).
    """
    frame = frame_about(axis)
    x, y, z = np.moveaxis(frame @ vector[..., None], 1, 0)
    minus, plus = (x + 1j * y) / 2, (x - 1j * y) / 2
    te, tm = [on_x * minus, on_x * plus], [-1j * on_z * minus, 1j * on_z * plus]
    if on_y is not None:
        te.insert(1, np.zeros(1))
        tm.insert(1, on_y * z)
    terms = np.stack(np.broadcast_arrays(*te, *tm), axis=-1)
    coefficients = terms.reshape(*terms.shape[:2], 2, -1) * _norms(terms.shape[1])[:, None, None]
    return Expansion(frame, SPINS[::2] if on_y is None else SPINS, coefficients)


def frame_about(axis: Array) -> Array:
    """Rows θ̂, φ̂ and r̂ at unit vectors (..., 3), with φ = 0 on the z axis."""
    x, y, z = axis[..., 0], axis[..., 1], axis[..., 2]
    sin = np.hypot(x, y)
    phi = np.where(sin > 0, np.arctan2(y, x), 0.0)
    c, s = np.cos(phi), np.sin(phi)
    return np.stack([z * c, z * s, -sin, -s, c, 0 * c, x, y, z], axis=-1).reshape(*axis.shape, 3)


def overlap(first: Expansion, second: Expansion) -> Array:
    """Σ conj(first)·second over m, in a common frame. Shape (P or 1, N, kind)."""
    if np.array_equal(first.frame, second.frame):
        _, i, j = np.intersect1d(first.m, second.m, return_indices=True)
        return (first.coefficients[..., i].conj() * second.coefficients[..., j]).sum(-1)
    if np.abs(second.m).max() > 1:
        return overlap(second, first).conj()
    return (first.coefficients.conj() * _turned(second, first.frame, first.m)).sum(-1)


def _turned(waves: Expansion, frame: Array, m: Array) -> Array:
    """The coefficients, for some m in another frame, of waves whose own |m| are at most 1."""
    # Euler's angles of their frame within the other. The last is found from the other two, so that it
    # makes up for the first being arbitrary where the axes are parallel.
    axes = waves.frame @ frame.swapaxes(1, 2)
    local = frame_about(axes[:, 2])
    alpha = np.arctan2(-local[:, 1, 0], local[:, 1, 1])
    gamma = np.arctan2((axes[:, 0] * local[:, 1]).sum(-1), (axes[:, 0] * local[:, 0]).sum(-1))
    d = wigner(axes[:, 2, 2], -local[:, 0, 2], m, waves.coefficients.shape[1])
    own = waves.coefficients * np.exp(-1j * gamma[:, None] * waves.m)[:, None, None]
    return (own @ d[..., waves.m + 1].swapaxes(2, 3)) * np.exp(-1j * alpha[:, None] * m)[:, None, None]


def listed_waves(max_order: int) -> tuple[Array, Array]:
    """n and m of each wave, in a list by n and then by m. Wave (n, m) has the place n(n+1) + m − 1."""
    places = np.arange(1, (max_order + 1) ** 2)
    n = np.sqrt(places).astype(int)
    return n, places - n * (n + 1)


def order_of(count: int) -> int:
    """The top order in such a list."""
    return math.isqrt(count + 1) - 1


def from_list(waves: Array) -> Expansion:
    """The expansion of listed waves (P, kind, wave), in the laboratory's frame."""
    top = order_of(waves.shape[2])
    (n, m), table = listed_waves(top), np.zeros((len(waves), 2, top, 2 * top + 1), complex)
    table[:, :, n - 1, m + top] = waves
    return Expansion(np.eye(3)[None], np.arange(-top, top + 1), table.swapaxes(1, 2))


def powers_of_j(max_order: int) -> Array:
    """jⁿ for n = 1…N, exactly."""
    return np.array([1, 1j, -1, -1j])[np.arange(1, max_order + 1) % 4]


def _norms(max_order: int) -> Array:
    return np.sqrt((2 * np.arange(1, max_order + 1) + 1) / (4 * np.pi))


@kernel
def _pattern(directions: Array, frames: Array, table: Recurrence, coefficients: Array, out: Array) -> None:
    weights = complex_packs((coefficients.shape[1], 3))
    for n in range(len(weights)):
        weights[n, 0], weights[n, 1], weights[n, 2] = spread(1 + 0j), spread(1 + 0j), spread(0j)
    for p in range(len(out)):
        at = directions[p % len(directions)]
        for first in range(0, out.shape[1], LANES):
            direction = read(at, (0, first)), read(at, (1, first)), read(at, (2, first))
            field = sum_harmonics(direction, frames[p], table, coefficients[p], weights)
            for axis in range(3):
                write(out[p], (first, axis), field[axis])
