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
from sphline.compiled.banded import (
    STEEP,
    Band,
    backward,
    clear_row,
    factor_banded,
    forward,
    narrowed,
    new_band,
)
from sphline.compiled.compiling import allocating_step, step
from sphline.compiled.lanes import LANES, any_lane, complex_packs, less_product, load, norm, spread, where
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
    usual_half: int  # the same unless rows are mixed: see `write_hybrid`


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
def entry(table: Array, node: int, row: int, harmonic: int, line: int, mode: int) -> Any:
    """A pack of modes from the table, or one mode in every lane."""
    if table.shape[-1] < LANES:
        return spread(table[node, row, harmonic, line, mode])
    return load(table, (node, row, harmonic, line, mode))


@step
def impedances(table: Array, line: int, mode: int, z: Array) -> None:
    """Below a node where current is injected, the voltage follows the regular solution. Z is symmetric."""
    for t in range(z.shape[1]):
        for p in range(len(z)):
            z[p, t, t] = entry(table, t, IMPEDANCE, p, line, mode)
        for s in range(t - 1, -1, -1):
            for p in range(len(z)):
                z[p, s, t] = z[p, t, s] = z[p, s + 1, t] * entry(table, s + 1, STEP, p, line, mode)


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
def _band_of(equations: Equations, work: Work) -> Band:
    """The room for the matrix, which is narrower unless rows are mixed."""
    sheets, half = len(equations.voltages), equations.usual_half
    for p in range(len(work.z) if half < equations.half else 0):
        for s in range(sheets):
            half = equations.half if any_lane(norm(work.z[p, s, s]) > _HUGE) else half
    return narrowed(work.band, half)


@step
def _add_form(equations: Equations, point: int, form: int, factor: Any, p: int, row: int, band: Band) -> None:
    """Add a multiple of a form in harmonic p to a row of the matrix."""
    unknowns = equations.unknowns
    for term in range(equations.starts[form], equations.starts[form + 1]):
        at, reach = row * band.stride + equations.terms[term, 0], equations.terms[term, 1]
        for q in range(max(0, p - reach), p + reach + 1):
            if q * unknowns < len(band.ends):
                i, coefficient = at + q * unknowns, _coefficient(equations, point, term, p, p - q)
                band.entries[i] = less_product(band.entries[i], factor, -coefficient)


@step
def _assemble(equations: Equations, point: int, p: int, work: Work, band: Band) -> None:
    """Write the rows of one harmonic. A sheet's has every current, and its own voltage or else all."""
    unknowns, sheets = equations.unknowns, len(equations.voltages)
    mixed, s = write_hybrid(work, p, sheets), -1
    for own in range(unknowns):
        row, is_sheet = p * unknowns + own, s + 1 < sheets and equations.voltages[s + 1] == own
        s += is_sheet
        clear_row(band, row)
        for t in range(2 * sheets if is_sheet else sheets):
            if t == s or t >= sheets or (mixed and is_sheet):
                form = unknowns + t - sheets if t >= sheets else equations.voltages[t] if is_sheet else own
                _add_form(
                    equations, point, form, work.hybrid[s, t] if is_sheet else spread(1 + 0j), p, row, band
                )


@step
def factor_junctions(equations: Equations, point: int, work: Work) -> None:
    """Assemble and factor the matrix, and carry x forward. Each row is finished while it is in the cache."""
    band = _band_of(equations, work)
    done: Any = np.intp(0)
    for p in range(len(work.z)):
        _assemble(equations, point, p, work, band)
        ready = len(band.ends) if p + 1 == len(work.z) else max((p + 1) * equations.unknowns - band.half, 0)
        factor_banded(band, done, ready)
        forward(band, work.x, done, ready)
        done = ready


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
def _link(equations: Equations, point: int, p: int, offset: int, z: Any) -> Any:
    """The entry (p, p − offset) of P + Z Q, where there is one unknown."""
    value = spread(_coefficient(equations, point, np.intp(0), p, offset))
    if abs(offset) > equations.terms[1, 1]:
        return value
    return less_product(value, z, -_coefficient(equations, point, np.intp(1), p, offset))


@step
def _chain_ratio(equations: Equations, point: int, p: int, side: int, further: Any, work: Work) -> Any:
    """−x_p/x_(p − side), from the same ratio of the next harmonic out."""
    z = work.z[p, 0, 0]
    pivot = less_product(
        _link(equations, point, p, np.intp(0), z), _link(equations, point, p, -side, z), further
    )
    work.x[0, p] = ratio = _link(equations, point, p, side, z) / pivot
    return ratio


@step
def _solve_chain(equations: Equations, point: int, driven: int, work: Work) -> bool:
    """Solve a tridiagonal P + Z Q by the continued fractions of `chain`, for any one sheet and any source.

    Returns False if elimination would have pivoted.
    """
    x, up = work.x[0], np.intp(1)
    above, below, distances = spread(0j), spread(0j), max(driven, len(x) - 1 - driven)
    for distance in range(distances, 0, -1):
        if driven + distance < len(x):
            above = _chain_ratio(equations, point, driven + distance, up, above, work)
        if distance <= driven:
            below = _chain_ratio(equations, point, driven - distance, -up, below, work)
        if any_lane(~((norm(above) <= STEEP) & (norm(below) <= STEEP))):
            return False
    z, source = work.z[driven, 0, 0], work.z[driven, 0, work.z.shape[1] - 1] * work.norton[0, 0]
    outer = _link(equations, point, driven, -up, z) * above + _link(equations, point, driven, up, z) * below
    x[driven] = above = below = source / (_link(equations, point, driven, np.intp(0), z) - outer)
    for distance in range(1, distances + 1):
        if driven + distance < len(x):
            x[driven + distance] = above = -above * x[driven + distance]
        if distance <= driven:
            x[driven - distance] = below = -below * x[driven - distance]
    return True


@step
def solve_junctions(equations: Equations, point: int, driven: Array, work: Work) -> None:
    """Find the unknowns of one pack, for the Norton currents at the harmonic positions `driven`."""
    chain = equations.unknowns == len(work.x) == len(driven) == 1 and equations.bands.shape[-1] == 3
    if equations.unknowns == 0 or (chain and _solve_chain(equations, point, driven[0], work)):
        return
    drive(equations, driven, work)
    factor_junctions(equations, point, work)
    backward(_band_of(equations, work), work.x)


@step
def substitute(equations: Equations, work: Work) -> None:
    """Solve for new right-hand sides with the factors that are there."""
    band = _band_of(equations, work)
    forward(band, work.x, np.intp(0), len(band.ends))
    backward(band, work.x)


@step
def evaluate(equations: Equations, point: int, form: int, start: int, stop: int, work: Work) -> None:
    """Find a voltage or a current from the unknowns, at the harmonic positions from `start` to `stop`."""
    first, unknowns = equations.starts[form], equations.unknowns
    for column in range(len(work.x)):
        x, values = work.x[column], work.values[column, form]
        for term in range(first, equations.starts[form + 1]):
            unknown, reach = equations.terms[term, 0], equations.terms[term, 1]
            for p in range(start, stop):
                value = x[p * unknowns + unknown] * _coefficient(equations, point, term, p, np.intp(0))
                values[p] = value if term == first else values[p] + value
            for offset in range(-reach, reach + 1):
                for p in range(max(start, offset), min(stop, len(values) + offset) if offset else start):
                    values[p] += x[(p - offset) * unknowns + unknown] * _coefficient(
                        equations, point, term, p, offset
                    )
