"""The frequencies that a periodically modulated system couples."""

import math
from typing import Self

import numpy as np

from sphline.base import checks
from sphline.base.checks import Array, Real, Shape
from sphline.base.errors import InputError
from sphline.base.limits import MAX_HARMONIC
from sphline.base.values import Value, frozen, trailing

# Two frequencies closer than this, relative to the drive, differ only by rounding.
ROUNDING = 16 * float(np.finfo(float).eps)
# Equations at 0 Hz are written at this fraction of the drive, which gives their limit to rounding error.
_NEARLY_ZERO = 1e-30
_NEAR_ZERO = 1e-2  # of the drive


@frozen
class HarmonicGrid(Value):
    """Harmonics p = −K…K at the signed frequencies `frequency + p * modulation`, in Hz."""

    frequency: Real
    modulation: Real | None = None
    max_harmonic: int = 0
    _hooks = ("_at", "_near_zero", "_nonzero", "_nonzero_at", "_resized")

    def __post_init__(self) -> None:
        static = self.modulation is None
        self._settle(
            frequency=checks.positive("frequency", self.frequency),
            modulation=None if static else checks.positive("modulation", self.modulation),
            max_harmonic=checks.integer("max_harmonic", self.max_harmonic, 0, MAX_HARMONIC),
        )
        if static and self.max_harmonic:
            raise InputError(
                f"max_harmonic is {self.max_harmonic} but there is no modulation; give the modulation in Hz"
            )

    @property
    def size(self) -> int:
        """The number of harmonics, 2K + 1."""
        return 2 * self.max_harmonic + 1

    @property
    def harmonics(self) -> Array:
        """The harmonic numbers −K…K."""
        return np.arange(-self.max_harmonic, self.max_harmonic + 1)

    @property
    def frequencies(self) -> Array:
        """Signed frequencies, shape (..., 2K+1). One that misses 0 Hz only by rounding is exactly 0."""
        return self._at(self.harmonics, 0.0)

    @property
    def _nonzero(self) -> Array:
        """The frequencies at which equations are written: 0 Hz is replaced by a vanishing positive one."""
        if "_written" not in self.__dict__:
            harmonics = np.arange(-self.max_harmonic, self.max_harmonic + 1.0)
            self.__dict__["_written"] = self._at(harmonics, _NEARLY_ZERO)
        return self.__dict__["_written"]

    def _nonzero_at(self, harmonic: int) -> Array:
        """`_nonzero` for any one harmonic, shape (..., 1)."""
        return self._at(np.array([harmonic]), _NEARLY_ZERO)

    def _near_zero(self) -> Array | None:
        """The least and the greatest size of frequency, shape (..., 2), if any harmonic is close to 0 Hz."""
        sizes = np.abs(self._nonzero)
        least = sizes.min(axis=-1, keepdims=True)
        if not np.any(least < _NEAR_ZERO * trailing(self.frequency)):
            return None
        return np.concatenate([least, sizes[..., -1:]], axis=-1)

    def _at(self, harmonics: Array, zero: float) -> Array:
        drive = trailing(self.frequency)
        signed = drive + harmonics * (0.0 if self.modulation is None else trailing(self.modulation))
        # One point can come near 0 Hz only if its drive is nearly a multiple of its modulation.
        if self.shape or abs(math.remainder(drive, self.modulation or math.inf)) < 4 * ROUNDING * drive:
            np.copyto(signed, zero * drive, where=np.abs(signed) <= ROUNDING * drive)
        return signed

    def _take(self, shape: Shape, index: tuple[Array, ...]) -> Self:
        part = super()._take(shape, index)
        if part is not self:
            part.__dict__.pop("_written", None)
        return part

    def _resized(self, max_harmonic: int) -> "HarmonicGrid":
        """The same drive and modulation with another truncation."""
        if max_harmonic == self.max_harmonic:
            return self
        if self.modulation is None or not 0 <= max_harmonic <= MAX_HARMONIC:
            return HarmonicGrid(self.frequency, self.modulation, max_harmonic)  # which says what is wrong
        grid = object.__new__(HarmonicGrid)
        grid.__dict__.update(self.__dict__, max_harmonic=int(max_harmonic))
        grid.__dict__.pop("_written", None)
        return grid


def harmonic_index(name: str, harmonic: int, max_harmonic: int) -> int:
    """Return the position of a harmonic in −K…K."""
    harmonic = checks.integer(name, harmonic)
    if abs(harmonic) > max_harmonic:
        raise InputError(
            f"{name} is {harmonic}, outside the harmonics -{max_harmonic}…{max_harmonic} that were kept; "
            f"solve with a modulation and max_harmonic of at least {abs(harmonic)}"
        )
    return harmonic + max_harmonic


def conjugate_below_zero(values: Array, frequencies: Array) -> Array:
    """Extend values taken at |f| to signed frequencies, as any real impulse response requires."""
    return np.where(frequencies < 0, np.conj(values), values) if np.iscomplexobj(values) else values
