"""Solving many points at one truncation, in jobs that share the cores, and what that costs."""

import math
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from sphline.base.checks import Array
from sphline.base.limits import MAX_BYTES, check_memory
from sphline.base.threads import cores, run_all
from sphline.sphere.model.parts import Layer
from sphline.sphere.model.sources import Source
from sphline.sphere.solver.task import Task
from sphline.sphere.varying.line import Line

T = TypeVar("T")

_JOB_ENTRIES = 250_000  # of the vectors of a job: enough to hide its set-up in Python
_WORTH_A_JOB = 32  # points
_JOB_WORK = 3e8  # a job is small enough for Ctrl-C
_EIGENWAVES = 60  # the work of finding them, in cubes of the number of harmonics


class Batch:
    """The points of a task. Work is counted in the cubes of the sizes of systems, at 0.1 to 1 ns each."""

    def __init__(self, task: Task) -> None:
        self.task, self.count = task, math.prod(task.shape)
        layers = [part for part in task.sphere.parts if isinstance(part, Layer) and part._varies]
        media = [getattr(layer, name) for layer in layers for name in ("eps_r", "mu_r", "conductivity")]
        shape = np.broadcast_shapes(task.grid.shape, *(getattr(medium, "shape", ()) for medium in media))
        # Points with one number here have the same eigenwaves.
        self._media = np.broadcast_to(np.arange(math.prod(shape)).reshape(shape), task.shape).ravel()
        self._layers, self._shells = len(layers), len(task.sphere._shells())
        sphere, grid, _ = task.part(np.zeros(1, np.intp))
        self._blocks = Line.blocks(sphere, grid)
        self._columns = len(task.driven)

    def map(
        self, read: Callable[[Line, Source, int], T], points: Array, harmonic: int, order: int
    ) -> list[tuple[Array, T]]:
        """The places among `points` of each job, and what was read from its line."""
        memory, work = self.memory(harmonic, order), self.work(harmonic, order)
        what = f"solving one point with max_harmonic={harmonic} and max_order={order}"
        check_memory(memory, what, "lower max_harmonic or max_order")
        entries = 2 * order * (2 * harmonic + 1) * self._columns * (3 * self._shells - 2)
        size = max(1, int(min(_JOB_ENTRIES / entries, _JOB_WORK / work, MAX_BYTES / 16 / memory)))
        places = np.argsort(self._media[points], kind="stable")

        def run(job: Array) -> tuple[Array, T]:
            sphere, grid, source = self.task.part(points[job])
            return job, read(Line(sphere, grid._resized(harmonic)), source, order)

        # Where many points have one medium, they make jobs of their own.
        starts = np.flatnonzero(np.diff(self._media[points[places]])) + 1
        groups = np.split(places, starts) if len(places) > _WORTH_A_JOB * len(starts) else [places]
        jobs = [job for group in groups for job in np.array_split(group, math.ceil(len(group) / size))]
        threads = min(self.task.workers or cores(), int(MAX_BYTES // (size * memory)))
        return run_all(run, jobs, threads, work > 10 * _JOB_WORK)

    def work(self, harmonic: int, order: int) -> float:
        """For one point."""
        cubes = min(self._blocks**3, 50 * self._blocks)
        return (2.0 * harmonic + 1) ** 3 * (_EIGENWAVES * self._layers + 2 * order * cubes)

    def memory(self, harmonic: int, order: int) -> float:
        """The bytes for one point."""
        size = 2.0 * harmonic + 1
        matrices = 12 * self._layers + self._blocks * min(self._blocks, 12)
        vectors = 2 * order * (12 * self._shells + self._blocks * (10 + 6 * self._columns))
        return 16 * size * (size * matrices + vectors)


def gathered(found: list[tuple[Array, Any]]) -> Array:
    """Put together the arrays, with the point first, that `Batch.map` gave."""
    values = np.empty((sum(len(job) for job, _ in found), *np.shape(found[0][1])[1:]))
    for job, own in found:
        values[job] = own
    return values
