"""Solving a sphere whose layers vary, in the steps of docs/layers.md."""

import numpy as np

from sphline.sphere.results.sphere_result import SphereResult
from sphline.sphere.solver.task import Task
from sphline.sphere.varying.batch import gathered
from sphline.sphere.varying.convergence import Convergence
from sphline.sphere.varying.result import Deferred, VaryingResult


def solve_varying(task: Task) -> SphereResult:
    """Solve a task whose sphere has a layer that varies, and whose grid has a modulation."""
    solved = Convergence(task)
    blocks, rules = solved.blocks, solved.rules
    harmonic, order = max(block.harmonic for block in blocks), max(block.order for block in blocks)
    solved.warn_of_shortfall(harmonic, order)

    scattering = [(block.points, block.powers.scattering) for block in blocks]
    extinction = gathered([(block.points, block.powers.extinction) for block in blocks])
    later, beyond = np.empty(0), rules.farthest if rules.jumps else None
    found = Deferred(
        task.shape, scattering, extinction, later, later, later, harmonic, order, tail_beyond=beyond
    )
    found.solved = solved
    found.warn_outside_tables(task)
    return VaryingResult(task, found)
