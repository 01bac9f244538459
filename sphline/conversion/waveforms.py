"""Real periodic waveforms given by a formula. A waveform is a shape in θ = 2π·modulation·t."""

import cmath
from collections.abc import Callable, Mapping
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from sphline.base import checks
from sphline.base.checks import Array, Real
from sphline.base.display import captioned, sparkline
from sphline.base.errors import InputError
from sphline.base.limits import MAX_HARMONIC
from sphline.base.units import si
from sphline.base.values import Value, frozen, trailing
from sphline.conversion import bands
from sphline.conversion.matrix import ConversionMatrix

_WHOLE = f"must be an integer from 1 to {MAX_HARMONIC}"


class Waveform(Value):
    """A real function w(θ) = Σ w_q exp(jqθ). Call it with angles in radians to get its values."""

    _hooks: ClassVar[tuple[str, ...]] = (
        "_bounds",
        "_edges",
        "_jumps",
        "_mapped",
        "_reach",
        "_series",
        "_sparkline",
        "_uncertainty",
        "_values",
    )

    def __call__(self, theta: ArrayLike) -> Any:
        """Values at the angles θ, with shape `self.shape + θ.shape`."""
        angles = np.asarray(checks.real("theta", theta))
        values = np.broadcast_to(self._values(angles.ravel()), (*self.shape, angles.size))
        return values.reshape(self.shape + angles.shape).copy()[()]

    def spectrum(self, max_harmonic: int) -> Array:
        """The Fourier coefficients w_q for q = −max_harmonic…max_harmonic, along the last axis."""
        limit = checks.integer("max_harmonic", max_harmonic, 0, 2 * MAX_HARMONIC)
        series = bands.resize(self._series(limit), limit)
        return np.broadcast_to(series, (*self.shape, 2 * limit + 1)).astype(complex)

    def matrix(self, max_harmonic: int) -> ConversionMatrix:
        """The Toeplitz matrix w_(p−q), which multiplies a signal by this waveform."""
        limit = checks.integer("max_harmonic", max_harmonic, 0, MAX_HARMONIC)
        return ConversionMatrix(bands.dense(self.spectrum(2 * limit)[..., None, :], 2 * limit + 1))

    def _repr_html_(self) -> str:
        return captioned(repr(self), [self._sparkline()])

    def _sparkline(self, unit: str = "", levels: tuple[str, str] | None = None) -> str:
        """One period of a few points as an SVG, with the extremes in `unit` or named by `levels`."""
        count = int(np.prod(self.shape))
        points = np.linspace(0, count - 1, min(count, 5)).astype(int)
        few = self._take(self.shape, np.unravel_index(points, self.shape or (1,)))
        curves = np.atleast_2d(few(np.linspace(0, 2 * np.pi, 161 * min(few._reach(), 4))))
        low, high = few._bounds()
        extremes = [si(value, unit) if unit else f"{value:.4g}" for value in (np.min(low), np.max(high))]
        return sparkline(curves, *(levels or extremes))

    def _values(self, theta: Array) -> Array:
        """Values at a row of angles, along the last axis."""
        raise NotImplementedError

    def _series(self, limit: int) -> Array:
        """The coefficients w_−b…w_b, where b is `limit` or less if all beyond are zero."""
        raise NotImplementedError

    def _bounds(self) -> tuple[Real, Real]:
        """The least and greatest values over a period."""
        values = self._values(np.linspace(0, 2 * np.pi, 16 * self._reach() + 241))
        return values.min(axis=-1), values.max(axis=-1)

    def _reach(self) -> int:
        """The highest harmonic that shapes the waveform. A truncation below it says nothing of the error."""
        return 1

    def _jumps(self) -> bool:
        """Whether it is discontinuous. Such waveforms also provide `_edges` and `_mapped`."""
        return False

    def _edges(self) -> Array:
        """For one that jumps, the angles (..., E) between which it is constant, in any order and turn."""
        raise NotImplementedError

    def _mapped(self, function: Callable[[Array], Array], limit: int) -> Array:
        """`_series` of function(w(θ)). The function gets values of w along a last axis."""
        raise NotImplementedError

    def _uncertainty(self) -> float:
        """The relative error of the coefficients, if that is more than rounding."""
        return 0.0


def reach_of(series: Array) -> int:
    """The highest harmonic whose coefficient, times its number, is near the largest such product."""
    half = series.shape[-1] // 2
    slope = np.abs(series[..., half:]) * np.arange(half + 1)
    strong = (slope >= 0.5 * slope.max(axis=-1, keepdims=True)) & (slope > 0)
    return int(np.flatnonzero(strong.reshape(-1, half + 1).any(axis=0)).max(initial=1))


def sum_series(series: Array, theta: Array) -> Array:
    """Evaluate a real Fourier series at a row of angles, by Horner's rule."""
    half, turn = series.shape[-1] // 2, np.exp(1j * theta)
    total = np.zeros((*series.shape[:-1], theta.size), dtype=complex)
    for q in range(half, 0, -1):
        total = (total + series[..., half + q, None]) * turn
    return series[..., half, None].real + 2 * total.real


