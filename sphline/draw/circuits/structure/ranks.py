"""How far from the left each net lies. An arm within one rank stands upright, and any other lies level."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import pairwise, product
from typing import Any, TypeAlias

import numpy as np

from sphline.draw.circuits.structure.netlist import Figure, Net, Netlist

Levels: TypeAlias = dict[Net, float]


def rankings(netlist: Netlist, pins: Mapping[Net, complex]) -> Iterator[tuple[dict[Net, int], set[int]]]:
    """Rankings worth trying, each with the numbers of the ports that it puts on the left.

    All are found from the graph alone, so like nets get like ranks.
    """
    graph, seen = netlist.graph(), []
    for left, paired in product(_left_ports(netlist, graph), (True, False)):
        leader = _groups(netlist, graph, pins, paired)
        paths = _quotient(graph, leader)
        ends = [[leader[net] for net in netlist.live(port[:2])] for port in netlist.ports]
        starts = _starts(paths, [net for k in sorted(left) for net in ends[k]], ends)
        sinks = [net for nets in ends for net in nets if net not in starts]
        distances = _distances(paths, starts)
        far = [net for net in paths if distances[net] == max(distances.values())]
        # With no output to say where the signal ends, it may end at any or all of the farthest nets.
        choices = [sinks] if sinks else [far, *([net] for net in far if 1 < len(far) < 4)]
        for levels in (distances, *(_potentials(paths, starts, own) for own in choices)):
            xs = {leader[net]: point.real for net, point in pins.items() if net in leader}
            if len(pins) > 1:
                levels = _following(paths, levels, xs)
            ranks = _compacted(paths, levels, {leader.get(n, n): point.real for n, point in pins.items()})
            ranks = {net: ranks[leader.get(net, net)] for net in [*graph, *pins]}
            if (ranks, left) not in seen:
                seen.append((ranks, left))
                yield ranks, left


def _left_ports(netlist: Netlist, graph: Any) -> list[set[int]]:
    """The first port, with those on the left of a ring. Or also with one that meets just what it meets."""
    import networkx

    left = {0} if netlist.ports else set()
    for figure in netlist.devices:
        if isinstance(figure, Figure):
            rest = networkx.restricted_view(graph, figure.sides[1], [])
            near = set().union(*(networkx.node_connected_component(rest, net) for net in figure.sides[0]))
            if netlist.ports and netlist.ports[0].a in near and len(figure.sides[0]) > 1:
                left |= {k for k, port in enumerate(netlist.ports) if port.a in near}
    meets = [{other for net in netlist.live(port[:2]) for other in graph[net]} for port in netlist.ports]
    twins = left | {k for k, near in enumerate(meets) if len(near) > 1 and near == meets[0]}
    return [left, twins] if len(left) < len(twins) < len(meets) else [left]


def _groups(netlist: Netlist, graph: Any, pins: Mapping[Net, complex], paired: bool) -> dict[Net, Net]:
    """For each net, the first of those that must share its rank. If `paired`, a port's two nets do."""
    from networkx.utils import UnionFind

    groups = UnionFind(graph)
    sides = [side for device in netlist.devices if isinstance(device, Figure) for side in device.sides]
    apart = list(netlist.crosswise())
    for nets in map(netlist.live, [*sides, *netlist.twins, *(netlist.pairs() if paired else [])]):
        roots = {groups[net] for net in nets}
        xs = {point.real for net, point in pins.items() if net in graph and groups[net] in roots}
        if len(roots) > 1 and len(xs) < 2 and not any({groups[a], groups[b]} <= roots for a, b in apart):
            groups.union(*roots)
    first: dict[Net, Net] = {}
    return {net: first.setdefault(groups[net], net) for net in graph}


def _quotient(graph: Any, leader: Mapping[Net, Net]) -> Any:
    paths = type(graph)()
    paths.add_nodes_from(leader.values())
    paths.add_edges_from((leader[a], leader[b]) for a, b in graph.edges if leader[a] != leader[b])
    return paths


