"""Values listed against frequency."""

from typing import Any

import numpy as np

from sphline.base import checks
from sphline.base.checks import Array
from sphline.base.errors import InputError
from sphline.base.units import si
from sphline.base.values import frozen
from sphline.conversion.ranges import Range, Ranged
from sphline.materials.material import Material


@frozen
class Tabulated(Material, Ranged):
    """`values` at `frequencies` (Hz, in any order), joined by straight lines and held beyond the ends.

    The values, along the last axis, are eps_r or mu_r with loss as a negative imaginary part, or siemens if
    the table is put in an `Admittance`. The lines are drawn against `linear_in`, "frequency" or "wavelength",
    through what `interpolate` names: the "value", or the "index" n − jk, which is its square root.
    """

    frequencies: Any
    values: Any
    linear_in: str = "frequency"
    interpolate: str = "value"
    _lists = ("frequencies", "values")

    def __post_init__(self) -> None:
        if self.linear_in not in ("frequency", "wavelength"):
            raise InputError(f"linear_in must be 'frequency' or 'wavelength', but is {self.linear_in!r}")
        if self.interpolate not in ("value", "index"):
            raise InputError(f"interpolate must be 'value' or 'index', but is {self.interpolate!r}")
        accept = checks.positive if self.linear_in == "wavelength" else checks.real
        listed = np.atleast_1d(accept("frequencies", self.frequencies))
        values = np.atleast_1d(checks.number("values", self.values))
        checks.check("frequencies", listed, listed >= 0, "must not be negative")
        if listed.ndim != 1 or values.shape[-1:] != listed.shape:
            raise InputError(
                "frequencies must be one list, with a value for each along the last axis of values, but "
                f"their shapes are {listed.shape} and {values.shape}"
            )
        frequencies, first, place = np.unique(listed, return_index=True, return_inverse=True)
        agree = (values == values[..., first[place]]).reshape(-1, listed.size).all(axis=0)
        checks.check("frequencies", listed, agree, "must not repeat with a different value")
        values = values[..., first]
        frequencies.flags.writeable = values.flags.writeable = False
        self._settle(frequencies=frequencies, values=values)

    @property
    def frequency_range(self) -> Range:
        """The lowest and highest frequencies of the data, in Hz."""
        return float(self.frequencies[0]), float(self.frequencies[-1])

    def __repr__(self) -> str:
        return f"Tabulated(<{self.frequencies.size} rows, {si(self.frequency_range, 'Hz', 4)}>)"

    def _values(self, frequencies: Array) -> Array:
        known = self.frequencies
        held = np.clip(frequencies, known[0], known[-1])
        lower = np.searchsorted(known, held, side="right") - 1
        upper = np.minimum(lower + 1, known.size - 1)
        part = (held - known[lower]) / np.where(upper > lower, known[upper] - known[lower], 1.0)
        if self.linear_in == "wavelength":
            part = part * known[upper] / held
        below, above = self._rows(lower), self._rows(upper)
        if self.interpolate == "index":
            return ((1 - part) * _index(below) + part * _index(above)) ** 2
        return (1 - part) * below + part * above

    def _gain(self) -> Any:
        return (np.imag(self.values) > 0).any(axis=-1)

    def _rows(self, rows: Array) -> Array:
        """Each point's own values in the given rows, shape (..., H)."""
        points = np.indices(self.shape, sparse=True)
        return self.values[(*(axis[..., None] for axis in points), rows)]


def _index(permittivity: Array) -> Array:
    """n − jk with n ≥ 0. A negative real permittivity gets the root that decays."""
    root = np.sqrt(permittivity.astype(complex))
    return np.where(root.real == 0, -1j * np.abs(root), root)
