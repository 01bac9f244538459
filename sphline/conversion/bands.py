"""Banded conversion matrices, stored by diagonal.

A *band* is an array of shape (..., H, 2b+1) whose entry [p, b + d] is the matrix entry (p, p − d). A Toeplitz
matrix has the same row everywhere, so its second-last axis has length 1 and the row is its Fourier series.
"""

import numpy as np

from sphline.base.checks import Array
from sphline.conversion.matrix import check_matrix_memory

IDENTITY = np.ones((1, 1))
IDENTITY.flags.writeable = False


def resize(band: Array, half_width: int) -> Array:
    """Pad with zeros, or cut, to `half_width` diagonals either side of the main one."""
    own = band.shape[-1] // 2
    if own >= half_width:
        return band[..., own - half_width : own + half_width + 1]
    wide = np.zeros((*band.shape[:-1], 2 * half_width + 1), dtype=band.dtype)
    wide[..., half_width - own : half_width + own + 1] = band
    return wide


def add(first: Array, second: Array) -> Array:
    half_width = max(first.shape[-1], second.shape[-1]) // 2
    return resize(first, half_width) + resize(second, half_width)


def dense(band: Array, size: int) -> Array:
    """Return the full matrix over `size` harmonics."""
    check_matrix_memory(band.shape[:-2], size)
    half_width = band.shape[-1] // 2
    band = np.broadcast_to(band, (*band.shape[:-2], size, band.shape[-1]))
    p, q = np.ogrid[:size, :size]
    inside = np.abs(p - q) <= half_width
    return np.where(inside, band[..., p, np.where(inside, half_width + p - q, 0)], 0j)
