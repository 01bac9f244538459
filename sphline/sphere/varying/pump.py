"""The power that the modulation supplies, as an efficiency.

In a layer it is the heat less the net flux inward. Where the layer has loss and a pump too, the heat is a
volume integral. Its terms are products of two eigenwaves, whose integrals are known at the ends (Lommel's).
Those divide by κ_j² − conj(κ_i²), so where that is too small the integral is taken by quadrature.
"""

from typing import Any

import numpy as np

from sphline.base.checks import Array
from sphline.base.units import C0, ETA0
from sphline.compiled.blocks import product, value_of
from sphline.sphere.varying.line import Line, Solution, Solutions
from sphline.waves.stretch import Stretch, Wave

_MOST_AMPLIFIED = 1e3  # rounding, by Lommel's integrals
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(16)
_PANEL = 8  # radians of the fastest wave, over which those nodes are exact to rounding
_DEAD = 20  # nepers, after which a wave's power is rounding


def pump_in_sheets(line: Line, solutions: Solutions) -> Any:
    total: Any = 0.0
    for i, sheet in line.relations.items():
        for forms in sheet.pumped:

            def state(copy: Solution, i: int = i, forms: Any = forms) -> Wave:
                return Wave(*(value_of(line.dense(form, copy.sheet_starts[i]), copy.x) for form in forms))

            total = total - ETA0 * _flux(solutions.mean(state))
    return total / line.host_admittance


def pump_in_layer(line: Line, solutions: Solutions, shell: int) -> Any:
    responses = line.responses.get(shell, ())
    if not any(response.pumped for response in responses):
        return 0.0
    supplied = -_flux(solutions.mean(lambda copy: copy.inside(shell)))
    if shell:
        supplied = supplied + _flux(solutions.mean(lambda copy: copy.outside(shell - 1)))
    if any(response.lossy().any() for response in responses):
        losses = [2 * np.pi / C0 * response.heat() for response in responses]
        heat = _by_lommel(solutions.copies[0], shell, losses) if len(solutions.copies) == 1 else None
        supplied = supplied + (_by_quadrature(solutions, shell, losses) if heat is None else heat)
    return supplied / line.host_admittance


def _flux(state: Wave) -> Array:
    return _inner(state.voltage, state.current)


def _inner(first: Array, second: Array) -> Array:
    return (first.conj() * second).real.sum(axis=(1, 2, 3, 4))


def _by_lommel(solution: Solution, shell: int, losses: list[Array]) -> Array | None:
    """∫ conj(E_i)·E_j = −j [α_j conj(v_i) i_j + conj(α_i) conj(i_i) v_j] / Δ_ij, and its dual for H."""
    stretch = solution.stretches[shell]
    medium: Any = stretch.medium
    series, shunt, *bases, condition = medium
    squares = series * shunt
    gap = squares[:, None] - squares.conj()[..., None]
    electric, magnetic = (
        np.conj(basis).swapaxes(1, 2) @ loss @ basis for basis, loss in zip(bases, losses, strict=True)
    )
    onward = electric * series[:, None] + magnetic * shunt.conj()[..., None]
    backward = electric * series.conj()[..., None] + magnetic * shunt[:, None]
    size = np.maximum(np.abs(onward), np.abs(backward))
    if np.any(size * condition[:, None, None] ** 2 > _MOST_AMPLIFIED * np.abs(gap)):
        return None
    factor = -1j / np.where(size > 0, gap, 1)

    def at_end(waves: list[Wave]) -> Array:
        voltage, current = solution.in_eigenwaves(shell, waves)
        return _inner(voltage, product(onward * factor, current)) + _inner(
            current, product(backward * factor, voltage)
        )

    return at_end(stretch.top) - (at_end(stretch.bottom) if shell else 0)


def _by_quadrature(solutions: Solutions, shell: int, losses: list[Array]) -> Array:
    stretch = solutions.copies[0].stretches[shell]
    inner, outer = (
        np.reshape(r, -1) for r in (0.0 if stretch.inner is None else stretch.inner, stretch.outer)
    )
    n = np.array(stretch.orders)[:, None, None, None]
    total: Any = 0.0
    for place, weight in zip(*_nodes(stretch, inner, outer), strict=True):
        radius = inner + place * (outer - inner)
        across = np.sqrt(n * (n + 1)) / radius[:, None, None, None, None]

        def fields(copy: Solution, radius: Array = radius, across: Array = across) -> Array:
            """E and H, each with its tangential part of both kinds and then its radial part."""
            own = copy.stretches[shell]
            series, shunt, electric, magnetic, _ = own.medium
            voltage, current = copy.in_eigenwaves(shell, own.at(radius))
            radial_e = current[:, :, 1:] * across / shunt[:, None, None, None]
            radial_h = voltage[:, :, :1] * across / series[:, None, None, None]
            return np.stack(
                [
                    product(electric, np.concatenate([voltage, radial_e], axis=2)),
                    product(magnetic, np.concatenate([current, radial_h], axis=2)),
                ]
            )

        for field, loss in zip(solutions.mean(fields), losses, strict=True):
            total = total + weight * (outer - inner) * _inner(field, product(loss, field))
    return total


def _nodes(stretch: Stretch, inner: Array, outer: Array) -> tuple[Array, Array]:
    """Places and weights from 0 to 1 across a layer, in panels that widen from each end as waves die."""
    phases, thickness = stretch.medium.wavenumber * (outer - inner)[:, None], outer - inner
    halves = []
    for radius in (inner, outer):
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
