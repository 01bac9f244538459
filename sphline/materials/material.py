"""Relative permittivity and permeability against frequency. Loss is a negative imaginary part."""

from collections.abc import Callable
from typing import Any, ClassVar, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from sphline.base import checks
from sphline.base.checks import Array, Complex
from sphline.base.errors import InputError
from sphline.base.values import Value, evaluate, frozen, trailing
from sphline.conversion.grid import conjugate_below_zero
from sphline.conversion.waveforms import Waveform


class Material(Value):
    """A dispersive eps_r or mu_r. Call it with frequencies in Hz to get its values.

    `a + b` adds susceptibilities, so the vacuum's 1 counts once: its value is a(f) + b(f) − 1. Adding a
    number adds just that number.
    """

    _hooks: ClassVar[tuple[str, ...]] = ("_values",)

    def __call__(self, frequency: ArrayLike) -> Any:
        """Values with shape `self.shape + frequency.shape`, conjugated where the frequency is negative."""
        signed = np.asarray(checks.real("frequency", frequency))
        values = np.broadcast_to(material_at("material", self, signed.ravel()), (*self.shape, signed.size))
        return values.reshape(self.shape + signed.shape).astype(complex)[()]

    def _values(self, frequencies: Array) -> Array:
        """Values at positive frequencies of shape (..., H). Parameters broadcast against the leading axes."""
        raise NotImplementedError

    def __add__(self, other: "Material | Complex") -> "Material":
        if not isinstance(other, Material):
            if callable(other) or isinstance(other, Value):
                return NotImplemented
            other = Offset(other)
        return Sum(tuple(t for m in (self, other) for t in (m.terms if isinstance(m, Sum) else (m,))))

    __radd__ = __add__


@frozen
class Offset(Material):
    """A number in a sum: a susceptibility that does not depend on frequency."""

    value: Complex

    def __post_init__(self) -> None:
        self._settle(value=checks.number("a number added to a material", self.value))

    def __repr__(self) -> str:
        return super().__repr__().removeprefix("Offset(value=").removesuffix(")")

    def _values(self, frequencies: Array) -> Array:
        return 1 + trailing(self.value) + np.zeros(frequencies.shape)


@frozen
class Sum(Material):
    """Materials whose susceptibilities add, made by `a + b`."""

    terms: tuple[Material, ...]

    def __post_init__(self) -> None:
        self._settle(terms=self.terms)

    def __repr__(self) -> str:
        return " + ".join(map(repr, self.terms))

    def _values(self, frequencies: Array) -> Array:
        return sum(
            (term._values(frequencies) - 1 for term in self.terms[1:]), self.terms[0]._values(frequencies)
        )


Property: TypeAlias = Complex | Material | Callable[[Any], Any]


def checked_material(name: str, value: Any) -> Property:
    if isinstance(value, Waveform):
        raise InputError(f"{name} is a waveform, but only sheets can vary in time")
    return value if callable(value) else checks.number(name, value)


def material_at(name: str, material: Property, frequencies: Array) -> Any:
    """Evaluate a number, a model or a function at signed frequencies of shape (..., H)."""
    if isinstance(material, float):
        return material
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
    return conjugate_below_zero(values, frequencies)
