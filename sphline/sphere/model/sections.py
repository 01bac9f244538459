"""The pieces of one mode's radial line, to inspect, cascade by hand or put in a `Circuit`.

For a Riccati–Bessel function Z(kr), a TE wave has V = Z and I = −jZ′/η, and a TM wave V = Z′ and I = jZ/η.
The current I flows inward.
"""

from typing import Any, NamedTuple

import numpy as np

from sphline.base import checks
from sphline.base.checks import Array, Real
from sphline.base.units import C0, ETA0
from sphline.base.values import frozen, trailing
from sphline.conversion.grid import HarmonicGrid
from sphline.conversion.matrix import ConversionMatrix, solve_scaled
from sphline.materials.material import Property
from sphline.network.parts.elements import Element
from sphline.network.parts.terminals import TwoPort, WaveReference
from sphline.sphere.model.parts import Layer, checked_host
from sphline.waves.modes import TE, Mode, checked_mode
from sphline.waves.ratios import TINY, ratios

_NAME = "Admittance (S)"


class _Waves(NamedTuple):
    """The two waves of a mode at one radius. Each is (V, I) along a last axis, for Z = 1."""

    regular: Array
    outgoing: Array
    z: Array  # kr
    w: Array  # the ratios w_0…w_(n−1), whose product gives ξ_n
    product: Array  # ψξ


def _waves_at(layer: Layer, radius: Real, mode: Mode, frequencies: Array) -> _Waves:
    eps, mu = (np.where(np.abs(value) < TINY, TINY, value) for value in layer._medium(frequencies))
    x = 2 * np.pi / C0 * frequencies * trailing(radius)
    z = x * np.sqrt(eps * mu + 0j)
    z = np.where(z.imag > 0, -z, z)
    u, w = ratios(z, mode.order)

    def wave(y: Array) -> Array:
        slope = (mode.order + 1 - y + TINY) / (x * (mu if isinstance(mode, TE) else eps))
        pair = (1, -1j * slope / ETA0) if isinstance(mode, TE) else (slope, 1j / ETA0)
        return np.stack(np.broadcast_arrays(*pair), axis=-1)

    return _Waves(wave(u[..., -1]), wave(w[..., -1]), z, w[..., :-1], 1j * z / (w - u)[..., -1])


def _admittance(wave: Array) -> Array:
    return wave[..., 1] / wave[..., 0]


def _medium_of(piece: Any, radius: Real) -> Layer:
    return Layer(radius, piece.eps_r, piece.mu_r, piece.conductivity)


def _checked_medium(piece: Any, radius: Real) -> dict[str, Any]:
    layer = _medium_of(piece, radius)
    medium = {name: getattr(layer, name) for name in ("eps_r", "mu_r", "conductivity")}
    return {"mode": checked_mode(piece.mode), **medium}


@frozen
class RadialSection(TwoPort):
    """A layer between two radii (m) as a section of line. In a circuit, `node_a` is its outer end."""

    inner_radius: Real
    outer_radius: Real
    mode: Mode
    eps_r: Property = 1.0
    mu_r: Property = 1.0
    conductivity: Real = 0.0

    def __post_init__(self) -> None:
        inner, outer = (
            checks.positive(name, getattr(self, name)) for name in ("inner_radius", "outer_radius")
        )
        self._settle(inner_radius=inner, outer_radius=outer, **_checked_medium(self, outer))
        checks.check("outer_radius", outer, outer > inner, "must exceed inner_radius")

    def input_admittance(self, load: ConversionMatrix, grid: HarmonicGrid) -> ConversionMatrix:
        """The admittance seen at the outer end when the inner end sees `load`. Both look inward (S)."""
        identity = np.eye(grid.size)
        y = ConversionMatrix(identity)._matching(load)
        checks.common_shape({"the section": self.shape, "the load": y.shape[:-2], "the grid": grid.shape})
        rows = np.moveaxis(self._equations(grid._nonzero), (-2, -1), (0, 1))[..., None]
        # With i_b = −y v_b, take the multiple of the second equation that removes v_b from the first.
        first, second = (np.swapaxes(c[2] * identity - c[3] * y, -1, -2) for c in rows)
        multiple = np.swapaxes(solve_scaled(second, first), -1, -2)
        voltage, current = (
            rows[0, i] * identity - multiple * np.swapaxes(rows[1, i], -1, -2) for i in (0, 1)
        )
        return ConversionMatrix(-solve_scaled(current, voltage), _NAME)

    def _cautions(self) -> list[str]:
        return _medium_of(self, self.outer_radius)._cautions()

    def _equations(self, frequencies: Array) -> Array:
        # By reciprocity, v·I − i·V is the same at both ends for any wave (V, I) of the line. Each of the two
        # waves is scaled to the end where it is larger, so nothing overflows.
        layer = _medium_of(self, self.outer_radius)
        a, b = (_waves_at(layer, r, self.mode, frequencies) for r in (self.outer_radius, self.inner_radius))
        decay = np.exp(-1j * (a.z - b.z)) * np.prod(a.w / b.w * (b.z / a.z)[..., None], axis=-1)  # ξ_a/ξ_b
        outer = a.regular * (a.product / a.z)[..., None], a.outgoing * decay[..., None]
        inner = b.regular * (decay * b.product / a.z)[..., None], b.outgoing
        rows = [
            np.stack(np.broadcast_arrays(o[..., 1], -o[..., 0], -i[..., 1], -i[..., 0]), axis=-1)
            for o, i in zip(outer, inner, strict=True)
        ]
        return np.stack(np.broadcast_arrays(*rows), axis=-2)


@frozen
class CoreTermination(Element):
    """The admittance that a mode sees looking into a uniform core of the given radius (m)."""

    radius: Real
    mode: Mode
    eps_r: Property = 1.0
    mu_r: Property = 1.0
    conductivity: Real = 0.0

    def __post_init__(self) -> None:
        self._settle(radius=checks.positive("radius", self.radius), **_checked_medium(self, self.radius))

    def _cautions(self) -> list[str]:
        return _medium_of(self, self.radius)._cautions()

    def _mean_admittance(self, frequencies: Array) -> Array:
        return _admittance(
            _waves_at(_medium_of(self, self.radius), self.radius, self.mode, frequencies).regular
        )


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
        waves = _waves_at(Layer(self.radius, self.eps_r, self.mu_r), self.radius, self.mode, frequencies)
        return _admittance(waves.regular), _admittance(waves.outgoing)

    def _mean_admittance(self, frequencies: Array) -> Array:
        return -self._waves(frequencies)[1]
