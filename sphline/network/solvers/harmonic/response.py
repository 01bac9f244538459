"""The response of a circuit over a finite number of harmonics."""

import numpy as np

from sphline.base.checks import Array
from sphline.base.errors import ConvergenceWarning, warn
from sphline.network.equations.faults import singular
from sphline.network.solvers.harmonic import truncation
from sphline.network.solvers.harmonic.noise import thermal_noise
from sphline.network.solvers.harmonic.truncation import Solved
from sphline.network.solvers.problem import Probe
from sphline.network.solvers.response import Noise, Response

_BOUNDLESS = 1e20  # times the drive; only the stand-in for 0 Hz keeps such an answer finite
_OUTER = 256
_UNSETTLED = 1e-4
_TERMS = 2**20  # of a Fourier series that are summed at once


class Truncated(Response):
    """The whole state under the central drives, at a truncation that was `chosen` for the user or not."""

    def __init__(self, solved: Solved, chosen: bool) -> None:
        self._solved, self._values, self._error = solved, solved.solution.values, solved.error
        self.problem, self.farthest = solved.problem.resized(solved.listed), solved.problem.grid.max_harmonic
        self._chosen = chosen
        self._drives = solved.problem.central_drives()[: self._values.shape[-1]]
        self._columns: dict[tuple[int, int, int], Array] = {}
        sources = self.problem.snapshot.sources()
        drive = max([1.0, *(np.abs(source.amplitude).max() for source in sources)])
        used = self._values[..., : len(self.problem.drives())]
        if not solved.problem.grid.frequencies.all() and np.abs(used).max() > _BOUNDLESS * drive:
            raise singular()

    def error(self) -> Array:
        if self._error is None:
            self._error = truncation.error_of(self._solved)
        return self._error

    def phasors(self, probe: Probe, drive: int, harmonics: Array) -> Array:
        return self._series(probe, drive)[..., harmonics + self.farthest]

    def between(self, out_port: int, in_port: int, outputs: Array, inputs: Array) -> Array:
        probe, wanted = self.problem.across(*self.problem.snapshot.terminals[out_port]), inputs.tolist()
        # Inputs beyond the central ones are many and carry no promise, so they get no more than they need.
        kept = self.farthest
        if (
            self.problem.grid.max_harmonic < kept
            and max(np.abs(inputs).max(), np.abs(outputs).max()) <= _OUTER // 4
        ):
            kept = min(kept, _OUTER)
        drives = [(in_port, q) for q in wanted]
        if missing := [d for d in drives if d not in self._drives and (kept, *d) not in self._columns]:
            found = truncation.solve_drives(self.problem.resized(kept), missing, ports=True)
            if found.rounding.max() > max(_UNSETTLED, self._solved.solution.rounding.max()):
                warn(
                    f"these inputs did not settle: the error is {found.rounding.max():.1e}",
                    ConvergenceWarning,
                )
            self._columns |= {(kept, *drive): found.values[..., k] for k, drive in enumerate(missing)}
        matrix = np.moveaxis(
            np.empty((len(outputs), len(inputs), *self.problem.shape), complex), (0, 1), (-2, -1)
        )
        for k, drive in enumerate(drives):
            known = drive in self._drives
            column = (
                self._series(probe, self._drives.index(drive))
                if known
                else self._columns[kept, *drive][..., out_port, :]
            )
            matrix[..., k] = column[..., outputs + column.shape[-1] // 2]
        return matrix

    def envelope(self, probe: Probe, drive: int, theta: Array) -> Array:
        series, harmonics = self._series(probe, drive), self._solved.problem.grid.harmonics
        pieces = np.array_split(theta, 1 + theta.size * len(harmonics) // _TERMS, axis=-1)
        sums = [np.exp(1j * angles[..., None] * harmonics) @ series[..., None] for angles in pieces]
        return np.concatenate(sums, axis=-2)[..., 0]

    def mean_product(self, first: Probe, second: Probe, drive: int) -> Array:
        return (self._series(first, drive) * self._series(second, drive).conj()).real.sum(axis=-1)

    def noise(self, port: int, harmonic: int) -> Noise:
        return thermal_noise(self._solved.problem, port, harmonic, self._chosen)

    def _series(self, probe: Probe, drive: int) -> Array:
        first, *rest = (sign * self._values[..., row, :, drive] for sign, row in probe)
        return sum(rest, first)
