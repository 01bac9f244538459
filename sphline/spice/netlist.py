"""Lumped elements and their waveforms as the lines of a SPICE netlist."""

import math
import re
from collections import Counter
from typing import Any, NamedTuple

import numpy as np

from sphline.base.checks import Array
from sphline.base.errors import InputError
from sphline.conversion.sampled import Periodic, Samples
from sphline.conversion.waveforms import Square, Waveform
from sphline.network.parts.elements import Element
from sphline.network.parts.lumped import Admittance, Capacitor, Conductor, Inductor, Resistor, Switch

# SPICE has no ideal short or open, so they are this factor below and above the port's impedance.
_IDEAL = 1e8
_EDGE = 2e-3  # the duration of a jump, in time steps
_MOST_TERMS = 64  # of a Fourier series written out; a longer one becomes a table
_MOST_JUMPS = 512
_TABLE = 2048
_FAINT = 1e-9  # the least Fourier coefficient written, relative to the largest
_MOST_DEVICES = 200_000


class Resolution(NamedTuple):
    """How finely a netlist follows its model."""

    frequencies: Array  # those that lines and layers must carry, in Hz
    error: float  # allowed at those frequencies in each cell of a layer
    step: float  # of time, in seconds
    sharp: bool  # whether a waveform jumps, which excites every frequency


def no_time_domain(what: str, reason: str) -> InputError:
    return InputError(f"{what} has no time-domain form, so SPICE cannot simulate it: {reason}")


