"""Solving a circuit through its multipliers, which is the way for waveforms with jumps or corners."""

import math
from collections.abc import Sequence

import numpy as np

from sphline.base.checks import Array
from sphline.base.limits import check_memory
from sphline.network.equations.faults import shorted
from sphline.network.equations.layout import Layout
from sphline.network.equations.pivoted import Solution
from sphline.network.solvers.harmonic.loop import Closure, Loop, closure_of
from sphline.network.solvers.harmonic.static import Static
from sphline.network.solvers.problem import Drive, Problem

_CHUNK = 2**19  # numbers in the transfer matrices of one job
_SIGNALS = 2**17  # numbers in the signals that are iterated together
_STATIC = 8  # the effort of finding one of those numbers
_RESIDUAL = 10  # the error that a residual is taken to leave, relative to itself


def numbers(problem: Problem) -> float:
    """About how many the transfer matrices of one point hold."""
    count = len(problem.waveforms())
    return problem.grid.size * (count + len(problem.snapshot.ports) + 1.0) * (problem.rows() + 4 * count)


def closed(static: Static, max_harmonic: int, top: int) -> Closure:
    """The closure on one grid, with G∞ as the network shows it at the harmonic `top`."""
    count, problem = len(static.multipliers), static.problem
    instant = np.zeros((problem.points, count, count))
    if problem.jumps():
        instant = static.instant(problem.grid._nonzero_at(top))
    return closure_of(static.multipliers, instant, max_harmonic)


class Network:
    """Some points of a circuit, ready for any drive. It reads the whole state, or only the `ports`."""

    def __init__(self, problem: Problem, ports: bool = False) -> None:
        self.problem, self.static = problem, Static(problem, Layout(problem.snapshot))
        first, count, kept = self.static.first, len(self.static.inputs), problem.grid.max_harmonic
        transfer, self.rounding = self.static.transfer(
            self.static.inputs + (self.static.ports if ports else self.static.state)
        )
        self._driving, self.reading = transfer[..., :first], transfer[:, :, count:, first:]
        instant, series, blocked = closed(self.static, kept, kept)
        self.loop = Loop(transfer[:, :, :count, first:], instant, series)
        sourced = self._driving[:, :, :count, -1].swapaxes(1, 2)
        if np.abs(blocked @ sourced).max(initial=0) > 1e-6 * np.abs(sourced).max():
            raise shorted()

    def solve(self, drives: Sequence[Drive], tol: float) -> tuple[Array, Array, Array]:
        """The readings (points, H, rows, drives), the loop's x, and the relative residual."""
        harmonics, count = self.problem.grid.harmonics, len(self.static.inputs)
        present = np.array([harmonics == (harmonics if q is None else q) for _, q in drives]).T
        driven = self._driving[..., [source for source, _ in drives]] * present[:, None]
        x, residual = self.loop.solve(driven[:, :, :count], tol)
        return driven[:, :, count:] + self.reading @ self.loop.emitted(x), x, residual


def solve_iterative(problem: Problem, drives: Sequence[Drive], tol: float, ports: bool = False) -> Solution:
    """As `solve_direct`, to a residual of `tol`. In place of the fill it gives the work for one point."""
    size, each = problem.grid.size, numbers(problem)
    check_memory(64 * each, f"solving the circuit over {size} harmonics", "lower max_harmonic")
    unknowns = size * len(problem.waveforms())

    def solve(part: Problem) -> Solution:
        network, step = Network(part, ports), math.ceil(_SIGNALS / (part.points * unknowns))
        found = [
            network.solve(drives[start : start + step], tol)[::2] for start in range(0, len(drives), step)
        ]
        values = np.concatenate([values for values, _ in found], axis=-1).swapaxes(1, 2)
        rounding = network.rounding + _RESIDUAL * np.max([residual for _, residual in found], axis=0)
        return Solution(values, rounding, _STATIC * each + network.loop.effort)

    return problem.solved(solve, _CHUNK / each, len(drives), ports)
