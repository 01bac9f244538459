"""Sections of line, and the references against which a port's waves are measured."""

from typing import Any, ClassVar

import numpy as np

from sphline.base import checks
from sphline.base.checks import Array, Complex, Real
from sphline.base.values import Value, frozen, trailing
from sphline.conversion.grid import conjugate_below_zero
from sphline.network.parts.part import Part


class TwoPort(Part):
    """A time-invariant section of line. `Circuit.add` puts each end between a node and ground."""

    _ports = 2


class WaveReference(Value):
    """What a port's incident and reflected waves are."""

    _hooks: ClassVar[tuple[str, ...]] = ("_waves",)

    def _waves(self, frequencies: Array) -> tuple[Array, Array]:
        """Admittances (Y1, Y4) of the incident and reflected waves, looking into the circuit, in siemens.

        The port's voltage is v_i + v_r and its current Y1 v_i + Y4 v_r. A real z0 has Y1 = −Y4 = 1/z0.
        """
        raise NotImplementedError


@frozen
class ImpedanceReference(WaveReference):
    """Kurokawa's waves at a port that ends in `z0` ohms: nothing is reflected by the load conj(z0)."""

    z0: Complex

    def __post_init__(self) -> None:
        self._settle(z0=self.z0)

    def _waves(self, frequencies: Array) -> tuple[Array, Array]:
        admittance = conjugate_below_zero(np.ones(frequencies.shape) / trailing(self.z0), frequencies)
        return admittance.conj(), -admittance


class RealReference(ImpedanceReference):
    """The waves of a port with a real impedance, which alone has a form in time."""

    z0: Real

    def _waves(self, frequencies: Array) -> tuple[Array, Array]:
        admittance = np.ones(1) / trailing(self.z0)
        return admittance, -admittance


def reference_of(z0: Complex | WaveReference) -> WaveReference:
    if isinstance(z0, WaveReference):
        return z0
    return ImpedanceReference(z0) if np.iscomplexobj(z0) else RealReference(z0)


def checked_impedance(z0: Any) -> Any:
    z0 = checks.number("z0", z0)
    rule = "must have a positive real part" if np.iscomplexobj(z0) else "must be positive"
    checks.check("z0", z0, z0.real > 0, rule)
    return z0
