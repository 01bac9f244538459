"""Radial and uniform lines as passive circuits, written from Maxwell's equations with no Bessel function.

With s = jω, a medium has the two responses e = s·eps_r/c + σ·η0 and m = s·mu_r/c, each in 1/m. For the inward
current of a mode of order n, dV/dr = η0·z·I and dI/dr = y·V/η0, where

    TE: z = m,  y = e + n(n+1)/(m r²);        TM: z = m + n(n+1)/(e r²),  y = e.
"""

import math
import operator
from collections.abc import Callable, Iterable, Iterator
from functools import cache, reduce
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import legendre

from sphline.base.checks import Array
from sphline.base.errors import InputError
from sphline.base.units import C0, ETA0
from sphline.materials.dispersion import Debye, Drude, Lorentz
from sphline.materials.material import Offset, Sum, varies
from sphline.network.parts.blocks import Transformer
from sphline.network.parts.elements import Element
from sphline.network.parts.lines import TransmissionLine
from sphline.network.parts.lumped import Capacitor, Conductor, Inductor, Resistor
from sphline.spice.blocks import Ends, two_port
from sphline.spice.netlist import Netlist, Resolution, no_time_domain
from sphline.waves.modes import TM, Mode

_HIGHEST_DEGREE = 6
_STEPS_PER_LINE = 4

Connect = Callable[[Element, str, str], None]


class Response(NamedTuple):
    """s·instant + Σ 1/(r + s·l + 1/(s·c)) over the branches (r, l, c), in 1/m."""

    instant: float
    branches: list[tuple[float, float, float]]

    @classmethod
    def of(cls, name: str, material: Any, conductivity: float = 0.0) -> "Response":
        if varies(material) or varies(conductivity):
            raise InputError("a layer varies in time, and only a constant layer has a netlist")
        terms = material.terms if isinstance(material, Sum) else (material,)
        limits, branches = zip(*(_dispersion(name, term) for term in terms), strict=True)
        limit = sum(limits) - (len(terms) - 1)
        if limit <= 0:
            reason = "it must tend to a positive value at high frequency; a Drude model does"
            raise no_time_domain(f"{name} = {material!r}", reason)
        conduction = [(1 / (conductivity * ETA0), 0.0, math.inf)] if conductivity else []
        return cls(limit / C0, [branch for branch in branches if branch] + conduction)

    def at(self, frequencies: Array) -> Array:
        s = 2j * np.pi * frequencies
        return s * self.instant + sum(1 / (r + s * h + 1 / c / s) for r, h, c in self.branches)

    def times(self, factor: float) -> Element:
        """The network whose admittance in siemens is `factor` times this."""
        return self._network(factor, (Resistor, Inductor, Capacitor), operator.add, operator.or_)

    def over(self, factor: float) -> Element:
        """The network whose admittance in siemens is `factor` divided by this: the dual."""
        return self._network(1 / factor, (Conductor, Capacitor, Inductor), operator.or_, operator.add)

    def _network(self, factor: float, kinds: tuple[Any, Any, Any], within: Any, between: Any) -> Element:
        parts = [kinds[2](self.instant * factor)]
        for r, h, c in self.branches:
            values = zip(kinds, (r / factor, h / factor, c * factor), strict=True)
            parts.append(reduce(within, (kind(x) for kind, x in values if x and math.isfinite(x))))
        return reduce(between, parts)


def _dispersion(name: str, term: Any) -> tuple[float, tuple[float, float, float] | None]:
    """The limit of a material at high frequency, and its branch of a `Response` if it has one."""
    value = 1 + term.value if isinstance(term, Offset) else term
    if isinstance(value, float):
        return value, None
    if isinstance(value, complex):
        reason = "a constant complex value is not causal; give the loss as a conductivity or a Debye model"
        raise no_time_domain(f"{name} = {term!r}", reason)
    if isinstance(value, Drude | Lorentz):
        model: Any = value
        weight = model.density * (
            model.plasma_frequency**2 if isinstance(value, Drude) else model.strength * model.resonance**2
        )
        if not weight:
            return model.eps_inf, None
        mass = C0 / (4 * np.pi**2 * weight)
        spring = math.inf if isinstance(value, Drude) else model.density * model.strength / C0
        return model.eps_inf, (2 * np.pi * model.damping * mass, mass, spring)
    if isinstance(value, Debye):
        eps_inf, strength, time = map(float, (value.eps_inf, value.strength, value.relaxation_time))
        if not (strength and time):
            return eps_inf + strength, None
        return eps_inf, (time * C0 / strength, 0.0, strength / C0)
    reason = "it is known only by its value at each frequency; fit it with Drude, Lorentz and Debye models"
    raise no_time_domain(f"{name} = {getattr(term, '__name__', None) or repr(term)}", reason)


