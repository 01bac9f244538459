"""Uniform transmission lines."""

from collections.abc import Callable
from typing import Any

import numpy as np

from sphline.base import checks
from sphline.base.checks import Array, Real
from sphline.base.errors import InputError
from sphline.base.units import C0
from sphline.base.values import evaluate, frozen, trailing
from sphline.conversion.waveforms import Waveform
from sphline.network.parts.part import continued
from sphline.network.parts.terminals import TwoPort

_RULE = "must not be negative, which would be gain"


@frozen
class TransmissionLine(TwoPort):
    """A uniform line of `z0` ohms and `length` metres, on which waves travel at C0/√eps_r.

    `attenuation` is in nepers per metre: a number, or a function of positive frequency in Hz. `Circuit.add`
    puts each end between a node and ground, so an end at node "0" is shorted and an end with nothing else on
    it is open. `Circuit.connect` also takes balanced ends.
    """

    z0: Real
    length: Real
    eps_r: Real = 1.0
    attenuation: Real | Callable[[Any], Any] = 0.0

    def __post_init__(self) -> None:
        length = checks.real("length", self.length)
        checks.check("length", length, length >= 0, "must not be negative")
        eps_r = checks.real("eps_r", self.eps_r, rule="must be real (give the loss as attenuation)")
        attenuation = self.attenuation
        if isinstance(attenuation, Waveform):
            raise InputError("attenuation is a waveform, but a line does not vary in time")
        self._settle(
            z0=checks.positive("z0", self.z0),
            length=length,
            eps_r=checks.positive("eps_r", eps_r),
            attenuation=attenuation if callable(attenuation) else _checked_loss(attenuation),
        )

    def _equations(self, frequencies: Array) -> Array:
        if callable(self.attenuation):
            loss = _checked_loss(evaluate(self.attenuation, np.abs(frequencies)))
        else:
            loss = trailing(self.attenuation)
        return self._halves(frequencies, loss)

    def _continued(self, frequencies: Array) -> Array:
        loss = self.attenuation
        return self._halves(
            frequencies, continued(self, loss, frequencies) if callable(loss) else trailing(loss)
        )

    def _passive(self) -> bool:
        return True

    def _halves(self, frequencies: Array, loss: Any) -> Array:
        wavenumber = 2 * np.pi * frequencies * np.sqrt(trailing(self.eps_r)) / C0
        # 1 ∓ exp(−γl) are sinh and cosh of γl/2 up to a common factor, and cannot overflow.
        sinh = -np.expm1(-(loss + 1j * wavenumber) * trailing(self.length))
        cosh, z0 = 2 - sinh, trailing(self.z0)
        odd, even = (cosh, -z0 * sinh, -cosh, z0 * sinh), (sinh, -z0 * cosh, sinh, -z0 * cosh)
        flat = np.stack(np.broadcast_arrays(*odd, *even), axis=-1)
        return flat.reshape(*flat.shape[:-1], 2, 4)


def _checked_loss(value: Any) -> Real:
    loss = checks.real("attenuation", value)
    checks.check("attenuation", loss, loss >= 0, _RULE)
    return loss
