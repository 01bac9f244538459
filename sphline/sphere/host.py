"""The medium around a sphere, at one harmonic."""

from typing import NamedTuple

import numpy as np

from sphline.base.checks import Array
from sphline.base.units import C0, ETA0
from sphline.conversion.grid import HarmonicGrid
from sphline.sphere.parts import Sphere
from sphline.waves.radial import inverse_outgoing


class Host(NamedTuple):
    """Each entry has shape (P or 1,). `omega` and `k` are signed, and vanishing but not zero at 0 Hz."""

    omega: Array
    k: Array
    eta: Array
    radius: Array

    def inverse_outgoing(self, max_order: int) -> Array:
        """1/ξ_n(ka), shape (P or 1, N)."""
        return inverse_outgoing(self.k * self.radius, max_order)


def host_at(sphere: Sphere, grid: HarmonicGrid, harmonic: int) -> Host:
    """The host at points that lie along one axis."""
    omega = 2 * np.pi * grid._nonzero_at(harmonic).reshape(-1)
    eps, mu = np.reshape(sphere.host_eps_r, -1), np.reshape(sphere.host_mu_r, -1)
    return Host(
        omega, omega * np.sqrt(eps * mu) / C0, ETA0 * np.sqrt(mu / eps), np.reshape(sphere.radius, -1)
    )
