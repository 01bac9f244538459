"""Plain geometry that the layouts compose, and `canvas` turns into a schemdraw drawing.

A point is a complex number. The unit is schemdraw's, the length of a resistor's zigzag.
"""

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import Literal, NamedTuple, TypeAlias

from sphline.draw.look import INK, NET, Look, look

RIGHT, DOWN = 1 + 0j, -1j

Align: TypeAlias = Literal["left", "center", "right"]
_SHARE_LEFT = {"left": 0.0, "center": 0.5, "right": 1.0}
_DESCENT = 0.23  # of a line's height
_HALF_WIDTH = {
    "switch": 0.4,
    "inductor": 0.15,
    "winding": 0.2,
    "line": 0.2,
    "short": 0.05,
    "probe": 0.15,
    "open": 0.15,
}
_ROUND = ("port", "voltage", "current", "controlled voltage", "controlled current")


class Wire(NamedTuple):
    """A straight conductor. Wires are joined where one ends on another, and not where they cross."""

    points: tuple[complex, ...]


class Symbol(NamedTuple):
    """A circuit symbol between two points, or at one. If it has a polarity, the first point is plus."""

    points: tuple[complex, ...]
    kind: str
    varying: bool = False
    mirrored: bool = False

    @property
    def half_width(self) -> float:
        if self.kind in _ROUND:
            return 0.65 if self.varying else 0.5
        return 0.5 if self.varying and self.kind != "switch" else _HALF_WIDTH.get(self.kind, 0.25)


class Text(NamedTuple):
    """One line of literal text on its baseline."""

    points: tuple[complex, ...]
    text: str
    align: Align
    color: str
    room: float = 0.0  # the width to keep clear, if more than its own

    def box(self, settings: Look, least: float = 0.0) -> tuple[complex, complex]:
        """The lower left and upper right corners."""
        size = complex(max(settings.width(self.text), least), settings.line)
        corner = self.points[0] - complex(_SHARE_LEFT[self.align] * size.real, _DESCENT * size.imag)
        return corner, corner + size


class Shape(NamedTuple):
    """A line, polygon or circle that carries no current. `weight` is relative to a wire's."""

    points: tuple[complex, ...]
    color: str = INK
    weight: float = 1.0
    fill: str | None = None
    style: Literal["-", "--", ":"] = "-"
    arrow: bool = False
    radius: float = 0.0


Mark: TypeAlias = Wire | Symbol | Text | Shape


def outline(mark: Mark) -> tuple[complex, ...]:
    """A path around the room that a mark takes."""
    if isinstance(mark, Text):
        return rectangle(*mark.box(look(), mark.room))
    start, end = mark.points[0], mark.points[-1]
    if isinstance(mark, Symbol):
        if mark.kind == "ground":
            return rectangle(start - 0.25 - 0.65j, start + 0.25)
        if start == end:
            return rectangle(start - 0.1 - 0.1j, start + 0.1 + 0.1j)
        side = 1j * (end - start) / abs(end - start) * mark.half_width
        return start - side, end - side, end + side, start + side, start - side
    if isinstance(mark, Shape) and mark.radius:
        return rectangle(start - mark.radius * (1 + 1j), start + mark.radius * (1 + 1j))
    return mark.points


class Sketch:
    """Marks, the box that holds them, and the points that stand for nodes."""

    def __init__(self) -> None:
        self.marks: list[Mark] = []
        self.nodes: dict[str, complex] = {}
        self.left = self.bottom = math.inf
        self.right = self.top = -math.inf

    def add(self, mark: Mark) -> None:
        self.marks.append(mark)
        self.cover(outline(mark))

    def cover(self, points: Sequence[complex]) -> None:
        """Grow the box to hold the points."""
        x, y = [point.real for point in points], [point.imag for point in points]
        self.left, self.right = min(self.left, *x), max(self.right, *x)
        self.bottom, self.top = min(self.bottom, *y), max(self.top, *y)

    def place(self, other: "Sketch", at: complex) -> None:
        """Copy another sketch, with its origin at a point."""
        if other.marks:
            self.marks += [mark._replace(points=tuple(p + at for p in mark.points)) for mark in other.marks]
            self.cover([complex(other.left, other.bottom) + at, complex(other.right, other.top) + at])
        self.nodes = {node: point + at for node, point in other.nodes.items()} | self.nodes

    def wire(self, *points: complex) -> None:
        for start, end in pairwise(points):
            if abs(end - start) > 1e-5:
                self.add(Wire((start, end)))

    def write(
        self, lines: Sequence[str], at: complex, align: Align = "left", above: float = 0.5, color: str = INK
    ) -> None:
        """Write lines of text, with the share `above` of their height above the point."""
        top = at + 1j * above * height(lines)
        for i, line in enumerate(lines, 1):
            self.add(Text((top + 1j * (_DESCENT - i) * look().line,), line, align, color))

    def caption(
        self, lines: Sequence[str], colors: Iterable[str], at: complex, toward: complex, room: float = 0.0
    ) -> None:
        """Write lines of text that lie wholly beyond a point, in the direction `toward`."""
        align: Align = "left" if toward.real > 0.01 else "right" if toward.real < -0.01 else "center"
        above = 1.0 if toward.imag > 0.01 else 0.0 if toward.imag < -0.01 else 0.5
        if 0.01 < abs(toward.imag) < 0.6 * abs(toward):
            # Beside a steep line, text sits level with the point, and moves out to clear the slope.
            at, above = at + height(lines) / 2 * abs(toward.imag) / toward.real, 0.5
        for i, (line, color) in enumerate(zip(lines, colors, strict=False)):
            baseline = at + 1j * (above * height(lines) + (_DESCENT - i - 1) * look().line)
            self.add(Text((baseline,), line, align, color, room))

    def name(self, node: str, at: complex, toward: complex = 1j) -> None:
        """Name a node beside a point of its wire."""
        lines = literal(node)
        self.caption(lines, [NET] * len(lines), at + 0.15 * toward, toward)
        self.nodes[node] = at

    def tag(self, node: str, at: complex, toward: complex) -> None:
        """End a wire that runs in the direction `toward` with the name of the net that it joins."""
        lines = literal(node)
        half = complex(width(lines) / 2 + 0.15, height(lines) / 2 + 0.05)
        middle = at + complex(toward.real * half.real, toward.imag * half.imag)
        self.add(Shape(rectangle(middle - half, middle + half), NET, 0.7))
        self.write(lines, middle, "center", color=NET)

    def terminal(self, at: complex) -> None:
        self.add(Symbol((at,), "terminal"))

    def ground(self, at: complex) -> None:
        self.add(Symbol((at,), "ground"))

    def dot(self, at: complex) -> None:
        """Mark the plus end of a winding."""
        self.add(Shape((at,), weight=0.5, fill=INK, radius=0.06))

    def sign(self, at: complex, plus: bool = True) -> None:
        """An upright + or −, as strokes."""
        for arm in (0.1, 0.1j)[: 1 + plus]:
            self.add(Shape((at - arm, at + arm), weight=0.6))


