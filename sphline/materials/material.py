"""Relative permittivity and permeability against frequency. Loss is a negative imaginary part."""

from collections.abc import Callable
from functools import reduce
from typing import Any, ClassVar, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from sphline.base import checks
from sphline.base.checks import Array, Complex
from sphline.base.errors import InputError
from sphline.base.values import Value, evaluate, frozen, trailing
from sphline.conversion.grid import conjugate_below_zero
from sphline.conversion.waveforms import Waveform
from sphline.network.parts.part import continued, mean_of


class Variation(NamedTuple):
    """A waveform that multiplies the field, and what responds to the product."""

    waveform: Waveform
    oscillators: "Material | None"  # whose value is their susceptibility. None responds at once, with 1.


class Material(Value):
    """A dispersive eps_r or mu_r. Call it with frequencies in Hz to get its values.

    `a + b` adds susceptibilities, so the vacuum's 1 counts once: its value is a(f) + b(f) − 1. Adding a
    number or a waveform adds just that. Calling a material that varies in time gives its mean.
    """

    _hooks: ClassVar[tuple[str, ...]] = ("_continued", "_gain", "_singularities", "_values", "_varies")
    _varies = False  # in time

    def __call__(self, frequency: ArrayLike) -> Any:
        """Values with shape `self.shape + frequency.shape`, conjugated where the frequency is negative."""
        signed = np.asarray(checks.real("frequency", frequency))
        values = np.broadcast_to(material_at("material", self, signed.ravel()), (*self.shape, signed.size))
        return values.reshape(self.shape + signed.shape).astype(complex)[()]

    def _values(self, frequencies: Array) -> Array:
        """Values at positive frequencies of shape (..., H). Parameters broadcast against the leading axes."""
        raise NotImplementedError

    def _continued(self, frequencies: Array) -> Array:
        """Its values continued analytically to complex frequencies of either sign."""
        raise InputError(
            f"{self!r} has no unique value at a complex frequency: it is known only at real frequencies; "
            "fit it with Drude or Lorentz terms"
        )

    def _singularities(self) -> tuple[Complex, ...]:
        """The complex frequencies (Hz) at which it is infinite."""
        return ()

    def _gain(self) -> Any:
        """Whether it may amplify, at each point, leaving aside what a modulation supplies."""
        return False

    def _split(self) -> tuple["Material", tuple[Variation, ...]]:
        """The part that is constant in time, and the rest."""
        return self, ()

    def __add__(self, other: "Material | Complex | Waveform") -> "Material":
        if not isinstance(other, Material):
            if (callable(other) or isinstance(other, Value)) and not isinstance(other, Waveform):
                return NotImplemented
            other = Offset(other)
        return Sum(tuple(t for m in (self, other) for t in (m.terms if isinstance(m, Sum) else (m,))))

    __radd__ = __add__


@frozen
class Offset(Material):
    """A number or a waveform in a sum: a susceptibility that does not depend on frequency."""

    value: Any

    def __post_init__(self) -> None:
        value, varies = self.value, isinstance(self.value, Waveform)
        self._settle(
            value=value if varies else checks.number("a number added to a material", value), _varies=varies
        )

    def __repr__(self) -> str:
        return super().__repr__().removeprefix("Offset(value=").removesuffix(")")

    def _values(self, frequencies: Array) -> Array:
        return 1 + mean_of(self.value) + np.zeros(frequencies.shape)

    def _continued(self, frequencies: Array) -> Array:
        return conjugate_below_zero(self._values(frequencies), frequencies.real)

    def _gain(self) -> Any:
        return not isinstance(self.value, Waveform) and np.imag(self.value) > 0

    def _split(self) -> tuple[Material, tuple[Variation, ...]]:
        if isinstance(self.value, Waveform):
            return Offset(0), (Variation(self.value, None),)
        return self, ()


@frozen
class Sum(Material):
    """Materials whose susceptibilities add, made by `a + b`."""

    terms: tuple[Material, ...]

    def __post_init__(self) -> None:
        self._settle(terms=self.terms, _varies=any(term._varies for term in self.terms))

    def __repr__(self) -> str:
        return " + ".join(map(repr, self.terms))

    def _values(self, frequencies: Array) -> Array:
        return _total([term._values(frequencies) for term in self.terms])

    def _continued(self, frequencies: Array) -> Array:
        return _total([term._continued(frequencies) for term in self.terms])

    def _singularities(self) -> tuple[Complex, ...]:
        return tuple(frequency for term in self.terms for frequency in term._singularities())

    def _gain(self) -> Any:
        return reduce(np.logical_or, [term._gain() for term in self.terms])

    def _split(self) -> tuple[Material, tuple[Variation, ...]]:
        steady, variations = zip(*(term._split() for term in self.terms), strict=True)
        return Sum(steady), sum(variations, ())


def _total(values: list[Array]) -> Array:
    return sum((value - 1 for value in values[1:]), values[0])


Property: TypeAlias = Complex | Material | Waveform | Callable[[Any], Any]


def checked_material(name: str, value: Any) -> Property:
    return value if callable(value) else checks.number(name, value)


def material_at(name: str, material: Property, frequencies: Array) -> Any:
    """Evaluate a number, a model or a function at signed frequencies of shape (..., H).

    Waveforms are replaced by their means. At complex frequencies it is continued analytically, or refused.
    """
    if isinstance(material, float):
        return material
    if isinstance(material, Waveform):
        return mean_of(material)
    if callable(material) and frequencies.dtype.kind == "c":
        if isinstance(material, Material):
            return material._continued(frequencies)
        function: Any = material
        return continued(function, function, frequencies)
    if isinstance(material, Material):
        values = material._values(np.abs(frequencies))
    elif callable(material):
        values = checks.number(f"the value of {name}", evaluate(material, np.abs(frequencies)))
        if np.shape(values) not in ((), frequencies.shape):
            raise InputError(
                f"{name} must give one value per frequency, but gave shape {np.shape(values)} "
                f"for shape {frequencies.shape}"
            )
    else:
        values = trailing(material)
    return conjugate_below_zero(values, frequencies.real)


def varies(material: Any) -> bool:
    """Whether it holds a waveform."""
    return isinstance(material, Waveform) or (isinstance(material, Material) and material._varies)


def split(material: Property) -> tuple[Property, tuple[Variation, ...]]:
    """The part that is constant in time, and the rest."""
    if isinstance(material, Waveform):
        return 0.0, (Variation(material, None),)
    return material._split() if isinstance(material, Material) else (material, ())
