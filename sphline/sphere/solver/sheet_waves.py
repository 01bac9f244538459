"""The voltage and current of each time-varying sheet, to full accuracy in every harmonic.

Arrays here have the axes (drive, harmonic, point, mode, sheet), and currents are times η0.
"""

import numpy as np

from sphline.base.checks import Array
from sphline.base.limits import check_memory
from sphline.compiled.banded import band_entries
from sphline.compiled.lanes import LANES
from sphline.sphere.solver.kernels.junctions import Equations, respond
from sphline.sphere.solver.kernels.line import IMPEDANCE, STEP

_INCONSISTENT = 1e-13  # a voltage and a current that disagree by more have lost digits


def sheet_waves(
    equations: Equations, table: Array, driven: Array, modes: int, kept: slice
) -> tuple[Array, Array]:
    """Voltages and currents by sheet, for a unit Norton current at each harmonic position in `driven`.

    Only the first `modes` modes and the harmonics `kept` are returned.

    A sheet's own voltage and current are each exact only beside their largest harmonic. At 0 Hz one of them
    is 1e-30 of that and still sets the static field, so it must come from the other through the line.
    That is done here for a current. A voltage that should be left to the line is NaN.
    """
    sheets = len(equations.voltages)
    if not sheets:
        return np.empty(0), np.empty(0)
    found = np.moveaxis(_solved(equations, table, driven)[..., :modes], 4, -1)
    most_voltage, most_current = np.abs(found).max(axis=2, keepdims=True)
    (voltage, current), z = found[:, :, kept], _impedances(table[kept, ..., :modes])
    source = z[..., :sheets, -1] * (driven[:, None] == np.arange(len(table))[kept])[..., None, None, None]
    z = z[..., :sheets, :sheets]

    trusted = np.abs(np.diagonal(z, axis1=-2, axis2=-1)) * most_current > most_voltage
    residual = source - voltage - np.einsum("...st,...t->...s", z, current)
    terms = np.abs(source) + np.abs(voltage) + np.einsum("...st,...t->...s", np.abs(z), np.abs(current))
    redo = (trusted & (np.abs(residual) > _INCONSISTENT * terms)).any(axis=-1)
    if redo.any():
        z = np.broadcast_to(z, (*redo.shape, sheets, sheets))[redo]
        matrix = np.where(trusted[redo][..., None], z, np.eye(sheets))
        right = np.where(trusted, source - voltage, current)[redo]
        scale = np.abs(matrix).max(axis=-1, keepdims=True)
        current[redo] = np.linalg.solve(matrix / scale, right[..., None] / scale)[..., 0]
    return np.moveaxis(np.where(trusted, voltage, np.nan), -1, 0), np.moveaxis(current, -1, 0)


def _solved(equations: Equations, table: Array, driven: Array) -> Array:
    """Shape (2, drive, harmonic, point, sheet, mode). Lanes that no mode needs take other drives."""
    harmonics, points, _, _, modes = table.shape
    copies = max(LANES // modes, 1)
    columns, size = -(-len(driven) // copies), harmonics * equations.unknowns
    packs = band_entries(size, equations.half) + size * columns
    check_memory(16.0 * LANES * packs, "the equations of one mode", "lower max_harmonic")
    drive = np.arange(columns)[:, None, None] * copies + np.arange(LANES) // modes
    norton = (drive == np.arange(len(driven))[:, None]).astype(complex)
    out = np.empty((2, columns, harmonics, points, len(equations.voltages), copies, modes), complex)
    tiled = np.tile(table, copies) if copies > 1 else table
    respond(tiled, equations, driven, norton, out.reshape(*out.shape[:-2], -1))
    return np.moveaxis(out, -2, 2).reshape(2, -1, *out.shape[2:-2], modes)[:, : len(driven)]


def _impedances(table: Array) -> Array:
    """Z between the nodes, shape (harmonic, point, mode, node, node)."""
    harmonics, points, nodes, _, modes = table.shape
    z = np.empty((harmonics, points, modes, nodes, nodes), complex)
    for t in range(nodes):
        z[..., t, t] = table[:, :, t, IMPEDANCE]
        for s in range(t - 1, -1, -1):
            z[..., s, t] = z[..., t, s] = z[..., s + 1, t] * table[:, :, s + 1, STEP]
    return z
