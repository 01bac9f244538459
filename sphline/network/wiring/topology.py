"""Faults in how a circuit is connected, found in its graph."""

import re
from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from typing import Any

from sphline.base.errors import InputError
from sphline.network.parts.elements import Element
from sphline.network.parts.sources import sources_in
from sphline.network.wiring.circuit import GROUND, Circuit, Placement

_NAMED = 8  # nodes listed in one message
_GROUND_NAME = re.compile(r"[adp]?gnd[ad!]?|ground|earth", re.IGNORECASE)


def check_connections(circuit: Circuit) -> None:
    """Raise for a circuit that nothing drives, a port on nothing, or nodes joined to nothing else."""
    parts = circuit.parts
    driven = _driven(circuit, parts)
    if not driven:
        raise InputError(
            "the circuit has no port and no source, so nothing drives it; add one with add_port(node)"
        )
    uses = _uses(circuit, parts)
    for number, port in enumerate(circuit.ports):
        for node in (port.node, port.reference):
            if node != GROUND and uses[node] == 1:
                known = f"; the elements' nodes are {listed(circuit.graph)}" if circuit.graph else ""
                raise InputError(
                    f"port {number} is unconnected: no element is joined to its node {node!r}{known}"
                )
    group = groups_of(_couplings(circuit, parts))
    reached = {group.get(node) for node in (GROUND, *driven)}
    if floating := [node for node in uses if group[node] not in reached]:
        raise InputError(
            f"the nodes {listed(floating)} are floating: nothing leads from them to ground, to a port or to "
            f"a source; connect one of them to {GROUND!r}"
        )


def loose_ends(circuit: Circuit) -> list[str]:
    """Describe what can be solved but is probably a misspelt node."""
    parts = circuit.parts
    uses = _uses(circuit, parts)
    blocks = (ends for part, ends, _ in parts if not isinstance(part, Element) or sources_in(part))
    may_be_open = {GROUND} | {node for ends in blocks for pair in ends for node in pair}
    loose = [node for node, count in uses.items() if count == 1 and node not in may_be_open]
    found = false_grounds(circuit, loose)
    if loose:
        found.append(
            f"only one element is joined to {listed(loose)}, so no current flows there; "
            f"check the spelling (ground is {GROUND!r})"
        )
    elif not found and uses[GROUND] == 1 and any(GROUND in (p.node, p.reference) for p in circuit.ports):
        found.append(
            f"only a port is joined to ground, {GROUND!r}, so no current flows in it; "
            "give add_port the reference node that the circuit uses"
        )
    group = groups_of([node for node in nodes if node != GROUND] for nodes in _couplings(circuit, parts))
    reached = {group.get(node) for node in _driven(circuit, parts)}
    if idle := [node for node in uses if node != GROUND and group[node] not in reached]:
        found.append(f"no port can drive {listed(idle)}, which only ground joins to one")
    return found


def false_grounds(circuit: Circuit, ignored: Sequence[str] = ()) -> list[str]:
    """Describe the nodes named like ground that would change the answer if they were ground.

    In an island without "0" the first such node is the datum, so it changes nothing. An element straight
    between two of them, such as a bond wire, shows that they are meant to differ.
    """
    parts = circuit.parts
    named = sorted(filter(named_like_ground, _uses(circuit, parts)), key=lambda node: node != GROUND)
    if len(named) < 2:
        return []
    pairs = [pair for _, ends, _ in parts for pair in ends]
    island = groups_of(pairs + [(port.node, port.reference) for port in circuit.ports])
    wires = [ends[0] for _, ends, _ in parts if len(ends) == 1 and set(ends[0]) <= set(named)]
    joined = groups_of(wires + [(node,) for node in named])
    datum = {island[node]: node for node in reversed(named)}
    return [
        f"{node!r} is named like ground, but is an ordinary node that is not joined to {ground!r}; "
        f"ground is {GROUND!r}, so use that name, or join the two with Resistor(0)"
        for node in named
        if node not in ignored and joined[node] != joined[ground := datum[island[node]]]
    ]


def named_like_ground(node: str) -> bool:
    return node == GROUND or _GROUND_NAME.fullmatch(node) is not None


def groups_of(joints: Iterable[Sequence[Any]]) -> dict[Any, Hashable]:
    """For each node, one that stands for all those which a chain of `joints` links to it."""
    parent: dict[Any, Any] = {}

    def root(node: Any) -> Any:
        while (above := parent.setdefault(node, node)) != node:
            parent[node] = node = parent[above]
        return node

    for nodes in joints:
        for node in nodes:
            parent[root(node)] = root(nodes[0])
    return {node: root(node) for node in parent}


def listed(names: Iterable[str]) -> str:
    """Quote the first few of some names."""
    names = list(names)
    rest = f" and {len(names) - _NAMED} more" if len(names) > _NAMED else ""
    return ", ".join(map(repr, names[:_NAMED])) + rest


def _holds_source(part: Any) -> bool:
    if isinstance(part, Circuit):
        return any(_holds_source(inner) for inner, *_ in part.parts)
    return bool(sources_in(part))


def _driven(circuit: Circuit, parts: list[Placement]) -> list[str]:
    """The nodes of the ports and the sources."""
    pairs = [pair for part, ends, _ in parts if _holds_source(part) for pair in ends]
    return [node for pair in pairs + [(p.node, p.reference) for p in circuit.ports] for node in pair]


def _couplings(circuit: Circuit, parts: list[Placement]) -> list[tuple[str, ...]]:
    """The nodes of each part and of each port, which act on one another."""
    nodes = [tuple(node for pair in ends for node in pair) for _, ends, _ in parts]
    return nodes + [(port.node, port.reference) for port in circuit.ports]


def _uses(circuit: Circuit, parts: list[Placement]) -> Counter[str]:
    """How many terminals meet at each node."""
    return Counter(node for nodes in _couplings(circuit, parts) for node in nodes)
