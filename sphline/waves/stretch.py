"""A uniform stretch of radial line, for a range of orders of both kinds.

For a Riccati–Bessel function F(κr) with the slope s = rF′/F, an eigenwave has

    TE:  (V, η0 I) ∝ (αr, −js) F/r,        TM:  (V, η0 I) ∝ (s, jβr) F/r.

Arrays have the axes (point, order, kind, eigenwave), and any of the first three may have length 1.
"""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from sphline.base.checks import Array, Real
from sphline.compiled.blocks import Form, Term, solve_blocks
from sphline.waves.eigenwaves import Eigenwaves
from sphline.waves.ratios import TINY, ratios


class Wave(NamedTuple):
    """A voltage and the inward current times η0."""

    voltage: Array
    current: Array

    def times(self, factor: Any) -> "Wave":
        return Wave(self.voltage * factor, self.current * factor)

    def plus(self, other: "Wave") -> "Wave":
        return Wave(self.voltage + other.voltage, self.current + other.current)

    def cross(self, other: "Wave") -> Array:
        """The Wronskian, which is the same all along a static line."""
        return self.voltage * other.current - self.current * other.voltage

    def columns(self, amplitudes: Array) -> "Wave":
        """This wave for each column of amplitudes (point, order, kind, column, eigenwave)."""
        return Wave(self.voltage[..., None, :] * amplitudes, self.current[..., None, :] * amplitudes)


class Surface:
    """The waves of a medium at one radius. Arrays that serve both kinds lack that axis."""

    def __init__(self, medium: Eigenwaves, radius: Real, orders: range) -> None:
        self.radius = np.reshape(radius, (-1, 1, 1))
        self.series, self.shunt = medium.series[:, None] * self.radius, medium.shunt[:, None] * self.radius
        self.z = medium.wavenumber[:, None] * self.radius
        self._n, self._first = np.array(orders)[:, None], orders.start
        self._u, self._w = (y.swapaxes(1, 2) for y in ratios(self.z[:, 0], orders[-1]))
        self.u, self.w = self._u[:, orders.start :], self._w[:, orders.start :]

    def regular(self, factor: Any) -> Wave:
        """The wave F = ψ ξ factor/jκ, where a factor may depend on the kind."""
        return self._wave(self.u, factor / (self.w - self.u)[:, :, None])

    def outgoing(self, factor: Any) -> Wave:
        """The wave F = r factor."""
        return self._wave(self.w, factor)

    def sizes(self) -> tuple[Array, Array]:
        """Factors that make the regular and the outgoing wave of order 1."""
        slope = (self._n + np.abs(self.z))[:, :, None]
        inverse = 1 / (slope + np.abs(np.stack([self.series, self.shunt], axis=2)))
        return slope * inverse, inverse

    def decay_from(self, below: "Surface") -> Array:
        """ξ here over ξ at a smaller radius."""
        steps = np.cumprod(self._w[:, :-1] / below._w[:, :-1] * (below.radius / self.radius), axis=1)
        return (np.exp(-1j * (self.z - below.z)) * steps[:, self._first - 1 :])[:, :, None]

    def _wave(self, ratio: Array, factor: Any) -> Wave:
        slope = self._n + 1 - ratio + TINY
        voltage, current = np.empty(
            (2, *np.broadcast_shapes(slope[:, :, None].shape, factor.shape, (2, 1))), complex
        )
        te, tm = factor[:, :, 0], factor[:, :, -1]
        np.multiply(self.series, te, out=voltage[:, :, 0])
        np.multiply(slope, tm, out=voltage[:, :, 1])
        np.multiply(slope, -1j * te, out=current[:, :, 0])
        np.multiply(1j * self.shunt, tm, out=current[:, :, 1])
        return Wave(voltage, current)


class Stretch:
    """A medium between two radii (m). A core has no inner radius, and only its regular waves.

    Each wave is of order 1 at the end where it is largest, so none can overflow.
    """

    def __init__(self, medium: Eigenwaves, inner: Real | None, outer: Real, orders: range) -> None:
        self.medium, self.inner, self.outer, self.orders = medium, inner, outer, orders
        self._top = Surface(medium, outer, orders)
        self._bottom = None if inner is None else Surface(medium, inner, orders)
        self._sizes = self._top.sizes()[0], None if self._bottom is None else self._bottom.sizes()[1]

    @cached_property
    def top(self) -> list[Wave]:
        """The regular waves at the outer radius, and then any outgoing ones."""
        return self._waves(self._top)

    @cached_property
    def bottom(self) -> list[Wave]:
        """The same at the inner radius."""
        return [] if self._bottom is None else self._waves(self._bottom)

    def at(self, radius: Real) -> list[Wave]:
        return self._waves(Surface(self.medium, radius, self.orders))

    def forms(self, waves: list[Wave], first: int = 0) -> tuple[Form, Form]:
        """The voltage and current of the harmonics, in the waves' amplitudes, numbered from `first`."""
        return (
            [Term(first + i, self.medium.electric, wave.voltage) for i, wave in enumerate(waves)],
            [Term(first + i, self.medium.magnetic, wave.current) for i, wave in enumerate(waves)],
        )

    def filled(self, *arriving: Array) -> Array:
        """The amplitudes for a given V + η0 I at the top and, but for a core, V − η0 I at the bottom."""
        rows = []
        for waves, sign in ((self.top, 1), (self.bottom, -1))[: len(arriving)]:
            voltage, current = self.forms(waves)
            rows.append(voltage + [term._replace(left=sign) for term in current])
        return solve_blocks(rows, dict(enumerate(arriving)))

    def holding(self, top: Wave, bottom: Wave | None = None) -> Array:
        """The amplitudes that give these states, in harmonics, at its ends."""
        below = [] if bottom is None else [bottom.voltage - bottom.current]
        return self.filled(top.voltage + top.current, *below)

    def _waves(self, here: Surface) -> list[Wave]:
        regular, outgoing = self._sizes
        waves = [here.regular(regular if here is self._top else regular * self._top.decay_from(here))]
        if self._bottom is not None:
            if here is not self._bottom:
                outgoing = (
                    outgoing * (self._bottom.radius / here.radius)[..., None] * here.decay_from(self._bottom)
                )
            waves.append(here.outgoing(outgoing))
        return waves


def combined(waves: list[Wave], amplitudes: Array) -> Wave:
    """The state of each eigenwave, with an axis of columns, for the amplitudes of a stretch's waves."""
    total = waves[0].columns(amplitudes[0])
    return total.plus(waves[1].columns(amplitudes[1])) if len(waves) > 1 else total
