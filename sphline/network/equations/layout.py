"""A circuit taken apart into numbered nodes and basic elements, and the equations that those give."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from sphline.base.checks import Array
from sphline.base.values import trailing
from sphline.conversion.bands import IDENTITY
from sphline.conversion.grid import HarmonicGrid
from sphline.conversion.waveforms import Square
from sphline.network.equations.assembly import Equations, admittance_sizes, voltage
from sphline.network.equations.sparse import solve_sparse
from sphline.network.equations.switching import IMPERFECTION, MOST_TOGETHER, switched_together
from sphline.network.parts.elements import Element, Joined, Parallel, reciprocal
from sphline.network.parts.lumped import Conductor, Reactive
from sphline.network.parts.relation import Form, Relation, add, scaled, total
from sphline.network.parts.terminals import TwoPort
from sphline.network.wiring.snapshot import Snapshot

_MISMATCH = 1e6  # the furthest that a switch's surroundings are taken to be from the ordinary admittance
_FELT = 1e-9  # the least scattering from one switch to another that counts


class Piece(NamedTuple):
    element: Element | TwoPort
    a: int
    b: int


def fixed(admittance: Array) -> Relation:
    """The relation of a time-invariant admittance, shape (..., H)."""
    return Relation({0: IDENTITY}, {0: admittance[..., None]})


class Layout:
    """The pieces of a circuit between numbered nodes.

    A time-varying `a + b` or `a | b` is split into its parts, so that the graph shows each short and open.
    """

    def __init__(self, snapshot: Snapshot) -> None:
        numbers = snapshot.nodes()
        self.nodes = len(numbers)
        self.ports = [(numbers[node], numbers[reference]) for node, reference in snapshot.terminals]
        self.pieces: list[Piece] = []
        # For each branch, the pieces whose currents add up to its own.
        self.branches = [
            self._split(element, numbers[a], numbers[b])
            for element, (a, b, _) in zip(snapshot.elements, snapshot.wiring, strict=True)
        ]

    def _split(self, element: Any, a: int, b: int) -> list[int]:
        if not (isinstance(element, Joined) and element._waveforms()):
            self.pieces.append(Piece(element, a, b))
            return [len(self.pieces) - 1]
        if isinstance(element, Parallel):
            return [piece for part in element.parts for piece in self._split(part, a, b)]
        inner = range(self.nodes, self.nodes + len(element.parts) - 1)
        self.nodes = inner.stop
        first, *_ = map(self._split, element.parts, (a, *inner), (*inner, b))
        return first

    def equations(
        self, grid: HarmonicGrid, reference: Array, loads: Sequence[Array]
    ) -> tuple[Equations, list[Form]]:
        """The equations on a grid, short of the ports, and each branch's current.

        The currents into the far ends of the two-ports follow those. `reference` is an ordinary admittance,
        and `loads` are those across the ports at the top harmonic, each of shape (..., 1).
        """
        equations, frequencies = Equations(self.nodes, reference), grid._nonzero
        top = frequencies[..., -1:]
        switches = self._surroundings(top, reference, loads)
        near: dict[int, Form] = {}
        far = []
        for group, scattering in self._groups(top, reference, loads, switches):
            members: list[Any] = [self.pieces[i].element for i in group]
            relations = switched_together(
                members, [switches[i] for i in group], scattering, grid.max_harmonic
            )
            currents = equations.add_coupled(relations, [self.pieces[i][1:] for i in group])
            near.update(zip(group, currents, strict=True))
        for i, (element, a, b) in enumerate(self.pieces):
            if isinstance(element, TwoPort):
                near[i], into_b = equations.add_two_port(element, frequencies, a, b)
                far.append(into_b)
            elif i not in near:
                relation = element._relation(grid, switches.get(i, reference))
                if i in switches and len(switches) > 1 and not relation.constraints:
                    relation = _imperfect(relation, switches[i], element)
                near[i] = equations.add_relation(relation, a, b)
        return equations, [total((1.0, near[i]) for i in branch) for branch in self.branches] + far

    def mean_equations(self, frequencies: Array, reference: Array, omitted: Sequence[int] = ()) -> Equations:
        """The equations, short of the ports, with each waveform replaced by its mean."""
        equations = Equations(self.nodes, reference)
        for i in sorted(set(range(len(self.pieces))).difference(omitted)):
            element, a, b = self.pieces[i]
            if isinstance(element, TwoPort):
                equations.add_two_port(element, frequencies, a, b)
            else:
                equations.add_relation(fixed(element._mean_admittance(frequencies)), a, b)
        return equations

    def _surroundings(self, frequency: Array, reference: Array, loads: Sequence[Array]) -> dict[int, Array]:
        """The size of the admittance that each switch sees, with the others as ordinary as they can be."""
        switches = {
            i: e for i, (e, _, _) in enumerate(self.pieces) if isinstance(e, Element) and _switches(e)
        }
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
        """The sets of square-wave switches that feel each other at once, each with its scattering matrix.

        At once, an element acts as a conductance the size of its admittance, and a two-port's ends are apart.
        """
        from scipy.sparse.csgraph import connected_components

        squares = {i: y for i, y in switches.items() if _is_square(self.pieces[i].element)}
        if len(squares) < 2:
            return
        equations = Equations(self.nodes, reference)
        for i, (element, a, b) in enumerate(self.pieces):
            if isinstance(element, TwoPort):
                size = np.sqrt(admittance_sizes(element._equations(frequency)).prod(axis=-1))
                for node in {a, b} - {0}:
                    equations.add_relation(fixed(size), node, 0)
            elif i not in squares:
                size = switches[i] if i in switches else np.abs(element._mean_admittance(frequency))
                equations.add_relation(fixed(size), a, b)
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
            _, a, b = self.pieces[i]
            probes += [voltage(a, b), equations.add_relation(fixed(conductance), a, b, driven=True)]
        for (a, b), load in zip(self.ports, loads, strict=True):
            equations.add_relation(fixed(load), a, b)
        equations.finish()
        values = solve_sparse(equations, 1, probes, [(k, 0) for k in range(len(stand_ins))]).values
        return values[..., ::2, 0, :], values[..., 1::2, 0, :]


def _is_square(switch: Element | TwoPort) -> bool:
    waveform = switch._waveform() if isinstance(switch, Element) else None
    return isinstance(waveform, Square) and bool(np.all(waveform._bounds()[0] >= 0))


def _switches(element: Element) -> bool:
    """Whether it holds a resistance that jumps."""
    waveforms = (leaf._waveform() for leaf in element._leaves() if not isinstance(leaf, Reactive))
    return any(waveform is not None and waveform._jumps() for waveform in waveforms)


def _conductances(switch: Element) -> tuple[Array, Array]:
    """The least and greatest conductance of a switch, shape (..., 1), or no bounds for a whole circuit."""
    waveform = switch._waveform()
    if waveform is None:
        return np.zeros(1), np.full(1, np.inf)
    low, high = (trailing(np.maximum(bound, np.zeros(()))) + np.zeros(1) for bound in waveform._bounds())
    return (low, high) if isinstance(switch, Conductor) else (reciprocal(high), reciprocal(low))


def _imperfect(relation: Relation, surroundings: Array, switch: Element) -> Relation:
    """Add a trace of leakage and of resistance to a switch that does change state."""
    trace = IMPERFECTION * np.less(*_conductances(switch))
    return relation._replace(
        voltage=add(relation.voltage, scaled(relation.current, trace / surroundings)),
        current=add(relation.current, scaled(relation.voltage, trace * surroundings)),
    )
