"""Solving a sphere on its radial lines, in the steps of docs/method.md."""

import numpy as np

from sphline.base.errors import InputError
from sphline.sphere.model.sources import PlaneWave
from sphline.sphere.results.efficiencies import Efficiencies
from sphline.sphere.results.sphere_result import SphereResult
from sphline.sphere.solver.batch import Batch, Job, Powers
from sphline.sphere.solver.convergence import converge
from sphline.sphere.solver.halving import judged_by_halving
from sphline.sphere.solver.iteration import is_iterated, iterate_lit
from sphline.sphere.solver.kernels import power_flow
from sphline.sphere.solver.kernels.junctions import UNSOLVED
from sphline.sphere.solver.kernels.power_flow import find_powers
from sphline.sphere.solver.kernels.static import find_static_powers
from sphline.sphere.solver.packing import (
    lighting_of,
    lossless,
    sheets_of,
    shells_of,
    stack_of,
)
from sphline.sphere.solver.photons import balance_photons, only_reactances
from sphline.sphere.solver.task import Task
from sphline.sphere.solver.truncation import Truncation
from sphline.sphere.varying.solve import solve_varying


def solve_sphere(task: Task) -> SphereResult:
    """Choose the truncations, find the powers, and repeat with more for the points that miss `tol`."""
    if task.sphere._varies and task.grid.modulation is not None:
        return solve_varying(task)
    reduced = _without_idle_axes(task)
    rules = Truncation(reduced, stack_of(task.sphere, task.grid))
    method = _static_powers if rules.static else judged_by_halving(_powers) if rules.full else _powers
    batch = Batch(reduced, rules, method)
    blocks, error, max_harmonic, max_order = converge(batch)

    totals = batch.totals
    balance = totals[power_flow.EXTINCTION], totals[power_flow.ABSORPTION], totals[power_flow.PUMP]
    tail = rules.full, rules.farthest if rules.jumps else None
    found = Efficiencies(reduced.shape, blocks, *balance, error, max_harmonic, max_order, *tail)
    found.warn_outside_tables(task)
    return SphereResult(task, found)


def _powers(batch: Batch, job: Job) -> Powers:
    """The method itself, for some points at one truncation."""
    task, rules, count = batch.task, batch.rules, len(job.points)
    sphere, grid, source = task.part(job.points)
    grid = grid._resized(job.harmonic)
    stack = stack_of(sphere, grid) if task.shape else rules.stack

    line, lines = batch.line(job, stack, grid)  # the static line
    lighting = lighting_of(source, sphere, grid, job.order)  # the source

    # The sheets. The kernel solves their junctions by elimination, unless a sharp waveform needs iteration.
    if rules.full and is_iterated(stack, grid):
        equations, solved, unsettled, effort = iterate_lit(stack, grid, line, lines, lighting, rules.residual)
        rules.efforts.append(effort)
    else:
        equations, solved, unsettled = sheets_of(stack, grid).equations(), UNSOLVED, None

    # The junctions, and then the powers.
    scattering, totals = np.empty((count, grid.size)), np.empty((power_flow.TOTALS, count))
    clear, edge, weights = (
        lossless(line, line.nodes.item(0) + 1),
        rules.edge(job.harmonic),
        rules.weights(job.harmonic),
    )
    failed = find_powers(line, lines, clear, equations, lighting, edge, weights, solved, scattering, totals)
    if failed >= 0:
        raise InputError(_failure(task, job.points[failed]))
    if unsettled is not None:
        totals[power_flow.AMPLIFIED] += unsettled
    if len(task.driven) == 1 and only_reactances(stack):
        balance_photons(scattering, totals, grid, lighting.driven[0], weights, lossless(line, 0)[lines])
    return scattering, totals


def _static_powers(batch: Batch, job: Job) -> Powers:
    """Where nothing varies there are no junctions: a plane wave's powers come straight from the line."""
    (sphere, grid, _), count = batch.task.part(job.points), len(job.points)
    shells = shells_of(stack_of(sphere, grid), grid, count)
    scattering, totals = np.empty((count, 1)), np.zeros((power_flow.TOTALS, count))
    find_static_powers(shells, np.asarray(job.order, float).reshape(-1), scattering, totals)
    if not (finite := np.isfinite(totals[power_flow.EXTINCTION])).all():
        raise InputError(_failure(batch.task, job.points[finite.argmin()]))
    return scattering, totals


def _without_idle_axes(task: Task) -> Task:
    """A lone plane wave has the same efficiencies whatever its direction, polarization and amplitude."""
    if not (task.source.shape and isinstance(task.source, PlaneWave)):
        return task
    shape = np.broadcast_shapes(task.sphere.shape, task.grid.shape)
    return task._replace(source=PlaneWave(harmonic=task.source.harmonic), shape=shape)


def _failure(task: Task, point: int) -> str:
    where = f" at index {tuple(map(int, np.unravel_index(point, task.shape)))}" if task.shape else ""
    return (
        f"the sphere has no finite steady state{where}: it is on the threshold of oscillation, or a material "
        "or element is too large or too small to compute with"
    )
