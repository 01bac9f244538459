"""Drude, Lorentz and Debye models, for eps_r or mu_r.

Every rate is an ordinary frequency in Hz: divide an angular one by 2π. With the time factor exp(+jωt), each
model has a negative imaginary part.
"""

from typing import Any

import numpy as np

from sphline.base import checks
from sphline.base.checks import Array, Real
from sphline.base.values import frozen, trailing
from sphline.materials.material import Material


@frozen
class Drude(Material):
    """Free carriers: eps_inf − plasma_frequency² / (f² − j·f·damping), with both rates in Hz.

    `damping` is 1/(2πτ) for a collision time τ. At exactly 0 Hz the value is infinite; a solver takes the
    limit, which is a conductor.
    """

    plasma_frequency: Real
    damping: Real = 0.0
    eps_inf: Real = 1.0

    def __post_init__(self) -> None:
        self._settle(
            plasma_frequency=_not_negative("plasma_frequency", self.plasma_frequency),
            damping=_not_negative("damping", self.damping),
            eps_inf=checks.real("eps_inf", self.eps_inf),
        )

    def _values(self, frequencies: Array) -> Array:
        plasma, damping = trailing(self.plasma_frequency), trailing(self.damping)
        # The two parts are kept apart, since complex arithmetic would turn the pole at 0 Hz into NaN.
        with np.errstate(divide="ignore", invalid="ignore"):
            drop = np.where(plasma > 0, (plasma / np.hypot(frequencies, damping)) ** 2, 0.0)
            loss = np.where(plasma * damping > 0, drop * damping / frequencies, 0.0)
        values = (trailing(self.eps_inf) - drop).astype(complex)
        values.imag -= loss
        return values


@frozen
class Lorentz(Material):
    """Bound charges: eps_inf + strength · resonance² / (resonance² − f² + j·f·damping).

    `resonance` and `damping`, the full width of the line, are in Hz. `strength` is what the resonance adds to
    the static value; a negative one is gain.
    """

    strength: Real
    resonance: Real
    damping: Real = 0.0
    eps_inf: Real = 1.0

    def __post_init__(self) -> None:
        self._settle(
            strength=checks.real("strength", self.strength),
            resonance=checks.positive("resonance", self.resonance),
            damping=_not_negative("damping", self.damping),
            eps_inf=checks.real("eps_inf", self.eps_inf),
        )

    def _values(self, frequencies: Array) -> Array:
        resonance, damping = trailing(self.resonance), trailing(self.damping)
        detuning = (resonance - frequencies) * (resonance + frequencies) + 1j * frequencies * damping
        rule = (
            "must be above zero if a harmonic falls on the resonance, where a Lorentz model is then infinite"
        )
        checks.check("damping", damping, detuning.all() or detuning != 0, rule)
        return trailing(self.eps_inf) + trailing(self.strength) * resonance**2 / detuning


@frozen
class Debye(Material):
    """Relaxing dipoles: eps_inf + strength / (1 + j·2πf·relaxation_time), with the time in seconds.

    `strength` is the static value less `eps_inf`; a negative one is gain.
    """

    strength: Real
    relaxation_time: Real
    eps_inf: Real = 1.0

    def __post_init__(self) -> None:
        self._settle(
            strength=checks.real("strength", self.strength),
            relaxation_time=_not_negative("relaxation_time", self.relaxation_time),
            eps_inf=checks.real("eps_inf", self.eps_inf),
        )

    def _values(self, frequencies: Array) -> Array:
        lag = 2j * np.pi * frequencies * trailing(self.relaxation_time)
        return trailing(self.eps_inf) + trailing(self.strength) / (1 + lag)


def _not_negative(name: str, value: Any) -> Real:
    value = checks.real(name, value)
    checks.check(name, value, value >= 0, "must not be negative")
    return value
