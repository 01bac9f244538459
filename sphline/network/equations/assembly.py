"""Kirchhoff's laws and the elements' relations as one set of equations, with a band for each coefficient.

This is nodal analysis in which every element keeps its own unknowns, so nothing is ever inverted: shorts and
opens need no special case, and a time-varying resistor stays banded.
"""

from collections.abc import Sequence
from functools import reduce
from itertools import zip_longest

import numpy as np

from sphline.base.checks import Array
from sphline.conversion import factored
from sphline.conversion.bands import IDENTITY
from sphline.network.equations.extremes import LEVEL, Tableau, level_of
from sphline.network.parts.elements import VANISHING
from sphline.network.parts.part import Banded
from sphline.network.parts.relation import Form, Relation, add, scaled, total
from sphline.network.wiring.flat import Pair

_TINY = 1e-140  # keeps a ratio of sizes finite


def voltage(a: int, b: int = 0) -> Form:
    """v_a − v_b. Node 0 is ground, and the voltage of node n is unknown n − 1."""
    return {node - 1: band for node, band in ((a, IDENTITY), (b, -IDENTITY)) if node and a != b}


def admittance_sizes(equations: Array) -> Array:
    """How large an admittance each of a part's equations implies, shape (..., H, N)."""
    sizes = np.abs(equations) + _TINY
    return sizes[..., ::2].max(axis=-1) / sizes[..., 1::2].max(axis=-1)


def static_terms(equations: Array) -> list[Banded]:
    """The terms of time-invariant equations, shape (..., H, N, 2N)."""
    rows = np.moveaxis(equations, (-2, -1), (0, 1))
    return [[(variable, c[..., None]) for variable, c in enumerate(row) if c.any()] for row in rows]


