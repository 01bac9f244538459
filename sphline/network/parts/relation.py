"""The equations of a one-port, in a form that stays banded and admits ideal shorts and opens.

An admittance matrix would be dense for a time-varying resistor and infinite for a short. So a one-port gives
its voltage and its current separately, v = P x and i = Q x, in terms of unknowns x of its own choosing:
P = R and Q = 1 for a resistor, P = 1 and Q = G for a conductor. With m unknowns, each a phasor per harmonic,
it adds m − 1 constraints C x = 0.
"""

from collections.abc import Iterable
from typing import NamedTuple, TypeAlias

import numpy as np

from sphline.base.checks import Array
from sphline.conversion import bands, factored
from sphline.conversion.matrix import solve_scaled

# A linear form in the unknowns: {number of an unknown: the band that multiplies it}.
Form: TypeAlias = dict[int, Array]


class Relation(NamedTuple):
    """Voltage (V) and current (A) of a one-port as forms in `len(constraints) + 1` unknowns."""

    voltage: Form
    current: Form
    constraints: tuple[Form, ...] = ()
    # Voltage and current of each time-varying reactance within, through which the modulation supplies power.
    pumped: tuple[tuple[Form, Form], ...] = ()

    @property
    def unknowns(self) -> int:
        return len(self.constraints) + 1

    def dual(self) -> "Relation":
        """Exchange voltage and current at the terminals, which turns series into parallel."""
        return self._replace(voltage=self.current, current=self.voltage)

    def shifted(self, offset: int) -> "Relation":
        """Renumber the unknowns from `offset`."""

        def shift(form: Form) -> Form:
            return {unknown + offset: band for unknown, band in form.items()}

        pumped = tuple((shift(v), shift(i)) for v, i in self.pumped)
        return Relation(shift(self.voltage), shift(self.current), tuple(map(shift, self.constraints)), pumped)

    def admittance(self, size: int) -> Array:
        """The dense admittance matrix over `size` harmonics, in siemens."""
        equations = self.dense([self.voltage, *self.constraints], size)
        unit_voltages = np.eye(self.unknowns * size, size)
        return self.dense([self.current], size) @ solve_scaled(equations, unit_voltages)

    def dense(self, forms: list[Form], size: int) -> Array:
        """Some forms as one matrix, with rows by form and columns by unknown, each then by harmonic."""
        shape = np.broadcast_shapes(*(band.shape[:-2] for form in forms for band in form.values()))
        matrix = np.zeros((*shape, len(forms), size, self.unknowns, size), dtype=complex)
        for row, form in enumerate(forms):
            for unknown, band in form.items():
                matrix[..., row, :, unknown, :] = bands.dense(band, size)
        return matrix.reshape(*shape, len(forms) * size, self.unknowns * size)


def add(first: Form, second: Form) -> Form:
    shared = {unknown: factored.add(first[unknown], second[unknown]) for unknown in first.keys() & second}
    return first | second | shared


def total(terms: Iterable[tuple[float, Form]]) -> Form:
    """Add many forms, each times a number."""
    result: Form = {}
    for factor, form in terms:
        for unknown, band in form.items():
            term = band if factor == 1 else factor * band
            result[unknown] = factored.add(result[unknown], term) if unknown in result else term
    return result


def scaled(form: Form, factor: Array | float) -> Form:
    """Multiply a form by a number per harmonic, shape (..., H)."""
    return {unknown: np.asarray(factor)[..., None] * band for unknown, band in form.items()}


def with_impedance(relation: Relation, impedance: Array) -> Relation:
    """Put a time-invariant impedance in series. It needs no unknown of its own."""
    return relation._replace(voltage=add(relation.voltage, scaled(relation.current, impedance)))


def in_series(first: Relation, second: Relation) -> Relation:
    """Join two one-ports in series."""
    if _is_impedance(first) and _is_impedance(second):
        return Relation(add(first.voltage, second.voltage), first.current, (), first.pumped + second.pumped)
    second = second.shifted(first.unknowns)
    same_current = add(first.current, scaled(second.current, -1.0))
    constraints = (*first.constraints, same_current, *second.constraints)
    return Relation(first.voltage | second.voltage, first.current, constraints, first.pumped + second.pumped)


def _is_impedance(relation: Relation) -> bool:
    """Whether its one unknown is its current."""
    return not relation.constraints and relation.current[0] is bands.IDENTITY
