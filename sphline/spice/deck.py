"""A whole SPICE input file: a circuit, the wave or the sources that drive it, and a transient analysis."""

import math
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from sphline.base import checks
from sphline.base.errors import InputError, ModelWarning, warn
from sphline.base.units import C0, ETA0, si
from sphline.base.values import brief
from sphline.conversion.grid import HarmonicGrid
from sphline.network.parts.blocks import LumpedTwoPort, Transformer
from sphline.network.parts.elements import Element, Parallel, Series
from sphline.network.parts.lines import TransmissionLine
from sphline.network.parts.sources import Source
from sphline.network.parts.terminals import ImpedanceReference, RealReference
from sphline.network.wiring.circuit import GROUND, Circuit
from sphline.network.wiring.flat import Flat
from sphline.network.wiring.snapshot import Snapshot
from sphline.network.wiring.topology import false_grounds
from sphline.sphere.model.equivalent import equivalent_circuit
from sphline.sphere.model.parts import Sphere
from sphline.sphere.model.sections import CoreTermination, RadialSection, RadiationTermination
from sphline.spice.blocks import ENVELOPE, Ends, source, tone, two_port
from sphline.spice.ladders import RadialLine, uniform_line
from sphline.spice.netlist import Netlist, Resolution, no_time_domain
from sphline.waves.modes import TM, checked_mode

_STEPS = 24  # in a period of the highest frequency, at the coarsest level
_CELL_ERROR = 1e-3  # at the coarsest level


class Experiment(NamedTuple):
    """A circuit, what drives it, and the harmonics that matter.

    The drive is an incident wave of 1 V at `port`, or the circuit's own sources if that is None.
    """

    snapshot: Snapshot
    port: int | None
    grid: HarmonicGrid

    @classmethod
    def of(
        cls, model: Any, mode: Any, port: Any, frequency: Any, modulation: Any, max_harmonic: int
    ) -> "Experiment":
        """Check the input. A sphere needs its `mode`, and a circuit has none."""
        if isinstance(model, Sphere):
            model = equivalent_circuit(model, checked_mode(mode))
        elif not isinstance(model, Circuit):
            raise InputError(f"model must be a Sphere or a Circuit, but is {model!r}")
        elif mode is not None:
            raise InputError(f"mode is {mode!r}, but a Circuit has ports and no modes")
        snapshot = Snapshot.of(model)
        for reference in snapshot.ports:
            if type(reference) is ImpedanceReference:
                reason = "a constant complex value is not causal; put the reactance in the circuit"
                raise no_time_domain(f"z0 = {brief(reference.z0)}", reason)
        max_harmonic = checks.integer("max_harmonic", max_harmonic, 0)
        grid = HarmonicGrid(frequency, modulation, 0 if modulation is None else max_harmonic)
        for name, shape in (("the model", snapshot.shape), ("frequency or modulation", grid.shape)):
            if shape:
                raise InputError(f"{name} has shape {shape}, but SPICE takes one point; give single values")
        for leaf in snapshot.leaves():
            leaf._check_modulation(grid)
        for caution in dict.fromkeys([*false_grounds(model), *snapshot._cautions()]):
            warn(caution, ModelWarning)
        if port is None:
            return cls(snapshot, None if snapshot.sources() else 0, grid)
        if not snapshot.ports:
            raise InputError(
                f"port is {port!r}, but the circuit has only sources; add one with add_port(node)"
            )
        return cls(snapshot, checks.integer("port", port, 0, len(snapshot.ports) - 1), grid)

    @property
    def period(self) -> float:
        """The time over which the harmonics are told apart, in seconds."""
        return 1 / float(self.grid.modulation or self.grid.frequency)

    def resolution(self, level: int) -> Resolution:
        """Each level halves the time step, and makes the cells of layers eight times as accurate."""
        waveforms = [waveform for leaf in self.snapshot.leaves() for waveform in leaf._waveforms()]
        reach = max([self.grid.max_harmonic, *(2 * waveform._reach() for waveform in waveforms)])
        if self.port is None:
            reach += max(abs(source.harmonic) for source in self.snapshot.sources())
        frequencies = np.abs(self.grid._resized(0 if self.grid.modulation is None else reach).frequencies)
        step = 1 / (_STEPS * 2**level * frequencies.max())
        sharp = any(waveform._jumps() for waveform in waveforms)
        return Resolution(frequencies[frequencies > 0], _CELL_ERROR / 8**level, float(step), sharp)


