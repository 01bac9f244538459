"""Lumped one-ports, each constant or time-varying. `a + b` joins two in series and `a | b` in parallel."""

import math
from collections.abc import Callable, Iterator
from functools import reduce
from typing import Any, ClassVar

import numpy as np

from sphline.base import checks
from sphline.base.checks import Array, Complex, Real
from sphline.base.display import captioned
from sphline.base.errors import InputError
from sphline.base.units import ETA0
from sphline.base.values import Value, evaluate, frozen, trailing
from sphline.conversion.bands import IDENTITY
from sphline.conversion.grid import HarmonicGrid, conjugate_below_zero
from sphline.conversion.matrix import ConversionMatrix
from sphline.conversion.waveforms import Square, Waveform
from sphline.network.relation import Relation, in_series, with_impedance

# An ideal short is solved as this many ohms and an ideal open as this many siemens. It is far below any real
# element, even a reactance at the stand-in for 0 Hz, and its square is still a floating-point number.
VANISHING = 1e-60


def reciprocal(value: Any) -> Array:
    """1/value, with zero and infinity replaced by their finite stand-ins."""
    size = np.abs(value)
    return 1 / np.where(size < VANISHING, VANISHING, np.where(size > 1 / VANISHING, 1 / VANISHING, value))


class Element(Value):
    """A linear one-port. In a `Sheet` its values are per square."""

    def __add__(self, other: "Element") -> "Element":
        return Series._joining(self, other)

    def __or__(self, other: "Element") -> "Element":
        return Parallel._joining(self, other)

    def admittance(self, grid: HarmonicGrid) -> ConversionMatrix:
        """The matrix that turns its voltage into its current on a grid of harmonics, in siemens."""
        checks.common_shape({"the element": self.shape, "the grid": grid.shape})
        self._check_modulation(grid)
        values = self._relation(grid, np.array([2 / ETA0])).admittance(grid.size)
        return ConversionMatrix(values, "Admittance (S)")

    def _repr_html_(self) -> str:
        return captioned(repr(self), [picture for leaf in self._leaves() for picture in leaf._sparklines()])

    def _sparklines(self) -> list[str]:
        """How a basic element varies in time, if it does."""
        return []

    def _leaves(self) -> Iterator["Element"]:
        """The basic elements that it is made of."""
        yield self

    def _waveform(self) -> Waveform | None:
        """The waveform of a time-varying basic element."""
        return None

    def _waveforms(self) -> list[Waveform]:
        """Every waveform within. There are none in a time-invariant element."""
        return [waveform for leaf in self._leaves() if (waveform := leaf._waveform()) is not None]

    def _check_modulation(self, grid: HarmonicGrid) -> None:
        if grid.modulation is None:
            for leaf in self._leaves():
                if (waveform := leaf._waveform()) is not None and np.any(np.not_equal(*waveform._bounds())):
                    raise InputError(f"{leaf!r} varies in time, but modulation is None; give its rate in Hz")

    def _mean_admittance(self, frequencies: Array) -> Array:
        """Admittance at nonzero signed frequencies (..., H), with each waveform replaced by its mean."""
        raise NotImplementedError

    def _relation(self, grid: HarmonicGrid, surroundings: Array) -> Relation:
        """Its equations on a grid.

        `surroundings`, shape (..., 1), is the size of the admittance that the rest of the circuit presents to
        it at high harmonics. Only an element that jumps needs it: see `_switched`.
        """
        return Relation({0: IDENTITY}, {0: self._mean_admittance(grid._nonzero)[..., None]})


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
    return Relation({0: voltage[..., None, :]}, {0: current[..., None, :]})


@frozen
class Lumped(Element):
    """An element with one value, which is a number or a waveform."""

    value: Real | Waveform
    _quantity: ClassVar[str]
    _unit: ClassVar[str]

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
        mean = self.value._series(0).real if isinstance(self.value, Waveform) else trailing(self.value)
        return mean + np.zeros(frequencies.shape)

    def _cautions(self) -> list[str]:
        low, high = self.value._bounds() if isinstance(self.value, Waveform) else (self.value, self.value)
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

    _quantity, _unit = "resistance", "Ω"

    def _mean_admittance(self, frequencies: Array) -> Array:
        return reciprocal(self._mean(frequencies))

    def _relation(self, grid: HarmonicGrid, surroundings: Array) -> Relation:
        if not isinstance(self.value, Waveform):
            return super()._relation(grid, surroundings)
        if self.value._jumps() and np.all(self.value._bounds()[0] >= 0):
            return _switched(self.value, lambda r: reciprocal(r * surroundings), grid, surroundings)
        return Relation({0: self.value._series(2 * grid.max_harmonic)[..., None, :]}, {0: IDENTITY})


class Conductor(Lumped):
    """i = G(t) v, in siemens. 0 is an ideal open and `inf` an ideal short."""

    _quantity, _unit = "conductance", "S"

    def _mean_admittance(self, frequencies: Array) -> Array:
        return np.clip(self._mean(frequencies), -1 / VANISHING, 1 / VANISHING)

    def _relation(self, grid: HarmonicGrid, surroundings: Array) -> Relation:
        if not isinstance(self.value, Waveform):
            return super()._relation(grid, surroundings)
        if self.value._jumps() and np.all(self.value._bounds()[0] >= 0):
            return _switched(self.value, lambda g: g / surroundings, grid, surroundings)
        return Relation({0: IDENTITY}, {0: self.value._series(2 * grid.max_harmonic)[..., None, :]})


