"""The symbols of parts with several ports, which stretch to meet the wires beside them."""

import cmath
import math
from collections.abc import Callable, Sequence
from functools import cache, partial
from itertools import pairwise, product
from typing import Any, NamedTuple

import numpy as np

from sphline.draw.circuits.structure.netlist import Device, Net
from sphline.draw.labels import part_lines, quantity, turns, untitled
from sphline.draw.look import FAINT, INK, VARYING, look
from sphline.draw.parts import varies
from sphline.draw.sketch import Shape, Sketch, Symbol, height, literal, rectangle, width
from sphline.network.parts.blocks import CoupledInductors, Gyrator, Transformer
from sphline.network.parts.terminals import TwoPort
from sphline.network.wiring.circuit import GROUND

DEPTH = 2.8  # of a shunt, and of a winding with its leads


class Face(NamedTuple):
    """A sketch about the origin, and its pins from the top down. Nothing lies level with a pin, beyond it."""

    sketch: Sketch
    left: list[complex]
    right: list[complex]


class Way(NamedTuple):
    """One way to draw something, with the nets of its pins.

    `face(stretch)` moves the pins in proportion to `stretch`, and the top and bottom by no more than it.
    """

    left: tuple[Net, ...]
    right: tuple[Net, ...]
    face: Callable[[float], Face]


class _Terminal(NamedTuple):
    net: Net
    port: int
    sign: str  # none if the port's minus is ground


def device_ways(device: Device, left: Sequence[int], right: Sequence[int]) -> list[Way]:
    """With the given ports on each side, and the floating ones either way up."""
    boxed = not isinstance(device.part, Transformer | CoupledInductors | Gyrator | TwoPort)

    def terminals(ports: Sequence[int], flip: bool) -> tuple[_Terminal, ...]:
        found: list[_Terminal] = []
        for k in ports:
            plus, *taps, minus = device.sides[k]
            pair = [
                _Terminal(plus, k, "+"),
                *(_Terminal(tap, k, "") for tap in taps),
                _Terminal(minus, k, "−"),
            ]
            if minus == GROUND:
                found += [_Terminal(plus, k, "")] if boxed else pair
            else:
                found += pair[::-1] if flip or plus == GROUND else pair
        return tuple(found)

    ways = []
    for sides in product(
        *(dict.fromkeys(terminals(ports, flip) for flip in (False, True)) for ports in (left, right))
    ):
        near, far = (tuple(end.net for end in side if end.net != GROUND) for side in sides)
        ways.append(Way(near, far, cache(partial(_box if boxed else _two_port, device, sides))))
    return ways


