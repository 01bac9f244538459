"""Finding the arms that are better drawn slanted: rings, stars, lattices and bridges."""

import cmath
import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from itertools import combinations
from typing import Any

from sphline.draw.circuits.structure.netlist import Arm, Figure, Net, Netlist
from sphline.draw.parts import form, leaves
from sphline.network.wiring.circuit import GROUND


def with_polygons(netlist: Netlist, pinned: Collection[Net]) -> Netlist:
    """Make a figure of each ring or star whose corners lead to three or more ports, and of each even ring."""
    graph, used = netlist.graph(), set(pinned)
    for hub, rim, edges in _rings_and_stars(graph):
        arms = tuple(graph.edges[edge]["arm"] for edge in edges)
        if None in arms or used & {hub, *rim}:
            continue
        behind = _ports_behind(netlist, graph, edges)
        fed = [net for net in rim if net in behind]
        if hub in behind or not (len(fed) > 2 or (fed and hub is None and _is_even(netlist, rim, arms))):
            continue
        busy = sum(hub in arm[:2] for arm in netlist.arms) > len(rim) or any(
            hub in p for p in netlist.pairs()
        )
        if len(edges) == len(rim) and hub is not None:
            if len(fed) < len(rim) or len({form(arm.tree) for arm in arms}) > 1:
                continue
            rim = sorted(rim, key=behind.__getitem__)
        elif busy:
            continue
        start = rim.index(min(fed, key=behind.__getitem__))
        rim = rim[start:] + rim[:start]
        rim = min(rim, [rim[0], *rim[:0:-1]], key=lambda order: [behind.get(n, math.inf) for n in order])
        netlist = _replaced(netlist, _polygon(hub, rim, arms, busy), pinned)
        used.update(net for arm in arms for net in arm[:2])
    return netlist


def _is_even(netlist: Netlist, rim: list[Net], arms: tuple[Arm, ...]) -> bool:
    """Whether a ring is of like arms that vary, or that couple resonators. Four that vary are a bank."""
    shunted = {net for arm in netlist.arms if GROUND in arm[:2] for net in arm[:2]}
    pumped = len(rim) != 4 and any(part.varying for part in leaves(arms[0].tree))
    return len({form(arm.tree) for arm in arms}) == 1 and (pumped or shunted.issuperset(rim))


def _rings_and_stars(graph: Any) -> Iterator[tuple[Net | None, list[Net], list[tuple[Net, Net]]]]:
    """The hub, the rim in order and the edges of each ring, wheel or star that alone joins its corners."""
    import networkx

    for edges in networkx.biconnected_component_edges(graph):
        piece = networkx.Graph(edges)
        for hub in [None, *(net for net in piece if len(piece[net]) == len(piece) - 1)][:5]:
            rim = piece.subgraph([net for net in piece if net != hub])
            if all(degree == 2 for _, degree in rim.degree) and networkx.is_connected(rim):
                yield hub, [a for a, _ in networkx.find_cycle(rim)], edges
    bridges = set(map(frozenset, networkx.bridges(graph)))
    for hub in graph:
        if len(graph[hub]) > 2 and all(frozenset(edge) in bridges for edge in graph.edges(hub)):
            yield hub, list(graph[hub]), list(graph.edges(hub))


def _ports_behind(netlist: Netlist, graph: Any, edges: list[tuple[Net, Net]]) -> dict[Net, int]:
    """The first port that each net reaches without these edges."""
    import networkx

    rest = networkx.restricted_view(graph, [], edges)
    behind: dict[Net, int] = {}
    for number, port in enumerate(netlist.ports):
        for net in netlist.live(port[:2]):
            if net not in behind:
                behind |= dict.fromkeys(networkx.node_connected_component(rest, net), number)
    return behind


def _polygon(hub: Net | None, rim: list[Net], arms: tuple[Arm, ...], busy: bool) -> Figure:
    """The rim runs clockwise from the left, and leaves the way to the right free for the hub."""
    step = 2 * math.pi / len(rim)
    first = math.pi if len(rim) % 2 else math.pi - step / 2
    corners = {net: cmath.exp(1j * (first - k * step)) for k, net in enumerate(rim)}
    corners |= {} if hub is None else {hub: 0j}
    leaving = sorted((net for net in corners if busy or net != hub), key=lambda net: -corners[net].imag)
    left = tuple(net for net in leaving if corners[net].real < -1e-9)
    return Figure("polygon", (left, tuple(n for n in leaving if n not in left)), arms, tuple(corners.items()))


def _replaced(netlist: Netlist, figure: Figure, pinned: Collection[Net]) -> Netlist:
    nets = {net for arm in figure.arms for net in arm[:2]} | dict(figure.corners).keys()
    nets = {net for net in nets if isinstance(net, str)}
    figure = figure._replace(named=frozenset(nets - netlist.named() - set(pinned)))
    taken = {frozenset(arm[:2]) for arm in figure.arms}
    arms = [arm for arm in netlist.arms if frozenset(arm[:2]) not in taken]
    return netlist._replace(arms=arms, devices=[*netlist.devices, figure])


