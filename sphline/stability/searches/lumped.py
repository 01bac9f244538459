"""The poles of a lumped circuit. It has one for each store of energy, so none can be missed."""

import math

import numpy as np

from sphline.base.checks import Array
from sphline.base.units import si
from sphline.conversion.steps import intervals_of
from sphline.network.equations.descriptor import Descriptor, is_lumped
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
from sphline.stability.searches.effort import Effort
from sphline.stability.searches.found import Fastest, Found, folded, heights

_ROUNDING = 1e-12  # of a pole, relative to the rates in the circuit
_SETTLED = 1e-9  # the change of a period's matrix when the steps are halved, which is 8000 times its error
_DECAY = 8.0  # nepers in one segment of the period, over which a pole keeps its digits
_MOST_JUMPS, _MOST_STATES = 4096, 2000


def lumped(subject: Subject) -> bool:
    return isinstance(subject.model, Snapshot) and is_lumped(subject.model)


class LumpedSearch:
    """That of a subject whose points lie along one axis."""

    def __init__(self, subject: Subject, effort: Effort) -> None:
        assert isinstance(subject.model, Snapshot)
        self.subject, self.circuit, self.effort = subject, subject.model, effort
        self.descriptor = Descriptor(self.circuit)
        self.notes = ["Searched every natural response of the lumped circuit."]
        self.whole = True
        effort.afford(self.descriptor.size**3 * (1e-9 if subject.modulation is None else 2e-8))

    def fastest(self) -> Fastest:
        poles, errors = self._poles(None)
        still = np.abs(poles) <= errors
        poles, errors = (np.pad(x, ((0, 0), (0, 1)), constant_values=np.nan) for x in (poles, errors))
        poles[:, :-1][still] = np.nan
        points = np.arange(len(poles))
        best = points, heights(poles).argmin(axis=-1)
        found = Found.of_circuit(points, poles[best], np.nan_to_num(errors[best]))
        return Fastest(found, still.sum(axis=-1) > 0, self.notes, self.whole)

    def poles(self, top: float) -> Found:
        """Those with Im f below `top`. With a modulation, each is given by one of its copies."""
        poles, errors = self._poles(top)
        points = np.broadcast_to(np.arange(len(poles))[:, None], poles.shape)
        kept = poles.imag <= top
        return Found.of_circuit(points[kept], poles[kept], errors[kept])

    def _poles(self, top: float | None) -> tuple[Array, Array]:
        """The poles (point, pole) and their errors, in Hz. With no `top`, only the fastest is accurate."""
        subject = self.subject
        if subject.modulation is None:
            poles, rates = frozen_poles(self.descriptor, np.zeros((subject.size, 1)))
            poles, rates = poles[:, 0], rates[:, None]
            errors = _ROUNDING * (rates + np.abs(poles)) + 1e-15 * np.abs(poles) ** 2 / rates
            return (poles if top is not None else np.abs(poles.real) + 1j * poles.imag), errors
        modulation, frozen = subject.each(subject.modulation), bounds.resonances([self.circuit], subject.size)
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
        most = max(self.effort.seconds / (4 * cost), 2)
        turns = (np.maximum(frozen.ringing, frozen.growing) / modulation).max()
        if 4 * turns > most or (self.effort.quick and turns > 4):
            # A resonance too fast for the steps is damped by them, and a smooth pump cannot drive it anyway.
            pumped = bounds.photons(subject, self.effort.strength) / 2 + 1
            if pumped < turns:
                self.whole = not (subject.has_gain or bounds.jumps(subject)) or subject.passive
                turns, highest = pumped, si(pumped * modulation, "Hz")
                self.notes = [f"Searched the natural responses of the lumped circuit up to {highest}."]
        reach = max(pump.waveform._reach() for pump in subject.pumps)
        cuts = 2 ** math.ceil(math.log2(max(4 * turns, 4 * reach, 4 * segments) / intervals**0.5))
        cuts = max(cuts, 2)
        self.effort.afford(3 * cost * cuts)
        before, log_before = product(collocations(self.descriptor, modulation, starts, cuts))
        while True:
            cuts *= 2
            pieces = collocations(self.descriptor, modulation, starts, cuts)
            period, log = product(pieces)
            factor = np.exp(np.clip(log_before - log, -50, 50))[:, None, None]
            change = np.abs(period - before * factor).max(axis=(1, 2), initial=0)
            if change.max() < _SETTLED:
                return pieces, change / 100
            if cuts > min(most, 64 * max(4 * turns, reach, segments, 16)):
                return pieces, change
            before, log_before = period, log
