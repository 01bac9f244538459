"""Solving a sphere on its radial lines, in the steps of docs/method.md."""

import numpy as np

from sphline.base.errors import InputError
from sphline.sphere.model.sources import PlaneWave
from sphline.sphere.results.efficiencies import Efficiencies
from sphline.sphere.results.sphere_result import SphereResult
from sphline.sphere.solver.batch import Batch, Job, Powers
from sphline.sphere.solver.convergence import change, converge
from sphline.sphere.solver.kernels import power_flow
from sphline.sphere.solver.kernels.power_flow import find_powers
from sphline.sphere.solver.packing import equations_of, lighting_of, lossless, stack_of
from sphline.sphere.solver.photons import balance_photons, only_reactances
from sphline.sphere.solver.task import Task
from sphline.sphere.solver.truncation import SAFETY, Truncation


def solve_sphere(task: Task) -> SphereResult:
    """Choose the truncations, find the powers, and repeat with more for the points that miss `tol`."""
    reduced = _without_idle_axes(task)
    rules = Truncation(reduced, stack_of(task.sphere, task.grid))
    batch = Batch(reduced, rules, _judged_powers if rules.full else _powers)
    blocks, error, max_harmonic, max_order = converge(batch)

    totals = batch.totals
    balance = totals[power_flow.EXTINCTION], totals[power_flow.ABSORPTION], totals[power_flow.PUMP]
    unkept = SAFETY * float(totals[power_flow.WORST_TAIL].max()) if rules.full else 0.0
    found = Efficiencies(reduced.shape, blocks, *balance, error, max_harmonic, max_order, unkept)
    found.warn_outside_tables(task)
    return SphereResult(task, found)


def _powers(batch: Batch, job: Job) -> Powers:
    """The method itself, for some points at one truncation."""
    task, count = batch.task, len(job.points)
    sphere, grid, source = task.part(job.points)
    grid = grid._resized(job.harmonic)
    stack = stack_of(sphere, grid) if task.shape else batch.rules.stack

    line, lines = batch.line(job, stack, grid)  # the static line
    equations = equations_of(stack, grid)  # the sheets
    lighting = lighting_of(source, sphere, grid, job.order)  # the source

    # The junctions, and then the powers.
    scattering, totals = np.empty((count, grid.size)), np.empty((power_flow.TOTALS, count))
    clear, edge = lossless(line, line.nodes.item(0) + 1), batch.rules.edge(job.harmonic)
    failed = find_powers(line, lines, clear, equations, lighting, edge, scattering, totals)
    if failed >= 0:
        raise InputError(_failure(task, job.points[failed]))
    if len(task.driven) == 1 and only_reactances(stack):
        balance_photons(scattering, totals, grid, lighting.driven[0], lossless(line, 0)[lines])
    return scattering, totals


def _judged_powers(batch: Batch, job: Job) -> Powers:
    """For a sharp waveform, whose tail says little, the error is the change from half the harmonics."""
    scattering, totals = _powers(batch, job)
    spare = job.harmonic - batch.rules.farthest
    coarse = _powers(batch, job._replace(harmonic=job.harmonic - spare + spare // 2))
    totals[power_flow.WORST_TAIL] = totals[power_flow.HARMONIC_TAIL]
    totals[power_flow.HARMONIC_TAIL] = change(*coarse, scattering, totals) if spare > 1 else 1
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
