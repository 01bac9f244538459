"""The modes of each interval between jumps, and what happens within a jump.

The unknowns z obey q′ + Gz = u, where q = Ez holds the charges and fluxes, which only an impulse can change
at once. With r = σq − q′ that is z = (σE + G)⁻¹(u + r), so each mode y of q obeys y = gain·u + lag·r.

Axes are named c (circuit), s (interval), n (unknown), q (charge) and m (mode).
"""

from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np

from sphline.base.checks import Array
from sphline.conversion.steps import widths_of
from sphline.network.solvers.exact.modes import Inseparable, modes_of

_SWIFT = 1e-10  # a shorter lag, relative to 1/σ, has too few digits to share out the energy that it loses
_LOSSLESS = 1e-11  # of the longest lag within a jump


class Surge(NamedTuple):
    """The modes within a jump, as they would be if the ideal parts had a trace of loss.

    They decide which of several ideal switches takes the energy that is lost.
    """

    lags: Array  # (c, s, a), in any unit
    into: Array  # (c, s, a, m): their charges, from those of the swift modes
    impulses: Array  # (c, s, n, a): the impulse in z per charge
    steps: Array  # (c, s, n, a): the finite part of z that dies with them, per charge and times the lag


class Intervals:
    """The modes of each interval of some circuits.

    `starts` (c, s) are the angles at which the intervals begin, in order. `reads` (c, s, n, q) is the
    response of z to r, and `drift` is what a trace of loss in the ideal parts would add to that. `direct` (c,
    s, n, sources) is the response to u, and `charges` (c, s, q, n) is E.
    """

    def __init__(
        self, starts: Array, reads: Array, drift: Array, direct: Array, charges: Array, shift: float
    ) -> None:
        self.starts, self.widths = starts, widths_of(starts)
        self.shift, self.direct = shift, direct
        self.lags, self.back, self.into = modes_of(charges @ reads, self.widths, shift)
        self.rates = shift - 1 / self.lags
        self.reads, self.gains = reads @ self.back, self.into @ (charges @ direct)
        self.swift = (np.abs(self.lags) * shift < _SWIFT) & (self.rates.real * self.widths[..., None] < -40)
        self._drift, self._charge_drift = drift, charges @ drift

    def transitions(self) -> Array:
        """What each interval does to the charges and fluxes, undriven. Shape (c, s, q, q)."""
        exponents = self.rates * self.widths[..., None]
        if np.any(exponents.real.max(axis=-1, initial=0).sum(axis=-1) > 300):
            raise Inseparable
        return ((self.back * np.exp(exponents)[..., None, :]) @ self.into).real

    def period(self) -> Array:
        """The same for a whole period, from the start of the first interval."""
        return reduce(lambda total, step: step @ total, self.transitions().swapaxes(0, 1))

    @cached_property
    def surge(self) -> Surge:
        """First-order perturbation of the swift modes. One that meets no loss is given no charge."""
        swift = self.back * self.swift[..., None, :]
        projection = (swift @ self.into).real
        matrices = projection @ self._charge_drift @ projection
        unit = np.abs(matrices).max(axis=(-2, -1), keepdims=True, initial=0)
        felt = unit > _LOSSLESS * np.abs(self._charge_drift).max(axis=(-2, -1), keepdims=True, initial=0)
        lags, back, into = modes_of(matrices * felt / np.where(felt, unit, 1), self.widths, 1.0)
        lossy = np.abs(lags) > _LOSSLESS
        # The perturbation also mixes a little of each slow mode into a swift one.
        slow = (self.reads * (~self.swift / self.lags)[..., None, :]) @ self.into
        steps = (self._drift - slow @ self._charge_drift) @ back
        lags = np.where(lossy, lags * unit[..., 0], 1)
        return Surge(lags, into * lossy[..., None] @ swift, self.reads @ self.into @ back, steps)
