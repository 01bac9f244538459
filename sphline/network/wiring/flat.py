"""A circuit taken apart into basic parts between numbered nodes, which is what every solver starts from."""

from collections import Counter
from typing import NamedTuple, TypeAlias

from sphline.network.parts.blocks import Controlled, Transformer
from sphline.network.parts.elements import Joined, Parallel
from sphline.network.parts.part import Part
from sphline.network.parts.sources import Source, sources_in
from sphline.network.wiring.conflicts import Edge, check_conflicts
from sphline.network.wiring.snapshot import Enclosure, Snapshot
from sphline.network.wiring.topology import groups_of, named_like_ground

Pair: TypeAlias = tuple[int, int]  # the nodes plus and minus
# A current as a sum over (sign, number of a piece, number of its port).
Current: TypeAlias = list[tuple[float, int, int]]


class Piece(NamedTuple):
    part: Part
    ends: tuple[Pair, ...]
    owner: int  # the number of the circuit's own part that it is, or lies within


class Flat:
    """The pieces of a circuit, with subcircuits opened and `a + b` and `a | b` split.

    An *island* is a set of nodes that current can pass between. Only differences of voltage within one are
    defined, so one node of each is its datum and has the number 0, as ground does. That is a node named like
    ground, or else the reference of its first port, or else the minus node of its first source or block.

    Unless `split` is set, a constant `a + b` or `a | b` without a source stays one piece. Sources that
    contradict one another are refused.

    Attributes
    ----------
    nodes : int
        How many nodes there are, counting 0.
    numbers : dict
        The number of each of the circuit's own nodes, in the order of `Snapshot.nodes`.
    ports : list
        The nodes of each port. What a port ends in is not among the pieces.
    currents : list
        For each of the circuit's own parts, the current into each of its ports.
    """

    def __init__(self, snapshot: Snapshot, *, split: bool = False) -> None:
        self._split = split
        self.numbers = snapshot.nodes()
        self.nodes = len(self.numbers)
        self.ports = [(self.numbers[node], self.numbers[reference]) for node, reference in snapshot.terminals]
        self.pieces: list[Piece] = []
        self.currents = [
            self._place(part, tuple((self.numbers[a], self.numbers[b]) for a, b in ends), owner)
            for owner, (part, ends, _) in enumerate(snapshot.placements())
        ]
        self._choose_datums()
        if any(isinstance(piece.part, Source | Controlled) for piece in self.pieces):
            edges = [
                Edge(part, port, pair, snapshot.wiring[owner][-1])
                for part, ends, owner in self.pieces
                for port, pair in enumerate(ends)
            ]
            check_conflicts(edges, self.ports)

    def _place(self, part: Part, ends: tuple[Pair, ...], owner: int) -> list[Current]:
        """Add the pieces of a part, and return the current into each of its ports."""
        if isinstance(part, Enclosure):
            return self._open(part.snapshot, ends, owner)
        if not (isinstance(part, Joined) and (self._split or part._waveforms() or sources_in(part))):
            self.pieces.append(Piece(part, ends, owner))
            return [[(1.0, len(self.pieces) - 1, port)] for port in range(len(ends))]
        if isinstance(part, Parallel):
            return [[term for inner in part.parts for term in self._place(inner, ends, owner)[0]]]
        chain = [ends[0][0], *(self._new_node() for _ in part.parts[1:]), ends[0][1]]
        currents = [self._place(p, ((chain[k], chain[k + 1]),), owner) for k, p in enumerate(part.parts)]
        return currents[0]

    def _open(self, snapshot: Snapshot, ends: tuple[Pair, ...], owner: int) -> list[Current]:
        """Add a subcircuit, each of whose ports must return by minus just the current that enters by plus.

        Wires do that for ports with one common terminal. Any other port is joined through a 1:1 transformer.
        """
        placements = snapshot.placements()
        island = groups_of([*snapshot.terminals, *(pair for p in placements for pair in p.ends)])
        shared = Counter(node for pair in snapshot.terminals for node in pair)
        numbers: dict[str, int] = {}
        wired: dict[str, Current] = {}
        for (plus, minus), (a, b) in zip(snapshot.terminals, ends, strict=True):
            taken = [number for node, number in numbers.items() if island[node] == island[plus]]
            if shared[plus] == 1 and (not taken or (numbers.get(minus) == b and a not in taken)):
                numbers[plus], numbers[minus], wired[plus] = a, b, []
        numbers |= {node: self._new_node() for node in island if node not in numbers}
        for part, pairs, _ in placements:
            inner = self._place(part, tuple((numbers[a], numbers[b]) for a, b in pairs), owner)
            for pair, current in zip(pairs, inner, strict=True):
                for node, side in zip(pair, (1.0, -1.0), strict=True):
                    wired.get(node, []).extend((side * sign, piece, port) for sign, piece, port in current)
        return [
            wired[plus]
            if plus in wired
            else self._place(Transformer(1.0), (outside, (numbers[plus], numbers[minus])), owner)[0]
            for (plus, minus), outside in zip(snapshot.terminals, ends, strict=True)
        ]

    def _new_node(self) -> int:
        self.nodes += 1
        return self.nodes - 1

    def _choose_datums(self) -> None:
        pairs = self.ports + [pair for piece in self.pieces for pair in piece.ends]
        island = groups_of([(0,), *pairs])
        if len(set(island.values())) == 1:
            return
        blocks = (p.ends for p in self.pieces if len(p.ends) > 1 or sources_in(p.part))
        candidates = [
            *(number for name, number in self.numbers.items() if named_like_ground(name)),
            *(minus for ends in (self.ports, *blocks, pairs) for _, minus in ends),
        ]
        datums = {island[node]: node for node in reversed(candidates)}.values()
        kept = sorted(set(range(self.nodes)).difference(datums))
        new = dict.fromkeys(datums, 0) | {node: k + 1 for k, node in enumerate(kept)}
        self.nodes = len(kept) + 1
        self.numbers = {name: new[number] for name, number in self.numbers.items()}
        self.ports = [(new[a], new[b]) for a, b in self.ports]
        self.pieces = [p._replace(ends=tuple((new[a], new[b]) for a, b in p.ends)) for p in self.pieces]
