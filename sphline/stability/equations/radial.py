"""The pieces of a radial line at complex frequency, with equations that have no poles there.

A wave Z(kr) has the state (Z, S), with S = rZ′/(x·m), where x = k0·r and m is mu_r for TE and eps_r for TM.
Both are continuous. With the inward current in units of 1/η0, TE has v = Z and i = −jS, and TM has v = S and
i = jZ. Each layer's equations are multiplied by m, which removes the pole that S has where m vanishes.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from sphline.base.checks import Array, Real
from sphline.base.units import C0
from sphline.base.values import take, trailing
from sphline.materials.material import Property
from sphline.sphere.model.parts import PEC, Layer
from sphline.stability.equations.bessel import Wave, radiated, waves
from sphline.stability.equations.subject import instant_value
from sphline.waves.modes import Mode

_TINY = 1e-30  # stands in for a material value of 0
# Coefficients of (v0, i0, …), shape (N, H, ports, 2·ports), or (N, H, H, ports, 2·ports) if they couple the
# harmonics. Then the logarithm (N,) of the factor that their determinant lacks.
Equations: TypeAlias = tuple[Array, Array]


class Samples(NamedTuple):
    """Where to write the equations. Each field is (N, 1) but `frequencies`, which is (N, H) and in Hz."""

    points: Array
    electric: Array  # whether the mode is TM
    orders: Array
    frequencies: Array

    def of(self, item: Any) -> Any:
        """A parameter or part whose points lie along one axis, at these samples."""
        return take(item, getattr(item, "shape", ()), (self.points[:, 0],))

    def in_mode(self, mode: Mode | None) -> "Samples":
        if mode is None:
            return self
        electric, orders = np.full_like(self.electric, mode._kind), np.full_like(self.orders, mode.order)
        return self._replace(electric=electric, orders=orders)

    def size(self, radius: Real) -> Array:
        """k0·r."""
        return self.frequencies * (2 * np.pi / C0 * trailing(self.of(radius)))


class Section(NamedTuple):
    """A layer, entered at the radius `start` and left at `end`."""

    layer: Layer
    start: Real
    end: Real


@dataclass(frozen=True)
class Termination:
    """A one-port: the core or the host, seen through some static layers. `mode` is None in a sphere."""

    body: Layer | PEC
    radiates: bool
    sections: tuple[Section, ...] = ()
    mode: Mode | None = None

    @property
    def varies(self) -> bool:
        return isinstance(self.body, Layer) and self.body._varies

    def equations(self, at: Samples) -> Equations:
        at = at.in_mode(self.mode)
        if isinstance(self.body, PEC):
            value = at.electric + np.zeros(at.frequencies.shape, complex)
            log, slope = np.zeros(value.shape, complex), 1 - value
        elif self.varies:
            medium = _Coupled(self.body, at)
            regular, _ = medium.waves(self.body.radius)
            row = medium.row(regular, np.ones(1), self.body.radius, 1)
            return row[..., None, :], regular.log.sum(axis=-1) + medium.log
        else:
            index, m = _medium(self.body, at)
            x = at.size(self.body.radius)
            if self.radiates:
                log, value, slope = radiated(x * index, at.orders)
            else:
                (log, slope), value = waves(_lower(x * index), at.orders)[0], np.ones(1)
            value = value * x * m
        for section in self.sections:
            gained, value, slope = _carried(section, at, value, slope)
            log = log + gained
        row = _in_volts(at.electric, slope, -value, -1 if self.radiates else 1)
        return row[..., None, :], log.sum(axis=-1)


@dataclass(frozen=True)
class Line:
    """A two-port: one layer, whose port 0 is its outer end.

    For any wave W of the layer, W·Z′ − W′·Z is the same at both ends. Each of the two waves is scaled to the
    end where it is larger.
    """

    layer: Layer
    inner: Real
    mode: Mode | None = None

    @property
    def varies(self) -> bool:
        return self.layer._varies

    def equations(self, at: Samples) -> Equations:
        at = at.in_mode(self.mode)
        medium = (_Coupled if self.varies else _Plain)(self.layer, at)
        outer, inner = self.layer.radius, self.inner
        (regular, outgoing), (regular_in, outgoing_in) = medium.waves(outer), medium.waves(inner)
        ratio = trailing(at.of(inner) / at.of(outer))
        shrink, one = at.orders * np.log(ratio), np.ones(1)
        rows = [
            (
                medium.row(regular, one, outer, 1),
                medium.row(regular_in, -np.exp(regular_in.log - regular.log + shrink), inner, -1),
            ),
            (
                medium.row(outgoing, np.exp(outgoing.log - outgoing_in.log + shrink) * ratio, outer, 1),
                medium.row(outgoing_in, -one, inner, -1),
            ),
        ]
        equations = np.stack([np.concatenate(ends, axis=-1) for ends in rows], axis=-2)
        return equations, (regular.log + outgoing_in.log).sum(axis=-1) + 2 * medium.log


class _Plain:
    """A static layer, each of whose waves has one harmonic."""

    log = 0

    def __init__(self, layer: Layer, at: Samples) -> None:
        self.at, (self.index, self.m) = at, _medium(layer, at)

    def waves(self, radius: Real) -> tuple[Wave, Wave]:
        return waves(_lower(self.at.size(radius) * self.index), self.at.orders)

    def row(self, wave: Wave, size: Array, radius: Real, inward: int) -> Array:
        """r(W·Z′ − W′·Z) for a wave W of the given size."""
        return _in_volts(self.at.electric, -size * wave.slope, size * self.at.size(radius) * self.m, inward)


class _Coupled:
    """A layer that varies. Z = T·y, where each y is a plain wave whose κ² is an eigenvalue of (Xm)(Xm′)."""

    def __init__(self, layer: Layer, at: Samples) -> None:
        # The orders of one kind share their eigenwaves, and on a contour they share their frequencies too.
        key = np.column_stack(
            [at.points, at.electric, at.frequencies[:, :1].real, at.frequencies[:, :1].imag]
        )
        _, first, place = np.unique(key, axis=0, return_index=True, return_inverse=True)
        few, own = Samples(*(x[first] for x in at)), layer._take(layer.shape, (at.points[first, 0],))
        diagonal = np.eye(at.frequencies.shape[-1])
        eps, mu = (
            (response.matrix + diagonal * _from_the_right(value, few)[..., None]) * few.size(1.0)[..., None]
            for response, value in zip(own._responses(few.frequencies), (own.eps_r, own.mu_r), strict=True)
        )
        electric = few.electric[..., None]
        m = np.where(electric, eps, mu)
        squares, vectors = np.linalg.eig(m @ np.where(electric, mu, eps))
        inverse, (phase, log) = np.linalg.inv(vectors), np.linalg.slogdet(vectors)
        self.at, place = at, place.ravel()
        self.wavenumbers, self.log = _lower(np.sqrt(squares))[place], (log + np.log(phase))[place]
        self.of_value, self.of_slope = inverse[place], (inverse @ m)[place]

    def waves(self, radius: Real) -> tuple[Wave, Wave]:
        return waves(self.wavenumbers * trailing(self.at.of(radius)), self.at.orders)

    def row(self, wave: Wave, size: Array, radius: Real, inward: int) -> Array:
        value = -(size * wave.slope)[..., None] * self.of_value
        slope = (size * trailing(self.at.of(radius)))[..., None] * self.of_slope
        return _in_volts(self.at.electric[..., None], value, slope, inward)


def _carried(section: Section, at: Samples, value: Array, slope: Array) -> tuple[Array, Array, Array]:
    """A state at the far end of a layer, with the logarithm of the factor that was taken out of it."""
    medium = _Plain(section.layer, at)
    (regular, outgoing), far = medium.waves(section.start), medium.waves(section.end)
    slope = slope * medium.m * at.size(section.start)
    shares = slope - outgoing.slope * value, regular.slope * value - slope
    # A factor that does not depend on frequency is left out, since a large one would cost digits.
    spread = (2 * at.orders + 1) * np.log(trailing(at.of(section.end) / at.of(section.start)))
    gains = (
        far[0].log - regular.log + np.minimum(spread, 0),
        far[1].log - outgoing.log - np.maximum(spread, 0),
    )
    common = np.maximum(gains[0].real, gains[1].real)
    a, b = (share * np.exp(gain - common) for share, gain in zip(shares, gains, strict=True))
    value, slope = (a + b) * medium.m, (a * far[0].slope + b * far[1].slope) / at.size(section.end)
    size = np.abs(value) + np.abs(slope)
    return common + np.log(size / (regular.slope - outgoing.slope)), value / size, slope / size


def _medium(layer: Layer, at: Samples) -> tuple[Array, Array]:
    """The index and m of a static layer."""
    own = at.of(layer)
    eps, mu = (
        value + _from_the_right(material, at) + _TINY * (value == 0)
        for value, material in zip(own._medium(at.frequencies), (own.eps_r, own.mu_r), strict=True)
    )
    return np.sqrt(eps * mu + 0j), np.where(at.electric, eps, mu)


def _from_the_right(material: Property, at: Samples) -> Array:
    """What keeps a complex constant from being conjugated where harmonic 0 strays to the left of 0 Hz."""
    if isinstance(material, float):
        return np.zeros(1)
    size = at.frequencies.shape[-1]
    return 2j * instant_value(material).imag * ((np.arange(size) == size // 2) & (at.frequencies.real < 0))


def _lower(z: Array) -> Array:
    return np.where(z.imag > 0, -z, z)


def _in_volts(electric: Array, of_value: Array, of_slope: Array, inward: int) -> Array:
    """The coefficients of (Z, S) as those of (v, i), where i is `inward` times the line's current."""
    pair = np.where(electric, of_slope, of_value), np.where(electric, -of_value, of_slope) * (1j * inward)
    return np.stack(pair, axis=-1)
