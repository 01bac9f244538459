"""A circuit taken apart into numbered nodes and basic elements, and the equations that those give."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sphline.base.checks import Array
from sphline.base.values import trailing
from sphline.conversion.bands import IDENTITY
from sphline.conversion.grid import HarmonicGrid
from sphline.network.assembly import Equations, voltage
from sphline.network.elements import Conductor, Element, Joined, Parallel, Reactive, reciprocal
from sphline.network.relation import Form, Relation, add, scaled, total
from sphline.network.snapshot import Snapshot
from sphline.network.sparse import solve_sparse
from sphline.network.terminals import TwoPort

# Between two open switches a node has no voltage of its own, and two closed ones share a current in no
# definite way. So where several meet, each leaks and resists this much, relative to its surroundings.
IMPERFECTION = 1e-12
_MISMATCH = 1e9  # the furthest that a switch's surroundings are taken to be from the ordinary admittance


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

    def _split(self, element: Element | TwoPort, a: int, b: int) -> list[int]:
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
        switches = self._surroundings(frequencies[..., -1:], reference, loads)
        near, far = [], []
        for i, (element, a, b) in enumerate(self.pieces):
            if isinstance(element, TwoPort):
                into_a, into_b = equations.add_two_port(element, frequencies, a, b)
                near.append(into_a)
                far.append(into_b)
                continue
            relation = element._relation(grid, switches.get(i, reference))
            if i in switches and len(switches) > 1 and not relation.constraints:
                relation = _imperfect(relation, switches[i], element)
            near.append(equations.add_relation(relation, a, b))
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
        equations, probes = self.mean_equations(frequency, reference, list(switches)), []
        for i, element in switches.items():
            _, a, b = self.pieces[i]
            stand_in = fixed(np.clip(reference, *_conductances(element)))
            probes += [voltage(a, b), equations.add_relation(stand_in, a, b, driven=True)]
        for (a, b), load in zip(self.ports, loads, strict=True):
            equations.add_relation(fixed(load), a, b)
        equations.finish()
        seen = np.abs(solve_sparse(equations, 1, probes, [(k, 0) for k in range(len(switches))]).values)
        low, high = reference / _MISMATCH, reference * _MISMATCH
        return {
            i: np.clip(seen[..., 2 * k + 1, :, k] * reciprocal(seen[..., 2 * k, :, k]), low, high)
            for k, i in enumerate(switches)
        }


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