class Equations:
    """Forms that must vanish, built up element by element and closed by `finish`.

    Attributes
    ----------
    rows : list of Form
        The current law of each node, then the elements' equations. Source k is the unknown −1 − k.
    scales : list
        The size of each unknown, shape (..., H), when the circuit's voltages are near 1 V.
    reference : array
        The admittance that counts as ordinary, in siemens, shape (..., 1).
    extreme : array
        Where there are shorts or opens, shape (..., H).
    """

    def __init__(self, nodes: int, reference: Array) -> None:
        self.rows: list[Form] = [{} for _ in range(nodes - 1)]
        self.scales: list[Array] = [np.ones(1)] * (nodes - 1)
        self.reference = reference
        self.sources = 0
        self.pumped: tuple[tuple[Form, Form], ...] = ()
        self.extreme = np.zeros(1, bool)
        self._driven = 0
        self._tableau = Tableau()
        self._potentials = [self._tableau.symbol(voltage(node)) for node in range(nodes)]
        self._watched: dict[int, int] = {}  # the symbols of unknowns whose size the rest of the circuit sets

    def add_relation(self, relation: Relation, a: int, b: int, driven: bool = False) -> Form:
        """Connect a one-port, in series with a new voltage source if `driven`. Returns its current."""
        relation, admittance = self._adopt(relation)
        drop = relation.voltage | (self._new_source() if driven else {})
        return self._link(drop, relation.current, admittance, a, b)

    def add_source(self, terms: Banded, ends: Pair, number: int, signal: Array) -> Form:
        """Connect a one-port whose terms add up to the band `signal` times source `number`."""
        self.sources = max(self.sources, number + 1)
        return self.add_block([terms], [ends], [{-1 - number: signal} if signal.any() else {}])[0]

    def add_coupled(self, relations: list[Relation], ends: list[Pair]) -> list[Form]:
        """Connect one-ports that share as many unknowns, each a voltage. Returns their currents."""
        relations = [relation.shifted(len(self.scales)) for relation in relations]
        self.scales += [np.ones(1)] * len(relations)
        return [
            self._link(drop, current, (_size(current) + _TINY) / (_size(drop) + _TINY) / self.reference, a, b)
            for (drop, current, *_), (a, b) in zip(relations, ends, strict=True)
        ]

    def add_static(self, equations: Array, ends: Sequence[Pair], drives: Sequence[Form] = ()) -> list[Form]:
        """Connect a part by its coefficients, shape (..., H, N, 2N), and return the current into each port.

        The terms of each equation add up to zero, or to its form among `drives`.
        """
        # The equation nearer to ordinary is the guide, as another may be at a resonance.
        ratios = admittance_sizes(equations) / self.reference[..., None]
        ratio = np.take_along_axis(ratios, np.abs(np.log(ratios)).argmin(axis=-1, keepdims=True), -1)[..., 0]
        currents = self.add_block(static_terms(equations), ends, drives)
        if (ratios < 1).all(axis=-1).any():
            ratio = np.where((ratios < 1).all(axis=-1), np.maximum(ratio, VANISHING), 1)
            self.scales[-len(ends) :] = [self.reference * ratio] * len(ends)
        return currents

    def add_block(self, law: list[Banded], ends: Sequence[Pair], drives: Sequence[Form] = ()) -> list[Form]:
        """Connect a part by its equations, and return the current into each port.

        The terms of each add up to zero, or to its form among `drives`.
        """
        currents = [{len(self.scales) + port: IDENTITY} for port in range(len(ends))]
        self.scales += [self.reference] * len(ends)
        forms: list[Form] = []
        symbols: list[list[tuple[int, float]]] = []
        for (a, b), current in zip(ends, currents, strict=True):
            forms += [voltage(a, b), current]
            symbols += [self._across(a, b), [(self._flow(current, a, b), 1.0)]]
        for terms, drive in zip_longest(law, drives):
            units = [self.reference if variable % 2 else np.ones(1) for variable, _ in terms]
            sizes = [_largest(band) * unit for (_, band), unit in zip(terms, units, strict=True)]
            largest = reduce(np.maximum, sizes, np.full(1, _TINY))
            row, products = len(self.rows), []
            for (variable, band), unit, size in zip(terms, units, sizes, strict=True):
                products.append({unknown: sign * band for unknown, sign in forms[variable].items()})
                level = level_of(size / largest)
                if band.shape[-1] > 1:  # a product with a waveform cancels against nothing
                    self._tableau.term(row, self._tableau.symbol(products[-1], largest), 1.0, level)
                    continue
                for symbol, sign in symbols[variable]:
                    self._tableau.term(row, symbol, sign * band[..., 0] * unit / largest, level)
            if drive:
                products.append(scaled(drive, -1.0))
                self._tableau.drive(row, products[-1], largest)
            self.rows.append(total((1.0, product) for product in products))
        return currents

    def add_terminal(self, a: int, b: int) -> Form:
        """Feed a current from outside into node a and out of b, as the last unknown. Returns that current.

        That current is as small as the best path between a and b allows, and so is the voltage.
        """
        current = {len(self.scales): IDENTITY}
        self._watched[len(self.scales)] = self._flow(current, b, a)
        self.scales.append(self.reference)
        if not (a and b):
            self._watched[a + b - 1] = self._potentials[a + b]
        return current

    def finish(self) -> None:
        """Rewrite what shorts and opens would lose to rounding."""
        for where, rows, levels in self._tableau.remedies(list(self._watched.values())):
            self.extreme = self.extreme | where
            for row, form in rows.items():
                self.rows[row] = (
                    form if where.all() else add(scaled(self.rows[row], ~where), scaled(form, where))
                )
            for unknown, level in zip(self._watched, levels, strict=True):
                self.scales[unknown] = self.scales[unknown] * np.where(where, LEVEL**-level, 1)

    def _new_source(self) -> Form:
        self._driven += 1
        self.sources = max(self.sources, self._driven)
        return {-self._driven: IDENTITY}

    def _across(self, a: int, b: int) -> list[tuple[int, float]]:
        """v_a − v_b in symbols."""
        return [(self._potentials[node], sign) for node, sign in ((a, 1.0), (b, -1.0)) if node and a != b]

    def _flow(self, current: Form, a: int, b: int, level: Array | None = None) -> int:
        """Add a current from a to b to those nodes' laws, and return its symbol."""
        symbol = self._tableau.symbol(current, self.reference)
        for node, sign in ((a, 1.0), (b, -1.0)):
            if node and a != b:
                self.rows[node - 1] = add(self.rows[node - 1], total([(sign, current)]))
                self._tableau.term(node - 1, symbol, sign, level)
        return symbol

    def _link(self, drop: Form, current: Form, admittance: Array, a: int, b: int) -> Form:
        """Connect a one-port whose admittance, relative to `reference`, is about as given."""
        self._flow(current, a, b, level_of(admittance))
        row = len(self.rows)
        self._tableau.term(row, self._tableau.symbol(drop), 1.0, level_of(1 / admittance))
        for symbol, sign in self._across(b, a):
            self._tableau.term(row, symbol, sign)
        self.rows.append(drop | voltage(b, a))
        return current

    def _adopt(self, relation: Relation) -> tuple[Relation, Array]:
        """Give a relation its unknown, and find the size of its admittance relative to `reference`."""
        volts, amps = _size(relation.voltage), _size(relation.current)
        if not (volts.all() and amps.all()):
            relation = relation._replace(
                voltage=add(relation.voltage, scaled(relation.current, VANISHING * (volts == 0))),
                current=add(relation.current, scaled(relation.voltage, VANISHING * (amps == 0))),
            )
            volts, amps = _size(relation.voltage), _size(relation.current)
        amps = amps / self.reference
        relation = relation.shifted(len(self.scales))
        self.scales.append(1 / (volts if amps.max() <= volts.min() else np.maximum(volts, amps)))
        self.pumped += relation.pumped
        return relation, amps / volts


def _size(form: Form) -> Array:
    """The largest coefficient at each harmonic, shape (..., H)."""
    return reduce(np.maximum, map(_largest, form.values()))


def _largest(band: Array) -> Array:
    if isinstance(band, np.ndarray) and band.shape[-1] < 8:  # NumPy is slow to reduce a short last axis
        return reduce(np.maximum, (np.abs(band[..., k]) for k in range(band.shape[-1])))
    return factored.largest(band)
