"""Solving again, with more harmonics or orders, the points that miss the tolerance."""

from typing import Any, NamedTuple

import numpy as np

from sphline.base.checks import Array
from sphline.base.errors import ConvergenceWarning, warn
from sphline.base.limits import check_memory
from sphline.sphere.solver.batch import Batch
from sphline.sphere.solver.truncation import Truncation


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
    chosen = task.max_harmonic is None or task.max_order is None
    if task.max_order is not None and (task.max_harmonic is not None or not rules.waveforms):
        blocks = batch.solve(np.arange(batch.count), harmonic, order)
        kept, most_orders = harmonic, order
    else:
        orders = np.full(task.shape, order).ravel()
        if task.max_harmonic is None and rules.waveforms:
            harmonics = rules.affordable(rules.first_harmonics(harmonic), orders)
        else:
            harmonics = np.full(batch.count, harmonic)
        blocks = _grow(batch, harmonics, orders)
        harmonic, kept, most_orders = harmonics, int(harmonics.max()), int(orders.max())

    kept = kept if task.max_harmonic is None else task.max_harmonic
    error = np.minimum(rules.error(batch.totals, harmonic), 1.0)
    if chosen and np.count_nonzero(error > task.tol):
        _warn_of_shortfall(rules, rules.errors(batch.totals, harmonic), kept, most_orders)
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


def _warn_of_shortfall(rules: Truncation, parts: list[Array], harmonic: int, order: int) -> None:
    """A truncation that was given is not blamed."""
    errors = np.array(parts) * [[rules.task.max_harmonic is None], [rules.task.max_order is None], [True]]
    error, tol = errors.sum(axis=0), rules.task.tol
    worst = error.argmax()
    if error[worst] <= tol:
        return
    harmonics, orders, rounding = errors[:, worst]
    if rounding > max(harmonics, orders):
        stalled = ", or an iteration that stalls, as for a very small sphere" * rules.full
        mend = "Rounding sets this limit, or the sampling of a waveform, or a pump near oscillation"
        mend += f"{stalled}: raise tol"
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
