"""Running chunks on a Dask cluster. Results come back here, so the workers need no shared disk."""

import itertools
import pickle
import reprlib
from collections.abc import Generator, Iterator
from typing import Any

from sphline.base.errors import InputError, require
from sphline.sweep.axes import Tiling, described, shape_of
from sphline.sweep.plan import FAILURE, SOLVED, Chunk, Plan, cause

_QUEUED = 3  # chunks in flight for each thread, which bounds the memory that results can take


def checked_client(client: Any) -> Any:
    if not isinstance(client, require("distributed", "dask").Client):
        raise InputError(f"client must be a dask.distributed.Client, but is {reprlib.repr(client)}")
    if client.status != "running":
        raise InputError(f"client is {client.status}; give one that is running")
    return client


def threads_of(client: Any) -> int:
    return max(1, sum(client.nthreads().values()))


def solve_on(
    client: Any, plan: Plan, tiling: Tiling, jobs: Iterator[tuple[int, Chunk | None]]
) -> Generator[tuple[int, Chunk]]:
    """Yield chunks as they finish. Dask gives those of a lost worker to the others."""
    distributed = require("distributed", "dask")
    try:
        packed = require("cloudpickle", "dask").dumps((plan, tiling))
    except Exception as error:
        raise InputError(
            f"the sweep cannot be sent to the workers ({cause(error)}); open files and the like inside build"
        ) from error
    # A task, as scattered data would be lost with the worker that held it.
    shared = client.submit(bytes, packed, pure=False)
    flying: dict[Any, tuple[int, Chunk | None]] = {}
    finished, room = distributed.as_completed(loop=client.loop), 0
    try:
        for count in itertools.count():
            if count % max(room, 1) == 0:  # a cluster may grow
                room = _QUEUED * threads_of(client)
            for job in itertools.islice(jobs, max(0, room - len(flying))):
                future = client.submit(_solve_chunk, shared, pickle.dumps(job), pure=False)
                flying[future] = job
                finished.add(future)
            if not flying:
                return
            future = next(finished)
            try:
                chunk = future.result()
            except distributed.KilledWorker as error:
                chunk = _lost(plan, tiling, *flying[future], error)
            yield flying.pop(future)[0], chunk
    finally:
        if client.status == "running":
            client.cancel([*flying, shared])


def _solve_chunk(packed: bytes, job: bytes) -> Chunk:
    (plan, tiling), (number, earlier) = pickle.loads(packed), pickle.loads(job)
    return plan.solve(tiling.box(number), earlier)


def _lost(plan: Plan, tiling: Tiling, number: int, earlier: Chunk | None, error: Exception) -> Chunk:
    """A chunk that Dask gave up on, as one worker after another died while running it."""
    box, why = tiling.box(number), "KilledWorker: workers kept dying on this chunk; try a smaller chunk_size"
    if plan.strict:
        raise InputError(f"at {described(plan.recipe.axes, box)}: {why}") from error
    chunk = earlier or plan.blank(shape_of(box))
    chunk.arrays[FAILURE][~chunk.arrays[SOLVED]] = why
    return chunk
