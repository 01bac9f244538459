"""The error of a sharp waveform, whose tail says little: the change from a solve with half the harmonics.

The error ripples as it falls, so a solve with a quarter guards against a change that is small by luck.

It falls as 1/K² only once K resolves the transients that follow a jump, and a change is weighted until then.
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
from sphline.sphere.solver.lookahead import Transients, transients
from sphline.sphere.solver.truncation import SAFETY

Method: TypeAlias = Callable[[Batch, Job], Powers]

_BALANCE = [EXTINCTION, ABSORPTION, PUMP]
_TINY = 1e-300
_RESOLVED = 6  # times the harmonic of a transient
_SLOWEST = 4  # times the usual error: short of a slow transient it falls as 1/√K
_STORED = 2  # the most that the field around a sphere holds, in what strikes it while a wave crosses it
_FEW = 512  # harmonics. Fewer get a wide margin, and are not worth a second core.


def judged_by_halving(solve: Method) -> Method:
    """The same method, with the measured error in place of the tail of the harmonics."""

    def judged(batch: Batch, job: Job) -> Powers:
        task, farthest = batch.task, batch.rules.farthest
        spare, error = job.harmonic - farthest, np.ones(len(job.points))
        parts = (1, 2, 4) if spare >= 4 else (1, 2) if spare > 1 else (1,)
        jobs = [job._replace(harmonic=farthest + spare // part) for part in parts]
        # A lone point has the other cores to itself.
        alone = spare > _FEW and batch.count == 1 and batch.rules.memory(*job[1:]) < MAX_BYTES / 2
        found = run_all(partial(solve, batch), jobs, min(task.workers or cores(), 2) if alone else 1)
        scattering, totals = found[0]
        if spare > 1:
            # The change is about three times the error, but two truncations may agree by chance.
            margin = min(1.5 + 150 / spare, 6) if spare <= _FEW else 1.25
            unresolved = transients(*batch.part(job)[:2]) if batch.rules.jumps else None
            error = margin * _error(found[1], found[0], unresolved, job.harmonic)
            if len(found) > 2:
                guard = margin * _error(found[2], found[1], unresolved, job.harmonic)
                error = np.maximum(error, guard / (4 if batch.rules.jumps else 16))
            if batch.rules.jumps:  # the allowance for the harmonics beyond must not pass for gain
                heat = totals[ABSORPTION]
                heat[(heat < 0) & (-heat < error * np.abs(totals[EXTINCTION]) / 2)] = 0
        totals[HARMONIC_TAIL] = error / SAFETY
        return scattering, totals

    return judged


def _error(coarse: Powers, fine: Powers, unresolved: Transients | None, harmonic: int) -> Array:
    """The largest change in any efficiency between two truncations, relative to the largest.

    It is weighted for the transients that lie beyond `harmonic`.
    """
    added = (fine[0].shape[1] - coarse[0].shape[1]) // 2
    before = np.hstack([np.pad(coarse[0], ((0, 0), (added, added))), coarse[1][_BALANCE].T])
    after = np.hstack([fine[0], fine[1][_BALANCE].T])
    changes, largest = np.abs(after - before), np.abs(after).max(axis=1) + _TINY
    change = changes.max(axis=1)
    if unresolved is None:
        return change / largest
    slow, pumped, crossing = (_RESOLVED * each / harmonic for each in unresolved)
    most = np.minimum(1 + slow, _SLOWEST) * change
    # A pump's or a cavity's energy is misplaced whole, and a change shows only the share that K has reached.
    pump = (1 + pumped) * changes[:, -1]
    cavity = np.minimum(2 * np.maximum(crossing - 1, 0) * change, _STORED / unresolved.crossing)
    return (np.maximum(most, pump) + cavity) / largest
