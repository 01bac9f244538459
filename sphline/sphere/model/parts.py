"""A sphere and the parts that it is made of."""

import reprlib
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from sphline.base import checks
from sphline.base.checks import Array, Real
from sphline.base.display import Table
from sphline.base.errors import InputError
from sphline.base.limits import MAX_LAYERS
from sphline.base.units import C0, EPS0, si
from sphline.base.values import Value, brief, frozen
from sphline.conversion.grid import HarmonicGrid
from sphline.conversion.matrix import ConversionMatrix
from sphline.conversion.waveforms import Waveform
from sphline.materials.material import Material, Property, checked_material, material_at, split, varies
from sphline.materials.varying import Response, check_sign
from sphline.network.oneport import as_element
from sphline.network.parts.elements import Element
from sphline.network.parts.part import bounds_of, mean_of
from sphline.network.parts.sources import refuse_sources
from sphline.network.wiring.circuit import Circuit
from sphline.waves.eigenwaves import Eigenwaves, eigenwaves, static_waves

_SHOWN = 40  # parts listed in a notebook


@frozen
class Layer(Value):
    """A uniform medium from the part below it out to `radius` (m), with `conductivity` in S/m.

    `eps_r` and `mu_r` are numbers, material models or functions of positive frequency in Hz. Loss is a
    negative imaginary part. Any of the three may be a waveform: D = ε0·eps_r(t)·E, B = μ0·mu_r(t)·H and
    J = conductivity(t)·E.
    """

    radius: Real
    eps_r: Property = 1.0
    mu_r: Property = 1.0
    conductivity: Real | Waveform = 0.0
    _hooks = ("_medium", "_responses", "_varies", "_waveforms")
    _varies = False  # in time

    def __post_init__(self) -> None:
        eps_r, mu_r, conductivity = self.eps_r, self.mu_r, self.conductivity
        if callable(eps_r) or callable(mu_r) or callable(conductivity):
            if callable(conductivity) and not isinstance(conductivity, Waveform):
                raise InputError("conductivity is a function; wrap a function of θ in Periodic")
            self._settle(_varies=varies(eps_r) or varies(mu_r) or varies(conductivity))
            check_sign("eps_r", eps_r)
            check_sign("mu_r", mu_r)
        self._settle(
            radius=checks.positive("radius", self.radius),
            eps_r=checked_material("eps_r", eps_r),
            mu_r=checked_material("mu_r", mu_r),
            conductivity=conductivity
            if callable(conductivity)
            else checks.real("conductivity", conductivity),
        )

    def _medium(self, frequencies: Array) -> tuple[Any, Any]:
        """eps_r, with the conductivity included, and mu_r at nonzero signed frequencies (..., H).

        Each waveform is replaced by its mean.
        """
        eps = material_at("eps_r", self.eps_r, frequencies)
        if not isinstance(self.conductivity, float) or self.conductivity:
            eps = eps - 1j * mean_of(self.conductivity) / (2 * np.pi * EPS0 * frequencies)
        return eps, material_at("mu_r", self.mu_r, frequencies)

    def _responses(self, frequencies: Array) -> tuple[Response, Response]:
        """`_medium` as conversion matrices, at the frequencies (..., H) of consecutive harmonics."""
        return (
            Response("eps_r", self.eps_r, frequencies, self.conductivity),
            Response("mu_r", self.mu_r, frequencies),
        )

    def _eigenwaves(self, frequencies: Array) -> list[Eigenwaves]:
        """Its waves, or those of its copies, at frequencies (P or 1, H), for points along one axis."""
        k0 = 2 * np.pi / C0 * frequencies
        if not self._varies:
            return [static_waves(k0, *self._medium(frequencies))]
        eps_r, mu_r = self._responses(frequencies)
        return eigenwaves(k0, eps_r.matrix, mu_r.matrix, self._rounding_allowed())

    def _rounding_allowed(self) -> float:
        """How many times rounding may be amplified. With a jump, the truncation leaves far more."""
        return 1e7 if any(waveform._jumps() for waveform in self._waveforms()) else 1e3

    def _waveforms(self) -> list[Waveform]:
        """Every waveform within."""
        properties = self.eps_r, self.mu_r, self.conductivity
        return [variation.waveform for value in properties for variation in split(value)[1]]

    def _cautions(self, frequency: Real | None = None) -> list[str]:
        """Gain: in a number, and in a model or function if there is a `frequency` to evaluate it at."""
        found = []
        for name, value in (("eps_r", self.eps_r), ("mu_r", self.mu_r)):
            if isinstance(value, float):  # a real number has no gain
                continue
            if isinstance(value, Material) and value._varies:
                found += _negative(f"the density in {name}", "", *(w for w, kind in split(value)[1] if kind))
            if callable(value):
                value = (
                    0.0 if frequency is None else material_at(name, value, np.asarray(frequency)[..., None])
                )
            if np.count_nonzero(np.imag(value) > 0):
                found.append(
                    f"{name} has a positive imaginary part, up to {np.max(np.imag(value)):.3g}: that is "
                    "gain, since the time factor is exp(+jωt). For loss, conjugate an optics table's value"
                )
        if not isinstance(self.conductivity, float) or self.conductivity < 0:
            found += _negative("conductivity", " S/m", self.conductivity)
        return found


