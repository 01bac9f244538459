"""An approximate inverse of the loop, from exact ones over short windows of harmonics.

The windows overlap, and each answers only for its middle half, where its own edges are not felt.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from sphline.base.checks import Array
from sphline.network.equations.faults import singular

_UNKNOWNS = 160  # in one window
_MOST_ENTRIES = 2**23


class Windows:
    """For x − echo·(ρ − its mean)·x, given echo (points, H, J, J) and ρ's coefficients from 0 up."""

    def __init__(self, echo: Array, series: Array) -> None:
        points, size, count, _ = echo.shape
        self._margin = max(1, min(_UNKNOWNS, _MOST_ENTRIES // (points * size * count)) // (4 * count))
        self._margin = min(self._margin, max(size // 4, 1))
        width, middle = 4 * self._margin, slice(self._margin * count, 3 * self._margin * count)
        offsets = (np.arange(width)[:, None] - np.arange(width))[..., None, None]
        rho = np.take(series, np.abs(offsets[..., 0, 0]), axis=1, mode="clip")
        rho = (rho.real * (offsets != 0) + 1j * rho.imag * np.sign(offsets)).swapaxes(2, 3)
        loops = self._cut(echo) @ rho.reshape(points, 1, width, count, -1)
        loops = np.eye(width * count) - loops.reshape(points, -1, width * count, width * count)
        try:
            rows = np.linalg.solve(loops.swapaxes(-1, -2), np.eye(width * count)[:, middle])
        except np.linalg.LinAlgError:
            raise singular() from None
        self._rows = rows.swapaxes(-1, -2)
        self.effort = size * count * (width * count) ** 2 / 40

    def apply(self, x: Array) -> Array:
        points, size, count, drives = x.shape
        windows = self._cut(x).reshape(*self._rows.shape[:2], -1, drives)
        return (self._rows @ windows).reshape(points, -1, count, drives)[:, :size]

    def _cut(self, values: Array) -> Array:
        """From (points, H, a, b) to (points, windows, harmonics of a window, a, b)."""
        hop = 2 * self._margin
        padded = np.pad(
            values, [(0, 0), (self._margin, self._margin + -values.shape[1] % hop), (0, 0), (0, 0)]
        )
        return np.moveaxis(sliding_window_view(padded, 2 * hop, axis=1)[:, ::hop], -1, 2)
