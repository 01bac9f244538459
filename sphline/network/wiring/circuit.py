"""Circuits of any topology."""

import copy
import reprlib
from collections.abc import Hashable
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from sphline.base.checks import Complex
from sphline.base.display import Table, Tabular
from sphline.base.errors import InputError
from sphline.base.units import si
from sphline.base.values import brief
from sphline.network.parts.elements import Element
from sphline.network.parts.measured import from_network
from sphline.network.parts.part import Part
from sphline.network.parts.terminals import TwoPort, WaveReference, checked_impedance

GROUND = "0"
_SHOWN = 40  # parts listed when a circuit is printed


class Branch(NamedTuple):
    element: Element | TwoPort
    node_a: str
    node_b: str
    label: str | None


class Placement(NamedTuple):
    """A part or a subcircuit, with the (plus, minus) nodes of each of its ports."""

    part: Any
    ends: tuple[tuple[str, str], ...]
    label: str | None


def placed(part: Any, *wiring: Any) -> Placement:
    """Read (*nodes, label), where the nodes are a pair for each port, or one for each end of a line."""
    *nodes, label = wiring
    grounded = isinstance(part, TwoPort) and len(nodes) == 2
    pluses, minuses = (nodes, [GROUND] * 2) if grounded else (nodes[::2], nodes[1::2])
    return Placement(part, tuple(zip(pluses, minuses, strict=True)), label)


class Port(NamedTuple):
    node: str
    z0: Any  # ohms, or a WaveReference
    reference: str = GROUND


