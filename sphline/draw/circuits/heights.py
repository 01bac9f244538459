"""The height of every cell, by a linear programme: straight wires, centred banks and no overlap."""

from collections import defaultdict
from collections.abc import Hashable, Iterable
from itertools import pairwise
from typing import TypeAlias

import numpy as np

from sphline.draw.circuits.layers import Cell
from sphline.draw.circuits.structure.netlist import Net
from sphline.draw.circuits.uprights import GAP, Uprights

_Sum: TypeAlias = list[tuple[Hashable, float]]  # unknowns with their factors; the unknown None is 1
_SCALE = "scale"


def _times(factor: float, *sums: _Sum) -> _Sum:
    return [(name, factor * value) for terms in sums for name, value in terms]


class _Programme:
    def __init__(self) -> None:
        self._rows: list[_Sum] = []
        self._costs: _Sum = []

    def positive(self, terms: _Sum) -> None:
        self._rows.append(terms)

    def lower(self, terms: _Sum, weight: float) -> None:
        self._costs += _times(weight, terms)

    def shrink(self, terms: _Sum, weight: float) -> None:
        """Add the size of a sum to the cost."""
        size: _Sum = [(len(self._rows), 1.0)]
        self._rows += [size + terms, size + _times(-1, terms)]
        self.lower(size, weight)

    def solve(self) -> dict[Hashable, float]:
        from scipy.optimize import linprog
        from scipy.sparse import coo_array

        index: dict[Hashable, int] = {None: 0}
        entries = [
            (-v, i, index.setdefault(name, len(index))) for i, row in enumerate(self._rows) for name, v in row
        ]
        values, rows, columns = zip(*entries, strict=True)
        costs = np.zeros(len(index))
        for name, value in self._costs:
            costs[index[name]] += value
        matrix, bounds = coo_array((values, (rows, columns))), [(1, 1)] + [(None, None)] * (len(index) - 1)
        found = linprog(costs, matrix, np.zeros(len(self._rows)), bounds=bounds, method="highs-ds")
        return dict(zip(index, found.x.tolist(), strict=True))


def set_heights(plans: list[Uprights], level: Iterable[tuple[Net, Net]], scale: float) -> float:
    """Set each cell's `y` and `stretch`, and return the factor, at least `scale`, that the pins need.

    The pairs of nets in `level` look best at one height, though no wire joins them.
    """
    programme = _Programme()
    programme.positive([(_SCALE, 1), (None, -scale)])
    programme.lower([(_SCALE, 1)], 1e4)
    homes = {cell.lane: cell for plan in plans for cell in plan.cells if cell.home}
    for plan in plans:
        _stack(programme, plan)
    for before, after in pairwise(plans):
        _straighten(programme, before.cells, after.cells)
    for a, b in level:
        if a in homes and b in homes:
            programme.shrink([(homes[a], 1), (homes[b], -1)], 0.3)
    for cell in homes.values():
        if cell.pin is not None:
            for sign in (1, -1):
                programme.positive([(cell, sign), (_SCALE, -sign * cell.pin.imag)])
    found = programme.solve()
    for cell in (cell for plan in plans for cell in plan.cells):
        cell.y, cell.stretch = found[cell], max(found.get((cell, "stretch"), 0.0), 0.0)
    return found[_SCALE]


def _stack(programme: _Programme, plan: Uprights) -> None:
    """Keep the cells of a layer apart, close together, and near the middle of the page."""
    tops, bottoms = [], []
    for i, cell in enumerate(plan.cells):
        stretch: _Sum = [] if cell.stiff else [((cell, "stretch"), 1)]
        if cell.lane is None:
            sketch = cell.way.face(0.0).sketch
            above, below = sketch.top, -sketch.bottom
        else:
            above, below = plan.reach(i)
        tops.append([(cell, 1), (None, above), *stretch])
        bottoms.append([(cell, 1), (None, -below), *_times(-1, stretch)])
        if stretch:
            programme.positive(stretch)
            programme.lower(stretch, 0.1)
    for bottom, top in zip(bottoms, tops[1:], strict=False):
        programme.positive([*bottom, *_times(-1, top), (None, -GAP)])
    for rung in plan.rungs:
        upper, lower = plan.cells[(i := plan.gap_of(rung)) : i + 2]
        programme.positive([(upper, 1), (lower, -1), (None, -plan.room(rung))])
    programme.lower([(plan.cells[0], 1), (plan.cells[-1], -1)], 0.02)
    programme.shrink([(plan.cells[0], 1), (plan.cells[-1], 1)], 1e-4)


def _straighten(programme: _Programme, before: list[Cell], after: list[Cell]) -> None:
    """Line up each net's pins on the two sides of a channel. Several pins count as their middle."""
    left, right = _pins(before, 1), _pins(after, 0)
    jogs = []
    for net in left | right:
        for pins in (left[net], right[net]):
            if len(pins) > 1:
                programme.lower(pins[0][1] + _times(-1, pins[-1][1]), 0.15 / len(pins))
        if left[net] and right[net]:
            jogs.append(_middle(left[net]) + _times(-1, _middle(right[net])))
            # A long bus is met in its middle if that is free, but its bank is not prised apart for it.
            programme.shrink(jogs[-1], {1: 1.0, 2: 0.6}.get(max(len(left[net]), len(right[net])), 0.02))
    if 1 < len(jogs) < 7:
        # Wires that cannot all be straight then bend alike.
        programme.shrink(_times(1, *jogs), 0.1)


def _pins(cells: list[Cell], side: int) -> dict[Net, list[tuple[int, _Sum]]]:
    """The span of the cell and the height of each pin on one side of a layer."""
    found = defaultdict(list)
    for cell in cells:
        faces = [cell.way.face(stretch) for stretch in ((0.0,) if cell.stiff else (0.0, 1.0))]
        rest, stretched = (face.right if side else face.left for face in (faces[0], faces[-1]))
        for net, at, moved in zip(cell.way.right if side else cell.way.left, rest, stretched, strict=False):
            height: _Sum = [(cell, 1), (None, at.imag)]
            found[net].append(
                (cell.span, height + [((cell, "stretch"), (moved - at).imag)] * (not cell.stiff))
            )
    return found


def _middle(pins: list[tuple[int, _Sum]]) -> _Sum:
    main = [height for span, height in pins if span == min(span for span, _ in pins)]
    return _times(0.5, main[0], main[-1])
