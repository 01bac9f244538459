"""Faults in how a circuit is connected, found in its graph."""

from collections import Counter
from collections.abc import Iterable
from typing import Any

from sphline.base.errors import InputError
from sphline.network.parts.terminals import TwoPort
from sphline.network.wiring.circuit import GROUND, Circuit

_NAMED = 8  # nodes listed in one message


def check_connections(circuit: Circuit) -> None:
    """Raise for a circuit without ports, a port on nothing, or nodes with no path to ground."""
    import networkx

    if not circuit.ports:
        raise InputError("the circuit has no port, so nothing drives it; add one with add_port(node)")
    graph, uses = _wired(circuit), _uses(circuit)
    for number, port in enumerate(circuit.ports):
        for node in (port.node, port.reference):
            if node != GROUND and uses[node] == 1:
                known = f"; the elements' nodes are {listed(circuit.graph)}" if circuit.graph else ""
                raise InputError(
                    f"port {number} is unconnected: no element is joined to its node {node!r}{known}"
                )
    grounded = networkx.node_connected_component(graph, GROUND)
    if floating := [node for node in graph if node not in grounded]:
        raise InputError(
            f"the nodes {listed(floating)} are floating: no element or port leads from them to ground; "
            f"connect one of them to {GROUND!r}"
        )


def loose_ends(circuit: Circuit) -> list[str]:
    """Describe what can be solved but is probably a misspelt node."""
    import networkx

    found, uses = [], _uses(circuit)
    open_stubs = {GROUND} | {
        node for b in circuit.branches if isinstance(b.element, TwoPort) for node in b[1:3]
    }
    if loose := [node for node, count in uses.items() if count == 1 and node not in open_stubs]:
        found.append(
            f"only one element is joined to {listed(loose)}, so no current flows there; "
            f"check the spelling (ground is {GROUND!r})"
        )
    graph = _wired(circuit)
    graph.remove_node(GROUND)
    driven = {node for port in circuit.ports for node in (port.node, port.reference)}
    idle = {node for part in networkx.connected_components(graph) if not part & driven for node in part}
    if idle:
        found.append(
            f"no port can drive {listed(n for n in graph if n in idle)}, which only ground joins to one"
        )
    return found


def listed(names: Iterable[str]) -> str:
    """Quote the first few of some names."""
    names = list(names)
    rest = f" and {len(names) - _NAMED} more" if len(names) > _NAMED else ""
    return ", ".join(map(repr, names[:_NAMED])) + rest


def _wired(circuit: Circuit) -> Any:
    """The graph of every path that current can take: through ports, and from a two-port to ground."""
    import networkx

    graph = networkx.Graph()
    graph.add_node(GROUND)
    for element, node_a, node_b, _ in circuit.branches:
        graph.add_edge(node_a, node_b)
        if isinstance(element, TwoPort):
            graph.add_edge(node_a, GROUND)
    graph.add_edges_from((port.node, port.reference) for port in circuit.ports)
    return graph


def _uses(circuit: Circuit) -> Counter[str]:
    """How many elements and ports meet at each node."""
    uses = Counter(dict(circuit.graph.degree))
    uses.update(node for port in circuit.ports for node in (port.node, port.reference))
    return uses