def finished(sketch: Sketch) -> list[Mark]:
    """The marks, with wires that continue each other as one, and a dot where three or more ways meet."""
    marks: list[Mark] = []
    pieces = []
    ends: dict[tuple[float, float], list[int | None]] = defaultdict(
        list
    )  # the axis of each wire that ends there
    for wire in (mark for mark in sketch.marks if isinstance(mark, Wire)):
        # The offset keeps round numbers from falling on both sides of a rounding.
        a, b = sorted((round(p.real + 1.3e-6, 5), round(p.imag + 1.3e-6, 5)) for p in wire.points)
        axis, slanted = int(a[0] == b[0]), a[0] != b[0] and a[1] != b[1]
        for end in (a, b):
            ends[end].append(None if slanted else axis)
        if slanted:
            marks.append(wire)
        else:
            pieces.append((axis, a[1 - axis], a[axis], b[axis]))
    runs: dict[tuple[int, float], list[list[float]]] = defaultdict(list)
    for axis, offset, low, high in sorted(pieces):
        line = runs[axis, offset]
        if line and low <= line[-1][1]:
            line[-1][1] = max(line[-1][1], high)
        else:
            line.append([low, high])
    for (axis, offset), line in runs.items():
        marks += [
            Wire(tuple(complex(offset, e) if axis else complex(e, offset) for e in run)) for run in line
        ]

    def ways(axis: int, offset: float, here: float) -> int:
        return sum((low < here <= high) + (low <= here < high) for low, high in runs.get((axis, offset), []))

    for (x, y), axes in ends.items():
        met = ways(0, y, x), ways(1, x, y)
        crossing = met == (2, 2) and len(set(axes)) == 1  # one of the two wires is whole
        if sum(met) + axes.count(None) > 2 and not crossing:
            marks.append(Symbol((complex(x, y),), "junction"))
    return marks + [mark for mark in sketch.marks if not isinstance(mark, Wire)]


def stacked(sketches: Iterable[Sketch], gap: float = 0.7) -> Sketch:
    """Put sketches one below the other, flush left. The first stays where it is."""
    page = Sketch()
    for sketch in sketches:
        page.place(
            sketch, complex(page.left - sketch.left, page.bottom - gap - sketch.top) if page.marks else 0
        )
    return page


def in_rows(widths: Sequence[float], longest: float = 45) -> list[range]:
    """Break a run of items into rows of like width. A long run fills a page that is about square."""
    total = sum(widths)
    count = math.ceil(total / max(0.75 * longest, math.sqrt(6 * total))) if total > longest else 1
    starts: dict[int, int] = {}
    used = 0.0
    for i, size in enumerate(widths):
        starts.setdefault(min(int((used + size / 2) / (total or 1) * count), count - 1), i)
        used += size
    return [range(*ends) for ends in pairwise([*starts.values(), len(widths)])]


def rectangle(a: complex, b: complex) -> tuple[complex, ...]:
    return a, complex(b.real, a.imag), b, complex(a.real, b.imag), a


def literal(text: str | None) -> list[str]:
    """A user's text as lines. Control characters, which no SVG can hold, are spelled out."""
    unprintable = r"[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]"
    return [re.sub(unprintable, lambda m: ascii(m[0])[1:-1], line) for line in (text or "").splitlines()]


def width(lines: Iterable[str]) -> float:
    return max(map(look().width, lines), default=0.0)


def height(lines: Sequence[str]) -> float:
    return look().line * len(lines)
