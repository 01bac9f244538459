"""The netlist as layers from left to right, each a stack of cells.

A cell is a level arm, a device, or a lane: a stretch of one net's wire. Odd layers hold the nets of one rank,
with all that stands upright between their lanes or hangs from them to ground. Even layers hold what lies
between the ranks. The first and last hold the ports. A net has a lane in every layer that it must pass.
"""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, partial
from typing import NamedTuple

from sphline.draw.blocks import block
from sphline.draw.circuits.devices import Face, Way, device_ways
from sphline.draw.circuits.figures import figure_ways
from sphline.draw.circuits.structure.netlist import OPEN, Arm, Device, Figure, Net, Netlist
from sphline.draw.circuits.structure.walk import Key, Walk
from sphline.draw.parts import Part, Tree, members
from sphline.draw.sketch import RIGHT, Sketch
from sphline.network.wiring.circuit import GROUND

_SHORTEST = 2.2  # of a level arm


@dataclass(eq=False)
class Cell:
    ways: list[Way]
    key: Key  # for the first guess at the order from the top down
    span: int = 1  # the ranks that it bridges; wires run straight through the cells that bridge fewest
    lane: Net | None = None
    home: bool = False  # whether this is the lane at the net's own rank
    name: str | None = None
    pin: complex | None = None  # where the user wants its net
    stiff: bool = True
    y: float = 0.0
    stretch: float = 0.0

    def __post_init__(self) -> None:
        self.way = self.ways[0]


@dataclass
class Layer:
    cells: list[Cell] = field(default_factory=list)
    uprights: list[Arm] = field(default_factory=list)  # from the lane of a, to that of b or to ground
    entry: bool = False


class _Meeting(NamedTuple):
    """Something that meets a net, at a layer or, for a pin of a cell, half a layer beside it."""

    at: float
    key: Key
    span: int


def layered(
    netlist: Netlist, ranks: dict[Net, int], left: set[int], inner: set[int], pins: Mapping[Net, complex]
) -> list[Layer]:
    """Ports in `left` go on the left, those in `inner` stay at their nets, and the rest go on the right."""
    stack = _Stack(netlist, ranks, pins)
    homes, level, from_rails = stack.homes, [], []
    for arm in netlist.arms:
        live = netlist.live(arm[:2])
        if len({homes[net] for net in live}) == 2:
            level.append(arm.from_(min(live, key=homes.__getitem__)))
        elif not live and {GROUND, OPEN} & set(arm[:2]):
            from_rails.append(arm)
        else:
            stack.stand(arm, stack.home(arm[:2]))
    for k, port in enumerate(netlist.ports):
        stack.add_port(port, k in left, k in inner)
    for device in netlist.devices:
        stack.add_device(device)
    stack.settle_rails()
    for arm in from_rails:
        stack.stand(arm, stack.home([net for net in arm[:2] if net in homes]))
    for arm in level:
        stack.add_level(arm)
    return stack.finished()


