"""The pieces of one mode's radial line, to inspect, cascade by hand or put in a `Circuit`.

For a Riccati–Bessel function Z(kr), a TE wave has V = Z and I = −jZ′/η, and a TM wave V = Z′ and I = jZ/η.
The current I flows inward.
"""

import math
from typing import Any, ClassVar

import numpy as np

from sphline.base import checks
from sphline.base.checks import Array, Real
from sphline.base.units import C0, ETA0
from sphline.base.values import frozen, take, trailing
from sphline.compiled.blocks import value_of
from sphline.conversion.grid import HarmonicGrid
from sphline.conversion.matrix import ConversionMatrix, check_matrix_memory, solve_scaled
from sphline.conversion.waveforms import Waveform
from sphline.materials.material import Property
from sphline.network.parts.elements import Element
from sphline.network.parts.part import Part
from sphline.network.parts.relation import Relation
from sphline.network.parts.terminals import TwoPort, WaveReference
from sphline.sphere.model.parts import Layer, checked_host
from sphline.waves.eigenwaves import static_waves
from sphline.waves.modes import Mode, checked_mode
from sphline.waves.stretch import Stretch, Wave

_NAME = "Admittance (S)"


def _mean_waves(layer: Layer, inner: Real, mode: Mode, frequencies: Array) -> list[Wave]:
    """The regular and the outgoing wave at the outer radius and then the inner, in V and A, (..., H)."""
    radii = trailing(inner), trailing(layer.radius)
    full = np.broadcast_arrays(2 * np.pi / C0 * frequencies, *layer._medium(frequencies), *radii)
    k0, eps_r, mu_r, inner, outer = (values.reshape(-1, 1) for values in full)
    stretch = Stretch(static_waves(k0, eps_r, mu_r), inner, outer, range(mode.order, mode.order + 1))
    return [
        Wave(*(values[:, 0, mode._kind].reshape(full[0].shape) for values in (voltage, current / ETA0)))
        for voltage, current in stretch.top + stretch.bottom
    ]


def _driven_ends(layer: Layer, inner: Real | None, mode: Mode, grid: HarmonicGrid) -> Array:
    """V and η0 I at each end of a layer that varies, for a unit V + η0 I in each harmonic at each end.

    Currents flow into the layer, and the outer end is first. The shape is (V or I, ..., end · H, end · H).
    """
    shape = np.broadcast_shapes(layer.shape, getattr(inner, "shape", ()), grid.shape)
    ends, at = 1 if inner is None else 2, np.unravel_index(np.arange(math.prod(shape)), shape or (1,))
    check_matrix_memory(shape, 4 * ends * grid.size)
    layer, inner, grid = (take(item, shape, at) for item in (layer, inner, grid))
    arriving, copies = np.hsplit(np.eye(ends * grid.size), ends), []
    for medium in layer._eigenwaves(np.atleast_2d(grid._nonzero)):
        stretch = Stretch(medium, inner, layer.radius, range(mode.order, mode.order + 1))
        amplitudes = stretch.filled(*(unit[None, None, None] for unit in arriving))
        states = [
            np.array([value_of(form, amplitudes)[:, 0, mode._kind] for form in stretch.forms(waves)])
            for waves in (stretch.top, stretch.bottom)[:ends]
        ]
        copies.append(np.concatenate(states, axis=-1))
    found = np.mean(copies, axis=0).swapaxes(-1, -2)
    found[1, :, grid.size :] *= -1
    return found.reshape(2, *shape, *found.shape[-2:])


def _band(matrix: Array) -> Array:
    """A full matrix, stored by diagonal."""
    size = matrix.shape[-1]
    p, d = np.ogrid[:size, 1 - size : size]
    return np.where((p - d >= 0) & (p - d < size), matrix[..., p, np.clip(p - d, 0, size - 1)], 0)


class Filled(Part):
    """A piece of line that a layer's medium fills."""

    mode: Mode
    eps_r: Property
    mu_r: Property
    conductivity: Real | Waveform
    _hooks: ClassVar[tuple[str, ...]] = ("_layer",)

    def _layer(self) -> Layer:
        """Its medium, out to its outer radius."""
        raise NotImplementedError

    def _checked_medium(self) -> dict[str, Any]:
        layer = self._layer()
        medium = {name: getattr(layer, name) for name in ("eps_r", "mu_r", "conductivity")}
        return {"mode": checked_mode(self.mode), **medium}

    def _cautions(self) -> list[str]:
        return self._layer()._cautions()

    def _waveforms(self) -> list[Waveform]:
        return self._layer()._waveforms()


