"""The conversion matrices of one mode, shape (P, H, H). Points lie along one axis, or there is only one."""

from typing import Literal, TypeAlias

import numpy as np

from sphline.base.checks import Array
from sphline.base.units import C0, ETA0
from sphline.base.values import trailing
from sphline.conversion.grid import HarmonicGrid
from sphline.conversion.matrix import solve_scaled
from sphline.sphere.amplitudes import Response
from sphline.sphere.line import INWARD, OUTWARD, STANDING
from sphline.sphere.parts import Sphere
from sphline.waves.modes import Mode
from sphline.waves.radial import inverse_outgoing

Quantity: TypeAlias = Literal["gamma", "t_matrix", "input_admittance"]


def mode_matrix(quantity: Quantity, sphere: Sphere, grid: HarmonicGrid, mode: Mode) -> Array:
    every = range(grid.size)
    response = Response(sphere, grid, range(mode.order, mode.order + 1), np.array(every, np.intp), (), every)

    def own(values: Array) -> Array:
        """This mode's part, with the point first and the drive last."""
        return values[..., mode._kind].T

    if quantity == "input_admittance":
        # The current into the surface is that of the time-invariant line, plus what the sheets draw.
        voltage, drawn = own(response.voltage[max(response.voltage)]), own(response.drawn)
        sheets = (
            solve_scaled(voltage.swapaxes(1, 2), drawn.swapaxes(1, 2)).swapaxes(1, 2) if drawn.any() else 0
        )
        return (own(response.at_surface(INWARD))[..., None] * np.eye(grid.size) + sheets) / ETA0

    scattered = own(response.scattered)  # per Norton current, which is (Y1 − Y4) v_i
    if quantity == "gamma":
        return scattered * own(response.at_surface(STANDING) - response.at_surface(OUTWARD))[..., None, :]

    size = (
        2
        * np.pi
        / C0
        * grid._nonzero
        * trailing(sphere.radius * (sphere.host_eps_r * sphere.host_mu_r) ** 0.5)
    )
    # The amplitude of an outgoing wave per volt, which is also the Norton current per regular amplitude.
    amplitude = own(response.per_voltage(every)) * inverse_outgoing(size.ravel(), mode.order)[:, -1].reshape(
        size.shape
    )
    return (size * amplitude)[..., None] * scattered * (response.host * amplitude / size)[..., None, :]
