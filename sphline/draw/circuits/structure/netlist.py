"""A circuit as arms between pairs of nets, and devices with more terminals than two."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from itertools import combinations, pairwise, product
from typing import Any, NamedTuple, TypeAlias

from sphline.draw.circuits.structure.banks import Note, shared
from sphline.draw.labels import gain_lines, subscript, untitled
from sphline.draw.parts import Part, Tree, element_tree, joined, leaves, port_part, turned, varies
from sphline.draw.sketch import literal
from sphline.network.parts.blocks import Controlled
from sphline.network.parts.part import V0, V1
from sphline.network.parts.terminals import TwoPort
from sphline.network.wiring.circuit import GROUND, Circuit

# A net is a node's name. Ground has a symbol wherever it is met, unless an integer stands for a wired piece.
Net: TypeAlias = str | int
OPEN = ""  # the far end of a stub
_LONGEST_RUN = 12  # parts that are merged into one arm


class Arm(NamedTuple):
    a: Net
    b: Net
    tree: Tree

    def from_(self, net: Net) -> "Arm":
        return self if net == self.a else Arm(self.b, self.a, turned(self.tree))


class Device(NamedTuple):
    """A part with the (plus, minus) nets of each of its ports. A winding may have a tap between the two."""

    part: Any
    sides: tuple[tuple[Net, ...], ...]
    label: str | None


class Figure(NamedTuple):
    """Arms that are drawn as a ring, star, lattice or bridge, with the nets that leave it left and right."""

    kind: str
    sides: tuple[tuple[Net, ...], ...]
    arms: tuple[Arm, ...]
    corners: tuple[tuple[Net, complex], ...] = ()  # of a polygon, or as the user pinned them
    named: frozenset[Net] = frozenset()  # the corners whose names it writes


class Netlist(NamedTuple):
    ports: list[Arm]  # the first feeds the circuit; a source takes its place if there is none
    arms: list[Arm]
    devices: list[Device | Figure]
    controls: list[tuple[tuple[Net, ...], ...]]  # the sensing and driven nets of each controlled source
    rails: frozenset[Net] = frozenset()  # common returns, which run along below the rest
    twins: tuple[tuple[Net, Net], ...] = ()  # nets that are known to belong one above the other

    def live(self, nets: Iterable[Net]) -> list[Net]:
        """Those of the nets that have a place along the signal's path."""
        return [net for net in nets if net not in (GROUND, OPEN) and net not in self.rails]

    def pairs(self) -> list[tuple[Net, ...]]:
        """The (plus, minus) nets of every port, also those of parts."""
        blocks = [device.sides for device in self.devices if isinstance(device, Device)] + self.controls
        sides = [port[:2] for port in self.ports] + [side for block in blocks for side in block]
        return [pair for side in sides for pair in pairwise(side)]

    def named(self) -> set[Net]:
        """The nets whose names stand in a figure."""
        return {net for device in self.devices if isinstance(device, Figure) for net in device.named}

    def crosswise(self, controls_only: bool = False) -> Iterator[tuple[Net, Net]]:
        """The pairs of nets between which a device or a controlled source passes the signal."""
        for sides in [device.sides for device in self.devices if not controls_only] + self.controls:
            for near, far in combinations(sides, 2):
                yield from product(
                    *([n for n in self.live(a) if n not in b] for a, b in ((near, far), (far, near)))
                )

    def graph(self) -> Any:
        """The paths of the signal. An edge that is one arm and nothing else holds it as "arm"."""
        import networkx

        graph = networkx.Graph()
        groups = [arm[:2] for arm in self.ports + self.arms] + [s for d in self.devices for s in d.sides]
        graph.add_nodes_from(self.live(net for group in groups for net in group))
        graph.add_edges_from((*arm[:2], {"arm": arm}) for arm in self.arms if len(self.live(arm[:2])) == 2)
        graph.add_edges_from(self.crosswise(), arm=None)
        graph.add_edges_from((pair for pair in self.pairs() if len(set(self.live(pair))) == 2), arm=None)
        return graph

    def renamed(self, new: Net, where: Any) -> "Netlist":
        """Wire ground as the net `new`, in each arm or port of a part whose nets satisfy `where`."""

        def swap(nets: tuple[Net, ...]) -> tuple[Net, ...]:
            return tuple(new if net == GROUND else net for net in nets) if where(nets) else nets

        def arms(given: list[Arm]) -> list[Arm]:
            return [Arm(a, b, arm.tree) for arm in given for a, b in [swap(arm[:2])]]

        devices = [device._replace(sides=tuple(map(swap, device.sides))) for device in self.devices]
        controls = [tuple(map(swap, sides)) for sides in self.controls]
        return self._replace(ports=arms(self.ports), arms=arms(self.arms), devices=devices, controls=controls)


