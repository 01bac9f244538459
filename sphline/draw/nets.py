"""A circuit as the trees that join its pairs of nodes, and an order of the nodes that suits a drawing."""

import random
from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any

from sphline.draw.parts import Tree, element_tree, port_part
from sphline.network.wiring.circuit import GROUND, Circuit

_LONGEST_ARCH = 5  # in nodes; a longer wire is harder to follow than a name


class Nets:
    """The branches and ports of a circuit, looked up by their nodes.

    An `inset` is a one-port circuit that serves as an element. Its port is a pair of terminals, not a source.
    """

    def __init__(self, circuit: Circuit, insets: list[Circuit], inset: bool = False) -> None:
        self._makers: dict[tuple[str, str], list[Any]] = defaultdict(list)
        self.neighbours: dict[str, list[str]] = defaultdict(list)
        self.ports = circuit.ports

        def port(index: int) -> None:
            at = self.ports[index]
            self._link(at.node, at.reference, partial(port_part, None if inset else index, at))

        # The first port comes before all that is beside it and the others after, so that ports lie outermost.
        if self.ports:
            port(0)
        for element, a, b, label in circuit.branches:
            self._link(a, b, partial(element_tree, element, label, insets))
        for index in range(1, len(self.ports)):
            port(index)

    def _link(self, a: str, b: str, make: Any) -> None:
        for start, end, backward in ((a, b, False), (b, a, True)):
            if (start, end) not in self._makers:
                self.neighbours[start].append(end)
            self._makers[start, end].append(partial(make, backward=backward))

    def between(self, start: str, end: str) -> list[Tree]:
        """Everything that joins two nodes, as it is met on the way from the first."""
        return [make() for make in self._makers.get((start, end), [])]

    def count(self, start: str, end: str) -> int:
        return len(self._makers.get((start, end), []))

    def order(self) -> list[str]:
        """The nodes but ground, in the best of several depth-first orders. Chains and trees never cross."""
        nodes = [node for node in self.neighbours if node != GROUND]
        fed = [port.node for port in self.ports if port.node != GROUND]
        starts = [*fed[:1], *sorted(nodes, key=lambda node: len(set(self.neighbours[node]) - {GROUND}))]
        shuffler = random.Random(0)
        orders = [self._depth_first(starts, None), self._depth_first(starts[1:] + starts[:1], None)]
        for _ in range(min(len(nodes) ** 2, 2000 // (len(self._makers) + 1))):
            orders.append(self._depth_first(shuffler.sample(nodes, len(nodes)), shuffler))
        return min(orders, key=partial(self._cost, fed=fed))

    def _depth_first(self, starts: Sequence[str], shuffler: random.Random | None) -> list[str]:
        seen: dict[str, None] = {GROUND: None}
        waiting = list(reversed(starts))
        while waiting:
            if (node := waiting.pop()) not in seen:
                seen[node], near = None, self.neighbours[node]
                waiting += shuffler.sample(near, len(near)) if shuffler else reversed(near)
        return list(seen)[1:]

    def _cost(self, order: list[str], fed: list[str]) -> float:
        wired = self.wired(order)
        # A link that is not wired costs most. Then come long arches, and ports that are not at the ends.
        cost = sum(j - i - 1 + 2 * (j - i > 1) - 12 for i, j in wired)
        if fed:
            cost += min(3, order.index(fed[0])) + min(2, order[::-1].index(fed[-1])) * (len(fed) > 1)
        return cost

    def wired(self, row: Iterable[str]) -> list[tuple[int, int]]:
        """The pairs of places in a row of nodes that wires can join without crossing, shortest first."""
        place = {node: i for i, node in enumerate(row)}
        pairs = [(i, place.get(other, -1)) for node, i in place.items() for other in self.neighbours[node]]
        chosen: list[tuple[int, int]] = []
        covered: set[int] = set()
        for i, j in sorted(pairs, key=lambda pair: pair[1] - pair[0]):
            if 0 < j - i <= _LONGEST_ARCH and i not in covered and j not in covered:
                chosen.append((i, j))
                covered.update(range(i + 1, j))
        return chosen
