"""Solving again, with more harmonics or orders, the points that miss the tolerance."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from sphline.base.checks import Array
from sphline.base.errors import ConvergenceWarning, warn
from sphline.base.limits import check_memory
from sphline.sphere.solver.batch import Batch, Job, Powers
from sphline.sphere.solver.kernels import power_flow
from sphline.sphere.solver.lookahead import unseen_over_seen
from sphline.sphere.solver.packing import stack_of
from sphline.sphere.solver.truncation import SAFETY, Truncation


class Converged(NamedTuple):
    blocks: list[tuple[Array, Array]]  # the flat numbers of points with one truncation, and their scattering
    error: Array
    max_harmonic: int
    max_order: int


def converge(batch: Batch) -> Converged:
    """Solve every point to the tolerance, or else warn."""
    task, rules = batch.task, batch.rules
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
        blocks = _grow(batch, harmonics, orders)
        harmonic, kept, most_orders = harmonics, int(harmonics.max()), int(orders.max())

    kept = kept if task.max_harmonic is None else task.max_harmonic
    errors = rules.errors(batch.totals, harmonic)
    error = np.minimum(errors[0] + errors[1] + errors[2], 1.0)
    if task.max_harmonic is None or task.max_order is None:
        errors[0] *= task.max_harmonic is None
        errors[1] *= task.max_order is None
        _warn_of_shortfall(rules, errors, kept, most_orders)
    return Converged(blocks, error, kept, most_orders)


def _grow(batch: Batch, harmonics: Array, orders: Array) -> list[tuple[Array, Array]]:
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
        wider, deeper = batch.rules.grown(batch.totals_of(pending), harmonic, order)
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
            "Rounding sets this limit, or the sampling of a waveform, or a sphere near oscillation: raise tol"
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


def judged_by_halving(solve: Callable[[Batch, Job], Powers]) -> Callable[[Batch, Job], Powers]:
    """For a sharp waveform, whose tail says little, make the error the change from half the harmonics."""

    def judged(batch: Batch, job: Job) -> Powers:
        task, rules, spare = batch.task, batch.rules, job.harmonic - batch.rules.farthest
        (scattering, totals), half = solve(batch, job), job.harmonic - spare + spare // 2
        error = np.ones(len(job.points))
        if spare > 1:
            # The change is about three times the error, but few harmonics may agree by chance.
            margin = min(1.5 + 64 / spare, SAFETY)
            error = margin * _change(*solve(batch, job._replace(harmonic=half)), scattering, totals)
            if rules.jumps:  # the allowance for the harmonics beyond must not pass for gain
                heat, largest = totals[power_flow.ABSORPTION], np.abs(totals[power_flow.EXTINCTION])
                heat[(heat < 0) & (-heat < error * largest / 2)] = 0
        for i in np.flatnonzero(error < min(task.tol, 1)) if task.max_harmonic is None else ():
            sphere, grid, _ = task.part(job.points[i : i + 1])
            far = rules.horizon(job.harmonic, grid)
            if far > job.harmonic:
                place = stack_of(sphere, grid), grid._resized(far), job.order, task.driven
                error[i] *= max(1, 2 * unseen_over_seen(*place, half, job.harmonic))
        totals[power_flow.HARMONIC_TAIL] = error / SAFETY
        return scattering, totals

    return judged


def _change(coarse: Array, coarse_totals: Array, fine: Array, fine_totals: Array) -> Array:
    """The largest change in any efficiency between two truncations, relative to the largest."""
    added = (fine.shape[1] - coarse.shape[1]) // 2
    balance = [power_flow.EXTINCTION, power_flow.ABSORPTION, power_flow.PUMP]
    before = np.hstack([np.pad(coarse, ((0, 0), (added, added))), coarse_totals[balance].T])
    after = np.hstack([fine, fine_totals[balance].T])
    return np.abs(after - before).max(axis=1) / (np.abs(after).max(axis=1) + np.finfo(float).tiny)
