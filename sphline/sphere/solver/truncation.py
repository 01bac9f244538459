"""How many harmonics and orders a point needs, what they cost, and the error that they leave.

Cutting off a harmonic changes the others only through a wave that goes there and comes back, so the error of
an efficiency is about the share of the *power* in the outermost harmonics. The solution itself gives that,
and the share of the last orders. No second solve is needed to judge the first.

A waveform with jumps or corners is the exception. Its spectrum falls so slowly that the tail says little, and
it fills the matrix. Its error is measured (see `halving`), once the truncation has passed any resonance that
could hide beyond it (see `lookahead`).
"""

import math
from functools import cached_property
from typing import Any

import numpy as np

from sphline.base.checks import Array
from sphline.base.limits import MAX_BYTES, MAX_HARMONIC, MAX_ORDER
from sphline.compiled.banded import band_entries
from sphline.compiled.lanes import LANES
from sphline.conversion.factored import WIDEST_BAND
from sphline.conversion.waveforms import Cosine, Waveform
from sphline.network.oneport import CircuitElement
from sphline.sphere.model.sources import PlaneWave
from sphline.sphere.solver.iteration import FIRST_BAND, MOST_ELIMINATED
from sphline.sphere.solver.kernels import totals as rows
from sphline.sphere.solver.kernels.line import ROWS
from sphline.sphere.solver.lookahead import features
from sphline.sphere.solver.packing import Stack, padded_modes, relations_of, stack_of
from sphline.sphere.solver.tails import sum_weights
from sphline.sphere.solver.task import Task

SAFETY = 4  # times a tail, to cover what lies beyond it
_ROUNDING = 2e-16  # per radian of size and per layer
# Work is counted in products of packs, of 3 to 10 ns each. An automatic truncation stops at these amounts.
# Banded work grows only in step with the harmonics, so the size of a batch does not limit it.
_FULL_WORK = 5e8
_FULL_BATCH_WORK = 2e9
_STEP_WORK = 200  # of an iteration, for each unknown in each harmonic
_USUAL_STEPS = 16
_BANDED_WORK = 5e8
_ENOUGH = 1e-7  # the error to settle for where no affordable number of harmonics would meet tol
_ALWAYS_ALLOWED = 32  # harmonics either side of 0, however large the batch
_MOST_COEFFICIENTS = 4_000_000  # of a waveform's points, when looking for its own tail
_LOOKED_AT_ONCE = 2048  # points

_SOURCES_OF_ERROR = np.zeros((3, rows.TOTALS))
_SOURCES_OF_ERROR[0, rows.HARMONIC_TAIL] = _SOURCES_OF_ERROR[1, rows.ORDER_TAIL] = SAFETY
_SOURCES_OF_ERROR[2, [rows.REACTIVE, rows.FAINT, rows.AMPLIFIED]] = 1
_ALL_ERRORS = _SOURCES_OF_ERROR.sum(axis=0)


