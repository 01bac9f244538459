"""Two-terminal blocks: a tree of parts laid out to the right or downward, with room for every label."""

from itertools import pairwise
from typing import NamedTuple

from sphline.draw.parts import Group, Part, Tree
from sphline.draw.sketch import FAINT, INK, LINE, VARYING, Shape, Sketch, Symbol, rectangle, width

RIGHT, DOWN = 1 + 0j, -1j
_LEAD = 0.4
_GAP = 0.35
_BODY = {"line": 1.6}
_HALF_WIDTH = {"source": 0.5, "switch": 0.45, "inductor": 0.15, "line": 0.2, "short": 0.05}


class Block(NamedTuple):
    """A sketch with one terminal at the origin, and the other `length` away in the direction `along`."""

    sketch: Sketch
    length: float
    along: complex

    def span(self, page: Sketch, start: complex, end: complex) -> None:
        """Place it midway between two points, and wire it to them."""
        at = (start + end - self.length * self.along) / 2
        page.wire(start, at)
        page.place(self.sketch, at)
        page.wire(at + self.length * self.along, end)

    @property
    def across(self) -> tuple[float, float]:
        """Its least and greatest offsets from the line between its terminals."""
        box = self.sketch
        return (box.bottom, box.top) if self.along == RIGHT else (box.left, box.right)


def block(tree: Tree, along: complex, label_left: bool = False) -> Block:
    """Labels go above a block that runs to the right, and beside one that runs down."""
    if isinstance(tree, Part):
        return _single(tree, along, label_left)
    blocks = [block(part, along) for part in tree.parts]
    whole = _series(blocks, along) if tree.series else _parallel(blocks, along)
    return _framed(whole, tree) if tree.caption else whole


def _single(part: Part, along: complex, label_left: bool) -> Block:
    sketch, side = Sketch(), 1j * along
    body = _BODY.get(part.kind, 1.0)
    half = 0.45 if part.varying else _HALF_WIDTH.get(part.kind, 0.25)
    text = width(part.lines) if along == RIGHT else LINE * len(part.lines)
    length = max(body + 2 * _LEAD, text + 0.5) + 0.4 * (part.kind == "source")
    middle = along * length / 2
    start, end = middle - along * body / 2, middle + along * body / 2
    sketch.wire(0j, start)
    if part.kind == "terminals":
        sketch.terminal(start)
        sketch.terminal(end)
    else:
        sketch.add(Symbol((start, end), part.kind, part.varying))
    sketch.wire(end, along * length)
    sketch.cover([middle + side * half, middle - side * half])
    color = VARYING if part.varying else INK
    if along == RIGHT:
        sketch.write(part.lines, middle + side * (half + 0.12), "center", above=1, color=color)
    elif label_left:
        sketch.write(part.lines, middle - half - 0.17, "right", color=color)
    else:
        sketch.write(part.lines, middle + half + 0.17, color=color)
    unlabelled = side if label_left else -side
    if part.kind == "source":
        plus = middle + along * (0.7 if part.backward else -0.7) + 0.27 * unlabelled
        for arm in (0.09, 0.09j):
            sketch.add(Shape((plus - arm, plus + arm), weight=0.7))
    if part.kind == "line":
        # Both ends of a two-port return through ground.
        sketch.ground(middle + unlabelled * (0.2 if along == RIGHT else 0.65))
        if along == DOWN:
            sketch.wire(middle + 0.2 * unlabelled, middle + 0.65 * unlabelled)
    return Block(sketch, length, along)


def _series(blocks: list[Block], along: complex) -> Block:
    sketch, length = Sketch(), 0.0
    for part in blocks:
        sketch.place(part.sketch, length * along)
        length += part.length
    return Block(sketch, length, along)


def _parallel(blocks: list[Block], along: complex) -> Block:
    sketch, side = Sketch(), 1j * along
    blocks = blocks[::-1] if along == RIGHT else blocks  # the first on top
    offsets = [0.0]
    for before, after in pairwise(blocks):
        offsets.append(offsets[-1] + before.across[1] + _GAP - after.across[0])
    middle = (offsets[len(offsets) // 2] + offsets[(len(offsets) - 1) // 2]) / 2
    rails = [(offset - middle) * side for offset in offsets]
    length = max(part.length for part in blocks) + 2 * _LEAD
    start, end = _LEAD * along, (length - _LEAD) * along
    for part, rail in zip(blocks, rails, strict=True):
        part.span(sketch, start + rail, end + rail)
    for point, terminal in ((start, 0j), (end, length * along)):
        sketch.wire(point + rails[0], point + rails[-1])
        sketch.wire(point, terminal)
    return Block(sketch, length, along)


def _framed(inner: Block, group: Group) -> Block:
    """Put a dotted frame and a caption around several parts that share one label."""
    sketch, along, side = Sketch(), inner.along, 1j * inner.along
    text = width(group.caption) if along == RIGHT else LINE * len(group.caption)
    length = max(inner.length, text) + 2 * _LEAD
    low, high = inner.across
    inner.span(sketch, 0j, length * along)
    corners = 0.3 * along + (low - 0.2) * side, (length - 0.3) * along + (high + 0.2) * side
    sketch.add(Shape(rectangle(*corners), FAINT, 0.7, style=":"))
    beside = length / 2 * along + (high + 0.32) * side
    sketch.write(group.caption, beside, *(("center", 1) if along == RIGHT else ("left", 0.5)))
    return Block(sketch, length, along)


def lone(tree: Tree) -> Sketch:
    """A one-port between two open terminals."""
    sketch, laid = Sketch(), block(tree, RIGHT)
    laid.span(sketch, 0j, laid.length + 0.4)
    sketch.terminal(0j)
    sketch.terminal(laid.length + 0.4)
    return sketch
