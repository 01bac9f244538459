"""A circuit to be solved, and the terms in which every solver answers.

Each port is a voltage source in series with the admittance −Y4 of its reflected wave. Answers are per volt of
that source, which unlike the incident wave has no poles. A *drive* is the number of a port, or the next
number for all the independent sources together. A *row* of the state is a node's voltage, in the order of
`Snapshot.nodes`, or after those a current, in the order of `Layout.branches`.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from sphline.base.checks import Array, Shape
from sphline.base.limits import check_memory
from sphline.base.threads import cores, run_all
from sphline.conversion.grid import HarmonicGrid
from sphline.conversion.waveforms import Waveform
from sphline.network.equations.pivoted import Solution
from sphline.network.wiring.snapshot import Snapshot

Probe: TypeAlias = list[tuple[float, int]]  # a sum of rows, each with its sign
Drive: TypeAlias = tuple[int, int | None]  # and its harmonic, or None for the sources' own

_USUAL = np.array([1 / 50])  # siemens, where no port says what is ordinary


@dataclass(frozen=True)
class Problem:
    """A circuit, its harmonics, the shape of the batch, and the number of threads."""

    snapshot: Snapshot
    grid: HarmonicGrid
    shape: Shape
    workers: int | None

    @cached_property
    def nodes(self) -> dict[str, int]:
        return self.snapshot.nodes()

    @property
    def points(self) -> int:
        return math.prod(self.shape)

    def resized(self, max_harmonic: int) -> "Problem":
        return replace(self, grid=self.grid._resized(max_harmonic))

    def waveforms(self) -> list[Waveform]:
        """Those that couple one harmonic to another."""
        leaves = () if self.grid.modulation is None else self.snapshot.leaves()
        return [waveform for leaf in leaves for waveform in leaf._waveforms()]

    def jumps(self) -> bool:
        return any(waveform._jumps() for waveform in self.waveforms())

    def farthest_source(self) -> int:
        return max((abs(source.harmonic) for source in self.snapshot.sources()), default=0)

    def rows(self) -> int:
        return len(self.nodes) + sum(part._ports for part in self.snapshot.elements)

    def across(self, plus: str, minus: str) -> Probe:
        return [(1.0, self.nodes[plus]), (-1.0, self.nodes[minus])]

    def current(self, element: int, port: int) -> Probe:
        """The current into one port of one of the circuit's parts."""
        parts = self.snapshot.elements
        place = len(parts) + sum(p._ports - 1 for p in parts[:element]) + port - 1 if port else element
        return [(1.0, len(self.nodes) + place)]

    def drives(self) -> list[Drive]:
        """Each port in harmonic 0, and then the sources in their own harmonics."""
        ports = len(self.snapshot.ports)
        return [*((port, 0) for port in range(ports)), *[(ports, None)] * bool(self.snapshot.sources())]

    def central_drives(self) -> list[Drive]:
        """Those, and then each port in −1 and in +1. An error estimate covers them all."""
        ports = range(len(self.snapshot.ports) if self.grid.max_harmonic else 0)
        return [*self.drives(), *((port, q) for q in (-1, 1) for port in ports)]

    def loads(self, frequencies: Array) -> list[Array]:
        """What each port ends in, in siemens."""
        return [-port._waves(frequencies)[1] for port in self.snapshot.ports]

    def reference(self) -> Array:
        """The admittance that counts as ordinary, shape (..., 1)."""
        sizes = np.broadcast_arrays(*map(np.abs, self.loads(self.grid._nonzero_at(0))))
        return np.exp(np.log(sizes).mean(axis=0)) if sizes else _USUAL

    def solved(
        self, solve: Callable[["Problem"], Solution], most: float, drives: int, ports: bool
    ) -> Solution:
        """Solve `most` points at a time for the whole state, or for only the voltages of the `ports`."""
        extent = (len(self.snapshot.ports) if ports else self.rows(), self.grid.size, drives)
        what = f"the result for {self.points} points and {self.grid.size} harmonics"
        check_memory(
            16.0 * self.points * math.prod(extent), what, "solve fewer points at once, or lower max_harmonic"
        )
        if self.points <= max(most, 1):
            values, rounding, fill = solve(self.part(np.arange(self.points)))
            values, rounding = (
                np.broadcast_to(values, (self.points, *extent)),
                np.broadcast_to(rounding, self.points),
            )
        else:
            # The points lie side by side in memory, as they do in the solver.
            values, rounding = (
                np.moveaxis(np.empty((*extent, self.points), complex), -1, 0),
                np.empty(self.points),
            )

            def work(part: Problem, where: slice) -> float:
                values[where], rounding[where], fill = solve(part)
                return fill

            fill = max(self.in_chunks(work, most))
        return Solution(values.reshape(self.shape + extent), rounding.reshape(self.shape), fill)

    def part(self, points: Array) -> "Problem":
        """Some points of the batch, by their places in it when flattened."""
        if not self.shape or (self.shape == points.shape and not self.snapshot.shape):
            return self
        index = np.unravel_index(points, self.shape)
        return Problem(
            self.snapshot._take(self.shape, index), self.grid._take(self.shape, index), points.shape, 1
        )

    def in_chunks(self, work: Callable[["Problem", slice], Any], most: float) -> list[Any]:
        """Share out the points, at most `most` at a time. `work` is told their places in the flat batch."""
        points = self.points
        step = math.ceil(points / math.ceil(points / max(1, int(most))))

        def job(start: int) -> Any:
            places = slice(start, min(start + step, points))
            return work(self.part(np.arange(places.start, places.stop)), places)

        return run_all(job, range(0, points, step), self.workers or cores())