class _Stack:
    """Layers as they are filled. A net's home is the layer of its rank."""

    def __init__(self, netlist: Netlist, ranks: dict[Net, int], pins: Mapping[Net, complex]) -> None:
        self._netlist, self._pins, self._key = netlist, pins, Walk(netlist, ranks, pins).key
        self.homes = {net: 2 * rank + 1 for net, rank in ranks.items()}
        self._layers = [Layer(entry=k == 0) for k in range(max(self.homes.values(), default=1) + 3)]
        self._met: dict[Net, list[_Meeting]] = defaultdict(list, {net: [] for net in pins})

    def home(self, nets: Sequence[Net]) -> int:
        """The last home of some nets. A rail counts only if there is no other."""
        return max(self.homes.get(net, 1) for net in self._netlist.live(nets) or nets)

    def stand(self, arm: Arm, at: int) -> None:
        arm = arm.from_(arm.b) if arm.a == GROUND else arm
        self._layers[at].uprights += [arm._replace(tree=tree) for tree in members(arm.tree, series=False)]
        for net in (net for net in arm[:2] if net not in (GROUND, OPEN)):
            self._met[net].append(_Meeting(at, self._key(net), 2))

    def _lay(self, cell: Cell, at: int) -> None:
        self._layers[at].cells.append(cell)
        for nets, side in ((cell.way.left, -0.5), (cell.way.right, 0.5)):
            for net in nets:
                self._met[net].append(_Meeting(at + side, cell.key, cell.span))

    def add_port(self, port: Arm, left: bool, inner: bool) -> None:
        at, last = self.home(port[:2]), len(self._layers) - 1
        if any(net in self._pins for net in self._netlist.live(port[:2])):
            # The port of a pinned net goes to the nearer edge, if no other rank lies in the way.
            first, final = at == 1, at == last - 2
            left, inner = first and (left or not final), not final
        self.stand(port, 0 if left else at if inner else last)

    def add_device(self, device: Device | Figure) -> None:
        if isinstance(device, Figure):
            ways = sorted(figure_ways(device), key=lambda way: list(map(self._key, way.left + way.right)))
        else:
            # On the left are the ports that the signal reaches first, or half if it reaches all at once.
            ports = range(len(device.sides))
            places = [min(self.home([net]) for net in self._netlist.live(s) or s) for s in device.sides]
            first = [k for k in ports if places[k] == min(places)]
            first = first if len(first) < len(ports) else first[: len(ports) // 2]
            ways = device_ways(device, first, [k for k in ports if k not in first])
        near, far, _ = ways[0]
        stiff = isinstance(device, Figure) and device.kind == "pinned"
        self._lay(Cell(ways, self._key(*far or near), stiff=stiff), self.home(near or [GROUND]) + 1)

    def settle_rails(self) -> None:
        """A rail is at home midway along."""
        for net in self._netlist.rails - self.homes.keys():
            places = [meeting.at for meeting in self._met.get(net, [])] or [1]
            self.homes[net] = 2 * math.floor(sum(places) / len(places) / 2) + 1

    def add_level(self, arm: Arm) -> None:
        """An arm lies midway between its nets, but not where upright arms would have to cross it."""
        start, end = self.homes[arm.a], self.homes[arm.b]
        at = (start + end) // 2
        if any(other.b not in (GROUND, OPEN) for other in self._layers[at].uprights):
            at -= 1
        way = Way((arm.a,), (arm.b,), cache(partial(_level, arm.tree)))
        self._lay(Cell([way], self._key(arm.b, arm.a), (end - start) // 2), at)

    def finished(self) -> list[Layer]:
        named = self._netlist.named()
        for net, meetings in self._met.items():
            home = self._add_lanes(net, meetings or [_Meeting(self.homes[net], (), 1)])
            home.home, home.pin = True, self._pins.get(net)
            home.name = net if isinstance(net, str) and net not in named else None
        for layer in self._layers:
            layer.cells.sort(key=lambda cell: cell.key)
            layer.uprights.sort(key=lambda arm: _signal_order(arm.tree))
        return [layer for layer in self._layers if layer.cells]

    def _add_lanes(self, net: Net, meetings: list[_Meeting]) -> Cell:
        """Return the lane at home. One away from home follows the farthest thing that it leads to."""
        first, last = (pick(meetings, key=lambda meeting: meeting.at) for pick in (min, max))
        home, key, lanes = self.homes[net], self._key(net), {}
        if net not in self._pins:
            # No stub is drawn just to reach home, unless the net is met in one channel only.
            low, high = sorted((math.ceil(first.at), math.floor(last.at)))
            home = min(max(home, low), high)
        start, end = min(first.at, home), max(last.at, home)
        for at in range(math.ceil(start), math.floor(end) + 1):
            _, own, span = (home, key, 1) if at == home else first if at < home else last
            way = Way((net,) * (at > start), (net,) * (at < end), _bare)
            lanes[at] = Cell([way], key if net in self._netlist.rails else own, span, net)
            self._layers[at].cells.append(lanes[at])
        return lanes[home]


def _bare(stretch: float) -> Face:
    return Face(Sketch(), [0j], [0j])


def _level(tree: Tree, stretch: float) -> Face:
    sketch, laid = Sketch(), block(tree, RIGHT)
    half = max(laid.length, _SHORTEST) / 2
    laid.span(sketch, -half, half)
    return Face(sketch, [-half], [half])


def _signal_order(tree: Tree) -> int:
    """At a node, a source comes before its loads, and what senses comes last."""
    kind = tree.kind if isinstance(tree, Part) else ""
    return -1 if kind.endswith(("voltage", "current")) else int(kind in ("open", "port"))
