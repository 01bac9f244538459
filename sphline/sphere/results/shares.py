"""Shares of a sphere's efficiencies: the scattering of one mode, and the heat in one part."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from sphline.base import checks
from sphline.base.checks import Array
from sphline.base.errors import InputError
from sphline.base.units import ETA0
from sphline.conversion.grid import HarmonicGrid
from sphline.conversion.matrix import check_matrix_memory, solve_scaled
from sphline.network.parts.elements import Element
from sphline.network.parts.lumped import Reactive
from sphline.sphere.model.parts import PEC, Layer, Sheet
from sphline.sphere.results.series import Scene, chunks
from sphline.waves.modes import Mode

_SURROUNDINGS = np.array([2 / ETA0])


def scattered_in_mode(scene: Scene, harmonic: int, mode: Mode) -> Any:
    found, order, kind = np.zeros(scene.size), mode.order, mode._kind
    if abs(harmonic) <= scene.grid.max_harmonic:
        for points, part, drive in _driven(scene._replace(max_order=order), 0):
            scaled = (drive @ part.waves(order, [harmonic]).scattered)[:, -1, kind, :, 0]
            amplitudes = scaled * part.host(harmonic).inverse_outgoing(order)[:, -1:]
            moving = part.grid._at(np.array([harmonic]), 0.0).ravel() != 0
            found[points] = (abs(amplitudes) ** 2).sum(-1) * moving
    return found.reshape(scene.shape)[()]


def heat(scene: Scene, number: int, weights: Array, pump: Any, pump_in_layer: Callable[[int], Any]) -> Any:
    """The power that the fields bring into `sphere.parts[number]`, plus what the modulation supplies there.

    `weights` make a sum over the harmonics allow for those beyond. `pump` is the whole sphere's, and
    `pump_in_layer` gives a layer's by its number.
    """
    parts = scene.sphere.parts
    if not -len(parts) <= (number := checks.integer("part", number)) < len(parts):
        raise InputError(f"part is {number}, but the sphere's parts count from 0 to {len(parts) - 1}")
    part = parts[number := number % len(parts)]
    if isinstance(part, Layer):
        lossy = _lossy(part, scene.grid)
        return lossy * (_total(scene, _into_layer, number, weights) + pump_in_layer(number))
    if isinstance(part, PEC) or all(isinstance(leaf, Reactive) for leaf in part.element._leaves()):
        return np.zeros(scene.shape)[()]
    pumped = [i for i, other in enumerate(parts) if isinstance(other, Sheet) and _is_pumped(other.element)]
    if number not in pumped:
        supplied = 0.0
    elif len(pumped) == 1:  # which spares a dense solve
        supplied = pump - sum(pump_in_layer(i) for i, other in enumerate(parts) if isinstance(other, Layer))
    else:
        supplied = _total(scene, _pump_in_sheet, number, weights)
    return _total(scene, _into_sheet, number, weights) + supplied


def _driven(scene: Scene, shells: int) -> Iterator[tuple[Array, Scene, Array]]:
    """Some points of the batch, their scene, and the source's amplitudes (P or 1, N, kind, column, Q)."""
    for points, part, _ in chunks(scene, lambda *_: [], shells, 0, scene.grid.size if shells else 1):
        yield points, part, part.source._drive(part.sphere, part.grid, part.max_order or 1)


def _total(scene: Scene, power: Callable[..., Array], number: int, weights: Array) -> Any:
    """Sum the products Re(V·conj(I)) that `power` finds from the waves at the part's interfaces."""
    found, shell = np.zeros(scene.size), scene.sphere._shell_of(number)
    shells = [max(shell - 1, 0), shell]
    for points, part, drive in _driven(scene, 2):
        waves = part.waves(drive.shape[1], part.grid.harmonics.tolist(), shells)
        products = power(part, number, *(drive[:, None] @ values for values in waves[:3]))
        found[points] = part.host(0).eta * (products @ weights).sum((1, 2, 3))
    return found.reshape(scene.shape)[()]


# These take waves of shape (P, interface, N, kind, column, H), at the interface below a part and at its own.


def _into_layer(scene: Scene, number: int, voltage: Array, inside: Array, outside: Array) -> Array:
    return _flow(voltage[:, 1], inside[:, 1]) - (number > 0) * _flow(voltage[:, 0], outside[:, 0])


def _into_sheet(scene: Scene, number: int, voltage: Array, inside: Array, outside: Array) -> Array:
    """Sheets on one interface share a voltage. The one hardest to solve takes what the others leave."""
    sphere, voltage = scene.sphere, voltage[:, 1]
    sheets = {
        i: part.element
        for i, part in enumerate(sphere.parts)
        if isinstance(part, Sheet) and sphere._shell_of(i) == sphere._shell_of(number)
    }
    varying = [i for i, element in sheets.items() if element._waveforms()]
    if number != max(varying, key=lambda i: any(w._jumps() for w in sheets[i]._waveforms()), default=None):
        return _from_voltage(sheets[number], scene.grid, voltage)[0]
    others = sum(_from_voltage(sheets[i], scene.grid, voltage)[0] for i in sheets if i != number)
    return _flow(voltage, outside[:, 1] - inside[:, 1]) - others


def _pump_in_sheet(scene: Scene, number: int, voltage: Array, inside: Array, outside: Array) -> Array:
    return _from_voltage(scene.sphere.parts[number].element, scene.grid, voltage[:, 1])[1]


def _from_voltage(element: Element, grid: HarmonicGrid, voltage: Array) -> tuple[Array, Any]:
    """The power that an element takes at a voltage, and what its modulation supplies."""
    if not element._waveforms():
        conductance = element._mean_admittance(grid._nonzero).real
        return conductance.reshape(-1, 1, 1, 1, grid.size) * abs(voltage) ** 2, 0.0
    relation, size = element._relation(grid, _SURROUNDINGS), grid.size
    check_matrix_memory((len(voltage),), relation.unknowns * size)
    given = np.zeros((len(voltage), relation.unknowns * size, voltage[0].size // size), complex)
    given[:, :size] = voltage.reshape(len(voltage), -1, size).swapaxes(1, 2)
    unknowns = solve_scaled(relation.dense([relation.voltage, *relation.constraints], size), given)

    def value(form: Any) -> Array:
        return (relation.dense([form], size) @ unknowns).swapaxes(1, 2).reshape(voltage.shape)

    return _flow(voltage, value(relation.current)), -sum(
        _flow(value(v), value(i)) for v, i in relation.pumped
    )


def _flow(voltage: Array, current: Array) -> Array:
    return (voltage * current.conj()).real


def _is_pumped(element: Element) -> bool:
    return any(isinstance(leaf, Reactive) and leaf._waveforms() for leaf in element._leaves())


def _lossy(layer: Layer, grid: HarmonicGrid) -> Any:
    """Whether it has loss or gain at each point. One that has none gets no heat from rounding."""
    if layer._varies:
        return np.logical_or(*(response.lossy() for response in layer._responses(grid._nonzero)))
    eps, mu = layer._medium(grid._nonzero)
    return np.atleast_1d((np.imag(eps) != 0) | (np.imag(mu) != 0)).any(-1)
