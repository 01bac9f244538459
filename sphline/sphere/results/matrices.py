"""The conversion matrices of one mode, shape (P, H, H). Points lie along one axis, or there is only one."""

from collections.abc import Callable
from dataclasses import replace
from typing import Literal, TypeAlias

import numpy as np

from sphline.base.checks import Array
from sphline.base.units import C0, ETA0
from sphline.base.values import trailing
from sphline.conversion.grid import HarmonicGrid
from sphline.conversion.matrix import solve_scaled
from sphline.sphere.model.parts import Sheet, Sphere
from sphline.sphere.solver.interfaces import Response
from sphline.sphere.solver.kernels.line import INWARD, OUTWARD, STANDING
from sphline.sphere.solver.packing import stack_of, surroundings_of
from sphline.waves.modes import Mode
from sphline.waves.radial import inverse_outgoing

Quantity: TypeAlias = Literal["gamma", "t_matrix", "input_admittance"]


def mode_matrix(quantity: Quantity, sphere: Sphere, grid: HarmonicGrid, mode: Mode) -> Array:
    if quantity == "input_admittance":
        return _input_admittance(sphere, grid, mode)
    response, own = _driven_in_every_harmonic(sphere, grid, mode)
    scattered = own(response.scattered)  # per Norton current, which is (Y1 − Y4) v_i
    if quantity == "gamma":
        return scattered * own(response.at_surface(STANDING) - response.at_surface(OUTWARD))[..., None, :]

    optical_radius = sphere.radius * (sphere.host_eps_r * sphere.host_mu_r) ** 0.5
    size = 2 * np.pi / C0 * grid._nonzero * trailing(optical_radius)
    inverse = inverse_outgoing(size.ravel(), mode.order)[:, -1]
    # The amplitude of an outgoing wave per volt, which is also the Norton current per regular amplitude.
    amplitude = own(response.per_voltage(range(grid.size))) * inverse.reshape(size.shape)
    return (size * amplitude)[..., None] * scattered * (response.host * amplitude / size)[..., None, :]


def _input_admittance(sphere: Sphere, grid: HarmonicGrid, mode: Mode) -> Array:
    stack = stack_of(sphere, grid)
    outermost: Array | float = 0.0
    if (last := len(stack.shells) - 1) in stack.varying:
        # A sheet on the surface may short it at 0 Hz, which would leave no voltage to divide by.
        outermost = (
            stack.varying[last]._relation(grid, surroundings_of(stack, last, grid)).admittance(grid.size)
        )
        bodies = [i for i, part in enumerate(sphere.parts) if not isinstance(part, Sheet)]
        sphere = replace(sphere, parts=sphere.parts[: bodies[-1] + 1])
    # The current into the surface is that of the time-invariant line, plus what the sheets within draw.
    response, own = _driven_in_every_harmonic(sphere, grid, mode)
    voltage, drawn = (own(values).swapaxes(1, 2) for values in (response.voltage[last], response.drawn))
    within = solve_scaled(voltage, drawn).swapaxes(1, 2) if drawn.any() else 0
    return (own(response.at_surface(INWARD))[..., None] * np.eye(grid.size) + within) / ETA0 + outermost


def _driven_in_every_harmonic(
    sphere: Sphere, grid: HarmonicGrid, mode: Mode
) -> tuple[Response, Callable[[Array], Array]]:
    """The response, and a function that takes this mode's part of it, with the point first and drive last."""
    every = range(grid.size)
    response = Response(sphere, grid, range(mode.order, mode.order + 1), np.array(every, np.intp), (), every)
    return response, lambda values: values[..., mode._kind].T
