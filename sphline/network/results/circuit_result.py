"""The steady state of a circuit."""

from collections.abc import Callable, Hashable
from functools import partial
from numbers import Integral
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from sphline.base import checks
from sphline.base.checks import Array, Real
from sphline.base.display import Table
from sphline.base.errors import InputError
from sphline.base.limits import check_memory
from sphline.base.steady import SteadyState
from sphline.base.values import trailing
from sphline.conversion.folding import physical_spectrum
from sphline.conversion.grid import harmonic_index
from sphline.conversion.lazy import LazyMatrix
from sphline.conversion.matrix import ConversionMatrix
from sphline.network.parts.part import Part
from sphline.network.results.summary import summary
from sphline.network.results.waves import reflection, scattering, waves_at
from sphline.network.solvers.problem import Probe
from sphline.network.solvers.response import Response
from sphline.network.wiring.circuit import GROUND, Circuit, node_name, placed
from sphline.network.wiring.topology import listed

BOLTZMANN = 1.380649e-23  # J/K
_ZERO = np.zeros(1, int)

Which: TypeAlias = str | int | Part


class CircuitResult(SteadyState):
    """What `solve` returns for a `Circuit`.

    Voltages, currents and powers are those that the circuit's sources drive. If it has none, or if `port` is
    given, they are those of an incident wave of 1 V (peak) in harmonic 0 at that port, with the sources off.
    Every port ends in its z0. Array parameters become the leading axes, `shape`.

    Attributes
    ----------
    frequency, modulation : float or array
        As given, in Hz.
    max_harmonic : int
        Harmonics −max_harmonic…max_harmonic are listed.
    farthest_harmonic : int
        The highest harmonic that may be asked for by its number. Where the solver chose for a circuit that
        jumps, it is far beyond those listed.
    method : str
        "exact" if it was solved in time with no truncation, and otherwise "line".
    """

    _hooks = ("_leaving", "_port", "_problem")

    def __init__(self, response: Response) -> None:
        self._response, self._problem = response, response.problem
        self.shape = self._problem.shape
        self.frequency = self._problem.grid.frequency
        self.modulation = self._problem.grid.modulation
        self.max_harmonic = self._problem.grid.max_harmonic
        self.farthest_harmonic = response.farthest
        self.method = "exact" if response.exact else "line"

    @property
    def circuit(self) -> Circuit:
        """A copy of the circuit as it was solved."""
        return self._problem.snapshot.circuit()

    @property
    def harmonics(self) -> Array:
        """The harmonic numbers −K…K."""
        return self._problem.grid.harmonics

    @property
    def frequencies(self) -> Array:
        """Their signed frequencies in Hz, shape (..., 2K+1)."""
        grid = self._problem.grid
        return np.broadcast_to(grid.frequencies, (*self.shape, grid.size)).copy()

    @property
    def error_estimate(self) -> Any:
        """The error of any node voltage at each point, and so of Γ and S, for inputs in harmonics −1…1.

        It is relative to the incident wave, or to the largest voltage if that is greater. If `max_harmonic`
        truncates, finding it takes a second solution, and with a switch it covers only the outputs −4…4.
        """
        return np.array(self._response.error())[()]

    def gamma(self, port: int = 0) -> ConversionMatrix:
        """Γ at a port: the reflected voltage wave in each harmonic, per incident one."""
        port = self._port("port", port)
        return self._matrix(partial(reflection, self._response, port), f"Γ at port {port}")

    def s(self, out_port: int, in_port: int) -> ConversionMatrix:
        """The power waves that leave one port, per wave that enters another.

        |S(p, q)|² is a ratio of powers. At a port with a real z0, `s(port, port)` is `gamma(port)`, and at
        one with a complex z0 the waves are Kurokawa's. At the port of a sphere's mode it relates outgoing to
        incoming spherical waves, with their phases at the surface.
        """
        out_port, in_port = self._port("out_port", out_port), self._port("in_port", in_port)
        name = f"S from port {in_port} to port {out_port}"
        return self._matrix(partial(scattering, self._response, out_port, in_port), name)

    def voltage(self, node: Hashable, harmonic: int | None = None, *, port: int | None = None) -> Any:
        """A node's voltage in V: one harmonic, or all those listed along the last axis."""
        return self._phasors(self._node(node), harmonic, port)

    def current(
        self, element: Which, harmonic: int | None = None, *, port: int | None = None, side: int = 0
    ) -> Any:
        """The current into an element at its `node_a`, in A: one harmonic, or all along the last axis.

        `element` is its label, its number in the order of adding, or the element itself. Of a part with
        several ports, `side` picks one, and the current enters at its plus node.
        """
        return self._phasors(self._into(element, side), harmonic, port)

    def power(self, element: Which, harmonic: int | None = None, *, port: int | None = None) -> Any:
        """The mean power that an element takes in, in W: one harmonic, or all along the last axis.

        It is negative where the element gives power out. Harmonics at opposite frequencies are kept apart, so
        each value is the average over the phase of the drive.
        """
        pairs = ([self._phasors(probe, harmonic, port) for probe in pair] for pair in self._sides(element))
        return sum((voltage * current.conj()).real for voltage, current in pairs) / 2

    def mean_power(self, element: Which, *, port: int | None = None) -> Any:
        """`power` summed over every harmonic, listed or not, in W.

        It is what a resistor absorbs, or minus what the modulation supplies to a reactance. An ideal switch
        takes the energy that is lost when it shares charge or cuts a current.
        """
        drive, size = self._drive(port)
        flow = sum(self._response.mean_product(*pair, drive) for pair in self._sides(element))
        return (flow * np.abs(size[..., 0]) ** 2 / 2)[()]

    def voltage_at(self, node: Hashable, time: ArrayLike, *, port: int | None = None) -> Any:
        """A node's voltage in V at each `time` (s), with shape `shape + time.shape`.

        An exact result gives the value just after a jump, and leaves out impulses. Any other sums its Fourier
        series, which rings near a jump.
        """
        return self._in_time(self._node(node), time, port)

    def current_at(self, element: Which, time: ArrayLike, *, port: int | None = None, side: int = 0) -> Any:
        """An element's current in A at each `time` (s), as for `current` and `voltage_at`."""
        return self._in_time(self._into(element, side), time, port)

    def spectrum(self, node: Hashable, *, port: int | None = None) -> tuple[Array, Array]:
        """The physical frequencies (Hz) of the listed harmonics, ascending, and a node's peak phasor at each.

        Harmonics at opposite frequencies are added, and the value at 0 Hz is real. Where they meet at only
        some points of a batch, those list the frequency twice, the second time with 0.
        """
        return physical_spectrum(self._problem.grid, self.voltage(node, port=port))

    def noise(self, port: int, harmonic: int = 0, temperature: Real = 290) -> Any:
        """The thermal noise delivered to a port at the frequency of `harmonic`, in W/Hz.

        It comes from every loss, and every termination but the port's own, in every harmonic. All are at
        `temperature` kelvin. Controlled sources and negative resistances make none.
        """
        kelvin = checks.real("temperature", temperature)
        checks.check("temperature", kelvin, kelvin >= 0, "is in kelvin, and must not be negative")
        checks.common_shape({"the result": self.shape, "temperature": np.shape(kelvin)})
        return (BOLTZMANN * kelvin * self._noise(self._port("port", port), harmonic)[1])[()]

    def noise_figure(self, out_port: int, in_port: int, harmonic: int = 0) -> Any:
        """The noise at `out_port` in `harmonic`, over its part from `in_port` in harmonic 0, in dB at 290 K.

        For a mixer that is the single-sideband figure. If the two ports are one, as for a reflection
        amplifier behind a circulator, its termination's noise counts. Where no signal arrives the figure is
        infinite.
        """
        out_port, in_port = self._port("out_port", out_port), self._port("in_port", in_port)
        own, others = self._noise(out_port, harmonic)
        gain = np.abs(self.s(out_port, in_port).at(harmonic, 0)) ** 2
        if out_port == in_port:
            # `own` is in the port's voltage, which holds the incident noise as well as the reflected.
            waves = waves_at(self._problem, out_port, np.array([harmonic]))
            echo = self.s(out_port, out_port).at(harmonic, harmonic)
            others = others + own - np.abs(echo + waves.mirror[..., 0]) ** 2 + np.abs(echo) ** 2
        ratio = np.divide(others, gain, out=np.full(self.shape, np.inf), where=gain > 0)
        return (10 * np.log10(np.maximum(ratio, 1)))[()]

    def _description(self) -> tuple[Any, ...]:
        return self.circuit, self.frequency, self.modulation

    def _matrix(self, entries: Callable[[Array, Array], Array], name: str) -> ConversionMatrix:
        size = self._problem.grid.size
        return LazyMatrix(entries, (*self.shape, size, size), name, self.farthest_harmonic)

    def _drive(self, port: int | None) -> tuple[int, Array]:
        """The number of the drive, and its size, shape (..., 1)."""
        if port is None and self._problem.snapshot.sources():
            return len(self._problem.snapshot.ports), np.ones(1)
        port = self._port("port", 0 if port is None else port)
        return port, waves_at(self._problem, port, _ZERO).per_volt

    def _phasors(self, probe: Probe, harmonic: int | None, port: int | None) -> Any:
        drive, size = self._drive(port)
        if harmonic is None:
            return self._response.phasors(probe, drive, self.harmonics) * size
        return (self._response.phasors(probe, drive, self._harmonic(harmonic)) * size)[..., 0][()]

    def _in_time(self, probe: Probe, time: ArrayLike, port: int | None) -> Any:
        times, (drive, size) = np.asarray(checks.real("time", time)), self._drive(port)
        check_memory(64.0 * times.size * np.prod(self.shape), "the signal", "ask for fewer times at once")
        rates = (self.frequency, 0.0 if self.modulation is None else self.modulation)
        carrier, clock = (trailing(rate) * times.ravel() % 1 for rate in rates)
        envelope = self._response.envelope(probe, drive, 2 * np.pi * clock)
        return (envelope * size * np.exp(2j * np.pi * carrier)).real.reshape(self.shape + times.shape)[()]

    def _noise(self, port: int, harmonic: int) -> tuple[Array, Array]:
        """The power in a port's load from its own termination and from all else, over kT."""
        harmonics = self._harmonic(harmonic)
        scale = 4 * np.abs(waves_at(self._problem, port, harmonics).root[..., 0]) ** 2
        own, others = self._response.noise(port, int(harmonics[0]))
        return own * scale, others * scale

    def _harmonic(self, harmonic: int) -> Array:
        return np.array(
            [harmonic_index("harmonic", harmonic, self.farthest_harmonic) - self.farthest_harmonic]
        )

    def _node(self, node: Hashable) -> Probe:
        name = node_name("node", node)
        if name not in self._problem.nodes:
            raise InputError(f"node is {name!r}, but the circuit's nodes are {listed(self._problem.nodes)}")
        return self._problem.across(name, GROUND)

    def _port(self, name: str, port: int) -> int:
        port, count = checks.integer(name, port), len(self._problem.snapshot.ports)
        if not count:
            raise InputError(f"{name} is {port}, but the circuit has no port; add one with add_port(node)")
        if not 0 <= port < count:
            known = f"ports are 0 to {count - 1}" if count > 1 else "only port is 0"
            raise InputError(f"{name} is {port}, but ports count from 0 and the circuit's {known}")
        return port

    def _sides(self, element: Which) -> list[tuple[Probe, Probe]]:
        """The voltage and the current of each of an element's ports."""
        number, problem = self._branch(element), self._problem
        ends = placed(problem.snapshot.elements[number], *problem.snapshot.wiring[number]).ends
        return [(problem.across(*pair), problem.current(number, side)) for side, pair in enumerate(ends)]

    def _into(self, element: Which, side: int) -> Probe:
        sides = self._sides(element)
        if not 0 <= (side := checks.integer("side", side)) < len(sides):
            raise InputError(f"side is {side}, but the element's ports count from 0 to {len(sides) - 1}")
        return sides[side][1]

    def _branch(self, element: Which) -> int:
        elements = self._problem.snapshot.elements
        if isinstance(element, Integral) and 0 <= int(element) < len(elements):
            return int(element)
        labels = [wiring[-1] for wiring in self._problem.snapshot.wiring]
        if isinstance(element, str):
            found = [i for i, label in enumerate(labels) if label == element]
        else:
            found = [i for i, other in enumerate(elements) if other is element]
            found = found or [i for i, other in enumerate(elements) if other == element]
        if len(found) > 1:
            raise InputError(f"element is {element!r}, which fits the numbers {found}; give one of those")
        if not found:
            known = listed(label for label in labels if label is not None) or "there are none"
            raise InputError(
                f"element is {element!r}, which is not in the circuit; give a number from 0 to "
                f"{len(elements) - 1} or a label ({known})"
            )
        return found[0]

    def _leaving(self, out_port: int, in_port: int = 0) -> Array:
        """S(p, 0) between two ports, without solving again. Shape (..., H)."""
        return scattering(self._response, out_port, in_port, self.harmonics, _ZERO)[..., 0]

    def _table(self) -> Table:
        return summary(self._response, self._stability_notes())
