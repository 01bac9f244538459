"""The time-varying sheets on the line, in compiled code. Modes do not mix, so each is one lane of a pack.

Seen from its nodes, the time-invariant line is an impedance matrix Z that is diagonal in the harmonics. A
sheet has the voltage P x and the current Q x (see `parts.relation`), and the incident wave is a Norton
current J at the outer surface. So at each sheet s

    P_s x + Σ_t Z_st Q_t x = Z_s,surface J.

With the unknowns ordered by harmonic, this is banded wherever the sheets are, however many there are.
If the line's table holds less than a pack of modes, all lanes take one mode, and differ in their drive.
"""

from typing import Any, NamedTuple

import numpy as np

from sphline.base.checks import Array
from sphline.compiled.banded import STEEP, Band, factor_banded, new_band, substitute
from sphline.compiled.compiling import allocating_step, step
from sphline.compiled.lanes import LANES, any_lane, complex_packs, load, norm, spread, where
from sphline.sphere.solver.kernels.line import IMPEDANCE, STEP

_HUGE = 1e6  # the square of an impedance over η0
UNSOLVED = np.empty((0,) * 6, complex)  # tells a kernel to find the values of the forms itself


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
    values: Array  # (column, form, harmonic)
    band: Band
    hybrid: Array  # the equations of one harmonic: factors of each sheet's voltage and current


@allocating_step
def new_work(equations: Equations, nodes: int, harmonics: int, columns: int, driven: int) -> Work:
    size, forms = harmonics * equations.unknowns, len(equations.starts) - 1
    return Work(
        complex_packs((harmonics, nodes, nodes)),
        complex_packs((columns, driven)),
        complex_packs((columns, size)),
        complex_packs((columns, forms, harmonics)),
        new_band(size, equations.half),
        complex_packs((nodes, 2 * nodes)),
    )


@step
def entry(table: Array, harmonic: int, line: int, node: int, row: int, mode: int) -> Any:
    """A pack of modes from the table, or one mode in every lane."""
    if table.shape[-1] < LANES:
        return spread(table[harmonic, line, node, row, mode])
    return load(table, (harmonic, line, node, row, mode))


@step
def impedances(table: Array, line: int, mode: int, z: Array) -> None:
    """Below a node where current is injected, the voltage follows the regular solution. Z is symmetric."""
    for t in range(z.shape[1]):
        for p in range(len(z)):
            z[p, t, t] = entry(table, p, line, t, IMPEDANCE, mode)
        for s in range(t - 1, -1, -1):
            for p in range(len(z)):
                z[p, s, t] = z[p, t, s] = z[p, s + 1, t] * entry(table, p, line, s + 1, STEP, mode)


