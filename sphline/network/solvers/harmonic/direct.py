"""Solving the equations of all the harmonics at once, by sparse elimination."""

from collections.abc import Sequence

from sphline.base.limits import check_memory
from sphline.network.equations.assembly import voltage
from sphline.network.equations.layout import Layout, fixed
from sphline.network.equations.pivoted import Solution
from sphline.network.equations.sparse import solve_sparse
from sphline.network.equations.switching import MOST_TOGETHER
from sphline.network.solvers.problem import Drive, Problem

_CHUNK = 600_000  # coefficients solved together
_LANES = 256  # points that share the cost of writing the equations, if memory allows
_BYTES_PER_COEFFICIENT = 200  # with their indices, copies and factors; measured on ladders and switches


def coefficients(problem: Problem) -> float:
    """About how many numbers the equations of one point hold."""
    limit, waveforms = 2 * problem.grid.max_harmonic, problem.waveforms()
    together = min(sum(waveform._jumps() for waveform in waveforms), MOST_TOGETHER)
    widths = [together * (limit + 1) if w._jumps() else w._series(limit).shape[-1] for w in waveforms]
    pieces = len(problem.snapshot.elements) + len(problem.snapshot.ports)
    return problem.grid.size * (5.0 * pieces + 3.0 * sum(widths))


def solve_direct(problem: Problem, drives: Sequence[Drive], ports: bool = False) -> Solution:
    """Every row of the state, or only the voltages of the `ports`, for each (drive, harmonic)."""
    size, each = problem.grid.size, coefficients(problem)
    what = f"solving the circuit over {size} harmonics"
    check_memory(_BYTES_PER_COEFFICIENT * each, what, "lower max_harmonic")
    places = [(drive, slice(None) if q is None else q + size // 2) for drive, q in drives]
    most = max(_CHUNK / each, min(_LANES, 10 * _CHUNK / each))
    return problem.solved(lambda part: _solve_together(part, places, ports), most, len(drives), ports)


def _solve_together(problem: Problem, drives: Sequence[tuple[int, int | slice]], ports: bool) -> Solution:
    layout, grid = Layout(problem.snapshot), problem.grid
    loads = problem.loads(grid._nonzero)
    equations, currents = layout.equations(grid, problem.reference(), [load[..., -1:] for load in loads])
    for (a, b), load in zip(layout.ports, loads, strict=True):
        equations.add_relation(fixed(load), a, b, driven=True)
    equations.finish()
    if ports:
        probes = [voltage(*pair) for pair in layout.ports]
    else:
        probes = [voltage(node) for node in layout.numbers.values()] + currents
    return solve_sparse(equations, grid.size, probes, drives)
