"""Solving many points, each at its own truncation, in jobs that share the cores."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from sphline.base.checks import Array
from sphline.base.limits import MAX_BYTES, check_memory
from sphline.base.threads import cores, run_all
from sphline.compiled.lanes import LANES
from sphline.conversion.grid import HarmonicGrid
from sphline.sphere.model.sources import PlaneWave, Source
from sphline.sphere.solver.kernels import totals as rows
from sphline.sphere.solver.kernels.line import Line
from sphline.sphere.solver.packing import Stack, line_of, stack_of
from sphline.sphere.solver.task import Task, run_of
from sphline.sphere.solver.truncation import Truncation

# A job is large enough to hide its set-up in Python, and small enough for Ctrl-C.
_JOB_WORK = 3e6
_JOB_BYTES = 50e6  # of the media and bands of its points
_STATIC_WORK = 4e6  # orders times layers
_STATIC_ENTRIES = 20_000  # points times layers, whose numbers then stay in the cache
_LENGTHY = 3e7
_LARGEST_CHAIN = 100_000  # harmonics times orders, of 512 bytes each

Powers: TypeAlias = tuple[Array, Array]


class Job(NamedTuple):
    points: Array  # flat numbers
    harmonic: int
    order: Any  # one number, or one for each point of a sphere that does not vary

    def room(self) -> Powers:
        count = len(self.points)
        return np.empty((count, 2 * self.harmonic + 1)), np.empty((rows.TOTALS, count))


class Batch:
    """The points of a task, and the totals that have been found for them so far.

    `solve` gives a job's scattering, (point, harmonic), and its totals, (row, point).
    """

    def __init__(self, task: Task, rules: Truncation, solve: "Callable[[Batch, Job], Powers]") -> None:
        self.task, self.rules, self._solve = task, rules, solve
        self.count = math.prod(task.shape)
        self.totals = np.empty((rows.PUMP if rules.static else rows.TOTALS, self.count))
        self._lines = _shared_lines(task, rules.stack) if self.count > 1 and not rules.static else None
        # Continued fractions take a whole pack of points, and share no line among them.
        self._chained = (
            self.count >= LANES // 2
            and rules.width == len(rules.waveforms) == 1
            and isinstance(task.source, PlaneWave)
            and (self._lines is None or len(rules.stack.shells) == 1)
        )

    def solve(self, points: Array, harmonic: Any, order: Any) -> list[tuple[Array, Array]]:
        """Fill `totals` for some points, and return their scattering in blocks."""
        rules = self.rules
        if len(points) == 1:
            job = Job(points, _only(harmonic), _only(order))
            if rules.is_small(job.harmonic, job.order):
                return [self._run(job)]
        jobs, most_work, most_memory = [], 0.0, 1.0
        for group in (
            [Job(points, 0, int(np.max(order)))] if rules.static else _grouped(points, harmonic, order)
        ):
            work, memory = rules.work(*group[1:]), rules.memory(*group[1:])
            what = f"solving one point with max_harmonic={group.harmonic} and max_order={group.order}"
            check_memory(memory, what, "lower max_harmonic or max_order")
            most_work, most_memory = max(most_work, work), max(most_memory, memory)
            jobs += self._static_jobs(points, order) if rules.static else self._jobs(group, work)
        threads = min(self.task.workers or cores(), int(MAX_BYTES // most_memory))
        return run_all(self._run, jobs, threads, most_work > _LENGTHY)

    def part(self, job: Job) -> tuple[Stack, HarmonicGrid, Source]:
        """The model of a job's points, at its truncation."""
        sphere, grid, source = self.task.part(job.points)
        stack = self.rules.stack if sphere is self.task.sphere else stack_of(sphere, grid)
        return stack, grid._resized(job.harmonic), source

    def suits_chain(self, job: Job) -> bool:
        """Whether to try continued fractions."""
        return self._chained and (2 * job.harmonic + 1) * job.order <= _LARGEST_CHAIN

    def totals_of(self, points: Array) -> Array:
        return self.totals if len(points) == self.count else self.totals[:, points]

    def _jobs(self, group: Job, work: float) -> list[Job]:
        """Split points of one truncation: into whole packs, unless each point is large."""
        points = group.points
        if self._lines is not None:
            points = points[np.argsort(self._lines[points], kind="stable")]
        work /= 3 if self.suits_chain(group) else 1
        size = max(_JOB_WORK / work, min(LANES, _LENGTHY / work))  # a job's room is fresh memory, and slow
        size = max(int(min(size, _JOB_BYTES / self.rules.inputs(group.harmonic))), 1)
        size -= size % LANES if size > LANES else 0
        return [group._replace(points=points[i : i + size]) for i in range(0, len(points), size)]

    def _static_jobs(self, points: Array, order: Any) -> list[Job]:
        """Here the lanes of a pack are points, each with its own orders. Like numbers go together."""
        orders, shells = np.full(len(points), order, float), len(self.rules.stack.shells)
        if (orders[1:] < orders[:-1]).any():
            ranking = np.argsort(order.astype(np.min_scalar_type(order.max())), kind="stable")
            points, orders = points[ranking], orders[ranking]
        size = LANES * math.ceil(min(_STATIC_WORK / orders[-1], _STATIC_ENTRIES) / (LANES * shells))
        return [Job(points[i : i + size], 0, orders[i : i + size]) for i in range(0, len(points), size)]

    def _run(self, job: Job) -> tuple[Array, Array]:
        scattering, totals = self._solve(self, job)
        if self.count == 1:
            self.totals = totals
        else:
            self.totals[:, run_of(job.points)] = totals
        return job.points, scattering

    def line(self, job: Job, stack: Stack, grid: HarmonicGrid) -> tuple[Line, Array]:
        """The distinct lines of a job, and the number of each point's line among them."""
        if self._lines is None:
            return line_of(stack, grid, len(job.points)), np.arange(len(job.points))
        _, first, lines = np.unique(self._lines[job.points], return_index=True, return_inverse=True)
        sphere, grid, _ = self.task.part(job.points[first])
        return line_of(stack_of(sphere, grid), grid._resized(job.harmonic), len(first)), lines


def _only(number: Any) -> int:
    return number if isinstance(number, int) else number.item()


def _shared_lines(task: Task, stack: Stack) -> Array | None:
    """A number for each point's line, if some axis changes only the time-varying sheets or the source."""
    shapes = {part.shape for shell in stack.shells for part in shell if part is not None}
    hosts = np.shape(task.sphere.host_eps_r), np.shape(task.sphere.host_mu_r)
    shape = np.broadcast_shapes(task.grid.shape, *hosts, *shapes)
    if math.prod(shape) == math.prod(task.shape):
        return None
    return np.broadcast_to(np.arange(math.prod(shape)).reshape(shape), task.shape).ravel()


def _grouped(points: Array, harmonic: Any, order: Any) -> list[Job]:
    """Gather the points that have the same truncation."""
    if isinstance(order, int):
        return [Job(points, harmonic, order)]
    key = np.left_shift(harmonic, 32, dtype=np.int64) + order
    ranking = np.argsort(key, kind="stable")
    starts = np.flatnonzero(np.diff(key[ranking], prepend=-1))
    groups = zip(np.split(points[ranking], starts[1:]), key[ranking[starts]].tolist(), strict=True)
    return [Job(members, *divmod(both, 1 << 32)) for members, both in groups]
