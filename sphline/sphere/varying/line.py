"""The radial lines of a sphere whose layers vary, for points along one axis.

From the first part that varies to the last, the unknowns are the amplitudes of each layer's eigenwaves and
those of each sheet. Voltage and current are matched at each interface, which makes one block-banded system.
Interface i is the outer surface of shell i. Admittances and currents are times η0, and arrays have the axes
(point, order, kind, column, harmonic).
"""

from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from sphline.base.checks import Array
from sphline.base.errors import InputError
from sphline.base.units import ETA0
from sphline.compiled.blocks import Form, Term, solve_blocks, times, value_of
from sphline.conversion import bands
from sphline.conversion.grid import HarmonicGrid
from sphline.materials.varying import Response
from sphline.network.parts import relation
from sphline.sphere.model.parts import Layer, Sphere
from sphline.sphere.solver.packing import Stack, stack_of, surroundings_of
from sphline.sphere.varying.runs import Step, amplitude_of, carried, unseen_by
from sphline.waves.stretch import Stretch, Surface, Wave

Solver: TypeAlias = Callable[[list[Form], dict[int, Array]], Array]
NO_STEADY_STATE = (
    "the sphere has no finite steady state: it is on the threshold of oscillation, or a material or element "
    "is too large or too small to compute with"
)
_METAL = Wave(np.zeros((1, 1, 1, 1)), np.ones((1, 1, 1, 1)))


class Line:
    """What all modes share: the eigenwaves of each layer, and the law of each sheet."""

    def __init__(self, sphere: Sphere, grid: HarmonicGrid) -> None:
        self.sphere, self.grid, self.shells = sphere, grid, sphere._shells()
        self.frequencies = np.atleast_2d(grid._nonzero)
        self.layers = {i: body for i, (body, _) in enumerate(self.shells) if isinstance(body, Layer)}
        self.media = {i: layer._eigenwaves(self.frequencies) for i, layer in self.layers.items()}
        (self.host,) = Layer(1.0, sphere.host_eps_r, sphere.host_mu_r)._eigenwaves(self.frequencies)

        stack = stack_of(sphere, grid)
        self.varying = [i for i, layer in self.layers.items() if layer._varies]
        self.first, self.last = _coupled(stack)
        self.relations: dict[int, relation.Relation] = {}
        self.admittances: dict[int, Array] = {}
        for i, (_, sheet) in enumerate(self.shells):
            if sheet is None or i not in self.layers:  # metal shorts its sheet
                continue
            if i in stack.varying or self.first <= i < self.last:
                self.relations[i] = sheet._relation(grid, surroundings_of(stack, i, grid))
            else:
                self.admittances[i] = ETA0 * sheet._mean_admittance(self.frequencies)[:, None, None]

    @staticmethod
    def blocks(sphere: Sphere, grid: HarmonicGrid) -> int:
        """About how many unknowns there are for each harmonic."""
        stack = stack_of(sphere, grid)
        first, last = _coupled(stack)
        return 2 * (last + 1 - first) - (first == 0) + len(stack.waveforms)

    @cached_property
    def responses(self) -> dict[int, tuple[Response, Response]]:
        """eps_r and mu_r of each layer that varies."""
        return {i: self.layers[i]._responses(self.frequencies) for i in self.varying}

    @property
    def condition(self) -> Array:
        """How many times the eigenwaves amplify rounding, at each point."""
        return sum((self.media[i][0].condition for i in self.varying), np.zeros(1))

    @property
    def host_admittance(self) -> Array:
        """η0/η, shape (P or 1,)."""
        return np.sqrt(self.host.shunt[:, 0] / self.host.series[:, 0]).real

    def solve(
        self, orders: range, driven: Array, amplitudes: Array, solver: Solver = solve_blocks
    ) -> "Solutions":
        """Light it with scaled amplitudes (…, column, Q), in the harmonics at the Q positions `driven`."""
        lighting = _lighting(self, orders, driven, amplitudes)
        copies = max(map(len, self.media.values()))
        return Solutions(lighting, [Solution(self, orders, copy, lighting, solver) for copy in range(copies)])

    def stretch(self, shell: int, orders: range, copy: int) -> Stretch:
        media, inner = self.media[shell], self.shells[shell - 1].body.radius if shell else None
        return Stretch(media[copy % len(media)], inner, self.shells[shell].body.radius, orders)

    def dense(self, form: relation.Form, first: int, unit: float = 1.0) -> Form:
        """A form of a sheet's relation, whose unknowns are numbered from `first`."""
        size = self.grid.size
        return [
            Term(first + i, unit * bands.dense(band, size).reshape(-1, size, size))
            for i, band in form.items()
        ]


