"""Drawing a figure: straight arms between its corners, as small as their labels allow."""

import cmath
import math
from collections.abc import Iterable
from functools import cache, cached_property
from itertools import combinations, pairwise, product
from typing import NamedTuple

import numpy as np

from sphline.base.checks import Array
from sphline.draw.blocks import Block, block
from sphline.draw.circuits.devices import Face, Way
from sphline.draw.circuits.structure.netlist import Figure, Net
from sphline.draw.sketch import Mark, Sketch, Symbol, Text, Wire, height, literal, outline, width
from sphline.network.wiring.circuit import GROUND

_CORNERS = {"lattice": (-1.15 + 1j, -1.15 - 1j, 1.15 + 1j, 1.15 - 1j), "bridge": (1j, -1j, 1 + 0j, -1 + 0j)}
_CLEAR = 0.13  # around any mark
_ROOM = {Text: 2.4, Wire: 2.8, Symbol: 3.6}  # times as much, for those of an arm
_LEAD = 0.55  # the least wire at each end of an arm
_TRIES = 24  # at a larger size, which together make a figure ten times its least
_STEP = 0.12  # between the points at which a stroke is tested


class _Arm(NamedTuple):
    """A block between two corners, from the left or the top, and the stretch that nothing crosses."""

    part: Block
    a: Net
    b: Net
    free: tuple[float, float]


def figure_ways(figure: Figure) -> list[Way]:
    """A lattice or a bridge may have either net of each side first. A polygon may be turned over."""
    (left, right), ways = figure.sides, [figure]
    if figure.kind == "polygon":
        corners = tuple((net, point.conjugate()) for net, point in figure.corners)
        ways.append(figure._replace(sides=(left[::-1], right[::-1]), corners=corners))
    elif figure.kind in _CORNERS:
        inner = tuple(dict.fromkeys(net for arm in figure.arms for net in arm[:2] if net not in left))
        ways = []
        for near, far in product((left, left[::-1]), dict.fromkeys((right, right[::-1]))):
            corners = tuple(zip((*near, *(far or inner[::-1])), _CORNERS[figure.kind], strict=True))
            ways.append(figure._replace(sides=(near, far), corners=corners))
    return [Way(way.sides[0], way.sides[1], cache(Laid(way).face)) for way in ways]


