"""Circuits of any topology."""

import reprlib
from collections.abc import Hashable
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from sphline.base import checks
from sphline.base.checks import Real
from sphline.base.display import Table, Tabular
from sphline.base.errors import InputError
from sphline.base.units import si
from sphline.network.parts.elements import Element
from sphline.network.parts.terminals import TwoPort, WaveReference

GROUND = "0"
_SHOWN = 40  # branches listed when a circuit is printed


class Branch(NamedTuple):
    element: Element | TwoPort
    node_a: str
    node_b: str
    label: str | None


class Port(NamedTuple):
    node: str
    z0: Real | WaveReference
    reference: str = GROUND


class Circuit(Tabular):
    """Elements joined at named nodes, with ports through which waves enter. Ground is "0".

    A node is named by text or an integer, and 1 is the same node as "1". A pumped capacitor or inductor can
    make a circuit oscillate by itself. Its steady state is then solved, but cannot be observed.

    Attributes
    ----------
    graph : networkx.MultiGraph
        One edge per element, whose "branch" attribute holds the element, its nodes and its label.
    ports : tuple
        Each port's node, z0 and reference node. Ports count from 0.
    """

    def __init__(self) -> None:
        import networkx

        self.graph: Any = networkx.MultiGraph()
        self.ports: tuple[Port, ...] = ()
        self._added = 0  # the graph would count its edges one by one

    @property
    def branches(self) -> list[Branch]:
        """The elements with their nodes and labels, in the order they were added."""
        return [
            branch for *_, branch in sorted(self.graph.edges(keys=True, data="branch"), key=lambda e: e[2])
        ]

    def add(
        self, element: Element | TwoPort, node_a: Hashable, node_b: Hashable, label: str | None = None
    ) -> "Circuit":
        """Connect an element between two nodes, and return the circuit.

        Its voltage is v_a − v_b and its current flows from a to b. A two-port, such as a `TransmissionLine`,
        has one end between `node_a` and ground and the other between `node_b` and ground. `label` names the
        element in drawings and results.
        """
        if not isinstance(element, Element | TwoPort):
            raise InputError(
                "element must be a circuit element, such as Resistor(50) or a TransmissionLine, "
                f"but is {_described(element)}"
            )
        if label is not None and not isinstance(label, str):
            raise InputError(f"label must be text or None, but is {_described(label)}")
        branch = Branch(element, node_name("node_a", node_a), node_name("node_b", node_b), label)
        if branch.node_a == branch.node_b:
            raise InputError(
                f"node_a and node_b are both {branch.node_a!r}; connect {element!r} between two nodes"
            )
        self.graph.add_edge(branch.node_a, branch.node_b, self._added, branch=branch)
        self._added += 1
        return self

    def add_port(self, node: Hashable, z0: Real | WaveReference = 50, reference: Hashable = GROUND) -> int:
        """Add a port between `node` and `reference`, and return its number.

        The port ends in `z0` ohms at every harmonic, and its waves are measured against that.
        """
        z0 = z0 if isinstance(z0, WaveReference) else checks.positive("z0", z0)
        port = Port(node_name("node", node), z0, node_name("reference", reference))
        if port.node == port.reference:
            raise InputError(
                f"the port's node and reference are both {port.node!r}; a port lies between two nodes"
            )
        self.ports += (port,)
        return len(self.ports) - 1

    def __copy__(self) -> "Circuit":
        twin = Circuit()
        twin.graph, twin.ports, twin._added = self.graph.copy(), self.ports, self._added
        return twin

    def _table(self) -> Table:
        branches = self.branches
        rows = [
            [str(i), branch.node_a, branch.node_b, branch.label or "", repr(branch.element)]
            for i, branch in enumerate(branches[:_SHOWN])
        ]
        notes = [f"… and {len(branches) - _SHOWN} more."] if len(branches) > _SHOWN else []
        for i, (node, z0, reference) in enumerate(self.ports):
            against = si(z0, "Ω") if isinstance(z0, float | np.ndarray) else repr(z0)
            notes.append(f"Port {i} lies between {node!r} and {reference!r}, with z0 = {against}.")
        counts = {"element": len(branches), "node": len(self.graph), "port": len(self.ports)}
        title = ", ".join(f"{count} {name}{'s' * (count != 1)}" for name, count in counts.items())
        return Table(f"Circuit of {title}", ["number", "a", "b", "label", "element"], rows, notes)


def node_name(name: str, node: Any) -> str:
    """Return the text by which a circuit knows a node."""
    if isinstance(node, bool) or not isinstance(node, str | Integral | tuple) or node == "":
        raise InputError(f"{name} must name a node by text or an integer, but is {_described(node)}")
    return str(node)


def _described(item: Any) -> str:
    return "a Circuit" if isinstance(item, Circuit) else reprlib.repr(item)
