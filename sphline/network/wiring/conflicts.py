"""Ideal sources that contradict one another, round a loop or across a cut."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from sphline.base.errors import InputError
from sphline.network.parts.blocks import Controlled
from sphline.network.parts.elements import Element
from sphline.network.parts.part import I0, V0, Part
from sphline.network.parts.sources import Source
from sphline.network.wiring.topology import groups_of


class Edge(NamedTuple):
    """One port of a basic part."""

    part: Part
    port: int
    ends: tuple[int, int]
    label: str | None

    def __str__(self) -> str:
        name = repr(self.part) if self.label is None else f"{self.part!r} ({self.label!r})"
        return name if isinstance(self.part, Element) else f"port {self.port} of {name}"

    def holds(self, variable: int, port: int) -> bool:
        """Whether it is a source, or the given port of a controlled one, that sets its voltage or current."""
        if isinstance(self.part, Controlled) and self.port == port:
            return (V0 + I0 - self.part._sensed if port == 0 else self.part._driven % 2) == variable
        return isinstance(self.part, Source) and self.part._driven == variable


def check_conflicts(edges: Sequence[Edge], ports: Sequence[tuple[int, int]]) -> None:
    """Raise for a loop of voltage sources and shorts, or a cut through current sources and opens alone.

    The sensing and the driving ports of controlled sources are tried apart. A loop or a cut that holds both
    may be sound, as when one source acts as a resistor.
    """
    for variable, check in ((V0, _check_loops), (I0, _check_cuts)):
        for side in (1, 0):
            if held := [edge for edge in edges if edge.holds(variable, side)]:
                rest = [edge for edge in edges if not edge.holds(variable, side)]
                for ideal in _ideal_sets(rest, variable):
                    check(
                        held, [e for e, is_ideal in zip(rest, ideal, strict=True) if is_ideal], edges, ports
                    )


def _ideal_sets(edges: list[Edge], variable: int) -> Iterator[Any]:
    """Which edges are ideal shorts, or opens, for each pattern of them among the points of a batch."""
    flags = np.broadcast_arrays(False, *(_vanishes(edge.part, variable) for edge in edges))
    return iter(np.unique(np.stack(flags, axis=-1).reshape(-1, len(flags)), axis=0)[:, 1:])


def _vanishes(part: Part, variable: int) -> Any:
    """Where a constant one-port's law says only that one variable is zero."""
    if not isinstance(part, Element) or part._waveforms() or (law := part._law()) is None:
        return False
    others: list[Any] = [term.coefficient for term in law[0] if term.variable != variable]
    return not others or others[0] == 0


def _check_loops(held: list[Edge], shorts: list[Edge], *_: Any) -> None:
    import networkx

    graph = networkx.Graph([(*edge.ends, {"edge": edge}) for edge in shorts])
    joined = networkx.utils.UnionFind()
    for edge in shorts:
        joined.union(*edge.ends)
    for edge in held:
        graph.add_nodes_from(edge.ends)
        if joined[edge.ends[0]] == joined[edge.ends[1]]:
            steps = networkx.utils.pairwise(networkx.shortest_path(graph, *edge.ends))
            raise InputError(
                f"{_named([*(graph.edges[step]['edge'] for step in steps), edge])} form a loop of voltage "
                "sources and shorts, whose current has no unique value; put a resistance in the loop"
            )
        graph.add_edge(*edge.ends, edge=edge)
        joined.union(*edge.ends)


def _check_cuts(held: list[Edge], opens: list[Edge], edges: Sequence[Edge], ports: Sequence[Any]) -> None:
    cut = {id(edge) for edge in held + opens}
    paths = [*ports, *(edge.ends for edge in edges if id(edge) not in cut)]
    side = groups_of([(0,), *((node,) for edge in held + opens for node in edge.ends), *paths])
    for a, b in (edge.ends for edge in held):
        if side[a] != side[b]:
            inner = side[b if side[a] == side[0] else a]
            crossing = [e for e in held + opens if (side[e.ends[0]] == inner) != (side[e.ends[1]] == inner)]
            raise InputError(
                f"some nodes are joined to the rest only through {_named(crossing)}: a cut of current "
                "sources and opens, whose voltage has no unique value; give the current another path"
            )


def _named(edges: list[Edge]) -> str:
    return " and ".join(map(str, edges[:6])) + " and others" * (len(edges) > 6)
