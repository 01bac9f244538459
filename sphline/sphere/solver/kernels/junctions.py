"""The time-varying sheets on the line, in compiled code. Modes do not mix, so each is one lane of a pack.

Seen from its nodes, the time-invariant line is an impedance matrix Z that is diagonal in the harmonics. A
sheet has the voltage P x and the current Q x (see `parts.relation`), and the incident wave is a Norton
current J at the outer surface. So at each sheet s

    P_s x + Σ_t Z_st Q_t x = Z_s,surface J.

With the unknowns ordered by harmonic, this is banded wherever the sheets are, however many there are.
"""

from typing import Any, NamedTuple

import numpy as np

from sphline.base.checks import Array
from sphline.compiled.banded import Band, new_band, solve_banded
from sphline.compiled.compiling import allocating_step, kernel, step
from sphline.compiled.lanes import LANES, any_lane, complex_packs, load, norm, spread, store, where
from sphline.sphere.solver.kernels.line import IMPEDANCE, STEP

_HUGE = 1e6  # the square of an impedance over η0


class Equations(NamedTuple):
    """The linear forms of all time-varying sheets, in U unknowns per harmonic.

    Forms 0…U−1 are the sheets' voltages and constraints. Then come the sheets' currents, and then the voltage
    and the current of each pumped reactance. Currents are times η0.
    """

    bands: Array  # (points or 1, term, harmonics or 1, diagonal), as in `conversion.bands`
    terms: Array  # for each term: the unknown that it multiplies, and its half-width
    starts: Array  # the first term of each form, and then the number of terms
    voltages: Array  # the form of each sheet's voltage. Sheet s is at node s of the line.
    unknowns: int
    half: int  # diagonals either side of the main one in the whole system


class Work(NamedTuple):
    """Room for solving one pack of modes."""

    z: Array  # (harmonic, node, node)
    norton: Array  # (column, driven harmonic)
    x: Array  # (column, unknown), with the unknowns ordered by harmonic
    own: Array  # the part of the matrix that is the same for every mode, P and the constraints
    band: Band
    hybrid: Array  # the equations of one harmonic: factors of each sheet's voltage and current


@allocating_step
def new_work(equations: Equations, nodes: int, harmonics: int, columns: int, driven: int) -> Work:
    size = harmonics * equations.unknowns
    band, z = new_band(size, equations.half), complex_packs((harmonics, nodes, nodes))
    own = np.empty(len(band.entries), np.complex128)
    hybrid = complex_packs((nodes, 2 * nodes))
    return Work(z, complex_packs((columns, driven)), complex_packs((columns, size)), own, band, hybrid)


@step
def _reached(equations: Equations, term: int, p: int, harmonics: int) -> range:
    """The harmonics of its unknown on which a term in harmonic p depends."""
    reach = equations.terms[term, 1]
    return range(max(0, p - reach), min(harmonics, p + reach + 1))