def _starts(paths: Any, given: list[Net], ends: list[list[Net]]) -> list[Net]:
    """Where each separate piece begins: at its first port, or else at the end that was added first."""
    import networkx

    starts = list(dict.fromkeys(given))
    for piece in networkx.connected_components(paths):
        if not piece.intersection(starts):
            first = next(net for net in paths if net in piece)
            fed = next((nets for nets in ends if piece.intersection(nets)), None)
            if fed is None:
                *_, far = networkx.bfs_layers(paths, first)
                *_, back = networkx.bfs_layers(paths, far[0])
                fed = [first if first in back else back[0]]
            starts += fed
    return starts


def _distances(paths: Any, starts: list[Net]) -> Levels:
    import networkx

    return {net: k for k, layer in enumerate(networkx.bfs_layers(paths, starts)) for net in layer}


def _potentials(paths: Any, starts: list[Net], sinks: list[Net]) -> Levels:
    """The voltages if every edge were a resistor, with loads at the outputs and light ones everywhere."""
    drawn = {net: 1.0 if net in sinks else 1e-3 for net in paths}
    return interpolated(paths, dict.fromkeys(starts, 0.0), drawn)


def _following(paths: Any, levels: Levels, xs: Levels) -> Levels:
    """Levels that take the pinned values. Nets beyond the pinned ones keep their order."""
    nudge = 1e-3 * min(np.diff(sorted(set(xs.values()))), default=1.0) / len(paths)
    drawn = {a: nudge * sum(np.sign(levels[a] - levels[b]) for b in paths[a]) for a in paths}
    return interpolated(paths, xs, drawn)


def interpolated(graph: Any, fixed: Levels, drawn: Levels | None = None) -> Levels:
    """Solve Laplace's equation on a graph, with given values at some nets and a load on the others."""
    import networkx
    from scipy.sparse import diags_array
    from scipy.sparse.linalg import spsolve

    if not graph:
        return {}
    held = [
        next(net for net in graph if net in piece)
        for piece in networkx.connected_components(graph)
        if not piece & fixed.keys()
    ]
    fixed = dict.fromkeys(held, 0.0) | fixed
    free = np.array([net not in fixed for net in graph], dtype=float)
    matrix = diags_array(free) @ networkx.laplacian_matrix(graph, weight=None) + diags_array(1 - free)
    values = spsolve(matrix.tocsc(), np.array([fixed.get(net, (drawn or {}).get(net, 0.0)) for net in graph]))
    return dict(zip(graph, values.tolist(), strict=True))


def _compacted(paths: Any, levels: Levels, xs: Levels) -> dict[Net, int]:
    """The fewest ranks that keep neighbours, and pinned nets, in order. A net with slack sits midway."""
    import networkx

    size = max(map(abs, levels.values()), default=0.0) or 1.0
    by_x = sorted(xs, key=xs.__getitem__)
    steps: list[tuple[Net, Net, float]] = [(a, b, xs[b] - xs[a]) for a, b in pairwise(by_x)]
    levels = levels | xs if len(xs) > 1 else levels
    for a, b in paths.edges:
        if a not in xs or b not in xs:
            steps.append((a, b, round((levels[b] - levels[a]) / size, 11)))
    order = networkx.DiGraph()
    order.add_nodes_from([*paths, *xs])
    order.add_edges_from(_directed(steps))
    order = networkx.condensation(order)
    early: dict[int, int] = {}
    for k, generation in enumerate(networkx.topological_generations(order)):
        early |= dict.fromkeys(generation, k)
    late: dict[int, int] = {}
    for group in reversed(early):
        late[group] = min((late[after] - 1 for after in order[group]), default=early[group])
    ranks = {g: (early[g] + late[g]) // 2 if order.in_degree(g) else early[g] for g in early}
    return {net: ranks[group] for net, group in order.graph["mapping"].items()}


def _directed(steps: Iterable[tuple[Net, Net, float]]) -> Iterator[tuple[Net, Net]]:
    """Edges that point uphill, and both ways on the level."""
    for a, b, rise in steps:
        if rise >= 0:
            yield a, b
        if rise <= 0:
            yield b, a
