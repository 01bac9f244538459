"""The voltages and currents that a circuit's ports drive, for a batch of points at one truncation.

Each port is a voltage source in series with the admittance −Y4 of its reflected wave. Everything here is per
volt of that source, which unlike the incident wave has no poles.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sphline.base.checks import Array, Shape
from sphline.base.limits import check_memory
from sphline.base.threads import cores, run_all
from sphline.conversion.grid import HarmonicGrid
from sphline.network.equations.assembly import voltage
from sphline.network.equations.layout import Layout, fixed
from sphline.network.equations.sparse import Solution, solve_sparse
from sphline.network.equations.switching import MOST_TOGETHER
from sphline.network.parts.terminals import TwoPort
from sphline.network.wiring.snapshot import Snapshot

_CHUNK = 200_000  # coefficients solved together
_BYTES_PER_COEFFICIENT = 200  # with their indices, copies and factors; measured on ladders and switches


class Problem(NamedTuple):
    """A circuit, its harmonics, the shape of the batch, and the number of threads."""

    snapshot: Snapshot
    grid: HarmonicGrid
    shape: Shape
    workers: int | None

    def resized(self, max_harmonic: int) -> "Problem":
        return self._replace(grid=self.grid._resized(max_harmonic))

    def coefficients(self) -> float:
        """About how many numbers the equations of one point hold."""
        limit = 2 * self.grid.max_harmonic
        waveforms = [waveform for leaf in self.snapshot.leaves() for waveform in leaf._waveforms()]
        together = min(sum(waveform._jumps() for waveform in waveforms), MOST_TOGETHER)
        widths = [together * (limit + 1) if w._jumps() else w._series(limit).shape[-1] for w in waveforms]
        pieces = len(self.snapshot.elements) + len(self.snapshot.ports)
        return self.grid.size * (5.0 * pieces + 3.0 * sum(widths))

    def state_size(self) -> int:
        """The number of rows of `central`: node voltages, branch currents, then currents into far ends."""
        elements = self.snapshot.elements
        return len(self.snapshot.nodes()) + len(elements) + sum(isinstance(e, TwoPort) for e in elements)

    def central_drives(self) -> list[tuple[int, int]]:
        """Each port driven in harmonic 0, then each in −1, then each in +1."""
        middle, ports = self.grid.max_harmonic, range(len(self.snapshot.ports))
        return [(port, middle + q) for q in ((0, -1, 1) if middle else (0,)) for port in ports]

    def central(self) -> Solution:
        """The whole state of the circuit for the central drives."""
        return self._solve(self.central_drives(), None)

    def between(self, outputs: Sequence[int], in_port: int) -> Array:
        """Port voltages for a source in each harmonic of one port, shape (..., outputs, H, H)."""
        return self._solve([(in_port, h) for h in range(self.grid.size)], outputs).values

    def _solve(self, drives: list[tuple[int, int]], outputs: Sequence[int] | None) -> Solution:
        points, size, coefficients = math.prod(self.shape), self.grid.size, self.coefficients()
        extent = (self.state_size() if outputs is None else len(outputs), size, len(drives))
        mend = "lower max_harmonic"
        check_memory(
            _BYTES_PER_COEFFICIENT * coefficients, f"solving the circuit over {size} harmonics", mend
        )
        what = f"the result for {points} points and {size} harmonics"
        check_memory(16.0 * points * math.prod(extent), what, f"solve fewer points at once, or {mend}")
        values, rounding = np.empty((points, *extent), dtype=complex), np.empty(points)
        step = max(1, int(_CHUNK // coefficients))

        def solve_chunk(start: int) -> float:
            chunk = slice(start, min(start + step, points))
            snapshot, grid = self.snapshot, self.grid
            if self.shape:
                index = np.unravel_index(np.arange(chunk.start, chunk.stop), self.shape)
                snapshot, grid = snapshot._take(self.shape, index), grid._take(self.shape, index)
            values[chunk], rounding[chunk], fill = _solve_together(snapshot, grid, drives, outputs)
            return fill

        fill = max(run_all(solve_chunk, range(0, points, step), self.workers or cores()))
        return Solution(values.reshape(self.shape + extent), rounding.reshape(self.shape), fill)


def _solve_together(
    snapshot: Snapshot, grid: HarmonicGrid, drives: list[tuple[int, int]], outputs: Sequence[int] | None
) -> Solution:
    layout = Layout(snapshot)
    loads = [-port._waves(grid._nonzero)[1] for port in snapshot.ports]
    at_drive = np.broadcast_arrays(*(np.abs(load[..., grid.max_harmonic, None]) for load in loads))
    reference = np.exp(np.log(at_drive).mean(axis=0))
    equations, currents = layout.equations(grid, reference, [load[..., -1:] for load in loads])
    for (a, b), load in zip(layout.ports, loads, strict=True):
        equations.add_relation(fixed(load), a, b, driven=True)
    equations.finish()
    if outputs is None:
        probes = [voltage(node) for node in snapshot.nodes().values()] + currents
    else:
        probes = [voltage(*layout.ports[port]) for port in outputs]
    return solve_sparse(equations, grid.size, probes, drives)
