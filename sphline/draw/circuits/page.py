"""Layers and channels as columns of marks, pushed together until something would touch."""

import math
from collections import defaultdict
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from sphline.base.checks import Array
from sphline.draw.circuits.channels import tracks
from sphline.draw.circuits.structure.netlist import Net
from sphline.draw.circuits.uprights import Uprights
from sphline.draw.sketch import Mark, Sketch, Symbol, Text, Wire, in_rows, outline
from sphline.network.wiring.circuit import GROUND

_LONGEST_ROW = 64
_TURN = 0.6  # between wires that lead on to the next row


class _Stop(NamedTuple):
    """A point, relative to a column that has yet to be placed."""

    column: int
    at: complex


class Page:
    def __init__(self, plans: list[Uprights]) -> None:
        self._columns: list[Sketch] = []
        self._links: list[tuple[_Stop, _Stop]] = []  # level wires, from left to right
        self._pinned: list[tuple[str, _Stop, complex]] = []
        self._breaks = [0]  # the columns at which a row may begin
        # Shunts that hang from one level end at one level.
        floors: dict[float, float] = defaultdict(float)
        for plan in plans:
            floors[round(plan.cells[-1].y, 4)] = max(floors[round(plan.cells[-1].y, 4)], plan.depths[-1])
        leaving: dict[Net, list[_Stop]] = {}
        for plan in plans:
            y = plan.cells[-1].y
            leaving = self._add(plan, y - floors[round(y, 4)], leaving)
        self._channel(leaving, {})

    def _add(self, plan: Uprights, floor: float, before: dict[Net, list[_Stop]]) -> dict[Net, list[_Stop]]:
        """Add the channel from the last layer's pins, and then a layer. Return its own pins on the right."""
        columns, stops = plan.drawn(floor)
        left: dict[Net, list[_Stop]] = defaultdict(list)
        right: dict[Net, list[_Stop]] = defaultdict(list)
        for cell, own in zip(plan.cells, stops, strict=True):
            face, at = cell.way.face(cell.stretch), 1j * cell.y
            columns[0].place(face.sketch, at)
            for found, nets, points, column in (
                (left, cell.way.left, face.left, own[0]),
                (right, cell.way.right, face.right, own[-1]),
            ):
                for net, point in zip(nets, points, strict=False):
                    found[net].append(_Stop(column, at + point))
        if 0 < sum(map(len, before.values())) < 4 and any(cell.lane is None for cell in plan.cells):
            self._breaks.append(len(self._columns))
        first = self._channel(before, left)
        self._columns += columns
        for cell, own in zip(plan.cells, stops, strict=True):
            lane = [_Stop(first + column, 1j * cell.y) for column in own]
            self._links += pairwise(lane)
            if cell.pin is not None:
                self._pinned.append((cell.lane if isinstance(cell.lane, str) else GROUND, lane[0], cell.pin))
        return {net: [_Stop(first + column, at) for column, at in pins] for net, pins in right.items()}

    def _channel(self, before: dict[Net, list[_Stop]], after: dict[Net, list[_Stop]]) -> int:
        """Wire two layers together, and return the number of the column with which the second begins."""
        left, right = (
            {net: [stop.at.imag for stop in side[net]] for net in side} for side in (before, after)
        )
        laid = tracks(left, right)
        first = len(self._columns)
        self._columns += [Sketch() for _ in range(max((track.column + 1 for track in laid), default=0))]
        own = defaultdict(list)
        for track in laid:
            self._columns[first + track.column].wire(*(1j * y for y in sorted(track.left + track.right)))
            own[track.net].append((first + track.column, track))
        for net in before | after:
            starts = before.get(net, [])
            ends = [_Stop(len(self._columns) + k, at) for k, at in after.get(net, [])]
            for column, track in own[net]:
                self._links += [(start, _Stop(column, 1j * start.at.imag)) for start in starts]
                starts = [_Stop(column, 1j * y) for y in track.right]
            self._links += zip(starts, ends, strict=True)
        return len(self._columns)

    def _boxes(self) -> list[Array]:
        """The (left, right, bottom, top) of the room that each thing in each column takes."""
        found: list[list[tuple[float, ...]]] = [[] for _ in self._columns]
        for boxes, sketch in zip(found, self._columns, strict=True):
            for mark in sketch.marks:
                x, y = zip(*((point.real, point.imag) for point in outline(mark)), strict=True)
                pad, rise = _margin(mark), 0.04 if isinstance(mark, Wire) else 0.12
                boxes.append((min(x) - pad, max(x) + pad, min(y) - rise, max(y) + rise))
        for column, at in (stop for link in self._links for stop in link):
            found[column].append((at.real, at.real, at.imag - 0.02, at.imag + 0.02))
        return [np.array(boxes or [(0, 0, 0, 0)], dtype=float) for boxes in found]

    def sketch(self, scale: float) -> Sketch | float:
        """The finished page, or the greater scale that the pinned nodes need."""
        boxes = self._boxes()
        xs, needed = _spaced(boxes, {stop.column: pin.real for _, stop, pin in self._pinned}, scale)
        if needed > scale:
            return needed
        places = xs.astype(complex).tolist()
        boxes = [own + np.array([x, x, 0, 0]) for own, x in zip(boxes, xs, strict=True)]
        page, corner = Sketch(), 0j  # the lower right of the last row

        def ends(link: tuple[_Stop, _Stop]) -> list[complex]:
            return [places[column] + at for column, at in link]

        for row in self._rows(boxes, xs):
            own, shift = np.vstack(boxes[row.start : row.stop]), 0j
            (left, _, bottom, _), (_, right, _, top) = own.min(axis=0).tolist(), own.max(axis=0).tolist()
            if row.start:
                cut = [link for link in self._links if link[0].column < row.start <= link[1].column]
                room = _TURN * len(cut)
                shift = complex(page.left + room - left, corner.imag - room - _TURN - top)
                places[row.start : row.stop] = [places[column] + shift for column in row]
                _turn(page, list(map(ends, cut)), left + shift.real, corner)
            for column in row:
                page.place(self._columns[column], places[column])
            for link in self._links:
                if link[0].column in row and link[1].column in row:
                    page.wire(*ends(link))
            corner = complex(right, bottom) + shift
        page.nodes |= {node: places[column] + at for node, (column, at), _ in self._pinned}
        return page

    def _rows(self, boxes: list[Array], xs: Array) -> list[range]:
        """The columns of each row. Only a long, low circuit with no pins is broken."""
        bounds, every = [*self._breaks, len(boxes)], np.vstack(boxes)
        longest = math.inf if self._pinned else max(_LONGEST_ROW, 4 * np.ptp(every[:, 2:]))
        widths = np.diff(np.append(xs, xs[-1])[bounds]).tolist()
        return [range(bounds[row.start], bounds[row.stop]) for row in in_rows(widths, longest)]


