"""A circuit with one port, used as an element."""

import numpy as np

from sphline.base.checks import Array
from sphline.base.errors import InputError
from sphline.base.units import ETA0
from sphline.conversion.bands import IDENTITY
from sphline.conversion.factored import times_columns
from sphline.conversion.grid import HarmonicGrid
from sphline.network.equations.assembly import voltage
from sphline.network.equations.layout import Layout
from sphline.network.equations.sparse import solve_sparse
from sphline.network.parts.elements import Element, reciprocal
from sphline.network.parts.relation import Form, Relation, scaled
from sphline.network.parts.sources import refuse_sources
from sphline.network.wiring.circuit import Circuit
from sphline.network.wiring.flat import Flat
from sphline.network.wiring.snapshot import Enclosure, Snapshot

_ORDINARY = np.array([1 / ETA0])


def as_element(circuit: Circuit) -> "CircuitElement":
    """The one-port seen at a circuit's only port, as the circuit is now. Its z0 plays no part."""
    if len(circuit.ports) != 1:
        raise InputError(
            f"a circuit needs exactly one port to serve as an element, but has {len(circuit.ports)}; "
            "mark its terminals with one add_port(node)"
        )
    snapshot = Snapshot.of(circuit)
    if snapshot.ports[0].shape:
        raise InputError(
            "z0 is an array, but plays no part when a circuit serves as an element; leave it out"
        )
    element = CircuitElement(snapshot)
    refuse_sources(element)
    Flat(snapshot)  # refuses what has no solution
    return element


class CircuitElement(Enclosure, Element):
    """A frozen one-port circuit, made by `as_element`."""

    def __repr__(self) -> str:
        return super().__repr__().replace("1-port", "one-port")

    def _mean_admittance(self, frequencies: Array) -> Array:
        layout = Layout(self.snapshot)
        equations = layout.mean_equations(frequencies, _ORDINARY)
        across, current = voltage(*layout.ports[0]), equations.add_terminal(*layout.ports[0])
        equations.finish()
        # Feed it from a source whose conductance suits its own, which neither a short nor an open upsets.
        equations.rows.append(across | scaled(current, 1 / equations.scales[-1]) | {-1: -IDENTITY})
        equations.sources = 1
        size = frequencies.shape[-1]
        values = solve_sparse(equations, size, [across, current], [(0, slice(None))]).values
        return values[..., 1, :, 0] * reciprocal(values[..., 0, :, 0])

    def _relation(self, grid: HarmonicGrid, surroundings: Array) -> Relation:
        if not self._waveforms():
            return super()._relation(grid, surroundings)
        layout = Layout(self.snapshot)
        # The surroundings of a switch may be a near short or open, which says nothing of what is ordinary.
        equations, _ = layout.equations(grid, np.clip(surroundings, 1e-3 / ETA0, 1e3 / ETA0), [surroundings])
        current = equations.add_terminal(*layout.ports[0])
        equations.finish()

        def rescaled(form: Form) -> Form:
            return {unknown: times_columns(band, equations.scales[unknown]) for unknown, band in form.items()}

        return Relation(
            rescaled(voltage(*layout.ports[0])),
            rescaled(current),
            tuple(map(rescaled, equations.rows)),
            tuple((rescaled(v), rescaled(i)) for v, i in equations.pumped),
        )
