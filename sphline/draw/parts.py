"""Elements and ports as trees of labelled symbols, in series and in parallel."""

from collections.abc import Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from sphline.draw.labels import element_lines, medium_lines, permittivity, quantity, radius_texts
from sphline.draw.sketch import literal
from sphline.network.oneport import CircuitElement
from sphline.network.parts.elements import Joined, Series
from sphline.network.parts.lines import TransmissionLine
from sphline.network.parts.lumped import Capacitor, Conductor, Inductor, Resistor, Switch
from sphline.network.parts.terminals import TwoPort, WaveReference
from sphline.network.wiring.circuit import Circuit, Port
from sphline.sphere.model.sections import CoreTermination, RadialSection, RadiationTermination

_KINDS = {
    Resistor: "resistor",
    Conductor: "resistor",
    Capacitor: "capacitor",
    Inductor: "inductor",
    Switch: "switch",
    TwoPort: "line",
}


class Part(NamedTuple):
    kind: str
    lines: Sequence[str]
    varying: bool = False
    backward: bool = False  # whether a source has its positive terminal at the end


class Group(NamedTuple):
    series: bool
    parts: Sequence["Tree"]
    caption: Sequence[str] = ()


Tree: TypeAlias = Part | Group


def joined(series: bool, trees: Sequence[Tree]) -> Tree:
    parts: list[Tree] = []
    for tree in trees:
        parts += (
            tree.parts if isinstance(tree, Group) and tree.series == series and not tree.caption else [tree]
        )
    return parts[0] if len(parts) == 1 else Group(series, parts)


def element_tree(element: Any, label: str | None, insets: list[Circuit], backward: bool = False) -> Tree:
    """The tree of an element, which is walked from its end b if `backward`.

    A circuit within it that no tree can show becomes a numbered box, and is added to `insets`.
    """
    tree: Tree | None
    if isinstance(element, Joined):
        tree = joined(isinstance(element, Series), [element_tree(p, None, insets) for p in element.parts])
    elif isinstance(element, CircuitElement):
        if (tree := _reduced(circuit := element.circuit, insets)) is None:
            insets.append(circuit)
            tree = Part("box", [f"Network {len(insets)}"], bool(element._waveforms()))
    else:
        kind = next((kind for cls, kind in _KINDS.items() if isinstance(element, cls)), "box")
        varying = kind != "line" and bool(element._waveforms())
        tree = Part(kind, _lines(element, backward), varying)
    if isinstance(tree, Group):
        return tree._replace(caption=[*literal(label), *tree.caption])
    return tree._replace(lines=[*literal(label), *tree.lines])


def port_part(index: int | None, port: Port, backward: bool) -> Part:
    """A source behind its reference impedance or, with no index, the terminals of an inset."""
    if index is None:
        return Part("terminals", ["terminals"])
    z0 = port.z0
    lines = _lines(z0) if isinstance(z0, WaveReference) else [f"Z₀ = {quantity(z0, 'Ω')}"]
    return Part("source", [f"Port {index}", *lines], backward=backward)


def _lines(element: Any, backward: bool = False) -> list[str]:
    if isinstance(element, TransmissionLine):
        lines = [f"{quantity(element.z0, 'Ω')}, {quantity(element.length, 'm')}"]
        lines += [permittivity(element.eps_r)] if np.any(element.eps_r != 1) else []
        if callable(element.attenuation):
            return [*lines, "α(f)"]
        return lines + (
            [f"α = {quantity(element.attenuation, 'Np/m')}"] if np.any(element.attenuation) else []
        )
    if isinstance(element, RadialSection):
        ends = radius_texts([element.outer_radius, element.inner_radius])
        return [
            f"{element.mode} section",
            " to ".join(ends[:: -1 if backward else 1]),
            *medium_lines(element),
        ]
    if isinstance(element, CoreTermination | RadiationTermination):
        what = "core" if isinstance(element, CoreTermination) else "exterior"
        return [f"{element.mode} {what}", f"r = {quantity(element.radius, 'm')}", *medium_lines(element)]
    return element_lines(element)


def _reduced(circuit: Circuit, insets: list[Circuit]) -> Tree | None:
    """The tree of a one-port circuit, if joining its branches in series and in parallel leaves just one."""
    import networkx

    if any(isinstance(branch.element, TwoPort) for branch in circuit.branches):
        return None
    port, known = circuit.ports[0], len(insets)
    graph = networkx.Graph()

    def connect(a: str, b: str, tree: Tree) -> None:
        beside = [graph[a][b]["tree"]] if graph.has_edge(a, b) else []
        graph.add_edge(a, b, tree=joined(False, [*beside, tree]))

    for element, a, b, label in circuit.branches:
        connect(a, b, element_tree(element, label, insets))
    ends = (port.node, port.reference)
    while (node := next((n for n in graph if n not in ends and len(graph[n]) == 2), None)) is not None:
        (a, first), (b, second) = graph[node].items()
        graph.remove_node(node)
        connect(a, b, joined(True, [first["tree"], second["tree"]]))
    if graph.number_of_edges() == 1 and graph.has_edge(*ends):
        return graph.edges[ends]["tree"]
    del insets[known:]
    return None
