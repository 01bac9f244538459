"""The poles of a lumped circuit. It has one for each store of energy, so none can be missed."""

import math

import numpy as np

from sphline.base.checks import Array
from sphline.base.units import si
from sphline.conversion.steps import intervals_of
from sphline.network.equations.descriptor import Descriptor, is_lumped
from sphline.network.parts.lumped import Reactive
from sphline.network.solvers.exact.modes import Inseparable
from sphline.network.solvers.exact.schedule import Schedule
from sphline.network.wiring.snapshot import Snapshot
from sphline.stability.equations.period import (
    STAGES,
    collocations,
    exponentials,
    exponents,
    frozen_poles,
    product,
)
from sphline.stability.equations.subject import Subject
from sphline.stability.roots.contour import Unanswerable
from sphline.stability.searches import bounds
from sphline.stability.searches.effort import SPARE_SECONDS, Effort
from sphline.stability.searches.found import Fastest, Found, folded, heights

_ROUNDING = 1e-12  # of a pole, relative to the rates in the circuit
_SETTLED = 1e-9  # the change of a period's matrix when the steps are halved, which is 8000 times its error
_DECAY = 8.0  # nepers in one segment of the period, over which a pole keeps its digits
_STILL = 1e-6  # of the modulation: a pole farther from 0 Hz is not there, whatever its error
_GONE = -100.0  # nepers in a period
_MOST_JUMPS, _MOST_STATES = 4096, 2000


def lumped(subject: Subject) -> bool:
    return isinstance(subject.model, Snapshot) and is_lumped(subject.model)


def _nepers(period: Array, log: Array) -> Array:
    """The most that anything grows in a period whose matrix is exp(log)·period."""
    return log + np.log(np.abs(np.linalg.eigvals(period)).max(axis=-1, initial=1e-300))


