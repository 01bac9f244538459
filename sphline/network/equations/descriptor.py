"""The equations of a lumped circuit in time: d/dt(E z) + G z = u.

The unknowns z are the voltages of the nodes but 0, and then the current into each port of each piece and of
each port's termination. The rows are the nodes' current laws, and then those pieces' laws in the same order.
"""

from typing import NamedTuple

import numpy as np

from sphline.base.checks import Array
from sphline.base.values import trailing
from sphline.conversion.steps import values_at
from sphline.conversion.waveforms import Waveform
from sphline.network.equations.layout import Layout
from sphline.network.parts.part import I0, V0, Law, Term
from sphline.network.parts.sources import Source
from sphline.network.parts.terminals import RealReference
from sphline.network.wiring.snapshot import Snapshot

OHMS = 64.0  # each current is held as the voltage that it would drop across this


def is_lumped(snapshot: Snapshot) -> bool:
    """Whether every part, and what every port ends in, has a law in time."""
    real = all(isinstance(port, RealReference) for port in snapshot.ports)
    return real and all(leaf._law() is not None for leaf in snapshot.leaves())


class Frozen(NamedTuple):
    """E, G, and what G would gain if each ideal law were a little imperfect. Each is (point, angle, n, n)."""

    storage: Array
    conduction: Array
    flaws: Array
    # The coefficients of v and of i in the law of each resistive one-port, (point, angle, n), or else zeros.
    resistive: tuple[Array, Array]


class Descriptor:
    """The laws of a lumped circuit whose points, if it has several, lie along one axis.

    Attributes
    ----------
    nodes, size : int
        The number of voltages among the unknowns, and of all unknowns.
    drives : list
        The row and harmonic of each port's source, and then of each independent source.
    amplitudes : list
        Those of the same sources. A port's is 1 V.
    """

    def __init__(self, snapshot: Snapshot) -> None:
        self.layout = layout = Layout(snapshot, split=True)
        ports: list[RealReference] = [port for port in snapshot.ports if isinstance(port, RealReference)]
        terminations: list[Law] = [((Term(1.0, V0), Term(-port.z0, I0)),) for port in ports]
        self._laws = [piece.part._law() or () for piece in layout.pieces] + terminations
        self._ends = [piece.ends for piece in layout.pieces] + [(pair,) for pair in layout.ports]
        self.nodes = layout.nodes - 1
        *self._first, self.size = np.cumsum([self.nodes, *map(len, self._ends)]).tolist()
        sources = {i: p.part for i, p in enumerate(layout.pieces) if isinstance(p.part, Source)}
        self.drives = [(row, 0) for row in self._first[len(layout.pieces) :]]
        self.drives += [(self._first[i], source.harmonic) for i, source in sources.items()]
        self.amplitudes = [1.0] * len(ports) + [source.amplitude for source in sources.values()]

    def at(self, theta: Array) -> Frozen:
        """The matrices at angles of shape (point, angle)."""
        storage, conduction, flaws = np.zeros((3, *theta.shape, self.size, self.size))
        resistive = np.zeros((2, *theta.shape, self.size))
        for law, ends, first in zip(self._laws, self._ends, self._first, strict=True):
            columns: list[list[tuple[int, float]]] = []
            for port, pair in enumerate(ends):
                columns += [self._across(*pair), [(first + port, 1.0)]]
                for node, sign in columns[-2]:
                    conduction[..., node, first + port] += sign
            for row, terms in enumerate(law, first):
                for coefficient, variable, derivative in terms:
                    value = _values(coefficient, theta) / (OHMS if variable % 2 else 1)
                    for column, sign in columns[variable]:
                        (storage if derivative else conduction)[..., row, column] += sign * value
                    if not derivative:
                        for column, sign in columns[variable ^ 1]:
                            flaws[..., row, column] -= sign * value
                        if len(law) == 1:
                            resistive[variable, ..., row] = value
        resistive[..., storage.any(axis=(0, 1, 3))] = 0
        return Frozen(storage, conduction, flaws, (resistive[0], resistive[1]))

    def readings(self) -> list[list[tuple[int, float]]]:
        """Each named node's voltage, and then each of `Layout.branches`, as (unknown, factor) pairs."""
        voltages = [self._across(node, 0) for node in self.layout.numbers.values()]
        branches = self.layout.branches()
        return voltages + [[(self._first[i] + port, s / OHMS) for s, i, port in terms] for terms in branches]

    @staticmethod
    def _across(a: int, b: int) -> list[tuple[int, float]]:
        return [(node - 1, sign) for node, sign in ((a, 1.0), (b, -1.0)) if node]


def _values(coefficient: float | Array | Waveform, theta: Array) -> Array:
    return values_at(coefficient, theta) if isinstance(coefficient, Waveform) else trailing(coefficient)
