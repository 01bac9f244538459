"""Kernels that drive the junctions with unit currents: for fields, for matrices, and for iteration.

In each, norton[column, i, lane] is the current at the surface in the harmonic at position driven[i].
"""

from typing import Any

import numpy as np

from sphline.base.checks import Array
from sphline.compiled.compiling import kernel, step
from sphline.compiled.lanes import (
    LANES,
    load,
    norm,
    read,
    read_across,
    real_packs,
    spread,
    store,
    where,
    write,
)
from sphline.sphere.solver.kernels.junctions import (
    Equations,
    Work,
    drive,
    entry,
    evaluate,
    factor_junctions,
    impedances,
    new_work,
    reaching,
    solve_junctions,
    substitute,
    write_hybrid,
)
from sphline.sphere.solver.kernels.line import REFLECTION


@step
def _load_currents(norton: Array, work: Work) -> None:
    for column in range(len(norton)):
        for i in range(norton.shape[1]):
            work.norton[column, i] = load(norton, (column, i, 0))


@kernel
def respond(
    table: Array, equations: Equations, driven: Array, norton: Array, forms: Array, out: Array
) -> None:
    """Fill out[column, form, harmonic, point, pack, lane] with the values of some `forms`."""
    nodes, _, harmonics, points, modes = table.shape
    work = new_work(equations, nodes, harmonics, len(norton), len(driven))
    _load_currents(norton, work)
    for point in range(points):
        for pack, mode in enumerate(range(0, modes, 1 if modes < LANES else LANES)):
            impedances(table, point, mode, work.z)
            solve_junctions(equations, point, driven, work)
            for i, form in enumerate(forms):
                evaluate(equations, point, form, np.intp(0), harmonics, work)
                for column in range(len(norton)):
                    for p in range(harmonics):
                        store(out, (column, i, p, point, pack, 0), work.values[column, form, p])


@step
def _drawn(equations: Equations, work: Work, column: int, p: int, source: Any, largest: Array) -> Any:
    """Σ Z i at the outermost sheet, which is also what its voltage lacks of the source's.

    Voltages and currents are exact only beside their `largest` harmonic. At 0 Hz, Z may be 1e30 or 1e-30
    of the usual, so take the form that rounding disturbs less.
    """
    last, drawn, doubt = len(equations.voltages) - 1, spread(0j), spread(0.0)
    for s in range(last + 1):
        z, current = work.z[p, last, s], equations.unknowns + s
        drawn, doubt = drawn + z * work.values[column, current, p], doubt + norm(z) * largest[current]
    voltage = equations.voltages[last]
    lacking = work.z[p, last, work.z.shape[1] - 1] * source - work.values[column, voltage, p]
    return where(doubt > 16 * largest[voltage], lacking, drawn)


@kernel
def scatter(
    table: Array,
    equations: Equations,
    driven: Array,
    norton: Array,
    solved: Array,
    factors: tuple[Array, Array],
    corner: tuple[int, int],
    out: Array,
) -> None:
    """Fill out[point, p − first, left + i] with one mode's scattered voltage in p per current in driven[i].

    `corner` is (first, left). Rows and columns are multiplied by their `factors`. `driven` is a run of
    positions, one for each lane of each column. `solved` has the values of all forms, as from `respond`, or
    is empty if they are to be found.
    """
    (nodes, _, harmonics, points, _), (first, left), rows, count = (
        table.shape,
        corner,
        out.shape[1],
        len(driven),
    )
    sheets, mode = len(equations.voltages), np.intp(0)
    work = new_work(equations, nodes, harmonics, len(norton), len(driven))
    largest, lanes = real_packs((equations.unknowns + sheets,)), np.empty(LANES, np.complex128)
    _load_currents(norton, work)
    for point in range(points):
        impedances(table, point, mode, work.z)
        if not len(solved):
            solve_junctions(equations, point, driven, work)
            for form in range(len(largest)):
                evaluate(equations, point, form, np.intp(0), harmonics, work)
        for column in range(len(norton)):
            for form in range(len(largest)):
                most = spread(0.0)
                for p in range(harmonics):
                    if len(solved):
                        work.values[column, form, p] = load(solved, (column, form, p, point, 0, 0))
                    size = norm(work.values[column, form, p])
                    most = where(size > most, size, most)
                largest[form] = most
            start = column * LANES
            scales = read(factors[1], (point, start))
            for p in range(first, first + rows):
                source = voltage = spread(0j)
                if 0 <= p - driven[0] < count:
                    source = work.norton[column, p - driven[0]]
                    voltage = entry(table, nodes - 1, np.intp(REFLECTION), p, point, mode) * source
                if sheets:
                    voltage -= _drawn(equations, work, column, p, source, largest) * reaching(
                        work.z, p, sheets
                    )
                voltage *= scales * factors[0][point, p - first]
                if start + LANES <= count:
                    store(out, (point, p - first, left + start), voltage)
                else:
                    store(lanes, (0,), voltage)
                    for lane in range(count - start):
                        out[point, p - first, left + start + lane] = lanes[lane]


@kernel
def factor(table: Array, mode: int, equations: Equations, work: Work) -> None:
    """Leave in `work` the factors for one pack of one point."""
    impedances(table, np.intp(0), mode, work.z)
    factor_junctions(equations, np.intp(0), work)


@kernel
def relax(equations: Equations, driven: Array, norton: Array, excess: Array, work: Work, out: Array) -> None:
    """Solve with those factors, when each form has an excess[lane, form, harmonic] beyond its band.

    `out` takes the unknowns in the same shape, and after them the whole of as many forms as it has room for.
    """
    x, unknowns, sheets, first = work.x[0], equations.unknowns, len(equations.voltages), np.intp(0)
    _load_currents(norton, work)
    drive(equations, driven, work)
    for p in range(len(work.z)):
        write_hybrid(work, p, sheets)
        s = 0
        for form in range(unknowns):
            total = read_across(excess, (0, form, p))
            if s < sheets and form == equations.voltages[s]:
                total = spread(0j)
                for t, voltage in enumerate(equations.voltages):
                    total += work.hybrid[s, t] * read_across(excess, (0, voltage, p))
                    total += work.hybrid[s, sheets + t] * read_across(excess, (0, unknowns + t, p))
                s += 1
            x[p * unknowns + form] -= total
    substitute(equations, work)
    for unknown in range(unknowns):
        for p in range(len(work.z)):
            write(out, (0, unknown, p), x[p * unknowns + unknown])
    for form in range(out.shape[1] - unknowns):
        evaluate(equations, first, form, first, len(work.z), work)
        for p in range(len(work.z)):
            write(out, (0, unknowns + form, p), work.values[0, form, p] + read_across(excess, (0, form, p)))
