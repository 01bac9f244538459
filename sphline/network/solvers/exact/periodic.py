"""The periodic state of a circuit that is frozen between jumps.

A signal is exp(jνθ) times a periodic envelope, where ν = frequency/modulation.

Axes are named c (circuit), f (frequency), d (drive), s (interval), m (mode) and p (harmonic).
"""

from typing import NamedTuple

import numpy as np

from sphline.base.checks import Array
from sphline.conversion.steps import TURN
from sphline.network.equations.faults import singular
from sphline.network.solvers.exact.intervals import Intervals
from sphline.network.solvers.exact.signals import Signal, mean_exp

_RESONANT = 0.05  # a mode this near the drive has no well-conditioned forced part
_CIRCLE = np.exp(2j * np.pi * (np.arange(16) + 0.5) / 16)
_KEPT = 1e-13  # the most by which a period changes a conserved charge, through rounding


class State(NamedTuple):
    """r in each interval, as a free part at each mode's own rate and a part that the drive forces."""

    intervals: Intervals
    ratios: Array  # ν, (c, f)
    sources: Array  # (d)
    harmonics: Array  # of the drives, (d)
    free: Array  # (c, f, d, s, m)
    forced: Array  # likewise, relative to the drive
    resonant: Array | None  # likewise: how fast the drive builds up each mode that is too near it

    def rates(self) -> Array:
        """Those of the free envelopes, (c, f, s, m)."""
        return self.intervals.rates[:, None] - 1j * self.ratios[..., None, None]

    def terms(self, probe: Array) -> tuple[Array, Array, Array]:
        """The envelope of probe·z, for a probe of shape (c, s, n).

        Returns its free amplitudes (c, f, d, s, m), and its forced amplitudes (c, f, d, s, j) with their
        rates (c, s, j), which are relative to the drive.
        """
        own = self.intervals
        reads = np.einsum("csn,csnm->csm", probe, own.reads)[:, None, None]
        direct = np.einsum("csn,csnd->cds", probe, own.direct[..., self.sources])[:, None]
        forced = ((reads * self.forced).sum(axis=-1) + direct)[..., None]
        rates = np.zeros((*own.widths.shape, 1))
        if self.resonant is None:
            return reads * self.free, forced, rates
        # A resonant rise, (exp(δτ) − 1)/δ, is Cauchy's integral of exponentials on a circle round δ and 0.
        circle = _CIRCLE / own.widths[..., None]
        drive = 1j * (self.ratios[..., None] + self.harmonics)[..., None, None]
        detuning = np.where(self.resonant == 0, 0, own.rates[:, None, None] - drive)
        weights = reads * self.resonant / len(_CIRCLE)
        points = np.moveaxis(circle, -1, 0)[:, :, None, None, :, None]
        rises = [
            (weights / (z - detuning)).sum(axis=-1, keepdims=True) * (own.shift - drive - z) for z in points
        ]
        return reads * self.free, np.concatenate([forced, *rises], -1), np.concatenate([rates, circle], -1)

    def spectrum(self, probe: Array, harmonics: Array) -> Array:
        """The phasors of probe·z, (c, f, d, p)."""
        free, forced, rates = self.terms(probe)
        starts, widths = self.intervals.starts, self.intervals.widths
        total = np.zeros((*free.shape[:3], len(harmonics)), complex)
        offsets, where = np.unique(harmonics - self.harmonics[:, None], return_inverse=True)
        free_rates = self.rates()
        for k in range(starts.shape[1]):
            total += free[..., k, :] @ _integrals(free_rates[:, :, k], starts[:, k], widths[:, k], harmonics)
            driven = _integrals(rates[:, None, k], starts[:, k], widths[:, k], offsets)[:, 0][..., where]
            total += (forced[..., k, :].swapaxes(1, 2) @ driven.swapaxes(1, 2)).swapaxes(1, 2)
        return total

    def signal(self, probe: Array, flaw: Array | None = None) -> Signal:
        """The envelope of probe·z under all the drives together, with c and f as one axis.

        `flaw` is what the probe itself would gain from a trace of loss in the ideal parts.
        """
        own, (free, forced, rates) = self.intervals, self.terms(probe)
        free, free_rates, swift = free.sum(axis=2), self.rates(), own.swift[:, None]
        impulses = (free * swift / np.where(swift, -free_rates, 1)).sum(axis=-1)
        surge = own.surge
        charges = np.einsum("csam,cfsm->cfsa", surge.into, self.free.sum(axis=2) * own.lags[:, None])
        surges, steps = (np.einsum("csn,csna->csa", probe, x) for x in (surge.impulses, surge.steps))
        if flaw is not None:
            steps += np.einsum("csn,csna->csa", flaw, surge.impulses)
        lags = np.broadcast_to(surge.lags[:, None], charges.shape)
        within = surges[:, None] * charges, steps[:, None] * charges / lags, lags
        amplitudes, exponents = [free * ~swift], [free_rates * ~swift]
        for harmonic in np.unique(self.harmonics):
            turn = np.exp(1j * harmonic * own.starts)[:, None, :, None]
            amplitudes.append(forced[:, :, self.harmonics == harmonic].sum(axis=2) * turn)
            exponents.append(np.broadcast_to(rates[:, None] + 1j * harmonic, amplitudes[-1].shape))
        angles = (np.broadcast_to(x[:, None], impulses.shape) for x in (own.starts, own.widths))
        parts = (*angles, np.concatenate(amplitudes, -1), np.concatenate(exponents, -1), impulses, *within)
        return Signal(*(x.reshape(self.ratios.size, *x.shape[2:]) for x in parts))

    def samples(self, count: int) -> Array:
        """The first `count` unknowns at the middle of each interval, (c, f, d, s, count)."""
        own = self.intervals
        half, turns = own.widths[:, None, None, :, None] / 2, self.harmonics[:, None, None]
        drive = np.exp(1j * turns * (own.starts[:, None, None, :, None] + half))
        r = self.free * np.exp(self.rates()[:, :, None] * half) + self.forced * drive
        if self.resonant is not None:
            detuning = self.rates()[:, :, None] - 1j * turns
            rise = self.resonant * half * mean_exp(detuning * half)
            r += (rise / own.lags[:, None, None] - self.resonant) * drive
        c, f, d, s, m = r.shape
        values = np.moveaxis(r, 3, 1).reshape(c, s, f * d, m) @ own.reads[:, :, :count].swapaxes(-1, -2)
        direct = np.moveaxis(own.direct[:, :, :count, self.sources], -1, 1)[:, None]
        return np.moveaxis(values.reshape(c, s, f, d, count), 1, 3) + direct * drive


