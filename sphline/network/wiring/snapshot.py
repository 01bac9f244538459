"""A circuit as an immutable value, so that later changes to it cannot reach a result or a sheet."""

from collections.abc import Iterator

from sphline.base.values import Value, frozen
from sphline.network.parts.elements import Element
from sphline.network.parts.terminals import RealReference, TwoPort, WaveReference
from sphline.network.wiring.circuit import GROUND, Circuit
from sphline.network.wiring.topology import check_connections


@frozen
class Snapshot(Value):
    """The elements with their (node_a, node_b, label), and the ports with their (node, reference)."""

    elements: tuple[Element | TwoPort, ...]
    wiring: tuple[tuple[str, str, str | None], ...]
    ports: tuple[WaveReference, ...]
    terminals: tuple[tuple[str, str], ...]

    def __post_init__(self) -> None:
        self._settle(elements=self.elements, ports=self.ports)

    @classmethod
    def of(cls, circuit: Circuit) -> "Snapshot":
        """Check how a circuit is connected, and freeze it."""
        check_connections(circuit)
        branches, ports = circuit.branches, circuit.ports
        return cls(
            tuple(branch.element for branch in branches),
            tuple(branch[1:] for branch in branches),
            tuple(p.z0 if isinstance(p.z0, WaveReference) else RealReference(p.z0) for p in ports),
            tuple((port.node, port.reference) for port in ports),
        )

    def circuit(self) -> Circuit:
        """A new circuit like the one that was frozen."""
        circuit = Circuit()
        for element, wiring in zip(self.elements, self.wiring, strict=True):
            circuit.add(element, *wiring)
        for port, (node, reference) in zip(self.ports, self.terminals, strict=True):
            circuit.add_port(node, port.z0 if isinstance(port, RealReference) else port, reference)
        return circuit

    def nodes(self) -> dict[str, int]:
        """The number of each node. Ground is 0."""
        names = [GROUND, *(node for ends in self.wiring + self.terminals for node in ends[:2])]
        return {str(name): number for number, name in enumerate(dict.fromkeys(names))}

    def leaves(self) -> Iterator[Element]:
        """The basic one-ports within."""
        for element in self.elements:
            if isinstance(element, Element):
                yield from element._leaves()