class RadialLine:
    """Writes the pieces of one mode's line in one medium. `connect` adds an element between two nodes."""

    def __init__(self, netlist: Netlist, connect: Connect, part: Any, ground: str) -> None:
        self.netlist, self.connect, self.ground = netlist, connect, ground
        self.mode: Mode = part.mode
        self.electric = Response.of("eps_r", part.eps_r, getattr(part, "conductivity", 0.0))
        self.magnetic = Response.of("mu_r", part.mu_r)
        frequencies = netlist.resolution.frequencies
        self.propagation = np.sqrt(self.electric.at(frequencies) * self.magnetic.at(frequencies))
        self.slowness = math.sqrt(self.electric.instant * self.magnetic.instant)
        self.impedance = ETA0 * math.sqrt(self.magnetic.instant / self.electric.instant)

    def exterior(self, radius: float, node: str) -> None:
        """Chu's ladder, which is exactly the impedance of an outgoing wave."""
        n = self.mode.order
        self._ladder([n, *range(2 * n - 1, 0, -2)], radius, node)

    def core(self, radius: float, node: str) -> None:
        """The continued fraction of the regular wave, cut off where no frequency of interest reaches."""
        self.netlist.delay += radius * self.slowness
        radius, node = self._delays(0, radius, node)
        n, resolution, x = self.mode.order, self.netlist.resolution, self.propagation * radius
        digits = 4 - math.log(resolution.error)
        lossless = np.abs(x) + np.cbrt(np.abs(x)) * digits ** (2 / 3)
        lossy = np.abs(x) * np.sqrt(digits / np.maximum(x.real, 1e-300))
        count = np.minimum(lossless, lossy).max() * _widening(resolution) + 4
        self._ladder((2 * (n + i) + 1 if i else n + 1 for i in range(int(count))), radius, node)

    def _ladder(self, terms: Iterable[int], radius: float, node: str) -> None:
        """Series and shunt elements in turn, ending in the impedance of the medium."""
        for i, term in enumerate(terms, start=isinstance(self.mode, TM)):
            if i % 2:
                node, before = self.netlist.node(), node
                self.connect(self.electric.times(radius / term / ETA0), before, node)
            else:
                self.connect(self.magnetic.over(term / radius / ETA0), node, self.ground)
        self.connect(Resistor(self.impedance), node, self.ground)

    def section(self, inner: float, outer: float, inner_node: str, outer_node: str) -> None:
        """A layer, as cells in each of which V and I are polynomials in r.

        V is kept at Lobatto points and η0·I, as the voltage of further nodes, at Gauss points. Each node has
        its share of y or z to ground, and gyrators, which are lossless, take the derivatives.
        """
        self.netlist.delay += (outer - inner) * self.slowness
        outer, outer_node = self._delays(inner, outer, outer_node)
        node, ground = inner_node, self.ground
        for start, end, degree in self._cells(inner, outer, (inner, outer)):
            lobatto, gauss, coupling = _cell(degree)
            voltages = [node, *(self.netlist.node() for _ in range(degree - 1))]
            voltages.append(node := outer_node if end == outer else self.netlist.node())
            currents = [self.netlist.node() for _ in range(degree)]
            for nodes, points, series in ((voltages, lobatto, False), (currents, gauss, True)):
                for here, (place, weight) in zip(nodes, points, strict=True):
                    share = self._share(start + place * (end - start), weight * (end - start), series)
                    self.connect(share, here, ground)
            for (g, j), gain in np.ndenumerate(coupling / ETA0):
                self.netlist.device("G", ground, currents[g], voltages[j], ground, gain)
                self.netlist.device("G", voltages[j], ground, currents[g], ground, gain)

    def _delays(self, inner: float, outer: float, node: str) -> tuple[float, str]:
        """Where a jump echoes in a lossless medium, cover as much as possible with SPICE's own lines.

        Each is a whole number of time steps long, so it keeps the jump sharp, as no lumped circuit can. The
        term in n(n+1)/r² is lumped between them. Returns the radius and the node that they reach.
        """
        netlist, n, resolution = self.netlist, self.mode.order, self.netlist.resolution
        if not resolution.sharp or self.electric.branches or self.magnetic.branches:
            return outer, node
        delay = _STEPS_PER_LINE * resolution.step
        width = delay / self.slowness
        count = math.floor((outer - max(inner + width / 4, 2 * (n + 1) * width)) / width)
        if count < 1:
            return outer, node
        for i in range(count + 1):
            radius = outer - i * width
            weight = n * (n + 1) * width / radius**2 / (2 if i in (0, count) else 1)
            if isinstance(self.mode, TM):
                node, before = netlist.node(), node
                self.connect(self.electric.times(1 / weight / ETA0), before, node)
            else:
                self.connect(self.magnetic.over(weight / ETA0), node, self.ground)
            if i < count:
                node, before = netlist.node(), node
                _lossless(netlist, self.impedance, delay, (before, self.ground), (node, self.ground))
        return radius, node

    def _share(self, radius: float, length: float, series: bool) -> Element:
        """The admittance z·length/η0 if `series`, and otherwise y·length/η0."""
        own, other = (self.magnetic, self.electric) if series else (self.electric, self.magnetic)
        element, n = own.times(length / ETA0), self.mode.order
        if series == isinstance(self.mode, TM):
            return element | other.over(n * (n + 1) * length / radius**2 / ETA0)
        return element

    def _cells(self, start: float, end: float, faces: tuple[float, float]) -> Iterator[tuple[Any, Any, int]]:
        """Halve a stretch until a polynomial follows the field. Yields each cell's ends and its degree."""
        resolution, width = self.netlist.resolution, end - start
        depth = min(start - faces[0], faces[1] - end)
        # Deep in a conductor there is little field left to follow. A jump needs fine cells at the faces.
        radians = (np.abs(self.propagation) * width / (1 + self.propagation.real * depth / 5)).max()
        radians *= _widening(resolution) if depth < width / 2 else 1
        radians += (self.mode.order + 2) * width / start
        for p in range(1, _HIGHEST_DEGREE + 1):
            error = (radians**p * math.factorial(p) / math.factorial(2 * p)) ** 2 / (4 * p + 2)
            if error < resolution.error:
                yield start, end, p
                return
        yield from self._cells(start, start + width / 2, faces)
        yield from self._cells(start + width / 2, end, faces)


