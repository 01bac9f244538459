"""Elements and ports as trees of labelled symbols, in series and in parallel."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple, TypeAlias

from sphline.draw.labels import impedance_lines, part_lines, phase_of
from sphline.draw.sketch import literal
from sphline.network.oneport import CircuitElement
from sphline.network.parts.elements import Joined, Series
from sphline.network.parts.lumped import Capacitor, Conductor, Inductor, Resistor, Switch
from sphline.network.parts.sources import CurrentSource, VoltageSource
from sphline.network.parts.terminals import TwoPort
from sphline.network.wiring.circuit import Circuit, Port

_KINDS = {
    Resistor: "resistor",
    Conductor: "resistor",
    Capacitor: "capacitor",
    Inductor: "inductor",
    Switch: "switch",
    TwoPort: "line",
    VoltageSource: "voltage",
    CurrentSource: "current",
}
_POLAR = {
    "port",
    "voltage",
    "current",
    "controlled voltage",
    "controlled current",
    "open",
    "probe",
    "winding",
}


class Part(NamedTuple):
    """A symbol with the lines of its label, or the name of a "node" between two symbols."""

    kind: str
    lines: tuple[str, ...]
    varying: bool = False
    backward: bool = False  # whether its plus end comes last
    element: Any = None
    label: str | None = None
    room: float = 0.0  # the width to leave for its label, if more than that needs


class Group(NamedTuple):
    series: bool
    parts: tuple["Tree", ...]
    caption: tuple[str, ...] = ()


Tree: TypeAlias = Part | Group


def joined(series: bool, trees: Sequence[Tree]) -> Tree:
    parts = [part for tree in trees for part in members(tree, series)]
    parts = parts if series else _in_banks(parts)
    return parts[0] if len(parts) == 1 else Group(series, tuple(parts))


def _in_banks(trees: Sequence[Tree]) -> list[Tree]:
    """Like trees together, in order of phase."""
    forms, sign = list(map(form, trees)), phase_sign(trees)
    order = sorted(range(len(trees)), key=lambda k: (forms.index(forms[k]), sign * phase(trees[k])))
    return [trees[k] for k in order]


def members(tree: Tree, series: bool) -> tuple[Tree, ...]:
    """What lies in series, or in parallel, at the top of a tree."""
    return tree.parts if isinstance(tree, Group) and tree.series == series and not tree.caption else (tree,)


def leaves(tree: Tree) -> Iterator[Part]:
    if isinstance(tree, Group):
        for part in tree.parts:
            yield from leaves(part)
    elif tree.kind != "node":
        yield tree


def mapped(tree: Tree, change: Callable[[Part], Part]) -> Tree:
    if isinstance(tree, Part):
        return change(tree)
    return tree._replace(parts=tuple(mapped(part, change) for part in tree.parts))


def turned(tree: Tree) -> Tree:
    """The tree as it is met from its other end."""
    if isinstance(tree, Part):
        return tree._replace(backward=not tree.backward) if tree.kind in _POLAR else tree
    parts = list(map(turned, tree.parts))
    return tree._replace(parts=tuple(parts[::-1] if tree.series else _in_banks(parts)))


def form(tree: Tree) -> tuple[str, ...]:
    """What like trees have in common, whatever their values and whichever way they are met."""
    return tuple(sorted(part.kind for part in leaves(tree)))


def phase(tree: Tree) -> float:
    """The phase by which a tree is sorted among its like."""
    return next((phase_of(part.element) for part in leaves(tree) if part.varying), 0.0)


def phase_sign(trees: Sequence[Tree]) -> int:
    """Phases are listed upward, unless they all count down from zero."""
    return 1 if any(phase(tree) > 0 for tree in trees) else -1


def element_tree(element: Any, label: str | None, insets: list[Circuit]) -> Tree:
    """The tree of an element, from its end a.

    A circuit within it that no tree can show becomes a numbered box, and is added to `insets`.
    """
    tree: Tree | None
    if isinstance(element, Joined):
        tree = joined(isinstance(element, Series), [element_tree(p, None, insets) for p in element.parts])
    elif isinstance(element, CircuitElement):
        if (tree := _reduced(circuit := element.circuit, insets)) is None:
            insets.append(circuit)
            tree = Part("box", (f"Network {len(insets)}",), varies(element))
    else:
        kind = next((kind for cls, kind in _KINDS.items() if isinstance(element, cls)), "box")
        lines = (*literal(label), *part_lines(element))
        return Part(kind, lines, varies(element), element=element, label=label)
    if isinstance(tree, Group):
        return tree._replace(caption=(*literal(label), *tree.caption))
    return tree._replace(lines=(*literal(label), *tree.lines), element=None)


def varies(part: Any) -> bool:
    return any(varies(p.part) for p in part.parts) if isinstance(part, Circuit) else bool(part._waveforms())


def port_part(index: int | None, port: Port) -> Part:
    """A source behind its reference impedance or, with no index, the terminals of an inset."""
    if index is None:
        return Part("open", ("terminals",))
    return Part("port", (f"Port {index}", *impedance_lines(port.z0)))


def _reduced(circuit: Circuit, insets: list[Circuit]) -> Tree | None:
    """The tree of a one-port circuit, if joining its branches in series and in parallel leaves just one."""
    import networkx

    if any(len(placement.ends) > 1 for placement in circuit.parts):
        return None
    port, known = circuit.ports[0], len(insets)
    graph = networkx.DiGraph()

    def connect(a: str, b: str, tree: Tree) -> None:
        tree = joined(False, [graph[a][b]["tree"], tree]) if graph.has_edge(a, b) else tree
        graph.add_edges_from([(a, b, {"tree": tree}), (b, a, {"tree": turned(tree)})])

    for element, ((a, b),), label in circuit.parts:
        connect(a, b, element_tree(element, label, insets))
    ends = (port.node, port.reference)
    while (node := next((n for n in graph if n not in ends and len(graph[n]) == 2), None)) is not None:
        (a, first), (b, second) = graph[node].items()
        graph.remove_node(node)
        connect(a, b, joined(True, [turned(first["tree"]), second["tree"]]))
    if graph.number_of_edges() == 2 and graph.has_edge(*ends):
        return graph.edges[ends]["tree"]
    del insets[known:]
    return None