class Deck:
    """The netlist of an experiment at one level of resolution.

    Attributes
    ----------
    probe : list of str
        The driven port's node and its reference node, or every node where the sources drive.
    duration : float
        The time in which a circuit without sharp resonances settles, in seconds.
    """

    def __init__(self, experiment: Experiment, level: int) -> None:
        snapshot, port, grid = experiment
        driven = RealReference(50.0) if port is None else snapshot.ports[port]
        self._frequency, self._grid = float(grid.frequency), grid
        self._current = None if port is None else _source_current(driven, self._frequency)
        ohms = float(driven.z0) if isinstance(driven, RealReference) else ETA0
        modulation = None if grid.modulation is None else float(grid.modulation)
        self.netlist = Netlist(modulation, ohms, experiment.resolution(level))
        flat = Flat(snapshot, split=True)
        nodes = self._nodes(flat)
        for owner, pieces in groupby(flat.pieces, key=lambda piece: piece.owner):
            part, label = snapshot.elements[owner], snapshot.wiring[owner][-1]
            self.netlist.comment(f"{label}: {part!r}" if label else repr(part))
            for piece in pieces:
                self._place(piece.part, *((nodes[a], nodes[b]) for a, b in piece.ends))
        for number, (reference, (a, b)) in enumerate(zip(snapshot.ports, flat.ports, strict=True)):
            self.netlist.comment(f"What port {number} ends in")
            if isinstance(reference, RealReference):
                self.netlist.device("R", nodes[a], nodes[b], float(reference.z0))
            else:
                self._place(reference, (nodes[a], nodes[b]))
        self.probe = [
            nodes[number] for number in (flat.numbers.values() if port is None else flat.ports[port])
        ]
        self.duration = 16 / self._frequency + 24 * self.netlist.delay

    def text(self, settling: float, period: float, start: float, lag: float = 0.0) -> str:
        """The file. It runs for `settling` and then `period` seconds, and keeps what follows `start`.

        The incident wave is cos(ωt − lag). The drive rises smoothly, so as to ring the resonances little.
        """
        resolution, rise = self.netlist.resolution, f"(1-exp(-min({6 / settling:.6g}*time,3)**4))"
        if self._current is None:
            title = "the circuit's own sources"
            drive = ["* What starts the sources.", f"Bdrive {ENVELOPE} {GROUND} V={rise}"]
        else:
            title, wave = "an incident wave of 1 V", tone(self._current * np.exp(-1j * lag), self._frequency)
            drive = [
                "* The incident wave, as a current across the port. Its voltage adds the reflected one.",
                f"Bdrive {self.probe[1]} {self.probe[0]} I={wave}*{rise}",
            ]
        saved = " ".join(f"v({name})" for name in self.probe if name != GROUND)
        lines = [
            f"sphline: {title} at {si(self._frequency, 'Hz', 6).replace('µ', 'u')}",
            *self.netlist.lines,
            *drive,
            ".options method=trap trtol=1e9 noacct",  # with no control of the step, so that it can be halved
            f".tran {resolution.step:.15g} {settling + period:.15g} {start:.15g} {resolution.step:.15g} uic",
            f".save {saved}",
            f".print tran {saved}",
            ".end",
        ]
        return "\n".join(lines) + "\n"

    def _nodes(self, flat: Flat) -> list[str]:
        """SPICE's name for each numbered node."""
        names = {number: name for name, number in flat.numbers.items()}
        for name, number in flat.numbers.items():
            if not number and name != GROUND:
                self.netlist.comment(f"The node {name!r} is the datum of its island, and so is ground here")
        return [GROUND, *(self.netlist.node(names.get(number)) for number in range(1, flat.nodes))]

    def _connect(self, element: Element, a: str, b: str) -> None:
        """Add an element that may be made of others."""
        if isinstance(element, Parallel):
            for part in element.parts:
                self._connect(part, a, b)
        elif isinstance(element, Series):
            inner = [self.netlist.node() for _ in element.parts[1:]]
            for part, near, far in zip(element.parts, [a, *inner], [*inner, b], strict=True):
                self._connect(part, near, far)
        else:
            self.netlist.basic(element, a, b)

    def _place(self, part: Any, *ends: Ends) -> None:
        """Add a basic part, or what a port ends in."""
        netlist, (a, b) = self.netlist, ends[0]
        if isinstance(part, RadialSection):
            inner, minus = ends[1]
            if minus != b:
                inner = netlist.node()
                two_port(netlist, Transformer(1), (inner, b), ends[1])
            line = RadialLine(netlist, self._connect, part, b)
            line.section(float(part.inner_radius), float(part.outer_radius), inner, a)
        elif isinstance(part, CoreTermination):
            RadialLine(netlist, self._connect, part, b).core(float(part.radius), a)
        elif isinstance(part, RadiationTermination):
            RadialLine(netlist, self._connect, part, b).exterior(float(part.radius), a)
        elif isinstance(part, TransmissionLine):
            uniform_line(netlist, part, *ends)
        elif isinstance(part, LumpedTwoPort):
            two_port(netlist, part, *ends)
        elif isinstance(part, Source):
            frequency = self._grid._at(np.array([part.harmonic]), 0.0).item()
            source(netlist, part, (a, b), frequency if self._current is None else None)
        elif isinstance(part, Element):
            netlist.basic(part, a, b)
        else:
            raise no_time_domain(repr(part), "it is known only by its equations at each frequency")


def _source_current(reference: Any, frequency: float) -> complex:
    """Y1 − Y4: the current across a port that sends in a wave of 1 V."""
    from scipy.special import spherical_jn, spherical_yn

    if isinstance(reference, RealReference):
        return 2 / float(reference.z0)
    n, tm = reference.mode.order, isinstance(reference.mode, TM)
    x = 2 * np.pi * frequency * math.sqrt(reference.eps_r * reference.mu_r) * reference.radius / C0
    with np.errstate(all="ignore"):
        psi, chi = (f(n, x) + x * f(n, x, True) if tm else x * f(n, x) for f in (spherical_jn, spherical_yn))
        # The Wronskian of the standing and outgoing waves is all that is left of the difference.
        current = 1 / (ETA0 * math.sqrt(reference.mu_r / reference.eps_r) * psi * (psi - 1j * chi))
    if not (np.isfinite(current) and current):
        raise InputError(
            f"mode is {reference.mode!r}, which is too far below cut-off to drive at ka = {x:.3g}; "
            "choose a lower order"
        )
    return complex(current)
