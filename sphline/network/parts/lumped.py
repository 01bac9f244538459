"""The basic elements, each constant or time-varying."""

import math
from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np

from sphline.base import checks
from sphline.base.checks import Array, Complex, Real
from sphline.base.errors import InputError
from sphline.base.values import Value, evaluate, frozen, trailing
from sphline.conversion.bands import IDENTITY
from sphline.conversion.factored import toeplitz
from sphline.conversion.grid import HarmonicGrid, conjugate_below_zero
from sphline.conversion.ranges import Ranged
from sphline.conversion.waveforms import Square, Waveform
from sphline.network.parts.elements import VANISHING, Element, admittance_equations, reciprocal
from sphline.network.parts.part import I0, V0, Law, Term, bounds_of, continued, mean_of, not_analytic
from sphline.network.parts.relation import Relation


def _switched(
    waveform: Waveform, ratio: Callable[[Array], Array], grid: HarmonicGrid, surroundings: Array
) -> Relation:
    """The relation of a resistance that jumps.

    Its voltage and current jump with it, and the product of two series that jump together converges only as
    1/K. The wave x that arrives from surroundings of admittance y does not jump, so expand the reflection
    ρ(t) = (y − σ(t))/(y + σ(t)) instead: v = (1 + ρ) x and i = y (1 − ρ) x. An ideal switch has ρ = ∓1.
    `ratio` turns a value of the waveform into σ/y, from which 1 + ρ and 1 − ρ both keep their digits.
    """
    limit = 2 * grid.max_harmonic
    voltage = waveform._mapped(lambda w: 1 / (1 + ratio(w)), limit)
    current = waveform._mapped(lambda w: surroundings / (1 + reciprocal(ratio(w))), limit)
    return Relation({0: toeplitz(voltage, grid)}, {0: toeplitz(current, grid)})


def _finite(value: Real) -> tuple[Any, Any]:
    """(a, b) with a/b = −value, both finite."""
    infinite = np.isinf(value)
    return np.where(infinite, 1.0, value)[()], np.where(infinite, 0.0, -1.0)[()]


@frozen
class Lumped(Element):
    """An element with one value, which is a number or a waveform."""

    value: Real | Waveform
    _quantity: ClassVar[str]
    _unit: ClassVar[str]
    _input: ClassVar[int]  # the variable that the value multiplies
    _hooks: ClassVar[tuple[str, ...]] = ("_quantity", "_unit")

    def __post_init__(self) -> None:
        value = self.value
        if not isinstance(value, Waveform):
            if callable(value):
                raise InputError(f"{self._quantity} is a function; wrap a function of θ in Periodic")
            rule = "must be real (use Admittance for a complex value)"
            value = checks.real(self._quantity, value, infinite=not isinstance(self, Reactive), rule=rule)
        self._settle(value=value)

    def __repr__(self) -> str:
        return super().__repr__().replace("(value=", "(", 1)

    def _waveform(self) -> Waveform | None:
        return self.value if isinstance(self.value, Waveform) else None

    def _sparklines(self) -> list[str]:
        return [self.value._sparkline(self._unit)] if isinstance(self.value, Waveform) else []

    def _mean(self, frequencies: Array) -> Array:
        return mean_of(self.value) + np.zeros(frequencies.shape)

    def _law(self) -> Law:
        own, other = (self.value, -1.0) if isinstance(self.value, Waveform) else _finite(self.value)
        return ((Term(own, self._input, isinstance(self, Reactive)), Term(other, V0 + I0 - self._input)),)

    def _passive(self) -> bool:
        if type(self.value) is float:
            return self.value >= 0
        low, high = bounds_of(self.value)
        pumped = isinstance(self, Reactive) and np.any(low != high)
        return not (pumped or self._cautions())

    def _cautions(self) -> list[str]:
        low, high = bounds_of(self.value)
        if isinstance(low, float) and low >= 0:
            return []
        negative = np.less(low, -1e-12 * np.abs(np.where(np.isinf(high), 0, high)))
        if not negative.any():
            return []
        what = "crosses zero" if np.any(negative & np.greater(high, 0)) else "is negative"
        return [
            f"the {self._quantity} of {self!r} {what}, down to {np.min(low):.3g} {self._unit}: "
            "that is gain, and the steady state may be unstable"
        ]


