"""The equations that the pieces of a circuit give on a grid of harmonics."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from sphline.base.checks import Array
from sphline.base.values import trailing
from sphline.conversion.bands import IDENTITY
from sphline.conversion.grid import HarmonicGrid
from sphline.conversion.waveforms import Square
from sphline.network.equations.assembly import Equations, admittance_sizes, voltage
from sphline.network.equations.extremes import LEVEL
from sphline.network.equations.sparse import solve_sparse
from sphline.network.equations.switching import IMPERFECTION, MOST_TOGETHER, switched_together
from sphline.network.parts.elements import VANISHING, Element, reciprocal
from sphline.network.parts.lumped import Conductor, Resistor, Switch
from sphline.network.parts.part import Part
from sphline.network.parts.relation import Form, Relation, add, scaled, total
from sphline.network.parts.sources import Source
from sphline.network.parts.terminals import TwoPort
from sphline.network.wiring.flat import Current, Flat

_MISMATCH = 1e6  # the furthest that a switch's surroundings are taken to be from the ordinary admittance
_FELT = 1e-9  # the least scattering from one switch to another that counts


def fixed(admittance: Array) -> Relation:
    """The relation of a time-invariant admittance, shape (..., H)."""
    return Relation({0: IDENTITY}, {0: admittance[..., None]})


class Layout(Flat):
    """The pieces of a circuit, ready to be written as equations."""

    def equations(
        self, grid: HarmonicGrid, reference: Array, loads: Sequence[Array]
    ) -> tuple[Equations, list[Form]]:
        """The equations on a grid, short of the ports, and the currents of `branches`.

        The independent sources together are the source whose number follows the ports'. `reference` is an
        ordinary admittance, and `loads` are those across the ports at the top harmonic, each (..., 1).
        """
        equations, top = Equations(self.nodes, reference), grid._nonzero[..., -1:]
        switches = self._surroundings(top, reference, loads)
        into: dict[int, list[Form]] = {}
        for group, scattering in self._groups(top, reference, loads, switches):
            members: list[Any] = [self.pieces[i].part for i in group]
            relations = switched_together(members, [switches[i] for i in group], scattering, grid)
            currents = equations.add_coupled(relations, [self.pieces[i].ends[0] for i in group])
            into |= {i: [current] for i, current in zip(group, currents, strict=True)}
        for i, (part, ends, _) in enumerate(self.pieces):
            if i in into:
                continue
            if isinstance(part, Source):
                signal = (trailing(part.amplitude) * (grid.harmonics == part.harmonic))[..., None]
                into[i] = [equations.add_source(part._banded(grid)[0], ends[0], len(self.ports), signal)]
            elif isinstance(part, Element):
                relation = part._relation(grid, switches.get(i, reference))
                if i in switches and len(switches) > 1:
                    relation = _imperfect(relation, switches[i], part)
                into[i] = [equations.add_relation(relation, *ends[0])]
            elif part._waveforms():
                into[i] = equations.add_block(part._banded(grid), ends)
            else:
                into[i] = equations.add_static(part._equations(grid._nonzero), ends)
        return equations, self.branch_currents(into)

    def branches(self) -> list[Current]:
        """The current into the first port of each of the circuit's parts, and then into their other ports."""
        return [ports[0] for ports in self.currents] + [c for ports in self.currents for c in ports[1:]]

    def branch_currents(self, into: dict[int, list[Form]]) -> list[Form]:
        """`branches` as forms, given the current into each port of each piece."""
        return [total((sign, into[i][port]) for sign, i, port in terms) for terms in self.branches()]

    def mean_equations(self, frequencies: Array, reference: Array, omitted: Sequence[int] = ()) -> Equations:
        """The equations, short of the ports, with each waveform replaced by its mean and the sources off."""
        equations = Equations(self.nodes, reference)
        for i in sorted(set(range(len(self.pieces))).difference(omitted)):
            self.add_constant(equations, i, frequencies)
        return equations

    def add_constant(self, equations: Equations, piece: int, frequencies: Array) -> list[Form]:
        """Connect a piece with its waveform replaced by its mean, and return the current into each port."""
        part, ends, _ = self.pieces[piece]
        if isinstance(part, Element):
            return [equations.add_relation(fixed(part._mean_admittance(frequencies)), *ends[0])]
        return equations.add_static(part._equations(frequencies), ends)

    def instant_equations(
        self, frequency: Array, reference: Array, omitted: Sequence[int], spread: float = np.inf
    ) -> Equations:
        """The equations, short of the ports, of what the circuit does at once, as seen near `frequency`.

        An element acts as a conductance the size of its admittance, and a line's ends are apart. That size is
        kept within a factor `spread` of the reference, unless it is ideal.
        """
        equations = Equations(self.nodes, reference)
        for i in sorted(set(range(len(self.pieces))).difference(omitted)):
            part, ends, _ = self.pieces[i]
            if isinstance(part, Element):
                size = np.abs(part._mean_admittance(frequency))
                ideal = np.abs(np.log(size / reference + VANISHING)) > np.log(LEVEL) * 2
                size = np.where(ideal, size, np.clip(size, reference / spread, reference * spread))
                equations.add_relation(fixed(size), *ends[0])
            elif part._law():
                equations.add_static(part._continued(-1j * np.abs(frequency)), ends)  # d/dt is real there
            else:
                line = isinstance(part, TwoPort)
                size = (
                    np.sqrt(admittance_sizes(part._equations(frequency)).prod(axis=-1)) if line else reference
                )
                for a, b in ends:
                    equations.add_relation(fixed(size), a, b)
        return equations

    def _surroundings(self, frequency: Array, reference: Array, loads: Sequence[Array]) -> dict[int, Array]:
        """The size of the admittance that each switch sees, with the others as ordinary as they can be."""
        switches = {i: piece.part for i, piece in enumerate(self.pieces) if is_switch(piece.part)}
        if not switches:
            return {}
        stand_ins = {i: np.clip(reference, *_conductances(element)) for i, element in switches.items()}
        volts, amps = self._probe(self.mean_equations(frequency, reference, list(switches)), loads, stand_ins)
        seen = np.abs(np.diagonal(amps, 0, -2, -1) * reciprocal(np.diagonal(volts, 0, -2, -1)))
        seen = np.clip(seen, reference / _MISMATCH, reference * _MISMATCH)
        return {i: seen[..., k, None] for k, i in enumerate(switches)}

    def _groups(
        self, frequency: Array, reference: Array, loads: Sequence[Array], switches: dict[int, Array]
    ) -> Iterator[tuple[list[int], Array]]:
        """The sets of square-wave switches that feel each other at once, each with its scattering matrix."""
        from scipy.sparse.csgraph import connected_components

        squares = {i: y for i, y in switches.items() if _is_square(self.pieces[i].part)}
        if len(squares) < 2:
            return
        equations = self.instant_equations(frequency, reference, list(switches))
        for i in switches.keys() - squares.keys():
            equations.add_relation(fixed(switches[i]), *self.pieces[i].ends[0])
        volts, amps = self._probe(equations, [np.abs(load) for load in loads], squares)
        scattering = (volts + amps / np.stack(np.broadcast_arrays(*squares.values()), axis=-2)).real
        coupled = (np.abs(scattering) > _FELT).reshape(-1, len(squares), len(squares)).any(axis=0)
        count, labels = connected_components(coupled, directed=False)
        for group in (np.flatnonzero(labels == label) for label in range(count)):
            if 1 < len(group) <= MOST_TOGETHER:
                yield np.array(list(squares))[group].tolist(), scattering[..., group[:, None], group]

    def _probe(
        self, equations: Equations, loads: Sequence[Array], stand_ins: dict[int, Array]
    ) -> tuple[Array, Array]:
        """Complete static equations with the ports' loads, and a conductance in place of each missing piece.

        Returns those pieces' voltages and currents for 1 V in series with each in turn, shape (..., J, J).
        """
        probes = []
        for i, conductance in stand_ins.items():
            a, b = self.pieces[i].ends[0]
            probes += [voltage(a, b), equations.add_relation(fixed(conductance), a, b, driven=True)]
        for (a, b), load in zip(self.ports, loads, strict=True):
            equations.add_relation(fixed(load), a, b)
        equations.finish()
        values = solve_sparse(equations, 1, probes, [(k, 0) for k in range(len(stand_ins))]).values
        return values[..., ::2, 0, :], values[..., 1::2, 0, :]


def _is_square(switch: Part) -> bool:
    waveform = switch._waveform()
    return isinstance(waveform, Square) and bool(np.all(waveform._bounds()[0] >= 0))


def is_switch(part: Part) -> bool:
    """Whether it is a resistance that jumps."""
    resistive = isinstance(part, Resistor | Conductor | Switch)
    return resistive and any(waveform._jumps() for waveform in part._waveforms())


def _conductances(switch: Part) -> tuple[Array, Array]:
    """The least and greatest conductance of a switch, shape (..., 1)."""
    bounds = switch._waveforms()[0]._bounds()
    low, high = (trailing(np.maximum(bound, np.zeros(()))) + np.zeros(1) for bound in bounds)
    return (low, high) if isinstance(switch, Conductor) else (reciprocal(high), reciprocal(low))


def _imperfect(relation: Relation, surroundings: Array, switch: Element) -> Relation:
    """Add a trace of leakage and of resistance to a switch that does change state."""
    trace = IMPERFECTION * np.less(*_conductances(switch))
    return relation._replace(
        voltage=add(relation.voltage, scaled(relation.current, trace / surroundings)),
        current=add(relation.current, scaled(relation.voltage, trace * surroundings)),
    )
