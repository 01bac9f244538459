"""The steady state of a circuit."""

from collections.abc import Hashable
from functools import cached_property
from numbers import Integral
from typing import Any, TypeAlias

import numpy as np

from sphline.base import checks
from sphline.base.checks import Array
from sphline.base.display import Table, signed, span
from sphline.base.errors import InputError
from sphline.base.limits import MAX_BYTES
from sphline.base.steady import SteadyState
from sphline.base.units import si
from sphline.conversion.grid import harmonic_index
from sphline.conversion.matrix import ConversionMatrix
from sphline.network.equations.sparse import Solution
from sphline.network.parts.elements import Element
from sphline.network.parts.terminals import TwoPort
from sphline.network.solvers.response import Problem
from sphline.network.solvers.truncation import error_of
from sphline.network.wiring.circuit import Circuit, node_name
from sphline.network.wiring.topology import listed

_SHOWN = 3  # harmonics printed either side of 0
_PORTS_SHOWN = 6
_NOISE = 1e-30  # a share of the power that may be only rounding, and is printed as 0

Which: TypeAlias = str | int | Element | TwoPort


class CircuitResult(SteadyState):
    """What `solve` returns for a `Circuit`.

    Voltages, currents and powers are those driven by an incident wave of 1 V (peak) in harmonic 0 at one
    port, with every port ending in its z0. Array parameters become the leading axes, `shape`.

    Attributes
    ----------
    frequency, modulation : float or array
        As given, in Hz.
    max_harmonic : int
        Harmonics −max_harmonic…max_harmonic were kept.
    """

    _hooks = ("_leaving", "_port")

    def __init__(self, problem: Problem, solution: Solution, error: Array | None) -> None:
        self._problem, self._solution, self._error = problem, solution, error
        self._responses: dict[tuple[int, int], Array] = {}
        self.shape = problem.shape
        self.frequency = problem.grid.frequency
        self.modulation = problem.grid.modulation
        self.max_harmonic = problem.grid.max_harmonic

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

        It is relative to the incident wave, or to the largest voltage if that is greater. With a switch it
        covers the outputs −4…4. If `max_harmonic` was given, finding it takes a second solution.
        """
        if self._error is None:
            self._error = error_of(self._problem, self._solution)
        return np.array(self._error)[()]

    def gamma(self, port: int = 0) -> ConversionMatrix:
        """Γ at a port: the reflected voltage wave in each harmonic, per incident one."""
        port = self._port("port", port)
        total = self._response(port, port) * self._source(port)[..., None, :]
        return ConversionMatrix(total - np.eye(total.shape[-1]), f"Γ at port {port}")

    def s(self, out_port: int, in_port: int) -> ConversionMatrix:
        """The power waves that leave one port, per wave that enters another.

        |S(p, q)|² is a ratio of powers. At a port with a real z0, `s(port, port)` is `gamma(port)`. At the
        port of a sphere's mode it relates outgoing to incoming spherical waves, with their phases at the
        surface.
        """
        out_port, in_port = self._port("out_port", out_port), self._port("in_port", in_port)
        total = self._response(out_port, in_port) * self._unit_power(in_port)[..., None, :]
        waves = self._root(out_port)[..., None] * total - (out_port == in_port) * np.eye(total.shape[-1])
        return ConversionMatrix(waves, f"S from port {in_port} to port {out_port}")

    def voltage(self, node: Hashable, harmonic: int | None = None, *, port: int = 0) -> Any:
        """A node's voltage in V when `port` is driven: one harmonic, or all along the last axis."""
        name = node_name("node", node)
        if name not in self._nodes:
            raise InputError(f"node is {name!r}, but the circuit's nodes are {listed(self._nodes)}")
        return self._pick(self._state(self._nodes[name], port), harmonic)

    def current(self, element: Which, harmonic: int | None = None, *, port: int = 0) -> Any:
        """The current into an element at its `node_a`, in A: one harmonic, or all along the last axis.

        `element` is its label, its number in the order of adding, or the element itself.
        """
        return self._pick(self._state(len(self._nodes) + self._branch(element), port), harmonic)

    def power(self, element: Which, harmonic: int | None = None, *, port: int = 0) -> Any:
        """The mean power that an element takes in, in W: one harmonic, or all along the last axis.

        It is negative where the element gives power out. The sum over harmonics is what a resistor absorbs,
        or minus what the modulation supplies to a reactance. Harmonics at opposite frequencies are kept
        apart, so each value is the average over the phase of the drive.
        """
        number = self._branch(element)
        elements, (node_a, node_b, _) = self._problem.snapshot.elements, self._problem.snapshot.wiring[number]
        near = self.current(number, port=port)
        far = -near
        if isinstance(elements[number], TwoPort):
            earlier = sum(isinstance(other, TwoPort) for other in elements[:number])
            far = self._state(len(self._nodes) + len(elements) + earlier, port)
        flow = self.voltage(node_a, port=port) * near.conj() + self.voltage(node_b, port=port) * far.conj()
        return self._pick(flow.real / 2, harmonic)

    def _description(self) -> tuple[Any, ...]:
        return self.circuit, self.frequency, self.modulation

    @cached_property
    def _nodes(self) -> dict[str, int]:
        return self._problem.snapshot.nodes()

    @cached_property
    def _waves(self) -> list[tuple[Array, Array]]:
        return [port._waves(self._problem.grid._nonzero) for port in self._problem.snapshot.ports]

    def _source(self, port: int) -> Array:
        """The source voltage that sends an incident wave of 1 V, at each harmonic."""
        incident, reflected = self._waves[port]
        return 1 - incident / reflected

    def _root(self, port: int) -> Array:
        """The power wave that leaves a port per volt across it."""
        return np.sqrt(np.maximum(-self._waves[port][1].real, 0))

    def _unit_power(self, port: int) -> Array:
        """The source voltage that sends a unit power wave."""
        return -2 * self._root(port) / self._waves[port][1]

    def _response(self, out_port: int, in_port: int) -> Array:
        if (out_port, in_port) not in self._responses:
            # One factorisation gives every port, which is worth keeping unless the result is huge.
            outputs = list(range(len(self._waves)))
            if 64.0 * len(outputs) * self._solution.rounding.size * self._problem.grid.size**2 > MAX_BYTES:
                outputs = [out_port]
            values = self._problem.between(outputs, in_port)
            self._responses |= {(port, in_port): values[..., i, :, :] for i, port in enumerate(outputs)}
        return self._responses[out_port, in_port]

    def _state(self, row: int, port: int) -> Array:
        port = self._port("port", port)
        return self._solution.values[..., row, :, port] * self._source(port)[..., self.max_harmonic, None]

    def _pick(self, values: Array, harmonic: int | None) -> Any:
        if harmonic is None:
            return values
        return values[..., harmonic_index("harmonic", harmonic, self.max_harmonic)][()]

    def _port(self, name: str, port: int) -> int:
        port, count = checks.integer(name, port), len(self._problem.snapshot.ports)
        if not 0 <= port < count:
            known = f"ports are 0 to {count - 1}" if count > 1 else "only port is 0"
            raise InputError(f"{name} is {port}, but ports count from 0 and the circuit's {known}")
        return port

    def _branch(self, element: Which) -> int:
        elements, labels = self._problem.snapshot.elements, [w[2] for w in self._problem.snapshot.wiring]
        if isinstance(element, Integral):
            if 0 <= int(element) < len(elements):
                return int(element)
            found = []
        elif isinstance(element, str):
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
        node, reference = (self._nodes[name] for name in self._problem.snapshot.terminals[out_port])
        values, middle = self._solution.values[..., in_port], self.max_harmonic
        total = (values[..., node, :] - values[..., reference, :]) * self._unit_power(in_port)[
            ..., middle, None
        ]
        return self._root(out_port) * total - (out_port == in_port) * (self.harmonics == 0)

    def _table(self) -> Table:
        ports = range(min(len(self._waves), _PORTS_SHOWN))
        powers, frequencies = np.abs([self._leaving(port) for port in ports]) ** 2, self.frequencies
        powers[powers < _NOISE] = 0
        rows = [
            [
                signed(int(p)),
                si(frequencies[..., i], "Hz", 4),
                *(span(power[..., i], ".4g") for power in powers),
            ]
            for i, p in enumerate(self.harmonics)
            if abs(p) <= _SHOWN
        ]
        title = f"Circuit driven at {si(self.frequency, 'Hz', 4)}"
        if self.modulation is not None:
            title += f", modulated at {si(self.modulation, 'Hz', 4)}"
        notes = [
            "The share of the power sent into port 0 that leaves each port.",
            f"max_harmonic = {self.max_harmonic}, error_estimate = {np.max(self.error_estimate):.1e}.",
        ]
        if self.shape:
            notes.append(f"Ranges over a batch of shape {self.shape}.")
        notes += self._stability_notes()
        return Table(title, ["harmonic", "frequency", *(f"port {port}" for port in ports)], rows, notes)