@step
def _coefficient(equations: Equations, point: int, term: int, p: int, q: int) -> complex:
    points, _, rows, width = equations.bands.shape
    return equations.bands[min(point, points - 1), term, min(p, rows - 1), width // 2 + p - q]


@step
def value_of(equations: Equations, point: int, form: int, p: int, column: int, work: Work) -> Any:
    """A voltage or a current in harmonic p, from the solved unknowns."""
    total = spread(0j)
    for term in range(equations.starts[form], equations.starts[form + 1]):
        for q in _reached(equations, term, p, len(work.z)):
            unknown = work.x[column, q * equations.unknowns + equations.terms[term, 0]]
            total += unknown * _coefficient(equations, point, term, p, q)
    return total


@step
def begin_point(equations: Equations, point: int, work: Work) -> None:
    """Write the part of the matrix that all modes share."""
    own, unknowns = work.own, equations.unknowns
    for i in range(len(own)):
        own[i] = 0
    for form in range(unknowns):
        for term in range(equations.starts[form], equations.starts[form + 1]):
            for p in range(len(work.z)):
                at = (p * unknowns + form) * work.band.stride + equations.terms[term, 0]
                for q in _reached(equations, term, p, len(work.z)):
                    own[at + q * unknowns] = _coefficient(equations, point, term, p, q)


@step
def _impedances(table: Array, line: int, mode: int, z: Array) -> None:
    """Below a node where current is injected, the voltage follows the regular solution. Z is symmetric."""
    for t in range(z.shape[1]):
        for h in range(len(z)):
            z[h, t, t] = load(table, (h, line, t, IMPEDANCE, mode))
        for s in range(t - 1, -1, -1):
            for h in range(len(z)):
                z[h, s, t] = z[h, t, s] = z[h, s + 1, t] * load(table, (h, line, s + 1, STEP, mode))


@step
def _assemble(equations: Equations, point: int, work: Work) -> None:
    matrix, z, unknowns = work.band.entries, work.z, equations.unknowns
    for i in range(len(matrix)):
        matrix[i] = spread(work.own[i])
    for t in range(len(equations.voltages)):
        for term in range(equations.starts[unknowns + t], equations.starts[unknowns + t + 1]):
            for s, form in enumerate(equations.voltages):
                for p in range(len(z)):
                    at = (p * unknowns + form) * work.band.stride + equations.terms[term, 0]
                    for q in _reached(equations, term, p, len(z)):
                        matrix[at + q * unknowns] += z[p, s, t] * _coefficient(equations, point, term, p, q)


@step
def _exchange_roles(z: Array, p: int, sheets: int, hybrid: Array) -> bool:
    """Write v + Z i for one harmonic, and solve it for the current of any sheet that sees a huge Z.

    Near 0 Hz a TM mode sees an open circuit. The rows of two sheets would then differ only in digits that are
    lost, whereas in admittance form each keeps its own. Returns whether anything changed.
    """
    changed = False
    for s in range(sheets):
        changed |= any_lane(norm(z[p, s, s]) > _HUGE)
    if not changed:
        return False
    for s in range(sheets):
        for t in range(sheets):
            hybrid[s, t], hybrid[s, sheets + t] = spread((s == t) + 0j), z[p, s, t]
    for s in range(sheets):
        pivot = hybrid[s, sheets + s]
        huge = norm(pivot) > _HUGE
        for t in range(sheets):
            if t != s:
                factor = where(huge, hybrid[t, sheets + s] / pivot, 0.0)
                for i in range(2 * sheets):
                    hybrid[t, i] -= factor * hybrid[s, i]
                hybrid[t, sheets + s] = where(huge, 0.0, hybrid[t, sheets + s])
    return True


@step
def _reassemble(equations: Equations, point: int, p: int, driven: Array, work: Work) -> None:
    """Replace the sheets' rows of one harmonic by those of `work.hybrid`."""
    (matrix, stride, half, _), hybrid = work.band, work.hybrid
    unknowns, sheets = equations.unknowns, len(equations.voltages)
    # The source acts as a current into the outermost sheet.
    reaching = work.z[p, sheets - 1, work.z.shape[1] - 1] / work.z[p, sheets - 1, sheets - 1]
    for s in range(sheets):
        row = p * unknowns + equations.voltages[s]
        for column in range(max(0, row - half), min(work.x.shape[1], row + half + 1)):
            matrix[row * stride + column] = spread(0j)
        for t in range(2 * sheets):
            form = equations.voltages[t] if t < sheets else unknowns + t - sheets
            for term in range(equations.starts[form], equations.starts[form + 1]):
                for q in _reached(equations, term, p, len(work.z)):
                    at = row * stride + q * unknowns + equations.terms[term, 0]
                    matrix[at] += hybrid[s, t] * _coefficient(equations, point, term, p, q)
        for i in range(len(driven)):
            for column in range(len(work.x) if driven[i] == p else 0):
                work.x[column, row] = hybrid[s, 2 * sheets - 1] * reaching * work.norton[column, i]


@step
def solve_junctions(
    table: Array, line: int, mode: int, equations: Equations, point: int, driven: Array, work: Work
) -> None:
    """Find the unknowns of one pack of modes, for the Norton currents at the harmonic positions `driven`."""
    z, norton, x = work.z, work.norton, work.x
    _impedances(table, line, mode, z)
    if equations.unknowns == 0:
        return
    _assemble(equations, point, work)
    for column in range(len(norton)):
        for row in range(x.shape[1]):
            x[column, row] = spread(0j)
        for i, p in enumerate(driven):
            for s, form in enumerate(equations.voltages):
                x[column, p * equations.unknowns + form] = z[p, s, z.shape[1] - 1] * norton[column, i]
    for p in range(len(z) if len(equations.voltages) > 1 else 0):
        if _exchange_roles(z, p, len(equations.voltages), work.hybrid):
            _reassemble(equations, point, p, driven, work)
    solve_banded(work.band, x)


@kernel
def respond(table: Array, equations: Equations, driven: Array, norton: Array, out: Array) -> None:
    """The sheets' voltages out[0] and currents out[1], for the currents norton[column, driven, lane].

    `out` has shape (2, column, harmonic, point, sheet, mode).
    """
    harmonics, points, nodes, _, modes = table.shape
    work = new_work(equations, nodes, harmonics, len(norton), len(driven))
    for column in range(len(norton)):
        for i in range(len(driven)):
            work.norton[column, i] = load(norton, (column, i, 0))
    for point in range(points):
        begin_point(equations, point, work)
        for mode in range(0, modes, LANES):
            solve_junctions(table, point, mode, equations, point, driven, work)
            for column in range(len(norton)):
                for p in range(harmonics):
                    for s, voltage in enumerate(equations.voltages):
                        for i, form in enumerate((voltage, equations.unknowns + s)):
                            value = value_of(equations, point, form, p, column, work)
                            store(out, (i, column, p, point, s, mode), value)
