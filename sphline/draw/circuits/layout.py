"""The layout of any circuit.

1. `netlist` merges parts in series and in parallel into arms, and `banks` moves shared values into notes.
2. `ranks` says how far from the left each net lies. `shapes` finds the rings, stars, lattices and bridges.
3. `layers` turns that into stacks of cells, which `walk` and then `order` sort from the top down.
4. `heights` lines the cells up, `channels` wires them, and `page` packs them from left to right.

A graph can be read in a few ways. Each is laid out, and the one with the simplest wiring is kept.
"""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from sphline.draw.circuits.figures import Laid
from sphline.draw.circuits.heights import set_heights
from sphline.draw.circuits.layers import Layer, layered
from sphline.draw.circuits.order import arrange
from sphline.draw.circuits.page import Page
from sphline.draw.circuits.structure.banks import write_notes
from sphline.draw.circuits.structure.netlist import Figure, Net, Netlist, merged, read, returns
from sphline.draw.circuits.structure.ranks import rankings
from sphline.draw.circuits.structure.shapes import (
    with_grounded_bridges,
    with_lattices,
    with_pinned_figure,
    with_polygons,
)
from sphline.draw.circuits.structure.windings import unwound, with_taps
from sphline.draw.circuits.uprights import Uprights
from sphline.draw.parts import leaves
from sphline.draw.sketch import Sketch, Wire, finished
from sphline.network.wiring.circuit import GROUND, Circuit

_EFFORT = 1200  # cells, over all the readings that are laid out


class _Reading(NamedTuple):
    layers: list[Layer]
    oddness: float  # in corners of wire, the worth of its departures from custom

    @property
    def size(self) -> int:
        return sum(len(layer.cells) + len(layer.uprights) for layer in self.layers)


def schematic(
    circuit: Circuit, positions: Mapping[str, complex], insets: list[Circuit], inset: bool = False
) -> Sketch:
    netlist, notes = read(circuit, insets, inset)
    # One pin only says where the picture lies. A pinned ground is a wire, with a symbol at the pin.
    origin = next(iter(positions.values()), 0)
    pins: dict[Net, complex] = {0 if n == GROUND else n: point - origin for n, point in positions.items()}
    pins = pins if len(pins) > 1 or 0 in pins else {}
    netlist = with_taps(netlist)
    readings = sorted(_readings(netlist, pins), key=lambda reading: reading.size // (_EFFORT // 8))
    count = int(np.searchsorted(np.cumsum([reading.size for reading in readings]), _EFFORT))
    sketches = [(_laid_out(netlist, layers), odd) for layers, odd in readings[: max(count, 1)]]
    sketch = _moved(min(sketches, key=lambda pair: round(_clutter(pair[0]) + pair[1], 6))[0], positions)
    write_notes(sketch, notes)
    return sketch


def _moved(sketch: Sketch, positions: Mapping[str, complex]) -> Sketch:
    """Put the pinned nodes at their positions, times the factor by which they were stretched."""
    if not positions:
        return sketch
    a, b = next(iter(positions)), next(reversed(list(positions)))
    scale = abs((sketch.nodes[a] - sketch.nodes[b]) / (positions[a] - positions[b])) if a != b else 1
    page = Sketch()
    page.place(sketch, scale * positions[a] - sketch.nodes[a])
    return page


def _netlists(
    netlist: Netlist, pins: Mapping[Net, complex]
) -> Iterator[tuple[Netlist, Mapping[Net, complex]]]:
    """The circuit with and without common returns, and with its pinned nets as a figure or not.

    Each comes with the pins that no figure holds.
    """
    if pins:
        wired = netlist.renamed(0, lambda nets: 0 in pins and any(net in pins for net in nets))
        wired = wired._replace(devices=netlist.devices)
        shaped = with_pinned_figure(merged(wired, pins), pins)
        if shaped and isinstance(figure := shaped.devices[-1], Figure) and Laid(figure).fitted[2]:
            yield shaped, {}
    if 0 in pins:
        netlist = netlist.renamed(0, any)._replace(devices=netlist.devices, rails=frozenset([0]))
    for rails in dict.fromkeys([netlist.rails, netlist.rails | (returns(netlist) - pins.keys())]):
        plain = with_polygons(merged(netlist._replace(rails=rails), pins), pins)
        yield plain if pins else with_grounded_bridges(plain), pins


def _readings(netlist: Netlist, pins: Mapping[Net, complex]) -> Iterator[_Reading]:
    apart = unwound(netlist)
    windings = len(apart.arms) - len(netlist.arms)
    for given, oddness in [(netlist, 0), (apart, 3 * windings)][: 1 + bool(windings)]:
        for plain, held in _netlists(given, pins):
            for ranks, left in rankings(plain, held):
                live = {net: ranks[net] for net in plain.live(ranks)}
                shaped = with_lattices(plain, live, pins)
                odd = oddness + 3 * _level_sources(shaped, live)
                odd -= 8 * sum(isinstance(device, Figure) for device in shaped.devices)
                depths = [max(live.get(net, 0) for net in port[:2]) for port in shaped.ports]
                early = {k for k, depth in enumerate(depths) if k not in left and depth < max(depths)}
                for inner in [set(), early][: 1 + bool(early)]:
                    yield _Reading(layered(shaped, ranks, left, inner, held), odd + 5 * len(inner))


def _level_sources(netlist: Netlist, ranks: Mapping[Net, int]) -> int:
    """How many controlled sources, or voltages that they sense, would lie on their sides."""
    level = [tree for a, b, tree in netlist.arms if a in ranks and b in ranks and ranks[a] != ranks[b]]
    return sum(part.kind.startswith(("open", "controlled")) for tree in level for part in leaves(tree))


def _laid_out(netlist: Netlist, layers: list[Layer]) -> Sketch:
    arrange(layers)
    plans, scale = [Uprights(layer) for layer in layers], 1.0
    while True:
        scale = set_heights(plans, netlist.crosswise(controls_only=True), scale)
        page = Page(plans).sketch(scale)
        if isinstance(page, Sketch):
            return page
        scale = 1.02 * page


def _clutter(sketch: Sketch) -> float:
    """How hard the wiring is to follow: its crossings, corners and length."""
    ends = np.array([mark.points for mark in finished(sketch) if isinstance(mark, Wire)]).round(4)
    level, upright = ends[ends[:, 0].imag == ends[:, 1].imag], ends[ends[:, 0].real == ends[:, 1].real]
    x, y = upright[:, 0].real, level[:, :1].imag
    crossed = (
        (level[:, :1].real < x)
        & (x < level[:, 1:].real)
        & (upright[:, 0].imag < y)
        & (y < upright[:, 1].imag)
    )
    corners = len(np.intersect1d(level, upright))
    length = sum(np.abs(np.diff(wires)).sum() for wires in (level, upright))
    return 3 * crossed.sum() + corners + 0.15 * (length + sketch.top - sketch.bottom)
