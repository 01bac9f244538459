"""A period cut at every jump of some waveforms."""

import numpy as np

from sphline.base.checks import Array
from sphline.conversion.waveforms import Cosine, Square, Waveform

TURN = 2 * np.pi
SLIVER = 1e-12  # radians between two angles that differ only by rounding


def intervals_of(waveforms: list[Waveform], points: int) -> tuple[Array, Array]:
    """The angles at which anything jumps, in order, and the widths between. Both are (points, intervals).

    The waveforms' points lie along one axis. A point with fewer jumps than the others has its longest
    interval cut into several.
    """
    edges = [waveform._edges() for waveform in waveforms]
    edges = [np.broadcast_to(angles, (points, angles.shape[-1])) for angles in edges if angles.size]
    starts = np.sort(np.concatenate(edges or [np.zeros((points, 1))], axis=-1) % TURN)
    widths = widths_of(starts)
    kept = np.argsort(widths < SLIVER, axis=-1, kind="stable")[:, : (widths >= SLIVER).sum(axis=-1).max()]
    starts, widths = (np.take_along_axis(x, kept, axis=-1) for x in (starts, widths))
    spare, longest = widths < SLIVER, (np.arange(points)[:, None], widths.argmax(axis=-1, keepdims=True))
    cuts = starts[longest] + widths[longest] * spare.cumsum(axis=-1) / (spare.sum(axis=-1, keepdims=True) + 1)
    starts = np.sort(np.where(spare, cuts % TURN, starts))
    return starts, widths_of(starts)


def widths_of(starts: Array) -> Array:
    return np.diff(starts, append=starts[:, :1] + TURN)


def values_at(waveform: Waveform, theta: Array) -> Array:
    """Its values where each point has angles of its own, shape (points, angles)."""
    if not waveform.shape:
        return waveform._values(theta.ravel()).reshape(theta.shape)
    if isinstance(waveform, Cosine | Square):
        return waveform._values(theta)
    if (theta == theta[0]).all():
        return np.broadcast_to(waveform._values(theta[0]), theta.shape)
    points = (waveform._take(waveform.shape, (np.array([k]),)) for k in range(len(theta)))
    return np.concatenate([point._values(angles) for point, angles in zip(points, theta, strict=True)])
