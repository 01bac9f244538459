"""Sharp resonances of high order. A neighbour excites them, although a plane wave alone would not."""

from typing import NamedTuple

import numpy as np

from sphline.base.checks import Array
from sphline.cluster.members import Member
from sphline.waves.radial import inverse_outgoing

_RINGING = 20  # times the field that arrives


class Spheres(NamedTuple):
    """The different spheres at P points, over the harmonics of the wavenumbers `k` (P, H)."""

    members: list[Member]
    radii: Array  # (P, S)
    k: Array

    def weights(self, member: Member, response: Array, extinction: Array) -> Array:
        """The share of the power that a unit wave gives where the member rings, and else 0: (P, N, H)."""
        radius, own = self.radii[:, member.numbers[0], None, None], np.diagonal(response, axis1=3, axis2=4)
        n = np.arange(1, own.shape[1] + 1)[:, None]
        # Off resonance, a sphere scatters about as large a field at its surface as arrives there.
        gain = abs(own).max(2) * n / (abs(self.k[:, None]) * radius)
        # Small clear spheres take so little power that the heat of a faint resonance can outweigh it.
        efficiency = extinction[:, None, None] / (np.pi * radius**2) + 1e-100
        return (gain > _RINGING) * (gain + 4 * n * abs(own.real).max(2) / efficiency)

    def extinction(self) -> Array:
        """That of the different spheres, each alone, in m². Shape (P,)."""
        alone = (abs(member.alone(self.k.shape[1] // 2).sigma_ext()) for member in self.members)
        return sum(alone, np.zeros(len(self.radii)))

    def ringing(self, driven: tuple[int, ...], crowded: Array, max_order: int) -> Array:
        """About what share of the power each order takes where a sphere rings, and else 0. Shape (P, N).

        The field on a sphere falls by the factor `crowded` (P,) from one high order to the next.
        """
        n, top, extinction = np.arange(1, max_order + 1)[:, None], self.k.shape[1] // 2, self.extinction()
        shares, strength = np.zeros((len(self.radii), max_order, 2 * top + 1)), np.zeros(1)
        inputs = top + np.array(driven)
        for member in self.members:
            size, response = (
                abs(self.k) * self.radii[:, member.numbers[0], None],
                member.response(top, max_order),
            )
            inverse = inverse_outgoing(size.ravel(), max_order).reshape(*size.shape, -1).swapaxes(1, 2)
            arriving = np.maximum(abs(n * inverse / size[:, None]) ** 2, crowded[:, None, None] ** (2 * n))
            shares = np.maximum(shares, self.weights(member, response, extinction) * arriving)
            converted = (abs(response[..., inputs, :]).max(2) * n[..., None]) ** 2
            strength = np.maximum(strength, (converted * arriving[..., inputs, None]).max((1, 2)) / size**2)
        strength[:, inputs] = 1
        return (shares * np.minimum(strength, 1)[:, None]).max(2)