class Reactive(Lumped):
    """An element that stores energy. Modulating it supplies power, and can make a circuit oscillate."""

    def _susceptance(self, frequencies: Array) -> Array:
        return 2j * np.pi * frequencies * self._mean(frequencies)

    def _storing(self, waveform: Waveform, grid: HarmonicGrid) -> Relation:
        """The relation i = d(w v)/dt. An inductor is its dual."""
        derivative, limit = 2j * np.pi * grid._nonzero[..., None], 2 * grid.max_harmonic
        if waveform._jumps() and np.all(waveform._bounds()[0] > 0):
            # The stored charge or flux does not jump, so that is what the waveform should multiply.
            mean = waveform._series(0).real
            voltage = waveform._mapped(lambda w: mean / w, limit)[..., None, :]
            return Relation({0: voltage}, {0: derivative * mean[..., None]})
        return Relation({0: IDENTITY}, {0: derivative * waveform._series(limit)[..., None, :]})


class Capacitor(Reactive):
    """i = d(C(t) v)/dt, in farads.

    A pumped capacitor can oscillate by itself. The steady state is then solved but not observable.
    """

    _quantity, _unit = "capacitance", "F"

    def _mean_admittance(self, frequencies: Array) -> Array:
        return self._susceptance(frequencies)

    def _relation(self, grid: HarmonicGrid, surroundings: Array) -> Relation:
        if not isinstance(self.value, Waveform):
            return super()._relation(grid, surroundings)
        own = self._storing(self.value, grid)
        return own._replace(pumped=((own.voltage, own.current),))


class Inductor(Reactive):
    """v = d(L(t) i)/dt, in henries.

    A pumped inductor can oscillate by itself. The steady state is then solved but not observable.
    """

    _quantity, _unit = "inductance", "H"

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

    def _cautions(self) -> list[str]:
        gain = not callable(self.value) and np.any(np.asarray(self.value).real < 0)
        return [f"{self!r} has a negative real part: that is gain"] if gain else []


@frozen
class Joined(Element):
    """Elements in series or in parallel. The two are duals, so the algebra is written once, for series."""

    parts: tuple[Element, ...]
    _sign: ClassVar[str]

    def __post_init__(self) -> None:
        self._settle(parts=tuple(self.parts))

    @classmethod
    def _joining(cls, *elements: Any) -> Any:
        if not all(isinstance(element, Element) for element in elements):
            return NotImplemented
        return cls(tuple(part for e in elements for part in (e.parts if isinstance(e, cls) else [e])))

    def __repr__(self) -> str:
        return self._sign.join(f"({p!r})" if isinstance(p, Joined) else repr(p) for p in self.parts)

    def _leaves(self) -> Iterator[Element]:
        for part in self.parts:
            yield from part._leaves()

    def _additive(self, admittance: Array) -> Array:
        """Convert an admittance to the quantity that adds in this joint, or back."""
        return reciprocal(admittance) if isinstance(self, Series) else admittance

    def _as_series(self, relation: Relation) -> Relation:
        return relation if isinstance(self, Series) else relation.dual()

    def _sum(self, parts: list[Element], frequencies: Array) -> Any:
        return sum(self._additive(part._mean_admittance(frequencies)) for part in parts)

    def _mean_admittance(self, frequencies: Array) -> Array:
        return self._additive(self._sum(list(self.parts), frequencies))

    def _relation(self, grid: HarmonicGrid, surroundings: Array) -> Relation:
        varying = [part for part in self.parts if part._waveforms()]
        if not varying:
            return super()._relation(grid, surroundings)
        fixed = [part for part in self.parts if not part._waveforms()]
        jumps = [any(waveform._jumps() for waveform in part._waveforms()) for part in self.parts]
        if any(jumps):
            steady = [part for part, jumping in zip(self.parts, jumps, strict=True) if not jumping]
            beside = np.abs(self._sum(steady, grid._nonzero[..., -1:]))
            surroundings = self._additive(self._additive(surroundings) + beside)
        relations = [self._as_series(part._relation(grid, surroundings)) for part in varying]
        impedance = self._sum(fixed, grid._nonzero) if fixed else None
        if (probes := grid._near_zero()) is not None:
            # A part that blocks 0 Hz leaves a vanishing current. Only its own relation has the digits of that
            # current, so it goes first and gives the current of the whole.
            rises = [self._rise([part], probes) for part in varying]
            relations = [relations[i] for i in np.argsort(rises)[::-1]]
            if impedance is not None and self._rise(fixed, probes) > 100 * max(rises):
                current = 1 / (1 + np.abs(impedance / self._additive(np.array(1 / ETA0))))[..., None]
                relations, impedance = (
                    [Relation({0: impedance[..., None] * current}, {0: current}), *relations],
                    None,
                )
        joined = reduce(in_series, relations)
        return self._as_series(joined if impedance is None else with_impedance(joined, impedance))

    def _rise(self, parts: list[Element], probes: Array) -> float:
        """The parts' impedance at the first of two frequencies, relative to that at the second."""
        sizes = np.abs(self._sum(parts, probes)) + VANISHING
        return float(np.max(sizes[..., 0] / sizes[..., 1]))


class Series(Joined):
    """Elements that carry one current, made by `a + b`."""

    _sign = " + "


class Parallel(Joined):
    """Elements that share one voltage, made by `a | b`."""

    _sign = " | "
