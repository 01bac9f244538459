"""How many harmonics a circuit needs, and the error that a truncation leaves.

The error is that of the node voltages under the central drives, relative to the incident wave or to the
largest voltage if that is greater. It is found by solving at two or three truncations, and by looking beyond
the last.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sphline.base.checks import Array
from sphline.base.limits import MAX_BYTES, MAX_HARMONIC
from sphline.conversion.factored import WIDEST_BAND
from sphline.network.equations.pivoted import Solution
from sphline.network.equations.switching import IMPERFECTION
from sphline.network.parts.lumped import Capacitor, Reactive
from sphline.network.solvers.harmonic import beyond, iterative
from sphline.network.solvers.harmonic.direct import coefficients, solve_direct
from sphline.network.solvers.harmonic.static import has_multipliers
from sphline.network.solvers.problem import Drive, Problem
from sphline.network.solvers.response import REPORTED

# These limits keep a point to a few seconds, and a batch to ten times that where few harmonics allow.
_MOST_FILL = 4e6  # entries in the factors of a direct solution
_MOST_EFFORT = 1.5e8  # of an iterative one
_BATCH = 10
_SPARSE = 60  # entries per coefficient, below which factors count as sparse and may be any size
_FEW = 32
_MOST_DIRECT = 600  # harmonics × full waveforms that are eliminated when the user has chosen the truncation
_JUDGED = 4  # harmonics either side of 0, where a user's truncation meets a spectrum that has no end
_RESOLVED, _SLOWEST = 3, 6  # times the harmonic of a transient; times the usual error, far short of that
_LEAST = 8 * np.finfo(float).eps
_SETTLED = 1e-12  # the least residual that is asked for


class Solved(NamedTuple):
    """The state under the first central drives, its error if known, and how many harmonics to list."""

    problem: Problem
    solution: Solution
    error: Array | None
    listed: int


def solve_fixed(problem: Problem) -> Solved:
    """Solve at the truncation that the problem has."""
    solution = solve_drives(problem, problem.drives())
    error = None if problem.waveforms() else _rounding(solution)
    return Solved(problem, solution, error, problem.grid.max_harmonic)


def solve_drives(problem: Problem, drives: Sequence[Drive], ports: bool = False) -> Solution:
    """Solve by whichever method suits the problem's truncation."""
    large = problem.grid.max_harmonic > WIDEST_BAND and _full(problem) * problem.grid.size > _MOST_DIRECT
    if large and _iterable(problem):
        return iterative.solve_iterative(problem, drives, _SETTLED, ports)
    return solve_direct(problem, drives, ports)