class Truncation:
    """The rules for one task. Methods take and return one number for each point."""

    def __init__(self, task: Task, stack: Stack) -> None:
        self.task, self.stack = task, stack
        self.waveforms = stack.waveforms
        self.jumps = any(waveform._jumps() for waveform in self.waveforms)
        self.reach = max([waveform._reach() for waveform in self.waveforms], default=0)
        self.farthest = max(-task.driven[0], task.driven[-1])
        self._least_order = task.source._least_order(task.sphere, task.grid)
        self.target = min(max(task.tol, 1e-16), 0.1) / (2 * SAFETY)
        self.beyond = _own_tail([w for w in self.waveforms if not (isinstance(w, Cosine) or w._jumps())])
        # The highest harmonic of a waveform that matters by itself.
        self.span = int(np.count_nonzero(self.beyond > self.target)) if len(self.beyond) > 1 else 0
        self.width = 2 * MAX_HARMONIC if self.jumps else max(self.reach, len(self.beyond) - 1)
        self.full = self.width > max(WIDEST_BAND, self.reach)
        self.static = not (self.waveforms or self.farthest) and isinstance(task.source, PlaneWave)
        self.efforts: list[float] = [_USUAL_STEPS]  # of the iterations so far, by which the next are costed
        self.residual = _residual(task.tol)  # for the next iterations
        self._sampling = sum([waveform._uncertainty() for waveform in self.waveforms])

    def first_harmonic(self) -> int:
        if not self.waveforms:
            return self.farthest
        if self.task.max_harmonic is not None:
            return self.task.max_harmonic
        # A resonance can make any harmonic matter that the waveform reaches directly, however weakly.
        wanted = max(
            (16 if self.full else 8) * self.reach, 3 * self.span // 2, 0 if self.full else self.width
        )
        return min(self.farthest + wanted, MAX_HARMONIC)

    def first_harmonics(self, harmonic: int) -> Array:
        """For each point, that or more: well past the features that a sharp waveform would excite."""
        harmonics = np.full(math.prod(self.task.shape), harmonic)
        for position, weight in self._features if self.full else ():
            wanted = _rounded(3 * position * (weight > self.target), 2, 4)
            harmonics = np.maximum(harmonics, np.minimum(wanted, MAX_HARMONIC))
        return harmonics

    def weights(self, harmonic: int) -> Array:
        """Of the harmonics, in a sum of powers over all of them."""
        return sum_weights(harmonic, self.farthest if self.jumps else None)

    def first_order(self) -> Any:
        """Beyond n = ka, a mode's share falls as exp(−1.89 (n − ka)^(3/2) / √ka)."""
        task = self.task
        if task.max_order is not None:
            return task.max_order
        if not isinstance(task.size, float):
            fewest, most = self._orders_at(float(task.size.min())), self._orders_at(float(task.size.max()))
            if fewest == most:
                return most
        return self._orders_at(task.size)

    def _orders_at(self, size: Any) -> Any:
        width = (max(-math.log(self.target), 1) / 1.89) ** (2 / 3)
        if isinstance(size, float):
            return _rounded(
                max(size + width * math.cbrt(size) + 1.5, self._least_order + 2.0), LANES // 2, 16
            )
        return _rounded(np.maximum(size + width * np.cbrt(size) + 1.5, self._least_order + 2), LANES // 2, 16)

    def edge(self, harmonic: int) -> int:
        """How many outermost harmonics stand for all beyond: enough to bridge any gap in the spectrum."""
        if not self.waveforms:
            return 0
        return max(2 * self.reach, harmonic // (4 if self.jumps else 8), min(self.span, harmonic // 3))

    def error(self, totals: Array, harmonic: Any) -> Array:
        """The relative error of each point."""
        unseen = self._unseen(harmonic)
        return _ALL_ERRORS[: len(totals)].dot(totals) + (unseen[0] + unseen[1] + unseen[2])

    def errors(self, totals: Array, harmonic: Any) -> list[Array]:
        """Its three parts: from the harmonics, from the orders and from rounding."""
        seen = _SOURCES_OF_ERROR[:, : len(totals)].dot(totals)
        return [row + unseen for row, unseen in zip(seen, self._unseen(harmonic), strict=True)]

    def _unseen(self, harmonic: Any) -> tuple[Any, float, Any]:
        """What each of those parts has that no solution shows."""
        task, cut = self.task, 0.0
        if len(self.beyond) > 1:
            cut = SAFETY * self.beyond[np.minimum(harmonic - self.farthest, len(self.beyond) - 1)]
        for position, weight in self._features if self.full else ():
            cut = cut + weight * (harmonic < 2 * position)
        floor = _ROUNDING * task.size + (_ROUNDING * (16 + len(self.stack.shells)) + self._sampling)
        if not isinstance(floor, float) and floor.shape != task.shape:
            floor = np.broadcast_to(floor, task.shape)
        too_few = task.max_order is not None and task.max_order < self._least_order
        return cut, float(too_few), floor if isinstance(floor, float) else floor.ravel()

    def grown(self, totals: Array, harmonic: Array, order: Array) -> tuple[Array, Array]:
        """The truncations to try next. They stay as they are where they suffice or cannot be afforded."""
        tail = totals[rows.ORDER_TAIL]
        if self.task.max_order is None and np.count_nonzero(short := tail > self.target):
            wanted = _rounded(order * _growth(tail, self.target), LANES // 2, 16)
            wanted = np.where(short, np.minimum(wanted, MAX_ORDER), order)
            order = np.where(self.memory(harmonic, wanted) < MAX_BYTES / 2, wanted, order)
        if self.task.max_harmonic is not None or not self.waveforms:
            return harmonic, order
        if self.full:
            wanted = self._wanted_if_sharp(totals, harmonic, order)
        else:  # Γ of a weak mode deserves the accuracy of the efficiencies, where that can be had
            tail = np.maximum(totals[rows.HARMONIC_TAIL], totals[rows.WORST_TAIL])
            if not np.count_nonzero(short := tail > self.target):
                return harmonic, order
            wanted = short * _rounded(harmonic * _growth(tail, self.target), 2, 4)
        wanted = self.affordable(wanted, order)
        return np.where(wanted > 1.1 * harmonic, wanted, harmonic), order

    def _wanted_if_sharp(self, totals: Array, harmonic: Array, order: Array) -> Array:
        """The harmonics to try next, or 0. The error falls as 1/K² for a jump, and faster for a corner."""
        tail, power = totals[rows.HARMONIC_TAIL], 1 / 2 if self.jumps else 1 / 4
        # Harmonics are dear, so they get all of the tolerance that the orders leave.
        left = 1.8 * self.target - np.minimum(totals[rows.ORDER_TAIL], self.target)
        target = np.maximum(left, totals[rows.AMPLIFIED] + self._sampling / SAFETY)
        needed = (tail > target) * np.ceil(harmonic * (tail / target) ** power).astype(np.intp)
        hopeless = self.affordable(needed, order) < needed
        target = np.where(hopeless, np.maximum(target, 0.9 * _ENOUGH / SAFETY), target)
        self.residual = _residual(max(self.task.tol, _ENOUGH * hopeless.all()))
        # A slow iteration may grow slower with K, and the first shows whether it is slow.
        most = 40 if max(self.efforts) < 2 * _USUAL_STEPS else 3
        return (tail > target) * _rounded(harmonic * np.clip(1.2 * (tail / target) ** power, 1.5, most), 2, 4)

    def affordable(self, harmonic: Array, order: Array) -> Array:
        """Lower an automatic number of harmonics to what the limits on work and memory allow."""
        if harmonic.size == 1 and self.is_small(harmonic.item(), order.item()):
            return harmonic
        harmonic = np.minimum(harmonic, MAX_HARMONIC)
        least, batch = self.farthest + _ALWAYS_ALLOWED, max(int(np.count_nonzero(harmonic)), 1)
        allowed = min(_FULL_WORK, _FULL_BATCH_WORK / batch) if self.full else _BANDED_WORK
        while harmonic.max() > least:
            over = (self.work(harmonic, order) > allowed) | (self.memory(harmonic, order) > MAX_BYTES / 2)
            if not np.any(over := over & (harmonic > least)):
                break
            harmonic = np.where(over, np.maximum(_rounded(0.75 * harmonic, 2, 4), least), harmonic)
        return harmonic

    def is_small(self, harmonic: int, order: int) -> bool:
        """Whether one point is so quick that it is not worth costing."""
        diagonals = len(self.waveforms) * min(harmonic, self.width)
        return (harmonic + 1) * order * (len(self.stack.shells) + len(self.waveforms) * diagonals**2) < 5e4

    def work(self, harmonic: Any, order: Any) -> Any:
        """The work for one point."""
        count, half = 2.0 * harmonic + 1, self._half(harmonic)
        size, sheets = count * self._unknowns, len(self.stack.varying)
        elimination = size * (half + 2.0) * (half * (1 - half / (1.5 * size + 1)) + 2 + 2 * sheets)
        if self.full:
            elimination = np.where(
                self._iterated(harmonic), size * _STEP_WORK * max(self.efforts), elimination
            )
        return padded_modes(order) / LANES * (elimination + count * (10 + 20 * len(self.stack.shells)))

    def memory(self, harmonic: Any, order: Any) -> Any:
        """The bytes for one point: its table, and the matrix of one pack."""
        count, half = 2.0 * harmonic + 1, self._half(harmonic)
        nodes, size = len(self.stack.varying) + 1, count * self._unknowns
        table = count * nodes * ROWS * padded_modes(order)
        return 16 * (table + LANES * (band_entries(size, half) + count * nodes**2)) + self.inputs(harmonic)

    def inputs(self, harmonic: Any) -> Any:
        """The bytes that each further point of a job adds: its media, and a band for each term."""
        return 16 * (2.0 * harmonic + 1) * (4 * len(self.stack.shells) + 8 * self._half(harmonic))

    def _iterated(self, harmonic: Any) -> Any:
        return harmonic * len(self.waveforms) > MOST_ELIMINATED

    def _half(self, harmonic: Any) -> Any:
        width = np.minimum(2 * harmonic, self.width)
        if self.full:
            width = np.where(self._iterated(harmonic), FIRST_BAND, width)
        return self._unknowns * (width + 1)

    @cached_property
    def _features(self) -> Array:
        """Shape (feature, position or weight, point)."""
        found = np.empty((2, 2, count := math.prod(self.task.shape)))
        for start in range(0, count, _LOOKED_AT_ONCE):
            sphere, grid, _ = self.task.part(points := np.arange(start, min(start + _LOOKED_AT_ONCE, count)))
            for row, (position, weight) in zip(
                found, features(stack_of(sphere, grid), grid, self.jumps), strict=True
            ):
                row[0, points], row[1, points] = position, weight
        return found

    @cached_property
    def _unknowns(self) -> int:
        """The number of unknowns per harmonic."""
        if len(self.waveforms) < 2 and not any(
            isinstance(s, CircuitElement) for s in self.stack.varying.values()
        ):
            return len(self.waveforms)
        sphere, grid, _ = self.task.part(np.zeros(1, np.intp))
        relations = relations_of(stack_of(sphere, grid), grid._resized(0))
        return sum(relation.unknowns for relation in relations)


def _own_tail(waveforms: list[Waveform]) -> Array:
    """The largest share of any waveform's power that lies beyond each harmonic q = 0, 1, …"""
    beyond = _NOTHING_BEYOND
    for waveform in waveforms:
        limit = min(MAX_HARMONIC, max(64, _MOST_COEFFICIENTS // math.prod(waveform.shape)))
        series = waveform._series(limit)
        power = np.abs(series.reshape(-1, series.shape[-1])[:, series.shape[-1] // 2 :]) ** 2
        tails = np.cumsum(power[:, ::-1], axis=1)[:, ::-1]
        own = np.append(2 * (tails[:, 1:] / (tails[:, :1] + np.finfo(float).tiny)).max(axis=0), 0)
        count = max(len(own), len(beyond))
        beyond = np.maximum(*(np.pad(x, (0, count - len(x))) for x in (own, beyond)))
    return beyond


_NOTHING_BEYOND = np.zeros(1)


def _residual(tol: float) -> float:
    """At which an iteration stops."""
    return min(max(tol / 100, 1e-13), 1e-6)


def _growth(tail: Array, target: float) -> Array:
    """The factor that would bring a geometric tail down to the target, with a margin."""
    return np.maximum(1.1 * math.log(target) / np.log(np.minimum(tail + 1e-300, 0.05)), 1.25)


def _rounded(values: Any, least_step: int, steps: int) -> Any:
    """Round up to one of `steps` levels per octave, so that points share truncations and run together."""
    if isinstance(values, float):
        step = max(2 ** (math.frexp(values)[1] - 1) // steps, least_step)
        return math.ceil(values / step) * step
    step = np.maximum(np.exp2(np.frexp(values)[1] - 1.0) / steps, least_step)
    return (np.ceil(values / step) * step).astype(np.intp)
