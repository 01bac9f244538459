"""A circuit, or any mode of a sphere, as parts between numbered nodes."""

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple, TypeAlias

import numpy as np

from sphline.base.errors import InputError
from sphline.base.units import ETA0
from sphline.base.values import Value
from sphline.network.parts.lumped import Resistor
from sphline.network.parts.part import Part
from sphline.network.parts.terminals import RealReference, WaveReference
from sphline.network.wiring.flat import Flat, Pair
from sphline.network.wiring.snapshot import Snapshot
from sphline.sphere.model.parts import PEC, Layer, Sphere
from sphline.sphere.model.sections import CoreTermination, RadialSection, RadiationTermination
from sphline.stability.equations.radial import Equations, Line, Samples, Section, Termination
from sphline.stability.equations.subject import layer_of
from sphline.stability.roots.contour import Unanswerable


@dataclass(frozen=True)
class Continued:
    """A part that continues its own equations to complex frequencies, as a uniform line does."""

    part: Part
    varies = False

    def equations(self, at: Samples) -> Equations:
        try:
            equations = at.of(self.part)._continued(at.frequencies)
        except InputError as error:
            raise Unanswerable(str(error)) from None
        return equations / np.tile([1, ETA0], self.part._ports), np.zeros(1)


Block: TypeAlias = Termination | Line | Continued


class Wiring(NamedTuple):
    """The parts that have a law in time, and the others. Node 0 is ground."""

    nodes: int
    lumped: list[tuple[Part, tuple[Pair, ...]]]
    blocks: list[tuple[Block, tuple[Pair, ...]]]

    def ended_in(self, *ohms: float) -> Snapshot:
        """The lumped parts alone, with one resistance, or one each, for the open ports of the others."""
        ends = [(str(a), str(b)) for _, pairs in self.blocks for a, b in pairs if a != b]
        wiring = tuple((*(str(node) for pair in pairs for node in pair), None) for _, pairs in self.lumped)
        parts = tuple(part for part, _ in self.lumped)
        loads = tuple(RealReference(float(value)) for value in np.broadcast_to(ohms, len(ends)))
        return Snapshot(parts, wiring, loads, tuple(ends))


def wiring_of(model: Sphere | Snapshot) -> Wiring:
    if isinstance(model, Sphere):
        return _of_sphere(model)
    flat, wiring = _flattened(model)
    for port, pair in zip(model.ports, flat.ports, strict=True):
        if isinstance(port, RealReference):
            wiring.lumped.append((Resistor(port.z0), (pair,)))
        else:
            wiring.blocks.append((_block(port), (pair,)))
    return wiring


def _flattened(snapshot: Snapshot) -> tuple[Flat, Wiring]:
    flat = Flat(snapshot, split=True)
    lumped = [(part, ends) for part, ends, _ in flat.pieces if part._law() is not None]
    blocks = [(_block(part), ends) for part, ends, _ in flat.pieces if part._law() is None]
    return flat, Wiring(flat.nodes, lumped, blocks)


def _block(part: Part | WaveReference) -> Block:
    if isinstance(part, RadialSection):
        return Line(layer_of(part), part.inner_radius, part.mode)
    if isinstance(part, CoreTermination | RadiationTermination):
        return Termination(layer_of(part), isinstance(part, RadiationTermination), mode=part.mode)
    if not isinstance(part, Part):
        raise Unanswerable(
            "a complex z0 has no unique value at a complex frequency; "
            "give the port a real one, with an inductor or a capacitor"
        )
    return Continued(part)


def _of_sphere(sphere: Sphere) -> Wiring:
    """There is a node at each surface from the first sheet or layer that varies to the last."""
    shells = sphere._shells()
    # A surface between equal media would add a pole of its own, where their permittivity vanishes.
    shells = [
        shell
        for shell, above in zip(shells, [*shells[1:], None], strict=True)
        if shell.sheet is not None or above is None or _medium(shell.body) != _medium(above.body)
    ]
    varies = [isinstance(shell.body, Layer) and shell.body._varies for shell in shells] + [False]
    marked = [i for i, shell in enumerate(shells) if shell.sheet is not None or varies[i] or varies[i + 1]]
    first, last = (marked[0], marked[-1]) if marked else (len(shells) - 1,) * 2

    nodes = {i: f"r{i}" for i in range(first, last + 1)}
    sheets = {nodes[i]: shell.sheet for i, shell in enumerate(shells) if shell.sheet is not None}
    flat, wiring = _flattened(
        Snapshot(
            tuple(sheets.values()),
            tuple((node, "0", None) for node in sheets),
            (RealReference(ETA0),) * len(nodes),
            tuple((node, "0") for node in nodes.values()),
        )
    )
    outward = [
        Section(above.body, below.body.radius, above.body.radius)
        for below, above in pairwise(shells)
        if isinstance(above.body, Layer)
    ]
    inward = tuple(Section(layer, end, start) for layer, start, end in outward[last:][::-1])
    host = Layer(sphere.radius, sphere.host_eps_r, sphere.host_mu_r)
    wiring.blocks.append((Termination(shells[0].body, False, tuple(outward[:first])), (flat.ports[0],)))
    for (layer, inner, _), (below, above) in zip(outward[first:last], pairwise(flat.ports), strict=True):
        wiring.blocks.append((Line(layer, inner), (above, below)))
    wiring.blocks.append((Termination(host, True, inward), (flat.ports[-1],)))
    return wiring


def _medium(body: Layer | PEC) -> Value:
    return Layer(1.0, body.eps_r, body.mu_r, body.conductivity) if isinstance(body, Layer) else body
