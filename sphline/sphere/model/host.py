"""The medium around a sphere, at one harmonic."""

from typing import NamedTuple, Protocol

import numpy as np

from sphline.base.checks import Array
from sphline.base.units import C0, ETA0
from sphline.conversion.grid import HarmonicGrid
from sphline.sphere.model.parts import Sphere
from sphline.waves import radial


class RadialFunctions(Protocol):
    """What a source's expansion needs of `waves.radial`. The cross-checks bring their own."""

    def inverse_outgoing(self, x: Array, max_order: int) -> Array: ...

    def outgoing_between(self, near: Array, far: Array, max_order: int) -> tuple[Array, Array]: ...


class Host(NamedTuple):
    """Each array has shape (P or 1,). `omega` and `k` are signed, and vanishing but not zero at 0 Hz."""

    omega: Array
    k: Array
    eta: Array
    radius: Array
    functions: RadialFunctions

    def inverse_outgoing(self, max_order: int) -> Array:
        """1/ξ_n(ka), shape (P or 1, N)."""
        return self.functions.inverse_outgoing(self.k * self.radius, max_order)

    def outgoing_at(self, distance: Array, max_order: int) -> tuple[Array, Array]:
        """ξ_n and ξ_n′ at a distance (m) from the centre, each divided by ξ_n(ka)."""
        return self.functions.outgoing_between(self.k * self.radius, self.k * distance, max_order)


def host_at(sphere: Sphere, grid: HarmonicGrid, harmonic: int, functions: RadialFunctions = radial) -> Host:
    """The host at points that lie along one axis."""
    omega = 2 * np.pi * grid._nonzero_at(harmonic).reshape(-1)
    eps, mu = np.reshape(sphere.host_eps_r, -1), np.reshape(sphere.host_mu_r, -1)
    k, eta = omega * np.sqrt(eps * mu) / C0, ETA0 * np.sqrt(mu / eps)
    return Host(omega, k, eta, np.reshape(sphere.radius, -1), functions)
