"""A circuit as an immutable value, so that later changes to it cannot reach a result or a sheet."""

import copy
from collections.abc import Iterator
from typing import Any

from sphline.base.values import Value, frozen
from sphline.network.parts.part import Part
from sphline.network.parts.sources import Source
from sphline.network.parts.terminals import ImpedanceReference, WaveReference, reference_of
from sphline.network.wiring.circuit import GROUND, Circuit, Placement, Port, placed
from sphline.network.wiring.topology import check_connections, loose_ends


@frozen
class Snapshot(Value):
    """The parts with their (*nodes, label), and the ports with their (node, reference)."""

    elements: tuple[Part, ...]
    wiring: tuple[tuple[Any, ...], ...]
    ports: tuple[WaveReference, ...]
    terminals: tuple[tuple[str, str], ...]

    def __post_init__(self) -> None:
        self._settle(elements=self.elements, ports=self.ports)

    @classmethod
    def of(cls, circuit: Circuit) -> "Snapshot":
        """Check how a circuit is connected, and freeze it."""
        check_connections(circuit)
        entries, ports = circuit._entries(), circuit.ports
        return cls(
            tuple(_enclosed(part) if isinstance(part, Circuit) else part for part, *_ in entries),
            tuple(entry[1:] for entry in entries),
            tuple(reference_of(port.z0) for port in ports),
            tuple((port.node, port.reference) for port in ports),
        )

    def circuit(self) -> Circuit:
        """A new circuit like the one that was frozen."""
        circuit = Circuit()
        for wiring, (part, ends, label) in zip(self.wiring, self.placements(), strict=True):
            if len(wiring) == 3 and len(ends) == 2:
                circuit.add(part, *wiring)
            else:
                circuit.connect(part.circuit if isinstance(part, Subcircuit) else part, *ends, label=label)
        for port, (node, reference) in zip(self.ports, self.terminals, strict=True):
            circuit.add_port(node, port.z0 if isinstance(port, ImpedanceReference) else port, reference)
        return circuit

    def placements(self) -> list[Placement]:
        """Each part with the nodes of its ports, and its label."""
        return [placed(part, *wiring) for part, wiring in zip(self.elements, self.wiring, strict=True)]

    def nodes(self) -> dict[str, int]:
        """A number for each node's name. Ground is 0, whether or not it is used."""
        groups = [(GROUND,), *(wiring[:-1] for wiring in self.wiring), *self.terminals]
        return {name: number for number, name in enumerate(dict.fromkeys(n for g in groups for n in g))}

    def leaves(self) -> Iterator[Part]:
        """The basic parts within, at any depth."""
        for element in self.elements:
            yield from element._leaves()

    def sources(self) -> list[Source]:
        """The independent sources within, at any depth."""
        return [leaf for leaf in self.leaves() if isinstance(leaf, Source)]


@frozen
class Enclosure(Part):
    """A frozen circuit that serves as a part."""

    snapshot: Snapshot

    def __post_init__(self) -> None:
        self._settle(snapshot=self.snapshot)

    @property
    def circuit(self) -> Circuit:
        """A copy of the circuit."""
        return self.snapshot.circuit()

    def __repr__(self) -> str:
        count = len(self.snapshot.elements)
        return f"<{self._ports}-port Circuit of {count} element{'s' * (count != 1)}>"

    @property
    def _ports(self) -> int:
        return len(self.snapshot.ports)

    def _leaves(self) -> Iterator[Part]:
        return self.snapshot.leaves()

    def _passive(self) -> bool:
        return all(leaf._passive() for leaf in self._leaves())

    def _cautions(self) -> list[str]:
        return loose_ends(self.circuit) + super()._cautions()


class Subcircuit(Enclosure):
    """A circuit joined to another with `connect`."""


def _enclosed(circuit: Circuit) -> Subcircuit:
    """Freeze a subcircuit without its z0, which might be arrays."""
    plain = copy.copy(circuit)
    plain.ports = tuple(Port(port.node, 50.0, port.reference) for port in circuit.ports)
    return Subcircuit(Snapshot.of(plain))
