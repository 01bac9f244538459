"""Solving a sphere on its radial lines."""

from typing import Any

import numpy as np

from sphline.base.checks import Array
from sphline.base.errors import ConvergenceWarning, warn
from sphline.base.limits import check_memory
from sphline.sphere import powers
from sphline.sphere.batch import Batch
from sphline.sphere.efficiencies import Efficiencies
from sphline.sphere.packing import stack_of
from sphline.sphere.result import SphereResult
from sphline.sphere.sources import PlaneWave
from sphline.sphere.task import Task
from sphline.sphere.truncation import SAFETY, Truncation


def solve_sphere(task: Task) -> SphereResult:
    found = _efficiencies(_without_idle_axes(task))
    found.warn_outside_tables(task)
    return SphereResult(task, found)


def _without_idle_axes(task: Task) -> Task:
    """A lone plane wave has the same efficiencies whatever its direction, polarization and amplitude."""
    if not (task.source.shape and isinstance(task.source, PlaneWave)):
        return task
    shape = np.broadcast_shapes(task.sphere.shape, task.grid.shape)
    return task._replace(source=PlaneWave(harmonic=task.source.harmonic), shape=shape)


def _efficiencies(task: Task) -> Efficiencies:
    rules = Truncation(task, stack_of(task.sphere, task.grid))
    batch = Batch(task, rules)
    harmonic: Any = rules.first_harmonic()
    order = rules.first_order()
    if task.max_order is not None and (task.max_harmonic is not None or not rules.waveforms):
        blocks = batch.solve(np.arange(batch.count), harmonic, order)
        kept, most_orders = harmonic, order
    else:
        orders = np.full(task.shape, order).ravel()
        harmonics = np.full(batch.count, harmonic)
        if task.max_harmonic is None and rules.waveforms:
            harmonics = rules.affordable(harmonics, orders)
        blocks = _converge(batch, harmonics, orders)
        harmonic, kept, most_orders = harmonics, int(harmonics.max()), int(orders.max())

    kept = kept if task.max_harmonic is None else task.max_harmonic
    totals, errors = batch.totals, rules.errors(batch.totals, harmonic)
    error = np.minimum(errors[0] + errors[1] + errors[2], 1.0)
    if task.max_harmonic is None or task.max_order is None:
        errors[0] *= task.max_harmonic is None
        errors[1] *= task.max_order is None
        _warn_of_shortfall(rules, errors, kept, most_orders)
    found = totals[powers.EXTINCTION], totals[powers.ABSORPTION], totals[powers.PUMP]
    unkept = SAFETY * float(totals[powers.WORST_TAIL].max()) if rules.full else 0.0
    return Efficiencies(task.shape, blocks, *found, error, kept, most_orders, unkept)


def _converge(batch: Batch, harmonics: Array, orders: Array) -> list[tuple[Array, Array]]:
    """Raise each point's truncations, in place, until they suffice. Only points that need it run again."""
    blocks: list[tuple[Array, Array]] = []
    pending, harmonic, order = np.arange(batch.count), harmonics, orders
    while True:
        if batch.count > 1:
            size = 16.0 * float(harmonics.sum())
            check_memory(
                size, "the efficiencies of all harmonics", "solve fewer points at once, or use sweep"
            )
        found = batch.solve(pending, harmonic, order)
        wider, deeper = batch.rules.grown(batch.totals.take(pending, axis=1), harmonic, order)
        if wider is harmonic and deeper is order:
            return blocks + found
        again = (wider > harmonic) | (deeper > order)
        if not (count := np.count_nonzero(again)):
            return blocks + found
        if count < len(pending):
            done = np.zeros(batch.count, bool)
            done[pending] = ~again
            blocks += [(points[done[points]], block[done[points]]) for points, block in found]
        pending, harmonic, order = pending[again], wider[again], deeper[again]
        harmonics[pending], orders[pending] = harmonic, order


def _warn_of_shortfall(rules: Truncation, errors: Array, harmonic: int, order: int) -> None:
    error, tol = errors.sum(axis=0), rules.task.tol
    worst = error.argmax()
    if error[worst] <= tol:
        return
    harmonics, orders, rounding = errors[:, worst]
    if rounding > max(harmonics, orders):
        mend = (
            "Rounding sets this limit, or the sampling of a waveform, or a pump near oscillation: raise tol"
        )
    elif orders > harmonics:
        mend = "More orders would pass the limits: raise tol, or move the source away from the surface"
    elif rules.full:
        mend = "A waveform with jumps or corners converges slowly: raise tol, or give max_harmonic"
    else:
        mend = "Raise tol, or give max_harmonic; a sharp waveform or a sphere near oscillation needs many"
    where = f" at {np.count_nonzero(error > tol)} of {error.size} points" if rules.task.shape else ""
    warn(
        f"tol={tol:g} was not met{where}: the error estimate is {min(error[worst], 1):.1e} with "
        f"max_harmonic={harmonic} and max_order={order}. {mend}",
        ConvergenceWarning,
    )
