"""The model whose poles are sought, and what in it can supply energy."""

import math
import reprlib
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from sphline.base import checks
from sphline.base.checks import Array, Real
from sphline.base.errors import InputError
from sphline.base.values import take
from sphline.conversion.grid import HarmonicGrid
from sphline.conversion.waveforms import Waveform
from sphline.materials.material import Material, Property, material_at, split, varies
from sphline.network.parts.lumped import Admittance, Reactive
from sphline.network.parts.part import Part, bounds_of, mean_of
from sphline.network.wiring.circuit import Circuit
from sphline.network.wiring.snapshot import Snapshot
from sphline.sphere.model.parts import Layer, Sheet, Sphere
from sphline.sphere.model.sections import CoreTermination, RadialSection, RadiationTermination
from sphline.stability.equations.damping import damped_dielectric, damped_part
from sphline.stability.roots.contour import Unanswerable

_RADIAL = RadialSection, CoreTermination, RadiationTermination
_INSTANT = np.array([1e40 + 0j])  # Hz, at which only the part of a material that has no memory responds


class Pump(NamedTuple):
    """A waveform, which with `base` added gives the value that varies, and whether that stores energy."""

    waveform: Waveform
    base: Any
    stores: bool


class Subject:
    """A sphere or a frozen circuit with its modulation, which is None unless the model holds a waveform."""

    def __init__(self, model: Sphere | Snapshot, modulation: Real | None) -> None:
        self.model = model
        self.shape = checks.common_shape(
            {"the model": model.shape, "modulation": getattr(modulation, "shape", ())}
        )
        self.size = math.prod(self.shape)
        members = [member for part in _parts(model) for member in _within(part)]
        self.layers = [member for member in members if isinstance(member, Layer)]
        self.leaves = [member for member in members if isinstance(member, Part)]
        self.radial = isinstance(model, Sphere) or bool(self.layers)
        self.modulation = modulation if any(member._waveforms() for member in members) else None

    @classmethod
    def checked(cls, model: Any, modulation: Real | None) -> "Subject":
        if isinstance(model, Circuit):
            model = Snapshot.of(model)
        elif not isinstance(model, Sphere):
            raise InputError(f"model must be a Sphere or a Circuit, but is {reprlib.repr(model)}")
        subject = cls(model, None if modulation is None else checks.positive("modulation", modulation))
        if modulation is None:
            for member in model.leaves() if isinstance(model, Snapshot) else subject.leaves:
                member._check_modulation(HarmonicGrid(1.0))
            if isinstance(model, Sphere) and model._varies:
                model._check_modulation(HarmonicGrid(1.0))
        return subject

    def at(self, points: Array) -> "Subject":
        """Some of the points, by their flat indices, along one axis."""
        shape = self.shape or (1,)
        index = np.unravel_index(points, shape)
        chosen = Subject(self.model._take(shape, index), take(self.modulation, shape, index))
        chosen.shape, chosen.size = points.shape, len(points)
        return chosen

    def each(self, value: Any) -> Array:
        """A number for each point, of a subject whose points lie along one axis."""
        return np.broadcast_to(np.reshape(value, -1), self.size)

    @cached_property
    def passive(self) -> bool:
        return passive(self.model, self.modulation)

    @cached_property
    def pumps(self) -> list[Pump]:
        found = [
            Pump(waveform, 0.0, isinstance(leaf, Reactive))
            for leaf in self.leaves
            for waveform in leaf._waveforms()
        ]
        for layer in self.layers:
            for material in (layer.eps_r, layer.mu_r):
                for waveform, oscillators in split(material)[1]:
                    rest = 0.0 if oscillators else instant_value(material).real - mean_of(waveform)
                    found.append(Pump(waveform, rest, True))
            if isinstance(layer.conductivity, Waveform):
                found.append(Pump(layer.conductivity, 0.0, False))
        return found

    @cached_property
    def has_gain(self) -> bool:
        """Whether anything but the pumping of a positive store of energy can supply it."""
        return any(map(_layer_has_gain, self.layers)) or not all(
            leaf._passive() or (isinstance(leaf, Reactive) and not leaf._cautions()) for leaf in self.leaves
        )

    def materials(self) -> Iterator[Property]:
        for layer in self.layers:
            yield from (layer.eps_r, layer.mu_r)

    def check_analytic(self) -> None:
        """Refuse a user's function, which may hide singularities that would spoil the count of poles."""
        values = [*self.materials(), *(getattr(leaf, "attenuation", 0.0) for leaf in self.leaves)]
        values += [leaf.value for leaf in self.leaves if isinstance(leaf, Admittance)]
        for value in values:
            if callable(value) and not isinstance(value, Material | Waveform):
                raise Unanswerable(
                    f"the function {getattr(value, '__name__', value)!r} is known only at real frequencies; "
                    "build the model from lumped parts, lines, and Drude, Lorentz or Debye terms"
                )
            if isinstance(value, Material):
                instant_value(value)