def converge(problem: Problem, tol: float) -> Solved:
    """Raise the truncation until the error is below `tol`, or until more would not help or cost too much."""
    if _full(problem) and _iterable(problem.resized(4 * _FEW)):
        return _converge_full(problem, tol)
    floor, first = _floor(problem), _first(problem)
    coarse = _central(problem.resized(min(first + problem.farthest_source(), MAX_HARMONIC - 1)))
    while True:
        problem = problem.resized(_next(problem, coarse.values.shape[-2] // 2))
        fine = _central(problem)
        change, last = _change(problem, coarse, fine, _judged(problem)), not _can_grow(problem, fine)
        enough = np.maximum(max(tol / 2, floor), 8 * np.maximum(fine.rounding, _LEAST))
        if np.all(change <= enough) and has_multipliers(problem) and not problem.jumps():
            voltages = fine.values[..., : len(problem.nodes), :, :]
            change = np.maximum(change, _relative(problem, beyond.excited(problem, voltages, tol), fine))
        if last or np.all(change <= enough):
            return Solved(problem, fine, change + _rounding(fine) + floor, problem.grid.max_harmonic)
        coarse = fine


def _converge_full(problem: Problem, tol: float) -> Solved:
    """The same where a waveform's spectrum has no end, and the error falls only as a power of K."""
    floor, farthest = _floor(problem), problem.farthest_source()
    first = min(max(_FEW // 2, _first(problem), 2 * farthest), MAX_HARMONIC // 4)
    problem = problem.resized(max(first, farthest))
    drives, error, before = problem.central_drives(), np.array(1e-2), None
    coarse = iterative.solve_iterative(problem, drives, max(tol / 100, _SETTLED))
    while True:
        problem = problem.resized(min(coarse.values.shape[-2] - 1, MAX_HARMONIC))
        kept = problem.grid.max_harmonic
        listed = max(min(REPORTED, kept // 4), farthest)
        residual = max(min(tol, 1e-3) / 100, _SETTLED, 0 if before is None else min(error.min(), 1e-2) / 1000)
        fine = iterative.solve_iterative(problem, drives, residual)
        change = _change(problem, coarse, fine, listed) / 2
        noise = _rounding(fine) + floor
        error = _remaining(change, change if before is None else before, noise) * _slowness(problem) + noise
        enough = np.maximum(tol, 2 * (noise if residual == _SETTLED else floor))
        larger = problem.resized(min(2 * kept, MAX_HARMONIC))
        last = 1.5 * kept > MAX_HARMONIC or not _iterable(larger) or 6 * fine.values.nbytes > MAX_BYTES
        last = last or (kept > _FEW and fine.fill * max(1, problem.points / _BATCH) > _MOST_EFFORT / 2)
        if (before is not None or last) and np.all(error <= enough):
            unseen = 2 * _relative(problem, beyond.returned(problem, listed, max(tol, floor)), fine)
            error = np.maximum(error, unseen + noise)
        if last or (before is not None and np.all(error <= enough)):
            return Solved(problem, fine, error, listed)
        coarse, before = fine, change


def _remaining(change: Array, before: Array, noise: Array) -> Array:
    """The sum of the changes still to come as the truncation doubles, from the last two, with a margin."""
    ratio = np.clip(change / np.maximum(before, noise), 0.5, 0.85)
    return 3 * np.maximum(change, before / 4) * ratio / (1 - ratio)


def _slowness(problem: Problem) -> Array:
    """How many times more than usual the error may exceed a change.

    A parasitic beside a switch leaves an error that stays until the harmonics resolve its transient, so
    two truncations short of that differ by little. The transient is judged against the ports' impedance.
    """
    if (modulation := problem.grid.modulation) is None or not problem.jumps():
        return np.ones(())
    fastest, siemens = np.zeros(()), problem.reference()[..., 0]
    for leaf in problem.snapshot.leaves():
        if isinstance(leaf, Reactive):
            rate = (siemens if isinstance(leaf, Capacitor) else 1 / siemens) / leaf._least()
            fastest = np.maximum(fastest, rate / (2 * np.pi * modulation))
    return np.minimum(1 + _RESOLVED * fastest / max(problem.grid.max_harmonic, 1), _SLOWEST)


def error_of(solved: Solved) -> Array:
    """Estimate the error of a truncation that the user chose."""
    problem, solution = solved.problem, _central(solved.problem)
    kept, judged = problem.grid.max_harmonic, _judged(problem)
    floor = _floor(problem) + _rounding(solution)
    if kept < 2 * _first(problem) or _can_grow(problem, solution) or kept // 2 < problem.farthest_source():
        finer = problem.resized(_next(problem, max(kept, _first(problem))))
        # The finer solution has an error too: up to half of this one, where that falls as 1/K.
        error = 2 * _change(problem, solution, fine := _central(finer), judged)
    else:
        finer, fine = problem, solution
        error = _change(problem, _central(problem.resized(kept // 2)), solution, judged)
    tol, error = max(float(error.min()), _SETTLED), error * _slowness(problem)
    if judged is not None and _iterable(finer):
        unseen = 2 * beyond.returned(finer, min(judged, kept), max(tol, 1e-5))
    elif judged is None and has_multipliers(problem):
        unseen = beyond.excited(finer, fine.values[..., : len(problem.nodes), :, :], tol)
    else:
        return error + floor
    return np.maximum(error, _relative(finer, unseen, fine)) + floor


def _central(problem: Problem) -> Solution:
    return solve_drives(problem, problem.central_drives())


def _rounding(solution: Solution) -> Array:
    return 2 * solution.rounding + _LEAST


def _full(problem: Problem) -> int:
    """How many of the waveforms have a spectrum with no end."""
    limit = 16 * WIDEST_BAND
    return sum(w._jumps() or w._series(limit).shape[-1] > limit for w in problem.waveforms())


def _iterable(problem: Problem) -> bool:
    return has_multipliers(problem) and 128 * iterative.numbers(problem) < MAX_BYTES


def _judged(problem: Problem) -> int | None:
    return max(_JUDGED, _first(problem) // 2) if problem.jumps() else None


def _floor(problem: Problem) -> float:
    """The error that no truncation removes."""
    waveforms = problem.waveforms()
    switches = sum(waveform._jumps() for waveform in waveforms)
    return max(waveform._uncertainty() for waveform in waveforms) + (switches > 1) * switches * IMPERFECTION


def _first(problem: Problem) -> int:
    return min(max(4, 2 * max(waveform._reach() for waveform in problem.waveforms())), MAX_HARMONIC // 2)


def _next(problem: Problem, max_harmonic: int) -> int:
    return min(
        max_harmonic + max(max_harmonic // (1 if problem.jumps() else 2), _first(problem)), MAX_HARMONIC
    )


def _can_grow(problem: Problem, solution: Solution) -> bool:
    """Whether the next direct solution is worth its time and memory."""
    larger = problem.resized(_next(problem, problem.grid.max_harmonic))
    growth, count = larger.grid.size / problem.grid.size, coefficients(larger)
    if growth == 1 or 3 * growth * solution.values.nbytes > MAX_BYTES or 400 * count > MAX_BYTES:
        return False
    fill = solution.fill * growth**2
    if count / coefficients(problem) < 1.1 * growth:  # the bands have stopped widening
        return fill < max(_MOST_FILL, _SPARSE * count) and 40 * fill < MAX_BYTES
    few = larger.grid.max_harmonic <= _FEW and 40 * fill < MAX_BYTES
    return few or fill * max(1, problem.points / _BATCH) < _MOST_FILL


def _change(problem: Problem, coarse: Solution, fine: Solution, judged: int | None) -> Array:
    """The largest change in a node voltage between two truncations, in all harmonics or those `judged`."""
    before = coarse.values[..., : len(problem.nodes), :, :]
    change = fine.values[..., : len(problem.nodes), :, : before.shape[-1]].copy()
    kept, middle = before.shape[-2] // 2, change.shape[-2] // 2
    change[..., middle - kept : middle + kept + 1, :] -= before
    if judged is not None:
        change = change[..., max(0, middle - judged) : middle + judged + 1, :]
    # Where the error falls only as 1/K the change just equals it, so leave a margin.
    return (1 if judged is None else 2) * _relative(problem, np.abs(change).max(axis=(-3, -2)), fine)


def _relative(problem: Problem, volts: Array, solution: Solution) -> Array:
    """The worst of some errors (..., drives), each relative to what its drive gives."""
    count = volts.shape[-1]
    size = np.abs(solution.values[..., : len(problem.nodes), :, :count]).max(axis=(-3, -2))
    # A port's source of 1 V sends a wave of 0.5 V.
    least = [np.finfo(float).tiny if q is None else 0.5 for _, q in problem.central_drives()[:count]]
    return (volts / np.maximum(size, least)).max(axis=-1)
