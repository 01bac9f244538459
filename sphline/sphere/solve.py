"""Solving a sphere on its radial lines, in the steps of docs/method.md."""

from typing import TypeAlias

import numpy as np

from sphline.base.checks import Array
from sphline.base.errors import InputError
from sphline.compiled.lanes import LANES
from sphline.conversion.grid import HarmonicGrid
from sphline.sphere.model.sources import PlaneWave
from sphline.sphere.results.efficiencies import Efficiencies
from sphline.sphere.results.sphere_result import SphereResult
from sphline.sphere.solver.batch import Batch, Job, Powers
from sphline.sphere.solver.convergence import Converged, converge
from sphline.sphere.solver.halving import Method, judged_by_halving
from sphline.sphere.solver.iteration import is_iterated, iterate_lit
from sphline.sphere.solver.kernels import totals as rows
from sphline.sphere.solver.kernels.chain import find_chain_powers
from sphline.sphere.solver.kernels.junctions import UNSOLVED, Equations
from sphline.sphere.solver.kernels.line import Line
from sphline.sphere.solver.kernels.power_flow import Lighting, find_powers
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

# The sheets' equations, their solution if it has been found, and then what its iteration left unsettled.
Junctions: TypeAlias = tuple[Equations, Array, Array | None]


def solve_sphere(task: Task) -> SphereResult:
    """Choose the truncations, find the powers, and repeat with more for the points that miss `tol`."""
    if task.sphere._varies and task.grid.modulation is not None:
        return solve_varying(task)
    reduced = _without_idle_axes(task)
    rules = Truncation(reduced, stack_of(task.sphere, task.grid))
    batch = Batch(reduced, rules, _method(rules))
    converged = converge(batch)
    return SphereResult(task, _efficiencies(task, batch, converged))


def _method(rules: Truncation) -> Method:
    """The way to the powers of some points at one truncation."""
    if rules.static:
        return _static_powers
    return judged_by_halving(_powers) if rules.full else _powers


def _powers(batch: Batch, job: Job) -> Powers:
    """The method itself."""
    if batch.suits_chain(job) and (powers := _chain_powers(batch, job)):
        return powers
    stack, grid, source = batch.part(job)
    line, lines = batch.line(job, stack, grid)  # the static line, of which points may share one
    lighting = lighting_of(source, stack.sphere, grid, job.order)  # the source
    junctions = _junctions(batch.rules, stack, grid, line, lines, lighting)  # the sheets on the line
    powers = _power_flow(batch, job, line, lines, lighting, junctions)
    if len(lighting.driven) == 1 and only_reactances(stack):  # Manley–Rowe, where nothing is lossy
        weights = batch.rules.weights(job.harmonic)
        balance_photons(*powers, grid, lighting.driven[0], weights, lossless(line, 0)[lines])
    return powers


def _junctions(
    rules: Truncation, stack: Stack, grid: HarmonicGrid, line: Line, lines: Array, lighting: Lighting
) -> Junctions:
    """A sharp waveform's are solved here by iteration. The kernel eliminates others, one mode at a time."""
    if not (rules.full and is_iterated(stack, grid)):
        return sheets_of(relations_of(stack, grid), grid.size).equations(), UNSOLVED, None
    equations, solved, unsettled, effort = iterate_lit(stack, grid, line, lines, lighting, rules.residual)
    rules.efforts.append(effort)
    return equations, solved, unsettled


def _power_flow(
    batch: Batch, job: Job, line: Line, lines: Array, lighting: Lighting, junctions: Junctions
) -> Powers:
    """Sum the powers of all modes."""
    (equations, solved, unsettled), (scattering, totals) = junctions, job.room()
    clear = lossless(line, line.nodes.item(0) + 1)
    edge, weights = batch.rules.edge(job.harmonic), batch.rules.weights(job.harmonic)
    failed = find_powers(line, lines, clear, equations, lighting, edge, weights, solved, scattering, totals)
    if failed >= 0:
        raise InputError(_failure(batch.task, job.points[failed]))
    if unsettled is not None:
        totals[rows.AMPLIFIED] += unsettled
    return scattering, totals


def _chain_powers(batch: Batch, job: Job) -> Powers | None:
    """The short way for one cosine on the surface, by continued fractions, or None if it does not serve."""
    stack, grid, _ = batch.part(job)
    relations = relations_of(stack, grid)
    if relations[0].pumped or not (chain := chain_of(stack, relations)):
        return None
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


def _efficiencies(task: Task, batch: Batch, converged: Converged) -> Efficiencies:
    (blocks, error, max_harmonic, max_order), totals, rules = converged, batch.totals, batch.rules
    pump = np.zeros(batch.count) if rules.static else totals[rows.PUMP]
    balance = totals[rows.EXTINCTION], totals[rows.ABSORPTION], pump
    tail = rules.full, rules.farthest if rules.jumps else None
    found = Efficiencies(batch.task.shape, blocks, *balance, error, max_harmonic, max_order, *tail)
    found.warn_outside_tables(task)
    return found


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
