"""Circuits of any topology."""

from collections.abc import Hashable
from typing import Any, NamedTuple

from sphline.base import checks
from sphline.base.checks import Real
from sphline.network.elements import Element
from sphline.network.terminals import TwoPort, WaveReference

GROUND = "0"


class Branch(NamedTuple):
    element: Element | TwoPort
    node_a: str
    node_b: str
    label: str | None


class Port(NamedTuple):
    node: str
    z0: Real | WaveReference
    reference: str = GROUND


class Circuit:
    """Elements joined at named nodes. Ground is "0"."""

    def __init__(self) -> None:
        import networkx

        self.graph: Any = networkx.MultiGraph()
        self.ports: tuple[Port, ...] = ()

    @property
    def branches(self) -> list[Branch]:
        """The elements with their nodes and labels, in the order they were added."""
        return [
            branch for *_, branch in sorted(self.graph.edges(keys=True, data="branch"), key=lambda e: e[2])
        ]

    def add(
        self, element: Element | TwoPort, node_a: Hashable, node_b: Hashable, label: str | None = None
    ) -> "Circuit":
        branch = Branch(element, str(node_a), str(node_b), label)
        self.graph.add_edge(branch.node_a, branch.node_b, self.graph.number_of_edges(), branch=branch)
        return self

    def add_port(self, node: Hashable, z0: Real | WaveReference = 50) -> int:
        z0 = z0 if isinstance(z0, WaveReference) else checks.positive("z0", z0)
        self.ports += (Port(str(node), z0),)
        return len(self.ports) - 1
