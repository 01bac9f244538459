"""The power that the modulation supplies within a layer: its heat, less the net flux into it.

Where the layer has loss and a pump too, the heat is a volume integral. Its terms are products of two
eigenwaves, whose integrals are known from the ends (Lommel's). Those divide by κ_j² − conj(κ_i²), so where
that is too small the integral is taken by quadrature.

Powers are Re(conj(V) η0 I), summed over the axes (order, kind, column, harmonic), for each point.
"""

from typing import Any

import numpy as np

from sphline.base.checks import Array, Real
from sphline.base.units import C0
from sphline.compiled.blocks import product
from sphline.conversion.grid import ROUNDING
from sphline.sphere.model.parts import Layer
from sphline.waves.stretch import Stretch, Wave, combined

_EPSILON = float(np.finfo(float).eps)
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(16)
_PANEL = 8  # radians of the fastest wave, over which those nodes are exact to rounding
_DEAD = 20  # nepers, after which a wave's power is rounding


def pump_in_layer(
    layer: Layer, inner: Real | None, frequencies: Array, orders: range, ends: list[Wave], weights: Array
) -> Array | float:
    """`ends` holds the state at its outer radius and, but for a core, at its `inner` one.

    `weights` are those of the harmonics in a sum of powers.
    """
    responses = layer._responses(frequencies)
    if not any(response.pumped for response in responses):
        return 0.0
    # A TE wave has no voltage at 0 Hz, where its rounding could meet the vast current of a lossless plasma.
    carried = weights * np.ones((len(frequencies), 1, 2, 1, 1))
    carried[:, 0, 0, 0] *= np.abs(frequencies) > ROUNDING * np.abs(frequencies).max(axis=1, keepdims=True)
    inflow = sum(
        sign * _inner(end.voltage * carried, end.current) for sign, end in zip((1, -1), ends, strict=False)
    )
    if not any(response.lossy().any() for response in responses):
        return -inflow
    losses = [2 * np.pi / C0 * weights[:, None] * response.heat() for response in responses]
    stretches = [Stretch(medium, inner, layer.radius, orders) for medium in layer._eigenwaves(frequencies)]
    copies = [(stretch, stretch.holding(*ends)) for stretch in stretches]
    apparent = sum(_inner(*np.abs(end)) for end in ends)
    heat = _by_lommel(*copies[0], losses, layer._rounding_allowed() * apparent) if len(copies) == 1 else None
    return (_by_quadrature(copies, losses) if heat is None else heat) - inflow


def _inner(first: Array, second: Array) -> Array:
    return (first.conj() * second).real.sum(axis=(1, 2, 3, 4))


def _by_lommel(stretch: Stretch, amplitudes: Array, losses: list[Array], allowed: Any) -> Array | None:
    """∫ conj(E_i)·E_j = −j [α_j conj(V_i) I_j + conj(α_i I_i) V_j] / Δ_ij, and its dual for H.

    Returns None if the sizes of the terms, which cancel, add up to more than is `allowed`.
    """
    medium: Any = stretch.medium
    series, shunt, *bases, _ = medium
    squares = series * shunt
    gap = squares[:, None] - squares.conj()[..., None]
    electric, magnetic = (
        basis.conj().swapaxes(1, 2) @ loss @ basis for basis, loss in zip(bases, losses, strict=True)
    )
    onward = electric * series[:, None] + magnetic * shunt.conj()[..., None]
    backward = electric * series.conj()[..., None] + magnetic * shunt[:, None]
    gap = np.where(gap == 0, _EPSILON * np.abs(squares)[:, None], gap)
    onward, backward = -1j * onward / gap, -1j * backward / gap

    def at_end(state: Wave, onward: Array, backward: Array) -> Array:
        voltage, current = state
        return _inner(voltage, product(onward, current)) + _inner(current, product(backward, voltage))

    states = [combined(waves, amplitudes) for waves in (stretch.top, stretch.bottom) if waves]
    terms = sum(at_end(Wave(*np.abs(state)), np.abs(onward), np.abs(backward)) for state in states)
    if np.any(terms > allowed):
        return None
    return at_end(states[0], onward, backward) - sum(at_end(state, onward, backward) for state in states[1:])


def _by_quadrature(copies: list[tuple[Stretch, Array]], losses: list[Array]) -> Array:
    stretch = copies[0][0]
    inner, outer = np.reshape(0.0 if stretch.inner is None else stretch.inner, -1), stretch.outer
    total: Any = 0.0
    for place, weight in zip(*_nodes(stretch, inner, outer - inner), strict=True):
        fields = np.mean([_fields(*copy, inner + place * (outer - inner)) for copy in copies], axis=0)
        for field, loss in zip(fields, losses, strict=True):
            total = total + weight * (outer - inner) * _inner(field, product(loss, field))
    return total


def _fields(stretch: Stretch, amplitudes: Array, radius: Array) -> list[Array]:
    """r times E and η0 H. Each has the tangential part of both kinds, and then its radial part."""
    series, shunt, electric, magnetic, _ = stretch.medium
    voltage, current = combined(stretch.at(radius), amplitudes)
    n = np.array(stretch.orders)[:, None, None, None]
    across = np.sqrt(n * (n + 1)) / radius[:, None, None, None, None]
    radial_e = current[:, :, 1:] * across / shunt[:, None, None, None]
    radial_h = voltage[:, :, :1] * across / series[:, None, None, None]
    return [
        product(electric, np.concatenate([voltage, radial_e], axis=2)),
        product(magnetic, np.concatenate([current, radial_h], axis=2)),
    ]


def _nodes(stretch: Stretch, inner: Array, thickness: Array) -> tuple[Array, Array]:
    """Places and weights from 0 to 1 across a layer, in panels that widen from each end as waves die."""
    phases, halves = stretch.medium.wavenumber * thickness[:, None], []
    for radius in (inner, inner + thickness):
        edges = [0.0]
        steepest = (stretch.orders[-1] + 1) * (thickness / np.where(radius > 0, radius, np.inf)).max()
        while edges[-1] < 0.5:
            fastest = np.abs(phases).max(initial=0, where=-phases.imag * edges[-1] < _DEAD)
            width = min(max(edges[-1], _PANEL / (steepest + np.abs(phases).max())), _PANEL / (fastest + 1))
            edges.append(min(edges[-1] + width, 0.5))
        halves.append(np.array(edges))
    ends = np.concatenate([halves[0], 1 - halves[1][-2::-1]])
    half = np.diff(ends)[:, None] / 2
    return (ends[:-1, None] + half * (1 + _NODES)).ravel(), (half * _WEIGHTS).ravel()
