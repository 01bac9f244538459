"""What every one-port provides. `a + b` joins two in series and `a | b` in parallel."""

from collections.abc import Iterator
from functools import reduce
from typing import Any, ClassVar

import numpy as np

from sphline.base import checks
from sphline.base.checks import Array
from sphline.base.units import ETA0
from sphline.base.values import frozen, trailing
from sphline.conversion.bands import IDENTITY
from sphline.conversion.grid import HarmonicGrid
from sphline.conversion.matrix import ConversionMatrix
from sphline.network.parts.part import Part
from sphline.network.parts.relation import Relation, in_series, with_impedance

# An ideal short is solved as this many ohms and an ideal open as this many siemens. It is far below any real
# element, even a reactance at the stand-in for 0 Hz, and its square is still a floating-point number.
VANISHING = 1e-60
_PEAK = 1e3  # a resonance that stands out by more than this would cost too many digits


def reciprocal(value: Any) -> Array:
    """1/value, with zero and infinity replaced by their finite stand-ins."""
    size = np.abs(value)
    if size.min() >= VANISHING and size.max() <= 1 / VANISHING:
        return 1 / np.asarray(value)
    return 1 / np.where(size < VANISHING, VANISHING, np.where(size > 1 / VANISHING, 1 / VANISHING, value))


def admittance_equations(admittance: Array) -> Array:
    """The equation y·v − i = 0, shape (..., H, 1, 2)."""
    return np.stack(np.broadcast_arrays(admittance, -1.0), axis=-1)[..., None, :]


class Element(Part):
    """A linear one-port. In a `Sheet` its values are per square."""

    _ports: Any = 1
    _hooks: ClassVar[tuple[str, ...]] = ("_mean_admittance", "_relation")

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

    def _equations(self, frequencies: Array) -> Array:
        return admittance_equations(self._mean_admittance(frequencies))

    def _mean_admittance(self, frequencies: Array) -> Array:
        """Admittance at nonzero signed frequencies (..., H), with each waveform replaced by its mean."""
        raise NotImplementedError

    def _relation(self, grid: HarmonicGrid, surroundings: Array) -> Relation:
        """Its equations on a grid.

        `surroundings`, shape (..., 1), is the size of the admittance that the rest of the circuit presents to
        it at high harmonics. Only an element that jumps needs it: see `lumped._switched`.
        """
        return Relation({0: IDENTITY}, {0: self._mean_admittance(grid._nonzero)[..., None]})


def _peaks(size: Array, grid: HarmonicGrid) -> bool:
    """Whether a size (..., H) of at least 1 is far greater at a harmonic off 0 Hz than next to it."""
    if size.max() < _PEAK:
        return False
    beside = np.minimum(np.roll(size, 1, axis=-1), np.roll(size, -1, axis=-1))
    return bool(np.any((size > _PEAK * beside) & (np.abs(grid._nonzero) > trailing(grid.frequency) / _PEAK)))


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

    def _leaves(self) -> Iterator[Part]:
        for part in self.parts:
            yield from part._leaves()

    def _passive(self) -> bool:
        return all(part._passive() for part in self.parts)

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
        # A part that blocks 0 Hz, or a resonance, leaves a vanishing current. Only its own relation has the
        # digits of that current, so it goes first and gives the current of the whole.
        blocks = False
        if (probes := grid._near_zero()) is not None:
            rises = [self._rise([part], probes) for part in varying]
            relations = [relations[i] for i in np.argsort(rises)[::-1]]
            blocks = impedance is not None and self._rise(fixed, probes) > 100 * max(rises)
        if impedance is not None:
            size = 1 + np.abs(impedance / self._additive(np.array(1 / ETA0)))
            if blocks or _peaks(size, grid):
                current = 1 / size[..., None]
                own = Relation({0: impedance[..., None] * current}, {0: current})
                relations, impedance = [own, *relations], None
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