def _coupled(stack: Stack) -> tuple[int, int]:
    """The first and the last shell that have unknowns."""
    layers = [i for i, (body, _) in enumerate(stack.shells) if isinstance(body, Layer) and body._varies]
    return min(layers + [i + 1 for i in stack.varying]), max(layers + list(stack.varying))


class Lighting(NamedTuple):
    """The host's waves at the surface."""

    outgoing: Wave  # for B·ξ(ka) = 1
    radiation: Array  # 1/|ξ|², with no axis of kinds
    incident: Wave  # with an axis of columns, in the driven harmonics alone
    driven: Array
    source: Array  # the Wronskian of the two waves, in all harmonics


def _lighting(line: Line, orders: range, driven: Array, amplitudes: Array) -> Lighting:
    here = Surface(line.host, line.sphere.radius, orders)
    unit = 1 / np.stack([here.series, here.z], axis=2)
    outgoing = here.outgoing(unit)
    own = line.host._replace(series=line.host.series[:, driven], shunt=line.host.shunt[:, driven])
    regular = Surface(own, line.sphere.radius, orders).regular((1j * here.z[:, :, None] * unit)[..., driven])
    incident = regular.columns(amplitudes)
    source = np.zeros((*incident.voltage.shape[:-1], line.grid.size), complex)
    source[..., driven] = line.host_admittance[:, None, None, None, None] * amplitudes
    return Lighting(outgoing, here.w.imag / here.z.real, incident, driven, source)


