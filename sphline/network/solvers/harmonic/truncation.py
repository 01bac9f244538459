"""How many harmonics a circuit needs, and the error that a truncation leaves.

The error is that of the node voltages for a drive at any port in harmonic −1, 0 or +1, relative to the
incident wave or to the largest voltage if that is greater. It is found by solving at two truncations.
"""

import math
from typing import NamedTuple

import numpy as np

from sphline.base.checks import Array
from sphline.base.limits import MAX_BYTES, MAX_HARMONIC
from sphline.conversion.waveforms import Waveform
from sphline.network.equations.sparse import Solution
from sphline.network.equations.switching import IMPERFECTION
from sphline.network.solvers.harmonic.direct import coefficients, solve_direct
from sphline.network.solvers.problem import Problem

# A switch fills the factors, whose cost then grows as K³. These limits on their entries keep a point to about
# a second, and a batch to seconds unless it is so large that even few harmonics take longer.
_MOST_FILL = 4e6
_MOST_BATCH_FILL = 4e7
_SPARSE = 60  # entries per coefficient, below which factors count as sparse and may be any size
_FEW = 32
_JUDGED = 4  # the spectrum of a jump has no end, so only this many harmonics either side of 0 are judged
_LEAST = 8 * np.finfo(float).eps


class Solved(NamedTuple):
    problem: Problem
    solution: Solution
    error: Array | None


def central(problem: Problem) -> Solution:
    """The whole state under the central drives."""
    return solve_direct(problem, problem.central_drives())


def further_columns(solved: Solved, listed: int, drives: list[tuple[int, int]], outputs: Array) -> Array:
    return solve_direct(solved.problem, drives, ports=True).values


def converge(problem: Problem, tol: float) -> Solved:
    """Raise the truncation until the error is below `tol`, or until more would not help or cost too much."""
    waveforms = problem.waveforms()
    floor = _floor(waveforms)
    coarse = central(problem.resized(_first(waveforms) + problem.farthest_source()))
    while True:
        problem = problem.resized(_next(coarse.values.shape[-2] // 2, waveforms))
        fine = central(problem)
        change = _change(problem, coarse, fine)
        noise = 8 * np.maximum(fine.rounding, _LEAST)
        if np.all(change <= np.maximum(max(tol / 2, floor), noise)) or not _can_grow(problem, fine):
            return Solved(problem, fine, change + rounding_error(fine) + floor)
        coarse = fine


def error_of(solved: Solved) -> Array:
    """Estimate the error of a truncation that the user chose."""
    problem, solution, _ = solved
    waveforms, kept = problem.waveforms(), problem.grid.max_harmonic
    floor = _floor(waveforms) + rounding_error(solution)
    if kept < 2 * _first(waveforms) or _can_grow(problem, solution):
        finer = central(problem.resized(_next(max(kept, _first(waveforms)), waveforms)))
        # The finer solution has an error too: up to half of this one, where that falls as 1/K.
        return 2 * _change(problem, solution, finer) + floor
    return _change(problem, central(problem.resized(kept // 2)), solution) + floor


def rounding_error(solution: Solution) -> Array:
    return 2 * solution.rounding + _LEAST


def _floor(waveforms: list[Waveform]) -> float:
    """The error that no truncation removes."""
    switches = sum(waveform._jumps() for waveform in waveforms)
    return max(waveform._uncertainty() for waveform in waveforms) + (switches > 1) * switches * IMPERFECTION


def _first(waveforms: list[Waveform]) -> int:
    return min(max(4, 2 * max(waveform._reach() for waveform in waveforms)), MAX_HARMONIC // 2)


def _next(max_harmonic: int, waveforms: list[Waveform]) -> int:
    slow = any(waveform._jumps() for waveform in waveforms)
    return min(max_harmonic + max(max_harmonic // (1 if slow else 2), _first(waveforms)), MAX_HARMONIC)


def _can_grow(problem: Problem, solution: Solution) -> bool:
    """Whether the next truncation is worth its time and memory."""
    larger = problem.resized(_next(problem.grid.max_harmonic, problem.waveforms()))
    growth, count = larger.grid.size / problem.grid.size, coefficients(larger)
    if growth == 1 or 3 * growth * solution.values.nbytes > MAX_BYTES or 400 * count > MAX_BYTES:
        return False
    fill = solution.fill * growth**2
    if count / coefficients(problem) < 1.1 * growth:  # the bands have stopped widening
        return fill < max(_MOST_FILL, _SPARSE * count) and 40 * fill < MAX_BYTES
    few = larger.grid.max_harmonic <= _FEW and 40 * fill < MAX_BYTES
    return few or (fill < _MOST_FILL and fill * math.prod(problem.shape) < _MOST_BATCH_FILL)


def _change(problem: Problem, coarse: Solution, fine: Solution) -> Array:
    """The largest change in a node voltage between two truncations, at each point."""
    nodes = len(problem.snapshot.nodes())
    before = coarse.values[..., :nodes, :, :]
    after = fine.values[..., :nodes, :, : before.shape[-1]]
    kept, middle = before.shape[-2] // 2, after.shape[-2] // 2
    change = after.copy()
    change[..., middle - kept : middle + kept + 1, :] -= before
    slow = problem.jumps()
    if slow:
        judged = max(_JUDGED, _first(problem.waveforms()) // 2)
        change = change[..., max(0, middle - judged) : middle + judged + 1, :]
    size = np.maximum(np.abs(after).max(axis=(-3, -2)), 0.5)  # a source of 1 V sends a wave of 0.5 V
    # Where the error falls only as 1/K the change just equals it, so leave a margin.
    return (2 if slow else 1) * (np.abs(change).max(axis=(-3, -2)) / size).max(axis=-1)