class Resistor(Lumped):
    """v = R(t) i, in ohms. 0 is an ideal short and `inf` an ideal open."""

    _quantity, _unit, _input = "resistance", "Ω", I0

    def _mean_admittance(self, frequencies: Array) -> Array:
        return reciprocal(self._mean(frequencies))

    def _relation(self, grid: HarmonicGrid, surroundings: Array) -> Relation:
        if not isinstance(self.value, Waveform):
            return super()._relation(grid, surroundings)
        if self.value._jumps() and np.all(self.value._bounds()[0] >= 0):
            return _switched(self.value, lambda r: reciprocal(r * surroundings), grid, surroundings)
        return Relation({0: toeplitz(self.value._series(2 * grid.max_harmonic), grid)}, {0: IDENTITY})


class Conductor(Lumped):
    """i = G(t) v, in siemens. 0 is an ideal open and `inf` an ideal short."""

    _quantity, _unit, _input = "conductance", "S", V0

    def _mean_admittance(self, frequencies: Array) -> Array:
        return np.clip(self._mean(frequencies), -1 / VANISHING, 1 / VANISHING)

    def _relation(self, grid: HarmonicGrid, surroundings: Array) -> Relation:
        if not isinstance(self.value, Waveform):
            return super()._relation(grid, surroundings)
        if self.value._jumps() and np.all(self.value._bounds()[0] >= 0):
            return _switched(self.value, lambda g: g / surroundings, grid, surroundings)
        return Relation({0: IDENTITY}, {0: toeplitz(self.value._series(2 * grid.max_harmonic), grid)})


class Reactive(Lumped):
    """An element that stores energy. Modulating it supplies power, and can make a circuit oscillate."""

    _hooks = ("_least",)

    def _least(self) -> Array:
        """The least size of the value, or infinity for one that vanishes."""
        least = np.abs(bounds_of(self.value)[0])
        return np.where(least > 0, least, np.inf)

    def _susceptance(self, frequencies: Array) -> Array:
        return 2j * np.pi * frequencies * self._mean(frequencies)

    def _storing(self, waveform: Waveform, grid: HarmonicGrid) -> Relation:
        """The relation i = d(w v)/dt. An inductor is its dual."""
        derivative, limit = 2j * np.pi * grid._nonzero[..., None], 2 * grid.max_harmonic
        if waveform._jumps() and np.all(waveform._bounds()[0] > 0):
            # The stored charge or flux does not jump, so that is what the waveform should multiply.
            mean = waveform._series(0).real
            voltage = toeplitz(waveform._mapped(lambda w: mean / w, limit), grid)
            return Relation({0: voltage}, {0: derivative * mean[..., None]})
        return Relation({0: IDENTITY}, {0: derivative * toeplitz(waveform._series(limit), grid)})


class Capacitor(Reactive):
    """i = d(C(t) v)/dt, in farads.

    A pumped capacitor can oscillate by itself. `solve` then gives an `InstabilityWarning`.
    """

    _quantity, _unit, _input = "capacitance", "F", V0

    def _mean_admittance(self, frequencies: Array) -> Array:
        return self._susceptance(frequencies)

    def _relation(self, grid: HarmonicGrid, surroundings: Array) -> Relation:
        if not isinstance(self.value, Waveform):
            return super()._relation(grid, surroundings)
        own = self._storing(self.value, grid)
        return own._replace(pumped=((own.voltage, own.current),))


