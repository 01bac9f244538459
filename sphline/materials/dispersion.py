"""Drude, Lorentz and Debye models, for eps_r or mu_r.

Every rate is an ordinary frequency in Hz: divide an angular one by 2π. With the time factor exp(+jωt), each
model has a negative imaginary part.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from sphline.base import checks
from sphline.base.checks import Array, Complex, Real
from sphline.base.errors import InputError
from sphline.base.values import frozen, trailing
from sphline.conversion.waveforms import Waveform
from sphline.materials.material import Material, Offset, Variation
from sphline.network.parts.part import bounds_of, mean_of


class Oscillators(Material):
    """Charges whose `density`, a number or a waveform, multiplies the field that drives them."""

    eps_inf: Real
    density: Real | Waveform

    def _settle(self, **checked: Any) -> None:
        density, varies = self.density, isinstance(self.density, Waveform)
        if not varies:
            if callable(density):
                raise InputError("density is a function; wrap a function of θ in Periodic")
            density = _not_negative("density", density)
        super()._settle(
            **checked, eps_inf=checks.real("eps_inf", self.eps_inf), density=density, _varies=varies
        )

    def _gain(self) -> Any:
        low, high = bounds_of(self.density)
        return low < -1e-12 * np.abs(high)

    def _split(self) -> tuple[Material, tuple[Variation, ...]]:
        if not isinstance(self.density, Waveform):
            return self, ()
        alone: dict[str, Any] = {"eps_inf": 0.0, "density": 1.0}
        return Offset(self.eps_inf - 1), (Variation(self.density, replace(self, **alone)),)


@frozen
class Drude(Oscillators):
    """Free carriers: eps_inf − density · plasma_frequency² / (f² − j·f·damping), with both rates in Hz.

    `damping` is 1/(2πτ) for a collision time τ. At exactly 0 Hz the value is infinite; a solver takes the
    limit, which is a conductor. `density` may be a waveform, which multiplies the field that drives the
    carriers.
    """

    plasma_frequency: Real
    damping: Real = 0.0
    eps_inf: Real = 1.0
    density: Real | Waveform = 1.0

    def __post_init__(self) -> None:
        self._settle(
            plasma_frequency=_not_negative("plasma_frequency", self.plasma_frequency),
            damping=_not_negative("damping", self.damping),
        )

    def _values(self, frequencies: Array) -> Array:
        plasma, damping = trailing(self.plasma_frequency), trailing(self.damping)
        density = mean_of(self.density)
        # The two parts are kept apart, since complex arithmetic would turn the pole at 0 Hz into NaN.
        with np.errstate(divide="ignore", invalid="ignore"):
            drop = np.where(
                plasma * density != 0, density * (plasma / np.hypot(frequencies, damping)) ** 2, 0.0
            )
            loss = np.where(plasma * density * damping != 0, drop * damping / frequencies, 0.0)
        values = (trailing(self.eps_inf) - drop).astype(complex)
        values.imag -= loss
        return values

    def _continued(self, frequencies: Array) -> Array:
        weight = mean_of(self.density) * trailing(self.plasma_frequency) ** 2
        return trailing(self.eps_inf) - weight / (frequencies * (frequencies - 1j * trailing(self.damping)))

    def _singularities(self) -> tuple[Complex, ...]:
        return 0j, 1j * self.damping


@frozen
class Lorentz(Oscillators):
    """Bound charges: eps_inf + density · strength · resonance² / (resonance² − f² + j·f·damping).

    `resonance` and `damping`, the full width of the line, are in Hz. `strength` is what the resonance adds to
    the static value; a negative one is gain. `density` may be a waveform, which multiplies the field that
    drives the charges.
    """

    strength: Real
    resonance: Real
    damping: Real = 0.0
    eps_inf: Real = 1.0
    density: Real | Waveform = 1.0

    def __post_init__(self) -> None:
        self._settle(
            strength=checks.real("strength", self.strength),
            resonance=checks.positive("resonance", self.resonance),
            damping=_not_negative("damping", self.damping),
        )

    def _values(self, frequencies: Array) -> Array:
        resonance, damping = trailing(self.resonance), trailing(self.damping)
        detuning = (resonance - frequencies) * (resonance + frequencies) + 1j * frequencies * damping
        rule = (
            "must be above zero if a harmonic falls on the resonance, where a Lorentz model is then infinite"
        )
        checks.check("damping", damping, detuning.all() or detuning != 0, rule)
        strength = mean_of(self.density) * trailing(self.strength)
        return trailing(self.eps_inf) + strength * resonance**2 / detuning

    _continued = _values

    def _singularities(self) -> tuple[Complex, ...]:
        ringing = np.sqrt(self.resonance**2 - self.damping**2 / 4 + 0j)
        return 0.5j * self.damping + ringing, 0.5j * self.damping - ringing

    def _gain(self) -> Any:
        return (self.strength < 0) | super()._gain()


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

    _continued = _values

    def _singularities(self) -> tuple[Complex, ...]:
        # With no relaxation time there is none, and one far beyond any band stands in.
        return (0.5j / np.pi / np.maximum(self.relaxation_time, 1e-100),)

    def _gain(self) -> Any:
        return self.strength < 0


def _not_negative(name: str, value: Any) -> Real:
    value = checks.real(name, value)
    checks.check(name, value, value >= 0, "must not be negative")
    return value