def _negative(name: str, unit: str, *values: Real | Waveform) -> list[str]:
    """A caution for each value that goes below zero by more than rounding."""
    return [
        f"{name} is negative, down to {np.min(low):.3g}{unit}: that is gain"
        for low, high in map(bounds_of, values)
        if np.any(low < -1e-12 * np.abs(high))
    ]


@frozen
class PEC(Value):
    """A perfectly conducting core of the given radius (m)."""

    radius: Real

    def __post_init__(self) -> None:
        self._settle(radius=checks.positive("radius", self.radius))


@frozen
class Sheet(Value):
    """A shell of no thickness on the part below it: a lumped element or one-port circuit, per square."""

    element: Element

    def __post_init__(self) -> None:
        element = as_element(self.element) if isinstance(self.element, Circuit) else self.element
        if not isinstance(element, Element):
            raise InputError(
                f"a Sheet takes an element, such as Resistor(377), or a one-port Circuit, but got {element!r}"
            )
        refuse_sources(element)
        self._settle(element=element)

    def _cautions(self) -> list[str]:
        return self.element._cautions()

    def _repr_html_(self) -> str:
        return f"<div><b>Sheet</b>, per square{self.element._repr_html_()}</div>"

    def admittance(self, grid: HarmonicGrid) -> ConversionMatrix:
        """The shunt conversion matrix that it adds to the line, in siemens."""
        return self.element.admittance(grid)


class Shell(NamedTuple):
    """A layer or metal core, with all the sheets on its surface joined in parallel."""

    body: Layer | PEC
    sheet: Element | None