class Inductor(Reactive):
    """v = d(L(t) i)/dt, in henries.

    A pumped inductor can oscillate by itself. `solve` then gives an `InstabilityWarning`.
    """

    _quantity, _unit, _input = "inductance", "H", I0

    def _mean_admittance(self, frequencies: Array) -> Array:
        return reciprocal(self._susceptance(frequencies))

    def _relation(self, grid: HarmonicGrid, surroundings: Array) -> Relation:
        if not isinstance(self.value, Waveform):
            return super()._relation(grid, surroundings)
        own = self._storing(self.value, grid).dual()
        return own._replace(pumped=((own.voltage, own.current),))


@frozen
class Switch(Element):
    """A resistance of `r_on` ohms while θ + phase is within ±π·duty of 0, and `r_off` otherwise."""

    r_on: Real = 0.0
    r_off: Real = math.inf
    duty: Real = 0.5
    phase: Real = 0.0

    def __post_init__(self) -> None:
        levels = {name: checks.real(name, getattr(self, name), infinite=True) for name in ("r_on", "r_off")}
        for name, level in levels.items():
            checks.check(name, level, level >= 0, "must not be negative, which would be gain")
        self._settle(
            **levels, duty=checks.fraction("duty", self.duty), phase=checks.real("phase", self.phase)
        )

    def _sparklines(self) -> list[str]:
        return [Square(1, 0, self.duty, self.phase)._sparkline(levels=("off", "on"))]

    def _waveform(self) -> Square:
        on, off = (np.minimum(level, 1 / VANISHING) for level in (self.r_on, self.r_off))
        return Square(on, off, self.duty, self.phase)

    def _law(self) -> Law:
        levels = zip(_finite(self.r_on), _finite(self.r_off), strict=True)
        current, voltage = (Square(on, off, self.duty, self.phase) for on, off in levels)
        return ((Term(current, I0), Term(voltage, V0)),)

    def _passive(self) -> bool:
        return True

    def _mean_admittance(self, frequencies: Array) -> Array:
        return Resistor(self._waveform())._mean_admittance(frequencies)

    def _relation(self, grid: HarmonicGrid, surroundings: Array) -> Relation:
        return Resistor(self._waveform())._relation(grid, surroundings)


@frozen
class Admittance(Element):
    """A time-invariant admittance in siemens: a complex number, or a function of positive frequency in Hz."""

    value: Complex | Callable[[Any], Any]

    def __post_init__(self) -> None:
        if isinstance(self.value, Waveform):
            raise InputError("an Admittance does not vary in time; put the waveform in a Conductor")
        self._settle(value=self.value if callable(self.value) else checks.number("admittance", self.value))

    def _mean_admittance(self, frequencies: Array) -> Array:
        value: Any = self.value
        if isinstance(self.value, Value):  # a table or model, whose own points broadcast with the frequencies
            values = value._values(np.abs(frequencies))
        elif callable(self.value):
            values = checks.number("admittance", evaluate(self.value, np.abs(frequencies)))
        else:
            values = trailing(self.value)
        return conjugate_below_zero(values + np.zeros(frequencies.shape), frequencies)

    def _law(self) -> Law | None:
        value: Any = self.value
        return None if callable(value) or np.iscomplexobj(value) else Conductor(value)._law()

    def _continued(self, frequencies: Array) -> Array:
        value: Any = self.value
        if not callable(value):
            if np.iscomplexobj(value):
                raise not_analytic(
                    self, "a complex constant is not causal; use Resistor, Inductor and Capacitor"
                )
            return super()._continued(frequencies)
        if isinstance(value, Value):
            if not hasattr(value, "_continued"):
                raise not_analytic(self, "it is a table; fit it with lumped parts and lines")
            return admittance_equations(value._continued(frequencies))
        return admittance_equations(continued(self, value, frequencies))

    def _passive(self) -> bool:
        listed: Any = (
            getattr(self.value, "values", self.value) if isinstance(self.value, Ranged) else self.value
        )
        return not callable(listed) and bool(np.all(np.real(listed) >= 0))

    def _cautions(self) -> list[str]:
        gain = not callable(self.value) and np.any(np.asarray(self.value).real < 0)
        return [f"{self!r} has a negative real part: that is gain"] if gain else []
