"""What stands between the lanes of a layer or hangs from them, in columns, with the names of the nets."""

from collections import Counter, defaultdict
from itertools import count
from typing import NamedTuple

from sphline.draw.blocks import Block, block
from sphline.draw.circuits.devices import DEPTH
from sphline.draw.circuits.layers import Cell, Layer
from sphline.draw.circuits.structure.netlist import OPEN, Net
from sphline.draw.sketch import DOWN, Sketch, height, literal

GAP = 0.35  # between the cells of a layer
_GROUND = 0.65  # the depth of its symbol


class _Upright(NamedTuple):
    part: Block
    column: int
    top: int  # the places of its lanes in the layer
    bottom: int
    end: Net  # the net at its lower end


class Uprights:
    """The plan of one layer, once its cells are in order."""

    def __init__(self, layer: Layer) -> None:
        self.cells = cells = layer.cells
        place = {cell.lane: i for i, cell in enumerate(cells)}
        self.shunts: list[_Upright] = []
        self.rungs: list[_Upright] = []
        hung: Counter[Net] = Counter()
        for a, b, tree in layer.uprights:
            if b not in place:
                part = block(tree, DOWN, flip=layer.entry and not hung[a])
                self.shunts.append(_Upright(part, hung[a], place[a], place[a], b))
                hung[a] += 1
        first = max(hung.values(), default=0)
        taken: dict[int, set[int]] = defaultdict(set)  # the gaps that each column's rungs pass
        # A lane that nothing here meets is named in the first column, as a pinned one is placed there.
        met = {net for arm in layer.uprights for net in arm[:2]}
        marked = [
            i for i, cell in enumerate(cells) if cell.pin is not None or (cell.home and cell.lane not in met)
        ]
        for arm in (arm for arm in layer.uprights if arm.b in place):
            arm = arm.from_(min(arm[:2], key=place.__getitem__))
            top, bottom = place[arm.a], place[arm.b]
            start = max(first, any(top < i < bottom for i in marked))
            column = next(k for k in count(start) if taken[k].isdisjoint(range(top, bottom)))
            taken[column].update(range(top, bottom))
            part = block(arm.tree, DOWN, flip=layer.entry and not column)
            self.rungs.append(_Upright(part, column, top, bottom, arm.b))
        self.count = max([1, *(upright.column + 1 for upright in self.shunts + self.rungs)])
        self.stops: list[set[int]] = [set() for _ in cells]  # the columns in which each lane is met
        for upright in self.shunts + self.rungs:
            self.stops[upright.top].add(upright.column)
            self.stops[upright.bottom].add(upright.column)
        self.depths = [0.0] * len(cells)
        least = DEPTH if len(hung) < 3 else 0.0  # the rows of a bank lie close
        for shunt in self.shunts:
            self.depths[shunt.top] = max(self.depths[shunt.top], shunt.part.length, least)
        self._taken = taken

    def _mark(self, i: int) -> tuple[int, complex]:
        """The column of a lane's name, and the side of the wire that is free for it."""
        column = min(self.stops[i], default=0)
        from_above = i - 1 in self._taken[column]
        below = i in self._taken[column] or self.depths[i] > 0
        return column, (1 + 1j if below else -1j) if from_above else 1j

    def _name_height(self, cell: Cell) -> float:
        return height(literal(cell.name)) + 0.15

    def reach(self, i: int) -> tuple[float, float]:
        """How far a lane's own marks reach above and below it."""
        cell, under = self.cells[i], self._mark(i)[1] == -1j
        name, grounded = self._name_height(cell), self.depths[i] or (cell.home and isinstance(cell.lane, int))
        below = max(name * under, self.depths[i] + _GROUND * bool(grounded))
        return max(0.15, name * (not under)), max(0.15, below)

    def gap_of(self, rung: _Upright) -> int:
        """The lane below which a rung has its symbol: one that leaves room anyway, or the middle one."""
        return max(
            range(rung.top, rung.bottom),
            key=lambda i: (self.depths[i], -abs(2 * i + 1 - rung.top - rung.bottom)),
        )

    def room(self, rung: _Upright) -> float:
        """How far apart the lanes beside a rung's symbol must be, to keep their names clear of it."""
        i = self.gap_of(rung)
        beside = self._mark(i + 1) == (rung.column, 1 + 1j)
        return max(DEPTH, rung.part.length + 2 * beside * max(self._name_height(self.cells[i + 1]) - 0.2, 0))

    def drawn(self, floor: float) -> tuple[list[Sketch], list[list[int]]]:
        """The columns, and those in which each lane stops. The lowest shunts reach down to `floor`."""
        columns, cells = [Sketch() for _ in range(self.count)], self.cells
        for part, column, i, _, end in self.shunts:
            top = 1j * cells[i].y
            foot = 1j * floor if i == len(cells) - 1 else top - 1j * self.depths[i]
            foot = top - 1j * part.length if end == OPEN else foot
            part.span(columns[column], top, foot)
            (columns[column].terminal if end == OPEN else columns[column].ground)(foot)
        for rung in self.rungs:
            i = self.gap_of(rung)
            top, bottom, length = cells[rung.top].y, cells[rung.bottom].y, rung.part.length
            above = top - (cells[i].y + cells[i + 1].y + length) / 2
            rung.part.span(
                columns[rung.column], 1j * top, 1j * bottom, above / max(top - bottom - length, 1e-9)
            )
        stops = []
        for i, cell in enumerate(cells):
            column, side = self._mark(i)
            at, own = 1j * cell.y, self.stops[i] | {column}
            if cell.name:
                columns[column].name(cell.name, at, side)
            if cell.pin is not None:
                own.add(0)
            if cell.home and isinstance(cell.lane, int):
                # A wired piece of ground has its symbol where no other wire goes down.
                if side == 1 + 1j or i in self._taken[column] or self.depths[i]:
                    columns += [Sketch()] * (len(columns) == self.count)
                    own.add(column := self.count)
                columns[column].ground(at)
            elif cell.lane is not None and len(self.stops[i]) + len(cell.way.left + cell.way.right) == 1:
                columns[column].terminal(at)
            stops.append(sorted(own))
        return columns, stops
