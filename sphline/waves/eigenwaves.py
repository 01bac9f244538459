"""The waves of a uniform medium that varies in time.

With k0 the diagonal of signed wavenumbers, A = k0[μ] and B = k0[ε], Maxwell's equations are curl E = −jA η0H
and curl η0H = jBE. An eigenwave is a mixture of harmonics, S in E and C in η0H, for which

    A C = α S    and    B S = β C.

It travels as in a static medium with k0·mu_r = α and k0·eps_r = β, whatever the mode or the radius.

Eigenwaves may coalesce, or nearly so, although the fields do nothing special. The medium is then replaced by
several *copies* on a small circle around it, whose eigenwaves are distinct. Any field is analytic in the
medium, so its mean over the copies is its value at the centre.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from sphline.base.checks import Array, Shape
from sphline.base.errors import InputError
from sphline.conversion.matrix import solve_scaled
from sphline.waves.ratios import TINY

_COPIES = 8
_RADII = (1e-7, 1e-5, 1e-4)  # of the circle, relative to B
_APART = 1e-3  # a wave whose κ² is this small beside all others has lost digits, and is found again
_PASSES = 6
_MOST_KEPT = 300_000  # entries of a matrix whose waves are remembered


class Eigenwaves(NamedTuple):
    """Arrays lead with an axis of P points, or of 1. In a static medium each harmonic is an eigenwave."""

    series: Array  # α in rad/m, (P, H)
    shunt: Array  # β
    electric: Array | None = None  # S, (P, H, H), with a column for each wave
    magnetic: Array | None = None  # C
    condition: Array = np.ones(1)  # (P,): how many times rounding is amplified

    @property
    def wavenumber(self) -> Array:
        """κ = √(αβ), with Im κ ≤ 0."""
        root = self.series * np.sqrt(self.shunt / self.series)
        return np.where(root.imag > 0, -root, root)


def static_waves(k0: Array, eps_r: Array, mu_r: Array) -> Eigenwaves:
    """For wavenumbers (P or 1, H), and values that broadcast against them."""
    series, shunt = (k0 * np.where(np.abs(x) < TINY, TINY + 0j, x) for x in (mu_r, eps_r))
    return Eigenwaves(*np.broadcast_arrays(series, shunt))


def eigenwaves(k0: Array, eps_r: Array, mu_r: Array, worst: float) -> list[Eigenwaves]:
    """The medium alone, or its copies if the condition of S passes `worst`, from matrices (P or 1, H, H).

    Equal neighbours are solved once.
    """
    a, b = np.broadcast_arrays(k0[..., None] * mu_r, k0[..., None] * eps_r)
    new = np.append(True, ((a[1:] != a[:-1]) | (b[1:] != b[:-1])).any(axis=(1, 2)))
    a, b, slowest = a[new], b[new], np.broadcast_to(np.abs(k0).argmin(axis=-1), new.shape)[new]
    if a.size > _MOST_KEPT:
        copies = _copies(a, b, slowest, worst)
    else:
        copies = _remembered(a.shape, np.array([a, b], complex).tobytes(), tuple(slowest), worst)
    if len(a) == 1 or new.all():
        return copies
    return [Eigenwaves._make(np.asarray(values)[np.cumsum(new) - 1] for values in copy) for copy in copies]


@lru_cache(8)
def _remembered(shape: Shape, matrices: bytes, slowest: tuple[int, ...], worst: float) -> list[Eigenwaves]:
    """Each matrix or field that is read from a result asks for the same waves again."""
    a, b = np.frombuffer(matrices, complex).reshape(2, *shape)
    return _copies(a, b, np.array(slowest), worst)


def _copies(a: Array, b: Array, slowest: Array, worst: float) -> list[Eigenwaves]:
    copies = [_decomposed(a, b, slowest)]
    if np.any(poor := ~(copies[0].condition <= worst)):
        real, imaginary = np.random.default_rng(0).normal(size=(2, *b.shape[1:])) / np.sqrt(2 * b.shape[1])
        step, radius = (
            np.abs(b).max(axis=-1, keepdims=True) * (real + 1j * imaginary),
            np.zeros((len(b), 1, 1)),
        )
        for trial in _RADII:
            radius[poor] = trial
            moved = _decomposed(a[poor], (b + radius * step)[poor], slowest[poor])
            poor[poor] = ~(moved.condition <= worst)
            if not poor.any():
                break
        turns = np.exp(2j * np.pi * np.arange(_COPIES) / _COPIES)
        copies = [_decomposed(a, b + turn * radius * step, slowest) for turn in turns]
    return copies


def _decomposed(a: Array, b: Array, slowest: Array) -> Eigenwaves:
    """`slowest` is the position of the harmonic nearest to 0 Hz."""
    matrix = a @ b
    try:
        squares, electric = np.linalg.eig(matrix if matrix.imag.any() else matrix.real)
    except np.linalg.LinAlgError:
        raise InputError("a layer's material is too large or too small to compute with") from None
    # In the order of the harmonics that they are made of, most systems need little pivoting.
    order = np.argsort(np.arange(a.shape[-1]) @ np.abs(electric) ** 2, axis=-1)
    squares = np.take_along_axis(squares, order, axis=-1).astype(complex)
    electric = np.take_along_axis(electric, order[:, None], axis=-1).astype(complex)
    _restore_row(matrix, squares, electric, slowest)

    magnetic = b @ electric
    shunt = np.abs(magnetic).max(axis=1) + 0j
    sizes = np.sort(np.abs(squares), axis=-1)
    if sizes.shape[1] > 1 and len(points := np.flatnonzero(sizes[:, 0] < _APART * sizes[:, 1])):
        wave = np.abs(squares[points]).argmin(axis=-1)
        found = _longest_wave(a[points], b[points])
        electric[points, :, wave], magnetic[points, :, wave], shunt[points, wave], squares[points, wave] = (
            found
        )
    condition = np.linalg.cond(electric, 1).real / a.shape[-1]
    return Eigenwaves(squares / shunt, shunt, electric, magnetic / shunt[:, None], np.maximum(condition, 1))


def _restore_row(matrix: Array, squares: Array, electric: Array, row: Array) -> None:
    """Find a row of S from its own equation, where that makes it small. Near 0 Hz its digits matter."""
    points = np.arange(len(row))
    others = matrix[points, row]
    gap = squares - others[points, row, None]
    others[points, row] = 0
    small = np.abs(others).sum(axis=-1, keepdims=True) < 0.1 * np.abs(gap)
    # The wave that is made of this harmonic has no gap, but for rounding.
    small &= np.abs(electric[points, row]) < 0.2
    restored = (others[:, None] @ electric)[:, 0] / np.where(small, gap, 1)
    electric[points, row] = np.where(small, restored, electric[points, row])


def _longest_wave(a: Array, b: Array) -> tuple[Array, Array, Array, Array]:
    """S, βC, β and κ² of the wave with the least |κ|, by inverse iteration, which keeps every digit."""
    electric = np.exp(1j * np.arange(a.shape[-1]) ** 2)[:, None] * np.ones((len(a), 1, 1))
    for _ in range(_PASSES):
        before = electric / np.abs(electric).max(axis=1, keepdims=True)
        magnetic = solve_scaled(a, before)
        electric = solve_scaled(b, magnetic)
    size = np.abs(electric).max(axis=1, keepdims=True)
    electric, magnetic = electric / size, magnetic / size
    square = (electric.conj() * before / size).sum(axis=1) / (np.abs(electric) ** 2).sum(axis=1)
    return electric[..., 0], magnetic[..., 0], np.abs(magnetic).max(axis=1)[:, 0], square[:, 0]