@step
def _coefficient(equations: Equations, point: int, term: int, p: int, offset: int) -> complex:
    """What a term in harmonic p takes of its unknown in harmonic p − offset."""
    points, _, rows, width = equations.bands.shape
    row, diagonal = np.uintp(min(p, rows - 1)), np.uintp(width // 2 + offset)
    return equations.bands[np.uintp(min(point, points - 1)), np.uintp(term), row, diagonal]


@step
def write_hybrid(work: Work, p: int, sheets: int) -> bool:
    """Write v + Z i for one harmonic, and solve it for the current of any sheet that sees a huge Z.

    Near 0 Hz a TM mode sees an open circuit. The rows of two sheets would then differ only in digits that are
    lost, whereas in admittance form each keeps its own. Returns whether any row took that form.
    """
    hybrid, changed = work.hybrid, False
    for s in range(sheets):
        for t in range(sheets):
            hybrid[s, t], hybrid[s, sheets + t] = spread((s == t) + 0j), work.z[p, s, t]
    for s in range(sheets if sheets > 1 else 0):
        pivot = hybrid[s, sheets + s]
        huge = norm(pivot) > _HUGE
        for t in range(sheets if any_lane(huge) else 0):
            if t != s:
                changed, factor = True, where(huge, hybrid[t, sheets + s] / pivot, 0.0)
                for i in range(2 * sheets):
                    hybrid[t, i] -= factor * hybrid[s, i]
                hybrid[t, sheets + s] = where(huge, 0.0, hybrid[t, sheets + s])
    return changed


@step
def factor_junctions(equations: Equations, point: int, work: Work) -> None:
    """Assemble the matrix, form by form, and factor it."""
    matrix, stride = work.band.entries, work.band.stride
    unknowns, sheets, harmonics = equations.unknowns, len(equations.voltages), len(work.z)
    for i in range(len(matrix)):
        matrix[i] = spread(0j)
    for p in range(harmonics):
        mixed, s = write_hybrid(work, p, sheets), -1
        for own in range(unknowns):
            is_voltage = s + 1 < sheets and equations.voltages[s + 1] == own
            s += is_voltage
            # A constraint is its own form. A sheet's row has every current, and its own voltage or all.
            for t in range(2 * sheets if is_voltage else sheets):
                if t == s or t >= sheets or (mixed and is_voltage):
                    form = (
                        unknowns + t - sheets if t >= sheets else equations.voltages[t] if is_voltage else own
                    )
                    factor = work.hybrid[s, t] if is_voltage else spread(1 + 0j)
                    for term in range(equations.starts[form], equations.starts[form + 1]):
                        at, reach = (
                            (p * unknowns + own) * stride + equations.terms[term, 0],
                            equations.terms[term, 1],
                        )
                        for q in range(max(0, p - reach), min(harmonics, p + reach + 1)):
                            matrix[at + q * unknowns] += factor * _coefficient(
                                equations, point, term, p, p - q
                            )
    factor_banded(work.band)


@step
def reaching(z: Array, p: int, sheets: int) -> Any:
    """The current at the outermost sheet that acts like a unit current at the surface, and so the voltage
    at the surface per volt that currents within leave there."""
    last = sheets - 1
    return z[p, last, sheets] / z[p, last, last] if sheets < z.shape[1] else spread(1 + 0j)


@step
def drive(equations: Equations, driven: Array, work: Work) -> None:
    """Write the right-hand sides. The source acts as a current into the outermost sheet."""
    x, sheets = work.x, len(equations.voltages)
    for column in range(len(x)):
        for row in range(x.shape[1]):
            x[column, row] = spread(0j)
    for i, p in enumerate(driven):
        write_hybrid(work, p, sheets)
        for s, form in enumerate(equations.voltages):
            unit = work.hybrid[s, 2 * sheets - 1] * reaching(work.z, p, sheets)
            for column in range(len(x)):
                x[column, p * equations.unknowns + form] = unit * work.norton[column, i]


@step
def _solve_chain(equations: Equations, point: int, work: Work) -> bool:
    """Eliminate P + Z Q while forming it, where it is tridiagonal: one cosine, as in the paper.

    Each harmonic is then x_p = free_p − ratio_p·x_(p+1). Returns False, and leaves x, if that needs pivoting.
    """
    x, kept, ratio, free = work.x[0], work.band.entries, spread(0j), spread(0j)
    for p in range(len(x)):
        z = work.z[p, 0, 0]
        below = _coefficient(equations, point, 0, p, 1) + z * _coefficient(equations, point, 1, p, 1)
        own = _coefficient(equations, point, 0, p, 0) + z * _coefficient(equations, point, 1, p, 0)
        above = _coefficient(equations, point, 0, p, -1) + z * _coefficient(equations, point, 1, p, -1)
        pivot = own - below * ratio
        ratio, free = above / pivot, (x[p] - below * free) / pivot
        if any_lane(~(norm(ratio) <= STEEP)):
            return False
        kept[2 * p], kept[2 * p + 1] = ratio, free
    value = spread(0j)
    for p in range(len(x) - 1, -1, -1):
        x[p] = value = kept[2 * p + 1] - kept[2 * p] * value
    return True


@step
def solve_junctions(equations: Equations, point: int, driven: Array, work: Work) -> None:
    """Find the unknowns of one pack, for the Norton currents at the harmonic positions `driven`."""
    if equations.unknowns == 0:
        return
    drive(equations, driven, work)
    chain = equations.unknowns == len(work.x) == 1 and equations.bands.shape[-1] == 3
    if not (chain and _solve_chain(equations, point, work)):
        factor_junctions(equations, point, work)
        substitute(work.band, work.x)


@step
def evaluate(equations: Equations, point: int, form: int, start: int, stop: int, work: Work) -> None:
    """Find a voltage or a current from the unknowns, at the harmonic positions from `start` to `stop`."""
    for column in range(len(work.x)):
        for p in range(start, stop):
            work.values[column, form, p] = spread(0j)
        for term in range(equations.starts[form], equations.starts[form + 1]):
            unknown, reach = equations.terms[term, 0], equations.terms[term, 1]
            for offset in range(-reach, reach + 1):
                for p in range(max(start, offset), min(stop, len(work.z) + offset)):
                    x = work.x[column, (p - offset) * equations.unknowns + unknown]
                    work.values[column, form, p] += x * _coefficient(equations, point, term, p, offset)
