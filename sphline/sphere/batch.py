"""Solving many points, each at its own truncation, in jobs that share the cores."""

import math
from typing import Any, NamedTuple

import numpy as np

from sphline.base.checks import Array
from sphline.base.errors import InputError
from sphline.base.limits import MAX_BYTES, check_memory
from sphline.base.threads import cores, run_all
from sphline.conversion.grid import HarmonicGrid
from sphline.network.lumped import Reactive
from sphline.sphere import powers
from sphline.sphere.line import Line
from sphline.sphere.packing import Stack, equations_of, lighting_of, line_of, lossless, stack_of
from sphline.sphere.powers import find_powers
from sphline.sphere.task import Task
from sphline.sphere.truncation import Truncation
from sphline.waves.lanes import LANES

# A job is large enough to hide its set-up in Python, and small enough for Ctrl-C.
_JOB_WORK = 3e6
_JOB_BYTES = 200e6  # of the tables of one pack of points
_LENGTHY = 3e7


class Job(NamedTuple):
    points: Array  # flat numbers
    harmonic: int
    order: int


class Batch:
    """The points of a task, and the totals that have been found for them so far."""

    def __init__(self, task: Task, rules: Truncation) -> None:
        self.task, self.rules = task, rules
        self.count = math.prod(task.shape)
        self.totals = np.empty((powers.TOTALS, self.count))
        self._lines = _shared_lines(task, rules.stack) if self.count > 1 else None

    def solve(self, points: Array, harmonic: Any, order: Any) -> list[tuple[Array, Array]]:
        """Fill `totals` for some points, and return their scattering in blocks."""
        rules, groups = self.rules, _grouped(points, harmonic, order)
        if len(points) == 1 and rules.is_small(groups[0].harmonic, groups[0].order):
            return [self._run(groups[0])]
        jobs, most_work, most_memory = [], 0.0, 1.0
        for group in groups:
            work, memory = rules.work(*group[1:]), rules.memory(*group[1:])
            what = f"solving one point with max_harmonic={group.harmonic} and max_order={group.order}"
            check_memory(memory, what, "lower max_harmonic or max_order")
            most_work, most_memory = max(most_work, work), max(most_memory, memory)
            members = group.points
            if self._lines is not None:
                members = members[np.argsort(self._lines[members], kind="stable")]
            size = _job_size(work, memory)
            jobs += [group._replace(points=members[i : i + size]) for i in range(0, len(members), size)]
        threads = min(self.task.workers or cores(), int(MAX_BYTES // most_memory))
        return run_all(self._run, jobs, threads, most_work > _LENGTHY)

    def _run(self, job: Job) -> tuple[Array, Array]:
        scattering, totals = self._solved(job)
        if self.rules.full:
            spare = job.harmonic - self.rules.farthest
            coarse = self._solved(job._replace(harmonic=job.harmonic - spare + spare // 2))
            totals[powers.WORST_TAIL] = totals[powers.HARMONIC_TAIL]
            totals[powers.HARMONIC_TAIL] = _change(*coarse, scattering, totals) if spare > 1 else 1
        if self.count == 1:
            self.totals = totals
        else:
            self.totals[:, job.points] = totals
        return job.points, scattering

    def _solved(self, job: Job) -> tuple[Array, Array]:
        task, count = self.task, len(job.points)
        sphere, grid, source = task.part(job.points)
        grid = grid._resized(job.harmonic)
        stack = stack_of(sphere, grid) if task.shape else self.rules.stack
        line, lines = self._line(job, stack, grid)
        equations, lighting = equations_of(stack, grid), lighting_of(source, sphere, grid, job.order)
        scattering, totals = np.empty((count, grid.size)), np.empty((powers.TOTALS, count))
        clear, edge = lossless(line, line.nodes.item(0) + 1), self.rules.edge(job.harmonic)
        failed = find_powers(line, lines, clear, equations, lighting, edge, scattering, totals)
        if failed >= 0:
            raise InputError(_failure(task, job.points[failed]))
        if len(task.driven) == 1 and _only_reactances(stack):
            _balance_photons(scattering, totals, grid, lighting.driven[0], lossless(line, 0)[lines])
        return scattering, totals

    def _line(self, job: Job, stack: Stack, grid: HarmonicGrid) -> tuple[Line, Array]:
        """The distinct lines of a job, and the number of each point's line among them."""
        if self._lines is None:
            return line_of(stack, grid, len(job.points)), np.arange(len(job.points))
        _, first, lines = np.unique(self._lines[job.points], return_index=True, return_inverse=True)
        sphere, grid, _ = self.task.part(job.points[first])
        return line_of(stack_of(sphere, grid), grid._resized(job.harmonic), len(first)), lines


def _job_size(work: float, memory: float) -> int:
    """The number of points in a job: whole packs of them, unless each is large."""
    if LANES * memory > _JOB_BYTES or work > _JOB_WORK:
        return 1
    return LANES * math.ceil(_JOB_WORK / (LANES * work))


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
    if len(points) == 1:
        return [Job(points, harmonic.item(), order.item())]
    key = np.left_shift(harmonic, 32, dtype=np.int64) + order
    ranking = np.argsort(key, kind="stable")
    starts = np.flatnonzero(np.diff(key[ranking], prepend=-1))
    groups = zip(np.split(points[ranking], starts[1:]), key[ranking[starts]].tolist(), strict=True)
    return [Job(members, *divmod(both, 1 << 32)) for members, both in groups]


def _change(coarse: Array, coarse_totals: Array, fine: Array, fine_totals: Array) -> Array:
    """The largest change in scattering or extinction between two truncations, relative to the largest."""
    added = (fine.shape[1] - coarse.shape[1]) // 2
    before = np.column_stack([np.pad(coarse, ((0, 0), (added, added))), coarse_totals[powers.EXTINCTION]])
    after = np.column_stack([fine, fine_totals[powers.EXTINCTION]])
    return np.abs(after - before).max(axis=1) / (np.abs(after).max(axis=1) + np.finfo(float).tiny)


def _only_reactances(stack: Stack) -> bool:
    for sheet in stack.varying.values():
        for leaf in sheet._leaves():
            if not isinstance(leaf, Reactive):
                return False
    return bool(stack.varying)


def _balance_photons(
    scattering: Array, totals: Array, grid: HarmonicGrid, driven: int, lossless: Array
) -> None:
    """Where nothing is lossy, take the power that the drive loses from the Manley–Rowe relation.

    In a small sphere it is too little of the reactive power to be found from voltage and current.
    """
    converted = scattering.copy()
    converted[:, driven] = 0
    inflow = (converted * grid._nonzero[..., driven, None] / grid._nonzero).sum(axis=1)
    totals[powers.EXTINCTION, lossless] = (scattering[:, driven] + inflow)[lossless]
    totals[powers.PUMP, lossless] = (converted.sum(axis=1) - inflow)[lossless]
    totals[powers.ABSORPTION, lossless] = totals[powers.REACTIVE, lossless] = 0


def _failure(task: Task, point: int) -> str:
    where = f" at index {tuple(map(int, np.unravel_index(point, task.shape)))}" if task.shape else ""
    return (
        f"the sphere has no finite steady state{where}: it is on the threshold of oscillation, or a material "
        "or element is too large or too small to compute with"
    )
