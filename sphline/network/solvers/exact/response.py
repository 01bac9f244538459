"""The exact response of a batch of circuits. Each answer is worked out when it is asked for."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sphline.base.checks import Array
from sphline.base.limits import check_memory
from sphline.base.threads import cores, run_all
from sphline.base.values import take
from sphline.conversion.steps import TURN
from sphline.network.equations.descriptor import OHMS, Descriptor
from sphline.network.parts.terminals import RealReference
from sphline.network.solvers.exact.intervals import Intervals
from sphline.network.solvers.exact.modes import Inseparable
from sphline.network.solvers.exact.periodic import State, periodic_state
from sphline.network.solvers.exact.schedule import Schedule
from sphline.network.solvers.exact.signals import mean_product
from sphline.network.solvers.problem import Probe, Problem
from sphline.network.solvers.response import Noise, Response

_MATRICES = 1e6  # entries of the frozen circuits that are inverted together
_CHUNK = 2e5  # numbers in the largest array of one job
_MOST_WORK = 2e11  # intervals × unknowns³, beyond which harmonics are the quicker way
_MOST_JUMPS = 20_000
_EPSILON = float(np.finfo(float).eps)


def obstacle(problem: Problem) -> str | None:
    """Why the circuit cannot be solved exactly, if it cannot."""
    for number, port in enumerate(problem.snapshot.ports):
        if not isinstance(port, RealReference):
            return f"port {number} does not end in a real z0, and so has no law in time"
    for leaf in problem.snapshot.leaves():
        if leaf._law() is None:
            return f"{leaf!r} is not a lumped part with a law in time"
        for waveform in leaf._waveforms():
            if not waveform._jumps():
                return f"{leaf!r} varies smoothly"
            if waveform._edges().shape[-1] > _MOST_JUMPS:
                return f"{leaf!r} varies between its jumps"
    return None


def affordable(problem: Problem) -> bool:
    intervals, size = _extent(problem)
    return intervals * size**3 < _MOST_WORK and intervals * size**2 < 30 * _MATRICES


def _extent(problem: Problem) -> tuple[int, int]:
    """At most how many intervals there are, and the number of unknowns."""
    intervals = sum(waveform._edges().shape[-1] for waveform in problem.waveforms())
    return max(intervals, 1), Descriptor(problem.snapshot).size


class Group(NamedTuple):
    """Some circuits, and for each its points in the flat batch and their ν, shape (circuit, frequency)."""

    schedule: Schedule
    points: Array
    ratios: Array


class Exact(Response):
    """The points that differ only in frequency share one `Schedule`."""

    exact = True

    def __init__(self, problem: Problem, farthest: int) -> None:
        self.problem, self.farthest = problem, farthest
        snapshot, grid, shape = problem.snapshot, problem.grid, problem.shape or (1,)
        own = np.broadcast_shapes(snapshot.shape, np.asarray(grid.modulation).shape, (1,) * len(shape))
        order = np.argsort([length == 1 for length in own], kind="stable")
        points = np.arange(math.prod(shape)).reshape(shape).transpose(order).reshape(math.prod(own), -1)
        ratios = np.broadcast_to(grid.frequency / np.asarray(grid.modulation), shape).ravel()
        intervals, size = _extent(problem)
        what = f"solving {len(points)} circuits of {size} unknowns over {intervals} intervals"
        check_memory(intervals * size**2 * (64.0 + 4 * len(points)), what, "solve fewer at once")
        step = max(1, int(_MATRICES // (intervals * size**2)))

        def group(start: int) -> Group:
            mine = points[start : start + step]
            index = np.unravel_index(mine[:, 0], shape)
            circuits, modulation = snapshot._take(shape, index), take(grid.modulation, shape, index)
            shift = 1.3 * math.sqrt(1 + ratios[mine].max())
            return Group(Schedule(circuits, modulation, len(mine), shift), mine, ratios[mine])

        self._groups = list(map(group, range(0, len(points), step)))
        self._drives = np.array([harmonic for _, harmonic in self._groups[0].schedule.descriptor.drives])
        self._error = self._checked()

    def error(self) -> Array:
        return self._error

    def phasors(self, probe: Probe, drive: int, harmonics: Array) -> Array:
        return self._spectrum(probe, *self._driven(drive), harmonics).sum(axis=-2)

    def between(self, out_port: int, in_port: int, outputs: Array, inputs: Array) -> Array:
        probe = self.problem.across(*self.problem.snapshot.terminals[out_port])
        return self._spectrum(probe, np.full(len(inputs), in_port), inputs, outputs).swapaxes(-1, -2)

    def envelope(self, probe: Probe, drive: int, theta: Array) -> Array:
        angles = np.broadcast_to(theta, (*self.problem.shape, theta.shape[-1])).reshape(-1, theta.shape[-1])

        def read(group: Group) -> Array:
            state = periodic_state(group.schedule.forward, group.ratios, *self._driven(drive))
            return state.signal(group.schedule.weights(probe)).at(angles[group.points.ravel()])

        return self._gathered(read, theta.shape[-1])

    def mean_product(self, first: Probe, second: Probe, drive: int) -> Array:
        def read(group: Group) -> Array:
            state = periodic_state(group.schedule.forward, group.ratios, *self._driven(drive))
            return mean_product(*(state.signal(group.schedule.weights(probe)) for probe in (first, second)))

        return self._gathered(read, 16)

    def noise(self, port: int, harmonic: int) -> Noise:
        """The noise from each resistance is the power that it takes in the adjoint circuit."""
        probe = self.problem.across(*self.problem.snapshot.terminals[port])
        adjoints = {schedule: schedule.adjoint(probe) for schedule, *_ in self._groups}

        def read(group: Group) -> Array:
            intervals, (volts, amps, traces) = adjoints[group.schedule]
            state = periodic_state(intervals, group.ratios, np.array([0]), np.array([harmonic]))
            lossy, total = volts * amps <= 0, np.zeros((group.points.size, 2))
            for row in np.flatnonzero((volts * amps < 0).any(axis=(0, 1)) | traces.any(axis=(0, 1))):
                only = lossy * (np.arange(volts.shape[-1]) == row)
                current = state.signal(only * volts, only * -amps * traces)
                taken = OHMS * mean_product(current, state.signal(only * -amps, only * volts * traces))
                total[:, int(row != group.schedule.descriptor.drives[port][0])] += taken
            return total

        return Noise(*np.moveaxis(np.maximum(self._gathered(read, 16), 0), -1, 0))

    def _driven(self, drive: int) -> tuple[Array, Array]:
        """The sources of a drive, and their harmonics."""
        ports = len(self.problem.snapshot.ports)
        sources = np.array([drive]) if drive < ports else np.arange(ports, len(self._drives))
        return sources, self._drives[sources]

    def _spectrum(self, probe: Probe, sources: Array, inputs: Array, outputs: Array) -> Array:
        def read(group: Group) -> Array:
            state = periodic_state(group.schedule.forward, group.ratios, sources, inputs)
            return state.spectrum(group.schedule.weights(probe), outputs).reshape(
                -1, len(inputs), len(outputs)
            )

        what = f"{len(inputs)} × {len(outputs)} harmonics at {self.problem.points} points"
        size = 32.0 * self.problem.points * len(inputs) * len(outputs)
        check_memory(size, what, "solve fewer points at once, or lower max_harmonic")
        return self._gathered(read, 4 * len(inputs) + len(outputs))

    def _checked(self) -> Array:
        """Find the error that rounding leaves, by solving again with another σ."""
        ports = len(self.problem.snapshot.ports)
        sources = np.concatenate([np.arange(len(self._drives)), np.tile(np.arange(ports), 2)])
        harmonics = np.concatenate([self._drives, np.repeat([-1, 1], ports)])
        least = np.where(sources < ports, 0.5, np.finfo(float).tiny)

        def both(group: Group) -> tuple[Intervals, Intervals]:
            return group.schedule.forward, group.schedule.shifted(1.7 * group.schedule.shift)

        found = run_all(both, self._groups, self.problem.workers or cores())
        twins = {group.schedule: pair for group, pair in zip(self._groups, found, strict=True)}

        def read(group: Group) -> Array:
            states: list[State] = [
                periodic_state(x, group.ratios, sources, harmonics) for x in twins[group.schedule]
            ]
            first, second = (state.samples(group.schedule.descriptor.nodes) for state in states)
            shares = states[0].intervals.widths[:, None, None, :, None] / TURN
            change, size = (
                (np.abs(x) * shares).sum(axis=-2).max(axis=-1, initial=0) for x in (first - second, first)
            )
            floor = 64 * _EPSILON * (4 + group.ratios + np.abs(harmonics).max() + shares.shape[-2])
            return (8 * (change / np.maximum(size, least)).max(axis=-1) + floor).ravel()

        error = self._gathered(read, 4 * len(sources))
        if not np.isfinite(error).all():
            raise Inseparable
        return error + max((waveform._uncertainty() for waveform in self.problem.waveforms()), default=0)

    def _gathered(self, read: Callable[[Group], Array], width: int) -> Array:
        """Read each group, a few frequencies at a time. `width` is about how many numbers each mode needs."""
        jobs = []
        for schedule, points, ratios in self._groups:
            circuits, intervals, modes = schedule.forward.lags.shape
            step = max(1, int(_CHUNK // (circuits * (modes + 1) * max(width, intervals * width // 8))))
            cuts = (slice(start, start + step) for start in range(0, points.shape[1], step))
            jobs += [Group(schedule, points[:, cut], ratios[:, cut]) for cut in cuts]
        parts = run_all(read, jobs, self.problem.workers or cores())
        whole = np.empty((self.problem.points, *parts[0].shape[1:]), parts[0].dtype)
        for job, part in zip(jobs, parts, strict=True):
            whole[job.points.ravel()] = part
        return whole.reshape(self.problem.shape + whole.shape[1:])