class Laid:
    """A figure with its corners about the origin, from 1 above it to 1 below. `size` multiplies them."""

    def __init__(self, figure: Figure) -> None:
        self.figure = figure
        x, y = zip(*((point.real, point.imag) for _, point in figure.corners), strict=True)
        middle = complex(min(x) + max(x), min(y) + max(y)) / 2 if figure.kind == "pinned" else 0
        self._tall = (max(y) - min(y)) / 2
        self.corners = {net: (point - middle) / self._tall for net, point in figure.corners}
        # The way in which each corner's wire sets out. If that is not toward its side, it goes round below.
        sides = {net: out for out, side in zip((-1, 1), figure.sides, strict=True) for net in side}
        self._leads = {
            net: -out if self.corners[net].real * out < -1e-9 else out for net, out in sides.items()
        }

    @cached_property
    def fitted(self) -> tuple[list[_Arm], float, bool]:
        """The arms, the least size at which all fits, and whether there was one."""
        choices = [self._arms(other) for other in (False, True)[: 1 + (self.figure.kind != "bridge")]]
        size = max(self._tall * (self.figure.kind == "pinned"), *map(self._least, choices[0]))
        for attempt in range(_TRIES):
            if arms := next((arms for arms in choices if self._fits(arms, size)), None):
                break
            size *= 1.05 + 0.005 * attempt
        return arms or choices[0], size, arms is not None

    def _arms(self, other: bool) -> list[_Arm]:
        """Labels go outside. Those of spokes and diagonals go to the side, or else above and below."""
        lines = [(self.corners[arm.a], self.corners[arm.b]) for arm in self.figure.arms]
        lines += [(self.corners[net], self.corners[net] + 1e3 * out) for net, out in self._leads.items()]
        found = []
        for arm in self.figure.arms:
            arm = arm.from_(
                min(arm[:2], key=lambda n: (round(self.corners[n].real, 9), -self.corners[n].imag))
            )
            start, end = self.corners[arm.a], self.corners[arm.b]
            along = (end - start) / abs(end - start)
            along = complex(round(along.real, 14), round(along.imag, 14))
            free = max(
                pairwise([0, *_cuts(start, end, lines), 1]), key=lambda ends: round(ends[1] - ends[0], 6)
            )
            outward = start + (end - start) * sum(free) / 2
            if abs((outward / along).imag) < 1e-9:  # in line with the middle
                beside = 1j * outward.imag if other else outward.real
                outward = 1j if along.imag == 0 else 1 if along.real == 0 else beside
            part = block(arm.tree, along, flip=(outward / along).imag < 0, tight=True)
            found.append(_Arm(part, arm.a, arm.b, free))
        return found

    def _least(self, arm: _Arm) -> float:
        length = max(
            (arm.part.length + _LEAD * (1 + (arm.free == (0, 1)))) / (arm.free[1] - arm.free[0]), 3.4
        )
        return length / abs(self.corners[arm.a] - self.corners[arm.b])

    def _sketches(self, arms: list[_Arm], size: float) -> list[Sketch]:
        """One for each arm, and one for each corner."""
        sketches = [Sketch() for _ in range(len(arms) + len(self.corners))]
        for (part, a, b, free), sketch in zip(arms, sketches, strict=False):
            start, end = size * self.corners[a], size * self.corners[b]
            before = sum(free) / 2 * abs(end - start) - part.length / 2
            part.span(sketch, start, end, before / (abs(end - start) - part.length))
        for net, sketch in zip(self.corners, sketches[len(arms) :], strict=True):
            self._corner(sketch, net, size * self.corners[net])
        return sketches

    def _corner(self, sketch: Sketch, net: Net, at: complex) -> None:
        """Name or ground a corner, in a wedge between its wires."""
        ends = [
            self.corners[arm.from_(net).b] - self.corners[net] for arm in self.figure.arms if net in arm[:2]
        ]
        ends += [self._leads[net]] if net in self._leads else []

        def wedge(way: complex) -> float:
            return round(min((abs(cmath.phase(end / way)) for end in ends), default=2), 4)

        def distance(way: complex) -> float:
            """How far out the name has to be. A free quadrant holds any, but looks less tidy."""
            if way.real and way.imag:
                return 0.5 if wedge(way) > 0.785 else math.inf
            half = (height if way.real else width)(literal(str(net))) / 2 + 2 * _CLEAR
            return max(half / math.tan(min(max(wedge(way), 0.01), 1.57)), 0.1)

        if net in self.figure.named:
            way = min((1j, -1j, 1, -1, 1 + 1j, -1 + 1j, 1 - 1j, -1 - 1j), key=distance)
            sketch.name(str(net), at + way * (0.05 if way.real and way.imag else distance(way)), way)
        elif isinstance(net, int) and net not in self._leads:
            foot = at + 0.6 * max((-1j, 1, -1), key=wedge)
            sketch.wire(at, foot)
            sketch.ground(foot)
        if net in self.figure.named or (net == 0 and self.figure.kind == "pinned"):
            sketch.nodes[net if isinstance(net, str) else GROUND] = at

    def _fits(self, arms: list[_Arm], size: float) -> bool:
        pairs = [(a, b) for a, b in combinations(self._leads, 2) if self._leads[a] == self._leads[b]]
        crowded = any(size * abs((self.corners[a] - self.corners[b]).imag) < 0.8 for a, b in pairs)
        if crowded or any(self._least(arm) > size for arm in arms):
            return False
        sketches = [*self._sketches(arms, size), Sketch()]
        reach = max(max(-sketch.left, sketch.right) for sketch in sketches)
        for net, out in self._leads.items():
            sketches[-1].wire(size * self.corners[net], complex(out * reach, size * self.corners[net].imag))
        points = [_sampled(sketch.marks) for sketch in sketches]
        corners = size * np.array(list(self.corners.values()))
        for k, sketch in enumerate(sketches[:-1]):
            others = np.concatenate(points[:k] + points[k + 1 :])
            for mark in sketch.marks:
                # The leads of an arm meet others at the corners, and may cross them.
                lead = isinstance(mark, Wire) and np.abs(corners[:, None] - mark.points).min() < 1e-6
                gap = _CLEAR * (_ROOM.get(type(mark), 1) if k < len(arms) else 1)
                if not lead and _near(others, outline(mark), gap):
                    return False
        return True

    def face(self, stretch: float) -> Face:
        sketch, (arms, size, _) = Sketch(), self.fitted
        size += stretch
        for piece in self._sketches(arms, size):
            sketch.place(piece, 0j)
        pins: list[list[complex]] = [[], []]
        floor = min(sketch.bottom, -size - 0.8)
        edges, gap = {-1: sketch.left, 1: sketch.right}, 0.3
        for side, out, own in zip(self.figure.sides, (-1, 1), pins, strict=True):
            for net in side:
                path = [size * self.corners[net]]
                if self._leads[net] != out:
                    x, y = edges[-out] - out * gap, floor - gap
                    path += [complex(x, path[0].imag), complex(x, y), complex(out * size, y)]
                    gap += 0.7
                own.append(path[-1] + 0.8 * out)
                sketch.wire(*path, own[-1])
        return Face(sketch, *pins)


def _cuts(start: complex, end: complex, lines: list[tuple[complex, complex]]) -> list[float]:
    """The shares of the way from start to end at which other lines cross."""
    ends = [[(point - start) / (end - start) for point in line] for line in lines]
    cuts = [a.real + (b - a).real * a.imag / (a - b).imag for a, b in ends if a.imag * b.imag < -1e-9]
    return sorted(cut for cut in cuts if 1e-6 < cut < 1 - 1e-6)


def _sampled(marks: Iterable[Mark]) -> Array:
    strokes = [ends for mark in marks for ends in pairwise(outline(mark))]
    return np.concatenate([[], *(a + (b - a) * _shares(int(abs(b - a) / _STEP) + 2) for a, b in strokes)])


@cache
def _shares(count: int) -> Array:
    return np.linspace(0, 1, count)


def _near(points: Array, path: tuple[complex, ...], gap: float) -> bool:
    """Whether any point comes within `gap` of the rectangle around a path, along its first side."""
    along = (path[1] - path[0]) / abs(path[1] - path[0]) if path[1] != path[0] else 1
    own, turned = np.array(path) / along, points / along
    inside = (own.real.min() - gap < turned.real) & (turned.real < own.real.max() + gap)
    return bool(np.any(inside & (own.imag.min() - gap < turned.imag) & (turned.imag < own.imag.max() + gap)))
