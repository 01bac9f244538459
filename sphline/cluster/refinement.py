"""Choosing harmonics and orders, by solving with more of them until the answer stops changing.

Each truncation is judged against a coarser one. Powers, fields and the T-matrix are each refined for
themselves, since a truncation that settles a power leaves the field in a gap with half its digits.
"""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple, Protocol, Self

import numpy as np

from sphline.base.checks import Array
from sphline.base.limits import MAX_BYTES
from sphline.cluster.coupling import Truncation
from sphline.cluster.group import Group
from sphline.cluster.task import MAX_COUPLED_HARMONIC, ClusterTask
from sphline.sphere.model.dipoles import PointDipole
from sphline.waves.translation.pairs import MAX_MOVED_ORDER
from sphline.waves.vectors import length

HARMONICS, ORDERS = range(2)  # places in a Truncation

_SAFETY = 2  # times the sum of the changes that are still to come
_MOST_CHANGES = 10  # of the size of the last, that are taken to follow it where spheres touch
_JUMP_HARMONICS = 48  # a waveform that jumps gains too little from more
# An automatic truncation stops at this many nanoseconds for each step of the iteration.
_LEAST_WORK, _PAIR_WORK, _MOST_WORK = 1.5e8, 1e6, 6e9


class Reading(Protocol):
    def change(self, coarse: Self) -> Array:
        """The relative difference at each point from a reading at another truncation."""


class Sampled(NamedTuple):
    """Numbers (P, ...), whose changes are relative to the largest of them, or to `floor` (P,) if larger."""

    values: Array
    floor: Array

    def change(self, coarse: "Sampled") -> Array:
        count = len(self.values)
        change, size = (abs(x).reshape(count, -1).max(1) for x in (self.values - coarse.values, self.values))
        return change / (np.maximum(size, self.floor) + 1e-300)


class Refined(NamedTuple):
    reading: Any
    coarse: Truncation
    fine: Truncation
    errors: Array  # (2, P): from the harmonics and from the orders, or 0 for one that was not refined


def first_orders(size: Array, tol: float) -> Array:
    """Those that a sphere of this ka needs alone. Beyond ka, shares fall as exp(−1.89 (n − ka)^(3/2)/√ka)."""
    width = (max(-math.log(tol), 1) / 1.89) ** (2 / 3)
    return np.ceil(size + width * np.cbrt(size) + 0.5).astype(int)


def crowding(task: ClusterTask) -> Array:
    """The factor by which the field on a sphere falls from one high order to the next. Shape (points,).

    It is set by the nearest dipole, or by the point to which the images of a pair of spheres converge.
    """
    centres, radii = task.cluster.positions, task.cluster._radii()
    worst = np.zeros(task.shape)
    for i in range(1, radii.shape[-1]):
        d = np.linalg.norm(centres[..., :i, :] - centres[..., i, None, :], axis=-1)
        a, b = (
            np.maximum(radii[..., :i], radii[..., i, None]),
            np.minimum(radii[..., :i], radii[..., i, None]),
        )
        cosh = np.maximum((d * d + a * a - b * b) / (2 * a * d), 1)
        worst = np.maximum(worst, np.exp(-np.arccosh(cosh)).max(-1))
    for term in task.source._terms():
        if isinstance(term, PointDipole):
            worst = np.maximum(worst, (radii / length(term.position[..., None, :] - centres)).max(-1))
    return np.ravel(worst)


