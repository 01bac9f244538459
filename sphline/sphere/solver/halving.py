"""The error of a sharp waveform, whose tail says little: the change from a solve with half the harmonics.

The error ripples as it falls, so a solve with a quarter guards against a change that is small by luck.
"""

from collections.abc import Callable
from functools import partial
from typing import TypeAlias

import numpy as np

from sphline.base.checks import Array
from sphline.base.limits import MAX_BYTES
from sphline.base.threads import cores, run_all
from sphline.sphere.solver.batch import Batch, Job, Powers
from sphline.sphere.solver.kernels.totals import ABSORPTION, EXTINCTION, HARMONIC_TAIL, PUMP
from sphline.sphere.solver.truncation import SAFETY

Method: TypeAlias = Callable[[Batch, Job], Powers]

_BALANCE = [EXTINCTION, ABSORPTION, PUMP]
_TINY = 1e-300
_FEW = 512  # harmonics. Fewer get a wide margin, and more a third solve, as do all before stopping.


def judged_by_halving(solve: Method) -> Method:
    """The same method, with the measured error in place of the tail of the harmonics."""

    def judged(batch: Batch, job: Job) -> Powers:
        task, farthest = batch.task, batch.rules.farthest
        spare, error = job.harmonic - farthest, np.ones(len(job.points))
        jobs = [job._replace(harmonic=farthest + spare // part) for part in (1, 2, 4)]
        if spare > _FEW:  # a lone point has the other cores to itself
            alone = batch.count == 1 and batch.rules.memory(job.harmonic, job.order) < MAX_BYTES / 2
            found = run_all(partial(solve, batch), jobs, min(task.workers or cores(), 2) if alone else 1)
        else:
            found = [solve(batch, each) for each in jobs[: 1 + (spare > 1)]]
        scattering, totals = found[0]
        if spare > 1:
            # The change is about three times the error, but two truncations may agree by chance.
            margin = min(1.5 + 150 / spare, 6) if spare <= _FEW else 1.25
            error = margin * _change(found[1], found[0])
            if spare <= _FEW and task.max_harmonic is None and error.min() < task.tol:
                found.append(solve(batch, jobs[2]))
            if len(found) > 2:
                error = np.maximum(
                    error, margin * _change(found[2], found[1]) / (4 if batch.rules.jumps else 16)
                )
            if batch.rules.jumps:  # the allowance for the harmonics beyond must not pass for gain
                heat = totals[ABSORPTION]
                heat[(heat < 0) & (-heat < error * np.abs(totals[EXTINCTION]) / 2)] = 0
        totals[HARMONIC_TAIL] = error / SAFETY
        return scattering, totals

    return judged


def _change(coarse: Powers, fine: Powers) -> Array:
    """The largest change in any efficiency between two truncations, relative to the largest."""
    added = (fine[0].shape[1] - coarse[0].shape[1]) // 2
    before = np.hstack([np.pad(coarse[0], ((0, 0), (added, added))), coarse[1][_BALANCE].T])
    after = np.hstack([fine[0], fine[1][_BALANCE].T])
    return np.abs(after - before).max(axis=1) / (np.abs(after).max(axis=1) + _TINY)
