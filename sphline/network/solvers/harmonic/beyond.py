"""What a truncation cannot see: the time-invariant network beyond its last harmonic.

Two truncations agree if both stop short of a resonance, or of the harmonic near 0 Hz. So before one is
trusted, the network is surveyed much farther out. Errors are in volts, shape (..., drives).
"""

import math

import numpy as np

from sphline.base.checks import Array
from sphline.base.limits import MAX_BYTES, MAX_HARMONIC
from sphline.conversion import bands
from sphline.network.equations.layout import Layout
from sphline.network.solvers.harmonic import iterative
from sphline.network.solvers.harmonic.loop import Loop
from sphline.network.solvers.harmonic.static import Static
from sphline.network.solvers.problem import Problem

_CHUNK = 2**19
# A jump sends 1/p to harmonic p and gets 1/p back. A resonance there is taken to raise that by at most this.
_RESONANCE = 300.0
_ROUNDING = 1e-15
_HIGHEST_Q = 1e5  # that is looked for, behind a waveform's weak high harmonics


def returned(problem: Problem, judged: int, tol: float) -> Array:
    """For waveforms with endless spectra: what the harmonics beyond would add to those up to `judged`.

    The solution is let out to them once, rings there in the mean circuit, and is let back in.
    """
    kept, count = problem.grid.max_harmonic, len(problem.waveforms())
    baseband = float(np.max(problem.grid.frequency / np.asarray(problem.grid.modulation)))
    reach = math.sqrt(_RESONANCE / tol) * max(waveform._reach() for waveform in problem.waveforms())
    affordable = MAX_BYTES / 256 / iterative.numbers(problem.resized(0))
    far = int(
        min(max(4 * kept, reach, min(2 * baseband, 10 * reach)), MAX_HARMONIC, max(affordable, 2 * kept))
    )
    drives, inside = problem.central_drives(), slice(far - kept, far + kept + 1)

    def work(part: Problem, _: slice) -> Array:
        near = iterative.Network(part)
        static = Static(part.resized(far), near.static.layout)
        wide = Loop(static.transfer(static.inputs, static.first)[0], *iterative.closed(static, far, kept)[:2])
        x = np.zeros((part.points, 2 * far + 1, count, len(drives)), complex)
        x[:, inside] = near.solve(drives, max(tol, 1e-6))[1]
        ringing = wide.echo @ wide.mixed(x)
        ringing[:, inside] = 0
        back = wide.mixed(ringing)[:, inside]
        added = back + near.loop.emitted(near.loop.settle(near.loop.echo @ back, 1e-3)[0])
        change = (near.reading @ added)[:, kept - judged : kept + judged + 1, : len(part.nodes)]
        return np.abs(change).max(axis=(1, 2))

    parts = problem.in_chunks(work, _CHUNK / iterative.numbers(problem.resized(far)))
    return np.concatenate(parts).reshape(*problem.shape, -1)


def excited(problem: Problem, voltages: Array, tol: float) -> Array:
    """For smooth waveforms: how large a voltage could be beyond, given those (..., nodes, H, drives) within.

    It is fed from the edge of the truncation, with no credit for decay, or by the waveforms' own harmonics.
    """
    kept, waveforms = problem.grid.max_harmonic, problem.waveforms()
    edge = min(max(waveform._reach() for waveform in waveforms), kept)
    far = min(
        max(3 * kept + 16, *(_extent(w._series(MAX_HARMONIC), tol) + kept for w in waveforms)), MAX_HARMONIC
    )
    distance = np.abs(np.arange(-far, far + 1))
    sizes = np.abs(voltages).max(axis=-3).reshape(problem.points, 2 * kept + 1, -1)

    def work(part: Problem, where: slice) -> Array:
        static = Static(part.resized(far), Layout(part.snapshot), merged=True)
        probes = static.inputs + static.state[: len(part.nodes)]
        gains = np.abs(static.transfer(probes, static.first)[0]).max(axis=(-2, -1)) + np.finfo(float).tiny
        found = np.zeros(sizes[where, 0].shape)
        for side in (1, -1):
            outward, amplitudes = gains[:, ::side][:, far:], sizes[where, ::side][:, -edge:].max(axis=1)
            rise = outward[:, kept + 1 : 3 * kept + 17].max(axis=1, initial=0) / outward[
                :, kept - edge + 1 : kept + 1
            ].max(axis=1)
            found = np.maximum(found, amplitudes * rise[:, None])
        length = 2 * (far + kept) + 1
        for m in static.multipliers:
            series = np.abs(bands.resize(m.waveform._series(far), far)) / m.size
            product = np.fft.rfft(series, length)[..., None] * np.fft.rfft(sizes[where], length, axis=1)
            fed = np.fft.irfft(product, length, axis=1)[:, kept:-kept]
            fed -= _ROUNDING * fed.max(axis=1, keepdims=True)
            found = np.maximum(found, 2 * (gains[..., None] * fed)[:, distance > kept].max(axis=1, initial=0))
        return found

    parts = problem.in_chunks(work, _CHUNK / (2 * far * problem.rows()))
    return np.concatenate(parts).reshape(*problem.shape, -1)


def _extent(series: Array, tol: float) -> int:
    """The highest harmonic of a waveform that a sharp resonance could make felt."""
    sizes = np.abs(series[..., series.shape[-1] // 2 :])
    felt = sizes * _HIGHEST_Q > tol * sizes.max(axis=-1, keepdims=True)
    return int(np.flatnonzero(felt.reshape(-1, felt.shape[-1]).any(axis=0)).max(initial=0))