class LumpedSearch:
    """That of a subject whose points lie along one axis."""

    def __init__(self, subject: Subject, effort: Effort) -> None:
        assert isinstance(subject.model, Snapshot)
        self.subject, self.circuit, self.effort = subject, subject.model, effort
        self.descriptor = Descriptor(self.circuit)
        self.notes = ["Searched every natural response of the lumped circuit."]
        self.doubt = ""
        self._unresolved: Array | float = np.inf  # Hz, above which the steps do not follow a resonance
        self._wiped = np.zeros(subject.size, bool)  # where everything dies too fast for the steps
        effort.afford(self.descriptor.size**3 * (1e-9 if subject.modulation is None else 2e-8))

    def fastest(self) -> Fastest:
        poles, errors = self._poles(None)
        scale = (
            np.inf if self.subject.modulation is None else self.subject.each(self.subject.modulation)[:, None]
        )
        still = np.abs(poles) <= np.minimum(errors, _STILL * scale)
        poles, errors = (np.pad(x, ((0, 0), (0, 1)), constant_values=np.nan) for x in (poles, errors))
        poles[:, :-1][still] = np.nan
        points = np.arange(len(poles))
        best = points, heights(poles).argmin(axis=-1)
        found = Found.of_circuit(points, poles[best], np.nan_to_num(errors[best]))
        return Fastest(found, still.sum(axis=-1) > 0, self.notes, self.doubt)

    def poles(self, top: float) -> Found:
        """Those with Im f below `top`. With a modulation, each is given by one of its copies."""
        poles, errors = self._poles(top)
        points = np.broadcast_to(np.arange(len(poles))[:, None], poles.shape)
        kept = poles.imag <= top
        return Found.of_circuit(points[kept], poles[kept], errors[kept])

    def _poles(self, top: float | None) -> tuple[Array, Array]:
        """The poles (point, pole) and their errors, in Hz. With no `top`, only the fastest is accurate."""
        subject, self._only_fastest = self.subject, top is None
        if subject.modulation is None or not self.descriptor.at(np.ones((subject.size, 1))).storage.any():
            poles, rates = frozen_poles(self.descriptor, np.zeros((subject.size, 1)))
            poles, rates = poles[:, 0], rates[:, None]
            errors = _ROUNDING * (rates + np.abs(poles)) + 1e-15 * np.abs(poles) ** 2 / rates
            return (poles if top is not None else np.abs(poles.real) + 1j * poles.imag), errors
        modulation, frozen = subject.each(subject.modulation), bounds.resonances([self.circuit], subject.size)
        if bounds.passes_zero(subject, Reactive) and np.any(frozen.growing > _STILL * frozen.corner):
            raise Unanswerable(
                "a capacitance or an inductance passes through zero, where the response is infinite"
            )
        segments = 1
        if top is not None:
            decay = 2 * np.pi * np.minimum(top, 3 * frozen.corner + modulation) / modulation
            segments = math.ceil(decay.max() / _DECAY)
        pieces, error = self._pieces(modulation, frozen, segments)
        if segments * pieces.shape[-1] > _MOST_STATES:
            raise Unanswerable(
                f"poles that decay by up to {segments * _DECAY:.0f} nepers in a period take too long to "
                "find; raise min_q"
            )
        ratios = exponents(pieces, segments)
        ratios += segments * (ratios.real < 0.0137 - segments / 2)
        # Of the copies that the segments give, keep those of one period, whose ends favour no pole.
        inside = np.abs(ratios.real - 0.0137) < 0.5
        if top is not None:
            inside &= 2 * np.pi * ratios.imag < 1.5 * segments * _DECAY
        else:
            ratios = folded(ratios, 1.0)
        poles = np.where(inside, ratios, np.nan) * modulation[:, None]
        if np.isfinite(self._unresolved).all():  # so what decays within a few steps is the steps' own doing
            poles[2 * np.pi * ratios.imag > pieces.shape[1] / 2] = np.nan
        if np.isfinite(self._unresolved).all() or self._wiped.any():
            poles[self._wiped] = np.nan
            poles = np.concatenate([poles, folded(self._adiabatic(), modulation[:, None])], axis=-1)
        errors = error * modulation + _ROUNDING * (modulation + frozen.ringing)
        return poles, errors[:, None] + np.zeros(poles.shape)

    def _pieces(self, modulation: Array, frozen: bounds.Resonances, segments: int) -> tuple[Array, Array]:
        """Propagators that make up a period, and the error that they leave in a pole, per modulation."""
        subject = self.subject
        waveforms = [pump.waveform for pump in subject.pumps]
        stepped = [w for w in waveforms if w._jumps() and w._edges().shape[-1] <= _MOST_JUMPS]
        starts, _ = intervals_of(stepped, subject.size)
        self.effort.afford(starts.shape[1] * (3e-5 + 2e-9 * self.descriptor.size**3))
        if len(stepped) == len(waveforms):
            shift = 1.3 * math.sqrt(1 + (frozen.ringing / modulation).max())
            try:
                intervals = Schedule(self.circuit, modulation, subject.size, shift).forward
            except Inseparable:
                pass
            else:
                growth = (intervals.rates.real * intervals.widths[..., None]).max(initial=0)
                if growth > 1e6:
                    raise Unanswerable("for part of the period the circuit grows too fast to follow")
                return exponentials(intervals, max(segments, math.ceil(growth / 100))), np.zeros(1)
        return self._integrated(modulation, frozen, starts, segments)

    def _integrated(
        self, modulation: Array, frozen: bounds.Resonances, starts: Array, segments: int
    ) -> tuple[Array, Array]:
        """Halve the steps until the period's matrix settles. The first can follow any ringing."""
        subject, intervals = self.subject, starts.shape[1]
        cost = intervals * (2e-5 + 4e-11 * (STAGES * self.descriptor.size) ** 3)
        turns = (np.maximum(frozen.ringing, frozen.growing) / modulation).max()
        affordable = min(self.effort.seconds, SPARE_SECONDS if not subject.has_gain else np.inf) / (16 * cost)
        if turns > (4 if self.effort.quick and not subject.has_gain else affordable):
            # A resonance too fast for the steps is damped by them, and a smooth pump cannot drive it anyway.
            pumped = bounds.photons(subject, self.effort.strength) / 2 + 1
            if pumped < turns and not (bounds.jumps(subject) and turns < affordable):
                turns, self._unresolved = pumped, pumped * modulation
                self.notes = [
                    f"Searched the lumped circuit's natural responses up to {si(self._unresolved, 'Hz')}. "
                    "Faster ones are taken to follow the pump adiabatically."
                ]
                if bounds.jumps(subject):
                    self.doubt = "a waveform that jumps can drive resonances that are too fast to follow"
        wanted = max(4 * turns, 4 * bounds.waveform_reach(subject), 4 * segments)
        cuts = max(2 ** math.ceil(math.log2(wanted / intervals**0.5)), 2)
        self.effort.afford(3 * cost * cuts)
        most = min(self.effort.seconds / (4 * cost), max(16 * cuts, 1024 / intervals))
        before, log_before = product(collocations(self.descriptor, modulation, starts, cuts))
        while True:
            cuts *= 2
            pieces = collocations(self.descriptor, modulation, starts, cuts)
            period, log = product(pieces)
            factor = np.exp(np.clip(log_before - log, -50, 50))[:, None, None]
            change = np.abs(period - before * factor).max(axis=(1, 2), initial=0)
            if np.isfinite(self._unresolved).all():
                change *= 2 * log > -pieces.shape[1]
            if change.max(initial=0) < _SETTLED:
                return pieces, change / 100
            if cuts >= most:
                self._wiped = (log_before < _GONE) & (log < 1.2 * log_before)
                change[self._wiped] = 0
                if change.max() > 0.1 and subject.has_gain:
                    self.doubt = (
                        "the growth over a period does not settle, as when a value passes through zero"
                    )
                if self._only_fastest:  # one that grows may have settled, though a fast resonance has not
                    old, new = (_nepers(*pair) for pair in ((before, log_before), (period, log)))
                    change = np.where(np.minimum(old, new) > 0, np.minimum(change, np.abs(new - old)), change)
                return pieces, change
            before, log_before = period, log

    def _adiabatic(self) -> Array:
        """The poles (point, pole) that are too fast for the steps, as the means of the frozen circuit's."""
        theta = np.linspace(0, 2 * np.pi, 32 * bounds.waveform_reach(self.subject), endpoint=False) + 0.1
        poles = frozen_poles(self.descriptor, theta + np.zeros((self.subject.size, 1)))[0]
        means = np.sort(poles, axis=-1).mean(axis=1)
        fast = np.maximum(means.real, -means.imag) > np.reshape(self._unresolved, (-1, 1))
        return np.where(fast | self._wiped[:, None], means, np.nan)
