"""The loop through a circuit's multipliers, solved in K log K steps.

The network gives u = G e + drive, where G is diagonal in the harmonics, and the multipliers give e = δ(t) u.
Where δ jumps, so does u, and a product of two series that jump together converges slowly. But with G∞ for
what the network does at once, x = u − G∞ e does not jump. So the loop is written

    x = (G − G∞) e + drive,    e = ρ(t) x,    ρ = (1 − δ G∞)⁻¹ δ,

and solved by GMRES, with ρ applied by FFT. Signals have the shape (points, H, multipliers, drives).
"""

import itertools
from typing import NamedTuple

import numpy as np

from sphline.base.checks import Array
from sphline.compiled.iterative import gmres
from sphline.conversion import bands
from sphline.conversion.steps import TURN, intervals_of, values_at
from sphline.network.equations.faults import singular
from sphline.network.equations.multipliers import Multiplier
from sphline.network.solvers.harmonic.windows import Windows

_MOST_EDGES = 256  # of a waveform that is expanded together with the others
_FLOATING = 1e-10  # below this, 1 − δG∞ is singular: a node floats, or shorts form a loop
_MOST_STEPS = 250
_TRIAL = 12  # steps, over which the residual must fall by the next factor
_PROMISING = 3e-3
_STEP = 10  # the cost of applying the loop, against that of a pass over one signal


class Closure(NamedTuple):
    """G∞ (points, J, J), and the Fourier coefficients ρ_0…ρ_2K (points, 2K + 1, J, J)."""

    instant: Array
    series: Array
    blocked: Array  # combinations of u, (points, any, J), that ideal switches force to zero at some time


def closure_of(multipliers: list[Multiplier], instant: Array, max_harmonic: int) -> Closure:
    """Expand together the multipliers that have a few jumps, and each of the others alone."""
    points, count, limit = len(instant), len(multipliers), 2 * max_harmonic
    edges = np.array([m.waveform._edges().shape[-1] if m.waveform._jumps() else -1 for m in multipliers], int)
    together = (edges >= 0) & (edges <= _MOST_EDGES)
    instant = instant * (np.outer(together, together) | np.diag(edges > 0))
    series, blocked = np.zeros((points, limit + 1, count, count), complex), np.zeros((points, 0, count))
    if together.any():
        members = [m for m, inside in zip(multipliers, together, strict=True) if inside]
        starts, widths = intervals_of([m.waveform for m in members], points)
        delta = np.zeros((*starts.shape, count, 1))
        for k, m in zip(np.flatnonzero(together), members, strict=True):
            delta[:, :, k, 0] = m.relative(values_at(m.waveform, starts + widths / 2))
        weight = 1 / (1 + np.abs(delta))
        left, values, right = np.linalg.svd(weight * (np.eye(count) - delta * instant[:, None]))
        floating, projected = values[..., None] < _FLOATING, (left * weight * delta).swapaxes(-1, -2)
        rho = right.swapaxes(-1, -2) @ (projected / np.where(floating, np.inf, values[..., None]))
        share, q = widths[:, None] / TURN, np.arange(limit + 1)[:, None]
        pulses = share * np.sinc(q * share) * np.exp(-1j * q * (starts + widths / 2)[:, None])
        series = (pulses @ rho.reshape(*starts.shape, -1)).reshape(series.shape)
        blocked = (projected * floating).reshape(points, -1, count)
    for k in np.flatnonzero(~together):
        series[:, :, k, k] = _alone(multipliers[k], instant[:, k, k, None], limit)[..., limit:]
    return Closure(instant, series, blocked)


def _alone(multiplier: Multiplier, instant: Array, limit: int) -> Array:
    def rho(values: Array) -> Array:
        delta = multiplier.relative(values)
        return delta / (1 - delta * instant)

    if multiplier.waveform._jumps():
        return multiplier.waveform._mapped(rho, limit)
    series = bands.resize(multiplier.waveform._series(limit), limit)
    return (series - multiplier.stand_in * (np.arange(-limit, limit + 1) == 0)) / multiplier.size


class Loop:
    """`gain` is G, shape (points, H, J, J). The mean of ρ is solved for at once, the rest by iteration."""

    def __init__(self, gain: Array, instant: Array, series: Array) -> None:
        from scipy import fft

        self._series, self._mean = series, series[:, :1].real
        self._length = fft.next_fast_len(2 * gain.shape[1] - 1, real=True)
        self._samples = fft.irfft(series, self._length, axis=1, norm="forward") - self._mean
        delayed = gain - instant[:, None]
        try:
            self._inverse = np.linalg.inv(np.eye(gain.shape[-1]) - delayed @ self._mean)
        except np.linalg.LinAlgError:
            raise singular() from None
        self.echo = self._inverse @ delayed
        self.effort = 0.0  # for one point, in operations on one number
        self._windows: Windows | None = None

    def mixed(self, x: Array) -> Array:
        """(ρ − its mean) x."""
        from scipy import fft

        # Harmonics counted from −K only turn the signal in time, which the product leaves as it is.
        signal = np.ascontiguousarray(fft.ifft(x, self._length, axis=1))
        product = (self._samples @ signal.view(float)).view(complex)
        return fft.fft(product, axis=1, overwrite_x=True)[:, : x.shape[1]]

    def emitted(self, x: Array) -> Array:
        """e = ρ x."""
        return self.mixed(x) + self._mean @ x

    def solve(self, drive: Array, tol: float) -> tuple[Array, Array]:
        """x for a drive, and the relative residual at each point."""
        return self.settle(self._inverse @ drive, tol)

    def settle(self, right: Array, tol: float) -> tuple[Array, Array]:
        """Solve x − echo·mixed(x) = right. If the first steps gain little, the rest are preconditioned."""
        x, residual, left = np.zeros(right.shape, complex), np.ones((len(right), right.shape[-1])), right
        while True:
            before = residual.max()
            more, gained = self._iterated(
                left, tol / before, _TRIAL if self._windows is None else _MOST_STEPS
            )
            x, residual = x + more, residual * gained
            if self._windows is not None or not residual.max() > tol:
                return x, residual.max(axis=-1)
            if residual.max() > _PROMISING * before:
                self._windows = Windows(self.echo, self._series)
                self.effort += self._windows.effort
            left = right - x + self.echo @ self.mixed(x)

    def _iterated(self, right: Array, tol: float, most: int) -> tuple[Array, Array]:
        points, size, count, drives = right.shape
        steps = itertools.count()

        def signals(rows: Array) -> Array:
            x = np.moveaxis(rows.reshape(points, drives, size, count), 1, -1)
            return x if self._windows is None else self._windows.apply(x)

        def apply(rows: Array) -> Array:
            self.effort += size * count * drives * (_STEP + next(steps) / 2)
            x = signals(rows)
            return np.moveaxis(x - self.echo @ self.mixed(x), -1, 1).reshape(rows.shape)

        rows, residual = gmres(apply, np.moveaxis(right, -1, 1).reshape(points * drives, -1), tol, most)
        return signals(rows), residual.reshape(points, drives)
