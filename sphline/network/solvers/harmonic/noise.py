"""Thermal noise at a truncation, with every harmonic folded in.

One solution of the transposed loop tells how a source in any law, at any harmonic, reaches the output.
"""

import numpy as np

from sphline.base.checks import Array
from sphline.base.errors import ConvergenceWarning, InputError, warn
from sphline.base.limits import MAX_HARMONIC, check_memory
from sphline.conversion.steps import TURN
from sphline.network.equations.layout import Layout
from sphline.network.equations.multipliers import Multiplier
from sphline.network.parts.blocks import Controlled
from sphline.network.parts.elements import reciprocal
from sphline.network.parts.part import Part
from sphline.network.parts.sources import Source
from sphline.network.solvers.harmonic.iterative import closed
from sphline.network.solvers.harmonic.loop import Loop
from sphline.network.solvers.harmonic.static import Static, has_multipliers
from sphline.network.solvers.problem import Problem
from sphline.network.solvers.response import Noise

_CHUNK = 2**19
_RESIDUAL = 1e-12


def thermal_noise(problem: Problem, port: int, harmonic: int, widen: bool) -> Noise:
    """If `widen`, the truncation reaches as far beyond the output as it does beyond the drive."""
    if not has_multipliers(problem):
        raise InputError("noise is known only where each part that varies is lumped, and a layer is not")
    if widen:
        problem = problem.resized(min(problem.grid.max_harmonic + abs(harmonic), MAX_HARMONIC))
    each = (
        problem.grid.size * (len(problem.waveforms()) + 1.0) * 3 * sum(1 for _ in problem.snapshot.leaves())
    )
    check_memory(64 * each, "finding the noise", "lower max_harmonic")
    parts = problem.in_chunks(lambda part, _: _noise(part, port, harmonic), _CHUNK / (each + 1))
    own, others, residual = np.concatenate(parts, axis=1).reshape(3, *problem.shape)
    if residual.max() > 1e-6:
        warn(
            f"the noise did not settle: the residual is {residual.max():.1e}; add some loss",
            ConvergenceWarning,
        )
    return Noise(own, others)


def _noise(problem: Problem, port: int, harmonic: int) -> Array:
    layout, grid = Layout(problem.snapshot, split=True), problem.grid
    spreads = {number: _spread(piece.part, grid._nonzero) for number, piece in enumerate(layout.pieces)}
    spreads = {number: spread for number, spread in spreads.items() if spread.any()}
    static = Static(problem, layout, noisy=spreads)
    first, count, kept = static.first, len(static.inputs), grid.max_harmonic
    transfer = static.transfer([*static.inputs, static.ports[port]])[0]
    # What each source adds to the output, (points, H, sources).
    reach = transfer[:, :, -1] * (grid.harmonics == harmonic)[:, None]
    others, residual = np.zeros((2, problem.points))
    if count:
        instant, series, _ = closed(static, kept, kept)
        # Transposing a Toeplitz matrix reverses its waveform in time.
        gain = transfer[:, :, :count, first : first + count].swapaxes(-1, -2)
        loop = Loop(gain, instant.swapaxes(-1, -2), series.swapaxes(-1, -2).conj())
        x, residual = loop.solve(reach[..., first : first + count, None], _RESIDUAL)
        emitted = loop.emitted(x)[..., 0]
        reach = reach + (emitted[:, :, None] @ transfer[:, :, :count])[:, :, 0]
        for k, multiplier in enumerate(static.multipliers):
            if multiplier.resistive:
                others += _varying(multiplier, reach[..., first + k], emitted[..., k], static.reference)
    start = first + count
    for spread in spreads.values():
        weights = reach[..., None, start : (start := start + spread.shape[-1])]
        others += (np.abs(weights @ spread) ** 2).sum(axis=(1, 2, 3))
    loads = enumerate(problem.loads(grid._nonzero))
    ends = [
        (np.abs(reach[..., k]) ** 2 * np.maximum(reciprocal(load).real, 0)).sum(axis=1) for k, load in loads
    ]
    return np.array([ends.pop(port), others + sum(ends), residual])


def _spread(part: Part, frequencies: Array) -> Array:
    """How unit noises enter a constant part's equations, (..., H, N, N). A part with gain keeps what it can.

    By Twiss's theorem, the noise n in A v + B i = n has the covariance −(A Bᴴ + B Aᴴ)/2, over 4kT.
    """
    if isinstance(part, Controlled | Source) or part._waveforms():
        return np.zeros(1)
    law = part._equations(frequencies)
    product = law[..., ::2] @ law[..., 1::2].conj().swapaxes(-1, -2)
    variances, axes = np.linalg.eigh(-(product + product.conj().swapaxes(-1, -2)) / 2)
    rounding = 1e-14 * np.abs(product).max(axis=(-2, -1))[..., None]
    return axes * np.sqrt(np.where(variances > rounding, variances, 0))[..., None, :]


def _varying(resistance: Multiplier, reach: Array, emitted: Array, reference: Array) -> Array:
    """The mean of w(t)·|reach(t)|² for a resistance or conductance w, wherever it is positive."""
    scale = (resistance.size * resistance.unit(reference)) ** 2
    if np.all(resistance.waveform._bounds()[0] >= 0):
        # The loop has formed w·reach already, and in a way that an ideal switch allows.
        taken = (reach.conj() * (resistance.stand_in * reach + resistance.size * emitted)).real
        return np.maximum((taken / scale).sum(axis=-1), 0)
    count = 4096 + 4 * reach.shape[-1]
    values = np.maximum(resistance.waveform._values(TURN * np.arange(count) / count), 0)
    return (values / scale * np.abs(np.fft.fft(reach, count)) ** 2).mean(axis=-1)
