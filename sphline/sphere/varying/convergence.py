"""How many harmonics and orders each point needs, and the error that they leave.

The outermost harmonics alone cannot vouch for a truncation, since the layer may resonate just beyond them, at
a frequency that the modulation itself has shifted. So the error is measured, by the change from a solve with
two thirds of the harmonics, and the wider answer is kept only if its own outermost harmonics are far below
the tolerance. A sharp waveform never gets them there, and `lookahead` looks further for it.
"""

import math
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from sphline.base.checks import Array
from sphline.base.errors import ConvergenceWarning, warn
from sphline.base.limits import MAX_BYTES, MAX_HARMONIC, MAX_ORDER
from sphline.conversion.ranges import values_within
from sphline.materials.dispersion import Oscillators
from sphline.sphere.model.parts import Layer
from sphline.sphere.solver.packing import stack_of
from sphline.sphere.solver.task import Task
from sphline.sphere.solver.truncation import SAFETY, Truncation
from sphline.sphere.varying.batch import Batch, gathered
from sphline.sphere.varying.lookahead import unseen_over_tail
from sphline.sphere.varying.powers import NOTHING, Powers, powers_of, supplied

_OCTAVE = 12  # times the tail of a sharp waveform: four times the power of its outermost octave
_RESONANT = 1000  # times a tail, to cover a resonance beyond it
# An automatic truncation stops at these amounts of `Batch.work`, for a point and for a whole batch.
_SMOOTH_WORK, _SHARP_WORK = (1e11, 1e12), (1e10, 1e11)
_ALWAYS_ALLOWED = 32  # harmonics beyond the driven ones, however large the batch


class Block(NamedTuple):
    """Points that ended with one truncation."""

    points: Array
    harmonic: int
    order: int
    powers: Powers
    change: Array | None  # the error from the harmonics, unless their number was given


def rules_of(task: Task) -> Truncation:
    """The static line's rules for the first truncation, told of the layers' waveforms too."""
    stack = stack_of(task.sphere, task.grid)
    layers = [
        body for body, _ in stack.shells if isinstance(body, Layer) and task.grid.modulation is not None
    ]
    own = [waveform for layer in layers if layer._varies for waveform in layer._waveforms()]
    return Truncation(task, stack._replace(waveforms=[*stack.waveforms, *own]))


