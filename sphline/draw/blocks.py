"""Two-terminal blocks: a tree of parts laid out in any direction, with room for every label."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from sphline.draw.look import FAINT, INK, VARYING
from sphline.draw.parts import Group, Part, Tree
from sphline.draw.sketch import RIGHT, Shape, Sketch, Symbol, height, literal, outline, width

_LEAD = 0.4
_GAP = 0.35
_BODY = {"line": 1.6, "capacitor": 0.6, "probe": 0.6, "open": 1.5, "winding": 1.5}


class Block(NamedTuple):
    """A sketch with one terminal at the origin, and the other `length` away in the direction `along`."""

    sketch: Sketch
    length: float
    along: complex

    def span(self, page: Sketch, start: complex, end: complex, share: float = 0.5) -> None:
        """Place it between two points with a share of the slack before it, and wire it to them."""
        at = start + share * (end - start - self.length * self.along)
        page.wire(start, at)
        page.place(self.sketch, at)
        page.wire(at + self.length * self.along, end)

    @property
    def across(self) -> tuple[float, float]:
        """Its least and greatest offsets from the line between its terminals, counted to the left."""
        offsets = [(point / self.along).imag for mark in self.sketch.marks for point in outline(mark)]
        return min(offsets), max(offsets)

    @property
    def reach(self) -> float:
        """The length about its middle that holds its labels too."""
        places = [(point / self.along).real for mark in self.sketch.marks for point in outline(mark)]
        return 2 * max(abs(place - self.length / 2) for place in places)


def block(tree: Tree, along: complex, flip: bool = False, tight: bool = False) -> Block:
    """Labels go on the left of the way along, which is above a level block, or on the right if `flip`.

    If `tight`, parts in parallel that are all of different kinds have their labels together, outside.
    """
    side = -1j * along if flip else 1j * along
    if isinstance(tree, Part):
        return _node(tree, along, side) if tree.kind == "node" else _single(tree, along, side)
    parts = [part for part in tree.parts if isinstance(part, Part)]
    if tree.series:
        whole = _series(
            [block(part, along, flip, tight) for part in tree.parts], along, len(parts) < len(tree.parts)
        )
    elif tight and len({part.kind for part in parts}) == len(tree.parts):
        whole = _tight(parts, along, flip)
    else:
        # The first lies on top, or on the left. Two have their labels on the outside.
        ordered = tree.parts[::-1] if along.real > 0 else tree.parts
        flips = [True, False] if len(ordered) == 2 else [flip] * len(ordered)
        whole = _parallel([block(p, along, own, tight) for p, own in zip(ordered, flips, strict=True)], along)
    return _framed(whole, tree, side) if tree.caption else whole


def _room(lines: Sequence[str], along: complex) -> float:
    """The length in which a label keeps clear of the next."""
    return width(lines) if abs(along.imag) < 1e-9 else height(lines) / abs(along.imag)


def _single(part: Part, along: complex, side: complex) -> Block:
    sketch, body = Sketch(), _BODY.get(part.kind, 1.0)
    room = max(_room(part.lines, along), part.room if along == RIGHT else 0.0)
    length = max(max(body, 1.0) + 2 * _LEAD + 0.4 * (part.kind == "port"), room + 0.4 + 0.2 * abs(along.real))
    middle = along * length / 2
    start, end = middle - along * body / 2, middle + along * body / 2
    plus, minus = (end, start) if part.backward else (start, end)
    symbol = Symbol((plus, minus), part.kind, part.varying, mirrored=(side / (minus - plus)).imag < 0)
    sketch.wire(0j, start)
    sketch.add(symbol)
    sketch.wire(end, along * length)
    color = VARYING if part.varying else INK
    gap = 0.1 + 0.08 * abs(side.real)
    beside = middle + side * (symbol.half_width + gap)
    sketch.caption(part.lines, [color] * len(part.lines), beside, side, part.room)
    outward = (plus - minus) / body
    if part.kind == "port":
        sketch.sign(plus + 0.2 * outward - 0.3 * side)
    if part.kind == "open":
        sketch.sign(plus - 0.35 * outward)
        sketch.sign(minus + 0.35 * outward, plus=False)
    if part.kind == "winding":
        sketch.dot(plus - 0.1 * outward - 0.25 * side)
    if part.kind == "line":
        # Both its ends return through ground.
        sketch.add(Shape((middle - 0.2 * side, middle - 0.4 * side), weight=0.7))
        for depth, half in ((0.4, 0.18), (0.49, 0.11), (0.58, 0.04)):
            sketch.add(Shape(tuple(middle - depth * side + x * along for x in (-half, half)), weight=0.7))
    return Block(sketch, length, along)


def _node(part: Part, along: complex, side: complex) -> Block:
    """The name of a node within a run of parts."""
    sketch, lines = Sketch(), literal(part.lines[0])
    length = _room(lines, along) + 0.2 * abs(along.real)
    sketch.wire(0j, length * along)
    sketch.name(part.lines[0], length * along / 2, side)
    return Block(sketch, length, along)


def _series(blocks: list[Block], along: complex, apart: bool) -> Block:
    """If `apart`, no label may reach past its own block, as on a slope it would meet a wider one."""
    sketch, length = Sketch(), 0.0
    for part in blocks:
        size = part.reach if apart else part.length
        part.span(sketch, length * along, (length + size) * along)
        length += size
    return Block(sketch, length, along)


def _parallel(blocks: list[Block], along: complex) -> Block:
    sketch, side = Sketch(), 1j * along
    offsets = [0.0]
    for before, after in pairwise(part.across for part in blocks):
        offsets.append(offsets[-1] + before[1] + _GAP - after[0])
    middle = (offsets[len(offsets) // 2] + offsets[(len(offsets) - 1) // 2]) / 2
    length = (
        max(max(part.length, part.reach + 0.3 * (part.reach > part.length + 1e-6)) for part in blocks)
        + 2 * _LEAD
    )
    start, end = _LEAD * along, (length - _LEAD) * along
    for part, offset in zip(blocks, offsets, strict=True):
        part.span(sketch, start + (offset - middle) * side, end + (offset - middle) * side)
    for point, terminal in ((start, 0j), (end, length * along)):
        sketch.wire(*(point + (offset - middle) * side for offset in sorted([*offsets, middle])))
        sketch.wire(point, terminal)
    return Block(sketch, length, along)


def _tight(parts: list[Part], along: complex, flip: bool) -> Block:
    """Level text would prise slanted branches far apart. The first part lies next to the labels."""
    blocks = [block(part._replace(lines=(), room=0.0), along, flip) for part in parts]
    bare = _parallel(blocks if flip else blocks[::-1], along)
    lines = [line for part in parts for line in part.lines]
    colors = [VARYING if part.varying else INK for part in parts for _ in part.lines]
    sketch, length = Sketch(), max(bare.length, _room(lines, along))
    bare.span(sketch, 0j, length * along)
    offset = bare.across[0] - 0.1 if flip else bare.across[1] + 0.1
    sketch.caption(lines, colors, (length / 2 + 1j * offset) * along, (-1j if flip else 1j) * along)
    return Block(sketch, length, along)


def _framed(inner: Block, group: Group, side: complex) -> Block:
    """Put a dotted frame and a caption around several parts that share one label."""
    sketch, along = Sketch(), inner.along
    length = max(inner.reach, _room(group.caption, along)) + 2 * _LEAD
    low, high = inner.across
    inner.span(sketch, 0j, length * along)
    near, far, low, high = 0.3, length - 0.3, low - 0.2, high + 0.2
    corners = [(near, low), (far, low), (far, high), (near, high), (near, low)]
    sketch.add(Shape(tuple(complex(*corner) * along for corner in corners), FAINT, 0.5, style=":"))
    offset = high + 0.12 if (side / along).imag > 0 else low - 0.12
    sketch.caption(group.caption, [INK] * len(group.caption), complex(length / 2, offset) * along, side)
    return Block(sketch, length, along)


def lone(tree: Tree) -> Sketch:
    """A one-port between two open terminals."""
    sketch, laid = Sketch(), block(tree, RIGHT)
    laid.span(sketch, 0j, laid.length + 0.4)
    sketch.terminal(0j)
    sketch.terminal(laid.length + 0.4)
    return sketch
