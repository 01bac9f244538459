"""What a circuit holds besides lumped one-ports: two-ports, and the reference of a port."""

from typing import ClassVar

import numpy as np

from sphline.base.checks import Array, Real
from sphline.base.values import Value, frozen, trailing


class TwoPort(Value):
    """A time-invariant two-port. Each end lies between a node and ground."""

    # Whether its two equations are those of its odd half, (A, −B, −A, B), and its even half, (C, −D, C, −D).
    _halved: ClassVar[bool] = False
    _hooks: ClassVar[tuple[str, ...]] = ("_equations",)

    def _equations(self, frequencies: Array) -> Array:
        """Coefficients c, shape (..., H, 2, 4), with c @ (v_a, i_a, v_b, i_b) = 0 at each signed frequency.

        Both currents flow into the two-port. Unlike Y, Z or ABCD parameters, these stay finite at any
        resonance and any loss.
        """
        raise NotImplementedError


class WaveReference(Value):
    """What a port's incident and reflected waves are, where a real impedance cannot say it."""

    _hooks: ClassVar[tuple[str, ...]] = ("_waves",)

    def _waves(self, frequencies: Array) -> tuple[Array, Array]:
        """Admittances (Y1, Y4) of the incident and reflected waves, looking into the circuit, in siemens.

        The port's voltage is v_i + v_r and its current Y1 v_i + Y4 v_r. A real z0 has Y1 = −Y4 = 1/z0.
        """
        raise NotImplementedError


@frozen
class RealReference(WaveReference):
    """The waves of a port with a real impedance, in ohms."""

    z0: Real

    def __post_init__(self) -> None:
        self._settle(z0=self.z0)

    def _waves(self, frequencies: Array) -> tuple[Array, Array]:
        admittance = np.ones(frequencies.shape) / trailing(self.z0)
        return admittance, -admittance