class Convergence:
    """Solves a task. Errors have three rows: from the harmonics, from the orders and from rounding."""

    def __init__(self, task: Task) -> None:
        self.task, self.batch, self.rules = task, Batch(task), rules_of(task)
        self.blocks: list[Block] = []
        # The heat and the pump's power can be less sure than their difference, and are then judged too.
        self._doubts_pump = self.rules.full or any(
            isinstance(part, Oscillators) and part._varies for part in values_within([task.sphere])
        )
        orders = np.broadcast_to(self.rules.first_order(), task.shape).ravel()
        for order in np.unique(orders).tolist():
            harmonic = self.rules.first_harmonic()
            if task.max_harmonic is None:
                harmonic = self._affordable(self._narrower(harmonic), order)
            self._refine(np.flatnonzero(orders == order), harmonic, order)

    def errors(self, measured: bool = True) -> Array:
        """Unless `measured`, a given number of harmonics is not judged, which would take another solve."""
        task, rules, errors = self.task, self.rules, np.zeros((3, self.batch.count))
        for points, harmonic, order, powers, change in self.blocks:
            if change is None and measured:
                wider = max(self._wider(harmonic), self._affordable(rules.farthest + self._spare(), order))
                wider = wider if self.batch.memory(wider, order) < MAX_BYTES else self._narrower(harmonic)
                other = self._with_pump(points, self._solve(points, wider, order), wider, order)
                powers = self._with_pump(points, powers, harmonic, order)
                change = self._change(powers, other) + self._unseen(points, other, wider, order, True)
            errors[0, points] = 0 if change is None else change
            errors[1, points] = SAFETY * powers.order_tail + (
                order < task.source._least_order(task.sphere, task.grid)
            )
            errors[2, points] = powers.rounding
            errors[:, points[np.isnan(powers.rounding)]] = 0
        errors[2] += sum(waveform._uncertainty() for waveform in rules.waveforms)
        errors[2] += np.broadcast_to(2e-16 * task.size, task.shape).ravel()
        return errors

    def supplied(self, points: Array, harmonic: int, order: int) -> Array:
        """The pump's efficiency: (point, shell) in each layer, and last in all sheets."""
        read = partial(supplied, weights=self.rules.weights(harmonic))
        return gathered(self.batch.map(read, points, harmonic, order))

    def warn_of_shortfall(self, harmonic: int, order: int) -> None:
        task = self.task
        if task.max_harmonic is not None and task.max_order is not None:
            return
        errors = self.errors(measured=False)
        errors[1] *= task.max_order is None
        error = errors.sum(axis=0)
        if error[worst := error.argmax()] <= task.tol:
            return
        harmonics, orders, rounding = errors[:, worst]
        if rounding > max(harmonics, orders):
            mend = "Rounding sets this limit, as in a faint sphere, or a waveform's sampling: raise tol"
        elif orders > harmonics:
            mend = "More orders would pass the limits: raise tol, or move the source away from the surface"
        elif self.rules.full:
            mend = "A waveform with jumps or corners converges slowly: raise tol, or give max_harmonic"
        else:
            mend = (
                "Raise tol, or give max_harmonic; a deep, fast modulation or one near oscillation needs many"
            )
        where = f" at {np.count_nonzero(error > task.tol)} of {error.size} points" if task.shape else ""
        warn(
            f"tol={task.tol:g} was not met{where}: the error estimate is {min(error[worst], 1):.1e} with "
            f"max_harmonic={harmonic} and max_order={order}. {mend}",
            ConvergenceWarning,
        )

    def _refine(
        self, points: Array, harmonic: int, order: int, before: Powers | None = None, earlier: Any = np.inf
    ) -> None:
        """Solve, and go on with more where that is needed. `earlier` is the change that led to `before`."""
        task, found = self.task, self._solve(points, harmonic, order)
        target = np.maximum(min(task.tol, 0.1) / 2, found.rounding)  # NaN, which nothing exceeds, if faint
        deeper = min(order + 4 * math.ceil(order / 12), MAX_ORDER)
        pending = np.ones(len(points), bool)
        if task.max_order is None and deeper > order and self.batch.memory(harmonic, deeper) < MAX_BYTES / 2:
            pending = ~(2 * SAFETY * found.order_tail > target)
            if not pending.all():
                self._refine(points[~pending], harmonic, deeper)
        if task.max_harmonic is not None:
            self._keep(Block(points, harmonic, order, found, None), pending)
            return

        wider = self._affordable(self._wider(harmonic), order)
        can_grow = wider - harmonic > (harmonic - self.rules.farthest) / 4
        if before is None and not can_grow and pending.any():
            before = self._solve(points, self._narrower(harmonic), order)
        change, short = np.full(len(points), np.inf), pending
        if before is not None:
            change = self._change(before, found)
            # A change that the tail cannot explain, and that more harmonics do not lessen, is rounding.
            noise = (change > earlier / 10) & (change > _RESONANT**2 * before.harmonic_tail)
            found = found._replace(rounding=found.rounding + noise * change)
            error = ~noise * change + self._unseen(
                points, found, harmonic, order, pending & ((change < target) | (not can_grow))
            )
            short = pending & (error > target) & can_grow
            self._keep(Block(points, harmonic, order, found, error), pending & ~short)
        if short.any():
            self._refine(points[short], wider, order, found.at(short), change[short])

    def _keep(self, block: Block, kept: Array) -> None:
        if kept.any():
            change = None if block.change is None else block.change[kept]
            self.blocks.append(
                block._replace(points=block.points[kept], powers=block.powers.at(kept), change=change)
            )

    def _solve(self, points: Array, harmonic: int, order: int) -> Powers:
        edge = (
            0 if harmonic == self.task.max_harmonic else max(min(self.rules.edge(harmonic), harmonic // 2), 1)
        )
        read = partial(powers_of, edge=edge, weights=self.rules.weights(harmonic))
        jobs = self.batch.map(read, points, harmonic, order)
        found = Powers._make(
            gathered([(job, own[i]) for job, own in jobs]) for i in range(len(Powers._fields))
        )
        judged = self._doubts_pump and self.task.max_harmonic is None
        return self._with_pump(points, found, harmonic, order) if judged else found

    def _with_pump(self, points: Array, found: Powers, harmonic: int, order: int) -> Powers:
        if found.lossless.all():
            return found._replace(pump=-found.retained)
        return found._replace(pump=self.supplied(points, harmonic, order).sum(axis=1))

    def _change(self, first: Powers, second: Powers) -> Array:
        """The error that the change between two truncations implies, relative to the largest efficiency."""
        size = max(first.scattering.shape[1], second.scattering.shape[1])

        def listed(found: Powers) -> Array:
            padded = np.pad(found.scattering, [(0,), ((size - found.scattering.shape[1]) // 2,)])
            return np.column_stack([padded, found.extinction, found.retained + found.pump, found.pump])

        before, after = listed(first), listed(second)
        return SAFETY * np.abs(after - before).max(axis=1) / (np.abs(after).max(axis=1) + NOTHING)

    def _unseen(self, points: Array, found: Powers, harmonic: int, order: int, final: Any) -> Array:
        """The error that may hide beyond the last harmonic. It is looked for only where it may be `final`."""
        rules = self.rules
        own = SAFETY * rules.beyond[min(harmonic - rules.farthest, len(rules.beyond) - 1)]
        if not rules.full:
            return own + _RESONANT * found.harmonic_tail
        factors = np.zeros(len(points))
        for i in np.flatnonzero(final & (found.harmonic_tail > 0)):
            sphere, grid, source = self.task.part(points[i : i + 1])
            factors[i] = unseen_over_tail(sphere, grid._resized(harmonic), source, order)
        return own + _OCTAVE * factors * found.harmonic_tail

    def _spare(self) -> int:
        return max(8 * self.rules.reach, 3 * self.rules.span // 2)

    def _wider(self, harmonic: int) -> int:
        spare = harmonic - self.rules.farthest
        return min(
            harmonic + max(spare if self.rules.jumps else (spare + 1) // 2, 3 * self.rules.reach),
            MAX_HARMONIC,
        )

    def _narrower(self, harmonic: int) -> int:
        return harmonic - (harmonic - self.rules.farthest + 2) // 3

    def _affordable(self, harmonic: int, order: int) -> int:
        """Lower an automatic number of harmonics to what the limits on work and memory allow."""
        point, whole = _SHARP_WORK if self.rules.full else _SMOOTH_WORK
        while harmonic > self.rules.farthest + _ALWAYS_ALLOWED and (
            self.batch.work(harmonic, order) > min(point, whole / self.batch.count)
            or self.batch.memory(harmonic, order) > MAX_BYTES / 2
        ):
            harmonic -= 1 + harmonic // 50
        return harmonic
