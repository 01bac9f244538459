"""What every part provides: its ports, and the law that ties their voltages and currents.

A part with N ports obeys N linear equations. Each port's voltage is that of its plus node against its minus
node, and its current enters at plus. A lumped part states the equations in time, as a `Law`. Any other part
states them at each frequency.
"""

import warnings
from collections.abc import Callable, Iterator
from typing import Any, ClassVar, NamedTuple, TypeAlias

import numpy as np

from sphline.base.checks import Array, Real
from sphline.base.display import captioned
from sphline.base.errors import InputError
from sphline.base.values import Value, trailing
from sphline.conversion.factored import toeplitz
from sphline.conversion.grid import HarmonicGrid
from sphline.conversion.waveforms import Waveform

V0, I0, V1, I1 = range(4)  # port k has the variables 2k and 2k + 1


class Term(NamedTuple):
    """coefficient(t)·x, or d/dt(coefficient(t)·x), where x is one of the variables v0, i0, v1, i1, …"""

    coefficient: Real | Waveform
    variable: int
    derivative: bool = False


# One equation for each port, whose terms add up to zero. A source's add up to its signal instead.
Law: TypeAlias = tuple[tuple[Term, ...], ...]
# One equation on a grid of harmonics, as (variable, the band that multiplies it) for each term.
Banded: TypeAlias = list[tuple[int, Array]]


class Part(Value):
    """Anything that a circuit is made of."""

    _ports: Any  # how many it has
    _hooks: ClassVar[tuple[str, ...]] = (
        "_banded",
        "_check_modulation",
        "_continued",
        "_equations",
        "_law",
        "_leaves",
        "_passive",
        "_ports",
        "_repr_html_",
        "_waveform",
        "_waveforms",
    )

    def _law(self) -> Law | None:
        """Its equations in time, if it is lumped and not made of other parts. Every coefficient is finite."""
        return None

    def _equations(self, frequencies: Array) -> Array:
        """Coefficients c, shape (..., H, N, 2N), with c @ (v0, i0, v1, i1, …) = 0 at each signed frequency.

        Each waveform is replaced by its mean. Unlike Y, Z or ABCD parameters, these stay finite at any
        resonance and any loss.
        """
        law = self._law()
        if law is None:
            raise NotImplementedError
        shape = np.broadcast_shapes((*self.shape, 1), frequencies.shape)
        equations = np.zeros((*shape, len(law), 2 * len(law)), dtype=complex)
        for row, terms in enumerate(law):
            for coefficient, variable, derivative in terms:
                rate = 2j * np.pi * frequencies if derivative else 1
                equations[..., row, variable] += rate * mean_of(coefficient)
        return equations

    def _banded(self, grid: HarmonicGrid) -> list[Banded]:
        """Its equations on a grid, with the harmonics coupled. A time-varying part has this or a `_law`."""

        def band(coefficient: Any, derivative: bool) -> Array:
            varying = isinstance(coefficient, Waveform)
            series = (
                coefficient._series(2 * grid.max_harmonic) if varying else trailing(coefficient) * np.ones(1)
            )
            return toeplitz(series, grid) * (2j * np.pi * grid._nonzero[..., None] if derivative else 1)

        if (law := self._law()) is None:
            raise NotImplementedError
        return [[(term.variable, band(term.coefficient, term.derivative)) for term in terms] for terms in law]

    def _continued(self, frequencies: Array) -> Array:
        """`_equations` continued analytically to complex frequencies. Raises if they cannot be."""
        if self._law() is None:
            raise not_analytic(self, "it is known only at real frequencies")
        return Part._equations(self, frequencies)

    def _passive(self) -> bool:
        """Whether it is sure to supply no energy, at any point, counting what the modulation supplies."""
        return False

    def _leaves(self) -> Iterator["Part"]:
        """The basic parts that it is made of."""
        yield self

    def _waveform(self) -> Waveform | None:
        """The waveform of a time-varying basic part."""
        return None

    def _waveforms(self) -> list[Waveform]:
        """Every waveform within. There are none in a time-invariant part."""
        if (waveform := self._waveform()) is not None:
            return [waveform]
        return [waveform for leaf in self._leaves() if leaf is not self for waveform in leaf._waveforms()]

    def _check_modulation(self, grid: HarmonicGrid) -> None:
        if grid.modulation is None:
            for leaf in self._leaves():
                if any(np.any(np.not_equal(*waveform._bounds())) for waveform in leaf._waveforms()):
                    raise InputError(f"{leaf!r} varies in time, but modulation is None; give its rate in Hz")

    def _repr_html_(self) -> str:
        return captioned(repr(self), [picture for leaf in self._leaves() for picture in leaf._sparklines()])

    def _sparklines(self) -> list[str]:
        """How a basic part varies in time, if it does."""
        return []


def mean_of(coefficient: Real | Waveform) -> Any:
    """The mean over a period, as a number or with shape (..., 1)."""
    return coefficient._series(0).real if isinstance(coefficient, Waveform) else trailing(coefficient)


def bounds_of(coefficient: Real | Waveform) -> tuple[Real, Real]:
    """The least and greatest values over a period."""
    return coefficient._bounds() if isinstance(coefficient, Waveform) else (coefficient, coefficient)


def continued(part: Part, function: Callable[[Any], Any], frequencies: Array) -> Array:
    """A user's function of positive frequency at complex ones, mirrored as a real impulse response requires.

    Raises unless its slope is the same along both axes, as that of an analytic function is.
    """
    mirrored = frequencies.real < 0
    right = np.where(mirrored, -frequencies.conj(), frequencies) + 0j
    points = right + 1e-6 * np.abs(right) * np.array([0, 1, -1, 1j, -1j]).reshape(-1, *[1] * right.ndim)
    try:
        with warnings.catch_warnings(action="error", category=np.exceptions.ComplexWarning):
            values, east, west, north, south = np.broadcast_to(function(points), points.shape)
    except (TypeError, ValueError, np.exceptions.ComplexWarning):
        raise not_analytic(part, "its function does not take arrays of complex numbers") from None
    along, across = east - west, north - south
    if np.mean(np.abs(across - 1j * along) > 1e-3 * np.abs(along) + 1e-12 * np.abs(values)) > 0.25:
        raise not_analytic(part, "its function is not analytic; write it without abs, real, imag or tables")
    return np.where(mirrored, values.conj(), values)


def not_analytic(part: Part, reason: str) -> InputError:
    return InputError(f"{part!r} has no unique value at a complex frequency: {reason}")