def with_pinned_figure(netlist: Netlist, pins: Mapping[Net, complex]) -> Netlist | None:
    """Make one figure of all the pinned nets, if an arm between two is slanted and none is in the way."""
    arms = tuple(arm for arm in netlist.arms if arm.a in pins and arm.b in pins)
    lines = [(pins[arm.a], pins[arm.b]) for arm in arms]
    if all(0 in ((end - start).real, (end - start).imag) for start, end in lines):
        return None
    others = [arm[:2] for arm in netlist.arms if arm not in arms] + netlist.pairs()
    behind = _ports_behind(netlist, netlist.graph(), [arm[:2] for arm in arms])
    xs = [point.real for point in pins.values()]
    leaving = sorted(
        (net for net in pins if any(net in nets for nets in others)), key=lambda net: -pins[net].imag
    )
    offsets = {net: round(2 * pins[net].real - min(xs) - max(xs), 9) for net in leaving}
    # The signal enters on the left. A pair of nets that leads elsewhere leaves on the right, if either does.
    entering = {net for net in leaving if behind.get(net) == 0}
    parted = {a for pair in netlist.pairs() for a, b in (pair, pair[::-1]) if offsets.get(b, -1) >= 0}
    sides: dict[int, list[Net]] = {-1: [], 1: []}
    around: dict[int, list[Net]] = {-1: [], 1: []}
    for net, offset in offsets.items():
        out = -1 if net in entering or (offset < 0 and net not in parted) else 1
        if offset * out < 0:
            around[out].insert(0, net)
        else:
            sides[out].append(net)
        lines.append((pins[net], pins[net] + math.copysign(2 * (max(xs) - min(xs)), offset or out)))
    for start, end in lines:
        places = [(point - start) / (end - start) for point in pins.values() if point not in (start, end)]
        if any(0 < place.real < 1 and abs(place.imag) < 0.03 for place in places):
            return None
    figure = Figure(
        "pinned", tuple((*sides[out], *around[out]) for out in (-1, 1)), arms, tuple(pins.items())
    )
    return _replaced(netlist, figure, ())


def with_grounded_bridges(netlist: Netlist) -> Netlist:
    """Wire ground as a net of its own where it is a corner of a bridge, so that the bridge can be found."""
    near: dict[Net, set[Net]] = defaultdict(set)
    for a, b, _ in netlist.arms:
        near[a].add(b)
        near[b].add(a)
    graph, single = netlist.graph(), {net for pair in netlist.pairs() if GROUND in pair for net in pair}
    shunted = [net for net in graph if net in near[GROUND] and net not in single]
    for number, (c, d) in enumerate(combinations(shunted, 2), 1):
        tops = netlist.live(near[c] & near[d])
        if len(tops) == 1 and graph.has_edge(c, d) and len(graph[c]) == len(graph[d]):
            corners = {tops[0], c, d}
            netlist = netlist.renamed(number, corners.intersection)
            return netlist._replace(twins=(*netlist.twins, (tops[0], number)))
    return netlist


def with_lattices(netlist: Netlist, ranks: dict[Net, int], pinned: Collection[Net]) -> Netlist:
    """Make a figure wherever two nets of one rank are each joined to just the same two of a later rank."""
    arms = {frozenset(arm[:2]): arm for arm in netlist.arms}
    ahead: dict[Net, dict[Net, None]] = defaultdict(dict)
    back: dict[Net, dict[Net, None]] = defaultdict(dict)
    for arm in netlist.arms:
        if arm.a in ranks and arm.b in ranks and ranks[arm.a] != ranks[arm.b]:
            a, b = sorted(arm[:2], key=ranks.__getitem__)
            ahead[a][b] = back[b][a] = None
    for a, b in combinations([net for net in ahead if len(ahead[net]) > 1], 2):
        far = [net for net in ahead[a] if net in ahead[b]]
        if len(far) != 2 or ranks[a] != ranks[b] or ranks[far[0]] != ranks[far[1]]:
            continue
        c, d = far
        keys = [frozenset((near, net)) for near in (a, b) for net in far]
        if len(back[c].keys() & back[d].keys()) > 2 or any(key not in arms for key in keys):
            continue
        four = tuple(arms.pop(key) for key in keys)
        free = not {a, b, c, d} & set(pinned)
        others = [
            nets
            for nets in [*arms, *(s for device in netlist.devices for s in device.sides)]
            if {c, d} & set(nets)
        ]
        ports = [port for port in netlist.ports if {c, d} & set(port[:2])]
        across = [arms[key] for key in [frozenset(far)] if key in arms]
        if free and not ports and len(others) == len(across) == 1:
            figure = Figure("bridge", ((a, b), ()), (*four, *across))
        elif free and not any(GROUND in port[:2] for port in ports) and not _is_lattice(four):
            figure = Figure("bridge", ((a, b), (c, d)), four)
        else:
            figure = Figure("lattice", ((a, b), (c, d)), four)
        netlist = _replaced(netlist, figure, pinned)
    return netlist


def _is_lattice(arms: tuple[Arm, ...]) -> bool:
    """Whether custom draws these as an X: opposite arms that pair up, or switches, but no diode ring."""
    forms = [form(arm.tree) for arm in arms]
    if forms != forms[::-1]:
        return False
    kinds = {part.kind for arm in arms for part in leaves(arm.tree) if part.varying}
    values = [{part.element for part in leaves(arm.tree)} for arm in arms]
    return (
        forms[0] != forms[1]
        or "switch" in kinds
        or (not kinds and values == values[::-1] and values[0] != values[1])
    )
