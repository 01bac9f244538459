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
from sphline.sphere.model.parts import Sphere
from sphline.sphere.solver.kernels import line as rows
from sphline.sphere.solver.kernels.line import Line
from sphline.sphere.solver.kernels.shells import EPS, MU, SHEET, TE
from sphline.sphere.solver.packing import line_of, stack_of, table_of
from sphline.sphere.solver.sheet_waves import sheet_waves

NO_STEADY_STATE = "this mode has no finite steady state: it is on the threshold of oscillation"
_MEND = "solve fewer points at once, or lower max_harmonic or max_order"


class InterfaceWaves(NamedTuple):
    """The line's state for a unit scaled amplitude, A/ξ(ka), in each of Q driven harmonics.

    The last axis runs over the harmonics that were wanted.
    """

    voltage: Array  # (P, shells, N, kind, Q, H)
    inside: Array  # the inward current in A, just inside any sheet
    outside: Array  # and just outside it
    scattered: Array  # B·ξ(ka) of the scattered wave, (P, N, kind, Q, H)


class Response:
    """Some modes of a sphere, driven by a unit Norton current at the surface in each harmonic of `driven`.

    `voltage`, `inside` and `outside` are by shell, and each entry has shape (drive, harmonic, point, mode).
    All harmonics are solved, but only those at the positions `wanted` are followed along the line.
    """

    def __init__(
        self,
        sphere: Sphere,
        grid: HarmonicGrid,
        orders: range,
        driven: Array,
        shells: Sequence[int],
        wanted: range,
    ) -> None:
        stack, count = stack_of(sphere, grid), max((*sphere.shape, *grid.shape, 1))
        line, modes, kept = line_of(stack, grid, count), 2 * len(orders), slice(wanted.start, wanted.stop)
        nodes = np.union1d(line.nodes, np.array(shells, np.intp))
        rows_held = len(line.nodes) * grid.size + len(nodes) * len(wanted)
        size = 16.0 * count * modes * rows_held * (rows.ROWS + 3 * len(driven))
        check_memory(size, "the waves at every interface", _MEND)
        sheets, whole = np.searchsorted(nodes, line.nodes), table_of(line, orders, wanted)
        voltages, currents = sheet_waves(stack, grid, whole, driven, modes, kept)
        media = line.media[..., kept].copy() if line.media.shape[-1] > 1 else line.media
        line = Line(media, line.k0[:, kept].copy(), line.metal, nodes)
        table = whole[:, :, kept] if len(sheets) == len(nodes) else table_of(line, orders, range(len(wanted)))

        self._table = table[..., :modes]
        self._outward = whole[-1, rows.OUTWARD, ..., :modes]
        self.host = np.sqrt(media[-1, EPS] / media[-1, MU])[:, :1].real  # η0/η
        self.norton = 1.0 * (driven[:, None] == np.array(wanted))[..., None, None]
        self._spread(
            line, dict(zip(sheets, voltages, strict=False)), dict(zip(sheets, currents, strict=False))
        )
        if not np.isfinite(self.scattered).all():
            raise InputError(NO_STEADY_STATE)

    def at_surface(self, row: int) -> Array:
        """A row of the table, shape (harmonic, point, mode)."""
        return self._table[-1, row]

    def per_voltage(self, positions: Array | range) -> Array:
        """ξ over the voltage of the outgoing wave in some harmonics: 1 for TE and ξ/ξ′ for TM."""
        ratio = self._outward[positions] * (-1j / self.host)
        ratio[..., TE::2] = 1
        return ratio

    def _spread(self, line: Line, voltages: dict[int, Array], currents: dict[int, Array]) -> None:
        table, top = self._table, len(line.nodes) - 1
        # The sheets below each node act there as one Norton current, `carried`.
        carried = [np.zeros((*self.norton.shape[:2], *table.shape[-2:]), complex)]
        for k in range(top):
            carried.append(table[k + 1, rows.STEP] * (carried[k] - currents.get(k, 0)))
        self.drawn = currents.get(top, 0) - carried[top]  # all sheets' currents, as the surface sees them
        self.scattered = table[top, rows.REFLECTION] * self.norton - table[top, rows.IMPEDANCE] * self.drawn

        self.voltage, self.inside, self.outside = {}, {}, {}
        arriving = table[top, rows.IMPEDANCE] * self.norton
        for k in range(top, -1, -1):
            z, shell = table[k, rows.IMPEDANCE], int(line.nodes[k])
            from_below, own = z * carried[k], -z * currents.get(k, 0)
            regular, voltage = arriving + own, voltages.get(k, np.nan)
            known = ~np.isnan(voltage)
            self.voltage[shell] = np.where(known, voltage, regular + from_below)
            regular = np.where(known, voltage - from_below, regular)
            fixed = line.media[shell, SHEET].T[..., None]
            outward = table[k, rows.OUTWARD]
            self.inside[shell] = table[k, rows.INSIDE] * regular + (outward - fixed) * from_below
            self.outside[shell] = table[k, rows.INWARD] * arriving + outward * (from_below + own)
            if k:
                arriving = table[k, rows.STEP] * regular


def interface_waves(
    sphere: Sphere,
    grid: HarmonicGrid,
    max_order: int,
    driven: Sequence[int],
    shells: Sequence[int],
    wanted: range,
) -> InterfaceWaves:
    """The state of orders 1…max_order at the outer surfaces of `shells`, which are numbered from the core.

    `wanted` is a range of positions among the harmonics.
    """
    positions = np.array(driven, np.intp) + grid.max_harmonic
    response = Response(sphere, grid, range(1, max_order + 1), positions, shells, wanted)
    norton = (response.host * response.per_voltage(positions))[:, None]

    def arranged(values: Array) -> Array:
        values = (values * norton).transpose(2, 3, 0, 1)
        return values.reshape(len(values), max_order, 2, *values.shape[2:])

    scattered = arranged(response.scattered * response.per_voltage(wanted))
    found = np.empty((3, len(scattered), len(shells), *scattered.shape[1:]), complex)
    for i, shell in enumerate(shells):
        found[0, :, i] = arranged(response.voltage[shell])
        found[1, :, i] = arranged(response.inside[shell] / ETA0)
        found[2, :, i] = arranged(response.outside[shell] / ETA0)
    return InterfaceWaves(found[0], found[1], found[2], scattered)
