"""A first order of the nets from the top down, which holds the customs of a schematic."""

import math
from collections.abc import Mapping
from functools import partial
from typing import TypeAlias

from sphline.draw.circuits.structure.netlist import Net, Netlist
from sphline.draw.circuits.structure.ranks import interpolated
from sphline.draw.parts import form, phase, phase_sign

Key: TypeAlias = tuple[float, ...]


class Walk:
    """Follows each branch to its end before the next.

    It takes bridging arms first, ports by number, plus before minus, and like arms by phase. The heights of
    pinned nets go before all that. Rails come last.
    """

    def __init__(self, netlist: Netlist, ranks: dict[Net, int], pins: Mapping[Net, complex]) -> None:
        graph = self._graph = netlist.graph()
        heights = {net: -point.imag for net, point in pins.items()}
        self._heights = interpolated(graph, {net: y for net, y in heights.items() if net in graph}) | heights
        ahead = {a: [b for b in graph[a] if ranks[b] > ranks[a]] for a in graph}
        minus = {pair[1] for pair in [*netlist.pairs(), *netlist.twins]}
        minus -= {pair[0] for pair in netlist.pairs()}
        reach = {net: float(k) for k, port in reversed(list(enumerate(netlist.ports))) for net in port[:2]}
        for net in sorted(graph, key=lambda net: -ranks[net]):
            reach[net] = min([reach.get(net, math.inf), *(reach[b] for b in ahead[net])])
        sign = phase_sign([arm.tree for arm in netlist.arms])
        forms = list(dict.fromkeys(form(arm.tree) for arm in netlist.arms))

        def preference(a: Net, b: Net) -> tuple[float, ...]:
            arm = graph[a][b]["arm"]
            own = (forms.index(form(arm.tree)), sign * phase(arm.tree)) if arm else (0, 0)
            return ranks[a] - ranks[b], reach[b], b in minus, *own

        self._order: dict[Net, int] = {}
        waiting = sorted(graph, key=lambda net: (ranks[net], reach[net], net in minus))[::-1]
        while waiting:
            if (net := waiting.pop()) not in self._order:
                self._order[net] = len(self._order)
                waiting += sorted(ahead[net], key=partial(preference, net))[::-1]

    def key(self, *nets: Net) -> Key:
        """What lies between nets goes with the least busy one, so that a bank is grouped by its branches."""
        known = sorted((net for net in nets if net in self._order), key=self._graph.degree)
        heights = [self._heights[net] for net in nets if net in self._heights]
        height = round(sum(heights) / len(heights), 6) if heights else math.inf
        return (height, *(self._order[net] for net in known)) if known else (height, math.inf)
