"""A period cut at every jump, and the circuit as it stands in each interval."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from sphline.base.checks import Array, Real
from sphline.conversion.steps import TURN, intervals_of
from sphline.network.equations.descriptor import OHMS, Descriptor
from sphline.network.solvers.exact.intervals import Intervals
from sphline.network.solvers.exact.inverse import IDEAL, inverses
from sphline.network.solvers.problem import Probe
from sphline.network.wiring.snapshot import Snapshot

_NEARLY = 1e-8


class Resistances(NamedTuple):
    """The coefficients of v and of i in each resistive law, and its trace of loss if it is ideal or nearly.

    Each is (point, interval, row), with zeros in other rows.
    """

    volts: Array
    amps: Array
    traces: Array


class Schedule:
    """The intervals of a lumped circuit whose `points` lie along one axis, as `modulation` (Hz) does.

    `shift` is σ, per radian. Any positive value gives the same answers, to within rounding.
    """

    def __init__(self, snapshot: Snapshot, modulation: Real, points: int, shift: float = 1.3) -> None:
        self.descriptor, self.shift = Descriptor(snapshot), shift
        self._rate = TURN * np.reshape(modulation, (-1, 1, 1, 1))
        waveforms = [waveform for leaf in snapshot.leaves() for waveform in leaf._waveforms()]
        self.starts, self._widths = intervals_of(waveforms, points)
        self._readings = self.descriptor.readings()

    @cached_property
    def forward(self) -> Intervals:
        """The circuit under its own sources."""
        return self.shifted(self.shift)

    def shifted(self, shift: float) -> Intervals:
        inverse, entering, charges, flaws, _ = self._inverted(shift)
        direct = inverse[..., [row for row, _ in self.descriptor.drives]] + 0j
        for k, amplitude in enumerate(self.descriptor.amplitudes):
            direct[..., k] *= np.reshape(amplitude, (-1, 1, 1))
        reads = inverse @ entering
        return Intervals(self.starts, reads, -inverse @ (flaws @ reads), direct, charges, shift)

    def adjoint(self, probe: Probe) -> tuple[Intervals, Resistances]:
        """The transposed circuit in reversed time, driven where the circuit would be read.

        Its unknown in each row is what a source in that law would add to the reading.
        """
        inverse, entering, charges, flaws, resistances = self._inverted(self.shift)
        reads = charges @ inverse
        transposed = (reads, -reads @ flaws @ inverse, self.weights(probe)[..., None, :] @ inverse, entering)
        reads, drift, direct, charges = (matrix[:, ::-1].swapaxes(-1, -2) for matrix in transposed)
        intervals = Intervals(
            -(self.starts + self._widths)[:, ::-1], reads, drift, direct, charges, self.shift
        )
        return intervals, Resistances(*(x[:, ::-1] for x in resistances))

    def weights(self, probe: Probe) -> Array:
        """A probe as a weight for each unknown, shape (points, intervals, unknowns)."""
        weights = np.zeros(self.descriptor.size)
        for sign, row in probe:
            for unknown, factor in self._readings[row]:
                weights[unknown] += sign * factor
        return np.broadcast_to(weights, (*self.starts.shape, len(weights)))

    def _inverted(self, shift: float) -> tuple[Array, Array, Array, Array, Resistances]:
        """(σE + G)⁻¹, and E as a product: where each charge enters the laws, and what it is.

        Then what a trace of loss in the ideal parts would add to G, and the resistances.
        """
        descriptor, size = self.descriptor, self.descriptor.size
        storage, conduction, flaws, (volts, amps) = descriptor.at(self.starts + self._widths / 2)
        storage = storage * self._rate
        independent = [row for row, _ in descriptor.drives[len(descriptor.layout.ports) :]]
        sources = np.isin(np.arange(size), [row for row, _ in descriptor.drives])
        inverse = inverses(
            shift * storage + conduction, flaws, descriptor.nodes, storage.any(axis=-1), sources
        )
        # Each charge is scaled so that its square is an energy, in which a passive circuit's modes are tame.
        sizes = np.abs(storage).max(axis=(1, 3), keepdims=True)
        rows = np.flatnonzero(sizes.any(axis=(0, 1, 3)))
        roots = np.sqrt(np.where(sizes > 0, sizes, 1))[:, :, rows]
        roots /= np.where(
            storage[:, :, rows, : descriptor.nodes].any(axis=(1, 3), keepdims=True), OHMS**0.5, 1
        )
        entering = np.broadcast_to(
            np.eye(size)[:, rows] * roots.swapaxes(-1, -2), (*inverse.shape[:-1], len(rows))
        )
        traces = _traces(volts, amps) * ~np.isin(np.arange(size), independent)
        charges = storage[:, :, rows] / roots
        return inverse, entering, charges, flaws * traces[..., None], Resistances(volts, amps, traces)


def _traces(volts: Array, amps: Array) -> Array:
    """How far from ideal each nearly ideal resistance is. A wholly ideal one is far nearer than those."""
    small, large = np.sort(np.abs([volts, amps]), axis=0)
    levels = small / np.where(large > 0, large, 1)
    nearly = np.where((levels < _NEARLY) & (levels >= IDEAL), levels, 0)
    greatest = nearly.max(axis=-1, keepdims=True)
    return np.where((levels < IDEAL) & (large > 0), np.where(greatest > 0, 1e-6 * greatest, 1), nearly)
