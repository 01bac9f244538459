"""Exact handling of shorts and opens, such as inductors and capacitors at 0 Hz.

They enter the equations as admittances some 30 to 60 orders of magnitude from the rest. The current round a
loop of shorts, and the voltage of an island behind opens, are then set by terms that elimination would lose
to rounding. So one equation of each loop or island is replaced by the sum over it, in which the large terms
cancel on paper. What remains is the conservation of flux or of charge.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from sphline.base.checks import Array
from sphline.network.parts.relation import Form, total

# Admittances are sorted into levels this factor apart: 0 is ordinary, with shorts above and opens below.
LEVEL = 1e15
_LOWEST = -4  # that of an ideal open


class Link(NamedTuple):
    """A path for `current` from node a to node b. Equation `row`, if it has one, says v_a − v_b = `drop`."""

    a: int
    b: int
    current: Form
    level: Array  # shape (..., H)
    row: int | None = None
    drop: Form | None = None


class Remedy(NamedTuple):
    """What to change at the points and harmonics `where`. The equation and unknown of node n are n − 1."""

    where: Array
    rows: dict[int, Form]
    voltage_scales: dict[int, float]
    terminal_scale: float


def level_of(relative_admittance: Array) -> Array:
    return np.rint(np.log(relative_admittance) / np.log(LEVEL)).astype(np.int8)


def remedies(links: list[Link], terminal: Link | None) -> Iterator[Remedy]:
    """Yield one remedy for each arrangement of shorts and opens that occurs.

    `terminal` carries the current that a circuit draws when it serves as a one-port. That current is as small
    as the best path between its ends allows.
    """
    if not any(link.level.any() for link in links):
        return
    levels = np.stack(np.broadcast_arrays(*(link.level for link in links)), axis=-1)
    keys = levels.view(np.dtype((np.void, len(links))))[..., 0]
    for key in np.unique(keys[levels.any(axis=-1)]):
        ranked = sorted(
            zip(np.frombuffer(key.tobytes(), np.int8).tolist(), links, strict=True), key=lambda x: -x[0]
        )
        islands, joined = _islands(ranked, terminal)
        loops, scales = _loops([(level, link) for level, link in ranked if level > 0])
        yield Remedy(keys == key, islands | loops, scales, LEVEL**joined)


def _islands(ranked: list[tuple[int, Link]], terminal: Link | None) -> tuple[dict[int, Form], int]:
    """The current law of each island as a whole, and the level at which the terminal's ends are joined."""
    from networkx.utils import UnionFind

    leaving = defaultdict(list)
    for link in [link for _, link in ranked] + ([terminal] if terminal else []):
        leaving[link.a].append((link.b, 1.0, link.current))
        leaving[link.b].append((link.a, -1.0, link.current))
    parts, rows, joined = UnionFind(leaving), {}, _LOWEST
    for level, group in groupby(ranked, key=lambda item: min(item[0], 0)):
        for _, link in group:
            parts.union(link.a, link.b)
        if terminal and parts[terminal.a] == parts[terminal.b]:
            joined = max(joined, level)
        for part in parts.to_sets():
            if len(part) > 1 and 0 not in part:
                # The least node of a larger island was the least of one within it, so no law is lost.
                crossing = ((s, form) for n in sorted(part) for far, s, form in leaving[n] if far not in part)
                rows[min(part) - 1] = total(crossing)
    return rows, joined


def _loops(shorts: Iterable[tuple[int, Link]]) -> tuple[dict[int, Form], dict[int, float]]:
    """The voltage law round each loop of shorts, and the size of the voltages that shorts hold at ground."""
    import networkx

    forest, parts = networkx.Graph(), networkx.utils.UnionFind()
    reach = networkx.Graph()
    reach.add_node(0)
    rows: dict[int, Form] = {}
    scales: dict[int, float] = {}
    for level, group in groupby(shorts, key=lambda item: item[0]):
        for _, link in group:
            reach.add_edge(link.a, link.b)
            if link.row is None or link.drop is None:
                continue
            if parts[link.a] != parts[link.b]:
                parts.union(link.a, link.b)
                forest.add_edge(link.a, link.b, link=link)
                continue
            way_back = networkx.shortest_path(forest, link.b, link.a)
            steps = [(near, forest[near][far]["link"]) for near, far in pairwise(way_back)]
            rows[link.row] = total(
                [(1.0, link.drop), *((1.0 if s.a == n else -1.0, s.drop) for n, s in steps)]
            )
        for node in networkx.node_connected_component(reach, 0) - {0}:
            scales.setdefault(node - 1, LEVEL**-level)
    return rows, scales
