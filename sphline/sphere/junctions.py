"""The time-varying sheets on the line, in compiled code. Modes do not mix, so each is one lane of a pack.

Seen from its nodes, the time-invariant line is an impedance matrix Z that is diagonal in the harmonics. A
sheet has the voltage P x and the current Q x (see `network.relation`), and the incident wave is a Norton
current J at the outer surface. So at each sheet s

    P_s x + Σ_t Z_st Q_t x = Z_s,surface J.

With the unknowns ordered by harmonic, this is banded wherever the sheets are, however many there are.
"""

from typing import Any, NamedTuple

import numpy as np

from sphline.base.checks import Array
from sphline.sphere.banded import new_band, row_start, solve_banded
from sphline.sphere.line import IMPEDANCE, STEP
from sphline.waves.compiling import allocating_step, kernel, step
from sphline.waves.lanes import COMPLEX, LANES, load, spread, store


class Equations(NamedTuple):
    """The linear forms of all time-varying sheets, in U unknowns per harmonic.

    Forms 0…U−1 are the sheets' voltages and constraints. Then come the sheets' currents, and then the voltage
    and the current of each pumped reactance. Currents are times η0.
    """

    bands: Array  # (points or 1, term, harmonics or 1, diagonal), as in `conversion.bands`
    terms: Array  # for each term: its form, the unknown that it multiplies, and its half-width
    voltages: Array  # the form of each sheet's voltage. Sheet s is at node s of the line.
    unknowns: int
    forms: int
    half: int  # diagonals either side of the main one in the whole system


@allocating_step
def new_work(equations: Equations, nodes: int, harmonics: int, columns: int) -> Any:
    """Room for Z[harmonic, node, node], the unknowns, the values of the forms, and the matrix."""
    size = harmonics * equations.unknowns
    return (
        np.empty((harmonics, nodes, nodes), COMPLEX),
        np.empty((size, columns), COMPLEX),
        np.empty((equations.forms, harmonics, columns), COMPLEX),
        new_band(size, equations.half),
    )


@step
def _impedances(table: Array, line: int, mode: int, z: Array) -> None:
    """Below a node where current is injected, the voltage follows the regular solution. Z is symmetric."""
    for h in range(len(z)):
        for t in range(z.shape[1]):
            value = load(table, (h, line, t, IMPEDANCE, mode))
            z[h, t, t] = value
            for s in range(t - 1, -1, -1):
                value *= load(table, (h, line, s + 1, STEP, mode))
                z[h, s, t] = z[h, t, s] = value


@step
def _assemble(equations: Equations, point: int, z: Array, matrix: Array) -> None:
    bands, terms, voltages, unknowns, _, half = equations
    harmonics, centre = len(z), bands.shape[3] // 2
    for row in range(len(matrix)):
        for i in range(matrix.shape[1]):
            matrix[row, i] = spread(0j)
    for term in range(len(terms)):
        form, unknown, reach = terms[term, 0], terms[term, 1], terms[term, 2]
        sheet = form - unknowns
        if sheet >= len(voltages):
            continue
        for s in range(1 if sheet < 0 else len(voltages)):
            for p in range(harmonics):
                row = p * unknowns + (form if sheet < 0 else voltages[s])
                factor = spread(1 + 0j) if sheet < 0 else z[p, s, sheet]
                at, own = unknown - row_start(matrix, half, row), min(p, bands.shape[2] - 1)
                for q in range(max(0, p - reach), min(harmonics, p + reach + 1)):
                    matrix[row, at + q * unknowns] += factor * bands[point, term, own, centre + p - q]


@step
def _evaluate(equations: Equations, point: int, x: Array, values: Array) -> None:
    bands, terms, _, unknowns, _, _ = equations
    harmonics, centre = values.shape[1], bands.shape[3] // 2
    for column in range(x.shape[1]):
        for term in range(len(terms)):
            form, unknown, reach = terms[term, 0], terms[term, 1], terms[term, 2]
            opens = term == 0 or terms[term - 1, 0] != form
            for p in range(harmonics):
                total, own = spread(0j) if opens else values[form, p, column], min(p, bands.shape[2] - 1)
                for q in range(max(0, p - reach), min(harmonics, p + reach + 1)):
                    total += x[q * unknowns + unknown, column] * bands[point, term, own, centre + p - q]
                values[form, p, column] = total


@step
def solve_junctions(
    table: Array,
    line: int,
    mode: int,
    equations: Equations,
    point: int,
    driven: Array,
    norton: Array,
    work: Any,
) -> None:
    """Fill `work` for one pack of modes, given norton[column, i] in the harmonics at the positions `driven`."""
    z, x, values, band = work
    point = min(point, len(equations.bands) - 1)
    _impedances(table, line, mode, z)
    if equations.unknowns == 0:
        return
    _assemble(equations, point, z, band[0])
    for column in range(len(norton)):
        for row in range(len(x)):
            x[row, column] = spread(0j)
        for i, p in enumerate(driven):
            for s, form in enumerate(equations.voltages):
                x[p * equations.unknowns + form, column] = z[p, s, z.shape[1] - 1] * norton[column, i]
    solve_banded(band, equations.half, x)
    _evaluate(equations, point, x, values)


@kernel
def respond(table: Array, equations: Equations, driven: Array, out: Array) -> None:
    """The sheets' voltages out[0] and currents out[1] for a unit Norton current in each driven harmonic.

    `out` has shape (2, drive, harmonic, point, sheet, mode).
    """
    harmonics, points, nodes, _, modes = table.shape
    work = new_work(equations, nodes, harmonics, len(driven))
    norton = np.empty((len(driven), len(driven)), COMPLEX)
    for column in range(len(driven)):
        for i in range(len(driven)):
            norton[column, i] = spread((i == column) + 0j)
    values = work[2]
    for point in range(points):
        for mode in range(0, modes, LANES):
            solve_junctions(table, point, mode, equations, point, driven, norton, work)
            for column in range(len(driven)):
                for p in range(harmonics):
                    for s, form in enumerate(equations.voltages):
                        store(out, (0, column, p, point, s, mode), values[form, p, column])
                        store(out, (1, column, p, point, s, mode), values[equations.unknowns + s, p, column])
