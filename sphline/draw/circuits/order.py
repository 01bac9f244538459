"""The order of the cells in each layer, for few crossings.

Cells move to the mean place of their neighbours and then swap in pairs (Sugiyama's method). The
first guess holds the conventions, so it stands unless another order is really better.
"""

from collections import Counter, defaultdict
from itertools import pairwise
from typing import TypeAlias

import numpy as np

from sphline.draw.circuits.layers import Cell, Layer
from sphline.draw.circuits.structure.netlist import Net

# The place of each pin that is reached, and the weight of a crossing on the way.
_Links: TypeAlias = list[tuple[int, float]]
_PAST = 1.5  # the cost of an upright arm that passes a lane


def arrange(layers: list[Layer]) -> None:
    """Reorder the cells, and choose the way of each."""
    size = sum(len(layer.cells) for layer in layers)
    least, best = np.inf, []
    for sweep in range(9 if size < 300 else 5 if size < 1000 else 3):
        side = sweep % 2
        for k in range(len(layers))[:: 1 if side or not sweep else -1]:
            if sweep:
                _follow(layers, k, 1 - side)
            _improve(layers, k)
        if (cost := _cost(layers)) < least - 1e-6:
            least, best = cost, [[(cell, cell.way) for cell in layer.cells] for layer in layers]
        if least == 0:
            break
    for layer, cells in zip(layers, best, strict=True):
        layer.cells = [cell for cell, _ in cells]
        for cell, way in cells:
            cell.way = way


def _reached(layers: list[Layer], k: int, side: int) -> dict[Net, _Links]:
    """What each net of a layer reaches on its left (0) or right (1).

    The many wires of a bus are one line on the page, so each counts for a share of a crossing.
    """
    beside = layers[k + 2 * side - 1].cells if 0 <= k + 2 * side - 1 < len(layers) else []
    places = defaultdict(list)
    for place, net in enumerate(net for cell in beside for net in _nets(cell, 1 - side)):
        places[net].append(place)
    own = Counter(net for cell in layers[k].cells for net in _nets(cell, side))
    return {net: [(p, 1 / (count * len(places[net]))) for p in places[net]] for net, count in own.items()}


def _nets(cell: Cell, side: int) -> tuple[Net, ...]:
    return cell.way.right if side else cell.way.left


def _partners(layer: Layer) -> dict[Cell, list[Cell]]:
    lanes = {cell.lane: cell for cell in layer.cells}
    partners = defaultdict(list)
    for a, b in dict.fromkeys(arm[:2] for arm in layer.uprights if arm.b in lanes):
        partners[lanes[a]].append(lanes[b])
        partners[lanes[b]].append(lanes[a])
    return partners


def _follow(layers: list[Layer], k: int, side: int) -> None:
    """Sort a layer by its neighbours on one side. A cell that has none stays below the one above it."""
    reached, layer, partners = _reached(layers, k, side), layers[k], _partners(layers[k])
    means, mean = {}, -1.0
    for cell in layer.cells:
        places = [place for net in _nets(cell, side) for place, _ in reached[net]]
        means[cell] = mean = sum(places) / len(places) if places else mean
    layer.cells.sort(
        key=lambda c: (1.5 * means[c] + sum(map(means.__getitem__, partners[c]))) / (1.5 + len(partners[c]))
    )


def _crossings(upper: _Links, lower: _Links) -> float:
    return sum(min(v, w) for p, v in upper for q, w in lower if p > q)


def _improve(layers: list[Layer], k: int) -> None:
    cells, partners = layers[k].cells, _partners(layers[k])
    reached = [_reached(layers, k, side) for side in (0, 1)]
    held = {cell: -cell.pin.imag for cell in cells if cell.pin is not None}
    in_order = iter(sorted(held, key=held.__getitem__))
    cells[:] = [next(in_order) if cell in held else cell for cell in cells]
    for cell in cells:
        cell.way = min(
            cell.ways,
            key=lambda way: sum(
                _crossings(near[a], near[b])
                for near, nets in zip(reached, way[:2], strict=True)
                for a, b in pairwise(nets)
            ),
        )
    links = {
        c: [[link for net in _nets(c, side) for link in reached[side][net]] for side in (0, 1)] for c in cells
    }
    place = {cell: i for i, cell in enumerate(cells)}
    for _ in range(12):
        before = list(cells)
        for i in range(len(cells) - 1):
            upper, lower = cells[i : i + 2]
            gain = sum(
                _crossings(a, b) - _crossings(b, a) for a, b in zip(links[upper], links[lower], strict=True)
            )
            gain += _PAST * sum(1 if place[far] > i else -1 for far in partners[upper] if far is not lower)
            gain += _PAST * sum(1 if place[far] < i else -1 for far in partners[lower] if far is not upper)
            if gain > 1e-6 and not (upper in held and lower in held):
                cells[i : i + 2], place[lower], place[upper] = (lower, upper), i, i + 1
        if cells == before:
            break


def _cost(layers: list[Layer]) -> float:
    cost = 0.0
    for k, layer in enumerate(layers):
        reached = _reached(layers, k, 1)
        nets = [net for cell in layer.cells for net in cell.way.right]
        if links := [(i, *link) for i, net in enumerate(nets) for link in reached[net]]:
            here, there, weight = np.array(links).T
            crossed = (here[:, None] < here) & (there[:, None] > there)
            cost += np.minimum(weight[:, None], weight)[crossed].sum()
        place = {cell: i for i, cell in enumerate(layer.cells)}
        cost += (
            _PAST / 2 * sum(abs(place[a] - place[b]) - 1 for a, far in _partners(layer).items() for b in far)
        )
    return cost
