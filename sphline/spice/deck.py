"""A whole SPICE input file: a circuit, the wave that drives one port, and a transient analysis."""

import math
from typing import Any, NamedTuple

import numpy as np

from sphline.base import checks
from sphline.base.errors import InputError, ModelWarning, warn
from sphline.base.units import C0, ETA0, si
from sphline.conversion.grid import HarmonicGrid
from sphline.network.oneport import CircuitElement
from sphline.network.parts.elements import Element, Parallel, Series
from sphline.network.parts.lines import TransmissionLine
from sphline.network.parts.terminals import RealReference
from sphline.network.wiring.circuit import GROUND, Circuit
from sphline.network.wiring.snapshot import Snapshot
from sphline.sphere.model.equivalent import equivalent_circuit
from sphline.sphere.model.parts import Sphere
from sphline.sphere.model.sections import CoreTermination, RadialSection, RadiationTermination
from sphline.spice.ladders import RadialLine, uniform_line
from sphline.spice.netlist import Netlist, Resolution, no_time_domain
from sphline.waves.modes import TM, checked_mode

_STEPS = 24  # in a period of the highest frequency, at the coarsest level
_CELL_ERROR = 1e-3  # at the coarsest level


class Experiment(NamedTuple):
    """A circuit with an incident wave of 1 V at one port, and the harmonics that matter."""

    snapshot: Snapshot
    port: int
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
        max_harmonic = checks.integer("max_harmonic", max_harmonic, 0)
        grid = HarmonicGrid(frequency, modulation, 0 if modulation is None else max_harmonic)
        for name, shape in (("the model", snapshot.shape), ("frequency or modulation", grid.shape)):
            if shape:
                raise InputError(f"{name} has shape {shape}, but SPICE takes one point; give single values")
        for leaf in snapshot.leaves():
            leaf._check_modulation(grid)
        for caution in dict.fromkeys(snapshot._cautions()):
            warn(caution, ModelWarning)
        return cls(snapshot, checks.integer("port", port, 0, len(snapshot.ports) - 1), grid)

    @property
    def period(self) -> float:
        """The time over which the harmonics are told apart, in seconds."""
        return 1 / float(self.grid.modulation or self.grid.frequency)

    def resolution(self, level: int) -> Resolution:
        """Each level halves the time step, and makes the cells of layers eight times as accurate."""
        waveforms = [waveform for leaf in self.snapshot.leaves() for waveform in leaf._waveforms()]
        reach = max([self.grid.max_harmonic, *(2 * waveform._reach() for waveform in waveforms)])
        frequencies = np.abs(self.grid._resized(0 if self.grid.modulation is None else reach).frequencies)
        step = 1 / (_STEPS * 2**level * frequencies.max())
        sharp = any(waveform._jumps() for waveform in waveforms)
        return Resolution(frequencies[frequencies > 0], _CELL_ERROR / 8**level, float(step), sharp)


class Deck:
    """The netlist of an experiment at one level of resolution.

    Attributes
    ----------
    probe : list of str
        The port's node and its reference node.
    duration : float
        The time in which a circuit without sharp resonances settles, in seconds.
    """

    def __init__(self, experiment: Experiment, level: int) -> None:
        snapshot, port, grid = experiment
        driven, self._frequency = snapshot.ports[port], float(grid.frequency)
        ohms = float(driven.z0) if isinstance(driven, RealReference) else ETA0
        modulation = None if grid.modulation is None else float(grid.modulation)
        self.netlist = Netlist(modulation, ohms, experiment.resolution(level))
        nodes = {
            name: self.netlist.node(name) if number else GROUND for name, number in snapshot.nodes().items()
        }
        for element, (a, b, label) in zip(snapshot.elements, snapshot.wiring, strict=True):
            self.netlist.comment(f"{label}: {element!r}" if label else repr(element))
            self._connect(element, nodes[a], nodes[b])
        for number, (reference, (a, b)) in enumerate(zip(snapshot.ports, snapshot.terminals, strict=True)):
            self.netlist.comment(f"What port {number} ends in")
            if isinstance(reference, RealReference):
                self.netlist.device("R", nodes[a], nodes[b], float(reference.z0))
            else:
                self._connect(reference, nodes[a], nodes[b])
        self.probe = [nodes[name] for name in snapshot.terminals[port]]
        self._current = _source_current(driven, self._frequency)
        self.duration = 16 / self._frequency + 24 * self.netlist.delay

    def text(self, settling: float, period: float, start: float, lag: float = 0.0) -> str:
        """The file. It runs for `settling` and then `period` seconds, and keeps what follows `start`.

        The incident wave is cos(ωt − lag). It rises smoothly, so as to ring the resonances little.
        """
        resolution, (node, reference) = self.netlist.resolution, self.probe
        size, phase = abs(self._current), np.angle(self._current) - lag
        wave = f"{size:.15g}*cos({2 * np.pi * self._frequency:.15g}*time{phase:+.15g})"
        rise = f"(1-exp(-min({6 / settling:.6g}*time,3)**4))"
        saved = " ".join(f"v({name})" for name in self.probe if name != GROUND)
        lines = [
            f"sphline: an incident wave of 1 V at {si(self._frequency, 'Hz', 6).replace('µ', 'u')}",
            *self.netlist.lines,
            "* The incident wave, as a current across the port. The port's voltage adds the reflected one.",
            f"Bdrive {reference} {node} I={wave}*{rise}",
            ".options method=trap trtol=1e9 noacct",  # with no control of the step, so that it can be halved
            f".tran {resolution.step:.15g} {settling + period:.15g} {start:.15g} {resolution.step:.15g} uic",
            f".save {saved}",
            f".print tran {saved}",
            ".end",
        ]
        return "\n".join(lines) + "\n"

    def _connect(self, part: Any, a: str, b: str, ground: str = GROUND) -> None:
        netlist = self.netlist
        if isinstance(part, Parallel):
            for element in part.parts:
                self._connect(element, a, b)
        elif isinstance(part, Series):
            inner = [netlist.node() for _ in part.parts[1:]]
            for element, near, far in zip(part.parts, [a, *inner], [*inner, b], strict=True):
                self._connect(element, near, far)
        elif isinstance(part, CircuitElement):
            snapshot = part.snapshot
            nodes = {name: netlist.node() for name in snapshot.nodes()}
            nodes.update(zip(snapshot.terminals[0], (a, b), strict=True))
            for inside, (near, far, _) in zip(snapshot.elements, snapshot.wiring, strict=True):
                self._connect(inside, nodes[near], nodes[far], nodes[GROUND])
        elif isinstance(part, RadialSection):
            line = RadialLine(netlist, self._connect, part, ground)
            line.section(float(part.inner_radius), float(part.outer_radius), b, a)
        elif isinstance(part, CoreTermination):
            RadialLine(netlist, self._connect, part, b).core(float(part.radius), a)
        elif isinstance(part, RadiationTermination):
            RadialLine(netlist, self._connect, part, b).exterior(float(part.radius), a)
        elif isinstance(part, TransmissionLine):
            uniform_line(netlist, part, a, b, ground)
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
