"""Cartesian vectors, held along a last axis of length 3."""

from typing import Any

import numpy as np

from sphline.base import checks
from sphline.base.checks import Array
from sphline.base.errors import InputError


def checked_vectors(name: str, value: Any, *, real: bool = True) -> Array:
    """Accept finite vectors of shape (..., 3)."""
    vectors = checks.real(name, value) if real else checks.number(name, value)
    if np.shape(vectors)[-1:] != (3,):
        raise InputError(
            f"{name} must hold x, y and z along its last axis, but has shape {np.shape(vectors)}; "
            "join components with np.stack([x, y, z], axis=-1)"
        )
    return vectors


def unit_vectors(name: str, value: Any, *, real: bool = True) -> Array:
    """Accept nonzero vectors, and scale them to unit length."""
    vectors = checked_vectors(name, value, real=real)
    lengths = length(vectors)
    checks.check(f"the length of {name}", lengths, lengths > 0, "must not be zero")
    units = vectors / lengths[..., None]
    units.flags.writeable = False
    return units


def length(vectors: Array) -> Array:
    """Euclidean length, with no overflow or underflow of the squares."""
    sizes = np.abs(vectors)
    return np.hypot(np.hypot(sizes[..., 0], sizes[..., 1]), sizes[..., 2])
