"""Kirchhoff's laws and the elements' relations as one set of equations, with a band for each coefficient.

This is nodal analysis in which every element keeps its own unknowns, so nothing is ever inverted: shorts and
opens need no special case, and a time-varying resistor stays banded.
"""

from functools import reduce

import numpy as np

from sphline.base.checks import Array
from sphline.conversion.bands import IDENTITY
from sphline.network.equations.extremes import Link, level_of, remedies
from sphline.network.parts.elements import VANISHING
from sphline.network.parts.relation import Form, Relation, add, scaled, total
from sphline.network.parts.terminals import TwoPort

_TINY = 1e-140  # keeps a ratio of sizes finite


def voltage(a: int, b: int = 0) -> Form:
    """v_a − v_b. Node 0 is ground, and the voltage of node n is unknown n − 1."""
    return {node - 1: band for node, band in ((a, IDENTITY), (b, -IDENTITY)) if node}


def admittance_sizes(equations: Array) -> Array:
    """How large an admittance each of a two-port's equations implies, shape (..., H, 2)."""
    sizes = np.abs(equations) + _TINY
    return sizes[..., ::2].max(axis=-1) / sizes[..., 1::2].max(axis=-1)


class Equations:
    """Forms that must vanish, built up element by element and closed by `finish`.

    Attributes
    ----------
    rows : list of Form
        The current law of each node, then the elements' equations. Voltage source k is the unknown −1 − k.
    scales : list
        The size of each unknown, shape (..., H), when the circuit's voltages are near 1 V.
    reference : array
        The admittance that counts as ordinary, in siemens, shape (..., 1).
    """

    def __init__(self, nodes: int, reference: Array) -> None:
        self.rows: list[Form] = [{} for _ in range(nodes - 1)]
        self.scales: list[Array] = [np.ones(1)] * (nodes - 1)
        self.reference = reference
        self.sources = 0
        self.pumped: tuple[tuple[Form, Form], ...] = ()
        self._links: list[Link] = []
        self._terminal: Link | None = None

    def add_relation(self, relation: Relation, a: int, b: int, driven: bool = False) -> Form:
        """Connect a one-port, in series with a new voltage source if `driven`. Returns its current."""
        relation, level = self._adopt(relation)
        drop = relation.voltage
        if driven:
            self.sources += 1
            drop = drop | {-self.sources: IDENTITY}
        self._links.append(Link(a, b, relation.current, level, len(self.rows), drop))
        self.rows += [drop | voltage(b, a), *relation.constraints]
        return relation.current

    def add_coupled(self, relations: list[Relation], ends: list[tuple[int, int]]) -> list[Form]:
        """Connect one-ports that share as many unknowns, each a voltage. Returns their currents."""
        relations = [relation.shifted(len(self.scales)) for relation in relations]
        self.scales += [np.ones(1)] * len(relations)
        for (drop, current, *_), (a, b) in zip(relations, ends, strict=True):
            level = level_of((_size(current) + _TINY) / (_size(drop) + _TINY) / self.reference)
            self._links.append(Link(a, b, current, level, len(self.rows), drop))
            self.rows.append(drop | voltage(b, a))
        return [relation.current for relation in relations]

    def add_two_port(self, two_port: TwoPort, frequencies: Array, a: int, b: int) -> tuple[Form, Form]:
        """Connect a two-port. Returns the currents that flow into its ends."""
        equations = two_port._equations(frequencies)
        if two_port._halved:
            return self._add_halves(equations, a, b)
        # The equation nearer to ordinary is the guide, as the other may be at a resonance.
        ratios = admittance_sizes(equations) / self.reference[..., None]
        ratio = np.take_along_axis(ratios, np.abs(np.log(ratios)).argmin(axis=-1, keepdims=True), -1)[..., 0]
        into_a, into_b = {len(self.scales): IDENTITY}, {len(self.scales) + 1: IDENTITY}
        self.scales += [self.reference * np.minimum(ratio, 1)] * 2
        self._links += [Link(a, 0, into_a, level_of(ratio)), Link(b, 0, into_b, level_of(ratio))]
        for row in np.moveaxis(equations, (-2, -1), (0, 1)):
            self.rows.append(reduce(add, map(scaled, (voltage(a), into_a, voltage(b), into_b), row)))
        return into_a, into_b

    def add_terminal(self, a: int, b: int) -> Form:
        """Feed a current from outside into node a and out of b, as the last unknown. Returns that current."""
        current = {len(self.scales): IDENTITY}
        self.scales.append(self.reference)
        self._terminal = Link(b, a, current, np.zeros(1))
        return current

    def finish(self) -> None:
        """Write the current laws, and rewrite what shorts and opens would lose to rounding."""
        for link in self._links + ([self._terminal] if self._terminal else []):
            for node, sign in ((link.a, 1.0), (link.b, -1.0)):
                if node:
                    self.rows[node - 1] = add(self.rows[node - 1], total([(sign, link.current)]))
        for where, rows, voltage_scales, terminal_scale in remedies(self._links, self._terminal):
            for row, form in rows.items():
                self.rows[row] = (
                    form if where.all() else add(scaled(self.rows[row], ~where), scaled(form, where))
                )
            for unknown, scale in voltage_scales.items():
                self.scales[unknown] = np.where(where, scale, self.scales[unknown])
            if self._terminal:
                self.scales[-1] = np.where(where, terminal_scale * self.reference, self.scales[-1])

    def _add_halves(self, equations: Array, a: int, b: int) -> tuple[Form, Form]:
        """A symmetric two-port is one one-port across v_a − v_b and another across v_a + v_b.

        At 0 Hz a line's first is a short and its second an open, like any other.
        """
        odd, even = (
            Relation({0: -2 * half[..., 1:2]}, {0: half[..., :1]}) for half in np.moveaxis(equations, -2, 0)
        )
        through = self.add_relation(odd, a, b)
        even, level = self._adopt(even)
        self._links += [Link(node, 0, even.current, np.minimum(level, 0)) for node in (a, b)]
        self.rows.append(even.voltage | voltage(0, a) | voltage(0, b))
        return total([(1.0, even.current), (1.0, through)]), total([(1.0, even.current), (-1.0, through)])

    def _adopt(self, relation: Relation) -> tuple[Relation, Array]:
        """Give a relation its unknowns, and find the level of its admittance."""
        volts, amps = _size(relation.voltage), _size(relation.current)
        if not (volts.all() and amps.all()):
            relation = relation._replace(
                voltage=add(relation.voltage, scaled(relation.current, VANISHING * (volts == 0))),
                current=add(relation.current, scaled(relation.voltage, VANISHING * (amps == 0))),
            )
            volts, amps = _size(relation.voltage), _size(relation.current)
        amps = amps / self.reference
        relation = relation.shifted(len(self.scales))
        # A relation with constraints comes from another circuit, which has scaled its unknowns already.
        self.scales += [
            np.ones(1) if relation.constraints else 1 / np.maximum(volts, amps)
        ] * relation.unknowns
        self.pumped += relation.pumped
        return relation, level_of(amps / volts)


def _size(form: Form) -> Array:
    """The largest coefficient at each harmonic, shape (..., H)."""
    return reduce(np.maximum, (np.abs(band).max(axis=-1) for band in form.values()))
