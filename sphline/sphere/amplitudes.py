"""Voltages and currents along the line, found on request. Points lie along one axis, or there is only one.

A current g injected at a node sets up the regular solution below that node and the outgoing one above it. So
once the sheets' currents are known, one pass outward and one inward give the state at every interface.
Within this module, admittances and currents are times η0, and arrays end in (harmonic, point, mode).
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sphline.base.checks import Array
from sphline.base.errors import InputError
from sphline.base.limits import check_memory
from sphline.base.units import ETA0
from sphline.conversion.grid import HarmonicGrid
from sphline.sphere import line as rows
from sphline.sphere.line import Line, tabulate
from sphline.sphere.packing import equations_of, line_of, padded_modes, stack_of
from sphline.sphere.parts import Sphere
from sphline.sphere.sheets import sheet_waves

_MEND = "solve fewer points at once, or lower max_harmonic or max_order"


class InterfaceWaves(NamedTuple):
    """The line's state for a unit scaled amplitude, A/ξ(ka), in each of Q driven harmonics."""

    voltage: Array  # (P, shells, N, kind, Q, H)
    inside: Array  # the inward current in A, just inside any sheet
    outside: Array  # and just outside it
    scattered: Array  # B·ξ(ka) of the scattered wave, (P, N, kind, Q, H)


def _table(line: Line, orders: range) -> Array:
    count, harmonics = line.k0.shape
    modes = padded_modes(len(orders)) if len(orders) > 1 else 2
    table = np.empty((harmonics, count, len(line.nodes), rows.ROWS, modes), complex)
    tabulate(line, 0, (0, harmonics), orders.start, table)
    return table


class Response:
    """Some modes of a sphere, driven by a unit Norton current at the surface in each harmonic of `driven`.

    `voltage`, `inside` and `outside` are by shell, and each entry has shape (drive, harmonic, point, mode).
    """

    def __init__(
        self,
        sphere: Sphere,
        grid: HarmonicGrid,
        orders: range,
        driven: Sequence[int],
        shells: Sequence[int] = (),
    ) -> None:
        stack, count = stack_of(sphere, grid), max((*sphere.shape, *grid.shape, 1))
        self.positions = np.array(driven, np.intp) + grid.max_harmonic
        line, self._modes = line_of(stack, grid, count), 2 * len(orders)
        nodes = np.union1d(line.nodes, np.array(shells, np.intp))
        numbers = grid.size * count * len(nodes) * self._modes
        check_memory(16.0 * numbers * (rows.ROWS + 6 * len(driven)), "the waves at every interface", _MEND)
        table = _table(line._replace(nodes=nodes), orders)
        sheets = np.searchsorted(nodes, line.nodes)
        at_sheets = table if len(sheets) == len(nodes) else _table(line, orders)
        self._table = np.moveaxis(table[..., : self._modes], (2, 3), (0, 1))
        self.host = np.sqrt(line.media[-1, rows.EPS] / line.media[-1, rows.MU])[:, :1].real  # η0/η
        self.norton = np.zeros((len(driven), grid.size, 1, 1))
        self.norton[np.arange(len(driven)), self.positions] = 1
        voltages, currents = sheet_waves(equations_of(stack, grid), at_sheets, self.positions, self._modes)
        self._spread(
            line, nodes, dict(zip(sheets, voltages, strict=False)), dict(zip(sheets, currents, strict=False))
        )
        if not np.isfinite(self.scattered).all():
            raise InputError("this mode has no finite steady state: it is on the threshold of oscillation")

    def at_surface(self, row: int) -> Array:
        """A row of the table, shape (harmonic, point, mode)."""
        return self._table[-1, row]

    def per_voltage(self) -> Array:
        """ξ over the voltage of the outgoing wave: 1 for TE and ξ/ξ′ for TM."""
        return np.where(
            np.arange(self._modes) % 2 == rows.TM, -1j * self.at_surface(rows.OUTWARD) / self.host, 1
        )

    def _spread(
        self, line: Line, nodes: Array, voltages: dict[int, Array], currents: dict[int, Array]
    ) -> None:
        table, top = self._table, len(nodes) - 1
        # The sheets below each node act there as one Norton current, `carried`.
        carried = [np.zeros((*self.norton.shape[:2], *table.shape[-2:]), complex)]
        for k in range(top):
            carried.append(table[k + 1, rows.STEP] * (carried[k] - currents.get(k, 0)))
        self.drawn = currents.get(top, 0) - carried[top]  # all sheets' currents, as the surface sees them
        self.scattered = table[top, rows.REFLECTION] * self.norton - table[top, rows.IMPEDANCE] * self.drawn

        self.voltage, self.inside, self.outside = {}, {}, {}
        arriving = table[top, rows.IMPEDANCE] * self.norton
        for k in range(top, -1, -1):
            z, shell = table[k, rows.IMPEDANCE], int(nodes[k])
            from_below, own = z * carried[k], -z * currents.get(k, 0)
            regular, voltage = arriving + own, voltages.get(k, np.nan)
            known = ~np.isnan(voltage)
            self.voltage[shell] = np.where(known, voltage, regular + from_below)
            regular = np.where(known, voltage - from_below, regular)
            fixed = line.media[shell, rows.SHEET].T[..., None]
            self.inside[shell] = (
                table[k, rows.INSIDE] * regular + (table[k, rows.OUTWARD] - fixed) * from_below
            )
            self.outside[shell] = table[k, rows.INWARD] * arriving + table[k, rows.OUTWARD] * (
                from_below + own
            )
            if k:
                arriving = table[k, rows.STEP] * regular


def interface_waves(
    sphere: Sphere, grid: HarmonicGrid, max_order: int, driven: Sequence[int], shells: Sequence[int]
) -> InterfaceWaves:
    """The state of orders 1…max_order at the outer surfaces of `shells`, which are numbered from the core."""
    response = Response(sphere, grid, range(1, max_order + 1), driven, shells)
    per_voltage = response.per_voltage()
    norton = (response.host * per_voltage[response.positions])[:, None]

    def arranged(values: Array) -> Array:
        values = (values * norton).transpose(2, 3, 0, 1)
        return values.reshape(len(values), max_order, 2, *values.shape[2:])

    scattered = arranged(response.scattered * per_voltage)
    found = np.empty((3, len(scattered), len(shells), *scattered.shape[1:]), complex)
    for i, shell in enumerate(shells):
        found[0, :, i] = arranged(response.voltage[shell])
        found[1, :, i] = arranged(response.inside[shell] / ETA0)
        found[2, :, i] = arranged(response.outside[shell] / ETA0)
    return InterfaceWaves(found[0], found[1], found[2], scattered)
