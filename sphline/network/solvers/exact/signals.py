"""Envelopes that are sums of exponentials between jumps: their values, and the means of their products."""

from typing import NamedTuple

import numpy as np

from sphline.base.checks import Array
from sphline.conversion.steps import SLIVER, TURN


def mean_exp(x: Array) -> Array:
    """The mean of exp over 0…x, which is (exp(x) − 1)/x."""
    x = np.where(np.abs(x) < 1e-100, 1e-100, x)
    return np.expm1(x) / x


class Signal(NamedTuple):
    """impulse·δ(τ) + Σ amplitude·exp(rate·τ), where τ is the angle since the start of each interval.

    Each array has the leading axes (point, interval).
    """

    starts: Array
    widths: Array
    amplitudes: Array
    rates: Array
    impulses: Array
    # Each of the modes within a jump has its share of the impulse, and a finite step that dies with it.
    surges: Array
    steps: Array
    lags: Array

    def at(self, theta: Array) -> Array:
        """Values at the angles θ, shape (point, angle). At a jump it is the value just after."""
        first = self.starts[:, :1]
        theta = (theta - first + SLIVER) % TURN + first
        values = np.empty(theta.shape, complex)
        for k in range(self.starts.shape[1]):
            start = self.starts[:, k, None]
            end = self.starts[:, k + 1, None] if k + 1 < self.starts.shape[1] else np.inf
            point, angle = np.nonzero((theta >= start) & (theta < end))
            since = np.maximum(theta[point, angle, None] - start[point] - SLIVER, 0)
            values[point, angle] = (self.amplitudes[point, k] * np.exp(self.rates[point, k] * since)).sum(-1)
        return values

    def struck(self, other: "Signal") -> Array:
        """The integral of this signal's finite part times the conjugate of the other's impulses.

        An impulse that meets no loss meets the signal half way through its jump, as their Fourier series do.
        """
        ends = (self.amplitudes * np.exp(self.rates * self.widths[..., None])).sum(axis=-1)
        after, surges = self.amplitudes.sum(axis=-1), other.surges.conj()
        middles = (np.roll(ends, 1, axis=-1) + self.steps.sum(axis=-1) + after) / 2
        overlaps = self.lags[..., None] / (self.lags[..., None] + self.lags[..., None, :].conj())
        total = np.einsum("psa,psab,psb->ps", self.steps, overlaps, surges) + after * surges.sum(axis=-1)
        return (total + middles * (other.impulses.conj() - surges.sum(axis=-1))).sum(axis=-1)


def mean_product(first: Signal, second: Signal) -> Array:
    """The mean over a period of Re(first · conj(second)), for two signals with the same rates."""
    total = first.struck(second) + second.struck(first)
    for k in range(first.widths.shape[1]):
        width, exponents = first.widths[:, k], first.rates[:, k] * first.widths[:, k, None]
        overlaps = mean_exp(exponents[:, :, None] + exponents[:, None, :].conj())
        total += width * np.einsum(
            "pa,pab,pb->p", first.amplitudes[:, k], overlaps, second.amplitudes[:, k].conj()
        )
    return total.real / TURN
