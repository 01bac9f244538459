"""The natural modes of a circuit that is frozen between two jumps.

They come from H = (σ − A)⁻¹, where x′ = Ax. Unlike A, that stays finite when an ideal switch joins two
capacitors, and its slow modes keep their digits beside any stiff ones. An eigenvalue μ of H, a *lag*, belongs
to the rate σ − 1/μ, so a mode that dies at once has the lag 0.
"""

from typing import NamedTuple

import numpy as np

from sphline.base.checks import Array
from sphline.base.errors import InputError

_WELL_CONDITIONED = 1e3
_HOPELESS = 1e7
_NOISE = 1e-14  # in a lag, relative to 1/σ
_INSTANT = 1e-30  # stands for the lag 0, so that an impulse is an exponential like any other
_CIRCLE = np.exp(2j * np.pi * (np.arange(28) + 0.5) / 28)


class Inseparable(InputError):
    """The modes cannot be told apart, and harmonics must serve instead."""

    def __init__(self) -> None:
        super().__init__(
            "the circuit cannot be solved exactly: its controlled sources differentiate a jump twice, or a "
            "mode grows beyond any number within one period; leave out method, and give max_harmonic"
        )


class Modes(NamedTuple):
    """f(H) = back · diag f(lags) · into. There are more modes than states where H is defective."""

    lags: Array  # (..., modes)
    back: Array  # (..., states, modes)
    into: Array  # (..., modes, states)


def modes_of(matrices: Array, widths: Array, shift: float) -> Modes:
    """Diagonalise each H, shape (..., states, states), for use over an interval of the given width."""
    lags, back = (x.astype(complex) for x in np.linalg.eig(matrices))
    hard = ~(np.linalg.cond(back) < _WELL_CONDITIONED) if lags.size else np.zeros(widths.shape, bool)
    back[hard] = np.eye(lags.shape[-1])
    into = np.linalg.inv(back)
    found = [_by_clusters(h, width, shift) for h, width in zip(matrices[hard], widths[hard], strict=True)]
    if found:
        count = max(len(modes.lags) for modes in found)
        lags, back, into = _padded(Modes(lags, back, into), count)
        lags[hard], back[hard], into[hard] = zip(*(_padded(modes, count) for modes in found), strict=True)
    # Rounding must not turn a mode that dies at once into one that explodes.
    doubtful = (np.abs(lags) * shift < np.sqrt(_NOISE)) & (lags.real * shift < _NOISE)
    return Modes(np.where(doubtful, np.abs(lags) + _INSTANT, lags), back, into)


def _padded(modes: Modes, count: int) -> Modes:
    """Add modes that nothing excites."""

    def pad(array: Array, axis: int) -> Array:
        extra = [(0, 0)] * array.ndim
        extra[axis] = (0, count - array.shape[axis])
        return np.pad(array, extra)

    return Modes(pad(modes.lags, -1), pad(modes.back, -1), pad(modes.into, -2))


def _by_clusters(matrix: Array, width: float, shift: float) -> Modes:
    """Split H into blocks of nearly equal eigenvalues, whose subspaces are well defined, and expand each."""
    from scipy.linalg import lapack, schur
    from scipy.sparse.csgraph import connected_components

    triangle, basis = schur(matrix, output="complex")
    lags = np.diag(triangle)
    near = np.abs(lags[:, None] - lags) < _radius(lags, width, shift) / 20 + 10 * _NOISE / shift
    count, labels = connected_components(near, directed=False)
    spaces, blocks = [], []
    for label in range(count):
        sorted_triangle, sorted_basis, _, size, *_ = lapack.ztrsen(labels == label, triangle, basis, job="N")
        spaces.append(sorted_basis[:, :size])
        blocks.append(_expanded(sorted_triangle[:size, :size], width, shift))
    if not np.linalg.cond(whole := np.hstack(spaces)) < _HOPELESS:
        raise Inseparable
    duals = np.split(np.linalg.inv(whole), np.cumsum([space.shape[1] for space in spaces])[:-1])
    return Modes(
        np.concatenate([block.lags for block in blocks]),
        np.hstack([space @ block.back for space, block in zip(spaces, blocks, strict=True)]),
        np.vstack([block.into @ dual for dual, block in zip(duals, blocks, strict=True)]),
    )


def _expanded(block: Array, width: float, shift: float) -> Modes:
    """The modes of one cluster. A defective one takes them from Cauchy's integral round a circle."""
    identity, centre = np.eye(len(block)), np.trace(block) / len(block)
    if np.abs(block - centre * identity).max() * shift < 10 * _NOISE:
        return Modes(np.full(len(block), centre), identity, identity)
    lags, back = np.linalg.eig(block)
    if np.linalg.cond(back) < _WELL_CONDITIONED:
        return Modes(lags, back, np.linalg.inv(back))
    if abs(centre) * shift < 100 * _NOISE:
        raise Inseparable
    steps = max(_radius(centre, width, shift), 3 * np.abs(lags - centre).max()) * _CIRCLE
    resolvents = np.linalg.inv((centre + steps)[:, None, None] * identity - block)
    into = np.vstack(list(resolvents * (steps / len(steps))[:, None, None]))
    return Modes(np.repeat(centre + steps, len(block)), np.tile(identity, len(steps)), into)


def _radius(lags: Array, width: float, shift: float) -> Array:
    """How far a lag may move before its exponential changes much within the interval."""
    sizes = np.abs(lags)
    damping = lags.real - shift * sizes**2  # −Re(rate)·|lag|²
    return np.minimum(np.maximum(2 * sizes**2 / width, damping / 4), sizes / 8)