def passive(model: Sphere | Snapshot, modulation: Real | None = None) -> bool:
    """Whether nothing in a model can supply energy, at any point. Then it cannot oscillate.

    Given the modulation, a pump that its own loss outweighs supplies none.
    """
    for part in _parts(model):
        if not all(map(_supplies_nothing, _within(part))) and not _damped(part, modulation):
            return False
    return True


def instant_value(material: Property) -> Array:
    """The part of a material that does not depend on frequency, shape (..., 1)."""
    try:
        return np.round(material_at("material", material, _INSTANT), 20) + np.zeros(1, complex)
    except InputError as error:
        raise Unanswerable(str(error)) from None


def layer_of(part: Any) -> Layer:
    """The medium of a piece of a radial line."""
    radius = part.outer_radius if isinstance(part, RadialSection) else part.radius
    return Layer(radius, part.eps_r, part.mu_r, getattr(part, "conductivity", 0.0))


def _parts(model: Sphere | Snapshot) -> Iterator[Layer | Part]:
    for part in model.parts if isinstance(model, Sphere) else model.elements + model.ports:
        if isinstance(part, (Layer, Sheet, Part)):
            yield part.element if isinstance(part, Sheet) else part


def _within(part: Layer | Part) -> Iterable[Layer | Part]:
    """A layer, or the basic parts of a part, with any piece of a radial line as its layer."""
    if isinstance(part, Layer):
        return (part,)
    return (layer_of(leaf) if isinstance(leaf, _RADIAL) else leaf for leaf in part._leaves())


def _damped(part: Layer | Part, modulation: Real | None) -> bool:
    if modulation is None:
        return False
    if isinstance(part, Layer):
        return not (varies(part.mu_r) or _layer_has_gain(part)) and damped_dielectric(part, modulation)
    return damped_part(part, modulation)


def _supplies_nothing(member: Layer | Part) -> bool:
    if not isinstance(member, Layer):
        return member._passive()
    if member._varies:
        swings = (w._bounds() for value in (member.eps_r, member.mu_r) for w, _ in split(value)[1])
        if any(np.any(low != high) for low, high in swings):
            return False
    return not _layer_has_gain(member)


def _layer_has_gain(layer: Layer) -> bool:
    if type(layer.conductivity) is not float or layer.conductivity < 0:
        low, high = bounds_of(layer.conductivity)
        if np.any(low < -1e-12 * np.abs(high)):
            return True
    return _has_gain(layer.eps_r) or _has_gain(layer.mu_r)


def _has_gain(material: Property) -> bool:
    """Whether it may have. A function may, at a frequency that nobody has looked at."""
    if isinstance(material, (float, complex)):
        return material.imag > 0
    if isinstance(material, Material):
        return bool(np.any(material._gain()))
    if callable(material):
        return not isinstance(material, Waveform)
    return np.iscomplexobj(material) and bool(material.imag.max() > 0)