class Netlist:
    """Lines of a netlist, added one device at a time. `ohms` is an ordinary impedance of the circuit.

    Attributes
    ----------
    delay : float
        The time that a wave takes to pass through everything once, in seconds.
    """

    def __init__(self, modulation: float | None, ohms: float, resolution: Resolution) -> None:
        self.modulation, self.ohms, self.resolution = modulation, ohms, resolution
        self.lines: list[str] = []
        self.delay = 0.0
        self._counts: Counter[str] = Counter()
        self._names: set[str] = set()

    @property
    def cost(self) -> float:
        """The work of one time step, in units of a capacitor's. Measured with ngspice 39."""
        return 30 + len(self.lines) + 3 * self._counts["T"] - 0.6 * self._counts["G"]

    def node(self, name: str | None = None) -> str:
        """A new node. SPICE ignores case and reserves some words, so a name is simplified and prefixed."""
        if name is None:
            self._counts["node"] += 1
            return f"x{self._counts['node']}"
        stem = unique = "n_" + re.sub("[^a-z0-9]+", "_", name.lower())[:40]
        while unique in self._names:
            self._counts[stem] += 1
            unique = f"{stem}_{self._counts[stem] + 1}"
        self._names.add(unique)
        return unique

    def comment(self, text: str) -> None:
        """Add a comment. It stays one line of ASCII, whatever the text."""
        self.lines.append(f"* {ascii(text[:200].replace(chr(39), chr(34)))[1:-1]}.")

    def device(self, letter: str, *fields: str | float) -> str:
        """Add a device of the kind that its first letter says, and return its name."""
        if len(self.lines) > _MOST_DEVICES:
            raise InputError(
                f"the netlist would have over {_MOST_DEVICES} devices, too many to simulate in time; "
                "use a model that is fewer wavelengths across, or has fewer parts"
            )
        self._counts[letter] += 1
        name = f"{letter}{self._counts[letter]}"
        self.lines.append(" ".join([name, *(f if isinstance(f, str) else f"{f:.15g}" for f in fields)]))
        return name

    def basic(self, element: Element, a: str, b: str) -> None:
        """Add an element that is not made of others."""
        if isinstance(element, Switch):
            element = Resistor(element._waveform())
        elif isinstance(element, Admittance):
            if not isinstance(element.value, float):
                reason = "only a real admittance has one; build it from Resistor, Inductor and Capacitor"
                raise no_time_domain(repr(element), reason)
            element = Conductor(element.value)
        if not isinstance(element, Resistor | Conductor | Capacitor | Inductor):
            raise no_time_domain(repr(element), "it is known only by its admittance at each frequency")
        value: Any = element.value
        if not isinstance(value, Waveform):
            self._constant(type(element), value, a, b)
        elif np.equal(*value._bounds()):
            self._constant(type(element), float(value._bounds()[0]), a, b)
        else:
            self._varying(type(element), value, a, b)

    def _constant(self, kind: type[Element], value: float, a: str, b: str) -> None:
        if kind in (Capacitor, Inductor) and value:
            self.device("C" if kind is Capacitor else "L", a, b, value)
            return
        ohms = value if kind in (Resistor, Inductor) else 1 / value if value else math.inf
        self.device("R", a, b, self.ohms * _IDEAL if math.isinf(ohms) else ohms or self.ohms / _IDEAL)

    def _varying(self, kind: type[Element], waveform: Waveform, a: str, b: str) -> None:
        low, high = waveform._bounds()
        peak, across = float(max(-low, high)), f"V({a},{b})"
        if kind in (Resistor, Conductor) and low >= 0 and (stairs := _stairs(waveform)):
            # Jump in the logarithm. Then two switches that change over at once are never both open or closed.
            starts, levels = stairs
            relative = levels / self.ohms if kind is Resistor else levels * self.ohms
            logarithm = np.log(np.clip(relative, 1 / _IDEAL, _IDEAL)) * (-1 if kind is Resistor else 1)
            control = self._staircase(starts, logarithm - math.log(self.ohms))
            self.device("B", a, b, f"I={across}*exp({control})")
        elif kind is Conductor:
            self.device("B", a, b, f"I={across}*{self.signal(waveform, 1)}")
        elif kind is Capacitor:
            # A fixed capacitor that sees C(t)/C times the voltage holds the right charge.
            inner = self.node()
            self.device("B", a, inner, f"V={across}*(1-{self.signal(waveform, peak)})")
            self.device("C", inner, b, peak)
        else:
            inner = self.node()
            current = f"I({self.device('V', a, inner, 0)})"
            if kind is Resistor:
                self.device("B", inner, b, f"V={current}*{self.signal(waveform, 1)}")
            else:
                # A fixed inductor that carries L(t)/L times the current holds the right flux.
                self.device("B", inner, b, f"I={current}*(1-{self.signal(waveform, peak)})")
                self.device("L", inner, b, peak)

    def signal(self, waveform: Waveform, unit: float) -> str:
        """An expression in time for a waveform divided by `unit`."""
        assert self.modulation is not None
        if stairs := _stairs(waveform):
            return self._staircase(stairs[0], stairs[1] / unit)
        half = 4 * _TABLE
        series = waveform.spectrum(half)[half:] / unit
        present = np.flatnonzero(np.abs(series[1:]) > _FAINT * np.abs(series).max()) + 1
        if len(present) <= _MOST_TERMS:
            rate = 2 * np.pi * self.modulation
            terms = [
                f"{2 * abs(series[q]):+.15g}*cos({q * rate:.15g}*time{np.angle(series[q]):+.15g})"
                for q in present
            ]
            return f"({series[0].real:.15g}{_continued(terms, 2)})"
        # Each entry is the mean of its neighbourhood, so that an edge between two entries keeps its place.
        fine = waveform(2 * np.pi * (np.arange(16 * _TABLE) - 7.5) / (16 * _TABLE)) / unit
        means = fine.reshape(_TABLE, 16).mean(axis=1)
        pairs = [f",{i / _TABLE},{means[i % _TABLE]:.9g}" for i in range(_TABLE + 1)]
        turns = f"{self.modulation:.15g}*time"
        return f"pwl({turns}-floor({turns}){_continued(pairs, 4)})"

    def _staircase(self, starts: Array, levels: Array) -> str:
        """The voltage of a source that takes each level at its start, a fraction of the period."""
        assert self.modulation is not None
        period = 1 / self.modulation
        widths = np.diff(starts, append=starts[0] + 1) * period
        edge = min(_EDGE * self.resolution.step, widths.min() / 4)
        sources = node = self.node()
        # One pulse for each level but the last, stacked in series. SPICE steps exactly onto their edges.
        for i in range(len(levels) - 1):
            below = self.node() if i < len(levels) - 2 else "0"
            base = levels[-1] * (i == 0)
            times = (starts[i] * period - edge / 2) % period, edge, edge, widths[i] - edge, period
            pulse = " ".join(f"{x:.17g}" for x in (base, base + levels[i] - levels[-1], *times))
            self.device("V", node, below, f"PULSE({pulse})")
            node = below
        return f"V({sources})"


def _stairs(waveform: Waveform) -> tuple[Array, Array] | None:
    """The starts, as rising fractions of the period, and the levels of a waveform made of a few steps."""
    if isinstance(waveform, Square):
        start = (-waveform.duty / 2 - waveform.phase / (2 * np.pi)) % 1
        return np.array([start, start + waveform.duty]), np.array([waveform.high, waveform.low])
    samples = waveform._samples if isinstance(waveform, Periodic) else waveform
    if not (isinstance(samples, Samples) and samples._jumps()):
        return None
    changes = np.flatnonzero(samples.values != np.roll(samples.values, 1))
    if len(changes) > _MOST_JUMPS:
        return None
    return (changes - 0.5) / len(samples.values), samples.values[changes]


def _continued(items: list[str], per_line: int) -> str:
    """Join the pieces of a long expression, on continuation lines."""
    return "\n+ ".join("".join(items[i : i + per_line]) for i in range(0, len(items), per_line))
