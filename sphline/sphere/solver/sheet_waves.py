"""The voltage and current of each time-varying sheet, to full accuracy in every harmonic.

Arrays here have the axes (drive, harmonic, point, mode, sheet), and currents are times η0.
"""

import numpy as np

from sphline.base.checks import Array
from sphline.base.errors import ConvergenceWarning, warn
from sphline.base.limits import check_memory
from sphline.compiled.banded import band_entries
from sphline.compiled.lanes import LANES
from sphline.conversion.grid import HarmonicGrid
from sphline.sphere.solver.iteration import Iterated, is_iterated, iterate
from sphline.sphere.solver.kernels.junctions import Equations
from sphline.sphere.solver.kernels.line import IMPEDANCE, STEP
from sphline.sphere.solver.kernels.responses import respond
from sphline.sphere.solver.packing import Stack, relations_of, sheets_of, unit_currents

_RESIDUAL = 1e-10  # at which an iteration stops
_INCONSISTENT = 1e-13  # a voltage and a current that disagree by more have lost digits


def sheet_waves(
    stack: Stack, grid: HarmonicGrid, table: Array, driven: Array, modes: int, kept: slice
) -> tuple[Array, Array]:
    """Voltages and currents by sheet, for a unit Norton current at each harmonic position in `driven`.

    Only the first `modes` modes and the harmonics `kept` are returned.

    A sheet's own voltage and current are each exact only beside their largest harmonic. At 0 Hz one of them
    is 1e-30 of that and still sets the static field, so it must come from the other through the line.
    That is done here for a current. A voltage that should be left to the line is NaN.
    """
    sheets = len(stack.varying)
    if not sheets:
        return np.empty(0), np.empty(0)
    found = _solved(stack, grid, table, driven, modes)
    most_voltage, most_current = np.abs(found).max(axis=2, keepdims=True)
    (voltage, current), z = found[:, :, kept], _impedances(table[:, :, kept, :, :modes])
    source = z[..., :sheets, -1] * (driven[:, None] == np.arange(grid.size)[kept])[..., None, None, None]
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


def checked_equations(stack: Stack, grid: HarmonicGrid, columns: int) -> Equations:
    """The equations to eliminate, if there is room for them and for some right-hand sides."""
    equations = sheets_of(relations_of(stack, grid), grid.size).equations()
    size = grid.size * equations.unknowns
    packs = band_entries(size, equations.half) + (size + grid.size * len(equations.starts)) * columns
    check_memory(16.0 * LANES * packs, "the equations of one mode", "lower max_harmonic")
    return equations


def checked_iteration(
    stack: Stack, grid: HarmonicGrid, table: Array, modes: int, driven: Array, norton: Array
) -> Iterated:
    """Iterate, and warn if that stalls."""
    found = iterate(stack, grid, table, modes, driven, norton, _RESIDUAL)
    if (worst := found.unsettled.max()) > 100 * _RESIDUAL:
        warn(
            f"the waves on the sheets settled only to {worst:.1e}, as they may where a switched sphere is "
            "very small or near oscillation; a smaller max_harmonic settles sooner",
            ConvergenceWarning,
        )
    return found


def _solved(stack: Stack, grid: HarmonicGrid, table: Array, driven: Array, modes: int) -> Array:
    """The sheets' voltages and currents, shape (2, drive, harmonic, point, mode, sheet)."""
    harmonics, points, padded = table.shape[2:]
    norton, iterated = unit_currents(len(driven), padded < LANES), is_iterated(stack, grid)
    if iterated:
        equations, out, *_ = checked_iteration(stack, grid, table, modes, driven, norton)
    else:
        equations = checked_equations(stack, grid, len(norton))
    forms = np.concatenate([equations.voltages, equations.unknowns + np.arange(len(stack.varying))])
    if iterated:
        out = out[:, forms]
    else:
        packs = padded if padded < LANES else padded // LANES
        out = np.empty((len(norton), len(forms), harmonics, points, packs, LANES), complex)
        respond(table, equations, driven, norton, forms, out)
    if padded < LANES:
        out = np.moveaxis(out, -1, 1).reshape(-1, *out.shape[1:-1])[: len(driven)]
    out = out.reshape(len(driven), 2, len(stack.varying), harmonics, points, -1)[..., :modes]
    return out.transpose(1, 0, 3, 4, 5, 2)


def _impedances(table: Array) -> Array:
    """Z between the nodes, shape (harmonic, point, mode, node, node)."""
    nodes, _, harmonics, points, modes = table.shape
    z = np.empty((harmonics, points, modes, nodes, nodes), complex)
    for t in range(nodes):
        z[..., t, t] = table[t, IMPEDANCE]
        for s in range(t - 1, -1, -1):
            z[..., s, t] = z[..., t, s] = z[..., s + 1, t] * table[s + 1, STEP]
    return z
