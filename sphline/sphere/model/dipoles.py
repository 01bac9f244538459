"""Point dipoles outside the sphere."""

from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from sphline.base import checks
from sphline.base.checks import Array
from sphline.base.errors import InputError
from sphline.base.values import frozen
from sphline.conversion.grid import ROUNDING
from sphline.sphere.model.host import Host
from sphline.sphere.model.parts import Sphere
from sphline.sphere.model.sources import SingleSource
from sphline.waves.expansion import Expansion, along_axis
from sphline.waves.radial import regular_waves
from sphline.waves.vectors import checked_vectors, length


@frozen
class PointDipole(SingleSource):
    """What electric and magnetic dipoles share: each is the other with E → ηH and ηH → −E."""

    position: Any
    moment: Any
    harmonic: int = 0
    _lists: ClassVar[tuple[str, ...]] = ("position", "moment")
    _magnetic: ClassVar[bool]
    _hooks = ("_outgoing",)

    def __post_init__(self) -> None:
        self._settle(
            position=checked_vectors("position", self.position),
            moment=checked_vectors("moment", self.moment, real=False),
        )

    def _check_place(self, sphere: Sphere) -> None:
        distance = length(self.position)
        outside = distance > sphere.radius * (1 + ROUNDING)
        rule = "must exceed the sphere's radius (move the dipole outside)"
        checks.check("the distance of the dipole's position from the centre", distance, outside, rule)

    def _bearing(self) -> Any:
        position = self.position.reshape(-1, 3)
        distance = length(position)[:, None]
        return position / distance if distance.all() else None

    def _is_live(self) -> Any:
        return self.moment.any(-1)

    def _voltage(self, host: Host) -> Array:
        """The moment as a voltage v, shape (P or 1, 3): broadside, E or ηH is v·exp(−jkR)/4πR far away."""
        scale = host.k * host.eta * (host.k if self._magnetic else host.omega)
        return scale[:, None] * self.moment

    def _strength(self, host: Host) -> Array:
        # E alone can vanish at the centre, so take the mean square of E and ηH.
        e, h = (length(self._field(host, np.zeros((1, 1, 3)), magnetic))[:, 0] for magnetic in (False, True))
        return np.hypot(e, host.eta * h) / np.sqrt(2)

    def _expansion(self, host: Host, max_order: int) -> Expansion:
        return self._expanded(host, *host.outgoing_at(length(self.position), max_order))

    def _outgoing(self, host: Host, max_order: int) -> Expansion:
        """The amplitudes B (V) of its own field, which beyond it is a sum of outgoing waves."""
        return self._expanded(host, *regular_waves(host.k * length(self.position), max_order))

    def _expanded(self, host: Host, wave: Array, slope: Array) -> Expansion:
        """The terms of the Green's function, given a Riccati function and its derivative at the dipole."""
        n = np.arange(1.0, wave.shape[1] + 1)
        size = (host.k * length(self.position))[:, None]
        radial = -1j * np.sqrt(n * (n + 1)) * wave / size**2
        electric = along_axis(self._bearing(), -1j * self._voltage(host), wave / size, slope / size, radial)
        if self._magnetic:
            return electric._replace(coefficients=-1j * electric.coefficients[:, :, ::-1])
        return electric

    def _field(self, host: Host, points: Array, magnetic: bool) -> Array:
        offset = points - self.position.reshape(-1, 1, 3)
        distance = length(offset)
        if not distance.all():
            point = np.broadcast_to(points, offset.shape)[distance == 0][0]
            raise InputError(
                f"points includes {point.tolist()}, where a dipole sits and its field is infinite; "
                "move that point, or ask for the scattered field"
            )
        x = host.k[:, None] * distance
        h0 = 1j * np.exp(-1j * x) / x
        h1 = h0 * (1j + 1 / x)
        return self._radiated(host, offset / distance[..., None], (h0, h1, 3 * h1 / x - h0), magnetic)

    def _seen_from(self, centres: Array, host: Host, max_order: int) -> "PointDipole":
        return replace(self, position=self.position - centres)

    def _smooth_field(self, host: Host, points: Array, magnetic: bool) -> Array:
        """The part of `_field` that does work on dipoles, which is finite at the dipole itself."""
        from scipy.special import spherical_jn

        offset = points - self.position.reshape(-1, 1, 3)
        distance = length(offset)
        x = host.k[:, None] * distance
        waves = tuple(spherical_jn(n, abs(x)) * np.sign(host.k[:, None]) ** n for n in range(3))
        return self._radiated(host, offset / np.where(distance, distance, 1)[..., None], waves, magnetic)

    def _radiated(self, host: Host, outward: Array, waves: tuple[Array, ...], magnetic: bool) -> Array:
        """E or H along unit vectors from the dipole, given spherical waves of orders 0, 1 and 2 there."""
        zeroth, first, second = (wave[..., None] for wave in waves)
        v = (-1j * host.k[:, None] / (4 * np.pi) * self._voltage(host))[:, None]
        if magnetic == self._magnetic:
            field = (2 * zeroth - second) / 3 * v + second * outward * (outward * v).sum(-1, keepdims=True)
        else:
            field = (1j if self._magnetic else -1j) * first * np.cross(outward, v)
        return field / host.eta[:, None, None] if magnetic else field

    def _far_field(self, host: Host, directions: Array) -> Array:
        """r·exp(jkr)·E at D unit vectors, shape (P or 1, D, 3)."""
        lead = host.k[:, None] * (self.position.reshape(-1, 3) @ directions.T)
        h0 = 1j * np.exp(1j * lead) / host.k[:, None]
        return self._radiated(host, directions[None], (h0, 1j * h0, -h0), magnetic=False)

    def _work(self, host: Host, field: Array) -> Array:
        """The mean power (W) that it gives to its own kind of field, E or H (P or 1, 3), where it is."""
        current = 1j * (host.k * host.eta if self._magnetic else host.omega)[:, None] * self.moment
        return -0.5 * (current.conj() * field).real.sum(-1)


class Dipole(PointDipole):
    """An electric point dipole outside the sphere.

    Parameters
    ----------
    position : array_like, shape (..., 3)
        Where it is, in m.
    moment : array_like, shape (..., 3)
        Its complex peak moment p, in C·m. A current element I·l has p = I·l/jω.
    harmonic : int
        It oscillates at `frequency + harmonic * modulation`.
    """

    _magnetic = False


class MagneticDipole(PointDipole):
    """A magnetic point dipole outside the sphere.

    Parameters
    ----------
    position : array_like, shape (..., 3)
        Where it is, in m.
    moment : array_like, shape (..., 3)
        Its complex peak moment, in A·m²: the current in a small loop times the loop's area.
    harmonic : int
        It oscillates at `frequency + harmonic * modulation`.
    """

    _magnetic = True
