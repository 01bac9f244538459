"""The layout of one mode of a sphere: a two-wire line from the source to the core."""

import cmath
import math
from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np

from sphline.base.checks import Real
from sphline.draw.blocks import Block, block
from sphline.draw.labels import layer_name, medium_lines, radius_texts
from sphline.draw.look import FAINT, INK, VARYING, look
from sphline.draw.parts import Part, element_tree, varies
from sphline.draw.sketch import DOWN, RIGHT, Shape, Sketch, in_rows, literal, rectangle, stacked, width
from sphline.draw.spheres.section import VACUUM, tints
from sphline.network.parts.elements import Element
from sphline.network.parts.lumped import Resistor
from sphline.network.wiring.circuit import GROUND, Branch, Circuit
from sphline.sphere.model.sections import CoreTermination, RadialSection, RadiationTermination

_GAP = 0.35


class Interface(NamedTuple):
    """A node of the ladder, with its sheets and the section or core that lies inside it."""

    node: str
    radius: Real
    sheets: list[Branch]
    inside: Branch


def interfaces(circuit: Circuit) -> list[Interface] | None:
    """The interfaces from the outside in, or None unless the circuit is just what a sphere's mode gives."""
    if len(circuit.ports) != 1 or len(circuit.parts) > len(circuit.branches):
        return None
    node, exterior, reference = circuit.ports[0]
    if not isinstance(exterior, RadiationTermination) or reference != GROUND:
        return None
    leaving = defaultdict(list)
    for branch in circuit.branches:
        leaving[branch.node_b if branch.node_a == GROUND else branch.node_a].append(branch)
    found, radius = [], exterior.radius
    while True:
        branches = leaving.pop(node, [])
        inward = [branch for branch in branches if not _is_sheet(branch)]
        if len(inward) != 1:
            return None
        inside: Any = inward[0].element
        found.append(Interface(node, radius, [b for b in branches if b is not inward[0]], inward[0]))
        grounded = GROUND in inward[0][1:3]
        if _is_metal(inward[0]):
            return found if grounded and not leaving else None
        if not isinstance(inside, RadialSection | CoreTermination) or inside.mode != exterior.mode:
            return None
        if isinstance(inside, CoreTermination):
            return found if grounded and not leaving and np.array_equal(inside.radius, radius) else None
        if grounded or not np.array_equal(inside.outer_radius, radius):
            return None
        node, radius = inward[0].node_b, inside.inner_radius


def _is_metal(branch: Branch) -> bool:
    return branch.label == "PEC" and branch.element == Resistor(0)


def _is_sheet(branch: Branch) -> bool:
    special = isinstance(branch.element, CoreTermination | RadiationTermination) or _is_metal(branch)
    return isinstance(branch.element, Element) and GROUND in branch[1:3] and not special


class _Step(NamedTuple):
    """What is drawn for an interface: its radius, its sheets, and the text and tint of what lies inside."""

    node: str
    radius: str
    sheets: list[Block]
    lines: list[str]
    fill: str
    color: str

    @property
    def width(self) -> float:
        return width(self.lines) + 1.2 + sum(s.across[1] - s.across[0] + _GAP for s in self.sheets)


def ladder(circuit: Circuit, found: list[Interface], insets: list[Circuit]) -> Sketch:
    radii = radius_texts([at.radius for at in found])
    fills = tints([at.inside.element for at in reversed(found)])[::-1]
    steps = []
    for i, (node, _, sheets, inside) in enumerate(found):
        title = literal(inside.label) or [layer_name(len(found) - 1 - i)]
        lines = title if _is_metal(inside) else [*title, *medium_lines(inside.element)]
        blocks = [block(element_tree(sheet.element, sheet.label, insets), DOWN) for sheet in sheets]
        radius = f"r = {radii[i]}" if look().values else node
        steps.append(_Step(node, radius, blocks, lines, fills[i], VARYING if varies(inside.element) else INK))

    sketches = []
    for row in in_rows([step.width + 8 * (i == 0) for i, step in enumerate(steps)]):
        lengths = [sheet.length for i in row for sheet in steps[i].sheets]
        line = _Line(
            max(2.8, 1.6 + 2 * look().line, *lengths, *(look().line * len(steps[i].lines) + 0.8 for i in row))
        )
        if row.start:
            line.tags(steps[row.start].node, -RIGHT)
        else:
            line.exterior(circuit.ports[0].z0)
        for i in row:
            line.interface(steps[i], _is_metal(found[i].inside))
            if i + 1 < len(steps):
                line.section(steps[i].lines, steps[i].fill, steps[i].color, steps[i + 1].radius)
        if row.stop < len(steps):
            line.advance(0.5)
            line.tags(steps[row.stop].node, RIGHT)
        else:
            line.core(steps[-1], _is_metal(found[-1].inside))
        sketches.append(line.sketch)
    return stacked(sketches)


