"""The eigenwaves of a layer that varies in time, for the T-matrix formulation.

With A = k0[μ] and B = k0[ε], the magnetic field of a wave obeys BA h = κ² h, and its electric field is A h/κ.
The line solver starts from the electric field instead, and shares none of this.
"""

from typing import NamedTuple

import numpy as np

from sphline.base.checks import Array
from sphline.base.units import ETA0
from sphline.conversion.matrix import solve_scaled

VARIANTS = 6
_WORST_CONDITION = 1e4
_DISTURBANCE = 3e-5
_LONG = 1e-4  # a wave whose κ² is this small beside all others is found from the inverse matrix


class Medium(NamedTuple):
    """Wavenumber (rad/m) and wave impedance (Ω), from the root for which the outgoing wave does not grow.

    If it varies, these belong to its eigenwaves, whose E and H are the columns of two matrices.
    """

    k: Array
    eta: Array
    electric: Array | None = None
    magnetic: Array | None = None


def mixing_media(k0: Array, eps_r: Array, mu_r: Array) -> list[Medium]:
    """The medium, or, if its eigenwaves are too nearly alike, variants whose mean answer is its own."""
    a, b = np.broadcast_arrays(k0[..., None] * mu_r + 0j, k0[..., None] * eps_r + 0j)
    medium = _medium(a, b)
    poor = np.linalg.cond(np.asarray(medium.electric)) > _WORST_CONDITION * a.shape[-1]
    if not poor.any():
        return [medium]
    scatter = np.exp(2j * np.pi * np.random.default_rng(1).random(a.shape[1:])) / np.sqrt(a.shape[1])
    step = _DISTURBANCE * poor[:, None, None] * np.abs(a).max(axis=-1, keepdims=True) * scatter
    return [_medium(a + step * np.exp(2j * np.pi * i / VARIANTS), b) for i in range(VARIANTS)]


def _medium(a: Array, b: Array) -> Medium:
    squares, h = np.empty(a.shape[:2], complex), np.empty_like(a)
    for i in range(len(a)):
        squares[i], h[i] = _waves(a[i], b[i])
    e = a @ h
    sizes = np.abs(squares)
    for i in np.flatnonzero(sizes[:, -1] < _LONG * sizes[:, :-1].min(axis=1, initial=np.inf)).tolist():
        e[i, :, -1] = squares[i, -1] * solve_scaled(b[i], h[i, :, -1:])[:, 0]  # A h cancels
    size, k = np.abs(e).max(axis=1), np.sqrt(squares)
    k = np.where(k.imag > 0, -k, k)
    return Medium(k, ETA0 * size / k, e / size[:, None], h)


def _waves(a: Array, b: Array) -> tuple[Array, Array]:
    """κ² and h, with the longest wave last."""
    from scipy.linalg import eig

    squares, h = eig(b @ a)
    order = np.argsort(-np.abs(squares))
    squares, h = squares[order], h[:, order]
    if len(a) > 1 and abs(squares[-1]) < _LONG * abs(squares[-2]):
        # Near 0 Hz, one row and one wave are far below the rounding of the others.
        row = np.abs(a).max(axis=1).argmin()
        h[row, :-1] = (b @ a)[row] @ h[:, :-1] / squares[:-1]
        for _ in range(5):
            longer = solve_scaled(a, solve_scaled(b, h[:, -1:] + (h[:, -1:] == 0) * 1e-200))[:, 0]
            largest = np.abs(longer).argmax()
            squares[-1], h[:, -1] = h[largest, -1] / longer[largest], longer / longer[largest]
    return squares, h
