"""A circuit as a time-invariant network, closed through one multiplier for each waveform.

Where a law holds w(t)·u, the network has a constant stand-in w0·u and a source e = (w(t) − w0)·u. Both u and
e are scaled to be near 1 when the circuit's voltages are. Arrays have one leading axis of points.
"""

from typing import NamedTuple

import numpy as np

from sphline.base.checks import Array
from sphline.base.values import trailing
from sphline.conversion.waveforms import Waveform
from sphline.network.equations.assembly import Equations, voltage
from sphline.network.equations.layout import Layout, is_switch
from sphline.network.parts.lumped import Conductor, Resistor, Switch
from sphline.network.parts.part import Part, mean_of
from sphline.network.parts.relation import Form, scaled
from sphline.network.wiring.flat import Pair


class Multiplier(NamedTuple):
    """The waveform of a part, its place in the part's law, and its stand-in and size, each (..., 1)."""

    part: Part
    ends: tuple[Pair, ...]
    waveform: Waveform
    row: int
    variable: int
    derivative: bool
    stand_in: Array
    size: Array

    @property
    def resistive(self) -> bool:
        return isinstance(self.part, Resistor | Conductor)

    def relative(self, values: Array) -> Array:
        """What u is multiplied by to give e, for values of the waveform along a last axis."""
        return (values - self.stand_in) / self.size

    def unit(self, reference: Array) -> Array:
        """The voltage or current that counts as u = 1."""
        return reference if self.variable % 2 else np.ones(1)

    def connect(
        self, equations: Equations, frequencies: Array, source: int, weight: complex = 1
    ) -> tuple[list[Form], Form]:
        """Add the stand-in, with e as `weight` times a source. Returns its currents, and u."""
        rate = 2j * np.pi * frequencies if self.derivative else np.ones(1)
        law, unit = self.part._continued(frequencies), self.unit(equations.reference)
        law = law + np.zeros((*np.shape(self.stand_in), 1, 1))
        law[..., self.row, self.variable] = rate * self.stand_in
        drives: list[Form] = [{} for _ in self.ends]
        drives[self.row] = {-1 - source: (-weight * rate * self.size * unit)[..., None]}
        currents = equations.add_static(law, self.ends, drives)
        side = self.variable // 2
        return currents, scaled(currents[side] if self.variable % 2 else voltage(*self.ends[side]), 1 / unit)


def multipliers_of(layout: Layout, reference: Array) -> dict[int, Multiplier]:
    """One for each piece that varies, by its number. Each must have a law in time."""
    found = {}
    for number, (part, ends, _) in enumerate(layout.pieces):
        if (waveform := part._waveform()) is None:
            continue
        part = Resistor(waveform) if isinstance(part, Switch) else part
        terms = ((row, term) for row, terms in enumerate(part._law() or ()) for term in terms)
        row, (_, variable, derivative) = next(x for x in terms if isinstance(x[1].coefficient, Waveform))
        low, high = (trailing(np.asarray(bound)) for bound in waveform._bounds())
        stand_in, size = mean_of(waveform), np.maximum(-low, high)
        if is_switch(part):
            stand_in = np.clip(reference if isinstance(part, Conductor) else 1 / reference, low, high)
            size = np.where(stand_in > 0, stand_in, size)
        size = np.where(size > 0, size, 1)
        found[number] = Multiplier(part, ends, waveform, row, variable, derivative, stand_in, size)
    return found
