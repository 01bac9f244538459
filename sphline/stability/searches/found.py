"""What a search returns."""

from typing import NamedTuple

import numpy as np

from sphline.base.checks import Array
from sphline.waves.modes import TE, TM, Mode


class Found(NamedTuple):
    """Poles, each of a point and a mode. A circuit's have the order 0."""

    points: Array
    electric: Array  # whether the mode is TM
    orders: Array
    frequencies: Array  # complex, in Hz
    errors: Array  # in Hz

    @staticmethod
    def of_circuit(points: Array, frequencies: Array, errors: Array) -> "Found":
        return Found(points, np.zeros(len(points), bool), np.zeros(len(points), int), frequencies, errors)

    @staticmethod
    def none(size: int) -> "Found":
        """NaN at each of so many points."""
        return Found.of_circuit(np.arange(size), np.full(size, np.nan + 0j), np.zeros(size))

    def modes(self) -> list[Mode | None]:
        pairs = zip(self.electric.tolist(), self.orders.tolist(), strict=True)
        return [(TM if electric else TE)(order) if order else None for electric, order in pairs]


class Fastest(NamedTuple):
    """The pole that grows fastest at each point, leaving aside any at exactly 0 Hz. NaN stands for none.

    Its error includes rounding, so that it grows for sure if it lies that far below the real axis.
    """

    poles: Found
    holds: Array  # whether a charge or a flux can stay for ever, which is a pole at 0 Hz
    notes: list[str]  # what was searched, and assumed
    doubt: str = ""  # why something that was not found might still grow

    @property
    def ringing(self) -> Array:
        """The real parts, as 0 where they are within their error of it."""
        real = self.poles.frequencies.real
        return np.where(real < self.poles.errors, 0, real)

    @property
    def grows(self) -> Array:
        return self.poles.frequencies.imag < -self.poles.errors


def heights(frequencies: Array) -> Array:
    """The imaginary parts of poles, with infinity for the NaN that pads them."""
    return np.where(np.isnan(frequencies), np.inf, frequencies.imag)


def folded(frequencies: Array, modulation: Array | float) -> Array:
    """The copy of each pole whose real part lies from 0 to half the modulation."""
    real = frequencies.real
    return np.abs(real - modulation * np.rint(real / modulation)) + 1j * frequencies.imag