def _two_port(device: Device, sides: Sequence[Sequence[_Terminal]], stretch: float) -> Face:
    """Two upright halves, which are windings, a gyrator's half discs or the ends of a line."""
    sketch, part = Sketch(), device.part
    wound, line = isinstance(part, Transformer | CoupledInductors), isinstance(part, TwoPort)
    half = 0.42 if wound else 1.2 if line else 0.6
    bodies = [0.75 * (len(side) - 1) if wound else 0.5 for side in sides]
    # A side that ends in ground stays short, however far the other has to reach.
    short = [side[-1].net == GROUND and not line for side in sides]
    tops = [
        max(DEPTH / 2, body + 0.5) + stretch * (all(short) or not low)
        for body, low in zip(bodies, short, strict=True)
    ]
    pins: list[list[complex]] = [[], []]
    for side, out, body, top, own in zip(sides, (-1, 1), bodies, tops, pins, strict=True):
        x, plus = out * half, 1j if side[0].sign == "+" else -1j
        if not line:
            sketch.wire(x + 1j * top, x + 1j * body)
            sketch.wire(x - 1j * top, x - 1j * body)
        elif side[0].net == GROUND:
            sketch.wire(x + 1j * top, x - 1j * top)  # a shorted end
        if wound:
            for start, end in pairwise(np.linspace(body, -body, len(side)).tolist()):
                sketch.add(Symbol((x + 1j * start, x + 1j * end), "winding", mirrored=out > 0))
            sketch.dot(x + 0.25 * out + (body - 0.05) * plus)
        elif side[-1].net != GROUND or side[-1].sign == "+":
            sketch.sign(x + 0.3 * out + plus * (top - 0.35))
        if isinstance(part, Gyrator):
            arc = [x + 0.5j * cmath.exp(1j * out * math.pi * k / 16) for k in range(17)]
            sketch.add(Shape((*arc, arc[0])))
        if isinstance(part, CoupledInductors) and look().values:
            sketch.caption([quantity((part.l0, part.l1)[side[0].port], "H")], [INK], x + 0.4 * out, out)
        for terminal, y in zip(side, np.linspace(top, -top, len(side)).tolist(), strict=True):
            at = complex(x + 0.6 * out * (terminal.net != GROUND or y == 0), y)
            sketch.wire(complex(x, y), at)
            if terminal.net != GROUND:
                own.append(at)
            elif y <= 0:
                sketch.ground(at)
    _between(sketch, part, complex(half, tops[0] if line else max(bodies)), backward=sides[0][0].port == 1)
    lines = part_lines(part)
    if isinstance(part, Transformer) and look().values:
        lines = [" : ".join(turns(part.ratio)[side[0].port] for side in sides for _ in side[1:])]
    lines = [*literal(device.label), *lines]
    if abs(tops[0] - tops[1]) > height(lines) + 0.3:
        out = 1 if tops[0] > tops[1] else -1
        sketch.caption(lines, [INK] * len(lines), complex(-0.15 * out, min(tops) + 0.15), out + 1j)
    else:
        sketch.write(lines, 1j * (max(tops) + 0.15), "center", above=1)
    return Face(sketch, *pins)


def _between(sketch: Sketch, part: Any, corner: complex, backward: bool) -> None:
    """What joins the two halves, within a box about the origin."""
    if isinstance(part, Transformer):
        for x in (-0.07, 0.07):
            sketch.add(Shape((complex(x, corner.imag), complex(x, -corner.imag)), weight=0.6))
    elif isinstance(part, Gyrator):
        sketch.add(Shape((-0.4 + 0.85j, 0.4 + 0.85j)[:: -1 if backward else 1], weight=0.6, arrow=True))
    elif isinstance(part, TwoPort):
        sketch.add(Shape(rectangle(-corner, corner), "none", fill="#eeeeee"))
        for end in (corner, -corner):
            sketch.add(Shape((end, -end.conjugate()), weight=2.4))


def _box(device: Device, sides: Sequence[Sequence[_Terminal]], stretch: float) -> Face:
    """A labelled box, with the number of the port at each pin."""
    sketch, part = Sketch(), device.part
    title = literal(device.label) or literal(untitled(part))
    lines, color = [*title, *part_lines(part)], VARYING if varies(part) else INK
    names = [f"{end.port}{end.sign}" for side in sides for end in side]
    reach = max(0.6, 0.8 * look().line) * (max(map(len, sides)) - 1)
    reach += stretch * (reach > 0)
    corner = complex(
        width(lines) / 2 + width(names) + 0.45, max(reach + look().line, height(lines) / 2 + 0.4)
    )
    sketch.add(Shape(rectangle(-corner, corner), color))
    sketch.write(lines, 0j, "center", color=color)
    pins: list[list[complex]] = [[], []]
    for side, out, own in zip(sides, (-1, 1), pins, strict=True):
        for k, end in enumerate(side):
            at = complex(out * corner.real, reach * (1 - 2 * k / (len(side) - 1)) if len(side) > 1 else 0)
            sketch.caption([f"{end.port}{end.sign}"], [FAINT], at - 0.15 * out, -out)
            sketch.wire(at, at + 0.5 * out)
            if end.net == GROUND:
                sketch.ground(at + 0.5 * out)
            else:
                own.append(at + 0.5 * out)
    if any(not end.sign for side in sides for end in side):
        sketch.ground(-1j * corner.imag)
    return Face(sketch, *pins)