class Circuit(Tabular):
    """Elements joined at named nodes, with ports through which waves enter. Ground is "0".

    A node is named by text or an integer, and 1 is the same node as "1".

    Attributes
    ----------
    graph : networkx.MultiGraph
        One edge per element, whose "branch" attribute holds the element, its nodes and its label. A
        part joined with `connect` has an edge for each port, without that attribute.
    ports : tuple
        Each port's node, z0 and reference node. Ports count from 0.
    """

    def __init__(self) -> None:
        import networkx

        self.graph: Any = networkx.MultiGraph()
        self.ports: tuple[Port, ...] = ()
        self._added = 0  # the graph would count its edges one by one
        self._connected: dict[int, Placement] = {}  # by number
        self._identity = object()
        self._within: frozenset[object] = frozenset()  # the identities of its subcircuits, at any depth

    @property
    def branches(self) -> list[Branch]:
        """The elements joined with `add`, with their nodes and labels, in that order."""
        return [branch for _, branch in sorted(self._branches().items())]

    @property
    def parts(self) -> list[Placement]:
        """All that was joined with `add` or `connect`, in that order, which is how results number them."""
        return [placed(*entry) for entry in self._entries()]

    def _branches(self) -> dict[int, Branch]:
        return {key: branch for *_, key, branch in self.graph.edges(keys=True, data="branch") if branch}

    def _entries(self) -> list[tuple[Any, ...]]:
        """Each part as (part, *nodes, label)."""
        blocks = {n: (part, *sum(ends, ()), label) for n, (part, ends, label) in self._connected.items()}
        return [entry for _, entry in sorted((self._branches() | blocks).items())]

    def add(
        self, element: Element | TwoPort, node_a: Hashable, node_b: Hashable, label: str | None = None
    ) -> "Circuit":
        """Connect an element between two nodes, and return the circuit.

        Its voltage is v_a − v_b and its current flows from a to b. A two-port, such as a `TransmissionLine`,
        has one end between `node_a` and ground and the other between `node_b` and ground. `label` names the
        element in drawings and results.
        """
        if not isinstance(element, Element | TwoPort):
            if isinstance(element, Part | Circuit) or from_network(element):
                raise InputError(
                    f"element is {_described(element)}, which is joined by its ports: use connect(block, "
                    "*ports), where each port is a node or (plus, minus)"
                )
            raise InputError(
                "element must be a circuit element, such as Resistor(50) or a TransmissionLine, "
                f"but is {_described(element)}"
            )
        _check_label(label)
        branch = Branch(element, node_name("node_a", node_a), node_name("node_b", node_b), label)
        if branch.node_a == branch.node_b:
            raise InputError(
                f"node_a and node_b are both {branch.node_a!r}; connect {element!r} between two nodes"
            )
        self.graph.add_edge(branch.node_a, branch.node_b, self._added, branch=branch)
        self._added += 1
        return self

    def connect(self, block: Any, *ports: Any, label: str | None = None) -> "Circuit":
        """Connect a part by its ports, and return the circuit.

        Each port is a node, against ground, or `(plus, minus)`. Its current enters at plus and leaves at
        minus. `block` may also be a scikit-rf `Network`, or a `Circuit` as it is now. Such a subcircuit has
        nodes and a ground of its own, and acts only through its ports, whose z0 play no part.
        """
        block = from_network(block) or block
        if not isinstance(block, Part | Circuit):
            raise InputError(
                "block must be a part, such as Transformer(2), a scikit-rf Network or a Circuit, "
                f"but is {_described(block)}"
            )
        _check_label(label)
        name = _described(block) if label is None else repr(label)
        if block is self or (isinstance(block, Circuit) and self._identity in block._within):
            raise InputError(
                f"block is {name}, which is or holds this one: a subcircuit cannot contain itself"
            )
        count = len(block.ports) if isinstance(block, Circuit) else block._ports
        if not count:
            raise InputError(f"block is {name} with no port; mark its terminals with add_port(node)")
        if len(ports) != count:
            raise InputError(
                f"{name} has {count} port{'s' * (count != 1)}, but is connected by {len(ports)}; "
                "give each port as a node or as (plus, minus)"
            )
        ends = tuple(_ends(f"port {k} of {name}", port, block) for k, port in enumerate(ports))
        if isinstance(block, Element):
            return self.add(block, *ends[0], label)
        if isinstance(block, Circuit):
            original, block = block, copy.copy(block)
            self._within |= block._within | {original._identity, block._identity}
        self.graph.add_edges_from((*pair, (self._added, k), {}) for k, pair in enumerate(ends))
        self._connected[self._added] = Placement(block, ends, label)
        self._added += 1
        return self

    def add_port(self, node: Hashable, z0: Complex | WaveReference = 50, reference: Hashable = GROUND) -> int:
        """Add a port between `node` and `reference`, and return its number.

        The port ends in `z0` ohms at every harmonic, and its waves are measured against that. A complex `z0`
        is conjugated at negative frequencies, and gives Kurokawa's power waves.
        """
        z0 = z0 if isinstance(z0, WaveReference) else checked_impedance(z0)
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
        twin._connected, twin._within = dict(self._connected), self._within
        return twin

    def _table(self) -> Table:
        entries = self._entries()
        rows = []
        for i, (part, *nodes, label) in enumerate(entries[:_SHOWN]):
            shown = part._table().title if isinstance(part, Circuit) else repr(part)
            rows.append([str(i), ", ".join(nodes[::2]), ", ".join(nodes[1::2]), label or "", shown])
        notes = [f"… and {len(entries) - _SHOWN} more."] if len(entries) > _SHOWN else []
        for i, (node, z0, reference) in enumerate(self.ports):
            against = repr(z0) if isinstance(z0, WaveReference) else _ohms(z0)
            notes.append(f"Port {i} lies between {node!r} and {reference!r}, with z0 = {against}.")
        counts = {"element": len(entries), "node": len(self.graph), "port": len(self.ports)}
        title = ", ".join(f"{count} {name}{'s' * (count != 1)}" for name, count in counts.items())
        return Table(f"Circuit of {title}", ["number", "a", "b", "label", "element"], rows, notes)


def node_name(name: str, node: Any) -> str:
    """Return the text by which a circuit knows a node."""
    if isinstance(node, bool) or not isinstance(node, str | Integral | tuple) or node == "":
        raise InputError(f"{name} must name a node by text or an integer, but is {_described(node)}")
    return str(node)


def _ends(name: str, port: Any, block: Any) -> tuple[str, str]:
    pair = port if isinstance(port, tuple | list) else (port, GROUND)
    if len(pair) != 2:
        raise InputError(f"{name} must be a node or (plus, minus), but is {_described(port)}")
    plus, minus = (node_name(name, node) for node in pair)
    if plus == minus and not (plus == GROUND and isinstance(block, TwoPort)):
        raise InputError(
            f"{name} has both ends on {plus!r}; a port lies between two nodes, and Resistor(0) shorts it"
        )
    return plus, minus


def _check_label(label: Any) -> None:
    if label is not None and not isinstance(label, str):
        raise InputError(f"label must be text or None, but is {_described(label)}")


def _ohms(z0: Any) -> str:
    return f"{brief(z0)} Ω" if np.iscomplexobj(z0) else si(z0, "Ω")


def _described(item: Any) -> str:
    if isinstance(item, Part):
        return repr(item)
    return "a Circuit" if isinstance(item, Circuit) else reprlib.repr(item)
