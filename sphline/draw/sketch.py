"""Plain geometry that the layouts compose, and `canvas` turns into a schemdraw drawing.

A point is a complex number. The unit is half an inch, the length of a resistor's zigzag.
"""

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cache
from itertools import pairwise
from typing import Any, Literal, NamedTuple, TypeAlias

FONT = "DejaVu Sans"  # comes with Matplotlib, and is wider than what a browser puts in its place
EM = 1 / 3
LINE = 1.3 * EM  # from one baseline to the next
DESCENT = 0.3 * EM

INK = "#1a1a1a"
VARYING = "#c2330f"
NET = "#1f5fa8"
FAINT = "#666666"

Align: TypeAlias = Literal["left", "center", "right"]
SHARE_LEFT = {"left": 0.0, "center": 0.5, "right": 1.0}


class Wire(NamedTuple):
    """A level or upright conductor. The layouts let wires meet only where they are joined."""

    points: tuple[complex, ...]


class Symbol(NamedTuple):
    """A circuit symbol between two points, or at one."""

    points: tuple[complex, ...]
    kind: str
    varying: bool = False


class Text(NamedTuple):
    """One line of literal text on its baseline."""

    points: tuple[complex, ...]
    text: str
    align: Align
    color: str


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


class Sketch:
    """Marks, and the box that holds them."""

    def __init__(self) -> None:
        self.marks: list[Mark] = []
        self.left = self.bottom = math.inf
        self.right = self.top = -math.inf

    def add(self, mark: Mark) -> None:
        self.marks.append(mark)
        if isinstance(mark, Text):
            self.cover(text_box(mark))
        elif isinstance(mark, Shape):
            self.cover(p + corner * mark.radius for p in mark.points for corner in (1 + 1j, -1 - 1j))
        else:
            self.cover(mark.points)

    def cover(self, points: Iterable[complex]) -> None:
        """Grow the box to hold the points."""
        for point in points:
            self.left, self.right = min(self.left, point.real), max(self.right, point.real)
            self.bottom, self.top = min(self.bottom, point.imag), max(self.top, point.imag)

    def place(self, other: "Sketch", at: complex) -> None:
        """Copy another sketch, with its origin at a point."""
        self.marks += [mark._replace(points=tuple(p + at for p in mark.points)) for mark in other.marks]
        self.cover([complex(other.left, other.bottom) + at, complex(other.right, other.top) + at])

    def wire(self, *points: complex) -> None:
        for start, end in pairwise(points):
            if abs(end - start) > 1e-5:
                self.add(Wire((start, end)))

    def write(
        self, lines: Sequence[str], at: complex, align: Align = "left", above: float = 0.5, color: str = INK
    ) -> None:
        """Write lines of text, with the share `above` of their height above the point."""
        top = at + 1j * above * LINE * len(lines)
        for i, line in enumerate(lines, 1):
            self.add(Text((top + 1j * (DESCENT - i * LINE),), line, align, color))

    def tag(self, node: str, at: complex, toward: complex) -> None:
        """End a wire that runs in the direction `toward` with the name of the net that it joins."""
        lines = literal(node)
        half = complex(width(lines) / 2 + 0.15, LINE * len(lines) / 2 + 0.05)
        middle = at + complex(toward.real * half.real, toward.imag * half.imag)
        self.add(Shape(rectangle(middle - half, middle + half), NET, 0.7))
        self.write(lines, middle, "center", color=NET)

    def terminal(self, at: complex) -> None:
        self.add(Symbol((at,), "terminal"))

    def name(self, node: str, at: complex, align: Align = "center", above: float = 1) -> None:
        """Name a net, just above a point of its wire unless told otherwise."""
        self.write(literal(node), at + 0.2j * (above - 0.5), align, above, NET)

    def ground(self, at: complex) -> None:
        self.add(Symbol((at,), "ground"))
        self.cover([at - 0.25 - 0.65j, at + 0.25])


def finished(sketch: Sketch) -> list[Mark]:
    """The marks, with wires that continue each other as one, and a dot where three or four ways meet."""
    marks: list[Mark] = [mark for mark in sketch.marks if not isinstance(mark, Wire)]
    pieces = []
    for wire in (mark for mark in sketch.marks if isinstance(mark, Wire)):
        a, b = sorted((round(p.real, 6), round(p.imag, 6)) for p in wire.points)
        axis = int(a[0] == b[0])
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

    ends = {(offset, end) if axis else (end, offset) for axis, offset, *both in pieces for end in both}
    dots = [complex(x, y) for x, y in sorted(ends) if ways(0, y, x) + ways(1, x, y) > 2]
    return marks + [Symbol((dot,), "junction") for dot in dots]


def stacked(sketches: Iterable[Sketch], gap: float = 0.7) -> Sketch:
    """Put sketches one below the other, flush left."""
    page, top = Sketch(), 0.0
    for sketch in sketches:
        page.place(sketch, complex(-sketch.left, top - sketch.top))
        top = page.bottom - gap
    return page


def in_rows(widths: Sequence[float]) -> list[range]:
    """Break a run of items into rows of like width. A long run fills a page that is about square."""
    total = sum(widths)
    count = math.ceil(total / max(30.0, math.sqrt(6 * total))) if total > 40 else 1
    starts: dict[int, int] = {}
    used = 0.0
    for i, size in enumerate(widths):
        starts.setdefault(int((used + size / 2) / total * count), i)
        used += size
    return [range(*ends) for ends in pairwise([*starts.values(), len(widths)])]


def rectangle(a: complex, b: complex) -> tuple[complex, ...]:
    return a, complex(b.real, a.imag), b, complex(a.real, b.imag), a


def literal(text: str | None) -> list[str]:
    """A user's text as lines. Control characters, which no SVG can hold, are spelled out."""
    unprintable = r"[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]"
    return [re.sub(unprintable, lambda m: ascii(m[0])[1:-1], line) for line in (text or "").splitlines()]


def width(lines: Iterable[str]) -> float:
    return EM * max((sum(map(_advance, line)) for line in lines), default=0.0)


def text_box(text: Text) -> tuple[complex, complex]:
    """The lower left and upper right corners."""
    size = complex(width([text.text]), LINE)
    corner = text.points[0] - complex(SHARE_LEFT[text.align] * size.real, DESCENT)
    return corner, corner + size


@cache
def _font() -> Any:
    from matplotlib import font_manager, ft2font

    font = ft2font.FT2Font(font_manager.findfont(font_manager.FontProperties(family=[FONT], weight="normal")))
    font.set_size(100, 72)
    return font


@cache
def _advance(character: str) -> float:
    """A character's width in ems. One that the font lacks gets the room of the box drawn in its place."""
    if not _font().get_char_index(ord(character)):
        return 1.2
    return _font().load_char(ord(character)).linearHoriAdvance / 65536 / 100