class _Line:
    """Two wires, drawn from left to right."""

    def __init__(self, height: float) -> None:
        self.sketch, self.x, self.drop = Sketch(), 0.0, -1j * height
        self.free = -math.inf  # where the room for the next radius begins

    def advance(self, distance: float) -> None:
        for wire in (0j, self.drop):
            self.sketch.wire(self.x + wire, self.x + wire + distance)
        self.x += distance

    def shunt(self, part: Block) -> None:
        part.span(self.sketch, self.x, self.x + self.drop)

    def tags(self, node: str, toward: complex) -> None:
        self.sketch.tag(node, self.x, toward)
        self.sketch.tag(GROUND, self.x + self.drop, toward)
        self.free = self.x + 0.1

    def exterior(self, host: Any) -> None:
        self.shunt(block(Part("port", ("Incident", str(host.mode))), DOWN, flip=True))
        self.sketch.ground(self.drop)
        self.free = 0.5
        self.advance(1.0)
        self.section(["Exterior", *medium_lines(host)], VACUUM, INK, "")
        # Γ turns back at the surface, and Y_in looks through it.
        x, y = self.x + max(width(["Yᵢₙ"]) - 0.3, 0.3), self.drop.imag / 2
        turn = [complex(x + 1.1, y + 0.65) + 0.25j * cmath.exp(-1j * math.pi * k / 12) for k in range(13)]
        self.sketch.add(Shape((turn[0] - 0.6, *turn, turn[-1] - 0.7), weight=0.6, arrow=True))
        self.sketch.write(["Γ"], complex(x + 0.28, y + 0.65), "right")
        look_in = complex(x + 0.8, y - 1.05), complex(x + 0.8, y - 0.4), complex(x + 1.45, y - 0.4)
        self.sketch.add(Shape(look_in, weight=0.6, arrow=True))
        self.sketch.write(["Yᵢₙ"], complex(x + 0.65, y - 0.72), "right")
        self.advance(x + 1.7 - self.x)

    def interface(self, step: _Step, metal: bool) -> None:
        """The dashed radius runs through the first sheet, which has no thickness."""
        half = width([step.radius]) / 2
        first = _GAP - step.sheets[0].across[0] if step.sheets else 0.0
        self.advance(max(first, self.free + half - self.x))
        top, bottom = self.x + 0.7j, self.x + self.drop - 0.7j
        self._radius(
            step.radius,
            [(self.x, top), (self.x + self.drop, bottom)] if step.sheets or metal else [(top, bottom)],
        )
        self.free = self.x + half + 0.55
        for k, sheet in enumerate(step.sheets):
            self.advance(-sheet.across[0] * (k > 0))
            self.shunt(sheet)
            self.advance(sheet.across[1] + _GAP)

    def section(self, lines: list[str], fill: str, color: str, next_radius: str) -> None:
        """A stretch of line: heavy wires, with the medium between them."""
        length = max(width(lines) + 0.7, self.free + width([next_radius]) / 2 - self.x)
        self.sketch.add(Shape(rectangle(self.x, self.x + length + self.drop), "none", fill=fill))
        for wire in (0j, self.drop):
            self.sketch.add(Shape((self.x + wire, self.x + wire + length), color, 2.4))
        self.sketch.write(lines, self.x + (length + self.drop) / 2, "center", color=color)
        self.advance(length)

    def core(self, step: _Step, metal: bool) -> None:
        """The end of the line, which runs in to the centre or is shorted on the face of the metal."""
        if metal:
            short = block(Part("short", tuple(step.lines)), DOWN)
            corner = self.x + short.across[1] + 0.3 + self.drop
            self.sketch.add(Shape(rectangle(self.x, corner), "none", fill=step.fill))
            self.shunt(short)
            return
        self.section(step.lines, step.fill, step.color, "r = 0")
        self._radius("r = 0", [(self.x + 0.7j, self.x + self.drop - 0.7j)], ":")

    def _radius(self, text: str, strokes: list[tuple[complex, complex]], style: Any = "--") -> None:
        for ends in strokes:
            self.sketch.add(Shape(ends, FAINT, 0.5, style=style))
        self.sketch.write([text], self.x + self.drop - 0.75j, "center", above=0)