def read(circuit: Circuit, insets: list[Circuit], inset: bool) -> tuple[Netlist, list[Note]]:
    """An `inset` is a one-port circuit that serves as an element, so its port is a pair of terminals."""
    ports = [
        Arm(p.node, p.reference, port_part(None if inset else i, p)) for i, p in enumerate(circuit.ports)
    ]
    netlist = Netlist(ports, [], [], [])
    for part, ends, label in circuit.parts:
        pluses, minuses = zip(*ends, strict=True)
        if isinstance(part, Controlled):
            netlist.controls.append(ends)
            netlist.arms.extend(_controlled(part, ends, label, len(netlist.controls)))
        elif isinstance(part, TwoPort) and set(minuses) == {GROUND} and pluses[0] != pluses[1]:
            netlist.arms.append(Arm(pluses[0], pluses[1], element_tree(part, label, insets)))
        elif len(ends) == 1:
            named = label or untitled(part)
            netlist.arms.append(Arm(pluses[0], minuses[0], element_tree(part, named, insets)))
        else:
            netlist.devices.append(Device(part, ends, label))
    trees, notes = shared([arm.tree for arm in netlist.arms])
    arms = [arm._replace(tree=tree) for arm, tree in zip(netlist.arms, trees, strict=True)]
    feeds = [arm for arm in arms if any(part.kind in ("voltage", "current") for part in leaves(arm.tree))]
    if feeds and not ports:
        arms = [arm for arm in arms if arm is not feeds[0]]
        into_b = feeds[0].a == GROUND or getattr(feeds[0].tree, "kind", "") == "current"
        ports.append(feeds[0].from_(feeds[0].b if into_b and feeds[0].b != GROUND else feeds[0].a))
    return netlist._replace(arms=arms), notes


def _controlled(source: Controlled, ends: Any, label: str | None, number: int) -> list[Arm]:
    """As in a textbook: a named voltage or current, and a diamond that refers to it."""
    senses_voltage, drives_voltage = source._sensed == V0, source._driven == V1
    name = ("v" if senses_voltage else "i") + subscript(number)
    kind = "controlled voltage" if drives_voltage else "controlled current"
    sensor = Part("open" if senses_voltage else "probe", (name,))
    diamond = Part(kind, (*literal(label), *gain_lines(source, name)), varies(source), element=source)
    return [Arm(a, b, part) for (a, b), part in zip(ends, (sensor, diamond), strict=True)]


def returns(netlist: Netlist) -> frozenset[Net]:
    """Nets that may be common returns: a minus that several ports share, or that is busier than its plus."""
    near = defaultdict(set)
    for a, b in [arm[:2] for arm in netlist.arms] + netlist.pairs():
        near[a].add(b)
        near[b].add(a)
    pluses = defaultdict(set)
    for plus, minus in netlist.pairs():
        pluses[minus].add(plus)
    return frozenset(
        minus
        for minus, own in pluses.items()
        if minus != GROUND and (len(own) > 1 or len(near[minus]) > max(len(near[plus]) for plus in own))
    )


def merged(netlist: Netlist, pinned: Collection[Net]) -> Netlist:
    """Join arms in series and in parallel, so that a structure is found whatever its arms are made of."""
    kept = {
        GROUND,
        *pinned,
        *netlist.rails,
        *_far_end(netlist),
        *(n for pair in netlist.pairs() for n in pair),
    }
    arms: dict[frozenset[Net], Arm] = {}
    near: dict[Net, dict[Net, None]] = defaultdict(dict)

    def connect(arm: Arm) -> None:
        key = frozenset(arm[:2])
        if key in arms:
            arm = arms[key]._replace(tree=joined(False, [arms[key].tree, arm.from_(arms[key].a).tree]))
        arms[key], near[arm.a][arm.b], near[arm.b][arm.a] = arm, None, None

    def remove(net: Net) -> None:
        for other in near.pop(net):
            del arms[frozenset((net, other))], near[other][net]

    for arm in netlist.arms:
        connect(arm)
    size = 0
    while size != (size := len(near)):
        for net in [net for net in near if net not in kept]:
            both = [arms[frozenset((net, other))].from_(other) for other in near[net]]
            if len(both) == 2 and sum(len(list(leaves(arm.tree))) for arm in both) <= _LONGEST_RUN:
                remove(net)
                run = [both[0].tree, Part("node", (str(net),)), turned(both[1].tree)]
                connect(Arm(both[0].a, both[1].a, joined(True, run)))
    stubs = []
    for net in [net for net in near if net not in kept]:
        if len(near[net]) == 1 and (base := next(iter(near[net]))) in netlist.live(near[net]):
            tree = arms[frozenset((net, base))].from_(base).tree
            stubs.append(Arm(base, OPEN, joined(True, [tree, Part("node", (str(net),))])))
            remove(net)
            kept.add(base)
    return netlist._replace(arms=[*arms.values(), *stubs])


def _far_end(netlist: Netlist) -> list[Net]:
    """Where the path of the signal ends, if no second port says so and one node or one arm is farthest."""
    import networkx

    graph = netlist.graph()
    if len(netlist.ports) > 1 or not graph:
        return []
    starts = netlist.live(netlist.ports[0][:2]) if netlist.ports else []
    starts = starts or [next(iter(graph))]
    *_, last = networkx.bfs_layers(graph, starts)
    return starts + last * (len(last) == 1 or (len(last) == 2 and graph.has_edge(*last)))