class Solution:
    """The state of the lines, for one copy of the media."""

    def __init__(self, line: Line, orders: range, copy: int, lighting: Lighting, solver: Solver) -> None:
        self.line, self.lighting = line, lighting
        self.stretches = {i: line.stretch(i, orders, copy) for i in line.layers}
        first, last = line.first, line.last
        self._rising: list[Wave] = []  # inside and outside each interface below the first unknowns
        if first:
            core = self.stretches[0].top[0] if 0 in line.layers else _METAL
            self._rising, _ = carried(core, self._steps(0, first - 1), outward=True)
        self._above = self._steps(last, len(line.shells) - 1)
        falling, gain = carried(lighting.outgoing, self._above[::-1], outward=False)
        self._falling = falling[::-1]  # the same from the last unknowns outward

        self.starts: dict[int, int] = {}  # of each shell's unknowns
        self.sheet_starts: dict[int, int] = {}
        count = 0
        for i in range(max(first - 1, 0), last + 1):
            if i >= first:
                self.starts[i], count = count, count + len(self.stretches[i].top)
            if i in line.relations:
                self.sheet_starts[i], count = count, count + line.relations[i].unknowns
        rows = [row for i in range(max(first - 1, 0), last + 1) for row in self._matching(i)]
        source = lighting.source if isinstance(gain, float) else gain[..., None, :] * lighting.source
        self.x = solver(rows, {count - 1: source})
        if not np.isfinite(self.x).all():
            raise InputError(NO_STEADY_STATE)

    def pumped(self) -> list[Wave]:
        """The state of each reactance that varies, in any sheet."""
        return [
            Wave(
                value_of(self.line.dense(voltage, start), self.x),
                value_of(self.line.dense(current, start, ETA0), self.x),
            )
            for i, start in self.sheet_starts.items()
            for voltage, current in self.line.relations[i].pumped
        ]

    def inside(self, interface: int) -> Wave:
        """The state just inside any sheet."""
        first, last = self.line.first, self.line.last
        if interface < first:
            return self._rising[2 * interface].columns(self._below)
        if interface > last:
            return self._in_upper_run(2 * (interface - last))
        return self._junction if interface == last else self._value(self._top(interface))

    def outside(self, interface: int) -> Wave:
        """The state just outside any sheet."""
        first, last = self.line.first, self.line.last
        if interface < first - 1:
            return self._rising[2 * interface + 1].columns(self._below)
        if interface >= last:
            return self._in_upper_run(2 * (interface - last) + 1)
        return self._value(self._bottom(interface + 1))

    @cached_property
    def surface(self) -> Wave:
        """The state just outside the sphere."""
        if len(self._above) == 1 and self._above[0] is None:
            return self._arrived
        return self.outside(len(self.line.shells) - 1)

    def scattered(self) -> Array:
        """B·ξ(ka) of the scattered wave."""
        outgoing, _, incident, driven, _ = self.lighting
        voltage = self.surface.voltage.copy()
        voltage[..., driven] -= incident.voltage
        voltage[:, :, 1] /= outgoing.voltage[:, :, 1, None]
        return voltage

    def _steps(self, low: int, high: int) -> list[Step]:
        """From just inside one interface to just outside another."""
        steps = [
            step
            for i in range(low, high + 1)
            for step in (self.stretches.get(i), self.line.admittances.get(i))
        ]
        return steps[1:]

    def _top(self, shell: int) -> tuple[Form, Form]:
        return self.stretches[shell].forms(self.stretches[shell].top, self.starts[shell])

    def _bottom(self, shell: int) -> tuple[Form, Form]:
        return self.stretches[shell].forms(self.stretches[shell].bottom, self.starts[shell])

    def _drawn(self, interface: int) -> Form:
        """The current of a sheet that has unknowns."""
        if interface not in self.sheet_starts:
            return []
        return self.line.dense(self.line.relations[interface].current, self.sheet_starts[interface], ETA0)

    def _matching(self, i: int) -> list[Form]:
        """The equations at an interface. That of the outermost comes last, and holds the source."""
        line, drawn = self.line, self._drawn(i)
        voltage, current = self._top(i) if i >= line.first else self._bottom(i + 1)
        rows = []
        if (sheet := line.relations.get(i)) is not None:
            own, *rest = (
                line.dense(form, self.sheet_starts[i]) for form in (sheet.voltage, *sheet.constraints)
            )
            rows = [own + times(-1, voltage), *rest]
        if i < line.first:
            load = self._rising[-1]
            return [*rows, times(load.voltage, current + times(-1, drawn)) + times(-load.current, voltage)]
        if i == line.last:
            load = self._falling[0]
            return [*rows, times(load.voltage, current + drawn) + times(-load.current, voltage)]
        above = self._bottom(i + 1)
        return [voltage + times(-1, above[0]), *rows, current + drawn + times(-1, above[1])]

    def _value(self, forms: tuple[Form, Form]) -> Wave:
        return Wave(value_of(forms[0], self.x), value_of(forms[1], self.x))

    def _with_sheet(self, state: Wave, interface: int, sign: int) -> Wave:
        drawn = self._drawn(interface)
        return Wave(state.voltage, state.current + sign * value_of(drawn, self.x)) if drawn else state

    @cached_property
    def _junction(self) -> Wave:
        return self._value(self._top(self.line.last))

    @cached_property
    def _arrived(self) -> Wave:
        """The state where the upper run begins."""
        return self._with_sheet(self._junction, self.line.last, 1)

    @cached_property
    def _below(self) -> Array:
        """The amplitude of the rising solution."""
        first = self.line.first
        return amplitude_of(
            self._rising[-1], self._with_sheet(self._value(self._bottom(first)), first - 1, -1)
        )

    @cached_property
    def _upper(self) -> tuple[list[Wave], Array, Array]:
        """A second solution of the upper run, its amplitude, and that of the falling one."""
        second, _ = carried(unseen_by(self._falling[0]), self._above, outward=True)
        own = self.lighting.source / self.lighting.outgoing.cross(second[-1])[..., None, :]
        return second, own, amplitude_of(self._falling[0], self._arrived)

    def _in_upper_run(self, position: int) -> Wave:
        second, own, falling = self._upper
        return second[position].columns(own).plus(self._falling[position].columns(falling))


class Solutions(NamedTuple):
    """Those for all copies of the media."""

    lighting: Lighting
    copies: list[Solution]

    def either_side(self, interface: int) -> tuple[Wave, Wave]:
        """The states just inside and just outside any sheet."""
        return self.mean(lambda copy: copy.inside(interface)), self.mean(lambda copy: copy.outside(interface))

    def mean(self, linear: Callable[[Solution], Any]) -> Any:
        """The true value of an array or a `Wave` that is linear in the fields."""
        found = [linear(copy) for copy in self.copies]
        if len(found) == 1:
            return found[0]
        return Wave(*np.mean(found, axis=0)) if isinstance(found[0], Wave) else np.mean(found, axis=0)