@frozen
class Cosine(Waveform):
    """mean · (1 + depth · cos(harmonic · θ + phase))."""

    mean: Real
    depth: Real
    phase: Real = 0.0
    harmonic: int | Array = 1

    def __post_init__(self) -> None:
        harmonic = checks.positive("harmonic", self.harmonic)
        checks.check("harmonic", harmonic, (harmonic % 1 == 0) & (harmonic <= MAX_HARMONIC), _WHOLE)
        self._settle(
            mean=checks.real("mean", self.mean),
            depth=checks.real("depth", self.depth),
            phase=checks.real("phase", self.phase),
            harmonic=int(harmonic) if isinstance(harmonic, float) else harmonic,
        )

    def _values(self, theta: Array) -> Array:
        angle = trailing(self.harmonic) * theta + trailing(self.phase)
        return trailing(self.mean) * (1 + trailing(self.depth) * np.cos(angle))

    def _series(self, limit: int) -> Array:
        half = min(limit, self._reach())
        series = np.zeros((*self.shape, 2 * half + 1), dtype=complex)
        series[..., half] = self.mean
        side = (
            0.5
            * self.mean
            * self.depth
            * (cmath if isinstance(self.phase, float) else np).exp(1j * self.phase)
        )
        for q in [self.harmonic] if isinstance(self.harmonic, int) else map(int, np.unique(self.harmonic)):
            if q <= half:
                here = side * (self.harmonic == q)
                series[..., half + q], series[..., half - q] = here, here.conjugate()
        return series

    def _bounds(self) -> tuple[Real, Real]:
        swing: Any = abs(self.mean * self.depth)
        return self.mean - swing, self.mean + swing

    def _reach(self) -> int:
        return self.harmonic if isinstance(self.harmonic, int) else int(self.harmonic.max())


@frozen
class Square(Waveform):
    """`high` while θ + phase is within ±π·duty of 0, and `low` otherwise."""

    high: Real
    low: Real
    duty: Real = 0.5
    phase: Real = 0.0

    def __post_init__(self) -> None:
        self._settle(
            high=checks.real("high", self.high),
            low=checks.real("low", self.low),
            duty=checks.fraction("duty", self.duty),
            phase=checks.real("phase", self.phase),
        )

    def _values(self, theta: Array) -> Array:
        distance = np.abs((theta + trailing(self.phase) + np.pi) % (2 * np.pi) - np.pi)
        duty = trailing(self.duty)
        return np.where((distance <= np.pi * duty) & (duty > 0), trailing(self.high), trailing(self.low))

    def _series(self, limit: int) -> Array:
        return self._mapped(lambda level: level, limit)

    def _mapped(self, function: Callable[[Array], Array], limit: int) -> Array:
        high, low = function(np.asarray(self.high)[..., None]), function(np.asarray(self.low)[..., None])
        q, duty = np.arange(-limit, limit + 1), trailing(self.duty)
        pulse = np.where(duty == 1, q == 0, duty * np.sinc(q * duty) * np.exp(1j * q * trailing(self.phase)))
        return high * pulse + low * ((q == 0) - pulse)

    def _bounds(self) -> tuple[Real, Real]:
        high, low = np.where(self.duty > 0, self.high, self.low), np.where(self.duty < 1, self.low, self.high)
        return np.minimum(high, low), np.maximum(high, low)

    def _jumps(self) -> bool:
        return True

    def _edges(self) -> Array:
        return np.pi * trailing(self.duty) * np.array([-1.0, 1.0]) - trailing(self.phase)


@frozen
class Fourier(Waveform):
    """Σ w_q exp(jqθ), from its coefficients.

    Give a mapping {q: w_q}, in which a missing w_−q is taken as conj(w_q), or the whole list w_−Q…w_Q along
    the last axis. So `Fourier({0: 1, 1: 0.25})` and `Fourier([0.25, 1, 0.25])` are both 1 + 0.5 cos θ.
    """

    coefficients: Any
    _lists = ("coefficients",)

    def __post_init__(self) -> None:
        given = self.coefficients
        series = np.atleast_1d(
            checks.number("coefficients", _listed(given) if isinstance(given, Mapping) else given)
        )
        mirrored = series[..., ::-1].conj()
        if series.shape[-1] % 2 == 0 or np.any(abs(series - mirrored) > 1e-12 * abs(series).max()):
            raise InputError(
                "coefficients must describe a real waveform, with w_-q = conj(w_q); give the whole list "
                "w_-Q…w_Q, or a mapping such as {0: mean, 1: w_1}"
            )
        series = (series + mirrored) / 2
        series.flags.writeable = False
        self._settle(coefficients=series)

    def _values(self, theta: Array) -> Array:
        return sum_series(self.coefficients, theta)

    def _series(self, limit: int) -> Array:
        return bands.resize(self.coefficients, min(limit, self.coefficients.shape[-1] // 2))

    def _reach(self) -> int:
        return reach_of(self.coefficients)


def _listed(mapping: Mapping[int, Any]) -> Array:
    terms = {
        checks.integer("each key of coefficients", q, -MAX_HARMONIC, MAX_HARMONIC): checks.number(
            f"coefficients[{q}]", value
        )
        for q, value in mapping.items()
    }
    if not terms:
        raise InputError("coefficients is empty; give at least the mean, as {0: mean}")
    terms = {-q: np.conj(value) for q, value in terms.items()} | terms
    shape = checks.common_shape({f"coefficients[{q}]": np.shape(value) for q, value in terms.items()})
    series = np.zeros((*shape, 2 * max(terms) + 1), dtype=complex)
    for q, value in terms.items():
        series[..., max(terms) + q] = value
    return series
