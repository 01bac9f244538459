"""Solving a sphere on its radial lines, in the steps of docs/method.md."""

import numpy as np

from sphline.base.errors import InputError
from sphline.compiled.lanes import LANES
from sphline.conversion.grid import HarmonicGrid
from sphline.sphere.model.sources import PlaneWave
from sphline.sphere.results.efficiencies import Efficiencies
from sphline.sphere.results.sphere_result import SphereResult
from sphline.sphere.solver.batch import Batch, Job, Powers
from sphline.sphere.solver.convergence import converge
from sphline.sphere.solver.halving import judged_by_halving
from sphline.sphere.solver.iteration import is_iterated, iterate_lit
from sphline.sphere.solver.kernels import totals as rows
from sphline.sphere.solver.kernels.chain import Chain, find_chain_powers
from sphline.sphere.solver.kernels.junctions import UNSOLVED
from sphline.sphere.solver.kernels.power_flow import find_powers
from sphline.sphere.solver.kernels.static import find_static_powers
from sphline.sphere.solver.packing import (
    Stack,
    chain_of,
    lighting_of,
    line_of,
    lossless,
    relations_of,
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
    pump = np.zeros(batch.count) if rules.static else totals[rows.PUMP]
    balance = totals[rows.EXTINCTION], totals[rows.ABSORPTION], pump
    tail = rules.full, rules.farthest if rules.jumps else None
    found = Efficiencies(reduced.shape, blocks, *balance, error, max_harmonic, max_order, *tail)
    found.warn_outside_tables(task)
    return SphereResult(task, found)


def _powers(batch: Batch, job: Job) -> Powers:
    """The method itself, for some points at one truncation."""
    rules, (stack, grid, source) = batch.rules, batch.part(job)
    iterated = rules.full and is_iterated(stack, grid)

    # The sheets. One cosine on the surface, as in the paper, has a short way through all the rest.
    relations = [] if iterated else relations_of(stack, grid)
    chain = chain_of(stack, relations) if batch.suits_chain(job) else None
    if chain and not relations[0].pumped and (found := _chain_powers(batch, job, stack, grid, chain)):
        return found

    # The static line, and the source.
    line, lines = batch.line(job, stack, grid)
    lighting = lighting_of(source, stack.sphere, grid, job.order)

    # The junctions. Those of a sharp waveform are iterated here, and others are eliminated in the next step.
    if iterated:
        equations, solved, unsettled, effort = iterate_lit(stack, grid, line, lines, lighting, rules.residual)
        rules.efforts.append(effort)
    else:
        equations, solved, unsettled = sheets_of(relations, grid.size).equations(), UNSOLVED, None

    # The powers.
    scattering, totals = job.room()
    clear = lossless(line, line.nodes.item(0) + 1)
    edge, weights = rules.edge(job.harmonic), rules.weights(job.harmonic)
    failed = find_powers(line, lines, clear, equations, lighting, edge, weights, solved, scattering, totals)
    if failed >= 0:
        raise InputError(_failure(batch.task, job.points[failed]))
    if unsettled is not None:
        totals[rows.AMPLIFIED] += unsettled
    if len(lighting.driven) == 1 and only_reactances(stack):
        balance_photons(scattering, totals, grid, lighting.driven[0], weights, lossless(line, 0)[lines])
    return scattering, totals


def _chain_powers(batch: Batch, job: Job, stack: Stack, grid: HarmonicGrid, chain: Chain) -> Powers | None:
    """By continued fractions, unless they would lose digits."""
    line, powers = line_of(stack, grid, len(job.points)), job.room()
    driven, edge = job.harmonic + batch.task.driven[0], batch.rules.edge(job.harmonic)
    return powers if find_chain_powers(line, chain, driven, job.order, edge, *powers) else None


def _static_powers(batch: Batch, job: Job) -> Powers:
    """Where nothing varies there are no junctions: a plane wave's powers come straight from the line."""
    (stack, grid, _), count = batch.part(job), len(job.points)
    found = np.empty((1 + rows.PUMP, count + -count % LANES))
    orders = np.asarray(job.order, float).reshape(-1)
    if (failed := find_static_powers(shells_of(stack, grid, count), orders, found[0], found[1:])) >= 0:
        raise InputError(_failure(batch.task, job.points[failed]))
    return found[0, :count, None], found[1:, :count]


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
