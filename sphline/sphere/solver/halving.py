"""The error of a sharp waveform, whose tail says little: the change from a solve with half the harmonics."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from sphline.base.checks import Array
from sphline.sphere.solver.batch import Batch, Job, Powers
from sphline.sphere.solver.kernels.totals import ABSORPTION, EXTINCTION, HARMONIC_TAIL, PUMP
from sphline.sphere.solver.truncation import SAFETY

Method: TypeAlias = Callable[[Batch, Job], Powers]

_BALANCE = [EXTINCTION, ABSORPTION, PUMP]
_TINY = 1e-300
_FEW = 512  # harmonics, up to which a third solve costs little, and is made before stopping


def judged_by_halving(solve: Method) -> Method:
    """The same method, with the measured error in place of the tail of the harmonics."""

    def judged(batch: Batch, job: Job) -> Powers:
        task, farthest = batch.task, batch.rules.farthest
        (scattering, totals), spare = solve(batch, job), job.harmonic - farthest
        error = np.ones(len(job.points))
        if spare > 1:
            half = solve(batch, job._replace(harmonic=farthest + spare // 2))
            # The change is about three times the error, but few harmonics may agree by chance.
            margin = min(1.5 + 150 / spare, 6)
            error = margin * _change(half, (scattering, totals))
            if task.max_harmonic is None and spare <= _FEW and error.min() < task.tol:
                quarter = solve(batch, job._replace(harmonic=farthest + spare // 4))
                error = np.maximum(error, margin * _change(quarter, half) / (4 if batch.rules.jumps else 16))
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