@frozen
class Sphere(Value):
    """Layers and sheets listed from the centre outward, in a lossless host. The core may be `PEC`."""

    parts: Any
    host_eps_r: Real = 1.0
    host_mu_r: Real = 1.0
    _hooks = ("_check_modulation", "_shell_of", "_shells", "_varies")
    _varies = False  # whether any layer does, in time

    def __post_init__(self) -> None:
        self._settle(
            parts=_checked_parts(self.parts),
            host_eps_r=checked_host("host_eps_r", self.host_eps_r),
            host_mu_r=checked_host("host_mu_r", self.host_mu_r),
        )
        inner = self.parts[0].radius
        for i, part in enumerate(self.parts):
            if isinstance(part, Layer) and part._varies:
                self._settle(_varies=True)
            if i and not isinstance(part, Sheet):
                rule = "must exceed the radius below it (radii increase from the centre outward)"
                checks.check(f"the radius of parts[{i}]", part.radius, part.radius > inner, rule)
                inner = part.radius

    @property
    def radius(self) -> Real:
        """The outer radius (m)."""
        for part in reversed(self.parts):
            if not isinstance(part, Sheet):
                break
        return part.radius

    def _repr_html_(self) -> str:
        def row(i: int) -> list[str]:
            part = self.parts[i]
            if isinstance(part, Sheet):
                return [str(i), "Sheet", "", repr(part.element)]
            medium = "" if isinstance(part, PEC) else _medium_text(part.eps_r, part.mu_r, part.conductivity)
            return [str(i), type(part).__name__, si(part.radius, "m", 6), medium]

        count, half = len(self.parts), _SHOWN // 2
        if count <= _SHOWN:
            rows = [*map(row, range(count))]
        else:
            rows = [*map(row, range(half)), ["⋮"] * 4, *map(row, range(count - half, count))]
        notes = [f"Host: {_medium_text(self.host_eps_r, self.host_mu_r)}"]
        notes += [f"Its parameters broadcast to shape {self.shape}."] if self.shape else []
        return Table(
            "Sphere, from the centre outward", ["part", "kind", "radius", "made of"], rows, notes
        ).html()

    def _check_modulation(self, grid: HarmonicGrid) -> None:
        """Refuse a layer that varies with no rate to vary at."""
        for i, part in enumerate(self.parts if grid.modulation is None else ()):
            for waveform in part._waveforms() if isinstance(part, Layer) else ():
                if np.any(np.not_equal(*waveform._bounds())):
                    raise InputError(
                        f"parts[{i}] varies in time, but modulation is None; give its rate in Hz"
                    )

    def _shell_of(self, part: int) -> int:
        """The number of the shell that holds one of `parts`."""
        return sum(not isinstance(each, Sheet) for each in self.parts[1 : part + 1])

    def _shells(self) -> list[Shell]:
        shells: list[Shell] = []
        for part in self.parts:
            if isinstance(part, Sheet):
                body, below = shells.pop()
                shells.append(Shell(body, part.element if below is None else below | part.element))
            else:
                shells.append(Shell(part, None))
        return shells


def checked_sphere(sphere: Any) -> Sphere:
    if not isinstance(sphere, Sphere):
        mend = "; wrap the parts in Sphere([...])" if isinstance(sphere, list | Layer | PEC) else ""
        raise InputError(f"sphere must be a Sphere, but is {reprlib.repr(sphere)}{mend}")
    return sphere


def _medium_text(eps_r: Property, mu_r: Property, conductivity: Real | Waveform = 0.0) -> str:
    given = {"eps_r": (eps_r, None), "mu_r": (mu_r, 1), "conductivity": (conductivity, 0)}
    return ", ".join(
        f"{name}={getattr(value, '__name__', None) or brief(value)}"
        for name, (value, usual) in given.items()
        if not isinstance(value, float) or value != usual
    )


def _checked_parts(given: Any) -> tuple[Layer | PEC | Sheet, ...]:
    parts = tuple(given) if isinstance(given, Iterable) else (given,)
    if not parts:
        raise InputError("parts is empty; a sphere needs at least one Layer or a PEC core")
    for i, part in enumerate(parts):
        if not isinstance(part, (Layer, PEC, Sheet)):
            mend = "; wrap it in Sheet(...)" if isinstance(part, Element) else ""
            raise InputError(f"parts[{i}] must be a Layer, a PEC or a Sheet, but is {part!r}{mend}")
        if i and isinstance(part, PEC):
            raise InputError(f"parts[{i}] is a PEC, which would hide all below it; only the core can be one")
    if isinstance(parts[0], Sheet):
        raise InputError(
            "parts[0] is a Sheet with nothing under it; list parts from the centre outward, "
            "and start with Layer(radius) for a hollow shell"
        )
    if (count := len([part for part in parts if isinstance(part, Layer)])) > MAX_LAYERS:
        raise InputError(f"the sphere has {count} layers, over the limit of {MAX_LAYERS}")
    return parts


def checked_host(name: str, value: Any) -> Real:
    value = checks.real(name, value, rule="must be real, since the host is lossless")
    checks.check(name, value, value > 0, "must be positive, so that waves travel in the host")
    return value