def _margin(mark: Mark) -> float:
    """The room that a mark needs to its left and right."""
    if isinstance(mark, Wire):
        return 0.3 * (mark.points[0].imag != mark.points[1].imag)
    return (
        0.2 if isinstance(mark, Text) else 0.55 if isinstance(mark, Symbol) and mark.kind == "port" else 0.25
    )


def _turn(page: Sketch, ends: list[list[complex]], edge: float, corner: complex) -> None:
    """Lead wires from the end of one row back to the start of the next, nested so that none crosses."""
    for k, (start, end) in enumerate(sorted(ends, key=lambda pair: pair[0].imag), 1):
        left, right, y = edge - _TURN * (len(ends) + 1 - k), corner.real + _TURN * k, corner.imag - _TURN * k
        corners = (right, start.imag), (right, y), (left, y), (left, end.imag)
        page.wire(start, *(complex(*xy) for xy in corners), end)


def _spaced(boxes: list[Array], fixed: dict[int, float], scale: float) -> tuple[Array, float]:
    """Midway between packing to the left and to the right, which centres whatever has slack."""
    forward, first = _packed(boxes, fixed, scale)
    mirrored = [np.column_stack([-own[:, 1], -own[:, 0], own[:, 2:]]) for own in boxes[::-1]]
    backward, second = _packed(mirrored, {len(boxes) - 1 - k: -x for k, x in fixed.items()}, scale)
    return (forward - backward[::-1]) / 2, max(first, second)


def _packed(boxes: list[Array], fixed: dict[int, float], scale: float) -> tuple[Array, float]:
    """Each column as far left as it can go, and the scale at which the fixed ones would all have room."""
    xs, placed = np.zeros(len(boxes)), np.vstack(boxes)
    count, needed, last = 0, scale, None
    for k, own in enumerate(boxes):
        if k:
            earlier = placed[:count]
            earlier = earlier[earlier[:, 1] > xs[k - 1] + own[:, 0].min()]
            level = (earlier[:, 2, None] < own[:, 3]) & (own[:, 2] < earlier[:, 3, None])
            xs[k] = (earlier[:, 1, None] - own[:, 0])[level].max(initial=xs[k - 1])
        if k in fixed:
            excess = xs[k] - scale * fixed[k]
            if last is None:
                xs[:k] -= excess
                placed[:count, :2] -= excess
            elif excess > 1e-9:
                needed = max(needed, scale + excess / (fixed[k] - last))
            xs[k], last = scale * fixed[k], fixed[k]
        placed[count : count + len(own), :2] += xs[k]
        count += len(own)
    return xs, needed
