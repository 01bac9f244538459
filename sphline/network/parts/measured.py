"""N-ports known by their scattering matrices at listed frequencies."""

import copy
from typing import Any, Self

import numpy as np

from sphline.base import checks
from sphline.base.checks import Array, Shape
from sphline.base.errors import InputError
from sphline.base.units import si
from sphline.base.values import frozen
from sphline.conversion.grid import conjugate_below_zero
from sphline.conversion.ranges import Range, Ranged
from sphline.network.parts.part import Part, not_analytic
from sphline.network.parts.terminals import checked_impedance

_ROUNDING = 1e-9  # of power, by which a lossless table may seem to have gain


@frozen
class SParameters(Part, Ranged):
    """A measured N-port: `s[..., f, out, in]` at `frequencies` in Hz, against `z0` ohms.

    `z0` is one number, one for each port, or one for each frequency and port. If it is complex, `s` is in
    Kurokawa's power waves. Real and imaginary parts are joined by straight lines, and held beyond the ends.
    A one-port's `s` may be a plain list.
    """

    frequencies: Any
    s: Any
    z0: Any = 50.0

    def __post_init__(self) -> None:
        listed, s = checks.real("frequencies", self.frequencies), np.asarray(checks.number("s", self.s))
        if np.ndim(listed) == 0 and s.ndim in (0, 2):
            s = s[None]
        listed, s = np.atleast_1d(listed), s[:, None, None] if s.ndim == 1 else s
        checks.check("frequencies", listed, listed >= 0, "must not be negative")
        if listed.ndim != 1 or s.shape[-3:] != (listed.size, s.shape[-1], s.shape[-1]):
            raise InputError(
                "s must hold a square matrix for each of the frequencies, with shape (frequencies, ports, "
                f"ports), but their shapes are {np.shape(self.s)} and {listed.shape}"
            )
        z0 = checked_impedance(self.z0)
        try:
            shape = np.broadcast_shapes(np.shape(z0), s.shape[:-1])
        except ValueError:
            shape = ()
        if shape[-2:] != s.shape[-3:-1]:
            raise InputError(
                f"z0 must be one number, or have shape {s.shape[-1:]} for the ports or {s.shape[-3:-1]} for "
                f"the frequencies and ports, but has shape {np.shape(z0)}"
            )
        frequencies, first, place = np.unique(listed, return_index=True, return_inverse=True)
        agree = (s == s[..., first[place], :, :]).all(axis=(-2, -1)).reshape(-1, listed.size).all(axis=0)
        checks.check("frequencies", listed, agree, "must not repeat with a different s")
        s = np.broadcast_to(s, (*shape, shape[-1]))[..., first, :, :]
        z0 = np.broadcast_to(z0, shape)[..., first, :]
        frequencies.flags.writeable = s.flags.writeable = z0.flags.writeable = False
        self.__dict__.update(frequencies=frequencies, s=s, z0=z0, shape=shape[:-2])

    @property
    def frequency_range(self) -> Range:
        """The lowest and highest frequencies of the data, in Hz."""
        return float(self.frequencies[0]), float(self.frequencies[-1])

    def __repr__(self) -> str:
        rows = f"{self.frequencies.size} rows, {si(self.frequency_range, 'Hz', 4)}"
        return f"SParameters(<{self._ports}-port, {rows}>)"

    @property
    def _ports(self) -> int:
        return int(self.s.shape[-1])

    def _take(self, shape: Shape, index: tuple[Array, ...]) -> Self:
        if not self.shape:
            return self
        part = copy.copy(self)
        s, z0 = (np.broadcast_to(x, shape + x.shape[len(self.shape) :])[index] for x in (self.s, self.z0))
        part.__dict__.update(s=s, z0=z0, shape=index[0].shape)
        return part

    def _equations(self, frequencies: Array) -> Array:
        # b = S a, where 2√(Re z0)·a = v + z0·i and 2√(Re z0)·b = v − conj(z0)·i.
        s, z0 = (self._interpolated(table, np.abs(frequencies)) for table in (self.s, self.z0[..., None, :]))
        identity = np.eye(self._ports)
        pairs = (
            np.stack([identity - s, -identity * z0.conj() - s * z0], axis=-1) / np.sqrt(z0.real)[..., None]
        )
        return conjugate_below_zero(pairs.reshape(*s.shape[:-1], -1), frequencies[..., None, None])

    def _interpolated(self, table: Array, frequencies: Array) -> Array:
        """Each point's own matrix at positive frequencies (..., H)."""
        known = self.frequencies
        place = np.interp(frequencies, known, np.arange(known.size))
        lower = place.astype(int)
        points = [axis[..., None] for axis in np.indices(self.shape, sparse=True)]
        below, above = (table[(*points, rows)] for rows in (lower, np.minimum(lower + 1, known.size - 1)))
        return below + (place - lower)[..., None, None] * (above - below)

    def _continued(self, frequencies: Array) -> Array:
        raise not_analytic(self, "it is a table; fit it with lumped parts and lines")

    def _passive(self) -> bool:
        return bool(np.linalg.norm(self.s, 2, axis=(-2, -1)).max() ** 2 <= 1 + _ROUNDING)


def from_network(network: Any) -> SParameters | None:
    """The N-port that a scikit-rf `Network` holds, or None for anything else."""
    if not any(k.__name__ == "Network" and k.__module__.startswith("skrf") for k in type(network).__mro__):
        return None
    if network.s_def != "power" and np.any(network.z0.imag):
        network = network.copy()
        network.renormalize(np.abs(network.z0))  # every definition agrees for a real impedance
    return SParameters(network.f, network.s, network.z0)