class Refiner:
    """The steps by which a group's truncations grow, and the error that a change implies."""

    def __init__(self, group: Group, crowded: Array) -> None:
        self.group, self._crowded, task = group, crowded, group.task
        self._reach = max((waveform._reach() for waveform in task.waveforms), default=0)
        self.jumps = any(waveform._jumps() for waveform in task.waveforms)
        self._farthest = max(map(abs, task.source._harmonics()))
        self._least = task.source._least_order(task.cluster.spheres[0], task.grid)
        # Until the terms from a close neighbour have begun to fall, a small change says nothing.
        peak = min(1 / (1 - min(crowded.max(), 0.99)), _MOST_CHANGES)
        self._usual = max(int(first_orders(group.size, task.tol).max()), self._least, int(peak))
        self._shares: dict[int, Array] = {}
        top = self._farthest + _JUMP_HARMONICS if self.jumps else MAX_COUPLED_HARMONIC
        self._limits = min(top, MAX_COUPLED_HARMONIC), MAX_MOVED_ORDER
        truncated = [HARMONICS] * bool(task.waveforms) + [ORDERS]
        self.given = [d for d in truncated if (task.max_harmonic, task.max_order)[d] is not None]
        self.free = [d for d in truncated if d not in self.given]

    def of_point(self, place: int) -> "Refiner":
        """The same for one of the group's points."""
        group, one = self.group, slice(place, place + 1)
        return Refiner(Group(group.task, group.points[one], group.threads, group.shown), self._crowded[one])

    def start(self) -> tuple[Truncation, Truncation]:
        """A coarse and a fine truncation, from what the spheres need alone."""
        coarse, fine = self._starting_at(self._usual)
        if ORDERS in self.free:
            onward = self._ringing(fine.harmonic)[:, ::-1].cumsum(1).max(0)
            if (order := int(np.count_nonzero(onward > self.group.task.tol / 10))) > self._usual:
                return self._starting_at(order)
        return coarse, fine

    def _starting_at(self, order: int) -> tuple[Truncation, Truncation]:
        group, task = self.group, self.group.task
        coarse = Truncation(
            self._farthest if task.max_harmonic is None else task.max_harmonic, task.max_order or order
        )
        fine = self._raised(coarse, self.free)
        fewest = max(int(first_orders(group.size, 0.1).max()), self._least)  # fewer would mean nothing
        while ORDERS in self.free and coarse.order > fewest and not self._affordable(fine):
            coarse = coarse._replace(order=coarse.order - 1)
            fine = self._raised(coarse, self.free)
        while HARMONICS in self.free and self.floor(fine).max() > task.tol / 2:
            wider = self._raised(fine, [HARMONICS])
            if wider == fine or not self._affordable(wider):
                break
            # Past the waveforms' own spectra, an error that will not fall is not that of the harmonics.
            if self.floor(wider).max() > 0.9 * self.floor(fine).max() and self._holds_waveforms(fine):
                break
            coarse, fine = coarse._replace(harmonic=fine.harmonic), wider
        return coarse, fine

    def floor(self, truncation: Truncation) -> Array:
        """The error of the spheres alone, which sees their rounding, and past any gap in a spectrum."""
        worst = np.zeros(len(self._crowded))
        for member in self.group.members if self.group.task.waveforms else []:
            worst = np.maximum(worst, member.alone(truncation.harmonic).error_estimate)
        return worst

    def refined(
        self,
        read: Callable[[Truncation], Reading],
        start: tuple[Truncation, Truncation],
        free: list[int],
        tol: float,
        power: int = 1,
    ) -> Refined:
        """Raise the `free` truncations until the reading meets `tol`, or no more can be afforded.

        The reading is of the given `power` in the fields. The largest error is attended to first.
        """
        (coarse, fine), read = start, lru_cache(3)(read)
        errors, stalls = np.zeros((2, len(self._crowded))), [0, 0]
        due, stale, stuck = list(free), set[int](), set[int]()
        while True:
            for d in due:
                before, other = errors[d].max(), _with(fine, d, coarse[d])
                errors[d] = self._error(read(fine).change(read(other)), d, coarse[d], fine[d], power)
                # A small error that will not fall is rounding.
                stalls[d] += d not in stale and 0 < before < 1.2 * errors[d].max() < 1e-6
                stale.discard(d)
            worst = errors.max(1)
            target = max([tol / max(len(free), 1), *(worst[d] / 4 for d in stuck)])
            short = [d for d in free if d not in stuck and worst[d] > target]
            if not short and not stale:
                return Refined(read(fine), coarse, fine, errors)
            due = sorted(stale)
            if short:
                d = max(short, key=worst.__getitem__)
                raised = self._raised(fine, [d])
                if raised == fine or stalls[d] > 1 or not self._affordable(raised):
                    stuck.add(d)
                    due = []
                else:
                    coarse, fine = _with(coarse, d, fine[d]), raised
                    due, stale = [d], set(free) - {d}

    def judged(self, read: Callable[[Truncation], Reading], truncation: Truncation) -> Array:
        """The error (P,) of the powers from those truncations that were given, by solving with more."""
        error, spheres, read = np.zeros(len(self._crowded)), self.group.shape[1], lru_cache(3)(read)
        for d in self.given:
            other = self._raised(truncation, [d])
            if other[d] <= truncation[d] or len(error) * other.memory(spheres) > MAX_BYTES:
                other = _with(truncation, d, truncation[d] - max(1, truncation[d] // 4))
            change, (low, high) = read(other).change(read(truncation)), sorted([truncation[d], other[d]])
            error += change + self._error(change, d, low, high, 2)
        error += truncation.order < self._least  # the source's own orders may lie beyond both
        error += self.unseen(truncation) if ORDERS in self.given else 0
        return error + (self.floor(truncation) if HARMONICS in self.given else 0)

    def reaching(self, last: Refined, harmonic: int) -> tuple[Truncation, Truncation]:
        """The truncations of an earlier refinement, raised if need be so that both hold a harmonic."""
        if abs(harmonic) <= last.coarse.harmonic:
            return last.coarse, last.fine
        fine = last.fine._replace(harmonic=abs(harmonic) + 2 * self._reach)
        return last.coarse._replace(harmonic=abs(harmonic)), fine

    def unseen(self, truncation: Truncation) -> Array:
        """The error (P,) from sharp resonances above its orders, which no change below them shows."""
        return self._ringing(truncation.harmonic)[:, truncation.order :].sum(1)

    def _ringing(self, max_harmonic: int) -> Array:
        """About what share of the power each order (P, N) takes where a sphere rings in it, and else 0."""
        if max_harmonic not in self._shares:
            group, top = self.group, min(2 * self._usual + 30, MAX_MOVED_ORDER - 2)
            self._shares[max_harmonic] = group.spheres(max_harmonic).ringing(
                group.source._harmonics(), self._crowded, top
            )
        return self._shares[max_harmonic]

    def _holds_waveforms(self, truncation: Truncation) -> bool:
        task, reach = self.group.task, truncation.harmonic - self._farthest
        for waveform in task.waveforms:
            power = abs(waveform._series(2 * MAX_COUPLED_HARMONIC)) ** 2
            beyond = power[..., power.shape[-1] // 2 + reach + 1 :]
            if np.any(beyond.sum(-1) > task.tol * power.sum(-1)):
                return False
        return True

    def _error(self, change: Array, d: int, coarse: int, fine: int, power: int) -> Array:
        """That of the finer of two truncations, as the sum of a geometric series of further changes."""
        if d == HARMONICS:  # at worst, with a jump, the error falls as 1/K
            return 2 * _SAFETY * change
        # On a sphere much larger than its neighbour, the terms grow as n² before they fall.
        fall = self._crowded ** (power * (fine - coarse)) * (fine / coarse) ** 2
        fall = np.minimum(fall, _MOST_CHANGES / (_MOST_CHANGES + 1))
        return _SAFETY * np.maximum(fall / (1 - fall), 1) * change

    def _raised(self, truncation: Truncation, which: list[int]) -> Truncation:
        """Two steps at least, since symmetry can empty one."""
        for d in which:
            step = max(2 * self._reach if d == HARMONICS else 2, truncation[d] // 3)
            if truncation[d] + 1.5 * step > self._limits[d]:  # a last short step would show too little change
                step *= 2
            truncation = _with(truncation, d, max(min(truncation[d] + step, self._limits[d]), truncation[d]))
        return truncation

    def _affordable(self, truncation: Truncation) -> bool:
        points, spheres = self.group.shape
        allowed = min(max(_LEAST_WORK, _PAIR_WORK * spheres * (spheres - 1) / 2), _MOST_WORK)
        return truncation.work(spheres) <= allowed and points * truncation.memory(spheres) <= MAX_BYTES / 2


def _with(truncation: Truncation, d: int, value: int) -> Truncation:
    return Truncation(value, truncation.order) if d == HARMONICS else Truncation(truncation.harmonic, value)