@frozen
class RadialSection(Filled, TwoPort):
    """A layer between two radii (m) as a section of line. In a circuit, `node_a` is its outer end.

    Its medium is given as a `Layer`'s is, and may vary in time.
    """

    inner_radius: Real
    outer_radius: Real
    mode: Mode
    eps_r: Property = 1.0
    mu_r: Property = 1.0
    conductivity: Real | Waveform = 0.0

    def __post_init__(self) -> None:
        inner, outer = (
            checks.positive(name, getattr(self, name)) for name in ("inner_radius", "outer_radius")
        )
        self._settle(inner_radius=inner, outer_radius=outer, **self._checked_medium())
        checks.check("outer_radius", outer, outer > inner, "must exceed inner_radius")

    def input_admittance(self, load: ConversionMatrix, grid: HarmonicGrid) -> ConversionMatrix:
        """The admittance seen at the outer end when the inner end sees `load`. Both look inward (S)."""
        identity = np.eye(grid.size)
        y = ConversionMatrix(identity)._matching(load)
        checks.common_shape({"the section": self.shape, "the load": y.shape[:-2], "the grid": grid.shape})
        self._check_modulation(grid)
        if self._waveforms():
            rows = self._coupled(grid)
        else:
            rows = np.moveaxis(self._equations(grid._nonzero), (-2, -1), (0, 1))[..., None] * identity
        # With i_b = −y v_b, take the multiple of the second equation that removes v_b from the first.
        first, second = (np.swapaxes(c[2] - c[3] @ y, -1, -2) for c in rows)
        multiple = np.swapaxes(solve_scaled(second, first), -1, -2)
        voltage, current = (rows[0, i] - multiple @ rows[1, i] for i in (0, 1))
        return ConversionMatrix(-solve_scaled(current, voltage), _NAME)

    def _layer(self) -> Layer:
        return Layer(self.outer_radius, self.eps_r, self.mu_r, self.conductivity)

    def _equations(self, frequencies: Array) -> Array:
        # By reciprocity, v·I − i·V is the same at both ends for any wave (V, I) of the line.
        waves = _mean_waves(self._layer(), self.inner_radius, self.mode, frequencies)
        rows = [
            np.stack([a.current, -a.voltage, -b.current, -b.voltage], axis=-1)
            for a, b in zip(waves[:2], waves[2:], strict=True)
        ]
        return np.stack(rows, axis=-2)

    def _banded(self, grid: HarmonicGrid) -> list[list[tuple[int, Array]]]:
        # The main diagonals are terms of their own, in which a circuit can find its shorts and opens at 0 Hz.
        rest = _band(self._coupled(grid))
        main = rest[..., [grid.size - 1]]
        rest[..., grid.size - 1] = 0
        return [[*enumerate(own), *enumerate(others)] for own, others in zip(main, rest, strict=True)]

    def _coupled(self, grid: HarmonicGrid) -> Array:
        """Its two equations, as matrices (2, 4, ..., H, H) that multiply v_a, i_a, v_b and i_b."""
        voltage, current = _driven_ends(self._layer(), self.inner_radius, self.mode, grid)
        # These two add up to 1, so the equations are current @ v = voltage @ η0 i. Off the diagonal they are
        # opposite, and the row that is small has the digits.
        smaller = np.abs(current).max(axis=-1, keepdims=True) < np.abs(voltage).max(axis=-1, keepdims=True)
        shared, own = np.where(smaller, current, -voltage), np.eye(2 * grid.size, dtype=bool)
        on_v, on_i = np.where(own, current, shared), ETA0 * np.where(own, -voltage, shared)
        ends = slice(grid.size), slice(grid.size, None)
        return np.array([[on[..., row, end] for end in ends for on in (on_v, on_i)] for row in ends])


@frozen
class CoreTermination(Filled, Element):
    """The admittance that a mode sees looking into a uniform core of the given radius (m).

    Its medium is given as a `Layer`'s is, and may vary in time.
    """

    radius: Real
    mode: Mode
    eps_r: Property = 1.0
    mu_r: Property = 1.0
    conductivity: Real | Waveform = 0.0

    def __post_init__(self) -> None:
        self._settle(radius=checks.positive("radius", self.radius), **self._checked_medium())

    def _layer(self) -> Layer:
        return Layer(self.radius, self.eps_r, self.mu_r, self.conductivity)

    def _mean_admittance(self, frequencies: Array) -> Array:
        voltage, current = _mean_waves(self._layer(), self.radius, self.mode, frequencies)[0]
        return current / voltage

    def _relation(self, grid: HarmonicGrid, surroundings: Array) -> Relation:
        if not self._waveforms():
            return super()._relation(grid, surroundings)
        voltage, current = _band(_driven_ends(self._layer(), None, self.mode, grid))
        return Relation({0: voltage}, {0: current / ETA0})


@frozen
class RadiationTermination(Element, WaveReference):
    """The lossless space outside a radius (m).

    As an element it is the load −Y4 that a mode sees looking outward. As the `z0` of a port it makes the
    port's incident wave the standing one and its reflected wave the outgoing one, so that Γ is the sphere's.
    """

    radius: Real
    mode: Mode
    eps_r: Real = 1.0
    mu_r: Real = 1.0

    def __post_init__(self) -> None:
        self._settle(
            radius=checks.positive("radius", self.radius),
            mode=checked_mode(self.mode),
            eps_r=checked_host("eps_r", self.eps_r),
            mu_r=checked_host("mu_r", self.mu_r),
        )

    def wave_admittances(self, grid: HarmonicGrid) -> tuple[ConversionMatrix, ConversionMatrix]:
        """Y1 of the standing wave and Y4 of the outgoing wave, looking inward, in siemens."""
        checks.common_shape({"the termination": self.shape, "the grid": grid.shape})
        y1, y4 = self._waves(grid._nonzero)
        return ConversionMatrix.diagonal(y1, _NAME), ConversionMatrix.diagonal(y4, _NAME)

    def _waves(self, frequencies: Array) -> tuple[Array, Array]:
        host = Layer(self.radius, self.eps_r, self.mu_r)
        regular, outgoing = _mean_waves(host, self.radius, self.mode, frequencies)[:2]
        return regular.current / regular.voltage, outgoing.current / outgoing.voltage

    def _mean_admittance(self, frequencies: Array) -> Array:
        return -self._waves(frequencies)[1]
