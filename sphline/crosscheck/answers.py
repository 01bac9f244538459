"""From the coefficients of either formulation to matrices, powers and the waves at each interface.

The paper's coefficient of a wave is k times the line's amplitude, whose voltage is r times the field.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sphline.base.checks import Array, Real
from sphline.base.errors import InputError
from sphline.base.limits import check_memory
from sphline.base.units import ETA0
from sphline.base.values import trailing
from sphline.conversion.matrix import solve_scaled
from sphline.crosscheck.problem import KINDS, Formulation, Problem, Response, Surface, times
from sphline.network.parts.elements import VANISHING
from sphline.sphere.solver.interfaces import InterfaceWaves
from sphline.sphere.varying.pump import pump_in_layer
from sphline.waves.modes import Mode
from sphline.waves.stretch import Wave


class Powers(NamedTuple):
    """Efficiencies, with the point first."""

    scattering: Array  # by harmonic
    extinction: Array
    absorption: Array
    pump: Array
    in_layers: Array  # the part of that in each shell
    by_order: Array  # (2, order, point): each order's scattering, and the size of its extinction


def gamma_and_t(
    respond: Formulation, problem: Problem, kind: type[Mode], orders: Array
) -> tuple[Array, Array]:
    """Γ = R4 T R1⁻¹, and T."""
    t = _checked(respond, problem, kind, orders, np.eye(problem.size)).scattered
    r = problem.radial(kind, orders, problem.host, problem.radius)
    size = np.exp(r.scale)
    # An exact zero of R1 is a pole of Γ, which its neighbour in floating point stands in for.
    r1 = np.where(r.r1 == 0, np.finfo(float).eps * r.dual1, r.r1)
    return times(r.r4, t) / r1[..., None, :], times(size, t) * size[..., None, :]


def input_admittance(respond: Formulation, problem: Problem, kind: type[Mode], orders: Array) -> Array:
    """Y_in = Y_1d + σ. Bare metal is a short, and has the huge admittance that stands for one."""
    interior = _checked(respond, problem, kind, orders, np.zeros((problem.size, 1))).interior
    if interior is None:
        return np.broadcast_to(np.eye(problem.size) / VANISHING, (len(orders), 1, problem.size, problem.size))
    electric, magnetic = interior
    sheet = problem.shells[-1].sheet
    return magnetic @ solve_scaled(electric, np.eye(problem.size)) + (
        0 if sheet is None else sheet.admittance()
    )


def powers(
    respond: Formulation, problem: Problem, drive: Array, driven: Sequence[int], weights: Array
) -> Powers:
    """Extinction comes from the optical theorem, where the line solver takes it from the balance.

    `weights` are those of the harmonics in a sum of powers.
    """
    amplitudes = drive.transpose(2, 1, 0, 4, 3)  # (kind, order, point, driven harmonic, column)
    points, max_order, k = problem.points, amplitudes.shape[1], problem.host.k.real
    scattering, (extinction, pump) = np.zeros((points, problem.size)), np.zeros((2, points))
    by_order, in_layers = np.zeros((2, max_order, points)), np.zeros((points, len(problem.shells)))
    for orders in problem.batches(max_order):
        host = problem.riccati(orders, problem.host, problem.radius)
        unit, kinds = _into(driven, k * host.h), []
        for kind in KINDS:
            g = unit @ amplitudes[kind._kind, orders - 1]
            f, surfaces, _ = _checked(respond, problem, kind, orders, g)
            kinds.append(surfaces)
            scattered = (np.abs(times(np.exp(host.scale) / k, f)) ** 2).sum(axis=-1)
            extinct = -times(1 / k**2, (g.conj() * f).real).sum(axis=(-2, -1))
            scattering += scattered.sum(axis=0)
            extinction += extinct.sum(axis=0)
            by_order[:, orders - 1] += scattered.sum(axis=-1), np.abs(extinct)
            for (radius, _, sheet), surface in zip(problem.shells, surfaces, strict=True):
                if sheet is not None and surface.unknowns is not None:
                    supplied = sheet.pumped_power(surface.unknowns, weights) * trailing(radius) ** 2
                    pump += (supplied * problem.host.eta.real[..., :1]).sum(axis=(0, -1))
        for i, layer in problem.varying.items():
            inner = problem.shells[i - 1].radius if i else None
            ends = [_state(kinds, i, layer.radius, "inside")]
            ends += [] if inner is None else [_state(kinds, i - 1, inner, "outside")]
            own = pump_in_layer(
                layer, inner, problem.frequencies, range(orders[0], orders[-1] + 1), ends, weights
            )
            in_layers[:, i] += own * problem.host.eta.real[..., 0] / ETA0
    pump += in_layers.sum(axis=1)
    return Powers(scattering, extinction, extinction + pump - scattering @ weights, pump, in_layers, by_order)


def _state(kinds: list[list[Surface]], shell: int, radius: Real, side: str) -> Wave:
    """The line's voltage and current on one side of an interface, in the line solver's order of axes."""
    fields = np.array([(own[shell].electric, ETA0 * getattr(own[shell], side)) for own in kinds])
    return Wave(*fields.transpose(1, 3, 2, 0, 5, 4) * np.reshape(radius, (-1, 1, 1, 1, 1)))


def waves(
    respond: Formulation, problem: Problem, max_order: int, driven: Sequence[int], shells: Sequence[int]
) -> InterfaceWaves:
    """What `sphere.solver.interfaces.interface_waves` gives, from this formulation."""
    shape = (max_order, 2, len(driven), problem.size)
    size = 16.0 * problem.points * (3 * len(shells) + 1) * np.prod(shape, dtype=float)
    check_memory(size, "the waves at every interface", "solve fewer points at once")
    found = np.empty((3, problem.points, len(shells), *shape), complex)
    scattered = np.empty((problem.points, *shape), complex)
    for orders in problem.batches(max_order):
        h, at = problem.riccati(orders, problem.host, problem.radius).h, slice(orders[0] - 1, orders[-1])
        for kind in KINDS:
            f, surfaces, _ = _checked(respond, problem, kind, orders, _into(driven, problem.host.k * h))
            scattered[:, at, kind._kind] = times(h / problem.host.k, f).transpose(1, 0, 3, 2)
            for i, shell in enumerate(shells):
                radius = trailing(problem.shells[shell].radius) * np.ones(1)
                for values, field in zip(found, surfaces[shell][:3], strict=True):
                    values[:, i, at, kind._kind] = times(radius, field).transpose(1, 0, 3, 2)
    return InterfaceWaves(found[0], found[1], found[2], scattered)


def _into(driven: Sequence[int], values: Array) -> Array:
    """One column for each driven harmonic, which holds that harmonic's value."""
    size = values.shape[-1]
    return times(values, np.equal.outer(np.arange(size) - size // 2, driven))


def _checked(respond: Formulation, problem: Problem, kind: type[Mode], orders: Array, g: Array) -> Response:
    with np.errstate(all="ignore"):
        response = respond(problem, kind, orders, g)
    lost = ~np.isfinite(response.scattered).all(axis=(1, 2, 3))
    if lost.any():
        raise InputError(
            f"the Bessel functions of {kind(int(orders[lost][0]))} are out of the range of this formulation, "
            "even when scaled; use method='line', which needs only their ratios"
        )
    return response