def _widening(resolution: Resolution) -> float:
    """How far beyond the frequencies of interest the faces of a medium must respond correctly."""
    return 0.5 / resolution.error**0.25 if resolution.sharp else 1.0


@cache
def _cell(degree: int) -> tuple[Array, Array, Array]:
    """Lobatto and Gauss points on 0…1 as rows (place, weight), and the weighted derivative between them."""
    top = legendre.Legendre.basis(degree)
    lobatto = np.concatenate([[-1], top.deriv().roots().real, [1]])
    gauss, weights = legendre.leggauss(degree)
    lagrange = np.linalg.inv(legendre.legvander(lobatto, degree))
    slopes = legendre.legval(gauss, legendre.legder(lagrange)).T
    return (
        np.column_stack([(lobatto + 1) / 2, 1 / (degree * (degree + 1) * top(lobatto) ** 2)]),
        np.column_stack([(gauss + 1) / 2, weights / 2]),
        weights[:, None] * slopes,
    )


def uniform_line(netlist: Netlist, line: TransmissionLine, near: Ends, far: Ends) -> None:
    """SPICE's own lossless line, behind a matched pad for the attenuation."""
    if callable(line.attenuation):
        raise no_time_domain("attenuation as a function", "a loss that varies at a fixed speed is not causal")
    z0, delay = float(line.z0), float(line.length * np.sqrt(line.eps_r) / C0)
    netlist.delay += delay
    (a, ground), b = near, far[0]
    if nepers := min(float(line.attenuation * line.length), 20):
        a, before = netlist.node(), a
        netlist.device("R", before, a, z0 * math.sinh(nepers))
        for node in (before, a):
            netlist.device("R", node, ground, z0 / math.tanh(nepers / 2))
    if delay > netlist.resolution.step:
        _lossless(netlist, z0, delay, (a, ground), far)
        return
    if far[1] != ground:
        b = netlist.node()
        two_port(netlist, Transformer(1), (b, ground), far)
    netlist.basic(Inductor(z0 * delay), a, b)  # SPICE's line must be longer than a time step
    for node in sorted({a, b} - {ground}):
        netlist.basic(Capacitor(delay / z0 / 2), node, ground)


def _lossless(netlist: Netlist, z0: float, delay: float, near: Ends, far: Ends) -> None:
    # The thresholds stop it from adding a time step for each echo of every corner.
    netlist.device("T", *near, *far, f"Z0={z0:.15g} TD={delay:.15g} REL=10 ABS=1e30")