def periodic_state(own: Intervals, ratios: Array, sources: Array, harmonics: Array) -> State:
    """The state under each drive: 1 at the source `sources[d]`, in the harmonic `harmonics[d]`."""
    period = own.period()
    lags, widths = own.lags[:, None, None], own.widths[:, None, None, :, None]
    drive = 1j * (ratios[..., None] + harmonics)[..., None, None]
    gains, detuning = np.moveaxis(own.gains[..., sources], -1, 1)[:, None], own.rates[:, None, None] - drive
    near = np.abs(detuning) * np.maximum(widths, np.abs(lags)) < _RESONANT
    forced = -gains / np.where(near, np.inf, lags * detuning)
    resonant = np.where(near, gains / lags, 0) if near.any() else None
    ends = forced if resonant is None else forced + resonant * widths * mean_exp(detuning * near * widths)
    turns = 1j * harmonics[:, None, None]
    before = forced * np.exp(turns * own.starts[:, None, None, :, None])
    after = ends * np.exp(turns * (own.starts + own.widths)[:, None, None, :, None])
    decays = np.exp((own.rates[:, None] - 1j * ratios[..., None, None]) * own.widths[:, None, :, None])
    free = np.empty(forced.shape, complex)
    c, f, d = forced.shape[:3]

    def times(matrices: Array, vectors: Array) -> Array:
        product = vectors.reshape(c, f * d, -1) @ matrices.swapaxes(-1, -2)
        return product.reshape(c, f, d, -1)

    def march(charges: Array) -> Array:
        for k in range(own.starts.shape[1]):
            free[..., k, :] = times(own.into[:, k], charges) - before[..., k, :]
            charges = times(own.back[:, k], free[..., k, :] * decays[:, :, None, k] + after[..., k, :])
        return charges

    if period.size:
        gained = march(np.zeros((c, f, d, period.shape[-1]), complex))
        sizes = np.maximum(np.abs(after).max(axis=(-2, -1)), np.abs(gains).max(axis=(-2, -1)))
        march(_repeating(period, ratios, gained, sizes[..., None]))
    return State(own, ratios, sources, harmonics, free / lags, forced * (own.shift - drive), resonant)


def _repeating(period: Array, ratios: Array, gained: Array, sizes: Array) -> Array:
    """The charges (c, f, d, states) that a period restores, if from rest it leaves `gained`.

    An island's charge, or a loop's flux, that no drive reaches is zero at any frequency, and so at 0 Hz.
    """
    identity, offset = np.eye(period.shape[-1]), (ratios - np.rint(ratios))[..., None, None]
    turn = np.exp(-1j * TURN * offset)
    left, changes, _ = np.linalg.svd(identity - period)
    conserved = left * (changes < _KEPT)[:, None, :]
    if conserved.any():
        pumped = gained @ conserved[:, None]
        pumped[np.abs(pumped) < 100 * _KEPT * sizes] = 0
        still = np.abs(offset) <= 16 * np.finfo(float).eps * ratios[..., None, None]
        if np.any(still & (pumped != 0)):
            raise singular()
        gained = (
            gained
            + pumped / np.where(still, 1, np.expm1(1j * TURN * offset)) @ left.swapaxes(-1, -2)[:, None]
        )
        period = period - conserved @ left.swapaxes(-1, -2)
    try:
        return np.linalg.solve(identity - turn * period[:, None], gained.swapaxes(-1, -2)).swapaxes(-1, -2)
    except np.linalg.LinAlgError:
        raise singular() from None


def _integrals(rates: Array, start: Array, width: Array, harmonics: Array) -> Array:
    """The Fourier coefficients (c, f, m, p) of exp(rate·τ) over one interval, for rates (c, f, m)."""
    start, width = start[:, None, None, None], width[:, None, None, None]
    exponents = (rates[..., None] - 1j * harmonics) * width
    small = np.abs(exponents.imag) + np.abs(exponents.real) < 0.5
    means = np.exp(rates[..., None] * width) * np.exp(-1j * harmonics * width) - 1
    np.divide(means, exponents, out=means, where=~small)
    means[small] = mean_exp(exponents[small])
    means *= np.exp(-1j * harmonics * start) * width / TURN
    return means
