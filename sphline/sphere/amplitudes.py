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
from sphline.sphere.banded import band_entries
from sphline.sphere.junctions import respond
from sphline.sphere.line import Line, tabulate
from sphline.sphere.packing import Stack, equations_of, line_of, padded_modes, stack_of
from sphline.sphere.parts import Sphere
from sphline.waves.lanes import LANES

_INCONSISTENT = 1e-13  # a sheet's voltage and current that disagree by more have lost digits
_MEND = "solve fewer points at once, or lower max_harmonic or max_order"


class InterfaceWaves(NamedTuple):
    """The line's state for a unit scaled amplitude, A/ξ(ka), in each of Q driven harmonics."""

    voltage: Array  # (P, shells, N, kind, Q, H)
    inside: Array  # the inward current in A, just inside any sheet
    outside: Array  # and just outside it
    scattered: Array  # B·ξ(ka) of the scattered wave, (P, N, kind, Q, H)


def _table(line: Line, orders: range) -> Array:
    count, harmonics = line.k0.shape
    table = np.empty((harmonics, count, len(line.nodes), rows.ROWS, padded_modes(len(orders))), complex)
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
        numbers = grid.size * count * len(nodes) * padded_modes(len(orders))
        check_memory(16.0 * numbers * (rows.ROWS + 6 * len(driven)), "the waves at every interface", _MEND)
        table = _table(line._replace(nodes=nodes), orders)
        sheets = np.searchsorted(nodes, line.nodes)
        at_sheets = table if len(sheets) == len(nodes) else _table(line, orders)
        self._table = np.moveaxis(table[..., : self._modes], (2, 3), (0, 1))
        self.host = np.sqrt(line.media[-1, rows.EPS] / line.media[-1, rows.MU])[:, :1].real  # η0/η
        self.norton = np.zeros((len(driven), grid.size, 1, 1))
        self.norton[np.arange(len(driven)), self.positions] = 1
        with np.errstate(under="ignore"):
            voltages, currents = self._sheets(stack, grid, at_sheets)
            self._spread(
                line,
                nodes,
                dict(zip(sheets, voltages, strict=False)),
                dict(zip(sheets, currents, strict=False)),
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

    def _sheets(self, stack: Stack, grid: HarmonicGrid, table: Array) -> tuple[Array, Array]:
        """Each time-varying sheet's voltage and current. A voltage that is better found from the line is NaN.

        A sheet's own voltage and current are each exact only beside its largest harmonic. At 0 Hz one of them is
        1e-30 of that and still sets the static field, so the smaller is taken from the larger through the line.
        """
        equations, (harmonics, count, nodes, _, modes) = equations_of(stack, grid), table.shape
        sheets, size = len(stack.varying), harmonics * equations.unknowns
        out = np.empty((2, len(self.positions), harmonics, count, sheets, modes), complex)
        if sheets:
            work = band_entries(size, equations.half) + size * len(self.positions)
            check_memory(16.0 * LANES * work, "the equations of one mode", _MEND)
            respond(table, equations, self.positions, out)
        voltage, current = np.moveaxis(
            out[..., : self._modes], 4, -1
        )  # (drive, harmonic, point, mode, sheet)
        z = np.empty((harmonics, count, self._modes, nodes, nodes), complex)
        for t in range(nodes):
            z[..., t, t] = table[:, :, t, rows.IMPEDANCE, : self._modes]
            for s in range(t - 1, -1, -1):
                z[..., s, t] = z[..., t, s] = z[..., s + 1, t] * table[:, :, s + 1, rows.STEP, : self._modes]
        source, z = z[..., :sheets, -1] * self.norton[..., None], z[..., :sheets, :sheets]

        largest = [np.abs(x).max(axis=1, keepdims=True) for x in (voltage, current)]
        sound = (
            np.abs(np.diagonal(z, axis1=-2, axis2=-1)) * largest[1] > largest[0]
        )  # the voltage is the better
        residual = source - voltage - np.einsum("...st,...t->...s", z, current)
        terms = np.abs(source) + np.abs(voltage) + np.einsum("...st,...t->...s", np.abs(z), np.abs(current))
        redo = (sound & (np.abs(residual) > _INCONSISTENT * terms)).any(axis=-1)
        if redo.any():
            matrix = np.where(
                sound[redo][..., None],
                np.broadcast_to(z, (*redo.shape, sheets, sheets))[redo],
                np.eye(sheets),
            )
            right = np.where(sound, source - voltage, current)[redo]
            scale = np.abs(matrix).max(axis=-1, keepdims=True)
            current[redo] = np.linalg.solve(matrix / scale, right[..., None] / scale)[..., 0]
        return np.moveaxis(np.where(sound, voltage, np.nan), -1, 0), np.moveaxis(current, -1, 0)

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
            regular = arriving + own
            if k in voltages:
                regular = np.where(np.isnan(voltages[k]), regular, voltages[k] - from_below)
            fixed = line.media[shell, rows.SHEET].T[..., None]
            self.voltage[shell] = regular + from_below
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
